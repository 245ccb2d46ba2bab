//! FMI 1 and FMI 3, on FMUs of our own with known answers.

mod aliases;
mod clocks;

use crate::support::{Bench, assert_close, assert_contains};

const SLAVE: &str = r#"<Implementation><CoSimulation_StandAlone><Capabilities canHandleVariableCommunicationStepSize="true"/></CoSimulation_StandAlone></Implementation>"#;

#[test]
fn fmi1_has_events_negated_aliases_and_zero_nominals() {
    let bench = Bench::compiled("old", &[]);
    let run = bench.simulate("model.fmu");
    assert_close(&run.event_times("state"), &[1.0, 1.75], 2e-9);
    assert_eq!(run.event_times("time"), [1.5]);
    assert_contains(&run.stderr, &["x starts at 0"]);
    let stepped = bench
        .edit_description("<!-- Implementation -->", SLAVE)
        .simulate("model.fmu --fixed-step-size 0.125");
    for result in [run.result, stepped.result] {
        assert_close(
            &["x", "minus_x", "resets"].map(|name| result.last(name)),
            &[0.75, -0.75, 2.0],
            1e-8,
        );
        assert_eq!(result.texts("is_late").last(), Some(&"true"));
    }
}

#[test]
fn fmi1_takes_start_values_and_links_in_both_interfaces() {
    let bench = Bench::compiled("old", &[]);
    std::fs::copy(bench.path("model.fmu"), bench.path("exchange.fmu")).unwrap();
    bench.edit_description("<!-- Implementation -->", SLAVE).write(
        "chain.toml",
        "stop_time = 0.5
        models.first = { fmu = 'model.fmu', start_values = { minus_x = -0.25, rate = 0 } }
        models.second = { fmu = 'exchange.fmu', start_values.rate = 0.5 }
        models.third = { fmu = 'exchange.fmu', start_values.rate = 0 }
        links = [{ from = 'first.x', to = 'second.u' }, { from = 'second.minus_x', to = 'third.u' }]",
    );
    let result = bench.simulate("chain.toml").result;
    result.assert_follows("second.x", |t| 0.75 * t, 1e-8);
    result.assert_follows("third.x", |t| -0.375 * t * t, 1e-8);
}

#[test]
fn fmi3_clocks_tick_and_events_come_at_their_own_times() {
    let bench = Bench::compiled("modern", &[]);
    for interface in ["me", "cs"] {
        let run = bench.simulate(&format!(
            "model.fmu --interface-type {interface} --start-value 'rate=1.28 3'"
        ));
        let result = &run.result;
        assert_eq!(result.header, ["time", "x", "sample", "overflow"]);
        assert_close(
            &result.numbers("sample"),
            &[0.0, 0.256, 0.152, 0.152, 0.048],
            1e-8,
        );
        assert_eq!(result.numbers("overflow"), [0.0, 0.0, 1.0, 1.0, 2.0]);
        let last: Vec<f64> = result.texts("x")[4]
            .split(' ')
            .map(|word| word.parse().unwrap())
            .collect();
        assert_close(&last, &[0.56, 6.0], 1e-8);
        assert_close(
            &run.events.numbers("time"),
            &[0.2, 0.78125, 0.9, 1.5625, 1.6],
            1e-8,
        );
    }
}

#[test]
fn fmi3_passes_every_type_at_its_limits() {
    let cases = [
        ("float32", "0.1"),
        ("int8", "-128"),
        ("uint8", "255"),
        ("int16", "-32768"),
        ("uint16", "65535"),
        ("int32", "-2147483648"),
        ("uint32", "4294967295"),
        ("int64", "-9223372036854775807"),
        ("uint64", "18446744073709551615"),
        ("boolean", "true"),
        ("string", "größer"),
        ("binary", "00ff10"),
    ];
    let bench = Bench::compiled("modern", &[]);
    let names = cases.map(|case| format!("{}_in", case.0)).join(",");
    let values = cases.map(|case| case.1).join(",");
    bench.write(
        "input.csv",
        format!("time,{names}\n0,0,0,0,0,0,0,0,0,0,false,,\n0.6,{values}\n"),
    );
    for interface in ["me", "cs"] {
        let run = bench.simulate(&format!(
            "model.fmu --interface-type {interface} --input-file input.csv --output-variable *_out"
        ));
        assert_eq!(
            run.result.rows[1][1..].join(","),
            "0,0,0,0,0,0,0,0,0,false,,"
        );
        assert_eq!(run.result.rows[2][1..].join(","), values);
    }
    bench
        .run("simulate model.fmu --start-value uint8_in=256")
        .fails(2, &["`uint8_in`", "UInt8"]);
    assert_contains(
        &bench.run("info model.fmu").stdout,
        &["Real[2]", "UInt64", "Clock", "event mode"],
    );
}

#[test]
fn fmi3_arrays_are_sized_set_linked_and_plotted() {
    let bench = Bench::compiled("modern", &[]);
    bench.write("input.csv", "time;u\n0;0 0 0\n1;0 1,5 -3\n").write(
        "pair.toml",
        "stop_time = 1
        models.a = { fmu = 'model.fmu', input_file = 'input.csv', start_values = { rate = [0.5, 0, 0], n = 3 } }
        models.b = { fmu = 'model.fmu', start_values = { n = 3, rate = 0, 'x[2]' = 1 } }
        models.total = { builtin = 'gain', gain = 1 }
        links = [{ from = 'a.x', to = 'b.u' }, { from = 'a.x', to = 'total.in', aggregate = 'sum' }]
        record.variables = ['b.x[{1..3}]', 'total.out', 'a.x', 'b.margin']",
    );
    let result = bench.simulate("pair.toml --report report.html").result;
    let names = ["b.x[1]", "b.x[2]", "b.x[3]", "total.out", "b.margin"];
    assert_close(
        &names.map(|name| result.last(name)),
        &[0.25, 1.25, -0.5, -0.25, 0.75],
        1e-5,
    );
    assert_contains(&bench.read("report.html"), &["\"a.x[3]\""]);

    bench
        .run("simulate pair.toml --start-value b.n=2")
        .fails(2, &["pair.toml:5", "3 elements", "`x[1]`"]);
    bench
        .run("simulate model.fmu --start-value 'rate=1 2 3'")
        .fails(2, &["expected 2 elements, found 3"]);
    bench
        .run("simulate model.fmu --start-value n=9")
        .fails(2, &["`n`", "maximum of 8"]);
    bench
        .run("simulate model.fmu --input-file input.csv")
        .fails(2, &["input.csv:2", "expected 2 elements"]);
    bench
        .run("simulate model.fmu --when x>1")
        .fails(2, &["Real[2]", "not one number"]);
}

#[test]
fn scheduled_execution_is_refused() {
    let bench = Bench::compiled("modern", &[]);
    bench
        .edit_description("<ModelExchange", "<ScheduledExecution")
        .edit_description("<CoSimulation", "<Other");
    bench
        .run("simulate model.fmu")
        .fails(2, &["model.fmu offers only scheduled execution"]);
    assert_contains(
        &bench.run("info model.fmu").succeeds().stdout,
        &["Scheduled execution"],
    );
}
