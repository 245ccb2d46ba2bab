//! Tolerant access to an XML file, with the line in each error.

use std::collections::HashMap;
use std::fmt::Display;
use std::str::FromStr;

pub(super) use mecsyco_xml::decode;
use mecsyco_xml::{Document, Node};

use crate::{Error, Result};

pub(super) fn parse(text: &str) -> Result<Document<'_>> {
    mecsyco_xml::parse_with_line(text).map_err(|fault| Error::bad_line(fault.line, fault.cause))
}

#[derive(Clone, Copy)]
pub(super) struct Element<'a>(Node<'a, 'a>);

impl<'a> Element<'a> {
    pub(super) fn new(node: Node<'a, 'a>) -> Self {
        Self(node)
    }

    pub(super) fn name(self) -> &'a str {
        self.0.tag_name().name()
    }

    pub(super) fn elements(self) -> impl Iterator<Item = Self> {
        self.0.children().filter(Node::is_element).map(Self)
    }

    pub(super) fn children(self, name: &'a str) -> impl Iterator<Item = Self> {
        self.elements().filter(move |child| child.name() == name)
    }

    pub(super) fn child(self, name: &'a str) -> Option<Self> {
        self.children(name).next()
    }

    /// The elements inside the child `list`.
    pub(super) fn list(self, list: &'a str) -> impl Iterator<Item = Self> {
        self.children(list).flat_map(Self::elements)
    }

    pub(super) fn attribute(self, name: &str) -> Option<&'a str> {
        self.0.attribute(name)
    }

    /// An attribute, or the empty text if it is absent.
    pub(super) fn text(self, name: &str) -> String {
        self.attribute(name).unwrap_or_default().to_owned()
    }

    /// The text between its tags.
    pub(super) fn content(self) -> &'a str {
        self.0.text().unwrap_or_default().trim()
    }

    pub(super) fn required(self, name: &str) -> Result<&'a str> {
        self.attribute(name)
            .ok_or_else(|| self.error(format!("<{}> lacks the attribute {name}", self.name())))
    }

    /// A Boolean attribute that is false if it is absent.
    pub(super) fn flag(self, name: &str) -> bool {
        self.attribute(name)
            .is_some_and(|text| text.trim() == "1" || text.trim().eq_ignore_ascii_case("true"))
    }

    /// An attribute that can be done without, read by `read`. An unreadable one gives a warning.
    pub(super) fn optional<T>(
        self,
        name: &str,
        warnings: &mut Warnings,
        read: impl FnOnce(&str) -> Option<T>,
    ) -> Option<T> {
        let text = self.attribute(name)?;
        let value = read(text.trim());
        if value.is_none() {
            warnings.add(
                self,
                format_args!("ignored {name}=\"{text}\", which is not a valid value"),
            );
        }
        value
    }

    pub(super) fn number<T: FromStr>(self, name: &str, warnings: &mut Warnings) -> Option<T> {
        self.optional(name, warnings, |text| text.parse().ok())
    }

    /// An attribute that lists variables, of which `find` gives each one's index.
    pub(super) fn variable_list(
        self,
        name: &str,
        find: impl Fn(&str) -> Option<usize>,
        warnings: &mut Warnings,
    ) -> Option<Vec<usize>> {
        self.optional(name, warnings, |list| {
            list.split_whitespace().map(find).collect()
        })
    }

    pub(super) fn error(self, message: impl Display) -> Error {
        Error::bad_line(self.line(), message)
    }

    /// Finding the line reads the file from its start, so this is for messages only.
    fn line(self) -> usize {
        mecsyco_xml::line(self.0)
    }
}

/// The first few faults of each kind in a file, and a count of the rest.
#[derive(Default)]
pub(super) struct Warnings {
    lines: Vec<String>,
    /// How many there are of each kind.
    counts: HashMap<String, usize>,
    omitted: usize,
}

impl Warnings {
    pub(super) fn add(&mut self, element: Element<'_>, message: impl Display) {
        const MOST_OF_A_KIND: usize = 5;
        let message = message.to_string();
        // Its kind shows in the words before the first name or value.
        let kind = message.split(['`', '"']).next().unwrap_or_default();
        let count = self.counts.entry(kind.to_owned()).or_default();
        *count += 1;
        if *count <= MOST_OF_A_KIND {
            let line = element.line();
            self.lines
                .push(format!("modelDescription.xml: line {line}: {message}"));
        } else {
            self.omitted += 1;
        }
    }

    pub(super) fn into_lines(mut self) -> Vec<String> {
        if self.omitted > 0 {
            self.lines.push(format!(
                "modelDescription.xml: {} more faults were worked around",
                self.omitted
            ));
        }
        self.lines
    }
}
