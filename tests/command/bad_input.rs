//! Each way to fail ends in one clear message and the right exit status.

use crate::support::{Bench, assert_contains};

#[test]
fn a_file_that_is_missing_or_no_fmu() {
    let bench = Bench::with("decay");
    bench
        .run("simulate nowhere.fmu")
        .fails(2, &["nowhere.fmu", "no such file"]);
    bench
        .run("info nowhere.toml")
        .fails(2, &["nowhere.toml", "no such file"]);
    bench
        .run("simulate model.fmu --input-file nowhere.csv")
        .fails(2, &["nowhere.csv", "no such file"]);
    bench
        .run("simulate example:bouncing-bal")
        .fails(2, &["example:bouncing-ball"]);
    bench.run("simulate barrel").fails(2, &["example:barrel"]);
    bench
        .run("simulate tmp")
        .fails(2, &["tmp", "modelDescription.xml"]);
    let archive = mecsyco_fmus::archive("decay").unwrap();
    for content in [&b""[..], b"hello", &archive[..archive.len() / 2]] {
        bench
            .write("broken.fmu", content)
            .run("simulate broken.fmu")
            .fails(2, &["broken.fmu", "zip archive"]);
    }
    let mut damaged = archive.clone();
    damaged[archive.len() / 2] ^= 1;
    bench
        .write("broken.fmu", damaged)
        .run("simulate broken.fmu")
        .fails(2, &["broken.fmu", "binaries/", "checksum"]);
}

#[test]
fn broken_xml_is_refused_with_its_line() {
    let cases = [
        ("<ModelVariables>", "<ModelVariables", "line 7"),
        ("</fmiModelDescription>", "", "not well-formed"),
        (
            r#"valueReference="1""#,
            r#"valueReference="one""#,
            "line 8: `v` has the invalid valueReference",
        ),
        (
            r#"fmiVersion="2.0""#,
            r#"fmiVersion="7.0""#,
            "FMI version 7.0",
        ),
        (
            r#"numberOfEventIndicators="0""#,
            r#"numberOfEventIndicators="99999999999""#,
            "numberOfEventIndicators",
        ),
    ];
    for (from, to, message) in cases {
        let run = Bench::with("oscillator")
            .edit_description(from, to)
            .run("simulate model.fmu");
        run.fails(2, &["model.fmu: modelDescription.xml: line ", message]);
    }
}

#[test]
fn a_binary_for_another_platform() {
    let bench = Bench::with("decay");
    bench.repack(|entries| entries[1].0 = "binaries/win32/decay.dll".into());
    bench.run("simulate model.fmu").fails(
        2,
        &[
            "model.fmu",
            "no binary for this platform",
            "it has win32",
            "64",
        ],
    );
    assert_contains(
        &bench.run("info model.fmu").succeeds().stdout,
        &["win32 (it cannot run here)"],
    );
}

#[test]
fn no_entry_lands_outside_the_unpack_folder() {
    let bench = Bench::new();
    for name in [
        "../../escaped",
        "resources/../../../escaped",
        "..\\..\\escaped",
        bench.path("escaped").to_str().unwrap(),
        "C:\\escaped",
    ] {
        bench
            .write("model.fmu", mecsyco_fmus::archive("decay").unwrap())
            .repack(|entries| entries.push((name.into(), vec![1])));
        bench
            .run("simulate model.fmu")
            .fails(2, &["outside the unpack folder"]);
        assert!(!bench.path("escaped").exists());
    }
}

#[test]
fn an_unknown_variable_gets_the_near_name() {
    let bench = Bench::with("barrel");
    bench.write("input.csv", "time,valv\n0,true\n");
    bench
        .run("simulate model.fmu --start-value gian=1")
        .fails(2, &["`gian`", "did you mean `gain`"]);
    bench
        .run("simulate model.fmu --output-variable Flow")
        .fails(2, &["`Flow`", "did you mean `flow`"]);
    bench
        .run("simulate model.fmu --output-variable z*")
        .fails(2, &["no variable matches `z*`"]);
    bench
        .run("simulate model.fmu --when flw>1")
        .fails(2, &["did you mean `flow`"]);
    bench
        .run("simulate model.fmu --input-file input.csv")
        .fails(2, &["input.csv:1", "did you mean `valve`"]);
    bench
        .run("simulate example:barrel --start-value barel.gain=1")
        .fails(2, &["did you mean `barrel`"]);
}

