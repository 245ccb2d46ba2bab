//! The inputs that no link or table drives, which a stepped run may set.

use std::collections::HashSet;

use devdess::{Port, Rollback, Value, ValueType};
use fmi_bridge::{Fmu, Variable};

use crate::plan::{FmuModel, ModelKind, System};
use crate::units::{Declared, Named, Quantity};
use crate::variables::{can_be_driven, is_fixed_parameter};
use crate::{Error, Result, State};

#[derive(Default)]
pub(super) struct FreeInputs {
    /// For each model that is an FMU, the variables that become ports after its linked ones. They
    /// are in ascending order.
    extra_ports: Vec<Vec<usize>>,
}

/// An input that has been found by its name.
pub(super) struct FreeInput {
    pub(super) model: usize,
    /// Its port, or one for each element of an array.
    pub(super) ports: Vec<usize>,
    declaration: Declaration,
}

/// What says which values an input takes.
enum Declaration {
    Variable { fmu: Fmu, index: usize },
    Port(Port),
}

impl FreeInputs {
    pub(super) fn of(system: &System) -> Self {
        Self::of_fmus(system, |_| true)
    }

    /// For a whole run that is saved or resumed. It sets no input itself, but has the ports of a stepped
    /// run, so that either can restore a state of the other.
    ///
    /// An FMU that cannot save its state has no need of that. It is better off without those ports,
    /// since it must not step ahead of an input that may come.
    pub(super) fn of_whole_run(system: &System, resumed: Option<&State>) -> Self {
        let replays_inputs = resumed.is_some_and(|state| !state.journal().is_empty());
        Self::of_fmus(system, |fmu| replays_inputs || can_save_state(fmu))
    }

    fn of_fmus(system: &System, is_included: impl Fn(&FmuModel) -> bool) -> Self {
        let extra_ports = system.models.list.iter().map(|model| match &model.kind {
            ModelKind::Fmu(fmu) if is_included(fmu) => unlinked_variables(fmu),
            _ => Vec::new(),
        });
        Self {
            extra_ports: extra_ports.collect(),
        }
    }

    pub(super) fn extra_ports_of(&self, model: usize) -> &[usize] {
        &self.extra_ports[model]
    }

    pub(super) fn find(&self, system: &System, name: &str) -> Result<FreeInput> {
        let (model, variable) = system.models.locate(name).map_err(Error::bad_input)?;
        let planned = &system.models.list[model];
        let found = match &planned.kind {
            ModelKind::Fmu(fmu) => self.find_in_fmu(model, &planned.name, fmu, variable),
            _ => find_port(system, model, variable),
        };
        found.map_err(|cause| Error::bad_input(cause).in_model(&planned.name))
    }

    fn find_in_fmu(
        &self,
        model: usize,
        model_name: &str,
        fmu: &FmuModel,
        name: &str,
    ) -> std::result::Result<FreeInput, String> {
        let index = fmu.find(model_name, name, "input", can_be_driven)?;
        let description = fmu.setup.fmu.description();
        let (base, _) = description.base_of(index);
        let variable = &description.variables[base];
        if is_fixed_parameter(variable) {
            return Err(format!(
                "`{name}` of `{model_name}` is fixed during the run; give it a start value"
            ));
        }
        if !can_be_driven(variable) {
            return Err(format!(
                "`{name}` of `{model_name}` is not an input; its causality is {}",
                variable.causality
            ));
        }
        let parts = if variable.elements.is_empty() {
            base..base + 1
        } else {
            variable.elements.clone()
        };
        let mut ports = Vec::new();
        for part in parts {
            let place = self.extra_ports[model].binary_search(&part);
            let place = place.map_err(|_| already_driven(model_name, name))?;
            ports.push(fmu.setup.inputs.len() + place);
        }
        let fmu = fmu.setup.fmu.clone();
        Ok(FreeInput {
            model,
            ports,
            declaration: Declaration::Variable { fmu, index },
        })
    }
}

fn can_save_state(fmu: &FmuModel) -> bool {
    let description = fmu.setup.fmu.description();
    let interface = if fmu.is_co_simulation {
        &description.co_simulation
    } else {
        &description.model_exchange
    };
    let is_offered = interface.as_ref().is_some_and(|offer| offer.can_save_state);
    is_offered && fmu.setup.rollback != Rollback::Never
}

/// The inputs and tunable parameters without a source. An array of inputs counts by its elements,
/// and of several names for one variable only the base does.
fn unlinked_variables(fmu: &FmuModel) -> Vec<usize> {
    let description = fmu.setup.fmu.description();
    let base_of = |index: usize| description.base_of(index).0;
    let linked: HashSet<_> = fmu.setup.inputs.iter().copied().map(base_of).collect();
    let mut unlinked = Vec::new();
    for (index, variable) in description.variables.iter().enumerate() {
        let is_one_port = variable.elements.is_empty() && !variable.dimensions.contains(&0);
        let is_base = base_of(index) == index;
        if can_be_driven(variable) && is_one_port && is_base && !linked.contains(&index) {
            unlinked.push(index);
        }
    }
    unlinked
}

