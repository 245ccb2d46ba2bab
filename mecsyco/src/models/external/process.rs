//! A process that answers each message on its standard input with one on its standard output.
//!
//! Two threads serve it. The talker writes the requests and reads the answers, so that the caller can
//! give up on a process that hangs. The listener passes on what the process writes to standard error.

use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex};
use std::thread::{Builder, JoinHandle};
use std::time::{Duration, Instant};

use devdess::{Error, Result, Value};

use super::awaited::Awaited;
use super::framing::{Frame, Framing, MAX_LINE_MEBIBYTES};
use super::peer::Peer;
use super::pipe::{StopFlag, StoppablePipe};
use crate::children::{ChildGuard, hide_own_environment};
use crate::sync::lock;

/// How many lines of its standard error go into an error message, and how much of each.
const LAST_LINES: usize = 5;
const LAST_LINE_CHARACTERS: usize = 300;
/// A longer line on its standard error is passed on in pieces.
const MAX_ERROR_LINE_BYTES: u64 = 4096;
/// How much of an answer that cannot be read is shown.
const QUOTED_CHARACTERS: usize = 120;

/// How often a wait for an answer looks at the clock and at the process.
const CHECK_INTERVAL: Duration = Duration::from_millis(100);
/// How long it gets to exit once its input has closed.
const EXIT_TIMEOUT: Duration = Duration::from_secs(10);
/// How long to wait for its exit status once its output has closed.
const STATUS_TIMEOUT: Duration = Duration::from_secs(2);
/// How long the threads get to read what is left in the pipes.
const DRAIN_TIMEOUT: Duration = Duration::from_millis(100);
/// How long the threads get to notice the stop flag.
const STOP_TIMEOUT: Duration = Duration::from_secs(1);

pub(super) const STRAY_OUTPUT_ADVICE: &str =
    "standard output is for the answers alone, so print to standard error";

pub(super) struct ProcessSettings {
    /// What error messages call the process.
    pub(super) subject: String,
    /// The name of its model.
    pub(super) model: String,
    pub(super) framing: Framing,
    /// In seconds.
    pub(super) reply_timeout: f64,
}

/// Dropping it kills the process and joins its threads.
pub(super) struct Process {
    settings: ProcessSettings,
    /// The simulated seconds at its latest call, once the run has begun.
    time: Option<f64>,
    child: ChildGuard,
    /// Dropping this ends the talker's loop, which closes the input of the process.
    requests: Option<Sender<Vec<u8>>>,
    replies: Receiver<Frame>,
    last_words: Arc<Mutex<VecDeque<String>>>,
    /// It is dropped last, when the process has been killed and `requests` closed.
    threads: Threads,
}

#[derive(Default)]
struct Threads {
    talker: Option<JoinHandle<()>>,
    listener: Option<JoinHandle<()>>,
    stop: StopFlag,
}

impl Process {
    /// What it writes to standard error goes to ours, after the name of its model.
    pub(super) fn start(command: Command, settings: ProcessSettings) -> Result<Self> {
        let subject = settings.subject.clone();
        Self::spawn(command, settings).map_err(|error| {
            Error::bad_input(match error.kind() {
                io::ErrorKind::NotFound => {
                    format!("{subject} is not found; install it, or give its path")
                }
                _ => format!("cannot start {subject}: {error}"),
            })
        })
    }

    fn spawn(mut command: Command, settings: ProcessSettings) -> io::Result<Self> {
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        hide_own_environment(&mut command);
        let mut threads = Threads::default();
        let mut child = ChildGuard::spawn(command)?;
        let pipes = child.take_pipes()?;
        let input = StoppablePipe::new(pipes.input, &threads.stop)?;
        let output = StoppablePipe::new(pipes.output, &threads.stop)?;
        let errors = StoppablePipe::new(pipes.errors, &threads.stop)?;

        let (requests, request_receiver) = mpsc::channel();
        let (reply_sender, replies) = mpsc::channel();
        let framing = settings.framing;
        let talker = move || talk(input, output, framing, &request_receiver, &reply_sender);
        threads.talker = Some(Builder::new().spawn(talker)?);

        let last_words = Arc::default();
        let shared_words = Arc::clone(&last_words);
        let model = settings.model.clone();
        let listener = move || listen(errors, &model, &shared_words);
        threads.listener = Some(Builder::new().spawn(listener)?);

        Ok(Self {
            settings,
            time: None,
            child,
            requests: Some(requests),
            replies,
            last_words,
            threads,
        })
    }

    fn wait_for_answer(&mut self, call: &str) -> Result<Frame> {
        let started = Instant::now();
        let mut awaited = None;
        loop {
            match self.replies.recv_timeout(CHECK_INTERVAL) {
                Ok(frame) => return Ok(frame),
                Err(RecvTimeoutError::Disconnected) => return Ok(Frame::End),
                Err(RecvTimeoutError::Timeout) => {}
            }
            if started.elapsed().as_secs_f64() > self.settings.reply_timeout {
                return Err(self.fault(&format!(
                    "has not answered `{call}` within {} s; it must end each answer with a line \
                     break and flush it, or needs a longer `reply_timeout`",
                    Value::Real(self.settings.reply_timeout)
                )));
            }
            if awaited.is_none() {
                awaited = Some(Awaited::new(self.describe_wait(call)));
            }
            // If the process has ended, this kills its children, which may be keeping the pipe open.
            self.child.wait(Duration::ZERO);
        }
    }

