//! Which column drives which input, and what is said of the others.

use approx::abs_diff_eq;
use proptest::prelude::*;

use crate::support::Folder;

/// The model has x' = u and y = w.
const FMU: &str = "stop_time = 2\nrecord.output_interval = 0.5\nmodels.m.fmu = 'polynomial.fmu'\n";

/// `expected` has a part of each warning.
#[track_caller]
fn assert_warns(warnings: &[String], expected: &[&str]) {
    assert_eq!(warnings.len(), expected.len(), "{warnings:?}");
    for (warning, part) in warnings.iter().zip(expected) {
        assert!(warning.contains(part), "`{part}` is not in: {warning}");
    }
}

#[test]
fn a_list_of_files_merges_and_the_later_wins_a_column() {
    let folder = Folder::with(&["polynomial"]);
    folder.write("a.csv", "time,u,w\n0,1,none\n2,1,none\n");
    folder.write("b.csv", "time [ms],W\n500,7\n1500,8\n");
    for keys in [
        "input_file = ['a.csv', 'b.csv']",
        "models.m.input_file = ['a.csv', 'b.csv']",
        "models.m.input_file = ['a.csv', 'b.csv']\ninput_file = []",
    ] {
        let run = folder.run(&format!("{FMU}{keys}"));
        run.assert_follows("m.x", |t| t, 1e-9);
        assert_eq!(run.numbers("m.y"), [7.0, 7.0, 7.5, 8.0, 8.0]);
        assert_warns(&run.recording.warnings, &[]);
    }
    folder.refuses(
        &format!("{FMU}input_file = ['a.csv', 'c.csv']"),
        &["main.toml:4", "c.csv", "no such file"],
    );
    folder.refuses(
        &format!("{FMU}input_file = ['a.csv', 3]"),
        &["main.toml:4", "`input_file`"],
    );
}

#[test]
fn a_foreign_column_is_ignored_with_a_warning() {
    let folder = Folder::with(&["polynomial"]);
    let cases = [
        (
            "time,w,remark\n0,3,first try\n",
            "in.csv:1: the column `remark` is ignored",
        ),
        (
            "id,time,w [V],m.pressure,other.u,w_measured\n1,0,3,,,\n",
            "`id`, `m.pressure`, `other.u` and `w_measured`",
        ),
        // These are near `w`, which has its column.
        ("time,W,w,w2\n0,1,3,1\n", "`W` and `w2` are ignored"),
        // This is a temperature, and not the time.
        ("T,time,w\n300,0,3\n200,1,3\n", "`T` is ignored"),
        ("time [s],Time,w\n0,12:00:00,3\n", "`Time` is ignored"),
        ("time,w,m.w\n0,1,3\n", "both for `m.w`"),
    ];
    for (table, warning) in cases {
        folder.write("in.csv", table);
        let run = folder.run(&format!("{FMU}input_file = 'in.csv'"));
        assert_eq!(run.numbers("m.y"), [3.0; 5]);
        assert_warns(&run.recording.warnings, &[warning]);
    }
}

#[test]
fn a_column_that_looks_like_a_typo_or_may_mean_two_inputs_is_refused() {
    let folder = Folder::with(&["types"]);
    let scenario = "input_file = 'in.csv'\nmodels.tank = { fmu = 'types.fmu', count = 2 }";
    let cases: &[(&str, &[&str])] = &[
        (
            "tank1.real_in,tank1.intger_in",
            &["did you mean `tank1.integer_in`"],
        ),
        (
            "tank1.real_in,tnak2.real_in [m]",
            &["`tnak2.real_in`", "did you mean `tank2.real_in`"],
        ),
        (
            "tank1.real_in,tank2.RealIn",
            &["did you mean `tank2.real_in`"],
        ),
        (
            "tank1.real_in,integer_in",
            &["may be `tank1.integer_in` or `tank2.integer_in`"],
        ),
        ("tank1.REAL_IN,Tank1.real_in", &["both for `tank1.real_in`"]),
        (
            "height,weight",
            &["no input `height`", "tank1.real_in, tank1.integer_in"],
        ),
    ];
    for (headings, parts) in cases {
        folder.write("in.csv", format!("time,{headings}\n0,1,1\n"));
        folder.refuses(scenario, &[&["in.csv:1"], *parts].concat());
    }
}

#[test]
fn a_table_wholly_outside_the_run_draws_a_warning() {
    let folder = Folder::with(&["polynomial"]);
    let cases: &[([f64; 2], &[&str])] = &[
        (
            [1.7e9, 1.8e9],
            &["in.csv:1: the table, from 1700000000 to 1800000000 s, lies wholly after the run"],
        ),
        ([2.0, 3.0], &["wholly after"]),
        ([-9.0, -1.0], &["wholly before"]),
        ([-1.0, 0.0], &["wholly before"]),
        ([-1.0, 3.0], &[]),
        ([1.5, 3.0], &[]),
        ([2.0, 2.0], &[]),
    ];
    for ([first, last], expected) in cases {
        folder.write("in.csv", format!("time,u,w\n{first},1,1\n{last},2,2\n"));
        for keys in [
            "input_file = 'in.csv'",
            "models.m.input_file = 'in.csv'",
            "models.t = { builtin = 'table', file = 'in.csv' }",
        ] {
            assert_warns(
                &folder.run(&format!("{FMU}{keys}")).recording.warnings,
                expected,
            );
        }
    }
    folder.write("in.csv", "time,w\n99,1\n");
    assert_warns(
        &folder
            .run(&format!("{FMU}input_file = 'in.csv'"))
            .recording
            .warnings,
        &[],
    );
}

