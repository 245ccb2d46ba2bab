//! Reads the XML files that users bring: in any encoding, and with a limit on their depth. It serves the
//! other crates of `mecsyco`.
//!
//! ```
//! let text = mecsyco_xml::decode(b"<a>\n<b unit='\xb0C'/></a>");
//! let document = mecsyco_xml::parse(&text)?;
//! let b = mecsyco_xml::children(document.root_element(), "b").next().unwrap();
//! assert_eq!((b.attribute("unit"), mecsyco_xml::line(b)), (Some("°C"), 2));
//! # Ok::<(), String>(())
//! ```

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};
pub use roxmltree::{Document, Node};

/// The parser recurses once for each level. Real files have fewer than twenty.
const MAX_DEPTH: usize = 200;

/// Decodes by the byte-order mark, else as UTF-8 if that is valid, else by the declaration.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let declared = || {
        let head = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]);
        let label = head.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
        Encoding::for_label(label.as_bytes()).filter(|encoding| encoding.is_ascii_compatible())
    };
    let encoding = match str::from_utf8(bytes) {
        Ok(_) => UTF_8,
        Err(_) => declared()
            .filter(|&encoding| encoding != UTF_8)
            .unwrap_or(WINDOWS_1252),
    };
    encoding.decode(bytes).0
}

/// The error begins with the line.
pub fn parse(text: &str) -> Result<Document<'_>, String> {
    check_depth(text)?;
    // The declaration must come first, but some exporters put white space before it.
    let text = if text.trim_start().starts_with("<?xml") {
        text.trim_start()
    } else {
        text
    };
    Document::parse(text).map_err(|error| {
        let line = match error {
            roxmltree::Error::UnclosedRootNode | roxmltree::Error::UnexpectedEndOfStream => {
                text.lines().count()
            }
            _ => error.pos().row as usize,
        };
        format!("line {line}: not well-formed XML: {error}")
    })
}

fn check_depth(text: &str) -> Result<(), String> {
    let (mut depth, mut rest) = (0usize, text);
    while let Some(start) = rest.find('<') {
        rest = &rest[start + 1..];
        let skipped = [("!--", "-->"), ("![CDATA[", "]]>"), ("?", "?>")];
        if let Some((open, close)) = skipped.iter().find(|(open, _)| rest.starts_with(open)) {
            rest = rest[open.len()..]
                .split_once(close)
                .map_or("", |(_, after)| after);
        } else if rest.starts_with('/') {
            depth = depth.saturating_sub(1);
        } else if !closes_itself(rest) {
            depth += 1;
            if depth > MAX_DEPTH {
                let line = text[..text.len() - rest.len()].lines().count();
                return Err(format!(
                    "line {line}: elements are nested more than {MAX_DEPTH} deep, which is the limit"
                ));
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

/// The child elements with this name, in any namespace.
pub fn children<'a>(node: Node<'a, 'a>, name: &'a str) -> impl Iterator<Item = Node<'a, 'a>> {
    node.children()
        .filter(move |child| child.tag_name().name() == name)
}

/// The line where an element begins. It takes time in proportion to that, so it is for messages.
pub fn line(node: Node<'_, '_>) -> usize {
    node.document().text_pos_at(node.range().start).row as usize
}

/// Declares the prefixes that a file uses without saying what they stand for. Hand-written systems
/// do that, and other tools let it pass.
///
/// ```
/// let text = "<?xml version='1.0'?><!-- no xmlns --><a:set><b:value/></a:set>";
/// assert!(mecsyco_xml::parse(text).is_err());
/// assert!(mecsyco_xml::parse(&mecsyco_xml::with_prefixes_declared(text.into())).is_ok());
/// ```
pub fn with_prefixes_declared(mut text: String) -> String {
    // Each round parses the file again. SSP and the tools that annotate it have about ten prefixes.
    const MAX_PREFIXES: usize = 16;
    if check_depth(&text).is_err() {
        return text;
    }
    for _ in 0..MAX_PREFIXES {
        let Err(roxmltree::Error::UnknownNamespace(prefix, _)) = Document::parse(text.trim_start())
        else {
            break;
        };
        let Some(place) = end_of_root_name(&text) else {
            break;
        };
        text.insert_str(place, &format!(" xmlns:{prefix}=\"{prefix}\""));
    }
    text
}

/// The place just after the name in the root's start tag.
fn end_of_root_name(text: &str) -> Option<usize> {
    let mut rest = text;
    loop {
        rest = rest.split_once('<')?.1;
        if let Some(comment) = rest.strip_prefix("!--") {
            rest = comment.split_once("-->")?.1;
        } else if let Some(instruction) = rest.strip_prefix('?') {
            rest = instruction.split_once("?>")?.1;
        } else {
            let length =
                rest.find(|letter: char| letter.is_whitespace() || "/>".contains(letter))?;
            return Some(text.len() - rest.len() + length);
        }
    }
}
