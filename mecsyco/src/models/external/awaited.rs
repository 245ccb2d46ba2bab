//! The processes that owe an answer, for a program that must explain a hang.

use std::sync::{Arc, Mutex};

use crate::sync::lock;

static AWAITED: Mutex<Vec<Arc<str>>> = Mutex::new(Vec::new());

/// In words, the model whose process has owed an answer for longest, if that is over a tenth of a second.
pub fn awaited_model() -> Option<String> {
    lock(&AWAITED).first().map(|words| words.to_string())
}

/// Lists a wait until it is dropped.
pub(super) struct Awaited(Arc<str>);

impl Awaited {
    pub(super) fn new(words: String) -> Self {
        let words = Arc::from(words);
        lock(&AWAITED).push(Arc::clone(&words));
        Self(words)
    }
}

impl Drop for Awaited {
    fn drop(&mut self) {
        lock(&AWAITED).retain(|words| !Arc::ptr_eq(words, &self.0));
    }
}
