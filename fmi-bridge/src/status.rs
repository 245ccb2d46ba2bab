//! The status codes of FMI, which are the same in all versions.

use std::ffi::c_int;

pub(crate) const OK: c_int = 0;
pub(crate) const WARNING: c_int = 1;
pub(crate) const DISCARD: c_int = 2;
pub(crate) const ERROR: c_int = 3;
pub(crate) const FATAL: c_int = 4;
const PENDING: c_int = 5;

pub(crate) fn name(status: c_int) -> &'static str {
    match status {
        OK => "OK",
        WARNING => "Warning",
        DISCARD => "Discard",
        ERROR => "Error",
        FATAL => "Fatal",
        PENDING => "Pending",
        _ => "an unknown status",
    }
}
