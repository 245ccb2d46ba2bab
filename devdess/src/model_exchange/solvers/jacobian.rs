//! The Jacobian of the derivatives by differences, and its largest eigenvalue.

use super::super::system::state_dependencies;
use super::{Settings, System};
use crate::Result;

/// Above this many states, the rows that an FMU leaves undeclared are found by trial.
const MAX_UNDECLARED: usize = 200;

/// The change of a state that balances rounding against curvature.
fn increment(state: f64, least_size: f64) -> f64 {
    (state + 1.5e-8 * state.abs().max(least_size)) - state
}

/// The size below which each state counts as zero.
fn least_sizes(settings: &Settings) -> Vec<f64> {
    settings.nominals.iter().map(|nominal| 0.01 * nominal).collect()
}

/// Columns that share no row have one colour, and are found from one evaluation (Curtis, Powell and
/// Reid, 1974).
pub(super) struct Jacobian {
    /// The rows of each column.
    columns: Vec<Vec<usize>>,
    colours: Vec<Vec<usize>>,
    /// The entries, by colour and then by column.
    values: Vec<f64>,
    least_sizes: Vec<f64>,
    point: Vec<f64>,
    derivatives: [Vec<f64>; 2],
}

impl Jacobian {
    pub(super) fn new(system: &mut System, settings: &Settings, time: f64, states: &[f64]) -> Result<Self> {
        let count = states.len();
        let mut jacobian = Self {
            columns: (0..count).map(|diagonal| vec![diagonal]).collect(),
            colours: Vec::new(),
            values: Vec::new(),
            least_sizes: least_sizes(settings),
            point: states.to_vec(),
            derivatives: [vec![0.0; count], vec![0.0; count]],
        };
        let mut undeclared = Vec::new();
        for (row, list) in state_dependencies(system.instance.description()).into_iter().enumerate() {
            match list {
                Some(columns) => columns.into_iter().for_each(|column| jacobian.columns[column].push(row)),
                None => undeclared.push(row),
            }
        }
        if count <= MAX_UNDECLARED {
            jacobian.columns.iter_mut().for_each(|rows| rows.extend(&undeclared));
        } else if !undeclared.is_empty() {
            jacobian.find_entries(system, time, &undeclared)?;
        }
        for rows in &mut jacobian.columns {
            rows.sort_unstable();
            rows.dedup();
        }
        jacobian.colour();
        Ok(jacobian)
    }

    /// An entry that is zero here and not later is missed. That costs Newton iterations, not accuracy.
    fn find_entries(&mut self, system: &mut System, time: f64, rows: &[usize]) -> Result<()> {
        let [base, moved] = &mut self.derivatives;
        for (index, (state, size)) in self.point.iter_mut().zip(&self.least_sizes).enumerate() {
            *state += 100.0 * increment(*state, *size) * (1.0 + (index as f64 * 0.618).fract());
        }
        system.evaluate(time, &self.point, base)?;
        for column in 0..self.point.len() {
            let state = self.point[column];
            self.point[column] += 100.0 * increment(state, self.least_sizes[column]);
            system.evaluate(time, &self.point, moved)?;
            self.point[column] = state;
            self.columns[column].extend(rows.iter().filter(|&&row| moved[row] != base[row]));
        }
        Ok(())
    }

    fn colour(&mut self) {
        let (mut colours_in_row, mut blocked_for) =
            (vec![Vec::<usize>::new(); self.columns.len()], Vec::new());
        for (column, rows) in self.columns.iter().enumerate() {
            // A row that has every colour so far, as a dense one does, settles it.
            let is_full = rows.iter().any(|&row| colours_in_row[row].len() == self.colours.len());
            rows.iter()
                .filter(|_| !is_full)
                .flat_map(|&row| &colours_in_row[row])
                .for_each(|&colour| blocked_for[colour] = column);
            let colour =
                blocked_for.iter().position(|&blocked| !is_full && blocked != column).unwrap_or_else(|| {
                    self.colours.push(Vec::new());
                    blocked_for.push(usize::MAX);
                    self.colours.len() - 1
                });
            self.colours[colour].push(column);
            rows.iter().for_each(|&row| colours_in_row[row].push(colour));
        }
        self.values = vec![0.0; self.columns.iter().map(Vec::len).sum()];
    }

