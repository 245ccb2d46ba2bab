//! Thins out the warnings about a scenario.
//!
//! A thousand copies of a model repeat each of its warnings, and a large parameter set may have
//! hundreds of names that match nothing. Neither must hide a warning of another kind, so each
//! wording has a limit of its own.

use std::collections::{HashMap, HashSet};

/// Enough of one kind to show a pattern, and to list the few typos of a hand-written file.
const MOST_OF_A_KIND: usize = 10;

#[derive(Default)]
pub(super) struct Tally {
    seen: HashSet<String>,
    by_wording: HashMap<String, Count>,
}

#[derive(Default)]
struct Count {
    total: usize,
    /// Set once the limit is reached.
    last_shown: Option<Shown>,
}

/// A warning in the list, to whose text the number of those that are left out is added.
struct Shown {
    place: usize,
    text: String,
}

impl Tally {
    /// Adds `warning` to `list`, or counts it in a line that is already there.
    pub(super) fn add(&mut self, warning: String, list: &mut Vec<String>) {
        if !self.seen.insert(warning.clone()) {
            return;
        }
        let count = self.by_wording.entry(wording_of(&warning)).or_default();
        count.total += 1;
        if let Some(Shown { place, text }) = &count.last_shown {
            let left_out = count.total - MOST_OF_A_KIND;
            list[*place] = format!("{text} (and {left_out} more like it)");
            return;
        }
        if count.total == MOST_OF_A_KIND {
            count.last_shown = Some(Shown {
                place: list.len(),
                text: warning.clone(),
            });
        }
        list.push(warning);
    }
}

/// The letters of a warning, without the names in backticks and the values in quotes. Numbers, such
/// as that of its line, are left out too.
fn wording_of(warning: &str) -> String {
    let mut wording = String::new();
    let mut open_quote = None;
    for letter in warning.chars() {
        if open_quote == Some(letter) {
            open_quote = None;
        } else if open_quote.is_some() {
            continue;
        } else if letter == '`' || letter == '"' {
            open_quote = Some(letter);
        } else if letter.is_alphabetic() {
            wording.push(letter);
        }
    }
    wording
}
