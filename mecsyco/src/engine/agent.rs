//! An m-agent: it runs its models up to a safe time, and observes them for the result rows.

use std::sync::Arc;
use std::time::Duration;

use devdess::{Coordinator, Experiment, Grid, Instant, Note, Notice, Time, Value};

use super::ledger::Ledger;

/// A burst of work ends after this many actions or this much time, so that others hear of it.
const BURST_ACTIONS: u32 = 2048;
const BURST_TIME: Duration = Duration::from_millis(2);

/// An agent's duty to the result rows.
#[derive(Clone)]
pub(super) struct Duty {
    /// Its models that record.
    pub(super) models: Vec<usize>,
    pub(super) grid: Grid,
    /// Add rows just before and after each event. Only an agent with all models can.
    pub(super) records_events: bool,
    /// The one model that records, if there is just one. Where it ends the run, there is a last row.
    pub(super) only_model: Option<usize>,
}

pub(super) struct MAgent {
    pub(super) coordinator: Coordinator,
    pub(super) ledger: Arc<Ledger>,
    experiment: Experiment,
    duty: Option<Duty>,
    /// The index and the time of the next row on the grid.
    grid_row: (u64, Time),
    /// The tick of the next row off the grid, and the time to write in it.
    extra_row: Option<(Time, Time)>,
    last_row: Option<Time>,
    /// The row before this tick, which is kept if the tick turns out to have an event.
    before: (Time, Vec<Value>),
    row: Vec<Value>,
    notices: Vec<Notice>,
    /// What it is doing, or did last.
    pub(super) now: Instant,
    /// The tick in which one of its models has ended the run.
    pub(super) last_tick: Option<Time>,
    pub(super) busy: Duration,
}

/// The instant at which the row of `time` is observed: after all events there.
pub(super) fn row_instant(time: Time) -> Instant {
    Instant {
        time,
        microstep: u32::MAX,
    }
    .min(Instant::NEVER)
}

impl MAgent {
    pub(super) fn new(
        coordinator: Coordinator,
        ledger: Arc<Ledger>,
        experiment: Experiment,
        duty: Option<Duty>,
    ) -> Self {
        Self {
            grid_row: (
                0,
                if duty.is_some() {
                    experiment.start
                } else {
                    Time::NEVER
                },
            ),
            coordinator,
            ledger,
            experiment,
            duty,
            extra_row: None,
            last_row: None,
            before: (experiment.start, Vec::new()),
            row: Vec::new(),
            notices: Vec::new(),
            now: Instant::at(experiment.start),
            last_tick: None,
            busy: Duration::ZERO,
        }
    }

    pub(super) fn next_row(&self) -> Time {
        self.grid_row
            .1
            .min(self.extra_row.map_or(Time::NEVER, |(tick, _)| tick))
    }

    /// The time of the row that comes this many after the next.
    pub(super) fn row_after(&self, count: u64) -> Time {
        self.duty
            .as_ref()
            .map_or(Time::NEVER, |duty| duty.grid.point(self.grid_row.0 + count))
    }

    /// Works for a short while on what lies before `safe`.
    pub(super) fn burst(
        &mut self,
        safe: Instant,
        started: std::time::Instant,
    ) -> devdess::Result<()> {
        let records_events = self.duty.as_ref().is_some_and(|duty| duty.records_events);
        for action in 1..=BURST_ACTIONS {
            let safe = self
                .last_tick
                .map_or(safe, |last| safe.min(Instant::after(last)));
            let (next, row) = (
                self.coordinator.next_instant(),
                row_instant(self.next_row()),
            );
            if next.min(row) >= safe {
                break;
            }
            self.now = next.min(row);
            if next > row {
                self.write_row()?;
            } else if records_events && next.time > self.before.0 {
                self.observe_before(next.time)?;
            } else {
                let result = self.coordinator.step(safe.min(Instant::after(row.time)));
                self.pass_on_notices();
                result?;
            }
            if (action.is_power_of_two() || action.is_multiple_of(64))
                && started.elapsed() > BURST_TIME
            {
                break;
            }
        }
        Ok(())
    }

    fn observe(&mut self, time: Time) -> devdess::Result<()> {
        self.row.clear();
        let mut models = self.duty.iter().flat_map(|duty| &duty.models);
        models.try_for_each(|&model| self.coordinator.observe(model, time, &mut self.row))
    }

    fn observe_before(&mut self, time: Time) -> devdess::Result<()> {
        self.observe(time)?;
        self.before.0 = time;
        std::mem::swap(&mut self.before.1, &mut self.row);
        // The row may never be written, so what a model says of it does not count.
        self.notices.extend(
            self.coordinator
                .take_notices()
                .filter(|notice| !matches!(notice.note, Note::Warning(_))),
        );
        self.pass_on_notices();
        Ok(())
    }

    fn write_row(&mut self) -> devdess::Result<()> {
        let tick = self.next_row();
        self.observe(tick)?;
        self.pass_on_notices();
        let time = self
            .extra_row
            .take_if(|(extra, _)| *extra == tick)
            .map_or(tick, |(_, time)| time);
        if time == tick || self.last_row < Some(time) {
            self.ledger.add_row(time, &mut self.row);
            self.last_row = Some(time);
        }
        if let Some(duty) = self.duty.as_ref().filter(|_| tick == self.grid_row.1) {
            let (index, stop) = (self.grid_row.0 + 1, self.experiment.stop);
            self.grid_row = (
                index,
                if tick < stop {
                    duty.grid.point(index).min(stop)
                } else {
                    Time::NEVER
                },
            );
        }
        Ok(())
    }

    #[inline]
    fn pass_on_notices(&mut self) {
        self.notices.extend(self.coordinator.take_notices());
        if self.notices.is_empty() {
            return;
        }
        for notice in &self.notices {
            let tick = notice.instant.time;
            match (&notice.note, &self.duty) {
                (Note::Event(..), Some(duty))
                    if duty.records_events && self.extra_row.is_none() =>
                {
                    if tick > self.experiment.start {
                        self.ledger.add_row(tick, &mut self.before.1);
                    }
                    self.extra_row = Some((tick, tick));
                }
                (&Note::End(time), duty) if self.last_tick.is_none() => {
                    self.last_tick = Some(tick);
                    if duty
                        .as_ref()
                        .is_some_and(|duty| duty.only_model == Some(notice.model))
                    {
                        self.extra_row = Some((tick, time.min(tick)));
                    }
                }
                _ => {}
            }
        }
        self.ledger.add_notices(&mut self.notices);
    }
}
