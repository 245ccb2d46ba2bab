//! The model-exchange wrapper as a stepped run drives it: set, advance, read, save and restore.

use std::io::{Cursor, Read, Write};
use std::sync::{Arc, Mutex};

use approx::assert_abs_diff_eq;
use devdess::*;
use fmi_bridge::{Causality, Fmu, InstanceOptions, Variability};
use proptest::prelude::*;
use proptest::test_runner::{RngSeed, TestRunner};

const SCALE: TimeScale = TimeScale::NANOSECONDS;
const YEAR: f64 = 365.0 * 86_400.0;

fn setup(model: &str) -> FmuSetup {
    let archive = mecsyco_fmus::archive(model).unwrap();
    FmuSetup::new(Fmu::from_bytes(model, archive).unwrap(), "model")
}

/// The setup of a model whose description has been changed by `edit`.
fn edited(model: &str, edit: impl Fn(&str) -> String) -> FmuSetup {
    let archive = mecsyco_fmus::archive(model).unwrap();
    let mut old = zip::ZipArchive::new(Cursor::new(archive)).unwrap();
    let mut new = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for index in 0..old.len() {
        if old
            .name_for_index(index)
            .is_some_and(|name| name.is_ok_and(|name| name.ends_with(".xml")))
        {
            let mut text = String::new();
            old.by_index(index)
                .unwrap()
                .read_to_string(&mut text)
                .unwrap();
            let changed = edit(&text);
            assert_ne!(changed, text);
            let options = zip::write::SimpleFileOptions::default();
            new.start_file("modelDescription.xml", options).unwrap();
            new.write_all(changed.as_bytes()).unwrap();
        } else {
            new.raw_copy_file(old.by_index(index).unwrap()).unwrap();
        }
    }
    let archive = new.finish().unwrap().into_inner();
    FmuSetup::new(Fmu::from_bytes(model, archive).unwrap(), "model")
}

/// Replaces `from` by `to` in the line that declares the variable `name`.
fn redeclare(description: &str, name: &str, from: &str, to: &str) -> String {
    let declaration = format!("name=\"{name}\"");
    let line = description
        .lines()
        .find(|line| line.contains(&declaration))
        .unwrap();
    assert!(line.contains(from), "{line}");
    description.replace(line, &line.replace(from, to))
}

fn index(setup: &FmuSetup, name: &str) -> usize {
    setup.fmu.description().find(name).unwrap()
}

/// Gives every input and tunable parameter a port without a link.
fn with_ports(mut setup: FmuSetup) -> FmuSetup {
    for (index, variable) in setup.fmu.description().variables.iter().enumerate() {
        if variable.causality == Causality::Input || variable.variability == Variability::Tunable {
            setup.inputs.push(index);
            setup.inputs_are_unlinked.push(true);
        }
    }
    setup
}

fn until(stop: f64) -> Experiment {
    Experiment::new(SCALE, Time::ZERO, SCALE.nearest(stop))
}

fn open_ended(expected_span: f64) -> Experiment {
    Experiment::open_ended(SCALE, Time::ZERO, SCALE.nearest(expected_span))
}

/// A started model, and all that it has sent and reported. Floats are written with every digit.
struct Stepped {
    setup: FmuSetup,
    model: ModelExchangeArtifact,
    now: Time,
    log: Vec<String>,
}

impl Stepped {
    fn start(setup: &FmuSetup, experiment: &Experiment) -> Self {
        let mut model = ModelExchangeArtifact::new(setup.clone());
        model.init(experiment).unwrap();
        model.start().unwrap();
        Self {
            setup: setup.clone(),
            model,
            now: experiment.start,
            log: Vec::new(),
        }
    }

