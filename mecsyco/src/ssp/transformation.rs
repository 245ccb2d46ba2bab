//! What a connection or a parameter mapping does to a value on its way.

use devdess::{Value, ValueType};
use fmi_bridge::Variable;

use super::xml::Element;
use crate::Result;
use crate::scenario::Origin;
use crate::units::{self, Conversion, Named};

#[derive(Clone, Default)]
enum Transformation {
    #[default]
    None,
    Linear([f64; 2]),
    /// The words of the values that it replaces, and of what by. The items of enumerations go by name.
    Mapping(Vec<[String; 2]>),
}

/// One connection, or one entry of a mapping.
#[derive(Clone, Default)]
pub(super) struct Hop {
    transformation: Transformation,
    keeps_numbers: bool,
    pub(super) origin: Origin,
}

impl Hop {
    /// One that only converts units.
    pub(super) fn plain(origin: Origin) -> Self {
        Self { origin, ..Self::default() }
    }

    pub(super) fn read(element: Element<'_>) -> Result<Self> {
        let transformation = match element.elements().find(|child| child.name().ends_with("Transformation")) {
            None => Transformation::None,
            Some(linear) if linear.name() == "LinearTransformation" => {
                linear.has_only(&["factor", "offset", "id", "description"])?;
                Transformation::Linear([
                    linear.number("factor")?.unwrap_or(1.0),
                    linear.number("offset")?.unwrap_or(0.0),
                ])
            }
            Some(mapping) => {
                let value_type = match mapping.name() {
                    "BooleanMappingTransformation" => ValueType::Boolean,
                    "IntegerMappingTransformation" => ValueType::Integer,
                    "EnumerationMappingTransformation" => ValueType::String,
                    other => return Err(mapping.unsupported(format!("<{other}>"))),
                };
                let word = |entry: Element<'_>, name| {
                    Ok::<_, crate::Error>(
                        value_type
                            .parse(entry.required(name)?)
                            .map_err(|cause| entry.error(cause))?
                            .to_string(),
                    )
                };
                let pair = |entry| Ok([word(entry, "source")?, word(entry, "target")?]);
                Transformation::Mapping(mapping.children("MapEntry").map(pair).collect::<Result<_>>()?)
            }
        };
        Ok(Self {
            transformation,
            keeps_numbers: element.flag("suppressUnitConversion"),
            origin: element.origin(),
        })
    }
}

/// All that happens to a value from its source on.
#[derive(Clone)]
pub(super) struct Passage {
    /// The unit that the value is in by now.
    unit: Option<Named>,
    pub(super) line: [f64; 2],
    mappings: Vec<Vec<[String; 2]>>,
    pub(super) warnings: Vec<String>,
}

impl Passage {
    pub(super) fn from_unit(unit: Option<Named>) -> Self {
        Self { unit, line: [1.0, 0.0], mappings: Vec::new(), warnings: Vec::new() }
    }

    fn scale(&mut self, [factor, offset]: [f64; 2]) {
        self.line = [factor * self.line[0], factor * self.line[1] + offset];
    }

    /// Goes on to something in the unit `next`. Units are converted first, and then the hop transforms.
    pub(super) fn pass(&mut self, hop: &Hop, next: Option<&Named>, is_difference: bool) -> Result<()> {
        let names = [self.unit.as_ref(), next].map(|unit| unit.map_or("", |unit| &unit.name).to_owned());
        match units::conversion(self.unit.as_ref(), next, is_difference) {
            _ if hop.keeps_numbers => self.unit = None,
            Conversion::None => {}
            Conversion::Linear(factor, offset) => self.scale([factor, offset]),
            Conversion::Unknown(unit) => self.warnings.push(hop.origin.locate(format!(
                "the unit `{unit}` is not defined, so {} is not converted to {}",
                names[0], names[1]
            ))),
            Conversion::Impossible => {
                return Err(hop.origin.error(format!("{} and {} have different dimensions; if that is meant, set suppressUnitConversion=\"true\"", names[0], names[1])));
            }
        }
        self.unit = next.cloned().or(self.unit.take());
        match &hop.transformation {
            Transformation::None => {}
            Transformation::Linear(line) => self.scale(*line),
            Transformation::Mapping(pairs) => self.mappings.push(pairs.clone()),
        }
        Ok(())
    }

    pub(super) fn has_mappings(&self) -> bool {
        !self.mappings.is_empty()
    }

    /// What becomes of one value. A mapping leaves those alone that it does not name.
    pub(super) fn apply(&self, word: &str) -> String {
        let mapped = self
            .mappings
            .iter()
            .fold(word, |word, pairs| pairs.iter().find(|[from, _]| from == word).map_or(word, |[_, to]| to));
        match mapped.parse::<f64>() {
            Ok(number) if self.line != [1.0, 0.0] => {
                Value::Real(self.line[0] * number + self.line[1]).to_string()
            }
            _ => mapped.to_owned(),
        }
    }

    /// The values that it changes, and to what, between two variables. Enumerations match by name.
    pub(super) fn pairs(
        &self,
        from: Option<&Variable>,
        to: Option<&Variable>,
    ) -> std::result::Result<Vec<[String; 2]>, String> {
        let items = |variable: Option<&Variable>| {
            variable.and_then(|variable| variable.items.clone()).unwrap_or_default()
        };
        let (sources, targets) = (items(from), items(to));
        let as_number = |word: String| match targets.iter().find(|(name, _)| *name == word) {
            Some((_, number)) => Ok(number.to_string()),
            None if ValueType::Integer.parse(&word).is_ok() || ValueType::Boolean.parse(&word).is_ok() => {
                Ok(word)
            }
            None => Err(format!("the item `{word}` has no counterpart at the end of the connection")),
        };
        let mut pairs = Vec::new();
        for (name, number) in sources.iter() {
            let by_number = Some(self.apply(&number.to_string()))
                .filter(|word| *word != number.to_string() || targets.is_empty());
            pairs.push([number.to_string(), as_number(by_number.unwrap_or_else(|| self.apply(name)))?]);
        }
        for [word, _] in self.mappings.iter().flatten().filter(|_| sources.is_empty()) {
            pairs.push([word.clone(), as_number(self.apply(word))?]);
        }
        pairs.retain(|[from, to]| from != to);
        Ok(pairs)
    }
}
