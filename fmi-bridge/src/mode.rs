//! The standard's state machine: the modes, and which of them allow what.

use std::fmt;

use crate::{Causality, Initial, Variable};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mode {
    Instantiated,
    Initialization,
    Event,
    ContinuousTime,
    /// Co-simulation, between steps.
    StepComplete,
    /// Co-simulation, after an input was set. FMI forbids reading until the next step.
    InputsSet,
    StepFailed,
    Terminated,
    Error,
    Fatal,
    /// Co-simulation, after a step that has ended at an event.
    EventPending,
}

impl Mode {
    /// In the order of their numbers, which a serialized state holds. A new mode goes last.
    pub(crate) const ALL: [Self; 11] = [
        Self::Instantiated,
        Self::Initialization,
        Self::Event,
        Self::ContinuousTime,
        Self::StepComplete,
        Self::InputsSet,
        Self::StepFailed,
        Self::Terminated,
        Self::Error,
        Self::Fatal,
        Self::EventPending,
    ];
}

impl fmt::Display for Mode {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Instantiated => "before initialization",
            Self::Initialization => "in initialization mode",
            Self::Event => "in event mode",
            Self::ContinuousTime => "in continuous-time mode",
            Self::StepComplete => "between steps",
            Self::InputsSet => "between setting an input and the next step",
            Self::StepFailed => "after a discarded step",
            Self::Terminated => "after termination",
            Self::EventPending => "before an event has been handled",
            Self::Error => "after an error",
            Self::Fatal => "after a fatal error",
        })
    }
}

/// A set of modes, with one bit for each.
#[derive(Clone, Copy)]
pub(crate) struct Modes(u16);

impl Modes {
    pub(crate) const ALIVE: Self = Self::all_but(&[Mode::Fatal]);
    pub(crate) const READABLE: Self =
        Self::all_but(&[Mode::Instantiated, Mode::InputsSet, Mode::Fatal]);
    pub(crate) const STEPPING: Self = Self::of(&[Mode::StepComplete, Mode::InputsSet]);

    pub(crate) const fn of(modes: &[Mode]) -> Self {
        match modes {
            [] => Self(0),
            [first, rest @ ..] => Self::of(rest).with(*first),
        }
    }

    const fn all_but(modes: &[Mode]) -> Self {
        Self(!Self::of(modes).0)
    }

    pub(crate) const fn with(self, mode: Mode) -> Self {
        Self(self.0 | (1 << mode as u16))
    }

    #[inline]
    pub(crate) fn contains(self, mode: Mode) -> bool {
        self.0 & (1 << mode as u16) != 0
    }

    /// The modes in which a variable may be set.
    pub(crate) fn setting(variable: &Variable, is_state: bool) -> Self {
        let is_input = variable.causality == Causality::Input;
        // Structural parameters are set by the binding alone, in a mode of their own.
        let has_start =
            variable.takes_start_value() && variable.causality != Causality::StructuralParameter;
        let mut modes = Self::of(&[]);
        if has_start && !is_input {
            modes = modes.with(Mode::Instantiated);
        }
        if is_input || (has_start && variable.initial == Some(Initial::Exact)) {
            modes = modes.with(Mode::Initialization);
        }
        if is_state || (is_input && variable.is_continuous()) {
            modes = modes.with(Mode::ContinuousTime);
        }
        if variable.is_input_or_tunable() {
            modes = modes
                .with(Mode::Event)
                .with(Mode::StepComplete)
                .with(Mode::InputsSet);
        }
        modes
    }
}
