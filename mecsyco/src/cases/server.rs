//! The process of a worker. `worker_process.rs` has the protocol.

use std::io::{BufRead, Write};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::Job;
use super::runner::{Order, Runner};
use super::worker_process::{BUILD, PackedJob, Report, Request, frame_of};
use crate::models::external::{Frame, Framing};
use crate::scenario::FileCache;
use crate::sync::lock;
use crate::{Error, Result};

/// How often it looks at a running case, and so how soon it notices a crash.
const BUSY_INTERVAL: Duration = Duration::from_millis(10);
const IDLE_INTERVAL: Duration = Duration::from_secs(1);

/// Runs the cases that the mecsyco of `build` sends as `requests`. `crash` says what has happened
/// once a thread has crashed. When this returns, the process must exit without waiting for its threads.
pub fn serve_cases(
    build: &str,
    requests: impl BufRead + Send + 'static,
    reports: impl Write + Send + 'static,
    crash: impl Fn() -> Option<&'static str>,
) -> Result<()> {
    if build != BUILD {
        return Err(Error::bad_input(
            "this mecsyco is another version than the one that has started it",
        ));
    }
    let reports = Mutex::new(reports);
    let report = move |report: Report| {
        // If nobody listens, the requests end too.
        if let Ok(frame) = frame_of(&report) {
            let mut output = lock(&reports);
            let _ = output.write_all(&frame).and_then(|()| output.flush());
        }
    };
    report(Report::Ready);
    let runner = Runner::start(move |updates| report(Report::Updates(updates)));
    let mut server = Server {
        runner: runner.map_err(Error::system)?,
        cache: Arc::default(),
        job: None,
    };
    let (sender, inbox) = mpsc::channel();
    let reader = std::thread::Builder::new().spawn(move || read_requests(requests, &sender));
    reader.map_err(Error::system)?;

    while server.runner.is_busy() || !server.runner.is_closed() {
        let is_busy = server.runner.is_busy();
        let request = inbox.recv_timeout(if is_busy {
            BUSY_INTERVAL
        } else {
            IDLE_INTERVAL
        });
        if let Some(cause) = crash() {
            server.runner.close_after_crash(cause);
        }
        match request {
            Ok(request) => server.carry_out(request)?,
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => break,
        }
        server.runner.watch();
    }
    Ok(())
}

fn read_requests(mut input: impl BufRead, requests: &Sender<Request>) {
    while let Ok(Frame::Message(bytes)) = Framing::Counted.read(&mut input)
        && let Ok(request) = postcard::from_bytes(&bytes)
    {
        let _ = requests.send(request);
    }
}

struct Server {
    runner: Runner,
    /// It outlives the jobs, so that a further sweep of a system finds its FMUs loaded.
    cache: Arc<FileCache>,
    job: Option<Arc<Job>>,
}

impl Server {
    fn carry_out(&mut self, request: Request) -> Result<()> {
        match request {
            Request::Job(packed) => self.job = Some(Arc::new(self.unpack(*packed)?)),
            Request::Cases(cases) => {
                let job = self.job.as_ref();
                let job = job.ok_or_else(|| Error::bad_input("cases have come without a job"))?;
                for (number, case) in cases {
                    let job = Arc::clone(job);
                    self.runner.order(Order { number, job, case });
                }
            }
            Request::Close => self.runner.close(),
        }
        Ok(())
    }

    fn unpack(&self, packed: PackedJob) -> Result<Job> {
        if let Some(folder) = packed.working_folder {
            // A folder that has gone matters only to a relative path, whose error then says so.
            let _ = std::env::set_current_dir(folder);
        }
        packed.files.unpack(&self.cache)?;
        let mut options = packed.options;
        // The process has been given a temporary folder of its own.
        options.scratch = None;
        let scenario = packed.scenario.unpack(Arc::clone(&self.cache));
        Ok(Job { scenario, options })
    }
}
