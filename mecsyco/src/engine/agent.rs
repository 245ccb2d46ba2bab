//! An m-agent: it runs its models up to a safe time, and observes them for the result rows.

use std::sync::Arc;
use std::time::Duration;

use devdess::{Coordinator, Instant, Note, Notice, Time};

use super::row_schedule::RowSchedule;
use super::{ResultBuffer, RunSetup, row_instant};

/// A burst of work ends after this many actions or this much time, so that others hear of it. Both
/// are long enough for the scheduler's lock to cost under a percent.
const BURST_ACTIONS: u32 = 2048;
const BURST_TIME: Duration = Duration::from_millis(2);

pub(crate) struct MAgent {
    pub(crate) coordinator: Coordinator,
    pub(crate) results: Arc<ResultBuffer>,
    pub(super) rows: RowSchedule,
    notices: Vec<Notice>,
    /// What it is doing, or did last.
    pub(crate) now: Instant,
    /// The tick in which one of its models has ended the run.
    pub(crate) last_tick: Option<Time>,
    /// The wall time of all its bursts.
    pub(crate) busy: Duration,
}

impl MAgent {
    /// An agent for each part of a split coordinator. `groups` has the models of each.
    pub(super) fn for_parts(
        parts: Vec<Coordinator>,
        groups: &[Vec<usize>],
        setup: &RunSetup,
    ) -> Vec<Self> {
        let system = &setup.system;
        let mut columns_of_model = vec![Vec::new(); system.models.list.len()];
        for (column, &model) in system.column_models.iter().enumerate() {
            columns_of_model[model].push(column);
        }
        let mut agents = Vec::with_capacity(parts.len());
        for (coordinator, group) in parts.into_iter().zip(groups) {
            let mut recording = group.clone();
            recording.retain(|&model| !columns_of_model[model].is_empty());
            let mut columns = Vec::new();
            for &model in &recording {
                columns.extend_from_slice(&columns_of_model[model]);
            }
            // Where nothing is recorded, the first agent still gives the times of the rows.
            let gives_times = system.column_models.is_empty() && agents.is_empty();
            let writes_rows = gives_times || !recording.is_empty();
            let results = ResultBuffer::new(writes_rows.then_some(columns), groups.len());
            agents.push(Self {
                coordinator,
                results: Arc::new(results),
                rows: RowSchedule::new(setup, writes_rows.then_some(recording)),
                notices: Vec::new(),
                now: Instant::at(setup.experiment.start),
                last_tick: None,
                busy: Duration::ZERO,
            });
        }
        agents
    }

    /// The instant of its next row.
    pub(super) fn next_row(&self) -> Instant {
        row_instant(self.rows.next())
    }

    /// The instant of its next event or row, whichever comes first.
    #[inline]
    pub(crate) fn next_action(&self) -> Instant {
        self.coordinator.next_instant().min(self.next_row())
    }

    /// The time of the row that comes this many after the next.
    pub(crate) fn row_after(&self, count: u64) -> Time {
        self.rows.point_after(count)
    }

    /// `safe`, or less if one of its models has ended the run before that.
    #[inline]
    pub(super) fn limit(&self, safe: Instant) -> Instant {
        match self.last_tick {
            Some(last) => safe.min(Instant::after(last)),
            None => safe,
        }
    }

    /// Works for a short while on what lies before `safe`. The burst has `started` at that wall time.
    pub(crate) fn burst(
        &mut self,
        safe: Instant,
        started: std::time::Instant,
    ) -> devdess::Result<()> {
        for action in 1..=BURST_ACTIONS {
            let safe = self.limit(safe);
            let next_event = self.coordinator.next_instant();
            let next_row = self.next_row();
            let next = next_event.min(next_row);
            if next >= safe {
                break;
            }
            self.now = next;
            if next_event > next_row {
                self.rows.write_next(&mut self.coordinator, &self.results)?;
                self.pass_on_notices();
                if self.results.is_overflowing() {
                    break;
                }
            } else if self.rows.wants_values_before(next_event.time) {
                self.observe_before(next_event.time)?;
            } else {
                // A model may run on by itself up to the bound, so that must not pass the next row.
                let bound = safe.min(Instant::after(next_row.time));
                let result = self.coordinator.step(bound);
                self.pass_on_notices();
                result?;
            }
            // Reading the clock costs as much as a cheap action. So it is read often at first,
            // which catches slow models, and then seldom.
            let checks_clock = action.is_power_of_two() || action.is_multiple_of(64);
            if checks_clock && started.elapsed() > BURST_TIME {
                break;
            }
        }
        Ok(())
    }

    fn observe_before(&mut self, tick: Time) -> devdess::Result<()> {
        self.rows.observe_before(tick, &mut self.coordinator)?;
        // The row may never be written, so a warning about it does not count.
        for notice in self.coordinator.take_notices() {
            if !matches!(notice.note, Note::Warning(_)) {
                self.notices.push(notice);
            }
        }
        self.pass_on_notices();
        Ok(())
    }

    #[inline]
    fn pass_on_notices(&mut self) {
        self.notices.extend(self.coordinator.take_notices());
        if self.notices.is_empty() {
            return;
        }
        for notice in &self.notices {
            match notice.note {
                Note::Event(..) => self.rows.note_event(notice.instant.time),
                Note::End(_) if self.last_tick.is_none() => {
                    self.last_tick = Some(notice.instant.time);
                    self.rows.note_end(notice);
                }
                _ => {}
            }
        }
        self.results.add_notices(&mut self.notices);
    }
}
