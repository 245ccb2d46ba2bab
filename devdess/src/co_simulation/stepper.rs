//! Moves a co-simulation FMU to any time after its last committed one.

use fmi_bridge::{CoSimulation, FmiVersion, Instance, SavedState, StepOutcome};

use super::inputs::Inputs;
use super::timeline::{Moment, Span, Timeline, length_to, spacing};
use crate::{Error, EventKind, Experiment, Result, Time, Value};

/// A discarded step is cut into at most this many.
const MAX_PIECES: f64 = 4096.0;
pub(super) const MAX_EVENTS: usize = 1_000_000;

/// An event of the FMU's own that has been handled.
pub(super) struct Event {
    pub(super) kind: EventKind,
    /// When it was due.
    pub(super) moment: Moment,
}

pub(super) struct Stepper {
    pub(super) instance: Instance<CoSimulation>,
    pub(super) timeline: Timeline,
    pub(super) inputs: Inputs,
    /// The legitimate time. Anything later is exploration until it is committed.
    pub(super) committed: Time,
    /// The time that the FMU was last asked to reach.
    pub(super) position: Time,
    /// The FMU's own times for `committed` and for `position`.
    origin: Moment,
    here: Moment,
    /// The next tick or time event, as it was known at `committed`.
    scheduled: Option<Moment>,
    /// Likewise, as it was known before the latest call that stepped the FMU.
    awaited: Option<f64>,
    /// The FMU has ended the run at this time, on its way to `position`.
    pub(super) ended_at: Option<Time>,
    /// The FMU stands at an event that it has yet to handle.
    pub(super) is_at_event: bool,
    /// The events that it has handled on its way from `committed`, until they are taken.
    pub(super) events: Vec<Event>,
    /// The state at `committed`.
    saved: Option<SavedState>,
    /// Whether to save the state before a step.
    pub(super) saves: bool,
    /// The variables that are read after each step, and their values at `position`.
    pub(super) variables: Vec<usize>,
    pub(super) values: Vec<Value>,
    pub(super) steps: u64,
}

impl Stepper {
    /// `saves` says whether to save the state before each step.
    pub(super) fn new(
        instance: Instance<CoSimulation>,
        experiment: Experiment,
        step: f64,
        variables: Vec<usize>,
        saves: bool,
    ) -> Self {
        let timeline = Timeline::new(experiment, instance.interface(), step);
        Self {
            inputs: Inputs::new(&instance, &experiment),
            instance,
            committed: experiment.start,
            position: experiment.start,
            origin: timeline.start(),
            here: timeline.start(),
            timeline,
            scheduled: None,
            awaited: None,
            ended_at: None,
            is_at_event: false,
            events: Vec::new(),
            saved: None,
            saves,
            values: vec![Value::Real(0.0); variables.len()],
            variables,
            steps: 0,
        }
    }

    /// Ends the initialization.
    pub(super) fn start(&mut self) -> Result<()> {
        self.instance.exit_initialization_mode()?;
        self.inputs.start();
        self.scheduled = self.ask_for_schedule();
        self.read()
    }

    #[inline]
    pub(super) fn can_vary_step(&self) -> bool {
        self.timeline.can_vary_step()
    }

    fn read(&mut self) -> Result<()> {
        Ok(self.instance.get(&self.variables, &mut self.values)?)
    }

    fn ask_for_schedule(&self) -> Option<Moment> {
        self.instance
            .next_event_time()
            .map(|seconds| self.timeline.moment_of(seconds))
    }

    /// When to stop for the next tick or time event, unless the FMU cannot.
    #[inline]
    pub(super) fn next_scheduled_stop(&self) -> Time {
        match self.scheduled {
            Some(event) if self.can_vary_step() => self
                .timeline
                .reachable_from(event.tick.max(self.committed + Time::TICK)),
            _ => Time::NEVER,
        }
    }

    /// Whether the FMU has had to stay behind the committed time, at its last internal step.
    pub(super) fn lags(&self) -> bool {
        self.timeline.is_before(self.origin, self.committed)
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
            .map_err(|error| error.at(self.here.seconds))
    }

    /// Likewise, for a step that the run may never take. If that fails, the FMU is back at the committed
    /// time, and the failure is the inner result.
    pub(super) fn try_towards(&mut self, time: Time, stops_at_event: bool) -> Result<Result<()>> {
        let Err(failure) = self.move_towards(time, stops_at_event) else {
            return Ok(Ok(()));
        };
        let seconds = self.here.seconds;
        if self.roll_back().is_err() {
            let advice = "this step was only a trial, but the FMU cannot go on after it; try --rollback never";
            return Err(Error::new(format!("{failure}; {advice}")).at(seconds));
        }
        Ok(Err(failure.at(seconds)))
    }

    #[inline]
    fn move_towards(&mut self, time: Time, stops_at_event: bool) -> Result<()> {
        if time == self.position {
            return Ok(());
        }
        if self.position != self.committed {
            self.roll_back()?;
        } else if self.saves && self.saved.is_none() {
            self.saved = Some(self.instance.save_state()?);
        }
        self.position = time;
        if time > self.committed {
            let goal = self.timeline.goal_for(time, self.scheduled);
            self.step(goal, stops_at_event)?;
            let is_short = self.is_at_event && self.here.tick < goal.tick;
            self.position = if is_short {
                self.here.tick.max(self.committed + Time::TICK)
            } else {
                time
            };
        }
        self.read()
    }

