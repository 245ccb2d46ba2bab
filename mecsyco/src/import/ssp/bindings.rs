//! Parameter sets and mappings. Those of a system are applied after those inside it, and so win.

use std::collections::HashMap;

use devdess::ValueType;

use super::Import;
use super::files::Location;
use super::parts::{Meaning, Structure};
use super::transformation::Hop;
use super::xml::Element;
use crate::Result;

/// A value for a variable or a connector.
#[derive(Clone, Default)]
pub(super) struct BoundValue {
    /// The text of each element.
    pub(super) words: Vec<String>,
    /// The type that the parameter set gives it.
    pub(super) value_type: Option<ValueType>,
    /// The sizes that the parameter set gives an array.
    pub(super) dimensions: Vec<usize>,
    pub(super) meaning: Meaning,
    /// The entry of the mapping that has brought it here.
    pub(super) hop: Hop,
    /// The depth of the part that has the binding. The least deep wins.
    pub(super) depth: usize,
    /// The number of values that were bound before it. At one depth, the last wins.
    pub(super) order: usize,
}

pub(super) struct Parameter {
    pub(super) name: String,
    pub(super) value: BoundValue,
}

struct MappingEntry {
    source: String,
    target: String,
    hop: Hop,
}

/// Applies the bindings of `element`, which is `part`. `component` is its source, if it has one.
pub(super) fn apply(
    import: &mut Import,
    structure: &mut Structure,
    element: Element<'_>,
    part: usize,
    component: Option<&Location>,
) -> Result<()> {
    for binding in element.list("ParameterBindings") {
        let parameters = read_binding(import, binding, component)?;
        for Parameter { name, mut value } in parameters {
            value.depth = structure.parts[part].depth;
            value.order = structure.bindings;
            structure.bindings += 1;
            let ends = structure.find(part, &name);
            if ends.is_empty() {
                let warning = format!("the parameter `{name}` matches nothing, and is ignored");
                import.warn(&value.hop.origin, &warning);
            }
            for end in ends {
                structure.values.insert(end, value.clone());
            }
        }
    }
    Ok(())
}

/// The parameters of one binding, after its prefix and its mapping.
fn read_binding(
    import: &mut Import,
    binding: Element<'_>,
    component: Option<&Location>,
) -> Result<Vec<Parameter>> {
    let inline = binding
        .child("ParameterValues")
        .and_then(|values| values.child("ParameterSet"));
    let mut parameters =
        import.content(binding, inline, component, "ParameterSet", parameter_set)?;
    let prefix = binding.attribute("prefix").unwrap_or_default();
    for parameter in &mut parameters {
        parameter.name.insert_str(0, prefix);
    }
    let root = "ParameterMapping";
    let Some(mapping) = binding.child(root) else {
        return Ok(parameters);
    };
    let entries = import.content(
        mapping,
        mapping.child(root),
        component,
        root,
        mapping_entries,
    )?;
    Ok(mapped(import, parameters, entries))
}

/// The parameters that a mapping names, under their new names.
fn mapped(
    import: &mut Import,
    parameters: Vec<Parameter>,
    entries: Vec<MappingEntry>,
) -> Vec<Parameter> {
    let values: HashMap<_, _> = parameters
        .into_iter()
        .map(|parameter| (parameter.name, parameter.value))
        .collect();
    let mut mapped = Vec::new();
    for entry in entries {
        let source = &entry.source;
        let Some(value) = values.get(source) else {
            let warning = format!("the set has no parameter `{source}`, so this entry is ignored");
            import.warn(&entry.hop.origin, &warning);
            continue;
        };
        let mut value = value.clone();
        value.hop = entry.hop;
        mapped.push(Parameter {
            name: entry.target,
            value,
        });
    }
    mapped
}

pub(super) fn parameter_set(set: Element<'_>) -> Result<Vec<Parameter>> {
    let definitions = set.definitions()?;
    let mut parameters = Vec::new();
    for parameter in set.list("Parameters") {
        let name = parameter.required("name")?;
        let typed = parameter
            .elements()
            .find(|child| !["Annotations", "Dimension"].contains(&child.name()));
        let Some(typed) = typed else {
            return Err(parameter.error(format!("the parameter `{name}` has no value")));
        };
        let value = BoundValue {
            words: words(typed)?,
            value_type: typed.value_type(),
            dimensions: parameter.dimensions().into_iter().flatten().collect(),
            meaning: typed.meaning(&definitions),
            hop: Hop::plain(typed.origin()),
            ..BoundValue::default()
        };
        parameters.push(Parameter {
            name: name.to_owned(),
            value,
        });
    }
    Ok(parameters)
}

/// The elements of a value such as `<Real value="1 2"/>`.
fn words(typed: Element<'_>) -> Result<Vec<String>> {
    if typed.child("Value").is_some() {
        return typed
            .children("Value")
            .map(|item| item.required("value").map(String::from))
            .collect();
    }
    let text = typed.required("value")?;
    let value_type = typed.value_type().unwrap_or(ValueType::Real);
    // One such value may have spaces in it, so an array of them needs <Value> elements.
    if matches!(
        value_type,
        ValueType::String | ValueType::Enumeration | ValueType::Binary
    ) {
        return Ok(vec![text.to_owned()]);
    }
    // Mappings compare words, so each value gets one spelling.
    let mut words = Vec::new();
    for word in text.split_whitespace() {
        let value = value_type.parse(word).map_err(|cause| typed.error(cause))?;
        words.push(value.to_string());
    }
    Ok(words)
}

fn mapping_entries(mapping: Element<'_>) -> Result<Vec<MappingEntry>> {
    let mut entries = Vec::new();
    for entry in mapping.children("MappingEntry") {
        entries.push(MappingEntry {
            source: entry.required("source")?.to_owned(),
            target: entry.required("target")?.to_owned(),
            hop: Hop::read(entry)?,
        });
    }
    Ok(entries)
}