#[test]
fn the_built_in_table_has_the_units_of_its_file() {
    let folder = Folder::with(&[]);
    let received = |table: &str, link: &str| {
        folder.write("in.csv", table);
        let run = folder.run(&format!(
            "models.t = {{ builtin = 'table', file = 'in.csv' }}
            models.g = {{ builtin = 'hold', unit = 'N' }}
            links = [{{ to = 'g.in', {link} }}]"
        ));
        assert_warns(&run.recording.warnings, &[]);
        run.numbers("g.out")[0]
    };
    assert_eq!(received("time,force [kN]\n0,2", "from = 't.force'"), 2000.0);
    assert_eq!(
        received("time,force\ns,kN\n0,2", "from = 't.force'"),
        2000.0
    );
    assert_eq!(
        received("time,force [kN]\n0,2", "from = 't.force [kN]'"),
        2000.0
    );
    assert_eq!(
        received(
            "time,force [kN]\n0,2",
            "from = 't.force [kN]', factor = 1000"
        ),
        2000.0
    );
    assert_eq!(
        received(
            "time,force [kN]\n0,2",
            "from = 't.force', convert_units = false"
        ),
        2.0
    );
}

#[test]
fn a_name_that_fits_two_columns_of_the_built_in_table_is_refused() {
    let folder = Folder::with(&[]);
    folder.write("in.csv", "time,pin,PIN,f [N],f [kN]\n0,1,2,3,4\n");
    let scenario = |name| {
        format!(
            "models.t = {{ builtin = 'table', file = 'in.csv' }}\nrecord.variables = 't.{name}'"
        )
    };
    assert_eq!(folder.run(&scenario("PIN")).numbers("t.PIN")[0], 2.0);
    folder.refuses(&scenario("Pin"), &["may be the column `pin` or `PIN`"]);
    folder.refuses(&scenario("f"), &["may be the column `f [N]` or `f [kN]`"]);
}

#[test]
fn a_column_suits_each_input_that_it_feeds_in_any_order_of_the_links() {
    let folder = Folder::with(&["polynomial", "types"]);
    folder.write("in.csv", "time,level\n0,0\n2,4\n");
    for targets in [
        "'m.w', 'd.real_in', 'd.integer_in'",
        "'d.integer_in', 'd.real_in', 'm.w'",
    ] {
        let run = folder.run(&format!(
            "{FMU}models.d.fmu = 'types.fmu'
            models.t = {{ builtin = 'table', file = 'in.csv' }}
            links = [{{ from = 't.level', to = [{targets}] }}]"
        ));
        for interpolated in ["m.y", "t.level"] {
            run.assert_follows(interpolated, |t| 2.0 * t, 1e-12);
        }
        for held in ["d.real_out", "d.integer_out"] {
            assert_eq!(run.numbers(held), [0.0, 0.0, 0.0, 0.0, 4.0]);
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 40,
        rng_seed: prop::test_runner::RngSeed::Fixed(11),
        ..ProptestConfig::default()
    })]

    /// The ticks are coarse, so the times of the rows are rounded by a good part of their distance.
    #[test]
    fn a_value_stays_within_its_rows(
        rows in prop::collection::vec((0.001..0.02f64, prop::bool::ANY), 2..30),
        start in 0..20u8,
    ) {
        let mut table = String::from("time,share\n");
        let mut time = 0.0;
        for (distance, is_high) in rows {
            time += distance;
            table += &format!("{time},{}\n", u8::from(is_high));
        }
        let folder = Folder::with(&[]);
        folder.write("in.csv", table);
        let run = folder.run(&format!(
            "start_time = {start}e-3\nstop_time = 0.7\ntime_resolution = 1e-3
            record = {{ output_interval = 1e-3, record_events = true }}
            models.t = {{ builtin = 'table', file = 'in.csv' }}"
        ));
        let shares = run.numbers("t.share");
        for (before, share) in shares.iter().zip(&shares[1..]) {
            prop_assert!((0.0..=1.0).contains(share), "{share} after {before}");
        }
        // A ramp between 0 and 1 is straight up to its last tick, so it never slows down or speeds up.
        for three in shares.windows(3).filter(|three| three[1] > 0.0 && three[1] < 1.0) {
            let bend = three[0] - 2.0 * three[1] + three[2];
            prop_assert!(abs_diff_eq!(bend, 0.0, epsilon = 1e-12), "{three:?}");
        }
    }
}
