//! Reads the description of an FMI 3.0 FMU.

use std::collections::HashMap;

use super::clock::ClockTypes;
use super::header::{self, MAX_COUNT};
use super::variables::{self, DeclaredType};
use super::xml::{Element, Warnings};
use super::{Dependencies, FmiVersion, ModelDescription, State, Variability, Variable};
use crate::value::Storage;
use crate::{Result, Value, ValueType};

/// The most elements in one array of parameters.
const MAX_ELEMENTS: usize = 20_000_000;
/// A longer list of dependencies, once arrays are written out, counts as "all".
const MAX_DEPENDENCIES: usize = 64;

fn type_of(name: &str) -> Option<(ValueType, Storage)> {
    Some(match name {
        "Float32" => (ValueType::Real, Storage::Float32),
        "Float64" => (ValueType::Real, Storage::Float64),
        "Int8" => (ValueType::Integer, Storage::Int8),
        "UInt8" => (ValueType::Integer, Storage::UInt8),
        "Int16" => (ValueType::Integer, Storage::Int16),
        "UInt16" => (ValueType::Integer, Storage::UInt16),
        "Int32" => (ValueType::Integer, Storage::Int32),
        "UInt32" => (ValueType::Integer, Storage::UInt32),
        "Int64" => (ValueType::Integer, Storage::Int64),
        "UInt64" => (ValueType::Integer, Storage::UInt64),
        "Enumeration" => (ValueType::Enumeration, Storage::Int64),
        "Boolean" => (ValueType::Boolean, Storage::Boolean),
        "String" => (ValueType::String, Storage::String),
        "Binary" => (ValueType::Binary, Storage::Binary),
        "Clock" => (ValueType::Integer, Storage::Clock),
        _ => return None,
    })
}

/// `structure` are the values that the user has given to structural parameters.
pub(super) fn read(
    root: Element<'_>,
    structure: &[(usize, Value)],
    warnings: &mut Warnings,
) -> Result<ModelDescription> {
    let mut model = header::read(root, FmiVersion::V3, warnings)?;
    if let Some(interface) = &mut model.model_exchange {
        interface.needs_completed_integrator_step = root
            .children("ModelExchange")
            .any(|element| element.flag("needsCompletedIntegratorStep"));
    }
    model
        .co_simulation
        .iter_mut()
        .for_each(|interface| interface.can_interpolate_inputs = false);

    let (types, mut elements) = (DeclaredType::read_all(root, warnings), Vec::new());
    for (element, value_type) in root
        .list("ModelVariables")
        .filter_map(|element| Some((element, type_of(element.name())?)))
    {
        let role = variables::role(element, warnings);
        model.variables.push(variables::read(
            element, element, value_type, role, &types, warnings,
        )?);
        elements.push(element);
    }
    structure
        .iter()
        .for_each(|(index, value)| model.variables[*index].start = Some(value.clone()));
    model.structure = structure.to_vec();
    let by_reference: HashMap<_, _> = model
        .variables
        .iter()
        .enumerate()
        .map(|(index, variable)| (variable.value_reference, index))
        .collect();
    let find = |text: &str| by_reference.get(&text.trim().parse().ok()?).copied();

    let clock_types = ClockTypes::read(root);
    for (index, &element) in elements.iter().enumerate() {
        model.variables[index].clocks = element
            .optional("clocks", warnings, |list| {
                list.split_whitespace().map(find).collect()
            })
            .unwrap_or_default();
        // A Float that leaves out its variability would be continuous, which a clocked one cannot be.
        if !model.variables[index].clocks.is_empty() && model.variables[index].is_continuous() {
            model.variables[index].variability = Variability::Discrete;
        }
        if model.variables[index].storage == Storage::Clock {
            model
                .clocks
                .push(clock_types.clock(index, element, warnings));
            (model.variables[index].start, model.variables[index].initial) =
                (Some(Value::Integer(0)), None);
        }
        shape(index, element, &mut model.variables, find, warnings)?;
    }
    read_structure(root, &elements, &mut model, find, warnings)?;
    for (index, element) in elements.iter().enumerate() {
        for alias in element.children("Alias") {
            model.variables.push(Variable {
                name: alias.text("name"),
                description: alias.text("description"),
                alias_of: Some(index),
                ..model.variables[index].clone()
            });
        }
    }
    model.selective = super::selective::read(root, &model, find, warnings);
    if model.has_clocks() {
        // The times of the clocks are kept outside the FMU, and so are not in the bytes of its states.
        for interface in [&mut model.model_exchange, &mut model.co_simulation]
            .into_iter()
            .flatten()
        {
            interface.can_serialize_state = false;
        }
        if let Some(element) = root
            .child("CoSimulation")
            .filter(|element| !element.flag("hasEventMode"))
        {
            warnings.add(
                element,
                "its clocks cannot tick in co-simulation, since it lacks hasEventMode",
            );
        }
    }
    Ok(model)
}

