//! The transport between the processes of one machine.
//!
//! The first process, the host, has a line to each helper, and passes on what one helper has for another.
//! A line between every two would take more descriptors than a process may have.
//!
//! A frame is the number of a process, the length of a message, and that message. The number is the
//! receiver's on the way to the host, and the sender's on the way from it. An empty message is a sign of life.

use std::io::{self, BufReader, Read, Write};
use std::net::Shutdown;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex};
use std::thread::{Builder, JoinHandle};
use std::time::Duration;

use super::Stream;
use crate::distributed::Arrival;
use crate::distributed::mesh::{MAX_MEBIBYTES, Transport};
use crate::sync::lock;

const HOST: usize = 0;
/// A helper that is silent for this long has frozen. Helpers wait for the host without limit, so that the
/// user can suspend it.
const LEASE: Duration = Duration::from_secs(10);
const SIGN_OF_LIFE_INTERVAL: Duration = Duration::from_secs(1);

struct Line {
    /// The process at the other end.
    peer: usize,
    stream: Stream,
    /// It is held while a frame is written, so that those of two threads do not mix.
    writing: Mutex<()>,
    /// Whether the other end reads. Until a helper does, the greetings for it would only fill the line.
    is_up: AtomicBool,
}

impl Line {
    fn write(&self, process: usize, message: &[u8]) {
        if !self.is_up.load(Ordering::Relaxed) {
            return;
        }
        let header = [process as u32, message.len() as u32].map(u32::to_le_bytes);
        let frame = [header.as_flattened(), message].concat();
        let _writing = lock(&self.writing);
        // The reader tells of a line that has broken, after the last words that came through it.
        let _ = (&self.stream).write_all(&frame);
    }

    /// Reads frames until the line breaks, and never waits for this process to handle them.
    fn read(&self, lines: &[Line], arrivals: &Sender<Arrival>) -> io::Result<()> {
        let mut reader = BufReader::new(&self.stream);
        loop {
            let mut header = [[0; 4]; 2];
            reader.read_exact(header.as_flattened_mut())?;
            let [process, length] = header.map(|bytes| u32::from_le_bytes(bytes) as usize);
            if length > MAX_MEBIBYTES << 20 {
                return Err(io::ErrorKind::InvalidData.into());
            }
            let mut message = vec![0; length];
            reader.read_exact(&mut message)?;
            if !self.is_up.swap(true, Ordering::Relaxed) {
                self.stream.set_read_timeout(Some(LEASE))?;
            }
            if message.is_empty() {
                continue;
            }
            if self.peer == HOST {
                let _ = arrivals.send(Arrival::Bytes(process, message));
            } else if process == HOST {
                let _ = arrivals.send(Arrival::Bytes(self.peer, message));
            } else {
                lines
                    .get(process - 1)
                    .ok_or(io::ErrorKind::InvalidData)?
                    .write(self.peer, &message);
            }
        }
    }

    /// This also frees a thread that waits to read or to write.
    fn close(&self) {
        let _ = self.stream.shutdown(Shutdown::Both);
    }
}

pub(super) struct Lines {
    me: usize,
    lines: Arc<[Line]>,
    /// A helper gives signs of life until this is dropped.
    alive: Option<Sender<()>>,
    threads: Vec<JoinHandle<()>>,
}

impl Lines {
    /// The host has the `streams` to the processes from number 1 on, and a helper the one to the host.
    pub(super) fn open(
        me: usize,
        streams: Vec<Stream>,
        arrivals: &Sender<Arrival>,
    ) -> io::Result<Self> {
        let line = |(index, stream)| Line {
            peer: if me == HOST { index + 1 } else { HOST },
            stream,
            writing: Mutex::new(()),
            is_up: AtomicBool::new(me != HOST),
        };
        let lines = streams.into_iter().enumerate().map(line).collect();
        let mut transport = Self {
            me,
            lines,
            alive: None,
            threads: Vec::new(),
        };
        for index in 0..transport.lines.len() {
            let lines = Arc::clone(&transport.lines);
            let arrivals = arrivals.clone();
            transport.threads.push(Builder::new().spawn(move || {
                let line = &lines[index];
                let _ = line.read(&lines, &arrivals);
                let _ = arrivals.send(Arrival::Lost(line.peer));
                line.close();
            })?);
        }
        if me != HOST {
            let (alive, dropped) = mpsc::channel();
            let lines = Arc::clone(&transport.lines);
            transport.alive = Some(alive);
            transport
                .threads
                .push(Builder::new().spawn(move || give_signs_of_life(&lines[0], &dropped))?);
        }
        Ok(transport)
    }
}

fn give_signs_of_life(line: &Line, dropped: &Receiver<()>) {
    while dropped.recv_timeout(SIGN_OF_LIFE_INTERVAL) == Err(RecvTimeoutError::Timeout) {
        line.write(HOST, &[]);
    }
}

impl Transport for Lines {
    fn send(&self, to: usize, bytes: Vec<u8>) -> Result<(), String> {
        if self.me == HOST {
            self.lines[to - 1].write(HOST, &bytes);
        } else {
            self.lines[0].write(to, &bytes);
        }
        Ok(())
    }
}

impl Drop for Lines {
    fn drop(&mut self) {
        self.alive = None;
        for line in self.lines.iter() {
            line.close();
        }
        for thread in self.threads.drain(..) {
            let _ = thread.join();
        }
    }
}
