//! Units along connections. They are converted before the transformation of each.

use approx::abs_diff_eq;
use proptest::prelude::*;
use proptest::test_runner::{RngAlgorithm, TestRng};

use super::*;
use crate::support::assert_contains;

#[test]
fn units_are_converted_before_a_linear_transformation() {
    let units = "<Units><Unit name='hand'><BaseUnit m='1' factor='0.1'/></Unit></Units>";
    let write = |unit: &str, rest: &str| {
        let elements = [
            component(
                "m",
                "mass.fmu",
                &inline(&[
                    ("s", "value='5' unit='hand'"),
                    ("k", "value='0'"),
                    ("kc", "value='0'"),
                ]),
            ),
            component(
                "p",
                "poly.fmu",
                &connectors(&[("w", "input", &format!("unit='{unit}'"))]),
            ),
        ];
        let bench = bench();
        bench.write(
            "a.ssd",
            ssd(&system(&elements, &[connection("m.x", "p.w", rest)]), units),
        );
        bench
    };
    let linear = "><ssc:LinearTransformation factor='2' offset='1'/>";
    assert_ends_with(
        &write("mm", linear),
        "a.ssd",
        &[("m.x", 0.5), ("p.y", 1001.0)],
    );
    assert_ends_with(
        &write("kg", &format!("suppressUnitConversion='true'{linear}")),
        "a.ssd",
        &[("p.y", 2.0)],
    );
    write("kg", "")
        .run("plan a.ssd")
        .fails(2, &["a.ssd:4", "m and kg have different dimensions"]);
}

const PLUS_ONE: &str = "><ssc:LinearTransformation offset='1'/>";

/// A component whose output `y` is 5 km.
fn five_kilometres() -> String {
    echo(
        "a",
        &(connectors(&[("y", "output", "unit='km'")]) + &inline(&[("u", "value='5'")])),
    )
}

#[test]
fn a_connector_without_a_unit_has_that_of_what_is_inside_its_system() {
    let bench = with_echo();
    let write = |inner_rest: &str| {
        let own = connectors(&[("in", "input", ""), ("out", "output", "")]);
        let wires = [
            connection("in", "e.length", inner_rest),
            connection("a.y", "out", PLUS_ONE),
        ];
        let inner = own.clone() + &system(&[echo("e", ""), five_kilometres()], &wires);
        let wires = [
            connection("in", "inner.in", ""),
            connection("inner.out", "out", ""),
        ];
        let outer = own + &system(&[subsystem("inner", &inner)], &wires);
        let wires = [
            connection("a.y", "outer.in", PLUS_ONE),
            connection("outer.out", "e.length", ""),
        ];
        bench.write(
            "a.ssd",
            ssd(
                &system(
                    &[five_kilometres(), subsystem("outer", &outer), echo("e", "")],
                    &wires,
                ),
                "",
            ),
        );
    };
    // One metre is added on the way in, and one kilometre on the way out.
    write("");
    assert_gives(
        &bench,
        &[("outer.inner.e.length", "5001"), ("e.length", "6000")],
    );
    write("suppressUnitConversion='true'");
    assert_gives(&bench, &[("outer.inner.e.length", "6")]);
}

#[test]
fn a_value_with_a_unit_is_converted_through_a_top_connector_that_has_none() {
    let bench = with_echo();
    let own = connectors(&[("in", "input", ""), ("size", "parameter", "")]);
    let values = inline(&[
        ("in", "value='2' unit='km'"),
        ("size", "value='3' unit='[km]'"),
    ]);
    let mut wires = vec![
        connection("in", "e.length", ""),
        connection("size", "e.width", ""),
    ];
    let elements = [echo("e", &connectors(&[("u", "input", "unit='mm'")]))];
    bench.write(
        "a.ssd",
        ssd(&format!("{own}{values}{}", system(&elements, &wires)), ""),
    );
    assert_gives(&bench, &[("e.length", "2000"), ("e.width", "3000")]);

    wires.push(connection("in", "e.u", ""));
    bench.write(
        "a.ssd",
        ssd(&format!("{own}{values}{}", system(&elements, &wires)), ""),
    );
    assert_contains(
        &bench.simulate("a.ssd").stderr,
        &["`in` has no unit", "`m` for one receiver", "`mm`"],
    );
}

#[test]
fn a_component_that_is_a_system_has_the_units_of_its_own_connectors() {
    let bench = with_echo();
    // The component says metres. Its system says nothing, or millimetres.
    for (inner_unit, inside) in [("", 5001.0), ("unit='mm'", 5_001_000.0)] {
        let own = connectors(&[("in", "input", inner_unit), ("out", "output", inner_unit)]);
        let inner = own
            + &system(
                &[echo("e", "")],
                &[connection("in", "e.u", ""), connection("e.y", "out", "")],
            );
        bench.write("sub.ssd", ssd(&inner, ""));
        let declared = connectors(&[("in", "input", "unit='m'"), ("out", "output", "unit='m'")]);
        let elements = [five_kilometres(), component("sub", "sub.ssd", &declared)];
        let wires = [
            connection("a.y", "sub.in", PLUS_ONE),
            connection("sub.out", "y", ""),
        ];
        bench.write(
            "a.ssd",
            ssd(
                &(connectors(&[("y", "output", "unit='km'")]) + &system(&elements, &wires)),
                "",
            ),
        );
        assert_ends_with(
            &bench,
            "a.ssd",
            &[("sub.e.y", inside), ("outputs.y", 5.001)],
        );
    }
}

