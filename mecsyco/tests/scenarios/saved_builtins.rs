//! Built-in models in a stepped run: inputs from outside, saving and restoring.

use mecsyco::{Plan, Recording, Run, RunOptions, Scenario, State, Value};

use crate::support::Folder;

const END: f64 = 4.0;

/// Every kind of built-in model and every aggregate, in a run without a stop time.
const ALL_KINDS: &str = r#"
record.output_interval = 0.05
links = [
    { from = "sine.out", to = "gain.in" },
    { from = "gain.out", to = "sum.in1" },
    { from = "table.ramp", to = "sum.in2" },
    { from = "sum.out", to = "threshold.in" },
    { from = "sine.out", to = "pwm.in" },
    { from = "sine.out", to = "sampler.in" },
    { from = "sine.out", to = "hold.in" },
    { from = "pulse.out", to = "hold.hold" },
    { from = "sampler.out", to = "delay.in" },
    { from = "counter.out", to = "map.in" },
    { from = "delay.out", to = "connectors.level" },
    { from = "counter.out", to = "tcp.numbers" },
    { from = "sampler.out", to = "udp.samples" },
    { from = "table.temperature", to = "controller.temp1" },
    { from = "constant.out", to = "controller.pow1" },
    { from = "step.out", to = "controller.pow2" },
    { from = "sine.out", to = "least.in", aggregate = "min" },
    { from = "table.ramp", to = "least.in", aggregate = "min" },
    { from = "sine.out", to = "mean.in", aggregate = "mean" },
    { from = "delay.out", to = "mean.in", aggregate = "mean" },
]

[models]
constant = { builtin = "constant", value = 700.0 }
step = { builtin = "step", time = 1.5, after = 700.0 }
pulse = { builtin = "pulse", period = 0.7, low = false }
counter = { builtin = "counter", period = 0.01 }
sine = { builtin = "sine", tolerance = 1e-3 }
pwm = { builtin = "pwm", carrier_frequency = 10 }
table = { builtin = "table", file = "table.csv" }
sampler = { builtin = "sampler", period = 0.02 }
hold = { builtin = "hold" }
delay = { builtin = "delay", delay = 0.33, initial = 5.0 }
gain = { builtin = "gain", gain = 2 }
least = { builtin = "gain", gain = 1 }
mean = { builtin = "gain", gain = 1 }
sum = { builtin = "sum" }
threshold = { builtin = "threshold", hysteresis = 2 }
map = { builtin = "map", type = "integer", pairs = [[100, -1], [250, -2]] }
connectors = { builtin = "connectors", ports = { level = {} } }
controller = { builtin = "heating-controller", rooms = 2, time = 0.1, period = 0.4 }

[models.tcp]
builtin = "network"
bit_error_rate = 3e-4
bandwidth = 5e4
latency = 0.03
queue = 5
cables = [{ from = "a", to = "b" }, { from = "b", to = "c" }]
channels = [{ name = "numbers", from = "a", to = "c", type = "integer" }]

[models.udp]
builtin = "network"
protocol = "udp"
checksum = false
bit_error_rate = 2e-3
latency = 0.1
cables = [{ from = "a", to = "b" }]
channels = [{ name = "samples", from = "a", to = "b" }]
"#;

const TABLE: &str = "time,ramp,temperature\n0,0,295\n1,1,294\n1,-1,294\n2.5,0.5,280\n3.5,0,290\n";

/// All that a run gives from some time on.
#[derive(Debug, PartialEq)]
struct Remainder {
    times: Vec<f64>,
    rows: Vec<Vec<Value>>,
    events: Vec<mecsyco::Event>,
    /// The steps of each model, counted from the start of the run.
    steps: Vec<u64>,
}

fn plan(folder: &Folder, text: &str) -> Plan {
    let scenario = Scenario::open(folder.write("main.toml", text)).unwrap();
    scenario.plan().unwrap()
}

fn start(plan: &Plan) -> Run {
    plan.start(&RunOptions::default()).unwrap()
}

fn run_to_end(mut run: Run) -> Remainder {
    let mut recording = Recording::default();
    run.advance_observed(END, &mut recording).unwrap();
    let summary = run.finish(&mut recording).into_result().unwrap();
    // A replay would give the same results, with a warning.
    assert_eq!(recording.warnings, Vec::<String>::new());
    Remainder {
        times: recording.times,
        rows: recording.rows,
        events: recording.events,
        steps: summary.models.iter().map(|model| model.steps).collect(),
    }
}

