//! Follows a run for the command: it writes the files and moves the progress bar.

use std::io::{self, IsTerminal, Write};
use std::ops::{ControlFlow, Range};
use std::time::Instant;

use mecsyco::cases::non_finite_warning;
use mecsyco::{
    Column, Ending, Event, EventsCsv, Observer, Plan, ResultCsv, ResultMat, Summary, Value,
};
use mecsyco_report::Report;

use super::saved_state::StateFile;
use super::summary;
use crate::arguments::Simulate;
use crate::console::{self, QUIET_START};
use crate::failure::{Failure, Outcome};
use crate::files::{Destination, Files, Sink};
use crate::guard::{self, Phase};
use crate::statistics::statistics_json;

pub(super) struct Watcher<'a> {
    options: &'a Simulate,
    title: String,
    columns: Vec<Column>,
    span: Range<f64>,
    started: Instant,
    result: Option<Box<dyn Observer>>,
    events: Option<EventsCsv<Sink>>,
    report: Option<Report>,
    statistics_file: Option<Sink>,
    report_file: Option<Sink>,
    state_file: Option<StateFile>,
    /// Standard output, unless one of the files has taken it.
    standard_output: Option<Box<dyn Write + Send>>,
    /// Whether standard output is a terminal.
    is_terminal: bool,
    has_warned_of_non_finite: bool,
    /// The values of the latest row that the summary shows.
    last_row: Vec<Value>,
    /// Whether the statistics, the report and the summary could be written.
    outcome: Outcome,
}

impl<'a> Watcher<'a> {
    pub(super) fn new(title: &str, plan: &Plan, options: &'a Simulate) -> Self {
        // Ask first: once it is taken, the descriptor of standard output leads to standard error.
        let is_terminal = io::stdout().is_terminal();
        let standard_output = guard::take_standard_output();
        Self {
            options,
            title: title.to_owned(),
            columns: plan.columns().to_vec(),
            span: plan.span(),
            started: Instant::now(),
            result: None,
            events: None,
            report: options.report.is_some().then(|| Report::new(title, plan)),
            statistics_file: None,
            report_file: None,
            state_file: None,
            standard_output: Some(standard_output),
            is_terminal,
            has_warned_of_non_finite: false,
            last_row: Vec::new(),
            outcome: Ok(()),
        }
    }

    /// Empties the files, and writes the headings of the tables.
    pub(super) fn open(
        &mut self,
        files: Files<Destination>,
        state_file: Option<StateFile>,
    ) -> Outcome {
        self.state_file = state_file;
        let sinks = files.open(&mut self.standard_output)?;
        if let Some(sink) = sinks.result {
            self.result = Some(self.result_writer(sink).map_err(Failure::of_writing)?);
        }
        if let Some(sink) = sinks.events {
            self.events = Some(EventsCsv::new(sink).map_err(Failure::of_writing)?);
        }
        self.statistics_file = sinks.statistics;
        self.report_file = sinks.report;
        Ok(())
    }

    /// The writer of the format that the name of the result file asks for.
    fn result_writer(&self, sink: Sink) -> io::Result<Box<dyn Observer>> {
        let path = self.options.output_file.as_deref();
        if !path.is_some_and(mecsyco::is_mat_file) {
            return Ok(Box::new(ResultCsv::new(sink, &self.columns)?));
        }
        let mat = ResultMat::new(sink, &self.columns)?;
        console::warn_all(mat.warnings());
        Ok(Box::new(mat))
    }

    /// Whether all that follows the last row could be written.
    pub(super) fn into_outcome(self) -> Outcome {
        self.outcome
    }

    /// Writes what needs the whole run, however that ended.
    fn close(&mut self, run: &Summary) -> Outcome {
        console::clear_progress_bar();
        // Each of these is written even if another cannot be.
        let state_written = match &self.state_file {
            Some(file) => file.write(run),
            None => Ok(()),
        };
        let statistics_written = self.write_statistics(run);
        let report_written = self.write_report(run);
        state_written?;
        statistics_written.map_err(Failure::of_writing)?;
        report_written.map_err(Failure::of_writing)?;
        if matches!(run.ending, Ending::Completed | Ending::EndedBy(_)) {
            self.print_summary(run)?;
        }
        Ok(())
    }

