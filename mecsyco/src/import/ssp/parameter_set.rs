//! Reads a parameter set that belongs to no system.

use std::path::Path;
use std::sync::Arc;

use devdess::ValueType;

use super::bindings::{Parameter, parameter_set};
use super::files::{Files, Location};
use super::xml::File;
use crate::scenario::typed_words;
use crate::units::{Named, Quantity};
use crate::{Result, Setting};

/// The content of an `.ssv` file.
#[derive(Default)]
pub(crate) struct ParameterSet {
    /// As a user would write them: a number with its unit, and an item by its name.
    pub(crate) values: Vec<(String, Setting)>,
    /// Those of their units that the file defines.
    pub(crate) units: Vec<Named>,
}

pub(crate) fn read_parameter_set(path: &Path) -> Result<ParameterSet> {
    let location = Location::of(path);
    let text = Files::new(None, Arc::default()).text(&location)?;
    let file = File::parse(&text, &location, "ParameterSet")?;
    let mut set = ParameterSet::default();
    for Parameter { name, mut value } in parameter_set(file.root())? {
        let value_type = value.value_type.unwrap_or(ValueType::Real);
        let origin = &value.hop.origin;
        if let Some(unit) = value.meaning.unit
            && value_type == ValueType::Real
        {
            for word in &mut value.words {
                let quantity = Quantity {
                    numbers: word,
                    unit: &unit.name,
                };
                *word = quantity.to_string();
            }
            let is_new = set.units.iter().all(|known| known.name != unit.name);
            if is_new && unit.definition.is_some() {
                set.units.push(unit);
            }
        }
        let setting = typed_words(&value.words, value_type, origin);
        set.values.push((name, setting));
    }
    Ok(set)
}
