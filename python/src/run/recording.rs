//! The observer of a stepped run that keeps its results.

use std::io;
use std::ops::ControlFlow;

use mecsyco::cases::CaseResult;
use mecsyco::{Event, Observer, Summary, Value};

use crate::watch::Watch;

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
