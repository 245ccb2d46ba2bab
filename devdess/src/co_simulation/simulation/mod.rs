//! The DEVS transitions of a co-simulation FMU.
//!
//! The FMU is stepped as late as possible, when the time of an event has come, so an input never
//! needs a rollback unless the step was being explored.

mod looking_ahead;
mod observation;

use std::sync::Arc;

use fmi_bridge::CoSimulation;

use super::control::StepControl;
use super::exploration::Watch;
use super::inputs::Jump;
use super::outputs::{OutputPorts, Sending};
use super::rows::Rows;
use super::stepper::{MAX_EVENTS, Stepper, event_storm};
use super::timeline::is_multiple;
use super::{DiscreteComponent, FmuAccess, Rollback};
use crate::initialization::Initialized;
use crate::{
    Condition, Context, EventKind, Experiment, FmuSetup, Grid, Outputs, Result, Signal, Statistics,
    Time, Value,
};

/// An input that comes within this time of an answer is taken for its echo, and waits for the next
/// communication point. Otherwise a cycle that never settles would go round once in every few ticks.
const ECHO: Time = Time::from_ticks(100);

/// The warnings that are given only once, and whether each has been.
#[derive(Default)]
struct Warned {
    of_late_input: bool,
    of_late_event: bool,
    of_rows: bool,
}

pub(super) struct Simulation {
    /// It reads the recorded variables first, then the outputs, then the rest.
    stepper: Stepper,
    experiment: Experiment,
    grid: Grid,
    /// The next communication point, and its index.
    next_point: Time,
    next_index: u64,
    input_names: Vec<Arc<str>>,
    outputs: OutputPorts,
    control: Option<StepControl>,
    rows: Rows,
    watches: Vec<Watch>,
    /// Conditions are located by rollback and bisection.
    bisects: bool,
    /// The FMU stops at its events, so it is stepped ahead to find the next, where that is safe.
    anticipates: bool,
    can_roll_back: bool,
    always_saves: bool,
    has_event_mode: bool,
    /// It may send at the very instant of an input.
    answers_at_once: bool,
    /// The event that stepping ahead has found, and where that step was going.
    next_fmu_event: Time,
    end_beyond_fmu_event: Time,
    /// An event has changed the FMU since its outputs were last sent.
    has_news: bool,
    /// When such news is sent, if an input has caused it and it could not be sent at once.
    next_answer: Time,
    last_answer: Option<Time>,
    /// The FMU's events since the last communication point.
    recent_events: usize,
    /// The conditions are known up to this time.
    watched_until: Time,
    /// The next exploration. It waits one tick, for all inputs of the instant before.
    next_exploration: Time,
    next_crossing: Time,
    last_crossing: Time,
    component: Option<Box<dyn DiscreteComponent>>,
    component_inputs: Vec<(usize, Signal)>,
    settings: Vec<(usize, Value)>,
    /// What an input has left to report, and its time.
    pending: Context,
    wake_up: Time,
    warned: Warned,
    has_ended: bool,
    pub(super) ready: Outputs,
}

