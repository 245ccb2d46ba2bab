//! Tells where one message in a pipe ends and the next begins.

use std::io::{self, BufRead, Read};

pub(super) const MAX_LINE_MEBIBYTES: u64 = 64;
const MAX_LINE_BYTES: u64 = MAX_LINE_MEBIBYTES << 20;
const MAX_RESERVED_BYTES: u64 = 16 << 20;

#[derive(Clone, Copy)]
pub(crate) enum Framing {
    /// Each message is one line of text.
    Line,
    /// A line with the count of bytes, and then those bytes. Since the count is text, anything else
    /// that gets printed into the pipe is noticed, and is not taken for a length.
    Counted,
}

#[derive(Debug, PartialEq)]
pub(crate) enum Frame {
    Message(Vec<u8>),
    /// The pipe has closed, perhaps in the middle of a message.
    End,
    LineTooLong,
    /// This line stands where a count should be.
    StrayLine(String),
}

impl Framing {
    /// The bytes to write for `message`.
    pub(crate) fn wrap(self, message: &[u8]) -> Vec<u8> {
        match self {
            Self::Line => [message, b"\n"].concat(),
            Self::Counted => [format!("{}\n", message.len()).as_bytes(), message].concat(),
        }
    }

    pub(crate) fn read(self, pipe: &mut impl BufRead) -> io::Result<Frame> {
        let mut line = Vec::new();
        pipe.take(MAX_LINE_BYTES).read_until(b'\n', &mut line)?;
        if !line.ends_with(b"\n") {
            let is_at_limit = line.len() as u64 == MAX_LINE_BYTES;
            return Ok(if is_at_limit {
                Frame::LineTooLong
            } else {
                Frame::End
            });
        }
        match self {
            Self::Line => Ok(Frame::Message(line)),
            Self::Counted => read_counted(&String::from_utf8_lossy(&line), pipe),
        }
    }
}

fn read_counted(count_line: &str, pipe: &mut impl Read) -> io::Result<Frame> {
    let Ok(count) = count_line.trim_end().parse() else {
        return Ok(Frame::StrayLine(count_line.to_owned()));
    };
    // A large buffer grows with what arrives, so a wrong count cannot exhaust the memory.
    let mut message = Vec::with_capacity(MAX_RESERVED_BYTES.min(count) as usize);
    pipe.take(count).read_to_end(&mut message)?;
    if message.len() as u64 == count {
        Ok(Frame::Message(message))
    } else {
        Ok(Frame::End)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counted_messages_hold_any_bytes_and_stray_text_is_noticed() {
        assert_eq!(Framing::Counted.wrap(b"a\n\xff"), b"3\na\n\xff");
        let mut pipe: &[u8] = b"3\na\n\xff0\nhello\n99999999999\ncut off";
        let mut next = || Framing::Counted.read(&mut pipe).unwrap();
        assert_eq!(next(), Frame::Message(b"a\n\xff".to_vec()));
        assert_eq!(next(), Frame::Message(Vec::new()));
        assert_eq!(next(), Frame::StrayLine("hello\n".to_owned()));
        assert_eq!(next(), Frame::End);
    }
}
