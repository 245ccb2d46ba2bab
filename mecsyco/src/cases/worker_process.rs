//! A worker in a process of its own, as the sweep sees it. `server.rs` is the other end.
//!
//! It gets [`Request`]s on its standard input, and sends [`Report`]s on its standard output. Both are
//! encoded with `postcard`, which keeps every bit of a float.

use std::io::{self, BufReader, Write};
use std::path::PathBuf;
use std::process::{ChildStdin, ChildStdout, Stdio};
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use tempfile::TempDir;

use super::runner::Update;
use super::{Case, Job, JobOptions};
use crate::children::{ChildGuard, hide_own_environment};
use crate::models::external::{Frame, Framing};
use crate::scenario::{PackedFiles, PackedScenario};
use crate::{Error, Result};

/// Both ends must be built from the same source.
pub(super) const BUILD: &str = env!("SOURCE_CHECKSUM");
/// How long to wait for its exit status once its output has closed.
const STATUS_TIMEOUT: Duration = Duration::from_secs(2);

#[derive(Serialize, Deserialize)]
pub(super) enum Request {
    /// The job of the cases that follow.
    Job(Box<PackedJob>),
    /// Cases with their numbers.
    Cases(Vec<(usize, Arc<Case>)>),
    /// Stop the present case, and exit.
    Close,
}

#[derive(Serialize, Deserialize)]
pub(super) struct PackedJob {
    pub(super) scenario: PackedScenario,
    pub(super) files: PackedFiles,
    pub(super) options: JobOptions,
    /// What relative paths start from.
    pub(super) working_folder: Option<PathBuf>,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Report {
    /// The process has started. If it ends before this, no case is to blame.
    Ready,
    Updates(Vec<Update>),
    /// The worker has ended, or no longer talks sense.
    Gone,
}

pub(super) fn frame_of(message: &impl Serialize) -> Result<Vec<u8>> {
    let bytes = postcard::to_allocvec(message).map_err(|_| {
        Error::bad_input("the system cannot go to another process: a path is not Unicode")
    })?;
    Ok(Framing::Counted.wrap(&bytes))
}

/// The request that tells a worker of `job`, ready to be sent.
pub(super) fn job_frame(job: &Job) -> Result<Vec<u8>> {
    let scratch = job.options.scratch.as_deref();
    frame_of(&Request::Job(Box::new(PackedJob {
        scenario: PackedScenario::of(&job.scenario)?,
        files: PackedFiles::for_this_machine(&job.scenario.cache, scratch)?,
        options: job.options.clone(),
        working_folder: std::env::current_dir().ok(),
    })))
}

/// Dropping it kills the process.
pub(super) struct WorkerProcess {
    child: ChildGuard,
    input: ChildStdin,
    /// Its temporary files are removed from here, so that none is left after a crash. This comes
    /// after `child`, which must be gone by then.
    _scratch: TempDir,
}

impl WorkerProcess {
    /// `report` is called on a thread of its own, and at last with [`Report::Gone`].
    pub(super) fn start(
        options: &JobOptions,
        report: impl Fn(Report) + Send + 'static,
    ) -> io::Result<Self> {
        let parent = options.scratch.clone().unwrap_or_else(std::env::temp_dir);
        let scratch = TempDir::with_prefix_in("worker", std::path::absolute(parent)?)?;
        let mut command = options.run_options().mecsyco_command();
        command
            .args(["serve-cases", BUILD])
            .env("TMPDIR", scratch.path())
            .env("TMP", scratch.path())
            .stdin(Stdio::piped())
            .stdout(Stdio::piped());
        hide_own_environment(&mut command);
        let mut child = ChildGuard::spawn(command)?;
        let (input, output) = child.take_input_and_output()?;
        std::thread::Builder::new().spawn(move || {
            listen(output, &report);
            report(Report::Gone);
        })?;
        Ok(Self {
            child,
            input,
            _scratch: scratch,
        })
    }

    pub(super) fn send(&mut self, frame: &[u8]) {
        // If the process has ended, the thread that listens says so.
        let _ = self.input.write_all(frame);
    }

    /// Whether it has ended. That also kills its children, which may be keeping its output open.
    pub(super) fn has_ended(&mut self) -> bool {
        self.child.wait(Duration::ZERO).is_some()
    }

    /// Once it is gone: what has become of it.
    pub(super) fn fate(&mut self) -> String {
        match self.child.wait(STATUS_TIMEOUT) {
            Some(status) => format!("ended ({status})"),
            None => "stopped answering".to_owned(),
        }
    }
}

fn listen(output: ChildStdout, report: &impl Fn(Report)) {
    let mut output = BufReader::with_capacity(1 << 16, output);
    loop {
        match Framing::Counted.read(&mut output) {
            Ok(Frame::Message(bytes)) => match postcard::from_bytes(&bytes) {
                Ok(message) => report(message),
                Err(_) => return,
            },
            // An interpreter may greet before it starts the command.
            Ok(Frame::StrayLine(_)) => {}
            Ok(Frame::End | Frame::LineTooLong) | Err(_) => return,
        }
    }
}
