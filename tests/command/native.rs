//! Builds the FMUs in `tests/fmus`, which are written in C.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::support::{Bench, pack};

impl Bench {
    /// A bench with `name.c` as `model.fmu`. The compiler also gets `arguments`.
    pub(crate) fn compiled(name: &str, arguments: &[&str]) -> Self {
        let bench = Self::new();
        bench.compile(name, arguments);
        bench
    }

    pub(crate) fn compile(&self, name: &str, arguments: &[&str]) -> &Self {
        let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fmus").join(name);
        let platform = if name == "modern" { "x86_64-linux" } else { "linux64" };
        let entries = vec![
            ("modelDescription.xml".into(), fs::read(source.with_extension("xml")).unwrap()),
            (
                format!("binaries/{platform}/{name}.so"),
                self.library(&source.with_extension("c"), "model.so", arguments),
            ),
        ];
        self.write("model.fmu", pack(&entries))
    }

    /// Compiles a shared library in the bench's folder, and returns it.
    pub(crate) fn library(&self, source: &Path, name: &str, arguments: &[&str]) -> Vec<u8> {
        let mut compiler = Command::new("cc");
        compiler
            .current_dir(self.path(""))
            .args(["-shared", "-fPIC", "-o", name])
            .arg(source)
            .args(arguments);
        let output = compiler.output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        fs::read(self.path(name)).unwrap()
    }
}
