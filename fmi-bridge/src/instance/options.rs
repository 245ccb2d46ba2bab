//! The choices that a program has when it makes an instance.

use std::path::PathBuf;
use std::sync::Arc;

use crate::library::Sharing;
use crate::log::Logger;
use crate::{Interface, Message, ModelDescription};

/// How to make an instance.
#[derive(Clone)]
pub struct InstanceOptions {
    pub(super) name: String,
    pub(super) logger: Option<Logger>,
    pub(super) trace_calls: bool,
    pub(super) debug_logging: bool,
    pub(super) unpack_folder: Option<PathBuf>,
    share_library: Option<bool>,
}

impl InstanceOptions {
    /// An instance called `name`, whose messages are dropped unless they explain an error.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            logger: None,
            trace_calls: false,
            debug_logging: false,
            unpack_folder: None,
            share_library: None,
        }
    }

    /// Sends this instance's messages to `logger`, which must not panic.
    pub fn logger(mut self, logger: impl Fn(Message<'_>) + Send + Sync + 'static) -> Self {
        self.logger = Some(Arc::new(logger));
        self
    }

    /// Also sends the logger a record of every call, with its arguments and status.
    pub fn trace_calls(mut self, on: bool) -> Self {
        self.trace_calls = on;
        self
    }

    /// Asks the FMU for its debug messages.
    pub fn debug_logging(mut self, on: bool) -> Self {
        self.debug_logging = on;
        self
    }

    /// Unpacks the FMU below this folder rather than the system's temporary one, if no earlier
    /// instance has unpacked it.
    pub fn unpack_folder(mut self, folder: impl Into<PathBuf>) -> Self {
        self.unpack_folder = Some(folder.into());
        self
    }

    /// Says whether the instance uses the same loaded library as other instances of its [`Fmu`](crate::Fmu).
    ///
    /// Without this, it shares the library only if the FMU declares that it has no global state, or
    /// if its binary provably has none. Any other instance gets a private copy of the binary, whose
    /// global variables are as they were after loading. A process has room for some 15,000 such
    /// copies at once.
    ///
    /// With `true` you vouch that instances cannot affect each other through global variables, on
    /// one thread or several. If they can, their results are wrong without a warning. With `false`
    /// the instance gets a private copy in any case.
    pub fn share_library(mut self, on: bool) -> Self {
        self.share_library = Some(on);
        self
    }

    /// The user's word counts first, then the FMU's, and then what its binary shows.
    pub(super) fn sharing(&self, description: &ModelDescription, interface: &Interface) -> Sharing {
        match self.share_library {
            Some(true) => Sharing::Always,
            Some(false) => Sharing::Never,
            None if interface.allows_one_instance_only => Sharing::Never,
            None if description.has_no_global_state => Sharing::Always,
            None => Sharing::IfProvenSafe,
        }
    }
}