#[test]
fn every_kind_goes_on_from_a_saved_state_as_if_unbroken() {
    let folder = Folder::with(&[]);
    folder.write("table.csv", TABLE);
    let file = folder.write("saved.state", "");
    let first_plan = plan(&folder, ALL_KINDS);
    let second_plan = plan(&folder, ALL_KINDS);

    // The start, times with events of many models, and times between events.
    for time in [0.0, 0.123, 0.7, 1.0, 1.5, 1.777, 2.5, 3.011] {
        let advanced = || {
            let mut run = start(&first_plan);
            run.advance_observed(time, &mut Recording::default())
                .unwrap();
            run
        };
        let unbroken = run_to_end(advanced());
        for model in ["tcp", "udp", "threshold", "pwm"] {
            let has_event = unbroken.events.iter().any(|event| &*event.model == model);
            assert!(has_event, "`{model}` does nothing after {time} s");
        }

        let mut run = advanced();
        let state = run.save().unwrap();
        run.advance_to(END).unwrap();
        run.restore(&state).unwrap();
        assert_eq!(run_to_end(run), unbroken, "back to {time} s");

        state.write(&file).unwrap();
        let mut fresh = start(&second_plan);
        fresh.restore(&State::read(&file).unwrap()).unwrap();
        assert_eq!(run_to_end(fresh), unbroken, "from a file at {time} s");
    }
}

#[test]
fn the_rows_of_a_table_are_not_saved() {
    let folder = Folder::with(&[]);
    let mut table = String::from("time,x\n");
    for row in 0..10_000 {
        table += &format!("{row},{}\n", row % 7);
    }
    folder.write("table.csv", table);
    let text = r#"
        links = [{ from = "table.x", to = "gain.in" }]
        [models]
        table = { builtin = "table", file = "table.csv" }
        gain = { builtin = "gain", gain = 1 }
    "#;
    let mut run = start(&plan(&folder, text));
    run.advance_to(5000.5).unwrap();
    // 5000 is 2 more than a multiple of 7.
    assert_eq!(run.get("gain.out").unwrap(), Value::Real(2.5));
    let file = folder.write("saved.state", "");
    run.save().unwrap().write(&file).unwrap();
    assert!(std::fs::metadata(file).unwrap().len() < 2000);
}

#[test]
fn every_kind_takes_an_input_at_a_tick_that_it_has_handled() {
    let text = r#"
        [models]
        pwm = { builtin = "pwm", carrier_frequency = 1 }
        sampler = { builtin = "sampler", period = 1 }
        hold = { builtin = "hold" }
        delay = { builtin = "delay", delay = 0.5 }
        gain = { builtin = "gain", gain = 2 }
        threshold = { builtin = "threshold" }
        map = { builtin = "map", pairs = [[-3, 30]] }
        connectors = { builtin = "connectors", ports = { in = {} } }
        controller = { builtin = "heating-controller", rooms = 1, time = 0, period = 1 }

        [models.network]
        builtin = "network"
        cables = [{ from = "a", to = "b" }]
        channels = [{ name = "in", from = "a", to = "b" }]
    "#;
    let mut run = start(&plan(&Folder::with(&[]), text));
    let models = [
        "pwm",
        "sampler",
        "hold",
        "delay",
        "gain",
        "threshold",
        "map",
        "connectors",
        "network",
    ];
    let expect = |run: &mut Run, expected: &[(&str, Value)]| {
        for (name, value) in expected {
            assert_eq!(&run.get(name).unwrap(), value, "{name} at {} s", run.time());
        }
    };
    run.advance_to(1.0).unwrap();
    for model in models {
        run.set(&format!("{model}.in"), 7.0).unwrap();
    }
    expect(
        &mut run,
        &[("threshold.out", true.into()), ("gain.out", 14.0.into())],
    );

    for model in models {
        run.set(&format!("{model}.in"), -3.0).unwrap();
    }
    run.set("controller.pow1", 1000.0).unwrap();
    let at_once = [
        ("pwm.out", Value::Integer(-1)),
        ("hold.out", Value::Real(-3.0)),
        ("gain.out", Value::Real(-6.0)),
        ("threshold.out", Value::Boolean(false)),
        ("map.out", Value::Real(30.0)),
        ("connectors.in", Value::Real(-3.0)),
        // These have acted at this tick already, or take time.
        ("sampler.out", Value::Real(0.0)),
        ("controller.blackout1", Value::Boolean(false)),
        ("delay.out", Value::Real(0.0)),
        ("network.in", Value::Real(0.0)),
    ];
    expect(&mut run, &at_once);

    run.advance_to(2.0).unwrap();
    let later = [
        ("sampler.out", Value::Real(-3.0)),
        ("controller.blackout1", Value::Boolean(true)),
        ("delay.out", Value::Real(-3.0)),
        ("network.in", Value::Real(-3.0)),
    ];
    expect(&mut run, &later);
}
