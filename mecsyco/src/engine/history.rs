//! Gives one m-agent inputs from outside, saves it, and puts it back into a saved state.
//!
//! A state is restored in one of two ways. If every model has saved itself, each is given its state
//! back. Otherwise the run is replayed: fresh models are run from the start with the inputs in the
//! journal. Runs repeat exactly, so both ways lead to the same results.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use devdess::{Instant, Notice, Saved, Signal, Time, Value};

use super::free_inputs::{FreeInput, FreeInputs};
use super::{MAgent, RunSetup, row_instant};
use crate::state::{Assignment, EventRows, Journal, ModelStates, Restoration, Snapshot, Untold};
use crate::{Error, Result, State};

/// How an agent has come to where it is.
pub(super) struct History {
    pub(super) setup: RunSetup,
    free_inputs: FreeInputs,
    /// The inputs that have been set so far, by the names that were used.
    known_inputs: HashMap<Arc<str>, FreeInput>,
    journal: Journal,
    /// What has been set since the agent last worked. These inputs arrive together.
    open_batch: Vec<Assignment>,
    /// Tells these instances of the models from all others in the process.
    instances: u64,
    /// The models have just been initialized, so a replay needs no fresh ones.
    are_models_fresh: bool,
    has_warned_of_saving: bool,
    has_warned_of_replay: bool,
    pub(super) warnings: Vec<String>,
}

fn new_instances_number() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

impl History {
    pub(super) fn new(setup: RunSetup, free_inputs: FreeInputs) -> Self {
        Self {
            free_inputs,
            setup,
            known_inputs: HashMap::new(),
            journal: Journal::default(),
            open_batch: Vec::new(),
            instances: new_instances_number(),
            are_models_fresh: true,
            has_warned_of_saving: false,
            has_warned_of_replay: false,
            warnings: Vec::new(),
        }
    }

    pub(super) fn free_inputs(&self) -> &FreeInputs {
        &self.free_inputs
    }

    /// Brings an agent that has just been initialized to where the run begins, and returns that time.
    pub(super) fn begin(&mut self, agent: &mut MAgent) -> Result<Time> {
        let first_tick = match self.setup.resumed.take() {
            Some(state) => self.restore(agent, &state)?,
            None => self.setup.experiment.start,
        };
        self.are_models_fresh = false;
        Ok(first_tick)
    }

    /// Sends `value` to the input called `name`, at `time`. The agent has done all up to there.
    pub(super) fn set(
        &mut self,
        agent: &mut MAgent,
        time: Time,
        name: &str,
        value: Value,
    ) -> Result<()> {
        let Some((name, input)) = self.known_inputs.get_key_value(name) else {
            let input = self.free_inputs.find(&self.setup.system, name)?;
            self.known_inputs.insert(name.into(), input);
            return self.set(agent, time, name, value);
        };
        let converted = input.convert(&value).map_err(|cause| {
            let model = &self.setup.system.models.list[input.model].name;
            Error::bad_input(format!("cannot set `{name}`: {cause}")).in_model(model)
        })?;
        let coordinator = &mut agent.coordinator;
        if let [port] = input.ports[..] {
            coordinator.set_input(input.model, port, time, Signal::discrete(converted))?;
        } else {
            for (&port, element) in input.ports.iter().zip(converted.elements()) {
                let signal = Signal::discrete(element.clone());
                coordinator.set_input(input.model, port, time, signal)?;
            }
        }
        self.open_batch.push(Assignment::new(name, &value));
        Ok(())
    }

    /// Must be called before the agent works again. Returns whether anything has been set.
    #[inline]
    pub(super) fn close_batch(&mut self, time: Time) -> bool {
        if self.open_batch.is_empty() {
            return false;
        }
        self.journal.append(time, &self.open_batch);
        self.open_batch.clear();
        true
    }

    /// Saves an agent that has done all up to and including `time`.
    pub(super) fn save(&mut self, agent: &mut MAgent, time: Time) -> Result<State> {
        let untold_notices = agent.results.notices();
        let untold = Untold {
            notices: untold_notices.len(),
            event_rows: agent.rows.event_rows.extra.is_some(),
        };
        let snapshot = match agent.coordinator.save()? {
            Saved::State(coordinator) => Snapshot::InMemory {
                states: Arc::new(ModelStates {
                    coordinator,
                    event_rows: agent.rows.event_rows.clone(),
                    untold_notices,
                }),
                instances: self.instances,
            },
            Saved::Unsupported { model } => {
                let name = &self.setup.system.models.list[model].name;
                let reason = format!("model `{name}` cannot save its state");
                if !self.has_warned_of_saving {
                    self.has_warned_of_saving = true;
                    self.warnings.push(format!(
                        "{reason}, so going back to a saved state replays the run from its start"
                    ));
                }
                Snapshot::Missing { reason }
            }
        };
        let setup = &self.setup;
        let journal = self.journal.clone();
        Ok(State::new(
            &setup.system,
            setup.experiment,
            time,
            journal,
            untold,
            snapshot,
        ))
    }