    fn write_statistics(&mut self, run: &Summary) -> io::Result<()> {
        let Some(file) = &mut self.statistics_file else {
            return Ok(());
        };
        console::write_and_flush(file, &format!("{:#}\n", statistics_json(run)))
    }

    fn write_report(&mut self, run: &Summary) -> io::Result<()> {
        let (Some(report), Some(file)) = (&mut self.report, &mut self.report_file) else {
            return Ok(());
        };
        if let Some(cause) = guard::incident() {
            report.set_failure(cause);
        }
        console::write_and_flush(file, &report.page(run))
    }

    /// With a result file, or a file on standard output, only the changes of solver are noted.
    fn print_summary(&mut self, run: &Summary) -> Outcome {
        if self.result.is_none()
            && let Some(output) = &mut self.standard_output
        {
            let mut text = summary::work(&self.title, self.span.start, run);
            text += &summary::final_values(&self.columns, &self.last_row);
            text += &summary::written_files(self.options, run.state.is_some());
            return console::print_to(output, &text);
        }
        for note in summary::changes_of_solver(run) {
            console::note(&note);
        }
        Ok(())
    }

    /// The observers to which events and warnings are passed on.
    fn observers(&mut self) -> impl Iterator<Item = &mut dyn Observer> {
        let result = self
            .result
            .as_deref_mut()
            .map(|file| file as &mut dyn Observer);
        let events = self.events.as_mut().map(|csv| csv as &mut dyn Observer);
        let report = self.report.as_mut().map(|page| page as &mut dyn Observer);
        [result, events, report].into_iter().flatten()
    }

    fn warn_once_of_non_finite(&mut self, time: f64, values: &[Value]) {
        if !self.has_warned_of_non_finite
            && let Some(warning) = non_finite_warning(&self.columns, time, values)
        {
            self.has_warned_of_non_finite = true;
            self.warning(&warning);
        }
    }

    fn show_progress(&self, time: f64) {
        let length = self.span.end - self.span.start;
        // The last decimal that is shown is about a thousandth of the run.
        let decimals = (3.0 - length.log10()).clamp(0.0, 18.0) as usize;
        let fraction = (time - self.span.start) / length;
        console::show_progress(fraction, format!("t = {time:.decimals$} s"));
    }
}

impl Observer for Watcher<'_> {
    fn row(&mut self, time: f64, values: &[Value]) -> io::Result<()> {
        self.warn_once_of_non_finite(time, values);
        let shown = values.len().min(summary::MAX_VALUES);
        self.last_row.clear();
        self.last_row.extend_from_slice(&values[..shown]);
        if let Some(result) = &mut self.result {
            result.row(time, values)?;
        }
        if let Some(report) = &mut self.report {
            report.row(time, values)?;
        }
        Ok(())
    }

    fn event(&mut self, event: &Event) -> io::Result<()> {
        for observer in self.observers() {
            observer.event(event)?;
        }
        Ok(())
    }

    fn warning(&mut self, message: &str) {
        console::warn(message);
        for observer in self.observers() {
            observer.warning(message);
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        for observer in self.observers() {
            observer.flush()?;
        }
        Ok(())
    }

    fn progress(&mut self, time: f64) -> ControlFlow<()> {
        // Rows that scroll past on the terminal are progress enough.
        let file_goes_to_terminal = self.standard_output.is_none() && self.is_terminal;
        if self.started.elapsed() > QUIET_START && !file_goes_to_terminal {
            self.show_progress(time);
        }
        if guard::should_stop() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    fn conclude(&mut self, summary: &Summary) {
        self.outcome = self.close(summary);
        guard::enter(Phase::Finishing);
    }
}
