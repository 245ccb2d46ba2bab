//! Bindings, and the connectors through which a user sets parameters.

use super::*;
use crate::support::assert_contains;

#[test]
fn along_a_connection_the_outermost_value_wins() {
    let bench = bench();
    let own = connectors(&[("level", "parameter", "")]);
    let inner = own.clone()
        + &inline(&[("level", "value='7'")])
        + &system(
            &[component("p", "poly.fmu", &inline(&[("a", "value='1'")]))],
            &[connection("level", "p.a", "")],
        );
    let rest = system(
        &[format!("<System name='sub'>{inner}</System>")],
        &[connection("level", "sub.level", "")],
    );
    for (name, expected) in [
        ("nothing", 7.0),
        ("level", 9.0),
        ("sub.level", 9.0),
        ("sub.p.a", 9.0),
    ] {
        bench.write(
            "a.ssd",
            ssd(&(own.clone() + &inline(&[(name, "value='9'")]) + &rest), ""),
        );
        assert_ends_with(&bench, "a.ssd", &[("sub.p.y", expected)]);
    }
    let entry = "</ParameterValues><ParameterMapping><ParameterMapping><MappingEntry source='levle' target='level'/></ParameterMapping></ParameterMapping>";
    bench.write(
        "a.ssd",
        ssd(
            &(own
                + &inline(&[("level", "value='9'")]).replace("</ParameterValues>", entry)
                + &rest),
            "",
        ),
    );
    assert_contains(
        &bench.simulate("a.ssd").stderr,
        &["a.ssd:3", "no parameter `levle`"],
    );
}

#[test]
fn the_outer_binding_wins_under_any_name_of_a_variable() {
    let bench = with_echo();
    for [outer, inner] in [["p", "also_p"], ["also_p", "p"]] {
        let own = inline(&[(inner, "value='1'")]);
        let top =
            inline(&[(&format!("e.{outer}"), "value='9'")]) + &system(&[echo("e", &own)], &[]);
        assert_gives(bench.write("a.ssd", ssd(&top, "")), &[("e.p", "9")]);
        assert_cells(
            &bench,
            &format!("a.ssd --start-value e.{inner}=4"),
            &[("e.p", "4")],
        );
        // At one level the later wins.
        let both = own + &inline(&[(outer, "value='2'")]);
        assert_gives(
            bench.write("a.ssd", ssd(&system(&[echo("e", &both)], &[]), "")),
            &[("e.p", "2")],
        );
    }
}

#[test]
fn a_parameter_of_a_system_is_set_through_its_connector() {
    let bench = with_echo();
    let own = connectors(&[("size", "parameter", "unit='km'")]);
    let doubled = "><ssc:LinearTransformation factor='2' offset='1'/>";
    let inner = own.clone() + &system(&[echo("e", "")], &[connection("size", "e.width", doubled)]);
    let wires = [
        connection("size", "sub.size", ""),
        connection("size", "e.knob", ""),
        connection("size", "e.u", ""),
    ];
    let top = own
        + &inline(&[("size", "value='3'")])
        + &system(&[subsystem("sub", &inner), echo("e", "")], &wires);
    bench.write("a.ssd", ssd(&top, ""));
    let expect = |arguments: &str, width: &str, knob: &str| {
        assert_cells(
            &bench,
            arguments,
            &[("sub.e.width", width), ("e.knob", knob), ("e.u", knob)],
        );
    };
    expect("a.ssd", "6001", "3");
    expect("a.ssd --start-value inputs.size=8", "16001", "8");
    expect("a.ssd --start-value size=8", "16001", "8");
    expect("a.ssd --start-value sub.size=8", "16001", "3");
    // The later start value wins.
    expect(
        "a.ssd --start-value inputs.size=8 --start-value sub.e.width=5",
        "5",
        "8",
    );
    expect(
        "a.ssd --start-value sub.e.width=5 --start-value inputs.size=8",
        "16001",
        "8",
    );
    bench.write("b.toml", "extends = 'a.ssd'\nstart_values.inputs.size = 4");
    bench
        .run("plan b.toml --write-scenario out/b.toml")
        .succeeds();
    expect("out/b.toml", "8001", "4");
    bench.write(
        "c.toml",
        "models.part = { scenario = 'a.ssd', count = 2 }\nstart_values.'part2.inputs.size' = 1",
    );
    assert_cells(
        &bench,
        "c.toml",
        &[("part1.sub.e.width", "6001"), ("part2.sub.e.width", "2001")],
    );
    bench
        .run("simulate a.ssd --start-value inputs.szie=1")
        .fails(2, &["did you mean `inputs.size`?"]);
    bench
        .run("simulate a.ssd --start-value inputs.size=big")
        .fails(2, &["expected a number, found `big`"]);
}

