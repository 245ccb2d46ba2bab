//! Couples the integrator, the detector and DEVS', and runs their loop.
//!
//! The wrapper always has a plan: the next thing that will happen unless an input comes first.
//! Planning reads the FMU ahead of time, which model exchange allows, and commits to nothing.

use std::sync::Arc;

use fmi_bridge::{Instance, ModelExchange};

use super::conditions::Conditions;
use super::detector::StateEventDetector;
use super::discrete::DevsPrime;
use super::indicators::Indicators;
use super::inputs::Inputs;
use super::outputs::OutputPorts;
use super::selection::Scope;
use super::storm::StormWatch;
use super::system::System;
use super::trajectory::Trajectory;
use crate::{
    Context, EventKind, Experiment, FmuSetup, Outputs, Result, Sample, Signal, Statistics, Time, Value,
};

/// After this many steps the loop returns even before its horizon, so that a run can be stopped.
const STEPS_AT_A_TIME: usize = 2000;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Action {
    Step,
    /// A condition of the user's changes.
    Condition,
    /// A continuous output is due.
    Send,
    /// A state event or a time event.
    Event,
    /// The step just completed has asked for an event.
    StepEvent,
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

pub(super) struct Simulation {
    trajectory: Trajectory,
    detector: Indicators,
    devs_prime: DevsPrime,
    storm: StormWatch,
    conditions: Conditions,
    inputs: Inputs,
    outputs: OutputPorts,
    experiment: Experiment,
    /// Everything up to this time has been done.
    time: f64,
    /// The next time at which the equations are known to change.
    limit: f64,
    plan: Plan,
    /// The tick of the inputs that wait, or of the first outputs.
    wake_up: Time,
    /// Events this close together are simultaneous.
    window: f64,
    crossed: Vec<(usize, bool)>,
    /// The indicator variables, their values and the states of a local event.
    extent: (Vec<usize>, Vec<f64>, Vec<usize>),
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
        let (time, tick) = (experiment.scale.seconds(experiment.start), experiment.scale.resolution());
        instance.exit_initialization_mode()?;
        let mut devs_prime = DevsPrime::new();
        devs_prime.iterate(&mut instance, time)?;
        if devs_prime.has_terminated {
            return Err(crate::Error::new("it ended the simulation during its initialization"));
        }

        let count = instance.description().event_indicator_count;
        let mut system = System::new(instance, time);
        let inputs = Inputs::new(setup, input_values, &mut system);
        let limit = next_limit(&experiment, &devs_prime, &inputs, time);
        let mut trajectory = Trajectory::start(system, setup, &experiment, time..limit)?;
        let max_step = trajectory.settings.max_step;
        let (tolerance, window) = ((1e-3 * tick).min(1e-11 * max_step), 1e-9 * max_step);
        let mut detector = Indicators::new(&trajectory, setup.locates_events, tolerance, window);
        detector.reset(&mut trajectory, time)?;
        let watcher = StateEventDetector::new(vec![0.0; setup.thresholds.len()], max_step, tolerance, 0.0);
        let mut simulation = Self {
            conditions: Conditions::start(&setup.thresholds, watcher, &mut trajectory, time)?,
            outputs: OutputPorts::new(setup, &trajectory, tick, time),
            recorded: trajectory.system.scope(&setup.recorded),
            extent: Default::default(),
            storm: StormWatch::new(count, max_step, time),
            trajectory,
            detector,
            devs_prime,
            inputs,
            experiment,
            time,
            limit,
            plan: Plan { action: Action::Nothing, time, tick: Time::NEVER },
            wake_up: experiment.start,
            window,
            crossed: Vec::new(),
            labels: Labels {
                indicators: vec![[None, None]; count],
                time_event: "".into(),
                step_event: "step event".into(),
            },
        };
        simulation.outputs.send_discrete(&mut simulation.trajectory)?;
        simulation.make_plan()?;
        Ok(simulation)
    }

    #[inline]
    pub(super) fn next_event_time(&self) -> Time {
        self.plan.tick.min(self.wake_up)
    }

    pub(super) fn receive(&mut self, time: Time, port: usize, signal: Signal) {
        if !self.devs_prime.has_terminated {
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
        self.trajectory.system.warnings.drain(..).for_each(|warning| context.warn(warning));
        let scale = self.experiment.scale;
        let tick_time = scale.seconds(tick);
        loop {
            // Inputs join the time event of their tick, which may be a fraction of a tick away.
            let time_event = self.devs_prime.next_time_event;
            let input_time =
                if scale.nearest(time_event) == tick { time_event } else { tick_time }.max(self.time);
            let Plan { action, time, .. } = self.plan;
            let is_due = self.plan.tick <= tick;
            let is_event = is_due && matches!(action, Action::Event | Action::StepEvent | Action::End);
            if self.inputs.has_pending() && !is_event && (!is_due || time >= input_time) {
                if self.interrupt(input_time.min(time), tick, context)? {
                    return Ok(());
                }
                continue;
            }
            match action {
                _ if !is_due => break,
                Action::Step => self.step()?,
                Action::Condition => {
                    self.time = time;
                    self.conditions.settle(&mut self.trajectory, time, context)?;
                    self.make_plan()?;
                }
                Action::Send => {
                    self.time = time;
                    self.outputs.send_continuous(
                        &mut self.trajectory,
                        [time, tick_time, self.limit],
                        false,
                    )?;
                    self.make_plan()?;
                }
                Action::End => {
                    self.end(tick, context);
                    return Ok(());
                }
                _ if self.interrupt(time, tick, context)? => return Ok(()),
                _ => {}
            }
        }
        if self.outputs.ready.events().is_empty() {
            for _ in 0..STEPS_AT_A_TIME {
                if self.plan.action != Action::Step || self.plan.tick >= context.horizon() {
                    break;
                }
                self.step()?;
            }
        }
        Ok(())
    }

    #[inline]
    fn step(&mut self) -> Result<()> {
        self.time = self.plan.time;
        if let Some(action) = self.complete_step()? {
            self.plan.action = action;
            return Ok(());
        }
        self.trajectory.integrator.step(&mut self.trajectory.system)?;
        self.detector.follow_step(&mut self.trajectory, self.time)?;
        self.make_plan()
    }

    /// Tells the FMU that the solution up to now stands, and returns what it then asks for.
    #[inline]
    fn complete_step(&mut self) -> Result<Option<Action>> {
        if !self.trajectory.system.instance.interface().needs_completed_integrator_step {
            return Ok(None);
        }
        let completed = self.trajectory.visit(self.time)?.completed_integrator_step();
        let completed = completed.map_err(|error| crate::Error::from(error).at(self.time))?;
        Ok(if completed.terminate { Some(Action::End) } else { completed.event.then_some(Action::StepEvent) })
    }

    /// Breaks off the step at `time`, for inputs or an event. Returns whether there was an event.
    fn interrupt(&mut self, time: f64, tick: Time, context: &mut Context) -> Result<bool> {
        let tick_time = self.experiment.scale.seconds(tick);
        self.time = time;
        let asked = if self.plan.action == Action::StepEvent {
            Some(Action::StepEvent)
        } else {
            self.complete_step()?
        };
        if asked == Some(Action::End) {
            self.end(tick, context);
            return Ok(true);
        }
        let is_own_event = self.log_own_events(asked.is_some(), context)?;
        let is_event = self.inputs.log_events(&self.trajectory.system, tick_time, context) || is_own_event;
        if is_own_event {
            self.storm.count(time, &self.crossed, &self.detector, context)?;
        }

        let (variables, values, states) = &mut self.extent;
        let is_local = is_own_event
            && asked.is_none()
            && time < self.limit
            && !self.inputs.has_pending()
            && self
                .detector
                .local
                .as_ref()
                .is_some_and(|local| local.extent(&self.crossed, variables, states));
        let instance =
            if is_local { self.trajectory.visit_some(time, states)? } else { self.trajectory.visit(time)? };
        if is_event {
            instance.enter_event_mode()?;
        }
        if is_local {
            // Reading them in event mode tells the FMU which indicators have crossed.
            values.resize(variables.len(), 0.0);
            instance.get_reals(variables, values)?;
        }
        let system = &mut self.trajectory.system;
        self.inputs.apply(system, tick, tick_time)?;
        if is_event {
            let nominals_changed = self.devs_prime.iterate(&mut system.instance, time)?;
            self.outputs.send_discrete(&mut self.trajectory)?;
            if self.devs_prime.has_terminated {
                self.end(tick, context);
                return Ok(true);
            }
            self.restart(time, is_local, nominals_changed)?;
            self.storm.check(&self.detector)?;
            self.conditions.settle(&mut self.trajectory, time, context)?;
        } else {
            self.limit = next_limit(&self.experiment, &self.devs_prime, &self.inputs, time);
            self.trajectory.refresh(time..self.limit, &self.inputs.turned)?;
            self.detector.rewind(&mut self.trajectory, time)?;
            self.conditions.rewind(&mut self.trajectory, time)?;
        }
        self.outputs.send_continuous(&mut self.trajectory, [time, tick_time, self.limit], is_event)?;
        self.make_plan()?;
        Ok(is_event)
    }

    /// Starts the integrator and the detector again after an event, or those parts that it has touched.
    fn restart(&mut self, time: f64, is_local: bool, nominals_changed: bool) -> Result<()> {
        let limit = next_limit(&self.experiment, &self.devs_prime, &self.inputs, time);
        let limit_has_moved = std::mem::replace(&mut self.limit, limit) != limit;
        if self.detector.local.is_none() {
            // The FMU stands at the event now, and would have to be brought back after the solver's first step.
            self.detector.reset(&mut self.trajectory, time)?;
            self.trajectory.restart(time..limit, nominals_changed)?;
            return self.detector.follow_step(&mut self.trajectory, time);
        }
        let Some(local) = self.detector.local.as_mut().filter(|_| is_local) else {
            self.trajectory.restart(time..limit, nominals_changed)?;
            return self.detector.reset(&mut self.trajectory, time);
        };
        self.trajectory.restart_some(time..limit, &self.extent.2)?;
        local.follow_event(&mut self.trajectory, time, &self.crossed, &self.extent.2)?;
        if limit_has_moved { local.renew_all(&mut self.trajectory, time, false) } else { Ok(()) }
    }

    /// Logs the state, step and time events that are due now, and returns whether there are any.
    fn log_own_events(&mut self, is_step_event: bool, context: &mut Context) -> Result<bool> {
        self.detector.crossed(&mut self.trajectory, self.time, &mut self.crossed)?;
        self.trajectory.system.state_events += u64::from(!self.crossed.is_empty());
        for &(index, is_positive) in &self.crossed {
            let label =
                || format!("indicator {} {}", index + 1, if is_positive { "rises" } else { "falls" }).into();
            let label = self.labels.indicators[index][usize::from(is_positive)].get_or_insert_with(label);
            context.log_event(EventKind::State, Arc::clone(label));
        }
        if is_step_event {
            context.log_event(EventKind::State, Arc::clone(&self.labels.step_event));
        }
        let is_time_event = self.time >= self.devs_prime.next_time_event;
        if is_time_event {
            context.log_event(EventKind::Time, Arc::clone(&self.labels.time_event));
        }
        Ok(is_step_event || is_time_event || !self.crossed.is_empty())
    }

    #[inline]
    fn make_plan(&mut self) -> Result<()> {
        let time_event = self.devs_prime.next_time_event;
        let mut next = match self.trajectory.integrator.next_time() {
            time if time < self.limit => (Action::Step, time),
            _ if self.limit == time_event => (Action::Event, self.limit),
            _ => (Action::Overdue, self.limit),
        };
        if let Some(time) = self.detector.scan(&mut self.trajectory, next.1, self.limit)? {
            let joins_time_event = self.limit == time_event && time_event - time <= self.window;
            next = (Action::Event, if joins_time_event { time_event } else { time });
        }
        self.storm.check(&self.detector)?;
        if let Some(time) = self
            .outputs
            .scan(&mut self.trajectory, next.1)?
            .filter(|&time| time < next.1 || next.0 == Action::Step)
        {
            next = (Action::Send, time);
        }
        if let Some(time) = self.conditions.scan(&mut self.trajectory, next.1)? {
            next = (Action::Condition, time);
        }
        let (action, time) = next;
        let tick = match action {
            // A promised input may come at any microstep of its tick, so wait for the next.
            Action::Overdue => self.inputs.next_promise() + Time::TICK,
            _ => self.experiment.scale.nearest(time),
        };
        self.plan = Plan { action, time, tick };
        Ok(())
    }

    fn end(&mut self, tick: Time, context: &mut Context) {
        self.devs_prime.has_terminated = true;
        self.plan = Plan { action: Action::Nothing, time: self.time, tick: Time::NEVER };
        context.end_run(tick);
    }

    pub(super) fn observe(&mut self, tick: Time, variables: &[usize], values: &mut [Value]) -> Result<()> {
        if !self.devs_prime.has_terminated {
            // Just before an event, show the very point that the FMU will be handed.
            let time =
                if self.plan.tick == tick { self.plan.time } else { self.experiment.scale.seconds(tick) };
            self.trajectory.visit_for(time.min(self.plan.time).max(self.time), &self.recorded)?;
        }
        Ok(self.trajectory.system.instance.get(variables, values)?)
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
        if self.devs_prime.has_terminated {
            let read = |output: &mut Sample| {
                let value =
                    crate::setup::read_one(&mut self.trajectory.system.instance, setup.outputs[output.port])?;
                (output.value, output.slope) = (value.as_f64().unwrap_or(f64::NAN), 0.0);
                Ok(())
            };
            return outputs.iter_mut().try_for_each(read);
        }
        let time = self.experiment.scale.seconds(tick).min(self.plan.time).max(self.time);
        let later = if with_slopes { self.outputs.just_after(time).min(self.limit) } else { time };
        super::probe::probe(&mut self.trajectory, setup, [time, later], inputs, outputs)
    }

    pub(super) fn finish(&mut self) -> Result<()> {
        Ok(self.trajectory.system.instance.terminate()?)
    }

    pub(super) fn statistics(&self) -> Statistics {
        self.trajectory.statistics()
    }
}

/// The first of the next time event, the next promised input and the end of the run. A time event
/// in the tick of one of the others stands for both, so that rounding cannot part them.
fn next_limit(experiment: &Experiment, devs_prime: &DevsPrime, inputs: &Inputs, now: f64) -> f64 {
    let other = inputs.next_promise().min(experiment.stop);
    let time_event = devs_prime.next_time_event;
    if experiment.scale.nearest(time_event) <= other { time_event } else { experiment.scale.seconds(other) }
        .max(now)
}
