//! Nesting, the direction of connections, signal dictionaries and tables.

use approx::assert_abs_diff_eq;

use super::*;
use crate::support::{assert_contains, pack};

#[test]
fn nested_systems_are_flattened_and_outer_bindings_win() {
    let own = connectors(&[
        ("in", "input", ""),
        ("out", "output", ""),
        ("gain", "parameter", ""),
    ]);
    let wires = [
        connection("in", "p.u", ""),
        connection("out", "p.y", ""),
        connection("gain", "p.b", ""),
    ];
    let inner = own
        + &inline(&[("gain", "value='2'"), ("p.a", "value='20'")])
        + &system(
            &[component(
                "p",
                "../poly.fmu",
                &inline(&[("a", "value='10'"), ("c", "value='1'")]),
            )],
            &wires,
        );
    let bench = bench();
    bench.write("sub/inner.ssd", ssd(&inner, ""));
    let elements = [
        format!("<System name='first'>{}</System>", inner.replace("../", "")),
        component(
            "second",
            "sub/inner.ssd",
            &inline(&[("gain", "value='3'"), ("p.c", "value='0'")]),
        ),
    ];
    let top = connectors(&[("u", "input", ""), ("y", "output", "")])
        + &inline(&[
            ("u", "value='1'"),
            ("second.p.a", "value='30'"),
            ("nothing", "value='0'"),
        ])
        + &system(
            &elements,
            &[
                connection("u", "first.in", ""),
                connection("first.out", "second.in", ""),
                connection("second.out", "y", ""),
            ],
        );
    bench.write("a.ssd", ssd(&top, "<DefaultExperiment stopTime='2'/>"));
    assert_ends_with(
        &bench,
        "a.ssd",
        &[
            ("time", 2.0),
            ("first.p.y", 23.0),
            ("outputs.y", 99.0),
            ("second.p.x", 46.0),
        ],
    );
    assert_contains(
        &bench.simulate("a.ssd").stderr,
        &["a.ssd:3", "`nothing` matches nothing"],
    );
    assert_abs_diff_eq!(
        bench
            .simulate("a.ssd --start-value inputs.u=2")
            .result
            .last("first.p.y"),
        28.0,
        epsilon = 1e-9
    );
    bench.write("ramp.csv", "time,inputs.u\n0,0\n2,4");
    assert_abs_diff_eq!(
        bench
            .simulate("a.ssd --input-file ramp.csv")
            .result
            .last("first.p.x"),
        4.0,
        epsilon = 1e-5
    );
}

#[test]
fn a_package_runs_with_its_sets_mappings_and_inner_package() {
    let bench = bench();
    let fmu = mecsyco_fmus::archive("polynomial").unwrap();
    let files = |system: String, more: Vec<(&str, Vec<u8>)>| {
        let all = [
            ("SystemStructure.ssd", ssd(&system, "").into()),
            ("resources/my model.fmu", fmu.clone()),
        ]
        .into_iter()
        .chain(more);
        pack(
            &all.map(|(name, content)| (name.to_owned(), content))
                .collect(),
        )
    };
    let inner = files(
        system(&[component("p", "resources/my%20model.fmu", "")], &[]),
        vec![("resources/own.ssv", set(&[("p.a", "value='5'")]).into())],
    );
    let mapping = "<ParameterMapping version='1.0'><MappingEntry source='x.level' target='p.a'><LinearTransformation factor='2' offset='1'/></MappingEntry></ParameterMapping>";
    let bindings = "<ParameterBindings><ParameterBinding source='resources/a.ssv' prefix='x.'><ParameterMapping source='resources/a.ssm'/></ParameterBinding>\
        <ParameterBinding source='resources/b.ssv' prefix='q.'/></ParameterBindings>";
    let own = "<ParameterBindings><ParameterBinding source='resources/own.ssv' sourceBase='component'/></ParameterBindings>";
    let elements = [
        component("p", "resources/my%20model.fmu", ""),
        component("q", "../poly.fmu", ""),
        component("box", "resources/inner.ssp", own),
    ];
    let more = vec![
        (
            "resources/a.ssv",
            set(&[("level", "value='3'"), ("p.w", "value='100'")]).into(),
        ),
        ("resources/a.ssm", mapping.into()),
        ("resources/b.ssv", set(&[("a", "value='4'")]).into()),
        ("resources/inner.ssp", inner),
    ];
    bench.write(
        "a.ssp",
        files(bindings.to_owned() + &system(&elements, &[]), more),
    );
    assert_ends_with(
        &bench,
        "a.ssp",
        &[("p.y", 7.0), ("q.y", 4.0), ("box.p.y", 5.0)],
    );
    assert_eq!(
        bench
            .write("b.toml", "extends = 'a.ssp'\nstart_values.q.a = 9")
            .simulate("b.toml")
            .result
            .last("q.y"),
        9.0
    );
    assert_contains(&bench.run("info a.ssp").succeeds().stdout, &["box.p"]);
}

