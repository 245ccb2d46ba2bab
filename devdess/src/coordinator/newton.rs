//! Newton's method for `x = g(x)`, with damping, and with the Jacobian kept for as long as it serves.

use nalgebra::{DMatrix, DVector, Dyn, LU};
use serde::{Deserialize, Serialize};

use crate::Result;

pub(super) type Vector = DVector<f64>;
/// The `g` of `x = g(x)`.
type Function<'a> = dyn FnMut(&Vector) -> Result<Vector> + 'a;

/// A Jacobian is dense, so a larger loop is only iterated.
const MAX_UNKNOWNS: usize = 2000;
const MAX_ITERATIONS: usize = 200;
/// The residual that ends the search, and the one that will do if it falls no further, as shares of the values.
const GOAL: f64 = 1e-14;
const ACCEPTABLE: f64 = 1e-8;
/// The residual after which one more correction ends the search in a linear problem.
const LINEAR_GOAL: f64 = 1e-4;
/// An old Jacobian is kept only if one step with it cuts the residual to this share.
const GOOD_PROGRESS: f64 = 0.2;
/// A fresh Jacobian cannot be bettered, so its step is halved this often in search of any progress.
const MAX_HALVINGS: i32 = 20;
const ANY_PROGRESS: f64 = 0.9999;
/// How often a plain iteration `x = g(x)` is tried where Newton's method is stuck.
const MAX_NUDGES: usize = 3;
/// An unknown counts as at least this share of the largest, so that one near zero has a scale too.
const LEAST_SCALE: f64 = 1e-3;
/// The relative step of a difference. It is near the root of the rounding error, where that error and the
/// one from curvature balance.
const DIFFERENCE_STEP: f64 = 1e-7;
/// The number of unknowns that a message names.
const MAX_NAMES: usize = 12;

/// The unknown with the worst residual, after a search that has failed.
pub(super) struct Unsolved {
    unknown: usize,
    residual: f64,
    value: f64,
}

#[derive(Default)]
pub(super) struct Newton {
    /// The factors of the Jacobian of `x - g(x)`. Until one is needed, the identity stands in. That is enough
    /// for a loop that exists only in the declarations.
    factors: Option<LU<f64, Dyn, Dyn>>,
    state: NewtonState,
}

/// What [`Newton`] carries from one solution to the next.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct NewtonState {
    /// The matrix that was factorized, column by column. It is empty until there is one.
    jacobian: Vec<f64>,
    /// The greatest size that each unknown has had.
    sizes: Vec<f64>,
}

impl NewtonState {
    pub(super) fn fits(&self, unknowns: usize) -> bool {
        self.jacobian.is_empty() || self.jacobian.len() == unknowns * unknowns
    }
}

impl Newton {
    pub(super) fn save(&self) -> NewtonState {
        self.state.clone()
    }

    pub(super) fn restore(state: &NewtonState, unknowns: usize) -> Self {
        let mut factors = None;
        if !state.jacobian.is_empty() {
            factors = Some(DMatrix::from_column_slice(unknowns, unknowns, &state.jacobian).lu());
        }
        Self {
            factors,
            state: state.clone(),
        }
    }

    /// The correction that would remove a residual if all were linear.
    fn correction(&self, residual: &Vector) -> Vector {
        if let Some(factors) = &self.factors
            && let Some(step) = factors.solve(residual)
            && is_finite(&step)
        {
            return step;
        }
        residual.clone()
    }

    /// Finds the Jacobian from differences over `steps`.
    fn renew(
        &mut self,
        x: &Vector,
        residual: &Vector,
        steps: &Vector,
        g: &mut Function<'_>,
    ) -> Result<()> {
        let mut jacobian = DMatrix::zeros(x.len(), x.len());
        for index in 0..x.len() {
            let mut near = x.clone();
            near[index] += steps[index];
            let change = &near - g(&near)? - residual;
            // The step as it has been rounded is the one that was taken.
            jacobian.set_column(index, &(change / (near[index] - x[index])));
        }
        self.state.jacobian = jacobian.as_slice().to_vec();
        self.factors = Some(jacobian.lu());
        Ok(())
    }