impl Simulation {
    pub(super) fn new(
        setup: &FmuSetup,
        Initialized { instance, inputs }: Initialized<CoSimulation>,
        experiment: Experiment,
        conditions: Vec<Box<dyn Condition>>,
        mut component: Option<Box<dyn DiscreteComponent>>,
    ) -> Result<Self> {
        let variables = &setup.fmu.description().variables;
        let step = setup.communication_step(experiment.span());
        let interface = instance.interface().clone();

        let mut read: Vec<_> = setup
            .recorded
            .iter()
            .chain(&setup.outputs)
            .copied()
            .collect();
        let watches: Vec<_> = conditions
            .into_iter()
            .map(|condition| Watch::new(condition, &mut read))
            .collect();
        if let Some(component) = &mut component {
            component.init(&experiment);
            read.extend(component.variables());
        }
        let can_roll_back = setup.can_roll_back();
        let has_control = setup.has_step_control();
        let bisects = can_roll_back && !watches.is_empty();
        let mut pending = Context::default();
        if !bisects && !watches.is_empty() {
            pending.warn(format!(
                "it runs without rollback, so conditions are seen at the end of their step, up to {} s late; lower --fixed-step-size or use model exchange",
                Value::Real(step)
            ));
        }
        if let Some(internal) = interface
            .fixed_internal_step_size
            .filter(|&unit| !is_multiple(step, unit))
        {
            pending.warn(format!(
                "it declares a fixed internal step of {} s, so its values may be those of another time; make --fixed-step-size a multiple of that",
                Value::Real(internal)
            ));
        }
        let saves =
            bisects || (can_roll_back && (has_control || setup.rollback == Rollback::Always));
        let outputs = OutputPorts::new(setup, &instance, experiment.scale);
        let may_grow = outputs.are_all_continuous() && watches.is_empty();
        let mut stepper = Stepper::new(instance, experiment, step, read, saves);
        for (port, (&variable, value)) in setup.inputs.iter().zip(inputs).enumerate() {
            stepper
                .inputs
                .add(&stepper.instance, variable, experiment.start, value);
            if setup.is_interpolated(port) {
                stepper.inputs.trust_slopes(port);
            }
        }

        Ok(Self {
            outputs,
            control: has_control.then(|| StepControl::new(setup, &experiment, may_grow)),
            stepper,
            experiment,
            grid: Grid::new(experiment.scale, experiment.start, step),
            next_point: experiment.start,
            next_index: 0,
            input_names: setup
                .inputs
                .iter()
                .map(|&input| variables[input].name.as_str().into())
                .collect(),
            rows: Rows::new(
                setup
                    .recorded
                    .iter()
                    .map(|&index| variables[index].is_continuous())
                    .collect(),
            ),
            watches,
            bisects,
            anticipates: interface.has_event_mode && interface.can_vary_step_size,
            can_roll_back,
            always_saves: saves,
            has_event_mode: interface.has_event_mode,
            answers_at_once: component.is_some() || setup.ticks_with_its_inputs(),
            next_fmu_event: Time::NEVER,
            end_beyond_fmu_event: Time::NEVER,
            has_news: false,
            next_answer: Time::NEVER,
            last_answer: None,
            recent_events: 0,
            watched_until: experiment.start,
            next_exploration: Time::NEVER,
            next_crossing: Time::NEVER,
            last_crossing: Time::NEVER,
            component,
            component_inputs: Vec::new(),
            settings: Vec::new(),
            pending,
            wake_up: Time::NEVER,
            warned: Warned::default(),
            has_ended: false,
            ready: Outputs::default(),
        })
    }

    pub(super) fn start(&mut self) -> Result<()> {
        self.stepper.start()?;
        for watch in &mut self.watches {
            watch.held = watch.holds(&self.stepper.values);
        }
        self.commit(self.experiment.start)
    }

    #[inline]
    pub(super) fn next_event_time(&self) -> Time {
        if self.has_ended {
            return Time::NEVER;
        }
        let without_step = self
            .next_exploration
            .min(self.next_answer)
            .min(self.wake_up);
        self.next_stop().min(self.next_crossing).min(without_step)
    }

    /// The next time that the FMU will be stepped to for reasons of its own.
    #[inline]
    fn next_stop(&self) -> Time {
        let stop = self
            .next_point
            .min(self.next_fmu_event)
            .min(self.stepper.next_scheduled_stop());
        match &self.component {
            Some(component) if self.stepper.can_vary_step() => {
                stop.min(component.next_event_time())
            }
            _ => stop,
        }
    }

    /// The values of the output ports where the stepper is.
    #[inline]
    fn output_values(&self) -> &[Value] {
        &self.stepper.values[self.rows.len()..][..self.outputs.len()]
    }

    #[inline]
    fn commit(&mut self, time: Time) -> Result<()> {
        if self.control.is_some() && time > self.stepper.committed {
            self.rows.keep_as_earlier(self.stepper.committed);
        }
        // A row or a bisection may have taken the FMU away from the event. A step to its tick could end just
        // short of it, so the step that found it is repeated.
        let is_there = self.stepper.position == time && self.stepper.is_at_event;
        if time == self.next_fmu_event && time > self.stepper.committed && !is_there {
            self.stepper.go_towards(self.end_beyond_fmu_event, true)?;
        }
        self.stepper.commit(time)?;
        self.stepper.saves = self.always_saves;
        self.take_stock(time)
    }

    /// Keeps the values of the committed `time`, and reports the events that the FMU has had up to there.
    #[inline]
    fn take_stock(&mut self, time: Time) -> Result<()> {
        self.rows.commit(&self.stepper.values);
        if self.stepper.events.is_empty() {
            return Ok(());
        }
        self.has_news = true;
        self.wake_up = time;
        self.recent_events += self.stepper.events.len();
        if self.recent_events > MAX_EVENTS {
            return Err(event_storm());
        }
        let first = self.stepper.events[0].moment;
        if self.stepper.timeline.is_before(first, time) && !self.warned.of_late_event {
            self.warned.of_late_event = true;
            let cause = match self.stepper.events[0].kind {
                EventKind::Time => {
                    "it cannot end a step there; choose a --fixed-step-size that does"
                }
                _ => "without rollback it cannot step ahead of its inputs; lower --fixed-step-size",
            };
            self.pending.warn(format!(
                "its event at t = {} s shows only now, and others may be late too, since {cause}, or use model exchange",
                Value::Real(self.experiment.scale.seconds(first.tick))
            ));
        }
        for event in self.stepper.events.drain(..) {
            self.pending.log_event(
                event.kind,
                if event.kind == EventKind::Time {
                    ""
                } else {
                    "event mode"
                },
            );
        }
        Ok(())
    }

