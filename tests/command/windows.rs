//! What only Windows has: its ways to crash, its job objects, its paths and its locks on files.

use std::fs;
use std::os::windows::fs::OpenOptionsExt;
use std::os::windows::io::{AsRawHandle, FromRawHandle, OwnedHandle};
use std::path::Path;
use std::process::Command;

use windows_sys::Win32::Foundation::{FALSE, WAIT_TIMEOUT};
use windows_sys::Win32::Storage::FileSystem::FILE_SHARE_READ;
use windows_sys::Win32::System::Threading::{
    OpenProcess, PROCESS_SYNCHRONIZE, WaitForSingleObject,
};

use crate::support::{Bench, Csv, TEMPORARY_FOLDER, assert_contains, eventually};
use crate::survival::{reader_of_resources, unruly};

/// An FMU that runs `trouble` from 3 s on, with all of `windows.h` at hand.
fn troubled(trouble: &str) -> Bench {
    let definition = format!("-DON_STEP=if (time >= 3) {{ {trouble}; }}");
    Bench::compiled("unruly", &["-include", "windows.h", &definition])
}

#[test]
fn each_way_in_which_a_runtime_ends_the_process_is_caught() {
    // This is what `abort` does in a binary that has Microsoft's runtime linked into it.
    let abort_of_msvc = "if (IsProcessorFeaturePresent(PF_FASTFAIL_AVAILABLE)) asm(\"int $0x29\" :: \"c\"(7)); \
         EXCEPTION_RECORD record = { 0x40000015 }; CONTEXT context = { 0 }; \
         EXCEPTION_POINTERS pointers = { &record, &context }; \
         SetUnhandledExceptionFilter(NULL); UnhandledExceptionFilter(&pointers)";
    let cases = [
        (abort_of_msvc, "crashed (exception 0x40000015, an abort)"),
        (
            "*(volatile char *)__builtin_alloca(99 << 20) = 1",
            "a stack overflow",
        ),
        ("ExitProcess(0)", "called exit"),
        ("_exit(0)", "called exit"),
        ("raise(SIGABRT)", "crashed (an abort, or an exit with"),
        ("RaiseException(0xE06D7363, 1, 0, 0)", "uncaught C++"),
        ("volatile int zero = 0; x = 7 / zero", "arithmetic fault"),
    ];
    for (trouble, words) in cases {
        let bench = troubled(trouble);
        let run = bench.run("simulate model.fmu --output-file out.csv");
        run.fails(1, &["model `model`", words, "in fmi2DoStep at t = 3 s"]);
        assert_eq!(bench.csv("out.csv").numbers("x"), [0.0, 1.0, 2.0, 3.0]);
    }
}

#[test]
fn an_exception_that_the_fmu_handles_is_no_crash() {
    let bench = troubled("if (!IsBadReadPtr((void *)8, 1)) abort()");
    assert_eq!(bench.simulate("model.fmu").result.last("x"), 5.0);
}

#[test]
fn a_crash_on_a_thread_of_the_fmu_keeps_the_rows() {
    let bench = troubled("CreateThread(0, 0, (LPTHREAD_START_ROUTINE)recurse, 0, 0, 0); pause()");
    let run = bench.run("simulate model.fmu --output-file out.csv --timeout 30");
    run.fails(1, &["a thread of an FMU", "a stack overflow"]);
    assert_eq!(bench.csv("out.csv").last("x"), 3.0);
}

#[test]
fn an_isolated_fmu_has_as_much_stack_as_any_other() {
    let bench = troubled("volatile char large[30 << 20]; large[0] = 1; x *= large[0]");
    bench.write(
        "apart.toml",
        "models.a = { fmu = 'model.fmu', isolate = true }",
    );
    assert_eq!(bench.simulate("apart.toml").result.last("a.x"), 5.0);
}

#[test]
fn what_an_fmu_prints_past_its_runtime_or_through_another_stays_out_of_the_csv() {
    let bench = troubled(
        "DWORD count; WriteFile(GetStdHandle(STD_OUTPUT_HANDLE), \"direct\", 6, &count, 0); \
         GetProcAddress(LoadLibraryA(\"ucrtbase.dll\"), \"_write\")(1, \"universal\", 9)",
    );
    let run = bench.run("simulate model.fmu --output-file -").succeeds();
    assert_eq!(run.stdout, "time,x\n0,0\n1,1\n2,2\n3,3\n4,4\n5,5\n");
    assert_contains(&run.stderr, &["direct", "universal"]);
}

#[test]
fn files_that_an_fmu_keeps_in_use_are_removed_all_the_same() {
    // `run` checks that no temporary file is left.
    let keep = r#"ON_INSTANTIATE=if (chdir(resources + 8) || !fopen("log", "w")) abort()"#;
    unruly(keep).run("simulate model.fmu").succeeds();
}