    fn describe_wait(&self, call: &str) -> String {
        let when = match self.time {
            Some(seconds) => format!("at t = {} s", Value::Real(seconds)),
            None => "at the start".to_owned(),
        };
        let ProcessSettings { model, subject, .. } = &self.settings;
        format!("model `{model}` was waiting {when} for {subject} to answer `{call}`")
    }
}

impl Peer for Process {
    fn ask(&mut self, call: &str, request: &[u8]) -> Result<Vec<u8>> {
        if let Some(requests) = &self.requests {
            // If the talker has gone, the wait below ends at once.
            let _ = requests.send(self.settings.framing.wrap(request));
        }
        let complaint = match self.wait_for_answer(call)? {
            Frame::Message(answer) => return Ok(answer),
            Frame::LineTooLong => format!(
                "answered `{call}` with more than {MAX_LINE_MEBIBYTES} MiB, which is the limit"
            ),
            Frame::StrayLine(line) => wrong_answer(call, &line, STRAY_OUTPUT_ADVICE),
            Frame::End => match self.child.wait(STATUS_TIMEOUT) {
                Some(status) => format!("ended ({status}) before it answered `{call}`"),
                None => format!("closed its pipes before it answered `{call}`"),
            },
        };
        Err(self.fault(&complaint))
    }

    fn set_time(&mut self, seconds: f64) {
        self.time = Some(seconds);
    }

    /// The error also has what the process last wrote to standard error.
    fn fault(&self, complaint: &str) -> Error {
        // Its last words may still be in the pipe.
        wait_until(DRAIN_TIMEOUT, || has_ended(&self.threads.listener));
        let mut message = format!("{} {complaint}", self.settings.subject);
        let mut last_words = lock(&self.last_words);
        if !last_words.is_empty() {
            message += "; its last words: ";
            message += &last_words.make_contiguous().join(" | ");
        }
        Error::new(message)
    }

    /// Closes its input, which tells it to exit.
    fn finish(mut self: Box<Self>) -> Result<()> {
        self.requests = None;
        match self.child.wait(EXIT_TIMEOUT) {
            Some(status) if status.success() => Ok(()),
            Some(status) => Err(self.fault(&format!("failed at the end ({status})"))),
            None => Err(self.fault("did not exit when its input closed, and was killed")),
        }
    }
}

impl Drop for Threads {
    fn drop(&mut self) {
        let have_ended = || has_ended(&self.talker) && has_ended(&self.listener);
        // As a rule the pipes have closed with the process, and the threads end by themselves.
        wait_until(DRAIN_TIMEOUT, have_ended);
        self.stop.raise();
        wait_until(STOP_TIMEOUT, have_ended);
        // A thread that is still stuck, as in a write to our own standard error, is left behind.
        for thread in [self.talker.take(), self.listener.take()] {
            if let Some(thread) = thread
                && thread.is_finished()
            {
                let _ = thread.join();
            }
        }
    }
}

fn has_ended(thread: &Option<JoinHandle<()>>) -> bool {
    thread.as_ref().is_none_or(JoinHandle::is_finished)
}

fn wait_until(timeout: Duration, is_done: impl Fn() -> bool) {
    let started = Instant::now();
    while !is_done() && started.elapsed() < timeout {
        std::thread::sleep(Duration::from_millis(1));
    }
}

/// The complaint about an answer that cannot be read.
pub(super) fn wrong_answer(call: &str, answer: &str, advice: &str) -> String {
    let quoted = printable(answer, QUOTED_CHARACTERS);
    format!("answered `{call}` with `{quoted}`: {advice}")
}

/// The beginning of `text`, with spaces for its control characters.
fn printable(text: &str, max_characters: usize) -> String {
    text.trim_end()
        .chars()
        .take(max_characters)
        .map(|letter| if letter.is_control() { ' ' } else { letter })
        .collect()
}

fn talk(
    mut input: impl Write,
    output: impl Read,
    framing: Framing,
    requests: &Receiver<Vec<u8>>,
    replies: &Sender<Frame>,
) {
    let mut output = BufReader::new(output);
    for request in requests {
        // Even if the write fails, the process may have said why before it went.
        let _ = input.write_all(&request);
        let frame = framing.read(&mut output).unwrap_or(Frame::End);
        let _ = replies.send(frame);
    }
    drop(input);
    // What it prints while it exits must neither block it nor meet a closed pipe.
    let _ = io::copy(&mut output, &mut io::sink());
}

fn listen(errors: impl Read, model: &str, last_words: &Mutex<VecDeque<String>>) {
    let mut errors = BufReader::new(errors);
    loop {
        let mut line = Vec::new();
        let mut limited = errors.by_ref().take(MAX_ERROR_LINE_BYTES);
        // After an error too, `line` has what came before it.
        let _ = limited.read_until(b'\n', &mut line);
        if line.is_empty() {
            return;
        }
        let text = printable(&String::from_utf8_lossy(&line), usize::MAX);
        let _ = writeln!(io::stderr().lock(), "[{model}] {text}");
        if text.trim().is_empty() {
            continue;
        }
        let mut words = lock(last_words);
        words.push_back(printable(text.trim(), LAST_LINE_CHARACTERS));
        if words.len() > LAST_LINES {
            words.pop_front();
        }
    }
}
