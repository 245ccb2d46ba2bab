//! Reads a text file in whatever encoding and with whatever line ends it was saved.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{Error, Result};

pub(crate) struct Text {
    /// The content, with `\n` alone between lines.
    pub(crate) content: String,
    /// The file is not valid Unicode, and was taken to be in the Western Windows code page.
    pub(crate) is_guessed: bool,
}

pub(crate) fn read(path: &Path, max_mebibytes: u64) -> Result<Text> {
    let bytes = read_up_to(path, max_mebibytes << 20).map_err(|error| match error.kind() {
        io::ErrorKind::NotFound => Error::bad_file(path, "no such file"),
        io::ErrorKind::FileTooLarge => Error::bad_file(
            path,
            format!("it is larger than {max_mebibytes} MiB, which is the limit"),
        ),
        _ => Error::bad_file(path, format!("cannot read it: {error}")),
    })?;
    let text = decode(&bytes);
    if text.content.contains('\0') {
        let cause = "it is not a text file; save a spreadsheet as CSV";
        return Err(Error::bad_file(path, cause));
    }
    Ok(text)
}

fn read_up_to(path: &Path, max_bytes: u64) -> io::Result<Vec<u8>> {
    let file = File::open(path)?;
    if file.metadata()?.len() > max_bytes {
        return Err(io::ErrorKind::FileTooLarge.into());
    }
    // A pipe or a device has no length to go by, and may never end.
    let mut bytes = Vec::new();
    file.take(max_bytes + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > max_bytes {
        return Err(io::ErrorKind::FileTooLarge.into());
    }
    Ok(bytes)
}

/// Whether a spreadsheet would run this text as a formula.
pub(crate) fn looks_like_formula(text: &str) -> bool {
    let bare = text.trim_start_matches(['\'', ' ']);
    text.starts_with(['\t', '\r']) || bare.starts_with(['=', '+', '-', '@'])
}

fn encoding_of(bytes: &[u8]) -> &'static Encoding {
    if let Some((marked, _)) = Encoding::for_bom(bytes) {
        return marked;
    }
    match bytes {
        // In UTF-16, one of the two bytes of a Latin letter is zero.
        [1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, ..] => UTF_16BE,
        _ if str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    }
}

fn decode(bytes: &[u8]) -> Text {
    let encoding = encoding_of(bytes);
    let (decoded, ..) = encoding.decode(bytes);
    // Old Windows programs end a file with Ctrl-Z, and some leave a second byte-order mark.
    let mut content = decoded
        .trim_end_matches('\x1a')
        .trim_start_matches('\u{feff}')
        .to_owned();
    if content.contains('\r') {
        // `\r\r\n` comes from writing `\r\n` to a file that Windows has opened as text.
        content = content
            .replace("\r\r\n", "\n")
            .replace("\r\n", "\n")
            .replace('\r', "\n");
    }
    Text {
        content,
        is_guessed: encoding == WINDOWS_1252,
    }
}