#[test]
fn the_process_that_removes_them_touches_no_other_folder() {
    let bench = Bench::new();
    bench.write("mecsyco123/a", "").write("precious/a", "");
    bench.run("remove-folders precious mecsyco123").succeeds();
    assert!(bench.path("precious/a").exists());
    assert!(!bench.path("mecsyco123").exists());
}

#[test]
fn a_dll_that_is_missing_behind_another_is_named() {
    let bench = Bench::new();
    bench.write("inner.c", "int inner(void) { return 1; }");
    bench.write(
        "outer.c",
        "int inner(void); int helper_count(void) { return inner(); }",
    );
    bench.library(Path::new("inner.c"), "vendor.dll", &[]);
    let outer = bench.library(Path::new("outer.c"), "outer.dll", &["vendor.dll"]);
    bench.compile("unruly", &["-DON_STEP=x = helper_count()", "outer.dll"]);
    bench.repack(|entries| entries.push(("binaries/win64/outer.dll".into(), outer)));
    // Windows also looks in the working folder.
    fs::remove_file(bench.path("outer.dll")).unwrap();
    bench.write("vendor/a", "");
    fs::rename(bench.path("vendor.dll"), bench.path("vendor/vendor.dll")).unwrap();

    let mut command = bench.command("simulate model.fmu");
    let words = ["model.fmu", "vendor.dll is missing", "PATH"];
    bench.finish(&mut command).fails(2, &words);
    let on_path = command.env("PATH", bench.path("vendor"));
    bench.finish(on_path).succeeds();
}

#[test]
fn an_fmu_with_only_sources_is_compiled() {
    let bench = Bench::new();
    bench.write(
        "model/modelDescription.xml",
        include_str!("../fmus/unruly.xml"),
    );
    bench.write("model/sources/unruly.c", include_str!("../fmus/unruly.c"));
    let mut command = bench.command("simulate model --output-file out.csv");
    command.env("MECSYCO_CACHE", bench.path("cache"));
    bench.finish(&mut command).succeeds();
    assert_eq!(bench.csv("out.csv").last("x"), 5.0);
}

#[test]
fn a_temporary_folder_with_spaces_and_other_letters_reaches_the_fmu_as_a_plain_path() {
    let bench = reader_of_resources();
    let folder = bench.path("Jörg Müller 模型");
    fs::create_dir(&folder).unwrap();
    let mut command = bench.command("simulate model.fmu --output-file -");
    let output = command.env(TEMPORARY_FOLDER, &folder).output().unwrap();
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{stderr}");
    let result = Csv::parse(&String::from_utf8_lossy(&output.stdout));
    assert_eq!(result.last("x"), 15.0);
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
}

#[test]
fn paths_may_have_drives_backslashes_spaces_and_any_letters() {
    let bench = Bench::with("decay");
    let archive = fs::read(bench.path("model.fmu")).unwrap();
    bench.write(r"Übung 模型\my fmus\é.fmu", archive);
    let folder = bench.path("Übung 模型");
    // This form begins with `\\?\`, after which Windows takes a path letter by letter.
    let verbatim = folder.canonicalize().unwrap();
    for folder in [&folder, &verbatim] {
        let folder = folder.display();
        let absolute = format!(r"{folder}\my fmus\é.fmu");
        for fmu in [r"my fmus\é.fmu", "./my fmus/../my fmus/é.fmu", &absolute] {
            let models =
                format!("models.a.fmu = '{fmu}'\nmodels.b = {{ fmu = '{fmu}', isolate = true }}");
            bench.write(r"Übung 模型\main.toml", models);
            let run = format!(
                r"simulate '{folder}\main.toml' --processes 2 --output-file '{folder}\ß.csv'"
            );
            bench.run(&run).succeeds();
            let result = bench.csv(r"Übung 模型\ß.csv");
            for name in ["a.x", "b.x"] {
                result.assert_follows(name, |time| (-time).exp(), 1e-5);
            }
        }
    }
}

#[test]
fn names_that_differ_only_in_their_case_are_one_file_and_nul_is_none() {
    let bench = Bench::with("decay");
    for options in [
        "--output-file MODEL.FMU",
        "--output-file new.csv --events-file NEW.csv",
    ] {
        let run = bench.run(&format!("simulate model.fmu {options}"));
        run.fails(2, &["would overwrite"]);
    }
    let run = bench.run("simulate model.fmu --output-file NUL --events-file NUL");
    run.succeeds();
}

