//! The object model template of IEEE 1516.2-2010.

use std::collections::HashMap;
use std::fmt::Write;

use mecsyco_xml::{Node, children, line};

use super::{Attribute, Fom, child_name};
use crate::Encoding;

/// A property, which the edition of 2010 has as an element and that of 2000 as an attribute.
fn property<'a>(node: Node<'a, 'a>, name: &'a str) -> Option<&'a str> {
    children(node, name)
        .next()
        .and_then(|child| child.text())
        .or(node.attribute(name))
        .map(str::trim)
}

fn name<'a>(node: Node<'a, 'a>) -> Result<&'a str, String> {
    let missing = || {
        format!(
            "line {}: <{}> has no name",
            line(node),
            node.tag_name().name()
        )
    };
    property(node, "name")
        .filter(|name| !name.is_empty())
        .ok_or_else(missing)
}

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
    let definitions = children(root, "dataTypes").flat_map(|types| types.descendants());
    let representations: HashMap<_, _> = definitions
        .filter_map(|node| Some((property(node, "name")?, property(node, "representation")?)))
        .collect();
    let encoding = |data_type: &str| {
        let mut chain =
            std::iter::successors(Some(data_type), |name| representations.get(name).copied())
                .take(8);
        chain.find_map(|name| Encoding::all().find(|encoding| encoding.name() == name))
    };
    let time = children(root, "time")
        .flat_map(|time| children(time, "timeStamp"))
        .find_map(|stamp| property(stamp, "dataType"));
    let mut fom = Fom {
        has_integer_time: time
            .and_then(|time| {
                ["HLAfloat64Time", "HLAinteger64Time"]
                    .iter()
                    .position(|known| *known == time)
            })
            .map(|place| place == 1),
        // That of 2000 is of no use to an RTI of 2010.
        source: (root
            .tag_name()
            .namespace()
            .is_some_and(|space| space.contains("2010")))
        .then(|| as_utf8(text)),
        ..Fom::default()
    };
    let roots = children(root, "objects").flat_map(|objects| children(objects, "objectClass"));
    let mut open: Vec<_> = roots
        .flat_map(|root| children(root, "objectClass"))
        .map(|class| (String::new(), class))
        .collect();
    while let Some((parent, class)) = open.pop() {
        let attribute = |node| {
            let data_type = property(node, "dataType").filter(|name| !["", "NA"].contains(name));
            Ok(Attribute {
                name: name(node)?.to_owned(),
                data_type: data_type.map(String::from),
                encoding: data_type.and_then(encoding),
                is_stamped: property(node, "order").is_none_or(|order| order != "Receive"),
            })
        };
        let full_name = child_name(&parent, name(class)?);
        open.extend(children(class, "objectClass").map(|child| (full_name.clone(), child)));
        fom.classes.insert(
            full_name,
            children(class, "attribute")
                .map(attribute)
                .collect::<Result<_, String>>()?,
        );
    }
    Ok(fom)
}

const DECLARATION: &str = r#"<?xml version="1.0" encoding="UTF-8"?>"#;

/// The text is decoded, so its declaration may no longer be true.
fn as_utf8(text: &str) -> String {
    let rest = text
        .trim_start()
        .strip_prefix("<?xml ")
        .and_then(|rest| rest.split_once("?>"));
    format!("{DECLARATION}{}", rest.map_or(text, |(_, rest)| rest))
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
}

fn write_attribute(xml: &mut String, indent: &str, name: &str, data_type: &str, is_stamped: bool) {
    let (name, order) = (
        escape(name),
        if is_stamped { "TimeStamp" } else { "Receive" },
    );
    let _ = writeln!(xml, "{indent}  <attribute>");
    for (key, value) in [
        ("name", name.as_str()),
        ("dataType", data_type),
        ("updateType", "Conditional"),
        ("ownership", "NoTransfer"),
        ("sharing", "PublishSubscribe"),
        ("transportation", "HLAreliable"),
        ("order", order),
    ] {
        let _ = writeln!(xml, "{indent}    <{key}>{value}</{key}>");
    }
    let _ = writeln!(xml, "{indent}  </attribute>");
}

/// The standard lets an attribute have a simple type, but not a basic one.
fn simple_type(encoding: Encoding) -> Option<String> {
    let name = encoding.name();
    (name.ends_with("BE") || name.ends_with("LE") || name == "HLAoctet")
        .then(|| format!("Plain{}", &name[3..]))
}

fn write_class(xml: &mut String, fom: &Fom, class: &str, depth: usize) {
    let indent = "  ".repeat(2 + depth);
    let (name, sharing) = match class {
        "" => ("HLAobjectRoot", "Neither"),
        _ => (
            class.rsplit('.').next().unwrap_or(class),
            "PublishSubscribe",
        ),
    };
    let _ = writeln!(
        xml,
        "{indent}<objectClass>\n{indent}  <name>{}</name>\n{indent}  <sharing>{sharing}</sharing>",
        escape(name)
    );
    if class.is_empty() {
        // CERTI needs it spelt out.
        write_attribute(xml, &indent, "HLAprivilegeToDeleteObject", "HLAtoken", true);
    }
    for attribute in fom.classes.get(class).into_iter().flatten() {
        let encoding = attribute.encoding.unwrap_or(Encoding::BYTES);
        write_attribute(
            xml,
            &indent,
            &attribute.name,
            &simple_type(encoding).unwrap_or(encoding.to_string()),
            attribute.is_stamped,
        );
    }
    for child in fom.classes().filter(|child| {
        !child.is_empty() && child.rsplit_once('.').map_or("", |(parent, _)| parent) == class
    }) {
        write_class(xml, fom, child, depth + 1);
    }
    let _ = writeln!(xml, "{indent}</objectClass>");
}

pub(super) fn write(fom: &Fom) -> String {
    let mut xml = format!(
        "{DECLARATION}\n<objectModel xmlns=\"http://standards.ieee.org/IEEE1516-2010\">\n  <modelIdentification>\n    <name>mecsyco</name>\n    <type>FOM</type>\n  </modelIdentification>\n  <objects>\n"
    );
    write_class(&mut xml, fom, "", 0);
    xml += "  </objects>\n  <dataTypes>\n    <simpleDataTypes>\n";
    let is_used = |encoding: &Encoding| {
        fom.classes
            .values()
            .flatten()
            .any(|attribute| attribute.encoding == Some(*encoding))
    };
    for (name, encoding) in Encoding::all()
        .filter(is_used)
        .filter_map(|encoding| Some((simple_type(encoding)?, encoding)))
    {
        let _ = writeln!(
            xml,
            "      <simpleData>\n        <name>{name}</name>\n        <representation>{encoding}</representation>\n      </simpleData>"
        );
    }
    xml + "    </simpleDataTypes>\n  </dataTypes>\n</objectModel>\n"
}
