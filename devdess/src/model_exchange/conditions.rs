//! Watches the user's conditions, with a detector of their own, so that they leave no trace in the solution.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::detector::{Crossing, Precision, StateEventDetector};
use super::root::Probe;
use super::scales::Scales;
use super::selection::Scope;
use super::trajectory::Trajectory;
use crate::{Context, EventKind, Result, Threshold, Value};

#[derive(Serialize, Deserialize)]
pub(super) struct Conditions {
    #[serde(skip)]
    reader: Reader,
    detector: StateEventDetector,
    crossed: Vec<Crossing>,
}

/// Turns the conditions into event indicators. It follows from the setup, and is not saved.
#[derive(Default)]
struct Reader {
    thresholds: Vec<Threshold>,
    /// The text of each in the events file.
    labels: Vec<Arc<str>>,
    variables: Vec<usize>,
    scope: Scope,
    values: Vec<Value>,
}

impl Reader {
    fn new(thresholds: &[Threshold], trajectory: &Trajectory) -> Self {
        let mut variables = Vec::new();
        let mut labels = Vec::new();
        for threshold in thresholds {
            variables.push(threshold.variable);
            labels.push(threshold.to_string().into());
        }
        Self {
            thresholds: thresholds.to_vec(),
            labels,
            scope: trajectory.system.scope(&variables),
            variables,
            values: vec![Value::Real(0.0); thresholds.len()],
        }
    }

    fn probe(&mut self, trajectory: &mut Trajectory) -> impl Probe {
        |time, indicators: &mut [f64]| {
            let instance = trajectory.visit_for(time, &self.scope)?;
            instance.get(&self.variables, &mut self.values)?;
            for (index, indicator) in indicators.iter_mut().enumerate() {
                *indicator = self.thresholds[index].indicator(&self.values[index]);
            }
            Ok(())
        }
    }
}

impl Conditions {
    /// A condition that holds from the start has not turned true.
    pub(super) fn start(
        thresholds: &[Threshold],
        precision: Precision,
        trajectory: &mut Trajectory,
        time: f64,
    ) -> Result<Self> {
        let mut reader = Reader::new(thresholds, trajectory);
        let zeros = vec![0.0; thresholds.len()];
        let mut detector = StateEventDetector::new(zeros, precision.without_window());
        detector.reset(time, &mut reader.probe(trajectory))?;
        Ok(Self {
            reader,
            detector,
            crossed: Vec::new(),
        })
    }

    /// Completes conditions that have been read from a saved state.
    pub(super) fn take_thresholds_of(&mut self, other: &mut Self) {
        self.reader = std::mem::take(&mut other.reader);
    }

    pub(super) fn rescale(&mut self, scales: &Scales) {
        self.detector.rescale(scales);
    }

    /// The first time up to `until` at which a condition turns true or false.
    #[inline]
    pub(super) fn scan(&mut self, trajectory: &mut Trajectory, until: f64) -> Result<Option<f64>> {
        self.detector
            .scan(until, until, &mut self.reader.probe(trajectory))
    }

    /// Forgets what was read past `time`, where the solution has turned.
    pub(super) fn rewind(&mut self, trajectory: &mut Trajectory, time: f64) -> Result<()> {
        self.detector
            .rewind(time, &mut self.reader.probe(trajectory))
    }

    /// Logs the conditions that have turned true at `time`, and watches on from there.
    pub(super) fn settle(
        &mut self,
        trajectory: &mut Trajectory,
        time: f64,
        context: &mut Context,
    ) -> Result<()> {
        self.detector
            .crossed(time, &mut self.reader.probe(trajectory), &mut self.crossed)?;
        for &Crossing { indicator, rises } in &self.crossed {
            // The indicator of `<` or `>` is positive where that holds. That of `<=` or `>=` is
            // positive where it does not, since zero counts as not positive.
            if rises == self.reader.thresholds[indicator].is_strict {
                context.log_event(EventKind::When, Arc::clone(&self.reader.labels[indicator]));
            }
        }
        self.detector
            .reset(time, &mut self.reader.probe(trajectory))
    }
}
