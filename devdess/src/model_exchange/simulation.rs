//! Couples the integrator, the detector and DEVS', and runs their loop.
//!
//! The wrapper always has a plan: the next thing that will happen unless an input comes first.
//! Planning reads the FMU ahead of time, which model exchange allows, and commits to nothing.

use std::sync::Arc;

use fmi_bridge::{Instance, ModelExchange};

use super::clock::Clock;
use super::conditions::Conditions;
use super::detector::StateEventDetector;
use super::discrete;
use super::history::History;
use super::indicators::Indicators;
use super::inputs::Inputs;
use super::outputs::OutputPorts;
use super::selection::Scope;
use super::solvers::Settings;
use super::storm::StormWatch;
use super::system::System;
use super::trajectory::{Escape, Trajectory};
use crate::{
    Context, Error, EventKind, Experiment, FmuSetup, Outputs, Result, Sample, Signal, Statistics,
    Time, Value,
};

/// After this many steps the loop returns even before its horizon, so that a run can be stopped.
const STEPS_AT_A_TIME: usize = 2000;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Action {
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
    End,
    Nothing,
}

#[derive(Clone, Copy, Debug)]
struct Plan {
    action: Action,
    time: f64,
    tick: Time,
}

/// The next time at which the equations are known to change, and what happens there.
#[derive(Clone, Copy, PartialEq)]
struct Limit {
    action: Action,
    time: f64,
}

impl Limit {
    /// The first of the next time event, the next promised input, the next chore of the inputs and the end
    /// of the run. A time event in the tick of another stands for both, so that rounding cannot part them.
    fn next(clock: &Clock, inputs: &Inputs, now: f64) -> Self {
        let promise = inputs.next_promise().min(clock.stop());
        let chore = inputs.next_chore();
        let (action, time) = if clock.tick(clock.next_time_event()) <= promise.min(chore) {
            (Action::Event, clock.next_time_event())
        } else if chore <= promise {
            (Action::Pause, clock.time(chore))
        } else {
            (Action::Overdue, clock.time(promise))
        };
        Self {
            action,
            time: time.max(now),
        }
    }
}

/// What an event of a selective FMU touches.
#[derive(Default)]
struct Extent {
    indicators: Vec<usize>,
    values: Vec<f64>,
    states: Vec<usize>,
}

pub(super) struct Simulation {
    trajectory: Trajectory,
    detector: Indicators,
    storm: StormWatch,
    history: History,
    conditions: Conditions,
    inputs: Inputs,
    outputs: OutputPorts,
    has_ended: bool,
    /// Everything up to this time has been done, and this is the last tick that anything was done at.
    time: f64,
    tick: Time,
    limit: Limit,
    plan: Plan,
    /// The tick of the inputs that wait, or of the first outputs.
    wake_up: Time,
    /// Events this close together are simultaneous.
    window: f64,
    crossed: Vec<(usize, bool)>,
    extent: Extent,
    recorded: Scope,
    labels: Labels,
}

/// The details of the events file, made once.
struct Labels {
    indicators: Vec<[Option<Arc<str>>; 2]>,
    time_event: Arc<str>,
    step_event: Arc<str>,
}

