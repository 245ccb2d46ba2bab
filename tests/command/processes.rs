//! `--processes`, and FMUs in a process of their own.

#[cfg(target_os = "linux")]
mod linux;

use crate::random;
use crate::support::{Bench, assert_contains};

fn assert_same_bytes(bench: &Bench, arguments: &str) {
    let expected = bench.bytes(&format!("{arguments} --threads 1"));
    for count in [1, 2, 3] {
        assert!(
            bench.bytes(&format!("{arguments} --processes {count}")) == expected,
            "{arguments} on {count}"
        );
        assert_contains(
            &bench.read("stats.json"),
            &[&format!("\"processes\": {count}")],
        );
    }
}

#[test]
fn the_smart_heating_stages_give_the_same_bytes() {
    for stage in ["-open", "", "-network", "-lossy"] {
        assert_same_bytes(
            &Bench::new(),
            &format!("example:smart-heating{stage} --stop-time 9000"),
        );
    }
}

#[test]
fn random_graphs_give_the_same_bytes() {
    let bench = Bench::with("outside");
    std::fs::rename(bench.path("model.fmu"), bench.path("outside.fmu")).unwrap();
    for seed in 0..20 {
        bench.write(
            "random.toml",
            random::scenario(
                seed,
                if seed % 4 == 0 {
                    &[1e-9]
                } else {
                    &[1e-9, 0.01, 0.003]
                },
            ),
        );
        assert_same_bytes(&bench, "random.toml");
    }
}

#[test]
fn a_model_that_fails_elsewhere_gives_the_same_message_and_rows() {
    let bench = Bench::new();
    bench.write(
        "main.toml",
        "stop_time = 4\n[models.a]\nbuiltin = 'step'\ntime = 2\nafter = 1e300\n[models.b]\nbuiltin = 'gain'\ngain = 1e300\n\
         [[links]]\nfrom = 'a.out'\nto = 'b.in'\ndelay = 0.5",
    );
    let [one, two] = [1, 2].map(|count| {
        let run = bench
            .run(&format!(
                "simulate main.toml --processes {count} --output-file -"
            ))
            .fails(1, &["`b` failed at t = 2.5 s"]);
        (run.stdout, run.stderr)
    });
    assert_eq!(one, two);
}

#[test]
fn an_isolated_fmu_gives_the_same_bytes() {
    let bench = Bench::new();
    bench.run("examples .").succeeds();
    for (example, model, options) in [
        (
            "bouncing-ball",
            "ball",
            "--record-events --when 'y < 2' --start-value vx=0.6",
        ),
        ("barrel", "barrel", ""),
        ("inverter", "inverter", "--stop-time 0.05 --solver bdf"),
        ("smart-heating", "outside", "--stop-time 9000"),
    ] {
        bench.write(
            "apart.toml",
            format!("extends = '{example}.toml'\nmodels.{model}.isolate = true"),
        );
        assert!(
            bench.bytes(&format!("apart.toml {options}"))
                == bench.bytes(&format!("{example}.toml {options}")),
            "{example}"
        );
    }
}
