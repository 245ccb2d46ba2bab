//! Quantized-state integrators for ordinary differential equations.
//!
//! A QSS method keeps each state `x` as a polynomial in time, beside a *quantized* copy `q` of one
//! degree less from which all derivatives are computed. A state steps on its own when `x` and `q`
//! have drifted one *quantum* apart, and only the derivatives that depend on it are computed again.
//! Work so goes where the system is active, and the solution is known at every time.
//!
//! ```
//! use qss::{Method, Options, Solver};
//!
//! // A harmonic oscillator: x' = v, v' = -x.
//! let mut oscillator = qss::from_fn(|_time, x, dx| {
//!     dx[0] = x[1];
//!     dx[1] = -x[0];
//! });
//! let options = Options::new(Method::Qss2).quantum(1e-6).dependencies([Some(vec![1]), Some(vec![0])]);
//! let mut solver = Solver::new(&mut oscillator, options, 0.0..10.0, &[1.0, 0.0])?;
//!
//! solver.advance_to(&mut oscillator, 2.0)?;
//! assert!((solver.state(0, 2.0) - 2f64.cos()).abs() < 1e-5);
//! # Ok::<(), qss::Error<std::convert::Infallible>>(())
//! ```
//!
//! The steps depend on the equations and the options alone, never on the times that are asked for.
//!
//! With the cargo feature `serde`, a [`Solver`] can be serialized. In a format that keeps every bit of
//! a float, infinities too, the copy goes on exactly as the original does. What is written may change
//! in any release.
//!
//! # References
//!
//! - E. Kofman and S. Junco, "Quantized-state systems: a DEVS approach for continuous system
//!   simulation", 2001 (QSS1).
//! - E. Kofman, "A second-order approximation for DEVS simulation of continuous systems", 2002 (QSS2).
//! - E. Kofman, "A third order discrete event method for continuous system simulation", 2006 (QSS3).
//! - G. Migoni, M. Bortolotto, E. Kofman and F. Cellier, "Linearly implicit quantization-based
//!   integration methods for stiff ordinary differential equations", 2013 (LIQSS).

mod error;
mod ode;
mod options;
mod polynomial;
mod queue;
mod solver;
mod sparsity;

pub use error::Error;
pub use ode::{Ode, Request, from_fn};
pub use options::{Method, Options};
pub use solver::Solver;
