//! The DEVS wrapper for model-exchange FMUs (Camus et al., section 6).
//!
//! Its three parts are the integrator in `trajectory`, the state-event `detector`, and DEVS' in
//! `discrete`. The `event_loop` couples them, and `started` holds all that a model has during a run.

mod bounds;
mod clock;
mod conditions;
mod dependencies;
mod detector;
mod discrete;
mod event_loop;
mod history;
mod indicators;
mod inputs;
mod line;
mod local_detectors;
mod outputs;
mod probe;
mod refusals;
mod root;
mod scales;
mod selection;
mod solvers;
mod started;
mod storm;
mod system;
mod trajectory;

use clock::Clock;
use fmi_bridge::{Fmu, ModelExchange};
use started::StartedModel;

use crate::initialization::Initialization;
use crate::setup::out_of_order;
use crate::{
    Atomic, Context, Experiment, FmuSetup, ModelState, Outputs, Ports, Result, Sample, Signal,
    Statistics, Time, Value,
};

/// A model-exchange FMU with a solver, as a DEVS model.
///
/// It handles time, state, step and input events at their own times, and all that fall together in
/// one event iteration. Its steps depend neither on when it is observed, read or saved, nor on the
/// horizon.
pub struct ModelExchangeArtifact {
    setup: FmuSetup,
    stage: Stage,
}

enum Stage {
    /// There is no instance, before `init` or after `start` has failed.
    Unloaded,
    Initializing(Box<Initializing>),
    Started(Box<StartedModel>),
}

struct Initializing {
    fmu: Initialization<ModelExchange>,
    experiment: Experiment,
}

impl Stage {
    fn initializing(&mut self) -> Result<&mut Initializing> {
        match self {
            Self::Initializing(initializing) => Ok(initializing),
            _ => Err(out_of_order()),
        }
    }

    #[inline]
    fn run(&mut self) -> Result<&mut StartedModel> {
        match self {
            Self::Started(run) => Ok(run),
            _ => Err(out_of_order()),
        }
    }
}

impl ModelExchangeArtifact {
    /// Wraps an FMU, without loading it yet.
    pub fn new(setup: FmuSetup) -> Self {
        Self {
            setup,
            stage: Stage::Unloaded,
        }
    }
}

impl Atomic for ModelExchangeArtifact {
    fn ports(&self) -> Ports {
        self.setup.ports()
    }

    fn init(&mut self, experiment: &Experiment) -> Result<()> {
        self.setup.check()?;
        let start = experiment.scale.seconds(experiment.start);
        let stop = Clock::announced_stop(experiment);
        let fmu = Initialization::new(&self.setup, Fmu::model_exchange, start, stop)?;
        self.stage = Stage::Initializing(Box::new(Initializing {
            fmu,
            experiment: *experiment,
        }));
        Ok(())
    }

    fn initial_output(&mut self, port: usize) -> Result<Option<Value>> {
        self.stage.initializing()?.fmu.output(&self.setup, port)
    }

    fn set_initial_input(&mut self, port: usize, value: Value) -> Result<()> {
        let initializing = self.stage.initializing()?;
        initializing.fmu.set_input(&self.setup, port, value)
    }

    fn start(&mut self) -> Result<()> {
        let initializing = match std::mem::replace(&mut self.stage, Stage::Unloaded) {
            Stage::Initializing(initializing) => *initializing,
            other => {
                self.stage = other;
                return Err(out_of_order());
            }
        };
        let fmu = initializing.fmu.finish(&self.setup)?;
        let run = StartedModel::start(&self.setup, &initializing.experiment, fmu)?;
        self.stage = Stage::Started(Box::new(run));
        Ok(())
    }

    fn next_internal_event_time(&self) -> Time {
        match &self.stage {
            Stage::Started(run) => run.next_event_time(),
            _ => Time::NEVER,
        }
    }

    fn process_external_event(&mut self, time: Time, port: usize, signal: Signal) -> Result<()> {
        self.stage.run()?.receive(time, port, signal)
    }

    fn process_internal_event(&mut self, time: Time, context: &mut Context) -> Result<()> {
        self.stage.run()?.advance(time, context)
    }

    fn output_events(&mut self, outputs: &mut Outputs) {
        if let Stage::Started(run) = &mut self.stage {
            outputs.append(run.ready_outputs());
        }
    }

    fn observe(&mut self, time: Time, row: &mut Vec<Value>, _context: &mut Context) -> Result<()> {
        self.stage.run()?.observe(time, &self.setup.recorded, row)
    }

    fn read(
        &mut self,
        time: Time,
        variables: &[usize],
        values: &mut Vec<Value>,
        _context: &mut Context,
    ) -> Result<()> {
        self.stage.run()?.read(time, variables, values)
    }

    fn save(&mut self) -> Result<Option<ModelState>> {
        self.stage.run()?.save(&self.setup)
    }

    fn restore(&mut self, state: &ModelState) -> Result<()> {
        self.stage.run()?.restore(&self.setup, state)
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
        let run = self.stage.run()?;
        run.probe(time, &self.setup, inputs, outputs, with_slopes)
    }

    fn finish(&mut self) -> Result<()> {
        self.stage.run()?.finish()
    }

    fn statistics(&self) -> Statistics {
        match &self.stage {
            Stage::Started(run) => run.statistics(),
            _ => Statistics::default(),
        }
    }
}
