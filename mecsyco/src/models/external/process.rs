//! A process that answers each line on its standard input with one on its standard output.

use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::process::{ChildStderr, ChildStdin, ChildStdout, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex};
use std::thread::{Builder, JoinHandle};
use std::time::{Duration, Instant};

use devdess::{Error, Result, Value};
use serde::de::DeserializeOwned;

use super::awaited::Awaited;
use crate::children::ChildGuard;
use crate::sync::lock;

const MAX_LINE_MEBIBYTES: u64 = 64;
const LAST_LINES: usize = 5;
/// How long it gets to exit once its input has closed.
const FAREWELL: Duration = Duration::from_secs(10);

pub(super) struct Process {
    /// How messages call it.
    subject: String,
    model: String,
    /// The simulated seconds at its latest call, once the run has begun.
    pub(super) time: Option<f64>,
    child: ChildGuard,
    /// A thread does the talking, so that a process that hangs holds up nobody else.
    requests: Option<Sender<String>>,
    replies: Receiver<io::Result<Vec<u8>>>,
    last_words: Arc<Mutex<VecDeque<String>>>,
    listener: JoinHandle<()>,
    /// In seconds.
    reply_timeout: f64,
}

impl Process {
    /// What it writes to standard error goes to ours, after the name of its `model`.
    pub(super) fn start(
        mut command: Command,
        subject: String,
        model: &str,
        reply_timeout: f64,
    ) -> Result<Self> {
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        crate::children::hide_own_environment(&mut command);
        let unstarted = |error: io::Error| match error.kind() {
            io::ErrorKind::NotFound => Error::bad_input(format!(
                "{subject} is not found; install it, or give its path"
            )),
            _ => Error::bad_input(format!("cannot start {subject}: {error}")),
        };
        let mut child = ChildGuard::spawn(command).map_err(unstarted)?;
        let (input, output, errors) = child
            .take_pipes()
            .ok_or_else(|| unstarted(io::Error::other("it has no pipes")))?;
        let ((requests, asked), (answered, replies)) = (mpsc::channel(), mpsc::channel());
        Builder::new()
            .spawn(move || talk(input, output, &asked, &answered))
            .map_err(unstarted)?;
        let last_words = Arc::default();
        let (kept, name) = (Arc::clone(&last_words), model.to_owned());
        let listener = Builder::new()
            .spawn(move || listen(errors, &name, &kept))
            .map_err(unstarted)?;
        Ok(Self {
            subject,
            model: model.to_owned(),
            time: None,
            child,
            requests: Some(requests),
            replies,
            last_words,
            listener,
            reply_timeout,
        })
    }

    /// Sends one line and returns the answer. `call` names the request in messages.
    pub(super) fn ask_line(&mut self, call: &str, request: String) -> Result<String> {
        let _ = self
            .requests
            .as_ref()
            .map(|requests| requests.send(request + "\n"));
        let (started, mut awaited) = (Instant::now(), None);
        loop {
            match self.replies.recv_timeout(Duration::from_millis(100)) {
                Ok(Ok(line)) if line.ends_with(b"\n") => {
                    return Ok(String::from_utf8_lossy(&line).into_owned());
                }
                Ok(Ok(line)) if line.len() as u64 == MAX_LINE_MEBIBYTES << 20 => {
                    return Err(self.fault(&format!(
                        "answered `{call}` with more than {MAX_LINE_MEBIBYTES} MiB, which is the limit"
                    )));
                }
                Err(RecvTimeoutError::Timeout)
                    if started.elapsed().as_secs_f64() > self.reply_timeout =>
                {
                    return Err(self.fault(&format!(
                        "has not answered `{call}` within {} s; it must end each answer with a line break and flush it, or needs a longer `reply_timeout`",
                        Value::Real(self.reply_timeout)
                    )));
                }
                Err(RecvTimeoutError::Timeout) => {
                    awaited.get_or_insert_with(|| self.awaited(call));
                    // A child of its own may keep the pipe open; that is killed once it has ended itself.
                    self.child.wait(Duration::ZERO);
                }
                _ => {
                    let fate = self.child.wait(Duration::from_secs(2));
                    let fate = fate.map_or("closed its pipes".to_owned(), |status| {
                        format!("ended ({status})")
                    });
                    return Err(self.fault(&format!("{fate} before it answered `{call}`")));
                }
            }
        }
    }

