//! An error of planning has its kind, file, line and model as data.

use mecsyco::{Error, ErrorKind, Model, Scenario};

use crate::support::Folder;

/// Lines 1 to 3 of each scenario.
const MODELS: &str = "models.plant.fmu = 'integrator.fmu'
models.flags.fmu = 'types.fmu'
models.wave.builtin = 'sine'
";

fn folder() -> Folder {
    Folder::with(&["integrator", "types"])
}

fn refusal(folder: &Folder, text: &str) -> Error {
    let path = folder.write("main.toml", format!("{MODELS}{text}"));
    let planned = Scenario::open(path).and_then(Scenario::plan);
    planned.err().expect("it must be refused")
}

#[track_caller]
fn assert_place(error: &Error, file: &str, line: usize, model: Option<&str>, cause: &str) {
    assert!(error.to_string().contains(cause), "{error}");
    assert_eq!(error.kind(), ErrorKind::BadInput, "{error}");
    assert!(error.file().unwrap().ends_with(file), "{error}");
    assert_eq!(error.line(), Some(line), "{error}");
    assert_eq!(error.model(), model, "{error}");
    assert_eq!(error.time(), None, "{error}");
}

/// Each case is line 4 of the scenario, and a part of the message that it must lead to.
#[track_caller]
fn assert_all_are_about(model: Option<&str>, cases: &[(&str, &str)]) {
    let folder = folder();
    for (text, cause) in cases {
        assert_place(&refusal(&folder, text), "main.toml", 4, model, cause);
    }
}

#[test]
fn a_bad_key_names_its_model() {
    let cases = [
        ("models.bad = { fmu = 'none.fmu' }", "none.fmu"),
        ("models.bad = { fmo = 'types.fmu' }", "did you mean `fmu`"),
        ("models.bad = { fmu = 'types.fmu', solver = 1 }", "`solver`"),
        ("models.bad = { fmu = 'types.fmu', when = 'z > 1' }", "`z`"),
        ("models.bad = { builtin = 'sine', size = 1 }", "`size`"),
        (
            "models.bad = { builtin = 'table', file = 'no.csv' }",
            "no.csv",
        ),
        (
            "models.bad = { fmu = 'types.fmu', input_file = 'no.csv' }",
            "no.csv",
        ),
        (
            "models.bad = { fmu = 'types.fmu', fixed_step_size = 1e-12 }",
            "below the time resolution",
        ),
    ];
    assert_all_are_about(Some("bad"), &cases);
}

#[test]
fn a_bad_start_value_or_variable_names_its_model() {
    let cases = [
        ("models.plant.start_values.gain = 'x'", "expected a value"),
        ("start_values.plant.gian = 1", "did you mean `gain`"),
        ("start_values.plant.y = 1", "the model computes it"),
        ("when = 'plant.z > 1'", "has no variable `z`"),
        ("record.variables = 'plant.z'", "has no variable `z`"),
        ("record.plots = [{ variables = 'plant.z' }]", "`z`"),
    ];
    assert_all_are_about(Some("plant"), &cases);
}

#[test]
fn a_missing_port_names_the_model_that_lacks_it() {
    let cases = [
        ("links = [{ from = 'wave.z', to = 'plant.u' }]", "no output"),
        ("links = [{ from = 'plant.x', to = 'wave.z' }]", "no input"),
    ];
    assert_all_are_about(Some("wave"), &cases);
}

#[test]
fn a_link_that_does_not_fit_names_its_receiver() {
    let cases = [
        (
            "links = [{ from = 'flags.string_out', to = 'plant.u' }]",
            "is String",
        ),
        (
            "links = [{ from = 'wave.out', to = 'plant.gain' }]",
            "a fixed parameter",
        ),
        (
            "links = [{ from = 'wave.out', to = ['plant.u', 'plant.u'] }]",
            "two sources",
        ),
    ];
    assert_all_are_about(Some("plant"), &cases);
}

#[test]
fn an_error_of_the_whole_scenario_names_no_model() {
    let cases = [
        ("stop_time = -1", "not after the start time"),
        ("start_values.plnt.gain = 1", "no model `plnt`"),
        ("when = 'plant.x'", "expected NAME OP NUMBER"),
        (
            "links = [{ from = 'wave.out', to = 'plant.u', delay = -1 }]",
            "`delay`",
        ),
    ];
    assert_all_are_about(None, &cases);
}

#[test]
fn a_model_of_a_sub_scenario_has_its_full_name_and_its_own_file() {
    let folder = folder();
    folder.write("house.toml", "[models.pump]\nbuiltin = 'sine'\nsize = 1");
    let error = refusal(
        &folder,
        "models.house = { scenario = 'house.toml', count = 2 }",
    );
    assert_place(&error, "house.toml", 3, Some("house1.pump"), "`size`");
}

#[test]
fn a_bad_cell_has_the_line_in_its_table_and_the_model_that_reads_it() {
    let folder = folder();
    folder.write("in.csv", "time,u\n0,1\n1,oops\n");
    let error = refusal(&folder, "models.plant.input_file = 'in.csv'");
    assert_place(&error, "in.csv", 3, Some("plant"), "oops");
}

#[test]
fn a_scenario_from_code_has_a_model_but_no_file() {
    let mut scenario = Scenario::new();
    scenario.add("wave", Model::builtin("sine").set("size", 1));
    let error = scenario.plan().err().unwrap();
    assert_eq!(error.kind(), ErrorKind::BadInput);
    assert_eq!(error.model(), Some("wave"));
    assert_eq!(error.file(), None);
    assert_eq!(error.line(), None);
}
