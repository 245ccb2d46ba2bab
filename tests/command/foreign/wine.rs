//! What a Windows FMU may do under Wine, and what is left afterwards.

use std::fs;
use std::process::{Command, Stdio};

use super::Form;
use crate::support::{Bench, Run, assert_contains, eventually, is_alive};

fn unruly(definitions: &[&str]) -> Bench {
    let lines: String = definitions
        .iter()
        .map(|it| format!("#define {it}\n"))
        .collect();
    Bench::in_form(Form::Windows64, "unruly", &lines)
}

/// The same, with `gain` as an input that a table makes equal to the time.
fn with_input(definitions: &[&str]) -> Bench {
    let bench = unruly(definitions);
    bench.edit_description(
        r#"causality="parameter" variability="fixed""#,
        r#"causality="input""#,
    );
    bench.edit_description("</ModelVariables>", r#"</ModelVariables><ModelStructure><Outputs><Unknown index="1" dependencies=""/></Outputs></ModelStructure>"#);
    bench.write("ramp.csv", "time,gain\n0,1\n1,1\n100,100\n");
    bench
}

impl Bench {
    /// The ids of the processes whose Wine prefix is in this bench.
    fn wine_processes(&self) -> Vec<String> {
        let sign = format!("WINEPREFIX={}", self.path("").display());
        let mut ids = Vec::new();
        for entry in fs::read_dir("/proc").unwrap() {
            let id = entry.unwrap().file_name().into_string().unwrap();
            let variables = fs::read(format!("/proc/{id}/environ")).unwrap_or_default();
            if String::from_utf8_lossy(&variables).contains(&sign) && is_alive(&id) {
                ids.push(id);
            }
        }
        ids
    }

    /// Runs the command, which must leave no process.
    fn run_under_wine(&self, arguments: &str) -> Run {
        let run = self.run(arguments);
        eventually(|| self.wine_processes().is_empty());
        run
    }
}

#[test]
fn without_wine_the_message_says_what_to_install() {
    let mut dll = b"MZ".to_vec();
    dll.resize(0x3c, 0);
    dll.extend(b"\x40\0\0\0PE\0\0\x64\x86");
    let bench = Bench::with("decay");
    bench.repack(|entries| entries[1] = ("binaries/win64/decay.dll".into(), dll));
    let variables = [("PATH", ""), ("MECSYCO_WINE", "")];
    let advice = "apt install wine wine64 gcc-mingw-w64-x86-64-win32";
    bench
        .run_with(&variables, "simulate model.fmu")
        .fails(2, &["it has win64", advice]);
    assert_contains(
        &bench.run_with(&variables, "info model.fmu").stdout,
        &["cannot run here", advice],
    );

    // The machine in the header counts, and not the folder.
    bench.repack(|entries| entries[1].1[0x44..].copy_from_slice(b"\x4c\x01"));
    bench
        .run_with(&variables, "simulate model.fmu")
        .fails(2, &["32-bit", "wine32:i386"]);
    bench.repack(|entries| entries[1].1[0x3c..0x40].fill(0xff));
    bench
        .run("simulate model.fmu")
        .fails(2, &["binaries/win64/decay.dll is no Windows library"]);
}

#[test]
#[ignore = "needs Wine and MinGW"]
fn wine_is_not_started_by_info_or_plan() {
    let bench = unruly(&[]);
    let run = |arguments| {
        bench
            .run_with(&[("MECSYCO_CACHE", "cache")], arguments)
            .succeeds()
    };
    assert_contains(
        &run("info model.fmu").stdout,
        &["from its Windows binary, under Wine"],
    );
    assert_eq!(run("plan model.fmu").stderr, "");
    assert!(!bench.path("cache").exists());
}

#[test]
#[ignore = "needs Wine and MinGW"]
fn wine_takes_one_round_trip_for_a_step() {
    let bench = Bench::in_form(Form::Windows64, "chatty", "");
    bench.write("ramp.csv", "time,u\n0,0\n1000,1\n");
    let round_trips = |options: &str, steps: u32| {
        let arguments = format!(
            "simulate model.fmu --fixed-step-size 1 --output-interval 1 --stop-time {steps}"
        );
        let run = bench
            .run(&format!("{arguments} {options} --debug-logging"))
            .succeeds();
        let (_, rest) = run.stderr.split_once(" calls took ").unwrap();
        rest.split(' ').next().unwrap().parse::<u32>().unwrap()
    };
    // The condition makes it save and free a state in each step.
    for options in [
        "",
        "--input-file ramp.csv",
        "--input-file ramp.csv --when 'x > 1e9'",
    ] {
        assert_eq!(
            round_trips(options, 200) - round_trips(options, 100),
            100,
            "{options}"
        );
    }
}

#[test]
#[ignore = "needs Wine and MinGW"]
fn wine_names_a_crash_and_keeps_the_rows() {
    let cases = [
        ("*(volatile int *)8 = 0", "crashed (a bad memory access)"),
        ("recurse(0)", "crashed (a stack overflow)"),
        ("x = 7 / (int)(time - 3)", "crashed (an arithmetic fault)"),
        ("abort()", "called abort"),
        ("exit(7)", "ended its process (exit status: 7)"),
    ];
    for (action, cause) in cases {
        let last_words = r#"host->log(host->environment, "m", 3, "", "last words")"#;
        let bench = unruly(&[&format!(
            "ON_STEP if (time >= 3) {{ {last_words}; {action}; }}"
        )]);
        let run =
            bench.run_under_wine("simulate model.fmu --output-file out.csv --output-interval 1");
        run.fails(
            1,
            &[
                "model `model`",
                cause,
                "in fmi2DoStep under Wine: last words",
                "t = 3 s",
            ],
        );
        assert_eq!(bench.csv("out.csv").numbers("x"), [0.0, 1.0, 2.0, 3.0]);
    }
}

#[test]
#[ignore = "needs Wine and MinGW"]
fn wine_names_the_very_call_of_a_batch_that_fails() {
    let arguments =
        "simulate model.fmu --input-file ramp.csv --output-file out.csv --output-interval 1";
    let complaint = r#"host->log(host->environment, "m", 3, "", "too high")"#;
    let cases = [
        (
            "ON_SET if (*values >= 3) abort()".to_owned(),
            "in fmi2SetReal",
        ),
        ("ON_GET if (x > 3) abort()".to_owned(), "in fmi2GetReal"),
        (
            format!("ON_SET if (*values >= 3) return {complaint}, 3"),
            "fmi2SetReal returned Error: too high",
        ),
        (
            format!("ON_SET if (*values >= 3) return {complaint}, 2"),
            "fmi2SetReal returned Discard: too high",
        ),
        (
            format!("ON_GET if (x > 3) return {complaint}, 3"),
            "fmi2GetReal returned Error: too high",
        ),
    ];
    for (definition, message) in cases {
        let bench = with_input(&[&definition]);
        bench
            .run_under_wine(arguments)
            .fails(1, &["model `model`", message]);
        assert_eq!(
            bench.csv("out.csv").numbers("x")[..3],
            [0.0, 1.0, 2.0],
            "{definition}"
        );
    }
}

#[test]
#[ignore = "needs Wine and MinGW"]
fn wine_names_a_hang_and_keeps_the_rows() {
    for (definition, call) in [
        ("ON_STEP while (time >= 3) {}", "fmi2DoStep"),
        ("ON_SET while (*values >= 3) {}", "fmi2SetReal"),
    ] {
        let bench = with_input(&[definition]);
        // This run sets Wine up, which must not count towards the timeout.
        bench.run("simulate model.fmu --stop-time 1").succeeds();
        let run = bench.run_under_wine("simulate model.fmu --input-file ramp.csv --output-file out.csv --output-interval 1 --timeout 4");
        run.fails(
            1,
            &[
                "timeout",
                &format!("model `model` was in {call} at t = 3 s"),
            ],
        );
        assert_eq!(bench.csv("out.csv").numbers("x")[..3], [0.0, 1.0, 2.0]);
    }
}

#[test]
#[ignore = "needs Wine and MinGW"]
fn wine_ends_with_a_command_that_is_killed() {
    let bench = unruly(&[r#"ON_STEP fclose(fopen("stepping", "w")); for (;;) {}"#]);
    let mut child = bench
        .command("simulate model.fmu")
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    eventually(|| bench.path("stepping").exists());
    assert_eq!(bench.wine_processes().len(), 2);
    child.kill().unwrap();
    child.wait().unwrap();
    eventually(|| bench.wine_processes().is_empty());
}

#[test]
#[ignore = "needs Wine and MinGW"]
fn wine_ends_the_programs_that_an_fmu_has_started() {
    let start = r#"ON_INSTANTIATE _spawnl(_P_NOWAIT, "spin.exe", "spin", NULL); while (access("spinning", 0)) {}"#;
    let bench = unruly(&[start]);
    bench.write("spin.c", "#include <stdio.h>\nint main(void) { fclose(stderr); fclose(stdout); fclose(fopen(\"spinning\", \"w\")); for (;;) {} }");
    bench
        .finish(Command::new("x86_64-w64-mingw32-gcc").args(["spin.c", "-o", "spin.exe"]))
        .succeeds();
    bench.run_under_wine("simulate model.fmu").succeeds();
}

#[test]
#[ignore = "needs Wine and MinGW"]
fn wine_keeps_what_an_fmu_prints_out_of_the_result() {
    let bench = unruly(&[
        r#"ON_STEP printf("at %g\n", time); getchar()"#,
        r#"ON_UNLOAD puts("bye")"#,
    ]);
    let run = bench
        .run_under_wine("simulate model.fmu --stop-time 2 --output-interval 1 --output-file -")
        .succeeds();
    assert_eq!(run.stdout, "time,x\n0,0\n1,1\n2,2\n");
    assert_contains(&run.stderr, &["at 0\nat 1\nbye\n"]);
}

#[test]
#[ignore = "needs Wine and MinGW"]
fn wine_finds_the_dlls_beside_a_binary_and_names_a_missing_one() {
    let bench = unruly(&[]);
    bench.write("helper.c", "int helper_count(void) { return 7; }");
    let source = super::in_project("tests/fmus/unruly.c")
        .display()
        .to_string();
    fs::create_dir(bench.path("dlls")).unwrap();
    let builds = [
        vec!["helper.c", "-o", "dlls/helper.dll"],
        vec![
            &source,
            "-DON_STEP=x = helper_count()",
            "dlls/helper.dll",
            "-o",
            "unruly.dll",
        ],
    ];
    for arguments in builds {
        bench
            .finish(
                Command::new("x86_64-w64-mingw32-gcc")
                    .arg("-shared")
                    .args(arguments),
            )
            .succeeds();
    }
    bench.repack(|entries| entries[2].1 = fs::read(bench.path("unruly.dll")).unwrap());
    bench
        .run_under_wine("simulate model.fmu")
        .fails(2, &["model.fmu", "it needs helper.dll", "WINEPATH"]);

    let folder = bench.path("dlls").display().to_string();
    bench
        .run_with(&[("WINEPATH", &folder)], "simulate model.fmu")
        .succeeds();
    let helper = fs::read(bench.path("dlls/helper.dll")).unwrap();
    bench.repack(|entries| entries.push(("binaries/win64/helper.dll".into(), helper)));
    assert_eq!(bench.simulate("model.fmu").result.last("x"), 7.0);
}

#[test]
#[ignore = "needs Wine and MinGW"]
fn wine_takes_over_if_the_sources_do_not_compile() {
    let bench = unruly(&[]);
    // The folder makes the sources differ from those of earlier test runs, which the cache remembers.
    let broken = format!("#error {}", bench.path("").display());
    bench.repack(|entries| entries.push(("sources/all.c".into(), broken.into())));
    let without_wine = bench.run_with(&[("MECSYCO_WINE", "absent")], "simulate model.fmu");
    without_wine.fails(
        2,
        &[
            "do not compile",
            "Or else, to run its Windows binary, install Wine",
        ],
    );

    let first = bench.simulate("model.fmu");
    assert_contains(
        &first.stderr,
        &[
            "it runs under Wine, because its sources do not compile",
            "#error",
        ],
    );
    let second = bench.simulate("model.fmu");
    assert_eq!(second.stderr, "");
    assert_eq!([first.result.last("x"), second.result.last("x")], [5.0; 2]);
    assert_contains(&bench.run("info model.fmu").stdout, &["under Wine"]);
}

#[test]
#[ignore = "needs Wine and MinGW"]
fn wine_runs_sweeps_and_isolated_fmus_in_any_folder() {
    let bench = unruly(&["ON_STEP if (gain == 2) abort()"]);
    fs::create_dir(bench.path("grüß {dich} 100%")).unwrap();
    let run = bench.run_under_wine(
        "sweep model.fmu --vary gain=1,2,3 --output-file out.csv --unpack-dir 'grüß {dich} 100%'",
    );
    assert_contains(&run.stderr, &["case 2", "called abort"]);
    assert_eq!(
        bench.csv("out.csv").only("time", "5").numbers("x"),
        [5.0, 15.0]
    );

    bench.write(
        "apart.toml",
        "stop_time = 5\nmodels.m = { fmu = 'model.fmu', isolate = true }",
    );
    bench
        .run_under_wine("simulate apart.toml --output-file out.csv")
        .succeeds();
    assert_eq!(bench.csv("out.csv").last("m.x"), 5.0);
}
