//! The simplified Newton's method of the implicit steps: its matrices, and when to stop iterating.
//!
//! An evaluation of the FMU costs far more than the algebra, so the Jacobian is kept for as long as it
//! saves more evaluations than a new one would take.

use serde::{Deserialize, Serialize};

use super::factors::Factors;
use super::jacobian::Jacobian;
use super::{OdeSystem, Settings};
use crate::Result;

/// An iteration that needs more than this converges so slowly that a shorter step is cheaper.
const MAX_ITERATIONS: u32 = 6;
/// In a step of more than this many of its time scales, a Jacobian can deceive the iteration.
const VERY_STIFF: f64 = 30.0;
/// At a rate below this, a new Jacobian would not save an iteration.
const GOOD_RATE: f64 = 1e-3;

/// How far the Jacobian can be trusted.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Standing {
    /// It must be found anew.
    Stale,
    /// It must be tested.
    Doubtful,
    InUse,
    /// It was found at the start of this very step.
    Fresh,
}

/// What an iteration has come to.
#[derive(PartialEq)]
pub(super) enum Progress {
    Converged,
    Continues,
    Failed,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Complex {
    pub(super) real: f64,
    pub(super) imaginary: f64,
}

/// The iteration solves with the matrix `shift - J`, where `J` is the Jacobian and `shift` a real
/// or a complex number.
#[derive(Serialize, Deserialize)]
pub(super) struct Newton {
    jacobian: Jacobian,
    standing: Standing,
    /// The evaluations of further iterations since the Jacobian was found.
    spent: usize,
    /// The shifts that have been factorized for this Jacobian. The real part is NaN if none has.
    shift: f64,
    complex_shift: Complex,
    /// The factors follow from the Jacobian and the shifts, so they are made again after a restore.
    #[serde(skip)]
    real: Option<Factors>,
    /// A complex system is solved as a real one of twice the size, with the two parts of each entry side by side.
    #[serde(skip)]
    complex: Option<Factors>,
    /// The share by which the shift of the factors differs from the one that is wanted.
    mismatch: f64,
    /// The share of its error that an iteration leaves, as last seen.
    rate: f64,
    iterations: u32,
    last_correction: f64,
}

impl Newton {
    pub(super) fn new(system: &OdeSystem, settings: &Settings) -> Self {
        Self {
            jacobian: Jacobian::new(system, settings),
            standing: Standing::Stale,
            spent: 0,
            shift: f64::NAN,
            complex_shift: Complex {
                real: f64::NAN,
                imaginary: 0.0,
            },
            real: None,
            complex: None,
            mismatch: 0.0,
            rate: 1.0,
            iterations: 0,
            last_correction: 0.0,
        }
    }

    /// After a rejected step, the rate must be measured again.
    pub(super) fn forget_rate(&mut self) {
        self.rate = 1.0;
    }

    /// The equations may have changed.
    pub(super) fn doubt(&mut self) {
        if self.standing != Standing::Stale {
            self.standing = Standing::Doubtful;
        }
    }

    /// Begins a step of `length` from a point of the solution.
    pub(super) fn begin(
        &mut self,
        system: &mut OdeSystem,
        time: f64,
        states: &[f64],
        length: f64,
    ) -> Result<()> {
        if self.standing == Standing::Doubtful {
            let holds = self.jacobian.holds(system, time, states, length)?;
            self.standing = if holds {
                Standing::InUse
            } else {
                Standing::Stale
            };
            self.rate = 1.0;
        }
        if self.standing == Standing::Stale {
            if self.jacobian.compute(system, time, states, length)? {
                // The pattern has changed.
                self.real = None;
                self.complex = None;
            }
            self.shift = f64::NAN;
            self.complex_shift.real = f64::NAN;
            self.standing = Standing::Fresh;
            self.spent = 0;
            self.rate = 1.0;
        }
        // A rate that is not measured again creeps up, until a second iteration is made.
        self.rate = self.rate.max(f64::EPSILON).powf(0.8);
        self.iterations = 0;
        Ok(())
    }

    /// Call after each accepted step.
    pub(super) fn age(&mut self) {
        self.standing = if self.spent > self.jacobian.cost() {
            Standing::Stale
        } else {
            Standing::InUse
        };
    }

    /// A Jacobian from where the model was far stiffer gives tiny corrections and tiny error estimates,
    /// which look like success. Returns whether that has happened at the point that was last evaluated.
    pub(super) fn was_deceived(&mut self, system: &mut OdeSystem, length: f64) -> Result<bool> {
        if length * self.jacobian.fastest_rate < VERY_STIFF {
            return Ok(false);
        }
        self.jacobian.is_far_too_large(system, length)
    }

    /// After a failure: asks for a new Jacobian, unless it has one. Returns whether that may help.
    pub(super) fn renew(&mut self) -> bool {
        self.rate = 1.0;
        if self.standing == Standing::Fresh {
            return false;
        }
        self.standing = Standing::Stale;
        true
    }

