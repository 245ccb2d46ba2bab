//! What one run of a system is to be, and the models that are made for it.

use std::sync::Arc;

use devdess::{Atomic, Coordinator, Experiment, Time};

use super::free_inputs::FreeInputs;
use crate::models::with_recorded_outputs;
use crate::plan::{ModelKind, PlannedModel, System};
use crate::{Result, RunOptions, State};

/// A system, and the span over which it is to run.
#[derive(Clone)]
pub(crate) struct RunSetup {
    pub(crate) system: Arc<System>,
    /// What the models are told. It has no stop time if the run may be continued.
    pub(crate) experiment: Experiment,
    /// The last tick that this run goes to.
    pub(crate) last_tick: Time,
    /// The state to go on from.
    pub(crate) resumed: Option<State>,
    /// A whole run ends by saving its state.
    pub(crate) saves_at_end: bool,
    pub(crate) options: RunOptions,
}

impl RunSetup {
    /// A plain run over the span of the system.
    pub(crate) fn new(system: Arc<System>, options: &RunOptions) -> Self {
        Self {
            experiment: system.experiment,
            last_tick: system.experiment.stop,
            system,
            resumed: None,
            saves_at_end: false,
            options: options.clone(),
        }
    }

    /// Whether a whole run begins from a saved state, or ends in one.
    pub(crate) fn keeps_state(&self) -> bool {
        self.resumed.is_some() || self.saves_at_end
    }

    pub(super) fn names(&self) -> Arc<[Arc<str>]> {
        let models = self.system.models.list.iter();
        models.map(|model| model.name.as_str().into()).collect()
    }

    /// Fresh models, not yet initialized. With `free_inputs` they are fit for a stepped run: those
    /// inputs are ports, and any output can be read.
    pub(super) fn models(&self, free_inputs: Option<&FreeInputs>) -> Result<Vec<Box<dyn Atomic>>> {
        let mut models = Vec::with_capacity(self.system.models.list.len());
        for (index, planned) in self.system.models.list.iter().enumerate() {
            let extra_inputs = free_inputs.map(|inputs| inputs.extra_ports_of(index));
            let model = self.model(planned, extra_inputs);
            models.push(model.map_err(|error| error.in_model(&planned.name))?);
        }
        Ok(models)
    }

    fn model(
        &self,
        planned: &PlannedModel,
        extra_inputs: Option<&[usize]>,
    ) -> Result<Box<dyn Atomic>> {
        let (model, recorded) = match &planned.kind {
            ModelKind::Fmu(fmu) => {
                let mut factory = fmu.factory(planned.time_unit);
                if let Some(inputs) = extra_inputs {
                    factory.prepare_for_stepping(inputs);
                }
                // An FMU's wrapper records by itself.
                return Ok(factory.build(&planned.name, &self.options));
            }
            ModelKind::Table(table) => (table.build(&self.experiment), &table.recorded),
            ModelKind::Atomic(atomic) => {
                let model = atomic.build(planned.time_unit, &self.options)?;
                (model, &atomic.recorded)
            }
            ModelKind::Unbuilt => unreachable!("a plan has built every model"),
        };
        if recorded.is_empty() && extra_inputs.is_none() {
            return Ok(model);
        }
        Ok(with_recorded_outputs(model, recorded.clone()))
    }

    /// Refuses a model that serves one run only, and has done so.
    pub(super) fn check_models_can_be_made(&self) -> Result<()> {
        for planned in &self.system.models.list {
            if let ModelKind::Atomic(atomic) = &planned.kind {
                let interface = atomic.factory.interface();
                interface.map_err(|error| error.in_model(&planned.name))?;
            }
        }
        Ok(())
    }

    /// Couples `models`, which are those of the system in their order.
    pub(super) fn couple(&self, models: Vec<Box<dyn Atomic>>) -> Result<Coordinator> {
        let names = self.system.models.list.iter();
        let named = names.map(|model| model.name.clone()).zip(models).collect();
        Ok(Coordinator::new(
            self.experiment,
            named,
            &self.system.couplings,
        )?)
    }

    /// One coordinator over fresh models, not yet initialized.
    pub(crate) fn coordinator(&self) -> Result<Coordinator> {
        self.couple(self.models(None)?)
    }
}