/// Gives an array its dimensions and its start value, and appends its elements as variables, unless
/// it is a parameter.
fn shape(
    index: usize,
    element: Element<'_>,
    variables: &mut Vec<Variable>,
    find: impl Fn(&str) -> Option<usize>,
    warnings: &mut Warnings,
) -> Result<()> {
    let size = |dimension: Element<'_>| {
        let linked = || {
            variables[find(dimension.attribute("valueReference")?)?]
                .start
                .as_ref()?
                .as_whole()?
                .try_into()
                .ok()
        };
        dimension
            .attribute("start")
            .map_or_else(linked, |text| text.trim().parse().ok())
    };
    let problem =
        |cause: String| element.error(format!("the array `{}` {cause}", element.text("name")));
    let dimensions: Vec<usize> = element
        .children("Dimension")
        .map(size)
        .collect::<Option<_>>()
        .ok_or_else(|| problem("has a dimension without a size".into()))?;
    if dimensions.is_empty() {
        return Ok(());
    }
    let (first, array) = (variables.len(), &mut variables[index]);
    let has_elements = matches!(
        array.variability,
        Variability::Continuous | Variability::Discrete
    );
    let limit = if has_elements {
        MAX_COUNT.saturating_sub(first)
    } else {
        MAX_ELEMENTS
    };
    let count = dimensions
        .iter()
        .try_fold(1usize, |product, &size| product.checked_mul(size))
        .filter(|&count| count <= limit);
    let count = count.ok_or_else(|| {
        problem(format!(
            "has more than {limit} elements, which is the limit"
        ))
    })?;
    array.dimensions = dimensions;
    let texts = element
        .attribute("start")
        .into_iter()
        .flat_map(str::split_whitespace)
        .chain(
            element
                .children("Start")
                .filter_map(|start| start.attribute("value")),
        );
    let starts = texts
        .map(|text| array.value_type.parse(text))
        .collect::<std::result::Result<Vec<_>, _>>();
    array.start = match starts
        .map_err(|cause| {
            warnings.add(
                element,
                format_args!("ignored the start of `{}`: {cause}", array.name),
            )
        })
        .as_deref()
    {
        Ok(all) if all.len() == count => Some(Value::Array(all.into())),
        // One value stands for all. The FMU knows that itself, so a parameter is not written out.
        Ok([one]) if has_elements => Some(Value::Array(vec![one.clone(); count].into())),
        _ => None,
    };
    if has_elements {
        array.elements = first..first + count;
        let array = array.clone();
        variables.extend((0..count).map(|offset| array_element(&array, index, offset)));
    }
    Ok(())
}

fn array_element(array: &Variable, index: usize, offset: usize) -> Variable {
    let (mut rest, mut subscripts) = (offset, Vec::new());
    for size in array.dimensions.iter().rev() {
        subscripts.insert(0, (rest % size + 1).to_string());
        rest /= size;
    }
    Variable {
        name: format!("{}[{}]", array.name, subscripts.join(",")),
        start: array
            .start
            .as_ref()
            .map(|start| start.elements()[offset].clone()),
        element_of: Some((index, offset)),
        dimensions: Vec::new(),
        elements: 0..0,
        description: String::new(),
        ..array.clone()
    }
}

fn read_structure(
    root: Element<'_>,
    elements: &[Element<'_>],
    model: &mut ModelDescription,
    find: impl Fn(&str) -> Option<usize> + Copy,
    warnings: &mut Warnings,
) -> Result<()> {
    let scalars = |variables: &[Variable], index: usize| {
        if variables[index].dimensions.is_empty() {
            index..index + 1
        } else {
            variables[index].elements.clone()
        }
    };
    model.event_indicator_count = 0;
    let kinds = [
        "Output",
        "ContinuousStateDerivative",
        "EventIndicator",
        "InitialUnknown",
    ];
    for unknown in root
        .list("ModelStructure")
        .filter(|unknown| kinds.contains(&unknown.name()))
    {
        let Some(index) = unknown.optional("valueReference", warnings, find) else {
            continue;
        };
        let own = scalars(&model.variables, index);
        if let Dependencies::Only(list) = variables::dependencies(unknown, find, warnings) {
            let most = if own.len() > 1 {
                MAX_DEPENDENCIES
            } else {
                list.len() + MAX_DEPENDENCIES
            };
            let list: Vec<_> = list
                .iter()
                .flat_map(|&known| scalars(&model.variables, known))
                .take(most + 1)
                .collect();
            if list.len() <= most {
                for scalar in own.clone().chain([index]) {
                    let variable = &mut model.variables[scalar];
                    if unknown.name() == "InitialUnknown" {
                        variable.initial_dependencies = Dependencies::Only(list.clone());
                    } else {
                        variable.dependencies = Dependencies::Only(list.clone());
                    }
                }
            }
        }
        if unknown.name() == "EventIndicator" {
            model.event_indicator_count += own.len();
        } else if unknown.name() == "ContinuousStateDerivative" {
            let mut states = elements[index]
                .optional("derivative", warnings, find)
                .map_or(0..0, |state| scalars(&model.variables, state));
            model.states.extend(own.map(|derivative| State {
                variable: states.next(),
                derivative: Some(derivative),
            }));
        }
        if model.states.len().max(model.event_indicator_count) > MAX_COUNT {
            return Err(unknown.error(format!(
                "there are more than {MAX_COUNT} states or event indicators, which is the limit"
            )));
        }
    }
    Ok(())
}
