//! Moves a co-simulation FMU to any time after its last committed one.
//!
//! The *committed* time is the one that the run has reached for good. The FMU's *position* may be later.
//! It is then *ahead*, and going anywhere else needs a *rollback point*: its state at the committed time.

mod saving;
mod step;

use fmi_bridge::{CoSimulation, Instance};
use serde::{Deserialize, Serialize};

use super::inputs::Inputs;
use super::timeline::{Moment, Timeline};
use crate::exporters::Restorable;
use crate::state::{FmuStates, LoadedState};
use crate::{Error, EventKind, Experiment, FmuSetup, Result, Time, Value};
pub(super) use saving::SavedStepper;

/// More events than this between two communication points end the run.
pub(super) const MAX_EVENTS: usize = 1_000_000;

/// An event of the FMU's own that has been handled.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Event {
    pub(super) kind: EventKind,
    /// When it was due.
    pub(super) moment: Moment,
}

/// Where the FMU is, and what it has met on its way from the committed time.
#[derive(Clone, Serialize, Deserialize)]
struct Track {
    committed: Time,
    /// The time that the FMU was last asked to reach.
    position: Time,
    /// The FMU's own times for `committed` and for `position`.
    origin: Moment,
    here: Moment,
    /// The next tick of a clock or time event, as it was known at `committed`.
    scheduled: Option<Moment>,
    /// The same in seconds, as it was known before the latest call that stepped the FMU.
    awaited: Option<f64>,
    /// The FMU has ended the run at this time, on its way to `position`.
    ended_at: Option<Time>,
    /// The FMU stands at an event that it has yet to handle.
    is_at_event: bool,
    /// The events that it has handled since `committed`, until they are taken.
    events: Vec<Event>,
    /// Whether to make a rollback point before a step.
    saves_before_steps: bool,
    /// All variables at `committed`, for an FMU that has gone ahead and cannot come back. Otherwise empty.
    all_committed_values: Vec<Value>,
    steps: u64,
}

/// Whether states of the FMU can be saved, and which of them may be restored.
#[derive(Clone, Copy, PartialEq)]
enum Restoring {
    Impossible,
    /// Each step promises the FMU that it will not be taken back before the committed time.
    FromCommitted,
    /// Any state may come back, so no such promise is made.
    AnyState,
}

pub(super) struct Stepper {
    pub(super) instance: Instance<CoSimulation>,
    pub(super) timeline: Timeline,
    pub(super) inputs: Inputs,
    /// The variables that are read after each step, and their values at the position.
    pub(super) variables: Vec<usize>,
    pub(super) values: Vec<Value>,
    track: Track,
    rollback_point: Option<LoadedState>,
    restoring: Restoring,
    /// Where a state of the whole model can be restored. Rolling back a step does not depend on it.
    pub(super) restorable: Restorable,
    fmu_states: FmuStates,
    /// What the count of FMI calls differs by from the instance's own, once a state has been restored.
    calls_offset: i64,
}

impl Stepper {
    pub(super) fn new(
        setup: &FmuSetup,
        instance: Instance<CoSimulation>,
        experiment: Experiment,
        variables: Vec<usize>,
    ) -> Self {
        let step = setup.communication_step(experiment.span());
        let timeline = Timeline::new(experiment, instance.interface(), step);
        Self {
            restorable: Restorable::of(setup, instance.interface()),
            inputs: Inputs::new(instance.interface(), &experiment),
            instance,
            values: vec![Value::Real(0.0); variables.len()],
            variables,
            track: Track {
                committed: experiment.start,
                position: experiment.start,
                origin: timeline.start(),
                here: timeline.start(),
                scheduled: None,
                awaited: None,
                ended_at: None,
                is_at_event: false,
                events: Vec::new(),
                saves_before_steps: false,
                all_committed_values: Vec::new(),
                steps: 0,
            },
            timeline,
            rollback_point: None,
            restoring: if setup.can_save_co_simulation() {
                Restoring::FromCommitted
            } else {
                Restoring::Impossible
            },
            fmu_states: FmuStates::default(),
            calls_offset: 0,
        }
    }

