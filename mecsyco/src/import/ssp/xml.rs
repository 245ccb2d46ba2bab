//! The elements of a system's files, whose errors name the file and the line.

use std::collections::HashMap;

use devdess::ValueType;
use mecsyco_xml::{Document, Node};

use super::files::Location;
use super::parts::{Items, Meaning};
use crate::settings::Origin;
use crate::units::{Named, Unit};
use crate::{Error, Result};

/// The units and the enumerations that a file, a parameter set or a signal dictionary defines.
#[derive(Default)]
pub(super) struct Definitions {
    units: HashMap<String, Unit>,
    enumerations: HashMap<String, Items>,
}

pub(super) struct File<'a> {
    document: Document<'a>,
    location: &'a Location,
    line_ends: Vec<usize>,
    definitions: Definitions,
}

impl<'a> File<'a> {
    /// `root` is the name that its root element must have.
    pub(super) fn parse(text: &'a str, location: &'a Location, root: &str) -> Result<Self> {
        let document = mecsyco_xml::parse(text).map_err(|cause| location.origin(0).error(cause))?;
        let line_ends = document
            .input_text()
            .match_indices('\n')
            .map(|(offset, _)| offset)
            .collect();
        let mut file = Self {
            document,
            location,
            line_ends,
            definitions: Definitions::default(),
        };
        if file.root().name() != root {
            return Err(file
                .root()
                .error(format!("expected <{root}>, found <{}>", file.root().name())));
        }
        file.definitions = file.root().definitions()?;
        Ok(file)
    }

    pub(super) fn root(&self) -> Element<'_> {
        Element {
            node: self.document.root_element(),
            file: self,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Element<'a> {
    node: Node<'a, 'a>,
    file: &'a File<'a>,
}

impl<'a> Element<'a> {
    pub(super) fn name(self) -> &'a str {
        self.node.tag_name().name()
    }

