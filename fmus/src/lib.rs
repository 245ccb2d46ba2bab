//! The example models of `mecsyco`, as real FMI 2.0 FMUs.
//!
//! Each offers model exchange and co-simulation, and answers any call that the standard forbids in
//! its current mode with an error. The archives hold a binary for the platform of this build.
//!
//! ```
//! let archive = mecsyco_fmus::archive("bouncing-ball").expect("it is one of the examples");
//! assert!(archive.starts_with(b"PK"));
//! ```

mod description;
#[allow(
    dead_code,
    reason = "the equations are for the binary; this crate only describes them"
)]
mod kit;
mod models;

use std::env::consts::{DLL_EXTENSION, OS};
use std::io::{Cursor, Write};

use zip::result::ZipResult;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

/// One library serves all models; the GUID that a host passes says which is meant.
const BINARY: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/model.library"));

/// The `.fmu` archive of the model called `name`, if there is one. `advection`, `air-conditioners` and
/// their `-whole` forms take a size of up to a million, as in `advection/10000`.
pub fn archive(name: &str) -> Option<Vec<u8>> {
    let model = models::build(name)?;
    Some(pack(&model).expect("writing to memory cannot fail"))
}

fn pack(model: &kit::Model) -> ZipResult<Vec<u8>> {
    let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    zip.start_file("modelDescription.xml", options)?;
    zip.write_all(&description::write(model)?)?;
    let binary = format!(
        "binaries/{}/{}.{DLL_EXTENSION}",
        platform(),
        model.identifier()
    );
    zip.start_file(binary, options)?;
    zip.write_all(BINARY)?;
    Ok(zip.finish()?.into_inner())
}

/// The name that FMI 2.0 has for this platform, such as `linux64`.
fn platform() -> String {
    let system = match OS {
        "macos" => "darwin",
        "windows" => "win",
        other => other,
    };
    format!("{system}{}", usize::BITS)
}
