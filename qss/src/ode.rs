//! The equations that a solver integrates.

use std::convert::Infallible;

/// The right-hand side of `x' = f(t, x)`.
pub trait Ode {
    /// Why an evaluation can fail for good.
    type Error;

    /// Writes at least the derivatives listed in [`Request::wanted`], each at its state's index.
    ///
    /// The solver also asks at trial points a little ahead of the solution. Where `f` is not
    /// defined, write NaN, and it tries a nearer point.
    fn derivatives(
        &mut self,
        request: Request<'_>,
        derivatives: &mut [f64],
    ) -> Result<(), Self::Error>;
}

/// Where the derivatives are wanted, and which.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Request<'a> {
    /// The time.
    pub time: f64,
    /// The whole state vector.
    pub states: &'a [f64],
    /// The states whose derivatives are needed.
    pub wanted: &'a [usize],
    /// The entries of `states` that are up to date: all, unless the solver is
    /// [selective](crate::Options::selective).
    pub fresh: &'a [usize],
}

/// Equations from a function `f(time, states, derivatives)` that computes every derivative.
pub fn from_fn(function: impl FnMut(f64, &[f64], &mut [f64])) -> impl Ode<Error = Infallible> {
    struct Function<F>(F);

    impl<F: FnMut(f64, &[f64], &mut [f64])> Ode for Function<F> {
        type Error = Infallible;

        fn derivatives(
            &mut self,
            request: Request<'_>,
            derivatives: &mut [f64],
        ) -> Result<(), Infallible> {
            (self.0)(request.time, request.states, derivatives);
            Ok(())
        }
    }

    Function(function)
}
