//! The variables that the wrapper sets, and the course that each follows between its signals.

use fmi_bridge::{CoSimulation, ErrorKind, Instance, Variability};

use super::bounds::Bounds;
use crate::{Experiment, Result, Signal, Time, TimeScale, Value};

/// What kind of input has jumped. The later counts for more.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Jump {
    None,
    Continuous,
    Discrete,
}

struct Input {
    variable: usize,
    is_continuous: bool,
    /// It is a fixed parameter, which got its value in initialization and must not be set again.
    is_fixed: bool,
    bounds: Bounds,
    /// The latest signal, and its time.
    signal: Signal,
    since: Time,
    /// The seconds for which its slope may be followed: up to its next signal, or to the stop time.
    reach: f64,
    /// The value that the FMU holds, if that is sure.
    held: Option<Value>,
    /// The FMU has been given a slope for it, and may move it by itself.
    has_slope: bool,
    has_broken_bounds: bool,
}

impl Input {
    /// The value `offset` seconds after `time`.
    #[inline]
    fn value_at(&self, scale: TimeScale, time: Time, offset: f64) -> Value {
        match self.signal.value {
            Value::Real(value) if self.signal.slope != 0.0 => {
                let elapsed = (scale.seconds(time - self.since) + offset).min(self.reach);
                Value::Real(value + self.bounds.limit_change(value, self.signal.slope * elapsed))
            }
            ref value => value.clone(),
        }
    }

    /// The slope for a step of `length` that begins `offset` seconds after `time`. If the course levels off
    /// within the step, it is the one that arrives there at the end.
    #[inline]
    fn slope_for(&self, scale: TimeScale, time: Time, offset: f64, length: f64) -> f64 {
        let Value::Real(value) = self.value_at(scale, time, offset) else {
            return 0.0;
        };
        let left = (self.reach - scale.seconds(time - self.since) - offset).max(0.0);
        // A step that ends with the signal may seem longer by rounding.
        let slope = if left < (1.0 - 1e-9) * length {
            self.signal.slope * left / length
        } else {
            self.signal.slope
        };
        self.bounds.limit_slope(value, slope, length)
    }
}

pub(super) struct Inputs {
    list: Vec<Input>,
    scale: TimeScale,
    stop: Time,
    /// Setting a discrete input is an event to the FMU, so only those that change are set.
    has_event_mode: bool,
    takes_slopes: bool,
    /// What has jumped since the FMU's last event.
    pub(super) jump: Jump,
    /// What the user has yet to be told.
    pub(super) warnings: Vec<String>,
    /// The arguments of a call.
    variables: Vec<usize>,
    values: Vec<Value>,
    slopes: Vec<f64>,
}

impl Inputs {
    pub(super) fn new(instance: &Instance<CoSimulation>, experiment: &Experiment) -> Self {
        Self {
            list: Vec::new(),
            scale: experiment.scale,
            stop: experiment.stop,
            has_event_mode: instance.interface().has_event_mode,
            takes_slopes: instance.interface().can_interpolate_inputs,
            jump: Jump::None,
            warnings: Vec::new(),
            variables: Vec::new(),
            values: Vec::new(),
            slopes: Vec::new(),
        }
    }

    pub(super) fn place_of(&self, variable: usize) -> Option<usize> {
        self.list
            .iter()
            .position(|input| input.variable == variable)
    }

    /// Adds a variable that has `value` from `time` on, and returns its place.
    pub(super) fn add(
        &mut self,
        instance: &Instance<CoSimulation>,
        variable: usize,
        time: Time,
        value: Value,
    ) -> usize {
        let declared = &instance.description().variables[variable];
        self.list.push(Input {
            variable,
            is_continuous: declared.is_continuous(),
            is_fixed: declared.variability == Variability::Fixed,
            bounds: Bounds::of(declared),
            signal: Signal::discrete(value),
            since: time,
            reach: 0.0,
            held: None,
            has_slope: false,
            has_broken_bounds: false,
        });
        self.list.len() - 1
    }

    /// Has an input follow its slopes wherever they lead, since its source interpolates.
    pub(super) fn trust_slopes(&mut self, input: usize) {
        self.list[input].bounds.trust_slopes();
    }