    /// Moves `x` to the solution for a `g` that is linear up to some noise, and that has the Jacobian of the
    /// last problem solved. Returns false if there is no solution. If `g` is never finite, `x` becomes zero.
    pub(super) fn solve_linear(&mut self, x: &mut Vector, g: &mut Function<'_>) -> Result<bool> {
        let can_have_jacobian = x.len() <= MAX_UNKNOWNS;
        let mut best = Vector::zeros(x.len());
        let mut least_size = f64::INFINITY;
        let mut is_fresh = false;
        for _ in 0..MAX_ITERATIONS {
            let residual = &*x - g(x)?;
            if !is_finite(&residual) {
                break;
            }
            let size = residual.amax();
            let lacks_jacobian = self.factors.is_none() && can_have_jacobian;
            if size == 0.0 || (!lacks_jacobian && size <= LINEAR_GOAL * x.amax()) {
                *x -= self.correction(&residual);
                return Ok(true);
            }
            // The identity gets one try.
            let is_slow =
                size > GOOD_PROGRESS * least_size || (lacks_jacobian && least_size.is_finite());
            if size < least_size {
                best = x.clone();
                least_size = size;
            }
            if is_slow && is_fresh {
                break;
            }
            if is_slow && can_have_jacobian {
                // In a linear problem long differences are exact, and they drown the noise.
                let sizes = x.zip_map(&residual, |value, residual| value.abs().max(residual.abs()));
                let steps = sizes.map(|size| size.max(LEAST_SCALE * sizes.max()));
                self.renew(x, &residual, &steps, g)?;
                is_fresh = true;
                least_size = size;
            }
            *x -= self.correction(&residual);
        }
        *x = best;
        // A kink or noise leaves a residual too, but not with a singular Jacobian.
        Ok(!is_fresh || self.factors.as_ref().is_some_and(LU::is_invertible))
    }

    /// Moves `x` to a solution, or says how it has failed.
    pub(super) fn solve(
        &mut self,
        x: &mut Vector,
        g: &mut Function<'_>,
    ) -> Result<Option<Unsolved>> {
        let mut point = Point::at(x.clone(), g)?;
        self.state.sizes.resize(x.len(), 0.0);
        let measure = Measure::new(&point, &self.state.sizes);
        let mut is_fresh = false;
        let mut nudges = 0;
        for _ in 0..MAX_ITERATIONS {
            if measure.is_within(&point, GOAL) {
                break;
            }
            let can_renew = !is_fresh && x.len() <= MAX_UNKNOWNS;
            if let Some(better) = self.find_better(&point, &measure, can_renew, g)? {
                point = better;
                is_fresh = false;
            } else if measure.is_within(&point, 100.0 * GOAL)
                || (!can_renew && measure.accepts(&point))
            {
                // What is left is rounding or noise.
                break;
            } else if can_renew {
                let steps = point.x.zip_map(&measure.scales, difference_step);
                self.renew(&point.x, &point.residual, &steps, g)?;
                is_fresh = true;
            } else if nudges < MAX_NUDGES && measure.norm(&point) < f64::MAX {
                // It may stand where the Jacobian is singular, with a solution nearby.
                point = Point::at(&point.x - &point.residual, g)?;
                is_fresh = false;
                nudges += 1;
            } else {
                break;
            }
        }
        for (size, value) in self.state.sizes.iter_mut().zip(&point.x) {
            *size = size.max(value.abs());
        }
        let unsolved = if measure.accepts(&point) {
            None
        } else {
            measure.worst(&point)
        };
        *x = point.x;
        Ok(unsolved)
    }

    /// Takes a Newton step if that lowers the residual enough. An old Jacobian, which it `can_renew`, must do
    /// well at once. A fresh one gets shorter and shorter steps.
    fn find_better(
        &self,
        from: &Point,
        measure: &Measure,
        can_renew: bool,
        g: &mut Function<'_>,
    ) -> Result<Option<Point>> {
        let step = self.correction(&from.residual);
        let tries = if can_renew { 1 } else { MAX_HALVINGS };
        let progress = if can_renew {
            GOOD_PROGRESS
        } else {
            ANY_PROGRESS
        };
        let limit = measure.norm(from) * progress;
        for halvings in 0..tries {
            let trial = Point::at(&from.x - &step * 0.5f64.powi(halvings), g)?;
            if measure.norm(&trial) < limit {
                return Ok(Some(trial));
            }
        }
        Ok(None)
    }
}

/// Values of the unknowns, and `x - g(x)` there.
struct Point {
    x: Vector,
    residual: Vector,
}

impl Point {
    fn at(x: Vector, g: &mut Function<'_>) -> Result<Self> {
        let residual = &x - g(&x)?;
        Ok(Self { x, residual })
    }
}

/// Judges the residuals of one search, each against the scale of its unknown.
struct Measure {
    scales: Vector,
    /// The norm at the start of the search.
    first_norm: f64,
}

