//! Federation object models: the object classes and their attributes.

mod read_fed;
mod read_xml;
mod write_xml;

use std::collections::BTreeMap;

use crate::{Encoding, Error, Result};

/// An attribute of a class.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Attribute {
    /// The name of the attribute.
    pub name: String,
    /// The name of its data type. An HLA 1.3 file has none.
    pub data_type: Option<String>,
    /// How the data type is encoded, if it comes down to one of the basic types.
    pub encoding: Option<Encoding>,
    /// Whether updates are delivered in the order of their time stamps, rather than as they arrive.
    pub is_stamped: bool,
}

/// The object classes of a federation.
#[derive(Clone, Debug, Default)]
pub struct Fom {
    /// The attributes that each class adds to its parent's, by its full name.
    classes: BTreeMap<String, Vec<Attribute>>,
    /// The XML that the FOM was read from. The RTI gets that, since it may say much more than is understood here.
    original_xml: Option<String>,
    has_integer_time: Option<bool>,
}

impl Fom {
    /// Reads IEEE 1516-2010 XML, or an HLA 1.3 `.fed` file. An error begins with the line.
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let text = mecsyco_xml::decode(bytes);
        let fom = if text.trim_start().starts_with('<') {
            read_xml::read(&text)
        } else {
            read_fed::read(&text)
        };
        fom.map_err(Error::new)
    }

    /// Adds an attribute, and its class if that is new. An attribute that exists already stays as it is.
    pub fn add(&mut self, class: &str, attribute: &str, encoding: Encoding) {
        if self.attribute(class, attribute).is_some() {
            return;
        }
        for ancestor in lineage(class) {
            self.classes.entry(ancestor.to_owned()).or_default();
        }
        let attributes = self.classes.entry(class.to_owned()).or_default();
        attributes.push(Attribute {
            name: attribute.to_owned(),
            data_type: Some(encoding.to_string()),
            encoding: Some(encoding),
            is_stamped: true,
        });
        self.original_xml = None;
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

    /// The attribute with this name that a class has or inherits.
    pub fn attribute<'a>(&'a self, class: &'a str, name: &str) -> Option<&'a Attribute> {
        self.attributes(class)
            .find(|attribute| attribute.name == name)
    }

    /// Whether logical time is an integer, if the FOM says so.
    pub fn has_integer_time(&self) -> Option<bool> {
        self.has_integer_time
    }

    /// The FOM as IEEE 1516-2010 XML.
    pub fn to_xml(&self) -> String {
        match &self.original_xml {
            Some(xml) => xml.clone(),
            None => write_xml::write(self),
        }
    }

    /// Adds the classes and attributes of `other` that are new.
    pub(crate) fn merge(&mut self, other: &Self) {
        for (class, attributes) in &other.classes {
            let known = self.classes.entry(class.clone()).or_default();
            for attribute in attributes {
                if known.iter().all(|old| old.name != attribute.name) {
                    known.push(attribute.clone());
                }
            }
        }
    }

    /// Fails unless the class has all these attributes.
    pub(crate) fn check(&self, class: &str, attributes: &[&str]) -> Result<()> {
        if !self.classes.contains_key(class) {
            return Err(Error::new(format!(
                "the FOM of the federation has no class `{class}`"
            )));
        }
        for name in attributes {
            if self.attribute(class, name).is_none() {
                return Err(Error::new(format!(
                    "the class `{class}` of the federation has no attribute `{name}`"
                )));
            }
        }
        Ok(())
    }
}

/// A class and its ancestors, nearest first.
pub(crate) fn lineage(class: &str) -> impl Iterator<Item = &str> + Clone {
    std::iter::successors(Some(class), |class| parent_of(class))
}

/// `None` for a class directly below the root.
fn parent_of(class: &str) -> Option<&str> {
    let (parent, _) = class.rsplit_once('.')?;
    Some(parent)
}

/// The full name of a class. The root's name is empty.
fn child_name(parent: &str, name: &str) -> String {
    if parent.is_empty() {
        name.to_owned()
    } else {
        format!("{parent}.{name}")
    }
}
