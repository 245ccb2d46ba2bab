//! The nodes of `--processes`: the program starts itself again on this machine, with the same arguments.
//!
//! Each of these helper processes gets one connection, to the first process, which no other user of the
//! machine can reach. A variable in its environment holds its number, and a ticket to that connection.

#[cfg(unix)]
mod inherited;
// The tests run it on every platform.
#[cfg(any(test, not(unix)))]
mod loopback;
mod star;

use std::io;
use std::process::Stdio;
use std::time::Duration;

#[cfg(unix)]
use inherited::{PendingConnections, Stream, connect};
#[cfg(not(unix))]
use loopback::{PendingConnections, Stream, connect};
use star::{FIRST_PROCESS, Star};

use super::transport::Transport;
use super::{Fingerprint, Layout, Membership};
use crate::children::{ChildGuard, HelperSeat, SEAT, is_helper_process};
use crate::{Error, Result, RunOptions};

impl Membership {
    /// Makes this one of `count` processes. The first process starts the others. Their temporary files
    /// go below our unpack folder, so that they are removed with ours even if a helper is killed.
    pub(super) fn on_this_machine(
        count: usize,
        options: &RunOptions,
        fingerprint: &Fingerprint,
    ) -> Result<Self> {
        let own = if is_helper_process() {
            ThisProcess::as_helper(count)?
        } else {
            ThisProcess::start_helpers(count, options)
                .map_err(|cause| Error::system(format!("cannot start another process: {cause}")))?
        };
        let open = |arrivals| -> Result<Box<dyn Transport>> {
            let star = Star::open(own.number, own.streams, &arrivals).map_err(cannot_connect)?;
            Ok(Box::new(star))
        };
        let layout = Layout::of_processes(count);
        Self::connect(&layout, own.number, own.helpers, fingerprint, open)
    }
}

/// This process among the others.
struct ThisProcess {
    number: usize,
    /// The processes from number 1 on, if this is the first.
    helpers: Vec<ChildGuard>,
    /// The connection to each helper, or in a helper the one to the first process.
    streams: Vec<Stream>,
}

impl ThisProcess {
    fn as_helper(count: usize) -> Result<Self> {
        // A helper has made the same plan as the first process, and so has arrived at the same count.
        let Some(seat) = HelperSeat::of_this_process().filter(|seat| seat.count == count) else {
            let message = format!("the variable {SEAT} is for mecsyco's own use");
            return Err(Error::bad_input(message));
        };
        Ok(Self {
            number: seat.number,
            helpers: Vec::new(),
            streams: vec![connect(&seat.ticket).map_err(cannot_connect)?],
        })
    }

    fn start_helpers(count: usize, options: &RunOptions) -> io::Result<Self> {
        let mut connections = PendingConnections::new()?;
        let mut helpers = Vec::new();
        for number in 1..count {
            let mut command = options.helper_command()?;
            command.stdin(Stdio::null()).stdout(Stdio::null());
            let ticket = connections.add(&mut command)?;
            command.env(SEAT, format!("{number} {count} {ticket}"));
            if let Some(folder) = &options.unpack_folder {
                command.env("TMPDIR", folder).env("TMP", folder);
            }
            helpers.push(ChildGuard::spawn(command)?);
        }
        let streams = connections.into_streams(|helper| helpers[helper].wait(Duration::ZERO))?;
        Ok(Self {
            number: FIRST_PROCESS,
            helpers,
            streams,
        })
    }
}

fn cannot_connect(cause: io::Error) -> Error {
    Error::system(format!("cannot connect the processes: {cause}"))
}
