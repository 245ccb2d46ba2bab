//! `--parameter-file`. The model is a mass `m` in kg on a spring `k` in N/m.

use crate::support::{Bench, assert_contains};

const RUN: &str = "model.fmu --stop-time 0.1 --output-variable m --output-variable k";

/// The values of `m` and `k` with these options, and what was printed.
fn values(bench: &Bench, options: &str) -> ([f64; 2], String) {
    let run = bench.simulate(&format!("{RUN} {options}"));
    (["m", "k"].map(|name| run.result.last(name)), run.stderr)
}

fn parameter_set(parameters: &str, definitions: &str) -> String {
    format!(
        "<ssv:ParameterSet xmlns:ssv='http://ssp-standard.org/SSP1/SystemStructureParameterValues' \
        xmlns='http://ssp-standard.org/SSP1/SystemStructureCommon' version='2.0' name='set'>
        <ssv:Parameters>{parameters}</ssv:Parameters>{definitions}</ssv:ParameterSet>"
    )
}

fn parameter(name: &str, content: &str) -> String {
    format!("\n<ssv:Parameter name='{name}'><ssv:{content}/></ssv:Parameter>")
}

#[test]
fn every_format_and_layout_gives_the_same_values() {
    let bench = Bench::with("mass");
    let set = parameter("m", "Real value='2500' unit='g'") + &parameter("k", "Real value='300'");
    let set = parameter_set(&set, "");
    for (file, text) in [
        ("p.SSV", set.as_str()),
        ("p.toml", "m = 2.5\nk = '3 N/cm'"),
        ("p.toml", "model.m = 2.5\n[start_values.model]\nk = 300"),
        ("p.csv", "m,2.5\nk,300"),
        ("p.csv", "m,2500,g\n# k,1\n\nk,300"),
        ("p.csv", "m;2,5 kg\nk [N/cm];3"),
        ("p.csv", ",m,2.5,\n,k,300,\n,,,"),
        ("p.csv", "A title\nName;Value;Unit\nm;2,5;-\nk;0,3;[kN/m]"),
        (
            "p.csv",
            ",unit,Parameter,Description,start_value\n0,g,m,\"Mass, dry\",2500\n1,,k,,300",
        ),
        ("p.csv", ",0\nm,2.5\nk,300"),
        ("p.csv", "m,k\n2.5,300"),
        ("p.csv", ",m [g],k\n0,2500,300"),
        ("p.csv", "m;k;kc\nkg;N/cm;-\n2,5;3;4"),
        ("p.txt", "m  2500 g\nk  300"),
        ("p.tsv", "m\t2.5\nk\t300"),
    ] {
        let found = values(bench.write(file, text), &format!("--parameter-file {file}"));
        assert_eq!(found, ([2.5, 300.0], String::new()), "{text}");
    }
}

#[test]
fn a_table_may_be_in_any_encoding() {
    let bench = Bench::with("mass");
    let text = "\u{feff}m;2,5e9;µg\r\nk;300\r\n";
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [text.as_bytes(), &utf16, b"m;2,5e9;\xb5g\rk;300"] {
        let found = values(bench.write("p.csv", bytes), "--parameter-file p.csv");
        assert_eq!(found, ([2.5, 300.0], String::new()));
    }
}

#[test]
fn a_later_file_wins_and_a_start_value_beats_all() {
    let bench = Bench::with("mass");
    bench
        .write("a.csv", "m,2\nk,2")
        .write("b.toml", "m = 3\nk = 3");
    let both = "--parameter-file a.csv --parameter-file b.toml";
    assert_eq!(values(&bench, both).0, [3.0, 3.0]);
    assert_eq!(
        values(&bench, &format!("--start-value k=4 {both}")).0,
        [3.0, 4.0]
    );
}

#[test]
fn each_parameter_set_has_its_own_units() {
    let bench = Bench::with("mass");
    for (file, name, base) in [
        ("a.ssv", "m", "kg='1' factor='907'"),
        ("b.ssv", "k", "kg='1' s='-2' factor='5'"),
    ] {
        let units = format!("<ssv:Units><Unit name='my ton'><BaseUnit {base}/></Unit></ssv:Units>");
        let value = parameter(name, "Real value='2' unit='my ton'");
        bench.write(file, parameter_set(&value, &units));
    }
    let both = "--parameter-file a.ssv --parameter-file b.ssv";
    assert_eq!(values(&bench, both).0, [1814.0, 10.0]);
}

