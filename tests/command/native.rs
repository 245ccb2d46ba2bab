//! Builds the FMUs in `tests/fmus`, which are written in C.

use std::env::consts::{ARCH, DLL_EXTENSION, OS};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::{Bench, pack};

fn source_of(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/fmus")
        .join(name)
        .with_extension("c")
}

/// The folder below `binaries` for this machine. FMI 1 and 2 have a name only for some processors.
pub(crate) fn platform_folder(is_fmi_3: bool) -> String {
    let system = OS.replace("macos", "darwin");
    if is_fmi_3 || ARCH != "x86_64" {
        format!("{ARCH}-{system}")
    } else {
        format!("{}64", system.replace("windows", "win"))
    }
}

impl Bench {
    /// A bench with `name.c` as `model.fmu`. The compiler also gets `arguments`.
    pub(crate) fn compiled(name: &str, arguments: &[&str]) -> Self {
        let bench = Self::new();
        bench.compile(name, arguments);
        bench
    }

    pub(crate) fn compile(&self, name: &str, arguments: &[&str]) -> &Self {
        let description = fs::read_to_string(source_of(name).with_extension("xml")).unwrap();
        self.compile_as("model.fmu", name, &description, arguments)
    }

    /// Packs `name.c` with `description`, whose model identifier must be `name`, into the FMU `file`.
    pub(crate) fn compile_as(
        &self,
        file: &str,
        name: &str,
        description: &str,
        arguments: &[&str],
    ) -> &Self {
        let platform = platform_folder(description.contains("fmiVersion=\"3"));
        let binary = self.library(&source_of(name), "model.so", arguments);
        let entries = vec![
            ("modelDescription.xml".into(), description.into()),
            (
                format!("binaries/{platform}/{name}.{DLL_EXTENSION}"),
                binary,
            ),
        ];
        self.write(file, pack(&entries))
    }

    /// Compiles a shared library in the bench's folder, and returns it.
    pub(crate) fn library(&self, source: &Path, name: &str, arguments: &[&str]) -> Vec<u8> {
        let mut compiler = Command::new("cc");
        compiler
            .current_dir(self.path(""))
            .args(["-shared", "-fPIC", "-Wall", "-Werror", "-o", name])
            .arg(source)
            .args(arguments);
        if cfg!(windows) {
            // MinGW has no `pause`, and its `pthread_self` counts the threads of each copy anew.
            compiler.args([
                "-Dpause()=sleep(1000000)",
                "-Wno-misleading-indentation",
                "-Dpthread_self=GetCurrentThreadId",
                "-static",
            ]);
        }
        let output = compiler.output().unwrap();
        assert!(
            output.status.success(),
            "{}",
            String::from_utf8_lossy(&output.stderr)
        );
        fs::read(self.path(name)).unwrap()
    }
}
