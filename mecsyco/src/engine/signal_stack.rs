//! A stack for signal handlers, on which the overflow of a thread's own stack can be reported.
//!
//! Rust gives each thread one, but only in a program whose `main` is Rust's. In Python it is not.

use std::ptr::null_mut;

/// Far more than a handler and the saved registers of any processor need.
const BYTES: usize = 64 << 10;

/// It serves the thread that has made it, until it is dropped there.
pub(super) struct SignalStack {
    _memory: Vec<u8>,
}

impl SignalStack {
    pub(super) fn unless_present() -> Option<Self> {
        // SAFETY: a zeroed `stack_t` is valid, and both pointers are null or point to a live one.
        // The memory stays where it is until `drop` has told the system to leave it alone.
        unsafe {
            let mut stack: libc::stack_t = std::mem::zeroed();
            libc::sigaltstack(null_mut(), &mut stack);
            if stack.ss_flags & libc::SS_DISABLE == 0 {
                return None;
            }
            let mut memory = Vec::<u8>::with_capacity(BYTES);
            stack.ss_sp = memory.as_mut_ptr().cast();
            stack.ss_size = BYTES;
            stack.ss_flags = 0;
            libc::sigaltstack(&stack, null_mut());
            Some(Self { _memory: memory })
        }
    }
}

impl Drop for SignalStack {
    fn drop(&mut self) {
        // SAFETY: a zeroed `stack_t` is valid, and no handler is running on the stack.
        unsafe {
            let mut stack: libc::stack_t = std::mem::zeroed();
            // Some systems check the size even of a stack that is being disabled.
            stack.ss_size = BYTES;
            stack.ss_flags = libc::SS_DISABLE;
            libc::sigaltstack(&stack, null_mut());
        }
    }
}
