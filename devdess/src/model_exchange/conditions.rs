//! Watches the user's conditions, with a detector of their own, so that they leave no trace in the solution.

use std::sync::Arc;

use super::detector::{Probe, StateEventDetector};
use super::selection::Scope;
use super::trajectory::Trajectory;
use crate::{Context, EventKind, Result, Threshold, Value};

pub(super) struct Conditions {
    reader: Reader,
    labels: Vec<Arc<str>>,
    detector: StateEventDetector,
    crossed: Vec<(usize, bool)>,
}

struct Reader {
    thresholds: Vec<Threshold>,
    variables: Vec<usize>,
    scope: Scope,
    values: Vec<Value>,
}

impl Reader {
    fn probe(&mut self, trajectory: &mut Trajectory) -> impl Probe {
        |time, indicators: &mut [f64]| {
            trajectory
                .visit_for(time, &self.scope)?
                .get(&self.variables, &mut self.values)?;
            for ((indicator, threshold), value) in indicators
                .iter_mut()
                .zip(&self.thresholds)
                .zip(&self.values)
            {
                *indicator = threshold.indicator(value);
            }
            Ok(())
        }
    }
}

impl Conditions {
    /// A condition that holds from the start has not turned true.
    pub(super) fn start(
        thresholds: &[Threshold],
        mut detector: StateEventDetector,
        trajectory: &mut Trajectory,
        time: f64,
    ) -> Result<Self> {
        let variables: Vec<_> = thresholds
            .iter()
            .map(|threshold| threshold.variable)
            .collect();
        let mut reader = Reader {
            thresholds: thresholds.to_vec(),
            scope: trajectory.system.scope(&variables),
            variables,
            values: vec![Value::Real(0.0); thresholds.len()],
        };
        detector.reset(time, &mut reader.probe(trajectory))?;
        let labels = thresholds
            .iter()
            .map(|threshold| threshold.to_string().into())
            .collect();
        Ok(Self {
            reader,
            labels,
            detector,
            crossed: Vec::new(),
        })
    }

    /// The first time up to `until` at which a condition turns true or false.
    #[inline]
    pub(super) fn scan(&mut self, trajectory: &mut Trajectory, until: f64) -> Result<Option<f64>> {
        self.detector
            .scan(until, until, &mut self.reader.probe(trajectory))
    }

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
        for &(index, is_positive) in &self.crossed {
            if is_positive == self.reader.thresholds[index].is_strict {
                context.log_event(EventKind::When, Arc::clone(&self.labels[index]));
            }
        }
        self.detector
            .reset(time, &mut self.reader.probe(trajectory))
    }
}
