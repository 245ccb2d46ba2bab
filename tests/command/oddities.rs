//! FMUs that break the standard in the ways that real ones do, and must run all the same.

use approx::assert_abs_diff_eq;

use crate::equations::{Equations, SOLVERS};
use crate::support::{Bench, Entries, assert_contains};

#[test]
fn odd_archives_give_the_result_of_the_clean_one() {
    let oddities: [fn(&mut Entries); 6] = [
        |entries| entries[1].0 = entries[1].0.replace('/', "\\"),
        |entries| entries[1].0 = entries[1].0.replace("decay.", "other_name."),
        |entries| entries.insert(0, ("./modelDescription.xml".into(), "an older one".into())),
        |entries| {
            entries.extend(
                ["binaries/win64/", "binaries/x86_64-linux/"].map(|name| (name.into(), Vec::new())),
            );
        },
        |entries| {
            entries.push((
                entries[1].0.replace("decay.", "libunused."),
                "never loaded".into(),
            ));
        },
        |entries| {
            for (name, _) in entries {
                name.insert_str(0, "decay/");
            }
        },
    ];
    let clean = Bench::with("decay").simulate("model.fmu").result;
    for oddity in oddities {
        assert_eq!(
            Bench::with("decay")
                .repack(oddity)
                .simulate("model.fmu")
                .result,
            clean
        );
    }
}

#[test]
fn entries_with_the_very_same_name_are_accepted() {
    let bench = Bench::with("decay");
    bench.repack(|entries| {
        entries.insert(0, ("modelDescription.xmL".into(), "an older one".into()));
    });
    let mut archive = std::fs::read(bench.path("model.fmu")).unwrap();
    while let Some(place) = archive.windows(4).position(|window| window == b".xmL") {
        archive[place + 3] = b'l';
    }
    bench
        .write("model.fmu", archive)
        .simulate("model.fmu")
        .result
        .assert_follows("x", |t| (-t).exp(), 1e-5);
}

#[test]
fn odd_descriptions_give_the_right_result() {
    let oddities = [
        ("<?xml", "\u{feff}<?xml"),
        ("valueReference=", "valueReference = "),
        (
            "<ModelVariables>",
            "<Vendor a='1'><Nested/></Vendor><ModelVariables unknown='yes'>",
        ),
        ("<Real ", "<Real unit='furlong' "),
        ("<Real ", "<Real nominal='0' "),
        ("name=\"der(x)\"", "name=\"der(der(x))\""),
        (
            " dependencies=",
            " dependenciesKind='dependent fixed fixed' dependencies=",
        ),
        (" numberOfEventIndicators=\"0\"", ""),
        ("InitialUnknowns>", "Other>"),
        ("<DefaultExperiment", "<Other"),
        (" derivative=", " other="),
    ];
    for (from, to) in oddities {
        let bench = Bench::with("oscillator");
        bench.edit_description(from, to);
        for solver in ["auto", "qss2", "bdf"] {
            bench
                .simulate(&format!("model.fmu --solver {solver}"))
                .result
                .assert_follows("x", f64::cos, 1e-4);
        }
    }
}

#[test]
fn a_continuous_enumeration_is_taken_as_discrete() {
    let bench = Bench::with("inverter");
    bench.edit_description(
        "variability=\"discrete\"><Integer",
        "variability=\"continuous\"><Enumeration",
    );
    assert_contains(
        &bench.run("info model.fmu").succeeds().stdout,
        &["discrete", "Enumeration"],
    );
    let run = bench
        .write("input.csv", "time,sw\n0,0\n0.5,1\n1,0\n")
        .simulate("model.fmu --input-file input.csv");
    run.result.assert_follows(
        "iL",
        |t| 50.0 * (1.0 - (-6.0 * (t - 0.5).max(0.0)).exp()),
        1e-3,
    );
}

#[test]
fn outputs_are_fresh_in_an_fmu_that_computes_only_what_it_is_first_asked_for() {
    let lazy = "static bool is_new = true;\nstatic double kept;\n
        static double lazy(double value) {
            if (is_new && asked == NULL) kept = value;
            is_new = false;
            return kept;
        }";
    let model = || {
        let model = Equations::new(2)
            .declare(lazy)
            .state("x", 0.0, "1")
            .output("y", "lazy(x)");
        model.on("SET_STATES", "is_new = true;")
    };
    for bench in [model().bench(), model().indicator("x + 1").bench()] {
        for solver in SOLVERS.into_iter().chain(["rk4", "euler"]) {
            let run = bench.simulate(&format!("model.fmu --solver {solver} --stop-time 1"));
            run.result.assert_follows("y", |t| t, 1e-9);
        }
    }
}

#[test]
fn a_ball_that_remembers_each_reading_of_its_indicator_bounces_once_at_a_time() {
    let watch = "static bool is_armed, has_fallen;\n
        static double watch(double value) {
            if (asked == z && value > 1e-6) is_armed = true;
            if (asked == z && value < 0 && is_armed) has_fallen = true;
            return value;
        }";
    let bench = Equations::new(2)
        .declare(watch)
        .state("height", 5.0, "speed")
        .state("speed", 0.0, "-10")
        .indicator("watch(height)")
        .on(
            "EVENT",
            "if (has_fallen) { speed *= -0.8; is_armed = has_fallen = false; }",
        )
        .bench();
    // The first bounce is after 1 s, and the tenth flight has its top here.
    let last_speed = 10.0 * 0.8f64.powi(10);
    let top = 1.0 + 8.0 * (1.0 - 0.8f64.powi(9)) + last_speed / 10.0;
    for solver in SOLVERS {
        for tolerance in [1e-5, 1e-6, 1e-7] {
            let run = bench.simulate(&format!(
                "model.fmu --solver {solver} --tolerance {tolerance} --stop-time {top}"
            ));
            assert_abs_diff_eq!(
                run.result.last("height"),
                last_speed * last_speed / 20.0,
                epsilon = 1e-3
            );
        }
    }
}
