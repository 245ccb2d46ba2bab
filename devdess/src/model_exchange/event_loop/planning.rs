//! Finds the next thing that will happen unless an input comes first.

use serde::{Deserialize, Serialize};

use super::super::clock::Clock;
use super::super::inputs::Inputs;
use super::super::trajectory::{Escape, Trajectory};
use super::EventLoop;
use crate::{Error, Result, Time};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Action {
    /// The solver's step ends, and it takes the next.
    Step,
    /// The FMU is told of a point inside a step, for its history.
    Record,
    /// A condition of the user's changes.
    Condition,
    /// A continuous output is due.
    Send,
    /// A state event or a time event.
    Event,
    /// The step just completed has asked for an event.
    StepEvent,
    /// The solver starts again for a reason of the wrapper's own.
    Pause,
    /// A state comes to a declared bound that it is about to leave.
    Bound(Escape),
    /// A source has not sent when it promised to.
    Overdue,
    /// The step just completed has asked for the end of the run.
    End,
    /// The FMU has ended the run, and nothing follows.
    Ended,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Plan {
    pub(super) action: Action,
    pub(super) time: f64,
    pub(super) tick: Time,
}

/// The next time at which the equations are known to change, and what happens there.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Limit {
    action: Action,
    pub(super) time: f64,
}

impl Limit {
    /// The first of the next time event, the next promised input, the next update of an input that
    /// no signal brings, and the end of the run.
    pub(super) fn next(clock: &Clock, inputs: &Inputs, now: f64) -> Self {
        let promise = inputs.next_promise().min(clock.stop());
        let update = inputs.next_update();
        let time_event = clock.next_time_event();
        let at = |time: f64, action| Self {
            action,
            time: time.max(now),
        };
        // A time event in the tick of another limit stands for both, so that rounding cannot part them.
        if clock.tick(time_event) <= promise.min(update) {
            at(time_event, Action::Event)
        } else if update <= promise {
            at(clock.time(update), Action::Pause)
        } else {
            at(clock.time(promise), Action::Overdue)
        }
    }
}

impl EventLoop {
    #[inline]
    pub(super) fn make_plan(&mut self, trajectory: &mut Trajectory) -> Result<()> {
        while let Err(error) = self.try_to_plan(trajectory) {
            self.shorten_step(trajectory, error)?;
        }
        trajectory.system.refusals.note_answer();
        Ok(())
    }

    /// Each part looks only as far as the first thing that the parts before it have found.
    #[inline]
    fn try_to_plan(&mut self, trajectory: &mut Trajectory) -> Result<()> {
        let limit = self.limit;
        let mut time = trajectory.next_time().min(limit.time);
        let mut action = if time < limit.time {
            Action::Step
        } else {
            limit.action
        };
        if let Some(escape) = trajectory.find_escape(self.time..time) {
            action = Action::Bound(escape);
            time = escape.time;
        }
        if let Some(point) = self.history.next_point_before(time) {
            action = Action::Record;
            time = point.max(self.time);
        }
        if let Some(crossing) = self.indicators.scan(trajectory, time, limit.time)? {
            let joins_time_event =
                limit.action == Action::Event && limit.time - crossing <= self.window;
            action = Action::Event;
            time = if joins_time_event {
                limit.time
            } else {
                crossing
            };
        }
        self.storm
            .check(&self.indicators, &trajectory.system.clock)?;
        // Any action but these two sends the outputs that are due at its own time.
        if let Some(due) = self.outputs.scan(trajectory, time)?
            && (due < time || matches!(action, Action::Step | Action::Record))
        {
            action = Action::Send;
            time = due;
        }
        if let Some(change) = self.conditions.scan(trajectory, time)? {
            action = Action::Condition;
            time = change;
        }
        let tick = self.tick_of(&trajectory.system.clock, action, time);
        self.plan = Plan {
            action,
            time,
            tick: tick.max(self.tick),
        };
        Ok(())
    }

    #[inline]
    fn tick_of(&self, clock: &Clock, action: Action, time: f64) -> Time {
        match action {
            // A promised input may come at any microstep of its tick, so wait for the next.
            Action::Overdue => self.inputs.next_promise() + Time::TICK,
            // Late in a long run a float is coarser than a tick, and may round to an earlier one.
            Action::Pause if time >= clock.time(self.inputs.next_update()) => {
                self.inputs.next_update()
            }
            _ => clock.tick(time),
        }
    }

    /// The FMU has refused a point that lies ahead on the step. That may be the step's fault, so the
    /// solver goes only halfway there, and starts again.
    #[cold]
    pub(super) fn shorten_step(&mut self, trajectory: &mut Trajectory, error: Error) -> Result<()> {
        let refused = trajectory.system.time();
        let halfway = 0.5 * (self.time + refused);
        if halfway <= self.time || halfway >= refused {
            return Err(error);
        }
        trajectory.system.tolerate(error)?;
        if halfway < self.limit.time {
            self.limit = Limit {
                action: Action::Pause,
                time: halfway,
            };
        }
        self.outputs.rewind(self.time);
        self.refresh(trajectory)
    }
}
