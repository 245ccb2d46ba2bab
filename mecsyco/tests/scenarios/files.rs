//! Scenario files: sub-scenarios, copies, and every way to be refused.

use mecsyco::{Link, Model, RunOptions, Scenario};

use crate::support::{Folder, Run};

#[test]
fn a_sub_scenario_can_be_copied_and_outer_start_values_win() {
    let folder = Folder::with(&["integrator"]);
    folder.write(
        "parts/chain.toml",
        r#"models.stage = { fmu = "../integrator.fmu", count = 2, start_values.gain = 3 }
        links = [{ from = "stage1.y", to = "stage2.u" }]"#,
    );
    let run = folder.run(
        r#"stop_time = 1
        models.one = { builtin = "constant", value = 1 }
        models.site = { scenario = "parts/chain.toml", count = 2, start_values.stage1.gain = 5 }
        start_values = { "site2.stage{1..2}.gain" = 7 }
        links = [{ from = "one.out", to = "site{1..2}.stage1.u" }]
        record.variables = "site*.stage2.y""#,
    );
    assert_eq!(run.names, ["site1.stage2.y", "site2.stage2.y"]);
    assert_eq!(run.recording.rows[0], [15.0.into(), 49.0.into()]);
}

#[test]
fn the_builder_gives_what_the_file_gives() {
    let folder = Folder::with(&[]);
    let fmu = folder.write("inverter.fmu", mecsyco_fmus::archive("inverter").unwrap());
    let from_file = folder.run(
        r#"stop_time = 0.1
        models.pwm = { builtin = "pwm", carrier_frequency = 100 }
        models.load = { fmu = "inverter.fmu", solver = "qss1", quantum = 1e-3, start_values.R = 2 }
        links = [{ from = "pwm.out", to = "load.sw", delay = 0.001 }]"#,
    );
    let mut scenario = Scenario::new();
    scenario
        .set("stop_time", 0.1)
        .add("pwm", Model::builtin("pwm").set("carrier_frequency", 100))
        .add(
            "load",
            Model::fmu(fmu).set("solver", "qss1").set("quantum", 1e-3),
        )
        .start_value("load.R", 2)
        .link(Link::new("pwm.out", "load.sw").set("delay", 0.001));
    assert_eq!(
        Run::of(scenario, &RunOptions::default()).recording,
        from_file.recording
    );

    let mut wrong = Scenario::new();
    wrong.add("pwm", Model::builtin("pwm").set("carier_frequency", 100));
    assert!(
        wrong
            .plan()
            .err()
            .unwrap()
            .to_string()
            .ends_with("did you mean `carrier_frequency`?")
    );
}

