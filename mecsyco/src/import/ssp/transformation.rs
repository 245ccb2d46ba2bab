//! What connections and parameter mappings do to a value on its way.

use std::collections::BTreeSet;

use devdess::ValueType;

use super::parts::{End, Items, Meaning};
use super::xml::Element;
use crate::Result;
use crate::scenario::Replacement;
use crate::settings::Origin;
use crate::units::{self, Conversion, Declared, Line, Rate};

/// A word, or why a value has none.
type Mapped = std::result::Result<String, String>;

/// A transformation of discrete values. It leaves those alone that it does not name.
#[derive(Clone)]
struct Mapping {
    /// Boolean, Integer or Enumeration.
    value_type: ValueType,
    /// Those of an enumeration go by the names of its items.
    entries: Vec<Replacement>,
}

impl Mapping {
    fn is_by_name(&self) -> bool {
        self.value_type == ValueType::Enumeration
    }

    fn replace(&self, word: &str) -> Option<String> {
        let entry = self.entries.iter().find(|entry| entry.from == word)?;
        Some(entry.to.clone())
    }
}

#[derive(Clone, Default)]
enum Transformation {
    #[default]
    None,
    Linear(Line),
    Mapping(Mapping),
}

/// What one connection, or one entry of a parameter mapping, does to a value.
#[derive(Clone, Default)]
pub(super) struct Hop {
    transformation: Transformation,
    /// It suppresses the conversion of units.
    pub(super) keeps_numbers: bool,
    pub(super) origin: Origin,
}

impl Hop {
    /// A hop that only converts units.
    pub(super) fn plain(origin: Origin) -> Self {
        Self {
            origin,
            ..Self::default()
        }
    }

    pub(super) fn read(element: Element<'_>) -> Result<Self> {
        let child = element
            .elements()
            .find(|child| child.name().ends_with("Transformation"));
        let transformation = match child {
            None => Transformation::None,
            Some(linear) if linear.name() == "LinearTransformation" => {
                linear.has_only(&["factor", "offset", "id", "description"])?;
                Transformation::Linear(Line {
                    factor: linear.number("factor")?.unwrap_or(1.0),
                    offset: linear.number("offset")?.unwrap_or(0.0),
                })
            }
            Some(mapping) => Transformation::Mapping(read_mapping(mapping)?),
        };
        Ok(Self {
            transformation,
            keeps_numbers: element.flag("suppressUnitConversion"),
            origin: element.origin(),
        })
    }

    /// Whether it adds a number, whose effect depends on the unit that it is added in.
    pub(super) fn has_offset(&self) -> bool {
        matches!(self.transformation, Transformation::Linear(line) if line.offset != 0.0)
    }
}

fn read_mapping(mapping: Element<'_>) -> Result<Mapping> {
    let value_type = match mapping.name() {
        "BooleanMappingTransformation" => ValueType::Boolean,
        "IntegerMappingTransformation" => ValueType::Integer,
        "EnumerationMappingTransformation" => ValueType::Enumeration,
        other => return Err(mapping.unsupported(format!("<{other}>"))),
    };
    let mut entries: Vec<Replacement> = Vec::new();
    for entry in mapping.children("MapEntry") {
        let from = entry_word(entry, "source", value_type)?;
        let to = entry_word(entry, "target", value_type)?;
        if entries
            .iter()
            .any(|other| other.from == from && other.to != to)
        {
            return Err(entry.error(format!("`{from}` is mapped to two values")));
        }
        entries.push(Replacement { from, to });
    }
    Ok(Mapping {
        value_type,
        entries,
    })
}

/// An attribute of a `<MapEntry>`. Words are compared as text, so each value gets one spelling.
fn entry_word(entry: Element<'_>, attribute: &str, value_type: ValueType) -> Result<String> {
    let text = entry.required(attribute)?;
    if value_type == ValueType::Enumeration {
        return Ok(text.to_owned());
    }
    let value = value_type.parse(text).map_err(|cause| entry.error(cause))?;
    Ok(value.to_string())
}