    fn awaited(&self, call: &str) -> Awaited {
        let time = self.time.map_or("at the start".to_owned(), |time| {
            format!("at t = {} s", Value::Real(time))
        });
        Awaited::new(format!(
            "model `{}` was waiting {time} for {} to answer `{call}`",
            self.model, self.subject
        ))
    }

    pub(super) fn ask<T: DeserializeOwned>(&mut self, call: &str, request: String) -> Result<T> {
        let line = self.ask_line(call, request)?;
        serde_json::from_str(&line).map_err(|error| self.fault(&unreadable(call, &line, &error)))
    }

    /// An error that says what it did, and what it last wrote to standard error.
    pub(super) fn fault(&self, what: &str) -> Error {
        // Its last words may still be in the pipe.
        let started = Instant::now();
        while !self.listener.is_finished() && started.elapsed() < Duration::from_millis(100) {
            std::thread::sleep(Duration::from_millis(1));
        }
        let words = Vec::from(lock(&self.last_words).clone()).join(" | ");
        let words = if words.is_empty() {
            words
        } else {
            format!("; its last words: {words}")
        };
        Error::new(format!("{} {what}{words}", self.subject))
    }

    /// Closes its input, which tells it to exit.
    pub(super) fn finish(mut self) -> Result<()> {
        self.requests = None;
        match self.child.wait(FAREWELL) {
            Some(status) if status.success() => Ok(()),
            Some(status) => Err(self.fault(&format!("failed at the end ({status})"))),
            None => Err(self.fault("did not exit when its input closed, and was killed")),
        }
    }
}

pub(super) fn unreadable(call: &str, line: &str, error: &serde_json::Error) -> String {
    let advice = if line.trim_start().starts_with('{') {
        error.to_string()
    } else {
        "standard output is for the answers alone, so print to standard error".to_owned()
    };
    format!(
        "answered `{call}` with `{}`: {advice}",
        printable(line, 120)
    )
}

fn printable(text: &str, most: usize) -> String {
    text.trim_end()
        .chars()
        .take(most)
        .map(|letter| if letter.is_control() { ' ' } else { letter })
        .collect()
}

fn talk(
    mut input: ChildStdin,
    output: ChildStdout,
    requests: &Receiver<String>,
    replies: &Sender<io::Result<Vec<u8>>>,
) {
    let mut output = BufReader::new(output);
    for request in requests {
        // One that has gone may have said why before it did.
        let _ = input.write_all(request.as_bytes());
        let mut line = Vec::new();
        let read = output
            .by_ref()
            .take(MAX_LINE_MEBIBYTES << 20)
            .read_until(b'\n', &mut line);
        let _ = replies.send(read.map(|_| line));
    }
    drop(input);
    let _ = io::copy(&mut output, &mut io::sink());
}

fn listen(errors: ChildStderr, model: &str, last_words: &Mutex<VecDeque<String>>) {
    let (mut errors, mut line) = (BufReader::new(errors), Vec::new());
    while errors
        .by_ref()
        .take(1 << 12)
        .read_until(b'\n', &mut line)
        .is_ok_and(|count| count > 0)
    {
        let text = printable(&String::from_utf8_lossy(&line), usize::MAX);
        line.clear();
        let _ = writeln!(io::stderr().lock(), "[{model}] {text}");
        let mut words = lock(last_words);
        words.extend((!text.trim().is_empty()).then(|| printable(text.trim(), 300)));
        if words.len() > LAST_LINES {
            words.pop_front();
        }
    }
}
