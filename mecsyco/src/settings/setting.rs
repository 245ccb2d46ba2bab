//! The value of a key in a scenario, which remembers where it was written.

use std::fmt::{self, Display};
use std::path::{Path, PathBuf};

use devdess::{Value, ValueType};
use serde::{Deserialize, Serialize};

use super::{Origin, Table};
use crate::{Error, Result, names};

/// The value of a key, as in a scenario file. Make one from a number, a Boolean, a text, a path or
/// a list of such.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Setting {
    pub(crate) data: Data,
    pub(crate) origin: Origin,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Data {
    Value(Value),
    /// Text whose type follows from the key.
    Word(String),
    Path(PathBuf),
    List(Vec<Setting>),
    Table(Table),
}

impl Setting {
    /// Text as it is typed on a command line, which is read as whatever type the key needs.
    pub fn word(text: impl Into<String>) -> Self {
        Data::Word(text.into()).into()
    }

    /// A table of keys and their values.
    pub fn table<K: Into<String>, V: Into<Self>>(
        entries: impl IntoIterator<Item = (K, V)>,
    ) -> Self {
        let entries = entries
            .into_iter()
            .map(|(key, value)| (key.into(), value.into()))
            .collect();
        Data::Table(Table {
            entries,
            origin: Origin::default(),
        })
        .into()
    }

    pub(crate) fn expected(&self, key: &str, what: &str) -> Error {
        self.origin
            .error(format!("`{key}` must be {what}, not {self}"))
    }

    /// The value in the type that it was written in.
    pub(crate) fn value(&self, key: &str) -> Result<Value> {
        match &self.data {
            Data::Value(value) => Ok(value.clone()),
            Data::Word(word) => Ok(value_of_word(word)),
            _ => Err(self.expected(key, "a number, true, false or text")),
        }
    }

    pub(crate) fn number(&self, key: &str) -> Result<f64> {
        let number = match self.value(key) {
            Ok(Value::Boolean(_)) | Err(_) => None,
            Ok(value) => value.as_f64(),
        };
        match number {
            Some(number) if number.is_finite() => Ok(number),
            _ => Err(self.expected(key, "a number")),
        }
    }

    pub(crate) fn text(&self, key: &str) -> Result<&str> {
        match &self.data {
            Data::Value(Value::String(text)) => Ok(text),
            Data::Word(text) => Ok(text),
            _ => Err(self.expected(key, "text in quotes")),
        }
    }

    /// A path, which in a file is relative to that file.
    pub(crate) fn path(&self, key: &str) -> Result<PathBuf> {
        if let Data::Path(path) = &self.data {
            return Ok(path.clone());
        }
        let Some(file) = self.origin.file() else {
            return self.text(key).map(PathBuf::from);
        };
        // Forward slashes work everywhere, so a scenario from Windows does too.
        Ok(file
            .parent()
            .unwrap_or(file)
            .join(self.text(key)?.replace('\\', "/")))
    }

    /// The items of a list. Any other value counts as a list of one.
    pub(crate) fn items(&self) -> &[Self] {
        if let Data::List(items) = &self.data {
            items
        } else {
            std::slice::from_ref(self)
        }
    }

    pub(crate) fn as_table(&self, key: &str) -> Result<&Table> {
        if let Data::Table(table) = &self.data {
            Ok(table)
        } else {
            Err(self.expected(key, "a table"))
        }
    }

    /// The names that a text, or a list of texts, stands for.
    pub(crate) fn names(&self, key: &str) -> Result<Vec<String>> {
        let mut all = Vec::new();
        for item in self.items() {
            all.extend(names::expand(item.text(key)?).map_err(|cause| item.origin.error(cause))?);
            if all.len() > names::MAX_EXPANSION {
                return Err(item.origin.error(format!(
                    "`{key}` has more than {} names, which is the limit",
                    names::MAX_EXPANSION
                )));
            }
        }
        Ok(all)
    }
}

/// The narrowest type that reads `word`: a whole number, a number, true or false, or else text.
fn value_of_word(word: &str) -> Value {
    if let Ok(whole) = word.parse() {
        return Value::Integer(whole);
    }
    ValueType::Real
        .parse(word)
        .or_else(|_| ValueType::Boolean.parse(word))
        .unwrap_or_else(|_| word.into())
}

impl Display for Setting {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.data {
            Data::Value(Value::String(text)) => write!(formatter, "the text \"{text}\""),
            Data::Value(value) => value.fmt(formatter),
            Data::Word(word) => write!(formatter, "`{word}`"),
            Data::Path(_) => formatter.write_str("a path"),
            Data::List(_) => formatter.write_str("a list"),
            Data::Table(_) => formatter.write_str("a table"),
        }
    }
}

impl From<Data> for Setting {
    fn from(data: Data) -> Self {
        Self {
            data,
            origin: Origin::default(),
        }
    }
}

macro_rules! settings_from {
    ($($type:ty => |$value:ident| $data:expr,)*) => {$(
        impl From<$type> for Setting {
            fn from($value: $type) -> Self {
                $data.into()
            }
        }
    )*};
}

settings_from! {
    f64 => |number| Data::Value(number.into()),
    i32 => |number| Data::Value(i64::from(number).into()),
    i64 => |number| Data::Value(number.into()),
    bool => |truth| Data::Value(truth.into()),
    &str => |text| Data::Value(text.into()),
    String => |text| Data::Value(text.as_str().into()),
    &Path => |path| Data::Path(path.to_owned()),
}

impl<T: Into<Self>> From<Vec<T>> for Setting {
    fn from(items: Vec<T>) -> Self {
        Data::List(items.into_iter().map(Into::into).collect()).into()
    }
}
