//! The transport between the processes of one machine.
//!
//! The first process has a connection to each helper, and passes on what one helper has for another.
//! A connection between every two would take more descriptors than a process may have.
//!
//! A packet is the number of a process and the length of a message, each in four bytes, and then that
//! message. The number is the receiver's on the way to the first process, and the sender's on the way
//! from it. An empty message is a heartbeat.

use std::io::{self, BufReader, Read, Write};
use std::net::Shutdown;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex};
use std::thread::{Builder, JoinHandle};
use std::time::Duration;

use super::Stream;
use crate::distributed::transport::{Arrival, MAX_MESSAGE_BYTES, Transport};
use crate::sync::lock;

pub(super) const FIRST_PROCESS: usize = 0;
/// A helper that is silent for this long has frozen. Helpers wait for the first process without limit,
/// so that the user can suspend it.
const SILENCE_TIMEOUT: Duration = Duration::from_secs(10);
const HEARTBEAT_INTERVAL: Duration = Duration::from_secs(1);

struct Connection {
    /// The process at the other end.
    peer: usize,
    stream: Stream,
    /// Held while a packet is written, so that those of two threads do not mix.
    writing: Mutex<()>,
    /// Whether the other end reads. Until a helper does, the greetings for it would only fill the socket.
    is_up: AtomicBool,
}

impl Connection {
    fn write(&self, process: usize, message: &[u8]) {
        if !self.is_up.load(Ordering::Relaxed) {
            return;
        }
        let process = (process as u32).to_le_bytes();
        let length = (message.len() as u32).to_le_bytes();
        let packet = [&process, &length, message].concat();
        let _writing = lock(&self.writing);
        // A broken connection is reported by its reader, after the last messages that came through it.
        let _ = (&self.stream).write_all(&packet);
    }

    /// Reads packets until the connection breaks, and then reports the other end as lost.
    fn serve(&self, all: &[Connection], arrivals: &Sender<Arrival>) {
        let mut reader = BufReader::new(&self.stream);
        while self.read_packet(&mut reader, all, arrivals).is_ok() {}
        let _ = arrivals.send(Arrival::Lost { node: self.peer });
        self.close();
    }

    /// Hands one packet to this process, or passes it on to the helper that it is for.
    fn read_packet(
        &self,
        reader: &mut impl Read,
        all: &[Connection],
        arrivals: &Sender<Arrival>,
    ) -> io::Result<()> {
        let process = read_number(reader)?;
        let length = read_number(reader)?;
        if length > MAX_MESSAGE_BYTES {
            return Err(io::ErrorKind::InvalidData.into());
        }
        let mut bytes = vec![0; length];
        reader.read_exact(&mut bytes)?;

        // A helper may take long to read the scenario, so its silence counts only from its first packet.
        let was_up = self.is_up.swap(true, Ordering::Relaxed);
        if !was_up {
            self.stream.set_read_timeout(Some(SILENCE_TIMEOUT))?;
        }
        if bytes.is_empty() {
            return Ok(());
        }
        let from = if self.peer == FIRST_PROCESS {
            process
        } else if process == FIRST_PROCESS {
            self.peer
        } else {
            let onward = all.get(process - 1).ok_or(io::ErrorKind::InvalidData)?;
            onward.write(self.peer, &bytes);
            return Ok(());
        };
        // If nobody takes arrivals any more, the run is over.
        let _ = arrivals.send(Arrival::Message { from, bytes });
        Ok(())
    }

    /// This also frees a thread that waits to read or to write.
    fn close(&self) {
        let _ = self.stream.shutdown(Shutdown::Both);
    }
}

fn read_number(reader: &mut impl Read) -> io::Result<usize> {
    let mut bytes = [0; 4];
    reader.read_exact(&mut bytes)?;
    Ok(u32::from_le_bytes(bytes) as usize)
}

/// One process's connections, each with a thread that reads it. Dropping this joins the threads.
pub(super) struct Star {
    me: usize,
    connections: Arc<[Connection]>,
    /// A helper sends heartbeats until this is dropped.
    heartbeat_guard: Option<Sender<()>>,
    threads: Vec<JoinHandle<()>>,
}

impl Star {
    /// The first process has the `streams` to the processes from number 1 on, and a helper the one to
    /// the first process.
    pub(super) fn open(
        me: usize,
        streams: Vec<Stream>,
        arrivals: &Sender<Arrival>,
    ) -> io::Result<Self> {
        let is_helper = me != FIRST_PROCESS;
        let mut connections = Vec::new();
        for (index, stream) in streams.into_iter().enumerate() {
            connections.push(Connection {
                peer: if is_helper { FIRST_PROCESS } else { index + 1 },
                stream,
                writing: Mutex::new(()),
                is_up: AtomicBool::new(is_helper),
            });
        }
        // It exists before its threads, so that it joins the earlier ones if one cannot be started.
        let mut star = Self {
            me,
            connections: connections.into(),
            heartbeat_guard: None,
            threads: Vec::new(),
        };
        for index in 0..star.connections.len() {
            let all = Arc::clone(&star.connections);
            let arrivals = arrivals.clone();
            let reader = Builder::new().spawn(move || all[index].serve(&all, &arrivals))?;
            star.threads.push(reader);
        }
        if is_helper {
            let (guard, dropped) = mpsc::channel();
            star.heartbeat_guard = Some(guard);
            let all = Arc::clone(&star.connections);
            let beating = Builder::new().spawn(move || send_heartbeats(&all[0], &dropped))?;
            star.threads.push(beating);
        }
        Ok(star)
    }
}

/// This has a thread of its own, so that a helper whose model takes long does not seem frozen.
fn send_heartbeats(connection: &Connection, dropped: &Receiver<()>) {
    while dropped.recv_timeout(HEARTBEAT_INTERVAL) == Err(RecvTimeoutError::Timeout) {
        connection.write(FIRST_PROCESS, &[]);
    }
}

impl Transport for Star {
    fn send(&self, to: usize, bytes: Vec<u8>) -> Result<(), String> {
        if self.me == FIRST_PROCESS {
            self.connections[to - 1].write(FIRST_PROCESS, &bytes);
        } else {
            self.connections[0].write(to, &bytes);
        }
        Ok(())
    }
}

impl Drop for Star {
    fn drop(&mut self) {
        self.heartbeat_guard = None;
        for connection in self.connections.iter() {
            connection.close();
        }
        for thread in self.threads.drain(..) {
            let _ = thread.join();
        }
    }
}
