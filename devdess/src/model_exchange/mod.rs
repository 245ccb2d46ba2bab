//! The DEVS wrapper for model-exchange FMUs (Camus et al., section 6).
//!
//! Its three parts are the integrator in `trajectory`, the state-event `detector`, and DEVS' in `discrete`.
//! `simulation` couples them.

mod conditions;
mod detector;
mod discrete;
mod indicators;
mod inputs;
mod local_detectors;
mod outputs;
mod probe;
mod root;
mod selection;
mod simulation;
mod solvers;
mod storm;
mod system;
mod trajectory;

use fmi_bridge::{Instance, ModelExchange};
use simulation::Simulation;
pub use solvers::Solver;

use crate::setup::{out_of_order, read_one};
use crate::{
    Atomic, Context, Experiment, FmuSetup, Outputs, Ports, Result, Sample, Signal, Statistics, Time, Value,
};

/// A model-exchange FMU with a solver, as a DEVS model.
///
/// It handles time, state, step and input events at their own times, and all that fall together in
/// one event iteration. Its steps depend neither on when it is observed nor on the horizon.
pub struct ModelExchangeArtifact {
    setup: FmuSetup,
    initializing: Option<Initializing>,
    simulation: Option<Box<Simulation>>,
}

struct Initializing {
    instance: Instance<ModelExchange>,
    experiment: Experiment,
    inputs: Vec<Value>,
}

impl ModelExchangeArtifact {
    /// Wraps an FMU, without loading it yet.
    pub fn new(setup: FmuSetup) -> Self {
        Self { setup, initializing: None, simulation: None }
    }

    #[inline]
    fn simulation(&mut self) -> Result<&mut Simulation> {
        self.simulation.as_deref_mut().ok_or_else(out_of_order)
    }
}

impl Atomic for ModelExchangeArtifact {
    fn ports(&self) -> Ports {
        self.setup.ports()
    }

    fn init(&mut self, experiment: &Experiment) -> Result<()> {
        self.setup.check()?;
        let mut instance = self.setup.fmu.model_exchange(self.setup.instance.clone())?;
        self.setup.begin_initialization(
            &mut instance,
            experiment,
            experiment.scale.seconds(experiment.stop),
        )?;
        let inputs = self.setup.input_start_values().collect();
        self.initializing = Some(Initializing { instance, experiment: *experiment, inputs });
        Ok(())
    }

    fn initial_output(&mut self, port: usize) -> Result<Option<Value>> {
        let initializing = self.initializing.as_mut().ok_or_else(out_of_order)?;
        read_one(&mut initializing.instance, self.setup.outputs[port]).map(Some)
    }

    fn set_initial_input(&mut self, port: usize, value: Value) -> Result<()> {
        let initializing = self.initializing.as_mut().ok_or_else(out_of_order)?;
        initializing.instance.set(&[self.setup.inputs[port]], std::slice::from_ref(&value))?;
        initializing.inputs[port] = value;
        Ok(())
    }

    fn start(&mut self) -> Result<()> {
        let Initializing { instance, experiment, inputs } =
            self.initializing.take().ok_or_else(out_of_order)?;
        self.simulation = Some(Box::new(Simulation::start(&self.setup, instance, experiment, inputs)?));
        Ok(())
    }

    fn next_internal_event_time(&self) -> Time {
        self.simulation.as_ref().map_or(Time::NEVER, |simulation| simulation.next_event_time())
    }

    fn process_external_event(&mut self, time: Time, port: usize, signal: Signal) -> Result<()> {
        self.simulation().map(|simulation| simulation.receive(time, port, signal))
    }

    fn process_internal_event(&mut self, time: Time, context: &mut Context) -> Result<()> {
        self.simulation()?.advance(time, context)
    }

    fn output_events(&mut self, outputs: &mut Outputs) {
        self.simulation.iter_mut().for_each(|simulation| outputs.append(simulation.ready_outputs()));
    }

    fn observe(&mut self, time: Time, row: &mut Vec<Value>, _context: &mut Context) -> Result<()> {
        let start = row.len();
        row.resize(start + self.setup.recorded.len(), Value::Real(0.0));
        let simulation = self.simulation.as_deref_mut().ok_or_else(out_of_order)?;
        simulation.observe(time, &self.setup.recorded, &mut row[start..])
    }

    fn can_probe(&self) -> bool {
        true
    }

    fn probe(
        &mut self,
        time: Time,
        inputs: &[Sample],
        outputs: &mut [Sample],
        with_slopes: bool,
    ) -> Result<()> {
        let simulation = self.simulation.as_deref_mut().ok_or_else(out_of_order)?;
        simulation.probe(time, &self.setup, inputs, outputs, with_slopes)
    }

    fn finish(&mut self) -> Result<()> {
        self.simulation()?.finish()
    }

    fn statistics(&self) -> Statistics {
        self.simulation.as_ref().map_or_else(Statistics::default, |simulation| simulation.statistics())
    }
}
