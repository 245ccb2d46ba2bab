//! The parts of a variable's declaration that all FMI versions share.

use std::collections::HashMap;
use std::sync::Arc;

use super::xml::{Element, Warnings};
use super::{Causality, Dependencies, Initial, Variability, Variable};
use crate::value::Storage;
use crate::{Result, ValueType};

/// The attributes that a variable can inherit from a declared type.
#[derive(Clone, Default)]
pub(super) struct DeclaredType {
    unit: Option<Arc<str>>,
    is_relative: bool,
    nominal: Option<f64>,
    min: Option<f64>,
    max: Option<f64>,
    items: Option<Arc<[(String, i64)]>>,
}

impl DeclaredType {
    /// The types by name. Their attributes are on an inner element, except in FMI 3.
    pub(super) fn read_all<'a>(
        root: Element<'a>,
        warnings: &mut Warnings,
    ) -> HashMap<&'a str, Self> {
        let read = |declared: Element<'a>| {
            let inner = declared
                .elements()
                .next()
                .filter(|_| ["Type", "SimpleType"].contains(&declared.name()));
            Some((
                declared.attribute("name")?,
                Self::default().refined(inner.unwrap_or(declared), warnings),
            ))
        };
        root.list("TypeDefinitions").filter_map(read).collect()
    }

    /// Reads the attributes of `typed`, and keeps those of `self` that it does not give.
    fn refined(self, typed: Element<'_>, warnings: &mut Warnings) -> Self {
        let items = typed.children("Item").zip(1..);
        let items: Vec<_> = items
            .map(|(item, place)| {
                (
                    item.text("name"),
                    item.number("value", warnings).unwrap_or(place),
                )
            })
            .collect();
        Self {
            unit: typed
                .attribute("unit")
                .filter(|unit| !unit.is_empty())
                .map(Arc::from)
                .or(self.unit),
            is_relative: typed.flag("relativeQuantity") || self.is_relative,
            nominal: typed
                .number("nominal", warnings)
                .map(f64::abs)
                .filter(|n| n.is_normal())
                .or(self.nominal),
            min: typed.number("min", warnings).or(self.min),
            max: typed.number("max", warnings).or(self.max),
            items: if items.is_empty() {
                self.items
            } else {
                Some(items.into())
            },
        }
    }
}

/// The child that gives a variable its type in FMI 1 and 2.
pub(super) fn typed_child(element: Element<'_>) -> Result<(Element<'_>, (ValueType, Storage))> {
    let type_of = |name| match name {
        "Real" => Some((ValueType::Real, Storage::Float64)),
        "Integer" => Some((ValueType::Integer, Storage::Int32)),
        "Enumeration" => Some((ValueType::Enumeration, Storage::Int32)),
        "Boolean" => Some((ValueType::Boolean, Storage::Boolean)),
        "String" => Some((ValueType::String, Storage::String)),
        _ => None,
    };
    let typed = element
        .elements()
        .find_map(|child| Some((child, type_of(child.name())?)));
    typed.ok_or_else(|| {
        element.error(format!(
            "the variable `{}` has no type",
            element.text("name")
        ))
    })
}

/// The causality and the variability as FMI 2 and 3 write them.
pub(super) fn role(
    element: Element<'_>,
    warnings: &mut Warnings,
) -> (Causality, Option<Variability>) {
    let causality = element.optional("causality", warnings, Causality::from_keyword);
    (
        causality.unwrap_or(Causality::Local),
        element.optional("variability", warnings, Variability::from_keyword),
    )
}

/// Reads a variable. `typed` is the element with its type's attributes and its start value.
pub(super) fn read(
    element: Element<'_>,
    typed: Element<'_>,
    (value_type, storage): (ValueType, Storage),
    (causality, variability): (Causality, Option<Variability>),
    types: &HashMap<&str, DeclaredType>,
    warnings: &mut Warnings,
) -> Result<Variable> {
    let name = element.required("name")?;
    let reference = element.required("valueReference")?;
    // Some exporters write the large references as negative numbers.
    let value_reference = (reference.trim().parse().ok())
        .or_else(|| reference.trim().parse().ok().map(i32::cast_unsigned))
        .ok_or_else(|| {
            element.error(format!(
                "`{name}` has the invalid valueReference \"{reference}\""
            ))
        })?;
    let is_parameter = matches!(
        causality,
        Causality::Parameter | Causality::CalculatedParameter | Causality::StructuralParameter
    );
    let variability = match variability {
        None | Some(Variability::Continuous) if is_parameter => Variability::Fixed,
        None | Some(Variability::Continuous) if value_type != ValueType::Real => {
            Variability::Discrete
        }
        declared => declared.unwrap_or(Variability::Continuous),
    };
    let start_text = typed
        .attribute("start")
        .or_else(|| typed.child("Start")?.attribute("value"));
    let start = start_text
        .filter(|_| element.child("Dimension").is_none())
        .and_then(|text| {
            let value = value_type.parse(text);
            value
                .map_err(|cause| {
                    warnings.add(
                        element,
                        format_args!("ignored the start of `{name}`: {cause}"),
                    )
                })
                .ok()
        });
    let initial = match (
        causality,
        element.optional("initial", warnings, Initial::from_keyword),
    ) {
        (Causality::Input | Causality::Independent, _) => None,
        (_, Some(initial)) => Some(initial),
        (Causality::Parameter | Causality::StructuralParameter, None) => Some(Initial::Exact),
        // A calculated variable has no start value, so an exporter that gives one means it to be used.
        (_, None) if start_text.is_some() && causality != Causality::CalculatedParameter => {
            Some(Initial::Exact)
        }
        (_, None) => Some(Initial::Calculated),
    };
    let inherited = typed
        .attribute("declaredType")
        .and_then(|name| types.get(name));
    let declared = inherited
        .cloned()
        .unwrap_or_default()
        .refined(typed, warnings);
    Ok(Variable {
        name: name.to_owned(),
        description: element.text("description"),
        value_reference,
        value_type,
        causality,
        variability,
        initial,
        start,
        unit: declared.unit,
        is_relative: declared.is_relative,
        nominal: declared.nominal,
        min: declared.min,
        max: declared.max,
        items: declared
            .items
            .filter(|_| value_type == ValueType::Enumeration),
        dependencies: Dependencies::All,
        initial_dependencies: match initial {
            Some(Initial::Exact) => Dependencies::Only(Vec::new()),
            _ => Dependencies::All,
        },
        dimensions: Vec::new(),
        elements: 0..0,
        element_of: None,
        storage,
        alias_of: None,
        is_negated: false,
        clocks: Vec::new(),
    })
}

/// Reads a `dependencies` attribute. An absent list means all, and an empty one none.
pub(super) fn dependencies(
    unknown: Element<'_>,
    find: impl Fn(&str) -> Option<usize>,
    warnings: &mut Warnings,
) -> Dependencies {
    let listed = unknown.optional("dependencies", warnings, |list| {
        list.split_whitespace().map(find).collect()
    });
    listed.map_or(Dependencies::All, Dependencies::Only)
}
