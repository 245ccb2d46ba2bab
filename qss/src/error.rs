//! Why an integration stops.

/// Why an integration cannot go on. `E` is the error of the [`Ode`](crate::Ode).
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error<E> {
    /// The equations failed.
    #[error(transparent)]
    Ode(E),
    /// A derivative is infinite or no number.
    #[error("the derivative of state {state} is not finite at time {time}")]
    NotFinite {
        /// The index of the state.
        state: usize,
        /// When.
        time: f64,
    },
    /// A state needs steps too short for the time to hold, as when it grows without bound.
    #[error("state {state} needs steps below the resolution of time at {time}")]
    Stalled {
        /// The index of the state.
        state: usize,
        /// When.
        time: f64,
    },
    /// An option or argument makes no sense.
    #[error("{0}")]
    Invalid(&'static str),
}
