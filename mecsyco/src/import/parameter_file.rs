//! Reads start values from a file of their own.

use std::path::Path;

use super::{ssp, toml_file};
use crate::scenario::FileUnit;
use crate::settings::Origin;
use crate::{Error, Result, Scenario, Setting, table};

impl Scenario {
    /// Adds the start values in a file, as if [`start_value`](Self::start_value) were called for
    /// each. The file is read at once.
    ///
    /// It is a parameter set of SSP (`.ssv`), a TOML table (`.toml`), or else a CSV table of names,
    /// values and optionally units.
    pub fn parameter_file(&mut self, path: impl AsRef<Path>) -> Result<&mut Self> {
        let path = path.as_ref();
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        let values = match extension.to_str() {
            Some("ssv" | "xml") => {
                let set = ssp::read_parameter_set(path)?;
                for unit in set.units {
                    let file = path.to_owned();
                    self.file_units.push(FileUnit { file, unit });
                }
                set.values
            }
            Some("toml") => read_toml(path)?,
            Some("json" | "yaml" | "yml" | "mat" | "ssp" | "ssd" | "ssm") => {
                let cause = "a parameter file is an .ssv, a .toml, or a CSV of names and values";
                return Err(Error::bad_file(path, cause));
            }
            _ => table::read_parameters(path, &mut self.warnings)?,
        };
        if values.is_empty() {
            let origin = Origin::new(&path.into(), 0);
            self.warnings.push(origin.locate("it has no start values"));
        }
        for (name, value) in values {
            self.start_value(&name, value);
        }
        self.files.push(path.to_owned());
        Ok(self)
    }
}

/// The values stand at the top of the file, or under `[start_values]` as in a scenario.
fn read_toml(path: &Path) -> Result<Vec<(String, Setting)>> {
    let mut values = toml_file::read_table(path, &Origin::default())?.flattened();
    for (name, _) in &mut values {
        if let Some(rest) = name.strip_prefix("start_values.") {
            *name = rest.to_owned();
        }
    }
    Ok(values)
}
