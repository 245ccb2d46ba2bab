//! Couples the integrator, the detector and DEVS', and runs their loop.
//!
//! The wrapper always has a plan: the next thing that will happen unless an input comes first.
//! Planning reads the FMU ahead of time, which model exchange allows, and commits to nothing.
//! `planning` makes the plan, `stepping` carries out a step, and `events` breaks one off.

mod events;
mod labels;
mod planning;
mod stepping;

use std::ops::Range;

use serde::{Deserialize, Serialize};

use self::labels::Labels;
use self::planning::{Action, Limit, Plan};
use super::clock::Clock;
use super::conditions::Conditions;
use super::detector::{Crossing, Precision};
use super::history::History;
use super::indicators::Indicators;
use super::inputs::Inputs;
use super::local_detectors::Extent;
use super::outputs::{OutputPorts, Sending};
use super::selection::Scope;
use super::storm::StormWatch;
use super::trajectory::Trajectory;
use crate::{Context, Experiment, FmuSetup, Outputs, Result, Signal, Time, Value};

/// After this many steps the loop returns even before its horizon, so that a run can be stopped.
const STEPS_AT_A_TIME: usize = 2000;

/// It holds only data, all of which is saved. The FMU is in the [`Trajectory`] that each call takes.
#[derive(Serialize, Deserialize)]
pub(super) struct EventLoop {
    indicators: Indicators,
    storm: StormWatch,
    history: History,
    conditions: Conditions,
    inputs: Inputs,
    outputs: OutputPorts,
    /// Everything up to this time has been done.
    time: f64,
    /// The tick of the latest internal event.
    tick: Time,
    limit: Limit,
    plan: Plan,
    /// The tick of the inputs that wait, or of the first outputs.
    wake_up: Time,
    /// Events this close together are simultaneous.
    window: f64,
    /// The indicators that have crossed in the latest event, and what those touch in a selective FMU.
    crossed: Vec<Crossing>,
    extent: Extent,
    #[serde(skip)]
    labels: Labels,
}

impl EventLoop {
    /// The time that the first step must not pass.
    pub(super) fn first_limit(clock: &Clock, inputs: &Inputs) -> f64 {
        Limit::next(clock, inputs, 0.0).time
    }

    pub(super) fn start(
        setup: &FmuSetup,
        experiment: &Experiment,
        trajectory: &mut Trajectory,
        inputs: Inputs,
    ) -> Result<Self> {
        let time = 0.0;
        let tick_length = experiment.scale.resolution();
        let scales = trajectory.settings().scales;
        let precision = Precision::new(tick_length, &scales);
        let mut indicators = Indicators::new(trajectory, setup.locates_events, precision);
        indicators.reset(trajectory, time)?;
        let count = setup.fmu.description().event_indicator_count;
        let mut event_loop = Self {
            conditions: Conditions::start(&setup.thresholds, precision, trajectory, time)?,
            outputs: OutputPorts::new(setup, trajectory, tick_length),
            history: History::new(setup, &trajectory.system, &scales),
            storm: StormWatch::new(count, &scales),
            limit: Limit::next(&trajectory.system.clock, &inputs, time),
            indicators,
            inputs,
            time,
            tick: experiment.start,
            plan: Plan {
                action: Action::Step,
                time,
                tick: experiment.start,
            },
            wake_up: experiment.start,
            window: precision.window,
            crossed: Vec::new(),
            extent: Extent::default(),
            labels: Labels::default(),
        };
        event_loop.outputs.send_discrete(trajectory)?;
        event_loop
            .make_plan(trajectory)
            .map_err(|error| trajectory.explain(error, time))?;
        Ok(event_loop)
    }

    /// Goes on as `saved` would, which stems from a run with the same setup.
    pub(super) fn restore(&mut self, mut saved: Self) {
        saved.conditions.take_thresholds_of(&mut self.conditions);
        *self = saved;
    }

    #[inline]
    pub(super) fn next_event_time(&self) -> Time {
        self.plan.tick.min(self.wake_up)
    }

    /// Whether the FMU has ended the run.
    #[inline]
    pub(super) fn has_ended(&self) -> bool {
        self.plan.action == Action::Ended
    }

    #[inline]
    pub(super) fn inputs(&mut self) -> &mut Inputs {
        &mut self.inputs
    }

    /// Takes a signal for the input at this `place` among the active ones.
    #[inline]
    pub(super) fn receive(&mut self, tick: Time, place: usize, signal: Signal) {
        self.inputs.receive(place, signal);
        self.wake_up = tick;
    }

    #[inline]
    pub(super) fn ready_outputs(&mut self) -> &mut Outputs {
        &mut self.outputs.ready
    }

    /// Does what is due at `tick`, up to and with the first event. If that sends nothing, it goes on
    /// with plain steps towards the horizon.
    pub(super) fn advance(
        &mut self,
        trajectory: &mut Trajectory,
        tick: Time,
        context: &mut Context,
    ) -> Result<()> {
        self.wake_up = Time::NEVER;
        self.tick = tick;
        let result = self
            .do_what_is_due(trajectory, context)
            .map_err(|error| trajectory.explain(error, self.time));
        for warning in trajectory.system.warnings.drain(..) {
            context.warn(warning);
        }
        result
    }

