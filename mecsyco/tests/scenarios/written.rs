//! A scenario that is written out reads back to the same results.

use std::path::PathBuf;

use mecsyco::{Model, RunOptions, Scenario, Setting, Value};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::support::{Folder, Run};

/// Writes `scenario` into a folder beside the file `original`, and returns the new file.
fn write_beside(original: PathBuf, scenario: Scenario) -> PathBuf {
    let path = original.with_file_name("written").join("main.toml");
    scenario.write(&path).unwrap();
    path
}

/// Runs the scenario `text`, with the changes of `amend`, before and after it is written out.
/// Returns the second run.
#[track_caller]
fn assert_reads_back(folder: &Folder, text: &str, amend: impl Fn(&mut Scenario)) -> Run {
    let original = folder.write("main.toml", text);
    let mut scenario = Scenario::open(&original).unwrap();
    amend(&mut scenario);
    let before = Run::of(scenario.clone(), &RunOptions::default());
    let written = Scenario::open(write_beside(original, scenario)).unwrap();
    let after = Run::of(written, &RunOptions::default());
    assert_eq!(after.names, before.names);
    assert_eq!(after.recording.times, before.recording.times);
    assert_eq!(after.recording.rows, before.recording.rows);
    after
}

/// A decay under model exchange, and another as co-simulation, whose steps show in their integral.
const TWO_INTERFACES: &str = "
    stop_time = 1
    record.output_interval = 0.1
    models.solved = { fmu = 'decay.fmu', quantum = 0.01 }
    models.stepped = { fmu = 'decay.fmu', interface_type = 'cs', fixed_step_size = 0.25 }
    models.sum.fmu = 'integrator.fmu'
    links = [{ from = 'stepped.x', to = 'sum.u' }]";

#[test]
fn a_solver_for_all_fmus_is_written_into_the_models() {
    let folder = Folder::with(&["decay", "integrator"]);
    let run = assert_reads_back(&folder, TWO_INTERFACES, |scenario| {
        scenario.set_for_fmus("solver", "euler");
        scenario.set_for_fmus("fixed_step_size", 0.1);
    });
    // Each of Euler's steps multiplies x by 1 - 0.1.
    run.assert_follows("solved.x", |time| 0.9_f64.powf(10.0 * time), 1e-12);
}

#[test]
fn a_tolerance_for_all_fmus_still_beats_their_own_steps() {
    let folder = Folder::with(&["decay", "integrator"]);
    let run = assert_reads_back(&folder, TWO_INTERFACES, |scenario| {
        scenario.set_for_fmus("tolerance", 1e-5);
    });
    run.assert_follows("sum.x", |time| 1.0 - (-time).exp(), 1e-3);
}

#[test]
fn a_word_for_a_string_stays_text() {
    for word in ["007", "1e3", "true", "nan", "a \"b\" \\ c"] {
        let folder = Folder::with(&["types"]);
        let run = assert_reads_back(&folder, "models.m.fmu = 'types.fmu'", |scenario| {
            scenario.start_value("m.string_in", Setting::word(word));
        });
        assert_eq!(run.values("m.string_out")[0], Value::from(word));
    }
}

#[test]
fn a_word_for_an_array_becomes_a_list() {
    let description = r#"<fmiModelDescription fmiVersion="3.0" modelName="m" instantiationToken="m">
        <CoSimulation modelIdentifier="m"/>
        <ModelVariables>
            <Float64 name="p" valueReference="1" causality="parameter" variability="fixed" start="0 0 0">
                <Dimension start="3"/>
            </Float64>
        </ModelVariables>
        <ModelStructure/>
    </fmiModelDescription>"#;
    for (word, written) in [("1 2.5 3", "{ p = [1, 2.5, 3] }"), ("4", "{ p = 4 }")] {
        let folder = Folder::with(&[]);
        folder.write("unpacked/modelDescription.xml", description);
        let original = folder.write("main.toml", "models.m.fmu = 'unpacked'");
        let mut scenario = Scenario::open(&original).unwrap();
        scenario.start_value("m.p", Setting::word(word));
        let path = write_beside(original, scenario);
        let text = std::fs::read_to_string(&path).unwrap();
        assert!(text.contains(written), "{text}");
        Scenario::open(path).unwrap().plan().unwrap();
    }
}

/// The output of a `constant` called `name`, after its scenario is written out and read back.
fn constant_read_back(name: &str, value: impl Into<Setting>) -> Value {
    let constant = Model::builtin("constant").set("value", value);
    let folder = Folder::with(&[]);
    let run = assert_reads_back(&folder, "record.output_interval = 1", |scenario| {
        scenario.add(name, constant.clone());
    });
    run.values(&format!("{name}.out")).remove(0)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 64,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    /// Both are made of the letters that mean something in TOML.
    #[test]
    fn names_and_texts_read_back_unchanged(
        name in r#"[a1=#'"\\\[\], é]{1,6}(\.b)?"#,
        text in r#"[a01.e=#'"\\\[\]{}, \n\r\t\x00\x7fé]{0,12}"#,
    ) {
        let found = constant_read_back(&name, text.as_str());
        prop_assert_eq!(found, Value::from(text.as_str()));
    }

    #[test]
    fn numbers_read_back_exactly(number in prop::num::f64::NORMAL | prop::num::f64::SUBNORMAL) {
        prop_assert_eq!(constant_read_back("c", number), Value::Real(number));
    }
}

#[test]
fn the_file_has_a_section_for_each_model_and_link() {
    let folder = Folder::with(&[]);
    let text = "models.c = { builtin = 'constant', value = 1e-7 }
        models.'a.g' = { builtin = 'gain', gain = 2 }
        links = [{ from = 'c.out', to = 'a.g.in' }]
        record = { output_interval = 0.5, variables = 'c.out' }";
    let original = folder.write("main.toml", text);
    let scenario = Scenario::open(&original).unwrap();
    let written = std::fs::read_to_string(write_beside(original, scenario)).unwrap();
    let expected = r#"description = ""
start_time = 0.0
stop_time = 1.0
time_resolution = 1e-9

[record]
output_interval = 0.5
record_events = false
variables = ["c.out"]

[models.c]
builtin = "constant"
value = 1e-7

[models."a.g"]
builtin = "gain"
gain = 2

[[links]]
from = "c.out"
to = "a.g.in"
"#;
    assert_eq!(written, expected);
}
