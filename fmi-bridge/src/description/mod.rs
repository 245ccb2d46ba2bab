//! The contents of `modelDescription.xml`, in one form for every FMI version.

mod aliases;
mod arrays;
mod clock;
mod declaration;
mod fmi1;
mod fmi2;
mod fmi3;
mod header;
mod selective;
mod units;
mod variable;
mod xml;

use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;
use std::sync::OnceLock;

pub(crate) use clock::{Clock, Interval};
pub use selective::{Indicator, Selective};
pub use units::Unit;
pub use variable::{Causality, Dependencies, Initial, Variability, Variable};

use crate::{Error, Result, Value};

/// The version of the standard that an FMU follows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum FmiVersion {
    /// FMI 1.0.
    V1,
    /// FMI 2.0.
    #[default]
    V2,
    /// FMI 3.0.
    V3,
}

impl fmt::Display for FmiVersion {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::V1 => "1.0",
            Self::V2 => "2.0",
            Self::V3 => "3.0",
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
    /// It offers scheduled execution, which this crate cannot run.
    pub has_scheduled_execution: bool,
    /// The experiment that the author suggests.
    pub default_experiment: DefaultExperiment,
    /// Every variable in the order of the file, and then the elements of arrays and the aliases of FMI 3.
    pub variables: Vec<Variable>,
    /// The continuous states, in the order of the state vector.
    pub states: Vec<State>,
    /// The number of event indicators.
    pub event_indicator_count: usize,
    /// The annotation of an FMU that computes only what it is asked for.
    pub selective: Option<Selective>,
    /// The units that are defined in terms of SI base units, by name.
    pub units: HashMap<String, Unit>,
    /// Faults of the file that were worked around.
    pub warnings: Vec<String>,
    display_units: HashMap<units::DisplayUnitName, Unit>,
    /// By its annotation, instances cannot affect each other through the binary's global variables.
    pub(crate) has_no_global_state: bool,
    /// The GUID or the instantiation token, by which the binary checks that the description is its own.
    #[doc(hidden)]
    pub token: String,
    pub(crate) clocks: Vec<Clock>,
    /// The values that structural parameters have been given.
    pub(crate) structure: Vec<(usize, Value)>,
    by_name: OnceLock<HashMap<String, usize>>,
}

impl ModelDescription {
    /// Reads the bytes of a `modelDescription.xml`.
    pub(crate) fn parse(bytes: &[u8], structure: &[(usize, Value)]) -> Result<Self> {
        let text = xml::decode(bytes);
        let document = xml::parse(&text)?;
        let root = xml::Element::new(document.root_element());
        if root.name() != "fmiModelDescription" {
            return Err(root.error(format!(
                "expected <fmiModelDescription>, found <{}>",
                root.name()
            )));
        }
        let version = root.required("fmiVersion")?.trim();
        let mut warnings = xml::Warnings::default();
        let mut description = match version.split('.').next() {
            Some("1") => fmi1::read(root, &mut warnings)?,
            Some("2") => fmi2::read(root, &mut warnings)?,
            Some("3") => fmi3::read(root, structure, &mut warnings)?,
            _ => {
                return Err(root.error(format!(
                    "FMI version {version} is not supported; 1.0, 2.0 and 3.0 are"
                )));
            }
        };
        if description.model_exchange.is_none()
            && description.co_simulation.is_none()
            && !description.has_scheduled_execution
        {
            return Err(Error::bad_file(
                "it declares neither <ModelExchange> nor <CoSimulation>",
            ));
        }
        description.warnings = warnings.into_lines();
        Ok(description)
    }

    /// The index of the variable with this name.
    pub fn find(&self, name: &str) -> Option<usize> {
        let by_name = self.by_name.get_or_init(|| self.indices_by_name());
        if let Some(&found) = by_name.get(name) {
            return Some(found);
        }
        // The alias of an array has no elements of its own.
        let (alias, subscripts) = name.rsplit_once('[')?;
        let alias = &self.variables[*by_name.get(alias)?];
        let array = &self.variables[alias.alias_of?];
        let element = *by_name.get(&format!("{}[{subscripts}", array.name))?;
        array.elements.contains(&element).then_some(element)
    }

    fn indices_by_name(&self) -> HashMap<String, usize> {
        let mut indices = HashMap::with_capacity(self.variables.len());
        for (index, variable) in self.variables.iter().enumerate() {
            // Of variables with the same name, the first counts.
            indices.entry(variable.name.clone()).or_insert(index);
        }
        indices
    }

    /// The indices of the variables with this causality, without the elements of arrays and the aliases
    /// of FMI 3.
    pub fn with_causality(&self, causality: Causality) -> impl Iterator<Item = usize> + '_ {
        (0..self.variables.len()).filter(move |&index| {
            let variable = &self.variables[index];
            let is_added_alias = self.fmi_version == FmiVersion::V3 && variable.alias_of.is_some();
            variable.causality == causality && variable.element_of.is_none() && !is_added_alias
        })
    }

    /// The variable that a name stands for, and whether the name is its negative, as it can be in FMI 1.
    /// Unless the variable with this index is an alias, that is the variable itself.
    pub fn base_of(&self, variable: usize) -> (usize, bool) {
        let Some(base) = self.variables[variable].alias_of else {
            return (variable, false);
        };
        let is_negated = self.variables[variable].is_negated != self.variables[base].is_negated;
        (base, is_negated)
    }

    /// The [base](Self::base_of) of a variable, and the value that it has when the variable has `value`.
    #[doc(hidden)]
    pub fn to_base(&self, variable: usize, value: Value) -> (usize, Value) {
        let (base, is_negated) = self.base_of(variable);
        (base, if is_negated { value.negated() } else { value })
    }

    /// Whether it declares any clock.
    pub fn has_clocks(&self) -> bool {
        !self.clocks.is_empty()
    }

    /// The longest step that ends at every tick of the clocks whose periods are declared, if there is one.
    #[doc(hidden)]
    pub fn common_clock_period(&self) -> Option<f64> {
        clock::common_period(&self.clocks)
    }
}

/// What an FMU can do through model exchange or through co-simulation.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
#[expect(
    clippy::struct_excessive_bools,
    reason = "these are the standard's flags"
)]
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
    /// Co-simulation: it stops at its events.
    pub has_event_mode: bool,
    /// Co-simulation: the step that it takes inside, if that is fixed. Its steps should be multiples of it.
    pub fixed_internal_step_size: Option<f64>,
    /// It leaves its clocked states as they are until `fmi3EvaluateDiscreteStates` is called.
    pub(crate) evaluates_discrete_states: bool,
    /// It declares `canBeInstantiatedOnlyOncePerProcess`.
    pub(crate) allows_one_instance_only: bool,
    /// The names under `SourceFiles`.
    pub(crate) source_files: Arc<[String]>,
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

/// One entry of the state vector.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct State {
    /// The variable that holds it, unless the FMU hides that.
    pub variable: Option<usize>,
    /// The variable that holds its derivative, unless the FMU hides that.
    pub derivative: Option<usize>,
}