    /// Ends the initialization.
    pub(super) fn start(&mut self) -> Result<()> {
        self.instance.exit_initialization_mode()?;
        self.inputs.start();
        self.track.scheduled = self.ask_for_schedule();
        self.read()
    }

    #[inline]
    pub(super) fn committed(&self) -> Time {
        self.track.committed
    }

    #[inline]
    pub(super) fn position(&self) -> Time {
        self.track.position
    }

    #[inline]
    pub(super) fn is_ahead(&self) -> bool {
        self.track.position != self.track.committed
    }

    /// The time at which the FMU has ended the run, if it has on its way to its position.
    #[inline]
    pub(super) fn ended_at(&self) -> Option<Time> {
        self.track.ended_at
    }

    /// Whether the FMU stands at an event that it has yet to handle.
    #[inline]
    pub(super) fn is_at_event(&self) -> bool {
        self.track.is_at_event
    }

    /// The events that the FMU has handled since they were last taken.
    #[inline]
    pub(super) fn events(&self) -> &[Event] {
        &self.track.events
    }

    pub(super) fn take_events(&mut self) -> impl Iterator<Item = Event> {
        self.track.events.drain(..)
    }

    /// The FMI calls of the run so far. Like the steps, they go on from a restored state.
    pub(super) fn calls(&self) -> u64 {
        self.instance
            .calls()
            .saturating_add_signed(self.calls_offset)
    }

    pub(super) fn steps(&self) -> u64 {
        self.track.steps
    }

    #[inline]
    pub(super) fn can_vary_step(&self) -> bool {
        self.timeline.can_vary_step()
    }

    #[inline]
    pub(super) fn set_saves_before_steps(&mut self, saves: bool) {
        self.track.saves_before_steps = saves;
    }

    fn read(&mut self) -> Result<()> {
        Ok(self.instance.get(&self.variables, &mut self.values)?)
    }

    fn ask_for_schedule(&self) -> Option<Moment> {
        let seconds = self.instance.next_event_time()?;
        Some(self.timeline.moment_of(seconds))
    }

    /// When to stop for the next tick of a clock or time event, unless the FMU cannot.
    #[inline]
    pub(super) fn next_scheduled_stop(&self) -> Time {
        match self.track.scheduled {
            Some(event) if self.can_vary_step() => self
                .timeline
                .reachable_from(event.tick.max(self.track.committed + Time::TICK)),
            _ => Time::NEVER,
        }
    }

    /// Whether the FMU has had to stay behind the committed time, at its last internal step.
    pub(super) fn lags(&self) -> bool {
        self.timeline
            .is_before(self.track.origin, self.track.committed)
    }

    /// Brings the FMU to `time` from the committed time, rolling back if need be.
    #[inline]
    pub(super) fn go_to(&mut self, time: Time) -> Result<()> {
        self.go_towards(time, false)
    }

    /// Like [`Self::go_to`], but with `stops_at_event` the position may end up at the first event.
    #[inline]
    pub(super) fn go_towards(&mut self, time: Time, stops_at_event: bool) -> Result<()> {
        self.move_towards(time, stops_at_event)
            .map_err(|error| error.at(self.track.here.seconds))
    }

    /// Like [`Self::go_towards`], for a step that the run may never take. If that fails, the FMU is back at
    /// the committed time, and the failure is the inner result.
    pub(super) fn try_towards(&mut self, time: Time, stops_at_event: bool) -> Result<Result<()>> {
        let Err(failure) = self.move_towards(time, stops_at_event) else {
            return Ok(Ok(()));
        };
        let seconds = self.track.here.seconds;
        if self.roll_back().is_err() {
            let advice = "this step was only a trial, but the FMU cannot go on after it; try --rollback never";
            return Err(Error::new(format!("{failure}; {advice}")).at(seconds));
        }
        Ok(Err(failure.at(seconds)))
    }

