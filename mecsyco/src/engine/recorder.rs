//! Merges what the m-agents have computed into whole rows and ordered events.

use std::io;
use std::sync::Arc;

use devdess::{Instant, Note, Notice, Time, TimeScale, Value};

use super::agent::row_instant;
use super::ledger::{Entries, Ledger};
use crate::{Event, Observer};

#[derive(Clone)]
pub(super) struct Source {
    pub(super) ledger: Arc<Ledger>,
    /// The column of each value in its share of a row, if it writes rows.
    pub(super) columns: Option<Vec<usize>>,
}

pub(super) struct Recorder {
    sources: Vec<(Source, Entries)>,
    names: Arc<[Arc<str>]>,
    scale: TimeScale,
    row: Vec<Value>,
    due: Vec<Notice>,
    pub(super) rows: u64,
    pub(super) last_row: Option<Time>,
    /// The number of events of each model.
    pub(super) events: Vec<u64>,
    /// The time at which a model has ended the run.
    pub(super) end: Option<(usize, Time)>,
}

impl Recorder {
    pub(super) fn new(
        sources: Vec<Source>,
        names: Arc<[Arc<str>]>,
        scale: TimeScale,
        columns: usize,
    ) -> Self {
        Self {
            sources: sources
                .into_iter()
                .map(|source| (source, Entries::default()))
                .collect(),
            events: vec![0; names.len()],
            names,
            scale,
            row: vec![Value::Real(0.0); columns],
            due: Vec::new(),
            rows: 0,
            last_row: None,
            end: None,
        }
    }

    /// Passes on the notices before `frontier`, and the rows before it that all agents have finished.
    pub(super) fn pass_on(
        &mut self,
        frontier: Instant,
        observer: &mut dyn Observer,
    ) -> io::Result<()> {
        let mut count = usize::MAX;
        for (source, entries) in &mut self.sources {
            source.ledger.move_into(entries);
            let known = self.due.len();
            self.due.extend(
                entries.notices.drain(
                    ..entries
                        .notices
                        .partition_point(|notice| notice.instant < frontier),
                ),
            );
            source.ledger.mark_passed_on(self.due.len() - known);
            if source.columns.is_some() {
                count = count.min(
                    entries
                        .times
                        .partition_point(|&time| row_instant(time) < frontier),
                );
            }
        }
        self.pass_on_notices(observer)?;
        for _ in 0..count {
            for (source, entries) in &mut self.sources {
                let Some(columns) = &source.columns else {
                    continue;
                };
                self.last_row = entries.times.pop_front();
                columns
                    .iter()
                    .zip(entries.values.drain(..columns.len()))
                    .for_each(|(&column, value)| self.row[column] = value);
            }
            self.rows += 1;
            observer.row(
                self.scale.seconds(self.last_row.unwrap_or_default()),
                &self.row,
            )?;
        }
        for (source, _) in &self.sources {
            source.ledger.mark_passed_on(
                source
                    .columns
                    .as_ref()
                    .map_or(0, |columns| count * (1 + columns.len())),
            );
        }
        Ok(())
    }

    fn pass_on_notices(&mut self, observer: &mut dyn Observer) -> io::Result<()> {
        self.due
            .sort_by_key(|notice| (notice.instant, notice.model));
        for Notice {
            instant,
            model,
            note,
            ..
        } in self.due.drain(..)
        {
            let (time, name) = (self.scale.seconds(instant.time), &self.names[model]);
            match note {
                Note::Event(kind, detail) => {
                    self.events[model] += 1;
                    observer.event(&Event {
                        time,
                        model: Arc::clone(name),
                        kind,
                        detail,
                    })?;
                }
                Note::Warning(message) => observer.warning(&format!(
                    "model `{name}` at t = {} s: {message}",
                    Value::Real(time)
                )),
                Note::End(time) => self.end = self.end.or(Some((model, time))),
                _ => {}
            }
        }
        Ok(())
    }
}
