//! Polynomials in time of degree up to three.

/// A cubic counts as being at the edge of its band within this share of the band. A step need not be
/// more exact than that.
const AT_THE_EDGE: f64 = 1e-4;
/// Newton's method takes a few iterations. This many leave room for halvings over a huge range.
const MAX_ITERATIONS: usize = 200;

/// The coefficients of `c[0] + c[1] s + c[2] s^2 + c[3] s^3`, where `s` is the time since `origin`.
#[derive(Clone, Copy, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Polynomial {
    pub(crate) origin: f64,
    pub(crate) c: [f64; 4],
}

impl Polynomial {
    #[inline]
    pub(crate) fn constant(origin: f64, value: f64) -> Self {
        Self {
            origin,
            c: [value, 0.0, 0.0, 0.0],
        }
    }

    #[inline]
    pub(crate) fn at(&self, time: f64) -> f64 {
        value(self.c, time - self.origin)
    }

    /// The same polynomial, written from another origin.
    #[inline]
    pub(crate) fn moved_to(&self, origin: f64) -> Self {
        let s = origin - self.origin;
        let c = self.c;
        Self {
            origin,
            c: [value(c, s), slope(c, s), c[2] + 3.0 * c[3] * s, c[3]],
        }
    }
}

#[inline]
fn value(c: [f64; 4], s: f64) -> f64 {
    c[0] + s * (c[1] + s * (c[2] + s * c[3]))
}

#[inline]
fn slope(c: [f64; 4], s: f64) -> f64 {
    c[1] + s * (2.0 * c[2] + 3.0 * c[3] * s)
}

/// The `degree`-th root, for a degree from 1 to 4.
#[inline]
pub(crate) fn root(number: f64, degree: usize) -> f64 {
    match degree {
        1 => number,
        2 => number.sqrt(),
        3 => libm::cbrt(number),
        _ => number.sqrt().sqrt(),
    }
}

/// The first `s` at which the polynomial `c` leaves the band of half-width `band`, or `bound` if
/// that is sooner.
#[inline]
pub(crate) fn time_to_leave(c: [f64; 4], band: f64, bound: f64) -> f64 {
    if c[0].abs() >= band {
        0.0
    } else if c[3] != 0.0 {
        cubic_time_to_leave(c, band, bound)
    } else if c[2] != 0.0 {
        parabola_time_to_leave(c, band).min(bound)
    } else if c[1] != 0.0 {
        ((band.copysign(c[1]) - c[0]) / c[1]).min(bound)
    } else {
        bound
    }
}

/// Each root is written in the form that subtracts no two numbers of about the same size.
#[inline]
fn parabola_time_to_leave(c: [f64; 4], band: f64) -> f64 {
    // Mirrored to open upwards, it leaves at the bottom only if it falls and its vertex is below.
    let [c0, c1, c2, _] = c.map(|coefficient| coefficient * c[2].signum());
    let dip = c1 * c1 - 4.0 * c2 * (c0 + band);
    if c1 < 0.0 && dip >= 0.0 {
        return 2.0 * (c0 + band) / (dip.sqrt() - c1);
    }
    let rise = (c1 * c1 + 4.0 * c2 * (band - c0)).sqrt();
    if c1 > 0.0 {
        2.0 * (band - c0) / (rise + c1)
    } else {
        (rise - c1) / (2.0 * c2)
    }
}

/// Walks the monotonic pieces of a cubic to the first that ends outside the band, and solves there.
fn cubic_time_to_leave(c: [f64; 4], band: f64, bound: f64) -> f64 {
    // The pieces end where the slope is zero, and at the bound.
    let mut ends = [bound; 3];
    let discriminant = c[2] * c[2] - 3.0 * c[3] * c[1];
    if discriminant > 0.0 {
        let large = -(c[2] + discriminant.sqrt().copysign(c[2]));
        let first = large / (3.0 * c[3]);
        let second = c[1] / large;
        ends[0] = first.min(second);
        ends[1] = first.max(second);
    }
    let mut start = 0.0;
    for end in ends.into_iter().filter(|&end| end > 0.0 && end <= bound) {
        let reached = value(c, end);
        if reached.abs() < band {
            start = end;
        } else {
            return time_to_reach(c, band.copysign(reached), start, end);
        }
    }
    bound
}

/// Where a cubic that is monotonic from `low` to `high` reaches `edge`. It takes Newton's steps, and
/// halves the interval where one would leave it.
#[inline]
fn time_to_reach(c: [f64; 4], edge: f64, mut low: f64, mut high: f64) -> f64 {
    let band = edge.abs();
    // Just after a state's own step the cubic term is all there is, and this guess is exact.
    let mut s = (low + libm::cbrt(band / c[3].abs())).min(high);
    for _ in 0..MAX_ITERATIONS {
        let excess = value(c, s) - edge;
        if excess.abs() <= AT_THE_EDGE * band {
            return s;
        }
        if excess * edge > 0.0 {
            high = s;
        } else {
            low = s;
        }
        let newton = s - excess / slope(c, s);
        s = if low < newton && newton < high {
            newton
        } else {
            0.5 * (low + high)
        };
    }
    low
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn coefficient() -> impl Strategy<Value = f64> {
        prop_oneof![
            Just(0.0),
            (-1.0..1.0f64, -6..4).prop_map(|(digits, power)| digits * 10f64.powi(power))
        ]
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 5000, rng_seed: prop::test_runner::RngSeed::Fixed(2), ..ProptestConfig::default() })]

        #[test]
        fn it_stays_inside_until_it_leaves(c0 in -0.99..0.99, c1 in coefficient(), c2 in coefficient(), c3 in coefficient()) {
            let c = [c0, c1, c2, c3];
            let bound = 1e3;
            let leaves = time_to_leave(c, 1.0, bound);
            prop_assert!(leaves > 0.0 && leaves <= bound);
            prop_assert!(leaves == bound || (value(c, leaves).abs() - 1.0).abs() <= 1e-4);
            for sample in 0..200 {
                prop_assert!(value(c, leaves * f64::from(sample) / 200.0).abs() <= 1.0 + 1e-4);
            }
        }
    }
}