    fn try_advance(&mut self, tick: Time) -> Result<()> {
        while self.model.next_internal_event_time() <= tick {
            let time = self.model.next_internal_event_time();
            let mut context = Context::with_horizon(tick);
            let mut outputs = Outputs::default();
            self.model.process_internal_event(time, &mut context)?;
            self.model.output_events(&mut outputs);
            if !context.notes().is_empty() || !outputs.events().is_empty() {
                self.log
                    .push(format!("{time:?} {:?} {outputs:?}", context.notes()));
            }
        }
        self.now = tick;
        Ok(())
    }

    fn advance(&mut self, seconds: f64) {
        self.try_advance(SCALE.nearest(seconds)).unwrap();
    }

    fn send(&mut self, name: &str, signal: Signal) {
        let variable = index(&self.setup, name);
        let port = self
            .setup
            .inputs
            .iter()
            .position(|&input| input == variable);
        self.model
            .process_external_event(self.now, port.unwrap(), signal)
            .unwrap();
    }

    fn set(&mut self, name: &str, value: impl Into<Value>) {
        self.send(name, Signal::discrete(value));
        self.try_advance(self.now).unwrap();
    }

    fn read(&mut self, variables: &[usize]) -> Result<Vec<Value>> {
        let mut values = Vec::new();
        self.model
            .read(self.now, variables, &mut values, &mut Context::default())?;
        Ok(values)
    }

    fn get(&mut self, name: &str) -> f64 {
        self.read(&[index(&self.setup, name)]).unwrap()[0]
            .as_f64()
            .unwrap()
    }

    fn everything(&mut self) -> String {
        let all: Vec<_> = (0..self.setup.fmu.description().variables.len()).collect();
        format!("{:?}", self.read(&all).unwrap())
    }

    fn save(&mut self) -> ModelState {
        self.model.save().unwrap().unwrap()
    }

    fn count(&self, text: &str) -> usize {
        self.log.iter().filter(|line| line.contains(text)).count()
    }
}

/// A model, and what is done to it.
#[derive(Clone, Copy)]
struct Case {
    model: &'static str,
    span: f64,
    /// An output that is linked, and has a condition on it.
    output: &'static str,
    threshold: f64,
    input: Option<&'static str>,
    solvers: &'static [Solver],
    /// A word in what `auto` says of its choices at the end.
    auto_chooses: &'static str,
}

impl Case {
    const fn new(model: &'static str, span: f64, output: &'static str, threshold: f64) -> Self {
        Self {
            model,
            span,
            output,
            threshold,
            input: None,
            solvers: Solver::ALL,
            auto_chooses: "",
        }
    }

    fn setup(&self, solver: Solver) -> FmuSetup {
        let mut setup = with_ports(setup(self.model));
        let output = index(&setup, self.output);
        let condition = format!("{} > {}", self.output, self.threshold);
        setup.solver = solver;
        setup.tolerance = Some(1e-3);
        setup.fixed_step_size = Some(self.span / 700.0);
        setup.outputs = vec![output];
        setup.thresholds = vec![Threshold::parse(&condition, |_| Ok(output)).unwrap()];
        setup
    }

    /// Goes to `share` of the span, and leaves a signal waiting there if the model has an input.
    fn leg(&self, run: &mut Stepped, share: f64) {
        run.try_advance(run.now).unwrap();
        run.advance(share * self.span);
        let values = run.everything();
        run.log
            .push(format!("{values} {:?}", run.model.statistics()));
        match self.input {
            Some("valve") => {
                let is_open = (1e3 * share).fract() < 0.7;
                run.send("valve", Signal::discrete(Value::Boolean(is_open)));
            }
            Some(input) => run.send(input, Signal::continuous(share, 0.1).jump(true)),
            None => {}
        }
    }

    fn legs(&self, run: &mut Stepped, shares: &[f64]) -> Vec<String> {
        run.log.clear();
        for &share in shares {
            self.leg(run, share);
        }
        run.log.clone()
    }

