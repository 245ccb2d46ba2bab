//! One scenario or plan gives many runs.

use approx::assert_abs_diff_eq;
use mecsyco::devdess::{Atomic, Context, Experiment, Outputs, Port, Ports, Result, Signal, Time};
use mecsyco::{Model, Recording, RunOptions, Scenario, Value, ValueType};

use crate::support::{Folder, assert_refused, run_whole, start};

#[test]
fn clones_of_a_scenario_run_on_several_threads_without_reading_its_files_again() {
    let folder = Folder::new();
    let table = folder.write("u.csv", "time,xOther\n0,0\n");
    let inner = "[models.mass]\nfmu = 'mass.fmu'\ntolerance = 1e-9\ninput_file = 'u.csv'";
    folder.fmu("mass");
    let inner = folder.write("inner.toml", inner);
    let mut scenario = Scenario::new();
    scenario
        .add("inner", Model::scenario(&inner))
        .set("stop_time", 1.0);
    scenario.clone().plan().unwrap();
    for file in [table, inner] {
        std::fs::remove_file(file).unwrap();
    }

    let run_cases = |first: u32| {
        for stiffness in (first..first + 10).map(f64::from) {
            let mut case = scenario.clone();
            case.start_value("s", 1.0).start_value("k", stiffness);
            let last = run_whole(&case).rows.pop().unwrap();
            let exact = (stiffness + 4.0).sqrt().cos();
            assert_abs_diff_eq!(last[0].as_f64().unwrap(), exact, epsilon = 1e-7);
        }
    };
    std::thread::scope(|scope| {
        for first in [0, 10, 20] {
            scope.spawn(move || run_cases(first));
        }
    });
}

#[test]
fn each_clone_of_a_plan_begins_afresh() {
    let folder = Folder::new();
    let mut scenario = Scenario::new();
    scenario
        .set("stop_time", 2.0)
        .add("ball", folder.model("bouncing-ball"))
        .add("counter", Model::builtin("counter").set("period", 0.5));
    let expected = run_whole(&scenario);
    let plan = scenario.plan().unwrap();
    for _ in 0..3 {
        let mut recording = Recording::default();
        let simulation = plan.clone().initialize(&RunOptions::default()).unwrap();
        simulation.run(&mut recording).into_result().unwrap();
        assert_eq!(recording, expected);
    }
}

/// Sends the sum of its inputs so far. It cannot save its state.
struct Total {
    sum: i64,
    next: Time,
}

impl Total {
    fn new() -> Self {
        Self {
            sum: 0,
            next: Time::NEVER,
        }
    }
}

impl Atomic for Total {
    fn ports(&self) -> Ports {
        Ports {
            inputs: vec![Port::discrete("in", ValueType::Integer)],
            outputs: vec![Port::discrete("sum", ValueType::Integer)],
        }
    }
    fn init(&mut self, _: &Experiment) -> Result<()> {
        Ok(())
    }
    fn next_internal_event_time(&self) -> Time {
        self.next
    }
    fn process_external_event(&mut self, time: Time, _: usize, signal: Signal) -> Result<()> {
        self.sum += signal.value.as_f64().unwrap() as i64;
        self.next = time;
        Ok(())
    }
    fn process_internal_event(&mut self, _: Time, _: &mut Context) -> Result<()> {
        self.next = Time::NEVER;
        Ok(())
    }
    fn output_events(&mut self, outputs: &mut Outputs) {
        outputs.send(0, Signal::discrete(self.sum));
    }
}

#[test]
fn a_custom_model_runs_once_and_one_from_a_function_can_be_replayed() {
    let mut scenario = Scenario::new();
    scenario.add("total", Model::custom(Total::new()));
    let plan = scenario.plan().unwrap();
    let mut only_run = plan.start(&RunOptions::default()).unwrap();
    let state = only_run.save().unwrap();
    assert_refused(only_run.restore(&state), "add it with `Model::from_fn`");
    only_run.advance_to(1.0).unwrap();
    assert_refused(
        plan.start(&RunOptions::default()),
        "add it with `Model::from_fn`",
    );

    let mut scenario = Scenario::new();
    scenario.add("total", Model::from_fn(Total::new));
    let mut run = start(&scenario);
    let mut states = Vec::new();
    for step in 1..=4 {
        run.set("in", step).unwrap();
        run.advance_to(step as f64).unwrap();
        states.push(run.save().unwrap());
    }
    for step in [2, 4, 1] {
        run.restore(&states[step as usize - 1]).unwrap();
        run.set("in", 100).unwrap();
        assert_eq!(
            run.get("sum").unwrap(),
            Value::Integer(100 + step * (step + 1) / 2)
        );
    }
    // One when it is first saved, and one when it is first replayed.
    assert_eq!(run.take_warnings().len(), 2);
}
