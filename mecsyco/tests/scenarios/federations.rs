//! Federations on the embedded RTI, as a program that uses the library sees them.

use approx::assert_relative_eq;
use mecsyco::{Error, ErrorKind, Plan, Recording, Result, RunOptions, Scenario, Value};
use tempfile::TempDir;

/// A folder with these files, of which the first is the scenario.
fn plan(files: &[(&str, &str)]) -> (TempDir, Result<Plan>) {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let (main, _) = files[0];
    let plan = Scenario::open(folder.path().join(main)).and_then(Scenario::plan);
    (folder, plan)
}

fn run(plan: &Plan) -> Result<Recording> {
    let mut recording = Recording::default();
    let simulation = plan.clone().initialize(&RunOptions::default())?;
    simulation.run(&mut recording).into_result()?;
    Ok(recording)
}

/// Runs clones of the plan one after the other and side by side, and returns what they all record.
fn run_repeatedly(plan: &Plan) -> Recording {
    assert!(plan.is_federated());
    let first = run(plan).unwrap();
    assert_eq!(run(plan).unwrap(), first);
    std::thread::scope(|scope| {
        for _ in 0..2 {
            scope.spawn(|| assert_eq!(run(plan).unwrap(), first));
        }
    });
    first
}

/// A federate that publishes half of what it subscribes to, plus 1. It starts from 40.
fn halving_federate(other: &str) -> String {
    format!(
        "hla = {{ lookahead = 1, exchange_initial_values = true }}
        [models.in]
        subscribe = 'Token'
        object = '{other}.out'
        attributes.value = {{ type = 'HLAfloat64BE', initial = 40 }}
        [models.out]
        publish = 'Token'
        attributes.value = 'HLAfloat64BE'
        [models.half]
        builtin = 'gain'
        gain = 0.5
        offset = 1
        [[links]]
        from = ['in.value', 'half.out']
        to = ['half.in', 'out.value']"
    )
}

#[test]
fn each_run_of_a_plan_has_its_own_initial_values_and_instances() {
    let main = "stop_time = 3
        models.a.scenario = 'a.toml'
        models.b.scenario = 'b.toml'
        models.viewer.scenario = 'viewer.toml'
        record.output_interval = 1
        record.variables = ['a.half.out', 'viewer.all.count', 'viewer.all.sum.twice.out']";
    let viewer = "hla.lookahead = 1
        [models.all]
        subscribe = 'Token'
        attributes.value = 'HLAfloat64BE'
        template = 'view.toml'";
    let view = "models.twice = { builtin = 'gain', gain = 2 }
        links = [{ from = 'object.value', to = 'twice.in' }]";
    let (_folder, plan) = plan(&[
        ("main.toml", main),
        ("a.toml", &halving_federate("b")),
        ("b.toml", &halving_federate("a")),
        ("viewer.toml", viewer),
        ("view.toml", view),
    ]);
    // The loop comes only near to its fixed point. A run that started from where another had left off
    // would come nearer, and differ in the last digits.
    let recording = run_repeatedly(&plan.unwrap());

    // x = x / 2 + 1 has the solution 2, and the viewer adds twice that of two objects.
    let number = |row: usize, column: usize| recording.rows[row][column].as_f64().unwrap();
    assert_relative_eq!(number(0, 0), 2.0, max_relative = 1e-13);
    assert_eq!(recording.rows[3][1], Value::Integer(2));
    assert_relative_eq!(number(3, 2), 8.0, max_relative = 1e-13);
}

#[test]
fn a_split_plan_runs_any_number_of_times() {
    let main = "stop_time = 3
        hla.rti = 'embedded'
        models.ticks = { builtin = 'counter', time = 0, period = 1 }
        models.twice = { builtin = 'gain', gain = 2 }
        links = [{ from = 'ticks.out', to = 'twice.in', delay = 0.5 }]
        record = { output_interval = 1, variables = ['twice.out'] }";
    let (_folder, plan) = plan(&[("main.toml", main)]);
    let recording = run_repeatedly(&plan.unwrap());
    // The count 2 is sent at 2 s, and is the last to arrive.
    assert_eq!(recording.rows[3], [Value::Real(4.0)]);
}

fn error_of(files: &[(&str, &str)]) -> Error {
    let (_folder, plan) = plan(files);
    plan.and_then(|plan| run(&plan)).unwrap_err()
}

#[test]
fn an_error_says_what_is_at_fault() {
    let federate = |keys: &str| {
        format!(
            "stop_time = 3
            hla = {{ federate = 'a', {keys} }}
            models.ticks = {{ builtin = 'counter', time = 0, period = 1, first = 254 }}
            models.out = {{ publish = 'Counter', attributes.value = 'HLAoctet' }}
            links = [{{ from = 'ticks.out', to = 'out.value' }}]"
        )
    };

    let main = federate("fom = 'broken.xml'");
    let error = error_of(&[("main.toml", &main), ("broken.xml", "<objectModel")]);
    assert!(error.file().unwrap().ends_with("broken.xml"), "{error}");

    let main = federate("synchronization_point = 'go', timeout = 0.01");
    let error = error_of(&[("main.toml", &main)]);
    assert_eq!(error.kind(), ErrorKind::Connection, "{error}");

    // The third count is 256, which no octet holds.
    let error = error_of(&[("main.toml", &federate("lookahead = 1"))]);
    assert_eq!(error.kind(), ErrorKind::Simulation, "{error}");
    assert_eq!(error.time(), Some(2.0), "{error}");
}