/// A text in the valid scenario, what replaces it, and parts of the message.
const MISTAKES: &[(&str, &str, &[&str])] = &[
    (
        "stop_time",
        "stoptime",
        &[":1:", "no key `stoptime`", "`stop_time`"],
    ),
    (
        "stop_time = 1",
        "stop_time = 'soon'",
        &[":1:", "must be a number"],
    ),
    (
        "stop_time = 1",
        "stop_time = 1e10",
        &[
            ":1:",
            "more than ticks of 1e-9 s can hold",
            "time_resolution = 1e-8",
        ],
    ),
    (
        "stop_time = 1",
        "time_resolution = 0.002",
        &[":1:", "power of ten"],
    ),
    ("stop_time = 1", "format = 2", &[":1:", "format = 1"]),
    (
        "stop_time = 1",
        "stop_time = = 1",
        &[":1:", "not valid TOML"],
    ),
    (
        "stop_time = 1",
        "record.variables = ['barrel.qq']",
        &[":1:", "did you mean `q`"],
    ),
    (
        "stop_time = 1",
        "record.interval = 1",
        &[":1:", "no key `interval`"],
    ),
    (
        "[models.barrel]",
        "[model.barrel]",
        &[":2:", "did you mean `models`"],
    ),
    (
        "[models.barrel]",
        "[models.'a.']",
        &[":2:", "cannot name a model"],
    ),
    ("fmu =", "fmuu =", &[":3:", "did you mean `fmu`"]),
    (
        "barrel.fmu'",
        "barel.fmu'",
        &[":3:", "barel.fmu: no such file"],
    ),
    (
        "barrel.fmu'",
        "barrel.fmu'\nquantom = 1",
        &[":4:", "did you mean `quantum`"],
    ),
    (
        "barrel.fmu'",
        "barrel.fmu'\nsolver = 'qss7'",
        &[":4:", "no solver `qss7`"],
    ),
    (
        "barrel.fmu'",
        "barrel.fmu'\nstart_values.gain = 'x'",
        &[":4:", "`gain`", "Real"],
    ),
    (
        "barrel.fmu'",
        "barrel.fmu'\ncount = 0",
        &[":4:", "whole number from 1"],
    ),
    ("'step'", "'stepp'", &[":5:", "did you mean `step`"]),
    ("time = 0.5\n", "", &[":4:", "needs the key `time`"]),
    (
        "after = true",
        "after = 1.5",
        &[
            ":10:",
            "`switch.out` is Real, but `barrel.valve` is Boolean",
        ],
    ),
    (
        "'switch.out'",
        "'swich.out'",
        &[":9:", "no model `swich`", "`switch`"],
    ),
    (
        "'switch.out'",
        "'switch.y'",
        &[":9:", "no output `y`", "out"],
    ),
    ("'switch.out'", "'switch'", &[":9:", "model.variable"]),
    (
        "'switch.out'",
        "'switch.out{1..9999999}'",
        &[":9:", "too many names"],
    ),
    (
        "'switch.out'",
        "['switch.out', 'switch.out']",
        &[":10:", "2 names", "aggregate"],
    ),
    (
        "barrel.valve",
        "barrel.valv",
        &[":10:", "no input `valv`", "`valve`"],
    ),
    ("barrel.valve", "barrel.q", &[":10:", "not an input"]),
    ("valve'", "valve'\ndelay = -1", &[":11:", "not negative"]),
    (
        "valve'",
        "valve'\ndelay = 1e-10",
        &[":11:", "below the time resolution"],
    ),
    ("valve'", "valve'\nfactor = 2", &["need a Real input"]),
    ("valve'", "valve'\nlag = 2", &[":11:", "no key `lag`"]),
    (
        "valve'",
        "valve'\n[[links]]\nfrom = 'barrel.wet'\nto = 'barrel.valve'",
        &[":13:", "two sources", "main.toml:10"],
    ),
];

#[test]
fn each_mistake_is_refused_with_its_file_and_line() {
    let folder = Folder::with(&["barrel"]);
    let valid = "stop_time = 1\n[models.barrel]\nfmu = 'barrel.fmu'\n[models.switch]\nbuiltin = 'step'\ntime = 0.5\nafter = true\n[[links]]\nfrom = 'switch.out'\nto = 'barrel.valve'\n";
    folder.run(valid).numbers("barrel.q");

    for (from, to, parts) in MISTAKES {
        assert!(valid.contains(from), "{from}");
        folder.refuses(
            &valid.replacen(from, to, 1),
            &[&["main.toml:"], *parts].concat(),
        );
    }
    folder.refuses("", &["main.toml", "no models"]);
}

#[test]
fn a_scenario_that_includes_itself_or_explodes_is_refused() {
    let folder = Folder::with(&[]);
    folder.refuses("extends = 'main.toml'", &["main.toml:1", "includes itself"]);
    folder.write(
        "sub/inner.toml",
        "\n[models.back]\nscenario = '../main.toml'",
    );
    folder.refuses(
        "models.inner.scenario = 'sub/inner.toml'",
        &["inner.toml:3", "includes itself"],
    );

    folder.write("level0.toml", "models.leaf.builtin = 'sine'");
    for level in 1..40 {
        folder.write(
            &format!("level{level}.toml"),
            format!(
                "models.a.scenario = 'level{0}.toml'\nmodels.b.scenario = 'level{0}.toml'",
                level - 1
            ),
        );
    }
    folder.refuses("extends = 'level25.toml'", &["more than 200000 models"]);
    folder.refuses("extends = 'level39.toml'", &["nested more than 32 deep"]);
}

#[test]
fn a_file_saved_on_windows_reads_the_same() {
    let folder = Folder::with(&[]);
    folder.write("data/in.csv", "time,u\n0,1\n");
    let text = "# Kühlung\r\n[models.table]\r\nbuiltin = 'table'\r\nfile = 'data\\in.csv'\r\n";
    let marked = format!("\u{feff}{text}");
    let latin = text.chars().map(|letter| letter as u8).collect();
    let utf16 = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let old_mac = text.replace('\n', "").into_bytes();
    for bytes in [latin, utf16, marked.into_bytes(), old_mac] {
        let run = Run::of(
            Scenario::open(folder.write("main.TOML", bytes)).unwrap(),
            &RunOptions::default(),
        );
        run.assert_follows("table.u", |_| 1.0, 0.0);
    }
}
