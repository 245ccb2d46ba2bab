//! The settings of a wrapped FMU.

use std::collections::HashMap;

use fmi_bridge::{Dependencies, Fmu, Instance, InstanceOptions, Variability};

use crate::{Error, Port, Ports, Result, Rollback, Slopes, Solver, Threshold, Value};

/// How to run an FMU. Variables are indices into its description.
#[derive(Clone)]
#[non_exhaustive]
pub struct FmuSetup {
    /// The FMU. Its binary is loaded by [`Atomic::init`](crate::Atomic::init), and no sooner.
    pub fmu: Fmu,
    /// The name and the logger of the instance.
    pub instance: InstanceOptions,
    /// Parameters and other start values.
    pub start_values: Vec<(usize, Value)>,
    /// The variable behind each input port. A fixed parameter takes only its initial value from its port.
    pub inputs: Vec<usize>,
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
    /// Co-simulation: for each output, whether all its receivers follow a slope. One that is left out does.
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

    /// The communication step, or that of a fixed-step solver, in a run of `span` seconds: the one
    /// that is set, else the FMU's own, else the greatest power of ten that gives at least 500 steps.
    pub fn step_size(&self, span: f64) -> f64 {
        let round = || {
            if span > 0.0 { 10f64.powi((span / 500.0 * (1.0 + 1e-9)).log10().floor() as i32) } else { 1.0 }
        };
        self.fixed_step_size.or(self.fmu.description().default_experiment.step_size).unwrap_or_else(round)
    }

    pub(crate) fn has_step_control(&self) -> bool {
        let can_vary_step = self
            .fmu
            .description()
            .co_simulation
            .as_ref()
            .is_some_and(|interface| interface.can_vary_step_size);
        self.controls_step && can_vary_step && !(self.inputs.is_empty() && self.outputs.is_empty())
    }

    pub(crate) fn can_roll_back(&self) -> bool {
        let interface = self.fmu.description().co_simulation.as_ref();
        self.rollback != Rollback::Never
            && interface.is_some_and(|interface| interface.can_save_state && interface.can_vary_step_size)
    }

    pub(crate) fn ports(&self) -> Ports {
        let variables = &self.fmu.description().variables;
        let input_ports: HashMap<_, _> =
            self.inputs.iter().enumerate().map(|(port, &input)| (input, port)).collect();
        let ports_among = |dependencies: &Dependencies| match dependencies {
            Dependencies::All => None,
            Dependencies::Only(list) => {
                Some(list.iter().filter_map(|known| input_ports.get(known).copied()).collect())
            }
        };
        let port = |&index: &usize| {
            let variable = variables.get(index)?;
            let mut port = Port::discrete(&variable.name, variable.value_type);
            (port.unit, port.is_continuous) = (variable.unit.clone(), variable.is_continuous());
            port.feedthrough = ports_among(&variable.dependencies);
            port.initial_feedthrough = ports_among(&variable.initial_dependencies);
            Some(port)
        };
        Ports {
            inputs: self.inputs.iter().map_while(port).collect(),
            outputs: self.outputs.iter().map_while(port).collect(),
        }
    }

    /// Checks the settings, before anything is loaded.
    pub(crate) fn check(&self) -> Result<()> {
        let lists = [&self.inputs, &self.outputs, &self.recorded].into_iter().flatten().copied();
        let mut all = lists
            .chain(self.start_values.iter().map(|start| start.0))
            .chain(self.thresholds.iter().map(|t| t.variable));
        if let Some(index) = all.find(|&index| index >= self.fmu.description().variables.len()) {
            return Err(Error::bad_input(format!("it has no variable with the index {index}")));
        }
        let numbers = [self.tolerance, self.quantum, self.max_step_size, self.fixed_step_size];
        if numbers.into_iter().flatten().any(|number| !(number > 0.0 && number.is_finite())) {
            return Err(Error::bad_input("tolerances, quanta and step sizes must be positive"));
        }
        Ok(())
    }

    pub(crate) fn requested_tolerance(&self) -> Option<f64> {
        self.tolerance.or(self.fmu.description().default_experiment.tolerance)
    }

    /// For each input port, whether its variable can be set during the run.
    pub(crate) fn inputs_that_vary(&self) -> Vec<bool> {
        let variables = &self.fmu.description().variables;
        self.inputs.iter().map(|&input| variables[input].variability != Variability::Fixed).collect()
    }

    /// The value that each input port has until a signal arrives.
    pub(crate) fn input_start_values(&self) -> impl Iterator<Item = Value> {
        let given: HashMap<_, _> =
            self.start_values.iter().map(|(variable, value)| (*variable, value)).collect();
        self.inputs.iter().map(move |input| {
            let variable = &self.fmu.description().variables[*input];
            let in_array =
                variable.element_of.and_then(|(array, place)| given.get(&array)?.elements().get(place));
            given
                .get(input)
                .copied()
                .or(in_array)
                .or(variable.start.as_ref())
                .cloned()
                .unwrap_or_else(|| variable.value_type.zero())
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