    /// Puts the agent into `state`, and returns its time.
    pub(super) fn restore(&mut self, agent: &mut MAgent, state: &State) -> Result<Time> {
        let restoration = self.restoration(state)?;
        self.carry_out(restoration, agent, state)
    }

    /// Checks that `state` is one of this run's system, and says how to get there.
    pub(super) fn restoration(&self, state: &State) -> Result<Restoration> {
        let setup = &self.setup;
        state.check_reachable(&setup.experiment, setup.last_tick)?;
        let restoration = state.restoration(&setup.system, &setup.experiment, self.instances)?;
        if matches!(restoration, Restoration::Replay { .. }) && !self.are_models_fresh {
            setup.check_models_can_be_made()?;
        }
        Ok(restoration)
    }

    pub(super) fn carry_out(
        &mut self,
        restoration: Restoration,
        agent: &mut MAgent,
        state: &State,
    ) -> Result<Time> {
        let time = state.tick_in(self.setup.experiment.scale);
        self.open_batch.clear();
        agent.results.take();
        agent.last_tick = None;
        let reason_to_replay = match restoration {
            Restoration::Replay { reason } => Some(reason),
            Restoration::Direct(states) => {
                self.are_models_fresh = false;
                self.journal = state.journal().clone();
                agent.rows.event_rows = states.event_rows.clone();
                agent
                    .results
                    .add_notices(&mut states.untold_notices.clone());
                // An FMU takes no call after a fatal error, for one, but a fresh instance does.
                let restored = agent.coordinator.restore(&states.coordinator);
                let failure = restored.err();
                failure.map(|error| format!("a state was not taken back ({error})"))
            }
        };
        if let Some(reason) = reason_to_replay {
            self.warn_of_replay(&reason, state);
            self.replay(agent, state)?;
        }
        agent.now = Instant::at(time);
        agent.rows.seek(time);
        Ok(time)
    }

    /// Only once, since a controller may go back at every step.
    fn warn_of_replay(&mut self, reason: &str, state: &State) {
        if !self.has_warned_of_replay {
            self.has_warned_of_replay = true;
            self.warnings.push(format!(
                "{reason}, so the run is replayed from its start to t = {} s",
                Value::Real(state.time())
            ));
        }
    }

    fn replay(&mut self, agent: &mut MAgent, state: &State) -> Result<()> {
        let experiment = self.setup.experiment;
        let batches = state.journal().batches()?;
        if !self.are_models_fresh {
            let models = self.setup.models(Some(&self.free_inputs))?;
            // The old models go before the new ones start, since some cannot run twice at once.
            agent.coordinator = self.setup.couple(models)?;
            self.instances = new_instances_number();
            agent.coordinator.initialize()?;
        }
        self.are_models_fresh = false;
        self.journal = Journal::default();
        agent.rows.event_rows = EventRows::new(experiment.start);
        agent.results.take();
        let mut last_notices = Vec::new();
        for batch in batches {
            let time = state.rescale(batch.time, experiment.scale);
            self.run_silently(agent, time, &mut last_notices)?;
            for assignment in batch.assignments {
                self.set(agent, time, &assignment.name, assignment.value.into())?;
            }
            self.close_batch(time);
        }
        self.run_silently(agent, state.tick_in(experiment.scale), &mut last_notices)?;
        if !state.untold().event_rows {
            agent.rows.event_rows.extra = None;
            agent.rows.event_rows.is_before_due = false;
        }
        let told_count = last_notices.len().saturating_sub(state.untold().notices);
        agent
            .results
            .add_notices(&mut last_notices.split_off(told_count));
        Ok(())
    }

    /// Runs through `time`. The results are dropped, since the user has had them before. Only the
    /// notices of that last tick are left in `notices`.
    fn run_silently(
        &self,
        agent: &mut MAgent,
        time: Time,
        notices: &mut Vec<Notice>,
    ) -> Result<()> {
        notices.retain(|notice| notice.instant.time == time);
        agent.rows.seek(time);
        let safe = row_instant(time);
        while agent.next_action() < safe {
            let worked = agent.burst(safe, std::time::Instant::now());
            let new_notices = agent.results.take().notices.into_iter();
            notices.extend(new_notices.filter(|notice| notice.instant.time == time));
            worked?;
            let seconds = self.setup.experiment.scale.seconds(agent.now.time);
            let problem = if agent.last_tick.is_some() {
                "a model has ended the run"
            } else if self.setup.options.should_stop() {
                "the run was stopped"
            } else {
                continue;
            };
            let at = Value::Real(seconds);
            let message = format!("{problem} at t = {at} s, on the way to the saved state");
            return Err(Error::failure(message).at_time(seconds));
        }
        Ok(())
    }
}