    /// Compares an unbroken run with runs that are saved at each of `shares`, and restored from there.
    fn check(&self, solver: Solver, experiment: &Experiment, shares: &[f64]) {
        let setup = self.setup(solver);
        let name = format!("{} under {solver}", self.model);
        let mut unbroken = Stepped::start(&setup, experiment);
        let mut saved = Stepped::start(&setup, experiment);
        let mut states = Vec::new();
        let mut logs = Vec::new();
        for &share in shares {
            states.push((saved.now, saved.save()));
            logs.push(self.legs(&mut unbroken, &[share]));
            assert!(
                self.legs(&mut saved, &[share]) == logs[logs.len() - 1],
                "{name}, saved"
            );
        }
        if solver == Solver::Auto {
            let choices = unbroken.model.statistics().choices.unwrap_or_default();
            assert!(choices.contains(self.auto_chooses), "{name}: {choices}");
        }
        for (leg, (now, state)) in states.iter().enumerate() {
            let bytes = postcard::to_allocvec(state).unwrap();
            let mut fresh = Stepped::start(&setup, experiment);
            fresh
                .model
                .restore(&postcard::from_bytes(&bytes).unwrap())
                .unwrap();
            saved.model.restore(state).unwrap();
            for (how, run) in [("fresh", &mut fresh), ("in place", &mut saved)] {
                run.now = *now;
                let log = self.legs(run, &shares[leg..]);
                assert!(
                    log == logs[leg..].concat(),
                    "{name}, restored {how} at {now:?}"
                );
            }
        }
    }

    fn check_at_random_times(&self) {
        let config = ProptestConfig {
            cases: 2,
            rng_seed: RngSeed::Fixed(12),
            failure_persistence: None,
            max_shrink_iters: 0,
            ..ProptestConfig::default()
        };
        let times = [0.0..0.1, 0.1..0.5, 0.5..0.9];
        let result = TestRunner::new(config).run(&times, |[first, second, third]| {
            // The scales of the second experiment grow for most of the run.
            for experiment in [until(self.span), open_ended(0.05 * self.span)] {
                for &solver in self.solvers {
                    self.check(solver, &experiment, &[first, second, third, 1.0]);
                }
            }
            Ok(())
        });
        result.unwrap();
    }
}

#[test]
fn models_with_events_go_on_exactly() {
    Case::new("rigid-ball", 2.0, "h", 0.2).check_at_random_times();
    Case::new("step-event", 4.0, "x", 0.5).check_at_random_times();
    let stateless = Case {
        solvers: &[Solver::Auto],
        ..Case::new("square-wave", 0.2, "edges", 7.5)
    };
    stateless.check_at_random_times();
}

#[test]
fn models_with_inputs_go_on_exactly() {
    let barrel = Case {
        input: Some("valve"),
        ..Case::new("barrel", 3.0, "x", 0.5)
    };
    barrel.check_at_random_times();
    let mass = Case {
        input: Some("xOther"),
        ..Case::new("mass", 5.0, "x", 0.3)
    };
    mass.check_at_random_times();
}

#[test]
fn stiff_models_go_on_exactly_with_their_jacobians_and_factors() {
    let dense = Case {
        solvers: &[Solver::Auto, Solver::Bdf],
        auto_chooses: "then bdf",
        ..Case::new("van-der-pol", 2000.0, "x", 0.0)
    };
    dense.check_at_random_times();
    let sparse = Case {
        solvers: &[Solver::Bdf],
        ..Case::new("rod", 0.2, "u150", 0.5)
    };
    sparse.check_at_random_times();
}

#[test]
fn selective_models_go_on_exactly_with_their_local_detectors() {
    let rooms = Case {
        solvers: &[Solver::Auto, Solver::Qss2, Solver::Qss3, Solver::Liqss2],
        auto_chooses: "then qss3",
        ..Case::new("air-conditioners/40", 1000.0, "T1", 20.0)
    };
    rooms.check_at_random_times();
    let front = Case {
        solvers: &[Solver::Qss2, Solver::Liqss1, Solver::Liqss2],
        ..Case::new("advection/20", 0.3, "u10", 0.5)
    };
    front.check_at_random_times();
}

