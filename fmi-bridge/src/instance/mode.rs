//! The standard's state machine: the modes, and which of them allow what.

use std::fmt;

use crate::{Causality, Initial, Variability, Variable};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mode {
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
    pub(super) const ALL: [Self; 11] = {
        use Mode::*;
        [
            Instantiated,
            Initialization,
            Event,
            ContinuousTime,
            StepComplete,
            InputsSet,
            StepFailed,
            Terminated,
            Error,
            Fatal,
            EventPending,
        ]
    };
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

/// A set of modes.
#[derive(Clone, Copy)]
pub(super) struct Modes(u16);

impl Modes {
    pub(super) const ALIVE: Self = Self(!Self::of(&[Mode::Fatal]).0);
    pub(super) const READABLE: Self =
        Self(!Self::of(&[Mode::Instantiated, Mode::InputsSet, Mode::Fatal]).0);
    pub(super) const STEPPING: Self = Self::of(&[Mode::StepComplete, Mode::InputsSet]);

    pub(super) const fn of(modes: &[Mode]) -> Self {
        match modes {
            [] => Self(0),
            [first, rest @ ..] => Self(1 << *first as u16 | Self::of(rest).0),
        }
    }

    pub(super) const fn with(self, mode: Mode) -> Self {
        Self(self.0 | 1 << mode as u16)
    }

    #[inline]
    pub(super) fn contains(self, mode: Mode) -> bool {
        self.0 >> mode as u16 & 1 == 1
    }

    /// The modes in which a variable may be set.
    pub(super) fn setting(variable: &Variable, is_state: bool) -> Self {
        let input = variable.causality == Causality::Input;
        let tunable = variable.causality == Causality::Parameter
            && variable.variability == Variability::Tunable;
        let has_start =
            variable.takes_start_value() && variable.causality != Causality::StructuralParameter;
        let rules = [
            (Mode::Instantiated, has_start && !input),
            (
                Mode::Initialization,
                input || (has_start && variable.initial == Some(Initial::Exact)),
            ),
            (Mode::Event, input || tunable),
            (
                Mode::ContinuousTime,
                is_state || (input && variable.is_continuous()),
            ),
            (Mode::StepComplete, input || tunable),
            (Mode::InputsSet, input || tunable),
        ];
        rules
            .into_iter()
            .filter(|&(_, allowed)| allowed)
            .fold(Self(0), |modes, (mode, _)| modes.with(mode))
    }
}
