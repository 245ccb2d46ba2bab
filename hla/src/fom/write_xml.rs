//! Writes the object model template of IEEE 1516.2-2010.

use std::io;

use quick_xml::events::{BytesDecl, BytesText, Event};

use super::{Fom, parent_of};
use crate::Encoding;

type Writer = quick_xml::Writer<Vec<u8>>;

pub(super) fn write(fom: &Fom) -> String {
    let mut xml = Writer::new_with_indent(Vec::new(), b' ', 2);
    write_document(&mut xml, fom).expect("writing to memory cannot fail");
    String::from_utf8(xml.into_inner()).expect("only text was written") + "\n"
}

fn write_document(xml: &mut Writer, fom: &Fom) -> io::Result<()> {
    xml.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
    xml.create_element("objectModel")
        .with_attribute(("xmlns", "http://standards.ieee.org/IEEE1516-2010"))
        .write_inner_content(|xml| {
            element(xml, "modelIdentification", |xml| {
                property(xml, "name", "mecsyco")?;
                property(xml, "type", "FOM")
            })?;
            element(xml, "objects", |xml| write_root_class(xml, fom))?;
            element(xml, "dataTypes", |xml| {
                element(xml, "simpleDataTypes", |xml| write_simple_types(xml, fom))
            })
        })?;
    Ok(())
}

fn write_root_class(xml: &mut Writer, fom: &Fom) -> io::Result<()> {
    element(xml, "objectClass", |xml| {
        property(xml, "name", "HLAobjectRoot")?;
        property(xml, "sharing", "Neither")?;
        // The standard predefines this attribute, but CERTI needs it spelt out.
        write_attribute(xml, "HLAprivilegeToDeleteObject", "HLAtoken", "TimeStamp")?;
        write_members(xml, fom, "")
    })
}

/// Writes the attributes and the subclasses of the class with this full name.
fn write_members(xml: &mut Writer, fom: &Fom, class: &str) -> io::Result<()> {
    for attribute in fom.classes.get(class).into_iter().flatten() {
        let encoding = attribute.encoding.unwrap_or(Encoding::BYTES);
        let data_type = simple_type(encoding).unwrap_or(encoding.to_string());
        let order = if attribute.is_stamped {
            "TimeStamp"
        } else {
            "Receive"
        };
        write_attribute(xml, &attribute.name, &data_type, order)?;
    }
    for child in fom.classes() {
        if child.is_empty() || parent_of(child).unwrap_or_default() != class {
            continue;
        }
        element(xml, "objectClass", |xml| {
            property(xml, "name", child.rsplit('.').next().unwrap_or(child))?;
            property(xml, "sharing", "PublishSubscribe")?;
            write_members(xml, fom, child)
        })?;
    }
    Ok(())
}

fn write_attribute(xml: &mut Writer, name: &str, data_type: &str, order: &str) -> io::Result<()> {
    element(xml, "attribute", |xml| {
        property(xml, "name", name)?;
        property(xml, "dataType", data_type)?;
        property(xml, "updateType", "Conditional")?;
        property(xml, "ownership", "NoTransfer")?;
        property(xml, "sharing", "PublishSubscribe")?;
        property(xml, "transportation", "HLAreliable")?;
        property(xml, "order", order)
    })
}

/// Defines the simple types that the attributes use.
fn write_simple_types(xml: &mut Writer, fom: &Fom) -> io::Result<()> {
    for encoding in Encoding::all() {
        let mut attributes = fom.classes.values().flatten();
        let is_used = attributes.any(|attribute| attribute.encoding == Some(encoding));
        if is_used && let Some(name) = simple_type(encoding) {
            element(xml, "simpleData", |xml| {
                property(xml, "name", &name)?;
                property(xml, "representation", encoding.name())
            })?;
        }
    }
    Ok(())
}

/// The name of a simple type that stands for a basic one, such as `Plainfloat64BE` for `HLAfloat64BE`. The
/// standard does not let an attribute have a basic type. `None` if the encoding is not a basic type.
fn simple_type(encoding: Encoding) -> Option<String> {
    let name = encoding.name();
    let is_basic = name.ends_with("BE") || name.ends_with("LE") || name == "HLAoctet";
    is_basic.then(|| name.replacen("HLA", "Plain", 1))
}

fn element(
    xml: &mut Writer,
    name: &str,
    write_children: impl FnOnce(&mut Writer) -> io::Result<()>,
) -> io::Result<()> {
    xml.create_element(name)
        .write_inner_content(write_children)?;
    Ok(())
}

fn property(xml: &mut Writer, name: &str, value: &str) -> io::Result<()> {
    xml.create_element(name)
        .write_text_content(BytesText::new(value))?;
    Ok(())
}
