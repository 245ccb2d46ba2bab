//! How a model is written: variables, an equation for each computed one, and an event handler.

use std::ops::{Index, IndexMut};

/// A variable. Its number is also its value reference.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Var(pub(crate) usize);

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

/// All that changes during a simulation. Integers and Booleans are kept as numbers.
#[derive(Clone, Debug, Default)]
pub(crate) struct Values {
    pub(crate) time: f64,
    pub(crate) numbers: Vec<f64>,
    /// The number of a String variable is its place in this list.
    pub(crate) texts: Vec<String>,
    pub(crate) next_event_time: Option<f64>,
    pub(crate) states_changed: bool,
    pub(crate) needs_another_update: bool,
    pub(crate) terminate: bool,
}

impl Values {
    pub(crate) fn is_true(&self, variable: Var) -> bool {
        self[variable] != 0.0
    }

    /// Makes a state jump, in an event handler.
    pub(crate) fn reinit(&mut self, state: Var, value: f64) {
        self[state] = value;
        self.states_changed = true;
    }

    /// Whether a multiple of `period` has come; `next` holds which multiple is awaited. Schedules
    /// the one after.
    pub(crate) fn sample(&mut self, next: Var, period: f64) -> bool {
        let periods = self.time / period;
        self[next] = self[next].max((periods - 1e-9).ceil());
        let is_due = periods + 1e-9 >= self[next];
        self[next] += f64::from(is_due);
        self.next_event_time = Some(self[next] * period);
        is_due
    }
}

impl Index<Var> for Values {
    type Output = f64;

    fn index(&self, variable: Var) -> &f64 {
        &self.numbers[variable.0]
    }
}

impl IndexMut<Var> for Values {
    fn index_mut(&mut self, variable: Var) -> &mut f64 {
        &mut self.numbers[variable.0]
    }
}

/// It may read time, parameters, inputs, states and discrete variables, but no other equation's result.
pub(crate) type Equation = Box<dyn Fn(&Values) -> f64>;
pub(crate) type Handler = Box<dyn Fn(&mut Values)>;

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
    pub(crate) nominal: f64,
    /// The states and inputs that it is computed from.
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
        nominal: 1.0,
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
}

pub(crate) type LocalHandler = Box<dyn Fn(&mut Values, usize)>;

/// What a model of many like parts adds, to be as fast as generated code. It must not depend on time.
pub(crate) struct Large {
    /// It computes only what it is asked for, and says so in its description.
    pub(crate) is_selective: bool,
    /// Loops that do what the equations of all derivatives, and of all indicators, do.
    pub(crate) derivatives: Handler,
    pub(crate) indicators: Handler,
    /// Handles the event of one indicator, which changes only the states that it depends on.
    pub(crate) on_indicator: LocalHandler,
}

/// A model and the capabilities of its FMU.
pub(crate) struct Model {
    pub(crate) name: String,
    pub(crate) about: String,
    pub(crate) stop_time: f64,
    /// The default communication step.
    pub(crate) step_size: f64,
    /// The longest step of the Runge-Kutta solver that co-simulation uses.
    pub(crate) internal_step: f64,
    /// A longer communication step is discarded.
    pub(crate) longest_step: f64,
    pub(crate) can_save_state: bool,
    /// It may be read between setting an input and the next step, as Ecos does against the standard.
    pub(crate) is_lenient: bool,
    pub(crate) can_vary_step_size: bool,
    pub(crate) variables: Vec<Variable>,
    pub(crate) texts: Vec<String>,
    pub(crate) states: Vec<Var>,
    pub(crate) derivatives: Vec<Var>,
    pub(crate) indicators: Vec<Var>,
    /// The entries of the Jacobian that are not zero, as unknown, known and value.
    pub(crate) partials: Vec<(Var, Var, Equation)>,
    pub(crate) large: Option<Large>,
    /// Computes the first values of the variables that have no start value.
    pub(crate) on_start: Option<Handler>,
    pub(crate) on_event: Option<Handler>,
    /// Asks for a step event by being positive at the end of a step.
    pub(crate) step_event: Option<Equation>,
    /// The model fails with this message when the equation is not positive.
    pub(crate) assertion: Option<(Equation, String)>,
}

impl Model {
    pub(crate) fn new(name: &str, about: &str, stop_time: f64, step_size: f64) -> Self {
        Self {
            name: name.into(),
            about: about.into(),
            stop_time,
            step_size,
            internal_step: step_size / 10.0,
            longest_step: f64::INFINITY,
            can_save_state: true,
            is_lenient: false,
            can_vary_step_size: true,
            variables: Vec::new(),
            texts: Vec::new(),
            states: Vec::new(),
            derivatives: Vec::new(),
            indicators: Vec::new(),
            partials: Vec::new(),
            large: None,
            on_start: None,
            on_event: None,
            step_event: None,
            assertion: None,
        }
    }

    /// The name as a C identifier.
    pub(crate) fn identifier(&self) -> String {
        self.name
            .replace(|letter: char| !letter.is_ascii_alphanumeric(), "_")
    }

    pub(crate) fn add(&mut self, mut variable: Variable) -> Var {
        if variable.value_type == Type::String {
            variable.start = variable.start.map(|_| self.texts.len() as f64);
            self.texts.extend(variable.start.map(|_| String::new()));
        }
        self.variables.push(variable);
        Var(self.variables.len() - 1)
    }

    pub(crate) fn parameter(&mut self, name: &str, value: f64, unit: &str, about: &str) -> Var {
        self.add(Variable {
            causality: Causality::Parameter,
            ..variable(name, unit, about).start(value)
        })
    }

    pub(crate) fn derivative(
        &mut self,
        state: Var,
        dependencies: &[Var],
        equation: impl Fn(&Values) -> f64 + 'static,
    ) -> Var {
        let declared = &mut self.variables[state.0];
        declared.is_state = true;
        let derivative =
            variable(format!("der({})", declared.name), "", "").equals(dependencies, equation);
        let derivative = self.add(derivative);
        self.states.push(state);
        self.derivatives.push(derivative);
        derivative
    }

    /// Adds an event indicator: an event happens when it changes between positive and not.
    pub(crate) fn indicator(
        &mut self,
        name: &str,
        dependencies: &[Var],
        equation: impl Fn(&Values) -> f64 + 'static,
    ) {
        let indicator =
            self.add(variable(name, "", "Event indicator").equals(dependencies, equation));
        self.indicators.push(indicator);
    }

    pub(crate) fn on_start(&mut self, handler: impl Fn(&mut Values) + 'static) {
        self.on_start = Some(Box::new(handler));
    }

    pub(crate) fn on_event(&mut self, handler: impl Fn(&mut Values) + 'static) {
        self.on_event = Some(Box::new(handler));
    }
}
