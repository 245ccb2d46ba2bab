//! Builds the FMUs in `tests/fmus`, which are written in C.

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
        let platform = if description.contains("fmiVersion=\"3") {
            "x86_64-linux"
        } else {
            "linux64"
        };
        let binary = self.library(&source_of(name), "model.so", arguments);
        let entries = vec![
            ("modelDescription.xml".into(), description.into()),
            (format!("binaries/{platform}/{name}.so"), binary),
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
        let output = compiler.output().unwrap();
        assert!(
            output.status.success(),
            "{}",
            String::from_utf8_lossy(&output.stderr)
        );
        fs::read(self.path(name)).unwrap()
    }
}