#[test]
fn a_system_is_used_again_by_its_id() {
    let inner = system(
        &[echo(
            "e",
            &inline(&[("p", "value='2'"), ("u", "value='1'")]),
        )],
        &[],
    );
    let bench = with_echo();
    let library = system(
        &[format!(
            "<System name='unused' id='part'>{}</System>",
            inner.replace("'2'", "'4'")
        )],
        &[],
    );
    bench.write("library.ssd", ssd(&library, ""));
    let elements = [
        component("before", "#part", &inline(&[("e.u", "value='5'")])),
        format!("<System name='original' id='part'>{inner}</System>"),
        component("far", "library.ssd#part", ""),
    ];
    bench.write("a.ssd", ssd(&system(&elements, &[]), ""));
    assert_gives(
        &bench,
        &[
            ("before.e.p", "2"),
            ("before.e.u", "5"),
            ("original.e.u", "1"),
            ("far.e.p", "4"),
        ],
    );
}

#[test]
fn a_name_with_two_meanings_binds_both_and_links_the_right_one() {
    let bench = with_echo();
    let inner = inline(&[("C.u", "value='7'")]) + &system(&[echo("C", "")], &[]);
    let wire =
        "<Connection startElement='B.C' startConnector='y' endElement='end' endConnector='u'/>"
            .to_owned();
    let elements = [
        echo("B.C", &inline(&[("u", "value='1'")])),
        subsystem("B", &inner),
        echo("end", ""),
    ];
    bench.write(
        "a.ssd",
        ssd(
            &(inline(&[("B.C.p", "value='3'")]) + &system(&elements, &[wire])),
            "",
        ),
    );
    let run = assert_cells(
        &bench,
        "a.ssd",
        &[
            ("B.C.p", "3"),
            ("B.C_.p", "3"),
            ("B.C_.u", "7"),
            ("end.u", "1"),
        ],
    );
    assert_contains(&run.stderr, &["`B.C` has two meanings", "`B.C_`"]);

    // Here `B.C.u` is a variable of `B`, and also `u` of the component `B.C`.
    bench.compile_as(
        "dotted.fmu",
        "echo",
        &ECHO.replace("name=\"u\"", "name=\"C.u\""),
        &[],
    );
    let elements = [
        component("B", "dotted.fmu", ""),
        echo("B.C", ""),
        echo("source", &inline(&[("u", "value='1'")])),
    ];
    bench.write(
        "a.ssd",
        ssd(
            &system(&elements, &[connection("source.y", "B.C.u", "")]),
            "",
        ),
    );
    assert_cells(&bench, "a.ssd", &[("B.C.u", "1"), ("B.C_.u", "0")]);
}

#[test]
fn unspecified_connectors_pass_values_whichever_way_their_connections_are_written() {
    let bench = with_echo();
    let own = connectors(&[("in", "unspecified", ""), ("out", "unspecified", "")]);
    let ends = [
        ["in", "e.u"],
        ["e.y", "out"],
        ["in", "inner.in"],
        ["inner.out", "out"],
        ["in", "middle.in"],
        ["middle.out", "out"],
    ];
    // Each bit turns one connection round. Those at the FMU are told by its variables in any case.
    for turned in (0..64).step_by(4).chain([63]) {
        let wires: Vec<_> = (0..6)
            .map(|place| {
                let first = (turned >> place) & 1;
                connection(
                    ends[place][first],
                    ends[place][1 - first],
                    "><ssc:LinearTransformation factor='2'/>",
                )
            })
            .collect();
        let inner = subsystem(
            "inner",
            &(own.clone() + &system(&[echo("e", "")], &wires[..2])),
        );
        let middle = subsystem("middle", &(own.clone() + &system(&[inner], &wires[2..4])));
        bench.write(
            "a.ssd",
            ssd(
                &(own.clone() + &inline(&[("in", "value='1'")]) + &system(&[middle], &wires[4..])),
                "",
            ),
        );
        assert_cells(
            &bench,
            "a.ssd",
            &[("middle.inner.e.u", "8"), ("outputs.out", "64")],
        );
    }
}

