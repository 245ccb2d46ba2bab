//! Drives the system's C compiler, which must take the options of GCC.

use std::env::{self, consts::DLL_SUFFIX};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use super::plan::{Plan, is_cpp};
use super::{SOURCES, includes};
use crate::{Error, Result, platform, tools};

const OPTIONS: [&str; 12] = [
    "-O2",
    "-fPIC",
    "-w",
    // Generated code is mostly tested with MSVC, which allows these three.
    "-fcommon",
    "-fno-strict-aliasing",
    "-fwrapv",
    // A fused multiply-add would make results differ between processors.
    "-ffp-contract=off",
    // Each exporter has its own way to ask for the plain function names that a binary must have.
    "-DDISABLE_PREFIX",
    "-DNO_FUNCTION_PREFIX",
    "-DFMI2_OVERRIDE_FUNCTION_PREFIX",
    "-DFMI3_OVERRIDE_FUNCTION_PREFIX",
    "-pthread",
];

/// New compilers default to C23, and make errors of what old ones only warned of.
const C_OPTIONS: [&str; 6] = [
    "-xc",
    "-std=gnu11",
    "-Wno-implicit-function-declaration",
    "-Wno-implicit-int",
    "-Wno-incompatible-pointer-types",
    "-Wno-int-conversion",
];

/// The first makes a missing function an error here, and not in the middle of a run. With the
/// second, a model's own `step` or `error` is not replaced by the C library's.
const ELF_OPTIONS: [&str; 3] = ["-Wl,-z,defs", "-Wl,-Bsymbolic", "-ldl"];

/// The words of an environment variable such as `CC`.
fn words_of(variable: &str) -> Vec<String> {
    let text = env::var(variable).unwrap_or_default();
    text.split_whitespace().map(String::from).collect()
}

/// All that decides on the binary, beside the FMU.
pub(super) fn settings() -> Vec<String> {
    let ours = [&OPTIONS[..], &C_OPTIONS, &ELF_OPTIONS].concat();
    let mut settings = vec![ours.join(" ")];
    settings.extend(["CC", "CFLAGS", "LDFLAGS"].map(|name| words_of(name).join(" ")));
    settings
}

pub(super) struct Compiler {
    program: PathBuf,
    /// The rest of `CC`, as in `ccache gcc`.
    first_arguments: Vec<String>,
}

/// One source file, and what becomes of it.
struct Unit<'a> {
    file: &'a str,
    options: &'a [String],
    object: String,
}

impl Compiler {
    pub(super) fn find() -> Result<Self> {
        let mut words = words_of("CC");
        let program = if words.is_empty() {
            let usual = ["cc", "gcc", "clang"].into_iter().find_map(tools::find);
            usual.ok_or_else(|| format!("install a C compiler ({})", how_to_install()))
        } else {
            let name = words.remove(0);
            tools::find(&name).ok_or_else(|| format!("install `{name}`, which CC names"))
        };
        match program {
            Ok(program) => Ok(Self {
                program,
                first_arguments: words,
            }),
            Err(advice) => Err(Error::bad_file(format!("to compile its sources, {advice}"))),
        }
    }

    pub(super) fn program(&self) -> &Path {
        &self.program
    }

    /// Builds what lies unpacked in `folder`, and returns the path of the binary.
    pub(super) fn build(&self, plan: &Plan, folder: &Path) -> Result<PathBuf> {
        let mut units = Vec::new();
        for set in &plan.sets {
            for file in &set.files {
                units.push(Unit {
                    file,
                    options: set.options(),
                    object: format!("{}.o", units.len() + 1),
                });
            }
        }
        self.compile_all(&units, folder)?;
        let binary = format!("model{DLL_SUFFIX}");
        tools::run(self.linking(plan, &units, &binary), folder, Duration::MAX)?;
        Ok(folder.join(binary))
    }

    /// Compiles on all cores. The error is that of the first file in the list that fails.
    fn compile_all(&self, units: &[Unit<'_>], folder: &Path) -> Result<()> {
        let next = AtomicUsize::new(0);
        let work = || loop {
            let index = next.fetch_add(1, Ordering::Relaxed);
            let command = self.compiling(units.get(index)?);
            if let Err(error) = tools::run(command, folder, Duration::MAX) {
                next.store(units.len(), Ordering::Relaxed);
                return Some((index, error));
            }
        };
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let mut failures = Vec::new();
        std::thread::scope(|scope| {
            let start = |_| std::thread::Builder::new().spawn_scoped(scope, work).ok();
            let others: Vec<_> = (1..cores.min(units.len())).filter_map(start).collect();
            failures.extend(work());
            for thread in others {
                failures.extend(thread.join().expect("compiling does not panic"));
            }
        });
        match failures.into_iter().min_by_key(|(index, _)| *index) {
            Some((_, error)) => Err(error),
            None => Ok(()),
        }
    }

    fn command(&self) -> Command {
        let mut command = Command::new(&self.program);
        command.args(&self.first_arguments);
        command
    }

    fn compiling(&self, unit: &Unit<'_>) -> Command {
        let mut command = self.command();
        command.args(OPTIONS);
        if !is_cpp(unit.file) {
            command.args(C_OPTIONS);
        }
        command.args(unit.options);
        command.args(["-Isources", "-idirafter", includes::FOLDER]);
        command.args(words_of("CFLAGS"));
        // The folder before it keeps any name from being taken for an option.
        command.arg("-c").arg(format!("{SOURCES}{}", unit.file));
        command.args(["-o", &unit.object]);
        command
    }

    fn linking(&self, plan: &Plan, units: &[Unit<'_>], binary: &str) -> Command {
        let mut command = self.command();
        command
            .args(["-shared", "-pthread"])
            .args(words_of("CFLAGS"));
        command.args(["-o", binary]);
        command.args(units.iter().map(|unit| &unit.object));
        command.args(words_of("LDFLAGS"));
        if !plan.libraries.is_empty() {
            command.args(
                platform::folders()
                    .iter()
                    .map(|it| format!("-Lbinaries/{it}")),
            );
            command.arg("-Lsources");
        }
        command.args(plan.libraries.iter().map(|name| format!("-l{name}")));
        if plan.has_cpp() {
            let is_apple = cfg!(target_os = "macos");
            command.arg(if is_apple { "-lc++" } else { "-lstdc++" });
        }
        command.arg("-lm");
        if cfg!(target_os = "linux") {
            command.args(ELF_OPTIONS);
        }
        // The compiler's own DLLs are not where Windows looks for them.
        if cfg!(windows) {
            command.arg("-static");
        }
        command
    }
}

fn how_to_install() -> &'static str {
    if cfg!(windows) {
        "MinGW-w64, with its gcc on the search path"
    } else if cfg!(target_os = "macos") {
        "xcode-select --install"
    } else {
        "on Debian or Ubuntu: apt install gcc libc6-dev"
    }
}
