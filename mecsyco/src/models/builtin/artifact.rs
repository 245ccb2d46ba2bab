//! Makes a DEVS model of a block.

use std::sync::Arc;

use devdess::{
    Atomic, Context, Error, Experiment, ModelState, Outputs, Ports, Result, Sample, Signal,
    Statistics, Time, TimeScale, Value,
};
use serde::{Deserialize, Serialize};

use super::Factory;
use super::block::Block;
use super::inputs::{Inputs, LatestInput};
use crate::models::Prototype;

/// Makes a fresh model of `block` for each run.
pub(super) fn factory(block: impl Block, experiment: &Experiment) -> Factory {
    Prototype::factory(BlockArtifact::new(block, experiment))
}

/// A block as a DEVS model.
pub(super) struct BlockArtifact<B: Block> {
    block: Arc<B>,
    scale: TimeScale,
    /// What the block would send at the start, given the initial inputs so far.
    initial_outputs: Option<Vec<Option<Value>>>,
    state: ArtifactState<B::State>,
}

/// All that changes once the run has started.
#[derive(Clone, Serialize, Deserialize)]
struct ArtifactState<S> {
    block: S,
    inputs: Vec<LatestInput>,
    next_reaction: Time,
    unsent: Outputs,
    steps: u64,
}

// A derive would demand that the block itself can be cloned.
impl<B: Block> Clone for BlockArtifact<B> {
    fn clone(&self) -> Self {
        Self {
            block: Arc::clone(&self.block),
            scale: self.scale,
            initial_outputs: self.initial_outputs.clone(),
            state: self.state.clone(),
        }
    }
}

impl<B: Block> BlockArtifact<B> {
    pub(super) fn new(block: B, experiment: &Experiment) -> Self {
        let mut inputs = Vec::new();
        for port in &block.ports().inputs {
            inputs.push(LatestInput {
                since: experiment.start,
                signal: Signal::discrete(block.start_value(port)),
                is_driven: false,
                has_jumped: false,
            });
        }
        let state = ArtifactState {
            block: block.initial_state(),
            inputs,
            next_reaction: experiment.start,
            unsent: Outputs::default(),
            steps: 0,
        };
        Self {
            block: Arc::new(block),
            scale: experiment.scale,
            initial_outputs: None,
            state,
        }
    }

    /// Tries the first reaction on a copy of the state, and returns the last value of each output.
    fn find_initial_outputs(&self) -> Vec<Option<Value>> {
        let inputs = Inputs::new(self.state.next_reaction, self.scale, &self.state.inputs);
        let mut state = self.state.block.clone();
        let mut outputs = Outputs::default();
        let mut context = Context::default();
        self.block
            .react(&mut state, &inputs, &mut outputs, &mut context);

        let mut values = vec![None; self.block.ports().outputs.len()];
        for (port, signal) in outputs.events() {
            values[*port] = Some(signal.value.clone());
        }
        values
    }
}

fn check_finite(outputs: &Outputs) -> Result<()> {
    for (_, signal) in outputs.events() {
        if let Some(number) = signal.value.as_f64()
            && !(number + signal.slope).is_finite()
        {
            return Err(Error::new(
                "its output is not a finite number; a loop through it may be unstable",
            ));
        }
    }
    Ok(())
}

impl<B: Block> Atomic for BlockArtifact<B> {
    fn ports(&self) -> Ports {
        self.block.ports()
    }

    fn init(&mut self, _: &Experiment) -> Result<()> {
        Ok(())
    }

    fn least_delay(&self) -> f64 {
        self.scale.seconds(self.block.least_delay())
    }

    fn initial_output(&mut self, port: usize) -> Result<Option<Value>> {
        if let Some(values) = &self.initial_outputs {
            return Ok(values[port].clone());
        }
        let values = self.find_initial_outputs();
        Ok(self.initial_outputs.insert(values)[port].clone())
    }

    fn set_initial_input(&mut self, port: usize, value: Value) -> Result<()> {
        let input = &mut self.state.inputs[port];
        input.signal.value = value;
        input.is_driven = true;
        self.initial_outputs = None;
        Ok(())
    }

    fn next_internal_event_time(&self) -> Time {
        self.state.next_reaction
    }

    fn process_external_event(&mut self, time: Time, port: usize, signal: Signal) -> Result<()> {
        let state = &mut self.state;
        let deadline = self.block.receive(&mut state.block, time, port, &signal);
        state.next_reaction = state.next_reaction.min(deadline);
        let has_jumped = state.inputs[port].has_jumped || signal.is_jump;
        state.inputs[port] = LatestInput {
            since: time,
            signal,
            is_driven: true,
            has_jumped,
        };
        Ok(())
    }

    fn process_internal_event(&mut self, time: Time, context: &mut Context) -> Result<()> {
        let state = &mut self.state;
        state.steps += 1;
        let inputs = Inputs::new(time, self.scale, &state.inputs);
        state.next_reaction =
            self.block
                .react(&mut state.block, &inputs, &mut state.unsent, context);
        for input in &mut state.inputs {
            input.has_jumped = false;
        }
        if B::COMPUTES {
            check_finite(&state.unsent)?;
        }
        Ok(())
    }

    fn output_events(&mut self, outputs: &mut Outputs) {
        outputs.append(&mut self.state.unsent);
    }

    fn save(&mut self) -> Result<Option<ModelState>> {
        ModelState::new(&self.state).map(Some)
    }

    fn restore(&mut self, state: &ModelState) -> Result<()> {
        self.state = state.fields()?;
        Ok(())
    }

    fn can_probe(&self) -> bool {
        B::COMPUTES
    }

    fn probe(
        &mut self,
        time: Time,
        inputs: &[Sample],
        outputs: &mut [Sample],
        _: bool,
    ) -> Result<()> {
        let mut latest = self.state.inputs.clone();
        for sample in inputs {
            let input = &mut latest[sample.port];
            input.since = time;
            input.signal = Signal::continuous(sample.value, sample.slope);
        }
        let computed = self.block.compute(&Inputs::new(time, self.scale, &latest));
        for output in outputs {
            output.value = computed.value;
            output.slope = computed.slope;
        }
        Ok(())
    }

    fn statistics(&self) -> Statistics {
        Statistics::new(B::NAME, self.state.steps)
    }
}
