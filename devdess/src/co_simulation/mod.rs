//! The DEVS wrapper for co-simulation FMUs (Camus et al., section 7).

mod bounds;
mod co_simulator;
mod component;
mod control;
mod inputs;
mod outputs;
mod rows;
mod stepper;
mod timeline;
mod watch;

use co_simulator::CoSimulator;
pub use component::{DiscreteComponent, FmuAccess};
use fmi_bridge::{CoSimulation, Fmu};

use crate::initialization::Initialization;
use crate::setup::out_of_order;
use crate::{
    Atomic, Condition, Context, Experiment, FmuSetup, Grid, ModelState, Outputs, Ports, Result,
    Signal, Statistics, Time, Value,
};

/// A co-simulation FMU as a DEVS model.
///
/// It sends its outputs at its communication points. An input between two of them ends the step at
/// its own time, if the FMU can vary its step. A condition is located to one tick by rollback and
/// bisection, which leaves no trace in the results; without rollback it is seen at the end of its step.
///
/// FMI forbids reading an FMU between setting an input and stepping, so an output that depends
/// directly on an input shows a change one step late.
///
/// An FMI 3 FMU with an event mode also sends at each of its events, and takes a jump of an input as an
/// event. It answers that one tick later, or at once if it has clocks.
pub struct CoSimulationArtifact {
    setup: FmuSetup,
    conditions: Vec<Box<dyn Condition>>,
    component: Option<Box<dyn DiscreteComponent>>,
    component_ports: Option<Ports>,
    stage: Stage,
}

enum Stage {
    /// Before [`Atomic::init`], and after a start that has failed.
    Unloaded,
    /// Between [`Atomic::init`] and [`Atomic::start`], while the initial values are exchanged.
    Initializing(Box<Initializing>),
    Running(Box<CoSimulator>),
}

struct Initializing {
    fmu: Initialization<CoSimulation>,
    experiment: Experiment,
}

impl Stage {
    fn initialization(&mut self) -> Result<&mut Initialization<CoSimulation>> {
        match self {
            Self::Initializing(initializing) => Ok(&mut initializing.fmu),
            _ => Err(out_of_order()),
        }
    }

    #[inline]
    fn simulator(&mut self) -> Result<&mut CoSimulator> {
        match self {
            Self::Running(simulator) => Ok(simulator),
            _ => Err(out_of_order()),
        }
    }
}

impl CoSimulationArtifact {
    /// Wraps an FMU, without loading it yet.
    pub fn new(setup: FmuSetup) -> Self {
        let thresholds = setup
            .thresholds
            .iter()
            .map(|threshold| Box::new(threshold.clone()) as Box<dyn Condition>);
        Self {
            conditions: thresholds.collect(),
            setup,
            component: None,
            component_ports: None,
            stage: Stage::Unloaded,
        }
    }

    /// Adds a condition to watch.
    pub fn condition(mut self, condition: impl Condition + 'static) -> Self {
        self.conditions.push(Box::new(condition));
        self
    }

    /// Gives the FMU a discrete behaviour.
    pub fn discrete_component(mut self, component: impl DiscreteComponent + 'static) -> Self {
        self.component_ports = Some(component.ports());
        self.component = Some(Box::new(component));
        self
    }

    /// The stop time that the FMU is told of. An FMU that cannot shorten its last step is told of
    /// one just past the end of that step.
    fn announced_stop(&self, experiment: &Experiment) -> Time {
        let interface = self.setup.fmu.description().co_simulation.as_ref();
        if interface.is_none_or(|interface| interface.can_vary_step_size) {
            return experiment.stop;
        }
        let grid = Grid::new(
            experiment.scale,
            experiment.start,
            self.setup.communication_step(experiment.span()),
        );
        grid.point(grid.index_from(experiment.stop)) + Time::TICK
    }
}

