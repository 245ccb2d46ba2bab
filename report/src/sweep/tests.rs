//! The page of a sweep, read back through its data and its text.

use approx::assert_abs_diff_eq;
use mecsyco::{Column, Model, Observer, Scenario, Value, ValueType};
use serde_json::{Value as Json, json};

use super::SweepReport;

/// Continuous columns in volts.
fn columns(names: &[impl ToString]) -> Vec<Column> {
    let mut scenario = Scenario::new();
    scenario.add("wave", Model::builtin("sine").set("unit", "V"));
    let mut column = scenario.plan().unwrap().columns()[0].clone();
    let mut columns = Vec::new();
    for name in names {
        column.name = name.to_string();
        columns.push(column.clone());
    }
    columns
}

fn varied(name: &str, value: impl ToString) -> [(String, String); 1] {
    [(name.to_owned(), value.to_string())]
}

/// A finished case whose columns all have the same `(time, value)` rows.
fn add_case(
    report: &mut SweepReport,
    columns: &[Column],
    rows: impl IntoIterator<Item = (f64, f64)>,
) {
    report.begin_next(&varied("k", report.selection.case_count()), columns);
    for (time, value) in rows {
        report
            .row(time, &vec![value.into(); columns.len()])
            .unwrap();
    }
    report.end_case(None);
}

fn data(report: &SweepReport) -> Json {
    let page = report.page(1.0, None);
    let (_, rest) = page.split_once("id=\"data\">").unwrap();
    serde_json::from_str(rest.split_once("</script>").unwrap().0).unwrap()
}

fn list(json: &Json) -> &[Json] {
    json.as_array().unwrap()
}

/// The bin of the first variable's band that holds a time.
fn bin_at(data: &Json, time: f64) -> Json {
    let band = &data["variables"][0]["band"];
    let bin = ((time - band["start"].as_f64().unwrap()) / band["width"].as_f64().unwrap()) as usize;
    json!({
        "low": band["lows"][bin],
        "high": band["highs"][bin],
        "cases": [band["lowCases"][bin], band["highCases"][bin]],
    })
}

#[test]
fn a_few_cases_are_kept_whole_and_their_columns_are_matched_by_name() {
    let mut report = SweepReport::new("", "");
    report.begin_next(&varied("k", "1"), &columns(&["x", "y"]));
    report.row(0.0, &[1.0.into(), 2.0.into()]).unwrap();
    report.row(1.0, &[3.0.into(), 4.0.into()]).unwrap();
    report.end_case(None);
    let mut others = columns(&["text", "z", "x"]);
    others[0].value_type = ValueType::String;
    others[1].dimensions = vec![2];
    report.begin_next(&varied("on", "true"), &others);
    let array = Value::Array([5.0.into(), f64::INFINITY.into()].into());
    report
        .row(0.5, &[Value::String("a".into()), array, 7.0.into()])
        .unwrap();
    report.end_case(None);

    let data = data(&report);
    let of_variables = |key: &str| {
        Json::from_iter(
            list(&data["variables"])
                .iter()
                .map(|entry| entry[key].clone()),
        )
    };
    assert_eq!(of_variables("name"), json!(["x", "y", "z[1]", "z[2]"]));
    assert_eq!(
        of_variables("finalValues"),
        json!([[3.0, 7.0], [4.0, null], [null, 5.0], [null, null]])
    );
    assert_eq!(of_variables("band"), json!([null, null, null, null]));
    assert_eq!(data["variables"][0]["unit"], "V");
    assert_eq!(data["parameters"], json!(["k", "on"]));
    assert_eq!(data["timeLists"], json!([[0.0, 1.0], [0.5]]));
    assert_eq!(
        data["cases"][0]["lines"],
        json!([[1.0, 3.0], [2.0, 4.0], null, null])
    );
    assert_eq!(
        data["cases"][1]["lines"],
        json!([[7.0], null, [5.0], [null]])
    );
    assert_eq!(data["cases"][1]["startValues"], json!([null, "true"]));
    assert!(
        report
            .page(1.0, None)
            .contains("text or bytes are not plotted")
    );
}

