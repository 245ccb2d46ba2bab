//! Reads the parts of a variable's declaration that all FMI versions share.

use std::collections::HashMap;
use std::sync::Arc;

use super::xml::{Element, Warnings};
use super::{Causality, Dependencies, Initial, Variability, Variable};
use crate::value::Storage;
use crate::{Result, Value, ValueType};

/// The attributes that a variable can inherit from a declared type.
#[derive(Clone, Default)]
struct TypeAttributes {
    unit: Option<Arc<str>>,
    is_relative: bool,
    nominal: Option<f64>,
    min: Option<f64>,
    max: Option<f64>,
    items: Option<Arc<[(String, i64)]>>,
}

impl TypeAttributes {
    /// Reads the attributes of `element`, and keeps those of `self` that it does not give.
    fn overridden_by(self, element: Element<'_>, warnings: &mut Warnings) -> Self {
        let mut items = Vec::new();
        // The items of FMI 1 have no values, and count from 1.
        for (item, place) in element.children("Item").zip(1..) {
            let number = item.number("value", warnings).unwrap_or(place);
            items.push((item.text("name"), number));
        }
        let unit = element.attribute("unit").filter(|unit| !unit.is_empty());
        // Tolerances are scaled by the nominal, so one of zero or infinity counts as none.
        let nominal = element.number("nominal", warnings).map(f64::abs);
        let nominal = nominal.filter(|nominal| nominal.is_normal());
        Self {
            unit: unit.map(Arc::from).or(self.unit),
            is_relative: element.flag("relativeQuantity") || self.is_relative,
            nominal: nominal.or(self.nominal),
            min: element.number("min", warnings).or(self.min),
            max: element.number("max", warnings).or(self.max),
            items: if items.is_empty() {
                self.items
            } else {
                Some(items.into())
            },
        }
    }
}

/// The types of `<TypeDefinitions>` by name.
pub(super) struct DeclaredTypes<'a>(HashMap<&'a str, TypeAttributes>);

impl<'a> DeclaredTypes<'a> {
    pub(super) fn read(root: Element<'a>, warnings: &mut Warnings) -> Self {
        let mut types = HashMap::new();
        for element in root.list("TypeDefinitions") {
            let Some(name) = element.attribute("name") else {
                continue;
            };
            // FMI 1 and 2 put the attributes on an inner element.
            let holder = match element.name() {
                "Type" | "SimpleType" => element.elements().next().unwrap_or(element),
                _ => element,
            };
            types.insert(
                name,
                TypeAttributes::default().overridden_by(holder, warnings),
            );
        }
        Self(types)
    }

    /// The attributes of a variable: its own, and else those of its declared type.
    fn attributes_of(&self, typed: Element<'_>, warnings: &mut Warnings) -> TypeAttributes {
        let declared = typed
            .attribute("declaredType")
            .and_then(|name| self.0.get(name));
        let inherited = declared.cloned().unwrap_or_default();
        inherited.overridden_by(typed, warnings)
    }
}

/// The element that gives a variable its type. It has that type's attributes and the start value.
#[derive(Clone, Copy)]
pub(super) struct Typed<'a> {
    pub(super) element: Element<'a>,
    pub(super) value_type: ValueType,
    pub(super) storage: Storage,
}

impl<'a> Typed<'a> {
    /// In FMI 1 and 2 it is a child of the variable's element.
    pub(super) fn child_of(variable: Element<'a>) -> Result<Self> {
        for element in variable.elements() {
            let (value_type, storage) = match element.name() {
                "Real" => (ValueType::Real, Storage::Float64),
                "Integer" => (ValueType::Integer, Storage::Int32),
                "Enumeration" => (ValueType::Enumeration, Storage::Int32),
                "Boolean" => (ValueType::Boolean, Storage::Boolean),
                "String" => (ValueType::String, Storage::String),
                _ => continue,
            };
            return Ok(Self {
                element,
                value_type,
                storage,
            });
        }
        let name = variable.text("name");
        Err(variable.error(format!("the variable `{name}` has no type")))
    }

    fn start_text(self) -> Option<&'a str> {
        // FMI 3 gives the start of a String or a Binary in an inner element.
        let inner = || self.element.child("Start")?.attribute("value");
        self.element.attribute("start").or_else(inner)
    }
}

/// What a variable is for, as far as its declaration says.
#[derive(Clone, Copy)]
pub(super) struct Role {
    pub(super) causality: Causality,
    pub(super) variability: Option<Variability>,
}

