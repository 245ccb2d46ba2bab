//! Angles and display units, on links and in input files.

use std::f64::consts::{PI, TAU};

use approx::assert_abs_diff_eq;

use crate::support::{Bench, assert_contains};

const HERTZ: &str = r#"<Unit name="Hz"><BaseUnit s="-1"/></Unit>"#;
const RADIANS: &str = r#"<Unit name="rad/s"><BaseUnit s="-1" rad="1"/></Unit>"#;
const RADIANS_SHOWN_PER_MINUTE: &str = r#"<Unit name="rad/s"><BaseUnit s="-1" rad="1"/>
    <DisplayUnit name="1/min" factor="9.549296585513721"/></Unit>"#;

/// An FMU with y = w, where both are in the first of the units that `definitions` has.
fn relay(definitions: &str) -> Vec<u8> {
    let unit = definitions.split('"').nth(1).unwrap();
    let bench = Bench::with("polynomial");
    bench.repack(|entries| {
        let mut xml = String::from_utf8(entries[0].1.clone()).unwrap();
        for name in ["w", "y"] {
            let variable = xml.find(&format!("name=\"{name}\"")).unwrap();
            let real = variable + xml[variable..].find("<Real").unwrap();
            xml.insert_str(real + "<Real".len(), &format!(" unit=\"{unit}\""));
        }
        let list = format!("<UnitDefinitions>{definitions}</UnitDefinitions><DefaultExperiment");
        entries[0].1 = xml.replace("<DefaultExperiment", &list).into();
    });
    std::fs::read(bench.path("model.fmu")).unwrap()
}

/// What becomes of 50 on a link with these `keys` between FMUs with these units, and the warnings.
fn linked(from: &str, to: &str, keys: &str) -> (f64, String) {
    let bench = Bench::new();
    bench.write("a.fmu", relay(from)).write("b.fmu", relay(to));
    let scenario = format!(
        "stop_time = 1
        models.a = {{ fmu = 'a.fmu', start_values.w = 50 }}
        models.b.fmu = 'b.fmu'
        [[links]]
        from = 'a.y'
        to = 'b.w'
        {keys}"
    );
    let run = bench.write("s.toml", scenario).simulate("s.toml");
    (run.result.last("b.y"), warnings(&run.stderr))
}

/// The value that `table` gives an input in the first of these units, and the warnings.
fn fed(definitions: &str, table: &str) -> (f64, String) {
    let bench = Bench::new();
    bench
        .write("model.fmu", relay(definitions))
        .write("in.csv", table);
    let run = bench.simulate("model.fmu --input-file in.csv");
    (run.result.last("y"), warnings(&run.stderr))
}

fn warnings(stderr: &str) -> String {
    stderr
        .lines()
        .filter(|line| line.starts_with("warning"))
        .collect()
}

/// `warning` is a part of the only warning, or empty if there is to be none.
#[track_caller]
fn assert_gives((found, warnings): (f64, String), expected: f64, warning: &str) {
    assert_abs_diff_eq!(found, expected, epsilon = 1e-9);
    let count = if warning.is_empty() { 0 } else { 1 };
    assert_eq!(warnings.matches("warning").count(), count, "{warnings}");
    assert_contains(&warnings, &[warning]);
}

