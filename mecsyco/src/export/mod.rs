//! Writes a checked scenario out as files: whole, or as one scenario for each federate.

mod bundle;
mod exporter;
mod federates;
mod model_keys;
mod toml;

use std::path::{Path, PathBuf};

use bundle::Bundle;
use exporter::Exporter;
use federates::FederateWriter;

use crate::federation::{self, Federation, Split};
use crate::import::Flat;
use crate::models::external::AskHere;
use crate::plan::System;
use crate::scenario::TopLevel;
use crate::settings::Table;
use crate::{Result, Scenario};

/// The FOM that is written beside the federates.
const FOM_FILE: &str = "fom.xml";

/// Each of these checks the scenario, changes no file that exists, and returns the files that it wrote.
/// FMUs and tables are copied to a folder `resources` beside the scenarios.
impl Scenario {
    /// Writes it as one TOML file, with its copies, sub-scenarios and ranges written out.
    pub fn write(self, path: impl AsRef<Path>) -> Result<Vec<PathBuf>> {
        let (system, _) = check(&self)?;
        let exporter = Exporter::new(&system)?;
        let mut file = exporter.scenario_of(|_| true);
        for link in &system.links {
            file.links.push(exporter.link(link));
        }
        let (folder, name) = folder_and_name(path.as_ref());
        let mut bundle = Bundle::new(folder);
        bundle.add_scenario(name, file)?;
        bundle.write()
    }

    /// Writes each of its clusters as an HLA federate, and their FOM. Together they give its results.
    pub fn write_federates(self, folder: impl AsRef<Path>) -> Result<Vec<PathBuf>> {
        let (system, _) = check(&self)?;
        let exporter = Exporter::new(&system)?;
        let hla = match system.top_keys.get("hla") {
            Some(setting) => setting.as_table("hla")?.clone(),
            None => Table::default(),
        };
        let split = Split::new(&system, &hla)?;
        let writer = FederateWriter::new(&exporter, &split, &hla);
        let mut bundle = Bundle::new(folder.as_ref());
        for federate in 0..split.clusters.len() {
            let name = format!("{}.toml", writer.name_of(federate));
            bundle.add_scenario(name, writer.scenario_of(federate))?;
        }
        let fom = split.federation(&system).generated_fom();
        bundle.add_text(FOM_FILE.to_owned(), fom.to_xml());
        bundle.write()
    }

    /// Writes an IEEE 1516-2010 FOM with what its federates, or else its clusters, exchange.
    pub fn write_fom(self, path: impl AsRef<Path>) -> Result<Vec<PathBuf>> {
        let (system, declared) = check(&self)?;
        let federation = match declared {
            Some(federation) => federation,
            None => Split::new(&system, &Table::default())?.federation(&system),
        };
        let (folder, name) = folder_and_name(path.as_ref());
        let mut bundle = Bundle::new(folder);
        bundle.add_text(name, federation.generated_fom().to_xml());
        bundle.write()
    }
}

/// Plans a scenario in this process alone, whatever nodes it names.
fn check(scenario: &Scenario) -> Result<(System, Option<Federation>)> {
    TopLevel::read(&scenario.settings)?;
    federation::plan(scenario, Flat::of(scenario)?, &mut AskHere)
}

fn folder_and_name(path: &Path) -> (&Path, String) {
    let folder = path.parent().unwrap_or(Path::new(""));
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    (folder, name.into_owned())
}
