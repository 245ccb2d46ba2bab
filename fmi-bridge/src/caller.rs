//! What surrounds each C call: counting it, tracing it and turning its status into a result.

use std::ffi::{c_int, c_void};

use crate::code::{Code, FreeInstance};
use crate::log::OpenLog;
use crate::progress::FunctionName;
use crate::wine::{Argument, Mishap};
use crate::{Error, ErrorKind, Result, Severity, status};

/// What the function that makes an instance has returned.
pub(crate) struct Created {
    /// Null if it has failed.
    pub(crate) instance: *mut c_void,
    /// What comes before the standard's name of each function in this binary.
    pub(crate) prefix: String,
}

/// Makes the calls on one instance, and keeps its code loaded.
pub(crate) struct Caller {
    pub(crate) log: OpenLog,
    pub(crate) code: Code,
    pub(crate) calls: u64,
    /// After a fatal status no function may be called, not even to free the instance.
    pub(crate) has_failed_fatally: bool,
    /// The last call that has failed has given no reason.
    pub(crate) lacks_reason: bool,
    traces: bool,
}

impl Caller {
    pub(crate) fn new(log: OpenLog, code: Code, traces: bool) -> Self {
        Self {
            log,
            code,
            calls: 0,
            has_failed_fatally: false,
            lacks_reason: false,
            traces,
        }
    }

    #[inline]
    pub(crate) fn begin(&mut self, function: FunctionName) {
        self.calls += 1;
        self.log.make_current();
        self.log.progress.enter(function);
    }

    /// Ends a call that returned `status`. Returns whether [`Caller::conclude`] has anything to do.
    #[inline]
    pub(crate) fn end(&self, status: c_int) -> bool {
        self.log.progress.leave();
        status != status::OK || self.traces || self.log.has_news()
    }

    /// Traces a call, and turns its status and its messages into a result.
    #[cold]
    pub(crate) fn conclude(
        &mut self,
        function: &str,
        status: c_int,
        arguments: &dyn Fn() -> String,
    ) -> Result<()> {
        self.log.progress.leave();
        let status_name = status::name(status);
        if self.traces {
            let record = format!("{function}({}) -> {status_name}", arguments());
            self.log.write(Severity::Call, "", &record);
        }
        let errors = self.log.take_errors();
        let remark = self.log.take_remark();
        if matches!(status, status::OK | status::WARNING) {
            // These errors have no failure to explain, so they are ordinary messages.
            for error in &errors {
                self.log
                    .write(Severity::Error, &error.category, &error.text);
            }
            return Ok(());
        }

        if status == status::FATAL {
            self.has_failed_fatally = true;
            if let Code::Here(library) = &self.code {
                library.mark_corrupt();
            }
        }
        let mishap = self.code.remote().and_then(|remote| remote.take_mishap());
        let has_died = matches!(mishap, Some(Mishap::Death(_)));
        self.lacks_reason = errors.is_empty() && remark.is_none() && !has_died;
        let reason = if !errors.is_empty() {
            let texts: Vec<_> = errors.into_iter().map(|error| error.text).collect();
            format!(": {}", texts.join("; "))
        } else if let Some(remark) = remark {
            format!(" after saying: {remark}")
        } else if has_died {
            String::new()
        } else {
            " and gave no reason; --debug-logging may make it give one".to_owned()
        };
        let kind = match status {
            status::DISCARD => ErrorKind::Discarded,
            _ => ErrorKind::Failed,
        };
        let message = match mishap {
            None => format!("{function} returned {status_name}{reason}"),
            Some(Mishap::Earlier(function, status)) => {
                format!("{function} returned {}{reason}", status::name(status))
            }
            Some(Mishap::Death(how)) => format!("{how}{reason}"),
        };
        Err(Error::new(kind, message))
    }

    /// Concludes a call that makes an instance. That has no status, and fails by returning null.
    pub(crate) fn conclude_instantiation(
        &mut self,
        function: &str,
        instance: *mut c_void,
        arguments: &dyn Fn() -> String,
    ) -> Result<()> {
        let status = if instance.is_null() {
            status::ERROR
        } else {
            status::OK
        };
        self.conclude(function, status, arguments)
    }