impl Simulation {
    pub(super) fn start(
        setup: &FmuSetup,
        mut instance: Instance<ModelExchange>,
        experiment: Experiment,
        input_values: Vec<Value>,
    ) -> Result<Self> {
        let time = 0.0;
        let tick = experiment.scale.resolution();
        let settings = Settings::new(setup, &experiment);
        let max_step = settings.max_step;
        instance.exit_initialization_mode()?;
        let mut system = System::new(instance, Clock::new(&experiment), max_step);
        if discrete::iterate(&mut system, time)?.ends_the_run {
            return Err(Error::new(
                "it ended the simulation during its initialization",
            ));
        }

        let count = system.instance.description().event_indicator_count;
        let inputs = Inputs::new(setup, input_values, &mut system, &experiment, max_step);
        let limit = Limit::next(&system.clock, &inputs, time);
        let mut trajectory = Trajectory::start(system, setup.solver, settings, time..limit.time)?;
        let tolerance = (1e-3 * tick).min(1e-11 * max_step);
        let window = 1e-9 * max_step;
        let mut detector = Indicators::new(&trajectory, setup.locates_events, tolerance, window);
        let watcher =
            StateEventDetector::new(vec![0.0; setup.thresholds.len()], max_step, tolerance, 0.0);
        detector.reset(&mut trajectory, time)?;
        let mut simulation = Self {
            conditions: Conditions::start(&setup.thresholds, watcher, &mut trajectory, time)?,
            outputs: OutputPorts::new(setup, &trajectory, tick),
            history: History::new(setup, &trajectory.system, &trajectory.settings),
            recorded: trajectory.system.scope(&setup.recorded),
            extent: Extent::default(),
            storm: StormWatch::new(count, max_step),
            trajectory,
            detector,
            inputs,
            has_ended: false,
            time,
            tick: experiment.start,
            limit,
            plan: Plan {
                action: Action::Nothing,
                time,
                tick: Time::NEVER,
            },
            wake_up: experiment.start,
            window,
            crossed: Vec::new(),
            labels: Labels {
                indicators: vec![[None, None]; count],
                time_event: "".into(),
                step_event: "step event".into(),
            },
        };
        simulation
            .outputs
            .send_discrete(&mut simulation.trajectory)?;
        simulation
            .make_plan()
            .map_err(|error| simulation.trajectory.explain(error, time))?;
        Ok(simulation)
    }

    #[inline]
    pub(super) fn next_event_time(&self) -> Time {
        self.plan.tick.min(self.wake_up)
    }

    pub(super) fn receive(&mut self, time: Time, port: usize, signal: Signal) {
        if !self.has_ended {
            self.inputs.receive(port, signal);
            self.wake_up = time;
        }
    }

    pub(super) fn ready_outputs(&mut self) -> &mut Outputs {
        &mut self.outputs.ready
    }

    /// Does what is due at `tick`, up to and with the first event. If that sends nothing, it goes on
    /// with plain steps towards the horizon.
    pub(super) fn advance(&mut self, tick: Time, context: &mut Context) -> Result<()> {
        self.wake_up = Time::NEVER;
        self.tick = tick;
        let result = self
            .do_what_is_due(context)
            .map_err(|error| self.trajectory.explain(error, self.time));
        for warning in self.trajectory.system.warnings.drain(..) {
            context.warn(warning);
        }
        result
    }

    #[inline]
    fn clock(&self) -> &Clock {
        &self.trajectory.system.clock
    }

    fn do_what_is_due(&mut self, context: &mut Context) -> Result<()> {
        let tick_time = self.clock().time(self.tick);
        loop {
            let Plan { action, time, .. } = self.plan;
            let is_due = self.plan.tick <= self.tick;
            let is_event =
                is_due && matches!(action, Action::Event | Action::StepEvent | Action::End);
            if self.inputs.has_pending() && !is_event {
                // Inputs join the time event of their tick, which may be a fraction of a tick away.
                let time_event = self.clock().next_time_event();
                let input_time = if self.clock().tick(time_event) == self.tick {
                    time_event
                } else {
                    tick_time
                };
                let input_time = input_time.max(self.time);
                if !is_due || time >= input_time {
                    if self.interrupt(input_time.min(time), context)? {
                        return Ok(());
                    }
                    continue;
                }
            }
            match action {
                _ if !is_due => break,
                Action::Step | Action::Record => self.step()?,
                Action::Condition => {
                    self.time = time;
                    self.conditions
                        .settle(&mut self.trajectory, time, context)?;
                    self.make_plan()?;
                }
                Action::Send => {
                    self.time = time;
                    self.outputs.send_continuous(
                        &mut self.trajectory,
                        [time, tick_time, self.limit.time],
                        false,
                    )?;
                    self.make_plan()?;
                }
                Action::End => {
                    self.end(context);
                    return Ok(());
                }
                _ if self.interrupt(time, context)? => return Ok(()),
                _ => {}
            }
        }
        if self.outputs.ready.events().is_empty() {
            for _ in 0..STEPS_AT_A_TIME {
                let has_warning = !self.trajectory.system.warnings.is_empty();
                if self.plan.action != Action::Step
                    || self.plan.tick >= context.horizon()
                    || has_warning
                {
                    break;
                }
                self.step()?;
            }
        }
        Ok(())
    }

