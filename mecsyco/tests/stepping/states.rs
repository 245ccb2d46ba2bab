//! Saved states: their files, the systems that take them, and the replay.

use approx::assert_abs_diff_eq;
use mecsyco::{ErrorKind, Link, Model, Plan, Recording, RunOptions, Scenario, Setting, State};

use crate::support::{Folder, assert_refused, number, start};

/// An integrator whose input has been 1 for a second and 3 for another, so that x = 4.
fn saved_integrator(folder: &Folder, model: &str) -> (Scenario, State) {
    let mut scenario = folder.lone(model, "me");
    scenario.start_value("gain", 5.0);
    let mut run = start(&scenario);
    for (input, until) in [(1.0, 1.0), (3.0, 2.0)] {
        run.set("u", input).unwrap();
        run.advance_to(until).unwrap();
    }
    run.save().unwrap().write(folder.path("state")).unwrap();
    (scenario, State::read(folder.path("state")).unwrap())
}

/// Goes on from the state of `saved_integrator`, and returns the warnings.
#[track_caller]
fn resume_integrator(scenario: Scenario, state: &State) -> String {
    let plan = scenario.plan().unwrap().resume(state).unwrap();
    assert_eq!(plan.span().start, 2.0);
    let mut run = plan.start(&RunOptions::default()).unwrap();
    assert_eq!((run.time(), number(&mut run, "y")), (2.0, 15.0));
    run.advance_to(3.0).unwrap();
    assert_abs_diff_eq!(number(&mut run, "x"), 7.0, epsilon = 1e-12);
    run.take_warnings().join("\n")
}

#[test]
fn a_state_is_replayed_only_where_it_must_be_and_a_warning_says_why() {
    let folder = Folder::new();
    let (scenario, state) = saved_integrator(&folder, "integrator");
    assert_eq!(resume_integrator(scenario.clone(), &state), "");

    type Change = fn(&mut Scenario) -> &mut Scenario;
    let changes: [(Change, &str); 3] = [
        (
            |scenario| scenario.set_for_fmus("solver", "bdf"),
            "other settings of the solvers",
        ),
        (
            |scenario| scenario.record(["u"]),
            "other variables to record",
        ),
        (
            |scenario| scenario.set("time_resolution", 1e-6),
            "another time resolution",
        ),
    ];
    for (change, reason) in changes {
        let mut changed = scenario.clone();
        change(&mut changed);
        let warnings = resume_integrator(changed, &state);
        assert!(
            warnings.contains("replayed from its start to t = 2 s"),
            "{warnings}"
        );
        assert!(warnings.contains(reason), "{warnings}");
    }

    let (scenario, state) = saved_integrator(&folder, "integrator/no-rollback");
    let warnings = resume_integrator(scenario, &state);
    assert!(
        warnings.contains("`integrator-no-rollback` cannot save its state"),
        "{warnings}"
    );
}

#[test]
fn a_state_of_another_system_is_refused_with_the_difference() {
    let folder = Folder::new();
    let (scenario, state) = saved_integrator(&folder, "integrator");
    let resumed = |scenario: &mut Scenario| scenario.clone().plan().unwrap().resume(&state);
    assert_refused(
        resumed(scenario.clone().start_value("gain", 6.0)),
        "state: the state was saved for another system: the start value of `gain` was 5, and here it is 6",
    );
    assert_refused(
        resumed(&mut folder.lone("integrator", "me")),
        "and here there is none",
    );
    assert_refused(
        resumed(scenario.clone().set("start_time", 1.0)),
        "its start time was 0 s",
    );
    assert_refused(
        resumed(&mut folder.lone("mass", "me")),
        "the model was the FMU `integrator`",
    );
    assert_refused(
        resumed(scenario.clone().set_for_fmus("interface_type", "cs")),
        "co-simulation",
    );
    let too_short = resumed(scenario.clone().set("stop_time", 1.0)).unwrap();
    assert_refused(
        too_short.start(&RunOptions::default()),
        "after the stop time of 1 s",
    );
    assert_refused(
        too_short.initialize(&RunOptions::default()),
        "after the stop time of 1 s",
    );

    let mut other = start(&folder.lone("mass", "me"));
    other.advance_to(0.5).unwrap();
    assert_refused(other.restore(&state), "another system");
    assert_eq!(other.time(), 0.5);
    other.advance_to(1.0).unwrap();
}