#[test]
fn random_nestings_convert_and_transform_in_order() {
    // Each with its size in kelvins, and the temperature of its zero.
    const UNITS: [(&str, f64, f64); 4] = [
        ("K", 1.0, 0.0),
        ("mK", 1e-3, 0.0),
        ("degC", 1.0, 273.15),
        ("degF", 5.0 / 9.0, 459.67 * 5.0 / 9.0),
    ];
    let bench = with_echo();
    for seed in 0..12 {
        let mut random = TestRng::from_seed(RngAlgorithm::ChaCha, &[seed; 32]);
        let mut below = |count: usize| random.next_u32() as usize % count;
        // A value goes from the component `a` of the top system to `b` in the innermost.
        let depth = 1 + below(4);
        let units: Vec<_> = (0..depth + 2).map(|_| UNITS[below(4)]).collect();
        let mut expected = 20.0;
        let mut wires = Vec::new();
        for (level, pair) in units.windows(2).enumerate() {
            let factor = [1.0, -2.0, 0.5][below(3)];
            let offset = [0.0, 3.0][below(2)];
            let is_suppressed = below(4) == 0;
            if !is_suppressed {
                let (_, from_size, from_zero) = pair[0];
                let (_, to_size, to_zero) = pair[1];
                expected = (expected * from_size + from_zero - to_zero) / to_size;
            }
            expected = factor * expected + offset;
            let mut ends = [
                if level == 0 { "a.y" } else { "in" },
                if level == depth { "b.u" } else { "sub.in" },
            ];
            ends.rotate_left(below(2));
            let rest = format!(
                "suppressUnitConversion='{is_suppressed}'><ssc:LinearTransformation factor='{factor}' offset='{offset}'/>"
            );
            wires.push(connection(ends[0], ends[1], &rest));
        }
        let declare = |name, kind, level: usize| {
            connectors(&[(name, kind, &format!("unit='{}'", units[level].0))])
        };
        let mut inner = echo("b", &declare("u", "input", depth + 1));
        for level in (1..=depth).rev() {
            let own = declare("in", ["input", "unspecified"][below(2)], level);
            inner = subsystem("sub", &(own + &system(&[inner], &wires[level..=level])));
        }
        let source = echo(
            "a",
            &(declare("y", "output", 0) + &inline(&[("u", "value='20'")])),
        );
        bench.write("a.ssd", ssd(&system(&[inner, source], &wires[..1]), ""));
        let found = bench
            .simulate("a.ssd")
            .result
            .last(&format!("{}b.y", "sub.".repeat(depth)));
        assert!(
            abs_diff_eq!(found, expected, epsilon = 1e-9 * expected.abs().max(1.0)),
            "seed {seed}: {found}, not {expected}"
        );
    }
}

#[test]
fn a_display_unit_of_an_fmu_stands_in_for_a_missing_definition() {
    let bench = with_echo();
    let elements = [echo(
        "e",
        &inline(&[("width", "value='6' unit='span'"), ("length", "value='2'")]),
    )];
    let wire = "<Connection startConnector='in' endElement='e' endConnector='length'/>".to_owned();
    let top = connectors(&[("in", "input", "unit='span'")]) + &inline(&[("in", "value='10'")]);
    bench.write("a.ssd", ssd(&(top + &system(&elements, &[wire])), ""));
    assert_gives(&bench, &[("e.width", "1.5"), ("e.length", "2.5")]);
}

#[test]
fn a_frequency_into_an_angular_velocity_draws_a_warning() {
    let bench = with_echo();
    let write = |rest: &str| {
        let source = connectors(&[("y", "output", "unit='Hz'")]) + &inline(&[("u", "value='50'")]);
        let elements = [
            echo("a", &source),
            echo("b", &connectors(&[("u", "input", "unit='rad/s'")])),
        ];
        bench.write(
            "a.ssd",
            ssd(&system(&elements, &[connection("a.y", "b.u", rest)]), ""),
        )
    };
    assert_contains(
        &assert_cells(write(""), "a.ssd", &[("b.u", "50")]).stderr,
        &["a.ssd:4", "`Hz` and `rad/s`", "2 pi"],
    );
    assert_gives(
        write("suppressUnitConversion='true'><ssc:LinearTransformation factor='6.25'/>"),
        &[("b.u", "312.5")],
    );
}

#[test]
fn an_fmu_counts_time_in_the_unit_of_its_independent_variable() {
    let bench = Bench::new();
    let write = |unit: &str, keys: &str| {
        let description = ECHO.replace(
            "causality=\"independent\"",
            &format!("causality=\"independent\" unit=\"{unit}\""),
        );
        bench.compile_as("echo.fmu", "echo", &description, &[]);
        bench.write("a.toml", format!("[models.e]\nfmu = 'echo.fmu'\n{keys}"));
    };
    // The FMU suggests a run of one of its units. It defines `shift` itself.
    for (unit, keys, seconds) in [
        ("s", "", 1.0),
        ("ms", "", 0.001),
        ("min", "isolate = true", 60.0),
        ("h", "", 3600.0),
        ("Hours", "", 3600.0),
        ("shift", "", 28_800.0),
        ("h", "time_unit = 1", 1.0),
        ("m", "time_unit = 2", 2.0),
    ] {
        write(unit, keys);
        let run = bench.simulate("a.toml");
        assert_eq!(run.result.last("time"), seconds, "{unit}");
        run.result
            .assert_follows("e.clock", |time| time / seconds, 1e-12);
        assert!(!run.stderr.contains("warning"), "{}", run.stderr);
    }
    write("min", "");
    assert_cells(&bench, "echo.fmu --stop-time 120", &[("clock", "2")]);
    write("m", "");
    assert_contains(
        &assert_cells(&bench, "a.toml", &[("e.clock", "1")]).stderr,
        &["a.toml:2", "`m`", "`time_unit`"],
    );
}
