//! Routes the messages of each instance to its own logger.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::ffi::{c_char, c_int, c_void};
use std::ops::Deref;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use serde::{Deserialize, Serialize};

use crate::lock::lock;
use crate::progress::Progress;
use crate::{ModelDescription, ValueType, status, text};

/// The most errors of one call that are kept to explain its failure. Any more go to the logger.
const MAX_WAITING_ERRORS: usize = 8;

/// The category of the messages that come from this crate, such as that an FMU is being compiled.
const OWN_CATEGORY: &str = "mecsyco-host";

/// How serious a [`Message`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Severity {
    /// Not from the FMU: the record of one call, from [`InstanceOptions::trace_calls`](crate::InstanceOptions::trace_calls).
    Call,
    /// All is well.
    Info,
    /// Something is doubtful.
    Warning,
    /// Something went wrong.
    Error,
}

/// What an instance logged.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Message<'a> {
    /// How serious it is.
    pub severity: Severity,
    /// The FMU's own category, which may be empty.
    pub category: &'a str,
    /// The formatted text, with references such as `#r12#` replaced by names.
    pub text: &'a str,
}

impl<'a> Message<'a> {
    /// A message that has come from another process.
    #[doc(hidden)]
    pub fn new(severity: Severity, category: &'a str, text: &'a str) -> Self {
        Self {
            severity,
            category,
            text,
        }
    }

    /// Whether it is about the FMU, and not from it.
    #[doc(hidden)]
    pub fn is_from_host(&self) -> bool {
        self.category == OWN_CATEGORY
    }
}

/// Takes a message of our own for the user.
pub(crate) type Teller<'a> = &'a dyn Fn(Severity, &str);

