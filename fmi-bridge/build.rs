//! Compiles the few functions that cannot be written in Rust. Each file says why.

use std::env;

fn main() {
    let mut sources = vec!["src/logger.c"];
    // This is the condition under which `src/library/mod.rs` uses `glibc`.
    if target_has("OS", "linux") && target_has("ENV", "gnu") && target_has("POINTER_WIDTH", "64") {
        sources.push("src/library/glibc/open_file.c");
    }
    for source in &sources {
        println!("cargo::rerun-if-changed={source}");
    }
    cc::Build::new().files(sources).compile("fmi_bridge_c");
}

fn target_has(property: &str, value: &str) -> bool {
    env::var(format!("CARGO_CFG_TARGET_{property}")).is_ok_and(|found| found == value)
}
