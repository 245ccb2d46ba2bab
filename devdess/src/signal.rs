//! Ports, and what passes through them.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{Time, Value, ValueType};

/// What an event carries: the new course of a variable.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Signal {
    /// The value at the time of the event.
    pub value: Value,
    /// The change per second from then on. It is 0 unless the value is a Real.
    pub slope: f64,
    /// The variable itself jumps. Otherwise it is continuous, and this signal only corrects the receiver's
    /// extrapolation.
    pub is_jump: bool,
    /// The time of the next event on this port, if the sender is sure of it. The receiver then
    /// steps to that time exactly, and follows the slope no further.
    pub until: Option<Time>,
}

impl Signal {
    /// A value that holds from now on.
    #[inline]
    pub fn discrete(value: impl Into<Value>) -> Self {
        Self {
            value: value.into(),
            slope: 0.0,
            is_jump: true,
            until: None,
        }
    }

    /// A point on a continuous curve, and the slope there.
    #[inline]
    pub fn continuous(value: f64, slope: f64) -> Self {
        Self {
            value: Value::Real(value),
            slope,
            is_jump: false,
            until: None,
        }
    }

    /// Says whether the variable jumps.
    #[inline]
    pub fn jump(self, is_jump: bool) -> Self {
        Self { is_jump, ..self }
    }

    /// Promises that the next event on this port comes at `time`, which may be [`Time::NEVER`].
    #[inline]
    pub fn until(self, time: Time) -> Self {
        Self {
            until: Some(time),
            ..self
        }
    }

    /// The value `seconds` after the event.
    #[inline]
    pub fn value_after(&self, seconds: f64) -> Value {
        match self.value {
            Value::Real(value) if self.slope != 0.0 => Value::Real(value + self.slope * seconds),
            ref value => value.clone(),
        }
    }

    /// When its source will send again, for a signal that has come at `time`. A promise that is not later
    /// than `time` is ignored.
    #[inline]
    pub(crate) fn promise_after(&self, time: Time) -> Time {
        self.until
            .filter(|&until| until > time)
            .unwrap_or(Time::NEVER)
    }
}

/// The value of a continuous port at one time, and its change per second.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sample {
    /// The index of the port.
    pub port: usize,
    /// Its value.
    pub value: f64,
    /// Its slope.
    pub slope: f64,
}

/// An input or an output of a model.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Port {
    /// Its name within the model.
    pub name: String,
    /// The type of its values.
    pub value_type: ValueType,
    /// The name of its unit.
    pub unit: Option<Arc<str>>,
    /// It can change between events.
    pub is_continuous: bool,
    /// For an output, the inputs that its value at one instant is computed from; `None` means all.
    pub feedthrough: Option<Vec<usize>>,
    /// The further inputs that its value at the start is computed from; `None` means all.
    pub(crate) initial_feedthrough: Option<Vec<usize>>,
}

impl Port {
    /// A port whose value changes only at events.
    pub fn discrete(name: impl Into<String>, value_type: ValueType) -> Self {
        Self {
            name: name.into(),
            value_type,
            unit: None,
            is_continuous: false,
            feedthrough: None,
            initial_feedthrough: Some(Vec::new()),
        }
    }

    /// A Real port whose value changes all the time.
    pub fn continuous(name: impl Into<String>) -> Self {
        Self {
            is_continuous: true,
            ..Self::discrete(name, ValueType::Real)
        }
    }

    /// Gives it a unit.
    pub fn unit(self, unit: &str) -> Self {
        Self {
            unit: Some(unit.into()),
            ..self
        }
    }

    /// Names the only inputs that this output is computed from at one instant.
    pub fn feedthrough(self, inputs: impl IntoIterator<Item = usize>) -> Self {
        Self {
            feedthrough: Some(inputs.into_iter().collect()),
            ..self
        }
    }
}

/// The ports of a model. Each is known by its index in its list.
#[derive(Clone, Debug, Default)]
pub struct Ports {
    /// The inputs.
    pub inputs: Vec<Port>,
    /// The outputs.
    pub outputs: Vec<Port>,
}

/// The events that a model sends at one instant.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Outputs {
    /// Each with its port.
    pub(crate) events: Vec<(usize, Signal)>,
}

impl Outputs {
    /// Sends `signal` from the output with this index.
    #[inline]
    pub fn send(&mut self, port: usize, signal: Signal) {
        self.events.push((port, signal));
    }

    /// Moves all events of `other` here.
    #[inline]
    pub fn append(&mut self, other: &mut Self) {
        self.events.append(&mut other.events);
    }

    /// The events so far, each with its port.
    pub fn events(&self) -> &[(usize, Signal)] {
        &self.events
    }
}
