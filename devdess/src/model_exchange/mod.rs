//! The DEVS wrapper for model-exchange FMUs (Camus et al., section 6).
//!
//! Its three parts are the integrator in `trajectory`, the state-event `detector`, and DEVS' in `discrete`.
//! `simulation` couples them.

mod bounds;
mod clock;
mod conditions;
mod dependencies;
mod detector;
mod discrete;
mod history;
mod indicators;
mod inputs;
mod line;
mod local_detectors;
mod outputs;
mod probe;
mod refusals;
mod root;
mod selection;
mod simulation;
mod solvers;
mod storm;
mod system;
mod trajectory;

use clock::Clock;
use fmi_bridge::{Fmu, ModelExchange};
use simulation::Simulation;
pub use solvers::Solver;

use crate::initialization::Initialization;
use crate::setup::out_of_order;
use crate::{
    Atomic, Context, Experiment, FmuSetup, Outputs, Ports, Result, Sample, Signal, Statistics,
    Time, Value,
};

/// A model-exchange FMU with a solver, as a DEVS model.
///
/// It handles time, state, step and input events at their own times, and all that fall together in
/// one event iteration. Its steps depend neither on when it is observed nor on the horizon.
pub struct ModelExchangeArtifact {
    setup: FmuSetup,
    inputs_that_vary: Vec<bool>,
    initializing: Option<Initializing>,
    simulation: Option<Box<Simulation>>,
}

struct Initializing {
    fmu: Initialization<ModelExchange>,
    experiment: Experiment,
}

impl ModelExchangeArtifact {
    /// Wraps an FMU, without loading it yet.
    pub fn new(setup: FmuSetup) -> Self {
        Self {
            setup,
            inputs_that_vary: Vec::new(),
            initializing: None,
            simulation: None,
        }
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
        let start = experiment.scale.seconds(experiment.start);
        let stop = experiment
            .has_stop_time()
            .then(|| Clock::announced_stop(experiment));
        let fmu = Initialization::new(&self.setup, Fmu::model_exchange, start, stop)?;
        self.initializing = Some(Initializing {
            fmu,
            experiment: *experiment,
        });
        self.inputs_that_vary = self.setup.inputs_that_vary();
        Ok(())
    }

    fn initial_output(&mut self, port: usize) -> Result<Option<Value>> {
        let initializing = self.initializing.as_mut().ok_or_else(out_of_order)?;
        initializing.fmu.output(&self.setup, port)
    }

    fn set_initial_input(&mut self, port: usize, value: Value) -> Result<()> {
        let initializing = self.initializing.as_mut().ok_or_else(out_of_order)?;
        initializing.fmu.set_input(&self.setup, port, value)
    }

    fn start(&mut self) -> Result<()> {
        let Initializing { fmu, experiment } = self.initializing.take().ok_or_else(out_of_order)?;
        let fmu = fmu.finish(&self.setup)?;
        let simulation = Simulation::start(&self.setup, fmu.instance, experiment, fmu.inputs)?;
        self.simulation = Some(Box::new(simulation));
        Ok(())
    }

    fn next_internal_event_time(&self) -> Time {
        self.simulation
            .as_ref()
            .map_or(Time::NEVER, |simulation| simulation.next_event_time())
    }

    fn process_external_event(&mut self, time: Time, port: usize, signal: Signal) -> Result<()> {
        if self.inputs_that_vary.get(port) == Some(&false) {
            return Ok(());
        }
        self.simulation()
            .map(|simulation| simulation.receive(time, port, signal))
    }

    fn process_internal_event(&mut self, time: Time, context: &mut Context) -> Result<()> {
        self.simulation()?.advance(time, context)
    }

    fn output_events(&mut self, outputs: &mut Outputs) {
        self.simulation
            .iter_mut()
            .for_each(|simulation| outputs.append(simulation.ready_outputs()));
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
        self.simulation
            .as_ref()
            .map_or_else(Statistics::default, |simulation| simulation.statistics())
    }
}