#[test]
fn a_warning_that_was_given_before_the_save_is_not_given_again() {
    // It has 100 events in a second, which is worrying in a run this long.
    let setup = setup("square-wave");
    let experiment = until(2e5);
    let mut run = Stepped::start(&setup, &experiment);
    let before = run.save();
    run.advance(101.0);
    assert_eq!(run.count("may be chattering"), 1);
    let after = run.save();
    for (state, warnings) in [(after, 0), (before, 1)] {
        let mut fresh = Stepped::start(&setup, &experiment);
        fresh.model.restore(&state).unwrap();
        fresh.advance(202.0);
        assert_eq!(fresh.count("may be chattering"), warnings);
    }
}

#[test]
fn a_model_is_restored_after_it_has_failed_or_ended_the_run() {
    for fault in ["not-finite", "assertion", "endless-iteration", "terminate"] {
        let mut run = Stepped::start(&setup(&format!("faulty/{fault}")), &until(10.0));
        run.advance(1.0);
        let state = run.save();
        let mut outcomes = Vec::new();
        for _ in 0..2 {
            run.log.clear();
            run.advance(1.5);
            assert_abs_diff_eq!(run.get("x"), 1.5, epsilon = 1e-12);
            let result = run.try_advance(SCALE.nearest(3.0));
            assert_eq!(result.is_ok(), fault == "terminate");
            outcomes.push(format!(
                "{result:?} {:?} {:?}",
                run.log,
                run.model.statistics()
            ));
            run.model.restore(&state).unwrap();
        }
        assert_eq!(outcomes[0], outcomes[1]);
    }
}

#[test]
fn a_model_that_has_ended_the_run_is_restored_as_ended() {
    let setup = setup("faulty/terminate");
    let mut run = Stepped::start(&setup, &until(10.0));
    run.advance(3.0);
    let mut fresh = Stepped::start(&setup, &until(10.0));
    fresh.model.restore(&run.save()).unwrap();
    assert_eq!(fresh.model.next_internal_event_time(), Time::NEVER);
    assert_abs_diff_eq!(fresh.get("x"), 2.25, epsilon = 1e-12);
}

#[test]
fn a_state_that_cannot_be_serialized_serves_only_its_own_instance() {
    let setup = edited("bouncing-ball", |text| {
        text.replace(r#"canSerializeFMUstate="true""#, "")
    });
    let mut run = Stepped::start(&setup, &until(3.0));
    run.advance(1.0);
    let state = run.save();
    assert!(!state.is_portable());
    let mut ends = Vec::new();
    for _ in 0..2 {
        run.advance(3.0);
        ends.push((run.everything(), run.model.statistics()));
        drop(run.save());
        run.model.restore(&state).unwrap();
    }
    assert_eq!(ends[0], ends[1]);
    let mut fresh = Stepped::start(&setup, &until(3.0));
    let error = fresh.model.restore(&state).unwrap_err();
    assert!(error.to_string().contains("another instance"), "{error}");
}

/// The FMU in `tests/fmus/strict.c`, where x' = rate + u, changed to keep both when it is restored.
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
fn fmu_that_keeps_its_inputs() -> Fmu {
    const SOURCES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/fmus");
    const SOURCE: &str = r#"
        #define fmi2SetFMUstate set_whole_state
        #include "strict.c"
        #undef fmi2SetFMUstate
        int fmi2SetFMUstate(Model *m, const Model *state) {
            Model changed = *state;
            changed.values[U] = m->values[U];
            changed.values[RATE] = m->values[RATE];
            return set_whole_state(m, &changed);
        }"#;
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("model.c"), SOURCE).unwrap();
    let status = std::process::Command::new("cc")
        .args(["-shared", "-fPIC", "-I", SOURCES, "model.c", "-lm"])
        .args(["-o", "strict.so"])
        .current_dir(&folder)
        .status();
    assert!(status.unwrap().success());

    let description = std::fs::read_to_string(format!("{SOURCES}/strict.xml")).unwrap();
    let description = description.replace(
        "<ModelExchange ",
        r#"<ModelExchange canGetAndSetFMUstate="true" "#,
    );
    let binary = std::fs::read(folder.path().join("strict.so")).unwrap();
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in [
        ("modelDescription.xml", description.as_bytes()),
        ("binaries/linux64/strict.so", &binary),
    ] {
        archive
            .start_file(name, zip::write::SimpleFileOptions::default())
            .unwrap();
        archive.write_all(content).unwrap();
    }
    Fmu::from_bytes("strict", archive.finish().unwrap().into_inner()).unwrap()
}

