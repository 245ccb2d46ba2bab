//! Enumerations and mappings. The FMU's items are `off`, `slow` and `fast`, from 1.

use super::*;

#[test]
fn mappings_replace_booleans_and_integers() {
    let three = "<ParameterBindings><ParameterBinding><ParameterValues><ParameterSet><Parameters><Parameter name='integer_in'><Int32 value='3'/></Parameter></Parameters></ParameterSet></ParameterValues></ParameterBinding></ParameterBindings>";
    let wires = [
        connection(
            "a.integer_out",
            "b.integer_in",
            &mapping("Integer", &[("3", "40")]),
        ),
        connection(
            "a.boolean_out",
            "b.boolean_in",
            &mapping("Boolean", &[("0", "true")]),
        ),
    ];
    let bench = bench();
    bench.write(
        "a.ssd",
        ssd(
            &system(
                &[
                    component("a", "types.fmu", three),
                    component("b", "types.fmu", ""),
                ],
                &wires,
            ),
            "",
        ),
    );
    assert_ends_with(
        &bench,
        "a.ssd",
        &[("a.integer_out", 3.0), ("b.integer_out", 40.0)],
    );
    assert_eq!(
        ["a", "b"]
            .map(|model| bench.csv("out.csv").texts(&format!("{model}.boolean_out"))[0].to_owned()),
        ["false", "true"]
    );
}

/// The same items as the FMU's, with other numbers.
const ITEMS: &str = "<Enumerations><ssc:Enumeration name='Own'><ssc:Item name='fast' value='10'/>\
    <ssc:Item name='slow' value='20'/><ssc:Item name='off' value='30'/></ssc:Enumeration></Enumerations>";
const OWN: &str = "<ssc:Enumeration name='Own'/>";

#[test]
fn a_bound_item_goes_by_its_name_until_an_integer_mapping_takes_its_number() {
    let bench = with_echo();
    let fast = "<Enumeration value='fast' name='Own'/>";
    let by_name = mapping("Enumeration", &[("fast", "slow")]);
    for (value, transformation, target, expected) in [
        (fast, ">".to_owned(), "mode", "3"),
        (fast, ">".to_owned(), "number", "10"),
        (fast, by_name.clone(), "mode", "2"),
        (fast, by_name.clone(), "number", "20"),
        (
            fast,
            mapping("Integer", &[("10", "1"), ("3", "2")]),
            "mode",
            "1",
        ),
        // Without a definition in the set, the variable's counts.
        (
            "<Enumeration value='fast'/>",
            mapping("Integer", &[("10", "1"), ("3", "2")]),
            "mode",
            "2",
        ),
        ("<Integer value='3'/>", by_name, "mode", "2"),
        (
            "<Integer value='7'/>",
            mapping("Integer", &[("7", "3")]),
            "mode",
            "3",
        ),
    ] {
        let entry =
            format!("<MappingEntry source='x' target='{target}'{transformation}</MappingEntry>");
        let rest = format!(
            "{ITEMS}</ParameterSet></ParameterValues><ParameterMapping><ParameterMapping>{entry}</ParameterMapping></ParameterMapping>"
        );
        let binding =
            typed_inline(&[("x", value)]).replace("</ParameterSet></ParameterValues>", &rest);
        bench.write("a.ssd", ssd(&system(&[echo("e", &binding)], &[]), ""));
        assert_gives(&bench, &[(&format!("e.{target}"), expected)]);
    }
    let binding = typed_inline(&[("mode", "<Enumeration value='reverse'/>")]);
    bench.write("a.ssd", ssd(&system(&[echo("e", &binding)], &[]), ""));
    bench.run("plan a.ssd").fails(
        2,
        &[
            "a.ssd:3",
            "`e.mode`",
            "`reverse` has no counterpart among off (1)",
        ],
    );
}

