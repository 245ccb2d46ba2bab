//! Routes the messages of each instance to its own logger.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::ffi::{CStr, c_char, c_int, c_void};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::activity::Trail;
use crate::{Fmu, ValueType};

/// How serious a [`Message`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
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

pub(crate) type Logger = Arc<dyn Fn(Message<'_>) + Send + Sync>;

/// The FMU gets a number as its environment pointer, so a null or stale one does no harm.
static LOGS: Mutex<BTreeMap<usize, Arc<Log>>> = Mutex::new(BTreeMap::new());
static NEXT_NUMBER: AtomicUsize = AtomicUsize::new(1);

thread_local! {
    /// The log of the instance that this thread called last, for FMUs that do not say who they are.
    static CURRENT: Cell<usize> = const { Cell::new(0) };
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) fn current() -> usize {
    CURRENT.get()
}

pub(crate) fn all() -> Vec<Arc<Log>> {
    lock(&LOGS).values().cloned().collect()
}

pub(crate) struct Log {
    pub(crate) name: String,
    pub(crate) trail: Trail,
    number: usize,
    fmu: Fmu,
    logger: Option<Logger>,
    /// Errors wait here until the call returns: if it fails, they are its explanation.
    errors: Mutex<Vec<(String, String)>>,
    /// The last message of any other kind during the call. Some FMUs give their reasons that way.
    remark: Mutex<Option<String>>,
    /// There are errors or a remark.
    has_news: AtomicBool,
}

impl Log {
    pub(crate) fn open(name: &str, fmu: Fmu, logger: Option<Logger>) -> Arc<Self> {
        let number = NEXT_NUMBER.fetch_add(1, Ordering::Relaxed);
        let log = Arc::new(Self {
            name: name.to_owned(),
            trail: Trail::default(),
            number,
            fmu,
            logger,
            errors: Mutex::default(),
            remark: Mutex::default(),
            has_news: AtomicBool::new(false),
        });
        log.trail.note_time(f64::NAN);
        lock(&LOGS).insert(number, Arc::clone(&log));
        log
    }

    pub(crate) fn close(&self) {
        lock(&LOGS).remove(&self.number);
    }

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
        lock(&self.errors)
            .iter()
            .map(|(_, text)| text.clone())
            .collect()
    }

    /// The waiting errors, as category and text.
    pub(crate) fn take_errors(&self) -> Vec<(String, String)> {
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

    fn receive(&self, status: c_int, category: &str, text: &str) {
        let text = self.with_names(text.trim_end());
        if !matches!(status, 3 | 4) {
            *lock(&self.remark) = Some(text.clone());
            self.has_news.store(true, Ordering::Relaxed);
        }
        match status {
            1 | 2 => self.write(Severity::Warning, category, &text),
            3 | 4 => {
                let mut errors = lock(&self.errors);
                if errors.len() < 8 {
                    errors.push((category.to_owned(), text));
                    self.has_news.store(true, Ordering::Relaxed);
                } else {
                    self.write(Severity::Error, category, &text);
                }
            }
            _ => self.write(Severity::Info, category, &text),
        }
    }

    /// Replaces `#r12#` by the name of the Real with that value reference, and `##` by `#`.
    fn with_names(&self, mut text: &str) -> String {
        let name = |code: &str| {
            let (letter, reference) = code.split_at_checked(1)?;
            let reference: u32 = reference.parse().ok()?;
            let types = [
                ("r", ValueType::Real),
                ("i", ValueType::Integer),
                ("b", ValueType::Boolean),
                ("s", ValueType::String),
            ];
            let value_type = types.iter().find(|(known, _)| *known == letter)?.1;
            let mut variables = self.fmu.description().variables.iter();
            variables
                .find(|v| v.value_reference == reference && v.value_type == value_type)
                .map(|v| v.name.as_str())
        };
        let mut named = String::new();
        while let Some((before, after)) = text.split_once('#') {
            let replacement = match after.split_once('#') {
                Some(("", rest)) => Some(("#", rest)),
                Some((code, rest)) => name(code).map(|name| (name, rest)),
                None => None,
            };
            let (insert, rest) = replacement.unwrap_or(("#", after));
            named.extend([before, insert]);
            text = rest;
        }
        named + text
    }
}

/// The text behind a pointer from an FMU, with null as the empty text.
///
/// # Safety
/// `text` must be null or point to a string that ends in a zero byte.
pub(crate) unsafe fn c_text(text: *const c_char) -> String {
    if text.is_null() {
        return String::new();
    }
    // SAFETY: it is not null, and the caller vouches for the rest.
    let bytes = unsafe { CStr::from_ptr(text) }.to_bytes();
    str::from_utf8(bytes).map_or_else(
        |_| encoding_rs::WINDOWS_1252.decode(bytes).0.into_owned(),
        str::to_owned,
    )
}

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

#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn fmi_bridge_receive_message(
    environment: *mut c_void,
    status: c_int,
    category: *const c_char,
    text: *const c_char,
) {
    let log = {
        let logs = lock(&LOGS);
        logs.get(&environment.addr())
            .or_else(|| logs.get(&CURRENT.get()))
            .cloned()
    };
    if let Some(log) = log {
        // SAFETY: the standard makes both of them C strings.
        let (category, text) = unsafe { (c_text(category), c_text(text)) };
        log.receive(status, &category, &text);
    }
}
