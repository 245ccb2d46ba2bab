//! Tolerant access to an XML file, with the line in each error.

use std::borrow::Cow;
use std::fmt::Display;
use std::str::FromStr;

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};
use roxmltree::{Document, Node};

use crate::{Error, Result};

/// The parser recurses once for each level. Real descriptions have fewer than twenty.
const MAX_DEPTH: usize = 200;

/// Decodes by the byte-order mark, else as UTF-8 if that is valid, else by the declaration.
pub(super) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let declared = || {
        let head = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]);
        let label = head.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
        Encoding::for_label(label.as_bytes()).filter(|encoding| encoding.is_ascii_compatible())
    };
    let encoding = match str::from_utf8(bytes) {
        Ok(_) => UTF_8,
        Err(_) => declared().filter(|&encoding| encoding != UTF_8).unwrap_or(WINDOWS_1252),
    };
    encoding.decode(bytes).0
}

pub(super) fn parse(text: &str) -> Result<Document<'_>> {
    check_depth(text)?;
    // The declaration must come first, but some exporters put white space before it.
    let text = if text.trim_start().starts_with("<?xml") { text.trim_start() } else { text };
    Document::parse(text).map_err(|error| {
        let line = match error {
            roxmltree::Error::UnclosedRootNode | roxmltree::Error::UnexpectedEndOfStream => {
                text.lines().count()
            }
            _ => error.pos().row as usize,
        };
        Error::bad_file(format!("line {line}: not well-formed XML: {error}"))
    })
}

fn check_depth(text: &str) -> Result<()> {
    let (mut depth, mut rest) = (0usize, text);
    while let Some(start) = rest.find('<') {
        rest = &rest[start + 1..];
        let skipped = [("!--", "-->"), ("![CDATA[", "]]>"), ("?", "?>")];
        if let Some((open, close)) = skipped.iter().find(|(open, _)| rest.starts_with(open)) {
            rest = rest[open.len()..].split_once(close).map_or("", |(_, after)| after);
        } else if rest.starts_with('/') {
            depth = depth.saturating_sub(1);
        } else if !closes_itself(rest) {
            depth += 1;
            if depth > MAX_DEPTH {
                let line = text[..text.len() - rest.len()].lines().count();
                return Err(Error::bad_file(format!(
                    "line {line}: elements are nested more than {MAX_DEPTH} deep, which is the limit"
                )));
            }
        }
    }
    Ok(())
}

/// Whether the tag at the start of `text` ends in `/>`.
fn closes_itself(text: &str) -> bool {
    let (mut quote, mut previous) = (None, 0);
    for byte in text.bytes() {
        match (quote, byte) {
            (_, b'<') => return false,
            (None, b'>') => return previous == b'/',
            (None, b'"' | b'\'') => quote = Some(byte),
            (Some(open), _) if open == byte => quote = None,
            _ => {}
        }
        previous = byte;
    }
    false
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

    pub(super) fn text(self, name: &str) -> String {
        self.attribute(name).unwrap_or_default().to_owned()
    }

    pub(super) fn content(self) -> &'a str {
        self.0.text().unwrap_or_default().trim()
    }

    pub(super) fn required(self, name: &str) -> Result<&'a str> {
        self.attribute(name)
            .ok_or_else(|| self.error(format!("<{}> lacks the attribute {name}", self.name())))
    }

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
            warnings.add(self, format_args!("ignored {name}=\"{text}\", which is not a valid value"));
        }
        value
    }

    pub(super) fn number<T: FromStr>(self, name: &str, warnings: &mut Warnings) -> Option<T> {
        self.optional(name, warnings, |text| text.parse().ok())
    }

    pub(super) fn error(self, message: impl Display) -> Error {
        Error::bad_file(self.locate(message))
    }

    /// Finding the line reads the file from its start, so this is for messages only.
    fn locate(self, message: impl Display) -> String {
        format!("line {}: {message}", self.0.document().text_pos_at(self.0.range().start).row)
    }
}

/// The first few faults of a file, and a count of the rest.
#[derive(Default)]
pub(super) struct Warnings {
    lines: Vec<String>,
    omitted: usize,
}

impl Warnings {
    pub(super) fn add(&mut self, element: Element<'_>, message: impl Display) {
        if self.lines.len() < 5 {
            self.lines.push(format!("modelDescription.xml: {}", element.locate(message)));
        } else {
            self.omitted += 1;
        }
    }

    pub(super) fn into_lines(mut self) -> Vec<String> {
        if self.omitted > 0 {
            self.lines.push(format!("modelDescription.xml: {} more faults were worked around", self.omitted));
        }
        self.lines
    }
}
