//! FMUs with no binary for this platform: the C test FMUs as sources, and as Windows DLLs.

mod sources;
mod wine;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::{Bench, Entries, assert_close, assert_contains, pack};

/// The form in which an FMU brings its code.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Form {
    Linux,
    Sources,
    Windows64,
    Windows32,
}

fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

fn text_of(file: &str) -> String {
    fs::read_to_string(in_project(&format!("tests/fmus/{file}"))).unwrap()
}

impl Bench {
    /// A bench with `name.c` as `model.fmu`. `first_lines` come before its code.
    fn in_form(form: Form, name: &str, first_lines: &str) -> Self {
        let bench = Self::new();
        let mut entries = vec![
            (
                "modelDescription.xml".into(),
                text_of(&format!("{name}.xml")).into(),
            ),
            ("resources/rate.txt".into(), "0.75".into()),
        ];
        entries.extend(bench.code(form, name, first_lines));
        bench.write("model.fmu", pack(&entries));
        bench
    }

    /// The files that hold the code of `name.c` in an FMU.
    fn code(&self, form: Form, name: &str, first_lines: &str) -> Entries {
        let source = format!("{first_lines}\n{}", text_of(&format!("{name}.c")));
        let (compiler, binary) = match form {
            Form::Sources => return vec![(format!("sources/{name}.c"), source.into())],
            Form::Linux => ("cc", format!("linux64/{name}.so")),
            Form::Windows64 => ("x86_64-w64-mingw32-gcc", format!("win64/{name}.dll")),
            Form::Windows32 => ("i686-w64-mingw32-gcc", format!("win32/{name}.dll")),
        };
        self.write("code.c", source);
        let mut command = Command::new(compiler);
        // With SSE, a 32-bit binary rounds as the others do.
        command.args([
            "-shared",
            "-fPIC",
            "-msse2",
            "-mfpmath=sse",
            "-Wall",
            "-Werror",
        ]);
        command.args([
            "-Wno-misleading-indentation",
            "-o",
            "code.bin",
            "code.c",
            "-lm",
            "-I",
        ]);
        command.arg(in_project("fmi-bridge/src/sources/headers"));
        self.finish(&mut command).succeeds();
        let content = fs::read(self.path("code.bin")).unwrap();
        vec![(format!("binaries/{binary}"), content)]
    }

    /// Runs the command with these environment variables.
    fn run_with(&self, variables: &[(&str, &str)], arguments: &str) -> crate::support::Run {
        self.finish(self.command(arguments).envs(variables.iter().copied()))
    }
}

const SLAVE: &str = r#"<Implementation><CoSimulation_StandAlone><Capabilities canHandleVariableCommunicationStepSize="true"/></CoSimulation_StandAlone></Implementation>"#;

const PAIR: &str = "stop_time = 1
links = [{ from = 'a.x', to = 'b.u' }]
models.a = { fmu = 'model.fmu', interface_type = 'cs' }
models.b = { fmu = 'model.fmu', interface_type = 'cs' }";

const EVERY_TYPE: &str = "--start-value float32_in=0.1 --start-value int8_in=-128 --start-value uint16_in=65535 \
    --start-value int32_in=-7 --start-value uint64_in=18446744073709551615 --start-value boolean_in=true \
    --start-value 'string_in=grüß dich' --start-value binary_in=00ff10 --output-variable *_out";

/// Each test FMU, with runs that between them use rollback, discarded steps, input derivatives, every
/// type, arrays, clocks and log messages.
const RUNS: [(&str, &[&str]); 4] = [
    (
        "chatty",
        &[
            "model.fmu --input-file words.csv",
            "model.fmu --input-file words.csv --when 'x > 0.9' --record-events",
            "pair.toml",
            "pair.toml --threads 2 --processes 2",
        ],
    ),
    (
        "strict",
        &[
            "model.fmu --input-file ramp.csv --start-value level=0.4 --record-events",
            "model.fmu --input-file ramp.csv --start-value level=0.4 --solver qss2 --tolerance 1e-4",
            "model.fmu --input-file ramp.csv --start-value level=0.4 --solver bdf",
            "model.fmu --input-file ramp.csv --interface-type cs --when 'x > 0.3'",
            "model.fmu --input-file ramp.csv --interface-type cs --start-value longest_step=0.03 --rollback always",
            "pair.toml --start-value a.rate=0.5",
        ],
    ),
    (
        "modern",
        &[
            "model.fmu --start-value n=3 --start-value 'rate=1.28 3 5'",
            "model.fmu --start-value n=3 --start-value 'rate=1.28 3 5' --interface-type cs",
            "model.fmu EVERY_TYPE",
            "model.fmu EVERY_TYPE --interface-type cs",
        ],
    ),
    ("old", &["model.fmu", "slave.fmu --fixed-step-size 0.125"]),
];

