//! What a built-in model must say: how its outputs follow from its inputs and its state.

use devdess::{Context, Outputs, Port, Ports, Signal, Time, Value};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::inputs::{Inputs, Ramp};

/// A built-in model. [`BlockArtifact`](super::artifact::BlockArtifact) makes a DEVS model of it.
///
/// The block itself holds the settings. It never changes, and all runs of a plan share it. Whatever
/// changes during a run is in its [`State`](Self::State), which is saved and restored as a whole.
pub(super) trait Block: Send + Sync + 'static {
    /// What the statistics show in place of a solver's name.
    const NAME: &str;

    /// Whether it computes one number from its inputs, with [`compute`](Self::compute). Algebraic
    /// loops through it can then be solved, and an output that is not finite is its failure.
    const COMPUTES: bool = false;

    /// All that changes during a run, or `()` if nothing does.
    type State: Clone + Default + Serialize + DeserializeOwned + Send + Sync;

    fn ports(&self) -> Ports;

    fn initial_state(&self) -> Self::State {
        Self::State::default()
    }

    /// The value of an input until something arrives.
    fn start_value(&self, port: &Port) -> Value {
        port.value_type.zero()
    }

    /// The least time from an input to an output that it causes.
    fn least_delay(&self) -> Time {
        Time::ZERO
    }

    /// Sees each signal as it arrives, and returns the time by which the block must react.
    fn receive(
        &self,
        _state: &mut Self::State,
        time: Time,
        _port: usize,
        _signal: &Signal,
    ) -> Time {
        time + self.least_delay()
    }

    /// For a block that computes: its one output.
    fn compute(&self, _inputs: &Inputs<'_>) -> Ramp {
        Ramp {
            value: f64::NAN,
            slope: f64::NAN,
        }
    }

    /// Sends the outputs, and returns the time at which the block must react again if no input comes.
    ///
    /// It is called at the start, and at the times that it and [`receive`](Self::receive) have
    /// returned. That may be several times at one tick.
    fn react(
        &self,
        state: &mut Self::State,
        inputs: &Inputs<'_>,
        outputs: &mut Outputs,
        context: &mut Context,
    ) -> Time;
}

/// The only output of a block, if that is sent only when its value changes.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct DiscreteOutput {
    sent: Option<Value>,
}

impl DiscreteOutput {
    /// Sends `value` unless the output has it already. `until` promises the time of the next change.
    /// Returns whether the output has switched, which the very first value does not count as.
    pub(super) fn set(&mut self, value: Value, until: Option<Time>, outputs: &mut Outputs) -> bool {
        if self.sent.as_ref() == Some(&value) {
            return false;
        }
        let mut signal = Signal::discrete(value.clone());
        signal.until = until;
        outputs.send(0, signal);
        let has_switched = self.sent.is_some();
        self.sent = Some(value);
        has_switched
    }
}
