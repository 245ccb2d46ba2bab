//! The processes that a run starts.

mod environment;

pub(crate) use environment::{HelperSeat, SEAT, hide_own_environment};
pub use environment::{ZENOH_ON_ONE_THREAD, is_helper_process};
pub(crate) use fmi_bridge::children::ChildGuard;

/// Kills every process that this crate has started, with those that they have started. Dropping a
/// plan or a simulation does so for its own; this is for a program that exits without dropping them.
pub fn kill_children() {
    fmi_bridge::children::kill_all();
}
