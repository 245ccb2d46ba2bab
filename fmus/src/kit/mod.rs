//! How a model is written: variables, an equation for each computed one, and an event handler.
//!
//! Equations and handlers are closures. They get the [`Values`], by convention as `v`, and read a variable
//! through the handle that [`Model::add`] returned, as in `v[speed]`.

mod values;
mod variable;

use std::ops::{Index, IndexMut};

pub(crate) use values::{Values, Var};
pub(crate) use variable::{Causality, Equation, Type, Variable, variable};

pub(crate) type Handler = Box<dyn Fn(&mut Values)>;
/// Also gets the place of an event indicator among the model's indicators.
pub(crate) type IndicatorHandler = Box<dyn Fn(&mut Values, usize)>;

/// What a model of many like parts adds, to be as fast as generated code. Such a model must not depend on time.
pub(crate) struct Bulk {
    /// The FMU computes only what it is asked for, and says so in its description.
    pub(crate) is_selective: bool,
    /// Computes all derivatives in one loop, with the same results as their equations.
    pub(crate) derivatives: Handler,
    /// Computes all event indicators in the same way.
    pub(crate) indicators: Handler,
    /// Handles the event of one indicator. It may change only the states that the indicator depends on.
    pub(crate) on_indicator: IndicatorHandler,
}

/// An entry of the Jacobian: the partial derivative of `unknown` with respect to `known`.
pub(crate) struct Partial {
    pub(crate) unknown: Var,
    pub(crate) known: Var,
    pub(crate) equation: Equation,
}

/// The model fails with `message` when `margin` is not positive.
pub(crate) struct Assertion {
    pub(crate) margin: Equation,
    pub(crate) message: &'static str,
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
    /// Variables may be read between setting an input and the next step, as Ecos does against the standard.
    pub(crate) is_lenient: bool,
    pub(crate) can_vary_step_size: bool,
    pub(crate) variables: Vec<Variable>,
    /// The first value of [`Values::texts`].
    pub(crate) texts: Vec<String>,
    pub(crate) states: Vec<Var>,
    /// The derivative of each of `states`.
    pub(crate) derivatives: Vec<Var>,
    pub(crate) indicators: Vec<Var>,
    /// The entries of the Jacobian that are not zero.
    pub(crate) partials: Vec<Partial>,
    pub(crate) bulk: Option<Bulk>,
    /// Computes the first values of the variables that have no start value.
    pub(crate) on_start: Option<Handler>,
    pub(crate) on_event: Option<Handler>,
    /// Asks for a step event by being positive at the end of a step.
    pub(crate) step_event: Option<Equation>,
    pub(crate) assertion: Option<Assertion>,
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
            bulk: None,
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

    pub(crate) fn is_selective(&self) -> bool {
        self.bulk.as_ref().is_some_and(|bulk| bulk.is_selective)
    }

    /// The handles of all variables, in order.
    pub(crate) fn all(&self) -> impl Iterator<Item = Var> + use<> {
        (0..self.variables.len()).map(|index| Var { index })
    }

    pub(crate) fn add(&mut self, mut variable: Variable) -> Var {
        // A String with a start value gets a text of its own, which is empty at first.
        if variable.value_type == Type::String && variable.start.is_some() {
            variable.start = Some(self.texts.len() as f64);
            self.texts.push(String::new());
        }
        let index = self.variables.len();
        self.variables.push(variable);
        Var { index }
    }

    pub(crate) fn parameter(&mut self, name: &str, value: f64, unit: &str, about: &str) -> Var {
        self.add(Variable {
            causality: Causality::Parameter,
            ..variable(name, unit, about).start(value)
        })
    }

    /// Makes a variable a state, and adds its derivative.
    pub(crate) fn derivative(
        &mut self,
        state: Var,
        dependencies: &[Var],
        equation: impl Fn(&Values) -> f64 + 'static,
    ) -> Var {
        self[state].is_state = true;
        let name = format!("der({})", self[state].name);
        let derivative = self.add(variable(name, "", "").equals(dependencies, equation));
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

impl Index<Var> for Model {
    type Output = Variable;

    fn index(&self, variable: Var) -> &Variable {
        &self.variables[variable.index]
    }
}

impl IndexMut<Var> for Model {
    fn index_mut(&mut self, variable: Var) -> &mut Variable {
        &mut self.variables[variable.index]
    }
}
