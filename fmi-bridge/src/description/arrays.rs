//! Sizes the arrays of FMI 3, and adds a variable for each of their elements.

use super::header::MAX_COUNT;
use super::xml::{Element, Warnings};
use super::{Variability, Variable};
use crate::{Result, Value};

/// The most elements in one array of parameters.
const MAX_PARAMETER_ELEMENTS: usize = 20_000_000;

/// If the variable with this index is an array, gives it its dimensions and its start value. Its
/// elements are appended as variables, unless it is a parameter.
pub(super) fn expand(
    index: usize,
    element: Element<'_>,
    variables: &mut Vec<Variable>,
    find: impl Fn(&str) -> Option<usize> + Copy,
    warnings: &mut Warnings,
) -> Result<()> {
    let fault =
        |cause: &str| element.error(format!("the array `{}` {cause}", element.text("name")));
    let mut dimensions = Vec::new();
    for dimension in element.children("Dimension") {
        let size = dimension_size(dimension, variables, find);
        dimensions.push(size.ok_or_else(|| fault("has a dimension without a size"))?);
    }
    if dimensions.is_empty() {
        return Ok(());
    }

    let first = variables.len();
    let array = &mut variables[index];
    let has_elements = matches!(
        array.variability,
        Variability::Continuous | Variability::Discrete
    );
    let limit = if has_elements {
        MAX_COUNT.saturating_sub(first)
    } else {
        MAX_PARAMETER_ELEMENTS
    };
    let Some(count) = product(&dimensions).filter(|&count| count <= limit) else {
        return Err(fault(&format!(
            "has more than {limit} elements, which is the limit"
        )));
    };
    array.dimensions = dimensions;
    array.start = match start_values(element, array, warnings).as_deref() {
        Some(all) if all.len() == count => Some(Value::Array(all.into())),
        // One value stands for all. The FMU knows that itself, so a parameter is not written out.
        Some([one]) if has_elements => Some(Value::Array(vec![one.clone(); count].into())),
        _ => None,
    };
    if has_elements {
        array.elements = first..first + count;
        let array = array.clone();
        variables.extend((0..count).map(|offset| array_element(&array, index, offset)));
    }
    Ok(())
}

/// A dimension gives its size itself, or names the structural parameter or the constant that holds it.
fn dimension_size(
    dimension: Element<'_>,
    variables: &[Variable],
    find: impl Fn(&str) -> Option<usize>,
) -> Option<usize> {
    if let Some(text) = dimension.attribute("start") {
        return text.trim().parse().ok();
    }
    let holder = &variables[find(dimension.attribute("valueReference")?)?];
    let size = holder.start.as_ref()?.as_whole()?;
    size.try_into().ok()
}

/// `None` if it overflows.
fn product(sizes: &[usize]) -> Option<usize> {
    let mut product: usize = 1;
    for &size in sizes {
        product = product.checked_mul(size)?;
    }
    Some(product)
}

/// Numbers stand in the attribute `start`, and each text or run of bytes in an element `<Start>`.
fn start_values(
    element: Element<'_>,
    array: &Variable,
    warnings: &mut Warnings,
) -> Option<Vec<Value>> {
    let words = element
        .attribute("start")
        .unwrap_or_default()
        .split_whitespace();
    let inner = element
        .children("Start")
        .filter_map(|start| start.attribute("value"));
    let mut values = Vec::new();
    for text in words.chain(inner) {
        match array.value_type.parse(text) {
            Ok(value) => values.push(value),
            Err(cause) => {
                warnings.add(
                    element,
                    format!("ignored the start of `{}`: {cause}", array.name),
                );
                return None;
            }
        }
    }
    Some(values)
}

/// The variable for one element of the array that has this index.
fn array_element(array: &Variable, index: usize, offset: usize) -> Variable {
    // The last subscript counts fastest, and each counts from 1.
    let mut subscripts = Vec::new();
    let mut rest = offset;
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
