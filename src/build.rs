//! `mecsyco build`: writes a copy of an FMU with a binary from its sources.

use std::io::{self, Write};
use std::path::Path;

use fmi_bridge::{Fmu, Severity};

use crate::failure::{Failure, Outcome};
use crate::{console, guard, paths};

pub(crate) fn run(model: &Path, output: &Path) -> Outcome {
    guard::start(None);
    let fmu = Fmu::open(model).map_err(|error| Failure::input(error.to_string()))?;
    let cannot_write = |cause: &dyn std::fmt::Display| {
        Failure::input(format!("cannot write {}: {cause}", output.display()))
    };
    let destination = paths::canonical(output);
    if destination.starts_with(paths::canonical(model)) {
        return Err(cannot_write(
            &"that would change the FMU itself; name another file",
        ));
    }
    // Making a folder beside the file shows at once whether that can be written.
    let folder = destination.parent().unwrap_or(&destination);
    let beside = guard::scratch_folder(Some(folder))?;

    let tell = |severity, text: &str| {
        let label = if severity == Severity::Info {
            "note"
        } else {
            "warning"
        };
        console::tell(label, &format!("{}: {text}", fmu.name()));
    };
    let compiled = fmu.with_compiled_binary(&guard::scratch_folder(None)?, &tell);
    let archive = compiled.map_err(|error| Failure::input(error.to_string()))?;
    replace(&destination, &archive, &beside).map_err(|error| cannot_write(&error))?;
    console::note(&format!("wrote {}", output.display()));
    Ok(())
}

/// Writes the file whole or not at all, by way of a folder on the same disk.
fn replace(destination: &Path, content: &[u8], folder: &Path) -> io::Result<()> {
    if destination.exists() && !destination.is_file() {
        return Err(io::Error::other("it is no ordinary file"));
    }
    let draft = folder.join("draft.fmu");
    let mut file = std::fs::File::create(&draft)?;
    file.write_all(content)?;
    file.sync_all()?;
    drop(file);
    std::fs::rename(draft, destination)
}
