//! What links do to signals, and the initial values that they carry.

use approx::assert_abs_diff_eq;

use crate::support::{Folder, run};

#[test]
fn delay_factor_and_offset() {
    let run = run(r#"
        record.output_interval = 0.01
        models.wave = { builtin = "sine", phase = 1 }
        models.end = { builtin = "gain", gain = 1 }
        links = [{ from = "wave.out", to = "end.in", delay = 0.255, factor = -2, offset = 10 }]"#);
    run.assert_follows(
        "end.out",
        |t| 10.0 - 2.0 * (std::f64::consts::TAU * (t - 0.255).max(0.0) + 1.0).sin(),
        2.1e-6,
    );
}

#[test]
fn aggregation_finds_where_the_lines_cross() {
    let folder = Folder::with(&[]);
    folder.write("lines.csv", "time,a1,a2,a3\n0,0,1,0.4\n1,1,0,0.4\n");
    let links = ["sum", "mean", "min", "max"]
        .iter()
        .zip(1..)
        .map(|(how, n)| {
            format!("{{ from = 'lines.a{{1..3}}', to = 'end{n}.in', aggregate = '{how}' }},")
        });
    let run = folder.run(&format!(
        "models.lines = {{ builtin = 'table', file = 'lines.csv' }}\nmodels.end = {{ builtin = 'gain', gain = 1, count = 4 }}\nlinks = [{}]",
        links.collect::<String>()
    ));
    run.assert_follows("end1.out", |_| 1.4, 1e-12);
    run.assert_follows("end2.out", |_| 1.4 / 3.0, 1e-12);
    run.assert_follows("end3.out", |t| t.min(1.0 - t).min(0.4), 2e-9);
    run.assert_follows("end4.out", |t| t.max(1.0 - t), 2e-9);
    assert_eq!(run.summary.models.len(), 5);
}

#[test]
fn units_are_converted_or_refused() {
    let folder = Folder::with(&["building"]);
    let scenario = |unit: &str, more: &str| {
        format!(
            "record.variables = 'house.Tout'\nmodels.house.fmu = 'building.fmu'\nmodels.air = {{ builtin = 'constant', value = 50.0, unit = '{unit}' }}
            [[links]]\nfrom = 'air.out'\nto = 'house.Tout'\n{more}"
        )
    };
    for (unit, more, kelvin, warnings) in [
        ("degC", "", 323.15, 0),
        ("degF", "", 283.15, 0),
        ("K", "", 50.0, 0),
        ("degC", "factor = 2", 646.3, 1),
        ("Rankine", "", 50.0, 1),
        ("m", "convert_units = false", 50.0, 0),
    ] {
        let run = folder.run(&format!("stop_time = 1\n{}", scenario(unit, more)));
        run.assert_follows("house.Tout", |_| kelvin, 1e-10);
        assert_eq!(
            run.recording.warnings.len(),
            warnings,
            "{:?}",
            run.recording.warnings
        );
    }
    folder.refuses(
        &scenario("m/s", ""),
        &[
            "main.toml:6",
            "`air.out` is in m/s, and `house.Tout` in K",
            "dimensions",
        ],
    );
}

#[test]
fn initial_values_flow_in_the_order_of_their_dependencies() {
    for interface in ["me", "cs"] {
        let run = Folder::with(&["integrator"]).run(&format!(
            r#"stop_time = 0
            models.stage = {{ fmu = "integrator.fmu", interface_type = "{interface}", count = 4 }}
            start_values = {{ "stage1.x" = 3 }}
            # Backwards, and round to the first, whose x does not depend on its input.
            links = [{{ from = ["stage1.x", "stage{{4..2}}.y"], to = "stage{{4..1}}.u" }}]"#
        ));
        assert_eq!(
            [4, 3, 2, 1].map(|stage| run.numbers(&format!("stage{stage}.y"))[0]),
            [6.0, 12.0, 24.0, 48.0]
        );
    }
}

#[test]
fn a_second_order_solver_stays_second_order_across_a_cycle_without_delay() {
    let folder = Folder::with(&["integrator"]);
    let [coarse, fine] = [1e-5, 1e-7].map(|quantum| {
        let run = folder.run(&format!(
            r#"stop_time = 5
            models.half = {{ fmu = "integrator.fmu", solver = "qss2", quantum = {quantum}, count = 2 }}
            start_values.half1.x = 1
            links = [{{ from = "half2.x", to = "half1.u" }}, {{ from = "half1.x", to = "half2.u", factor = -1 }}]"#
        ));
        run.assert_follows("half1.x", f64::cos, 5.0 * quantum);
        run.summary.models[0].steps as f64
    });
    assert!(
        (8.0..12.0).contains(&(fine / coarse)),
        "{coarse} and {fine} steps"
    );
}

#[test]
fn an_algebraic_cycle_that_contracts_settles() {
    let run = run(r#"
        models.step = { builtin = "step", time = 0.5, before = 1, after = 4 }
        models.sum = { builtin = "sum", gains = [1, 0.5] }
        links = [{ from = ["step.out", "sum.out"], to = "sum.in{1..2}" }]"#);
    run.assert_follows("sum.out", |t| if t < 0.5 { 2.0 } else { 8.0 }, 1e-12);
}

#[test]
fn a_model_may_count_its_time_in_another_unit() {
    for interface in ["me", "cs"] {
        let folder = Folder::with(&["integrator"]);
        folder.write("ramp.csv", "time,u\n0,0\n7200,2\n");
        let run = folder.run(&format!(
            r#"record.output_interval = 1800
            models.hourly = {{ fmu = "integrator.fmu", time_unit = 3600, input_file = "ramp.csv", interface_type = "{interface}", when = "x > 0.5" }}
            models.copy = {{ builtin = "gain", gain = 1 }}
            links = [{{ from = "hourly.x", to = "copy.in" }}]"#
        ));
        assert_eq!(run.summary.end_time, 36_000.0);
        run.assert_follows(
            "copy.out",
            |t| {
                if t < 7200.0 {
                    (t / 3600.0).powi(2) / 2.0
                } else {
                    t / 1800.0 - 2.0
                }
            },
            1e-5,
        );
        assert_abs_diff_eq!(run.event_times("hourly")[0], 3600.0, epsilon = 1e-2);
    }
}

#[test]
fn a_fixed_parameter_is_linked_only_to_what_never_changes() {
    let folder = Folder::with(&["polynomial"]);
    let scenario = |source: &str| {
        format!(
            "models.p = {{ fmu = 'polynomial.fmu' }}
            models.source = {{ {source} }}
            models.twice = {{ builtin = 'gain', gain = 2 }}
            links = [
                {{ from = ['twice.out', 'source.out'], to = 'p.a', aggregate = 'sum' }},
                {{ from = 'source.out', to = 'twice.in' }},
            ]"
        )
    };
    let run = folder.run(&scenario("builtin = 'constant', value = 1.5"));
    run.assert_follows("p.y", |_| 4.5, 1e-12);
    folder.refuses(
        &scenario("builtin = 'step', time = 0.5"),
        &[
            "main.toml:5",
            "`p.a` is not an input but a fixed parameter",
            "`twice.out` can change",
        ],
    );
}
