//! The input ports of the wrapper.
//!
//! A continuous input follows its line at every evaluation. A discrete one, or a tunable parameter,
//! can be set only in an event. If its source is continuous, it is brought up to date at each event,
//! and gets events of its own when it has fallen behind. A clocked one needs none, since a tick is an event.

use std::sync::Arc;

use fmi_bridge::Variable;

use super::bounds::Interval;
use super::dependencies::derivative_dependencies;
use super::line::Line;
use super::system::System;
use crate::{
    Context, EventKind, Experiment, FmuSetup, Grid, Result, Signal, Time, Value, ValueType,
};

/// Those events lie on a grid with this many points in a longest step. Each restarts the solver, so
/// a grid as fine as the tolerance would take millions of them.
const UPDATES_PER_STEP: f64 = 200.0;
/// A value beyond a bound by up to this share of its size is put down to its sender's tolerance.
const ROUNDING: f64 = 1e-5;
/// A line that is left standing until it is this share beyond a bound is really meant to go there.
const OVERSHOOT: f64 = 1e-2;
/// Below this, a value without a nominal is taken for rounding.
const LEAST_SIZE: f64 = 1e-9;

enum Course {
    /// A Real that varies continuously, with its index among the lines of the system.
    Continuous(usize),
    /// Any other Real, with the value that the FMU has.
    Sampled { line: Line, held: f64 },
    /// A value of another type.
    Held(Value),
}

struct Input {
    variable: usize,
    name: Arc<str>,
    nominal: Option<f64>,
    /// The greatest size that it has had.
    peak: f64,
    is_clocked: bool,
    course: Course,
    /// The derivatives that are known to depend on it.
    influenced: Vec<usize>,
    until: Time,
    /// When a sampled input falls behind its line.
    next_update: Time,
    /// When its line has left a bound for good.
    next_escape: Time,
}

impl Input {
    fn new(
        variable: usize,
        declared: &Variable,
        value: Value,
        is_interpolated: bool,
        system: &mut System,
    ) -> Self {
        let course = match value.as_f64() {
            Some(number)
                if declared.value_type == ValueType::Real && declared.dimensions.is_empty() =>
            {
                let bounds = Interval::declared(declared);
                let is_bounded = !is_interpolated && bounds.excess(number) == 0.0;
                let line = Line::constant(number, if is_bounded { bounds } else { Interval::ALL });
                if declared.is_continuous() {
                    Course::Continuous(system.add_input(variable, line))
                } else {
                    Course::Sampled { line, held: number }
                }
            }
            _ => Course::Held(value),
        };
        Self {
            variable,
            name: declared.name.as_str().into(),
            nominal: declared.nominal,
            peak: 0.0,
            is_clocked: declared.is_clocked(),
            course,
            influenced: Vec::new(),
            until: Time::NEVER,
            next_update: Time::NEVER,
            next_escape: Time::NEVER,
        }
    }

    fn line<'a>(&'a mut self, system: &'a mut System) -> Option<&'a mut Line> {
        match &mut self.course {
            Course::Continuous(index) => Some(&mut system.lines[*index]),
            Course::Sampled { line, .. } => Some(line),
            Course::Held(_) => None,
        }
    }

    fn is_event(&self, signal: &Signal, system: &System, time: f64) -> bool {
        match &self.course {
            Course::Continuous(index) => {
                signal.is_jump && signal.value != Value::Real(system.lines[*index].at(time))
            }
            Course::Sampled { held, .. } => {
                (signal.is_jump || !self.is_clocked) && signal.value != Value::Real(*held)
            }
            Course::Held(value) => signal.value != *value,
        }
    }

    /// Stops holding it within its bounds, which its source does not keep, and warns if that has shown.
    fn release(&mut self, system: &mut System, time: f64, context: &mut Context) {
        let name = Arc::clone(&self.name);
        let Some(line) = self.line(system) else {
            return;
        };
        if line.at(time) != line.unbounded_at(time) {
            context.warn(format!(
                "the input `{name}` was held at its declared bound of {} since its last update, though its source has gone past that; from here on it follows the source",
                Value::Real(line.at(time))
            ));
        }
        line.bounds = Interval::ALL;
        self.next_escape = Time::NEVER;
    }

    /// Puts a Real on the line of a signal that has come at `tick`.
    fn redirect(
        &mut self,
        system: &mut System,
        tick: Time,
        value: f64,
        slope: f64,
        context: &mut Context,
    ) {
        let time = system.clock.time(tick);
        self.peak = self.peak.max(value.abs());
        // A quantity of any size may come without a nominal, so its own values must stand in for one.
        let size = self.nominal.unwrap_or(LEAST_SIZE).max(self.peak);
        let excess = self
            .line(system)
            .map_or(0.0, |line| line.bounds.excess(value));
        if excess.abs() > ROUNDING * size {
            self.release(system, time, context);
        }
        let duration = system.clock.duration(tick, self.until);
        let Some(line) = self.line(system) else {
            return;
        };
        *line = Line {
            origin: time,
            value,
            slope,
            duration,
            bounds: line.bounds,
        };
        let bound = line.bounds.ahead(slope);
        let escape = line.time_of(bound + OVERSHOOT * bound.abs().max(size) * slope.signum());
        // The next signal will tell whether the source has gone there too, if the run lasts until then.
        self.next_escape = if self.until <= system.clock.stop() {
            Time::NEVER
        } else {
            system.clock.tick(escape).max(tick + Time::TICK)
        };
    }
}

pub(super) struct Inputs {
    ports: Vec<Input>,
    /// The derivatives that may depend on any input.
    influenced_by_all: Vec<usize>,
    /// The signals that have arrived at this instant.
    pending: Vec<(usize, Signal)>,
    /// The derivatives whose inputs the last [`Inputs::apply`] turned.
    pub(super) turned: Vec<usize>,
    /// When sampled inputs may be updated, and the share of their size by which they may fall behind.
    updates: Grid,
    tolerance: f64,
}

