//! Watches the FMU's event indicators: all with one detector, or each with its own where that is cheaper.

use serde::{Deserialize, Serialize};

use super::detector::{Crossing, Precision, StateEventDetector};
use super::local_detectors::LocalDetectors;
use super::root::{Probe, Reading};
use super::scales::Scales;
use super::trajectory::Trajectory;
use crate::Result;

#[derive(Serialize, Deserialize)]
pub(super) struct Indicators {
    together: StateEventDetector,
    /// These take the place of `together` while the solver is selective.
    pub(super) local: Option<LocalDetectors>,
    can_be_local: bool,
    /// Crossings are located. Otherwise they are seen at the ends of steps.
    locates: bool,
    precision: Precision,
}

#[inline]
fn probe(trajectory: &mut Trajectory) -> impl Probe {
    |time, values: &mut [f64]| {
        trajectory.visit(time)?;
        trajectory.system.get_indicators(values)
    }
}

impl Indicators {
    /// Call [`Self::reset`] first.
    pub(super) fn new(trajectory: &Trajectory, locates: bool, precision: Precision) -> Self {
        let system = &trajectory.system;
        let count = system.instance.description().event_indicator_count;
        Self {
            can_be_local: locates && count > 0 && system.is_selective,
            together: StateEventDetector::new(vec![0.0; count], precision),
            local: None,
            locates,
            precision,
        }
    }

    pub(super) fn rescale(&mut self, scales: &Scales) {
        self.precision.rescale(scales);
        self.together.rescale(scales);
        if let Some(local) = &mut self.local {
            local.rescale(scales);
        }
    }

    /// Whether the detectors in use are those for the solver in use, which `auto` may have changed.
    #[inline]
    fn suits_the_solver(&self, trajectory: &mut Trajectory) -> bool {
        !self.can_be_local || self.local.is_some() == trajectory.selective().is_some()
    }

    /// Starts afresh after an event at `time`, or a change of solver.
    pub(super) fn reset(&mut self, trajectory: &mut Trajectory, time: f64) -> Result<()> {
        if !self.suits_the_solver(trajectory) {
            if self.local.is_some() {
                self.local = None;
            } else {
                self.local = LocalDetectors::new(&trajectory.system, self.precision);
                self.can_be_local = self.local.is_some();
            }
        }
        match &mut self.local {
            Some(local) => local.reset_all(trajectory, time),
            None => self.together.reset(time, &mut probe(trajectory)),
        }
    }

    /// Forgets what was read past `time`, where the solution has turned.
    pub(super) fn rewind(&mut self, trajectory: &mut Trajectory, time: f64) -> Result<()> {
        if !self.suits_the_solver(trajectory) {
            return self.reset(trajectory, time);
        }
        match &mut self.local {
            Some(local) => local.rewind_all(trajectory, time),
            None => self.together.rewind(time, &mut probe(trajectory)),
        }
    }

    /// Call after each step of the solver, which was at `time`.
    #[inline]
    pub(super) fn follow_step(&mut self, trajectory: &mut Trajectory, time: f64) -> Result<()> {
        if !self.suits_the_solver(trajectory) {
            return self.reset(trajectory, time);
        }
        match &mut self.local {
            Some(local) => local.follow_step(trajectory, time),
            None => Ok(()),
        }
    }

    /// The first crossing up to `until`. The solution may be read a little further, up to `limit`.
    #[inline]
    pub(super) fn scan(
        &mut self,
        trajectory: &mut Trajectory,
        until: f64,
        limit: f64,
    ) -> Result<Option<f64>> {
        match &mut self.local {
            Some(local) => local.scan(trajectory, until),
            None if self.locates => self.together.scan(until, limit, &mut probe(trajectory)),
            None => self.together.glance(until, &mut probe(trajectory)),
        }
    }

    /// Lists the indicators that have changed sides by `time`.
    pub(super) fn crossed(
        &mut self,
        trajectory: &mut Trajectory,
        time: f64,
        crossed: &mut Vec<Crossing>,
    ) -> Result<()> {
        match &mut self.local {
            Some(local) => {
                local.crossed(time, crossed);
                Ok(())
            }
            None => self.together.crossed(time, &mut probe(trajectory), crossed),
        }
    }

    /// The greatest size of an indicator since its last event.
    pub(super) fn peak(&self, indicator: usize) -> f64 {
        match &self.local {
            Some(local) => local.detector(indicator).peak(0),
            None => self.together.peak(indicator),
        }
    }

    /// The latest reading of one indicator.
    pub(super) fn latest(&self, indicator: usize) -> Reading<f64> {
        match &self.local {
            Some(local) => local.detector(indicator).latest().of(0),
            None => self.together.latest().of(indicator),
        }
    }
}
