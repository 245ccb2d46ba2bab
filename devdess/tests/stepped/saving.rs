//! Saving changes nothing, and a restored run goes on bit for bit.

use devdess::*;
use proptest::prelude::*;

use crate::run::{Move, Run, SCALE, System, config, script};
use crate::systems::{Setup, held, portable, portable_with_host_state, savable, unsavable};

/// The trace of a run in which `interrupt` is called before every `period`-th step of the coordinator.
fn interrupted(
    system: &System,
    script: &[Move],
    period: usize,
    interrupt: impl Fn(&mut Run),
) -> Vec<String> {
    let mut calls = 0;
    system.start().finish(script, &mut |run| {
        calls += 1;
        if calls % period == 0 {
            interrupt(run);
        }
    })
}

/// Saves, plays a `detour`, and comes back.
fn restore_in_place(run: &mut Run, detour: &[Move]) {
    let state = run.save();
    let time = run.time;
    let rows = run.trace.len();
    run.play(detour, &mut |_| {});
    run.coordinator.restore(&state).unwrap();
    run.time = time;
    run.trace.truncate(rows);
}

fn restore_into_fresh(run: &mut Run) {
    let state = run.save();
    assert!(state.is_portable());
    let bytes = postcard::to_allocvec(&state).unwrap();
    run.coordinator = run.system.start().coordinator;
    run.coordinator
        .restore(&postcard::from_bytes(&bytes).unwrap())
        .unwrap();
}

#[test]
fn saving_changes_nothing() {
    let cases = savable();
    proptest!(config(12), |(script in script())| {
        for case in &cases {
            let system = case.system.clone().stepped();
            let unbroken = system.start().finish(&script, &mut |_| {});
            let saved = interrupted(&system, &script, 1, |run| drop(run.save()));
            prop_assert_eq!(saved, unbroken, "{}", case.name);
        }
    });
}

#[test]
fn a_run_comes_back_from_a_detour() {
    let cases = savable();
    proptest!(config(12), |(script in script(), detour in script(), period in 1..9usize)| {
        for case in &cases {
            let system = case.system.clone().stepped();
            let unbroken = system.start().finish(&script, &mut |_| {});
            let restored = interrupted(&system, &script, period, |run| restore_in_place(run, &detour[..2]));
            prop_assert_eq!(restored, unbroken, "{}", case.name);
        }
    });
}

#[test]
fn a_run_goes_on_in_fresh_instances() {
    let mut cases = portable();
    cases.extend(portable_with_host_state());
    proptest!(config(12), |(script in script(), period in 5..20usize)| {
        for case in &cases {
            let system = case.system.clone().stepped();
            let unbroken = system.start().finish(&script, &mut |_| {});
            let restored = interrupted(&system, &script, period, restore_into_fresh);
            prop_assert_eq!(restored, unbroken, "{}", case.name);
        }
    });
}

#[test]
fn a_model_that_cannot_save_is_named() {
    for case in unsavable() {
        let saved = case.system.clone().stepped().start().coordinator.save();
        assert!(
            matches!(saved, Ok(Saved::Unsupported { model: 0 })),
            "{}",
            case.name
        );
    }

    struct Idle;
    impl DiscreteComponent for Idle {}
    let mut model =
        CoSimulationArtifact::new(Setup::example("integrator").0).discrete_component(Idle);
    model
        .init(&Experiment::new(SCALE, Time::ZERO, Time::TICK))
        .unwrap();
    model.start().unwrap();
    assert!(model.save().unwrap().is_none());
}

#[test]
fn a_state_in_an_instances_memory_is_refused_elsewhere() {
    for case in held() {
        let system = case.system.clone().stepped();
        let state = system.start().save();
        assert!(!state.is_portable() && postcard::to_allocvec(&state).is_err());
        let error = system.start().coordinator.restore(&state).unwrap_err();
        assert!(error.to_string().contains("another instance"), "{error}");
    }
}

#[test]
fn a_state_of_another_system_is_refused() {
    let state = portable()[0].system.clone().stepped().start().save();
    for other in [
        Setup::example("decay").alone(),
        portable()[1].system.clone(),
    ] {
        let error = other
            .stepped()
            .start()
            .coordinator
            .restore(&state)
            .unwrap_err();
        assert!(
            error.is_bad_input() && error.to_string().contains("was saved with"),
            "{error}"
        );
    }
}

#[test]
fn a_whole_run_can_be_resumed_but_not_taken_back() {
    let system = Setup::example("integrator").start("u", 2.0).alone();
    let mut run = system.start();
    run.advance_to(0.5).unwrap();
    let state = run.save();
    let statistics = run.coordinator.statistics(0);
    run.advance_to(1.0).unwrap();
    assert!(run.coordinator.restore(&state).unwrap_err().is_bad_input());

    let mut resumed = system.start();
    resumed.coordinator.restore(&state).unwrap();
    assert_eq!(resumed.coordinator.statistics(0), statistics);
    resumed.advance_to(1.0).unwrap();
    approx::assert_abs_diff_eq!(resumed.get("x"), 2.0, epsilon = 1e-12);
}

#[test]
fn a_failed_run_can_be_restored() {
    let mut run = Setup::example("integrator")
        .start("least", -1.0)
        .alone()
        .stepped()
        .start();
    run.set("u", 1.0);
    run.advance_to(0.25).unwrap();
    let state = run.save();
    run.set("u", -2.0);
    let error = run.advance_to(1.0).unwrap_err();
    assert_eq!((error.model(), error.time()), (Some("m0"), Some(0.25)));

    run.coordinator.restore(&state).unwrap();
    run.advance_to(1.0).unwrap();
    approx::assert_abs_diff_eq!(run.get("x"), 1.0, epsilon = 1e-12);
}

#[test]
fn inputs_are_restored_in_an_fmu_that_does_not_count_them_as_state() {
    use crate::systems::compiled;

    let source = r#"
        #define fmi2SetFMUstate set_whole_state
        #include "strict.c"
        #undef fmi2SetFMUstate
        int fmi2SetFMUstate(Model *m, const Model *state) {
            double u = m->values[U], rate = m->values[RATE];
            set_whole_state(m, state);
            m->values[U] = u;
            m->values[RATE] = rate;
            return OK;
        }"#;
    let fmu = compiled::compile("strict", &compiled::description("strict"), source);
    let mut run = Setup::of(fmu).alone().stepped().start();
    run.set("u", 0.5);
    run.advance_to(0.2).unwrap();
    let state = run.save();
    run.set("u", 1.0);
    run.set("rate", 3.0);
    run.advance_to(0.4).unwrap();

    run.coordinator.restore(&state).unwrap();
    run.advance_to(1.0).unwrap();
    approx::assert_abs_diff_eq!(run.get("x"), 0.5, epsilon = 1e-12);
}
