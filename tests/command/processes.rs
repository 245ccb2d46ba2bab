//! `--processes`.

use std::io::Read;
use std::process::Stdio;

use crate::random;
use crate::support::{Bench, assert_contains, eventually, is_alive};

fn assert_same_bytes(bench: &Bench, arguments: &str) {
    let expected = bench.bytes(&format!("{arguments} --threads 1"));
    for count in [1, 2, 3] {
        assert!(
            bench.bytes(&format!("{arguments} --processes {count}")) == expected,
            "{arguments} on {count}"
        );
        assert_contains(&bench.read("stats.json"), &[&format!("\"processes\": {count}")]);
    }
}

#[test]
#[cfg_attr(not(feature = "distributed"), ignore = "needs the feature distributed")]
fn the_smart_heating_stages_give_the_same_bytes() {
    for stage in ["-open", "", "-network", "-lossy"] {
        assert_same_bytes(&Bench::new(), &format!("example:smart-heating{stage} --stop-time 9000"));
    }
}

#[test]
#[cfg_attr(not(feature = "distributed"), ignore = "needs the feature distributed")]
fn random_graphs_give_the_same_bytes() {
    let bench = Bench::with("outside");
    std::fs::rename(bench.path("model.fmu"), bench.path("outside.fmu")).unwrap();
    for seed in 0..20 {
        bench.write(
            "random.toml",
            random::scenario(seed, if seed % 4 == 0 { &[1e-9] } else { &[1e-9, 0.01, 0.003] }),
        );
        assert_same_bytes(&bench, "random.toml");
    }
}

#[test]
#[cfg_attr(not(feature = "distributed"), ignore = "needs the feature distributed")]
fn a_model_that_fails_elsewhere_gives_the_same_message_and_rows() {
    let bench = Bench::new();
    bench.write(
        "main.toml",
        "stop_time = 4\n[models.a]\nbuiltin = 'step'\ntime = 2\nafter = 1e300\n[models.b]\nbuiltin = 'gain'\ngain = 1e300\n\
         [[links]]\nfrom = 'a.out'\nto = 'b.in'\ndelay = 0.5",
    );
    let [one, two] = [1, 2].map(|count| {
        let run = bench
            .run(&format!("simulate main.toml --processes {count} --output-file -"))
            .fails(1, &["`b` failed at t = 2.5 s"]);
        (run.stdout, run.stderr)
    });
    assert_eq!(one, two);
}

/// A fast source on one process, and its receiver on the other.
const STREAM: &str = "stop_time = 3000\nrecord.output_interval = 1e-3\n[models.a]\nbuiltin = 'pulse'\nperiod = 2e-3\n\
    [models.b]\nbuiltin = 'gain'\ngain = 2\n[[links]]\nfrom = 'a.out'\nto = 'b.in'\ndelay = 1";

fn helper_of(id: u32) -> String {
    let children = || {
        let tasks = std::fs::read_dir(format!("/proc/{id}/task")).unwrap().flatten();
        tasks.flat_map(|task| std::fs::read_to_string(task.path().join("children"))).collect::<String>()
    };
    eventually(|| !children().is_empty());
    children().trim().to_owned()
}

#[test]
#[cfg_attr(not(feature = "distributed"), ignore = "needs the feature distributed")]
fn a_consumer_that_stalls_loses_nothing_and_memory_stays_bounded() {
    let bench = Bench::new();
    let mut command =
        bench.write("main.toml", STREAM).command("simulate main.toml --processes 2 --output-file -");
    let mut host = command.stdout(Stdio::piped()).spawn().unwrap();
    let ids = [host.id().to_string(), helper_of(host.id())];
    std::thread::sleep(std::time::Duration::from_secs(10));
    // The whole run has three million rows and as many events, of about a hundred bytes each.
    for id in &ids {
        let status = std::fs::read_to_string(format!("/proc/{id}/status")).unwrap();
        let peak = status
            .lines()
            .find_map(|line| line.strip_prefix("VmHWM:")?.trim().strip_suffix(" kB")?.parse::<u32>().ok());
        assert!(peak.unwrap() < 80_000, "{peak:?} kB");
    }
    let mut result = String::new();
    host.stdout.take().unwrap().read_to_string(&mut result).unwrap();
    assert!(host.wait().unwrap().success() && !is_alive(&ids[1]));
    assert!(
        result == bench.run("simulate main.toml --output-file -").stdout
            && result.lines().count() == 3_000_002
    );
}

#[test]
#[cfg_attr(not(feature = "distributed"), ignore = "needs the feature distributed")]
fn a_helper_goes_with_a_host_that_is_killed() {
    let bench = Bench::new();
    let mut host = bench
        .write("main.toml", STREAM)
        .command("simulate main.toml --processes 2 --real-time 1")
        .spawn()
        .unwrap();
    let helper = helper_of(host.id());
    std::thread::sleep(std::time::Duration::from_millis(500));
    assert!(is_alive(&helper));
    host.kill().and_then(|()| host.wait()).unwrap();
    eventually(|| !is_alive(&helper));
}

#[test]
#[cfg(not(feature = "distributed"))]
fn a_build_without_zenoh_says_how_to_get_it() {
    Bench::new().run("simulate example:smart-heating --processes 2").fails(2, &["--features distributed"]);
}
