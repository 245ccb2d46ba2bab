//! Compiles `src/shim.cc` against the user's RTI, to a shared library that the crate carries and loads
//! when it is needed. So a program starts even where the RTI's libraries are missing.

use std::env;
use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::path::{Path, PathBuf};
use std::process::Command;

const HEADER_FOLDERS: [&str; 3] = ["include", "include/rti1516e", "include/ieee1516-2010"];
const LIBRARY_FOLDERS: [&str; 3] = ["lib", "lib64", "lib/x86_64-linux-gnu"];

fn main() {
    println!("cargo::rerun-if-changed=src/shim.cc");
    let shim = Path::new(&env::var_os("OUT_DIR").expect("cargo sets it")).join("shim.library");
    match rti_home() {
        Some(home) => compile(&home, &shim),
        // An empty file tells the crate that it has no shim.
        None => std::fs::write(shim, []).expect("the build folder can be written"),
    }
}

/// An environment variable. A change to it makes Cargo run this script again.
fn setting(name: &str) -> Option<String> {
    println!("cargo::rerun-if-env-changed={name}");
    env::var(name).ok()
}

/// The folder of the RTI, if this build is to have a real one.
fn rti_home() -> Option<PathBuf> {
    env::var_os("CARGO_FEATURE_RTI")?;
    let Some(home) = setting("RTI_HOME").map(PathBuf::from) else {
        println!("cargo::warning=RTI_HOME is not set, so this build has only the embedded RTI");
        return None;
    };
    assert!(home.is_absolute(), "RTI_HOME must be an absolute path");
    Some(home)
}

/// The first of `folders` below `home` that has `entry` in it.
fn folder_with(home: &Path, folders: &[&str], entry: &str) -> PathBuf {
    for folder in folders {
        if home.join(folder).join(entry).exists() {
            return home.join(folder);
        }
    }
    panic!(
        "RTI_HOME is {}, but {entry} is in none of its folders {folders:?}",
        home.display()
    );
}

fn library_file(name: &str) -> String {
    format!("{DLL_PREFIX}{name}{DLL_SUFFIX}")
}

/// The names of the RTI's libraries, with spaces between them.
fn library_names(home: &Path) -> String {
    if let Some(names) = setting("RTI_LIBRARIES") {
        return names;
    }
    let certi_library = library_file("RTI1516e");
    let is_certi = LIBRARY_FOLDERS
        .iter()
        .any(|folder| home.join(folder).join(&certi_library).exists());
    if is_certi {
        "RTI1516e FedTime1516e".to_owned()
    } else {
        "rti1516e fedtime1516e".to_owned()
    }
}

fn compile(home: &Path, shim: &Path) {
    let headers = folder_with(home, &HEADER_FOLDERS, "RTI/encoding");
    let names = library_names(home);
    let first_name = names.split(' ').next().unwrap_or_default();
    let libraries = folder_with(home, &LIBRARY_FOLDERS, &library_file(first_name));

    let mut compiler = Command::new(setting("CXX").unwrap_or("c++".into()));
    // The standard's headers have exception specifications, which C++17 has dropped.
    compiler.arg("-std=c++14");
    compiler.args(["-O1", "-w", "-shared", "-fPIC", "src/shim.cc"]);
    compiler.arg("-o").arg(shim);
    compiler.args(setting("CXXFLAGS").unwrap_or_default().split_whitespace());
    compiler.arg("-I").arg(headers);
    compiler.arg("-I").arg(home.join("include"));
    compiler.arg("-L").arg(&libraries);
    compiler.args(["-Xlinker", "-rpath", "-Xlinker"]);
    compiler.arg(&libraries);
    if cfg!(target_os = "linux") {
        // The older kind of search path also serves the libraries that the RTI's own need.
        compiler.arg("-Wl,--disable-new-dtags");
    }
    for name in names.split_whitespace() {
        compiler.arg(format!("-l{name}"));
    }
    let status = compiler.status().expect("a C++ compiler is installed");
    assert!(
        status.success(),
        "the shim does not compile against this RTI"
    );
}
