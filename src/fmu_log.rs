//! Prints what FMUs log.

use std::sync::atomic::{AtomicUsize, Ordering};

use fmi_bridge::{Message, Severity};

use crate::console;

/// An FMU that warns at every step would bury everything else.
const MAX_MESSAGES: usize = 50;

/// The log of all FMUs of a run.
pub(crate) struct FmuLog {
    shows_all: bool,
    /// The messages so far, printed or not. Traced calls do not count.
    count: AtomicUsize,
}

impl FmuLog {
    pub(crate) fn new(shows_all: bool) -> Self {
        Self {
            shows_all,
            count: AtomicUsize::new(0),
        }
    }

    pub(crate) fn print(&self, model: &str, message: Message<'_>) {
        self.print_after("", model, message);
    }

    pub(crate) fn print_in_case(&self, case: usize, model: &str, message: Message<'_>) {
        self.print_after(&format!("case {case}: "), model, message);
    }

    fn print_after(&self, prefix: &str, model: &str, message: Message<'_>) {
        let label = match message.severity {
            Severity::Call => {
                console::tell(&format!("{prefix}{model}"), message.text);
                return;
            }
            Severity::Info => "note",
            _ => "warning",
        };
        if message.is_from_host() {
            console::tell(label, &format!("{prefix}model `{model}`: {}", message.text));
            return;
        }
        let earlier = self.count.fetch_add(1, Ordering::Relaxed);
        if self.shows_all || earlier < MAX_MESSAGES {
            console::tell(
                label,
                &format!("{prefix}model `{model}` says: {}", message.text),
            );
        } else if earlier == MAX_MESSAGES {
            console::note("further messages of the FMUs are left out; --debug-logging shows them");
        }
    }
}
