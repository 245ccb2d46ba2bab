//! The files of one run.

use std::io;
use std::path::PathBuf;

use mecsyco::cases::CaseResult;
use mecsyco::{EventsCsv, ResultCsv, ResultMat};
use mecsyco_report::Report;

use crate::console::write_and_flush;
use crate::failure::{Failure, Outcome};
use crate::files::{Destination, FileNames, Files, Sink};
use crate::statistics::statistics_json;

/// The files of one run, which can be written and have not been touched.
pub struct RunFiles {
    destinations: Files<Destination>,
    is_mat: bool,
    /// What is doubtful in their names.
    pub warnings: Vec<String>,
}

impl RunFiles {
    /// Refuses a file that cannot be written, or that is one of the run's `inputs`.
    pub fn check(names: &FileNames, inputs: &[PathBuf]) -> Outcome<Self> {
        let destinations = Files::check(names, inputs)?;
        destinations.probe()?;
        Ok(Self {
            destinations,
            is_mat: names.result.as_deref().is_some_and(mecsyco::is_mat_file),
            warnings: names.warnings(),
        })
    }

    /// Writes all of them, and returns what the user should know of that.
    pub fn write(&self, title: &str, result: &CaseResult) -> Outcome<Vec<String>> {
        let mut standard_output = Some(Box::new(io::stdout()) as _);
        let sinks = self.destinations.clone().open(&mut standard_output)?;
        self.write_to(sinks, title, result)
            .map_err(Failure::of_writing)
    }

    fn write_to(
        &self,
        sinks: Files<Sink>,
        title: &str,
        result: &CaseResult,
    ) -> io::Result<Vec<String>> {
        let mut warnings = Vec::new();
        match sinks.result {
            Some(sink) if self.is_mat => {
                let mut mat = ResultMat::new(sink, &result.columns)?;
                warnings = mat.warnings().to_vec();
                result.replay(&mut mat)?;
            }
            Some(sink) => result.replay(&mut ResultCsv::new(sink, &result.columns)?)?,
            None => {}
        }
        if let Some(sink) = sinks.events {
            result.replay(&mut EventsCsv::new(sink)?)?;
        }
        if let Some(mut sink) = sinks.statistics {
            let json = statistics_json(&result.summary());
            write_and_flush(&mut sink, &format!("{json:#}\n"))?;
        }
        if let Some(mut sink) = sinks.report {
            let mut report = Report::for_result(title, result);
            result.replay(&mut report)?;
            write_and_flush(&mut sink, &report.page(&result.summary()))?;
        }
        Ok(warnings)
    }
}
