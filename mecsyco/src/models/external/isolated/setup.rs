//! The setup of an isolated FMU and its experiment, as plain data.

use std::path::{Path, PathBuf};

use devdess::{
    Atomic, Condition, Error, Experiment, FmuSetup, Result, Slopes, Threshold, Time, TimeScale,
    Value,
};
use serde::{Deserialize, Serialize};

use crate::RunOptions;
use crate::models::{FmuFactory, Isolation};

/// All that the other process needs to make the same model. Each field of [`FmuSetup`] must be here.
#[derive(Clone, Serialize, Deserialize)]
#[expect(clippy::struct_excessive_bools, reason = "it mirrors `FmuSetup`")]
pub(super) struct SetupDescription {
    pub(super) name: String,
    /// What messages call the FMU.
    fmu_name: String,
    structure: Vec<(usize, Value)>,
    is_co_simulation: bool,
    time_unit: f64,
    start_values: Vec<(usize, Value)>,
    inputs: Vec<usize>,
    inputs_are_interpolated: Vec<bool>,
    inputs_are_unlinked: Vec<bool>,
    is_stepped: bool,
    outputs: Vec<usize>,
    recorded: Vec<usize>,
    thresholds: Vec<ThresholdDescription>,
    sends_unchanged: bool,
    tolerance: Option<f64>,
    solver: String,
    quantum: Option<f64>,
    max_step_size: Option<f64>,
    locates_events: bool,
    fixed_step_size: Option<f64>,
    rollback: String,
    sends_slopes: bool,
    receivers_take_slopes: Vec<bool>,
    controls_step: bool,
    traces_calls: bool,
    debug_logging: bool,
    unpack_folder: Option<PathBuf>,
}

#[derive(Clone, Serialize, Deserialize)]
struct ThresholdDescription {
    text: String,
    variable: usize,
}

#[derive(Serialize, Deserialize)]
pub(super) struct ExperimentDescription {
    scale: TimeScale,
    start: Time,
    end: End,
}

#[derive(Serialize, Deserialize)]
enum End {
    StopTime(Time),
    Open { expected_span: Time },
}

impl SetupDescription {
    pub(super) fn of(
        name: &str,
        factory: &FmuFactory,
        isolation: &Isolation,
        options: &RunOptions,
    ) -> Self {
        let setup = factory.setup.clone();
        let mut thresholds = Vec::new();
        for threshold in &setup.thresholds {
            thresholds.push(ThresholdDescription {
                text: threshold.to_string(),
                variable: threshold.variables()[0],
            });
        }
        Self {
            name: name.to_owned(),
            fmu_name: setup.fmu.name().to_owned(),
            structure: isolation.structure.clone(),
            is_co_simulation: factory.is_co_simulation,
            time_unit: factory.time_unit,
            start_values: setup.start_values,
            inputs: setup.inputs,
            inputs_are_interpolated: setup.inputs_are_interpolated,
            inputs_are_unlinked: setup.inputs_are_unlinked,
            is_stepped: setup.is_stepped,
            outputs: setup.outputs,
            recorded: setup.recorded,
            thresholds,
            sends_unchanged: setup.sends_unchanged,
            tolerance: setup.tolerance,
            solver: setup.solver.to_string(),
            quantum: setup.quantum,
            max_step_size: setup.max_step_size,
            locates_events: setup.locates_events,
            fixed_step_size: setup.fixed_step_size,
            rollback: format!("{:?}", setup.rollback).to_lowercase(),
            sends_slopes: setup.slopes != Slopes::None,
            receivers_take_slopes: setup.receivers_take_slopes,
            controls_step: setup.controls_step,
            traces_calls: options.traces_calls,
            debug_logging: options.debug_logging,
            unpack_folder: options.unpack_folder.clone(),
        }
    }

    /// The model of the FMU at `path`, which logs to the logger of `options`.
    pub(super) fn build(self, path: &Path, options: RunOptions) -> Result<Box<dyn Atomic>> {
        let mut fmu = fmi_bridge::Fmu::open_as(&self.fmu_name, path)?;
        if !self.structure.is_empty() {
            fmu = fmu.with_structure(&self.structure)?;
        }
        let mut setup = FmuSetup::new(fmu, &self.name);
        setup.start_values = self.start_values;
        setup.inputs = self.inputs;
        setup.inputs_are_interpolated = self.inputs_are_interpolated;
        setup.inputs_are_unlinked = self.inputs_are_unlinked;
        setup.is_stepped = self.is_stepped;
        setup.outputs = self.outputs;
        setup.recorded = self.recorded;
        for ThresholdDescription { text, variable } in self.thresholds {
            let threshold = Threshold::parse(&text, |_| Ok(variable));
            setup.thresholds.push(threshold.map_err(Error::bad_input)?);
        }
        setup.sends_unchanged = self.sends_unchanged;
        setup.tolerance = self.tolerance;
        setup.solver = self.solver.parse().map_err(Error::bad_input)?;
        setup.quantum = self.quantum;
        setup.max_step_size = self.max_step_size;
        setup.locates_events = self.locates_events;
        setup.fixed_step_size = self.fixed_step_size;
        setup.rollback = self.rollback.parse().map_err(Error::bad_input)?;
        if !self.sends_slopes {
            setup.slopes = Slopes::None;
        }
        setup.receivers_take_slopes = self.receivers_take_slopes;
        setup.controls_step = self.controls_step;

        let mut options = options
            .trace_calls(self.traces_calls)
            .debug_logging(self.debug_logging);
        options.unpack_folder = self.unpack_folder;
        let factory = FmuFactory {
            setup,
            is_co_simulation: self.is_co_simulation,
            time_unit: self.time_unit,
            isolation: None,
        };
        Ok(factory.build(&self.name, &options))
    }
}

impl From<&Experiment> for ExperimentDescription {
    fn from(experiment: &Experiment) -> Self {
        let scale = experiment.scale;
        let end = if experiment.has_stop_time() {
            End::StopTime(experiment.stop)
        } else {
            let expected_span = scale.nearest(experiment.span());
            End::Open { expected_span }
        };
        let start = experiment.start;
        Self { scale, start, end }
    }
}

impl From<ExperimentDescription> for Experiment {
    fn from(description: ExperimentDescription) -> Self {
        let ExperimentDescription { scale, start, end } = description;
        match end {
            End::StopTime(stop) => Self::new(scale, start, stop),
            End::Open { expected_span } => Self::open_ended(scale, start, expected_span),
        }
    }
}
