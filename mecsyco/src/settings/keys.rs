//! Reads the keys of a table by type, and refuses those that nobody asked for.

use std::cell::RefCell;

use devdess::Value;

use super::{Origin, Setting, Table};
use crate::{Error, Result, names};

pub(crate) struct Keys<'a> {
    table: &'a Table,
    /// What the table describes, such as "the model `tank`".
    subject: String,
    asked: RefCell<Vec<&'a str>>,
}

impl<'a> Keys<'a> {
    pub(crate) fn new(table: &'a Table, subject: impl Into<String>) -> Self {
        Self {
            table,
            subject: subject.into(),
            asked: RefCell::default(),
        }
    }

    pub(crate) fn get(&self, key: &'static str) -> Option<&'a Setting> {
        self.get_named(key)
    }

    /// Lets `finish` pass these keys, which are read somewhere else.
    pub(crate) fn allow(&self, keys: &[&'static str]) {
        for key in keys {
            self.get(key);
        }
    }

    /// For a key that the table itself has named.
    pub(crate) fn get_named(&self, key: &'a str) -> Option<&'a Setting> {
        let mut asked = self.asked.borrow_mut();
        if !asked.contains(&key) {
            asked.push(key);
        }
        self.table.get(key)
    }

    /// Where `key` is written, or else the table.
    pub(crate) fn origin(&self, key: &str) -> &'a Origin {
        self.table
            .get(key)
            .map_or(&self.table.origin, |setting| &setting.origin)
    }

    pub(crate) fn required(&self, key: &'static str) -> Result<&'a Setting> {
        if let Some(setting) = self.get(key) {
            return Ok(setting);
        }
        // If the key is misspelt, the line to point at is the one with the typo.
        if let Some(typo) = names::nearest(key, self.unread()) {
            return Err(self.unknown(typo));
        }
        let message = format!("{} needs the key `{key}`", self.subject);
        Err(self.table.origin.error(message))
    }

    pub(crate) fn number(&self, key: &'static str) -> Result<Option<f64>> {
        self.get(key).map(|setting| setting.number(key)).transpose()
    }

    /// A number for which `is_valid` holds, which `what` says in words.
    pub(crate) fn number_that(
        &self,
        key: &'static str,
        what: &str,
        is_valid: impl Fn(f64) -> bool,
    ) -> Result<Option<f64>> {
        let Some(setting) = self.get(key) else {
            return Ok(None);
        };
        match setting.number(key) {
            Ok(number) if is_valid(number) => Ok(Some(number)),
            _ => Err(setting.expected(key, what)),
        }
    }

    pub(crate) fn positive(&self, key: &'static str) -> Result<Option<f64>> {
        self.number_that(key, "a positive number", |number| number > 0.0)
    }

    pub(crate) fn not_negative(&self, key: &'static str) -> Result<Option<f64>> {
        self.number_that(key, "a number that is not negative", |number| number >= 0.0)
    }

    /// A whole number from 1 to `most`.
    pub(crate) fn count(&self, key: &'static str, most: usize) -> Result<Option<usize>> {
        let is_valid = |number: f64| number.fract() == 0.0 && (1.0..=most as f64).contains(&number);
        Ok(self
            .number_that(key, &format!("a whole number from 1 to {most}"), is_valid)?
            .map(|number| number as usize))
    }

    pub(crate) fn value(&self, key: &'static str) -> Result<Option<Value>> {
        self.get(key).map(|setting| setting.value(key)).transpose()
    }

    pub(crate) fn flag(&self, key: &'static str) -> Result<Option<bool>> {
        let read = |setting: &Setting| match setting.value(key) {
            Ok(Value::Boolean(truth)) => Ok(truth),
            _ => Err(setting.expected(key, "true or false")),
        };
        self.get(key).map(read).transpose()
    }

    pub(crate) fn text(&self, key: &'static str) -> Result<Option<&'a str>> {
        self.get(key).map(|setting| setting.text(key)).transpose()
    }

    /// A text that `parse` reads; its error is the message.
    pub(crate) fn parsed<T>(
        &self,
        key: &'static str,
        parse: impl Fn(&str) -> std::result::Result<T, String>,
    ) -> Result<Option<T>> {
        let Some(text) = self.text(key)? else {
            return Ok(None);
        };
        match parse(text) {
            Ok(value) => Ok(Some(value)),
            Err(cause) => Err(self.origin(key).error(format!("`{key}`: {cause}"))),
        }
    }

    /// One of some words, in any letter case.
    pub(crate) fn choice<T: Copy>(
        &self,
        key: &'static str,
        choices: &[(&str, T)],
    ) -> Result<Option<T>> {
        self.parsed(key, |text| {
            for &(word, choice) in choices {
                if word.eq_ignore_ascii_case(text.trim()) {
                    return Ok(choice);
                }
            }
            let hint = names::hint(text, choices.iter().map(|&(word, _)| word));
            Err(format!("`{text}` is not known{hint}"))
        })
    }

    pub(crate) fn table(&self, key: &'static str) -> Result<Option<&'a Table>> {
        let setting = self.get(key);
        setting.map(|setting| setting.as_table(key)).transpose()
    }

    /// The tables of a list such as `[[links]]`.
    pub(crate) fn tables(&self, key: &'static str) -> Result<Vec<&'a Table>> {
        self.get(key)
            .iter()
            .flat_map(|list| list.items())
            .map(|item| item.as_table(key))
            .collect()
    }

    /// Refuses the first key that was not asked for.
    pub(crate) fn finish(&self) -> Result<()> {
        match self.unread().next() {
            Some(key) => Err(self.unknown(key)),
            None => Ok(()),
        }
    }

    /// The keys of the table that nobody has asked for so far.
    fn unread(&self) -> impl Iterator<Item = &'a str> + Clone {
        let written = self.table.entries.iter().map(|(key, _)| key.as_str());
        written.filter(|key| !self.asked.borrow().contains(key))
    }

    fn unknown(&self, key: &str) -> Error {
        let hint = names::hint(key, self.asked.borrow().iter().copied());
        self.origin(key)
            .error(format!("{} has no key `{key}`{hint}", self.subject))
    }
}
