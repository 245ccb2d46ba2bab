//! How the results of a run reach their user.

use std::io;
use std::ops::ControlFlow;
use std::sync::Arc;

use devdess::{EventKind, Value};
use serde::{Deserialize, Serialize};

use crate::{Error, Result, State};

/// An event that has taken place.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Event {
    /// In seconds.
    pub time: f64,
    /// The name of its model.
    pub model: Arc<str>,
    /// Its cause.
    pub kind: EventKind,
    /// More about it, such as which indicator crossed.
    pub detail: Arc<str>,
}

/// Takes the results of a run as they come, on the thread that called [`Simulation::run`](crate::Simulation::run).
/// An error ends the run.
pub trait Observer {
    /// The next row, with a value for each of the plan's columns.
    fn row(&mut self, _time: f64, _values: &[Value]) -> io::Result<()> {
        Ok(())
    }

    /// The next event. Events and rows are each in order, but not among each other.
    fn event(&mut self, _event: &Event) -> io::Result<()> {
        Ok(())
    }

    /// Something that the user should know.
    fn warning(&mut self, _message: &str) {}

    /// Called after each batch of results, and so also at the end.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }

    /// Called many times a second with the time up to which all is done. Break to stop the run.
    fn progress(&mut self, _time: f64) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }

    /// Called once the results are complete, before the models are told so. Whatever must not be
    /// lost if an FMU crashes as it terminates is best written here.
    fn conclude(&mut self, _summary: &Summary) {}
}

/// Why a run ended.
#[derive(Debug)]
#[non_exhaustive]
pub enum Ending {
    /// It reached the stop time.
    Completed,
    /// The model of this name ended it.
    EndedBy(String),
    /// The observer stopped it.
    Interrupted,
    /// A model failed.
    Failed(Error),
    /// The observer failed.
    OutputFailed(io::Error),
}

/// The work of one model.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ModelStatistics {
    /// Its name.
    pub name: String,
    /// Its solver, or the kind of model that it is.
    pub solver: String,
    /// If it chose its solver itself: which, from when, and why.
    pub choices: Option<String>,
    /// The steps of its solver. In QSS, each state counts its own.
    pub steps: u64,
    /// The calls of FMI functions.
    pub fmi_calls: u64,
    /// Its lines in the events file.
    pub events: u64,
    /// The wall time of its agent, shared evenly among that agent's models.
    pub wall_seconds: f64,
}

/// The work of one HLA federate.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FederateStatistics {
    /// Its name.
    pub name: String,
    /// How often it asked for time.
    pub requests: u64,
    /// How often it was granted that.
    pub grants: u64,
    /// The attribute values that it sent.
    pub updates: u64,
    /// Those that it got.
    pub reflections: u64,
    /// The wall time between its requests and their grants.
    pub waiting_seconds: f64,
}

/// What a run did.
#[derive(Debug)]
#[non_exhaustive]
pub struct Summary {
    /// Why it ended.
    pub ending: Ending,
    /// The simulated time that it reached, in seconds.
    pub end_time: f64,
    /// The wall time from the end of initialization.
    pub wall_seconds: f64,
    /// The number of rows.
    pub rows: u64,
    /// The number of threads that ran models in this process.
    pub threads: usize,
    /// The number of processes that shared the models.
    pub processes: usize,
    /// How often an m-agent of this process raised a link time.
    pub synchronization_messages: u64,
    /// The work of each model.
    pub models: Vec<ModelStatistics>,
    /// The work of each HLA federate of this process.
    pub federates: Vec<FederateStatistics>,
    /// The state at the stop time, if a whole run of an [open-ended](crate::Plan::open_ended) plan
    /// has got there.
    pub state: Option<State>,
}

impl Summary {
    /// The summary, unless a model or the observer failed.
    pub fn into_result(self) -> Result<Self> {
        match self.ending {
            Ending::Failed(error) => Err(error),
            Ending::OutputFailed(error) => Err(Error::system(error)),
            _ => Ok(self),
        }
    }
}