/// An input of a model that is no FMU. All of those are ports anyway.
fn find_port(system: &System, model: usize, name: &str) -> std::result::Result<FreeInput, String> {
    let planned = &system.models.list[model];
    let inputs = planned.ports().inputs;
    let Some(port) = inputs.iter().position(|port| port.name == name) else {
        let hint = crate::names::hint(name, inputs.iter().map(|port| port.name.as_str()));
        return Err(format!("`{}` has no input `{name}`{hint}", planned.name));
    };
    if system.couplings.iter().any(|link| link.to == (model, port)) {
        return Err(already_driven(&planned.name, name));
    }
    Ok(FreeInput {
        model,
        ports: vec![port],
        declaration: Declaration::Port(inputs[port].clone()),
    })
}

fn already_driven(model: &str, name: &str) -> String {
    format!("`{name}` of `{model}` is driven by a link or an input file, so it cannot be set")
}

impl FreeInput {
    /// `value` as the ports take it. The error says why it does not fit.
    pub(super) fn convert(&self, value: &Value) -> std::result::Result<Value, String> {
        if let Value::String(text) = value
            && let Some(numbers) = self.numbers_in(text)?
        {
            return self.convert(&numbers);
        }
        let is_undefined = |value: &Value| value.as_f64().is_some_and(|number| !number.is_finite());
        if value.elements().iter().any(is_undefined) {
            return Err(format!("expected a finite number, found {value}"));
        }
        match &self.declaration {
            Declaration::Port(port) => convert_scalar(port.value_type, value),
            Declaration::Variable { fmu, index } => {
                let description = fmu.description();
                let value = convert_for_variable(&description.variables[*index], value)?;
                Ok(description.to_base(*index, value).1)
            }
        }
    }

    /// The value in the unit of this input, if that is a Real and `text` is such as `20 degC`.
    #[cold]
    fn numbers_in(&self, text: &str) -> std::result::Result<Option<Value>, String> {
        let (ValueType::Real, Some(quantity)) =
            (self.declaration.value_type(), Quantity::parse(text))
        else {
            return Ok(None);
        };
        let converted = quantity.convert(None, self.declaration.unit().as_ref())?;
        // A call of `set` has nobody to warn.
        if let Some(doubt) = converted.doubt {
            return Err(format!("the conversion is not certain: {doubt}"));
        }
        let words = converted.numbers.split_whitespace();
        let numbers: Vec<_> = words.flat_map(str::parse).map(Value::Real).collect();
        Ok(Some(match numbers.as_slice() {
            [only] => only.clone(),
            _ => Value::Array(numbers.into()),
        }))
    }
}

impl Declaration {
    fn value_type(&self) -> ValueType {
        match self {
            Self::Variable { fmu, index } => fmu.description().variables[*index].value_type,
            Self::Port(port) => port.value_type,
        }
    }

    fn unit(&self) -> Option<Declared> {
        match self {
            Self::Variable { fmu, index } => Declared::of_variable(fmu, *index),
            Self::Port(port) => {
                let unit = Named::in_fmu(port.unit.as_deref()?, None);
                Some(Declared::new(unit, None, false))
            }
        }
    }
}

fn convert_scalar(value_type: ValueType, value: &Value) -> std::result::Result<Value, String> {
    match (value_type, value) {
        (ValueType::Real, Value::Real(_))
        | (ValueType::String, Value::String(_))
        | (ValueType::Binary, Value::Binary(_)) => Ok(value.clone()),
        (ValueType::String | ValueType::Binary, _) | (_, Value::String(_) | Value::Binary(_)) => {
            Err(wrong_type(value_type, value))
        }
        // Through its text, a whole number becomes a Real, 2.0 an Integer and 1 a Boolean.
        _ => value_type.parse(&value.to_string()),
    }
}

fn convert_for_variable(variable: &Variable, value: &Value) -> std::result::Result<Value, String> {
    if variable.dimensions.is_empty() {
        return convert_element(variable, value);
    }
    let expected: usize = variable.dimensions.iter().product();
    let found = value.elements().len();
    if found != expected {
        return Err(format!("expected {expected} elements, found {found}"));
    }
    if matches!(variable.value_type, ValueType::String | ValueType::Binary) {
        let elements = value.elements().iter();
        let converted = elements.map(|element| convert_scalar(variable.value_type, element));
        return converted
            .collect::<std::result::Result<_, _>>()
            .map(Value::Array);
    }
    variable.parse(&value.to_string())
}

fn convert_element(variable: &Variable, value: &Value) -> std::result::Result<Value, String> {
    match (variable.value_type, value) {
        // Only the variable knows the names of its items, and the range of its integers.
        (ValueType::Enumeration, _) | (ValueType::Integer, Value::Integer(_) | Value::Real(_)) => {
            variable.parse(&value.to_string())
        }
        (value_type, _) => convert_scalar(value_type, value),
    }
}

fn wrong_type(value_type: ValueType, value: &Value) -> String {
    format!("expected a value of the type {value_type}, found `{value}`")
}
