//! Checks the start values of an FMU against its description, and gives each its declared type.

use std::collections::HashSet;
use std::mem;

use devdess::{Value, ValueType};
use fmi_bridge::{Causality, ModelDescription, Variability, Variable};

use super::FmuModel;
use crate::plan::quantities::{Quantities, has_quantity};
use crate::settings::Data;
use crate::units::Declared;
use crate::{Result, Setting};

impl FmuModel {
    /// Fills `structure` and the start values of `setup`. `model` is its name.
    pub(super) fn resolve_start_values(
        &mut self,
        model: &str,
        quantities: &mut Quantities<'_>,
    ) -> Result<()> {
        let mut written = mem::take(&mut self.start_values);
        drop_replaced_names(&mut written);
        let (structural, others): (Vec<_>, Vec<_>) = written
            .iter_mut()
            .partition(|(name, _)| self.is_structural(name));

        // Structural parameters set the sizes of arrays, which the other values must then fit.
        if let Some((_, first)) = structural.first() {
            let origin = first.origin.clone();
            self.structure = self.checked_values(model, structural, quantities)?;
            let resized = self.setup.fmu.with_structure(&self.structure);
            self.setup.fmu = resized.map_err(|cause| origin.error(cause))?;
        }
        self.setup.start_values = self.checked_values(model, others, quantities)?;
        self.start_values = written;
        Ok(())
    }

    /// Converts a start value that has a unit to that of the variable with this index.
    pub(in crate::plan) fn convert_start_value(
        &self,
        index: usize,
        setting: &mut Setting,
        quantities: &mut Quantities<'_>,
    ) -> std::result::Result<(), String> {
        let variable = self.variable(index);
        let unit = Declared::of_variable(&self.setup.fmu, index);
        quantities.convert(setting, &variable.name, variable.value_type, unit.as_ref())
    }

    fn is_structural(&self, name: &str) -> bool {
        let index = self.description().find(name);
        index.is_some_and(|index| self.variable(index).causality == Causality::StructuralParameter)
    }

    /// The variables to set and their values, in the order in which they were written.
    fn checked_values(
        &self,
        model: &str,
        written: Vec<&mut (String, Setting)>,
        quantities: &mut Quantities<'_>,
    ) -> Result<Vec<(usize, Value)>> {
        let mut values = Vec::with_capacity(written.len());
        for (name, setting) in written {
            let named = self
                .find(model, name, "variable", Variable::takes_start_value)
                .map_err(|cause| setting.origin.error(cause))?;
            let value = self
                .converted_value(named, setting, quantities)
                .map_err(|cause| {
                    let message = format!("the start value of `{name}` in `{model}`: {cause}");
                    setting.origin.error(message)
                })?;
            values.push(value);
        }
        drop_replaced_variables(&mut values, self.description());
        Ok(values)
    }

    /// Like [`base_value`], for a setting that may have a unit.
    fn converted_value(
        &self,
        named: usize,
        setting: &mut Setting,
        quantities: &mut Quantities<'_>,
    ) -> std::result::Result<(usize, Value), String> {
        // Most values are plain numbers, for which no unit need be looked up.
        if !has_quantity(setting) {
            return base_value(self.description(), named, setting);
        }
        let written = setting.to_string();
        self.convert_start_value(named, setting, quantities)?;
        base_value(self.description(), named, setting).map_err(|cause| {
            // The cause quotes the converted numbers, which the user has not written.
            if has_quantity(setting) {
                cause
            } else {
                format!("{cause}; it was converted from {written}")
            }
        })
    }
}

/// Keeps only the last value for each name. An earlier one is not checked, since it need not fit:
/// an array may have been given another size.
fn drop_replaced_names(values: &mut Vec<(String, Setting)>) {
    let mut set_later = HashSet::new();
    values.reverse();
    values.retain(|(name, _)| set_later.insert(name.clone()));
    values.reverse();
}

/// Keeps only the last value for each variable, which may have been set under several aliases. The
/// value of a whole array also replaces earlier values for its elements.
fn drop_replaced_variables(values: &mut Vec<(usize, Value)>, description: &ModelDescription) {
    let mut set_later = HashSet::new();
    values.reverse();
    values.retain(|&(variable, _)| {
        let is_last = set_later.insert(variable);
        set_later.extend(description.variables[variable].elements.clone());
        is_last
    });
    values.reverse();
}

