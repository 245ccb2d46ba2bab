//! The observer of a stepped run that keeps its results.

use std::io;
use std::ops::ControlFlow;

use mecsyco::cases::CaseResult;
use mecsyco::{Event, Observer, Plan, Summary, Value};

use crate::watch::Watch;

/// More rows than this are seldom meant. The default interval suits a span, and a run may go far beyond it.
const MANY_ROWS: f64 = 1e6;

/// The time at which a recording has very many rows.
pub(super) struct RowLimit {
    pub(super) time: f64,
    start: f64,
    interval: f64,
}

impl RowLimit {
    pub(super) fn of(plan: &Plan) -> Self {
        let start = plan.span().start;
        let interval = plan.output_interval();
        Self {
            time: start + MANY_ROWS * interval,
            start,
            interval,
        }
    }

    /// The warning for a run that is to go on to `time`.
    pub(super) fn text(&self, time: f64) -> String {
        let count = ((time - self.start) / self.interval).round();
        let interval = Value::Real(self.interval);
        format!(
            "the run keeps {count} rows, one every {interval} s; `output_interval` changes that"
        )
    }
}

pub(super) struct Recording<'a> {
    pub(super) result: &'a mut CaseResult,
    pub(super) watch: &'a Watch,
    pub(super) progress: &'a mut dyn FnMut(f64) -> ControlFlow<()>,
}

impl Observer for Recording<'_> {
    fn row(&mut self, time: f64, values: &[Value]) -> io::Result<()> {
        let known = self.result.warnings.len();
        self.result.row(time, values)?;
        // A row can give rise to a warning, as one with an infinite number does.
        for warning in &self.result.warnings[known..] {
            self.watch.warn(warning.clone());
        }
        Ok(())
    }

    fn event(&mut self, event: &Event) -> io::Result<()> {
        self.result.event(event)
    }

    fn warning(&mut self, message: &str) {
        self.result.warning(message);
        self.watch.warn(message.to_owned());
    }

    fn progress(&mut self, time: f64) -> ControlFlow<()> {
        (self.progress)(time)
    }

    fn conclude(&mut self, summary: &Summary) {
        self.result.conclude(summary);
    }
}