#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
#[test]
fn an_input_that_the_fmu_does_not_restore_is_set_again_or_named() {
    let setup = with_ports(FmuSetup::new(fmu_that_keeps_its_inputs(), "model"));
    let mut run = Stepped::start(&setup, &until(1.0));
    let idle = run.save();
    run.set("u", 0.5);
    let active = run.save();
    for (state, x) in [(&active, 0.5), (&idle, 0.0)] {
        run.set("u", 1.0);
        run.model.restore(state).unwrap();
        run.advance(1.0);
        assert_abs_diff_eq!(run.get("x"), x, epsilon = 1e-12);
    }
    run.set("rate", 3.0);
    let error = run.model.restore(&active).unwrap_err();
    assert!(
        error.to_string().contains("does not restore `rate`"),
        "{error}"
    );
}

#[test]
fn nothing_is_saved_if_the_fmu_cannot_or_the_user_forbids_it() {
    let mut forbidden = setup("decay");
    forbidden.rollback = Rollback::Never;
    for setup in [forbidden, setup("decay/no-rollback")] {
        let mut run = Stepped::start(&setup, &until(1.0));
        assert!(run.model.save().unwrap().is_none());
    }
}

#[test]
fn the_state_of_another_model_is_refused_and_does_no_harm() {
    let mut run = Stepped::start(&setup("decay"), &until(1.0));
    let other = Stepped::start(&setup("oscillator"), &until(1.0)).save();
    for state in [other, ModelState::new(&"something else").unwrap()] {
        assert!(run.model.restore(&state).unwrap_err().is_bad_input());
    }
    assert!(run.read(&[1000]).unwrap_err().is_bad_input());
    run.advance(1.0);
    assert_abs_diff_eq!(run.get("x"), (-1f64).exp(), epsilon = 1e-6);
}

#[test]
fn reading_leaves_no_trace() {
    for case in [
        Case::new("barrel", 3.0, "x", 0.5),
        Case::new("air-conditioners/40", 1000.0, "T1", 20.0),
    ] {
        for &solver in Solver::ALL {
            let setup = case.setup(solver);
            let mut unread = Stepped::start(&setup, &until(case.span));
            let mut read = Stepped::start(&setup, &until(case.span));
            for point in 0..37 {
                read.advance(case.span * f64::from(point) / 37.0);
                read.everything();
                read.get(case.output);
            }
            read.advance(case.span);
            unread.advance(case.span);
            assert!(read.log == unread.log, "{} under {solver}", case.model);
            assert_eq!(read.everything(), unread.everything());
        }
    }
}

/// Every FMI call of a run, with its arguments.
fn calls(
    mut setup: FmuSetup,
    experiment: &Experiment,
    drive: impl Fn(&mut Stepped),
) -> Vec<String> {
    let calls = Arc::new(Mutex::new(Vec::new()));
    let log = Arc::clone(&calls);
    setup.instance = InstanceOptions::new("model")
        .trace_calls(true)
        .logger(move |message| log.lock().unwrap().push(message.text.to_owned()));
    drive(&mut Stepped::start(&setup, experiment));
    let calls = calls.lock().unwrap();
    calls
        .iter()
        .filter(|call| !call.contains("Instantiate"))
        .cloned()
        .collect()
}

