//! The Windows process of one instance: its pipes, and what is known of it once it has died.

use std::io::{self, BufRead, BufReader, Read, Seek, Write};
use std::path::Path;
use std::process::{ChildStderr, ChildStdin, ChildStdout, Stdio};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use tempfile::NamedTempFile;

use super::protocol::{self, Reader, Request, WORD, Writer};
use super::{Prefix, windows_path};
use crate::children::ChildGuard;
use crate::text;

/// How often a long wait looks at which call the process is in.
const LOOK_INTERVAL_MILLISECONDS: i32 = 20;
/// How long the FMU's destructors may take.
const END_TIMEOUT: Duration = Duration::from_secs(5);

/// A part of a reply.
pub(super) enum Record {
    /// What one call has returned, and then its outputs.
    Answer(Vec<u8>),
    Message(Logged),
    /// The last record, with the answer to a request that is no call.
    End(u64),
}

/// A message of the FMU's.
pub(super) struct Logged {
    pub(super) status: i32,
    pub(super) category: String,
    pub(super) text: String,
}

/// How the process has ended, as in "crashed (a bad memory access)".
pub(super) struct Death(pub(super) String);

pub(super) struct Process {
    /// Closing it tells the process to end.
    requests: Option<ChildStdin>,
    replies: BufReader<ChildStdout>,
    child: ChildGuard,
    /// Holds the number of calls of the present batch that are done.
    position: NamedTempFile,
    /// The DLLs that Wine has not found. The sender goes when standard error is closed.
    missing_libraries: mpsc::Receiver<String>,
    _prefix: Arc<Prefix>,
}

impl Process {
    /// Starts loading `dll`. The first reply says how that has gone.
    pub(super) fn start(prefix: &Arc<Prefix>, dll: &Path) -> io::Result<Self> {
        let mut position = NamedTempFile::new_in(prefix.folder())?;
        position.write_all(&[0; WORD])?;
        let mut command = prefix.server_command();
        let folder = dll.parent().unwrap_or(dll);
        command.args([dll, folder, position.path(), prefix.folder()].map(windows_path));
        command.stdin(Stdio::piped());
        command.stdout(Stdio::piped());
        // If this were the terminal, Wine would want to start its console.
        command.stderr(Stdio::piped());
        let mut child = ChildGuard::spawn(command)?;
        let pipes = child.take_pipes()?;
        let (sender, missing_libraries) = mpsc::channel();
        std::thread::Builder::new().spawn(move || pass_on_prints(pipes.errors, &sender))?;
        Ok(Self {
            requests: Some(pipes.input),
            replies: BufReader::new(pipes.output),
            child,
            position,
            missing_libraries,
            _prefix: Arc::clone(prefix),
        })
    }

    pub(super) fn send<'a>(&mut self, kind: Request, parts: impl Iterator<Item = &'a Writer>) {
        let mut request = Writer::default();
        request.word(0);
        request.word(kind as u64);
        for part in parts {
            request.0.extend(&part.0);
        }
        let length = (request.0.len() - WORD) as u64;
        request.0[..WORD].copy_from_slice(&length.to_le_bytes());
        if let Some(pipe) = &mut self.requests {
            // If the process has died, the reply says so.
            let _ = pipe.write_all(&request.0);
        }
    }

    /// The next record. While it waits, it tells `on_wait` which call of the batch is being made.
    pub(super) fn receive(&mut self, on_wait: &dyn Fn(usize)) -> Result<Record, Death> {
        while self.replies.buffer().is_empty() && !has_news(self.replies.get_ref()) {
            on_wait(self.position());
        }
        let Ok((kind, content)) = self.read_record() else {
            return Err(self.explain_silence());
        };
        let mut reader = Reader(&content);
        let record = match kind {
            protocol::ANSWER => return Ok(Record::Answer(content)),
            protocol::END => reader.word().map(Record::End),
            protocol::MESSAGE => read_message(&mut reader).map(Record::Message),
            protocol::CRASH => return Err(explain_crash(&mut reader)),
            _ => None,
        };
        record.ok_or_else(Death::of_nonsense)
    }

    fn read_record(&mut self) -> io::Result<(u64, Vec<u8>)> {
        let mut head = [[0; WORD]; 2];
        self.replies.read_exact(head.as_flattened_mut())?;
        let [kind, length] = head.map(u64::from_le_bytes);
        // This allocates no more than arrives, whatever the length claims.
        let mut content = Vec::with_capacity(length.min(1 << 16) as usize);
        if (&mut self.replies).take(length).read_to_end(&mut content)? as u64 != length {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        Ok((kind, content))
    }

    /// The index of the call of the present batch that it is in, or has died in.
    pub(super) fn position(&self) -> usize {
        let mut file = self.position.as_file();
        let mut word = [0; WORD];
        let _ = file.rewind().and_then(|()| file.read_exact(&mut word));
        u64::from_le_bytes(word) as usize
    }

    fn explain_silence(&mut self) -> Death {
        Death(match self.child.wait(END_TIMEOUT) {
            // The C libraries of Windows give `abort` this status.
            Some(status) if status.code() == Some(3) => "called abort (exit status: 3)".to_owned(),
            Some(status) => format!("ended its process ({status})"),
            None => "closed the pipe of its process".to_owned(),
        })
    }

    /// Ends it, and returns the DLLs that it has not found.
    pub(super) fn finish(&mut self) -> Vec<String> {
        self.requests = None;
        // What the FMU has printed may still be on its way.
        let mut names = Vec::new();
        while let Ok(name) = self.missing_libraries.recv_timeout(END_TIMEOUT) {
            if !names.contains(&name) {
                names.push(name);
            }
        }
        names
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.finish();
    }
}

