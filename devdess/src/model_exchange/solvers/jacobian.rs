//! The Jacobian of the derivatives, by differences.
//!
//! Columns that share no row have one colour, and are found from one evaluation (Curtis, Powell and
//! Reid, 1974). Which entries there are comes from the FMU's declared dependencies. Those may be
//! missing, false, or true only at the start, so each Jacobian is tested in one more direction.

use serde::{Deserialize, Serialize};

use super::super::dependencies::{scatter, state_dependencies};
use super::{OdeSystem, Settings};
use crate::Result;

/// Up to this many states, all entries cost no more than the colours and the test would.
const MAX_DENSE: usize = 4;
/// A new Jacobian that misses its test by more than this share lacks entries.
const LACKING: f64 = 0.01;
/// An old one that misses by more than this share is stale. Newton's method bears a rough one.
const STALE: f64 = 0.1;
/// A change below this share of what was predicted shows that the Jacobian is far too large,
const FAR_SMALLER: f64 = 0.1;
/// unless the prediction is below this share of its terms.
const CANCELLED: f64 = 0.01;

#[derive(Serialize, Deserialize)]
pub(super) struct Jacobian {
    /// The rows of each column's entries, in order and with the diagonal, and their values.
    pub(super) rows: Vec<Vec<usize>>,
    pub(super) values: Vec<Vec<f64>>,
    colours: Vec<Vec<usize>>,
    /// A guess at its largest eigenvalue, from single states and pairs.
    pub(super) fastest_rate: f64,
    /// The size below which each state counts as zero.
    least_sizes: Vec<f64>,
    increment: f64,
    /// The point at which it is found or tested, and one near that.
    time: f64,
    base: Evaluation,
    moved: Evaluation,
    /// For the test: what the entries of each row add up to, and what their sizes do.
    predicted: Vec<f64>,
    activity: Vec<f64>,
    /// A kink or noise fails the test too. So after a search that found nothing, this many tests
    /// are ignored, and twice as many after the next.
    ignored_tests: u32,
    next_ignored_tests: u32,
}

#[derive(Clone, Serialize, Deserialize)]
struct Evaluation {
    states: Vec<f64>,
    derivatives: Vec<f64>,
}

impl Evaluation {
    fn evaluate(&mut self, system: &mut OdeSystem, time: f64) -> Result<bool> {
        system.evaluate(time, &self.states, &mut self.derivatives)
    }
}

impl Jacobian {
    pub(super) fn new(system: &OdeSystem, settings: &Settings) -> Self {
        let count = settings.nominals.len();
        let mut rows: Vec<_> = (0..count).map(|diagonal| vec![diagonal]).collect();
        for (row, list) in state_dependencies(system.instance.description())
            .into_iter()
            .enumerate()
        {
            // A row that declares nothing starts empty, and the test finds its entries.
            let columns = if count <= MAX_DENSE {
                (0..count).collect()
            } else {
                list.unwrap_or_default()
            };
            for column in columns {
                rows[column].push(row);
            }
        }
        let sample = Evaluation {
            states: vec![0.0; count],
            derivatives: vec![0.0; count],
        };
        let mut jacobian = Self {
            rows,
            values: Vec::new(),
            colours: Vec::new(),
            fastest_rate: 0.0,
            time: 0.0,
            least_sizes: settings.least_sizes(),
            increment: settings.increment(),
            base: sample.clone(),
            moved: sample,
            predicted: vec![0.0; count],
            activity: vec![0.0; count],
            ignored_tests: 0,
            next_ignored_tests: 1,
        };
        jacobian.arrange();
        jacobian
    }

    /// The evaluations that [`Self::compute`] takes.
    pub(super) fn cost(&self) -> usize {
        self.colours.len() + 2
    }

    /// Finds it at a point, for steps of about `length`. Returns whether it has gained entries.
    pub(super) fn compute(
        &mut self,
        system: &mut OdeSystem,
        time: f64,
        states: &[f64],
        length: f64,
    ) -> Result<bool> {
        if !self.move_to(system, time, states)? {
            return Ok(false);
        }
        self.take_differences(system, time)?;
        // The steps will grow while it is in use.
        if states.len() <= MAX_DENSE || self.passes_test(system, 10.0 * length, LACKING)? {
            return Ok(false);
        }
        if self.ignored_tests > 0 {
            self.ignored_tests -= 1;
            return Ok(false);
        }
        if !self.search_entries(system, time)? {
            self.ignored_tests = self.next_ignored_tests;
            self.next_ignored_tests = self.next_ignored_tests.saturating_mul(2);
            return Ok(false);
        }
        self.arrange();
        self.take_differences(system, time)?;
        Ok(true)
    }

