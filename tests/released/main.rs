//! Whatever a release offered still works. `README.md` tells how a release is added.

mod command;
mod results;
mod states;
// Not all of it is of use here.
#[allow(dead_code)]
#[path = "../command/support.rs"]
mod support;
// A release is kept as it was.
#[allow(clippy::many_single_char_names, clippy::type_complexity)]
mod v0_1_0;

use std::path::{Path, PathBuf};

/// The folder of each release.
fn releases() -> Vec<PathBuf> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released");
    ["v0_1_0"].map(|name| folder.join(name)).into()
}
