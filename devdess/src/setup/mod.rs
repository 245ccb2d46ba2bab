//! The settings of a wrapped FMU.

mod co_simulation;

use std::collections::HashMap;

use fmi_bridge::{Dependencies, Fmu, Instance, InstanceOptions, Variability};

use crate::{Error, Port, Ports, Result, Solver, Threshold, Value};
pub use co_simulation::{Rollback, Slopes};

/// The relative tolerance where neither the user nor the FMU asks for one.
const DEFAULT_TOLERANCE: f64 = 1e-6;

/// How to run an FMU. Variables are indices into its description.
#[derive(Clone)]
#[non_exhaustive]
#[expect(
    clippy::struct_excessive_bools,
    reason = "these are independent settings"
)]
pub struct FmuSetup {
    /// The FMU. Its binary is loaded by [`Atomic::init`](crate::Atomic::init), and no sooner.
    pub fmu: Fmu,
    /// The name and the logger of the instance.
    pub instance: InstanceOptions,
    /// Parameters and other start values.
    pub start_values: Vec<(usize, Value)>,
    /// The variable behind each input port. A fixed parameter takes only its initial value from its port.
    pub inputs: Vec<usize>,
    /// For each input, whether its source interpolates, as a table does. Its slopes are then followed
    /// past a declared bound too. Inputs past the end of the list are taken to be extrapolated.
    #[doc(hidden)]
    pub inputs_are_interpolated: Vec<bool>,
    /// For each input, whether it has no link and gets only what [`Coordinator::set_input`] sends.
    /// Such a port has no effect on the results until it gets a signal. Inputs past the end of the list
    /// are linked.
    ///
    /// [`Coordinator::set_input`]: crate::Coordinator::set_input
    #[doc(hidden)]
    pub inputs_are_unlinked: Vec<bool>,
    /// The run is stepped from outside, so any variable may be read, and an earlier state restored.
    #[doc(hidden)]
    pub is_stepped: bool,
    /// The variable behind each output port.
    pub outputs: Vec<usize>,
    /// The variables that [`Atomic::observe`](crate::Atomic::observe) gives.
    pub recorded: Vec<usize>,
    /// The conditions to watch.
    pub thresholds: Vec<Threshold>,
    /// Send discrete outputs at every event or communication point, and not only when they change.
    pub sends_unchanged: bool,
    /// The relative tolerance. By default it is the FMU's own, else 1e-6.
    pub tolerance: Option<f64>,
    /// Model exchange: the solver.
    pub solver: Solver,
    /// Model exchange: the absolute quantum. Without `tolerance`, there is no relative one.
    pub quantum: Option<f64>,
    /// The longest step of a solver, or of step control, in seconds. By default it is a fiftieth of the run.
    pub max_step_size: Option<f64>,
    /// Model exchange: find the time of each state event. Otherwise it waits for the end of its step.
    pub locates_events: bool,
    /// The communication step, or that of a fixed-step solver, in seconds.
    pub fixed_step_size: Option<f64>,
    /// Co-simulation: when the state is saved.
    pub rollback: Rollback,
    /// Co-simulation: the slopes that it sends.
    pub slopes: Slopes,
    /// Co-simulation: for each output, whether all its receivers follow a slope. For outputs past the end of the
    /// list they do.
    pub receivers_take_slopes: Vec<bool>,
    /// Co-simulation: choose each step so that the outputs stray from what was sent by at most `tolerance`.
    pub controls_step: bool,
}

impl FmuSetup {
    /// An instance called `name`, with no ports and with the defaults.
    pub fn new(fmu: Fmu, name: &str) -> Self {
        Self {
            fmu,
            instance: InstanceOptions::new(name),
            start_values: Vec::new(),
            inputs: Vec::new(),
            inputs_are_interpolated: Vec::new(),
            inputs_are_unlinked: Vec::new(),
            is_stepped: false,
            outputs: Vec::new(),
            recorded: Vec::new(),
            thresholds: Vec::new(),
            sends_unchanged: false,
            tolerance: None,
            solver: Solver::Auto,
            quantum: None,
            max_step_size: None,
            locates_events: true,
            fixed_step_size: None,
            rollback: Rollback::Auto,
            slopes: Slopes::Auto,
            receivers_take_slopes: Vec::new(),
            controls_step: false,
        }
    }

    /// The step of a fixed-step solver in a run of `span` seconds, and the usual communication step: the
    /// one that is set, else the FMU's own, else the greatest power of ten that gives at least 500 steps.
    pub fn step_size(&self, span: f64) -> f64 {
        let suggested = self.fmu.description().default_experiment.step_size;
        if let Some(step) = self.fixed_step_size.or(suggested) {
            return step;
        }
        if span > 0.0 {
            // A quotient of decimals can be a little below the power of ten that it is meant to be.
            10f64.powi((span / 500.0 * (1.0 + 1e-9)).log10().floor() as i32)
        } else {
            1.0
        }
    }

    pub(crate) fn tolerance_in_use(&self) -> f64 {
        self.requested_tolerance().unwrap_or(DEFAULT_TOLERANCE)
    }

