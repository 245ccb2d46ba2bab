//! Start values that follow from another.
//!
//! A connector of an imported system can feed parameters, which must be set before their FMUs are
//! initialized, and so cannot wait for a link. A start value for the connector goes to them instead.
//!
//! Values travel as *words*: the text of one number, truth, item or string.

use devdess::ValueType;
use serde::{Deserialize, Serialize};

use crate::Result;
use crate::settings::{Data, Origin, Setting};
use crate::units::{Declared, Line};

/// An entry of a mapping of discrete values: the word `from` becomes `to`.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Replacement {
    pub(crate) from: String,
    pub(crate) to: String,
}

/// How a start value of a model follows from the one that is given for a connector.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Derived {
    /// The connector, as `--start-value` names it.
    pub(crate) source: String,
    /// The unit in which a plain number for the connector counts.
    pub(crate) source_unit: Option<Declared>,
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
    /// These apply before `line` does.
    pub(crate) replacements: Vec<Replacement>,
    pub(crate) line: Line,
}

impl Derived {
    /// The start value when the source is `given`. `earlier` is the one that the variable has so far.
    pub(crate) fn value(&self, given: &Setting, earlier: Option<&Setting>) -> Result<Setting> {
        let mut words = self.words(given, self.source_is_array)?;
        if let Some(place) = self.source_element {
            let element = self.take_element(words, place, &given.origin)?;
            words = vec![element];
        }
        for word in &mut words {
            *word = self.transform(word);
        }
        if let Some(place) = self.element {
            words = self.put_element(words, place, earlier, &given.origin)?;
        }
        Ok(typed_words(&words, self.value_type, &given.origin))
    }

    /// The element at `place` of the source's `words`.
    fn take_element(
        &self,
        mut words: Vec<String>,
        place: usize,
        origin: &Origin,
    ) -> Result<String> {
        // One value stands for all elements.
        if words.len() == 1 {
            return Ok(words.remove(0));
        }
        let has_right_count = self.source_count.is_none_or(|count| count == words.len());
        if has_right_count && place < words.len() {
            return Ok(words.swap_remove(place));
        }
        let count = match self.source_count {
            Some(count) => count.to_string(),
            None => "more".to_owned(),
        };
        Err(origin.error(format!(
            "`{}` has {count} elements, not {}",
            self.source,
            words.len()
        )))
    }

    /// The words of the `earlier` array, with the one word of `element` at `place`.
    fn put_element(
        &self,
        mut element: Vec<String>,
        place: usize,
        earlier: Option<&Setting>,
        origin: &Origin,
    ) -> Result<Vec<String>> {
        let mut array = match earlier {
            Some(earlier) => self.words(earlier, true)?,
            None => Vec::new(),
        };
        if place >= array.len() || element.len() != 1 {
            return Err(origin.error(format!(
                "`{}` sets one element of `{}`; give it one value, after a start value for each element",
                self.source, self.variable
            )));
        }
        array[place] = element.remove(0);
        Ok(array)
    }

    /// The words of a setting. An array is a list, or a text with spaces between its elements.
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
        // The replacements have one spelling of each value, such as `true` for `1`.
        let respelt = self.value_type.parse(word).map(|value| value.to_string());
        for Replacement { from, to } in &self.replacements {
            if from == word || respelt.as_ref() == Ok(from) {
                return self.line.apply(to);
            }
        }
        self.line.apply(word)
    }
}

/// A setting for a variable of this type: one value, or else a list.
pub(crate) fn typed_words(words: &[String], value_type: ValueType, origin: &Origin) -> Setting {
    let typed = |word: &String| match value_type {
        // A text stays one, even if it looks like a number.
        ValueType::String | ValueType::Binary => word.as_str().into(),
        _ => Setting::word(word),
    };
    let data = match words {
        [only] => typed(only).data,
        _ => Data::List(words.iter().map(typed).collect()),
    };
    Setting {
        data,
        origin: origin.clone(),
    }
}