    /// Whether it is still good enough at a point, for steps of about `length`.
    pub(super) fn holds(
        &mut self,
        system: &mut OdeSystem,
        time: f64,
        states: &[f64],
        length: f64,
    ) -> Result<bool> {
        Ok(self.move_to(system, time, states)? && self.passes_test(system, length, STALE)?)
    }

    /// Takes an evaluation that has been made anyway as the point for [`Self::is_far_too_large`].
    pub(super) fn note_point(
        &mut self,
        system: &OdeSystem,
        time: f64,
        states: &[f64],
        derivatives: &[f64],
    ) {
        self.time = time;
        self.base.states.copy_from_slice(states);
        system.bounds.clamp_all(&mut self.base.states);
        self.base.derivatives.copy_from_slice(derivatives);
    }

    /// Whether a derivative that it takes to be stiff, for steps of `length`, has ceased to be.
    pub(super) fn is_far_too_large(&mut self, system: &mut OdeSystem, length: f64) -> Result<bool> {
        if !self.move_all_states(system)? {
            return Ok(false);
        }
        Ok((0..self.rows.len()).any(|row| self.is_row_far_too_large(row, length)))
    }

    fn is_row_far_too_large(&self, row: usize, length: f64) -> bool {
        let change = self.moved.derivatives[row] - self.base.derivatives[row];
        let own_change = self.moved.states[row] - self.base.states[row];
        let predicted = self.predicted[row].abs();
        // Where the terms of a row cancel, the prediction says nothing.
        let is_telling =
            predicted > CANCELLED * self.activity[row] && predicted > self.rounding(row);
        let is_stiff = predicted * length > 10.0 * own_change.abs();
        is_telling && is_stiff && change.abs() < FAR_SMALLER * predicted
    }

    /// The change of a derivative that rounding alone can explain.
    fn rounding(&self, row: usize) -> f64 {
        16.0 * f64::EPSILON * self.base.derivatives[row].abs()
    }

    /// Evaluates the base point. Returns false if the FMU gives no derivatives there.
    fn move_to(&mut self, system: &mut OdeSystem, time: f64, states: &[f64]) -> Result<bool> {
        self.time = time;
        self.base.states.copy_from_slice(states);
        system.bounds.clamp_all(&mut self.base.states);
        self.moved.states.copy_from_slice(&self.base.states);
        self.base.evaluate(system, time)
    }

    /// A state after a move of `size` increments. The move goes the other way if it would pass a bound.
    fn nudged(&self, system: &OdeSystem, state: usize, size: f64) -> f64 {
        let value = self.base.states[state];
        system.bounds.nudge(
            state,
            value,
            size * self.increment * value.abs().max(self.least_sizes[state]),
        )
    }

    /// Finds the values of the entries, with one evaluation for each colour.
    fn take_differences(&mut self, system: &mut OdeSystem, time: f64) -> Result<()> {
        for colour in 0..self.colours.len() {
            // The FMU may have a limit that it does not declare.
            for direction in [1.0, -1.0] {
                for &column in &self.colours[colour] {
                    self.moved.states[column] = self.nudged(system, column, direction);
                }
                if self.moved.evaluate(system, time)? {
                    break;
                }
            }
            for &column in &self.colours[colour] {
                let change = self.moved.states[column] - self.base.states[column];
                self.moved.states[column] = self.base.states[column];
                for (&row, value) in self.rows[column].iter().zip(&mut self.values[column]) {
                    let slope = (self.moved.derivatives[row] - self.base.derivatives[row]) / change;
                    *value = if slope.is_finite() { slope } else { 0.0 };
                }
            }
        }
        self.fastest_rate = self.guess_fastest_rate();
        Ok(())
    }

    /// The root of the greatest product of an entry and its mirror image. Unlike a norm, that does not
    /// depend on the units of the states.
    fn guess_fastest_rate(&self) -> f64 {
        let mut greatest: f64 = 0.0;
        for (column, (rows, values)) in self.rows.iter().zip(&self.values).enumerate() {
            for (&row, value) in rows.iter().zip(values) {
                if let Ok(mirror) = self.rows[row].binary_search(&column) {
                    greatest = greatest.max((value * self.values[row][mirror]).abs());
                }
            }
        }
        greatest.sqrt()
    }