    pub(crate) fn ports(&self) -> Ports {
        let description = self.fmu.description();
        let variables = &description.variables;
        // A dependency on an input is one on all of its names.
        let mut port_of_base = HashMap::new();
        for (port, &input) in self.inputs.iter().enumerate() {
            if input < variables.len() {
                let (base, _) = description.base_of(input);
                port_of_base.insert(base, port);
            }
        }
        let port_of = |&known: &usize| {
            let (base, _) = description.base_of(known);
            port_of_base.get(&base).copied()
        };
        let ports_among = |dependencies: &Dependencies| match dependencies {
            Dependencies::All => None,
            Dependencies::Only(list) => Some(list.iter().filter_map(port_of).collect()),
        };
        let port = |&index: &usize| {
            let variable = variables.get(index)?;
            Some(Port {
                unit: variable.unit.clone(),
                is_continuous: variable.is_continuous(),
                feedthrough: ports_among(&variable.dependencies),
                initial_feedthrough: ports_among(&variable.initial_dependencies),
                ..Port::discrete(&variable.name, variable.value_type)
            })
        };
        // This cannot fail, so an index that is no variable ends its list here, and `check` reports it.
        Ports {
            inputs: self.inputs.iter().map_while(port).collect(),
            outputs: self.outputs.iter().map_while(port).collect(),
        }
    }

    /// Checks the settings, before anything is loaded.
    pub(crate) fn check(&self) -> Result<()> {
        let mut indices = [self.inputs.as_slice(), &self.outputs, &self.recorded].concat();
        indices.extend(self.start_values.iter().map(|(variable, _)| *variable));
        indices.extend(self.thresholds.iter().map(|threshold| threshold.variable));
        let count = self.fmu.description().variables.len();
        if let Some(index) = indices.iter().find(|&&index| index >= count) {
            return Err(Error::bad_input(format!(
                "it has no variable with the index {index}"
            )));
        }
        self.check_aliases()?;
        let numbers = [
            self.tolerance,
            self.quantum,
            self.max_step_size,
            self.fixed_step_size,
        ];
        let is_valid = |number: f64| number > 0.0 && number.is_finite();
        if !numbers.into_iter().flatten().all(is_valid) {
            return Err(Error::bad_input(
                "tolerances, quanta and step sizes must be positive",
            ));
        }
        Ok(())
    }

    /// Refuses two input ports for one variable under different names.
    fn check_aliases(&self) -> Result<()> {
        let description = self.fmu.description();
        let mut driven = HashMap::new();
        for &input in &self.inputs {
            let (base, _) = description.base_of(input);
            let other = *driven.entry(base).or_insert(input);
            if other != input {
                let first = &description.variables[other].name;
                let second = &description.variables[input].name;
                return Err(Error::bad_input(format!(
                    "`{first}` and `{second}` are one variable, so only one of them can have a source"
                )));
            }
        }
        Ok(())
    }

    pub(crate) fn requested_tolerance(&self) -> Option<f64> {
        self.tolerance
            .or(self.fmu.description().default_experiment.tolerance)
    }

    pub(crate) fn is_interpolated(&self, port: usize) -> bool {
        self.inputs_are_interpolated.get(port) == Some(&true)
    }

    pub(crate) fn is_linked(&self, port: usize) -> bool {
        self.inputs_are_unlinked.get(port) != Some(&true)
    }

    fn has_linked_inputs(&self) -> bool {
        (0..self.inputs.len()).any(|port| self.is_linked(port))
    }

    /// For each input port, whether its variable can be set during the run.
    pub(crate) fn inputs_that_vary(&self) -> Vec<bool> {
        let variables = &self.fmu.description().variables;
        self.inputs
            .iter()
            .map(|&input| variables[input].variability != Variability::Fixed)
            .collect()
    }

    /// The value that each input port has until a signal arrives.
    pub(crate) fn input_start_values(&self) -> impl Iterator<Item = Value> {
        let description = self.fmu.description();
        // Of several start values for one variable, under any names, the last counts.
        let mut given = HashMap::new();
        for (variable, value) in &self.start_values {
            let (base, value) = description.to_base(*variable, value.clone());
            given.extend(
                description.variables[base]
                    .elements
                    .clone()
                    .zip(value.elements().iter().cloned()),
            );
            given.insert(base, value);
        }
        self.inputs.iter().map(move |&input| {
            let (base, _) = description.base_of(input);
            let declared = &description.variables[base];
            let value = given.get(&base).or(declared.start.as_ref()).cloned();
            // Negating is its own inverse, so this gives the value under the port's name.
            let (_, value) =
                description.to_base(input, value.unwrap_or_else(|| declared.value_type.zero()));
            value
        })
    }
}

/// Reads one variable.
pub(crate) fn read_one<I>(instance: &mut Instance<I>, variable: usize) -> Result<Value> {
    let mut value = [Value::Real(0.0)];
    instance.get(&[variable], &mut value)?;
    let [value] = value;
    Ok(value)
}

pub(crate) fn out_of_order() -> Error {
    Error::new("the functions of the model were not called in the order that `Atomic` asks for")
}
