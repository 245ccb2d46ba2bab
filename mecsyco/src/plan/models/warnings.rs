//! Thins out the warnings about a scenario, kind by kind. A thousand copies of a model would repeat each, and
//! a large parameter set has hundreds that match nothing, but neither may hide a warning of another kind.

use std::collections::{HashMap, HashSet};

/// Enough of one kind to show a pattern, and to list the few typos of a hand-written file.
const MOST_OF_A_KIND: usize = 10;

#[derive(Clone, Default)]
pub(super) struct Tally {
    seen: HashSet<String>,
    kinds: HashMap<String, Count>,
}

#[derive(Clone, Default)]
struct Count {
    total: usize,
    /// The place in the list of the line that stands for those that are left out.
    summary: Option<usize>,
    /// The first of those.
    example: String,
}

impl Tally {
    /// Adds `warning` to `list`, or counts it in a line that is already there.
    pub(super) fn add(&mut self, warning: String, list: &mut Vec<String>) {
        if !self.seen.insert(warning.clone()) {
            return;
        }
        let count = self.kinds.entry(kind_of(&warning)).or_default();
        count.total += 1;
        if let Some(place) = count.summary {
            list[place] = format!(
                "{} (and {} more like it)",
                count.example,
                count.total - MOST_OF_A_KIND
            );
            return;
        }
        if count.total == MOST_OF_A_KIND {
            count.summary = Some(list.len());
            count.example.clone_from(&warning);
        }
        list.push(warning);
    }
}

/// The wording of a warning: what is left without the names in backticks, the values in quotes and the
/// numbers, which include that of its line.
fn kind_of(warning: &str) -> String {
    let mut kind = String::new();
    let mut quote = None;
    for letter in warning.chars() {
        match quote {
            Some(opening) if letter == opening => quote = None,
            Some(_) => {}
            None if letter == '`' || letter == '"' => quote = Some(letter),
            None if letter.is_alphabetic() => kind.push(letter),
            None => {}
        }
    }
    kind
}
