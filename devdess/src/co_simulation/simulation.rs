//! The DEVS transitions of a co-simulation FMU.
//!
//! The FMU is stepped as late as possible, when the time of an event has come, so an input never
//! needs a rollback unless a condition was being explored.

use std::sync::Arc;

use super::control::StepControl;
use super::exploration::{self, Watch};
use super::outputs::OutputPorts;
use super::rows::Rows;
use super::stepper::{MAX_EVENTS, Stepper};
use super::{DiscreteComponent, FmuAccess, Rollback};
use crate::initialization::Initialized;
use crate::{
    Condition, Context, Error, EventKind, Experiment, FmuSetup, Grid, Outputs, Result, Signal, Statistics,
    Time, Value,
};

pub(super) struct Simulation {
    stepper: Stepper,
    experiment: Experiment,
    grid: Grid,
    /// The index and the time of the next communication point.
    next_point: (u64, Time),
    input_names: Vec<Arc<str>>,
    /// The stepper reads the recorded variables first, then the outputs, then the rest.
    outputs: OutputPorts,
    control: Option<StepControl>,
    rows: Rows,
    watches: Vec<Watch>,
    explores: bool,
    /// The FMU stops at its events, so it is stepped ahead to find the next, where that is safe.
    anticipates: bool,
    can_roll_back: bool,
    always_saves: bool,
    next_fmu_event: Time,
    /// The FMU has had an event since its outputs were last sent.
    has_news: bool,
    /// Its events since the last communication point.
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
    has_warned_of_late_input: bool,
    has_ended: bool,
    pub(super) ready: Outputs,
}

impl Simulation {
    pub(super) fn new(
        setup: &FmuSetup,
        Initialized { instance, inputs }: Initialized<fmi_bridge::CoSimulation>,
        experiment: Experiment,
        conditions: Vec<Box<dyn Condition>>,
        mut component: Option<Box<dyn DiscreteComponent>>,
    ) -> Result<Self> {
        let (scale, variables) = (experiment.scale, &setup.fmu.description().variables);
        let step = setup.step_size(experiment.span());
        let grid = Grid::new(scale, experiment.start, step);
        let interface = instance.interface().clone();

        let mut read: Vec<_> = setup.recorded.iter().chain(&setup.outputs).copied().collect();
        let watches: Vec<_> =
            conditions.into_iter().map(|condition| Watch::new(condition, &mut read)).collect();
        if let Some(component) = &mut component {
            component.init(&experiment);
            read.extend(component.variables());
        }
        let (can_roll_back, has_control) = (setup.can_roll_back(), setup.has_step_control());
        let explores = can_roll_back && !watches.is_empty();
        let mut pending = Context::default();
        if !explores && !watches.is_empty() {
            pending.warn(format!(
                "it runs without rollback, so conditions are seen at the end of their step, up to {} s late; lower --fixed-step-size or use model exchange",
                Value::Real(step)
            ));
        }
        let saves = explores || (can_roll_back && (has_control || setup.rollback == Rollback::Always));
        let outputs = OutputPorts::new(setup, &instance, scale);
        let may_grow = outputs.are_all_continuous() && watches.is_empty();
        let mut stepper = Stepper::new(instance, experiment, step, read, saves);
        for (&variable, value) in setup.inputs.iter().zip(inputs) {
            stepper.input(variable, value);
        }

        Ok(Self {
            outputs,
            control: has_control.then(|| StepControl::new(setup, &experiment, may_grow)),
            stepper,
            experiment,
            grid,
            next_point: (0, experiment.start),
            input_names: setup.inputs.iter().map(|&input| variables[input].name.as_str().into()).collect(),
            rows: Rows {
                is_continuous: setup
                    .recorded
                    .iter()
                    .map(|&recorded| variables[recorded].is_continuous())
                    .collect(),
                ..Rows::default()
            },
            watches,
            explores,
            anticipates: interface.has_event_mode && interface.can_vary_step_size,
            can_roll_back,
            always_saves: saves,
            next_fmu_event: Time::NEVER,
            has_news: false,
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
            has_warned_of_late_input: false,
            has_ended: false,
            ready: Outputs::default(),
        })
    }