#[test]
fn a_value_of_the_wrong_type() {
    let bench = Bench::with("barrel");
    bench
        .run("simulate model.fmu --start-value gain=high")
        .fails(2, &["`gain`", "expected a number", "`high`"]);
    bench
        .run("simulate model.fmu --start-value gain=nan")
        .fails(2, &["`gain`", "expected a number"]);
    bench
        .run("simulate model.fmu --start-value valve=2")
        .fails(2, &["`valve`", "true or false"]);
    bench
        .run("simulate model.fmu --start-value flow=2")
        .fails(2, &["`flow`", "computes it"]);
    bench
        .run("simulate example:inverter --start-value sw=0.5")
        .fails(2, &["`sw`", "whole number"]);
    bench
        .run("simulate example:inverter --start-value sw=3000000000")
        .fails(2, &["`sw`", "Int32"]);
    bench
        .write("input.csv", "time,valve\n0,true\n\n1,ajar\n")
        .run("simulate model.fmu --input-file input.csv")
        .fails(2, &["input.csv:4", "`valve`", "`ajar`"]);
}

#[test]
fn senseless_options() {
    let bench = Bench::with("decay");
    for option in [
        "--stop-time nan",
        "--output-interval 0",
        "--quantum -1",
        "--tolerance 2",
        "--solver qss9",
        "--start-value k",
        "--threads 0",
    ] {
        bench
            .run(&format!("simulate model.fmu {option}"))
            .fails(2, &[option.split(' ').next().unwrap()]);
    }
    bench
        .run("simulate model.fmu --start-time 20")
        .fails(2, &["stop time 10 is not after the start time 20"]);
    bench
        .run("simulate model.fmu --when x=1")
        .fails(2, &["NAME OP NUMBER"]);
    bench
        .run("simulate model.fmu --output-interval 1e-12")
        .fails(2, &["below the time resolution"]);
    assert_contains(
        &bench
            .simulate("model.fmu --interface-type cs --quantum 1")
            .stderr,
        &["`quantum` has no effect"],
    );
    bench
        .edit_description("<CoSimulation", "<Other")
        .run("simulate model.fmu --interface-type cs")
        .fails(2, &["does not offer co-simulation"]);
}

#[test]
fn a_failing_model_is_named_with_the_time_and_the_rows_are_kept() {
    let cases = [
        (
            "not-finite",
            "me",
            &["the derivative of `y` is not a finite number", "t = 2.2"][..],
        ),
        (
            "assertion",
            "me",
            &["returned Error", "x is 100% too large"],
        ),
        (
            "assertion",
            "cs",
            &[
                "fmi2DoStep returned Error",
                "x is 100% too large",
                "t = 2 s",
            ],
        ),
        (
            "endless-iteration",
            "me",
            &["event iteration has not settled", "t = 2.25 s"],
        ),
        ("stuck-clock", "me", &["event storm", "t = 2.25 s"]),
    ];
    for (fault, interface, message) in cases {
        let bench = Bench::with(&format!("faulty/{fault}"));
        let run = bench.run(&format!("simulate model.fmu --interface-type {interface} --output-interval 1 --output-file out.csv --stats-file stats.json"));
        assert_eq!(
            run.fails(1, message)
                .fails(1, &["model `model`"])
                .stderr
                .lines()
                .count(),
            1
        );
        assert_eq!(
            bench.csv("out.csv").texts("time"),
            ["0", "1", "2"],
            "{fault}"
        );
        assert_contains(&bench.read("stats.json"), &["\"failed\""]);
    }
}

#[test]
fn old_results_stay_when_the_run_cannot_start() {
    let bench = Bench::with("integrator");
    bench
        .write("out.csv", "precious")
        .write("input.csv", "time,u\n0,1\n");
    let cases = [
        ("--start-value gian=1", 2),
        ("--start-value least=1", 1),
        ("--events-file new.csv --report no/such/folder.html", 2),
        ("--events-file ./out.csv", 2),
        ("--input-file input.csv --events-file input.csv", 2),
        ("--stats-file model.fmu", 2),
    ];
    for (options, status) in cases {
        bench
            .run(&format!(
                "simulate model.fmu --output-file out.csv {options}"
            ))
            .fails(status, &[]);
        assert_eq!(bench.read("out.csv"), "precious");
        assert_eq!(bench.read("input.csv"), "time,u\n0,1\n");
        assert!(!bench.path("new.csv").exists());
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk() {
    for option in ["--output-file", "--events-file", "--stats-file", "--report"] {
        Bench::with("barrel")
            .run(&format!("simulate model.fmu {option} /dev/full"))
            .fails(1, &["/dev/full", "No space left"]);
    }
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    use std::process::Stdio;
    let bench = Bench::with("oscillator");
    let mut command =
        bench.command("simulate model.fmu --stop-time 1e6 --output-interval 0.001 --output-file -");
    let mut child = command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    std::io::Read::read_exact(&mut child.stdout.take().unwrap(), &mut [0; 100]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(0));
    assert!(output.stderr.is_empty());
    bench.assert_tidy();
}
