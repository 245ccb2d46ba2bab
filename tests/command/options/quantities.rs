//! Start values with units.

use std::f64::consts::TAU;

use approx::assert_abs_diff_eq;

use crate::support::{Bench, assert_contains};

const UNITS: &str = r#"<UnitDefinitions>
    <Unit name="K"><BaseUnit K="1"/><DisplayUnit name="Reaumur" factor="0.8" offset="-218.52"/></Unit>
    <Unit name="m"><BaseUnit m="1"/></Unit>
    <Unit name="ft"><BaseUnit m="1" factor="0.3048"/></Unit>
    <Unit name="gon"><BaseUnit/></Unit>
    </UnitDefinitions><DefaultExperiment"#;

/// An FMU whose input `w` has these attributes, and is its output `y` too.
fn relay(attributes: &str) -> Bench {
    let bench = Bench::with("polynomial");
    bench.repack(|entries| {
        let mut xml = String::from_utf8(entries[0].1.clone()).unwrap();
        let variable = xml.find("name=\"w\"").unwrap();
        let real = variable + xml[variable..].find("<Real").unwrap();
        xml.insert_str(real + "<Real".len(), &format!(" {attributes}"));
        entries[0].1 = xml.replace("<DefaultExperiment", UNITS).into();
    });
    bench
}

#[test]
fn a_value_is_converted_to_the_unit_of_its_variable() {
    for (attributes, value, expected) in [
        ("unit='K'", "20 degC", 293.15),
        ("unit='K'", "-40°F", 233.15),
        ("unit='K'", "80 Reaumur", 373.15),
        ("unit='K' relativeQuantity='true'", "20 degC", 20.0),
        ("unit='K' relativeQuantity='true'", "8 Reaumur", 10.0),
        ("unit='m'", "10 ft", 3.048),
        ("unit='m' max='0.009'", "9 mm", 0.009),
        ("unit='m/s'", "36 km/h", 10.0),
        ("unit='1'", "50 %", 0.5),
        ("unit='bushel'", "3 bushel", 3.0),
        ("", "3 [1]", 3.0),
    ] {
        let run = relay(attributes).simulate(&format!("model.fmu --start-value 'w={value}'"));
        assert_eq!(run.result.last("y"), expected, "{value}");
        assert_eq!(run.stderr, "", "{value}");
    }
}

#[test]
fn a_cycle_is_a_revolution_and_draws_a_warning() {
    let run = relay("unit='rad/s'").simulate("model.fmu --start-value 'w=50 Hz'");
    assert_abs_diff_eq!(run.result.last("y"), 50.0 * TAU, epsilon = 1e-12);
    assert_contains(&run.stderr, &["warning", "`w`", "write the value in rad/s"]);
}

#[test]
fn a_value_that_cannot_be_converted_is_refused() {
    for (attributes, value, cause) in [
        ("unit='K'", "20 kg", "different dimensions"),
        ("unit='K'", "20 celsius", "`celsius` is not known"),
        ("unit='rad'", "200 gon", "`gon` is not known"),
        ("unit='bushel'", "3 l", "`bushel` is not known"),
        ("", "20 degC", "declares no unit"),
        (
            "unit='K' max='300'",
            "30 degC",
            "303.15 is above its maximum of 300 K",
        ),
        ("unit='m'", "1e308 km", "too large"),
        ("unit='m'", "1 2 mm", "converted from `1 2 mm`"),
    ] {
        relay(attributes)
            .run(&format!("simulate model.fmu --start-value 'w={value}'"))
            .fails(2, &["the start value of `w`", cause]);
    }
}

#[test]
fn a_string_keeps_its_text_and_an_integer_takes_no_unit() {
    let bench = Bench::with("types");
    let run = bench.simulate("model.fmu --start-value 'string_in=20 degC'");
    assert_eq!(run.result.texts("string_out")[0], "20 degC");
    bench
        .run("simulate model.fmu --start-value 'integer_in=2 km'")
        .fails(2, &["`integer_in`", "declares no unit"]);
}

#[test]
fn arrays_and_aliases_take_units_and_are_written_out_without() {
    let bench = Bench::compiled("echo", &[]);
    for name in ["vector", "matrix", "list", "p"] {
        bench.edit_description(
            &format!("name=\"{name}\""),
            &format!("name=\"{name}\" unit=\"m\""),
        );
    }
    bench.write(
        "s.toml",
        "record.variables = ['vector', 'matrix', 'list', 'p']
        [models.a]
        fmu = 'model.fmu'
        start_values = { list = '1 2 3 mm', count = 3, vector = ['1 km', 2, '8 span'] }
        [start_values]
        a.also_p = '5 cm'
        a.matrix = '1 dm'
        'a.matrix[2,3]' = '2 dm'",
    );
    let result = bench.simulate("s.toml").result;
    assert_eq!(
        result.rows[0][1..],
        [
            "1000 2 2",
            "0.1 0.1 0.1 0.1 0.1 0.2",
            "0.001 0.002 0.003",
            "0.05"
        ]
    );
    bench
        .run("plan s.toml --write-scenario out/s.toml")
        .succeeds();
    assert_eq!(bench.simulate("out/s.toml").result, result);
}

#[test]
fn a_saved_state_goes_by_the_converted_value() {
    let bench = relay("unit='K'");
    bench.simulate("model.fmu --start-value 'w=20 degC' --stop-time 1 --save-state s.state");
    let resume = "model.fmu --stop-time 2 --resume s.state --start-value";
    for same in ["'w=20 degC'", "'w=68 degF'", "w=293.15"] {
        assert_eq!(bench.simulate(&format!("{resume} {same}")).stderr, "");
    }
    bench
        .run(&format!("simulate {resume} 'w=20 K'"))
        .fails(2, &["was 293.15, and here it is 20"]);
}

#[test]
fn a_built_in_model_converts_the_keys_whose_unit_is_known() {
    let bench = Bench::new();
    bench.write(
        "s.toml",
        "stop_time = 200
        models.jump = { builtin = 'step', time = 1 }
        models.label = { builtin = 'constant', value = 'none' }",
    );
    let run =
        bench.simulate("s.toml --start-value 'jump.time=2 min' --start-value 'label.value=2 m'");
    assert_eq!(run.event_times("time"), [120.0]);
    assert_eq!(run.result.texts("label.out")[0], "2 m");
    bench
        .run("simulate s.toml --start-value 'jump.time=2 m'")
        .fails(2, &["`jump.time`", "different dimensions"]);
    bench
        .run("simulate s.toml --start-value 'jump.after=20 degC'")
        .fails(2, &["`jump.after`", "takes no unit"]);
}