    pub(super) fn start(&mut self) -> Result<()> {
        self.stepper.instance.exit_initialization_mode()?;
        self.stepper.read()?;
        self.watches.iter_mut().for_each(|watch| watch.held = watch.holds(&self.stepper.values));
        self.commit(self.experiment.start)
    }

    #[inline]
    pub(super) fn next_event_time(&self) -> Time {
        if self.has_ended {
            return Time::NEVER;
        }
        self.next_stop().min(self.next_exploration).min(self.next_crossing).min(self.wake_up)
    }

    /// The next time that the FMU will be stepped to for reasons of its own.
    #[inline]
    fn next_stop(&self) -> Time {
        let component = self.component.as_ref().filter(|_| self.stepper.can_vary_step());
        component
            .map_or(Time::NEVER, |component| component.next_event_time())
            .min(self.next_point.1)
            .min(self.next_fmu_event)
    }

    /// The end of the current step as far as is known, and whether that is certain.
    fn step_end(&self) -> (Time, bool) {
        let (mut end, mut is_certain) = (self.next_stop(), true);
        if self.stepper.can_vary_step() {
            is_certain = self.component.is_none();
            for port in 0..self.input_names.len() {
                let promise = self.stepper.signal(port).until.filter(|&until| until > self.watched_until);
                end = end.min(promise.unwrap_or(Time::NEVER));
                is_certain &= promise.is_some();
            }
        }
        (end, is_certain)
    }

    #[inline]
    fn commit(&mut self, time: Time) -> Result<()> {
        if self.control.is_some() && time > self.stepper.committed {
            self.rows.earlier.0 = self.stepper.committed;
            self.rows.earlier.1.clone_from(&self.rows.behind);
        }
        for _ in 0..self.stepper.commit(time)? {
            self.pending.log_event(EventKind::State, "event mode");
            (self.has_news, self.wake_up, self.recent_events) = (true, time, self.recent_events + 1);
        }
        if self.recent_events > MAX_EVENTS {
            return Err(Error::new(format!("event storm: it has had {MAX_EVENTS} events within one step")));
        }
        self.stepper.saves = self.always_saves;
        self.rows.ahead_time = None;
        if !self.rows.is_continuous.is_empty() {
            self.rows.behind.clear();
            self.rows.behind.extend_from_slice(&self.stepper.values[..self.rows.is_continuous.len()]);
        }
        Ok(())
    }

    /// Steps to `end` without committing, and keeps the values there. Returns how far it got.
    fn look_ahead(&mut self, end: Time, stops_at_event: bool) -> Result<Time> {
        if let Some((_, reached)) = self.rows.ahead_time.filter(|&(goal, _)| goal == end) {
            return Ok(reached);
        }
        self.stepper.go_towards(end, stops_at_event)?;
        if stops_at_event && self.stepper.is_at_event() {
            self.next_fmu_event = self.stepper.position;
        }
        let reached = self.stepper.ended_at.unwrap_or(self.stepper.position);
        self.rows.ahead_time = Some((self.stepper.position, reached));
        self.rows.ahead.clone_from(&self.stepper.values);
        Ok(reached)
    }

    /// Whether each step is tried first, and shortened if the outputs stray too far.
    fn tries_steps(&self) -> bool {
        self.control.is_some() && self.can_roll_back
    }

    fn watch_from(&mut self, time: Time) {
        (self.watched_until, self.next_crossing) = (time, Time::NEVER);
        if self.next_fmu_event <= self.stepper.committed || self.rows.ahead_time.is_none() {
            self.next_fmu_event = Time::NEVER;
        }
        self.next_exploration = if self.explores || self.anticipates || self.tries_steps() {
            time + Time::TICK
        } else {
            Time::NEVER
        };
    }

