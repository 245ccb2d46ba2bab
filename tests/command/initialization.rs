//! Initial values: what reaches an FMU and when, and that no order of models or links shows in them.

use approx::abs_diff_eq;
use proptest::prelude::*;
use proptest::test_runner::{RngAlgorithm, TestRng};

use crate::equations::Equations;
use crate::support::{Bench, assert_close};

/// The ways in which an FMU comes to start at rest, with x = `gain` u + 1.
fn lags() -> Vec<Equations> {
    let lag = |version| {
        Equations::new(version)
            .parameter("gain", 0.5)
            .input("u", 0.0)
            .state("x", None, "gain * u + 1 - x")
            .depends("x", &[])
    };
    let at_each_call =
        |version| lag(version).on("COMPUTE", "if (mode == INITIALIZING) x = gain * u + 1;");
    vec![
        at_each_call(2).depends_at_start("x", &["u"]),
        at_each_call(3).depends_at_start("x", &["u"]),
        // The list is left out, or false.
        at_each_call(2),
        at_each_call(2).depends_at_start("x", &[]),
        // These solve their initial equations once.
        lag(1).on("ENTER", "x = gain * u + 1;"),
        lag(2)
            .on("ENTER", "x = gain * u + 1;")
            .tool("JModelica.org"),
    ]
}

#[test]
fn an_input_is_there_when_the_fmu_enters_initialization_mode() {
    for version in 1..=3 {
        let bench = Equations::new(version)
            .input("u", 0.0)
            .state("x", None, "0")
            .on("ENTER", "x = u;")
            .bench();
        bench.write("u.csv", "time,u\n-1,4\n1,6\n").write(
            "linked.toml",
            "models.a.fmu = 'model.fmu'\nmodels.b = { builtin = 'constant', value = 5.0 }\nlinks = [{ from = 'b.out', to = 'a.u' }]",
        );
        let interfaces: &[&str] = if version == 2 { &["me", "cs"] } else { &["me"] };
        for interface in interfaces {
            for target in [
                "model.fmu --start-value u=5",
                "model.fmu --input-file u.csv",
                "linked.toml",
            ] {
                let run = bench.simulate(&format!(
                    "{target} --interface-type {interface} --output-variable x"
                ));
                assert_eq!(
                    run.result.rows[0][1], "5",
                    "FMI {version}, {interface}, {target}"
                );
            }
        }
    }
}

#[test]
fn an_fmu_that_refuses_an_early_input_gets_it_later_and_keeps_its_parameters() {
    let refusal = r#"if (mode == INSTANTIATED && &v[reference] == &u) { mode = BROKEN; return say(ERROR, "too early"); }"#;
    let bench = lags()[0]
        .clone()
        .on("SET", refusal)
        .on("ENTER", "if (gain != 3) return ERROR;")
        .bench();
    for interface in ["me", "cs"] {
        let run = bench.simulate(&format!(
            "model.fmu --start-value u=5 --start-value gain=3 --interface-type {interface}"
        ));
        run.result.assert_follows("x", |_| 16.0, 0.0);
        assert_eq!(run.stderr, "");
    }
}

#[test]
fn a_ring_of_lags_starts_at_rest() {
    for (kind, lag) in lags().into_iter().enumerate() {
        let bench = lag.bench();
        bench.write(
            "ring.toml",
            "models.a.fmu = 'model.fmu'\nmodels.b.fmu = 'model.fmu'
            links = [{ from = 'a.x', to = 'b.u' }, { from = 'b.x', to = 'a.u', factor = -6 }]",
        );
        // a = 1 - 3 b and b = a / 2 + 1, which no plain iteration finds.
        let result = bench.simulate("ring.toml").result;
        assert!(
            abs_diff_eq!(result.numbers("a.x")[0], -0.8, epsilon = 1e-9),
            "kind {kind}: {:?}",
            result.rows[0]
        );
        result.assert_follows("b.x", |_| 0.6, 1e-6);
    }
}