    /// Runs the event that the FMU stands at, or that its inputs make, at the committed `time`. Returns
    /// whether it is of a kind that an FMU which answers at once does answer.
    fn settle(&mut self, time: Time) -> Result<bool> {
        let jump = std::mem::replace(&mut self.stepper.inputs.jump, Jump::None);
        let is_own = self.stepper.is_at_event;
        let is_needed =
            is_own || jump != Jump::None || self.stepper.inputs.has_discrete_change(time);
        if !is_needed || self.stepper.ended_at.is_some() {
            return Ok(false);
        }
        let before = self.output_values().to_vec();
        self.stepper.settle()?;
        // An input that merely follows its slope is no news, whatever it changes.
        self.has_news |= jump != Jump::None && self.output_values() != before;
        self.take_stock(time)?;
        // Jumps could go round a cycle of continuous outputs without ever settling to the last digit.
        Ok(is_own || jump == Jump::Discrete)
    }

    fn watch_from(&mut self, time: Time) {
        self.watched_until = time;
        self.next_crossing = Time::NEVER;
        if self.next_fmu_event <= self.stepper.committed || self.rows.ahead_time.is_none() {
            self.next_fmu_event = Time::NEVER;
        }
        let explores = self.bisects || self.anticipates || self.tries_steps();
        self.next_exploration = if explores {
            time + Time::TICK
        } else {
            Time::NEVER
        };
    }

    #[inline]
    pub(super) fn receive(&mut self, time: Time, port: usize, signal: Signal) -> Result<()> {
        let stands_at_end =
            self.stepper.ended_at.is_some() && self.stepper.position == self.stepper.committed;
        if self.has_ended || stands_at_end {
            return Ok(());
        }
        if time > self.stepper.committed
            && (self.stepper.can_vary_step() || time == self.next_point)
        {
            self.commit(time)?;
            let has_turned = |watch: &Watch| watch.held != watch.holds(&self.stepper.values);
            if self.stepper.ended_at.is_some() || self.watches.iter().any(has_turned) {
                self.wake_up = time;
            }
        } else if time > self.stepper.committed {
            // The step that is under way keeps the inputs that it began with.
            self.look_ahead(self.next_point, false)?;
        }
        self.watch_from(time);
        if port >= self.input_names.len() {
            self.component_inputs
                .push((port - self.input_names.len(), signal));
            self.wake_up = time;
            return Ok(());
        }
        let is_jump = self
            .stepper
            .inputs
            .redirect(&self.stepper.instance, port, time, signal);
        if is_jump {
            self.report_jump(time, port);
        }
        if is_jump || self.has_event_mode || !self.stepper.inputs.warnings.is_empty() {
            self.wake_up = time;
        }
        Ok(())
    }

    fn report_jump(&mut self, time: Time, port: usize) {
        let name = &self.input_names[port];
        self.pending.log_event(EventKind::Input, Arc::clone(name));
        if self.warned.of_late_input {
            return;
        }
        if time > self.stepper.committed {
            self.warned.of_late_input = true;
            self.pending.warn(format!(
                "it cannot vary its step, so `{name}` and other inputs take effect at its next communication point; lower --fixed-step-size or use model exchange"
            ));
        } else if self.stepper.lags() {
            self.warned.of_late_input = true;
            self.pending.warn(format!(
                "it has a fixed internal step, so `{name}` and other inputs take effect from the start of the one that they fall in; use model exchange for their exact times"
            ));
        }
    }

    #[inline]
    pub(super) fn advance(&mut self, time: Time, context: &mut Context) -> Result<()> {
        let result = self.act(time, context);
        for warning in self.stepper.inputs.warnings.drain(..) {
            context.warn(warning);
        }
        context.notes.append(&mut self.pending.notes);
        self.wake_up = Time::NEVER;
        result
    }

