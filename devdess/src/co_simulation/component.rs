//! The discrete behaviour that a user can give a co-simulation FMU.

use crate::{Error, Experiment, Outputs, Ports, Result, Signal, Time, Value};

/// The discrete-event component of a [`CoSimulationArtifact`](crate::CoSimulationArtifact): a small
/// DEVS model that reads the FMU, sets its inputs, and sends events of its own.
pub trait DiscreteComponent: Send {
    /// Its own ports. In the wrapper they come after those of the FMU.
    fn ports(&self) -> Ports {
        Ports::default()
    }

    /// The variables of the FMU that it reads.
    fn variables(&self) -> Vec<usize> {
        Vec::new()
    }

    /// Sets its state at the start.
    fn init(&mut self, _experiment: &Experiment) {}

    /// The time of its next internal event.
    fn next_event_time(&self) -> Time {
        Time::NEVER
    }

    /// Handles that event.
    fn on_internal_event(&mut self, _fmu: &mut FmuAccess<'_>) -> Result<()> {
        Ok(())
    }

    /// The condition with this index has turned true. The setup's thresholds come first.
    fn on_state_event(&mut self, _condition: usize, _fmu: &mut FmuAccess<'_>) -> Result<()> {
        Ok(())
    }

    /// A signal has arrived at one of its own inputs.
    fn on_input(&mut self, _port: usize, _signal: Signal, _fmu: &mut FmuAccess<'_>) -> Result<()> {
        Ok(())
    }
}

/// A discrete component in a running wrapper.
pub(super) struct AttachedComponent {
    pub(super) model: Box<dyn DiscreteComponent>,
    /// The signals that have arrived at this instant, each with its port.
    pub(super) inputs: Vec<(usize, Signal)>,
    /// The variables that it has set at this instant, each with its value.
    pub(super) settings: Vec<(usize, Value)>,
}

impl AttachedComponent {
    pub(super) fn new(model: Box<dyn DiscreteComponent>) -> Self {
        Self {
            model,
            inputs: Vec::new(),
            settings: Vec::new(),
        }
    }

    pub(super) fn receive(&mut self, port: usize, signal: Signal) {
        self.inputs.push((port, signal));
    }
}

/// What a [`DiscreteComponent`] can do at an event.
pub struct FmuAccess<'a> {
    pub(super) time: Time,
    pub(super) variables: &'a [usize],
    pub(super) values: &'a [Value],
    pub(super) settings: &'a mut Vec<(usize, Value)>,
    pub(super) outputs: &'a mut Outputs,
    pub(super) first_output: usize,
}

impl FmuAccess<'_> {
    /// The time of the event.
    pub fn time(&self) -> Time {
        self.time
    }

    /// The value of one of the component's [variables](DiscreteComponent::variables).
    pub fn get(&self, variable: usize) -> Result<&Value> {
        let place = self.variables.iter().position(|&read| read == variable);
        place.map(|place| &self.values[place]).ok_or_else(|| {
            Error::new(format!(
                "its discrete component reads variable {variable}, which it has not listed"
            ))
        })
    }

    /// Sets an input or a tunable parameter from now on. The effect shows after the next step.
    pub fn set(&mut self, variable: usize, value: impl Into<Value>) {
        self.settings.push((variable, value.into()));
    }

    /// Sends an event from one of the component's own outputs.
    pub fn send(&mut self, port: usize, signal: Signal) {
        self.outputs.send(self.first_output + port, signal);
    }
}