    /// Evaluates a small move of all states at once, and predicts its effect. Returns false if the FMU refuses it.
    fn move_all_states(&mut self, system: &mut OdeSystem) -> Result<bool> {
        self.predicted.fill(0.0);
        self.activity.fill(0.0);
        for column in 0..self.rows.len() {
            // A move that is longer than those of the differences is less at the mercy of noise.
            // Uneven moves with alternating signs keep the terms of a row from cancelling.
            let signed = if column % 2 == 0 { 3.0 } else { -3.0 };
            let size = signed * (1.0 + scatter(column));
            self.moved.states[column] = self.nudged(system, column, size);
            let change = self.moved.states[column] - self.base.states[column];
            for (&row, value) in self.rows[column].iter().zip(&self.values[column]) {
                self.predicted[row] += value * change;
                self.activity[row] += (value * change).abs();
            }
        }
        self.moved.evaluate(system, self.time)
    }

    /// Whether it predicts a move of all states to within this `share`. A miss that would not show
    /// in a step of `length` does not count.
    fn passes_test(&mut self, system: &mut OdeSystem, length: f64, share: f64) -> Result<bool> {
        let is_defined = self.move_all_states(system)?;
        let is_missed = |row: usize| {
            let miss =
                self.moved.derivatives[row] - self.base.derivatives[row] - self.predicted[row];
            let own_change = self.moved.states[row] - self.base.states[row];
            miss.abs()
                > share * self.activity[row]
                    + STALE * own_change.abs() / length
                    + self.rounding(row)
        };
        let passes = !is_defined || !(0..self.rows.len()).any(is_missed);
        self.moved.states.copy_from_slice(&self.base.states);
        Ok(passes)
    }

    /// Moves one state at a time, and adds the entries that show. Returns whether there are new ones.
    fn search_entries(&mut self, system: &mut OdeSystem, time: f64) -> Result<bool> {
        // At round values, such as all zeros, a product of states would hide its factors.
        let mut base = self.base.clone();
        for state in 0..self.rows.len() {
            base.states[state] = self.nudged(system, state, 100.0 * (1.0 + scatter(state)));
        }
        if !base.evaluate(system, time)? {
            base = self.base.clone();
        }
        let mut moved = base.clone();
        let mut has_grown = false;
        for column in 0..self.rows.len() {
            moved.states[column] = self.nudged(system, column, 300.0);
            if moved.evaluate(system, time)? {
                let known = self.rows[column].len();
                for row in 0..self.rows.len() {
                    let has_moved = moved.derivatives[row] != base.derivatives[row];
                    if has_moved && self.rows[column][..known].binary_search(&row).is_err() {
                        self.rows[column].push(row);
                        has_grown = true;
                    }
                }
            }
            moved.states[column] = base.states[column];
        }
        Ok(has_grown)
    }

    /// Sorts the entries, and gives each column the first colour that none of its rows has yet.
    fn arrange(&mut self) {
        self.colours.clear();
        let mut colours_in_row = vec![Vec::<usize>::new(); self.rows.len()];
        // For each colour, the last column that could not have it.
        let mut blocked_for = Vec::new();
        for (column, rows) in self.rows.iter_mut().enumerate() {
            rows.sort_unstable();
            rows.dedup();
            // A row that has every colour so far, as a dense one does, settles it without a search.
            let mut free = None;
            if rows
                .iter()
                .all(|&row| colours_in_row[row].len() < self.colours.len())
            {
                for &colour in rows.iter().flat_map(|&row| &colours_in_row[row]) {
                    blocked_for[colour] = column;
                }
                free = blocked_for.iter().position(|&blocked| blocked != column);
            }
            let colour = free.unwrap_or(self.colours.len());
            if colour == self.colours.len() {
                self.colours.push(Vec::new());
                blocked_for.push(usize::MAX);
            }
            self.colours[colour].push(column);
            for &row in rows.iter() {
                colours_in_row[row].push(colour);
            }
        }
        self.values = self.rows.iter().map(|rows| vec![0.0; rows.len()]).collect();
    }
}
