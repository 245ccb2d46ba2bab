//! The saved state of a run, in memory and in a file.
//!
//! A state has three parts:
//!
//! - The `signature` says which system it belongs to.
//! - The `journal` has the inputs that were set from outside. With them, the run can be replayed.
//! - The snapshot has the states of the models, solvers and queues, and makes a replay needless.
//!
//! Only the first two have a format that every later release reads. The snapshot follows the insides
//! of the solvers, so any other release replays the run.

mod file;
mod journal;
mod signature;

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use devdess::{CoordinatorState, Experiment, Notice, Time, TimeScale, Value};
pub(crate) use journal::{Assignment, Journal};
use serde::{Deserialize, Serialize};
use signature::Signature;

use crate::plan::System;
use crate::{Error, Result};

/// The state of a run at one time, from [`Run::save`](crate::Run::save) or from a file. Clones share it.
///
/// It can be restored any number of times, into any run of the same system: one with the same
/// models, links and start values, and with input tables that agree up to its time.
#[derive(Clone)]
pub struct State {
    time: Time,
    scale: TimeScale,
    /// The span in seconds that stood in for a stop time, if the run had none.
    expected_span: Option<f64>,
    maker: Maker,
    journal: Journal,
    untold: Untold,
    snapshot: Snapshot,
}

/// The results at the time of a state that no observer had got yet. A restored run still gives them.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Untold {
    /// The number of events and warnings, such as those of an input that was just set.
    pub(crate) notices: usize,
    /// Whether the rows just before and after an event are among them.
    pub(crate) event_rows: bool,
}

/// What is known of the run that was saved.
#[derive(Clone)]
enum Maker {
    /// It ran in this process. Its signature is worked out only when it is needed, which takes long.
    Run {
        system: Arc<System>,
        experiment: Experiment,
    },
    File {
        path: PathBuf,
        signature: Arc<Signature>,
    },
}

#[derive(Clone)]
pub(crate) enum Snapshot {
    InMemory {
        states: Arc<ModelStates>,
        /// The number of the instances that were saved. An FMU that cannot turn its state into
        /// bytes can take it back only into the same instance.
        instances: u64,
    },
    /// [`ModelStates`] as a file has them. They mean something only if the signatures agree in full.
    Encoded(Arc<[u8]>),
    Missing {
        reason: String,
    },
}

/// All that an m-agent needs to go on.
#[derive(Serialize, Deserialize)]
pub(crate) struct ModelStates {
    pub(crate) coordinator: CoordinatorState,
    pub(crate) event_rows: EventRows,
    pub(crate) untold_notices: Vec<Notice>,
}

/// How far an agent is with the rows that lie off the output grid.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct EventRows {
    /// The next row, if it comes after an event or at an early end.
    pub(crate) extra: Option<ExtraRow>,
    /// The values just before the models acted at `before_tick`.
    pub(crate) before: Vec<Value>,
    pub(crate) before_tick: Time,
    /// That tick had an event, so those values are a row.
    pub(crate) is_before_due: bool,
    pub(crate) last_written: Option<Time>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct ExtraRow {
    /// When the models are observed.
    pub(crate) tick: Time,
    /// The time that the row shows. It is earlier if a model has ended the run within its last step.
    pub(crate) time: Time,
}

impl EventRows {
    pub(crate) fn new(start: Time) -> Self {
        Self {
            extra: None,
            before: Vec::new(),
            before_tick: start,
            is_before_due: false,
            last_written: None,
        }
    }
}

/// How a run gets into a state.
pub(crate) enum Restoration {
    Direct(Arc<ModelStates>),
    Replay { reason: String },
}

const NOT_PORTABLE: &str = "an FMU can restore its state only into the instance that saved it";

impl State {
    pub(crate) fn new(
        system: &Arc<System>,
        experiment: Experiment,
        time: Time,
        journal: Journal,
        untold: Untold,
        snapshot: Snapshot,
    ) -> Self {
        Self {
            time,
            scale: experiment.scale,
            expected_span: (!experiment.has_stop_time()).then(|| experiment.span()),
            maker: Maker::Run {
                system: Arc::clone(system),
                experiment,
            },
            journal,
            untold,
            snapshot,
        }
    }