    /// Moves to the time of the plan, and takes the next step of the solver if that is the end of its last.
    #[inline]
    fn step(&mut self) -> Result<()> {
        let request = match self.complete_step(self.plan.time) {
            Ok(request) => request,
            Err(error) => {
                self.shorten_step(error)?;
                return self.make_plan();
            }
        };
        self.time = self.plan.time;
        if let Some(action) = request {
            self.plan.action = action;
            return Ok(());
        }
        if self.trajectory.is_outdated() {
            self.refresh()?;
        } else if self.plan.action == Action::Step {
            self.trajectory
                .integrator
                .step(&mut self.trajectory.system)?;
            self.detector.follow_step(&mut self.trajectory, self.time)?;
        }
        self.make_plan()
    }

    /// Tells the FMU that the solution up to `time` stands, and returns what it then asks for.
    #[inline]
    fn complete_step(&mut self, time: f64) -> Result<Option<Action>> {
        let trajectory = &mut self.trajectory;
        if !trajectory
            .system
            .instance
            .interface()
            .needs_completed_integrator_step
        {
            return Ok(None);
        }
        let is_tested = self.history.is_test_due(time);
        if is_tested {
            trajectory.visit(time)?;
            self.history
                .ask(&mut trajectory.system, &trajectory.settings, time, 0)?;
        }
        let completed = trajectory.visit(time)?.completed_integrator_step();
        let completed = completed.map_err(|error| trajectory.system.failure(error))?;
        self.history.note_point(time);
        if completed.terminate || completed.event {
            return Ok(Some(if completed.terminate {
                Action::End
            } else {
                Action::StepEvent
            }));
        }
        if is_tested {
            self.history
                .ask(&mut trajectory.system, &trajectory.settings, time, 1)?;
            if let Some(step) =
                self.history
                    .conclude(&mut trajectory.system, &trajectory.settings, time)
            {
                trajectory.limit_steps(step);
            }
        }
        Ok(None)
    }

    /// Breaks off the step at `time`, for inputs or an event. Returns whether there was an event.
    fn interrupt(&mut self, time: f64, context: &mut Context) -> Result<bool> {
        self.time = time;
        let request = match self.plan.action {
            Action::StepEvent => Some(Action::StepEvent),
            _ => self.complete_step(time)?,
        };
        if request == Some(Action::End) {
            self.end(context);
            return Ok(true);
        }
        let is_own_event = self.log_own_events(request.is_some(), context)?;
        let is_input_event = self
            .inputs
            .log_events(&self.trajectory.system, self.tick, context);
        let is_event = is_own_event || is_input_event;
        if is_own_event {
            self.storm.count(
                time,
                &self.crossed,
                &self.detector,
                &self.trajectory.system.clock,
                context,
            )?;
        }

        let Extent {
            indicators,
            values,
            states,
        } = &mut self.extent;
        let is_local = is_own_event
            && request.is_none()
            && time < self.limit.time
            && !self.inputs.has_pending()
            && !self.inputs.are_sampled()
            && self
                .detector
                .local
                .as_ref()
                .is_some_and(|local| local.extent(&self.crossed, indicators, states));
        let instance = if is_local {
            self.trajectory.visit_some(time, states)?
        } else {
            self.trajectory.visit(time)?
        };
        if is_event {
            instance.enter_event_mode()?;
        }
        if is_local {
            // Reading them in event mode tells the FMU which indicators have crossed.
            values.resize(indicators.len(), 0.0);
            instance.get_reals(indicators, values)?;
        }
        self.inputs.apply(
            &mut self.trajectory.system,
            self.tick,
            time,
            is_event,
            context,
        )?;
        if is_event {
            let settled = discrete::iterate(&mut self.trajectory.system, time)?;
            self.outputs.send_discrete(&mut self.trajectory)?;
            if settled.ends_the_run {
                self.end(context);
                return Ok(true);
            }
            self.restart(is_local, settled.nominals_changed)?;
            self.storm
                .check(&self.detector, &self.trajectory.system.clock)?;
            self.conditions
                .settle(&mut self.trajectory, time, context)?;
        } else {
            if let Action::Bound(escape) = self.plan.action
                && self.plan.time == time
            {
                self.trajectory.meet_bound(escape)?;
            }
            self.limit = Limit::next(self.clock(), &self.inputs, time);
            self.refresh()?;
        }
        let times = [time, self.clock().time(self.tick), self.limit.time];
        self.outputs
            .send_continuous(&mut self.trajectory, times, is_event)?;
        self.make_plan()?;
        Ok(is_event)
    }