    /// Makes the instance under Wine, with the function `name` after the first of `prefixes` that the
    /// DLL has. Returns `None` if it has none.
    ///
    /// # Safety
    /// The pointers of `arguments` must be valid.
    pub(crate) unsafe fn instantiate_under_wine(
        &mut self,
        name: FunctionName,
        prefixes: &[String],
        arguments: &[Argument],
    ) -> Option<Created> {
        let Code::UnderWine(remote) = self.code.clone() else {
            return None;
        };
        for prefix in prefixes {
            if let Some(address) = remote.find(&format!("{prefix}{name}")) {
                self.begin(name);
                return Some(Created {
                    // SAFETY: the caller vouches for it, and `self` keeps what the pointer leads to.
                    instance: unsafe { remote.instantiate(name, address, arguments) },
                    prefix: prefix.clone(),
                });
            }
        }
        None
    }

    /// Frees an instance, unless the standard forbids even that.
    ///
    /// # Safety
    /// `instance` must be alive, belong to `function`, and not be used again.
    pub(crate) unsafe fn free(
        &mut self,
        name: FunctionName,
        function: Option<FreeInstance>,
        instance: *mut c_void,
    ) {
        if let Some(function) = function
            && !self.has_failed_fatally
        {
            self.begin(name);
            match (function, self.code.remote()) {
                // SAFETY: the caller vouches for it.
                (FreeInstance::Here(function), _) => unsafe { function(instance) },
                (FreeInstance::UnderWine(address), Some(remote)) => remote.free(name, address),
                (FreeInstance::UnderWine(_), None) => {}
            }
            // This only passes on the trace and the messages, and cannot fail.
            let _ = self.conclude(name, status::OK, &String::new);
        }
    }
}

pub(crate) fn missing(function: &str) -> Error {
    Error::unsupported(format!("the FMU's binary lacks the function {function}"))
}

/// Declares a table of the C functions of one FMI version. Each takes the instance and then the
/// listed arguments, returns a status, and may be missing from the binary.
///
/// The rest is for a call under Wine: the [`Role`](crate::wine::Role) before each name, and in
/// brackets the length of each array.
macro_rules! functions {
    ($($role:ident $name:ident($($argument:ident: $type:ty $([$($shape:ident),+])?),*);)*) => {
        #[allow(non_snake_case, reason = "the fields are named after the C functions")]
        #[derive(Clone, Copy)]
        pub(super) struct Functions {
            $(pub(super) $name: Option<unsafe extern "C" fn(*mut std::ffi::c_void $(, $type)*) -> std::ffi::c_int>,)*
        }

        /// The place of each function in the table.
        #[allow(non_camel_case_types, clippy::enum_variant_names, reason = "these too")]
        enum Index {
            $($name,)*
        }

        /// Functions of the same names and types, which pass each call on to Wine.
        #[allow(non_snake_case, reason = "these too")]
        impl Functions {
            $(unsafe extern "C" fn $name(remote: *mut std::ffi::c_void $(, $argument: $type)*) -> std::ffi::c_int {
                let arguments = [$($crate::wine::Pass::pass($argument, ($($($shape,)+)?))),*];
                // SAFETY: the binding passes what `instantiate_under_wine` has returned, and pointers
                // that are valid for the lengths which the standard gives them.
                unsafe { $crate::wine::Remote::call(remote, Index::$name as usize, &arguments) }
            })*
        }

        impl Functions {
            pub(super) fn load(code: &$crate::code::Code, prefix: &str) -> Self {
                match code {
                    $crate::code::Code::Here(library) => {
                        // SAFETY: the types are the standard's, and the binding keeps the library with the table.
                        let look_up = || unsafe {
                            Self { $($name: library.function(&format!("{prefix}{}", stringify!($name))),)* }
                        };
                        library.table(prefix, look_up)
                    }
                    $crate::code::Code::UnderWine(remote) => Self {
                        $($name: remote
                            .add_function(prefix, &stringify!($name), $crate::wine::Role::$role)
                            .then_some(Self::$name),)*
                    },
                }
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
