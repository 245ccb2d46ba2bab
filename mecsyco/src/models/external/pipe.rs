//! A pipe to a child, on which a wait can be given up.
//!
//! Killing a child does not always close its pipes: it may have passed them to a process that has left
//! its group. A thread in a plain `read` or `write` could then never be joined.

use std::io::{self, Read, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use platform::{OsPipe, is_ready, make_non_blocking};

/// Makes all reads and writes on its pipes fail, once it is raised.
#[derive(Clone, Default)]
pub(super) struct StopFlag(Arc<AtomicBool>);

impl StopFlag {
    pub(super) fn raise(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    fn check(&self) -> io::Result<()> {
        if self.0.load(Ordering::Relaxed) {
            return Err(io::ErrorKind::BrokenPipe.into());
        }
        Ok(())
    }
}

pub(super) struct StoppablePipe<P> {
    pipe: P,
    stop: StopFlag,
}

#[derive(Clone, Copy)]
enum Direction {
    Read,
    Write,
}

impl<P: OsPipe> StoppablePipe<P> {
    pub(super) fn new(pipe: P, stop: &StopFlag) -> io::Result<Self> {
        make_non_blocking(&pipe)?;
        let stop = stop.clone();
        Ok(Self { pipe, stop })
    }

    fn wait_until_ready(&self, direction: Direction) -> io::Result<()> {
        loop {
            self.stop.check()?;
            if is_ready(&self.pipe, direction) {
                return Ok(());
            }
        }
    }
}

fn would_block(result: &io::Result<usize>) -> bool {
    matches!(result, Err(error) if error.kind() == io::ErrorKind::WouldBlock)
}

impl<P: OsPipe + Read> Read for StoppablePipe<P> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // There is seldom anything to read yet, so this waits first.
        loop {
            self.wait_until_ready(Direction::Read)?;
            let result = self.pipe.read(buffer);
            if !would_block(&result) {
                return result;
            }
        }
    }
}

impl<P: OsPipe + Write> Write for StoppablePipe<P> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        // There is nearly always room, so this tries first.
        loop {
            let result = self.pipe.write(bytes);
            if !would_block(&result) {
                return result;
            }
            self.wait_until_ready(Direction::Write)?;
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.pipe.flush()
    }
}

#[cfg(unix)]
mod platform {
    use std::io;
    pub(super) use std::os::fd::AsRawFd as OsPipe;

    use super::Direction;

    /// The longest time for which a raised flag goes unnoticed.
    const POLL_MILLISECONDS: libc::c_int = 100;

    /// This changes only our end of the pipe.
    pub(super) fn make_non_blocking(pipe: &impl OsPipe) -> io::Result<()> {
        // SAFETY: it takes no pointer, and `pipe` keeps the descriptor open.
        let status = unsafe { libc::fcntl(pipe.as_raw_fd(), libc::F_SETFL, libc::O_NONBLOCK) };
        if status == -1 {
            return Err(io::Error::last_os_error());
        }
        Ok(())
    }

    /// Waits for a short time. A pipe whose other end is closed counts as ready.
    pub(super) fn is_ready(pipe: &impl OsPipe, direction: Direction) -> bool {
        let mut request = libc::pollfd {
            fd: pipe.as_raw_fd(),
            events: match direction {
                Direction::Read => libc::POLLIN,
                Direction::Write => libc::POLLOUT,
            },
            revents: 0,
        };
        // SAFETY: the pointer is to one `pollfd`, as the count says, which outlives the call.
        let ready_count = unsafe { libc::poll(&mut request, 1, POLL_MILLISECONDS) };
        ready_count > 0
    }
}

/// Here the pipes block, so a wait that has begun cannot be given up. None needs to be, since no process
/// can leave the job of the child, and so the pipes close when that is killed.
#[cfg(not(unix))]
mod platform {
    use std::io;
    pub(super) use std::marker::Send as OsPipe;

    use super::Direction;

    pub(super) fn make_non_blocking(_: &impl OsPipe) -> io::Result<()> {
        Ok(())
    }

    pub(super) fn is_ready(_: &impl OsPipe, _: Direction) -> bool {
        true
    }
}
