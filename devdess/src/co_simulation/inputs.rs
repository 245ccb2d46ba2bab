//! The variables that the wrapper sets, and the course that each follows between its signals.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use fmi_bridge::{CoSimulation, ErrorKind, Instance, Interface, ModelDescription, Variability};
use serde::{Deserialize, Serialize};

use super::bounds::Bounds;
use crate::setup::read_one;
use crate::{Experiment, Result, Signal, Time, TimeScale, Value};

/// A step that ends with its signal may seem longer than the signal by this share, through rounding.
const ROUNDING: f64 = 1e-9;

/// What kind of input has jumped. A later variant counts for more.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum Jump {
    None,
    Continuous,
    Discrete,
}

/// When a variable may change.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Kind {
    /// A fixed parameter, which got its value in initialization and must not be set again.
    Fixed,
    Discrete,
    Continuous,
}

#[derive(Clone, Serialize, Deserialize)]
struct Input {
    variable: usize,
    name: Arc<str>,
    kind: Kind,
    bounds: Bounds,
    /// The value that it had before its first signal, if that is known and it has no link.
    start_value: Option<Value>,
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
    fn new(description: &ModelDescription, variable: usize, value: Value) -> Self {
        let declared = &description.variables[variable];
        let kind = if declared.variability == Variability::Fixed {
            Kind::Fixed
        } else if declared.is_continuous() {
            Kind::Continuous
        } else {
            Kind::Discrete
        };
        Self {
            variable,
            name: declared.name.as_str().into(),
            kind,
            bounds: Bounds::of(declared),
            start_value: None,
            signal: Signal::discrete(value),
            // A value without a slope needs no time.
            since: Time::ZERO,
            reach: 0.0,
            held: None,
            has_slope: false,
            has_broken_bounds: false,
        }
    }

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
    /// within the step, this slope arrives at that level at the end of the step.
    #[inline]
    fn slope_for(&self, scale: TimeScale, time: Time, offset: f64, length: f64) -> f64 {
        let Value::Real(value) = self.value_at(scale, time, offset) else {
            return 0.0;
        };
        let left = (self.reach - scale.seconds(time - self.since) - offset).max(0.0);
        let slope = if left < (1.0 - ROUNDING) * length {
            self.signal.slope * left / length
        } else {
            self.signal.slope
        };
        self.bounds.limit_slope(value, slope, length)
    }

