//! The tests of `--processes` that send signals, or look into `/proc`.

use std::io::Read;
use std::process::{Child, Command, Stdio};

use crate::support::{Bench, Run, assert_contains, eventually, is_alive};

/// A fast source on one process, and its receiver on the other.
const STREAM: &str = "stop_time = 3000\nrecord.output_interval = 1e-3\n[models.a]\nbuiltin = 'pulse'\nperiod = 2e-3\n\
    [models.b]\nbuiltin = 'gain'\ngain = 2\n[[links]]\nfrom = 'a.out'\nto = 'b.in'\ndelay = 1";

fn helper_of(id: u32) -> String {
    let children = || {
        let tasks = std::fs::read_dir(format!("/proc/{id}/task"))
            .unwrap()
            .flatten();
        tasks
            .flat_map(|task| std::fs::read_to_string(task.path().join("children")))
            .collect::<String>()
    };
    eventually(|| !children().is_empty());
    children().trim().to_owned()
}

#[test]
fn a_consumer_that_stalls_loses_nothing_and_memory_stays_bounded() {
    let bench = Bench::new();
    let mut command = bench
        .write("main.toml", STREAM)
        .command("simulate main.toml --processes 2 --output-file -");
    let mut host = command.stdout(Stdio::piped()).spawn().unwrap();
    let ids = [host.id().to_string(), helper_of(host.id())];
    std::thread::sleep(std::time::Duration::from_secs(10));
    // The whole run has three million rows and as many events, of about a hundred bytes each.
    for id in &ids {
        let status = std::fs::read_to_string(format!("/proc/{id}/status")).unwrap();
        let peak = status.lines().find_map(|line| {
            line.strip_prefix("VmHWM:")?
                .trim()
                .strip_suffix(" kB")?
                .parse::<u32>()
                .ok()
        });
        assert!(peak.unwrap() < 80_000, "{peak:?} kB");
    }
    let mut result = String::new();
    host.stdout
        .take()
        .unwrap()
        .read_to_string(&mut result)
        .unwrap();
    assert!(host.wait().unwrap().success());
    assert!(!is_alive(&ids[1]));
    assert!(result == bench.run("simulate main.toml --output-file -").stdout);
    assert!(result.lines().count() == 3_000_002);
}

#[test]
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

/// A paced run of `count` processes that is under way: its host, and the ids of the helpers.
fn under_way(bench: &Bench, count: usize) -> (Child, Vec<String>) {
    let third =
        "[models.c]\nbuiltin = 'gain'\ngain = 3\n[[links]]\nfrom = 'b.out'\nto = 'c.in'\ndelay = 1";
    bench.write("main.toml", format!("{STREAM}\n{third}"));
    let mut command = bench.command(&format!(
        "simulate main.toml --processes {count} --real-time 1 --output-file out.csv"
    ));
    let host = command.stderr(Stdio::piped()).spawn().unwrap();
    eventually(|| {
        std::fs::read_to_string(bench.path("out.csv")).is_ok_and(|rows| rows.lines().count() > 3)
    });
    let helpers: Vec<_> = helper_of(host.id())
        .split_whitespace()
        .map(String::from)
        .collect();
    assert_eq!(helpers.len(), count - 1);
    (host, helpers)
}

fn signal(name: &str, id: &str) {
    assert!(
        Command::new("sh")
            .args(["-c", &format!("kill -{name} {id}")])
            .status()
            .unwrap()
            .success()
    );
}

fn ending(host: Child) -> Run {
    let output = host.wait_with_output().unwrap();
    Run {
        status: output.status.code(),
        stdout: String::new(),
        stderr: String::from_utf8(output.stderr).unwrap(),
    }
}

/// The inodes of the sockets that a process has open, beyond its standard streams.
fn sockets_of(id: &str) -> Vec<String> {
    let mut inodes = Vec::new();
    for entry in std::fs::read_dir(format!("/proc/{id}/fd"))
        .unwrap()
        .flatten()
    {
        let target = std::fs::read_link(entry.path())
            .unwrap_or_default()
            .display()
            .to_string();
        let is_standard_stream = ["0", "1", "2"]
            .iter()
            .any(|stream| entry.file_name() == *stream);
        if !is_standard_stream && let Some(inode) = target.strip_prefix("socket:[") {
            inodes.push(inode.trim_end_matches(']').to_owned());
        }
    }
    inodes
}

#[test]
fn the_processes_have_no_socket_that_anybody_could_connect_to() {
    let bench = Bench::new();
    let (host, helpers) = under_way(&bench, 3);
    let table = std::fs::read_to_string("/proc/net/unix").unwrap();
    let sockets = [&host.id().to_string(), &helpers[0], &helpers[1]].map(|id| sockets_of(id));
    signal("INT", &host.id().to_string());
    assert_eq!(ending(host).status, Some(130));

    assert_eq!(sockets.each_ref().map(Vec::len), [2, 1, 1]);
    for inode in sockets.concat() {
        // The last columns are the state, the inode and, if it has one, the address. State 3 is `connected`.
        let is_nameless_pair = |row: &str| row.split_whitespace().skip(5).eq(["03", &inode]);
        assert!(
            table.lines().any(is_nameless_pair),
            "socket {inode} is not in {table}"
        );
    }
    assert!(!helpers.iter().any(|helper| is_alive(helper)));
    bench.assert_tidy();
}

#[test]
fn a_helper_that_is_killed_or_frozen_is_reported_and_the_rows_are_kept() {
    for (name, words) in [("KILL", "it has ended"), ("STOP", "frozen")] {
        let bench = Bench::new();
        let (host, helpers) = under_way(&bench, 3);
        signal(name, &helpers[1]);
        ending(host).fails(1, &["process 1 has lost process", words]);
        let whole = bench
            .run("simulate main.toml --stop-time 60 --output-file -")
            .stdout;
        assert!(whole.starts_with(&bench.read("out.csv")));
        assert!(!helpers.iter().any(|helper| is_alive(helper)));
    }
}

#[test]
fn a_temporary_folder_may_be_deeper_than_the_path_of_a_socket_can_be() {
    let bench = Bench::new();
    let deep = bench.path(&"deep/".repeat(60));
    std::fs::create_dir_all(&deep).unwrap();
    let mut command =
        bench.command("simulate example:two-masses --processes 2 --stats-file stats.json");
    assert!(
        command
            .env("TMPDIR", &deep)
            .output()
            .unwrap()
            .status
            .success()
    );
    assert_contains(&bench.read("stats.json"), &["\"processes\": 2"]);
    assert_eq!(std::fs::read_dir(&deep).unwrap().count(), 0);
}