#[test]
fn idle_ports_change_no_fmi_call() {
    // A continuous input that counted would end the rest of this autonomous model's states.
    let front = edited("advection/20", |text| {
        let fixed = r#"causality="parameter" variability="fixed""#;
        let text = redeclare(text, "u0", fixed, r#"causality="input""#);
        redeclare(&text, "mu", "fixed", "tunable")
    });
    let mut linked = with_ports(front.clone());
    linked.inputs_are_unlinked.clear();
    let calls_under_qss = |mut setup: FmuSetup| {
        setup.solver = Solver::Liqss2;
        calls(setup, &until(0.2), |run| run.advance(0.2)).len()
    };
    assert!(calls_under_qss(linked) > calls_under_qss(front.clone()));

    for mut setup in [front, setup("barrel"), setup("mass"), setup("types")] {
        setup.tolerance = Some(1e-2);
        setup.fixed_step_size = Some(1e-3);
        for &solver in Solver::ALL {
            setup.solver = solver;
            let ported = with_ports(setup.clone());
            assert!(!ported.inputs.is_empty());
            let with = calls(ported, &until(0.2), |run| run.advance(0.2));
            let without = calls(setup.clone(), &until(0.2), |run| run.advance(0.2));
            assert!(
                !with.is_empty() && with == without,
                "{} under {solver}",
                setup.fmu.name()
            );
        }
    }
}

#[test]
fn a_value_from_outside_is_not_moved_onto_a_declared_bound() {
    let setup = edited("integrator", |text| {
        redeclare(text, "u", "<Real", r#"<Real max="1""#)
    });
    let mut run = Stepped::start(&with_ports(setup), &until(1.0));
    run.set("u", 1.000_001);
    assert_eq!(run.get("u"), 1.000_001);
}

#[test]
fn setting_the_value_that_an_input_has_changes_no_fmi_call() {
    let drive = |repeats: bool| {
        calls(with_ports(setup("mass")), &until(2.0), |run| {
            for point in 0..20 {
                run.advance(0.1 * f64::from(point));
                if repeats || point == 10 {
                    run.set("xOther", if point < 10 { 0.0 } else { 1.0 });
                }
            }
        })
    };
    assert!(drive(true) == drive(false));
}

#[test]
fn the_last_of_two_values_at_one_instant_counts_even_if_it_is_the_old_one() {
    let mut run = Stepped::start(&with_ports(setup("integrator")), &until(1.0));
    run.send("u", Signal::discrete(5.0));
    run.set("u", 0.0);
    run.advance(1.0);
    assert_eq!(run.get("x"), 0.0);
}

#[test]
fn inputs_at_a_tick_that_has_been_read_take_effect_at_once() {
    for experiment in [until(2.0), open_ended(0.1)] {
        for &solver in Solver::ALL {
            let mut setup = with_ports(setup("integrator"));
            setup.solver = solver;
            setup.tolerance = Some(1e-3);
            let mut run = Stepped::start(&setup, &experiment);
            let mut integral = 0.0;
            // The last of these is the stop time.
            for point in 0..=8 {
                run.advance(0.25 * f64::from(point));
                let held = f64::from(point % 3) - 0.5;
                for u in [100.0, -7.0, held] {
                    run.set("u", u);
                    assert_eq!(run.get("y"), 2.0 * u, "{solver}");
                    assert_abs_diff_eq!(run.get("x"), integral, epsilon = 1e-12);
                }
                integral += 0.25 * held;
            }
            assert_eq!(run.count("Event(Input"), 27);
        }
    }
}

#[test]
fn an_input_after_the_events_of_its_tick_gets_an_event_of_its_own() {
    let mut run = Stepped::start(&with_ports(setup("coincidence")), &open_ended(10.0));
    run.advance(1.0);
    assert_eq!(run.get("events"), 1.0);
    run.set("u", Value::Integer(4));
    assert_eq!(run.get("events"), 2.0);
    assert_eq!(run.get("seen"), 0.0);
    run.advance(2.0);
    assert_abs_diff_eq!(run.get("x"), 12.0, epsilon = 1e-9);
    assert_eq!(run.count("Event(Time"), 1);
}

#[test]
fn tunable_parameters_and_inputs_of_every_type_can_be_set_in_any_order() {
    let setup = with_ports(edited("types", |text| {
        let input = r#"causality="input" variability="discrete""#;
        redeclare(
            text,
            "real_in",
            input,
            r#"causality="parameter" variability="tunable""#,
        )
    }));
    let mut run = Stepped::start(&setup, &open_ended(1.0));
    for (time, number) in [(0.0, 3), (0.0, 4), (0.5, 5), (0.5, 6)] {
        run.advance(time);
        run.send(
            "boolean_in",
            Signal::discrete(Value::Boolean(number % 2 == 1)),
        );
        run.send(
            "integer_in",
            Signal::discrete(Value::Integer(number.into())),
        );
        run.set("real_in", 0.5 * f64::from(number));
        assert_eq!(run.get("boolean_out"), f64::from(number % 2));
        assert_eq!(run.get("integer_out"), f64::from(number));
        assert_eq!(run.get("real_out"), 0.5 * f64::from(number));
    }
}

#[test]
fn a_first_slope_ends_the_rest_of_an_autonomous_model() {
    let mut setup = with_ports(edited("integrator", |text| {
        let tool = r#"<Tool name="mecsyco">"#;
        text.replace(tool, &format!(r#"{tool}<Selective autonomous="true"/>"#))
    }));
    setup.solver = Solver::Qss1;
    setup.quantum = Some(1e-5);
    let mut run = Stepped::start(&setup, &until(3.0));
    run.advance(1.0);
    run.send("u", Signal::continuous(0.0, 1.0));
    run.advance(3.0);
    assert_abs_diff_eq!(run.get("x"), 2.0, epsilon = 1e-2);
}

#[test]
fn the_saved_state_does_not_grow_with_the_number_of_inputs_that_were_set() {
    let mut run = Stepped::start(&with_ports(setup("mass")), &open_ended(1.0));
    let mut sizes = Vec::new();
    for point in 1..=10_000 {
        run.advance(1e-3 * f64::from(point));
        run.set("xOther", f64::from(point % 7));
        if point == 1000 || point == 10_000 {
            sizes.push(postcard::to_allocvec(&run.save()).unwrap().len());
        }
    }
    // Counters take a byte more as they grow.
    assert!(sizes[1] < sizes[0] + 20, "{sizes:?}");
}

#[test]
fn a_year_with_an_expected_span_of_a_second_takes_few_steps() {
    for (model, solver) in [
        ("decay", Solver::Auto),
        ("decay", Solver::Bdf),
        ("decay", Solver::Liqss2),
        ("integrator", Solver::Rk45),
        ("integrator", Solver::Qss2),
        ("window/sign", Solver::Rk45),
        ("advection/20", Solver::Liqss1),
        ("types", Solver::Auto),
    ] {
        let mut setup = setup(model);
        setup.solver = solver;
        setup.tolerance = Some(1e-3);
        setup.outputs = setup
            .fmu
            .description()
            .with_causality(Causality::Output)
            .collect();
        let mut run = Stepped::start(&setup, &open_ended(1.0));
        for halvings in (0..25).rev() {
            let time = YEAR / f64::from(1 << halvings);
            run.advance(time);
            // Steps of a fiftieth of a second would take billions of calls.
            let calls = run.model.statistics().fmi_calls;
            assert!(
                calls < 200_000,
                "{model} under {solver}: {calls} calls by {time} s"
            );
        }
        assert_eq!(run.count("Warning"), 0);
    }
}

#[test]
fn without_a_stop_time_the_fmu_is_told_none_and_is_not_run_far_ahead() {
    let mut at_rest = setup("advection/20");
    at_rest.start_values = vec![(index(&at_rest, "mu"), Value::Real(0.0))];
    at_rest.outputs = vec![index(&at_rest, "u2")];
    at_rest.tolerance = Some(1e-2);
    for solver in [Solver::Auto, Solver::Bdf, Solver::Liqss1, Solver::Liqss2] {
        at_rest.solver = solver;
        let calls = calls(at_rest.clone(), &open_ended(1.0), |run| run.advance(10.0));
        let setup_call = calls.iter().find(|call| call.contains("SetupExperiment"));
        assert!(setup_call.unwrap().contains("stop=None"), "{setup_call:?}");
        let last_time = calls
            .iter()
            .filter_map(|call| time_set_in(call))
            .fold(0.0, f64::max);
        assert!((10.0..=20.0).contains(&last_time), "{solver}: {last_time}");
    }
}

fn time_set_in(call: &str) -> Option<f64> {
    let (_, rest) = call.split_once("SetTime(")?;
    let (argument, _) = rest.split_once(')')?;
    argument.rsplit('=').next()?.parse().ok()
}

#[test]
fn without_a_stop_time_accuracy_holds_long_after_the_expected_span() {
    for (solver, error) in [
        (Solver::Auto, 1e-4),
        (Solver::Bdf, 1e-3),
        (Solver::Qss3, 1e-4),
    ] {
        let mut setup = setup("oscillator");
        setup.solver = solver;
        let mut run = Stepped::start(&setup, &open_ended(0.01));
        run.advance(50.0);
        assert_abs_diff_eq!(run.get("x"), 50f64.cos(), epsilon = error);
    }
    // The window is 2 ms wide, and comes after 630 expected spans.
    let mut run = Stepped::start(&setup("window"), &open_ended(0.01));
    run.advance(10.0);
    assert_abs_diff_eq!(run.get("inside"), 0.002, epsilon = 1e-9);
}

#[test]
fn a_long_maximum_step_is_obeyed_whatever_the_span() {
    let steps = |max_step_size, experiment: Experiment| {
        let mut setup = setup("integrator");
        setup.max_step_size = Some(max_step_size);
        let mut run = Stepped::start(&setup, &experiment);
        run.advance(1000.0);
        run.model.statistics().steps
    };
    // The steps grow tenfold at a time, so it takes a few to reach the longest.
    assert!((10..20).contains(&steps(100.0, open_ended(1.0))));
    assert!((2000..2010).contains(&steps(0.5, open_ended(1.0))));
    assert!((10..20).contains(&steps(100.0, until(1000.0))));
}

#[test]
fn without_a_stop_time_steady_events_are_no_storm_and_chattering_is() {
    let mut run = Stepped::start(&setup("square-wave"), &open_ended(1.0));
    run.advance(150.0);
    assert_eq!(run.get("edges"), 15_000.0);
    assert_eq!(run.count("Warning"), 0);

    let mut run = Stepped::start(&setup("relay"), &open_ended(0.01));
    let error = run.try_advance(SCALE.nearest(2.0)).unwrap_err();
    assert!(error.to_string().contains("event storm"), "{error}");
}

#[test]
fn only_a_run_with_a_stop_time_warns_of_the_steps_to_come() {
    for solver in [Solver::Rk45, Solver::Qss2] {
        for (experiment, warnings) in [(until(1e4), 1), (open_ended(1e4), 0)] {
            let mut setup = setup("follower");
            setup.solver = solver;
            let mut run = Stepped::start(&setup, &experiment);
            run.advance(0.15);
            assert_eq!(run.count("is crawling"), warnings, "{solver}");
        }
    }
}