    /// The simulated time at which it was saved, in seconds.
    pub fn time(&self) -> f64 {
        self.scale.seconds(self.time)
    }

    pub(crate) fn expected_span(&self) -> Option<f64> {
        self.expected_span
    }

    pub(crate) fn untold(&self) -> Untold {
        self.untold
    }

    pub(crate) fn journal(&self) -> &Journal {
        &self.journal
    }

    /// A tick of the saved run, in the ticks of another.
    pub(crate) fn rescale(&self, time: Time, scale: TimeScale) -> Time {
        // Seconds are too coarse for the ticks late in a long run.
        if scale == self.scale {
            return time;
        }
        scale.nearest(self.scale.seconds(time))
    }

    pub(crate) fn tick_in(&self, scale: TimeScale) -> Time {
        self.rescale(self.time, scale)
    }

    /// The signature that goes into its file.
    fn signature_for_file(&self) -> Arc<Signature> {
        match &self.maker {
            Maker::Run { system, experiment } => {
                Arc::new(Signature::of(system, experiment, self.time()).with_files(system))
            }
            Maker::File { signature, .. } => Arc::clone(signature),
        }
    }

    fn error(&self, cause: &str) -> Error {
        match &self.maker {
            Maker::Run { .. } => Error::bad_input(cause),
            Maker::File { path, .. } => Error::bad_file(path, cause),
        }
    }

    /// Refuses a run that ends before this state.
    pub(crate) fn check_reachable(&self, experiment: &Experiment, last_tick: Time) -> Result<()> {
        if self.tick_in(experiment.scale) <= last_tick {
            return Ok(());
        }
        Err(self.error(&format!(
            "the state was saved at {} s, which is after the stop time of {} s",
            Value::Real(self.time()),
            Value::Real(experiment.scale.seconds(last_tick))
        )))
    }

    /// Refuses a system that this is no state of. Otherwise it returns the reason why the snapshot
    /// does not fit a run of it, if there is one.
    pub(crate) fn check_system(
        &self,
        system: &Arc<System>,
        experiment: &Experiment,
    ) -> Result<Option<String>> {
        let present = || Signature::of(system, experiment, self.time());
        let (saved, present) = match &self.maker {
            Maker::Run {
                system: own_system,
                experiment: own_experiment,
            } => {
                if Arc::ptr_eq(own_system, system) && own_experiment == experiment {
                    return Ok(None);
                }
                let saved = Signature::of(own_system, own_experiment, self.time());
                (Arc::new(saved), present())
            }
            Maker::File { signature, .. } => (Arc::clone(signature), present().with_files(system)),
        };
        match saved.other_system(&present) {
            Some(difference) => Err(self.error(&format!(
                "the state was saved for another system: {difference}"
            ))),
            None => Ok(saved.other_layout(&present)),
        }
    }

    /// How a run of `system`, whose models are the `instances` with that number, gets into this state.
    pub(crate) fn restoration(
        &self,
        system: &Arc<System>,
        experiment: &Experiment,
        instances: u64,
    ) -> Result<Restoration> {
        let reason = match (&self.snapshot, self.check_system(system, experiment)?) {
            (Snapshot::Missing { reason }, _) => reason.clone(),
            (_, Some(reason)) => reason,
            (
                Snapshot::InMemory {
                    states,
                    instances: saved,
                },
                None,
            ) => {
                if *saved == instances || states.coordinator.is_portable() {
                    return Ok(Restoration::Direct(Arc::clone(states)));
                }
                NOT_PORTABLE.to_owned()
            }
            (Snapshot::Encoded(bytes), None) => match postcard::take_from_bytes(bytes) {
                Ok((states, [])) => return Ok(Restoration::Direct(Arc::new(states))),
                _ => "the states of the models are in another format".to_owned(),
            },
        };
        Ok(Restoration::Replay { reason })
    }
}

impl fmt::Debug for State {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("State");
        fields.field("time", &self.time()).finish_non_exhaustive()
    }
}
