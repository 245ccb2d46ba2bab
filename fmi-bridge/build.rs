//! Compiles the logger callback, which must be C because it takes variable arguments.

fn main() {
    println!("cargo::rerun-if-changed=src/logger.c");
    cc::Build::new()
        .file("src/logger.c")
        .compile("fmi_bridge_logger");
}
