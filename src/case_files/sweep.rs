//! The files of a sweep, which are written case by case.

use std::io;
use std::path::{Path, PathBuf};

use mecsyco::cases::{CaseResult, SweepCsv};
use mecsyco_report::SweepReport;

use super::RunFiles;
use super::statistics::SweepStatistics;
use crate::console::write_and_flush;
use crate::failure::{Failure, Outcome};
use crate::files::{Destination, FileNames, Files, Sink};
use crate::paths;

/// After this many cases without a row, the files are opened all the same, so that memory stays flat.
const MOST_HELD_BACK: usize = 1000;

/// The files of a sweep. None is touched until a case has given a row.
pub struct SweepFiles {
    stage: Stage,
    title: String,
    /// The names of the varied start values.
    headings: Vec<String>,
    /// A MAT file holds one run, so each case gets its own, named after this.
    mat_file: Option<PathBuf>,
    last_number: usize,
    inputs: Vec<PathBuf>,
    /// The files have been opened.
    pub(crate) are_written: bool,
    /// A reader of standard output, such as `head`, has seen enough.
    pub(crate) is_output_closed: bool,
    warnings: Vec<String>,
}

enum Stage {
    Untouched {
        destinations: Box<Files<Destination>>,
        /// The cases that have failed before their first row.
        held_back: Vec<HeldBack>,
    },
    Open(Box<Writers>),
    Closed,
}

struct HeldBack {
    number: usize,
    varied: Vec<(String, String)>,
    result: CaseResult,
}

struct Writers {
    result: Option<SweepCsv<Sink>>,
    events: Option<SweepCsv<Sink>>,
    statistics: Option<SweepStatistics>,
    report: Option<(SweepReport, Sink)>,
}

impl SweepFiles {
    /// Refuses a file that cannot be written, or that is one of the sweep's `inputs`. `headings` are
    /// the names of the varied start values.
    pub fn check(
        names: &FileNames,
        inputs: &[PathBuf],
        title: &str,
        headings: Vec<String>,
    ) -> Outcome<Self> {
        let mut names = names.clone();
        let mat_file = names.result.take_if(|path| mecsyco::is_mat_file(path));
        if let Some(path) = &mat_file {
            mat_file_of_case(path, 1, inputs)?;
        }
        let destinations = Files::check(&names, inputs)?;
        destinations.probe()?;
        Ok(Self {
            stage: Stage::Untouched {
                destinations: Box::new(destinations),
                held_back: Vec::new(),
            },
            title: title.to_owned(),
            headings,
            mat_file: mat_file.map(|path| paths::absolute(&path)),
            last_number: 0,
            inputs: inputs.to_vec(),
            are_written: false,
            is_output_closed: false,
            warnings: names.warnings(),
        })
    }

