//! Systems from other tools. `poly.fmu` is `y = a + b u + c u^2 + w`, and its `x` integrates `u`.
//! `echo.fmu` has variables of many kinds, and outputs that repeat them.

mod annotations;
mod arrays;
mod enumerations;
mod libcosim;
mod parameters;
mod quantities;
mod refusals;
mod structure;
mod units;

use approx::abs_diff_eq;

use crate::support::{Bench, Results};

const SPACES: &str = r#"xmlns="http://ssp-standard.org/SSP1/SystemStructureDescription" xmlns:ssc="http://ssp-standard.org/SSP1/SystemStructureCommon""#;

fn ssd(system: &str, rest: &str) -> String {
    format!(
        "<SystemStructureDescription {SPACES} version='2.0' name='test'>\n<System name='top'>\n{system}\n</System>\n{rest}</SystemStructureDescription>"
    )
}

fn bench() -> Bench {
    let bench = Bench::new();
    for (file, model) in [("poly", "polynomial"), ("mass", "mass"), ("types", "types")] {
        bench.write(
            &format!("{file}.fmu"),
            mecsyco_fmus::archive(model).unwrap(),
        );
    }
    bench
}

/// A parameter set. Each value is a name, and the attributes of its Real.
fn set(values: &[(&str, &str)]) -> String {
    let parameters: String = values
        .iter()
        .map(|(name, value)| format!("<Parameter name='{name}'><Real {value}/></Parameter>"))
        .collect();
    format!(
        "<ParameterSet version='1.0' name='set'><Parameters>{parameters}</Parameters></ParameterSet>"
    )
}

fn inline(values: &[(&str, &str)]) -> String {
    format!(
        "<ParameterBindings><ParameterBinding><ParameterValues>{}</ParameterValues></ParameterBinding></ParameterBindings>",
        set(values)
    )
}

fn component(name: &str, source: &str, content: &str) -> String {
    format!("<Component name='{name}' source='{source}'>{content}</Component>")
}

fn connectors(list: &[(&str, &str, &str)]) -> String {
    let each: String = list
        .iter()
        .map(|(name, kind, unit)| {
            format!("<Connector name='{name}' kind='{kind}'><ssc:Real {unit}/></Connector>")
        })
        .collect();
    format!("<Connectors>{each}</Connectors>")
}

/// Each end is `element.connector`, or a connector of the system. `rest` follows the attributes.
fn connection(start: &str, end: &str, rest: &str) -> String {
    let side = |side, end: &str| match end.split_once('.') {
        Some((element, connector)) => {
            format!("{side}Element='{element}' {side}Connector='{connector}'")
        }
        None => format!("{side}Connector='{end}'"),
    };
    format!(
        "<Connection {} {} {rest}{}</Connection>",
        side("start", start),
        side("end", end),
        if rest.ends_with('>') { "" } else { ">" }
    )
}

fn system(elements: &[String], connections: &[String]) -> String {
    format!(
        "<Elements>{}</Elements>\n<Connections>{}</Connections>",
        elements.concat(),
        connections.concat()
    )
}

/// The last values of some columns, which the system gives also once it is written out as TOML.
#[track_caller]
fn assert_ends_with(bench: &Bench, target: &str, expected: &[(&str, f64)]) {
    let run = bench.simulate(target);
    for &(name, value) in expected {
        let found = run.result.last(name);
        assert!(
            abs_diff_eq!(found, value, epsilon = 1e-9),
            "`{name}` is {found}, not {value}"
        );
    }
    let _ = std::fs::remove_dir_all(bench.path("written"));
    bench
        .run(&format!("plan {target} --write-scenario written/a.toml"))
        .succeeds();
    assert_eq!(bench.simulate("written/a.toml").result, run.result);
}

const ECHO: &str = include_str!("../fmus/echo.xml");

fn with_echo() -> Bench {
    let bench = Bench::new();
    bench.compile_as("echo.fmu", "echo", ECHO, &[]);
    bench
}

fn echo(name: &str, content: &str) -> String {
    component(name, "echo.fmu", content)
}

fn subsystem(name: &str, content: &str) -> String {
    format!("<System name='{name}'>{content}</System>")
}

/// Connectors, each with its name, its kind and its content.
fn typed_connectors(list: &[(&str, &str, &str)]) -> String {
    let mut text = String::new();
    for (name, kind, content) in list {
        text += &format!("<Connector name='{name}' kind='{kind}'>{content}</Connector>");
    }
    format!("<Connectors>{text}</Connectors>")
}

/// Like [`inline`], with the whole content of each parameter.
fn typed_inline(values: &[(&str, &str)]) -> String {
    let mut text = String::new();
    for (name, content) in values {
        text += &format!("<Parameter name='{name}'>{content}</Parameter>");
    }
    inline(&[]).replace("<Parameters>", &format!("<Parameters>{text}"))
}

/// The end of a connection or of a mapping entry with a mapping of this kind, such as `Integer`.
fn mapping(kind: &str, pairs: &[(&str, &str)]) -> String {
    let mut entries = String::new();
    for (from, to) in pairs {
        entries += &format!("<ssc:MapEntry source='{from}' target='{to}'/>");
    }
    format!("><ssc:{kind}MappingTransformation>{entries}</ssc:{kind}MappingTransformation>")
}

/// Simulates, and checks the last cell of each of some columns.
#[track_caller]
fn assert_cells(bench: &Bench, arguments: &str, expected: &[(&str, &str)]) -> Results {
    let mut arguments = arguments.to_owned();
    for (name, _) in expected {
        arguments += &format!(" --output-variable '{name}'");
    }
    let run = bench.simulate(&arguments);
    for (name, cell) in expected {
        assert_eq!(
            run.result.texts(name).last(),
            Some(cell),
            "{name} with {arguments}"
        );
    }
    run
}

/// Likewise for `a.ssd`, and for the TOML that it is written out as. Neither may draw a warning.
#[track_caller]
fn assert_gives(bench: &Bench, expected: &[(&str, &str)]) {
    let _ = std::fs::remove_dir_all(bench.path("written"));
    bench
        .run("plan a.ssd --write-scenario written/a.toml")
        .succeeds();
    for target in ["a.ssd", "written/a.toml"] {
        let stderr = assert_cells(bench, target, expected).stderr;
        assert!(!stderr.contains("warning"), "{stderr}");
    }
}
