//! Start values that follow from another.
//!
//! A connector of an imported system can feed parameters, which must be set before their FMUs are
//! initialized, and so cannot wait for a link. A start value for the connector goes to them instead.

use devdess::{Value, ValueType};

use crate::Result;
use crate::settings::{Data, Setting};

/// Turns `value` into `factor * value + offset`.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Line {
    pub(crate) factor: f64,
    pub(crate) offset: f64,
}

impl Line {
    pub(crate) const IDENTITY: Self = Self {
        factor: 1.0,
        offset: 0.0,
    };

    /// First this one, and then `next`.
    pub(crate) fn then(self, next: Self) -> Self {
        Self {
            factor: next.factor * self.factor,
            offset: next.factor * self.offset + next.offset,
        }
    }

    /// A word that is no number stays as it is, for its receiver to judge.
    pub(crate) fn apply(self, word: &str) -> String {
        match word.trim().parse::<f64>() {
            Ok(number) if self != Self::IDENTITY => {
                Value::Real(self.factor * number + self.offset).to_string()
            }
            _ => word.to_owned(),
        }
    }
}

/// How a start value of a model follows from the one that is given for a connector.
#[derive(Clone)]
pub(crate) struct Derived {
    /// The connector, as `--start-value` names it.
    pub(crate) source: String,
    pub(crate) source_is_array: bool,
    /// The place of the one element that is taken from the source.
    pub(crate) source_element: Option<usize>,
    /// The number of elements of the source, if that is known.
    pub(crate) source_count: Option<usize>,
    /// The model's variable or key.
    pub(crate) variable: String,
    /// The place of the one element that is set, in an array whose elements have no names.
    pub(crate) element: Option<usize>,
    pub(crate) value_type: ValueType,
    /// The words that are replaced, and by what, before `line` applies.
    pub(crate) pairs: Vec<[String; 2]>,
    pub(crate) line: Line,
}

impl Derived {
    /// The start value when the source is `given`. `earlier` is the one that the variable has so far.
    pub(crate) fn value(&self, given: &Setting, earlier: Option<&Setting>) -> Result<Setting> {
        let mut words = self.words(given, self.source_is_array)?;
        // One value stands for all elements.
        if let Some(place) = self.source_element.filter(|_| words.len() != 1) {
            if place >= words.len() || self.source_count.is_some_and(|count| count != words.len()) {
                let count = self
                    .source_count
                    .map_or("more".to_owned(), |count| count.to_string());
                let message = format!(
                    "`{}` has {count} elements, not {}",
                    self.source,
                    words.len()
                );
                return Err(given.origin.error(message));
            }
            words = vec![words.swap_remove(place)];
        }
        for word in &mut words {
            *word = self.transform(word);
        }
        if let Some(place) = self.element {
            let mut all = earlier.map_or(Ok(Vec::new()), |earlier| self.words(earlier, true))?;
            if place >= all.len() || words.len() != 1 {
                return Err(given.origin.error(format!(
                    "`{}` sets one element of `{}`; give it one value, after a start value for each element",
                    self.source, self.variable
                )));
            }
            all[place] = words.remove(0);
            words = all;
        }
        let mut items: Vec<_> = words
            .iter()
            .map(|word| typed_word(word, self.value_type))
            .collect();
        let data = if items.len() == 1 {
            items.remove(0).data
        } else {
            Data::List(items)
        };
        Ok(Setting {
            data,
            origin: given.origin.clone(),
        })
    }

    fn words(&self, setting: &Setting, is_array: bool) -> Result<Vec<String>> {
        let text = match &setting.data {
            Data::List(items) => {
                let mut words = Vec::new();
                for item in items {
                    words.extend(self.words(item, false)?);
                }
                return Ok(words);
            }
            Data::Word(word) => word.clone(),
            _ => setting.value(&self.source)?.to_string(),
        };
        if is_array {
            Ok(text.split_whitespace().map(String::from).collect())
        } else {
            Ok(vec![text])
        }
    }

    fn transform(&self, word: &str) -> String {
        // The pairs have one spelling of each value, such as `true` for `1`.
        let spelt = self.value_type.parse(word).map(|value| value.to_string());
        let pair = self
            .pairs
            .iter()
            .find(|[from, _]| from == word || spelt.as_ref() == Ok(from));
        self.line.apply(pair.map_or(word, |[_, to]| to))
    }
}

/// A setting for a variable of this type. A text stays one, even if it looks like a number.
pub(crate) fn typed_word(word: &str, value_type: ValueType) -> Setting {
    if matches!(value_type, ValueType::String | ValueType::Binary) {
        word.into()
    } else {
        Setting::word(word)
    }
}
