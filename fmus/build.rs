//! Compiles `src/binary.rs` to the shared library that every example FMU carries.
//!
//! Cargo cannot yet hand one crate's `cdylib` to another, so this calls the compiler itself. That
//! is why `kit`, `models` and `fmi2` use no other crate.

use std::env;
use std::path::Path;
use std::process::Command;

fn from_cargo(name: &str) -> String {
    env::var(name).unwrap_or_else(|_| panic!("cargo sets {name}"))
}

fn main() {
    println!("cargo::rerun-if-changed=src");
    let library = Path::new(&from_cargo("OUT_DIR")).join("model.library");

    let mut rustc = Command::new(from_cargo("RUSTC"));
    rustc.args(["src/binary.rs", "--edition=2024"]);
    rustc.args(["--crate-type=cdylib", "--crate-name=model"]);
    // The linters see these files through the example `binary` in Cargo.toml.
    rustc.arg("--cap-lints=allow");
    // The FMUs are fast and small in every profile, since benchmarks run them and the command carries them.
    rustc.args(["-Copt-level=3", "-Clto", "-Cpanic=abort", "-Cstrip=symbols"]);
    rustc.arg("--target").arg(from_cargo("TARGET"));
    rustc.arg("-o").arg(library);
    if let Ok(linker) = env::var("RUSTC_LINKER") {
        rustc.arg(format!("-Clinker={linker}"));
    }
    if env::var_os("CARGO_FEATURE_TEST_MODELS").is_some() {
        rustc.args(["--cfg", "feature=\"test-models\""]);
    }
    let status = rustc.status().expect("rustc runs");
    assert!(status.success(), "the example models do not compile");
}
