//! Without Unix sockets a line is a TCP connection on loopback, which the helper opens with a secret.
//!
//! The secret is in the helper's environment, which other users cannot read. The port is ours before any
//! helper hears of it, and closes once all have called. A caller without a secret gets no byte.

use std::collections::VecDeque;
use std::io::{self, Read, Write};
use std::net::{Ipv4Addr, TcpListener};
use std::process::{Command, ExitStatus};
use std::time::{Duration, Instant};

use crate::distributed::layout::PROCESS_START_TIMEOUT;

pub(super) type Stream = std::net::TcpStream;

const SECRET_BYTES: usize = size_of::<u128>();
/// Beyond this many callers that have not spoken, the oldest is sent away. A helper speaks at once.
const MAX_SILENT_CALLERS: usize = 300;
const POLL_INTERVAL: Duration = Duration::from_millis(2);

pub(super) struct Invitations {
    listener: TcpListener,
    /// One for each helper, so that it also says who calls.
    secrets: Vec<u128>,
}

impl Invitations {
    pub(super) fn new() -> io::Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
        listener.set_nonblocking(true)?;
        Ok(Self {
            listener,
            secrets: Vec::new(),
        })
    }

    /// Returns the ticket of the next helper: the port and its secret.
    pub(super) fn invite(&mut self, _: &mut Command) -> io::Result<String> {
        let mut bytes = [0; SECRET_BYTES];
        getrandom::fill(&mut bytes).map_err(|error| io::Error::other(error.to_string()))?;
        let secret = u128::from_le_bytes(bytes);
        self.secrets.push(secret);
        Ok(format!("{} {secret}", self.listener.local_addr()?.port()))
    }

    /// Waits until every helper has called. `ending` says how the helper with an index has ended, if it has.
    pub(super) fn into_streams(
        self,
        mut ending: impl FnMut(usize) -> Option<ExitStatus>,
    ) -> io::Result<Vec<Stream>> {
        let started = Instant::now();
        let mut streams: Vec<Option<Stream>> = self.secrets.iter().map(|_| None).collect();
        let mut callers = VecDeque::new();
        while let Some(absent) = streams.iter().position(Option::is_none) {
            if let Some(status) = ending(absent) {
                return Err(io::Error::other(format!("it has ended ({status})")));
            }
            if started.elapsed() > PROCESS_START_TIMEOUT {
                return Err(io::ErrorKind::TimedOut.into());
            }
            // An error may be a stranger's doing, and so must not end the run.
            match self.listener.accept() {
                Ok((caller, _)) if caller.set_nonblocking(true).is_ok() => {
                    callers.push_back(caller)
                }
                _ => std::thread::sleep(POLL_INTERVAL),
            }
            for mut caller in std::mem::take(&mut callers) {
                let mut bytes = [0; SECRET_BYTES];
                if !caller
                    .peek(&mut bytes)
                    .is_ok_and(|count| count == SECRET_BYTES)
                {
                    callers.push_back(caller);
                    continue;
                }
                let secret = u128::from_le_bytes(bytes);
                if let Some(helper) = self.secrets.iter().position(|&known| known == secret) {
                    caller.set_nonblocking(false)?;
                    caller.set_nodelay(true)?;
                    caller.read_exact(&mut bytes)?;
                    streams[helper] = Some(caller);
                }
            }
            if callers.len() > MAX_SILENT_CALLERS {
                callers.pop_front();
            }
        }
        Ok(streams.into_iter().flatten().collect())
    }
}

/// In a helper: calls the process that has started it.
pub(super) fn dial(ticket: &str) -> io::Result<Stream> {
    let (port, secret) = ticket.split_once(' ').ok_or(io::ErrorKind::InvalidInput)?;
    let port: u16 = port.parse().map_err(io::Error::other)?;
    let secret: u128 = secret.parse().map_err(io::Error::other)?;
    let mut stream = Stream::connect((Ipv4Addr::LOCALHOST, port))?;
    stream.set_nodelay(true)?;
    stream.write_all(&secret.to_le_bytes())?;
    Ok(stream)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_caller_with_a_secret_gets_a_line_and_that_is_its_own() {
        let mut invitations = Invitations::new().unwrap();
        let tickets = [(); 2].map(|()| invitations.invite(&mut Command::new("helper")).unwrap());
        let address = invitations.listener.local_addr().unwrap();
        let silent = Stream::connect(address).unwrap();
        let guessing = dial(&format!("{} 12345", address.port())).unwrap();
        for helper in [1, 0] {
            dial(&tickets[helper])
                .unwrap()
                .write_all(format!("helper {helper}").as_bytes())
                .unwrap();
        }

        let streams = invitations.into_streams(|_| None).unwrap();
        let heard: Vec<_> = streams
            .iter()
            .map(|stream| io::read_to_string(stream).unwrap())
            .collect();
        assert_eq!(heard, ["helper 0", "helper 1"]);
        for mut stranger in [silent, guessing] {
            assert_eq!(
                stranger.read(&mut [0]).unwrap_or(0),
                0,
                "it must have been sent away"
            );
        }
    }

    #[test]
    fn a_helper_that_ends_before_it_calls_is_not_waited_for() {
        let mut invitations = Invitations::new().unwrap();
        invitations.invite(&mut Command::new("helper")).unwrap();
        let error = invitations
            .into_streams(|_| Some(ExitStatus::default()))
            .unwrap_err();
        assert!(error.to_string().contains("it has ended"), "{error}");
    }
}
