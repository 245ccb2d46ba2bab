//! Gives each instance a loaded library whose global variables no other instance has touched.
//!
//! Many FMUs keep state in global variables, also some that say they do not. So an instance gets a
//! private copy of the binary, unless the binary is known to have no such state. [`Reuse`] says what
//! becomes of a copy after its instance, and follows from the binary's file alone: watching a
//! running FMU would prove nothing, since it may first write a global in its last step.

mod binary;
mod copy;
mod loader;
mod pool;
#[cfg(unix)]
mod python;
mod renaming;
#[cfg(windows)]
mod windows;

#[cfg(all(target_os = "linux", target_env = "gnu", target_pointer_width = "64"))]
#[path = "glibc/mod.rs"]
mod system;
#[cfg(not(all(target_os = "linux", target_env = "gnu", target_pointer_width = "64")))]
#[path = "portable.rs"]
mod system;

pub(crate) use binary::{Binary, Sharing};
pub(crate) use pool::Library;
#[cfg(windows)]
pub use windows::{Redirection, redirect_imports};

/// How a loaded copy of a binary can serve more than one instance, from the cheapest way to none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[allow(dead_code, reason = "most systems know only `Never`")]
enum Reuse {
    /// The binary has no global variable, so any number of instances can use it at once.
    Share,
    /// All its state is in its own global variables. Putting back their values from the time of
    /// loading makes it as good as new, and runs none of its code.
    Restore,
    /// It has state elsewhere too, such as on the heap or in each thread. Only its destructors and
    /// constructors can renew that, so it is unloaded and another copy is loaded.
    Unload,
    /// Its code may still run after the instance is freed, as in a thread or a signal handler, so
    /// it stays loaded and is not used again.
    Never,
}