/// A point on the way of a value, and the hop that leads there.
pub(super) struct Stop {
    pub(super) hop: Hop,
    pub(super) meaning: Meaning,
}

/// What happens to a discrete value.
enum Step {
    Mapping(Mapping),
    /// It reaches a connector or a variable of this enumeration.
    Items(Items),
}

/// A discrete value on its way. An item of an enumeration keeps its name from one type to the next,
/// unless an integer mapping changes its number.
struct DiscreteValue {
    name: Option<String>,
    /// The word of its number or its truth.
    word: Option<String>,
}

impl DiscreteValue {
    fn of_name(name: String) -> Self {
        Self {
            name: Some(name),
            word: None,
        }
    }

    fn of_word(word: String) -> Self {
        Self {
            name: None,
            word: Some(word),
        }
    }

    /// Numbers a named item as `items` do, or else finds the name of its number there.
    fn look_up(&mut self, items: &Items) {
        if let Some(name) = &self.name {
            self.word = number_of(items, name);
        } else if let Some(word) = &self.word {
            self.name = name_of(items, word);
        }
    }

    /// Refuses a value for which the last [`look_up`](Self::look_up), in `items`, has found nothing.
    fn check_found(&self, items: &Items) -> std::result::Result<(), String> {
        let ((Some(lost), None) | (None, Some(lost))) = (&self.name, &self.word) else {
            return Ok(());
        };
        let known: Vec<_> = items
            .iter()
            .map(|(name, number)| format!("{name} ({number})"))
            .collect();
        Err(format!(
            "the item `{lost}` has no counterpart among {}",
            known.join(", ")
        ))
    }
}

/// A unit that a system's connector does not declare, and that is taken from what it feeds.
pub(super) struct DeducedUnit {
    pub(super) connector: End,
    pub(super) unit: String,
}

/// All that happens to a value from its source to its receiver.
pub(super) struct Transfer {
    /// The conversions of units and the linear transformations, all in one.
    pub(super) line: Line,
    /// The unit that the source's numbers are in.
    pub(super) source_unit: Option<Declared>,
    steps: Vec<Step>,
    /// The enumerations of the source and of the receiver.
    first_items: Option<Items>,
    last_items: Option<Items>,
    /// The units on which the value depends, and which no file declares.
    pub(super) deduced_units: Vec<DeducedUnit>,
    pub(super) warnings: Vec<String>,
}

impl Transfer {
    /// A difference, such as one of temperatures, takes no offset from a unit.
    pub(super) fn along(stops: &[Stop], is_difference: bool) -> Result<Self> {
        let mut transfer = Self {
            line: Line::IDENTITY,
            source_unit: source_unit(stops, is_difference),
            steps: Vec::new(),
            first_items: stops.first().and_then(|stop| stop.meaning.items.clone()),
            last_items: stops.last().and_then(|stop| stop.meaning.items.clone()),
            deduced_units: Vec::new(),
            warnings: Vec::new(),
        };
        // The last stop with a unit, which the value is in by now.
        let mut latest: Option<&Meaning> = None;
        for Stop { hop, meaning } in stops {
            // Units are converted first, and then the hop transforms.
            if hop.keeps_numbers {
                latest = None;
            }
            if meaning.unit.is_some() {
                if let Some(earlier) = latest {
                    transfer.convert(earlier, meaning, is_difference, &hop.origin)?;
                }
                latest = Some(meaning);
            }
            match &hop.transformation {
                Transformation::None => {}
                Transformation::Linear(line) => transfer.line = transfer.line.then(*line),
                Transformation::Mapping(mapping) => {
                    transfer.steps.push(Step::Mapping(mapping.clone()));
                }
            }
            if let Some(items) = &meaning.items {
                transfer.steps.push(Step::Items(items.clone()));
            }
        }
        Ok(transfer)
    }