#[test]
fn a_cycle_starts_whichever_of_its_models_needs_its_input_first() {
    let check = r#"if (u <= 0) return say(ERROR, "u must be positive");"#;
    let bench = Equations::new(2)
        .input("u", 0.0)
        .on("COMPUTE", check)
        .output("y", "log(u)")
        .bench();
    Equations::new(2)
        .input("u", 0.0)
        .state("y", 2.0, "-u")
        .write(&bench, "plant.fmu");
    for (picky, plant) in [("a", "b"), ("b", "a")] {
        let links = "links = [{ from = 'a.y', to = 'b.u' }, { from = 'b.y', to = 'a.u' }]";
        bench.write(
            "ring.toml",
            format!("models.{picky}.fmu = 'model.fmu'\nmodels.{plant}.fmu = 'plant.fmu'\n{links}"),
        );
        assert_eq!(
            bench
                .simulate("ring.toml")
                .result
                .numbers(&format!("{picky}.y"))[0],
            2f64.ln()
        );
    }
}

#[test]
fn empty_folders_are_unpacked() {
    // On Windows the path of the URI has a slash before its drive.
    let check = r#"char path[999]; snprintf(path, sizeof path, "%s/%s", resources + (resources[2] == ':'), FOLDER);
        if (access(path, F_OK) != 0) return say(ERROR, "a folder is missing");"#;
    let model = |folder: &str| {
        let includes =
            format!("#include <stdio.h>\n#include <unistd.h>\n#define FOLDER \"{folder}\"");
        Equations::new(2)
            .declare(&includes)
            .state("x", 0.0, "1")
            .on("ENTER", check)
            .bench()
    };
    model("").simulate("model.fmu");
    let bench = model("logs/old");
    bench
        .run("simulate model.fmu")
        .fails(1, &["a folder is missing"]);
    bench
        .repack(|entries| entries.push(("resources/logs/old/".into(), Vec::new())))
        .simulate("model.fmu");
    bench
        .repack(|entries| {
            for (name, _) in entries {
                name.insert_str(0, "top/");
            }
        })
        .simulate("model.fmu");
}

#[cfg(unix)]
#[test]
fn other_users_cannot_enter_the_unpack_folders() {
    let check = r#"for (int level = 1; level <= 2; level++) {
            char path[999]; struct stat folder;
            snprintf(path, sizeof path, "%s/%.*s", resources, 3 * level, "../../");
            if (stat(path, &folder) != 0 || (folder.st_mode & 077) != 0) return say(ERROR, path);
        }"#;
    let model = Equations::new(2)
        .declare("#include <stdio.h>\n#include <sys/stat.h>")
        .state("x", 0.0, "1");
    model.on("ENTER", check).bench().simulate("model.fmu");
}

fn shuffle(random: &mut TestRng, lines: &mut [String]) {
    for place in 1..lines.len() {
        lines.swap(place, random.next_u32() as usize % (place + 1));
    }
}

