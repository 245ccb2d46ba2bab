//! What an FMU answers to a step or to a round of an event.

/// How a step ended.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum StepOutcome {
    /// At the time that was asked for.
    Completed,
    /// The FMU has stopped for an event at this time, which may be the one that was asked for. Call
    /// [`Instance::handle_event`](crate::Instance::handle_event) next. Only an FMU that
    /// [has an event mode](crate::Interface::has_event_mode) stops like this.
    Event(f64),
    /// The FMU got only as far as this time. To go on, restore a state and take shorter steps. An FMI 3
    /// FMU can also go on from this time as it is.
    Discarded(f64),
    /// The model ended the simulation at this time.
    Terminated(f64),
}

/// What one round of an event iteration did.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
#[expect(
    clippy::struct_excessive_bools,
    reason = "these are the standard's flags"
)]
pub struct DiscreteUpdate {
    /// The iteration has not settled.
    pub needs_another_update: bool,
    /// The model ends the simulation.
    pub terminate: bool,
    /// The nominal values of the states must be read again.
    pub nominals_changed: bool,
    /// The states have jumped.
    pub states_changed: bool,
    /// The time of the next time event.
    pub next_event_time: Option<f64>,
}

/// What the FMU asks for at the end of an integrator step.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CompletedStep {
    /// A step event.
    pub event: bool,
    /// The end of the simulation.
    pub terminate: bool,
}
