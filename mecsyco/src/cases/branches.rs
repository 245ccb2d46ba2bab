//! Keeps the recording of a stepped run true to the states that it is put back into.
//!
//! Going back to a state cuts off the rows after it. Another state may have been saved among those, so
//! it gets them, and brings them along when it is restored in its turn.

use std::sync::{Arc, Mutex, Weak};

use super::CaseResult;
use super::result::Position;
use crate::sync::lock;

/// The recording as it was when a state was saved.
pub struct Bookmark(Arc<Mutex<Branch>>);

struct Branch {
    /// Up to here, it is the same as the present recording.
    shared: Position,
    /// What follows that, the latest piece first.
    own: Vec<CaseResult>,
}

/// The bookmarks of one recording.
#[derive(Default)]
pub struct Branches {
    living: Vec<Weak<Mutex<Branch>>>,
}

impl Branches {
    /// Notes where `recording` is.
    pub fn bookmark(&mut self, recording: &CaseResult) -> Bookmark {
        if self.living.len() == self.living.capacity() {
            self.living.retain(|branch| branch.strong_count() > 0);
        }
        let branch = Arc::new(Mutex::new(Branch {
            shared: recording.position(),
            own: Vec::new(),
        }));
        self.living.push(Arc::downgrade(&branch));
        Bookmark(branch)
    }

    /// Puts `recording` where it was at a state of `time`. If the `bookmark` of that state is none of
    /// ours, the earlier rows stay, and this returns whether there are any.
    pub fn go_to(
        &mut self,
        recording: &mut CaseResult,
        time: f64,
        bookmark: Option<&Bookmark>,
    ) -> bool {
        let is_ours = |Bookmark(branch): &&Bookmark| {
            let wanted = Arc::as_ptr(branch);
            self.living.iter().any(|known| known.as_ptr() == wanted)
        };
        let Some(Bookmark(target)) = bookmark.filter(is_ours) else {
            self.cut(recording, recording.position_at(time), time);
            return recording.rows.count() > 0;
        };
        let shared = lock(target).shared;
        self.cut(recording, shared, time);
        let mut target = lock(target);
        while let Some(piece) = target.own.pop() {
            recording.extend(piece);
        }
        target.shared = recording.position();
        false
    }

    fn cut(&self, recording: &mut CaseResult, end: Position, time: f64) {
        for branch in self.living.iter().filter_map(Weak::upgrade) {
            let mut branch = lock(&branch);
            let common = branch.shared.min(end);
            if common != branch.shared {
                let piece = recording.piece(common..branch.shared);
                branch.own.push(piece);
                branch.shared = common;
            }
        }
        recording.go_back_to(end, time);
    }
}
