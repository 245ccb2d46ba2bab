//! Narrows an interval down to the first crossing of any event indicator in it.

use serde::{Deserialize, Serialize};

use crate::Result;

/// Reads the indicators at a time on the solution.
pub(super) trait Probe: FnMut(f64, &mut [f64]) -> Result<()> {}
impl<F: FnMut(f64, &mut [f64]) -> Result<()>> Probe for F {}

/// A number for each indicator: a vector of them, or just one.
pub(super) trait Numbers: Clone + std::ops::DerefMut<Target = [f64]> {}
impl<V: Clone + std::ops::DerefMut<Target = [f64]>> Numbers for V {}

/// The event indicators at one time.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Reading<V> {
    pub(super) time: f64,
    pub(super) values: V,
}

impl<V: Numbers> Reading<V> {
    #[inline]
    pub(super) fn take(&mut self, time: f64, probe: &mut impl Probe) -> Result<()> {
        self.time = time;
        probe(time, &mut self.values)
    }

    pub(super) fn copy_from(&mut self, other: &Self) {
        self.time = other.time;
        self.values.copy_from_slice(&other.values);
    }

    /// The reading of one indicator.
    pub(super) fn of(&self, indicator: usize) -> Reading<f64> {
        Reading {
            time: self.time,
            values: self.values[indicator],
        }
    }

    #[inline]
    pub(super) fn has_crossed_since(&self, earlier: &Self) -> bool {
        self.crossed_since(earlier).next().is_some()
    }

    /// The indicators that are positive in one of the two readings and not in the other.
    #[inline]
    pub(super) fn crossed_since<'a>(
        &'a self,
        earlier: &'a Self,
    ) -> impl Iterator<Item = usize> + 'a {
        let pairs = self.values.iter().zip(&*earlier.values).enumerate();
        pairs
            .filter(|(_, (new, old))| (**new > 0.0) != (**old > 0.0))
            .map(|(index, _)| index)
    }
}

/// Where the line through two readings of an indicator meets zero.
fn secant<V: Numbers>(first: &Reading<V>, second: &Reading<V>, index: usize) -> f64 {
    let value = second.values[index];
    second.time - value * (second.time - first.time) / (value - first.values[index])
}

/// An event often leaves an indicator a hair past zero, from where it returns at once. This moves `after` to
/// just past such a crossing, if there is one, and returns whether it has. It takes no reading on the near
/// side, which an FMU of CasADi would remember as a new fall of the indicator.
pub(super) fn step_over_return<V: Numbers>(
    at_event: &Reading<V>,
    after: &mut Reading<V>,
    trial: &mut Reading<V>,
    tolerance: f64,
    probe: &mut impl Probe,
) -> Result<bool> {
    /// A crossing within this many tolerances of the event is such a return.
    const HAIR: f64 = 100.0;
    let tolerance = tolerance.max(4.0 * f64::EPSILON * at_event.time.abs());
    let estimates = after
        .crossed_since(at_event)
        .map(|index| secant(at_event, after, index));
    // Rounding may put the estimate before the event.
    let distance = (estimates.fold(f64::INFINITY, f64::min) - at_event.time).max(0.0);
    // A tenth more than the estimate is safely on the far side.
    let time = at_event.time + 1.1 * distance + 0.5 * tolerance;
    if distance > HAIR * tolerance || time >= after.time {
        return Ok(false);
    }
    trial.take(time, probe)?;
    let has_crossed = trial.has_crossed_since(at_event);
    if has_crossed {
        std::mem::swap(after, trial);
    }
    Ok(has_crossed)
}

/// The indicator that seems to cross first between two readings.
fn first_to_cross<V: Numbers>(before: &Reading<V>, after: &Reading<V>) -> usize {
    let time_of = |index| secant(before, after, index);
    after
        .crossed_since(before)
        .min_by(|&a, &b| time_of(a).total_cmp(&time_of(b)))
        .unwrap_or(0)
}

/// Moves `before` and `after` together until they are `tolerance` apart, with `after` always on the
/// far side of a crossing. As in Dekker's and Brent's methods, it takes secant steps while they
/// shrink quickly, and halves the interval otherwise, which is all that a step function allows.
/// `trial` and `previous` are room to work in.
pub(super) fn narrow<V: Numbers>(
    before: &mut Reading<V>,
    after: &mut Reading<V>,
    trial: &mut Reading<V>,
    previous: &mut Reading<V>,
    tolerance: f64,
    probe: &mut impl Probe,
) -> Result<()> {
    // There must be a float strictly between the two ends.
    let tolerance = tolerance.max(4.0 * f64::EPSILON * after.time.abs().max(before.time.abs()));
    previous.copy_from(before);
    let mut newest_is_after = true;
    let mut last_move = f64::INFINITY;
    let mut move_before_last = f64::INFINITY;
    while after.time - before.time > tolerance {
        let newest = if newest_is_after { &*after } else { &*before };
        let guess = secant(previous, newest, first_to_cross(before, after));
        // This is Brent's test, by which the moves halve at least every second time.
        let is_promising = (before.time..=after.time).contains(&guess)
            && (guess - newest.time).abs() < 0.5 * move_before_last
            && move_before_last > tolerance;
        let time = if is_promising {
            guess
        } else {
            0.5 * (before.time + after.time)
        };
        // Once a secant has hit the root, this lands on its other side and so closes the interval.
        let time = time
            .max(before.time + 0.5 * tolerance)
            .min(after.time - 0.5 * tolerance);
        move_before_last = last_move;
        last_move = (time - newest.time).abs();
        previous.copy_from(newest);
        trial.take(time, probe)?;
        newest_is_after = trial.has_crossed_since(before);
        if newest_is_after {
            std::mem::swap(after, trial);
        } else {
            std::mem::swap(before, trial);
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(6), ..ProptestConfig::default() })]

        #[test]
        fn it_ends_just_past_the_first_root(roots in [0.01..0.99f64, 0.01..0.99f64], shape in 0..5usize) {
            type Shape = fn(f64) -> f64;
            let shapes: [(Shape, usize); 5] = [
                (|d| d, 6),
                (|d| d.exp() - 1.0, 14),
                (|d| d.powi(9), 130),
                (f64::signum, 42),
                (|d| if d > 0.0 { 1e-9 } else { -5.0 }, 130),
            ];
            let (function, most_readings) = shapes[shape];
            let mut readings = 0;
            let mut probe = |time: f64, values: &mut [f64]| {
                readings += 1;
                values.copy_from_slice(&[function(time - roots[0]), -function(time - roots[1])]);
                Ok(())
            };
            let [mut before, mut after, mut trial, mut previous] = std::array::from_fn(|_| Reading { time: 0.0, values: vec![0.0; 2] });
            before.take(0.0, &mut probe).unwrap();
            after.take(1.0, &mut probe).unwrap();
            narrow(&mut before, &mut after, &mut trial, &mut previous, 1e-12, &mut probe).unwrap();
            prop_assert!(after.has_crossed_since(&before));
            prop_assert!((after.time - roots[0].min(roots[1])).abs() <= 1e-12);
            prop_assert!(readings <= most_readings, "{readings} readings");
        }
    }
}
