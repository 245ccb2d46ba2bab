//! The solvers, each behind the one trait that the wrapper knows.

mod adaptive;
mod auto;
mod bdf;
mod factors;
mod fastest_rate;
mod fixed_step;
mod implicit;
mod integrator;
mod jacobian;
mod newton;
mod pace;
mod quantized;
mod radau;
mod rk45;
mod roughness;
mod settings;
mod stateless;
mod tolerance;

pub(super) use self::integrator::{AnyIntegrator, Integrator};
pub(super) use self::quantized::Quantized;
pub(super) use self::settings::Settings;
use super::scales::Scales;
use super::system::OdeSystem;
use crate::Solver;
