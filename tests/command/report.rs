//! The report, and that users' text stays text.

use crate::support::{Bench, assert_close, assert_contains};

/// The JSON from which the page draws its plots.
fn data(page: &str) -> serde_json::Value {
    let (_, rest) = page.split_once("id=\"data\">").unwrap();
    let (json, _) = rest.split_once("</script>").unwrap();
    serde_json::from_str(json).unwrap()
}

#[test]
fn the_page_has_the_results_units_and_events_and_needs_nothing_else() {
    let bench = Bench::new();
    let run = bench.simulate("example:bouncing-ball --report page.html");
    let page = bench.read("page.html");
    assert!(!page.contains("http:"));
    assert!(!page.contains("https:"));
    assert!(!page.contains("src="));
    let data = data(&page);
    assert_eq!(data["series"][3]["name"], "ball.vy");
    assert_eq!(data["series"][3]["unit"], "m/s");
    let numbers = |list: &serde_json::Value| {
        list.as_array()
            .unwrap()
            .iter()
            .map(|number| number.as_f64().unwrap())
            .collect::<Vec<_>>()
    };
    assert_close(
        &numbers(&data["series"][1]["values"]),
        &run.result.numbers("ball.y"),
        1e-5,
    );
    assert_eq!(
        numbers(&data["marks"][0]["times"]),
        run.event_times("state")
    );
}

#[test]
fn the_page_stays_light_at_a_million_rows_and_many_events() {
    let bench = Bench::new();
    bench.run("simulate example:inverter --stop-time 10 --output-interval 1e-5 --quantum 1e-3 --report page.html").succeeds();
    let page = bench.read("page.html");
    assert_contains(&page, &["1,000,001", "64,000"]);
    assert!(page.len() < 1 << 20, "{} bytes", page.len());
}

#[test]
fn names_and_values_stay_text_in_the_page_the_sheet_and_the_terminal() {
    let bench = Bench::with("types");
    bench.edit_description(
        r#"name="real_out""#,
        r#"name="=1+&lt;/script>&lt;img src=x>&#x9b;""#,
    );
    let run = bench.simulate(
        "model.fmu --report page.html --start-value string_in=@SUM(A1) --start-value real_in=-1",
    );
    assert_eq!(
        run.result.header[1].as_str(),
        "'=1+</script><img src=x>\u{9b}"
    );
    assert_eq!(
        &run.result.rows[0][1..],
        &["-1", "0", "false", "'@SUM(A1)"].map(String::from)[..]
    );
    let page = bench.read("page.html");
    assert_eq!(page.matches("</script>").count(), 2);
    assert!(!page.contains("<img"));
    assert_eq!(
        data(&page)["series"][0]["name"],
        "=1+</script><img src=x>\u{9b}"
    );
    assert!(
        !bench
            .run("info model.fmu")
            .succeeds()
            .stdout
            .contains('\u{9b}')
    );
    let info: serde_json::Value =
        serde_json::from_str(&bench.run("info model.fmu --json").stdout).unwrap();
    assert_eq!(
        info["variables"][1]["name"],
        data(&page)["series"][0]["name"]
    );
}

#[test]
fn smart_heating_shades_each_room_by_its_order_and_draws_the_models() {
    let bench = Bench::new();
    bench
        .run("simulate example:smart-heating --report page.html")
        .succeeds();
    let page = bench.read("page.html");
    let data = data(&page);
    let name =
        |index: &serde_json::Value| &data["series"][index.as_u64().unwrap() as usize]["name"];
    let panel = &data["figures"][0]["panels"][10];
    assert_eq!(name(&panel["lines"][0]), "building1.T11");
    assert_eq!(name(&panel["shade"]), "controller1.blackout11");
    assert_eq!(page.matches("<g class=\"model\">").count(), 5);
    assert_eq!(page.matches("<g class=\"link\">").count(), 6);
}
