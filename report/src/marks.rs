//! The times of the events, thinned as they come so that their number stays bounded.

use std::collections::BTreeMap;
use std::ops::Range;

use mecsyco::{Event, EventKind};

const MAX_MARKS: usize = 12_000;

pub(crate) struct Marks {
    /// For each plotted model, by kind.
    pub(crate) times: BTreeMap<String, BTreeMap<EventKind, Vec<f64>>>,
    count: usize,
    /// Marks of one model and kind are more than this far apart.
    spacing: f64,
    span: f64,
}

impl Marks {
    pub(crate) fn new<'a>(models: impl Iterator<Item = &'a str>, span: Range<f64>) -> Self {
        Self {
            times: models
                .map(|model| (model.to_owned(), BTreeMap::new()))
                .collect(),
            count: 0,
            spacing: 0.0,
            span: span.end - span.start,
        }
    }

    pub(crate) fn is_thinned(&self) -> bool {
        self.spacing > 0.0
    }

    pub(crate) fn add(&mut self, event: &Event) {
        let Some(times) = self
            .times
            .get_mut(&*event.model)
            .map(|kinds| kinds.entry(event.kind).or_default())
        else {
            return;
        };
        if times
            .last()
            .is_none_or(|last| event.time - last > self.spacing)
        {
            times.push(event.time);
            self.count += 1;
        }
        if self.count > MAX_MARKS {
            self.spacing = (2.0 * self.spacing).max(1e-6 * self.span);
            let lists = self.times.values_mut().flat_map(BTreeMap::values_mut);
            self.count = lists
                .map(|times| {
                    (
                        times.dedup_by(|time, kept| *time - *kept <= self.spacing),
                        times.len(),
                    )
                        .1
                })
                .sum();
        }
    }
}
