//! The settings of a solver.

/// A quantized-state method.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// First order: the number of steps grows as 1 / quantum.
    Qss1,
    /// Second order: the number of steps grows as the square root of 1 / quantum.
    Qss2,
    /// Third order: the number of steps grows as the cube root of 1 / quantum.
    Qss3,
    /// First order, for systems whose stiffness lies on the diagonal of their Jacobian.
    Liqss1,
    /// Second order, for such systems.
    Liqss2,
}

impl Method {
    pub(crate) fn order(self) -> usize {
        match self {
            Self::Qss1 | Self::Liqss1 => 1,
            Self::Qss2 | Self::Liqss2 => 2,
            Self::Qss3 => 3,
        }
    }
}

/// The settings of a [`Solver`](crate::Solver).
///
/// The quantum of a state `x` is the greater of its absolute quantum and `relative * |x|`.
#[derive(Clone, Debug)]
pub struct Options {
    pub(crate) method: Method,
    pub(crate) quantum: f64,
    pub(crate) quanta: Option<Vec<f64>>,
    pub(crate) relative: f64,
    pub(crate) dependencies: Option<Vec<Option<Vec<usize>>>>,
    pub(crate) selective: bool,
    pub(crate) doubts_dependencies: bool,
    pub(crate) autonomous: bool,
    pub(crate) max_step: Option<f64>,
    pub(crate) first_step_scale: Option<f64>,
    pub(crate) max_rest: f64,
}

impl Options {
    /// An absolute quantum of 1e-6, no relative one, and every derivative depending on every state.
    pub fn new(method: Method) -> Self {
        Self {
            method,
            quantum: 1e-6,
            quanta: None,
            relative: 0.0,
            dependencies: None,
            selective: false,
            doubts_dependencies: false,
            autonomous: false,
            max_step: None,
            first_step_scale: None,
            max_rest: f64::INFINITY,
        }
    }

    /// One absolute quantum for all states.
    pub fn quantum(mut self, quantum: f64) -> Self {
        self.quantum = quantum;
        self.quanta = None;
        self
    }

    /// An absolute quantum for each state.
    pub fn quanta(mut self, quanta: impl IntoIterator<Item = f64>) -> Self {
        self.quanta = Some(quanta.into_iter().collect());
        self
    }

    /// The relative quantum.
    pub fn relative(mut self, relative: f64) -> Self {
        self.relative = relative;
        self
    }

    /// For each derivative, the states that it depends on, or `None` for all of them. Any
    /// derivative may also depend on time.
    pub fn dependencies(mut self, lists: impl IntoIterator<Item = Option<Vec<usize>>>) -> Self {
        self.dependencies = Some(lists.into_iter().collect());
        self
    }

    /// Promises that the equations compute only the wanted derivatives, from the states that those
    /// depend on. A step then costs what it touches, whatever the size of the system.
    pub fn selective(mut self, selective: bool) -> Self {
        self.selective = selective;
        self
    }

    /// Promises that the equations write every derivative at each call, wanted or not, and has each
    /// step check them. A derivative that changes against its declared dependencies is then followed too.
    #[doc(hidden)]
    pub fn doubts_dependencies(mut self, doubts: bool) -> Self {
        self.doubts_dependencies = doubts;
        self
    }

    /// Promises that no derivative depends on time itself. A derivative whose states are at rest then
    /// needs no checks.
    pub fn autonomous(mut self, autonomous: bool) -> Self {
        self.autonomous = autonomous;
        self
    }

    /// The longest time for which a derivative goes unchecked; by default a fiftieth of the span.
    /// A pulse in `f` that is much shorter can go unseen.
    pub fn max_step(mut self, max_step: f64) -> Self {
        self.max_step = Some(max_step);
        self
    }

    /// The time that the first look ahead is a small share of; by default the longest step.
    #[doc(hidden)]
    pub fn first_step_scale(mut self, time: f64) -> Self {
        self.first_step_scale = Some(time);
        self
    }

    /// The longest time for which a state of an autonomous system takes no step; by default unlimited.
    #[doc(hidden)]
    pub fn max_rest(mut self, max_rest: f64) -> Self {
        self.max_rest = max_rest;
        self
    }
}