    fn do_what_is_due(&mut self, trajectory: &mut Trajectory, context: &mut Context) -> Result<()> {
        loop {
            let was_event = if let Some(time) = self.time_of_inputs(&trajectory.system.clock) {
                self.interrupt(trajectory, time, context)?
            } else if self.plan.tick <= self.tick {
                self.carry_out_plan(trajectory, context)?
            } else {
                return self.step_to_horizon(trajectory, context.horizon());
            };
            // Each event gets a microstep of its own, in which other models can answer it.
            if was_event {
                return Ok(());
            }
        }
    }

    /// The time of the inputs that wait, if they come before the plan.
    #[inline]
    fn time_of_inputs(&self, clock: &Clock) -> Option<f64> {
        if !self.inputs.has_pending() {
            return None;
        }
        let is_due = self.plan.tick <= self.tick;
        let is_event = matches!(
            self.plan.action,
            Action::Event | Action::StepEvent | Action::End
        );
        if is_due && is_event {
            // The inputs are applied in that event.
            return None;
        }
        // Inputs join the time event of their tick, which may be a fraction of a tick away.
        let time_event = clock.next_time_event();
        let time = if clock.tick(time_event) == self.tick {
            time_event
        } else {
            clock.time(self.tick)
        };
        let time = time.max(self.time);
        if is_due && self.plan.time < time {
            return None;
        }
        Some(time.min(self.plan.time))
    }

    /// Returns whether there was an event.
    #[inline]
    fn carry_out_plan(
        &mut self,
        trajectory: &mut Trajectory,
        context: &mut Context,
    ) -> Result<bool> {
        let time = self.plan.time;
        match self.plan.action {
            Action::Step | Action::Record => self.step(trajectory)?,
            Action::Condition => {
                self.time = time;
                self.conditions.settle(trajectory, time, context)?;
                self.make_plan(trajectory)?;
            }
            Action::Send => {
                self.time = time;
                self.send_continuous(trajectory, false)?;
                self.make_plan(trajectory)?;
            }
            Action::End | Action::Ended => {
                self.end(context);
                return Ok(true);
            }
            Action::Event
            | Action::StepEvent
            | Action::Pause
            | Action::Bound(_)
            | Action::Overdue => return self.interrupt(trajectory, time, context),
        }
        Ok(false)
    }

    /// Takes the plain steps that lie before `horizon`, which so stay out of the scheduler.
    #[inline]
    fn step_to_horizon(&mut self, trajectory: &mut Trajectory, horizon: Time) -> Result<()> {
        // An output may bring an input before the horizon.
        if !self.outputs.ready.events().is_empty() {
            return Ok(());
        }
        for _ in 0..STEPS_AT_A_TIME {
            let has_warning = !trajectory.system.warnings.is_empty();
            if self.plan.action != Action::Step || self.plan.tick >= horizon || has_warning {
                break;
            }
            self.step(trajectory)?;
        }
        Ok(())
    }

    #[inline]
    fn send_continuous(&mut self, trajectory: &mut Trajectory, after_event: bool) -> Result<()> {
        let sending = Sending {
            time: self.time,
            tick_time: trajectory.system.clock.time(self.tick),
            limit: self.limit.time,
            after_event,
        };
        self.outputs.send_continuous(trajectory, sending)
    }

    fn end(&mut self, context: &mut Context) {
        self.plan = Plan {
            action: Action::Ended,
            time: self.time,
            tick: Time::NEVER,
        };
        context.end_run(self.tick);
    }

    /// Reads `variables`, which are computed from the states in `scope`, at `tick`.
    #[inline]
    pub(super) fn read(
        &self,
        trajectory: &mut Trajectory,
        tick: Time,
        scope: &Scope,
        variables: &[usize],
        values: &mut [Value],
    ) -> Result<()> {
        if self.has_ended() {
            return Ok(trajectory.system.instance.get(variables, values)?);
        }
        // Just before an event, show the very point that the FMU will be handed.
        let time = if self.plan.tick == tick {
            self.plan.time
        } else {
            trajectory.system.clock.time(tick)
        };
        let known = self.time..self.plan.time;
        trajectory.read(self.within_plan(time), known, scope, variables, values)
    }

    /// The times of a probe at `tick`. Its slopes are differences over that span.
    pub(super) fn span_of_probe(
        &self,
        trajectory: &Trajectory,
        tick: Time,
        with_slopes: bool,
    ) -> Range<f64> {
        let time = self.within_plan(trajectory.system.clock.time(tick));
        if !with_slopes {
            return time..time;
        }
        let later = self.outputs.just_after(trajectory, time);
        time..later.min(self.limit.time)
    }

    /// The nearest time at which the solution is known. A tick may be a fraction outside that span.
    #[inline]
    fn within_plan(&self, time: f64) -> f64 {
        time.min(self.plan.time).max(self.time)
    }
}