pub(crate) type Logger = Arc<dyn Fn(Message<'_>) + Send + Sync>;

/// The FMU gets a number as its environment pointer, so a null or stale one does no harm.
static LOGS: Mutex<BTreeMap<usize, Arc<Log>>> = Mutex::new(BTreeMap::new());
static NEXT_NUMBER: AtomicUsize = AtomicUsize::new(1);

thread_local! {
    /// The log of the instance that this thread called last, for FMUs that do not say who they are.
    static CURRENT: Cell<usize> = const { Cell::new(0) };
}

pub(crate) fn current() -> usize {
    CURRENT.get()
}

pub(crate) fn all() -> Vec<Arc<Log>> {
    lock(&LOGS).values().cloned().collect()
}

/// An error that an FMU has logged.
pub(crate) struct LoggedError {
    pub(crate) category: String,
    pub(crate) text: String,
}

/// The messages of one instance.
pub(crate) struct Log {
    pub(crate) name: String,
    pub(crate) progress: Progress,
    number: usize,
    description: Arc<ModelDescription>,
    logger: Option<Logger>,
    /// Errors wait here until the call returns: if it fails, they are its explanation.
    errors: Mutex<Vec<LoggedError>>,
    /// The last message of any other kind during the call. Some FMUs give their reasons that way.
    remark: Mutex<Option<String>>,
    /// There are errors or a remark. Each call asks for this, so it takes no lock.
    has_news: AtomicBool,
}

/// A log that receives messages until this is dropped.
pub(crate) struct OpenLog(Arc<Log>);

impl OpenLog {
    pub(crate) fn new(
        name: &str,
        description: Arc<ModelDescription>,
        logger: Option<Logger>,
    ) -> Self {
        let number = NEXT_NUMBER.fetch_add(1, Ordering::Relaxed);
        let log = Arc::new(Log {
            name: name.to_owned(),
            progress: Progress::new(),
            number,
            description,
            logger,
            errors: Mutex::default(),
            remark: Mutex::default(),
            has_news: AtomicBool::new(false),
        });
        lock(&LOGS).insert(number, Arc::clone(&log));
        Self(log)
    }

    pub(crate) fn share(&self) -> Arc<Log> {
        Arc::clone(&self.0)
    }
}

impl Deref for OpenLog {
    type Target = Log;

    #[inline]
    fn deref(&self) -> &Log {
        &self.0
    }
}

impl Drop for OpenLog {
    fn drop(&mut self) {
        lock(&LOGS).remove(&self.number);
    }
}

impl Log {
    /// What the FMU passes back with each message.
    pub(crate) fn environment(&self) -> *mut c_void {
        std::ptr::without_provenance_mut(self.number)
    }

    #[inline]
    pub(crate) fn make_current(&self) {
        CURRENT.set(self.number);
    }

    #[inline]
    pub(crate) fn has_news(&self) -> bool {
        self.has_news.load(Ordering::Relaxed)
    }

    pub(crate) fn waiting_errors(&self) -> Vec<String> {
        let errors = lock(&self.errors);
        errors.iter().map(|error| error.text.clone()).collect()
    }

    pub(crate) fn take_errors(&self) -> Vec<LoggedError> {
        self.has_news.store(false, Ordering::Relaxed);
        std::mem::take(&mut lock(&self.errors))
    }

    pub(crate) fn take_remark(&self) -> Option<String> {
        lock(&self.remark).take()
    }

    pub(crate) fn write(&self, severity: Severity, category: &str, text: &str) {
        if let Some(logger) = &self.logger {
            logger(Message {
                severity,
                category,
                text,
            });
        }
    }

    /// Passes on a message of our own about the instance.
    pub(crate) fn tell(&self, severity: Severity, text: &str) {
        self.write(severity, OWN_CATEGORY, text);
    }

    pub(crate) fn receive(&self, status: c_int, category: &str, text: &str) {
        let text = self.with_names(text.trim_end());
        match status {
            status::ERROR | status::FATAL => self.receive_error(category, text),
            status::WARNING | status::DISCARD => {
                self.receive_remark(Severity::Warning, category, &text);
            }
            _ => self.receive_remark(Severity::Info, category, &text),
        }
    }

    fn receive_error(&self, category: &str, text: String) {
        let mut errors = lock(&self.errors);
        if errors.len() < MAX_WAITING_ERRORS {
            let category = category.to_owned();
            errors.push(LoggedError { category, text });
            self.has_news.store(true, Ordering::Relaxed);
        } else {
            self.write(Severity::Error, category, &text);
        }
    }

    fn receive_remark(&self, severity: Severity, category: &str, text: &str) {
        *lock(&self.remark) = Some(text.to_owned());
        self.has_news.store(true, Ordering::Relaxed);
        self.write(severity, category, text);
    }

    /// Replaces `#r12#` by the name of the Real with that value reference, and `##` by `#`.
    fn with_names(&self, mut text: &str) -> String {
        let mut named = String::new();
        while let Some((before, after)) = text.split_once('#') {
            named.push_str(before);
            if let Some((code, rest)) = after.split_once('#')
                && let Some(meaning) = self.meaning_of(code)
            {
                named.push_str(meaning);
                text = rest;
            } else {
                named.push('#');
                text = after;
            }
        }
        named + text
    }

    /// What the text between two `#` stands for, if anything.
    fn meaning_of(&self, code: &str) -> Option<&str> {
        if code.is_empty() {
            return Some("#");
        }
        let (letter, reference) = code.split_at_checked(1)?;
        let reference: u32 = reference.parse().ok()?;
        let value_type = match letter {
            "r" => ValueType::Real,
            "i" => ValueType::Integer,
            "b" => ValueType::Boolean,
            "s" => ValueType::String,
            _ => return None,
        };
        let mut variables = self.description.variables.iter();
        let variable =
            variables.find(|it| it.value_reference == reference && it.value_type == value_type)?;
        Some(&variable.name)
    }
}

/// The logger of FMI 1 and 2, which takes a format like that of `printf`.
pub(crate) type FormattingLogger =
    unsafe extern "C" fn(*mut c_void, *const c_char, c_int, *const c_char, *const c_char, ...);

unsafe extern "C" {
    /// In `logger.c`: formats the message and passes it to `fmi_bridge_receive_message`.
    pub(crate) fn fmi_bridge_format_message(
        environment: *mut c_void,
        instance: *const c_char,
        status: c_int,
        category: *const c_char,
        format: *const c_char,
        ...
    );
}

/// The logger of FMI 3, and where the formatted messages of FMI 1 and 2 arrive.
///
/// # Safety
/// `category` and `message` must each be null or a C string, as the standard has them.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn fmi_bridge_receive_message(
    environment: *mut c_void,
    status: c_int,
    category: *const c_char,
    message: *const c_char,
) {
    let Some(log) = log_of(environment) else {
        return;
    };
    // SAFETY: the caller vouches for both.
    unsafe { log.receive(status, &text::from_c(category), &text::from_c(message)) };
}

fn log_of(environment: *mut c_void) -> Option<Arc<Log>> {
    let logs = lock(&LOGS);
    let named = logs.get(&environment.addr());
    // FMI 1 has no environment, and some later FMUs pass a null or stale one.
    named.or_else(|| logs.get(&CURRENT.get())).cloned()
}
