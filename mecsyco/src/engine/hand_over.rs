//! Waits for a thread that is likely to answer within microseconds.
//!
//! Waking a thread that sleeps takes tens of microseconds, far longer than a step of a small FMU. Models
//! cannot move to a thread that is awake, so one that waits stays awake for a moment, while that pays.

use std::cell::Cell;
use std::sync::mpsc::{Receiver, TryRecvError};
use std::time::{Duration, Instant};

/// This must be longer than it takes to wake the other thread, or two that have both gone to sleep once
/// would never find each other awake again.
const SPIN_TIME: Duration = Duration::from_micros(100);
/// Where spinning never pays, as on a machine without a free core, it so costs under 1 us for each wait.
const LONGEST_PAUSE: u32 = 128;

/// After each spin in vain, a thread goes straight to sleep for twice as many waits as the last time.
#[derive(Clone, Copy, Default)]
struct Pause {
    length: u32,
    waits_left: u32,
}

thread_local! {
    static PAUSE: Cell<Pause> = Cell::default();
}

/// The next message, or `None` once every sender is gone.
pub(super) fn receive<T>(receiver: &Receiver<T>) -> Option<T> {
    let pause = PAUSE.get();
    if pause.waits_left > 0 {
        PAUSE.set(Pause {
            waits_left: pause.waits_left - 1,
            ..pause
        });
        return receiver.recv().ok();
    }
    let started = Instant::now();
    while started.elapsed() < SPIN_TIME {
        let received = receiver.try_recv();
        if !matches!(received, Err(TryRecvError::Empty)) {
            // One lucky wait on a busy machine must not undo all that was learned.
            PAUSE.set(Pause {
                length: pause.length / 2,
                waits_left: 0,
            });
            return received.ok();
        }
        std::hint::spin_loop();
    }
    let length = (2 * pause.length).clamp(1, LONGEST_PAUSE);
    PAUSE.set(Pause {
        length,
        waits_left: length,
    });
    receiver.recv().ok()
}