    /// At the end of initialization, in which the FMU has been given all of their values.
    pub(super) fn start(&mut self) {
        self.jump = Jump::None;
        for input in &mut self.list {
            input.held = Some(input.signal.value.clone());
        }
        self.doubt();
    }

    /// Has them set again before the next step, since not every FMU counts its inputs as state. What would
    /// make an event is spared that, unless it may have moved since the state was saved.
    pub(super) fn doubt(&mut self) {
        for input in self.list.iter_mut().filter(|input| !input.is_fixed) {
            if !self.has_event_mode || input.is_continuous || input.signal.slope != 0.0 {
                input.held = None;
            }
        }
    }

    /// When the source of an input has promised to send again.
    pub(super) fn promise(&self, input: usize) -> Option<Time> {
        self.list[input].signal.until
    }

    /// Gives an input a new course from `time` on. Returns whether that is a jump.
    #[inline]
    pub(super) fn redirect(
        &mut self,
        instance: &Instance<CoSimulation>,
        input: usize,
        time: Time,
        signal: Signal,
    ) -> bool {
        let input = &mut self.list[input];
        let is_jump = signal.is_jump && signal.value != input.value_at(self.scale, time, 0.0);
        if is_jump {
            self.jump = self.jump.max(if input.is_continuous {
                Jump::Continuous
            } else {
                Jump::Discrete
            });
        }
        if let Value::Real(value) = signal.value
            && input.bounds.are_broken_by(value)
            && !input.has_broken_bounds
        {
            input.has_broken_bounds = true;
            let name = &instance.description().variables[input.variable].name;
            self.warnings.push(format!(
                "`{name}` is given {}, which is outside its declared min and max; only what is extrapolated is kept inside",
                signal.value
            ));
        }
        input.has_slope |= self.takes_slopes && input.is_continuous && signal.slope != 0.0;
        let until = signal.promise_after(time);
        input.reach = self.scale.seconds(until.min(self.stop) - time).max(0.0);
        input.signal = signal;
        input.since = time;
        is_jump
    }

    /// Whether a discrete input has another value at `time` than the FMU holds.
    pub(super) fn has_discrete_change(&self, time: Time) -> bool {
        let mut discrete = self.list.iter().filter(|input| !input.is_continuous);
        discrete.any(|input| input.held != Some(input.value_at(self.scale, time, 0.0)))
    }

    /// Gives the FMU the values that are due `offset` seconds after `time`.
    #[inline]
    pub(super) fn set_values(
        &mut self,
        instance: &mut Instance<CoSimulation>,
        time: Time,
        offset: f64,
    ) -> Result<()> {
        self.variables.clear();
        self.values.clear();
        let mut has_any_changed = false;
        for input in self.list.iter_mut().filter(|input| !input.is_fixed) {
            let value = input.value_at(self.scale, time, offset);
            let has_changed = input.has_slope || input.held.as_ref() != Some(&value);
            has_any_changed |= has_changed;
            if has_changed || !self.has_event_mode {
                self.variables.push(input.variable);
                self.values.push(value.clone());
                input.held = Some(value);
            }
        }
        if has_any_changed {
            instance.set(&self.variables, &self.values)?;
        }
        Ok(())
    }

    /// Gives the FMU the slopes for a step of `length` that begins `offset` seconds after `time`.
    #[inline]
    pub(super) fn set_slopes(
        &mut self,
        instance: &mut Instance<CoSimulation>,
        time: Time,
        offset: f64,
        length: f64,
    ) -> Result<()> {
        self.variables.clear();
        self.slopes.clear();
        for input in self.list.iter().filter(|input| input.has_slope) {
            self.variables.push(input.variable);
            self.slopes
                .push(input.slope_for(self.scale, time, offset, length));
        }
        if self.variables.is_empty() {
            return Ok(());
        }
        match instance.set_input_derivatives(&self.variables, 1, &self.slopes) {
            Err(error) if error.kind() == ErrorKind::Unsupported => {
                self.warnings
                    .push(format!("{error}, so they are held through each step"));
                self.takes_slopes = false;
                for input in &mut self.list {
                    input.has_slope = false;
                }
                Ok(())
            }
            result => Ok(result?),
        }
    }
}