    /// Has it set before the next step. Setting a discrete input is an event to an FMU with an event mode,
    /// so such an input is spared, unless it follows a slope and may have moved.
    fn set_again(&mut self, has_event_mode: bool) {
        let is_spared = match self.kind {
            Kind::Fixed => true,
            Kind::Discrete => has_event_mode && self.signal.slope == 0.0,
            Kind::Continuous => false,
        };
        if !is_spared {
            self.held = None;
        }
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Inputs {
    /// The linked inputs, and then the others in the order in which they were first set.
    list: Vec<Input>,
    /// For the variable of each of those others, its place in the list.
    unlinked: BTreeMap<usize, usize>,
    scale: TimeScale,
    stop: Time,
    /// Setting a discrete input is an event to the FMU, so only those that change are set.
    has_event_mode: bool,
    takes_slopes: bool,
    /// What has jumped since the FMU's last event.
    jump: Jump,
    /// The FMU has been given a value since the stepper last cleared this.
    pub(super) have_been_set: bool,
    /// What the user has yet to be told.
    pub(super) warnings: Vec<String>,
    #[serde(skip)]
    arguments: Arguments,
}

/// Buffers that keep the calls from allocating.
#[derive(Clone, Default)]
struct Arguments {
    variables: Vec<usize>,
    values: Vec<Value>,
    slopes: Vec<f64>,
}

impl Inputs {
    pub(super) fn new(interface: &Interface, experiment: &Experiment) -> Self {
        Self {
            list: Vec::new(),
            unlinked: BTreeMap::new(),
            scale: experiment.scale,
            stop: experiment.stop,
            has_event_mode: interface.has_event_mode,
            takes_slopes: interface.can_interpolate_inputs,
            jump: Jump::None,
            have_been_set: false,
            warnings: Vec::new(),
            arguments: Arguments::default(),
        }
    }

    /// Before the start: adds a linked input and returns its place. If its source `is_interpolated`, its
    /// slopes are followed past its bounds too.
    pub(super) fn add_linked(
        &mut self,
        description: &ModelDescription,
        variable: usize,
        value: Value,
        is_interpolated: bool,
    ) -> usize {
        let mut input = Input::new(description, variable, value);
        if is_interpolated {
            input.bounds.trust_slopes();
        }
        self.list.push(input);
        self.list.len() - 1
    }

    /// The place of a variable that is about to get a signal, and has had `start_value` if it is new.
    pub(super) fn find_or_add(
        &mut self,
        description: &ModelDescription,
        variable: usize,
        start_value: &Value,
    ) -> usize {
        if let Some(place) = self.place_of(variable) {
            return place;
        }
        let mut input = Input::new(description, variable, start_value.clone());
        input.start_value = Some(start_value.clone());
        input.held = Some(start_value.clone());
        input.set_again(self.has_event_mode);
        self.add_unlinked(input)
    }

    /// The place of a variable that is about to get `value`. If it is new, its old value is not known, so
    /// it is set in any case and that counts as no jump.
    pub(super) fn find_or_add_unknown(
        &mut self,
        description: &ModelDescription,
        variable: usize,
        value: &Value,
    ) -> usize {
        match self.place_of(variable) {
            Some(place) => place,
            None => self.add_unlinked(Input::new(description, variable, value.clone())),
        }
    }

    fn add_unlinked(&mut self, input: Input) -> usize {
        let place = self.list.len();
        self.unlinked.insert(input.variable, place);
        self.list.push(input);
        place
    }

    fn place_of(&self, variable: usize) -> Option<usize> {
        if let Some(&place) = self.unlinked.get(&variable) {
            return Some(place);
        }
        let linked = self.linked();
        linked.iter().position(|input| input.variable == variable)
    }

    #[inline]
    fn linked(&self) -> &[Input] {
        &self.list[..self.list.len() - self.unlinked.len()]
    }

    pub(super) fn linked_variables(&self) -> Vec<usize> {
        self.linked().iter().map(|input| input.variable).collect()
    }

    pub(super) fn variables(&self) -> Vec<usize> {
        self.list.iter().map(|input| input.variable).collect()
    }

    pub(super) fn name(&self, place: usize) -> &Arc<str> {
        &self.list[place].name
    }

    /// For each linked input, when its source has promised to send again.
    pub(super) fn promises(&self) -> impl Iterator<Item = Option<Time>> {
        self.linked().iter().map(|input| input.signal.until)
    }

    /// What has jumped since the last call.
    pub(super) fn take_jump(&mut self) -> Jump {
        std::mem::replace(&mut self.jump, Jump::None)
    }

    /// At the end of initialization, in which the FMU has been given all of their values.
    pub(super) fn start(&mut self) {
        for input in &mut self.list {
            input.held = Some(input.signal.value.clone());
        }
        self.set_again_before_next_step();
    }

    /// After a rollback, since not every FMU counts its inputs as state.
    pub(super) fn set_again_before_next_step(&mut self) {
        for input in &mut self.list {
            input.set_again(self.has_event_mode);
        }
    }

    /// After these inputs and the FMU have been restored. An FMU that does not count its inputs as state
    /// still has those of the `abandoned` course of the run. Setting all again would make other FMUs run
    /// an event, so each input is read, and set again only if it lacks the value that was `saved`.
    /// Returns whether the FMU has restored them all.
    pub(super) fn reconcile(
        &mut self,
        instance: &mut Instance<CoSimulation>,
        saved: &[Value],
        abandoned: &Self,
    ) -> Result<bool> {
        let mut are_all_restored = true;
        let mut found = vec![Value::Real(0.0); self.list.len()];
        instance.get(&self.variables(), &mut found)?;
        for ((input, found), saved) in self.list.iter_mut().zip(&found).zip(saved) {
            if found != saved && input.kind != Kind::Fixed {
                input.held = None;
                are_all_restored = false;
            }
        }
        // These had not been set yet when the state was saved.
        for input in &abandoned.list {
            if let Some(start_value) = &input.start_value
                && !self.unlinked.contains_key(&input.variable)
                && read_one(instance, input.variable)? != *start_value
            {
                let place = self.find_or_add(instance.description(), input.variable, start_value);
                self.list[place].held = None;
                are_all_restored = false;
            }
        }
        Ok(are_all_restored)
    }

    /// Gives an input a new course from `time` on. Returns whether that is a jump.
    #[inline]
    pub(super) fn redirect(&mut self, place: usize, time: Time, signal: Signal) -> bool {
        let input = &mut self.list[place];
        let is_continuous = input.kind == Kind::Continuous;
        let is_jump = signal.is_jump && signal.value != input.value_at(self.scale, time, 0.0);
        if is_jump {
            let jump = if is_continuous {
                Jump::Continuous
            } else {
                Jump::Discrete
            };
            self.jump = self.jump.max(jump);
        }
        if let Value::Real(value) = signal.value
            && input.bounds.are_broken_by(value)
            && !input.has_broken_bounds
        {
            input.has_broken_bounds = true;
            self.warnings.push(format!(
                "`{}` is given {}, which is outside its declared min and max; only what is extrapolated is kept inside",
                input.name, signal.value
            ));
        }
        if self.takes_slopes && is_continuous && signal.slope != 0.0 {
            input.has_slope = true;
        }
        let until = signal.promise_after(time);
        input.reach = self.scale.seconds(until.min(self.stop) - time).max(0.0);
        input.signal = signal;
        input.since = time;
        is_jump
    }

    /// Whether a discrete input has another value at `time` than the FMU holds.
    pub(super) fn has_discrete_change(&self, time: Time) -> bool {
        self.list.iter().any(|input| {
            input.kind != Kind::Continuous
                && input.held != Some(input.value_at(self.scale, time, 0.0))
        })
    }

    /// Overwrites the `values` of those `variables` that are unlinked inputs, under any of their names, with
    /// what they were last set to. The FMU itself gets a new value only with its next step.
    pub(super) fn show_unlinked(
        &self,
        description: &ModelDescription,
        time: Time,
        variables: &[usize],
        values: &mut [Value],
    ) {
        let mut set = HashMap::new();
        for input in &self.list[self.linked().len()..] {
            let value = input.value_at(self.scale, time, 0.0);
            let (base, value) = description.to_base(input.variable, value);
            // A clock reads as the number of its ticks, whatever has triggered them.
            if description.has_clocks() && description.variables[base].type_name() == "Clock" {
                continue;
            }
            let elements = description.variables[base].elements.clone();
            set.extend(elements.zip(value.elements().iter().cloned()));
            set.insert(base, value);
        }
        for (&variable, value) in variables.iter().zip(values) {
            let (base, _) = description.base_of(variable);
            let elements = description.variables[base].elements.clone();
            if elements.clone().any(|element| set.contains_key(&element)) {
                let pairs = elements.zip(value.elements());
                let shown = pairs.map(|(element, old)| set.get(&element).unwrap_or(old).clone());
                *value = Value::Array(shown.collect());
            } else if let Some(of_base) = set.get(&base) {
                // Negating is its own inverse, so this gives the value under the name that was asked for.
                (_, *value) = description.to_base(variable, of_base.clone());
            }
        }
    }

    /// Gives the FMU the values that are due `offset` seconds after `time`.
    #[inline]
    pub(super) fn set_values(
        &mut self,
        instance: &mut Instance<CoSimulation>,
        time: Time,
        offset: f64,
    ) -> Result<()> {
        let Arguments {
            variables, values, ..
        } = &mut self.arguments;
        variables.clear();
        values.clear();
        let mut has_any_changed = false;
        for input in &mut self.list {
            if input.kind == Kind::Fixed {
                continue;
            }
            let value = input.value_at(self.scale, time, offset);
            let has_changed = input.has_slope || input.held.as_ref() != Some(&value);
            has_any_changed |= has_changed;
            if has_changed || !self.has_event_mode {
                variables.push(input.variable);
                values.push(value.clone());
                input.held = Some(value);
            }
        }
        if has_any_changed {
            self.have_been_set = true;
            instance.set(variables, values)?;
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
        let Arguments {
            variables, slopes, ..
        } = &mut self.arguments;
        variables.clear();
        slopes.clear();
        for input in self.list.iter().filter(|input| input.has_slope) {
            variables.push(input.variable);
            slopes.push(input.slope_for(self.scale, time, offset, length));
        }
        if variables.is_empty() {
            return Ok(());
        }
        match instance.set_input_derivatives(variables, 1, slopes) {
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
