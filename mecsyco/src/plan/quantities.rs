//! Turns start values with units, such as `20 degC`, into plain numbers.

use devdess::{Value, ValueType};

use super::models::PlannedModel;
use crate::Setting;
use crate::scenario::FileUnit;
use crate::settings::Data;
use crate::units::{self, Declared, Named, Quantity};

/// The keys of built-in models that have one unit, whatever the signal is in.
const UNITS_OF_KEYS: [(&str, &[&str]); 5] = [
    (
        "s",
        &["time", "period", "width", "delay", "latency", "timeout"],
    ),
    ("Hz", &["frequency", "carrier_frequency"]),
    ("rad", &["phase"]),
    ("K", &["min_temperature"]),
    ("W", &["max_power", "heater_power"]),
];

/// The keys of built-in models that take text too, and so would not refuse a quantity themselves.
const KEYS_OF_ANY_TYPE: [&str; 5] = ["value", "before", "after", "low", "high"];

/// Converts the start values of one scenario. An error is the cause, without a place or a name.
pub(super) struct Quantities<'a> {
    file_units: &'a [FileUnit],
    pub(super) warnings: Vec<String>,
}

impl<'a> Quantities<'a> {
    pub(super) fn new(file_units: &'a [FileUnit]) -> Self {
        Self {
            file_units,
            warnings: Vec::new(),
        }
    }

    /// Converts `setting` to the unit of the variable `name`, if it has a unit of its own.
    pub(super) fn convert(
        &mut self,
        setting: &mut Setting,
        name: &str,
        value_type: ValueType,
        unit: Option<&Declared>,
    ) -> Result<(), String> {
        let unit = match value_type {
            ValueType::Real => unit,
            ValueType::Integer => None,
            // `3 phase` is a text, or the name of an item.
            _ => return Ok(()),
        };
        if let Data::List(items) = &mut setting.data {
            for item in items {
                self.convert(item, name, value_type, unit)?;
            }
            return Ok(());
        }
        let Some(quantity) = quantity_in(setting) else {
            return Ok(());
        };
        let definition = self.definition(quantity.unit, setting);
        let converted = quantity.convert(definition, unit)?;
        if let Some(doubt) = converted.doubt {
            let warning = format!("the start value of `{name}`: {doubt}");
            self.warnings.push(setting.origin.locate(warning));
        }
        setting.data = Data::Word(converted.numbers);
        Ok(())
    }

    /// Likewise for a key of a model that is no FMU.
    pub(super) fn convert_key(
        &mut self,
        setting: &mut Setting,
        model: &PlannedModel,
        key: &str,
    ) -> Result<(), String> {
        // A program makes of the text what it likes, and the keys of `connectors` are names of ports.
        if !model.keys.has("builtin") || model.keys.has("ports") {
            return Ok(());
        }
        if let Some((unit, _)) = UNITS_OF_KEYS.iter().find(|(_, keys)| keys.contains(&key)) {
            let unit = Declared::new(Named::in_fmu(unit, None), None, false);
            let name = format!("{}.{key}", model.name);
            return self.convert(setting, &name, ValueType::Real, Some(&unit));
        }
        let was_text = model
            .keys
            .get(key)
            .is_some_and(|old| matches!(old.value(key), Ok(Value::String(_))));
        if KEYS_OF_ANY_TYPE.contains(&key)
            && !was_text
            && let Some(quantity) = quantity_in(setting)
            && units::is_known(quantity.unit)
        {
            return Err(format!(
                "expected a number, found `{quantity}`; this key of a built-in model takes no unit"
            ));
        }
        Ok(())
    }

    /// What the file of `setting` says of the unit `name`.
    fn definition(&self, name: &str, setting: &Setting) -> Option<units::Unit> {
        let file = setting.origin.file()?;
        let mut defined = self.file_units.iter();
        let found = defined.rfind(|known| known.unit.name == name && known.file == file)?;
        found.unit.definition
    }
}

/// Whether it is written with a unit, or is a list with such an item.
pub(super) fn has_quantity(setting: &Setting) -> bool {
    match &setting.data {
        Data::List(items) => items.iter().any(has_quantity),
        _ => quantity_in(setting).is_some(),
    }
}

fn quantity_in(setting: &Setting) -> Option<Quantity<'_>> {
    match &setting.data {
        Data::Word(text) => Quantity::parse(text),
        Data::Value(Value::String(text)) => Quantity::parse(text),
        _ => None,
    }
}
