//! Compiles `src/shim.cc` against the user's RTI, to a shared library that the crate carries and loads
//! when it is needed. So a program starts even where the RTI's libraries are not.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

fn setting(name: &str) -> Option<String> {
    println!("cargo::rerun-if-env-changed={name}");
    env::var(name).ok()
}

/// The first of `places` below `home` that has `mark` in it.
fn find(home: &Path, places: &[&str], mark: &str) -> PathBuf {
    let found = places
        .iter()
        .map(|place| home.join(place))
        .find(|place| place.join(mark).exists());
    found.unwrap_or_else(|| {
        panic!(
            "RTI_HOME is {}, but {mark} is in none of its folders {places:?}",
            home.display()
        )
    })
}

fn main() {
    println!("cargo::rerun-if-changed=src/shim.cc");
    let library = Path::new(&env::var_os("OUT_DIR").expect("cargo sets it")).join("shim.library");
    let is_wanted = env::var_os("CARGO_FEATURE_RTI").is_some();
    let Some(home) = setting("RTI_HOME").map(PathBuf::from).filter(|_| is_wanted) else {
        if is_wanted {
            println!("cargo::warning=RTI_HOME is not set, so this build has only the embedded RTI");
        }
        return std::fs::write(library, []).expect("the build folder can be written");
    };
    assert!(home.is_absolute(), "RTI_HOME must be an absolute path");
    let headers = find(
        &home,
        &["include", "include/rti1516e", "include/ieee1516-2010"],
        "RTI/encoding",
    );
    let file = |name: &str| {
        format!(
            "{}{name}{}",
            env::consts::DLL_PREFIX,
            env::consts::DLL_SUFFIX
        )
    };
    let places = ["lib", "lib64", "lib/x86_64-linux-gnu"];
    let names = setting("RTI_LIBRARIES").unwrap_or_else(|| {
        let is_certi = places
            .iter()
            .any(|place| home.join(place).join(file("RTI1516e")).exists());
        if is_certi {
            "RTI1516e FedTime1516e"
        } else {
            "rti1516e fedtime1516e"
        }
        .to_owned()
    });
    let libraries = find(
        &home,
        &places,
        &file(names.split(' ').next().unwrap_or_default()),
    );

    let mut compiler = Command::new(setting("CXX").unwrap_or("c++".into()));
    // The standard's headers have exception specifications, which C++17 has dropped.
    compiler
        .args([
            "-std=c++14",
            "-O1",
            "-w",
            "-shared",
            "-fPIC",
            "src/shim.cc",
            "-o",
        ])
        .arg(&library);
    compiler.args(setting("CXXFLAGS").unwrap_or_default().split_whitespace());
    compiler
        .arg("-I")
        .arg(headers)
        .arg("-I")
        .arg(home.join("include"))
        .arg("-L")
        .arg(&libraries);
    compiler
        .args(["-Xlinker", "-rpath", "-Xlinker"])
        .arg(&libraries);
    if cfg!(target_os = "linux") {
        // The older kind of search path also serves the libraries that the RTI's own need.
        compiler.arg("-Wl,--disable-new-dtags");
    }
    compiler.args(names.split_whitespace().map(|name| format!("-l{name}")));
    assert!(
        compiler
            .status()
            .expect("a C++ compiler is installed")
            .success(),
        "the shim does not compile against this RTI"
    );
}