#[test]
fn a_table_may_change_after_the_saved_time_but_not_before() {
    let folder = Folder::new();
    let with_table = |rows: &str| {
        let mut scenario = folder.lone("integrator", "me");
        let table = folder.write("u.csv", format!("time,u\n{rows}"));
        scenario.set("input_file", table.as_path());
        scenario
    };
    let mut run = start(&with_table("0,0\n2,2\n"));
    run.advance_to(2.0).unwrap();
    let state = run.save().unwrap();

    let mut longer = start(&with_table("0,0\n2,2\n4,0\n"));
    longer.restore(&state).unwrap();
    longer.advance_to(4.0).unwrap();
    assert_abs_diff_eq!(number(&mut longer, "x"), 4.0, epsilon = 1e-9);
    assert!(longer.take_warnings()[0].contains("other inputs after its time"));

    let mut rewritten = start(&with_table("0,1\n2,2\n"));
    assert_refused(
        rewritten.restore(&state),
        "the source of `u` was a table with 2 rows",
    );
}

#[test]
fn the_row_that_a_table_slopes_towards_is_part_of_its_past() {
    let folder = Folder::new();
    let started = |rows: &str, interpolation: &str| {
        let file = folder.write("u.csv", format!("time,u\n{rows}"));
        let table = Model::builtin("table").set("file", file.as_path());
        let mut scenario = Scenario::new();
        scenario
            .add("table", table.set("interpolation", interpolation))
            .add("tank", folder.model("integrator"))
            .link(Link::new("table.u", "tank.u"));
        start(&scenario)
    };
    let mut run = started("0,0\n10,1\n", "linear");
    run.advance_to(5.0).unwrap();
    let state = run.save().unwrap();
    started("0,0\n30,3\n", "linear").restore(&state).unwrap();
    assert_refused(
        started("0,0\n10,100\n", "linear").restore(&state),
        "interpolated to 50",
    );
    assert_refused(
        started("0,0\n10,1\n", "hold").restore(&state),
        "another system",
    );
}

#[test]
fn an_fmu_that_was_built_anew_is_not_given_the_old_bytes() {
    let folder = Folder::new();
    let (_, state) = saved_integrator(&folder, "integrator");
    let file = std::fs::File::options()
        .read(true)
        .write(true)
        .open(folder.fmu("integrator"));
    let mut archive = zip::ZipWriter::new_append(file.unwrap()).unwrap();
    archive
        .start_file("resources/new", zip::write::SimpleFileOptions::default())
        .unwrap();
    archive.finish().unwrap();

    let mut scenario = folder.lone("integrator", "me");
    // A start value that is the FMU's own makes no other system.
    scenario.start_value("gain", 5.0).start_value("x", 0.0);
    assert!(resume_integrator(scenario, &state).contains("another build of an FMU"));
}

#[test]
fn saving_a_whole_run_changes_no_row_and_a_replay_repeats_none() {
    let folder = Folder::new();
    let mass = folder.model("mass/plain").set("interface_type", "cs");
    let mut scenario = Scenario::new();
    scenario
        .add("mass", mass.set("fixed_step_size", 0.4))
        .add("step", Model::builtin("step").set("time", 1.0))
        .start_value("s", 1.0)
        .set("record", Setting::table([("record_events", true)]))
        .output_interval(0.5);
    let run = |plan: Plan| {
        let mut recording = Recording::default();
        let simulation = plan.initialize(&RunOptions::default()).unwrap();
        (simulation.run(&mut recording).state, recording)
    };
    let until = |stop: f64| {
        scenario
            .clone()
            .set("stop_time", stop)
            .clone()
            .plan()
            .unwrap()
    };
    let (_, unbroken) = run(until(2.0));
    assert_eq!(unbroken.times, [0.0, 0.5, 1.0, 1.0, 1.5, 2.0]);
    let (state, first) = run(until(1.0).open_ended());
    assert_eq!(first.rows, unbroken.rows[..4]);
    let (_, second) = run(until(2.0).resume(&state.unwrap()).unwrap());
    assert_eq!(second.rows, unbroken.rows[3..]);
    assert_eq!(second.events, []);
}

