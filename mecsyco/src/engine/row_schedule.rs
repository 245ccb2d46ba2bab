//! When an m-agent observes its models for the result rows.

use devdess::{Coordinator, Grid, Instant, Note, Notice, Time, Value};

use super::{ResultBuffer, RunSetup};
use crate::state::{EventRows, ExtraRow};

/// The instant at which the row of `time` is observed: after all events there.
pub(crate) fn row_instant(time: Time) -> Instant {
    let last_of_tick = Instant {
        time,
        microstep: u32::MAX,
    };
    last_of_tick.min(Instant::NEVER)
}

/// An agent's share of the rows: one at each point of the output grid and at the last tick, and
/// with `record_events` one just before and one just after each event.
pub(super) struct RowSchedule {
    /// The agent's models that record something.
    models: Vec<usize>,
    /// Nothing if the agent writes no rows.
    grid: Option<Grid>,
    start: Time,
    last_tick: Time,
    /// The index of the next point of the grid.
    next_index: u64,
    /// The time of the next row, those of events aside.
    next_time: Time,
    /// Only an agent with all models can do this.
    records_events: bool,
    /// The one model that records, if there is just one. Where it ends the run, there is a last row.
    only_model: Option<usize>,
    pub(super) event_rows: EventRows,
    row: Vec<Value>,
}

impl RowSchedule {
    /// The rows of an agent whose `models` record. `None` is an agent that writes no rows.
    pub(super) fn new(setup: &RunSetup, models: Option<Vec<usize>>) -> Self {
        let system = &setup.system;
        let start = setup.experiment.start;
        let writes_rows = models.is_some();
        let grid = Grid::new(setup.experiment.scale, start, system.output_interval);
        Self {
            models: models.unwrap_or_default(),
            grid: writes_rows.then_some(grid),
            start,
            last_tick: setup.last_tick,
            next_index: 0,
            next_time: if writes_rows { start } else { Time::NEVER },
            records_events: writes_rows && system.records_events,
            only_model: system.only_recording_model.filter(|_| writes_rows),
            event_rows: EventRows::new(start),
            row: Vec::new(),
        }
    }

    /// The tick of the next row.
    #[inline]
    pub(super) fn next(&self) -> Time {
        match self.event_rows.extra {
            Some(extra) => extra.tick.min(self.next_time),
            None => self.next_time,
        }
    }

    /// The time of the point of the grid that comes `count` after the next.
    pub(super) fn point_after(&self, count: u64) -> Time {
        match self.grid {
            Some(grid) => grid.point(self.next_index + count),
            None => Time::NEVER,
        }
    }

    /// Makes the first point at or after `time` the next.
    pub(super) fn seek(&mut self, time: Time) {
        if let Some(grid) = self.grid {
            self.next_index = grid.index_from(time);
            self.next_time = grid.point(self.next_index).min(self.last_tick);
        }
    }

    /// Leaves out the points before `time`.
    #[inline]
    pub(super) fn skip_to(&mut self, time: Time) {
        if self.next_time < time {
            self.seek(time);
        }
    }

    /// Adds a row at `time`, on the grid or not. No point before it may be left.
    pub(super) fn add_row_at(&mut self, time: Time) {
        self.next_time = self.next_time.min(time);
    }

    /// Whether the models must be observed before they act at `tick`, in case that is an event.
    #[inline]
    pub(super) fn wants_values_before(&self, tick: Time) -> bool {
        self.records_events && tick > self.event_rows.before_tick
    }

    pub(super) fn observe_before(
        &mut self,
        tick: Time,
        coordinator: &mut Coordinator,
    ) -> devdess::Result<()> {
        self.observe(tick, coordinator)?;
        self.event_rows.before_tick = tick;
        std::mem::swap(&mut self.event_rows.before, &mut self.row);
        Ok(())
    }

    /// Observes the models for the next row.
    pub(super) fn write_next(
        &mut self,
        coordinator: &mut Coordinator,
        results: &ResultBuffer,
    ) -> devdess::Result<()> {
        let tick = self.next();
        self.observe(tick, coordinator)?;
        let rows = &mut self.event_rows;
        if rows.is_before_due {
            rows.is_before_due = false;
            results.add_row(tick, &mut rows.before);
        }
        let time = match rows.extra.take_if(|extra| extra.tick == tick) {
            Some(extra) => extra.time,
            None => tick,
        };
        // A model may end the run at a time that has its row already.
        if time == tick || rows.last_written < Some(time) {
            results.add_row(time, &mut self.row);
            rows.last_written = Some(time);
        }
        if tick == self.next_time {
            self.move_past(tick);
        }
        Ok(())
    }

    fn move_past(&mut self, tick: Time) {
        let Some(grid) = self.grid.filter(|_| tick < self.last_tick) else {
            self.next_time = Time::NEVER;
            return;
        };
        // After a row that was added off the grid, the same point is still to come.
        if grid.point(self.next_index) <= tick {
            self.next_index += 1;
        }
        self.next_time = grid.point(self.next_index).min(self.last_tick);
    }

    fn observe(&mut self, time: Time, coordinator: &mut Coordinator) -> devdess::Result<()> {
        self.row.clear();
        for &model in &self.models {
            coordinator.observe(model, time, &mut self.row)?;
        }
        Ok(())
    }

    /// Adds the rows that an event calls for.
    pub(super) fn note_event(&mut self, tick: Time) {
        let rows = &mut self.event_rows;
        if self.records_events && rows.extra.is_none() {
            // Nothing comes before the start.
            rows.is_before_due = tick > self.start;
            rows.extra = Some(ExtraRow { tick, time: tick });
        }
    }

    /// Adds a last row if the model that has ended the run is the only one that records. Others
    /// may be past the time that it names.
    pub(super) fn note_end(&mut self, notice: &Notice) {
        if let Note::End(time) = notice.note
            && self.only_model == Some(notice.model)
        {
            let tick = notice.instant.time;
            self.event_rows.extra = Some(ExtraRow {
                tick,
                time: time.min(tick),
            });
        }
    }
}