    #[inline]
    fn act(&mut self, time: Time, context: &mut Context) -> Result<()> {
        let mut may_send = self.next_answer == time;
        if may_send {
            self.next_answer = Time::NEVER;
            // The values are those of the tick before, unless the FMU has had a reason to move since.
            let has_rested = self.stepper.position < time && self.next_stop() != time;
            if self.has_news && has_rested {
                self.send_outputs(time)?;
            }
        }
        if self.next_exploration == time {
            self.explore(time)?;
        }
        if self.next_stop() == time {
            self.commit(time)?;
            may_send = true;
        } else if self.next_crossing == time {
            self.stepper.go_to(time)?;
            self.last_crossing = time;
        } else if self.wake_up != time || self.stepper.committed != time {
            return Ok(());
        }
        let is_committed = self.stepper.committed == time;
        if self.has_event_mode && is_committed {
            may_send |= self.settle(time)? && self.answers_at_once;
        }
        may_send |= self.react(time, context)?;

        if let Some(end) = self
            .stepper
            .ended_at
            .filter(|_| self.stepper.committed == time)
        {
            self.has_ended = true;
            context.end_run(end.min(self.experiment.stop));
        } else if time == self.next_point {
            self.plan_next_point(time, context);
            self.send_outputs(time)?;
        } else if self.has_news && self.stepper.committed == time {
            if may_send {
                self.send_outputs(time)?;
            } else if self.last_answer.is_none_or(|last| time > last + ECHO) {
                self.next_answer = time + Time::TICK;
                self.last_answer = Some(self.next_answer);
            }
        }
        self.watch_from(time);
        Ok(())
    }

    #[inline]
    fn plan_next_point(&mut self, time: Time, context: &mut Context) {
        self.next_index += 1;
        self.recent_events = 0;
        self.next_point = match &mut self.control {
            None => self.grid.point(self.next_index),
            Some(control) => {
                let stray = self
                    .outputs
                    .stray(time, &self.stepper.values[self.rows.len()..]);
                let step = control.next_step(time - self.outputs.since.unwrap_or(time), stray);
                if control.has_given_up() {
                    context.warn("even its shortest step does not keep its outputs within the tolerance; loosen that, or set --fixed-step-size");
                }
                self.stepper.timeline.reachable_from(time + step)
            }
        };
        if self.stepper.can_vary_step() && time < self.experiment.stop {
            self.next_point = self.next_point.min(self.experiment.stop);
        }
    }

    /// Tests the conditions on the values at `time`, and runs the discrete component. Returns whether
    /// that has set a variable.
    #[inline]
    fn react(&mut self, time: Time, context: &mut Context) -> Result<bool> {
        if self.watches.is_empty() && self.component.is_none() {
            return Ok(false);
        }
        let mut fmu = FmuAccess {
            time,
            variables: &self.stepper.variables,
            values: &self.stepper.values,
            settings: &mut self.settings,
            outputs: &mut self.ready,
            first_output: self.outputs.len(),
        };
        for (index, watch) in self.watches.iter_mut().enumerate() {
            let has_held = watch.held;
            watch.held = watch.holds(fmu.values);
            if watch.held && !has_held {
                context.log_event(EventKind::When, Arc::clone(&watch.label));
                if let Some(component) = &mut self.component {
                    component.on_state_event(index, &mut fmu)?;
                }
            }
        }
        if let Some(component) = &mut self.component {
            for (port, signal) in self.component_inputs.drain(..) {
                component.on_input(port, signal, &mut fmu)?;
            }
            if component.next_event_time() <= time {
                context.log_event(EventKind::Time, "discrete component");
                component.on_internal_event(&mut fmu)?;
            }
        }
        if self.settings.is_empty() {
            return Ok(false);
        }
        self.commit(time)?;
        let Stepper {
            inputs, instance, ..
        } = &mut self.stepper;
        for (variable, value) in self.settings.drain(..) {
            let known = inputs.place_of(variable);
            let input =
                known.unwrap_or_else(|| inputs.add(instance, variable, time, value.clone()));
            inputs.redirect(instance, input, time, Signal::discrete(value));
        }
        if self.has_event_mode {
            self.settle(time)?;
        }
        Ok(true)
    }

    #[inline]
    fn send_outputs(&mut self, time: Time) -> Result<()> {
        let sending = Sending {
            time,
            is_jump: std::mem::take(&mut self.has_news),
            next_point: self.next_point,
            is_certain: !(self.has_event_mode || self.tries_steps()),
        };
        let values = &self.stepper.values[self.rows.len()..];
        self.outputs
            .send(&mut self.stepper.instance, values, sending, &mut self.ready)
    }

    pub(super) fn finish(&mut self) -> Result<()> {
        Ok(self.stepper.instance.terminate()?)
    }

    pub(super) fn statistics(&self) -> Statistics {
        Statistics {
            fmi_calls: self.stepper.instance.calls(),
            ..Statistics::new("co-simulation", self.stepper.steps)
        }
    }
}