/// The base of the alias `named`, and the value that it must get for `named` to be `setting`.
fn base_value(
    description: &ModelDescription,
    named: usize,
    setting: &Setting,
) -> std::result::Result<(usize, Value), String> {
    let variable = &description.variables[named];
    // Of the aliases of one variable, only the base need be declared with a start value.
    let (base, _) = description.base_of(named);
    if !description.variables[base].takes_start_value() {
        let cause = if variable.variability == Variability::Constant {
            "it is a constant"
        } else {
            "the model computes it; set the parameters that it comes from"
        };
        return Err(cause.to_owned());
    }
    let value = typed_value(variable, setting)?;
    check_bounds(variable, &value)?;
    // The base may have other bounds, and the other sign.
    let (_, value) = description.to_base(named, value);
    check_bounds(&description.variables[base], &value)?;
    Ok((base, value))
}

fn typed_value(variable: &Variable, setting: &Setting) -> std::result::Result<Value, String> {
    let takes_text = matches!(
        variable.value_type,
        ValueType::String | ValueType::Enumeration | ValueType::Binary
    );
    let takes_number = variable.value_type != ValueType::String;
    match &setting.data {
        Data::Word(text) => variable.parse(text),
        Data::Value(Value::String(text)) if takes_text => variable.parse(text),
        // By way of its text, a number gets the same checks as one from the command line.
        Data::Value(value @ (Value::Real(_) | Value::Integer(_) | Value::Boolean(_)))
            if takes_number =>
        {
            variable.parse(&value.to_string())
        }
        Data::List(_) if !variable.dimensions.is_empty() => array_value(variable, setting),
        _ => Err(format!(
            "expected a value of the type {}, found {setting}",
            variable.type_name()
        )),
    }
}

/// The value of an array from a list, or from a list of its rows.
fn array_value(variable: &Variable, list: &Setting) -> std::result::Result<Value, String> {
    let mut words = Vec::new();
    add_elements(list, &mut words);
    let expected: usize = variable.dimensions.iter().product();
    if words.len() != expected {
        return Err(format!(
            "expected {expected} elements, found {}",
            words.len()
        ));
    }
    // A matrix from a program may be the wrong way round. A file may break its lines where it likes.
    let is_nested = list
        .items()
        .iter()
        .any(|item| matches!(item.data, Data::List(_)));
    if is_nested && list.origin.file().is_none() && !has_shape(list, &variable.dimensions) {
        return Err(format!("expected the shape {:?}", variable.dimensions));
    }
    if variable.value_type == ValueType::String {
        // A text may have spaces in it, at which `parse` would split it.
        let texts = words.iter().map(|word| word.as_str().into());
        return Ok(Value::Array(texts.collect()));
    }
    variable.parse(&words.join(" "))
}

fn has_shape(setting: &Setting, dimensions: &[usize]) -> bool {
    match (&setting.data, dimensions) {
        (Data::List(items), [size, inner @ ..]) => {
            items.len() == *size && items.iter().all(|item| has_shape(item, inner))
        }
        (Data::List(_), []) => false,
        (_, dimensions) => dimensions.is_empty(),
    }
}

/// Adds the text of each element of nested lists to `words`.
fn add_elements(setting: &Setting, words: &mut Vec<String>) {
    match &setting.data {
        Data::List(items) => {
            for item in items {
                add_elements(item, words);
            }
        }
        Data::Value(value) => words.push(value.to_string()),
        Data::Word(word) => words.push(word.clone()),
        Data::Path(_) | Data::Table(_) => words.push(setting.to_string()),
    }
}

const BELOW_MINIMUM: &str = "is below its minimum of";
const ABOVE_MAXIMUM: &str = "is above its maximum of";

/// Whether a start value has been refused for its size alone.
pub(crate) fn is_out_of_bounds(error: &crate::Error) -> bool {
    let message = error.to_string();
    message.contains(BELOW_MINIMUM) || message.contains(ABOVE_MAXIMUM)
}

fn check_bounds(variable: &Variable, value: &Value) -> std::result::Result<(), String> {
    let unit = match &variable.unit {
        Some(unit) if &**unit != "1" => unit,
        _ => "",
    };
    let with_unit = |bound: f64| {
        format!("{} {unit}", Value::Real(bound))
            .trim_end()
            .to_owned()
    };
    for element in value.elements() {
        let Some(number) = element.as_f64() else {
            continue;
        };
        if let Some(min) = variable.min
            && number < min
        {
            let min = with_unit(min);
            return Err(format!("{element} {BELOW_MINIMUM} {min}"));
        }
        if let Some(max) = variable.max
            && number > max
        {
            let max = with_unit(max);
            return Err(format!("{element} {ABOVE_MAXIMUM} {max}"));
        }
    }
    Ok(())
}
