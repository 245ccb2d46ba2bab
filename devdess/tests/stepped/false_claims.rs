//! FMUs that declare more about their states than they do.

use approx::assert_abs_diff_eq;
use devdess::*;

use crate::run::{Run, SCALE};
use crate::systems::Setup;
use crate::systems::compiled::{self, SERIALIZES};

/// `clocked.c` with `x' = 1`, for both interfaces, and with `replacement` in the place of one `function`.
fn altered(tool: &str, function: &str, replacement: &str) -> Setup {
    let description = compiled::description("clocked")
        .replace("modelName", &format!("generationTool=\"{tool}\" modelName"))
        .replace("hasEventMode", &format!("{SERIALIZES} hasEventMode"))
        .replace(
            "<ModelExchange",
            "<ModelExchange canGetAndSetFMUState=\"true\"",
        );
    let source = format!(
        "#define KIND CONSTANT
        #define {function} original
        #include \"clocked.c\"
        #undef {function}
        {replacement}"
    );
    Setup::of(compiled::compile("clocked", &description, &source)).start("u", 1.0)
}

fn exported_by(tool: &str) -> Setup {
    altered(tool, "no_function", "")
}

/// An FMU that leaves `variable` as it is when it gets a state.
fn forgetting(variable: &str) -> Setup {
    let replacement = format!(
        "int fmi3SetFMUState(Model *m, const Model *state) {{
            double kept = m->values[{variable}];
            original(m, state);
            m->values[{variable}] = kept;
            return OK;
        }}"
    );
    altered("", "fmi3SetFMUState", &replacement)
}

fn start(setup: Setup) -> Run {
    setup.alone().stepped().start()
}

#[test]
fn a_state_or_an_output_that_is_not_restored_is_named() {
    for (variable, name) in [("X", "`x`"), ("ALARMS", "`alarms`")] {
        let mut run = start(forgetting(variable).start("every", 0.37));
        run.advance_to(0.2).unwrap();
        let state = run.save();
        run.advance_to(1.0).unwrap();
        let error = run.coordinator.restore(&state).unwrap_err();
        assert!(error.to_string().contains(name), "{error}");
    }
}

#[test]
fn a_parameter_that_is_not_restored_is_named() {
    let state = start(forgetting("LEVEL").start("level", 5.0)).save();
    let mut other = start(forgetting("LEVEL"));
    let error = other.coordinator.restore(&state).unwrap_err();
    assert!(error.to_string().contains("`level`"), "{error}");
}

#[test]
fn a_state_that_is_not_restored_is_named_in_model_exchange() {
    let losing = "int fmi3SetFMUState(Model *m, const Model *state) {
        original(m, state);
        m->values[X] = -1;
        return OK;
    }";
    let setup = altered("", "fmi3SetFMUState", losing);
    let mut model = ModelExchangeArtifact::new(setup.0);
    let experiment = Experiment::new(SCALE, Time::ZERO, SCALE.nearest(1.0));
    model.init(&experiment).unwrap();
    model.start().unwrap();
    let state = model.save().unwrap().unwrap();
    let error = model.restore(&state).unwrap_err();
    assert!(error.to_string().contains("`x`"), "{error}");
}

#[test]
fn a_state_stays_in_memory_if_the_fmu_fails_to_serialize_it() {
    let refusal = r#"int fmi3SerializeFMUState(Model *m) { return refuse(m, "not implemented"); }"#;
    let mut run = start(altered("", "fmi3SerializeFMUState", refusal));
    run.advance_to(0.2).unwrap();
    let state = run.save();
    assert!(!state.is_portable());
    run.advance_to(0.5).unwrap();
    run.coordinator.restore(&state).unwrap();
    run.advance_to(1.0).unwrap();
    assert_abs_diff_eq!(run.get("x"), 1.0, epsilon = 1e-12);
}

#[test]
fn exporters_with_known_faults_are_not_relied_on() {
    assert!(start(exported_by("Reference FMUs")).save().is_portable());
    let maple = exported_by("MapleSim (1579660/1578573)");
    assert!(!start(maple).save().is_portable());
    for tool in ["OpenModelica Compiler 1.21.0", "PythonFMU 0.7.0"] {
        let saved = start(exported_by(tool)).coordinator.save();
        assert!(matches!(saved, Ok(Saved::Unsupported { model: 0 })));
        let vouched_for = exported_by(tool).rollback(Rollback::Always);
        let is_portable = start(vouched_for).save().is_portable();
        assert_eq!(is_portable, tool.starts_with("PythonFMU"));
    }
}