impl Atomic for CoSimulationArtifact {
    fn ports(&self) -> Ports {
        let mut ports = self.setup.ports();
        let own = self.component_ports.clone().unwrap_or_default();
        ports.inputs.extend(own.inputs);
        ports
            .outputs
            .extend(own.outputs.into_iter().map(|port| port.feedthrough([])));
        ports
    }

    fn least_delay(&self) -> f64 {
        if self.component_ports.is_some() || self.setup.ticks_with_its_inputs() {
            0.0
        } else if self.setup.has_event_mode()
            || (self.setup.has_step_control() && self.setup.can_roll_back())
        {
            // An input can bring an event or the end of a step forward, though not to its own instant.
            f64::MIN_POSITIVE
        } else {
            f64::INFINITY
        }
    }

    fn init(&mut self, experiment: &Experiment) -> Result<()> {
        self.setup.check()?;
        let scale = experiment.scale;
        let start = scale.seconds(experiment.start);
        let stop = experiment
            .has_stop_time()
            .then(|| scale.seconds(self.announced_stop(experiment)));
        let fmu = Initialization::new(&self.setup, Fmu::co_simulation, start, stop)?;
        self.stage = Stage::Initializing(Box::new(Initializing {
            fmu,
            experiment: *experiment,
        }));
        Ok(())
    }

    fn initial_output(&mut self, port: usize) -> Result<Option<Value>> {
        // The ports of the discrete component come after the FMU's, and have no initial values.
        if port >= self.setup.outputs.len() {
            return Ok(None);
        }
        self.stage.initialization()?.output(&self.setup, port)
    }

    fn set_initial_input(&mut self, port: usize, value: Value) -> Result<()> {
        if port >= self.setup.inputs.len() {
            return Ok(());
        }
        self.stage
            .initialization()?
            .set_input(&self.setup, port, value)
    }

    fn start(&mut self) -> Result<()> {
        let initializing = match std::mem::replace(&mut self.stage, Stage::Unloaded) {
            Stage::Initializing(initializing) => initializing,
            other => {
                self.stage = other;
                return Err(out_of_order());
            }
        };
        let simulator = CoSimulator::new(
            &self.setup,
            initializing.fmu.finish(&self.setup)?,
            initializing.experiment,
            std::mem::take(&mut self.conditions),
            self.component.take(),
        );
        self.stage = Stage::Running(Box::new(simulator));
        self.stage.simulator()?.start()
    }

    fn next_internal_event_time(&self) -> Time {
        match &self.stage {
            Stage::Running(simulator) => simulator.next_event_time(),
            _ => Time::NEVER,
        }
    }

    fn process_external_event(&mut self, time: Time, port: usize, signal: Signal) -> Result<()> {
        self.stage.simulator()?.receive(time, port, signal)
    }

    fn process_internal_event(&mut self, time: Time, context: &mut Context) -> Result<()> {
        self.stage.simulator()?.advance(time, context)
    }

    fn output_events(&mut self, outputs: &mut Outputs) {
        if let Stage::Running(simulator) = &mut self.stage {
            outputs.append(&mut simulator.ready);
        }
    }

    fn observe(&mut self, time: Time, row: &mut Vec<Value>, context: &mut Context) -> Result<()> {
        self.stage.simulator()?.observe(time, row, context)
    }

    fn read(
        &mut self,
        time: Time,
        variables: &[usize],
        values: &mut Vec<Value>,
        _context: &mut Context,
    ) -> Result<()> {
        self.stage.simulator()?.read(time, variables, values)
    }

    fn save(&mut self) -> Result<Option<ModelState>> {
        self.stage.simulator()?.save()
    }

    fn restore(&mut self, state: &ModelState) -> Result<()> {
        self.stage.simulator()?.restore(state)
    }

    fn finish(&mut self) -> Result<()> {
        self.stage.simulator()?.finish()
    }

    fn statistics(&self) -> Statistics {
        match &self.stage {
            Stage::Running(simulator) => simulator.statistics(),
            _ => Statistics::default(),
        }
    }
}