impl Role {
    /// Reads it as FMI 2 and 3 write it.
    pub(super) fn read(element: Element<'_>, warnings: &mut Warnings) -> Self {
        let causality = element.optional("causality", warnings, Causality::from_keyword);
        Self {
            causality: causality.unwrap_or(Causality::Local),
            variability: element.optional("variability", warnings, Variability::from_keyword),
        }
    }

    /// The variability, with a possible one in the place of "continuous" where that cannot be.
    fn variability_for(self, value_type: ValueType) -> Variability {
        let declared = self.variability.unwrap_or(Variability::Continuous);
        let is_parameter = matches!(
            self.causality,
            Causality::Parameter | Causality::CalculatedParameter | Causality::StructuralParameter
        );
        match declared {
            Variability::Continuous if is_parameter => Variability::Fixed,
            Variability::Continuous if value_type != ValueType::Real => Variability::Discrete,
            _ => declared,
        }
    }

    fn initial(self, declared: Option<Initial>, has_start: bool) -> Option<Initial> {
        let default = match self.causality {
            Causality::Input | Causality::Independent => return None,
            Causality::Parameter | Causality::StructuralParameter => Initial::Exact,
            Causality::CalculatedParameter => Initial::Calculated,
            // A calculated variable has no start value, so an exporter that gives one means it to be used.
            Causality::Output | Causality::Local if has_start => Initial::Exact,
            Causality::Output | Causality::Local => Initial::Calculated,
        };
        Some(declared.unwrap_or(default))
    }
}

/// Reads a variable as a scalar that is no alias and has no clock.
pub(super) fn read_variable(
    element: Element<'_>,
    typed: Typed<'_>,
    role: Role,
    types: &DeclaredTypes<'_>,
    warnings: &mut Warnings,
) -> Result<Variable> {
    let name = element.required("name")?;
    let value_reference = value_reference(element, name)?;
    let start = scalar_start(element, typed, name, warnings);
    let declared_initial = element.optional("initial", warnings, Initial::from_keyword);
    let initial = role.initial(declared_initial, typed.start_text().is_some());
    let attributes = types.attributes_of(typed.element, warnings);
    Ok(Variable {
        name: name.to_owned(),
        description: element.text("description"),
        value_reference,
        value_type: typed.value_type,
        causality: role.causality,
        variability: role.variability_for(typed.value_type),
        initial,
        start,
        unit: attributes.unit,
        is_relative: attributes.is_relative,
        nominal: attributes.nominal,
        min: attributes.min,
        max: attributes.max,
        items: match typed.value_type {
            ValueType::Enumeration => attributes.items,
            _ => None,
        },
        dependencies: Dependencies::All,
        initial_dependencies: match initial {
            Some(Initial::Exact) => Dependencies::Only(Vec::new()),
            _ => Dependencies::All,
        },
        dimensions: Vec::new(),
        elements: 0..0,
        element_of: None,
        storage: typed.storage,
        alias_of: None,
        is_negated: false,
        clocks: Vec::new(),
    })
}

fn value_reference(element: Element<'_>, name: &str) -> Result<u32> {
    let text = element.required("valueReference")?;
    if let Ok(reference) = text.trim().parse::<u32>() {
        return Ok(reference);
    }
    // Some exporters write the large references as negative numbers.
    match text.trim().parse::<i32>() {
        Ok(reference) => Ok(reference.cast_unsigned()),
        Err(_) => Err(element.error(format!(
            "`{name}` has the invalid valueReference \"{text}\""
        ))),
    }
}

fn scalar_start(
    element: Element<'_>,
    typed: Typed<'_>,
    name: &str,
    warnings: &mut Warnings,
) -> Option<Value> {
    // The start of an array is read once its size is known.
    if element.child("Dimension").is_some() {
        return None;
    }
    match typed.value_type.parse(typed.start_text()?) {
        Ok(start) => Some(start),
        Err(cause) => {
            warnings.add(element, format!("ignored the start of `{name}`: {cause}"));
            None
        }
    }
}

/// Reads a `dependencies` attribute. An absent list means all, and an empty one none.
pub(super) fn dependencies(
    unknown: Element<'_>,
    find: impl Fn(&str) -> Option<usize>,
    warnings: &mut Warnings,
) -> Dependencies {
    match unknown.variable_list("dependencies", find, warnings) {
        Some(list) => Dependencies::Only(list),
        None => Dependencies::All,
    }
}

/// The elements that declare the variables in FMI 1 and 2.
pub(super) fn scalar_variables(root: Element<'_>) -> impl Iterator<Item = Element<'_>> {
    let elements = root.list("ModelVariables");
    elements.filter(|element| element.name() == "ScalarVariable")
}
