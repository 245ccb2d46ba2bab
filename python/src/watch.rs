//! Keeps Python informed while a stepped run is inside the engine.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use fmi_bridge::{Message, Severity};
use mecsyco::cases::LogEntry;
use pyo3::prelude::*;

use crate::sync::lock;

/// How often a long call lets Python handle signals, log and show progress.
pub(crate) const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

/// A message of an FMU or a warning of ours: its case, its level in `logging`, its model and its text.
/// A warning of ours has no level and no model, and a note of ours about an FMU has no model.
#[derive(IntoPyObject)]
pub(crate) struct PyNotice(usize, Option<u8>, String, String);

impl PyNotice {
    pub(crate) fn of_log(case: usize, entry: &LogEntry) -> Self {
        let message = entry.message();
        if message.is_from_host() {
            // Unless told otherwise, `logging` shows nothing below this level, and these explain a long wait.
            let text = format!("model `{}`: {}", entry.model, message.text);
            return Self(case, Some(30), String::new(), text);
        }
        let level = match message.severity {
            Severity::Call => 10,
            Severity::Info => 20,
            Severity::Warning => 30,
            _ => 40,
        };
        Self(case, Some(level), entry.model.clone(), message.text.into())
    }

    pub(crate) fn of_warning(case: usize, text: String) -> Self {
        Self(case, None, String::new(), text)
    }
}

/// What the threads of a run's FMUs and the calls of Python share.
pub(crate) struct Watch {
    /// A `_stepping.Host`.
    pub(crate) host: Py<PyAny>,
    notices: Mutex<Vec<PyNotice>>,
    /// There may be notices, an exception or a progress bar. Most steps need only look at this.
    has_news: AtomicBool,
    next_look: Mutex<Instant>,
    /// What a signal handler or the host has raised during the present call.
    raised: Mutex<Option<PyErr>>,
}

impl Watch {
    pub(crate) fn new(host: Py<PyAny>) -> Self {
        Self {
            host,
            notices: Mutex::default(),
            has_news: AtomicBool::new(false),
            next_look: Mutex::new(Instant::now()),
            raised: Mutex::default(),
        }
    }

    pub(crate) fn log(&self, model: &str, message: Message<'_>) {
        self.add(PyNotice::of_log(1, &LogEntry::new(model, message)));
    }

    pub(crate) fn warn(&self, text: String) {
        self.add(PyNotice::of_warning(1, text));
    }

    fn add(&self, notice: PyNotice) {
        lock(&self.notices).push(notice);
        self.has_news.store(true, Ordering::Release);
    }

    /// Call it often from inside the engine, with the share of the work that is done, if that is known.
    /// It says whether to give up, as after Ctrl-C.
    pub(crate) fn should_stop(&self, fraction: Option<f64>) -> bool {
        let now = Instant::now();
        let mut next_look = lock(&self.next_look);
        if now >= *next_look {
            *next_look = now + SIGNAL_INTERVAL;
            drop(next_look);
            self.has_news.store(true, Ordering::Release);
            let looked = Python::attach(|py| {
                py.check_signals()?;
                self.tell(py)?;
                self.host.call_method1(py, "show_progress", (fraction,))
            });
            if let Err(error) = looked {
                lock(&self.raised).get_or_insert(error);
            }
        }
        lock(&self.raised).is_some()
    }

    /// Call it when the engine has returned. It raises what has been raised meanwhile.
    #[inline]
    pub(crate) fn catch_up(&self, py: Python<'_>) -> PyResult<()> {
        if !self.has_news.load(Ordering::Acquire) {
            return Ok(());
        }
        self.has_news.store(false, Ordering::Release);
        let raised = lock(&self.raised).take();
        self.host.call_method0(py, "clear_progress")?;
        self.tell(py)?;
        raised.map_or(Ok(()), Err)
    }

    fn tell(&self, py: Python<'_>) -> PyResult<()> {
        let notices = std::mem::take(&mut *lock(&self.notices));
        if !notices.is_empty() {
            self.host.call_method1(py, "tell", (notices,))?;
        }
        Ok(())
    }
}