    /// Adds the conversion between the units of two stops.
    fn convert(
        &mut self,
        source: &Meaning,
        target: &Meaning,
        is_difference: bool,
        origin: &Origin,
    ) -> Result<()> {
        let (Some(from), Some(to)) = (&source.unit, &target.unit) else {
            return Ok(());
        };
        let mut line = Line::IDENTITY;
        match units::conversion(Some(from), Some(to), is_difference) {
            Conversion::None => {}
            Conversion::Linear(factor, offset) => line = Line { factor, offset },
            Conversion::Unknown(unit) => match by_display_unit(source, target) {
                Some(shown) if is_difference => line.factor = shown.factor,
                Some(shown) => line = shown,
                None => self.warnings.push(origin.locate(format!(
                    "the unit `{unit}` is not defined, so `{}` is not converted to `{}`",
                    from.name, to.name
                ))),
            },
            Conversion::Impossible => {
                let advice = "if that is meant, set suppressUnitConversion=\"true\"";
                return Err(origin.error(format!(
                    "{} and {} have different dimensions; {advice}",
                    from.name, to.name
                )));
            }
        }
        // SSP goes by SI, where the radian is 1, and so makes 50 Hz into 50 rad/s.
        if let (Some(first), Some(second)) = (from.rate(false), to.rate(false))
            && (first == Rate::Angular) != (second == Rate::Angular)
        {
            self.warnings.push(origin.locate(format!(
                "of `{}` and `{}` only one has an angle, and SSP converts them with no factor of 2 pi; to decide \
                that yourself, set suppressUnitConversion=\"true\" and a linear transformation",
                from.name, to.name
            )));
        }
        self.line = self.line.then(line);
        Ok(())
    }

    pub(super) fn has_mappings(&self) -> bool {
        self.steps
            .iter()
            .any(|step| matches!(step, Step::Mapping(..)))
    }

    /// The enumeration of the source. One that declares none has the first that its numbers come to unchanged.
    pub(super) fn items(&self) -> Option<&Items> {
        match self.steps.first()? {
            Step::Mapping(mapping) if !mapping.is_by_name() => None,
            _ => self.enumerations_near(0).next(),
        }
    }

    /// The enumerations from step `place` on, and then the earlier ones, nearest first.
    fn enumerations_near(&self, place: usize) -> impl Iterator<Item = &Items> {
        let (before, after) = self.steps.split_at(place);
        after
            .iter()
            .chain(before.iter().rev())
            .filter_map(|step| match step {
                Step::Items(items) => Some(items),
                Step::Mapping(..) => None,
            })
    }

    /// What becomes of one value.
    pub(super) fn apply(&self, word: &str) -> Mapped {
        Ok(self.line.apply(&self.map(word)?))
    }

    /// What the mappings make of a value. An item of an enumeration may be given by its name, and
    /// ends as a number.
    pub(super) fn map(&self, word: &str) -> Mapped {
        if self.steps.is_empty() {
            return Ok(word.to_owned());
        }
        let mut value = if self.is_item_name(word) {
            DiscreteValue::of_name(word.to_owned())
        } else {
            DiscreteValue::of_word(word.to_owned())
        };
        for (place, step) in self.steps.iter().enumerate() {
            match step {
                Step::Items(items) => value.look_up(items),
                Step::Mapping(mapping) if mapping.is_by_name() => {
                    value = self.map_by_name(value, mapping, place);
                }
                Step::Mapping(mapping) => {
                    let word = self.word_of(value, place)?;
                    value = DiscreteValue::of_word(mapping.replace(&word).unwrap_or(word));
                }
            }
        }
        if let Some(items) = &self.last_items {
            value.check_found(items)?;
        }
        self.word_of(value, self.steps.len())
    }

    /// An item may be called `1` or `true`, so the source's enumeration is asked first.
    fn is_item_name(&self, word: &str) -> bool {
        if self
            .items()
            .is_some_and(|items| number_of(items, word).is_some())
        {
            return true;
        }
        ValueType::Real.parse(word).is_err() && ValueType::Boolean.parse(word).is_err()
    }

