//! Follows a run for the command: it writes the files and moves the progress bar.

use std::io::{self, IsTerminal, Write};
use std::ops::{ControlFlow, Range};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use mecsyco::{Column, Ending, Event, EventsCsv, Observer, Plan, ResultCsv, Summary, Value};
use mecsyco_report::Report;

use super::files::{Files, Sink};
use super::summary;
use crate::arguments::Simulate;
use crate::console;
use crate::failure::{Failure, Outcome};
use crate::guard::{self, Phase};

/// A run shorter than this shows no progress bar.
const QUIET_START: Duration = Duration::from_millis(300);
const BAR_LENGTH: u64 = 10_000;

pub(super) struct Watcher<'a> {
    options: &'a Simulate,
    title: String,
    columns: Vec<Column>,
    span: Range<f64>,
    started: Instant,
    result: Option<ResultCsv<Sink>>,
    events: Option<EventsCsv<Sink>>,
    statistics: Option<Sink>,
    report: Option<Report>,
    page: Option<Sink>,
    /// Standard output, unless one of the files has taken it.
    standard_output: Option<Box<dyn Write + Send>>,
    is_terminal: bool,
    has_seen_undefined: bool,
    last_row: Vec<Value>,
    /// How the writing of what needs the whole run went.
    pub(super) outcome: Outcome,
}

impl<'a> Watcher<'a> {
    pub(super) fn new(title: &str, plan: &Plan, options: &'a Simulate) -> Self {
        Self {
            title: title.to_owned(),
            columns: plan.columns().to_vec(),
            span: plan.span(),
            started: Instant::now(),
            result: None,
            events: None,
            statistics: None,
            report: options.report.as_ref().map(|_| Report::new(title, plan)),
            page: None,
            is_terminal: io::stdout().is_terminal(),
            standard_output: Some(guard::take_standard_output()),
            outcome: Ok(()),
            has_seen_undefined: false,
            options,
            last_row: Vec::new(),
        }
    }

    pub(super) fn open(&mut self, files: Files) -> Outcome {
        let [result, events, statistics, page] = files.open(&mut self.standard_output)?;
        self.result = result
            .map(|sink| ResultCsv::new(sink, &self.columns))
            .transpose()
            .map_err(unwritten)?;
        self.events = events.map(EventsCsv::new).transpose().map_err(unwritten)?;
        (self.statistics, self.page) = (statistics, page);
        Ok(())
    }

    /// Writes what needs the whole run, however that ended.
    fn close(&mut self, run: &Summary) -> Outcome {
        self.report
            .iter_mut()
            .zip(guard::incident())
            .for_each(|(report, cause)| report.set_failure(cause));
        console::PROGRESS
            .get()
            .inspect(|bar| bar.finish_and_clear());
        let write = |sink: &mut Sink, text: String| {
            sink.write_all(text.as_bytes()).and_then(|()| sink.flush())
        };
        let statistics = self
            .statistics
            .as_mut()
            .map(|sink| write(sink, format!("{:#}\n", summary::statistics(run))));
        let page = self
            .page
            .as_mut()
            .zip(self.report.as_ref())
            .map(|(sink, report)| write(sink, report.page(run)));
        [statistics, page]
            .into_iter()
            .flatten()
            .collect::<io::Result<()>>()
            .map_err(unwritten)?;
        let has_finished = matches!(run.ending, Ending::Completed | Ending::EndedBy(_));
        match &mut self.standard_output {
            _ if !has_finished => {}
            Some(output) if self.result.is_none() => {
                let words = summary::words(
                    &self.title,
                    self.span.start,
                    run,
                    &self.columns,
                    &self.last_row,
                    self.options,
                );
                console::print_to(output, &words)?;
            }
            _ => summary::changes_of_solver(run).for_each(|note| console::tell("note", &note)),
        }
        Ok(())
    }

    fn observers(&mut self) -> impl Iterator<Item = &mut dyn Observer> {
        let (result, events, report) = (
            self.result.as_mut(),
            self.events.as_mut(),
            self.report.as_mut(),
        );
        [
            result.map(|csv| csv as _),
            events.map(|csv| csv as _),
            report.map(|report| report as _),
        ]
        .into_iter()
        .flatten()
    }
}

fn unwritten(error: io::Error) -> Failure {
    Failure::Simulation(error.to_string())
}

impl Observer for Watcher<'_> {
    fn row(&mut self, time: f64, values: &[Value]) -> io::Result<()> {
        let is_undefined = |value: &Value| {
            value
                .elements()
                .iter()
                .any(|value| matches!(value, Value::Real(number) if !number.is_finite()))
        };
        if let Some(column) = values
            .iter()
            .position(is_undefined)
            .filter(|_| !self.has_seen_undefined)
        {
            self.has_seen_undefined = true;
            let name = &self.columns[column].name;
            self.warning(&format!(
                "`{name}` is not a finite number at t = {} s; check the parameters and inputs",
                Value::Real(time)
            ));
        }
        self.last_row.clear();
        self.last_row
            .extend(values.iter().take(summary::MAX_VALUES).cloned());
        self.observers()
            .try_for_each(|observer| observer.row(time, values))
    }

    fn event(&mut self, event: &Event) -> io::Result<()> {
        self.observers()
            .try_for_each(|observer| observer.event(event))
    }

    fn warning(&mut self, message: &str) {
        console::warn(message);
        self.observers()
            .for_each(|observer| observer.warning(message));
    }

    fn flush(&mut self) -> io::Result<()> {
        self.observers().try_for_each(|observer| observer.flush())
    }

    fn progress(&mut self, time: f64) -> ControlFlow<()> {
        // Rows that scroll past on the terminal are progress enough.
        let is_in_the_way = self.standard_output.is_none() && self.is_terminal;
        if self.started.elapsed() > QUIET_START && !is_in_the_way {
            let style = || {
                ProgressStyle::with_template("{wide_bar} {percent:>3}%  {msg}  {eta} left")
                    .unwrap_or(ProgressStyle::default_bar())
            };
            let bar =
                console::PROGRESS.get_or_init(|| ProgressBar::new(BAR_LENGTH).with_style(style()));
            let decimals =
                (3.0 - (self.span.end - self.span.start).log10()).clamp(0.0, 18.0) as usize;
            bar.set_message(format!("t = {time:.decimals$} s"));
            bar.set_position(
                ((time - self.span.start) / (self.span.end - self.span.start) * BAR_LENGTH as f64)
                    as u64,
            );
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
