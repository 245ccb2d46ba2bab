//! Merges what the m-agents have computed into whole rows and ordered events.

use std::io;
use std::sync::Arc;

use devdess::{Instant, Note, Notice, Statistics, Time, TimeScale, Value};

use super::{Entries, ModelWork, ResultBuffer, RunSetup, row_instant};
use crate::{Event, ModelStatistics, Observer};

/// The results of one agent.
struct AgentResults {
    buffer: Arc<ResultBuffer>,
    /// A copy of the buffer's. Those share a cache line with what the agent writes for each row.
    columns: Option<Vec<usize>>,
    /// What has been taken from the buffer, and waits for the other agents.
    fetched: Entries,
}

/// A model has ended the run.
#[derive(Clone, Copy)]
pub(super) struct EarlyEnd {
    pub(super) model: usize,
    pub(super) time: Time,
}

pub(super) struct Recorder {
    agents: Vec<AgentResults>,
    pub(super) names: Arc<[Arc<str>]>,
    /// The number of models that the user added. The hidden ones come after them.
    visible_models: usize,
    scale: TimeScale,
    row: Vec<Value>,
    due_notices: Vec<Notice>,
    pub(super) row_count: u64,
    pub(super) last_row: Option<Time>,
    /// The number of events of each model.
    event_counts: Vec<u64>,
    pub(super) early_end: Option<EarlyEnd>,
}

impl Recorder {
    pub(super) fn new(buffers: &[Arc<ResultBuffer>], setup: &RunSetup) -> Self {
        let names = setup.names();
        let results_in = |buffer: &Arc<ResultBuffer>| AgentResults {
            columns: buffer.columns.clone(),
            buffer: Arc::clone(buffer),
            fetched: Entries::default(),
        };
        Self {
            agents: buffers.iter().map(results_in).collect(),
            event_counts: vec![0; names.len()],
            names,
            visible_models: setup.system.models.visible_count(),
            scale: setup.experiment.scale,
            row: vec![Value::Real(0.0); setup.system.columns.len()],
            due_notices: Vec::new(),
            row_count: 0,
            last_row: None,
            early_end: None,
        }
    }

    /// Passes on the notices before `frontier`, and the rows before it that all agents have finished.
    pub(super) fn pass_on(
        &mut self,
        frontier: Instant,
        observer: &mut dyn Observer,
    ) -> io::Result<()> {
        // At least one agent writes rows, so this gets a real value.
        let mut finished_rows = usize::MAX;
        for AgentResults {
            buffer, fetched, ..
        } in &mut self.agents
        {
            buffer.move_into(fetched);
            let notices = &mut fetched.notices;
            let due = notices.partition_point(|notice| notice.instant < frontier);
            self.due_notices.extend(notices.drain(..due));
            buffer.mark_passed_on(due);
            if buffer.columns.is_some() {
                let is_finished = |&time: &Time| row_instant(time) < frontier;
                finished_rows = finished_rows.min(fetched.times.partition_point(is_finished));
            }
        }
        self.pass_on_notices(observer)?;
        self.pass_on_rows(finished_rows, observer)
    }

    fn pass_on_rows(&mut self, count: usize, observer: &mut dyn Observer) -> io::Result<()> {
        for _ in 0..count {
            for AgentResults {
                columns, fetched, ..
            } in &mut self.agents
            {
                let Some(columns) = columns else {
                    continue;
                };
                self.last_row = fetched.times.pop_front();
                for (&column, value) in columns.iter().zip(fetched.values.drain(..columns.len())) {
                    self.row[column] = value;
                }
            }
            self.row_count += 1;
            let time = self.scale.seconds(self.last_row.unwrap_or_default());
            observer.row(time, &self.row)?;
        }
        for AgentResults { buffer, .. } in &self.agents {
            if let Some(columns) = &buffer.columns {
                buffer.mark_passed_on(count * (1 + columns.len()));
            }
        }
        Ok(())
    }

    fn pass_on_notices(&mut self, observer: &mut dyn Observer) -> io::Result<()> {
        // The sort is stable, so one model's notices of an instant keep their order.
        let notices = &mut self.due_notices;
        notices.sort_by_key(|notice| (notice.instant, notice.model));
        for notice in notices.drain(..) {
            let time = self.scale.seconds(notice.instant.time);
            let name = &self.names[notice.model];
            match notice.note {
                Note::Event(kind, detail) => {
                    self.event_counts[notice.model] += 1;
                    observer.event(&Event {
                        time,
                        model: Arc::clone(name),
                        kind,
                        detail,
                    })?;
                }
                Note::Warning(message) => observer.warning(&warning_text(name, time, &message)),
                Note::End(time) => {
                    let model = notice.model;
                    self.early_end.get_or_insert(EarlyEnd { model, time });
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Drops the results that have not been passed on, on the way to another state.
    pub(super) fn drop_fetched(&mut self) {
        for AgentResults {
            buffer, fetched, ..
        } in &mut self.agents
        {
            buffer.mark_passed_on(std::mem::take(fetched).len());
        }
    }

    /// The statistics of the models that the user added.
    pub(super) fn statistics(&self, work: Vec<ModelWork>) -> Vec<ModelStatistics> {
        let mut done = vec![(Statistics::default(), 0.0); self.visible_models];
        for work in work {
            if let Some(entry) = done.get_mut(work.model) {
                *entry = (work.statistics, work.wall_seconds);
            }
        }
        let mut models = Vec::with_capacity(done.len());
        for (model, (statistics, wall_seconds)) in done.into_iter().enumerate() {
            models.push(ModelStatistics {
                name: self.names[model].to_string(),
                solver: statistics.solver,
                choices: statistics.choices,
                steps: statistics.steps,
                fmi_calls: statistics.fmi_calls,
                events: self.event_counts[model],
                wall_seconds,
            });
        }
        models
    }
}

/// A model's warning, as the user gets it.
pub(super) fn warning_text(model: &str, seconds: f64, message: &str) -> String {
    let time = Value::Real(seconds);
    format!("model `{model}` at t = {time} s: {message}")
}
