//! The contents of `modelDescription.xml`, in one form for every FMI version.

mod fmi2;
mod units;
mod variables;
mod xml;

use std::collections::HashMap;
use std::fmt;
use std::sync::{Arc, OnceLock};

pub use units::Unit;

use crate::{Error, Result, Value, ValueType};

/// The version of the standard that an FMU follows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum FmiVersion {
    /// FMI 2.0.
    #[default]
    V2,
}

impl fmt::Display for FmiVersion {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::V2 => "2.0",
        })
    }
}

/// What an FMU says about itself.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ModelDescription {
    /// The version of the standard.
    pub fmi_version: FmiVersion,
    /// The model's name in the tool that it came from.
    pub model_name: String,
    /// The author's words on the model.
    pub description: String,
    /// The tool that exported it.
    pub generation_tool: String,
    /// The model-exchange interface, if offered.
    pub model_exchange: Option<Interface>,
    /// The co-simulation interface, if offered.
    pub co_simulation: Option<Interface>,
    /// The experiment that the author suggests.
    pub default_experiment: DefaultExperiment,
    /// Every variable, in the order of the file.
    pub variables: Vec<Variable>,
    /// The continuous states, in the order of the state vector.
    pub states: Vec<State>,
    /// The number of event indicators.
    pub event_indicator_count: usize,
    /// The units that are defined in terms of SI base units, by name.
    pub units: HashMap<String, Unit>,
    /// Faults of the file that were worked around.
    pub warnings: Vec<String>,
    pub(crate) token: String,
    by_name: OnceLock<HashMap<String, usize>>,
}

impl ModelDescription {
    /// Reads the bytes of a `modelDescription.xml`.
    pub(crate) fn parse(bytes: &[u8]) -> Result<Self> {
        let text = xml::decode(bytes);
        let document = xml::parse(&text)?;
        let root = xml::Element::new(document.root_element());
        if root.name() != "fmiModelDescription" {
            return Err(root.error(format!("expected <fmiModelDescription>, found <{}>", root.name())));
        }
        let version = root.required("fmiVersion")?.trim();
        let mut warnings = xml::Warnings::default();
        let mut description = match version.split('.').next() {
            Some("2") => fmi2::read(root, &mut warnings)?,
            _ => return Err(root.error(format!("FMI version {version} is not supported; 2.0 is"))),
        };
        if description.model_exchange.is_none() && description.co_simulation.is_none() {
            return Err(Error::bad_file("it declares neither <ModelExchange> nor <CoSimulation>"));
        }
        description.warnings = warnings.into_lines();
        Ok(description)
    }

    /// The index of the variable with this name.
    pub fn find(&self, name: &str) -> Option<usize> {
        let index = || {
            let names = self.variables.iter().enumerate().rev();
            names.map(|(index, variable)| (variable.name.clone(), index)).collect()
        };
        self.by_name.get_or_init(index).get(name).copied()
    }

    /// The indices of the variables with this causality.
    pub fn with_causality(&self, causality: Causality) -> impl Iterator<Item = usize> + '_ {
        (0..self.variables.len()).filter(move |&index| self.variables[index].causality == causality)
    }
}

/// What an FMU can do through model exchange or through co-simulation.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Interface {
    /// The name of the binary.
    pub model_identifier: String,
    /// The exporting tool must be installed to run it.
    pub needs_execution_tool: bool,
    /// Its state can be saved and restored.
    pub can_save_state: bool,
    /// A saved state can be turned into bytes.
    pub can_serialize_state: bool,
    /// It computes directional derivatives.
    pub provides_directional_derivatives: bool,
    /// Model exchange: it must be told of each finished integrator step.
    pub needs_completed_integrator_step: bool,
    /// Co-simulation: its steps may differ in length.
    pub can_vary_step_size: bool,
    /// Co-simulation: it takes the derivatives of its inputs.
    pub can_interpolate_inputs: bool,
    /// Co-simulation: the highest derivative that it gives of its outputs.
    pub max_output_derivative_order: u32,
}

/// The experiment that an FMU's author suggests.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct DefaultExperiment {
    /// In seconds.
    pub start_time: Option<f64>,
    /// In seconds.
    pub stop_time: Option<f64>,
    /// The relative tolerance.
    pub tolerance: Option<f64>,
    /// The communication step, in seconds.
    pub step_size: Option<f64>,
}

