//! Compiles `src/binary.rs` to the shared library that every example FMU carries.
//!
//! Cargo cannot yet hand one crate's `cdylib` to another, so this calls the compiler itself. That
//! is why the kit and the models use no other crate.

use std::env;
use std::path::Path;
use std::process::Command;

fn main() {
    let variable = |name: &str| env::var(name).unwrap_or_else(|_| panic!("cargo sets {name}"));
    println!("cargo::rerun-if-changed=src");

    let mut rustc = Command::new(variable("RUSTC"));
    rustc.args([
        "src/binary.rs",
        "--edition=2024",
        "--crate-type=cdylib",
        "--crate-name=model",
        "--cap-lints=allow",
    ]);
    rustc.args([
        "-Copt-level=3",
        "-Clto",
        "-Cpanic=abort",
        "-Cstrip=symbols",
        "--target",
        &variable("TARGET"),
    ]);
    rustc
        .arg("-o")
        .arg(Path::new(&variable("OUT_DIR")).join("model.library"));
    if let Ok(linker) = env::var("RUSTC_LINKER") {
        rustc.arg(format!("-Clinker={linker}"));
    }
    if env::var_os("CARGO_FEATURE_TEST_MODELS").is_some() {
        rustc.args(["--cfg", "feature=\"test-models\""]);
    }
    assert!(
        rustc.status().expect("rustc runs").success(),
        "the example models do not compile"
    );
}
