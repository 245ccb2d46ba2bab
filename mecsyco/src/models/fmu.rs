//! An FMU with its solver, in this process or in one of its own.

use std::sync::Arc;

use devdess::{Atomic, CoSimulationArtifact, FmuSetup, ModelExchangeArtifact, Value};

use super::external::isolated_fmu;
use super::with_time_unit;
use crate::RunOptions;

/// All that is needed to make the DEVS model of an FMU.
#[derive(Clone)]
pub(crate) struct FmuFactory {
    pub(crate) setup: FmuSetup,
    pub(crate) is_co_simulation: bool,
    /// The seconds in one unit of its time.
    pub(crate) time_unit: f64,
    pub(crate) isolation: Option<Isolation>,
}

/// What another process needs to open the same FMU.
#[derive(Clone)]
pub(crate) struct Isolation {
    /// The values of its structural parameters.
    pub(crate) structure: Vec<(usize, Value)>,
}

impl FmuFactory {
    /// Prepares the FMU for a stepped run: the unlinked `inputs` become ports, so that they can be set.
    pub(crate) fn prepare_for_stepping(&mut self, inputs: &[usize]) {
        let setup = &mut self.setup;
        setup.is_stepped = true;
        setup.inputs_are_unlinked = vec![false; setup.inputs.len()];
        setup.inputs.extend_from_slice(inputs);
        setup.inputs_are_unlinked.resize(setup.inputs.len(), true);
    }

    /// The model called `name`. Its binary is loaded when it is initialized.
    pub(crate) fn build(mut self, name: &str, options: &RunOptions) -> Box<dyn Atomic> {
        if let Some(isolation) = self.isolation.take() {
            return isolated_fmu(name, self, &isolation, options);
        }
        self.set_instance_options(name, options);
        self.into_local()
    }

    fn set_instance_options(&mut self, name: &str, options: &RunOptions) {
        let mut instance = self
            .setup
            .instance
            .clone()
            .trace_calls(options.traces_calls)
            .debug_logging(options.debug_logging);
        if let Some(logger) = &options.logger {
            let logger = Arc::clone(logger);
            let name = name.to_owned();
            instance = instance.logger(move |message| logger(&name, message));
        }
        if let Some(folder) = &options.unpack_folder {
            instance = instance.unpack_folder(folder);
        }
        self.setup.instance = instance;
    }

    /// The model in this process, which can be asked for its ports without being loaded.
    pub(crate) fn into_local(self) -> Box<dyn Atomic> {
        let model: Box<dyn Atomic> = if self.is_co_simulation {
            Box::new(CoSimulationArtifact::new(self.setup))
        } else {
            Box::new(ModelExchangeArtifact::new(self.setup))
        };
        with_time_unit(model, self.time_unit)
    }
}