#[test]
fn failed_cases_come_first_with_their_messages_and_their_rows_are_drawn() {
    let columns = columns(&["x"]);
    let mut report = SweepReport::new("", "");
    for _ in 0..3000 {
        add_case(&mut report, &columns, [(0.0, 1.0), (1.0, 2.0)]);
    }
    report.begin_next(&varied("k", "big"), &columns);
    report.row(0.0, &[99.0.into()]).unwrap();
    report.end_case(Some("it blew up"));
    report.begin_next(&varied("k", "odd"), &[]);
    report.end_case(Some("it was refused"));

    let page = report.page(1.0, Some("it was interrupted"));
    assert!(page.contains("The sweep stopped early: it was interrupted"));
    assert!(page.contains("2 of 3,002 cases failed"));
    let rows: Vec<_> = page
        .lines()
        .filter(|line| line.starts_with("<tr><td>"))
        .collect();
    assert_eq!(
        rows[0],
        "<tr><td>3001</td><td>big</td><td>Failed: it blew up</td></tr>"
    );
    assert_eq!(
        rows[1],
        "<tr><td>3002</td><td>odd</td><td>Failed: it was refused</td></tr>"
    );
    assert!(rows[2].ends_with("<td>Finished</td></tr>"));
    let data = data(&report);
    let blown_up = list(&data["cases"]).len() - 2;
    assert_eq!(data["cases"][blown_up]["lines"], json!([[99.0]]));
    assert_eq!(data["variables"][0]["finalValues"][blown_up], Json::Null);
}

#[test]
fn a_long_case_keeps_its_spikes_and_its_final_value_when_others_follow() {
    let columns = columns(&["x"]);
    let mut report = SweepReport::new("", "");
    let value = |row| match row {
        12_345 => 9.0,
        76_543 => -9.0,
        100_000 => 0.25,
        _ => f64::from(row % 2),
    };
    add_case(
        &mut report,
        &columns,
        (0..=100_000).map(|row| (row.into(), value(row))),
    );
    for _ in 0..299 {
        add_case(&mut report, &columns, [(0.0, 0.0)]);
    }
    let data = data(&report);
    let line = list(&data["cases"][0]["lines"][0]);
    assert!(line.len() <= 400);
    for (spike, time) in [(9.0, 12_345.0), (-9.0, 76_543.0)] {
        let place = line.iter().position(|value| value == spike).unwrap();
        assert_abs_diff_eq!(
            data["timeLists"][0][place].as_f64().unwrap(),
            time,
            epsilon = 512.0
        );
    }
    assert_eq!(data["variables"][0]["finalValues"][0], 0.25);
    assert!(report.page(1.0, None).contains("every 512 rows"));
}

#[test]
fn the_band_and_the_final_values_have_the_extremes_of_cases_that_are_left_out() {
    let columns = columns(&["x"]);
    let mut report = SweepReport::new("", "");
    for case in 1..=20_000 {
        let rows = match case {
            // Two rows alone must count at all times between them.
            777 => vec![(0.0, 0.0), (8.0, -8.0)],
            1234 => vec![
                (0.0, 0.0),
                (2.99, 0.0),
                (3.0, 50.0),
                (3.01, 0.0),
                (8.0, 0.0),
            ],
            // This one widens the grid at both ends, after the others are in it.
            15_000 => vec![(-4.0, 2.0), (16.0, 2.0)],
            _ => vec![(0.0, 0.0), (8.0, 1.0)],
        };
        add_case(&mut report, &columns, rows);
    }
    let data = data(&report);
    // 20 s need more than 600 bins of 1/32 s.
    assert_eq!(data["variables"][0]["band"]["width"], 0.0625);
    assert_eq!(
        bin_at(&data, 3.0),
        json!({"low": -3.0625, "high": 50.0, "cases": [777, 1234]})
    );
    assert_eq!(
        bin_at(&data, 5.0),
        json!({"low": -5.0625, "high": 2.0, "cases": [777, 15_000]})
    );
    for time in [-4.0, 16.0] {
        assert_eq!(
            bin_at(&data, time),
            json!({"low": 2.0, "high": 2.0, "cases": [15_000, 15_000]})
        );
    }
    let cases = list(&data["cases"]);
    for (number, value) in [(777, -8.0), (15_000, 2.0)] {
        let place = cases
            .iter()
            .position(|case| case["number"] == number)
            .unwrap();
        assert_eq!(data["variables"][0]["finalValues"][place], value);
    }
    // One case of every 64 is drawn.
    assert!(
        report
            .page(1.0, None)
            .contains("The lines show 313 of 20,000 cases")
    );
}

