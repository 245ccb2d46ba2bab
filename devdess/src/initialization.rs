//! Takes an FMU from its instantiation to the end of initialization mode, for both wrappers.
//!
//! Some FMUs solve their initial equations once, and ignore inputs that come later: all those of
//! FMI 1, and JModelica's as they enter initialization mode. So that mode is entered as late as
//! possible, when the first output is asked for, and the inputs that are known by then go before it.

use fmi_bridge::{
    Causality, ErrorKind, FmiVersion, Fmu, Initial, Instance, InstanceOptions, ModelDescription,
    Variability,
};

use crate::setup::read_one;
use crate::{FmuSetup, Result, Value};

/// The exporters whose FMI 2 FMUs solve their initial equations on entering initialization mode.
/// The last two are built on JModelica's compiler.
const TOOLS_THAT_SOLVE_ONCE: [&str; 3] = ["JModelica", "Optimica", "Modelon Impact"];

type Instantiate<I> = fn(&Fmu, InstanceOptions) -> fmi_bridge::Result<Instance<I>>;

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Instantiated,
    InInitializationMode,
    /// A value has come too late for the instance to notice, so a new one must take its place.
    OutOfDate,
}

pub(crate) struct Initialization<I> {
    instantiate: Instantiate<I>,
    instance: Instance<I>,
    stage: Stage,
    /// The start time that the FMU is told of.
    start: f64,
    /// The stop time that the FMU is told of, unless the run is open-ended.
    stop: Option<f64>,
    /// For each input port, the value that its link has brought.
    linked: Vec<Option<Value>>,
}

/// An instance that is ready to leave initialization mode.
pub(crate) struct Initialized<I> {
    pub(crate) instance: Instance<I>,
    /// The value that each input port has until a signal arrives.
    pub(crate) inputs: Vec<Value>,
}

impl<I> Initialization<I> {
    pub(crate) fn new(
        setup: &FmuSetup,
        instantiate: Instantiate<I>,
        start: f64,
        stop: Option<f64>,
    ) -> Result<Self> {
        Ok(Self {
            instantiate,
            instance: instantiate(&setup.fmu, setup.instance.clone())?,
            stage: Stage::Instantiated,
            start,
            stop,
            linked: vec![None; setup.inputs.len()],
        })
    }

    pub(crate) fn set_input(&mut self, setup: &FmuSetup, port: usize, value: Value) -> Result<()> {
        if self.stage == Stage::InInitializationMode && self.linked[port].as_ref() != Some(&value) {
            let description = setup.fmu.description();
            let variable = setup.inputs[port];
            // Simulink's FMUs ignore a parameter that is set in initialization mode.
            if solves_once(description)
                || description.variables[variable].variability == Variability::Fixed
            {
                self.stage = Stage::OutOfDate;
            } else {
                self.instance
                    .set(&[variable], std::slice::from_ref(&value))?;
            }
        }
        self.linked[port] = Some(value);
        Ok(())
    }

    /// In a cycle of models, one must be asked before it has all its inputs. If it cannot answer without
    /// them, this returns `None`, and a new instance is asked once they have come.
    pub(crate) fn output(&mut self, setup: &FmuSetup, port: usize) -> Result<Option<Value>> {
        let entered = self.enter(setup);
        match entered.and_then(|()| read_one(&mut self.instance, setup.outputs[port])) {
            Ok(value) => Ok(Some(value)),
            Err(error) if error.is_refusal() && self.lacks_an_input(setup) => {
                self.stage = Stage::OutOfDate;
                Ok(None)
            }
            Err(error) => Err(error),
        }
    }

    fn lacks_an_input(&self, setup: &FmuSetup) -> bool {
        let mut ports = 0..self.linked.len();
        ports.any(|port| setup.is_linked(port) && self.linked[port].is_none())
    }