impl Measure {
    /// `sizes` are the greatest that the unknowns have had in earlier solutions.
    fn new(first: &Point, sizes: &[f64]) -> Self {
        let own = Vector::from_fn(sizes.len(), |index, _| {
            let residual = first.residual[index];
            let distance = if residual.is_finite() {
                residual.abs()
            } else {
                0.0
            };
            first.x[index].abs().max(distance).max(sizes[index])
        });
        // No scale is zero, even if all unknowns are.
        let scales = own.map(|size| size.max(LEAST_SCALE * own.max()).max(1e-150));
        let mut measure = Self {
            scales,
            first_norm: 0.0,
        };
        measure.first_norm = measure.norm(first);
        measure
    }

    /// The size of the scaled residual. It is `f64::MAX` where `g` is not finite.
    fn norm(&self, point: &Point) -> f64 {
        let norm = point.residual.component_div(&self.scales).norm();
        if norm.is_finite() { norm } else { f64::MAX }
    }

    fn is_within(&self, point: &Point, share: f64) -> bool {
        (0..point.x.len()).all(|index| {
            point.residual[index].abs() <= share * self.scales[index].max(point.x[index].abs())
        })
    }

    /// Whether a point that cannot be bettered counts as a solution. Its residual must also have fallen,
    /// since any residual looks small beside values that have run away.
    fn accepts(&self, point: &Point) -> bool {
        self.is_within(point, ACCEPTABLE)
            && self.norm(point) <= (1e-4 * self.first_norm).max(ACCEPTABLE)
    }

    fn worst(&self, point: &Point) -> Option<Unsolved> {
        let scaled = |index: usize| (point.residual[index] / self.scales[index]).abs();
        let unknown = (0..point.x.len())
            .max_by(|&first, &second| scaled(first).total_cmp(&scaled(second)))?;
        Some(Unsolved {
            unknown,
            residual: point.residual[unknown],
            value: point.x[unknown],
        })
    }
}

fn difference_step(value: f64, scale: f64) -> f64 {
    let size = if value == 0.0 {
        scale
    } else {
        value.abs().max(LEAST_SCALE * scale)
    };
    DIFFERENCE_STEP * size
}

fn is_finite(vector: &Vector) -> bool {
    vector.iter().all(|part| part.is_finite())
}

/// How a message speaks of the loop whose unknowns have these `names`.
pub(super) fn describe_loop(names: &[String]) -> String {
    let listed = names[..names.len().min(MAX_NAMES)].join(", ");
    if names.len() > MAX_NAMES {
        format!(
            "the algebraic loop through {listed} and {} more",
            names.len() - MAX_NAMES
        )
    } else {
        format!("the algebraic loop through {listed}")
    }
}

impl Unsolved {
    pub(super) fn describe(&self, names: &[String]) -> String {
        format!(
            "{} has no solution that Newton's method can find: `{}` keeps a residual of {:.3e} at the value {:.6e}",
            describe_loop(names),
            names[self.unknown],
            self.residual,
            self.value
        )
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(8), ..ProptestConfig::default() })]

        #[test]
        fn a_linear_loop_of_any_gain_and_scale_is_solved_and_its_jacobian_kept(a in -50.0..50.0f64, b in -50.0..50.0f64, power in -9..9) {
            prop_assume!((1.0 - a * b).abs() > 0.01);
            let mut newton = Newton::default();
            let mut x = Vector::zeros(2);
            let size = 10f64.powi(power);
            for (offset, most_calls) in [(size, 30), (2.0 * size, 5)] {
                let mut calls = 0;
                let unsolved = newton.solve(&mut x, &mut |x| {
                    calls += 1;
                    Ok(Vector::from_vec(vec![a * x[1] + offset, b * x[0]]))
                });
                prop_assert!(unsolved.unwrap().is_none() && calls <= most_calls, "{calls} calls");
                prop_assert!((x[0] * (1.0 - a * b) / offset - 1.0).abs() < 1e-10);
            }
        }

        #[test]
        fn a_loop_without_a_solution_is_never_accepted(start in -1e3..1e3f64, power in -9..9, is_square: bool) {
            let size = 10f64.powi(power);
            let mut g = |x: &Vector| Ok(x.map(|x| if is_square { x * x / size + size } else { x + size }));
            prop_assert!(Newton::default().solve(&mut Vector::from_element(1, start * size), &mut g).unwrap().is_some());
        }
    }
}
