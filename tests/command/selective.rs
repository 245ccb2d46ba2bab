//! FMUs that compute only what they are asked for, and the benchmark models in both forms.

use approx::assert_abs_diff_eq;

use crate::support::{Bench, Csv, Results, assert_close, assert_contains};

/// The switchings of a room, from the closed form.
fn switchings(parameters: &Csv, room: usize) -> Vec<f64> {
    let [capacity, resistance, power, mut temperature] =
        ["C", "R", "P", "T"].map(|name| parameters.numbers(&format!("{name}{room}"))[0]);
    let mut times = Vec::new();
    let mut time = 0.0;
    loop {
        // The room warms towards the outside, and then cools towards what its air conditioner could hold.
        for (goal, threshold) in [(32.0, 20.5), (32.0 - power * resistance, 19.5)] {
            time += capacity * resistance * f64::ln((goal - temperature) / (goal - threshold));
            if time >= 3000.0 {
                return times;
            }
            times.push(time);
            temperature = threshold;
        }
    }
}

#[test]
fn air_conditioners_switch_when_the_closed_form_says() {
    let selective = Bench::with("air-conditioners/40");
    let whole = Bench::with("air-conditioners-whole/40");
    let parameters = selective
        .simulate("model.fmu --stop-time 1 --output-variable *")
        .result;
    let check = |bench: &Bench, options: &str| {
        let run = bench.simulate(&format!("model.fmu --tolerance 1e-7 {options}"));
        for room in 1..=40 {
            let mut events = run.events.clone();
            events
                .rows
                .retain(|row| row[3].starts_with(&format!("indicator {room} ")));
            assert_close(
                &events.numbers("time"),
                &switchings(&parameters, room),
                1e-2,
            );
        }
        let is_on = |room: &usize| switchings(&parameters, *room).len() % 2 == 1;
        let power: f64 = (1..=40)
            .filter(is_on)
            .map(|room| parameters.last(&format!("P{room}")))
            .sum();
        assert_abs_diff_eq!(run.result.last("power"), power, epsilon = 1e-9);
        run
    };
    for solver in ["qss2", "qss3", "liqss2", "rk45"] {
        check(&selective, &format!("--solver {solver}"));
    }
    assert_contains(
        &check(&selective, "").stderr,
        &["then qss3", "the events are many"],
    );
    assert_eq!(
        check(&whole, "").statistics["models"]["model"]["solver"],
        "rk45"
    );
    check(&whole, "--solver qss3");
    // Without knowing what an event changes, the host restarts every state.
    let local = check(&selective, "--solver qss3").count("steps");
    assert!(
        check(
            selective.edit_description(" changes=", " other="),
            "--solver qss3"
        )
        .count("steps")
            > 3 * local
    );
    let damaged = check(
        selective.edit_description("<Indicator variable=\"11\"", "<Other"),
        "--solver qss3",
    );
    assert_contains(&damaged.stderr, &["ignored the indicators of <Selective>"]);
}

#[test]
fn a_selective_run_never_passes_whole_vectors_after_its_start() {
    let bench = Bench::with("air-conditioners/40");
    bench.write("linked.toml", "models.rooms.fmu = 'model.fmu'\nmodels.twice = { builtin = 'gain', gain = 2 }\nlinks = [{ from = 'rooms.T1', to = 'twice.in' }]");
    let run =
        bench.simulate("linked.toml --solver qss3 --stop-time 200 --log-fmi-calls --when T2>20.25");
    assert!(!run.event_times("when").is_empty());
    assert!(run.event_times("state").len() > 40);
    assert_close(
        &run.result.numbers("twice.out"),
        &run.result
            .numbers("rooms.T1")
            .iter()
            .map(|t| 2.0 * t)
            .collect::<Vec<_>>(),
        1e-4,
    );
    for call in [
        "fmi2SetContinuousStates",
        "fmi2GetDerivatives",
        "fmi2GetEventIndicators",
    ] {
        assert!(!run.stderr.contains(call), "{call}");
    }
}

#[test]
fn auto_leaves_qss_when_it_takes_too_many_steps_for_each_event() {
    let run =
        Bench::with("air-conditioners/40").simulate("model.fmu --tolerance 1e-12 --stop-time 1000");
    assert_contains(&run.stderr, &["then qss3", "then rk45"]);
    assert_close(
        &run.event_times("state"),
        &Bench::with("air-conditioners-whole/40")
            .simulate("model.fmu --stop-time 1000")
            .event_times("state"),
        1e-4,
    );
}

