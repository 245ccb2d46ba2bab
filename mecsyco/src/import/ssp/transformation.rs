//! What connections and parameter mappings do to a value on its way.

use devdess::ValueType;

use super::parts::{Items, Meaning};
use super::xml::Element;
use crate::Result;
use crate::scenario::Line;
use crate::settings::Origin;
use crate::units::{self, Conversion, Rate};

/// The words of some values, and of those that replace them.
pub(super) type Pairs = Vec<[String; 2]>;

#[derive(Clone, Default)]
enum Transformation {
    #[default]
    None,
    Linear(Line),
    /// The type is Boolean, Integer or Enumeration. The last goes by the names of items.
    Mapping(ValueType, Pairs),
}

/// One connection, or one entry of a mapping.
#[derive(Clone, Default)]
pub(super) struct Hop {
    transformation: Transformation,
    /// It suppresses the conversion of units.
    pub(super) keeps_numbers: bool,
    pub(super) origin: Origin,
}

impl Hop {
    /// One that only converts units.
    pub(super) fn plain(origin: Origin) -> Self {
        Self {
            origin,
            ..Self::default()
        }
    }

    pub(super) fn read(element: Element<'_>) -> Result<Self> {
        let transformation = match element
            .elements()
            .find(|child| child.name().ends_with("Transformation"))
        {
            None => Transformation::None,
            Some(linear) if linear.name() == "LinearTransformation" => {
                linear.has_only(&["factor", "offset", "id", "description"])?;
                Transformation::Linear(Line {
                    factor: linear.number("factor")?.unwrap_or(1.0),
                    offset: linear.number("offset")?.unwrap_or(0.0),
                })
            }
            Some(mapping) => read_mapping(mapping)?,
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

fn read_mapping(mapping: Element<'_>) -> Result<Transformation> {
    let value_type = match mapping.name() {
        "BooleanMappingTransformation" => ValueType::Boolean,
        "IntegerMappingTransformation" => ValueType::Integer,
        "EnumerationMappingTransformation" => ValueType::Enumeration,
        other => return Err(mapping.unsupported(format!("<{other}>"))),
    };
    let mut pairs = Pairs::new();
    for entry in mapping.children("MapEntry") {
        let word = |name| {
            let text = entry.required(name)?;
            if value_type == ValueType::Enumeration {
                return Ok(text.to_owned());
            }
            value_type
                .parse(text)
                .map(|value| value.to_string())
                .map_err(|cause| entry.error(cause))
        };
        let source = word("source")?;
        let target = word("target")?;
        if pairs
            .iter()
            .any(|[from, to]| *from == source && *to != target)
        {
            return Err(entry.error(format!("`{source}` is mapped to two values")));
        }
        pairs.push([source, target]);
    }
    Ok(Transformation::Mapping(value_type, pairs))
}

/// A point on the way of a value, and the hop that leads there.
pub(super) struct Stop {
    pub(super) hop: Hop,
    pub(super) meaning: Meaning,
}

/// What happens to a discrete value.
enum Step {
    Mapping(ValueType, Pairs),
    /// It comes to something of this enumeration.
    Items(Items),
}

/// A discrete value on its way. An item of an enumeration keeps its name from one type to the next,
/// unless an integer mapping changes its number.
struct Token {
    name: Option<String>,
    /// The word of its number or its truth.
    word: Option<String>,
}

/// All that happens to a value from its source to its receiver.
pub(super) struct Passage {
    pub(super) line: Line,
    steps: Vec<Step>,
    /// The enumerations of the source and of the receiver.
    first_items: Option<Items>,
    last_items: Option<Items>,
    pub(super) warnings: Vec<String>,
}

impl Passage {
    /// A difference, such as one of temperatures, takes no offset from a unit.
    pub(super) fn along(stops: &[Stop], is_difference: bool) -> Result<Self> {
        let mut passage = Self {
            line: Line::IDENTITY,
            steps: Vec::new(),
            first_items: stops.first().and_then(|stop| stop.meaning.items.clone()),
            last_items: stops.last().and_then(|stop| stop.meaning.items.clone()),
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
                    passage.convert(earlier, meaning, is_difference, &hop.origin)?;
                }
                latest = Some(meaning);
            }
            match &hop.transformation {
                Transformation::None => {}
                Transformation::Linear(line) => passage.line = passage.line.then(*line),
                Transformation::Mapping(value_type, pairs) => {
                    passage
                        .steps
                        .push(Step::Mapping(*value_type, pairs.clone()));
                }
            }
            if let Some(items) = &meaning.items {
                passage.steps.push(Step::Items(items.clone()));
            }
        }
        Ok(passage)
    }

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
            Step::Items(_) | Step::Mapping(ValueType::Enumeration, _) => {
                self.enumerations_near(0).next()
            }
            Step::Mapping(..) => None,
        }
    }

    /// Those from step `place` on, and then the earlier ones, nearest first.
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
    pub(super) fn apply(&self, word: &str) -> std::result::Result<String, String> {
        Ok(self.line.apply(&self.map(word)?))
    }

    /// What the mappings make of it. An item of an enumeration may be given by its name, and ends as a number.
    pub(super) fn map(&self, word: &str) -> std::result::Result<String, String> {
        if self.steps.is_empty() {
            return Ok(word.to_owned());
        }
        let is_name = self
            .items()
            .is_some_and(|items| number_of(items, word).is_some())
            || (ValueType::Real.parse(word).is_err() && ValueType::Boolean.parse(word).is_err());
        let mut token = match is_name {
            true => Token {
                name: Some(word.to_owned()),
                word: None,
            },
            false => Token {
                name: None,
                word: Some(word.to_owned()),
            },
        };
        for (place, step) in self.steps.iter().enumerate() {
            match step {
                Step::Items(items) => match (&token.name, &token.word) {
                    (Some(name), _) => token.word = number_of(items, name),
                    (None, Some(word)) => token.name = name_of(items, word),
                    (None, None) => {}
                },
                Step::Mapping(ValueType::Enumeration, pairs) => {
                    if let (None, Some(word)) = (&token.name, &token.word) {
                        token.name = self
                            .enumerations_near(place)
                            .find_map(|items| name_of(items, word));
                    }
                    if let Some(name) = token
                        .name
                        .as_deref()
                        .and_then(|name| replacement(pairs, name))
                    {
                        token = Token {
                            name: Some(name),
                            word: None,
                        };
                    }
                }
                Step::Mapping(_, pairs) => {
                    let word = self.word_of(token, place)?;
                    token = Token {
                        name: None,
                        word: Some(replacement(pairs, &word).unwrap_or(word)),
                    };
                }
            }
        }
        if let Some(items) = &self.last_items {
            // The last step has looked it up in these items.
            if let (Some(lost), None) | (None, Some(lost)) = (&token.name, &token.word) {
                let known: Vec<_> = items
                    .iter()
                    .map(|(name, number)| format!("{name} ({number})"))
                    .collect();
                return Err(format!(
                    "the item `{lost}` has no counterpart among {}",
                    known.join(", ")
                ));
            }
        }
        self.word_of(token, self.steps.len())
    }

    fn word_of(&self, token: Token, place: usize) -> std::result::Result<String, String> {
        if let Some(word) = token.word {
            return Ok(word);
        }
        let name = token.name.unwrap_or_default();
        let number = self
            .enumerations_near(place)
            .find_map(|items| number_of(items, &name));
        number.ok_or_else(|| format!("no enumeration on its way has an item `{name}`"))
    }

    /// The numbers and truths that it changes, and to what. Each item of the source must have a counterpart.
    pub(super) fn pairs(&self) -> std::result::Result<Pairs, String> {
        let mut pairs = Pairs::new();
        if let Some(items) = &self.first_items {
            for (name, number) in items.iter() {
                pairs.push([number.to_string(), self.map(name)?]);
            }
        } else {
            // A plain number can be anything, so only those count that some step speaks of.
            let mut words = Vec::new();
            for step in &self.steps {
                match step {
                    Step::Mapping(ValueType::Enumeration, _) => {}
                    Step::Mapping(_, entries) => {
                        words.extend(entries.iter().map(|[from, _]| from.clone()))
                    }
                    Step::Items(items) => {
                        words.extend(items.iter().map(|(_, number)| number.to_string()))
                    }
                }
            }
            words.sort_unstable();
            words.dedup();
            for word in words {
                if let Ok(image) = self.map(&word) {
                    pairs.push([word, image]);
                }
            }
        }
        pairs.retain(|[from, to]| from != to);
        Ok(pairs)
    }
}

/// The conversion between two units, if the FMU at one end lists the other's as a display unit.
fn by_display_unit(source: &Meaning, target: &Meaning) -> Option<Line> {
    let shown_as = |own: &Meaning, other: &Meaning| {
        own.fmu
            .as_ref()?
            .description()
            .display_unit(&own.unit.as_ref()?.name, &other.unit.as_ref()?.name)
    };
    if let Some(back) = shown_as(target, source) {
        return Some(Line {
            factor: 1.0 / back.factor,
            offset: -back.offset / back.factor,
        });
    }
    shown_as(source, target).map(|shown| Line {
        factor: shown.factor,
        offset: shown.offset,
    })
}

fn number_of(items: &Items, name: &str) -> Option<String> {
    items
        .iter()
        .find(|(known, _)| known == name)
        .map(|(_, number)| number.to_string())
}

fn name_of(items: &Items, word: &str) -> Option<String> {
    items
        .iter()
        .find(|(_, number)| number.to_string() == word)
        .map(|(name, _)| name.clone())
}

/// A mapping leaves those values alone that it does not name.
fn replacement(pairs: &Pairs, word: &str) -> Option<String> {
    pairs
        .iter()
        .find(|[from, _]| from == word)
        .map(|[_, to]| to.clone())
}
