//! The elements of a system's files, whose errors name the file and the line.

use std::collections::HashMap;

use devdess::ValueType;
use mecsyco_xml::{Document, Node};

use super::files::Location;
use super::parts::{Items, Meaning};
use crate::settings::Origin;
use crate::units::{Named, Unit};
use crate::{Error, Result};

/// The attributes of `<BaseUnit>`, in the order of the exponents of a [`Unit`].
const BASE_UNITS: [&str; 7] = ["kg", "m", "s", "A", "K", "mol", "cd"];

/// The units and the enumerations that a file, a parameter set or a signal dictionary defines.
#[derive(Default)]
pub(super) struct Definitions {
    units: HashMap<String, Unit>,
    enumerations: HashMap<String, Items>,
}

/// A parsed XML file.
pub(super) struct File<'a> {
    document: Document<'a>,
    location: &'a Location,
    /// The offset of each line break. The parser would count them anew for each element.
    line_ends: Vec<usize>,
    definitions: Definitions,
}

impl<'a> File<'a> {
    /// `root` is the name that its root element must have.
    pub(super) fn parse(text: &'a str, location: &'a Location, root: &str) -> Result<Self> {
        let document = mecsyco_xml::parse(text).map_err(|cause| syntax_error(location, &cause))?;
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
        let found = file.root().name();
        if found != root {
            let message = format!("expected <{root}>, found <{found}>");
            return Err(file.root().error(message));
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

/// The parser's `cause` begins with the line, as in `line 3: not well-formed XML`.
fn syntax_error(location: &Location, cause: &str) -> Error {
    let line = cause
        .strip_prefix("line ")
        .and_then(|rest| rest.split_once(':'))
        .and_then(|(number, _)| number.parse().ok())
        // An empty file has no line to point to.
        .filter(|&line| line > 0);
    location.error(cause).in_file(location.shown(), line)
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
        let start = self.node.range().start;
        let lines_before = self.file.line_ends.partition_point(|&end| end < start);
        self.file.location.origin().at_line(lines_before + 1)
    }

    pub(super) fn error(self, message: impl std::fmt::Display) -> Error {
        self.origin().error(message)
    }

    /// The error for a feature that is not implemented, and that would change the result if ignored.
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

    /// The elements inside its children called `name`, such as each `<Connector>` in `<Connectors>`.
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

    /// The attribute, unless it is absent or empty.
    pub(super) fn non_empty(self, name: &str) -> Option<&'a str> {
        self.attribute(name).filter(|text| !text.is_empty())
    }

    /// Refuses a misspelt attribute, where its default would quietly take its place.
    pub(super) fn has_only(self, names: &[&str]) -> Result<()> {
        for attribute in self.node.attributes() {
            let name = attribute.name();
            // One with a namespace is another tool's extension.
            if attribute.namespace().is_none() && !names.contains(&name) {
                return Err(self.error(format!("<{}> has no attribute `{name}`", self.name())));
            }
        }
        Ok(())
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
        match text.trim().parse::<f64>() {
            Ok(number) if number.is_finite() => Ok(number),
            _ => Err(self.error(format!("`{name}` must be a number, not `{text}`"))),
        }
    }

    pub(super) fn number(self, name: &str) -> Result<Option<f64>> {
        self.attribute(name)
            .map(|text| self.parse_number(name, text))
            .transpose()
    }

    /// The number that is the content of the child `name`, if there is such a child.
    pub(super) fn child_number(self, name: &'a str) -> Result<Option<f64>> {
        self.child(name)
            .map(|child| child.parse_number(name, child.content()))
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
        for unit in self.list("Units") {
            if let Some(base) = unit.child("BaseUnit") {
                let definition = base.base_unit()?;
                units.insert(unit.required("name")?.to_owned(), definition);
            }
        }
        Ok(units)
    }

    fn base_unit(self) -> Result<Unit> {
        let mut exponents = [0; 7];
        for (exponent, name) in exponents.iter_mut().zip(BASE_UNITS) {
            *exponent = self.number(name)?.unwrap_or(0.0) as i32;
        }
        let factor = self.number("factor")?.unwrap_or(1.0);
        let offset = self.number("offset")?.unwrap_or(0.0);
        if factor == 0.0 {
            return Err(self.error("the `factor` of a unit cannot be 0"));
        }
        Ok(Unit {
            exponents,
            factor,
            offset,
        })
    }

    /// The unit or the enumeration that a type element such as `<Real>` names. It is looked up in
    /// `nearer`, and then in the definitions of the file.
    pub(super) fn meaning(self, nearer: &Definitions) -> Meaning {
        Meaning {
            unit: self.unit(nearer),
            items: self.items(nearer),
            fmu: None,
        }
    }

    fn unit(self, nearer: &Definitions) -> Option<Named> {
        let written = self.attribute("unit")?;
        let mut name = written.trim();
        // Sets that come from spreadsheets have units such as `[m]`.
        if let Some(rest) = name.strip_prefix('[')
            && let Some(inside) = rest.strip_suffix(']')
        {
            name = inside.trim();
        }
        if name.is_empty() {
            return None;
        }
        let of_file = self.file.definitions.units.get(written);
        Some(Named {
            name: name.to_owned(),
            definition: nearer.units.get(written).or(of_file).copied(),
        })
    }

    fn items(self, nearer: &Definitions) -> Option<Items> {
        if self.name() != "Enumeration" {
            return None;
        }
        let name = self.attribute("name")?;
        let of_file = self.file.definitions.enumerations.get(name);
        nearer.enumerations.get(name).or(of_file).cloned()
    }
}
