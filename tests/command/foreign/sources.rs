//! How sources are found, compiled and kept, and what becomes of bad ones.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::process::Stdio;

use super::Form;
use crate::support::{Bench, Run, assert_contains};

const NO_WINE: (&str, &str) = ("MECSYCO_WINE", "no-such-wine");
const COMPILING: &str = "compiling its sources";

/// `unruly.c`, whose output grows by the macro `RATE` more than the time does.
fn with_sources(files: &[(&str, &str)]) -> Bench {
    let bench = Bench::in_form(
        Form::Sources,
        "unruly",
        "#define ON_STEP x += (RATE) * step",
    );
    let files = files
        .iter()
        .map(|(name, text)| (format!("sources/{name}"), text.as_bytes().into()));
    bench.repack(|entries| entries.extend(files));
    bench
}

/// The same with a `buildDescription.xml`, whose set of files begins on line 3.
fn described(set: &str, files: &[(&str, &str)]) -> Bench {
    let xml = format!(
        "<fmiBuildDescription fmiVersion='2.0'>\n<BuildConfiguration modelIdentifier='unruly'>\n{set}\n\
         </BuildConfiguration></fmiBuildDescription>"
    );
    with_sources(&[files, &[("buildDescription.xml", &xml)]].concat())
}

fn with_rate(rate: &str) -> Bench {
    Bench::in_form(
        Form::Sources,
        "unruly",
        &format!("#define ON_STEP x += ({rate}) * step"),
    )
}

impl Bench {
    /// Runs the command with an empty cache of the bench's own, and without Wine.
    fn run_alone(&self, arguments: &str) -> Run {
        self.run_with(&[("MECSYCO_CACHE", "cache"), NO_WINE], arguments)
    }

    /// The `RATE` with which the FMU has been compiled.
    fn rate(&self) -> f64 {
        self.run_alone("simulate model.fmu --stop-time 1 --output-file out.csv")
            .succeeds();
        self.csv("out.csv").last("x") - 1.0
    }

    fn declare(&self, names: &[&str]) -> &Self {
        let files: String = names
            .iter()
            .map(|name| format!("<File name=\"{name}\"/>"))
            .collect();
        let end = r#"OncePerProcess="true""#;
        self.edit_description(
            &format!("{end}/>"),
            &format!("{end}><SourceFiles>{files}</SourceFiles></CoSimulation>"),
        )
    }

    /// Writes a compiler `spy` that notes each of its calls in `calls`.
    fn spy(&self) -> String {
        let calls = self.path("calls");
        self.write(
            "spy",
            format!(
                "#!/bin/sh\necho \"$@\" >> '{}'\nexec cc \"$@\"\n",
                calls.display()
            ),
        );
        fs::set_permissions(self.path("spy"), fs::Permissions::from_mode(0o755)).unwrap();
        self.path("spy").display().to_string()
    }
}