#[test]
fn an_input_of_the_system_also_sets_the_fixed_parameters_that_it_feeds() {
    let bench = with_echo();
    let wires = [connection("in", "e.p", ""), connection("in", "e.u", "")];
    let top = connectors(&[("in", "input", "")])
        + &inline(&[("in", "value='3'")])
        + &system(&[echo("e", "")], &wires);
    assert_gives(
        bench.write("a.ssd", ssd(&top, "")),
        &[("e.p", "3"), ("e.u", "3")],
    );
    bench.write("b.toml", "extends = 'a.ssd'\nmodels.inputs.in = 8");
    for arguments in [
        "a.ssd --start-value inputs.in=8",
        "a.ssd --start-value in=8",
        "b.toml",
    ] {
        assert_cells(&bench, arguments, &[("e.p", "8"), ("e.u", "8")]);
    }
    bench.write("in.csv", "time,inputs.in\n0,5\n1,5\n");
    let run = assert_cells(
        &bench,
        "a.ssd --input-file in.csv",
        &[("e.p", "3"), ("e.u", "5")],
    );
    assert_contains(&run.stderr, &["also feeds `e.p`, which is fixed"]);
}

#[test]
fn calculated_parameters_feed_the_parameters_of_other_components() {
    let bench = with_echo();
    let doubled = "><ssc:LinearTransformation factor='2'/>";
    // Against the order of the elements, and of the connections.
    let wires = [
        connection("b.p_calculated", "c.p", doubled),
        connection("a.p_calculated", "b.p", doubled),
        connection("a.knob_calculated", "b.width", ""),
        connection(
            "a.mode_calculated",
            "b.mode",
            &mapping("Enumeration", &[("off", "fast")]),
        ),
        connection("a.three", "c.count", ""),
    ];
    let elements = [
        echo("c", ""),
        echo("b", ""),
        echo("a", &inline(&[("p", "value='7'"), ("knob", "value='5'")])),
    ];
    bench.write("a.ssd", ssd(&system(&elements, &wires), ""));
    assert_gives(
        &bench,
        &[
            ("b.p", "14"),
            ("c.p", "28"),
            ("b.width", "5"),
            ("b.mode", "3"),
            ("c.list_out", "0 0 0"),
        ],
    );
    assert_cells(&bench, "a.ssd --start-value a.p=1", &[("c.p", "4")]);
}

#[test]
fn a_constant_sizes_an_array_and_a_tuned_value_cannot_feed_a_fixed_parameter() {
    let bench = with_echo();
    let write = |wire: String| {
        bench.write(
            "a.ssd",
            ssd(&system(&[echo("b", ""), echo("a", "")], &[wire]), ""),
        )
    };
    assert_gives(
        write(connection("a.three", "b.count", "")),
        &[("b.list_out", "0 0 0")],
    );
    write(connection("a.knob_calculated", "b.width", ""))
        .run("plan a.ssd")
        .succeeds();
    bench.write("knob.csv", "time,a.knob\n0,1\n1,2\n");
    let run = bench.run("simulate a.ssd --input-file knob.csv");
    run.fails(
        2,
        &[
            "a.ssd:",
            "`b.width` is not an input but a fixed parameter",
            "`a.knob_calculated` can change",
        ],
    );
}

#[test]
fn many_warnings_of_one_kind_hide_no_other() {
    let bench = with_echo();
    let names: Vec<_> = (0..200).map(|number| format!("spare{number}")).collect();
    let mut values: Vec<_> = names
        .iter()
        .map(|name| (name.as_str(), "value='1'"))
        .collect();
    values.extend([
        ("e.width", "value='1' unit='furlong'"),
        ("e.p_calculated", "value='1'"),
    ]);
    bench.write(
        "a.ssd",
        ssd(&(inline(&values) + &system(&[echo("e", "")], &[])), ""),
    );
    let stderr = bench.run("simulate a.ssd --quantum 1").succeeds().stderr;
    assert_contains(
        &stderr,
        &[
            "`spare0` matches nothing",
            "(and 190 more like it)",
            "`furlong`",
            "`quantum` has no effect",
        ],
    );
    assert_contains(&stderr, &["the value for `e.p_calculated` is ignored"]);
    assert_eq!(stderr.matches("warning:").count(), 13, "{stderr}");
}

#[test]
fn many_faults_of_one_kind_in_a_description_hide_no_other() {
    let description = ECHO
        .replace("<Float64 ", "<Float64 nominal='large' ")
        .replace(
            "causality=\"output\"/>\n  </",
            "causality=\"output\" start='never'/></",
        );
    let bench = Bench::new();
    let stderr = bench
        .compile_as("echo.fmu", "echo", &description, &[])
        .simulate("echo.fmu")
        .stderr;
    assert_contains(
        &stderr,
        &[
            "ignored nominal",
            "more faults",
            "ignored the start of `clock`",
        ],
    );
}

#[test]
fn a_parameter_file_needs_no_declaration_of_its_prefixes() {
    let bench = with_echo();
    let binding = "<ParameterBindings><ParameterBinding source='p.ssv'/></ParameterBindings>";
    bench.write("a.ssd", ssd(&system(&[echo("e", binding)], &[]), ""));
    for start in [
        "",
        "<?xml version='1.0'?>\n<!-- There is no xmlns <here> -->",
    ] {
        let parameter =
            "<ssv:Parameter name='p'><ssc:Real xmlns:other='x' value='4'/></ssv:Parameter>";
        bench.write(
            "p.ssv",
            format!(
                "{start}<ssv:ParameterSet><ssv:Parameters>{parameter}</ssv:Parameters></ssv:ParameterSet>"
            ),
        );
        assert_cells(&bench, "a.ssd", &[("e.p", "4")]);
    }
}