/// One variable of a model.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Variable {
    /// The name, which is any text.
    pub name: String,
    /// The author's words on it.
    pub description: String,
    /// The handle by which the binary knows it. Aliases share one.
    pub value_reference: u32,
    /// Its type.
    pub value_type: ValueType,
    /// Its role.
    pub causality: Causality,
    /// When it may change.
    pub variability: Variability,
    /// Where its first value comes from. Inputs and time have no such attribute.
    pub initial: Option<Initial>,
    /// The start value.
    pub start: Option<Value>,
    /// The name of its unit.
    pub unit: Option<Arc<str>>,
    /// It is a difference, such as one of temperatures, so a unit's offset does not apply.
    pub is_relative: bool,
    /// Its typical size, which is positive.
    pub nominal: Option<f64>,
    /// The least allowed value.
    pub min: Option<f64>,
    /// The greatest allowed value.
    pub max: Option<f64>,
    /// The names and numbers of an enumeration's items.
    pub items: Option<Arc<[(String, i64)]>>,
    /// For an output or a derivative, what it is computed from.
    pub dependencies: Dependencies,
}

impl Variable {
    /// Whether the user may give it a value before the simulation starts.
    pub fn takes_start_value(&self) -> bool {
        self.causality == Causality::Input
            || (self.variability != Variability::Constant
                && matches!(self.initial, Some(Initial::Exact | Initial::Approx)))
    }

    /// Whether it is a number that can change between events.
    pub fn is_continuous(&self) -> bool {
        self.variability == Variability::Continuous
    }

    /// Reads a value for this variable. An enumeration takes an item's name or its number.
    pub fn parse(&self, text: &str) -> std::result::Result<Value, String> {
        let Some(items) = &self.items else { return self.value_type.parse(text) };
        let number = self.value_type.parse(text).ok();
        let item = items.iter().find(|item| item.0 == text.trim() || number == Some(Value::Integer(item.1)));
        item.map(|item| Value::Integer(item.1)).ok_or_else(|| {
            let items: Vec<_> = items.iter().map(|(name, number)| format!("{name} ({number})")).collect();
            format!("expected one of {}, found `{text}`", items.join(", "))
        })
    }
}

/// One entry of the state vector.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct State {
    /// The variable that holds it, unless the FMU hides that.
    pub variable: Option<usize>,
    /// The variable that holds its derivative, unless the FMU hides that.
    pub derivative: Option<usize>,
}

/// What a value is computed from, time and parameters aside.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Dependencies {
    /// The FMU does not say, so it may be any state or input.
    #[default]
    All,
    /// These variables and no other. The list may be empty.
    Only(Vec<usize>),
}

/// Declares an enumeration whose items have a spelling in the XML file.
macro_rules! keywords {
    ($(#[$doc:meta])* $name:ident { $($(#[$item_doc:meta])* $item:ident = $word:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum $name { $($(#[$item_doc])* $item,)* }

        impl $name {
            fn from_keyword(word: &str) -> Option<Self> {
                match word { $($word => Some(Self::$item),)* _ => None }
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.pad(match self { $(Self::$item => $word,)* })
            }
        }
    };
}

keywords! {
    /// The role of a variable.
    Causality {
        /// A value that the user may choose.
        Parameter = "parameter",
        /// A value computed from parameters.
        CalculatedParameter = "calculatedParameter",
        /// A value from outside.
        Input = "input",
        /// A result meant for other models.
        Output = "output",
        /// Any other result.
        Local = "local",
        /// Time.
        Independent = "independent",
    }
}

keywords! {
    /// When a variable may change.
    Variability {
        /// Never.
        Constant = "constant",
        /// Until initialization ends.
        Fixed = "fixed",
        /// When the user changes a tunable parameter.
        Tunable = "tunable",
        /// At events.
        Discrete = "discrete",
        /// At any time.
        Continuous = "continuous",
    }
}

keywords! {
    /// Where the first value of a variable comes from.
    Initial {
        /// It is the start value.
        Exact = "exact",
        /// It is found by iteration from the start value.
        Approx = "approx",
        /// It is computed from other variables.
        Calculated = "calculated",
    }
}