    /// What the user should know of the files, and has not been told.
    pub fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.warnings)
    }

    /// Writes the next case. `varied` has the heading and the text of each of its start values.
    pub fn add(
        &mut self,
        number: usize,
        varied: Vec<(String, String)>,
        result: &CaseResult,
    ) -> Outcome {
        self.last_number = number;
        if let Stage::Untouched { held_back, .. } = &mut self.stage {
            if result.rows.count() == 0 && held_back.len() < MOST_HELD_BACK {
                let result = result.clone();
                held_back.push(HeldBack {
                    number,
                    varied,
                    result,
                });
                return Ok(());
            }
            self.open(result)?;
        }
        if let Some(path) = &self.mat_file
            && result.rows.count() > 0
        {
            let file = mat_file_of_case(path, number, &self.inputs)?;
            let warnings = file.write(&self.title, result)?;
            self.warn(warnings);
        }
        self.write(|writers| writers.add(number, &varied, result))
    }

    /// Has all rows so far reach their files.
    pub fn flush(&mut self) -> Outcome {
        self.write(|writers| {
            for csv in [&mut writers.result, &mut writers.events]
                .into_iter()
                .flatten()
            {
                csv.flush()?;
            }
            Ok(())
        })
    }

    /// Writes what needs all cases. `stopped` says why the sweep has ended early, if it has.
    pub fn close(&mut self, wall_seconds: f64, stopped: Option<&str>) -> Outcome {
        if let Some(path) = &self.mat_file
            && let next = numbered(path, self.last_number + 1)
            && next.exists()
        {
            let next = next.display();
            self.warn(vec![format!(
                "{next} and any after it are of an earlier sweep"
            )]);
        }
        let flushed = self.flush();
        match std::mem::replace(&mut self.stage, Stage::Closed) {
            Stage::Open(writers) => {
                self.warn(writers.result.iter().flat_map(SweepCsv::warning).collect());
                let unread = self.is_output_closed.then_some("nobody read the output");
                let closed = writers.close(wall_seconds, stopped.or(unread));
                flushed.and(closed.map_err(Failure::of_writing))
            }
            Stage::Untouched { destinations, .. } if !destinations.is_empty() => {
                self.warn(vec![
                    "no case has given a row, so no file is written".into(),
                ]);
                Ok(())
            }
            _ => flushed,
        }
    }

    fn warn(&mut self, warnings: Vec<String>) {
        for warning in warnings {
            if !self.warnings.contains(&warning) {
                self.warnings.push(warning);
            }
        }
    }

    /// Empties the files. `first` is the first case with rows, whose columns the result file gets.
    fn open(&mut self, first: &CaseResult) -> Outcome {
        let Stage::Untouched {
            destinations,
            held_back,
        } = std::mem::replace(&mut self.stage, Stage::Closed)
        else {
            return Ok(());
        };
        let sinks = destinations.open(&mut Some(Box::new(io::stdout())))?;
        let writers = Writers::new(sinks, &self.title, &self.headings, first);
        self.stage = Stage::Open(Box::new(writers.map_err(Failure::of_writing)?));
        self.are_written = true;
        for case in held_back {
            self.write(|writers| writers.add(case.number, &case.varied, &case.result))?;
        }
        Ok(())
    }

    fn write(&mut self, write: impl FnOnce(&mut Writers) -> io::Result<()>) -> Outcome {
        let Stage::Open(writers) = &mut self.stage else {
            return Ok(());
        };
        match write(writers) {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => {
                self.is_output_closed = true;
                Ok(())
            }
            written => written.map_err(Failure::of_writing),
        }
    }
}

/// `result-7.mat` for `result.mat`.
fn numbered(path: &Path, number: usize) -> PathBuf {
    let mut name = path.file_stem().unwrap_or_default().to_owned();
    name.push(format!("-{number}."));
    name.push(path.extension().unwrap_or_default());
    path.with_file_name(name)
}

fn mat_file_of_case(path: &Path, number: usize, inputs: &[PathBuf]) -> Outcome<RunFiles> {
    let names = FileNames {
        result: Some(numbered(path, number)),
        ..FileNames::default()
    };
    RunFiles::check(&names, inputs)
}

impl Writers {
    fn new(
        sinks: Files<Sink>,
        title: &str,
        headings: &[String],
        first: &CaseResult,
    ) -> io::Result<Self> {
        let of_rows = |sink| SweepCsv::of_rows(sink, headings, &first.columns);
        let of_events = |sink| SweepCsv::of_events(sink, headings);
        let new_report = |sink| (SweepReport::new(title, &first.overview.description), sink);
        Ok(Self {
            result: sinks.result.map(of_rows).transpose()?,
            events: sinks.events.map(of_events).transpose()?,
            statistics: sinks.statistics.map(SweepStatistics::new).transpose()?,
            report: sinks.report.map(new_report),
        })
    }

    fn add(
        &mut self,
        number: usize,
        varied: &[(String, String)],
        result: &CaseResult,
    ) -> io::Result<()> {
        if let Some(csv) = &mut self.result {
            csv.add_rows(number, varied, result)?;
        }
        if let Some(csv) = &mut self.events {
            csv.add_events(number, varied, result)?;
        }
        if let Some(statistics) = &mut self.statistics {
            statistics.add(number, varied, result)?;
        }
        if let Some((report, _)) = &mut self.report {
            report.begin_case(number as u64, varied, &result.columns);
            result.replay(report)?;
            let failure = match result.failure() {
                Some(error) => Some(error.to_string()),
                None if result.is_complete() => None,
                None => Some("it was interrupted".to_owned()),
            };
            report.end_case(failure.as_deref());
        }
        Ok(())
    }

    fn close(self, wall_seconds: f64, stopped: Option<&str>) -> io::Result<()> {
        // The report is written even if the statistics cannot be.
        let statistics_written = match self.statistics {
            Some(statistics) => statistics.close(wall_seconds, stopped.is_some()),
            None => Ok(()),
        };
        if let Some((report, mut sink)) = self.report {
            write_and_flush(&mut sink, &report.page(wall_seconds, stopped))?;
        }
        statistics_written
    }
}
