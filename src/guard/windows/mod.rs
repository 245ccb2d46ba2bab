//! What the guard needs of Windows.

mod crashes;
mod leftovers;
mod output;

pub(super) use crashes::{catch_crashes, exit_at_once, settle_status};
pub(super) use leftovers::remove_after_exit;
pub(crate) use leftovers::remove_folders;
pub(crate) use output::take_standard_output;