fn reference(name: &str, kind: &str) -> String {
    let own = connectors(&[("height", kind, "")]);
    format!(
        "<SignalDictionaryReference name='{name}' dictionary='bus'>{own}</SignalDictionaryReference>"
    )
}

#[test]
fn a_signal_dictionary_carries_values_between_levels_in_its_own_units() {
    let bench = with_echo();
    let entries = "<SignalDictionary version='1.0'><DictionaryEntry name='height'><Real unit='hand'/></DictionaryEntry>\
        <Units><Unit name='hand'><BaseUnit m='1' factor='0.125'/></Unit></Units></SignalDictionary>";
    bench.write("bus.ssb", entries);
    let from_file =
        "<SignalDictionaries><SignalDictionary name='bus' source='bus.ssb'/></SignalDictionaries>";
    let own = format!(
        "<SignalDictionaries><SignalDictionary name='bus'>{entries}</SignalDictionary></SignalDictionaries>"
    );
    let write = |[writes, reads]: [&str; 2], inner_dictionary: &str, more: &[String]| {
        let reader = system(
            &[reference("r", reads), echo("e", "")],
            &[connection("e.length", "r.height", "")],
        );
        let writer = system(
            &[
                reference("w", writes),
                echo("e", &inline(&[("u", "value='1'")])),
            ],
            &[connection("e.y", "w.height", "")],
        );
        let mut elements = vec![
            subsystem("reader", &(reader + inner_dictionary)),
            subsystem("writer", &writer),
        ];
        elements.extend(more.iter().map(|name| subsystem(name, &writer)));
        bench.write("a.ssd", ssd(&(system(&elements, &[]) + from_file), ""));
    };
    for kinds in [
        ["input", "output"],
        ["inout", "inout"],
        ["input", "inout"],
        ["inout", "output"],
    ] {
        write(kinds, "", &[]);
        assert_gives(&bench, &[("reader.e.length", "0.125")]);
    }
    // The nearest dictionary of that name counts.
    write(["inout", "inout"], &own, &[]);
    assert_contains(
        &assert_cells(&bench, "a.ssd", &[("reader.e.length", "0")]).stderr,
        &["nothing writes `height`"],
    );
    write(["inout", "output"], "", &["second".into()]);
    bench
        .run("plan a.ssd")
        .fails(2, &["a.ssd:", "height` has two sources"]);
    bench.write("bus.ssb", entries.replace("'height'", "'heigth'"));
    bench
        .run("plan a.ssd")
        .fails(2, &["`bus` has no entry `height`; did you mean `heigth`?"]);
}

#[test]
fn a_table_is_a_component() {
    let bench = with_echo();
    let rows = "time,x,gear\n0,0,1\n0.5,2,1\n2,2,2\n";
    let own = typed_connectors(&[
        ("x", "output", "<ssc:Real unit='km'/>"),
        ("gear", "output", "<ssc:Integer/>"),
    ]);
    let wires = [
        connection("e.length", "t.x", ""),
        connection("t.gear", "e.number", &mapping("Integer", &[("1", "10")])),
        connection("t.x", "x", ""),
    ];
    let text = |attribute: &str| {
        let table = component("t", "resources/t.csv", &own)
            .replace("source=", &format!("{attribute} source="));
        ssd(
            &(connectors(&[("x", "output", "")]) + &system(&[table, echo("e", "")], &wires)),
            "",
        )
    };
    let expected = [("e.length", "2000"), ("e.number", "10"), ("outputs.x", "2")];
    for attribute in [
        "type='application/table'",
        "type='text/csv; charset=utf-8'",
        "",
    ] {
        bench
            .write("resources/t.csv", rows)
            .write("a.ssd", text(attribute));
        assert_gives(&bench, &expected);
    }
    let fmu = std::fs::read(bench.path("echo.fmu")).unwrap();
    let files = [
        ("SystemStructure.ssd", text("").into()),
        ("resources/t.csv", rows.into()),
        ("echo.fmu", fmu),
    ];
    bench.write(
        "a.ssp",
        pack(
            &files
                .map(|(name, content)| (name.to_owned(), content))
                .into(),
        ),
    );
    assert_cells(&bench, "a.ssp", &expected);
    // The unit in a heading is converted to that of the connector.
    bench.write("resources/t.csv", "time,x [m],gear\n0,500,1\n2,500,1\n");
    assert_gives(&bench, &[("e.length", "500"), ("outputs.x", "0.5")]);
    bench.write("resources/t.csv", rows.replace("gear", "speed"));
    bench
        .run("plan a.ssd")
        .fails(2, &["a.ssd:", "no column `gear`"]);
}
