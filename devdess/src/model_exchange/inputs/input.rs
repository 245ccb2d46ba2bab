//! One active input, and the course that it follows between signals.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::super::bounds::Interval;
use super::super::clock::Clock;
use super::super::line::Line;
use super::super::system::OdeSystem;
use super::declared::{DeclaredInput, as_scalar_real};
use crate::{Context, Grid, Result, Signal, Time, Value};

/// A value beyond a bound by up to this share of its size is put down to its sender's tolerance.
const ROUNDING: f64 = 1e-5;
/// A line that is left standing until it is this share beyond a bound is really meant to go there.
const OVERSHOOT: f64 = 1e-2;
/// Below this, a value without a nominal is taken for rounding.
const LEAST_SIZE: f64 = 1e-9;

#[derive(Serialize, Deserialize)]
pub(super) enum Course {
    /// A Real that varies continuously, with its index among the lines of the system.
    Continuous(usize),
    /// Any other Real, with the value that the FMU has.
    Sampled { line: Line, held: f64 },
    /// A value of another type.
    Held(Value),
}

/// When sampled inputs get events of their own.
#[derive(Serialize, Deserialize)]
pub(super) struct Sampling {
    /// The times at which they may.
    pub(super) grid: Grid,
    /// The share of its size by which an input may fall behind its line.
    pub(super) tolerance: f64,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Input {
    pub(super) port: usize,
    variable: usize,
    pub(super) name: Arc<str>,
    nominal: Option<f64>,
    /// The greatest size that it has had.
    peak: f64,
    is_clocked: bool,
    pub(super) course: Course,
    /// The derivatives that are known to depend on it.
    pub(super) influenced: Vec<usize>,
    /// When its source has promised to send again.
    pub(super) until: Time,
    /// When a sampled input has fallen behind its line.
    pub(super) next_sample: Time,
    /// When its line has left a bound for good.
    pub(super) next_escape: Time,
}

impl Input {
    #[cold]
    pub(super) fn new(port: usize, declared: &DeclaredInput, system: &mut OdeSystem) -> Self {
        let variable = &system.instance.description().variables[declared.variable];
        let mut input = Self {
            port,
            variable: declared.variable,
            name: variable.name.as_str().into(),
            nominal: variable.nominal,
            peak: 0.0,
            is_clocked: variable.is_clocked(),
            course: Course::Held(declared.value.clone()),
            influenced: declared.influenced.clone(),
            until: Time::NEVER,
            next_sample: Time::NEVER,
            next_escape: Time::NEVER,
        };
        let Some(number) = as_scalar_real(variable, &declared.value) else {
            return input;
        };
        let mut bounds = Interval::declared(variable);
        // The bounds guard against a slope that overshoots, which only an extrapolating link has.
        let is_extrapolated = declared.is_linked && !declared.is_interpolated;
        if !is_extrapolated || bounds.excess(number) != 0.0 {
            bounds = Interval::ALL;
        }
        let line = Line::constant(number, bounds);
        input.course = if variable.is_continuous() {
            Course::Continuous(system.add_input(declared.variable, line))
        } else {
            Course::Sampled { line, held: number }
        };
        input
    }

    fn line<'a>(&'a mut self, system: &'a mut OdeSystem) -> Option<&'a mut Line> {
        match &mut self.course {
            Course::Continuous(index) => Some(&mut system.lines[*index]),
            Course::Sampled { line, .. } => Some(line),
            Course::Held(_) => None,
        }
    }

    /// The value that the FMU was last given. It is NaN if the FMU may not have taken that.
    pub(super) fn given_value(&self, system: &OdeSystem) -> Value {
        match &self.course {
            Course::Continuous(index) => Value::Real(system.given_input(*index)),
            Course::Sampled { held, .. } => Value::Real(*held),
            Course::Held(value) => value.clone(),
        }
    }

    /// Whether it will stay at `value` for as long as no signal comes.
    pub(super) fn rests_at(&self, value: &Value, system: &OdeSystem) -> bool {
        let line = match &self.course {
            Course::Continuous(index) => &system.lines[*index],
            // A clocked input may not have been given the value of its line yet.
            Course::Sampled { line, held } if line.value == *held => line,
            Course::Sampled { .. } => return false,
            Course::Held(held) => return held == value && self.until == Time::NEVER,
        };
        line.slope == 0.0 && Value::Real(line.value) == *value && self.until == Time::NEVER
    }

    /// Whether the FMU needs an event to take `signal` at `time`.
    #[inline]
    pub(super) fn is_event(&self, signal: &Signal, system: &OdeSystem, time: f64) -> bool {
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

    /// Takes a signal that has come at `tick`. Returns whether that has put it on a new line.
    #[inline]
    pub(super) fn take_signal(
        &mut self,
        system: &mut OdeSystem,
        tick: Time,
        signal: Signal,
        context: &mut Context,
    ) -> Result<bool> {
        self.until = signal.promise_after(tick);
        if let Course::Held(value) = &mut self.course {
            if signal.value != *value {
                let values = std::slice::from_ref(&signal.value);
                system.instance.set(&[self.variable], values)?;
                *value = signal.value;
            }
            return Ok(false);
        }
        let Some(value) = signal.value.as_f64() else {
            return Ok(false);
        };
        self.redirect(system, tick, value, signal.slope, context);
        Ok(true)
    }

    /// Puts a Real on the line of a signal that has come at `tick`.
    fn redirect(
        &mut self,
        system: &mut OdeSystem,
        tick: Time,
        value: f64,
        slope: f64,
        context: &mut Context,
    ) {
        let time = system.clock.time(tick);
        self.peak = self.peak.max(value.abs());
        // A quantity of any size may come without a nominal, so its own values must stand in for one.
        let size = self.nominal.unwrap_or(LEAST_SIZE).max(self.peak);
        if let Some(line) = self.line(system)
            && line.bounds.excess(value).abs() > ROUNDING * size
        {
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

    /// The source has broken its promise, so its line is all there is to go by.
    pub(super) fn forget_promise(&mut self, system: &mut OdeSystem) {
        self.until = Time::NEVER;
        if let Some(line) = self.line(system) {
            line.duration = f64::INFINITY;
        }
    }

    /// Drops the declared bounds, which the source does not keep. Warns if they have held the input back.
    pub(super) fn release(&mut self, system: &mut OdeSystem, time: f64, context: &mut Context) {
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

    /// In event mode: gives the FMU the value that a sampled input's line has at `time`.
    #[inline]
    pub(super) fn sample(&mut self, system: &mut OdeSystem, time: f64) -> Result<()> {
        if let Course::Sampled { line, held } = &mut self.course
            && line.at(time) != *held
        {
            *held = line.at(time);
            system.instance.set_reals(&[self.variable], &[*held])?;
        }
        Ok(())
    }

    /// Finds when, after `tick`, a sampled input will have fallen behind its line by the tolerance.
    #[inline]
    pub(super) fn plan_next_sample(&mut self, clock: &Clock, tick: Time, sampling: &Sampling) {
        let Course::Sampled { line, held } = &self.course else {
            return;
        };
        let lag = sampling.tolerance * held.abs().max(self.nominal.unwrap_or(1.0));
        let value = held + lag * line.slope.signum();
        let due = clock.tick(line.time_of(value)).max(tick + Time::TICK);
        let is_ever_due = !self.is_clocked && due < self.until && line.bounds.excess(value) == 0.0;
        self.next_sample = if is_ever_due {
            sampling.grid.point(sampling.grid.index_from(due))
        } else {
            Time::NEVER
        };
    }
}
