//! A model that has started: how it is read from outside, saved and restored.

use serde::{Deserialize, Serialize};

use super::clock::Clock;
use super::discrete;
use super::event_loop::EventLoop;
use super::inputs::{DeclaredInputs, Inputs};
use super::probe;
use super::selection::Scope;
use super::solvers::Settings;
use super::system::{OdeSystem, SavedOdeSystem};
use super::trajectory::{Solution, Trajectory};
use crate::exporters::Restorable;
use crate::initialization::Initialized;
use crate::setup::read_one;
use crate::{
    Context, Error, Experiment, FmuSetup, ModelState, Outputs, Result, Sample, Signal, Statistics,
    Time, Value,
};

/// All that changes during the run is in the first two fields. The others follow from the setup.
pub(super) struct StartedModel {
    trajectory: Trajectory,
    event_loop: EventLoop,
    declared_inputs: DeclaredInputs,
    /// The states that the recorded variables are computed from.
    recorded: Scope,
}

/// What is saved beside the state of the FMU. The large parts are written through references, and
/// read back as values.
#[derive(Serialize, Deserialize)]
struct SavedRun<S, E> {
    sizes: Sizes,
    system: SavedOdeSystem,
    solution: S,
    event_loop: E,
}

/// The lengths of the lists that a saved state has indices into.
#[derive(PartialEq, Serialize, Deserialize)]
struct Sizes {
    variables: usize,
    states: usize,
    indicators: usize,
    inputs: usize,
    outputs: usize,
    conditions: usize,
}

impl Sizes {
    fn of(setup: &FmuSetup) -> Self {
        let description = setup.fmu.description();
        Self {
            variables: description.variables.len(),
            states: description.states.len(),
            indicators: description.event_indicator_count,
            inputs: setup.inputs.len(),
            outputs: setup.outputs.len(),
            conditions: setup.thresholds.len(),
        }
    }
}

impl StartedModel {
    /// Leaves initialization mode, and plans the first step.
    pub(super) fn start(
        setup: &FmuSetup,
        experiment: &Experiment,
        mut fmu: Initialized<fmi_bridge::ModelExchange>,
    ) -> Result<Self> {
        let settings = Settings::new(setup, experiment);
        fmu.instance.exit_initialization_mode()?;
        let mut system = OdeSystem::new(fmu.instance, Clock::new(experiment), &settings.scales);
        if discrete::iterate(&mut system, 0.0)?.ends_the_run {
            return Err(Error::new(
                "it ended the simulation during its initialization",
            ));
        }

        let declared_inputs = DeclaredInputs::new(setup, fmu.inputs);
        let mut inputs = Inputs::new(setup, &declared_inputs, &system.clock, &settings.scales);
        for port in 0..setup.inputs.len() {
            if setup.is_linked(port) {
                inputs.activate(port, &declared_inputs, &mut system);
            }
        }
        let limit = EventLoop::first_limit(&system.clock, &inputs);
        let mut trajectory = Trajectory::start(system, setup.solver, settings, 0.0..limit)?;
        Ok(Self {
            event_loop: EventLoop::start(setup, experiment, &mut trajectory, inputs)?,
            recorded: trajectory.system.scope(&setup.recorded),
            trajectory,
            declared_inputs,
        })
    }

    #[inline]
    pub(super) fn next_event_time(&self) -> Time {
        self.event_loop.next_event_time()
    }

    #[inline]
    pub(super) fn receive(&mut self, tick: Time, port: usize, signal: Signal) -> Result<()> {
        if !self.declared_inputs.takes_signals(port)? || self.event_loop.has_ended() {
            return Ok(());
        }
        let inputs = self.event_loop.inputs();
        if inputs.is_repeat(
            port,
            &signal,
            &self.declared_inputs,
            &self.trajectory.system,
        ) {
            return Ok(());
        }
        let place = self.activate(port);
        self.event_loop.receive(tick, place, signal);
        Ok(())
    }

    #[inline]
    fn activate(&mut self, port: usize) -> usize {
        let system = &mut self.trajectory.system;
        let inputs = self.event_loop.inputs();
        inputs.activate(port, &self.declared_inputs, system)
    }