    /// The row and the column of each of the values.
    pub(super) fn entries(&self) -> Vec<(usize, usize)> {
        self.colours
            .iter()
            .flatten()
            .flat_map(|&column| self.columns[column].iter().map(move |&row| (row, column)))
            .collect()
    }

    pub(super) fn values(&self) -> &[f64] {
        &self.values
    }

    pub(super) fn compute(&mut self, system: &mut System, time: f64, states: &[f64]) -> Result<()> {
        let ([base, moved], mut values) = (&mut self.derivatives, self.values.iter_mut());
        self.point.copy_from_slice(states);
        system.evaluate(time, states, base)?;
        for columns in &self.colours {
            columns.iter().for_each(|&column| {
                self.point[column] += increment(states[column], self.least_sizes[column])
            });
            system.evaluate(time, &self.point, moved)?;
            for &column in columns {
                let step = std::mem::replace(&mut self.point[column], states[column]) - states[column];
                for (&row, value) in self.columns[column].iter().zip(values.by_ref()) {
                    *value = Some((moved[row] - base[row]) / step)
                        .filter(|slope| slope.is_finite())
                        .unwrap_or(0.0);
                }
            }
        }
        Ok(())
    }
}

/// Estimates the largest size of an eigenvalue of the Jacobian, by power iteration on differences.
/// Its inverse is the shortest time scale of the model.
pub(super) struct FastestRate {
    /// In units of each state's size. It carries over, so later estimates start close.
    direction: Vec<f64>,
    least_sizes: Vec<f64>,
    point: Vec<f64>,
    derivatives: [Vec<f64>; 2],
}

impl FastestRate {
    pub(super) fn new(settings: &Settings) -> Self {
        let zeros = || vec![0.0; settings.nominals.len()];
        Self {
            direction: zeros(),
            least_sizes: least_sizes(settings),
            point: zeros(),
            derivatives: [zeros(), zeros()],
        }
    }

    pub(super) fn estimate(&mut self, system: &mut System, time: f64, states: &[f64]) -> Result<f64> {
        let ([base, moved], size) =
            (&mut self.derivatives, |index: usize| states[index].abs().max(self.least_sizes[index]));
        system.evaluate(time, states, base)?;
        // A little of every direction, in case the fastest mode has changed.
        self.direction
            .iter_mut()
            .enumerate()
            .for_each(|(index, share)| *share += 0.01 * ((index as f64 * 0.618 + 0.3).fract() - 0.5));
        let (mut length, mut growths) = (1.0, [0.0; 2]);
        for _ in 0..4 {
            length = self.direction.iter().fold(0.0, |length: f64, share| length.max(share.abs()));
            if !length.is_normal() {
                self.direction.fill(0.0);
                return Ok(0.0);
            }
            self.point.iter_mut().enumerate().for_each(|(index, state)| {
                *state = states[index] + 1e-7 * size(index) * self.direction[index] / length
            });
            system.evaluate(time, &self.point, moved)?;
            self.direction
                .iter_mut()
                .enumerate()
                .for_each(|(index, share)| *share = (moved[index] - base[index]) / (1e-7 * size(index)));
            length = self.direction.iter().fold(0.0, |length: f64, share| length.max(share.abs()));
            growths = [growths[1], length];
        }
        self.direction.iter_mut().for_each(|share| {
            *share = Some(*share / length).filter(|share| share.is_finite()).unwrap_or(0.0)
        });
        // Two rounds together, since an oscillation swaps position and speed in each.
        Ok((growths[0] * growths[1]).sqrt())
    }
}
