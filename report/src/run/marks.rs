//! The times of the events that the plots mark. They are thinned as they come, so that their number stays bounded.

use std::collections::BTreeMap;
use std::ops::Range;

use mecsyco::{Event, EventKind};

const MAX_MARKS: usize = 12_000;
/// The spacing after the first thinning, as a share of the run's length. It doubles from there.
const FIRST_SPACING: f64 = 1e-6;

pub(super) struct Marks {
    /// The times for each plotted model and each kind of event.
    pub(super) times: BTreeMap<String, BTreeMap<EventKind, Vec<f64>>>,
    count: usize,
    /// Marks of one model and kind are more than this far apart.
    spacing: f64,
    run_length: f64,
}

impl Marks {
    pub(super) fn new<'a>(models: impl Iterator<Item = &'a str>, span: Range<f64>) -> Self {
        Self {
            times: models
                .map(|model| (model.to_owned(), BTreeMap::new()))
                .collect(),
            count: 0,
            spacing: 0.0,
            run_length: span.end - span.start,
        }
    }

    pub(super) fn is_thinned(&self) -> bool {
        self.spacing > 0.0
    }

    pub(super) fn add(&mut self, event: &Event) {
        let Some(by_kind) = self.times.get_mut(&*event.model) else {
            return;
        };
        let times = by_kind.entry(event.kind).or_default();
        let is_apart = |last: &f64| event.time - last > self.spacing;
        if times.last().is_none_or(is_apart) {
            times.push(event.time);
            self.count += 1;
        }
        if self.count > MAX_MARKS {
            self.thin();
        }
    }

    /// Widens the spacing, and drops the marks that are then too close to an earlier one.
    fn thin(&mut self) {
        self.spacing = (2.0 * self.spacing).max(FIRST_SPACING * self.run_length);
        self.count = 0;
        for by_kind in self.times.values_mut() {
            for times in by_kind.values_mut() {
                times.dedup_by(|time, kept| *time - *kept <= self.spacing);
                self.count += times.len();
            }
        }
    }
}