    #[inline]
    pub(super) fn advance(&mut self, tick: Time, context: &mut Context) -> Result<()> {
        self.event_loop.advance(&mut self.trajectory, tick, context)
    }

    #[inline]
    pub(super) fn ready_outputs(&mut self) -> &mut Outputs {
        self.event_loop.ready_outputs()
    }

    /// Appends the values of the `recorded` variables at `tick`.
    pub(super) fn observe(
        &mut self,
        tick: Time,
        recorded: &[usize],
        row: &mut Vec<Value>,
    ) -> Result<()> {
        let values = extend(row, recorded.len());
        self.event_loop
            .read(&mut self.trajectory, tick, &self.recorded, recorded, values)
    }

    /// Appends the values of any `variables` at `tick`.
    pub(super) fn read(
        &mut self,
        tick: Time,
        variables: &[usize],
        values: &mut Vec<Value>,
    ) -> Result<()> {
        let system = &self.trajectory.system;
        let count = system.instance.description().variables.len();
        if let Some(index) = variables.iter().find(|&&index| index >= count) {
            return Err(Error::bad_input(format!(
                "it has no variable with the index {index}"
            )));
        }
        let scope = system.scope(variables);
        let values = extend(values, variables.len());
        self.event_loop
            .read(&mut self.trajectory, tick, &scope, variables, values)
    }

    pub(super) fn probe(
        &mut self,
        tick: Time,
        setup: &FmuSetup,
        inputs: &[Sample],
        outputs: &mut [Sample],
        with_slopes: bool,
    ) -> Result<()> {
        if self.event_loop.has_ended() {
            // Once the FMU has ended the run, its outputs stay what they were.
            let instance = &mut self.trajectory.system.instance;
            for output in outputs {
                let value = read_one(instance, setup.outputs[output.port])?;
                output.value = value.as_f64().unwrap_or(f64::NAN);
                output.slope = 0.0;
            }
            return Ok(());
        }
        // Only an active input is given its own value again after a trial.
        for input in inputs {
            self.activate(input.port);
        }
        let span = self
            .event_loop
            .span_of_probe(&self.trajectory, tick, with_slopes);
        probe::probe(&mut self.trajectory, setup, span, inputs, outputs)
    }

    pub(super) fn save(&mut self, setup: &FmuSetup) -> Result<Option<ModelState>> {
        let Trajectory { system, solution } = &mut self.trajectory;
        let restorable = Restorable::of(setup, system.instance.interface());
        if restorable == Restorable::Nowhere {
            return Ok(None);
        }
        let mut state = ModelState::new(&SavedRun {
            sizes: Sizes::of(setup),
            system: system.save(),
            solution: &*solution,
            event_loop: &self.event_loop,
        })?;
        state.fmu_states.push(system.save_fmu(restorable)?);
        Ok(Some(state))
    }

    pub(super) fn restore(&mut self, setup: &FmuSetup, state: &ModelState) -> Result<()> {
        let saved: SavedRun<Solution, EventLoop> = state.fields()?;
        let fmu_state = match &state.fmu_states[..] {
            [fmu_state] if saved.sizes == Sizes::of(setup) => fmu_state,
            _ => {
                return Err(Error::bad_input(
                    "the saved state is that of another model, or of one with other ports or conditions",
                ));
            }
        };
        let system = &mut self.trajectory.system;
        let old_inputs = self.event_loop.inputs().given_values(system);
        system.restore(saved.system, fmu_state)?;
        self.trajectory.solution = saved.solution;
        self.event_loop.restore(saved.event_loop);
        let new_inputs = self.event_loop.inputs().given_values(system);
        let changed = self.declared_inputs.changes(&old_inputs, &new_inputs);
        system.check_restored_inputs(changed, fmu_state)
    }

    pub(super) fn finish(&mut self) -> Result<()> {
        Ok(self.trajectory.system.instance.terminate()?)
    }

    pub(super) fn statistics(&self) -> Statistics {
        self.trajectory.statistics()
    }
}

/// Makes room for `count` more values, and returns that room.
#[inline]
fn extend(values: &mut Vec<Value>, count: usize) -> &mut [Value] {
    let start = values.len();
    values.resize(start + count, Value::Real(0.0));
    &mut values[start..]
}