#[test]
fn a_file_that_another_program_has_open_is_refused_before_any_is_emptied() {
    let bench = Bench::with("decay");
    for option in ["--events-file", "--save-state"] {
        bench.write("out.csv", "precious").write("open.csv", "old");
        // A spreadsheet opens a file like this.
        let mut options = fs::File::options();
        let options = options.read(true).share_mode(FILE_SHARE_READ);
        let _open = options.open(bench.path("open.csv")).unwrap();
        let run = bench.run(&format!(
            "simulate model.fmu --output-file out.csv {option} open.csv"
        ));
        run.fails(2, &["open.csv", "os error 32"]);
        assert_eq!(bench.read("out.csv"), "precious");
    }
}

#[test]
fn an_fmu_can_be_replaced_while_it_runs() {
    let bench = troubled(r#"fclose(fopen("busy", "w")); while (access("go", 0)) Sleep(10)"#);
    let mut command = bench.command("simulate model.fmu --output-file out.csv");
    let mut host = command.spawn().unwrap();
    eventually(|| bench.path("busy").exists());
    fs::rename(bench.path("model.fmu"), bench.path("old.fmu")).unwrap();
    bench.write("model.fmu", "a new export").write("go", "");
    assert!(host.wait().unwrap().success());
    assert_eq!(bench.csv("out.csv").last("x"), 5.0);
}

/// A scenario around `program.c`, for whose compiler these are the `arguments`.
fn program(arguments: &[&str]) -> Bench {
    let bench = Bench::new();
    bench.write(
        "my models/main.toml",
        r#"stop_time = 4
        models.box = { command = ['.\program', 'a "b" & c\', '%PATH%'], reply_timeout = 5 }"#,
    );
    bench.write("my models/program.c", include_str!("windows/program.c"));
    let mut compiler = Command::new("cc");
    compiler.current_dir(bench.path("my models"));
    compiler.args(["program.c", "-o", "program.exe"]);
    assert!(compiler.args(arguments).status().unwrap().success());
    bench
}

/// Open handles to the processes in the file `ids`, which keep their ids from going to others.
fn processes(bench: &Bench, ids: &str) -> Vec<OwnedHandle> {
    eventually(|| bench.path(ids).exists());
    let mut handles = Vec::new();
    for id in bench.read(ids).split_whitespace() {
        // SAFETY: it takes no pointer.
        let handle = unsafe { OpenProcess(PROCESS_SYNCHRONIZE, FALSE, id.parse().unwrap()) };
        assert!(!handle.is_null(), "there is no process {id}");
        // SAFETY: the handle is new, and ours alone.
        handles.push(unsafe { OwnedHandle::from_raw_handle(handle) });
    }
    assert!(handles.iter().all(is_alive) && !handles.is_empty());
    handles
}

fn is_alive(process: &OwnedHandle) -> bool {
    // SAFETY: it takes no pointer, and the handle is open.
    unsafe { WaitForSingleObject(process.as_raw_handle(), 0) == WAIT_TIMEOUT }
}

#[test]
fn a_program_gets_its_arguments_as_they_are_written() {
    let run = program(&[]).simulate("'my models/main.toml'");
    let bytes = r#"a "b" & c\"#.len() + "%PATH%".len();
    assert_eq!(run.result.last("box.out"), bytes as f64);
}

#[test]
fn no_program_and_no_child_of_one_outlives_the_run() {
    let bench = program(&["-DHANGS"]);
    for (options, is_killed) in [("", false), ("--timeout 3", false), ("", true)] {
        let mut command = bench.command(&format!("simulate 'my models/main.toml' {options}"));
        let mut host = command.stderr(std::process::Stdio::null()).spawn().unwrap();
        let children = processes(&bench, "my models/ids");
        if is_killed {
            host.kill().unwrap();
        }
        assert_eq!(host.wait().unwrap().code(), Some(1));
        eventually(|| !children.iter().any(is_alive));
        fs::remove_file(bench.path("my models/ids")).unwrap();
    }
}

#[test]
fn no_worker_and_no_isolated_fmu_outlives_a_host_that_is_killed() {
    let bench = troubled(
        r#"FILE *id = fopen("new", "w"); fprintf(id, "%lu", GetCurrentProcessId()); fclose(id); rename("new", "ids"); pause()"#,
    );
    bench.write(
        "apart.toml",
        "models.a = { fmu = 'model.fmu', isolate = true }",
    );
    for arguments in ["simulate apart.toml", "sweep model.fmu --vary gain=2"] {
        let mut host = bench.command(arguments).spawn().unwrap();
        let children = processes(&bench, "ids");
        assert_ne!(bench.read("ids"), host.id().to_string());
        host.kill().and_then(|()| host.wait()).unwrap();
        eventually(|| !children.iter().any(is_alive));
        fs::remove_file(bench.path("ids")).unwrap();
    }
}
