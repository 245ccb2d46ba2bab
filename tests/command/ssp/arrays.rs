//! Connections with indices, which count from 0, and arrays at the top system.

use super::*;
use crate::support::assert_contains;

fn source() -> String {
    echo(
        "a",
        &inline(&[
            ("u", "value='1'"),
            ("vector", "value='1 2 3'"),
            ("matrix", "value='11 12 13 21 22 23'"),
        ]),
    )
}

#[test]
fn indices_pick_single_elements_at_either_end() {
    let bench = with_echo();
    let wires = [
        connection("a.matrix_out", "b.u", "startIndices='1 0'"),
        connection("a.y", "b.matrix", "endIndices='0 2'"),
        connection(
            "a.vector_out",
            "b.vector",
            "startIndices='0' endIndices='2'",
        ),
        connection(
            "b.vector",
            "a.vector_out",
            "startIndices='0' endIndices='1'><ssc:LinearTransformation factor='10'/>",
        ),
    ];
    let elements = [source(), echo("b", &inline(&[("vector", "value='7 8 9'")]))];
    bench.write("a.ssd", ssd(&system(&elements, &wires), ""));
    assert_gives(
        &bench,
        &[
            ("b.u", "21"),
            ("b.matrix", "0 0 1 0 0 0"),
            ("b.vector", "20 8 1"),
        ],
    );

    for (wire, part) in [
        (
            connection("a.vector_out", "b.length", "startIndices='3'"),
            "sizes are [3], and indices count from 0",
        ),
        (
            connection("a.matrix_out", "b.length", "startIndices='1'"),
            "`a.matrix_out` has no element [1]",
        ),
        (
            connection("a.y", "b.vector", "endIndices='2'"),
            "`b.vector` has two sources",
        ),
        (
            connection("a.vector_out", "b.vector", ""),
            "`b.vector` has two sources",
        ),
    ] {
        bench.write(
            "a.ssd",
            ssd(&system(&elements, &[wires.concat(), wire]), ""),
        );
        bench.run("plan a.ssd").fails(2, &["a.ssd:4", part]);
    }
}

#[test]
fn elements_are_followed_through_the_arrays_of_systems() {
    let bench = with_echo();
    let own = typed_connectors(&[("in", "input", "<ssc:Real/><ssc:Dimension size='3'/>")]);
    let wires = [
        connection("in", "e.vector", ""),
        connection("in", "e.u", "startIndices='2'"),
        connection("in", "e.length", "startIndices='1'"),
    ];
    let inner = own + &inline(&[("in", "value='4 5 6'")]) + &system(&[echo("e", "")], &wires);
    let elements = [
        source(),
        subsystem("whole", &inner),
        subsystem("gathered", &inner),
    ];
    let wires = [
        connection("a.vector_out", "whole.in", ""),
        connection(
            "a.matrix_out",
            "gathered.in",
            "startIndices='1 2' endIndices='0'",
        ),
        connection("a.y", "gathered.in", "endIndices='2'"),
    ];
    bench.write("a.ssd", ssd(&system(&elements, &wires), ""));
    assert_gives(&bench, &[("whole.e.vector", "1 2 3"), ("whole.e.u", "3")]);
    assert_gives(
        &bench,
        &[
            ("gathered.e.vector", "23 5 1"),
            ("gathered.e.u", "1"),
            ("gathered.e.length", "5"),
        ],
    );
}

#[test]
fn an_array_of_the_top_system_has_a_port_for_each_element() {
    let bench = with_echo();
    let array = "<ssc:Real/><ssc:Dimension size='2'/><ssc:Dimension size='3'/>";
    let own = typed_connectors(&[("in", "input", array), ("out", "output", array)]);
    let wires = [
        connection("in", "e.matrix", ""),
        connection("e.matrix_out", "out", ""),
    ];
    let top = own + &inline(&[("in", "value='1 2 3 4 5 6'")]) + &system(&[echo("e", "")], &wires);
    assert_gives(
        bench.write("a.ssd", ssd(&top, "")),
        &[("e.matrix", "1 2 3 4 5 6"), ("outputs.out[2,1]", "4")],
    );
    assert_cells(
        &bench,
        "a.ssd --start-value 'inputs.in=6 5 4 3 2 1'",
        &[("e.matrix", "6 5 4 3 2 1")],
    );
    assert_cells(
        &bench,
        "a.ssd --start-value inputs.in[1,3]=9",
        &[("e.matrix", "1 2 9 4 5 6")],
    );
    bench
        .run("simulate a.ssd --start-value 'inputs.in=1 2'")
        .fails(2, &["`inputs.in` has 6 elements, not 2"]);
}

#[test]
fn parameters_of_the_system_size_and_fill_an_array_of_parameters() {
    let bench = with_echo();
    let own = typed_connectors(&[
        ("n", "structuralParameter", "<ssc:UInt64/>"),
        ("last", "parameter", "<ssc:Real/>"),
    ]);
    let values = typed_inline(&[
        ("n", "<UInt64 value='3'/>"),
        ("a.list", "<Real value='1 2 3'/>"),
        ("last", "<Real value='30'/>"),
    ]);
    let wires = [
        connection("n", "a.count", ""),
        connection("last", "a.list", "endIndices='2'"),
        connection("a.list_out", "b.u", "startIndices='2'"),
    ];
    bench.write(
        "a.ssd",
        ssd(
            &(own + &values + &system(&[echo("a", ""), echo("b", "")], &wires)),
            "",
        ),
    );
    // With no index of 0, its author may have counted from 1.
    let run = assert_cells(&bench, "a.ssd", &[("a.list_out", "1 2 30"), ("b.u", "30")]);
    assert_contains(&run.stderr, &["a.ssd:4: indices count from 0"]);
    assert_cells(
        &bench,
        "a.ssd --start-value inputs.last=8",
        &[("a.list_out", "1 2 8")],
    );
    assert_cells(
        &bench,
        "a.ssd --start-value inputs.n=4 --start-value 'a.list=4 3 2 1'",
        &[("a.list_out", "4 3 2 1")],
    );
}
