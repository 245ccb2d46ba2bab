//! Reads a text file in whatever encoding and with whatever line ends it was saved.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{Error, Result};

pub(crate) struct Text {
    /// The content, with `\n` alone between lines.
    pub(crate) content: String,
    /// It is no Unicode, and was taken to be in the Western Windows code page.
    pub(crate) is_guessed: bool,
}

pub(crate) fn read(path: &Path, max_mebibytes: u64) -> Result<Text> {
    let problem = |cause: &dyn std::fmt::Display| Error::bad_file(path, cause);
    let too_large = || {
        problem(&format_args!(
            "it is larger than {max_mebibytes} MiB, which is the limit"
        ))
    };
    let unreadable = |error: io::Error| match error.kind() {
        io::ErrorKind::NotFound => problem(&"no such file"),
        _ => problem(&format_args!("cannot read it: {error}")),
    };
    let (file, limit) = (File::open(path).map_err(unreadable)?, max_mebibytes << 20);
    if file.metadata().map_err(unreadable)?.len() > limit {
        return Err(too_large());
    }
    let mut bytes = Vec::new();
    if file
        .take(limit + 1)
        .read_to_end(&mut bytes)
        .map_err(unreadable)? as u64
        > limit
    {
        return Err(too_large());
    }
    let text = decode(&bytes);
    if text.content.contains('\0') {
        return Err(problem(&"it is not a text file; save a spreadsheet as CSV"));
    }
    Ok(text)
}

/// Whether a spreadsheet would run this text as a formula.
pub(crate) fn looks_like_formula(text: &str) -> bool {
    text.starts_with(['\t', '\r'])
        || text
            .trim_start_matches(['\'', ' '])
            .starts_with(['=', '+', '-', '@'])
}

fn decode(bytes: &[u8]) -> Text {
    let encoding = match (Encoding::for_bom(bytes), bytes) {
        (Some((marked, _)), _) => marked,
        (None, [1..=255, 0, ..]) => UTF_16LE,
        (None, [0, 1..=255, ..]) => UTF_16BE,
        _ if str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    };
    let content = encoding.decode(bytes).0;
    // Old Windows programs end a file with Ctrl-Z, and some leave a second byte-order mark.
    let mut content = content
        .trim_end_matches('\x1a')
        .trim_start_matches('\u{feff}')
        .to_owned();
    if content.contains('\r') {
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
