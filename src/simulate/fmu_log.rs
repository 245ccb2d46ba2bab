//! Prints what FMUs log.

use std::sync::atomic::{AtomicUsize, Ordering};

use fmi_bridge::{Message, Severity};

use crate::console;

/// An FMU that warns at every step would bury everything else.
const MAX_MESSAGES: usize = 50;

pub(super) fn logger(shows_all: bool) -> impl Fn(&str, Message<'_>) + Send + Sync {
    let count = AtomicUsize::new(0);
    move |model, message| {
        let label = match message.severity {
            Severity::Call => return console::tell(model, message.text),
            Severity::Info => "note",
            _ => "warning",
        };
        match count.fetch_add(1, Ordering::Relaxed) {
            MAX_MESSAGES if !shows_all => console::tell(
                "note",
                "further messages of the FMUs are left out; --debug-logging shows them",
            ),
            earlier if shows_all || earlier < MAX_MESSAGES => {
                console::tell(label, &format!("model `{model}` says: {}", message.text))
            }
            _ => {}
        }
    }
}
