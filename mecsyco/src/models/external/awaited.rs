//! The processes that owe an answer, for a program that must explain a hang.

use std::sync::{Arc, Mutex};

use crate::sync::lock;

/// A description of each wait, the oldest first.
static AWAITED: Mutex<Vec<Arc<str>>> = Mutex::new(Vec::new());

/// Describes the longest wait for the answer of a model's process, if one has lasted over a tenth of a second.
pub fn awaited_model() -> Option<String> {
    lock(&AWAITED).first().map(|oldest| oldest.to_string())
}

/// Lists a wait until it is dropped.
pub(super) struct Awaited {
    description: Arc<str>,
}

impl Awaited {
    pub(super) fn new(description: String) -> Self {
        let description = Arc::from(description);
        lock(&AWAITED).push(Arc::clone(&description));
        Self { description }
    }
}

impl Drop for Awaited {
    fn drop(&mut self) {
        lock(&AWAITED).retain(|listed| !Arc::ptr_eq(listed, &self.description));
    }
}