#[test]
fn a_parameter_set_has_arrays_and_items() {
    let bench = Bench::compiled("echo", &[]);
    bench.edit_description("name=\"list\"", "name=\"list\" unit=\"m\"");
    let parameters = [
        parameter("list", "Float64 value='1 2 3' unit='[mm]'"),
        parameter("count", "UInt64 value='3'"),
        parameter("mode", "Enumeration value='fast' name='Speed'"),
        parameter("flag", "Boolean value='1'"),
    ];
    let numbering = "<ssv:Enumerations><Enumeration name='Speed'><Item name='fast' value='1'/>\
        </Enumeration></ssv:Enumerations>";
    bench.write("p.ssv", parameter_set(&parameters.concat(), numbering));
    let run = bench.simulate(
        "model.fmu --parameter-file p.ssv --output-variable list --output-variable mode --output-variable flag",
    );
    assert_eq!(run.result.rows[0][1..], ["0.001 0.002 0.003", "3", "true"]);

    bench.write("p.csv", "matrix[2,1],7\nmode,slow");
    let run = bench.simulate(
        "model.fmu --parameter-file p.csv --output-variable matrix --output-variable mode",
    );
    assert_eq!(run.result.rows[0][1..], ["0 0 0 7 0 0", "2"]);
}

#[test]
fn a_fault_is_named_with_its_file_and_line() {
    let bench = Bench::with("mass");
    let set = parameter_set(&parameter("m", "Real value='1' unit='s'"), "");
    for (file, text, parts) in [
        ("p.ssv", set.as_str(), ["p.ssv:3", "different dimensions"]),
        ("p.ssv", "<System/>", ["p.ssv:1", "<ParameterSet>"]),
        ("p.toml", "m = 1\nkk = 2", ["p.toml:2", "did you mean"]),
        ("p.toml", "m = 20 kg", ["p.toml:1", "not valid TOML"]),
        ("p.json", "{\"m\": 1}", ["p.json", "a parameter file is"]),
        ("p.csv", "m,1\n\nk,soft", ["p.csv:3", "expected a number"]),
        ("p.csv", "m,1\nk;2\nkc,3", ["p.csv:2", "a name and a value"]),
        ("p.csv", "m,1\nx[1,2]", ["p.csv:2", "a name and a value"]),
        ("p.csv", "m,0,1", ["p.csv:1", "semicolons"]),
        ("p.csv", "name,value\nm,2,5", ["p.csv:2", "semicolons"]),
        ("p.csv", "m;1.250\nk;0,5", ["p.csv:1", "thousands"]),
        ("p.csv", "m [g],1,kg", ["p.csv:1", "two units"]),
        (
            "p.csv",
            "name,value,Einheit\nm,1,g",
            ["p.csv:1", "call it `unit`"],
        ),
        (
            "p.csv",
            "m,1\nname,value\nk,2",
            ["p.csv:2", "no variable `name`"],
        ),
        ("p.csv", "m,k\n1,2\n3,4", ["p.csv", "2 rows of values"]),
    ] {
        bench
            .write(file, text)
            .run(&format!("simulate model.fmu --parameter-file {file}"))
            .fails(2, &parts);
    }
}

#[test]
fn what_sets_nothing_draws_a_warning() {
    let bench = Bench::with("mass");
    bench
        .write("a.csv", "m,\nk,2")
        .write("b.csv", "name,value\n");
    let (found, warnings) = values(&bench, "--parameter-file a.csv --parameter-file b.csv");
    assert_eq!(found, [1.0, 2.0]);
    assert_contains(
        &warnings,
        &["a.csv:1: `m` has no value", "b.csv: it has no start values"],
    );
}

#[test]
fn no_result_overwrites_it() {
    let bench = Bench::with("mass");
    bench.write("p.csv", "m,2");
    for command in [
        "simulate model.fmu --output-file",
        "compare model.fmu --report",
    ] {
        bench
            .run(&format!("{command} ./p.csv --parameter-file p.csv"))
            .fails(2, &["would overwrite an input"]);
    }
    assert_eq!(bench.read("p.csv"), "m,2");
}
