//! Processes on this machine: the program starts itself again, with the same arguments.
//!
//! Each helper gets one line to the process that starts it, which no other user of the machine can reach.

#[cfg(unix)]
mod inherited;
mod lines;
// The tests run it on every platform.
#[cfg(any(test, not(unix)))]
mod loopback;

use std::io;
use std::path::Path;
use std::process::{Command, Stdio};

#[cfg(unix)]
use inherited::{Invitations, Stream, dial};
use lines::Lines;
#[cfg(not(unix))]
use loopback::{Invitations, Stream, dial};

use super::{Fingerprint, Layout, Membership};
use crate::children::{ChildGuard, HelperSeat, SEAT, is_helper_process};
use crate::{Error, Result};

impl Membership {
    /// Makes this one of `count` processes, by starting the others unless it is one of those. Their
    /// temporary files go below `scratch`, so that they go with ours even if a helper is killed.
    pub(crate) fn on_this_machine(
        count: usize,
        scratch: Option<&Path>,
        fingerprint: &Fingerprint,
    ) -> Result<Self> {
        let unconnected =
            |error: io::Error| Error::failure(format!("cannot connect the processes: {error}"));
        let (me, helpers, streams) = if is_helper_process() {
            let seat = HelperSeat::of_this_process()
                .filter(|seat| seat.count == count)
                .ok_or_else(|| {
                    Error::bad_input(format!("the variable {SEAT} is for mecsyco's own use"))
                })?;
            (
                seat.number,
                Vec::new(),
                vec![dial(&seat.ticket).map_err(unconnected)?],
            )
        } else {
            let (helpers, streams) = start_helpers(count, scratch).map_err(|error| {
                Error::failure(format!("cannot start another process: {error}"))
            })?;
            (0, helpers, streams)
        };
        Self::connect(
            &Layout::of_processes(count),
            me,
            helpers,
            fingerprint,
            |arrivals| {
                Ok(Box::new(
                    Lines::open(me, streams, &arrivals).map_err(unconnected)?,
                ))
            },
        )
    }
}

/// Starts the processes from number 1 on, and returns the line to each.
fn start_helpers(
    count: usize,
    scratch: Option<&Path>,
) -> io::Result<(Vec<ChildGuard>, Vec<Stream>)> {
    let mut invitations = Invitations::new()?;
    let mut helpers = Vec::new();
    for number in 1..count {
        let mut command = Command::new(std::env::current_exe()?);
        command
            .args(std::env::args_os().skip(1))
            .stdin(Stdio::null())
            .stdout(Stdio::null());
        let ticket = invitations.invite(&mut command)?;
        command.env(SEAT, format!("{number} {count} {ticket}"));
        if let Some(folder) = scratch {
            command.env("TMPDIR", folder).env("TMP", folder);
        }
        helpers.push(ChildGuard::spawn(command)?);
    }
    let streams =
        invitations.into_streams(|helper| helpers[helper].wait(std::time::Duration::ZERO))?;
    Ok((helpers, streams))
}