#[test]
fn the_front_moves_as_a_plain_integration_says() {
    let mut cells: Vec<f64> = (0..=100).map(|cell| f64::from(3 * cell <= 100)).collect();
    let slope = |u: &[f64], j: usize| {
        100.0 * (u[j - 1] - u[j]) - 1000.0 * u[j] * (u[j] - 0.5) * (u[j] - 1.0)
    };
    let moved = |from: &[f64], along: &[f64], step: f64| -> Vec<f64> {
        (0..=100)
            .map(|j| {
                if j == 0 {
                    1.0
                } else {
                    from[j] + step * slope(along, j)
                }
            })
            .collect()
    };
    let mut means = Vec::new();
    for step in 0..=100_000 {
        if step % 1000 == 0 {
            means.push(cells[1..].iter().sum::<f64>() / 100.0);
        }
        // The midpoint method.
        cells = moved(&cells, &moved(&cells, &cells, 0.5e-5), 1e-5);
    }
    assert!(means[100] - means[0] > 0.5);
    for model in ["advection/100", "advection-whole/100"] {
        for options in [
            "--solver liqss2",
            "--solver qss3",
            "--solver bdf",
            "",
            "--interface-type cs",
        ] {
            assert_close(
                &Bench::with(model)
                    .simulate(&format!("model.fmu {options}"))
                    .result
                    .numbers("mean"),
                &means,
                1e-3,
            );
        }
    }
}

/// Gives one of the kit's small models the annotation, with each indicator as its name and attributes.
fn annotated(bench: &Bench, indicators: &[(String, String)]) {
    let info: serde_json::Value =
        serde_json::from_str(&bench.run("info model.fmu --json").stdout).unwrap();
    let index = |name: &str| {
        info["variables"]
            .as_array()
            .unwrap()
            .iter()
            .position(|v| v["name"] == name)
            .unwrap()
            + 1
    };
    let line =
        |(name, rest): &(String, String)| format!("<Indicator variable='{}' {rest}/>", index(name));
    let lines: String = indicators.iter().map(line).collect();
    let annotation = format!(
        "<VendorAnnotations><Tool name='mecsyco'><Selective>{lines}</Selective></Tool></VendorAnnotations>"
    );
    bench.edit_description("<ModelVariables>", &(annotation + "<ModelVariables>"));
}

fn both_ways(model: &str, indicator: [&str; 2], options: &str) -> [Results; 2] {
    let bench = Bench::with(model);
    let plain = bench.simulate(&format!("model.fmu --solver qss3 {options}"));
    annotated(&bench, &[indicator.map(String::from).into()]);
    [
        plain,
        bench.simulate(&format!("model.fmu --solver qss3 {options}")),
    ]
}

#[test]
fn the_annotation_changes_no_event() {
    let cases = [
        (
            "rigid-ball",
            ["height", "dependencies='1' changes='1 2'"],
            "--start-value rest=0.01",
        ),
        ("window", ["distance", "dependencies='1' changes='3'"], ""),
        (
            "window/sign",
            ["distance", "dependencies='1' changes='3'"],
            "--start-value half_width=0.015",
        ),
        (
            "square-wave/state",
            ["sign", "dependencies='' changes=''"],
            "--stop-time 1",
        ),
    ];
    for (model, indicator, options) in cases {
        let [plain, local] = both_ways(model, indicator, options);
        assert!(plain.events.rows.len() > 1);
        assert!(plain.count("fmi_calls") != local.count("fmi_calls"));
        assert_close(
            &local.event_times("state"),
            &plain.event_times("state"),
            1e-6,
        );
        assert_close(
            &local.result.numbers(&plain.result.header[2]),
            &plain.result.numbers(&plain.result.header[2]),
            1e-5,
        );
    }
}

#[test]
fn an_annotated_building_meets_the_reference_with_its_inputs_and_time_events() {
    let bench = Bench::with("building");
    bench.run("examples .").succeeds();
    annotated(
        &bench,
        &(1..=11)
            .map(|room| {
                (
                    format!("margin{room}"),
                    format!("dependencies='{}'", room + 1),
                )
            })
            .collect::<Vec<_>>(),
    );
    std::fs::rename(bench.path("model.fmu"), bench.path("building.fmu")).unwrap();
    let run = bench.simulate("building.toml --solver qss2");
    assert_close(
        &run.event_times("state"),
        &Csv::reference("building-events.csv").numbers("time"),
        5.0,
    );
}