#[test]
fn every_damage_to_a_file_is_noticed() {
    let folder = Folder::new();
    saved_integrator(&folder, "integrator");
    let whole = std::fs::read(folder.path("state")).unwrap();
    let refusal = |bytes: &[u8]| {
        let path = folder.write("damaged", bytes);
        let error = State::read(&path).unwrap_err();
        assert_eq!(
            (error.kind(), error.file()),
            (ErrorKind::BadInput, Some(&*path))
        );
        error.to_string()
    };
    for place in 0..whole.len() {
        let expected = if place < 14 { "not a state" } else { "damaged" };
        assert!(refusal(&whole[..place]).contains(expected));
        let mut flipped = whole.clone();
        flipped[place] ^= 1 << (place % 8);
        assert!(refusal(&flipped).contains(expected));
    }

    let mut newer = whole[..whole.len() - 4].to_vec();
    newer[14] = 2;
    newer.extend(crc32fast::hash(&newer).to_le_bytes());
    assert!(refusal(&newer).contains("the state has the format 2"));
    assert_refused(State::read(folder.path("absent")), "absent: no such file");
}

#[test]
fn a_state_replaces_a_file_whole_and_leaves_nothing_beside_it() {
    let folder = Folder::new();
    let (_, state) = saved_integrator(&folder, "integrator");
    std::fs::create_dir(folder.path("states")).unwrap();
    let path = folder.write("states/latest", "older");
    // A reader that has the old file open keeps seeing all of that. Windows replaces no open file.
    #[cfg(unix)]
    let old = std::fs::File::open(&path).unwrap();
    state.write(&path).unwrap();
    #[cfg(unix)]
    assert_eq!(std::io::read_to_string(old).unwrap(), "older");
    assert_eq!(State::read(&path).unwrap().time(), 2.0);
    assert_eq!(std::fs::read_dir(folder.path("states")).unwrap().count(), 1);

    for unfit in ["states", "absent/state"] {
        let error = state.write(folder.path(unfit)).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::System, "{error}");
    }
}

#[test]
fn a_whole_run_is_saved_at_its_stop_time_and_resumed_with_a_row_at_each_end() {
    let folder = Folder::new();
    let run_to = |stop: f64, state: Option<&State>| {
        let mut scenario = folder.lone("mass", "me");
        scenario
            .start_value("s", 1.0)
            .set_for_fmus("tolerance", 1e-9);
        scenario.set("stop_time", stop).output_interval(1.0);
        let mut plan = scenario.plan().unwrap().open_ended();
        if let Some(state) = state {
            plan = plan.resume(state).unwrap();
        }
        let mut recording = Recording::default();
        let simulation = plan.initialize(&RunOptions::default()).unwrap();
        let summary = simulation.run(&mut recording).into_result().unwrap();
        assert_eq!(recording.warnings, [""; 0]);
        for (time, row) in recording.times.iter().zip(&recording.rows) {
            let exact = (5f64.sqrt() * time).cos();
            assert_abs_diff_eq!(row[0].as_f64().unwrap(), exact, epsilon = 1e-7);
        }
        (recording.times, summary.state.unwrap())
    };
    let (times, first) = run_to(1.5, None);
    assert_eq!(times, [0.0, 1.0, 1.5]);
    let (times, second) = run_to(3.0, Some(&first));
    assert_eq!(times, [1.5, 2.0, 3.0]);
    assert_eq!(run_to(4.5, Some(&second)).0, [3.0, 4.0, 4.5]);
    assert_eq!(run_to(3.0, Some(&second)).0, [3.0]);
}

#[test]
fn saving_and_stepping_stay_in_one_process() {
    let mut scenario = Scenario::new();
    scenario.add("one", Model::builtin("constant").set("value", 1));
    let plan = scenario.plan().unwrap();
    let two = RunOptions::default().processes(2);
    assert_refused(plan.start(&two), "stays in one process");
    assert_refused(plan.open_ended().initialize(&two), "stays in one process");
}
