//! Decides which cases the page keeps. Their number is bounded, and so is that of their points.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::sample::Sample;
use super::{Case, Lines};
use crate::series::MAX_POINTS_PER_SERIES;

/// The times and values of all lines together, which keeps them near two megabytes.
const TOTAL_POINTS: usize = 240_000;
/// Fewer cases are drawn, rather than lines that are coarser than about this.
const MIN_POINTS_PER_LINE: usize = 160;
/// More lines than this only cover each other.
const MAX_DRAWN: usize = 400;
/// The first failed cases are drawn, whether they are in the sample or not.
const MAX_DRAWN_FAILURES: usize = 10;
const MAX_LISTED_FAILURES: usize = 200;
/// A final value takes far less room than a line, so many more cases get one.
const MAX_DOTS: usize = 2000;

/// Of the cases that have not failed, those with the least and the greatest final value of one variable.
pub(super) struct Extremes {
    pub(super) least: Arc<Case>,
    pub(super) greatest: Arc<Case>,
}

pub(super) struct Selection {
    drawn: Sample<Lines>,
    drawn_failures: Vec<Lines>,
    points_per_line: usize,
    dots: Sample<Arc<Case>>,
    listed_failures: Vec<Arc<Case>>,
    pub(super) failure_count: u64,
    /// By the index of the variable.
    pub(super) extremes: BTreeMap<usize, Extremes>,
}

impl Selection {
    pub(super) fn new() -> Self {
        Self {
            drawn: Sample::new(),
            drawn_failures: Vec::new(),
            points_per_line: MAX_POINTS_PER_SERIES,
            dots: Sample::new(),
            listed_failures: Vec::new(),
            failure_count: 0,
            extremes: BTreeMap::new(),
        }
    }

    /// Takes the next case. `variable_count` is the number of variables on the page.
    pub(super) fn add(&mut self, lines: &Lines, variable_count: usize) {
        let case = &lines.case;
        self.dots.offer(MAX_DOTS, || case.clone());
        if case.failure.is_none() {
            self.note_extremes(case);
        } else {
            self.failure_count += 1;
            if self.listed_failures.len() < MAX_LISTED_FAILURES {
                self.listed_failures.push(case.clone());
            }
        }
        if !lines.series.times.is_empty() {
            self.add_lines(lines, variable_count);
        }
    }

    fn note_extremes(&mut self, case: &Arc<Case>) {
        for (variable, &value) in case.final_values.iter().enumerate() {
            if value.is_nan() {
                continue;
            }
            let extremes = self.extremes.entry(variable).or_insert_with(|| Extremes {
                least: case.clone(),
                greatest: case.clone(),
            });
            if value < extremes.least.final_values[variable] {
                extremes.least = case.clone();
            }
            if value > extremes.greatest.final_values[variable] {
                extremes.greatest = case.clone();
            }
        }
    }

    fn add_lines(&mut self, lines: &Lines, variable_count: usize) {
        // The times of a case take as much room as a variable.
        let points_per_variable = TOTAL_POINTS / (variable_count + 1);
        let capacity = MAX_DRAWN.min(points_per_variable / MIN_POINTS_PER_LINE);
        let is_drawn_failure =
            lines.case.failure.is_some() && self.drawn_failures.len() < MAX_DRAWN_FAILURES;
        let sampled = (self.drawn.offered() + 1).min(capacity as u64) as usize;
        let line_count = sampled + self.drawn_failures.len() + usize::from(is_drawn_failure);
        self.thin_to(points_per_variable / line_count);

        let thinned = || {
            let mut copy = lines.clone();
            copy.series.thin_to(self.points_per_line);
            copy
        };
        if is_drawn_failure {
            self.drawn_failures.push(thinned());
        }
        self.drawn.offer(capacity, thinned);
    }

    /// The first cases were kept in detail, since they might have been the only ones.
    fn thin_to(&mut self, points_per_line: usize) {
        if points_per_line < self.points_per_line {
            self.points_per_line = points_per_line;
            for lines in self.drawn.items_mut().chain(&mut self.drawn_failures) {
                lines.series.thin_to(points_per_line);
            }
        }
    }

    pub(super) fn case_count(&self) -> u64 {
        self.dots.offered()
    }

    /// The number of cases that have any row.
    pub(super) fn drawable_count(&self) -> u64 {
        self.drawn.offered()
    }

    /// The lines that are drawn, by the number of their case.
    pub(super) fn drawn(&self) -> BTreeMap<u64, &Lines> {
        let all = self.drawn.items().chain(&self.drawn_failures);
        all.map(|lines| (lines.case.number, lines)).collect()
    }

    /// The cases for the table, by number: the first that have failed, those that are drawn, and the extreme ones.
    pub(super) fn listed(&self) -> BTreeMap<u64, &Case> {
        let mut cases = Vec::from_iter(&self.listed_failures);
        cases.extend(self.drawn().values().map(|lines| &lines.case));
        for extremes in self.extremes.values() {
            cases.extend([&extremes.least, &extremes.greatest]);
        }
        cases.iter().map(|&case| (case.number, &**case)).collect()
    }

    /// All cases that are kept, by number.
    pub(super) fn kept(&self) -> BTreeMap<u64, &Case> {
        let mut cases = self.listed();
        cases.extend(self.dots.items().map(|case| (case.number, &**case)));
        cases
    }
}