/// Each lag follows the sum of a step and of two other lags, so the graph has chains and cycles.
#[test]
fn the_order_of_models_and_links_changes_no_value() {
    let bench = Bench::new();
    let kinds = lags();
    for (kind, lag) in kinds.iter().enumerate() {
        lag.write(&bench, &format!("lag{kind}.fmu"));
    }
    for seed in 0..12 {
        let mut random = TestRng::from_seed(RngAlgorithm::ChaCha, &[seed; 32]);
        let mut below = |count: usize| random.next_u32() as usize % count;
        let count = 2 + below(5);
        let mut models = vec![
            "models.step = { builtin = 'table', file = 'step.csv', interpolation = 'hold' }"
                .to_owned(),
        ];
        let mut links = Vec::new();
        let mut sources = Vec::new();
        for lag in 0..count {
            let kind = below(kinds.len());
            let interface = if kind == 0 && below(2) == 0 {
                "cs"
            } else {
                "me"
            };
            models.push(format!(
                "models.lag{lag} = {{ fmu = 'lag{kind}.fmu', interface_type = '{interface}' }}"
            ));
            models.push(format!(
                "models.sum{lag} = {{ builtin = 'sum', inputs = 3 }}"
            ));
            links.push(format!("{{ from = 'sum{lag}.out', to = 'lag{lag}.u' }}"));
            links.push(format!("{{ from = 'step.out', to = 'sum{lag}.in1' }}"));
            // Half the graphs have no cycle.
            let choices = if seed % 2 == 0 { lag } else { count };
            if choices == 0 {
                continue;
            }
            for port in [2, 3] {
                let source = below(choices);
                let factor = [-0.7, 0.4][below(2)];
                links.push(format!(
                    "{{ from = 'lag{source}.x', to = 'sum{lag}.in{port}', factor = {factor} }}"
                ));
                sources.push((lag, source, factor));
            }
        }
        // The gains are below 1, so iterating the equations of rest finds their solution.
        let mut at_rest = vec![0.0; count];
        for _ in 0..200 {
            let mut next = vec![2.0; count];
            for &(lag, source, factor) in &sources {
                next[lag] += 0.5 * factor * at_rest[source];
            }
            at_rest = next;
        }

        let run = |models: &[String], links: &[String]| {
            let scenario = format!(
                "stop_time = 1\n{}\nlinks = [{}]",
                models.join("\n"),
                links.join(",\n")
            );
            bench
                .write("step.csv", "time,out\n0,2\n0.5,3\n")
                .write("graph.toml", &scenario);
            let result = bench.simulate("graph.toml --output-interval 0.1").result;
            (0..count)
                .map(|lag| result.numbers(&format!("lag{lag}.x")))
                .collect::<Vec<_>>()
        };
        let first = run(&models, &links);
        assert_close(
            &first.iter().map(|column| column[0]).collect::<Vec<_>>(),
            &at_rest,
            1e-9,
        );
        for _ in 0..2 {
            shuffle(&mut random, &mut models);
            shuffle(&mut random, &mut links);
            assert_eq!(run(&models, &links), first, "seed {seed}");
        }
    }
}

/// Three gains form an algebraic loop through a sum of links, which a sine drives.
#[test]
fn the_order_changes_neither_a_sum_of_links_nor_the_solution_of_a_loop() {
    let mut models =
        vec!["models.wave = { builtin = 'sine', offset = 0.3, tolerance = 1e-3 }".to_owned()];
    let mut links = vec!["{ from = 'wave.out', to = 'a.in', aggregate = 'sum' }".to_owned()];
    for (name, source) in [("a", "c"), ("b", "a"), ("c", "b")] {
        models.push(format!(
            "models.{name} = {{ builtin = 'gain', gain = -1.7 }}"
        ));
        links.push(format!(
            "{{ from = '{source}.out', to = '{name}.in', aggregate = 'sum' }}"
        ));
    }
    links.push("{ from = 'b.out', to = 'a.in', aggregate = 'sum', factor = 0.1 }".to_owned());
    let bench = Bench::new();
    let mut random = TestRng::from_seed(RngAlgorithm::ChaCha, &[1; 32]);
    let mut first = None;
    for _ in 0..8 {
        shuffle(&mut random, &mut models);
        shuffle(&mut random, &mut links);
        bench.write(
            "loop.toml",
            format!("{}\nlinks = [{}]", models.join("\n"), links.join(",\n")),
        );
        let result = bench.simulate("loop.toml").result;
        let gain = -1.7 / (1.0 + 1.7f64.powi(3) - 0.1 * 1.7 * 1.7);
        let expected: Vec<_> = result
            .numbers("wave.out")
            .iter()
            .map(|wave| gain * wave)
            .collect();
        assert_close(&result.numbers("a.out"), &expected, 1e-9);
        assert_eq!(
            &result.numbers("a.out"),
            first.get_or_insert_with(|| result.numbers("a.out"))
        );
    }
}
