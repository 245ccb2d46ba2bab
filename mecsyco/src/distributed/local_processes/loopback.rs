//! Without Unix sockets, a helper process connects by TCP on loopback, and sends a secret first.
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

/// The connections to the helpers that are being started.
pub(super) struct PendingConnections {
    listener: TcpListener,
    /// One for each helper, so that it also says who calls.
    secrets: Vec<u128>,
}

impl PendingConnections {
    pub(super) fn new() -> io::Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
        listener.set_nonblocking(true)?;
        Ok(Self {
            listener,
            secrets: Vec::new(),
        })
    }

    /// Returns the ticket of the next helper: the port and its secret.
    pub(super) fn add(&mut self, _: &mut Command) -> io::Result<String> {
        let mut bytes = [0; SECRET_BYTES];
        getrandom::fill(&mut bytes).map_err(|error| io::Error::other(error.to_string()))?;
        let secret = u128::from_le_bytes(bytes);
        self.secrets.push(secret);
        Ok(format!("{} {secret}", self.listener.local_addr()?.port()))
    }

    /// Waits until every helper has called. `exit_status` says how the helper with an index has ended,
    /// if it has.
    pub(super) fn into_streams(
        self,
        mut exit_status: impl FnMut(usize) -> Option<ExitStatus>,
    ) -> io::Result<Vec<Stream>> {
        let started = Instant::now();
        let mut streams: Vec<Option<Stream>> = self.secrets.iter().map(|_| None).collect();
        let mut silent_callers = VecDeque::new();
        while let Some(absent) = streams.iter().position(Option::is_none) {
            if let Some(status) = exit_status(absent) {
                return Err(io::Error::other(format!("it has ended ({status})")));
            }
            if started.elapsed() > PROCESS_START_TIMEOUT {
                return Err(io::ErrorKind::TimedOut.into());
            }
            // An error may be a stranger's doing, and so must not end the run. Nor may a stranger who
            // says nothing hold it up, which is why no read blocks.
            match self.listener.accept() {
                Ok((caller, _)) if caller.set_nonblocking(true).is_ok() => {
                    silent_callers.push_back(caller);
                }
                _ => std::thread::sleep(POLL_INTERVAL),
            }
            for mut caller in std::mem::take(&mut silent_callers) {
                let Some(secret) = peek_secret(&caller) else {
                    silent_callers.push_back(caller);
                    continue;
                };
                // A caller with a wrong secret is dropped, which closes its connection.
                if let Some(helper) = self.secrets.iter().position(|&known| known == secret) {
                    caller.set_nonblocking(false)?;
                    caller.set_nodelay(true)?;
                    caller.read_exact(&mut [0; SECRET_BYTES])?;
                    streams[helper] = Some(caller);
                }
            }
            if silent_callers.len() > MAX_SILENT_CALLERS {
                silent_callers.pop_front();
            }
        }
        Ok(streams.into_iter().flatten().collect())
    }
}

/// The secret that a caller has sent, once all its bytes are there. They stay in the stream.
fn peek_secret(caller: &Stream) -> Option<u128> {
    let mut bytes = [0; SECRET_BYTES];
    let count = caller.peek(&mut bytes).ok()?;
    (count == SECRET_BYTES).then(|| u128::from_le_bytes(bytes))
}

/// In a helper: calls the process that has started it.
pub(super) fn connect(ticket: &str) -> io::Result<Stream> {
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
    fn only_a_caller_with_a_secret_gets_a_connection_and_that_is_its_own() {
        let mut connections = PendingConnections::new().unwrap();
        let mut add = || connections.add(&mut Command::new("helper")).unwrap();
        let tickets = [add(), add()];
        let address = connections.listener.local_addr().unwrap();
        let silent = Stream::connect(address).unwrap();
        let guessing = connect(&format!("{} 12345", address.port())).unwrap();
        for helper in [1, 0] {
            connect(&tickets[helper])
                .unwrap()
                .write_all(format!("helper {helper}").as_bytes())
                .unwrap();
        }

        let streams = connections.into_streams(|_| None).unwrap();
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
        let mut connections = PendingConnections::new().unwrap();
        connections.add(&mut Command::new("helper")).unwrap();
        let error = connections
            .into_streams(|_| Some(ExitStatus::default()))
            .unwrap_err();
        assert!(error.to_string().contains("it has ended"), "{error}");
    }
}
