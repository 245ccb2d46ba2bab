//! Writes SVG pictures. All text and all attribute values are escaped.

use std::fmt::Display;

use quick_xml::Writer;
use quick_xml::events::{BytesEnd, BytesStart, BytesText, Event};

/// A place in a picture, in pixels from its top left corner.
#[derive(Clone, Copy)]
pub(crate) struct Point {
    pub(crate) x: f64,
    pub(crate) y: f64,
}

/// The name and the value of each attribute of an element.
type Attributes<'a> = &'a [(&'a str, &'a dyn Display)];

/// A picture that is being written.
pub(crate) struct Svg {
    writer: Writer<Vec<u8>>,
}

impl Svg {
    pub(crate) fn new() -> Self {
        Self {
            writer: Writer::new(Vec::new()),
        }
    }

    /// Begins an element that has others inside.
    pub(crate) fn open(&mut self, name: &str, attributes: Attributes<'_>) {
        self.write(Event::Start(tag(name, attributes)));
    }

    pub(crate) fn close(&mut self, name: &str) {
        self.write(Event::End(BytesEnd::new(name)));
    }

    /// Writes an element with nothing inside.
    pub(crate) fn shape(&mut self, name: &str, attributes: Attributes<'_>) {
        self.write(Event::Empty(tag(name, attributes)));
    }

    pub(crate) fn text(&mut self, text: &str, attributes: Attributes<'_>) {
        self.open("text", attributes);
        self.write(Event::Text(BytesText::new(text)));
        self.close("text");
    }

    /// Gives the open element a text that shows while the pointer is over it.
    pub(crate) fn tooltip(&mut self, text: &str) {
        self.open("title", &[]);
        self.write(Event::Text(BytesText::new(text)));
        self.close("title");
    }

    /// Breaks the line in the file, which does not change the picture.
    pub(crate) fn new_line(&mut self) {
        self.write(Event::Text(BytesText::new("\n")));
    }

    pub(crate) fn finish(self) -> String {
        String::from_utf8(self.writer.into_inner()).expect("only text was written")
    }

    fn write(&mut self, event: Event<'_>) {
        self.writer
            .write_event(event)
            .expect("writing to memory cannot fail");
    }
}

fn tag<'a>(name: &'a str, attributes: Attributes<'_>) -> BytesStart<'a> {
    let mut tag = BytesStart::new(name);
    for &(key, value) in attributes {
        tag.push_attribute((key, value.to_string().as_str()));
    }
    tag
}