    /// Starts the integrator and the detector again after an event, or those parts that it has touched.
    fn restart(&mut self, is_local: bool, nominals_changed: bool) -> Result<()> {
        let time = self.time;
        let limit = Limit::next(self.clock(), &self.inputs, time);
        let limit_has_moved = limit.time != self.limit.time;
        self.limit = limit;
        if self.detector.local.is_none() {
            // The FMU stands at the event now, and would have to be brought back after the solver's first step.
            self.detector.reset(&mut self.trajectory, time)?;
            self.trajectory
                .restart(time..limit.time, nominals_changed)?;
            return self.detector.follow_step(&mut self.trajectory, time);
        }
        let Some(local) = self.detector.local.as_mut().filter(|_| is_local) else {
            self.trajectory
                .restart(time..limit.time, nominals_changed)?;
            return self.detector.reset(&mut self.trajectory, time);
        };
        self.trajectory
            .restart_some(time..limit.time, &self.extent.states)?;
        local.follow_event(
            &mut self.trajectory,
            time,
            &self.crossed,
            &self.extent.states,
        )?;
        if limit_has_moved {
            local.renew_all(&mut self.trajectory, time, false)
        } else {
            Ok(())
        }
    }

    /// Computes the solution from now on afresh, where there has been no event.
    fn refresh(&mut self) -> Result<()> {
        self.trajectory
            .refresh(self.time..self.limit.time, &self.inputs.turned)?;
        self.detector.rewind(&mut self.trajectory, self.time)?;
        self.conditions.rewind(&mut self.trajectory, self.time)
    }

    /// The FMU has refused a point that lies ahead on the step. That may be the step's fault, so the
    /// solver goes only halfway there, and starts again.
    #[cold]
    fn shorten_step(&mut self, error: Error) -> Result<()> {
        let refused = self.trajectory.system.time();
        let halfway = 0.5 * (self.time + refused);
        if halfway <= self.time || halfway >= refused {
            return Err(error);
        }
        self.trajectory.system.tolerate(error)?;
        if halfway < self.limit.time {
            self.limit = Limit {
                action: Action::Pause,
                time: halfway,
            };
        }
        self.outputs.rewind(self.time);
        self.refresh()
    }

    /// Logs the state, step and time events that are due now, and returns whether there are any.
    fn log_own_events(&mut self, is_step_event: bool, context: &mut Context) -> Result<bool> {
        self.detector
            .crossed(&mut self.trajectory, self.time, &mut self.crossed)?;
        self.trajectory.system.state_events += u64::from(!self.crossed.is_empty());
        for &(index, is_positive) in &self.crossed {
            let label = || {
                format!(
                    "indicator {} {}",
                    index + 1,
                    if is_positive { "rises" } else { "falls" }
                )
                .into()
            };
            let label =
                self.labels.indicators[index][usize::from(is_positive)].get_or_insert_with(label);
            context.log_event(EventKind::State, Arc::clone(label));
        }
        if is_step_event {
            context.log_event(EventKind::State, Arc::clone(&self.labels.step_event));
        }
        let is_time_event = self.time >= self.clock().next_time_event();
        if is_time_event {
            context.log_event(EventKind::Time, Arc::clone(&self.labels.time_event));
        }
        Ok(is_step_event || is_time_event || !self.crossed.is_empty())
    }