    #[inline]
    pub(super) fn receive(&mut self, time: Time, port: usize, signal: Signal) -> Result<()> {
        if self.has_ended
            || self.stepper.ended_at.is_some() && self.stepper.position == self.stepper.committed
        {
            return Ok(());
        }
        if time > self.stepper.committed && (self.stepper.can_vary_step() || time == self.next_point.1) {
            self.commit(time)?;
            if self.stepper.ended_at.is_some()
                || self.watches.iter().any(|w| w.held != w.holds(&self.stepper.values))
            {
                self.wake_up = time;
            }
        } else if time > self.stepper.committed {
            // The step that is under way keeps the inputs that it began with.
            self.look_ahead(self.next_point.1, false)?;
        }
        self.watch_from(time);
        let Some(name) = self.input_names.get(port) else {
            self.component_inputs.push((port - self.input_names.len(), signal));
            self.wake_up = time;
            return Ok(());
        };
        if signal.is_jump && signal.value != self.stepper.signal(port).value {
            self.pending.log_event(EventKind::Input, Arc::clone(name));
            self.wake_up = time;
            if time > self.stepper.committed && !std::mem::replace(&mut self.has_warned_of_late_input, true) {
                self.pending.warn(format!(
                    "it cannot vary its step, so `{name}` and other inputs take effect at its next communication point; lower --fixed-step-size or use model exchange"
                ));
            }
        }
        self.stepper.redirect(port, time, signal);
        Ok(())
    }

    #[inline]
    pub(super) fn advance(&mut self, time: Time, context: &mut Context) -> Result<()> {
        let result = self.act(time, context);
        if let Some(refusal) = self.stepper.refusal.take() {
            context.warn(format!("{refusal}, so they are held through each step"));
        }
        context.notes.append(&mut self.pending.notes);
        self.wake_up = Time::NEVER;
        result
    }

    #[inline]
    fn act(&mut self, time: Time, context: &mut Context) -> Result<()> {
        if self.next_exploration == time {
            self.explore()?;
        }
        if self.next_stop() == time {
            self.commit(time)?;
        } else if self.next_crossing == time {
            self.stepper.go_to(time)?;
            self.last_crossing = time;
        } else if self.wake_up != time || self.stepper.committed != time {
            return Ok(());
        }
        self.react(time, context)?;
        if let Some(end) = self.stepper.ended_at.filter(|_| self.stepper.committed == time) {
            self.has_ended = true;
            context.end_run(end.min(self.experiment.stop));
        } else if time == self.next_point.1 {
            let next = self.next_point_after(time, context);
            let is_cut_short = self.stepper.can_vary_step() && time < self.experiment.stop;
            self.next_point =
                (self.next_point.0 + 1, if is_cut_short { next.min(self.experiment.stop) } else { next });
            self.recent_events = 0;
            self.send_outputs(time)?;
        } else if self.has_news {
            self.send_outputs(time)?;
        }
        self.watch_from(time);
        Ok(())
    }

    #[inline]
    fn next_point_after(&mut self, time: Time, context: &mut Context) -> Time {
        let Some(control) = &mut self.control else { return self.grid.point(self.next_point.0 + 1) };
        let stray = self.outputs.stray(time, &self.stepper.values[self.rows.is_continuous.len()..]);
        let step = control.next_step(time - self.outputs.since.unwrap_or(time), stray);
        if control.has_given_up() {
            context.warn("even its shortest step does not keep its outputs within the tolerance; loosen that, or set --fixed-step-size");
        }
        time + step
    }

    /// Brings the next point forward until the outputs stay within the tolerance as far as the inputs are known.
    fn try_step(&mut self) -> Result<()> {
        while let Some(end) = Some(self.step_end().0).filter(|&end| end <= self.experiment.stop) {
            let reached = self.look_ahead(end, self.anticipates)?;
            let stray = self.outputs.stray(reached, &self.rows.ahead[self.rows.is_continuous.len()..]);
            let times = [self.outputs.since.unwrap_or(self.watched_until), self.watched_until, reached];
            let Some(shorter) = self.control.as_ref().and_then(|control| control.shorten(times, stray))
            else {
                break;
            };
            (self.next_point.1, self.next_fmu_event) = (shorter, Time::NEVER);
        }
        Ok(())
    }