impl Inputs {
    pub(super) fn new(
        setup: &FmuSetup,
        values: Vec<Value>,
        system: &mut System,
        experiment: &Experiment,
        max_step: f64,
    ) -> Self {
        let description = setup.fmu.description();
        let mut ports = Vec::new();
        for (port, (&variable, value)) in setup.inputs.iter().zip(values).enumerate() {
            ports.push(Input::new(
                variable,
                &description.variables[variable],
                value,
                setup.is_interpolated(port),
                system,
            ));
        }
        let mut continuous: Vec<_> = ports
            .iter_mut()
            .filter(|port| matches!(port.course, Course::Continuous(_)))
            .collect();
        let knowns: Vec<_> = continuous.iter().map(|port| Some(port.variable)).collect();
        let mut influenced_by_all = Vec::new();
        for (derivative, list) in derivative_dependencies(description, &knowns)
            .into_iter()
            .enumerate()
        {
            let Some(list) = list else {
                influenced_by_all.push(derivative);
                continue;
            };
            for line in list {
                continuous[line].influenced.push(derivative);
            }
        }
        Self {
            ports,
            influenced_by_all,
            pending: Vec::new(),
            turned: Vec::new(),
            updates: Grid::new(
                experiment.scale,
                experiment.start,
                max_step / UPDATES_PER_STEP,
            ),
            tolerance: setup.tolerance_in_use(),
        }
    }

    /// Of several signals for one port at one instant, the last counts.
    pub(super) fn receive(&mut self, port: usize, signal: Signal) {
        let replaced = self.pending.pop_if(|(earlier, _)| *earlier == port);
        let is_jump = signal.is_jump || replaced.is_some_and(|(_, earlier)| earlier.is_jump);
        self.pending.push((port, signal.jump(is_jump)));
    }

    #[inline]
    pub(super) fn has_pending(&self) -> bool {
        !self.pending.is_empty()
    }

    /// Whether a discrete input is following a slope, and so changes at every event.
    pub(super) fn are_sampled(&self) -> bool {
        self.ports
            .iter()
            .any(|port| matches!(port.course, Course::Sampled { line, .. } if line.slope != 0.0))
    }

    /// The first time at which a source has promised to send again.
    pub(super) fn next_promise(&self) -> Time {
        self.ports
            .iter()
            .map(|port| port.until)
            .min()
            .unwrap_or(Time::NEVER)
    }

    /// The first time at which [`Inputs::apply`] has work that no signal brings.
    pub(super) fn next_chore(&self) -> Time {
        self.ports
            .iter()
            .map(|port| port.next_update.min(port.next_escape))
            .min()
            .unwrap_or(Time::NEVER)
    }

    /// Logs the pending signals that are events. Returns whether the FMU needs an event at `tick`.
    pub(super) fn log_events(&self, system: &System, tick: Time, context: &mut Context) -> bool {
        let mut needs_event = self.ports.iter().any(|port| port.next_update <= tick);
        for (port, signal) in &self.pending {
            let port = &self.ports[*port];
            if port.is_event(signal, system, system.clock.time(tick)) {
                context.log_event(EventKind::Input, Arc::clone(&port.name));
                needs_event = true;
            }
        }
        needs_event
    }

    /// Passes the pending signals of `tick` to the FMU, which stands at `time`. It must be in event
    /// mode if [`Inputs::log_events`] has said so.
    pub(super) fn apply(
        &mut self,
        system: &mut System,
        tick: Time,
        time: f64,
        is_in_event_mode: bool,
        context: &mut Context,
    ) -> Result<()> {
        self.turned.clear();
        let mut has_turned = false;
        for (port, signal) in self.pending.drain(..) {
            let port = &mut self.ports[port];
            port.until = signal.promise_after(tick);
            if let Course::Held(value) = &mut port.course {
                if signal.value != *value {
                    system
                        .instance
                        .set(&[port.variable], std::slice::from_ref(&signal.value))?;
                    *value = signal.value;
                }
            } else if let Some(value) = signal.value.as_f64() {
                port.redirect(system, tick, value, signal.slope, context);
                self.turned.extend_from_slice(&port.influenced);
                has_turned = true;
            }
        }
        for port in &mut self.ports {
            if port.until < tick {
                // The source has broken its promise, so its line is all there is to go by.
                port.until = Time::NEVER;
                if let Some(line) = port.line(system) {
                    line.duration = f64::INFINITY;
                }
            }
            if port.next_escape <= tick {
                port.release(system, time, context);
                self.turned.extend_from_slice(&port.influenced);
                has_turned = true;
            }
            if let Course::Sampled { line, held } = &mut port.course {
                if is_in_event_mode && line.at(time) != *held {
                    *held = line.at(time);
                    system.instance.set_reals(&[port.variable], &[*held])?;
                }
                let lag = self.tolerance * held.abs().max(port.nominal.unwrap_or(1.0));
                let behind = *held + lag * line.slope.signum();
                let due = system
                    .clock
                    .tick(line.time_of(behind))
                    .max(tick + Time::TICK);
                let is_ever_due =
                    !port.is_clocked && due < port.until && line.bounds.excess(behind) == 0.0;
                port.next_update = if is_ever_due {
                    self.updates.point(self.updates.index_from(due))
                } else {
                    Time::NEVER
                };
            }
        }
        if has_turned {
            self.turned.extend_from_slice(&self.influenced_by_all);
            self.turned.sort_unstable();
            self.turned.dedup();
        }
        Ok(system.update_inputs()?)
    }
}
