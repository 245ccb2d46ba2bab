//! Processes on this machine: the program starts itself again, with the same arguments.

use std::net::TcpListener;
use std::path::Path;
use std::process::{Command, Stdio};

use super::{Fingerprint, Layout, Membership};
use crate::children::Leashed;
use crate::{Error, Result};

/// The variable that tells a helper its number, and then the port of each process.
pub(crate) const SEAT: &str = "MECSYCO_SEAT";

/// Whether this process was started by [`RunOptions::processes`](crate::RunOptions::processes), and so
/// has no results to write and nothing to tell the user.
pub fn is_helper_process() -> bool {
    std::env::var_os(SEAT).is_some()
}

impl Membership {
    /// Makes this one of `count` processes, by starting the others unless it is one of those. Their
    /// temporary files go below `scratch`, so that they go with ours even if a helper is killed.
    pub(crate) fn on_this_machine(
        count: usize,
        scratch: Option<&Path>,
        fingerprint: &Fingerprint,
    ) -> Result<Self> {
        if let Ok(seat) = std::env::var(SEAT) {
            let numbers: Vec<u16> = seat.split(' ').filter_map(|number| number.parse().ok()).collect();
            return match numbers.split_first() {
                Some((&me, ports)) if ports.len() == count && usize::from(me) < count => {
                    Self::connect(Layout::on_loopback(ports), me.into(), Vec::new(), fingerprint)
                }
                _ => Err(Error::bad_input(format!("the variable {SEAT} is for mecsyco's own use"))),
            };
        }
        let unstarted =
            |error: std::io::Error| Error::failure(format!("cannot start another process: {error}"));
        let listeners: Vec<_> = (0..count)
            .map(|_| TcpListener::bind("127.0.0.1:0"))
            .collect::<std::io::Result<_>>()
            .map_err(unstarted)?;
        let ports = listeners.into_iter().map(|listener| Ok(listener.local_addr()?.port()));
        let ports: Vec<_> = ports.collect::<std::io::Result<_>>().map_err(unstarted)?;
        let start = |helper: usize| {
            let mut command = Command::new(std::env::current_exe()?);
            command.args(std::env::args_os().skip(1)).stdin(Stdio::null()).stdout(Stdio::null());
            command.env(SEAT, ports.iter().fold(helper.to_string(), |seat, port| format!("{seat} {port}")));
            command.envs(scratch.into_iter().flat_map(|folder| [("TMPDIR", folder), ("TMP", folder)]));
            Leashed::spawn(command)
        };
        let helpers = (1..count).map(start).collect::<std::io::Result<_>>().map_err(unstarted)?;
        Self::connect(Layout::on_loopback(&ports), 0, helpers, fingerprint)
    }
}
