//! What surrounds each C call: counting it, tracing it and turning its status into a result.

use std::ffi::{CString, c_char, c_int, c_void};
use std::sync::Arc;

use crate::log::Log;
use crate::{Error, ErrorKind, Result, Severity};

const STATUS_NAMES: [&str; 6] = ["OK", "Warning", "Discard", "Error", "Fatal", "Pending"];
pub(crate) const OK: c_int = 0;
pub(crate) const ERROR: c_int = 3;

pub(crate) struct Caller {
    pub(crate) log: Arc<Log>,
    pub(crate) calls: u64,
    /// After a fatal status no function may be called, not even to free the instance.
    pub(crate) fatal: bool,
    /// The last call that has failed has given no reason.
    pub(crate) lacks_reason: bool,
    trace: bool,
}

impl Caller {
    pub(crate) fn new(log: Arc<Log>, trace: bool) -> Self {
        Self {
            log,
            calls: 0,
            fatal: false,
            lacks_reason: false,
            trace,
        }
    }

    #[inline]
    pub(crate) fn begin(&mut self, function: &'static &'static str) {
        self.calls += 1;
        self.log.make_current();
        self.log.trail.enter(function);
    }

    /// Frees an instance, unless the standard forbids even that.
    ///
    /// # Safety
    /// `instance` must be alive, belong to `function`, and not be used again.
    pub(crate) unsafe fn free(
        &mut self,
        name: &'static &'static str,
        function: Option<unsafe extern "C" fn(*mut c_void)>,
        instance: *mut c_void,
    ) {
        if let (Some(function), false) = (function, self.fatal) {
            self.begin(name);
            // SAFETY: the caller vouches for it.
            unsafe { function(instance) };
            let _ = self.conclude(name, OK, &String::new);
        }
    }

    /// Ends a call that returned `status`. Returns whether [`Caller::conclude`] has anything to do.
    #[inline]
    pub(crate) fn end(&self, status: c_int) -> bool {
        self.log.trail.leave();
        status != OK || self.trace || self.log.has_news()
    }

    #[cold]
    pub(crate) fn conclude(
        &mut self,
        function: &str,
        status: c_int,
        arguments: &dyn Fn() -> String,
    ) -> Result<()> {
        self.log.trail.leave();
        let status_name = usize::try_from(status)
            .ok()
            .and_then(|status| STATUS_NAMES.get(status));
        let status_name = status_name.unwrap_or(&"an unknown status");
        if self.trace {
            self.log.write(
                Severity::Call,
                "",
                &format!("{function}({}) -> {status_name}", arguments()),
            );
        }
        let errors = self.log.take_errors();
        let remark = self.log.take_remark();
        if matches!(status, 0 | 1) {
            errors
                .iter()
                .for_each(|(category, text)| self.log.write(Severity::Error, category, text));
            return Ok(());
        }
        self.fatal |= status == 4;
        let reasons: Vec<_> = errors.into_iter().map(|(_, text)| text).collect();
        self.lacks_reason = reasons.is_empty() && remark.is_none();
        let reason = match remark {
            _ if !reasons.is_empty() => format!(": {}", reasons.join("; ")),
            Some(remark) => format!(" after saying: {remark}"),
            None => " and gave no reason; --debug-logging may make it give one".to_owned(),
        };
        let kind = if status == 2 {
            ErrorKind::Discarded
        } else {
            ErrorKind::Failed
        };
        Err(Error::new(
            kind,
            format!("{function} returned {status_name}{reason}"),
        ))
    }
}

impl Drop for Caller {
    fn drop(&mut self) {
        self.log.close();
    }
}

pub(crate) fn missing(function: &str) -> Error {
    Error::unsupported(format!("the FMU's binary lacks the function {function}"))
}

pub(crate) fn c_string(text: &str) -> Result<CString> {
    CString::new(text)
        .map_err(|_| Error::forbidden(format!("FMI cannot pass the zero byte in {text:?}")))
}

/// Calls `function` with an array of C strings, which is null if there are none.
pub(crate) fn with_c_strings(
    texts: &[&str],
    function: impl FnOnce(*const *const c_char) -> Result<()>,
) -> Result<()> {
    let texts = texts
        .iter()
        .map(|text| c_string(text))
        .collect::<Result<Vec<_>>>()?;
    let pointers: Vec<_> = texts.iter().map(|text| text.as_ptr()).collect();
    function(if pointers.is_empty() {
        std::ptr::null()
    } else {
        pointers.as_ptr()
    })
}

/// Declares a table of the C functions of one FMI version. Each takes the instance and then the
/// listed arguments, returns a status, and may be missing from the binary.
macro_rules! functions {
    ($($name:ident($($argument:ty),*);)*) => {
        #[allow(non_snake_case, reason = "the fields are named after the C functions")]
        pub(super) struct Functions {
            $(pub(super) $name: Option<unsafe extern "C" fn(*mut std::ffi::c_void $(, $argument)*) -> std::ffi::c_int>,)*
        }

        impl Functions {
            pub(super) fn load(library: &$crate::library::Library, prefix: &str) -> Self {
                // SAFETY: the types are the standard's, and the binding keeps the library with the table.
                unsafe { Self { $($name: library.function(&format!("{prefix}{}", stringify!($name))),)* } }
            }
        }
    };
}

/// Calls a function from the table of a binding. What follows the arguments is how a trace shows them.
macro_rules! call {
    ($binding:ident.$name:ident($($argument:expr),*) $(, $($shown:tt)+)?) => {
        match $binding.functions.$name {
            None => Err($crate::caller::missing(stringify!($name))),
            Some(function) => {
                $binding.caller.begin(&stringify!($name));
                // SAFETY: the instance is alive, and `Instance` has checked that its mode allows the
                // call. Each pointer comes from a live reference or slice of the length that goes with it.
                let status = unsafe { function($binding.instance $(, $argument)*) };
                if $binding.caller.end(status) {
                    $binding.caller.conclude(stringify!($name), status, &|| String::new() $(+ &format!($($shown)+))?)
                } else {
                    Ok(())
                }
            }
        }
    };
}

pub(crate) use {call, functions};