    #[inline]
    fn make_plan(&mut self) -> Result<()> {
        while let Err(error) = self.try_to_plan() {
            self.shorten_step(error)?;
        }
        self.trajectory.system.refusals.note_answer();
        Ok(())
    }

    /// Each part looks only as far as the first thing that those before it have found.
    #[inline]
    fn try_to_plan(&mut self) -> Result<()> {
        let limit = self.limit;
        let mut time = self.trajectory.integrator.next_time().min(limit.time);
        let mut action = if time < limit.time {
            Action::Step
        } else {
            limit.action
        };
        if let Some(escape) = self.trajectory.find_escape(self.time..time) {
            action = Action::Bound(escape);
            time = escape.time;
        }
        if let Some(point) = self.history.next_point_before(time) {
            action = Action::Record;
            time = point.max(self.time);
        }
        if let Some(crossing) = self.detector.scan(&mut self.trajectory, time, limit.time)? {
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
            .check(&self.detector, &self.trajectory.system.clock)?;
        if let Some(due) = self.outputs.scan(&mut self.trajectory, time)?
            && (due < time || matches!(action, Action::Step | Action::Record))
        {
            action = Action::Send;
            time = due;
        }
        if let Some(change) = self.conditions.scan(&mut self.trajectory, time)? {
            action = Action::Condition;
            time = change;
        }
        let tick = match action {
            // A promised input may come at any microstep of its tick, so wait for the next.
            Action::Overdue => self.inputs.next_promise() + Time::TICK,
            // Late in a long run a float is coarser than a tick, and may round to an earlier one.
            Action::Pause if time >= self.clock().time(self.inputs.next_chore()) => {
                self.inputs.next_chore()
            }
            _ => self.clock().tick(time),
        };
        self.plan = Plan {
            action,
            time,
            tick: tick.max(self.tick),
        };
        Ok(())
    }

    fn end(&mut self, context: &mut Context) {
        self.has_ended = true;
        self.plan = Plan {
            action: Action::Nothing,
            time: self.time,
            tick: Time::NEVER,
        };
        context.end_run(self.tick);
    }

    pub(super) fn observe(
        &mut self,
        tick: Time,
        variables: &[usize],
        values: &mut [Value],
    ) -> Result<()> {
        if self.has_ended {
            return Ok(self.trajectory.system.instance.get(variables, values)?);
        }
        // Just before an event, show the very point that the FMU will be handed.
        let time = if self.plan.tick == tick {
            self.plan.time
        } else {
            self.clock().time(tick)
        };
        let time = time.min(self.plan.time).max(self.time);
        self.trajectory.read(
            time,
            self.time..self.plan.time,
            &self.recorded,
            variables,
            values,
        )
    }

    pub(super) fn probe(
        &mut self,
        tick: Time,
        setup: &FmuSetup,
        inputs: &[Sample],
        outputs: &mut [Sample],
        with_slopes: bool,
    ) -> Result<()> {
        // Once the FMU has ended the run, its outputs stay what they were.
        if self.has_ended {
            let read = |output: &mut Sample| {
                let value = crate::setup::read_one(
                    &mut self.trajectory.system.instance,
                    setup.outputs[output.port],
                )?;
                (output.value, output.slope) = (value.as_f64().unwrap_or(f64::NAN), 0.0);
                Ok(())
            };
            return outputs.iter_mut().try_for_each(read);
        }
        let time = self.clock().time(tick).min(self.plan.time).max(self.time);
        let later = if with_slopes {
            self.outputs
                .just_after(&self.trajectory, time)
                .min(self.limit.time)
        } else {
            time
        };
        super::probe::probe(&mut self.trajectory, setup, time..later, inputs, outputs)
    }

    pub(super) fn finish(&mut self) -> Result<()> {
        Ok(self.trajectory.system.instance.terminate()?)
    }

    pub(super) fn statistics(&self) -> Statistics {
        self.trajectory.statistics()
    }
}