    #[inline]
    fn move_towards(&mut self, time: Time, stops_at_event: bool) -> Result<()> {
        if time == self.track.position {
            return Ok(());
        }
        if self.is_ahead() {
            self.roll_back()?;
        } else if self.track.saves_before_steps && self.rollback_point.is_none() {
            self.make_rollback_point()?;
        }
        self.track.position = time;
        if time > self.track.committed {
            let goal = self.timeline.goal_for(time, self.track.scheduled);
            self.step(goal, stops_at_event)?;
            let track = &mut self.track;
            track.position = if track.is_at_event && track.here.tick < goal.tick {
                // An event within the committed tick still lies ahead of it.
                track.here.tick.max(track.committed + Time::TICK)
            } else {
                time
            };
        }
        self.read()
    }

    /// Goes to `time` for good. An event there is left to [`Self::run_event`], so that inputs can join it.
    #[inline]
    pub(super) fn commit(&mut self, time: Time) -> Result<()> {
        self.go_to(time)?;
        if time > self.track.committed {
            self.track.committed = time;
            self.track.origin = self.track.here;
            if !self.track.events.is_empty() || self.track.scheduled.is_some() {
                self.track.scheduled = self.ask_for_schedule();
            }
            self.forget_committed_state()?;
        }
        Ok(())
    }

    /// Runs an event at the committed time, with the inputs of that time: the one that the FMU stands at,
    /// or else one for the inputs alone.
    pub(super) fn run_event(&mut self) -> Result<()> {
        self.go_to(self.track.committed)?;
        self.forget_committed_state()?;
        self.handle_event(0.0)?;
        self.track.scheduled = self.ask_for_schedule();
        self.read()
    }

    /// Runs an event `offset` seconds after the committed time.
    fn handle_event(&mut self, offset: f64) -> Result<()> {
        if self.track.is_at_event {
            self.track.is_at_event = false;
            self.track.events.push(self.pending_event());
        }
        self.instance.begin_event()?;
        self.inputs
            .set_values(&mut self.instance, self.track.committed, offset)?;
        let has_ended = self.instance.handle_event()?;
        if has_ended {
            self.track.ended_at = Some(self.track.here.tick);
        }
        Ok(())
    }

    /// The FMU does not say why it has stopped. It is taken for a time event if one was due.
    fn pending_event(&self) -> Event {
        let here = self.track.here;
        let awaited = self.track.awaited;
        match awaited.map(|seconds| self.timeline.moment_of(seconds)) {
            Some(moment) if !self.timeline.is_before(here, moment.tick) => Event {
                kind: EventKind::Time,
                moment,
            },
            _ => Event {
                kind: EventKind::State,
                moment: here,
            },
        }
    }

    fn make_rollback_point(&mut self) -> Result<()> {
        self.rollback_point = Some(LoadedState::save(&mut self.instance)?);
        self.inputs.have_been_set = false;
        Ok(())
    }

    #[inline]
    fn forget_committed_state(&mut self) -> Result<()> {
        self.track.all_committed_values.clear();
        match self.rollback_point.take() {
            Some(state) => state.release(&mut self.instance),
            None => Ok(()),
        }
    }

    fn roll_back(&mut self) -> Result<()> {
        let Some(state) = &self.rollback_point else {
            return Err(Error::new(
                "an input came sooner than its source had promised",
            ));
        };
        state.restore(&mut self.instance)?;
        // Some FMUs run an event whenever an input is set. So where the rollback point exists only because
        // a variable was read, the step is repeated without a call that it would not have had otherwise.
        if self.track.saves_before_steps || self.inputs.have_been_set {
            self.inputs.set_again_before_next_step();
        }
        let track = &mut self.track;
        track.position = track.committed;
        track.here = track.origin;
        track.ended_at = None;
        track.is_at_event = false;
        track.events.clear();
        Ok(())
    }
}

pub(super) fn event_storm() -> Error {
    Error::new(format!(
        "event storm: it has had {MAX_EVENTS} events within one step"
    ))
}
