//! All that one run has given, in memory.

use std::io;
use std::ops::Range;

use devdess::Value;
use serde::{Deserialize, Serialize};

use super::{Overview, Rows};
use crate::error::Details;
use crate::output::non_finite_warning;
use crate::{
    Column, Ending, Error, Event, FederateStatistics, ModelStatistics, Observer, Plan, Result,
    Summary,
};

/// The version of [`CaseResult::to_stored`]. Users keep pickled results, so a change to what that
/// writes needs a new version, and a reader for each old one.
const STORED_FORMAT: u32 = 1;

/// The results of a run so far, or a piece of them that is on its way from a worker.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct CaseResult {
    /// There are none if the case was refused. Of the pieces, only one has them.
    pub columns: Vec<Column>,
    /// It comes with the columns.
    pub overview: Overview,
    /// The start and the stop time.
    pub span: Range<f64>,
    /// The finished rows.
    pub rows: Rows,
    /// The events.
    pub events: Vec<Event>,
    /// The warnings, those of the plan among them.
    pub warnings: Vec<String>,
    /// The simulated time that the run has reached.
    pub(super) time: f64,
    conclusion: Option<Conclusion>,
    #[serde(skip)]
    has_warned_of_non_finite: bool,
}

/// A place in a result, by the numbers of rows and of events before it.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Position {
    rows: usize,
    events: usize,
}

impl Position {
    pub(super) fn min(self, other: Self) -> Self {
        Self {
            rows: self.rows.min(other.rows),
            events: self.events.min(other.events),
        }
    }
}

/// A [`Summary`] as plain data.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Conclusion {
    end: End,
    wall_seconds: f64,
    threads: usize,
    processes: usize,
    synchronization_messages: u64,
    models: Vec<ModelStatistics>,
    federates: Vec<FederateStatistics>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
enum End {
    Completed,
    EndedBy(String),
    #[default]
    Interrupted,
    Failed(Box<Details>),
}

#[derive(Serialize, Deserialize)]
struct Stored {
    format: u32,
    result: CaseResult,
}

impl CaseResult {
    /// An empty result for a run of `plan`. Its report draws the models if it `has_graph`.
    pub fn new(plan: &Plan, has_graph: bool) -> Self {
        Self {
            overview: Overview::of(plan, has_graph),
            columns: plan.columns().to_vec(),
            span: plan.span(),
            rows: Rows::new(plan.columns()),
            warnings: plan.warnings().to_vec(),
            time: plan.span().start,
            ..Self::default()
        }
    }

    /// The result of a run that has failed without giving anything.
    pub fn failed(message: &str) -> Self {
        let mut result = Self::default();
        result.conclusion.get_or_insert_default().end = End::Failed(Error::failure(message).0);
        result
    }

    /// Why it has failed, if it has.
    pub fn failure(&self) -> Option<Error> {
        match &self.conclusion.as_ref()?.end {
            End::Failed(details) => Some(Error(details.clone())),
            _ => None,
        }
    }

    /// Whether it has reached its stop time, or a model has ended it.
    pub fn is_complete(&self) -> bool {
        let end = self.conclusion.as_ref().map(|conclusion| &conclusion.end);
        matches!(end, Some(End::Completed | End::EndedBy(_)))
    }

    pub(super) fn is_concluded(&self) -> bool {
        self.conclusion.is_some()
    }

    /// Marks it as failed, whatever its run has said.
    pub fn fail(&mut self, error: Error) {
        // A case that is refused has not begun, and so has no time.
        let error = if error.is_bad_input() {
            error
        } else {
            error.at_time(self.time)
        };
        self.conclusion.get_or_insert_default().end = End::Failed(error.0);
    }

    /// What the run did. One that has not come to an end counts as interrupted.
    pub fn summary(&self) -> Summary {
        let conclusion = self.conclusion.clone().unwrap_or_default();
        Summary {
            ending: match conclusion.end {
                End::Completed => Ending::Completed,
                End::EndedBy(model) => Ending::EndedBy(model),
                End::Interrupted => Ending::Interrupted,
                End::Failed(details) => Ending::Failed(Error(details)),
            },
            end_time: self.time,
            wall_seconds: conclusion.wall_seconds,
            rows: self.rows.count() as u64,
            threads: conclusion.threads,
            processes: conclusion.processes,
            synchronization_messages: conclusion.synchronization_messages,
            models: conclusion.models,
            federates: conclusion.federates,
            state: None,
        }
    }

    /// Tells `observer` its warnings, its rows and its events.
    pub fn replay(&self, observer: &mut dyn Observer) -> io::Result<()> {
        for warning in &self.warnings {
            observer.warning(warning);
        }
        self.rows.replay(&self.columns, observer)?;
        for event in &self.events {
            observer.event(event)?;
        }
        observer.flush()
    }

