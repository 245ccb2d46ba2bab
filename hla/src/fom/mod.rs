//! Federation object models: the object classes and their attributes.

mod fed;
mod xml;

use std::collections::BTreeMap;

use crate::{Encoding, Error, Result};

/// An attribute of a class.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Attribute {
    /// Its name.
    pub name: String,
    /// The name of its data type. An HLA 1.3 file has none.
    pub data_type: Option<String>,
    /// How that is encoded, if it comes down to one of the basic types.
    pub encoding: Option<Encoding>,
    /// Its updates are delivered in the order of their time stamps, and not as they arrive.
    pub is_stamped: bool,
}

/// The object classes of a federation.
#[derive(Clone, Debug, Default)]
pub struct Fom {
    /// The attributes that each class adds to its parent's, by its full name.
    classes: BTreeMap<String, Vec<Attribute>>,
    /// The XML that it was read from, which may say much more than is understood here.
    source: Option<String>,
    has_integer_time: Option<bool>,
}

impl Fom {
    /// Reads IEEE 1516-2010 XML, or an HLA 1.3 `.fed` file. An error begins with the line.
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let text = mecsyco_xml::decode(bytes);
        if text.trim_start().starts_with('<') {
            xml::read(&text)
        } else {
            fed::read(&text)
        }
        .map_err(Error::new)
    }

    /// Adds an attribute, and its class if that is new. One that is there stays as it is.
    pub fn add(&mut self, class: &str, attribute: &str, encoding: Encoding) {
        if self.attribute(class, attribute).is_none() {
            let (name, data_type) = (attribute.to_owned(), Some(encoding.to_string()));
            lineage(class).for_each(|class| _ = self.classes.entry(class.to_owned()).or_default());
            let attribute = Attribute {
                name,
                data_type,
                encoding: Some(encoding),
                is_stamped: true,
            };
            self.classes
                .entry(class.to_owned())
                .or_default()
                .push(attribute);
            self.source = None;
        }
    }

    /// The full names of the classes.
    pub fn classes(&self) -> impl Iterator<Item = &str> + Clone {
        self.classes.keys().map(String::as_str)
    }

    /// The attributes of a class, with those that it inherits.
    pub fn attributes<'a>(&'a self, class: &'a str) -> impl Iterator<Item = &'a Attribute> + Clone {
        lineage(class)
            .filter_map(|class| self.classes.get(class))
            .flatten()
    }

    /// One of those.
    pub fn attribute<'a>(&'a self, class: &'a str, name: &str) -> Option<&'a Attribute> {
        self.attributes(class)
            .find(|attribute| attribute.name == name)
    }

    /// Whether its time is an integer, if it says.
    pub fn has_integer_time(&self) -> Option<bool> {
        self.has_integer_time
    }

    /// As IEEE 1516-2010 XML.
    pub fn to_xml(&self) -> String {
        self.source.clone().unwrap_or_else(|| xml::write(self))
    }

    pub(crate) fn merge(&mut self, other: &Self) {
        for (class, attributes) in &other.classes {
            let known = self.classes.entry(class.clone()).or_default();
            let new: Vec<_> = attributes
                .iter()
                .filter(|new| known.iter().all(|old| old.name != new.name))
                .cloned()
                .collect();
            known.extend(new);
        }
    }

    /// Fails unless the class has all these attributes.
    pub(crate) fn check(&self, class: &str, attributes: &[&str]) -> Result<()> {
        if !self.classes.contains_key(class) {
            return Err(Error::new(format!(
                "the FOM of the federation has no class `{class}`"
            )));
        }
        let missing = attributes
            .iter()
            .find(|name| self.attribute(class, name).is_none());
        missing.map_or(Ok(()), |name| {
            Err(Error::new(format!(
                "the class `{class}` of the federation has no attribute `{name}`"
            )))
        })
    }
}

/// A class and its ancestors, nearest first.
pub(crate) fn lineage(class: &str) -> impl Iterator<Item = &str> + Clone {
    std::iter::successors(Some(class), |class| Some(class.rsplit_once('.')?.0))
}

fn child_name(parent: &str, name: &str) -> String {
    if parent.is_empty() {
        name.to_owned()
    } else {
        format!("{parent}.{name}")
    }
}