    pub(crate) fn finish(mut self, setup: &FmuSetup) -> Result<Initialized<I>> {
        self.enter(setup)?;
        let values = self.linked.into_iter().zip(setup.input_start_values());
        let inputs = values
            .map(|(linked, start)| linked.unwrap_or(start))
            .collect();
        Ok(Initialized {
            instance: self.instance,
            inputs,
        })
    }

    /// Enters initialization mode, unless the instance is there and up to date.
    fn enter(&mut self, setup: &FmuSetup) -> Result<()> {
        match self.stage {
            Stage::InInitializationMode => return Ok(()),
            Stage::OutOfDate => self.replace_instance(setup)?,
            Stage::Instantiated => {}
        }
        let variables = &setup.fmu.description().variables;
        let mut given = setup.start_values.clone();
        for (&variable, value) in setup.inputs.iter().zip(&self.linked) {
            if let Some(value) = value {
                given.push((variable, value.clone()));
            }
        }
        let (inputs, mut others): (Vec<_>, Vec<_>) = given
            .into_iter()
            .partition(|(variable, _)| variables[*variable].causality == Causality::Input);

        // Parameters go before initialization mode, since Simulink's FMUs ignore them after.
        self.set_each(&others)?;
        if !self.offer_inputs(&inputs)? {
            // After an error the standard allows only a reset, which not every FMU has.
            if self.instance.reset().is_err() {
                self.replace_instance(setup)?;
            }
            self.set_each(&others)?;
        }
        let tolerance = setup.requested_tolerance();
        self.instance
            .enter_initialization_mode(self.start, self.stop, tolerance)?;
        self.stage = Stage::InInitializationMode;

        // And they go again after it, since those of 20-sim forget them on entering.
        others.retain(|(variable, _)| variables[*variable].initial == Some(Initial::Exact));
        self.set_each(&others)?;
        self.set_declared_inputs(setup.fmu.description(), &inputs)?;
        Ok(self.set_each(&inputs)?)
    }

    /// Sets inputs before initialization mode, and returns whether the FMU has taken them. FMI 3
    /// allows this. FMI 2 does not, though FMPy does it and nearly all FMUs accept it.
    fn offer_inputs(&mut self, inputs: &[(usize, Value)]) -> Result<bool> {
        for (input, value) in inputs {
            if let Err(error) = self.instance.set_input_early(*input, value) {
                return match error.kind() {
                    ErrorKind::Failed | ErrorKind::Discarded => Ok(false),
                    _ => Err(error.into()),
                };
            }
        }
        Ok(true)
    }

    /// Some FMUs do not apply the start values that they declare for their inputs.
    fn set_declared_inputs(
        &mut self,
        description: &ModelDescription,
        given: &[(usize, Value)],
    ) -> Result<()> {
        let mut is_given = vec![false; description.variables.len()];
        for (variable, _) in given {
            is_given[*variable] = true;
        }
        let mut variables = Vec::new();
        let mut values = Vec::new();
        for input in description.with_causality(Causality::Input) {
            if let Some(start) = &description.variables[input].start
                && !is_given[input]
            {
                variables.push(input);
                values.push(start.clone());
            }
        }
        Ok(self.instance.set(&variables, &values)?)
    }

    /// Sets the values one by one, since a later one may overrule an earlier one, such as an element its array.
    fn set_each(&mut self, values: &[(usize, Value)]) -> fmi_bridge::Result<()> {
        for (variable, value) in values {
            self.instance
                .set(&[*variable], std::slice::from_ref(value))?;
        }
        Ok(())
    }

    fn replace_instance(&mut self, setup: &FmuSetup) -> Result<()> {
        self.instance = (self.instantiate)(&setup.fmu, setup.instance.clone())?;
        Ok(())
    }
}

fn solves_once(description: &ModelDescription) -> bool {
    description.fmi_version == FmiVersion::V1
        || TOOLS_THAT_SOLVE_ONCE
            .iter()
            .any(|tool| description.generation_tool.contains(tool))
}
