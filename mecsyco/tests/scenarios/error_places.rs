//! An error in a table or in an imported system has its file and its line as data.

use std::io::Write;
use std::path::Path;

use mecsyco::{Error, ErrorKind, Model, Scenario};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::support::Folder;

fn refusal(system: &Path) -> Error {
    let planned = Scenario::open(system).and_then(Scenario::plan);
    planned.err().expect("it must be refused")
}

/// The error of a run in which `table` drives the inputs of an FMU.
fn table_refusal(folder: &Folder, table: &Path) -> Error {
    let fmu = folder.write("a.fmu", mecsyco_fmus::archive("integrator").unwrap());
    let mut scenario = Scenario::new();
    scenario.add("a", Model::fmu(fmu).set("input_file", table));
    scenario.plan().err().expect("it must be refused")
}

/// The error has this place, both as data and at the start of its text, where `cause` follows.
#[track_caller]
fn assert_place(error: &Error, file: &Path, line: Option<usize>, cause: &str) {
    assert_eq!(error.kind(), ErrorKind::BadInput, "{error}");
    assert_eq!(error.file(), Some(file), "{error}");
    assert_eq!(error.line(), line, "{error}");
    let start = match line {
        Some(line) => format!("{}:{line}: {cause}", file.display()),
        None => format!("{}: {cause}", file.display()),
    };
    assert!(error.to_string().starts_with(&start), "{error}");
}

/// A description with one component. The text of `inside` begins on line 4.
fn ssd(inside: &str) -> String {
    format!(
        r#"<SystemStructureDescription version="1.0">
        <System name="top"><Elements>
        <Component name="a" source="integrator.fmu">
        {inside}
        </Component></Elements></System></SystemStructureDescription>"#
    )
}

#[test]
fn an_error_in_a_table_has_its_place() {
    let cases = [
        ("time,u\n0,1\n\n1,2,3\n", Some(4), "this row has 3 values"),
        ("# title\ntime,u\n0,1\n1,x\n", Some(4), "column `u`"),
        ("time,u\n1,1\n0,2\n", Some(3), "the time goes back"),
        ("\ntime,u,u\n0,1,2\n", Some(2), "there are two columns"),
        ("#1\ndouble u(2,2)\n0 1\n", Some(2), "`u` is declared with"),
        ("#1\ndouble u(2,2)\n0 1\n1 x\n", Some(4), "column `u`"),
        ("0,1\n1,2\n", None, "found no header"),
        ("time,u\n\0", None, "it is not a text file"),
    ];
    let folder = Folder::with(&[]);
    for (text, line, cause) in cases {
        let table = folder.write("input.csv", text);
        assert_place(&table_refusal(&folder, &table), &table, line, cause);
    }
}

#[test]
fn an_error_in_an_ssd_has_its_place() {
    let folder = Folder::with(&["integrator"]);
    let system = folder.write("a.ssd", ssd("<Connectors>\n<Connector/></Connectors>"));
    let cause = "<Connector> has no `name`";
    assert_place(&refusal(&system), &system, Some(5), cause);
}

#[test]
fn a_broken_fmu_has_the_place_of_its_component() {
    let folder = Folder::with(&[]);
    let fmu = folder.write("integrator.fmu", "no archive");
    let system = folder.write("a.ssd", ssd(""));
    let cause = fmu.display().to_string();
    assert_place(&refusal(&system), &system, Some(3), &cause);
}

#[test]
fn malformed_xml_has_its_place() {
    let folder = Folder::with(&["integrator"]);
    let system = folder.write("a.ssd", ssd("\n\n<Connectors></Other>"));
    let error = refusal(&system);
    assert_eq!(error.file(), Some(system.as_path()));
    assert_eq!(error.line(), Some(6));
    let start = format!("{}: line 6: not well-formed XML", system.display());
    assert!(error.to_string().starts_with(&start), "{error}");
}

#[test]
fn an_error_in_an_ssv_has_its_place_there() {
    let folder = Folder::with(&["integrator"]);
    let binding = r#"<ParameterBindings><ParameterBinding source="a.ssv"/></ParameterBindings>"#;
    let system = folder.write("a.ssd", ssd(binding));
    let values = folder.write(
        "a.ssv",
        r#"<ParameterSet><Parameters>
        <Parameter name="gain"/>
        </Parameters></ParameterSet>"#,
    );
    let cause = "the parameter `gain` has no value";
    assert_place(&refusal(&system), &values, Some(2), cause);
}

#[test]
fn a_file_in_a_package_is_named_as_if_that_were_a_folder() {
    let folder = Folder::with(&[]);
    let package = folder.write("a.ssp", "");
    let mut archive = zip::ZipWriter::new(std::fs::File::create(&package).unwrap());
    let options = zip::write::SimpleFileOptions::default();
    archive.start_file("SystemStructure.ssd", options).unwrap();
    archive.write_all(ssd("").as_bytes()).unwrap();
    archive.finish().unwrap();

    let description = package.join("SystemStructure.ssd");
    let cause = "the source `integrator.fmu` is not there";
    assert_place(&refusal(&package), &description, Some(3), cause);
}

#[test]
fn an_error_in_an_osp_file_has_its_place() {
    let folder = Folder::with(&["integrator"]);
    let system = folder.write(
        "OspSystemStructure.xml",
        r#"<OspSystemStructure>
        <Simulators><Simulator name="a" source="integrator.fmu"/></Simulators>
        <Connections><VariableConnection>
        <Variable simulator="a" name="y"/>
        <Variable simulator="b" name="u"/>
        </VariableConnection></Connections></OspSystemStructure>"#,
    );
    let cause = "the system has no simulator `b`";
    assert_place(&refusal(&system), &system, Some(5), cause);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 32,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_line_of_a_bad_cell_counts_every_kind_of_line_before_it(
        before in prop::collection::vec(prop::sample::select(vec!["", "# note", "0,1"]), 0..20),
        separator in prop::sample::select(vec![",", ";", "\t", " "]),
        line_end in prop::sample::select(vec!["\n", "\r\n", "\r"]),
    ) {
        let lines = [&["time,u", "0,1"], before.as_slice(), &["1,x"]].concat();
        let folder = Folder::with(&[]);
        let table = folder.write("input.csv", lines.join(line_end).replace(',', separator));
        assert_place(&table_refusal(&folder, &table), &table, Some(lines.len()), "column `u`");
    }
}