    pub(super) fn position(&self) -> Position {
        Position {
            rows: self.rows.count(),
            events: self.events.len(),
        }
    }

    /// The position before all that is at `time`.
    pub(super) fn position_at(&self, time: f64) -> Position {
        Position {
            rows: self.rows.count_before(time),
            events: self.events.partition_point(|event| event.time < time),
        }
    }

    /// A copy of some of its rows and events.
    pub(super) fn piece(&self, Range { start, end }: Range<Position>) -> Self {
        Self {
            rows: self.rows.slice(start.rows..end.rows),
            events: self.events[start.events..end.events].to_vec(),
            ..Self::default()
        }
    }

    /// Adds the rows and the events of `piece`.
    pub(super) fn extend(&mut self, mut piece: Self) {
        self.rows.append(piece.rows);
        self.events.append(&mut piece.events);
    }

    /// Forgets what came after `end`, when its run goes to a state at `time`.
    pub(super) fn go_back_to(&mut self, end: Position, time: f64) {
        self.rows.truncate(end.rows);
        self.events.truncate(end.events);
        self.time = time;
        self.conclusion = None;
    }

    /// A JSON text and the bytes of the numbers, which every later release reads.
    pub fn to_stored(&self) -> Result<(String, Vec<u8>)> {
        let mut result = self.clone();
        let numbers = std::mem::take(&mut result.rows.bytes);
        let format = STORED_FORMAT;
        let text = serde_json::to_string(&Stored { format, result }).map_err(Error::system)?;
        Ok((text, numbers))
    }

    /// Reads what [`to_stored`](Self::to_stored) has made.
    pub fn from_stored(text: &str, numbers: Vec<u8>) -> Result<Self> {
        let unreadable = || Error::bad_input("the result is damaged, or is of a later mecsyco");
        let Stored { format, mut result } = serde_json::from_str(text).map_err(|_| unreadable())?;
        result.rows.bytes = numbers;
        if format != STORED_FORMAT || !result.rows.fits(&result.columns) {
            return Err(unreadable());
        }
        Ok(result)
    }

    /// Takes out what has come since the last piece. The columns go with it if `has_columns`.
    pub(super) fn take_piece(&mut self, has_columns: bool) -> Self {
        let columns = if has_columns { &self.columns[..] } else { &[] };
        Self {
            columns: columns.to_vec(),
            overview: std::mem::take(&mut self.overview),
            span: self.span.clone(),
            rows: self.rows.take(),
            events: std::mem::take(&mut self.events),
            warnings: std::mem::take(&mut self.warnings),
            time: self.time,
            conclusion: self.conclusion.clone(),
            has_warned_of_non_finite: false,
        }
    }

    pub(super) fn append(&mut self, mut piece: Self) {
        if self.columns.is_empty() {
            self.columns = piece.columns;
            self.overview = piece.overview;
        }
        self.span = piece.span;
        self.rows.append(piece.rows);
        self.events.append(&mut piece.events);
        self.warnings.append(&mut piece.warnings);
        self.time = piece.time;
        self.conclusion = piece.conclusion;
    }

    /// About how much memory it takes.
    pub(super) fn size(&self) -> usize {
        self.rows.size() + size_of_val(self.events.as_slice()) + size_of_val(&*self.columns)
    }

    /// How much of its span the run has covered, from 0 to 1.
    pub(super) fn fraction_done(&self) -> f64 {
        let length = self.span.end - self.span.start;
        if length > 0.0 {
            ((self.time - self.span.start) / length).clamp(0.0, 1.0)
        } else {
            0.0
        }
    }
}

impl Observer for CaseResult {
    fn row(&mut self, time: f64, values: &[Value]) -> io::Result<()> {
        if !self.has_warned_of_non_finite
            && let Some(warning) = non_finite_warning(&self.columns, time, values)
        {
            self.has_warned_of_non_finite = true;
            self.warnings.push(warning);
        }
        self.rows.push(time, values);
        self.time = self.time.max(time);
        Ok(())
    }

    fn event(&mut self, event: &Event) -> io::Result<()> {
        self.events.push(event.clone());
        Ok(())
    }

    fn warning(&mut self, message: &str) {
        self.warnings.push(message.to_owned());
    }

    fn conclude(&mut self, summary: &Summary) {
        self.time = summary.end_time;
        self.conclusion = Some(Conclusion {
            end: match &summary.ending {
                Ending::Completed => End::Completed,
                Ending::EndedBy(model) => End::EndedBy(model.clone()),
                Ending::Interrupted => End::Interrupted,
                Ending::Failed(error) => End::Failed(error.0.clone()),
                Ending::OutputFailed(error) => End::Failed(Error::system(error).0),
            },
            wall_seconds: summary.wall_seconds,
            threads: summary.threads,
            processes: summary.processes,
            synchronization_messages: summary.synchronization_messages,
            models: summary.models.clone(),
            federates: summary.federates.clone(),
        });
    }
}
