//! Saving, restoring and reading change nothing in what the model computes.

use std::env::consts::{ARCH, DLL_EXTENSION, OS};
use std::io::{Cursor, Write};

use approx::assert_abs_diff_eq;
use devdess::*;
use fmi_bridge::Fmu;
use proptest::prelude::*;
use proptest::test_runner::{RngSeed, TestRunner};

use crate::support::{SCALE, Stepped, edited, index, open_ended, setup, until, with_ports};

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
    let system = OS.replace("macos", "darwin");
    let path = format!("binaries/{ARCH}-{system}/strict.{DLL_EXTENSION}");
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in [
        ("modelDescription.xml", description.as_bytes()),
        (path.as_str(), &binary),
    ] {
        archive
            .start_file(name, zip::write::SimpleFileOptions::default())
            .unwrap();
        archive.write_all(content).unwrap();
    }
    Fmu::from_bytes("strict", archive.finish().unwrap().into_inner()).unwrap()
}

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