    /// Prepares [`Self::solve`] for this shift, or keeps one within the share `slack` of it. Returns
    /// false if the matrix is singular.
    pub(super) fn factorize(&mut self, shift: f64, slack: f64) -> Result<bool> {
        self.mismatch = (self.shift / shift - 1.0).abs();
        if self.mismatch <= slack {
            if self.real.is_some() {
                return Ok(true);
            }
        } else {
            self.mismatch = 0.0;
            self.shift = shift;
        }
        let Jacobian { rows, values, .. } = &self.jacobian;
        let factors = match &mut self.real {
            Some(factors) => factors,
            None => self.real.insert(Factors::new(rows)?),
        };
        factors.values.clear();
        for (column, (rows, values)) in rows.iter().zip(values).enumerate() {
            for (&row, value) in rows.iter().zip(values) {
                let entry = if row == column {
                    self.shift - value
                } else {
                    -value
                };
                factors.values.push(entry);
            }
        }
        let is_regular = factors.factorize();
        if !is_regular {
            self.shift = f64::NAN;
        }
        Ok(is_regular)
    }

    /// Prepares [`Self::solve_complex`], for a shift that is `ratio` times the one of [`Self::solve`].
    pub(super) fn factorize_complex(&mut self, ratio: Complex) -> Result<bool> {
        let wanted = Complex {
            real: ratio.real * self.shift,
            imaginary: ratio.imaginary * self.shift,
        };
        if self.complex_shift.real != wanted.real {
            self.complex_shift = wanted;
        } else if self.complex.is_some() {
            return Ok(true);
        }
        let Complex { real, imaginary } = self.complex_shift;
        let Jacobian { rows, values, .. } = &self.jacobian;
        let factors = match &mut self.complex {
            Some(factors) => factors,
            None => self.complex.insert(Factors::new(&doubled(rows))?),
        };
        let entries = &mut factors.values;
        entries.clear();
        for (column, (rows, values)) in rows.iter().zip(values).enumerate() {
            for part in 0..2 {
                for (&row, value) in rows.iter().zip(values) {
                    if row != column {
                        entries.push(-value);
                    } else if part == 0 {
                        entries.extend([real - value, imaginary]);
                    } else {
                        entries.extend([-imaginary, real - value]);
                    }
                }
            }
        }
        let is_regular = factors.factorize();
        if !is_regular {
            self.complex_shift.real = f64::NAN;
        }
        Ok(is_regular)
    }

    /// The shift that the factors were made for.
    pub(super) fn shift(&self) -> f64 {
        self.shift
    }

    pub(super) fn solve(&mut self, vector: &mut [f64]) {
        if let Some(factors) = &mut self.real {
            factors.solve(vector);
        }
    }

    pub(super) fn solve_complex(&mut self, vector: &mut [f64]) {
        if let Some(factors) = &mut self.complex {
            factors.solve(vector);
        }
    }

    /// The derivatives at a trial point. Past a bound, which the FMU is not shown, they go on as the
    /// Jacobian says. Were they flat there, the iteration would take any such point for the solution.
    pub(super) fn evaluate(
        &mut self,
        system: &mut OdeSystem,
        time: f64,
        states: &[f64],
        derivatives: &mut [f64],
    ) -> Result<bool> {
        let is_defined = system.evaluate(time, states, derivatives)?;
        self.jacobian.note_point(system, time, states, derivatives);
        for (column, excess) in system.bounds.excesses(states) {
            for (&row, value) in self.jacobian.rows[column]
                .iter()
                .zip(&self.jacobian.values[column])
            {
                derivatives[row] += value * excess;
            }
        }
        Ok(is_defined)
    }

    /// Judges an iteration of this many `evaluations` by the size of its `correction`, in units of the
    /// error that may be left (Hairer and Wanner, "Solving Ordinary Differential Equations II", IV.8).
    /// `reach` is the greatest share of its size by which that has moved a state.
    pub(super) fn judge(&mut self, correction: f64, reach: f64, evaluations: usize) -> Progress {
        self.iterations += 1;
        if !correction.is_finite() {
            return Progress::Failed;
        }
        if self.iterations > 1 {
            self.rate = correction / self.last_correction;
            if self.rate > GOOD_RATE + self.mismatch {
                self.spent += evaluations;
            }
        }
        self.last_correction = correction;
        // Rounding and noise in the FMU keep so small a correction from shrinking.
        if correction <= 1e-2 {
            return Progress::Converged;
        }
        // A rate from an earlier step says nothing of how the equations bend over a long way.
        let mut rate = self.rate.max(self.mismatch);
        if self.iterations == 1 {
            rate = rate.max(reach);
        }
        // The corrections to come add up to at most `correction * rate / (1 - rate)`.
        if rate < 1.0 && correction * rate <= 1.0 - rate {
            return Progress::Converged;
        }
        // It gives up as soon as the iterations that are left cannot be enough.
        let iterations_left = (MAX_ITERATIONS - self.iterations) as i32;
        if self.iterations > 1
            && (rate >= 1.0 || correction * rate.powi(iterations_left + 1) > 1.0 - rate)
        {
            return Progress::Failed;
        }
        Progress::Continues
    }
}

/// The places of the entries in the real form of the complex matrix. Only its diagonal is complex.
fn doubled(columns: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let mut doubled = Vec::new();
    for (column, rows) in columns.iter().enumerate() {
        for part in 0..2 {
            let mut places = Vec::new();
            for &row in rows {
                if row == column {
                    places.extend([2 * row, 2 * row + 1]);
                } else {
                    places.push(2 * row + part);
                }
            }
            doubled.push(places);
        }
    }
    doubled
}
