//! The example models of `mecsyco`, as real FMI 2.0 FMUs.
//!
//! Each offers model exchange and co-simulation, and answers any call that the standard forbids in
//! its current mode with an error. The archives hold a binary for the platform of this build.
//!
//! ```
//! let archive = mecsyco_fmus::archive("bouncing-ball").expect("it is one of the examples");
//! assert!(archive.starts_with(b"PK"));
//! ```

#[allow(
    dead_code,
    reason = "the equations are for the binary; this crate only describes them"
)]
mod kit {
    pub(crate) mod description;
    pub(crate) mod model;
}
mod models;

use std::env::consts::{DLL_EXTENSION, OS};
use std::io::{Cursor, Write};

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

/// One library serves all models; the GUID that a host passes says which is meant.
const BINARY: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/model.library"));

/// The `.fmu` archive of the model called `name`, if there is one. `advection`, `air-conditioners` and
/// their `-whole` forms take a size of up to a million, as in `advection/10000`.
pub fn archive(name: &str) -> Option<Vec<u8>> {
    let model = models::build(name)?;
    let system = match OS {
        "macos" => "darwin",
        "windows" => "win",
        other => other,
    };
    let binary = format!(
        "binaries/{system}{}/{}.{DLL_EXTENSION}",
        usize::BITS,
        model.identifier()
    );
    let description = kit::description::write(&model);
    let pack = || {
        let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
        for (name, content) in [
            ("modelDescription.xml", description.as_bytes()),
            (&binary, BINARY),
        ] {
            zip.start_file(
                name,
                SimpleFileOptions::default().compression_method(CompressionMethod::Stored),
            )?;
            zip.write_all(content)?;
        }
        zip.finish()
    };
    Some(pack().expect("writing to memory cannot fail").into_inner())
}