#[test]
fn the_top_system_has_the_numbers_of_its_own_enumerations() {
    let bench = with_echo();
    let wires = [
        connection("in", "e.mode_in", ""),
        connection("in", "e.mode", ""),
        connection("e.mode_out", "same", ""),
        connection(
            "e.mode_out",
            "mapped",
            &mapping("Enumeration", &[("fast", "off")]),
        ),
    ];
    // A connector with no type has the FMU's enumeration.
    for (declared, [off, slow, fast]) in [(OWN, ["30", "20", "10"]), ("", ["1", "2", "3"])] {
        let own = typed_connectors(&[
            ("in", "input", declared),
            ("same", "output", declared),
            ("mapped", "output", declared),
        ]);
        let rest = system(&[echo("e", "")], &wires);
        // Until the input has a value, the FMU keeps its own.
        bench.write("a.ssd", ssd(&format!("{own}{rest}"), ITEMS));
        assert_gives(
            &bench,
            &[
                ("e.mode_in", "2"),
                ("e.mode", "1"),
                ("outputs.mapped", slow),
            ],
        );

        let value = typed_inline(&[("in", "<Enumeration value='fast'/>")]);
        bench.write("a.ssd", ssd(&format!("{own}{value}{rest}"), ITEMS));
        assert_gives(
            &bench,
            &[
                ("e.mode_in", "3"),
                ("e.mode", "3"),
                ("outputs.same", fast),
                ("outputs.mapped", off),
            ],
        );
        for word in ["slow", slow] {
            let arguments = format!("a.ssd --start-value inputs.in={word}");
            assert_cells(
                &bench,
                &arguments,
                &[("inputs.in", slow), ("e.mode_in", "2"), ("e.mode", "2")],
            );
        }
    }
}

#[test]
fn between_two_fmus_items_match_by_name_unless_integers_are_mapped() {
    let bench = with_echo();
    let turned = ECHO
        .replace("\"off\"", "\"swap\"")
        .replace("\"fast\"", "\"off\"")
        .replace("\"swap\"", "\"fast\"");
    bench.compile_as("turned.fmu", "echo", &turned, &[]);
    bench.compile_as(
        "other.fmu",
        "echo",
        &ECHO.replace("\"fast\"", "\"rapid\""),
        &[],
    );
    let write = |file: &str, rest: &str| {
        let elements = [
            echo(
                "a",
                &typed_inline(&[("mode_in", "<Enumeration value='fast'/>")]),
            ),
            component("b", file, ""),
        ];
        bench.write(
            "a.ssd",
            ssd(
                &system(&elements, &[connection("a.mode_out", "b.mode_in", rest)]),
                "",
            ),
        )
    };
    assert_gives(write("turned.fmu", ""), &[("b.mode_in", "1")]);
    assert_gives(
        write("turned.fmu", &mapping("Integer", &[("1", "2")])),
        &[("b.mode_in", "3")],
    );
    assert_gives(
        write("other.fmu", &mapping("Enumeration", &[("fast", "rapid")])),
        &[("b.mode_in", "3")],
    );
    write("other.fmu", "")
        .run("plan a.ssd")
        .fails(2, &["a.ssd:4", "`fast` has no counterpart"]);
    write("echo.fmu", &mapping("Integer", &[("3", "9")]))
        .run("plan a.ssd")
        .fails(2, &["`9` has no counterpart"]);
}

#[test]
fn a_mapped_input_that_has_no_value_leaves_its_receiver_as_it_is() {
    let bench = with_echo();
    let wire = connection(
        "on",
        "e.flag",
        &mapping("Boolean", &[("true", "false"), ("false", "true")]),
    );
    let top =
        typed_connectors(&[("on", "input", "<ssc:Boolean/>")]) + &system(&[echo("e", "")], &[wire]);
    assert_gives(bench.write("a.ssd", ssd(&top, "")), &[("e.flag", "false")]);
    assert_cells(
        &bench,
        "a.ssd --start-value inputs.on=0",
        &[("e.flag", "true")],
    );
}
