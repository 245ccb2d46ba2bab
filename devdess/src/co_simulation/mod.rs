//! The DEVS wrapper for co-simulation FMUs (Camus et al., section 7).

mod bounds;
mod component;
mod control;
mod exploration;
mod inputs;
mod outputs;
mod rows;
mod simulation;
mod stepper;
mod timeline;

pub use component::{DiscreteComponent, FmuAccess};
use fmi_bridge::{CoSimulation, Fmu};
use simulation::Simulation;

use crate::initialization::Initialization;
use crate::setup::out_of_order;
use crate::{
    Atomic, Condition, Context, Experiment, FmuSetup, Grid, Outputs, Ports, Result, Signal,
    Statistics, Time, Value,
};

/// When the state of a co-simulation FMU is saved, if it can be.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rollback {
    /// Only while there is a condition to watch, since saving is expensive.
    #[default]
    Auto,
    /// Before every step, so that a step which the FMU discards can be repeated in pieces.
    Always,
    /// Never, for an FMU that does not restore its state properly.
    Never,
}

impl std::str::FromStr for Rollback {
    type Err = String;

    fn from_str(name: &str) -> std::result::Result<Self, String> {
        match name {
            "auto" => Ok(Self::Auto),
            "always" => Ok(Self::Always),
            "never" => Ok(Self::Never),
            _ => Err(format!("expected auto, always or never, found `{name}`")),
        }
    }
}

/// What a co-simulation FMU sends as the slopes of its continuous outputs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Slopes {
    /// Its own derivatives. If it has none, estimates for the outputs whose receivers all take slopes.
    #[default]
    Auto,
    /// None, so each value holds until the next, as in most other hosts.
    None,
}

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
    inputs_that_vary: Vec<bool>,
    initializing: Option<Initializing>,
    simulation: Option<Box<Simulation>>,
}

struct Initializing {
    fmu: Initialization<CoSimulation>,
    experiment: Experiment,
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
            inputs_that_vary: Vec::new(),
            initializing: None,
            simulation: None,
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

    /// The stop time that the FMU is told of. One that cannot shorten its last step may finish that.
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

    #[inline]
    fn simulation(&mut self) -> Result<&mut Simulation> {
        self.simulation.as_deref_mut().ok_or_else(out_of_order)
    }
}

impl Atomic for CoSimulationArtifact {
    fn ports(&self) -> Ports {
        let (mut ports, own) = (
            self.setup.ports(),
            self.component_ports.clone().unwrap_or_default(),
        );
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
        self.initializing = Some(Initializing {
            fmu,
            experiment: *experiment,
        });
        self.inputs_that_vary = self.setup.inputs_that_vary();
        Ok(())
    }

    fn initial_output(&mut self, port: usize) -> Result<Option<Value>> {
        // The ports of the discrete component come after the FMU's, and have no initial values.
        if port >= self.setup.outputs.len() {
            return Ok(None);
        }
        let initializing = self.initializing.as_mut().ok_or_else(out_of_order)?;
        initializing.fmu.output(&self.setup, port)
    }

    fn set_initial_input(&mut self, port: usize, value: Value) -> Result<()> {
        if port >= self.setup.inputs.len() {
            return Ok(());
        }
        let initializing = self.initializing.as_mut().ok_or_else(out_of_order)?;
        initializing.fmu.set_input(&self.setup, port, value)
    }

    fn start(&mut self) -> Result<()> {
        let Initializing { fmu, experiment } = self.initializing.take().ok_or_else(out_of_order)?;
        let fmu = fmu.finish(&self.setup)?;
        let conditions = std::mem::take(&mut self.conditions);
        let simulation = Simulation::new(
            &self.setup,
            fmu,
            experiment,
            conditions,
            self.component.take(),
        )?;
        self.simulation.insert(Box::new(simulation)).start()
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
        self.simulation()?.receive(time, port, signal)
    }

    fn process_internal_event(&mut self, time: Time, context: &mut Context) -> Result<()> {
        self.simulation()?.advance(time, context)
    }

    fn output_events(&mut self, outputs: &mut Outputs) {
        if let Some(simulation) = &mut self.simulation {
            outputs.append(&mut simulation.ready);
        }
    }

    fn observe(&mut self, time: Time, row: &mut Vec<Value>, context: &mut Context) -> Result<()> {
        self.simulation()?.observe(time, row, context)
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