impl Death {
    pub(super) fn of_nonsense() -> Self {
        Self("damaged the memory of its process".to_owned())
    }
}

fn read_message(reader: &mut Reader<'_>) -> Option<Logged> {
    Some(Logged {
        status: reader.word()? as i32,
        category: text::decode(reader.block()?),
        text: text::decode(reader.block()?),
    })
}

fn explain_crash(reader: &mut Reader<'_>) -> Death {
    let code = reader.word().unwrap_or_default();
    let name = reader.0.split(|&byte| byte == 0).next().unwrap_or_default();
    let cause = match code {
        0xc000_0005 | 0xc000_0006 => "a bad memory access".to_owned(),
        0xc000_00fd => "a stack overflow".to_owned(),
        0xc000_008d..=0xc000_0095 => "an arithmetic fault".to_owned(),
        0xc000_001d | 0xc000_0096 => "an illegal instruction".to_owned(),
        0x8000_0003 => "a trap".to_owned(),
        // Those of MSVC and of GCC.
        0xe06d_7363 | 0x2047_4343 => "an uncaught C++ exception".to_owned(),
        0x8000_0100 => format!("this Wine lacks the function {}", text::decode(name)),
        _ => format!("exception {code:#x}"),
    };
    Death(format!("crashed ({cause})"))
}

/// Copies what the FMU prints to our standard error, without the messages of Wine's loader.
fn pass_on_prints(errors: ChildStderr, missing_libraries: &mpsc::Sender<String>) {
    for line in BufReader::new(errors).split(b'\n').map_while(Result::ok) {
        let line = text::decode(&line);
        if let Some((_, message)) = line.split_once(":err:module:") {
            if let Some(rest) = message.strip_prefix("import_dll Library ")
                && let Some((name, _)) = rest.split_once(" (which is needed by")
            {
                let _ = missing_libraries.send(name.to_owned());
            }
        } else {
            let line = format!("{}\n", line.trim_end_matches('\r'));
            let _ = io::stderr().write_all(line.as_bytes());
        }
    }
}

/// Waits a short while for the pipe to have something to read, or to be closed.
#[cfg(unix)]
fn has_news(pipe: &ChildStdout) -> bool {
    let mut watched = libc::pollfd {
        fd: std::os::fd::AsRawFd::as_raw_fd(pipe),
        events: libc::POLLIN,
        revents: 0,
    };
    // SAFETY: the pointer is to one structure, as the count says.
    unsafe { libc::poll(&mut watched, 1, LOOK_INTERVAL_MILLISECONDS) > 0 }
}

#[cfg(not(unix))]
fn has_news(_pipe: &ChildStdout) -> bool {
    let _ = LOOK_INTERVAL_MILLISECONDS;
    true
}