    /// Goes to `time` for good. An event there is left to [`Self::settle`], so that inputs can join it.
    #[inline]
    pub(super) fn commit(&mut self, time: Time) -> Result<()> {
        self.go_to(time)?;
        if time > self.committed {
            self.committed = time;
            self.origin = self.here;
            if !self.events.is_empty() || self.scheduled.is_some() {
                self.scheduled = self.ask_for_schedule();
            }
            self.forget_state()?;
        }
        Ok(())
    }

    /// Runs an event at the committed time, with the inputs of that time: the one that the FMU stands at,
    /// or else one for the inputs alone.
    pub(super) fn settle(&mut self) -> Result<()> {
        self.go_to(self.committed)?;
        self.forget_state()?;
        self.handle_event(0.0)?;
        self.scheduled = self.ask_for_schedule();
        self.read()
    }

    #[inline]
    fn forget_state(&mut self) -> Result<()> {
        if let Some(state) = self.saved.take() {
            self.instance.free_state(state)?;
        }
        Ok(())
    }

    /// Runs an event `offset` seconds after the committed time.
    fn handle_event(&mut self, offset: f64) -> Result<()> {
        if std::mem::take(&mut self.is_at_event) {
            let awaited = self.awaited.map(|seconds| self.timeline.moment_of(seconds));
            let due = awaited.filter(|&due| !self.timeline.is_before(self.here, due.tick));
            self.events.push(match due {
                Some(moment) => Event {
                    kind: EventKind::Time,
                    moment,
                },
                None => Event {
                    kind: EventKind::State,
                    moment: self.here,
                },
            });
        }
        self.instance.begin_event()?;
        self.inputs
            .set_values(&mut self.instance, self.committed, offset)?;
        if self.instance.handle_event()? {
            self.ended_at = Some(self.here.tick);
        }
        Ok(())
    }

    fn roll_back(&mut self) -> Result<()> {
        let Some(state) = &self.saved else {
            return Err(Error::new(
                "an input came sooner than its source had promised",
            ));
        };
        self.instance.restore_state(state)?;
        self.inputs.doubt();
        self.position = self.committed;
        self.here = self.origin;
        self.ended_at = None;
        self.is_at_event = false;
        self.events.clear();
        Ok(())
    }

    /// Steps from the committed time to `goal`, in pieces if the FMU discards the whole.
    #[inline]
    fn step(&mut self, goal: Moment, stops_at_event: bool) -> Result<()> {
        let whole = self.timeline.span(self.origin, goal);
        let mut rest = whole;
        let mut longest = whole.length;
        while rest.length > 0.0 && self.ended_at.is_none() {
            // The last piece takes up the rounding of the others.
            let is_last = rest.length <= (1.0 + 1e-9) * longest;
            let length = if is_last { rest.length } else { longest };
            let offset = whole.length - rest.length;
            self.inputs
                .set_values(&mut self.instance, self.committed, offset)?;
            self.inputs
                .set_slopes(&mut self.instance, self.committed, offset, length)?;
            self.awaited = self.instance.next_event_time();
            self.steps += 1;
            let end = rest.start + length;
            let reached = match self.instance.do_step(rest.start, length, offset == 0.0)? {
                StepOutcome::Completed => end,
                StepOutcome::Event(reached) => {
                    self.is_at_event = true;
                    reached
                }
                StepOutcome::Terminated(reached) => {
                    self.ended_at = Some(
                        self.timeline
                            .moment_of(reached.max(rest.start).min(end))
                            .tick,
                    );
                    break;
                }
                StepOutcome::Discarded(reached) => {
                    longest = self.shorter_piece(length, whole.length)?;
                    if self.saved.is_some() {
                        self.roll_back()?;
                        rest = whole;
                        continue;
                    }
                    reached
                }
                _ => return Err(Error::new("a step has ended in a way that is not known")),
            };
            // What is left after an event may be no more than rounding.
            if is_last && end - reached <= 4.0 * spacing(end) {
                break;
            }
            let left = rest.length
                - if reached == end {
                    length
                } else {
                    reached - rest.start
                };
            let is_too_long = reached + left > goal.seconds;
            rest = Span {
                start: reached,
                length: if is_too_long {
                    length_to(reached, goal.seconds)
                } else {
                    left
                },
            };
            self.here = self.timeline.moment_of(reached);
            if self.is_at_event {
                if stops_at_event {
                    return Ok(());
                }
                self.handle_event(whole.length - rest.length)?;
                if self.events.len() > MAX_EVENTS {
                    return Err(event_storm());
                }
            }
        }
        // A goal can be behind the FMU, if that has stopped for an event between two internal steps.
        if whole.length > 0.0 {
            self.here = goal;
        }
        Ok(())
    }

    /// The length to try after the FMU has discarded a piece of a `whole` step.
    #[cold]
    fn shorter_piece(&self, length: f64, whole: f64) -> Result<f64> {
        // In FMI 3 a discarded step leaves the FMU as it was. In FMI 2 only a saved state brings it back.
        let can_repeat =
            self.saved.is_some() || self.instance.description().fmi_version == FmiVersion::V3;
        let advice = match self.timeline.half_of(length) {
            Some(half) if can_repeat && half * MAX_PIECES >= whole => return Ok(half),
            Some(_) if !can_repeat && self.instance.interface().can_save_state => {
                ", or pass --rollback always to repeat such steps in pieces"
            }
            _ => "",
        };
        let length = Value::Real(length);
        Err(Error::new(format!(
            "it discarded a step of {length} s; lower --fixed-step-size{advice}"
        )))
    }
}

pub(super) fn event_storm() -> Error {
    Error::new(format!(
        "event storm: it has had {MAX_EVENTS} events within one step"
    ))
}
