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
///
/// Blank lines before the declaration are moved behind it, so that every element keeps its line.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let encoding = if str::from_utf8(bytes).is_ok() {
        UTF_8
    } else {
        match declared_encoding(bytes) {
            Some(declared) if declared != UTF_8 => declared,
            // The declaration is missing or false. Any bytes are valid in this encoding.
            _ => WINDOWS_1252,
        }
    };
    // This looks for a byte-order mark first, and then disregards `encoding`.
    let (text, _, _) = encoding.decode(bytes);
    match with_declaration_first(&text) {
        Some(mended) => Cow::Owned(mended),
        None => text,
    }
}

/// The white space before the declaration, where some exporters put it although XML forbids that.
fn space_before_declaration(text: &str) -> &str {
    let rest = text.trim_start();
    if rest.starts_with("<?xml") {
        &text[..text.len() - rest.len()]
    } else {
        ""
    }
}

/// Returns `None` if no line comes before the declaration.
fn with_declaration_first(text: &str) -> Option<String> {
    let space = space_before_declaration(text);
    if !space.contains('\n') {
        return None;
    }
    let (declaration, rest) = text[space.len()..].split_once("?>")?;
    let line_ends = "\n".repeat(space.matches('\n').count());
    Some(format!("{declaration}?>{line_ends}{rest}"))
}

/// The encoding that `<?xml ... encoding="..."?>` names.
fn declared_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    // The declaration comes first, and is shorter than this.
    const HEAD_LENGTH: usize = 200;
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(HEAD_LENGTH)]);
    let (_, after_name) = head.split_once("encoding")?;
    let label = after_name.split(['"', '\'']).nth(1)?;
    // The declaration was readable as ASCII, so it is false if it names UTF-16.
    Encoding::for_label(label.as_bytes()).filter(|encoding| encoding.is_ascii_compatible())
}

/// Why a text is not read as XML.
#[doc(hidden)]
#[derive(Debug)]
#[non_exhaustive]
pub struct Fault {
    /// Counted from 1.
    pub line: usize,
    /// What is wrong there.
    pub cause: String,
}

/// Reads a document. The error is a message that begins with the line, as in `line 3: ...`.
pub fn parse(text: &str) -> Result<Document<'_>, String> {
    parse_with_line(text).map_err(|fault| format!("line {}: {}", fault.line, fault.cause))
}

/// Like [`parse`], with the line of the error as a number.
#[doc(hidden)]
pub fn parse_with_line(text: &str) -> Result<Document<'_>, Fault> {
    check_depth(text)?;
    let space = space_before_declaration(text);
    Document::parse(&text[space.len()..]).map_err(|error| {
        let line = match error {
            // The parser gives no position for a file that ends too early.
            roxmltree::Error::UnclosedRootNode | roxmltree::Error::UnexpectedEndOfStream => {
                text.lines().count()
            }
            _ => error.pos().row as usize + space.matches('\n').count(),
        };
        let cause = format!("not well-formed XML: {error}");
        Fault { line, cause }
    })
}

/// Counts the open tags without recursion, so that no file can overflow the parser's stack.
fn check_depth(text: &str) -> Result<(), Fault> {
    let mut depth: usize = 0;
    let mut rest = text;
    while let Some(start) = rest.find('<') {
        rest = &rest[start + 1..];
        if let Some(after) = skip_non_element(rest) {
            rest = after;
        } else if rest.starts_with('/') {
            depth = depth.saturating_sub(1);
        } else if !closes_itself(rest) {
            depth += 1;
        }
        if depth > MAX_DEPTH {
            return Err(Fault {
                line: text[..text.len() - rest.len()].lines().count(),
                cause: format!(
                    "elements are nested more than {MAX_DEPTH} deep, which is the limit"
                ),
            });
        }
    }
    Ok(())
}

/// If a `<` before `text` opens a comment, character data or a processing instruction, returns what
/// follows that. These may hold anything that looks like a tag.
fn skip_non_element(text: &str) -> Option<&str> {
    for (open, close) in [("!--", "-->"), ("![CDATA[", "]]>"), ("?", "?>")] {
        if let Some(inside) = text.strip_prefix(open) {
            return Some(inside.split_once(close).map_or("", |(_, after)| after));
        }
    }
    None
}

/// Whether the tag at the start of `text` ends in `/>`.
fn closes_itself(text: &str) -> bool {
    let mut open_quote = None;
    let mut previous = 0;
    for byte in text.bytes() {
        match (open_quote, byte) {
            // No tag may hold this, and stopping here keeps the whole check linear in the file.
            (_, b'<') => return false,
            (None, b'>') => return previous == b'/',
            (None, b'"' | b'\'') => open_quote = Some(byte),
            (Some(quote), _) if quote == byte => open_quote = None,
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
/// Blank lines before the declaration count only if the text has come from [`decode`].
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
        rest = &rest[rest.find('<')? + 1..];
        match skip_non_element(rest) {
            Some(after) => rest = after,
            None => break,
        }
    }
    let length = rest.find(|letter: char| letter.is_whitespace() || "/>".contains(letter))?;
    Some(text.len() - rest.len() + length)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blank_lines_before_the_declaration_are_counted() {
        let text = decode(b"\r\n \n<?xml version='1.0'?><a>\n<b/></a>");
        let document = parse(&text).unwrap();
        let root = document.root_element();
        assert_eq!(line(root), 3);
        assert_eq!(line(children(root, "b").next().unwrap()), 4);

        let broken = "\n\n<?xml version='1.0'?>\n<a>\n</b>";
        assert_eq!(parse_with_line(broken).unwrap_err().line, 5);
        let decoded = decode(broken.as_bytes());
        assert_eq!(parse_with_line(&decoded).unwrap_err().line, 5);
        let unclosed = "\n\n<?xml version='1.0'?>\n<a>";
        assert_eq!(parse_with_line(unclosed).unwrap_err().line, 4);
    }
}