#[test]
fn a_cycle_is_a_revolution_and_draws_a_warning() {
    let rpm = r#"<Unit name="rpm"><BaseUnit s="-1" rad="1" factor="0.10471975511965977"/></Unit>"#;
    let oddly_named = r#"<Unit name="speed"><BaseUnit s="-1" rad="1"/></Unit>"#;
    let without_rad = r#"<Unit name="rad/s"><BaseUnit s="-1"/></Unit>"#;
    assert_gives(
        linked(HERTZ, RADIANS, ""),
        50.0 * TAU,
        "`a.y` is in Hz, and `b.w` in rad/s",
    );
    assert_gives(linked(RADIANS, HERTZ, ""), 50.0 / TAU, "2 pi");
    assert_gives(linked(HERTZ, rpm, ""), 3000.0, "2 pi");
    assert_gives(linked(HERTZ, oddly_named, ""), 50.0 * TAU, "2 pi");
    assert_gives(
        linked(r#"<Unit name="kHz"/>"#, without_rad, ""),
        5e4 * TAU,
        "2 pi",
    );
    assert_gives(
        fed(RADIANS, "time,w [Hz]\n0,50"),
        50.0 * TAU,
        "write the column in rad/s",
    );
    assert_gives(fed(RADIANS, "time,w [1/min]\n0,3000"), 100.0 * PI, "2 pi");
}

#[test]
fn no_factor_of_2_pi_is_added_where_it_may_be_there_already() {
    let per_second = r#"<Unit name="1/s"><BaseUnit s="-1"/></Unit>"#;
    assert_gives(linked(per_second, RADIANS, ""), 50.0, "no factor of 2 pi");
    assert_gives(
        linked(HERTZ, RADIANS, "factor = 6.25"),
        312.5,
        "no factor of 2 pi",
    );
    assert_gives(
        linked(HERTZ, RADIANS, "factor = 6.25\nconvert_units = false"),
        312.5,
        "",
    );
}

#[test]
fn definitions_that_settle_the_angle_draw_no_warning() {
    // The first is the example of the FMI standard.
    for rad in [r#"rad="1""#, ""] {
        let hertz = format!(
            r#"<Unit name="Hz"><BaseUnit s="-1" {rad} factor="6.283185307179586"/></Unit>"#
        );
        assert_gives(linked(&hertz, RADIANS, ""), 50.0 * TAU, "");
    }
    let revolutions = r#"<Unit name="rpm"><BaseUnit s="-1" factor="0.016666666666666666"/></Unit>"#;
    assert_gives(linked(HERTZ, revolutions, ""), 3000.0, "");
    assert_gives(linked(HERTZ, r#"<Unit name="1/s"/>"#, ""), 50.0, "");
    assert_gives(fed(RADIANS, "time,w [rpm]\n0,3000"), 100.0 * PI, "");
}

#[test]
fn display_units_apply_in_headings_in_rows_of_units_and_at_either_end_of_a_link() {
    let per_minute =
        r#"<Unit name="1/min"><BaseUnit s="-1" factor="0.016666666666666666"/></Unit>"#;
    assert_gives(
        fed(RADIANS_SHOWN_PER_MINUTE, "time,w [1/min]\n0,3000"),
        100.0 * PI,
        "",
    );
    assert_gives(
        fed(RADIANS_SHOWN_PER_MINUTE, "time,w\ns,1/min\n0,3000"),
        100.0 * PI,
        "",
    );
    assert_gives(
        linked(per_minute, RADIANS_SHOWN_PER_MINUTE, ""),
        50.0 * TAU / 60.0,
        "",
    );
    assert_gives(
        linked(RADIANS_SHOWN_PER_MINUTE, per_minute, ""),
        50.0 * 60.0 / TAU,
        "",
    );

    // Names that only the FMU knows, or that mean something else elsewhere.
    let kelvin = r#"<Unit name="K"><DisplayUnit name="F" factor="1.8" offset="-459.67"/>
        <DisplayUnit name="Reaumur" factor="0.8" offset="-218.52"/></Unit>"#;
    assert_gives(fed(kelvin, "time,w [F]\n0,212"), 373.15, "");
    assert_gives(fed(kelvin, "time,w [Reaumur]\n0,80"), 373.15, "");
    let arc = r#"<Unit name="deg"><DisplayUnit name="min" factor="60"/></Unit>"#;
    assert_gives(fed(arc, "time,w [min]\n0,90"), 1.5, "");
}

#[test]
fn a_display_unit_belongs_to_its_own_unit() {
    let hertz =
        r#"<Unit name="Hz"><BaseUnit s="-1"/><DisplayUnit name="1/min" factor="60"/></Unit>"#;
    assert_gives(
        fed(
            &format!("{hertz}{RADIANS_SHOWN_PER_MINUTE}"),
            "time,w [1/min]\n0,3000",
        ),
        50.0,
        "",
    );
    assert_gives(
        fed(
            &format!("{RADIANS_SHOWN_PER_MINUTE}{hertz}"),
            "time,w [1/min]\n0,3000",
        ),
        100.0 * PI,
        "",
    );
}

#[test]
fn the_display_units_of_fmi_1_apply_too() {
    let old =
        r#"<BaseUnit unit="m"><DisplayUnitDefinition displayUnit="half" gain="2"/></BaseUnit>"#;
    assert_gives(fed(old, "time,w [half]\n0,3"), 1.5, "");
}

#[test]
fn a_doubtful_display_unit_is_never_used_in_silence() {
    let unconverted =
        r#"<Unit name="rad"><DisplayUnit name="degree"/><DisplayUnit name="gon"/></Unit>"#;
    assert_gives(fed(unconverted, "time,w [degree]\n0,180"), PI, "");
    assert_gives(
        fed(unconverted, "time,w [gon]\n0,200"),
        200.0,
        "`gon` is not known",
    );
    let inverse =
        r#"<Unit name="m2"><DisplayUnit name="mpg" factor="2.35e-6" inverse="true"/></Unit>"#;
    assert_gives(
        fed(inverse, "time,w [mpg]\n0,30"),
        30.0,
        "`mpg` is not known",
    );
    let reversed = r#"<Unit name="W"><DisplayUnit name="kW" factor="1000"/></Unit>"#;
    assert_gives(
        fed(reversed, "time,w [kW]\n0,2"),
        0.002,
        "usually mean 1000",
    );
}

#[test]
fn a_difference_takes_no_offset_from_a_display_unit() {
    let bench = Bench::new();
    let kelvin = r#"<Unit name="K"><DisplayUnit name="F" factor="1.8" offset="-459.67"/></Unit>"#;
    bench
        .write("model.fmu", relay(kelvin))
        .write("in.csv", "time,w [F]\n0,18");
    bench.edit_description(r#"unit="K""#, r#"unit="K" relativeQuantity="true""#);
    assert_abs_diff_eq!(
        bench
            .simulate("model.fmu --input-file in.csv")
            .result
            .last("y"),
        10.0,
        epsilon = 1e-12
    );
}

#[test]
fn a_column_of_another_dimension_is_refused() {
    let bench = Bench::new();
    bench
        .write("model.fmu", relay(HERTZ))
        .write("in.csv", "time,w\ns,kg\n0,1");
    bench
        .run("simulate model.fmu --input-file in.csv")
        .fails(2, &["in.csv:1", "kg", "unit of the column"]);
}