/// The result, the events, the FMU's messages and the number of calls of each run.
fn outcomes(form: Form, name: &str, runs: &[&str]) -> Vec<String> {
    let bench = Bench::in_form(form, name, "");
    bench.write(
        "words.csv",
        "time,u,word\n0,0,\"één, twee\"\n1,0.5,100%s\n2,0,\n",
    );
    bench.write(
        "ramp.csv",
        "time,u,rate\n0,0.5,0.5\n0.7,0.5,1.5\n0.7,0.25,0.75\n",
    );
    bench.write("pair.toml", PAIR);
    if name == "old" {
        let exchange = fs::read(bench.path("model.fmu")).unwrap();
        bench.edit_description("<!-- Implementation -->", SLAVE);
        fs::rename(bench.path("model.fmu"), bench.path("slave.fmu")).unwrap();
        bench.write("model.fmu", exchange);
    }
    let mut outcomes = Vec::new();
    for arguments in runs {
        let run = bench.simulate(&arguments.replace("EVERY_TYPE", EVERY_TYPE));
        let mut messages: Vec<_> = run
            .stderr
            .lines()
            .filter(|line| line.contains("says:"))
            .collect();
        // Two models log in no fixed order.
        messages.sort_by_key(|line| line.contains("model `b`"));
        outcomes.push(format!(
            "{arguments}\n{}{}{}\n{} calls",
            bench.read("out.csv"),
            bench.read("events.csv"),
            messages.join("\n"),
            run.count("fmi_calls")
        ));
    }
    outcomes
}

fn assert_same_as_linux_binary(form: Form) {
    for (name, runs) in RUNS {
        // FMI 1 has no rules for sources.
        if name != "old" || form != Form::Sources {
            assert_eq!(
                outcomes(form, name, runs),
                outcomes(Form::Linux, name, runs)
            );
        }
    }
}

/// The comparison above would pass if all forms were wrong alike, so this has values from the equations.
fn assert_chatty_is_right(form: Form) {
    let bench = Bench::in_form(form, "chatty", "");
    let run =
        bench.simulate("model.fmu --start-value u=0.25 --start-value word=é --when 'x > 1.2'");
    run.result.assert_follows("x", |time| time, 1e-12);
    assert_close(&run.event_times("when"), &[1.2], 2e-9);
    assert_eq!(run.result.texts("reply")[1], "é 1");
    assert_contains(
        &run.stderr,
        &["from 0 to 2", "model at 0.0: x is 5.000e-01 after 1 steps"],
    );

    bench.simulate("model.fmu --stop-time 1 --save-state half.state");
    let rest = bench.simulate("model.fmu --resume half.state").result;
    assert_eq!((rest.last("x"), rest.last("steps")), (1.5, 4.0));
}

#[test]
fn sources_give_the_results_of_a_binary() {
    assert_chatty_is_right(Form::Sources);
    assert_same_as_linux_binary(Form::Sources);
}

#[test]
#[ignore = "needs Wine and MinGW"]
fn wine_gives_the_results_of_a_linux_binary() {
    assert_chatty_is_right(Form::Windows64);
    assert_same_as_linux_binary(Form::Windows64);
}

#[test]
#[ignore = "needs a 32-bit Wine and MinGW"]
fn a_32_bit_dll_gives_the_results_of_a_linux_binary() {
    assert_chatty_is_right(Form::Windows32);
    assert_same_as_linux_binary(Form::Windows32);
}