    pub(super) fn location(self) -> &'a Location {
        self.file.location
    }

    /// The root element of its file.
    pub(super) fn root(self) -> Self {
        self.file.root()
    }

    pub(super) fn origin(self) -> Origin {
        self.file.location.origin(
            1 + self
                .file
                .line_ends
                .partition_point(|&end| end < self.node.range().start),
        )
    }

    pub(super) fn error(self, message: impl std::fmt::Display) -> Error {
        self.origin().error(message)
    }

    /// Refuses what would change the result, by name.
    pub(super) fn unsupported(self, what: impl std::fmt::Display) -> Error {
        self.error(format!("{what} is not supported"))
    }

    pub(super) fn elements(self) -> impl Iterator<Item = Self> {
        self.node
            .children()
            .filter(Node::is_element)
            .map(move |node| Self { node, ..self })
    }

    pub(super) fn children(self, name: &'a str) -> impl Iterator<Item = Self> {
        self.elements().filter(move |child| child.name() == name)
    }

    pub(super) fn child(self, name: &'a str) -> Option<Self> {
        self.children(name).next()
    }

    /// The elements in its lists of that name.
    pub(super) fn list(self, name: &'a str) -> impl Iterator<Item = Self> {
        self.children(name).flat_map(Self::elements)
    }

    pub(super) fn descendants(self) -> impl Iterator<Item = Self> {
        self.node
            .descendants()
            .filter(Node::is_element)
            .map(move |node| Self { node, ..self })
    }

    /// The elements in its annotations, at any depth.
    pub(super) fn annotations(self) -> impl Iterator<Item = Self> {
        self.children("Annotations").flat_map(Self::descendants)
    }

    pub(super) fn attribute_names(self) -> impl Iterator<Item = &'a str> {
        self.node.attributes().map(|attribute| attribute.name())
    }

    pub(super) fn attribute(self, name: &str) -> Option<&'a str> {
        self.node.attribute(name)
    }

    /// Refuses a misspelt attribute, where its default would quietly take its place.
    pub(super) fn has_only(self, names: &[&str]) -> Result<()> {
        let other = self
            .node
            .attributes()
            .find(|own| own.namespace().is_none() && !names.contains(&own.name()));
        other.map_or(Ok(()), |other| {
            Err(self.error(format!(
                "<{}> has no attribute `{}`",
                self.name(),
                other.name()
            )))
        })
    }

    pub(super) fn required(self, name: &str) -> Result<&'a str> {
        self.attribute(name)
            .ok_or_else(|| self.error(format!("<{}> has no `{name}`", self.name())))
    }

    pub(super) fn flag(self, name: &str) -> bool {
        matches!(self.attribute(name).map(str::trim), Some("true" | "1"))
    }

    pub(super) fn content(self) -> &'a str {
        self.node.text().unwrap_or_default().trim()
    }

    pub(super) fn parse_number(self, name: &str, text: &str) -> Result<f64> {
        let number = text
            .trim()
            .parse()
            .ok()
            .filter(|number: &f64| number.is_finite());
        number.ok_or_else(|| self.error(format!("`{name}` must be a number, not `{text}`")))
    }

    pub(super) fn number(self, name: &str) -> Result<Option<f64>> {
        self.attribute(name)
            .map(|text| self.parse_number(name, text))
            .transpose()
    }

    /// The type that an element such as `<Float32>` stands for.
    pub(super) fn value_type(self) -> Option<ValueType> {
        match self.name() {
            "Real" | "Float32" | "Float64" => Some(ValueType::Real),
            "Boolean" => Some(ValueType::Boolean),
            "String" => Some(ValueType::String),
            "Enumeration" => Some(ValueType::Enumeration),
            "Binary" => Some(ValueType::Binary),
            name if name.starts_with("Int") || name.starts_with("UInt") => Some(ValueType::Integer),
            _ => None,
        }
    }

    /// The size of each of its dimensions, where that is given as a number.
    pub(super) fn dimensions(self) -> Vec<Option<usize>> {
        let size = |dimension: Self| dimension.attribute("size")?.trim().parse().ok();
        self.children("Dimension").map(size).collect()
    }

    pub(super) fn definitions(self) -> Result<Definitions> {
        Ok(Definitions {
            units: self.units()?,
            enumerations: self.enumerations()?,
        })
    }

    fn enumerations(self) -> Result<HashMap<String, Items>> {
        let mut enumerations = HashMap::new();
        for enumeration in self.list("Enumerations") {
            let mut items = Vec::new();
            for item in enumeration.children("Item") {
                let text = item.required("value")?;
                let Ok(number) = text.trim().parse() else {
                    return Err(item.error(format!("`value` must be a whole number, not `{text}`")));
                };
                items.push((item.required("name")?.to_owned(), number));
            }
            if !items.is_empty() {
                enumerations.insert(enumeration.required("name")?.to_owned(), items.into());
            }
        }
        Ok(enumerations)
    }

    fn units(self) -> Result<HashMap<String, Unit>> {
        let mut units = HashMap::new();
        for (unit, base) in self
            .list("Units")
            .filter_map(|unit| Some((unit, unit.child("BaseUnit")?)))
        {
            let mut exponents = [0; 7];
            for (exponent, name) in exponents
                .iter_mut()
                .zip(["kg", "m", "s", "A", "K", "mol", "cd"])
            {
                *exponent = base.number(name)?.unwrap_or(0.0) as i32;
            }
            let (factor, offset) = (
                base.number("factor")?.unwrap_or(1.0),
                base.number("offset")?.unwrap_or(0.0),
            );
            if factor == 0.0 {
                return Err(base.error("the `factor` of a unit cannot be 0"));
            }
            units.insert(
                unit.required("name")?.to_owned(),
                Unit {
                    exponents,
                    factor,
                    offset,
                },
            );
        }
        Ok(units)
    }

    /// The unit or the enumeration that a type element names, as `nearer` or else its file defines that.
    pub(super) fn meaning(self, nearer: &Definitions) -> Meaning {
        let further = &self.file.definitions;
        let unit = self.attribute("unit").map(|written| {
            let definition = nearer
                .units
                .get(written)
                .or(further.units.get(written))
                .copied();
            // Sets that come from spreadsheets have units such as `[m]`.
            let bare = written
                .trim()
                .strip_prefix('[')
                .and_then(|rest| rest.strip_suffix(']'));
            Named {
                name: bare.unwrap_or(written).trim().to_owned(),
                definition,
            }
        });
        let unit = unit.filter(|unit| !unit.name.is_empty());
        let enumeration = self
            .attribute("name")
            .filter(|_| self.name() == "Enumeration");
        let items = enumeration.and_then(|name| {
            nearer
                .enumerations
                .get(name)
                .or(further.enumerations.get(name))
        });
        Meaning {
            unit,
            items: items.cloned(),
            fmu: None,
        }
    }
}
