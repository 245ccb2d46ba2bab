//! A child and its descendants as a process group.

use std::io;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command};

pub(super) struct Group {
    leader: libc::pid_t,
}

impl Group {
    /// Must come before the child is started.
    pub(super) fn prepare(command: &mut Command) {
        // A group of its own also keeps Ctrl-C from it, so that the run can end in order.
        command.process_group(0);
        // This kills it even if our process gets no chance to, as after SIGKILL.
        // SAFETY: `prctl` may be called between `fork` and `exec`, and takes no pointer here.
        #[cfg(target_os = "linux")]
        unsafe {
            command.pre_exec(|| {
                libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL);
                Ok(())
            })
        };
    }

    pub(super) fn of(child: &Child) -> io::Result<Self> {
        let leader = child.id() as libc::pid_t;
        Ok(Self { leader })
    }

    pub(super) fn kill(self) {
        // SAFETY: it takes no pointer.
        unsafe { libc::killpg(self.leader, libc::SIGKILL) };
    }
}
