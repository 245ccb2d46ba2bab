//! Reads the object model template of IEEE 1516.2, in the editions of 2010 and 2000.

use std::collections::HashMap;

use mecsyco_xml::{Node, children, line};

use super::{Attribute, Fom, child_name};
use crate::Encoding;

/// A data type may be defined through another. The limit ends a definition that goes in a circle.
const MAX_TYPE_CHAIN: usize = 8;

pub(super) fn read(text: &str) -> Result<Fom, String> {
    let document = mecsyco_xml::parse(text)?;
    let root = document.root_element();
    if root.tag_name().name() != "objectModel" {
        return Err(format!(
            "line {}: expected <objectModel>, found <{}>",
            line(root),
            root.tag_name().name()
        ));
    }
    let mut fom = Fom {
        has_integer_time: has_integer_time(root),
        ..Fom::default()
    };
    // An RTI of 2010 cannot read the edition of 2000, so it gets a FOM that is written anew.
    let namespace = root.tag_name().namespace().unwrap_or_default();
    if namespace.contains("2010") {
        fom.original_xml = Some(declared_as_utf8(text));
    }

    let data_types = DataTypes::read(root);
    for objects in children(root, "objects") {
        for object_root in children(objects, "objectClass") {
            read_subclasses(&mut fom, object_root, "", &data_types)?;
        }
    }
    Ok(fom)
}

/// Adds all classes below `parent`. The XML parser limits the depth of the recursion.
fn read_subclasses(
    fom: &mut Fom,
    parent: Node<'_, '_>,
    parent_name: &str,
    data_types: &DataTypes<'_>,
) -> Result<(), String> {
    for class in children(parent, "objectClass") {
        let full_name = child_name(parent_name, name(class)?);
        let mut attributes = Vec::new();
        for attribute in children(class, "attribute") {
            attributes.push(read_attribute(attribute, data_types)?);
        }
        // If a class is declared twice, the first declaration counts.
        fom.classes.entry(full_name.clone()).or_insert(attributes);
        read_subclasses(fom, class, &full_name, data_types)?;
    }
    Ok(())
}

fn read_attribute(element: Node<'_, '_>, data_types: &DataTypes<'_>) -> Result<Attribute, String> {
    let data_type = property(element, "dataType").filter(|name| !matches!(*name, "" | "NA"));
    Ok(Attribute {
        name: name(element)?.to_owned(),
        data_type: data_type.map(String::from),
        encoding: data_type.and_then(|name| data_types.encoding(name)),
        is_stamped: property(element, "order") != Some("Receive"),
    })
}

fn has_integer_time(root: Node<'_, '_>) -> Option<bool> {
    let mut stamps = children(root, "time").flat_map(|time| children(time, "timeStamp"));
    match stamps.find_map(|stamp| property(stamp, "dataType"))? {
        "HLAinteger64Time" => Some(true),
        "HLAfloat64Time" => Some(false),
        _ => None,
    }
}

/// The data types that a FOM defines.
struct DataTypes<'a> {
    /// For the name of each type, the name of the type that represents it.
    representations: HashMap<&'a str, &'a str>,
}

impl<'a> DataTypes<'a> {
    fn read(root: Node<'a, 'a>) -> Self {
        let mut representations = HashMap::new();
        for element in children(root, "dataTypes").flat_map(|types| types.descendants()) {
            if let Some(name) = property(element, "name")
                && let Some(representation) = property(element, "representation")
            {
                representations.insert(name, representation);
            }
        }
        Self { representations }
    }

    /// The standard encoding that a data type comes down to, if any.
    fn encoding(&self, data_type: &str) -> Option<Encoding> {
        let mut name = data_type;
        for _ in 0..MAX_TYPE_CHAIN {
            if let Some(encoding) = Encoding::named(name) {
                return Some(encoding);
            }
            name = self.representations.get(name)?;
        }
        None
    }
}

/// A property, which the edition of 2010 has as a child element and that of 2000 as an attribute.
fn property<'a>(element: Node<'a, 'a>, name: &'a str) -> Option<&'a str> {
    let in_child = children(element, name)
        .next()
        .and_then(|child| child.text());
    in_child.or(element.attribute(name)).map(str::trim)
}

fn name<'a>(element: Node<'a, 'a>) -> Result<&'a str, String> {
    match property(element, "name") {
        Some(name) if !name.is_empty() => Ok(name),
        _ => Err(format!(
            "line {}: <{}> has no name",
            line(element),
            element.tag_name().name()
        )),
    }
}

/// Replaces the XML declaration, which may name the encoding that the text had before it was decoded.
fn declared_as_utf8(text: &str) -> String {
    let mut body = text;
    if let Some(declaration) = text.trim_start().strip_prefix("<?xml ")
        && let Some((_, rest)) = declaration.split_once("?>")
    {
        body = rest;
    }
    format!(r#"<?xml version="1.0" encoding="UTF-8"?>{body}"#)
}