    /// Applies the mapping of an enumeration, which is the step `place`.
    fn map_by_name(
        &self,
        mut value: DiscreteValue,
        mapping: &Mapping,
        place: usize,
    ) -> DiscreteValue {
        if value.name.is_none()
            && let Some(word) = &value.word
        {
            let mut enumerations = self.enumerations_near(place);
            value.name = enumerations.find_map(|items| name_of(items, word));
        }
        if let Some(name) = &value.name
            && let Some(new_name) = mapping.replace(name)
        {
            return DiscreteValue::of_name(new_name);
        }
        value
    }

    /// The number or the truth of a value at the step `place`.
    fn word_of(&self, value: DiscreteValue, place: usize) -> Mapped {
        if let Some(word) = value.word {
            return Ok(word);
        }
        let name = value.name.unwrap_or_default();
        let number = self
            .enumerations_near(place)
            .find_map(|items| number_of(items, &name));
        number.ok_or_else(|| format!("no enumeration on its way has an item `{name}`"))
    }

    /// The numbers and truths that it changes. Each item of the source must have a counterpart.
    pub(super) fn replacements(&self) -> std::result::Result<Vec<Replacement>, String> {
        let mut replacements = Vec::new();
        if let Some(items) = &self.first_items {
            for (name, number) in items.iter() {
                replacements.push(Replacement {
                    from: number.to_string(),
                    to: self.map(name)?,
                });
            }
        } else {
            // A plain number can be anything, so only those count that some step speaks of.
            for from in self.mentioned_words() {
                if let Ok(to) = self.map(&from) {
                    replacements.push(Replacement { from, to });
                }
            }
        }
        replacements.retain(|replacement| replacement.from != replacement.to);
        Ok(replacements)
    }

    /// The numbers and truths that a mapping replaces or an enumeration has.
    fn mentioned_words(&self) -> BTreeSet<String> {
        let mut words = BTreeSet::new();
        for step in &self.steps {
            match step {
                Step::Mapping(mapping) if mapping.is_by_name() => {}
                Step::Mapping(mapping) => {
                    words.extend(mapping.entries.iter().map(|entry| entry.from.clone()));
                }
                Step::Items(items) => {
                    words.extend(items.iter().map(|(_, number)| number.to_string()));
                }
            }
        }
        words
    }
}

/// The unit at the first place, whose two faces are the first two stops.
fn source_unit(stops: &[Stop], is_difference: bool) -> Option<Declared> {
    for Stop { meaning, .. } in stops.iter().take(2) {
        if let Some(unit) = &meaning.unit {
            let fmu = meaning.fmu.as_ref();
            return Some(Declared::new(unit.clone(), fmu, is_difference));
        }
    }
    None
}

/// The conversion between two units, if the FMU at one end lists the other's as a display unit.
fn by_display_unit(source: &Meaning, target: &Meaning) -> Option<Line> {
    if let Some(back) = to_display_unit(target, source) {
        return Some(Line {
            factor: 1.0 / back.factor,
            offset: -back.offset / back.factor,
        });
    }
    to_display_unit(source, target)
}

/// The conversion from the unit of `own` to that of `other`, as the FMU of `own` defines it.
fn to_display_unit(own: &Meaning, other: &Meaning) -> Option<Line> {
    let description = own.fmu.as_ref()?.description();
    let unit = &own.unit.as_ref()?.name;
    let shown = description.display_unit(unit, &other.unit.as_ref()?.name)?;
    Some(Line {
        factor: shown.factor,
        offset: shown.offset,
    })
}

fn number_of(items: &Items, name: &str) -> Option<String> {
    let (_, number) = items.iter().find(|(known, _)| known == name)?;
    Some(number.to_string())
}

fn name_of(items: &Items, word: &str) -> Option<String> {
    let (name, _) = items
        .iter()
        .find(|(_, number)| number.to_string() == word)?;
    Some(name.clone())
}
