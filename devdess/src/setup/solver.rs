//! The choice of a solver.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// A solver for model-exchange FMUs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Solver {
    /// Let the wrapper choose, and change its mind as the model does.
    #[default]
    Auto,
    /// The quantized-state method of first order.
    Qss1,
    /// The quantized-state method of second order.
    Qss2,
    /// The quantized-state method of third order.
    Qss3,
    /// The linearly implicit quantized-state method of first order.
    Liqss1,
    /// The linearly implicit quantized-state method of second order.
    Liqss2,
    /// Euler's method, with a fixed step.
    Euler,
    /// The classical Runge-Kutta method, with a fixed step.
    Rk4,
    /// Tsitouras' adaptive Runge-Kutta pair of orders 5 and 4.
    Rk45,
    /// Backward differentiation formulas of orders 1 to 5, which Radau steps start, for stiff models.
    Bdf,
}

impl Solver {
    /// Every solver.
    pub const ALL: &[Self] = &[
        Self::Auto,
        Self::Qss1,
        Self::Qss2,
        Self::Qss3,
        Self::Liqss1,
        Self::Liqss2,
        Self::Euler,
        Self::Rk4,
        Self::Rk45,
        Self::Bdf,
    ];

    /// The name by which users choose it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Qss1 => "qss1",
            Self::Qss2 => "qss2",
            Self::Qss3 => "qss3",
            Self::Liqss1 => "liqss1",
            Self::Liqss2 => "liqss2",
            Self::Euler => "euler",
            Self::Rk4 => "rk4",
            Self::Rk45 => "rk45",
            Self::Bdf => "bdf",
        }
    }

    /// Whether it takes a step size rather than a tolerance.
    pub fn has_fixed_step(self) -> bool {
        matches!(self, Self::Euler | Self::Rk4)
    }
}

impl fmt::Display for Solver {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}

impl FromStr for Solver {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        for &solver in Self::ALL {
            if solver.name().eq_ignore_ascii_case(name) {
                return Ok(solver);
            }
        }
        let names: Vec<_> = Self::ALL.iter().map(|solver| solver.name()).collect();
        Err(format!(
            "there is no solver `{name}`; choose one of {}",
            names.join(", ")
        ))
    }
}
