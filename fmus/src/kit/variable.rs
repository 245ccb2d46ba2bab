//! The declaration of a variable.

use super::values::{Values, Var};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Type {
    Real,
    Integer,
    Boolean,
    String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Causality {
    Parameter,
    Input,
    Output,
    Local,
}

/// Computes a variable. It may read the time, parameters, inputs, states and discrete variables. It must not read
/// another equation's result, since the equations run in no certain order.
pub(crate) type Equation = Box<dyn Fn(&Values) -> f64>;

pub(crate) struct Variable {
    pub(crate) name: String,
    pub(crate) about: String,
    pub(crate) unit: String,
    pub(crate) value_type: Type,
    pub(crate) causality: Causality,
    pub(crate) is_discrete: bool,
    pub(crate) is_state: bool,
    /// `None` if the model computes the first value.
    pub(crate) start: Option<f64>,
    /// The states and inputs that the variable is computed from.
    pub(crate) dependencies: Vec<Var>,
    pub(crate) equation: Option<Equation>,
    /// The derivative of an output with respect to time.
    pub(crate) slope: Option<Equation>,
}

/// A continuous variable, local unless made an output. It is a state once it is given a derivative.
pub(crate) fn variable(name: impl Into<String>, unit: &str, about: impl Into<String>) -> Variable {
    Variable {
        name: name.into(),
        about: about.into(),
        unit: unit.into(),
        value_type: Type::Real,
        causality: Causality::Local,
        is_discrete: false,
        is_state: false,
        start: None,
        dependencies: Vec::new(),
        equation: None,
        slope: None,
    }
}

impl Variable {
    pub(crate) fn start(self, start: f64) -> Self {
        Self {
            start: Some(start),
            ..self
        }
    }

    pub(crate) fn input(self, start: f64) -> Self {
        Self {
            causality: Causality::Input,
            ..self.start(start)
        }
    }

    pub(crate) fn output(self) -> Self {
        Self {
            causality: Causality::Output,
            ..self
        }
    }

    pub(crate) fn discrete(self, value_type: Type) -> Self {
        Self {
            is_discrete: true,
            value_type,
            ..self
        }
    }

    /// Makes the variable one that `equation` computes.
    pub(crate) fn equals(
        self,
        dependencies: &[Var],
        equation: impl Fn(&Values) -> f64 + 'static,
    ) -> Self {
        Self {
            dependencies: dependencies.to_vec(),
            equation: Some(Box::new(equation)),
            ..self
        }
    }

    /// Gives an output its derivative with respect to time, which co-simulation offers to the host.
    pub(crate) fn with_slope(self, slope: impl Fn(&Values) -> f64 + 'static) -> Self {
        Self {
            slope: Some(Box::new(slope)),
            ..self
        }
    }
}