#[test]
fn info_and_plan_compile_nothing_and_only_the_first_run_does() {
    let bench = with_rate("2");
    let spy = bench.spy();
    let run = |arguments| {
        bench
            .run_with(&[("MECSYCO_CACHE", "cache"), ("CC", &spy)], arguments)
            .succeeds()
    };
    assert_contains(
        &run("info model.fmu").stdout,
        &["from its sources, which the first run compiles"],
    );
    assert_contains(
        &run("info model.fmu --json").stdout,
        &[r#""runs_from": "sources""#],
    );
    assert_eq!(run("plan model.fmu").stderr, "");
    assert!(!bench.path("calls").exists() && !bench.path("cache").exists());

    assert_contains(
        &run("simulate model.fmu").stderr,
        &["note: model `model`: compiling its sources with"],
    );
    fs::remove_file(bench.path("spy")).unwrap();
    fs::rename(bench.path("model.fmu"), bench.path("renamed.fmu")).unwrap();
    assert!(!run("simulate renamed.fmu").stderr.contains(COMPILING));
    assert_contains(&run("info renamed.fmu").stdout, &["compiled already"]);
}

#[test]
fn the_cache_sees_a_change_of_any_file_and_of_the_options() {
    let bench = with_sources(&[
        ("deep/rate.h", "#define RATE 2"),
        ("all.c", "#include \"deep/rate.h\"\n#include \"unruly.c\""),
    ]);
    assert_eq!(bench.rate(), 2.0);
    bench.repack(|entries| entries[3].1 = "#ifndef RATE\n#define RATE 3\n#endif".into());
    assert_eq!(bench.rate(), 3.0);
    let variables = [("MECSYCO_CACHE", "cache"), ("CFLAGS", "-O0 -DRATE=4")];
    bench
        .run_with(
            &variables,
            "simulate model.fmu --stop-time 1 --output-file out.csv",
        )
        .succeeds();
    assert_eq!(bench.csv("out.csv").last("x"), 5.0);
}

#[test]
fn parallel_runs_compile_once_between_them() {
    let bench = with_rate("2");
    let spy = bench.spy();
    let mut children = Vec::new();
    for index in 0..6 {
        let mut command = bench.command(&format!("simulate model.fmu --output-file {index}.csv"));
        command
            .env("MECSYCO_CACHE", "cache")
            .env("CC", &spy)
            .stderr(Stdio::null());
        children.push(command.spawn().unwrap());
    }
    for (index, mut child) in children.into_iter().enumerate() {
        assert!(child.wait().unwrap().success());
        assert_eq!(bench.csv(&format!("{index}.csv")).last("x"), 15.0);
    }
    // One call compiles, and one links.
    assert_eq!(bench.read("calls").lines().count(), 2);
    assert_eq!(fs::read_dir(bench.path("cache")).unwrap().count(), 1);
}

#[test]
fn a_cache_that_cannot_be_written_only_costs_time() {
    let bench = with_rate("2");
    bench.write("cache", "a file");
    let run = bench.run_alone("simulate model.fmu").succeeds();
    assert_contains(
        &run.stderr,
        &["is not kept for later runs", "MECSYCO_CACHE"],
    );
    assert_eq!(bench.rate(), 2.0);
}

#[test]
fn sources_that_were_only_ever_compiled_on_windows() {
    let main = "#include <minmax.h>\n#include \"Parts\\RATE.H\"\n#include \"unruly.c\"";
    let bench = with_sources(&[
        ("Main.C", main),
        (
            "parts/rate.h",
            "int shared; double step(void);\n#define RATE max(rate(), 1)\ndouble rate(void);",
        ),
        // The C library has a function `step` too.
        (
            "parts/more.c",
            "int shared; double step(void) { return 7; }",
        ),
        (
            "parts/rate.c",
            "double step(void); double rate(void) { return step(); }",
        ),
        ("unlisted.c", "#error"),
    ]);
    bench.declare(&[
        "main.c",
        "parts\\more.c",
        "./parts/more.c",
        "parts/rate.h",
        "sources/parts/rate.c",
    ]);
    assert_eq!(bench.rate(), 7.0);
}

#[test]
fn a_build_description_gives_files_macros_folders_and_libraries() {
    let set = "<SourceFileSet compilerOptions='/O2 /D ONE=1 -Imore -I C:\\tools -fplugin=x -o y'>
            <SourceFile name='all.c'/><IncludeDirectory name='deep'/>
            <PreprocessorDefinition name='TEN' value='(5 + 5)'/><PreprocessorDefinition name='BROKEN' optional='true'/>
        </SourceFileSet>
        <SourceFileSet language='C++11'><SourceFile name='more.cpp'/></SourceFileSet>
        <Library name='m' external='true'/></BuildConfiguration>
        <BuildConfiguration modelIdentifier='unruly' platform='x86-windows'>
        <SourceFileSet><SourceFile name='absent.c'/></SourceFileSet>";
    let all = "#ifdef BROKEN\n#error\n#endif\n#include <a.h>\n#include <b.h>\nint thousand(void);\n\
               #define RATE ONE + TEN + A + B + thousand()\n#include \"unruly.c\"";
    let files = [
        ("all.c", all),
        ("deep/a.h", "#define A 100"),
        ("more/b.h", "#define B 200"),
        ("more.c", "int thousand(void) { return 1000; }"),
    ];
    // The tests must pass without a C++ compiler.
    assert_eq!(described(&set.replace(".cpp", ".c"), &files).rate(), 1311.0);
}

#[test]
#[ignore = "needs a C++ compiler"]
fn cpp_sources_are_linked_with_their_library() {
    let code =
        "#include <string>\nextern \"C\" int length() { return std::to_string(1234).size(); }";
    let all = "int length(void);\n#define RATE length()\n#include \"unruly.c\"";
    let bench = with_sources(&[("all.c", all), ("length.cpp", code)]);
    assert_eq!(bench.declare(&["all.c", "length.cpp"]).rate(), 4.0);
}

#[test]
fn an_old_fmu_of_open_modelica_says_what_it_needs_in_its_makefile() {
    let makefile = "all:\n\ttouch ran\noverride CPPFLAGS += -Iinclude/ -DRATE=rate() -DOMC_NUM_LINEAR_SYSTEMS=0 \
                    -DOMC_NUM_NONLINEAR_SYSTEMS=1";
    let bench = with_sources(&[
        ("Makefile.in", makefile),
        (
            "include/simulation/solver/nonlinearSystem.c",
            "int rate(void) { return 5 * OMC_FMI_RUNTIME; }",
        ),
        ("include/simulation/solver/linearSystem.c", "#error"),
        ("include/fmi1/fmu1_model_interface.c", "#error"),
    ]);
    bench.edit_description(
        "guid=",
        r#"generationTool="OpenModelica Compiler v1.13.2" guid="#,
    );
    assert_eq!(bench.rate(), 5.0);
}

#[test]
fn an_error_of_the_compiler_shows_its_first_lines_and_the_command() {
    let bench = Bench::in_form(Form::Sources, "unruly", &"int broken = ;\n".repeat(100));
    bench.write("out.csv", "kept");
    let run = bench
        .run_alone("simulate model.fmu --output-file out.csv")
        .fails(
            2,
            &[
                "model.fmu: its sources do not compile",
                "sources/unruly.c:1:",
                "The command was: ",
                "-c sources/unruly.c",
            ],
        );
    assert!(run.stderr.lines().count() < 20, "{}", run.stderr);
    assert_eq!(bench.read("out.csv"), "kept");

    with_rate("absent()")
        .run_alone("simulate model.fmu")
        .fails(2, &["undefined reference to", "absent", "-shared"]);
}

#[test]
fn without_a_compiler_the_message_says_what_to_install() {
    let bench = with_rate("2");
    let variables = [("MECSYCO_CACHE", "cache"), ("PATH", ""), ("CC", "")];
    let advice = "to compile its sources, install a C compiler";
    bench
        .run_with(&variables, "simulate model.fmu")
        .fails(2, &["no binary for this platform", advice]);
    assert_contains(
        &bench
            .run_with(&variables, "info model.fmu")
            .succeeds()
            .stdout,
        &[advice],
    );
    assert_contains(
        &bench
            .run_with(&variables, "plan model.fmu")
            .succeeds()
            .stderr,
        &[advice],
    );
}

#[test]
fn no_path_leaves_the_sources() {
    for name in [
        "../outside.c",
        "/etc/outside.c",
        "a/../../outside.c",
        "C:\\outside.c",
        "..\\outside.c",
    ] {
        let bench = with_rate("2");
        let run = bench.declare(&[name]).run_alone("simulate model.fmu");
        run.fails(
            2,
            &["modelDescription.xml", name, "leaves the folder `sources`"],
        );
    }
    let refusals = [
        (
            "<SourceFileSet><IncludeDirectory name='../..'/></SourceFileSet>",
            "line 3: the path `../..` leaves",
        ),
        (
            "<SourceFileSet><SourceFile name='@unruly.c'/></SourceFileSet>",
            "begins with @",
        ),
        (
            "<SourceFileSet><SourceFile name='absent.c'/></SourceFileSet>",
            "`absent.c`, which is not in the FMU",
        ),
        (
            "<SourceFileSet><SourceFile/></SourceFileSet>",
            "line 3: <SourceFile> lacks the attribute name",
        ),
        (
            "<SourceFileSet><PreprocessorDefinition name='A -B'/></SourceFileSet>",
            "line 3: `A -B` is no name of a macro",
        ),
        (
            "<Library name=':../../x'/>",
            "line 3: `:../../x` is no name of a library",
        ),
        ("<SourceFileSet>", "line 4: not well-formed"),
    ];
    for (set, message) in refusals {
        let run = described(set, &[]).run_alone("simulate model.fmu");
        run.fails(2, &["sources/buildDescription.xml", message]);
    }
}

#[test]
fn names_and_values_stay_text() {
    let name = "-o $(touch touched); `touch touched` 'a'.c";
    let set = format!(
        "<SourceFileSet><SourceFile name=\"{name}\"/>\
         <PreprocessorDefinition name='RATE' value='sizeof \"$(exit 1) `x`;\"'/></SourceFileSet>"
    );
    // The text has 14 characters, and a zero byte.
    assert_eq!(
        described(&set, &[(name, "#include \"unruly.c\"")]).rate(),
        15.0
    );

    // The command that an error shows can be pasted into a shell.
    let run = described(&set, &[(name, "#error")]).run_alone("simulate model.fmu");
    run.fails(
        2,
        &[r"'sources/-o $(touch touched); `touch touched` '\''a'\''.c'"],
    );
}

#[test]
fn build_writes_a_copy_that_needs_no_compiler() {
    let bench = Bench::in_form(Form::Sources, "chatty", "");
    bench
        .repack(|entries| entries.push(("binaries/linux64/chatty.so".into(), "an old one".into())));
    bench
        .run_alone("build model.fmu --output-file built.fmu")
        .succeeds();
    let without = [("MECSYCO_CACHE", "empty"), ("PATH", "")];
    bench
        .run_with(&without, "simulate built.fmu --output-file out.csv")
        .succeeds();
    assert_eq!(bench.csv("out.csv").last("x"), 1.5);

    fs::rename(bench.path("built.fmu"), bench.path("model.fmu")).unwrap();
    bench.repack(|entries| {
        let mut names: Vec<_> = entries.iter().map(|(name, _)| name.as_str()).collect();
        names.sort_unstable();
        assert_eq!(
            names,
            [
                "binaries/linux64/chatty.so",
                "modelDescription.xml",
                "resources/rate.txt",
                "sources/chatty.c"
            ]
        );
    });
}

#[test]
fn build_takes_an_unpacked_fmu_and_uses_the_folder_of_fmi_3() {
    let bench = Bench::new();
    bench.write("model/modelDescription.xml", super::text_of("modern.xml"));
    bench.write("model/sources/modern.c", super::text_of("modern.c"));
    bench
        .run_alone("build model --output-file built.fmu")
        .succeeds();
    assert_contains(
        &bench.run("info built.fmu").stdout,
        &["x86_64-linux", "from its binary"],
    );
    assert_eq!(
        bench.simulate("built.fmu").result,
        bench.simulate("model").result
    );
    bench
        .run_alone("build model --output-file model/in.fmu")
        .fails(2, &["would change the FMU itself"]);
}

#[test]
fn a_build_that_fails_changes_no_file() {
    let bench = with_rate("broken");
    bench.write("out.fmu", "kept");
    bench
        .run_alone("build model.fmu --output-file out.fmu")
        .fails(2, &["do not compile", "broken"]);
    assert_eq!(bench.read("out.fmu"), "kept");
    bench
        .run_alone("build model.fmu --output-file ./model.fmu")
        .fails(2, &["would change the FMU itself"]);
    bench
        .run_alone("build model.fmu --output-file absent/out.fmu")
        .fails(2, &["absent"]);
    bench
        .run_alone("build absent.fmu --output-file out.fmu")
        .fails(2, &["absent.fmu: no such file"]);
    Bench::with("decay")
        .run_alone("build model.fmu --output-file out.fmu")
        .fails(2, &["it has no C sources"]);
}

#[test]
fn the_user_can_insist_on_the_sources() {
    let bench = with_rate("2");
    let binary = bench.code(Form::Linux, "unruly", "");
    bench.repack(|entries| entries.extend(binary));
    assert_eq!(bench.rate(), 0.0);
    let run = |way| {
        bench.run_with(
            &[("MECSYCO_RUN_FROM", way)],
            "simulate model.fmu --stop-time 1 --output-file out.csv",
        )
    };
    run("sources").succeeds();
    assert_eq!(bench.csv("out.csv").last("x"), 3.0);
    run("wine").fails(
        2,
        &["it has no Windows binary, which MECSYCO_RUN_FROM asks for"],
    );
    run("source").fails(2, &["must be `sources`, `wine` or empty"]);
}

#[test]
fn a_missing_system_library_gets_a_way_to_supply_it() {
    let bench = Bench::new();
    bench.write("helper.c", "int helper_count(void) { return 7; }");
    fs::create_dir(bench.path("old")).unwrap();
    bench.library(
        "helper.c".as_ref(),
        "old/libgfortran.so.3",
        &["-Wl,-soname,libgfortran.so.3"],
    );
    bench.compile(
        "unruly",
        &["-DON_STEP=x = helper_count()", "old/libgfortran.so.3"],
    );
    let advice = [
        "put libgfortran.so.3 into a folder",
        "LD_LIBRARY_PATH",
        "package libgfortran3",
    ];
    bench
        .run_with(&[("LD_LIBRARY_PATH", "")], "simulate model.fmu")
        .fails(2, &advice);
    bench
        .run_with(
            &[("LD_LIBRARY_PATH", "old")],
            "simulate model.fmu --output-file out.csv",
        )
        .succeeds();
    assert_eq!(bench.csv("out.csv").last("x"), 7.0);
}