#[test]
fn the_band_holds_a_discrete_value_until_its_next_row_and_has_gaps() {
    let mut columns = columns(&["x"]);
    columns[0].is_continuous = false;
    let mut report = SweepReport::new("", "");
    for _ in 0..500 {
        add_case(
            &mut report,
            &columns,
            [(0.0, 1.0), (1.0, 5.0), (2.0, f64::NAN), (3.0, 0.0)],
        );
    }
    let data = data(&report);
    assert_eq!(
        bin_at(&data, 0.9),
        json!({"low": 1.0, "high": 1.0, "cases": [1, 1]})
    );
    assert_eq!(bin_at(&data, 1.9)["low"], 5.0);
    assert_eq!(bin_at(&data, 2.5)["high"], Json::Null);
}

#[test]
fn the_page_is_bounded_however_many_cases_variables_failures_and_warnings_there_are() {
    let columns = columns(&Vec::from_iter(0..30));
    let mut report = SweepReport::new("", "");
    let long_text = "ü".repeat(2000);
    for case in 0..4000 {
        let varied = Vec::from_iter(
            (0..25).map(|index| (format!("p{index}"), format!("{case}.000000000001"))),
        );
        report.begin_next(&varied, &columns);
        report.warning(&format!("{case} {long_text}"));
        // Each case has times of its own, and values with all digits.
        for row in 0..300 {
            let time = f64::from(row) + f64::from(case).sin();
            report.row(time, &vec![time.sin().into(); 30]).unwrap();
        }
        report.end_case((case % 3 == 0).then_some(&long_text));
    }
    let page = report.page(1.0, None);
    assert!(page.len() < 5_000_000, "{} bytes", page.len());
    for note in [
        "The first 24 variables are plotted, and a case has up to 6 more",
        "Only the first 20 of the varied",
        "of the 1,334 that failed",
        "not listed: 3,980",
    ] {
        assert!(page.contains(note), "{note}");
    }
}

#[test]
fn a_warning_of_many_cases_is_listed_once() {
    let mut report = SweepReport::new("", "");
    for case in 1..=5 {
        report.begin_next(&[], &[]);
        if case > 2 {
            report.warning("it chatters");
        }
        report.end_case(None);
    }
    let page = report.page(1.0, None);
    assert_eq!(page.matches("it chatters").count(), 1);
    assert!(page.contains("Warning, 3 times from case 3 on: it chatters"));
}

#[test]
fn odd_times_short_rows_and_calls_out_of_order_cause_no_panic() {
    let columns = columns(&["x"]);
    let mut report = SweepReport::new("", "");
    report.row(0.0, &[]).unwrap();
    report.end_case(None);
    assert_eq!(data(&report)["cases"], json!([]));
    for times in [
        [1e300, 1e300],
        [5.0, 1.0],
        [f64::NAN, f64::INFINITY],
        [f64::MIN, f64::MAX],
    ] {
        add_case(&mut report, &columns, times.map(|time| (time, 1.0)));
    }
    report.begin_next(&[], &columns);
    report.row(0.0, &[]).unwrap();
    add_case(&mut report, &columns, []);
    let data = data(&report);
    assert_eq!(data["caseCount"], 6);
    assert_eq!(data["cases"][4]["failed"], true);
}

#[test]
fn users_text_stays_text() {
    let text = "</script><img src=x><!--\"&";
    let mut columns = columns(&[text]);
    columns[0].unit = text.to_owned();
    columns[0].description = text.to_owned();
    let mut report = SweepReport::new(text, text);
    report.begin_next(&varied(text, text), &columns);
    report.warning(text);
    report.row(0.0, &[1.0.into()]).unwrap();
    report.end_case(Some(text));

    let page = report.page(1.0, Some(text));
    assert_eq!(page.matches("</script>").count(), 2);
    for markup in ["<img", "<!--", "innerHTML", "http:", "https:"] {
        assert!(!page.contains(markup), "{markup}");
    }
    // The title twice, the description, the stop, the warning, and the name, value and message in the table.
    assert_eq!(page.matches("&lt;/script&gt;&lt;img src=x&gt;").count(), 8);
    let data = data(&report);
    assert_eq!(data["variables"][0]["name"], text);
    assert_eq!(data["parameters"][0], text);
    assert_eq!(data["cases"][0]["startValues"][0], text);
}

impl SweepReport {
    fn begin_next(&mut self, varied: &[(String, String)], columns: &[Column]) {
        let number = self.selection.case_count() + u64::from(self.open_case.is_some()) + 1;
        self.begin_case(number, varied, columns);
    }
}