    fn explore(&mut self) -> Result<()> {
        self.next_exploration = Time::NEVER;
        if self.tries_steps() {
            self.try_step()?;
        }
        let (end, is_certain) = self.step_end();
        if end > self.experiment.stop || !(self.can_roll_back || is_certain) {
            return Ok(());
        }
        self.stepper.saves |= !is_certain;
        let reached = self.look_ahead(end, self.anticipates)?;
        if self.explores {
            let crossing = exploration::bisect(
                &mut self.stepper,
                &self.watches,
                self.watched_until,
                reached,
                &self.rows.ahead,
            )?;
            self.next_crossing = crossing.unwrap_or(Time::NEVER);
        }
        Ok(())
    }

    /// Tests the conditions on the values at `time`, and runs the discrete component.
    #[inline]
    fn react(&mut self, time: Time, context: &mut Context) -> Result<()> {
        if self.watches.is_empty() && self.component.is_none() {
            return Ok(());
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
            let holds = watch.holds(fmu.values);
            if !std::mem::replace(&mut watch.held, holds) && holds {
                context.log_event(EventKind::When, Arc::clone(&watch.label));
                self.component
                    .iter_mut()
                    .try_for_each(|component| component.on_state_event(index, &mut fmu))?;
            }
        }
        if let Some(component) = &mut self.component {
            self.component_inputs
                .drain(..)
                .try_for_each(|(port, signal)| component.on_input(port, signal, &mut fmu))?;
            if component.next_event_time() <= time {
                context.log_event(EventKind::Time, "discrete component");
                component.on_internal_event(&mut fmu)?;
            }
        }
        if !self.settings.is_empty() {
            self.commit(time)?;
        }
        for (variable, value) in self.settings.drain(..) {
            let input = self.stepper.input(variable, value.clone());
            self.stepper.redirect(input, time, Signal::discrete(value));
        }
        Ok(())
    }

    #[inline]
    fn send_outputs(&mut self, time: Time) -> Result<()> {
        let is_certain = !(self.stepper.instance.interface().has_event_mode || self.tries_steps());
        let pattern = (std::mem::take(&mut self.has_news), is_certain.then_some(self.next_point.1));
        let values = &self.stepper.values[self.rows.is_continuous.len()..];
        self.outputs.send(&mut self.stepper.instance, time, values, pattern, &mut self.ready)
    }

    /// Between the ends of a step, continuous variables are interpolated if the end is certain, so
    /// that the FMU can go there already. Otherwise, and if they are discrete, they are held. Step
    /// control leaves hardly a row on a point, so there the FMU is stepped to the row and rolled back, or
    /// else extrapolated.
    pub(super) fn observe(&mut self, time: Time, row: &mut Vec<Value>, context: &mut Context) -> Result<()> {
        let (count, behind) = (self.rows.is_continuous.len(), self.stepper.committed);
        if time == behind || self.has_ended {
            row.extend_from_slice(&self.rows.behind);
            return Ok(());
        }
        if time == self.next_crossing || time == self.last_crossing || self.tries_steps() {
            self.stepper.go_to(time)?;
            row.extend_from_slice(&self.stepper.values[..count]);
            return Ok(());
        }
        let (end, is_certain) = self.step_end();
        let is_between = time < end;
        if is_between && self.control.is_some() && !is_certain {
            let (earlier, values) = &self.rows.earlier;
            row.extend(
                self.rows
                    .towards(values, (time - behind).ticks() as f64 / (*earlier - behind).ticks() as f64),
            );
            return Ok(());
        }
        if is_between
            && self.control.is_none()
            && self.rows.is_continuous.contains(&true)
            && !std::mem::replace(&mut self.rows.has_warned, true)
        {
            context.warn(format!(
                "rows between its communication points are {}; for computed values, make the output interval a multiple of --fixed-step-size",
                if is_certain { "interpolated" } else { "held" }
            ));
        }
        if is_between && !is_certain {
            row.extend_from_slice(&self.rows.behind);
            return Ok(());
        }
        let reached = self.look_ahead(end, false)?;
        if reached < time {
            context.end_run(reached);
        }
        let share = (time - behind).ticks() as f64 / (reached - behind).ticks() as f64;
        if time >= reached {
            row.extend_from_slice(&self.rows.ahead[..count]);
        } else {
            row.extend(self.rows.towards(&self.rows.ahead, share));
        }
        Ok(())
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
