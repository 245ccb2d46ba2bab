//! The value of a key in a scenario, which remembers where it was written.

use std::fmt::{self, Display};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use devdess::{Value, ValueType};

use crate::{Error, Result, names};

/// The file and the line of a setting, if it comes from a file.
#[derive(Clone, Debug, Default)]
pub(crate) struct Origin(pub(crate) Option<(Arc<Path>, usize)>);

impl Origin {
    pub(crate) fn locate(&self, message: impl Display) -> String {
        match &self.0 {
            Some((file, 0)) => format!("{}: {message}", file.display()),
            Some((file, line)) => format!("{}:{line}: {message}", file.display()),
            None => message.to_string(),
        }
    }

    pub(crate) fn error(&self, message: impl Display) -> Error {
        Error::bad_input(self.locate(message))
    }
}

/// The value of a key, as in a scenario file. Make one from a number, a Boolean, a text, a path or
/// a list of such.
#[derive(Clone, Debug)]
pub struct Setting {
    pub(crate) data: Data,
    pub(crate) origin: Origin,
}

#[derive(Clone, Debug)]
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
            Data::Word(word) => {
                let typed = word.parse().map(Value::Integer).ok();
                let typed = typed.or_else(|| {
                    [ValueType::Real, ValueType::Boolean]
                        .iter()
                        .find_map(|as_type| as_type.parse(word).ok())
                });
                Ok(typed.unwrap_or_else(|| word.as_str().into()))
            }
            _ => Err(self.expected(key, "a number, true, false or text")),
        }
    }

    pub(crate) fn number(&self, key: &str) -> Result<f64> {
        let number = self
            .value(key)
            .ok()
            .filter(|value| !matches!(value, Value::Boolean(_)))
            .and_then(|value| value.as_f64());
        number
            .filter(|number| number.is_finite())
            .ok_or_else(|| self.expected(key, "a number"))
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
        let Some((file, _)) = &self.origin.0 else {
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

/// Keys and their values, in the order in which they were written.
#[derive(Clone, Debug, Default)]
pub(crate) struct Table {
    pub(crate) entries: Vec<(String, Setting)>,
    pub(crate) origin: Origin,
}

impl Table {
    pub(crate) fn get(&self, key: &str) -> Option<&Setting> {
        self.entries
            .iter()
            .find(|(known, _)| known == key)
            .map(|(_, setting)| setting)
    }

    pub(crate) fn remove(&mut self, key: &str) -> Option<Setting> {
        let place = self.entries.iter().position(|(known, _)| known == key)?;
        Some(self.entries.remove(place).1)
    }

    /// Replaces the value of `key`, except that two tables are merged.
    pub(crate) fn set(&mut self, key: &str, setting: Setting) {
        match (
            self.entries.iter_mut().find(|(known, _)| known == key),
            setting,
        ) {
            (
                Some((
                    _,
                    Setting {
                        data: Data::Table(old),
                        ..
                    },
                )),
                Setting {
                    data: Data::Table(new),
                    ..
                },
            ) => old.merge(new),
            (Some((_, old)), setting) => *old = setting,
            (None, setting) => self.entries.push((key.to_owned(), setting)),
        }
    }

    pub(crate) fn merge(&mut self, other: Self) {
        if self.entries.is_empty() {
            self.entries = other.entries;
        } else {
            other
                .entries
                .into_iter()
                .for_each(|(key, setting)| self.set(&key, setting));
        }
    }

    /// The entries, with those of inner tables under dotted keys, as TOML writes `tank.level = 1`.
    pub(crate) fn flattened(&self) -> Vec<(String, Setting)> {
        let flatten = |(key, setting): &(String, Setting)| -> Vec<(String, _)> {
            match setting {
                Setting {
                    data: Data::Table(inner),
                    ..
                } => inner
                    .flattened()
                    .into_iter()
                    .map(|(rest, leaf)| (format!("{key}.{rest}"), leaf))
                    .collect(),
                _ => vec![(key.clone(), setting.clone())],
            }
        };
        self.entries.iter().flat_map(flatten).collect()
    }
}
