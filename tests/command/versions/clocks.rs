//! The clocks and events of FMI 3, on an FMU that fails on every call which the standard forbids.

use approx::{abs_diff_eq, assert_abs_diff_eq};
use proptest::prelude::*;
use proptest::test_runner::{RngAlgorithm, TestRng};

use crate::support::{Bench, Results, assert_close, assert_contains};

const DESCRIPTION: &str = include_str!("../../fmus/clocked.xml");
const DECLARED_CLOCK: &str = r#"intervalVariability="constant" intervalDecimal="0.25""#;
const INTERFACES: [&str; 2] = [
    "--interface-type me",
    "--interface-type cs --fixed-step-size 0.1",
];

/// A form of `clocked.c`, with a description that agrees with it.
struct Clocked {
    description: String,
    definitions: Vec<String>,
}

impl Clocked {
    /// With a clock of this `intervalVariability` and these further attributes.
    fn new(kind: &str, attributes: &str) -> Self {
        let clock = format!(r#"intervalVariability="{kind}" {attributes}"#);
        Self {
            description: DESCRIPTION.replace(DECLARED_CLOCK, &clock),
            definitions: vec![format!("-DKIND={}", kind.to_uppercase())],
        }
    }

    /// With ticks at 0, 0.25 and so on.
    fn periodic() -> Self {
        Self::new("constant", r#"intervalDecimal="0.25""#)
    }

    fn without_clocks() -> Self {
        let parts: Vec<_> = DESCRIPTION.split("<!-- with a clock -->").collect();
        Self {
            description: [parts[0], parts[2]].concat(),
            definitions: Vec::new(),
        }
    }

    fn define(mut self, definition: &str) -> Self {
        self.definitions.push(format!("-D{definition}"));
        self
    }

    fn edit(mut self, from: &str, to: &str) -> Self {
        assert!(self.description.contains(from), "{from}");
        self.description = self.description.replace(from, to);
        self
    }

    fn without_rollback(self) -> Self {
        self.edit(r#"canGetAndSetFMUState="true""#, "")
    }

    fn with_fixed_step(self) -> Self {
        self.edit(r#"canHandleVariableCommunicationStepSize="true""#, "")
            .define("FIXED_STEP")
    }

    fn with_internal_step(self) -> Self {
        self.edit(
            "hasEventMode",
            r#"fixedInternalStepSize="0.01" hasEventMode"#,
        )
        .define("INTERNAL_STEP=0.01")
    }

    fn add_to(&self, bench: &Bench, file: &str) {
        let mut arguments: Vec<_> = self.definitions.iter().map(String::as_str).collect();
        arguments.push("-lm");
        bench.compile_as(file, "clocked", &self.description, &arguments);
    }

    fn bench(&self) -> Bench {
        let bench = Bench::new();
        self.add_to(&bench, "model.fmu");
        bench
    }
}

/// Checks the time events of `model.fmu` in both interfaces, and returns the runs.
#[track_caller]
fn assert_ticks(bench: &Bench, options: &str, expected: &[f64]) -> [Results; 2] {
    INTERFACES.map(|interface| {
        let run = bench.simulate(&format!(
            "model.fmu {interface} --output-interval 0.1 {options}"
        ));
        assert_close(&run.event_times("time"), expected, 1e-9);
        assert_eq!(run.stderr.matches("warning").count(), 0, "{}", run.stderr);
        run
    })
}

fn event_times(run: &Results, model: &str, kind: &str) -> Vec<f64> {
    run.events
        .only("model", model)
        .only("kind", kind)
        .numbers("time")
}

#[test]
fn a_clock_has_the_attributes_of_its_type_unless_it_gives_its_own() {
    let bench = Clocked::new("constant", r#"declaredType="Thirds""#).bench();
    assert_ticks(&bench, "", &[0.1, 0.1 + 1.0 / 3.0, 0.1 + 2.0 / 3.0]);
    let bench = Clocked::new("constant", r#"declaredType="Thirds" intervalDecimal="0.4""#).bench();
    assert_ticks(&bench, "", &[0.1, 0.5, 0.9]);
}

#[test]
fn a_period_is_set_if_it_is_declared_and_else_asked_for() {
    for kind in ["fixed", "tunable"] {
        assert_ticks(
            &Clocked::new(kind, r#"intervalDecimal="0.45""#).bench(),
            "",
            &[0.45, 0.9],
        );
        let bench = Clocked::new(kind, "").define("HIDES_PERIOD").bench();
        assert_ticks(
            &bench,
            "--start-value period=0.35 --start-value shift=0.05",
            &[0.05, 0.4, 0.75],
        );
        bench
            .run("simulate model.fmu --start-value period=0")
            .fails(1, &["no positive period", "`tick`"]);
    }
}

#[test]
fn a_tuned_period_counts_from_its_change_and_leaves_the_first_tick() {
    let bench = Clocked::new("tunable", "").define("HIDES_PERIOD").bench();
    bench.write(
        "input.csv",
        "time,period,go\n0,0.6,false\n0.22,0.3,false\n0.6,0.3,true\n",
    );
    assert_ticks(&bench, "--input-file input.csv", &[0.52, 0.82]);
    assert_ticks(
        &bench,
        "--input-file input.csv --start-value shift=0.35",
        &[0.35, 0.65, 0.95],
    );
}

#[test]
fn a_changing_clock_is_asked_after_each_tick_and_only_then() {
    let bench = Clocked::new("changing", "").bench();
    bench.write("input.csv", "time,go\n0,false\n0.3,true\n");
    for run in assert_ticks(
        &bench,
        "--start-value period=0.06 --input-file input.csv",
        &[0.06, 0.18, 0.42, 0.9],
    ) {
        assert_eq!(run.result.last("count"), 4.0);
    }
}

#[test]
fn a_countdown_is_started_restarted_and_may_be_zero() {
    let bench = Clocked::new("countdown", "").bench();
    bench.write(
        "input.csv",
        "time,go\n0,0\n0.12,1\n0.4,0\n0.5,1\n0.55,0\n0.62,1\n",
    );
    assert_ticks(&bench, "--input-file input.csv", &[0.37, 0.87]);
    for run in assert_ticks(&bench, "--input-file input.csv --start-value period=0", &[]) {
        assert_eq!(
            run.result.numbers("count"),
            [0.0, 0.0, 1.0, 1.0, 1.0, 2.0, 2.0, 3.0, 3.0, 3.0, 3.0]
        );
    }
}

#[test]
fn clocked_states_are_evaluated_before_they_are_read_and_a_clocked_parameter_is_set() {
    let evaluating = Clocked::periodic()
        .define("EVALUATES")
        .edit(r#"States="false""#, r#"States="true""#);
    for bench in [Clocked::periodic().bench(), evaluating.bench()] {
        bench.write("input.csv", "time,gain\n0,1\n0.6,10\n");
        for run in assert_ticks(&bench, "--input-file input.csv", &[0.25, 0.5, 0.75, 1.0]) {
            assert_eq!(
                run.result.numbers("count"),
                [1.0, 1.0, 1.0, 2.0, 2.0, 3.0, 3.0, 3.0, 13.0, 13.0, 23.0]
            );
            assert_eq!(run.result.last("tock"), 2.0);
        }
    }
}

#[test]
fn announced_time_events_take_place_on_and_between_communication_points() {
    let bench = Clocked::without_clocks().bench();
    // 3 * 0.1 is a little more than 0.3.
    for every in [0.1, 0.07, 1.0 / 3.0] {
        let expected: Vec<_> = (1..)
            .map(|k| f64::from(k) * every)
            .take_while(|&time| time < 0.95)
            .collect();
        for run in assert_ticks(
            &bench,
            &format!("--start-value every={every} --stop-time 0.95"),
            &expected,
        ) {
            assert_eq!(run.result.last("alarms"), expected.len() as f64);
        }
    }
}

#[test]
fn a_tick_sees_the_inputs_of_its_own_time() {
    let bench = Clocked::periodic().bench();
    bench.write(
        "input.csv",
        "time,u,measured\n0,0,0\n0.5,0.5,0\n0.5,2,7\n1,3,7\n",
    );
    for run in assert_ticks(&bench, "--input-file input.csv", &[0.25, 0.5, 0.75, 1.0]) {
        let expected = [0.0, 0.0, 0.0, 0.25, 0.25, 2.0, 2.0, 2.0, 2.5, 2.5, 3.0];
        assert_close(&run.result.numbers("u_sample"), &expected, 1e-12);
        run.result
            .assert_follows("sample", |time| if time < 0.5 { 0.0 } else { 7.0 }, 0.0);
    }
}

/// `plant.x` is t. The `controller` is in co-simulation, and the `listener` has an event whenever it sends.
fn sampled_loop(controller: &Clocked, plant: &str, links: &str) -> Bench {
    let bench = controller.bench();
    Clocked::without_clocks().add_to(&bench, "plain.fmu");
    bench.write(
        "main.toml",
        format!(
            "stop_time = 0.9\nrecord.output_interval = 0.1\n\
             models.controller = {{ fmu = 'model.fmu', interface_type = 'cs', fixed_step_size = 0.1 }}\n\
             models.plant = {{ fmu = 'plain.fmu', start_values.u = 1, {plant} }}\n\
             models.listener = {{ fmu = 'plain.fmu' }}\nlinks = [{links}]"
        ),
    );
    bench
}

#[test]
fn a_clocked_input_samples_a_plant_and_the_result_is_sent_at_the_tick() {
    let links = "{ from = 'plant.x', to = 'controller.sensor.value' }, { from = 'controller.sample', to = 'listener.period' }";
    for controller in [Clocked::periodic(), Clocked::periodic().without_rollback()] {
        // At a step of 0.07 s, the ticks fall between the points of the plant.
        let in_steps = |step| format!("interface_type = 'cs', fixed_step_size = {step}");
        for plant in [
            "interface_type = 'me'".to_owned(),
            in_steps(0.05),
            in_steps(0.07),
        ] {
            let bench = sampled_loop(&controller, &plant, links);
            let run = bench.simulate("main.toml");
            run.result
                .assert_follows("controller.sample", |time| (4.0 * time).floor() / 4.0, 1e-9);
            assert_eq!(event_times(&run, "controller", "time"), [0.25, 0.5, 0.75]);
            assert_eq!(event_times(&run, "listener", "input"), [0.25, 0.5, 0.75]);
            assert!(bench.bytes("main.toml --threads 1") == bench.bytes("main.toml --threads 3"));
        }
    }
}

#[test]
fn a_clocked_input_has_no_events_between_its_ticks_in_model_exchange() {
    let scenario =
        "models.controller.fmu = 'model.fmu'\nmodels.plant = { builtin = 'sine', frequency = 0.4 }
        links = [{ from = 'plant.out', to = 'controller.sensor.value' }]";
    let run = Clocked::periodic()
        .bench()
        .write("main.toml", scenario)
        .simulate("main.toml --stop-time 0.9");
    let sample = |time: f64| (0.4 * std::f64::consts::TAU * (4.0 * time).floor() / 4.0).sin();
    run.result.assert_follows("controller.sample", sample, 2e-5);
    assert_eq!(run.events.texts("kind"), ["time"; 3]);
}

#[test]
fn a_cycle_through_a_clocked_fmu_is_planned_as_one_without_delay() {
    let links = "{ from = 'plant.x', to = 'controller.sensor.value' }, { from = 'controller.sample', to = 'plant.u' }";
    let bench = sampled_loop(&Clocked::periodic(), "interface_type = 'me'", links);
    let plan: serde_json::Value =
        serde_json::from_str(&bench.run("plan main.toml --json").succeeds().stdout).unwrap();
    assert_eq!(
        plan["loops"][0]["without_delay"],
        serde_json::json!(["controller", "plant"])
    );
}

#[test]
fn an_output_clock_triggers_an_input_clock_at_the_same_time() {
    let bench = Clocked::periodic().bench();
    Clocked::new("triggered", "").add_to(&bench, "triggered.fmu");
    bench.write(
        "main.toml",
        "record.output_interval = 0.25\nmodels.first.fmu = 'model.fmu'\nmodels.second.fmu = 'triggered.fmu'\n\
         models.third = { builtin = 'gain', gain = 1 }\n\
         links = [{ from = ['first.tock', 'first.count', 'second.sample'], to = ['second.tick', 'second.measured', 'third.in'] }]",
    );
    for interface in ["me", "cs --fixed-step-size 1"] {
        let result = bench
            .simulate(&format!("main.toml --interface-type {interface}"))
            .result;
        assert_eq!(result.numbers("third.out"), [0.0, 2.0, 2.0, 4.0, 4.0]);
    }
}

#[test]
fn a_state_event_of_an_fmu_with_inputs_is_on_time_with_rollback_and_reported_as_late_without() {
    let links = "{ from = 'plant.x', to = 'controller.period' }, { from = 'controller.crossings', to = 'listener.period' }";
    let options = "main.toml --start-value controller.u=1 --start-value controller.level=0.33";
    for controller in [Clocked::periodic(), Clocked::without_clocks()] {
        let run = sampled_loop(&controller, "solver = 'auto'", links).simulate(options);
        assert_close(&event_times(&run, "listener", "input"), &[0.33], 1e-9);
        assert!(!run.stderr.contains("shows only now"), "{}", run.stderr);

        let bench = sampled_loop(&controller.without_rollback(), "solver = 'auto'", links);
        let run = bench.simulate(&format!("{options} --record-events"));
        assert_close(&event_times(&run, "listener", "input"), &[0.4], 1e-9);
        assert_contains(
            &run.stderr,
            &["its event at t = 0.33 s shows only now", "without rollback"],
        );
    }
}

#[test]
fn rollback_takes_the_clocks_back_too() {
    let bench = Clocked::periodic().bench();
    let options = "model.fmu --interface-type cs --fixed-step-size 0.5 --start-value u=1 --start-value every=0.3";
    let watched = bench.simulate(&format!("{options} --when 'x > 0.62'"));
    assert_close(&watched.event_times("when"), &[0.62], 2e-9);
    assert_eq!(watched.result, bench.simulate(options).result);
    assert_eq!(
        [watched.result.last("count"), watched.result.last("alarms")],
        [5.0, 3.0]
    );
}

#[test]
fn a_jump_of_an_input_is_an_event_and_its_effect_is_passed_on_one_tick_later() {
    let links = "{ from = ['table.go', 'table.u', 'controller.echo'], to = ['controller.go', 'controller.u', 'listener.go'] }";
    let bench = sampled_loop(&Clocked::without_clocks(), "solver = 'auto'", links);
    bench
        .write(
            "input.csv",
            "time,go,u\n0,0,0\n0.22,1,0\n0.24,0,0\n0.5,1,0\n0.65,1,0\n0.65,1,5\n",
        )
        .write(
            "fed.toml",
            "extends = 'main.toml'\nmodels.table = { builtin = 'table', file = 'input.csv' }",
        );
    let run = bench.simulate("fed.toml --start-value controller.largest_jump=1");
    assert_close(
        &event_times(&run, "listener", "input"),
        &[0.22, 0.24, 0.5],
        2e-9,
    );
    assert_eq!(run.result.texts("controller.echo")[4..6], ["false", "true"]);
    assert_abs_diff_eq!(run.result.last("controller.x"), 5.0 * 0.25, epsilon = 1e-12);
}

#[test]
fn an_fmu_that_cannot_vary_its_step_gets_one_that_suits_its_clock_or_makes_up_for_its_ticks() {
    let bench = Clocked::new(
        "constant",
        r#"intervalDecimal="0.03" shiftDecimal="0.0045""#,
    )
    .with_fixed_step()
    .bench();
    let run = bench
        .simulate("model.fmu --interface-type cs --start-value u=1 --start-value level=0.5001");
    let expected: Vec<_> = (0..34).map(|k| 0.0045 + 0.03 * f64::from(k)).collect();
    assert_close(&run.event_times("time"), &expected, 1e-9);
    // The ticks are multiples of 0.0015, and half of that is the first round share below the usual 0.001.
    assert_close(&run.event_times("state"), &[667.0 * 0.00075], 1e-9);
    assert!(!run.stderr.contains("shows only now"), "{}", run.stderr);

    let run = bench.simulate("model.fmu --interface-type cs --fixed-step-size 0.1");
    run.result
        .assert_follows("count", |time| ((time - 0.0045) / 0.03).floor() + 1.0, 0.0);
    assert_contains(
        &run.stderr,
        &[
            "its event at t = 0.0045 s shows only now",
            "--fixed-step-size",
        ],
    );
}

#[test]
fn an_fmu_with_a_fixed_internal_step_takes_only_multiples_of_it() {
    let bench = Clocked::new("constant", r#"intervalDecimal="0.255""#)
        .with_internal_step()
        .bench();
    bench.write("input.csv", "time,u\n0,1\n0.333,1\n0.333,2\n");
    let options = "model.fmu --interface-type cs --input-file input.csv";
    for more in [
        "",
        "--fixed-step-size 0.1 --when 'x > 1'",
        "--fixed-step-size 0.5 --start-value longest_step=0.04",
    ] {
        let run = bench.simulate(&format!("{options} {more}"));
        assert_abs_diff_eq!(run.result.last("x"), 0.33 + 2.0 * 0.67, epsilon = 1e-12);
        assert_close(&run.event_times("time"), &[0.26, 0.51, 0.77], 1e-12);
        assert_contains(
            &run.stderr,
            &[
                "fixed internal step, so `u`",
                "its event at t = 0.255 s shows only now",
            ],
        );
    }
    bench
        .run(&format!("simulate {options} --fixed-step-size 0.015"))
        .fails(1, &["internal step of 0.01 s"]);
}

#[test]
fn a_discarded_step_is_shortened_without_rollback() {
    let bench = Clocked::periodic().without_rollback().bench();
    let options = "model.fmu --interface-type cs --fixed-step-size 0.5 --start-value u=1";
    let run = bench.simulate(&format!("{options} --start-value longest_step=0.03"));
    run.result.assert_follows("x", |time| time, 1e-12);
    assert_eq!(run.event_times("time"), [0.25, 0.5, 0.75, 1.0]);
    bench
        .run(&format!("simulate {options} --start-value longest_step=0"))
        .fails(1, &["discarded a step"]);
}

#[test]
fn ticks_do_not_depend_on_where_time_begins() {
    let bench = Clocked::new("constant", r#"intervalDecimal="0.013""#).bench();
    let run = |start: i64| {
        let span = format!("--start-time {start} --stop-time {}", start + 1);
        bench
            .simulate(&format!(
                "model.fmu --interface-type cs --fixed-step-size 0.01 --start-value u=1 {span}"
            ))
            .result
    };
    let from_zero = run(0);
    assert_eq!(from_zero.last("count"), 77.0);
    for start in [-1, 31_536_000, 1_700_000_000] {
        let shifted = run(start);
        assert_eq!(shifted.numbers("count"), from_zero.numbers("count"));
        // The FMU is told floats, which are this far apart there.
        let rounding = f64::EPSILON * start as f64;
        assert_close(
            &shifted.numbers("x"),
            &from_zero.numbers("x"),
            rounding.max(1e-10),
        );
    }
}

#[test]
fn a_clocked_variable_is_discrete_even_if_the_description_forgets_to_say_so() {
    let bench = Clocked::periodic()
        .edit(r#"variability="discrete" clocks"#, "clocks")
        .bench();
    let run =
        bench.simulate("model.fmu --interface-type cs --fixed-step-size 1 --output-interval 0.1");
    run.result
        .assert_follows("count", |time| (4.0 * time).floor() + 1.0, 0.0);
    assert_eq!(
        bench.run("info model.fmu").stdout,
        Clocked::periodic().bench().run("info model.fmu").stdout
    );
}

#[test]
fn clocks_without_an_event_mode_draw_a_warning() {
    let bench = Clocked::periodic()
        .edit(r#"hasEventMode="true""#, "")
        .bench();
    assert_contains(
        &bench.simulate("model.fmu").stderr,
        &["clocks cannot tick in co-simulation"],
    );
}

#[test]
fn a_sampled_control_loop_follows_its_difference_equation_however_it_is_run() {
    // u = 1 - x at each tick, so x falls short of 1 by 0.75 to the power of the ticks so far.
    let exact = |time: f64| {
        let ticks = (4.0 * time).floor();
        1.0 - 0.75f64.powf(ticks) * (1.0 - (time - ticks / 4.0))
    };
    let links = "{ from = 'plant.x', to = 'controller.u' }, { from = 'controller.u_sample', to = 'plant.u', factor = -1, offset = 1 }";
    for plant in [
        "interface_type = 'me'",
        "interface_type = 'cs', fixed_step_size = 0.05",
    ] {
        let bench = sampled_loop(&Clocked::periodic(), plant, links);
        bench
            .simulate("main.toml")
            .result
            .assert_follows("plant.x", exact, 1e-9);
        assert!(bench.bytes("main.toml --threads 1") == bench.bytes("main.toml --threads 3"));
    }
}

#[test]
fn jumps_that_never_settle_go_round_a_cycle_only_twice_in_a_step() {
    // der(x) is u, so the cycle doubles whatever the step has put into it.
    let bench = Clocked::without_clocks().bench();
    bench.write(
        "main.toml",
        "record.variables = 'm.u'\nmodels.m = { fmu = 'model.fmu', interface_type = 'cs', fixed_step_size = 0.25 }\n\
         models.step = { builtin = 'step', time = 0.1, after = 1.0 }\nmodels.sum = { builtin = 'sum', gains = [1, 2] }\n\
         links = [{ from = ['step.out', 'm.der(x)', 'sum.out'], to = ['sum.in1', 'sum.in2', 'm.u'] }]",
    );
    let expected = [0.1, 0.1, 0.25, 0.25, 0.5, 0.5, 0.75, 0.75, 1.0];
    assert_close(
        &event_times(&bench.simulate("main.toml"), "m", "input"),
        &expected,
        2e-9,
    );
}

#[test]
fn random_periods_steps_and_inputs_put_every_tick_and_sample_in_its_place() {
    let bench = Clocked::new("fixed", "").define("HIDES_PERIOD").bench();
    let mut random = TestRng::from_seed(RngAlgorithm::ChaCha, &[11; 32]);
    // In hundredths of a second, so that ticks, announced events, rows and points often coincide.
    let mut hundredths = |least: u32, most: u32| least + random.next_u32() % (most - least + 1);
    for _ in 0..25 {
        let period = hundredths(3, 30);
        let shift = hundredths(1, 20);
        let every = hundredths(5, 40);
        let jump = hundredths(1, 90);
        let step = hundredths(1, 40);
        bench.write(
            "input.csv",
            format!("time,u\n0,0\n{jump}e-2,{jump}e-2\n{jump}e-2,-1\n"),
        );
        let options = format!(
            "model.fmu --interface-type cs --stop-time 0.995 --output-interval 0.01 --fixed-step-size {step}e-2 --input-file input.csv \
             --start-value period={period}e-2 --start-value shift={shift}e-2 --start-value every={every}e-2"
        );
        let result = bench.simulate(&options).result;
        let columns = ["count", "u_sample", "alarms"].map(|name| result.numbers(name));
        for row in shift..100 {
            let tick = row - (row - shift) % period;
            let sample = if tick < jump {
                f64::from(tick) / 100.0
            } else {
                -1.0
            };
            let expected = [
                f64::from(1 + (row - shift) / period),
                sample,
                f64::from(row / every),
            ];
            for (column, expected) in columns.iter().zip(expected) {
                assert!(
                    abs_diff_eq!(column[row as usize], expected, epsilon = 1e-9),
                    "row {row} of {options}"
                );
            }
        }
    }
}

#[test]
fn rows_do_not_move_the_events_that_an_fmu_finds() {
    // `late` reaches its level a third of a tick after a whole one. `other` has an event one tick after a point.
    let bench = Clocked::without_clocks().bench();
    bench.write(
        "main.toml",
        "models.late = { fmu = 'model.fmu', interface_type = 'cs', start_values = { u = 3, level = 1 } }\n\
         models.other = { fmu = 'model.fmu', start_values.every = 0.250000001 }\n\
         links = [{ from = 'late.crossings', to = 'other.period' }]",
    );
    for step in [
        "--fixed-step-size 0.25",
        "--tolerance 0.5 --max-step-size 0.25",
    ] {
        for rows in [
            "--output-interval 1",
            "--output-interval 0.0007",
            "--output-interval 1 --record-events",
        ] {
            let run = bench.simulate(&format!("main.toml {step} {rows}"));
            assert_eq!(
                event_times(&run, "late", "state"),
                [0.333333333],
                "{step} {rows}"
            );
        }
    }
}
