//! Compiles and runs `tests/fmus/globals.c`, an FMU that counts its steps.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use fmi_bridge::{CoSimulation, Fmu, Instance, InstanceOptions};
use tempfile::TempDir;

const COUNT: usize = 0;
const COPY: usize = 1;

/// The FMU in a folder of its own.
pub(crate) struct Counter(TempDir);

impl Counter {
    /// `place` is the macro that says where the FMU keeps its count.
    pub(crate) fn compile(place: &str) -> Self {
        Self::compile_with(place, &[])
    }

    pub(crate) fn compile_with(place: &str, flags: &[&str]) -> Self {
        let counter = Self(tempfile::tempdir().unwrap());
        let sources = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/fmus");
        fs::create_dir_all(counter.binaries()).unwrap();
        fs::copy(sources.join("globals.xml"), counter.description()).unwrap();

        let mut compiler = counter.compiler("globals.so");
        compiler.arg(sources.join("globals.c")).args(flags);
        compiler.arg(format!("-D{place}"));
        compiler.arg(format!("-DTAG={:?}", counter.0.path()));
        if place == "IN_SIBLING" {
            counter.compile_sibling();
            compiler.args(["-L.", "-lsibling"]);
        }
        assert!(compiler.status().unwrap().success());
        counter
    }

    fn compile_sibling(&self) {
        let source = self.0.path().join("sibling.c");
        let code = "static int steps; int sibling_step(void) { return ++steps; }";
        fs::write(&source, code).unwrap();
        let mut compiler = self.compiler("libsibling.so");
        compiler.arg(source).arg("-Wl,-soname,libsibling.so");
        assert!(compiler.status().unwrap().success());
    }

    fn compiler(&self, output: &str) -> Command {
        let mut command = Command::new("cc");
        command.current_dir(self.binaries());
        command.args(["-shared", "-fPIC", "-pthread", "-o", output]);
        command
    }

    fn binaries(&self) -> PathBuf {
        self.0.path().join("binaries/linux64")
    }

    pub(crate) fn description(&self) -> PathBuf {
        self.0.path().join("modelDescription.xml")
    }

    pub(crate) fn open(&self) -> Fmu {
        Fmu::open(self.0.path()).unwrap()
    }
}

/// An instance that is ready to step.
pub(crate) fn start(fmu: &Fmu, options: InstanceOptions) -> Instance<CoSimulation> {
    let mut instance = fmu.co_simulation(options).unwrap();
    instance.enter_initialization_mode(0.0, None, None).unwrap();
    instance.exit_initialization_mode().unwrap();
    instance
}

/// Takes a step, and returns how many the FMU then believes that it has taken.
pub(crate) fn step(instance: &mut Instance<CoSimulation>) -> f64 {
    instance.do_step(0.0, 1.0, true).unwrap();
    read(instance, COUNT)
}

/// A number that is the same for two instances if they run the same loaded copy of the binary.
#[allow(dead_code, reason = "not every test program compares copies")]
pub(crate) fn copy_of(instance: &mut Instance<CoSimulation>) -> f64 {
    read(instance, COPY)
}

fn read(instance: &mut Instance<CoSimulation>, variable: usize) -> f64 {
    let mut value = [0.0];
    instance.get_reals(&[variable], &mut value).unwrap();
    value[0]
}
