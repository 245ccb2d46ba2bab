//! Newton's method for `x = g(x)`, with damping, and with the Jacobian kept for as long as it serves.

use nalgebra::{DMatrix, DVector, Dyn, LU};
use serde::{Deserialize, Serialize};

use crate::Result;

pub(super) type Vector = DVector<f64>;

/// A Jacobian is dense, so a larger loop is only iterated.
const MAX_UNKNOWNS: usize = 2000;
const MAX_ITERATIONS: usize = 200;
/// The residual that ends the search, and the one that will do if it falls no further, as shares of the values.
const GOAL: f64 = 1e-14;
const ACCEPTABLE: f64 = 1e-8;
/// The residual after which one more correction ends a linear search.
const LINEAR_GOAL: f64 = 1e-4;

/// The unknown with the worst residual, that residual, and the value.
pub(super) struct Unsolved(pub(super) usize, pub(super) f64, pub(super) f64);

#[derive(Default)]
pub(super) struct Newton {
    /// Of the Jacobian of `x - g(x)`. Until one is needed, the identity stands in, which is all that a
    /// loop takes that exists only in the declarations.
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
        let solved = self
            .factors
            .as_ref()
            .and_then(|factors| factors.solve(residual));
        solved
            .filter(|step| step.iter().all(|part| part.is_finite()))
            .unwrap_or_else(|| residual.clone())
    }

    /// Moves `x` to the solution for a `g` that is linear up to some noise, and has the Jacobian of the
    /// last one that was solved. Returns false if there is none. Where `g` is not finite, it is zero.
    pub(super) fn solve_linear(
        &mut self,
        x: &mut Vector,
        g: &mut dyn FnMut(&Vector) -> Result<Vector>,
    ) -> Result<bool> {
        let (mut best, mut least, mut is_fresh) = (Vector::zeros(x.len()), f64::INFINITY, false);
        for _ in 0..MAX_ITERATIONS {
            let residual = &*x - g(x)?;
            if !residual.iter().all(|part| part.is_finite()) {
                break;
            }
            let size = residual.amax();
            let lacks_jacobian = self.factors.is_none() && x.len() <= MAX_UNKNOWNS;
            if size == 0.0 || (!lacks_jacobian && size <= LINEAR_GOAL * x.amax()) {
                *x -= self.correction(&residual);
                return Ok(true);
            }
            let is_slow = size > 0.2 * least || (lacks_jacobian && least.is_finite());
            if size < least {
                (best, least) = (x.clone(), size);
            }
            if is_slow && is_fresh {
                break;
            } else if is_slow && x.len() <= MAX_UNKNOWNS {
                let sizes = x.zip_map(&residual, |value, residual| value.abs().max(residual.abs()));
                let steps = sizes.map(|size| size.max(1e-3 * sizes.max()));
                self.renew(x, &residual, &steps, g)?;
                (is_fresh, least) = (true, size);
            }
            *x -= self.correction(&residual);
        }
        *x = best;
        // A kink or noise leaves a residual too, but not with a singular Jacobian.
        Ok(!is_fresh || self.factors.as_ref().is_some_and(LU::is_invertible))
    }

    /// Finds the Jacobian from differences over `steps`.
    fn renew(
        &mut self,
        x: &Vector,
        residual: &Vector,
        steps: &Vector,
        g: &mut dyn FnMut(&Vector) -> Result<Vector>,
    ) -> Result<()> {
        let mut jacobian = DMatrix::zeros(x.len(), x.len());
        for index in 0..x.len() {
            let mut near = x.clone();
            near[index] += steps[index];
            jacobian.set_column(
                index,
                &((&near - g(&near)? - residual) / (near[index] - x[index])),
            );
        }
        self.state.jacobian = jacobian.as_slice().to_vec();
        self.factors = Some(jacobian.lu());
        Ok(())
    }

    /// Moves `x` to a solution.
    pub(super) fn solve(
        &mut self,
        x: &mut Vector,
        g: &mut dyn FnMut(&Vector) -> Result<Vector>,
    ) -> Result<Option<Unsolved>> {
        let mut residual = &*x - g(x)?;
        self.state.sizes.resize(x.len(), 0.0);
        let own = x.zip_map(&residual, |value, residual| {
            value.abs().max(if residual.is_finite() {
                residual.abs()
            } else {
                0.0
            })
        });
        let own = own.map_with_location(|index, _, size| size.max(self.state.sizes[index]));
        let scales = own.map(|size| size.max(1e-3 * own.max()).max(1e-150));
        let merit = |residual: &Vector| {
            Some(residual.component_div(&scales).norm())
                .filter(|norm| norm.is_finite())
                .unwrap_or(f64::MAX)
        };
        let is_within = |x: &Vector, residual: &Vector, share: f64| {
            (0..x.len())
                .all(|index| residual[index].abs() <= share * scales[index].max(x[index].abs()))
        };
        let first = merit(&residual);
        let will_do = |x: &Vector, residual: &Vector| {
            is_within(x, residual, ACCEPTABLE) && merit(residual) <= (1e-4 * first).max(ACCEPTABLE)
        };

        let (mut is_fresh, mut nudges) = (false, 3);
        for _ in 0..MAX_ITERATIONS {
            if is_within(x, &residual, GOAL) {
                break;
            }
            // An old Jacobian must do well at once, and a fresh one gets shorter and shorter steps.
            let (step, before, mut better) = (self.correction(&residual), merit(&residual), None);
            let can_renew = !is_fresh && x.len() <= MAX_UNKNOWNS;
            for halvings in 0..if can_renew { 1 } else { 20 } {
                let trial = &*x - &step * 0.5f64.powi(halvings);
                let found = &trial - g(&trial)?;
                if merit(&found) < before * if can_renew { 0.2 } else { 0.9999 } {
                    better = Some((trial, found));
                    break;
                }
            }
            if let Some(better) = better {
                ((*x, residual), is_fresh) = (better, false);
            } else if is_within(x, &residual, 100.0 * GOAL) || (!can_renew && will_do(x, &residual))
            {
                break;
            } else if can_renew {
                let step = |value: f64, scale| {
                    1e-7 * if value == 0.0 {
                        scale
                    } else {
                        value.abs().max(1e-3 * scale)
                    }
                };
                self.renew(x, &residual, &x.zip_map(&scales, step), g)?;
                is_fresh = true;
            } else if nudges > 0 && before < f64::MAX {
                // It may stand where the Jacobian is singular, with a solution nearby.
                *x -= &residual;
                (residual, is_fresh, nudges) = (&*x - g(x)?, false, nudges - 1);
            } else {
                break;
            }
        }
        self.state
            .sizes
            .iter_mut()
            .zip(x.iter())
            .for_each(|(size, value)| *size = size.max(value.abs()));
        let badness = |index: usize| (residual[index] / scales[index]).abs();
        let worst = (0..x.len()).max_by(|&a, &b| badness(a).total_cmp(&badness(b)));
        Ok(worst
            .filter(|_| !will_do(x, &residual))
            .map(|worst| Unsolved(worst, residual[worst], x[worst])))
    }
}

/// A loop in a message. `names` are those of the unknowns.
pub(super) fn subject(names: &[String]) -> String {
    let more = if names.len() > 12 {
        format!(" and {} more", names.len() - 12)
    } else {
        String::new()
    };
    format!(
        "the algebraic loop through {}{more}",
        names[..names.len().min(12)].join(", ")
    )
}

impl Unsolved {
    pub(super) fn describe(&self, names: &[String]) -> String {
        format!(
            "{} has no solution that Newton's method can find: `{}` keeps a residual of {:.3e} at the value {:.6e}",
            subject(names),
            names[self.0],
            self.1,
            self.2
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
            let (mut newton, mut x, size) = (Newton::default(), Vector::zeros(2), 10f64.powi(power));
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
