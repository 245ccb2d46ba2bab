//! Watches the FMU's event indicators: all with one detector, or each with its own where that is cheaper.

use super::detector::{Probe, StateEventDetector};
use super::local_detectors::LocalDetectors;
use super::trajectory::Trajectory;
use crate::Result;

pub(super) struct Indicators {
    together: StateEventDetector,
    /// In use while the solver is selective.
    pub(super) local: Option<LocalDetectors>,
    can_be_local: bool,
    locates: bool,
    tolerance: f64,
}

#[inline]
fn probe(trajectory: &mut Trajectory) -> impl Probe {
    |time, values: &mut [f64]| {
        trajectory.visit(time)?;
        trajectory.system.get_indicators(values)
    }
}

impl Indicators {
    /// Unless it `locates` crossings, it sees them at the ends of steps. Call [`Self::reset`] first.
    pub(super) fn new(trajectory: &Trajectory, locates: bool, tolerance: f64, window: f64) -> Self {
        let zeros = vec![
            0.0;
            trajectory
                .system
                .instance
                .description()
                .event_indicator_count
        ];
        Self {
            can_be_local: locates && !zeros.is_empty() && trajectory.system.selection.is_some(),
            together: StateEventDetector::new(
                zeros,
                trajectory.settings.max_step,
                tolerance,
                window,
            ),
            local: None,
            locates,
            tolerance,
        }
    }

    #[inline]
    fn suits_the_solver(&self, trajectory: &mut Trajectory) -> bool {
        !self.can_be_local || self.local.is_some() == trajectory.integrator.selective().is_some()
    }

    /// Starts afresh after an event at `time`, or a change of solver.
    pub(super) fn reset(&mut self, trajectory: &mut Trajectory, time: f64) -> Result<()> {
        if !self.suits_the_solver(trajectory) && self.local.take().is_none() {
            self.local = LocalDetectors::new(
                &trajectory.system,
                trajectory.settings.max_step,
                self.tolerance,
            );
            self.can_be_local = self.local.is_some();
        }
        match &mut self.local {
            Some(local) => local.renew_all(trajectory, time, true),
            None => self.together.reset(time, &mut probe(trajectory)),
        }
    }

    /// Forgets what was read past `time`, where the solution has turned.
    pub(super) fn rewind(&mut self, trajectory: &mut Trajectory, time: f64) -> Result<()> {
        if !self.suits_the_solver(trajectory) {
            return self.reset(trajectory, time);
        }
        match &mut self.local {
            Some(local) => local.renew_all(trajectory, time, false),
            None => self.together.rewind(time, &mut probe(trajectory)),
        }
    }

    /// Call after each step of the solver, which was at `time`.
    #[inline]
    pub(super) fn follow_step(&mut self, trajectory: &mut Trajectory, time: f64) -> Result<()> {
        if !self.suits_the_solver(trajectory) {
            return self.reset(trajectory, time);
        }
        self.local
            .as_mut()
            .map_or(Ok(()), |local| local.follow_step(trajectory, time))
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

    /// Lists the indicators that have changed sides by `time`, each with whether it is now positive.
    pub(super) fn crossed(
        &mut self,
        trajectory: &mut Trajectory,
        time: f64,
        crossed: &mut Vec<(usize, bool)>,
    ) -> Result<()> {
        match &mut self.local {
            Some(local) => local.crossed(time, crossed),
            None => self
                .together
                .crossed(time, &mut probe(trajectory), crossed)?,
        }
        Ok(())
    }

    /// The greatest size of an indicator since its last event.
    pub(super) fn peak(&self, indicator: usize) -> f64 {
        self.local.as_ref().map_or_else(
            || self.together.peak(indicator),
            |local| local.detector(indicator).peak(0),
        )
    }

    /// The time and the value of its latest reading.
    pub(super) fn latest(&self, indicator: usize) -> (f64, f64) {
        match self
            .local
            .as_ref()
            .map(|local| local.detector(indicator).latest())
        {
            Some(reading) => (reading.time, reading.values[0]),
            None => (
                self.together.latest().time,
                self.together.latest().values[indicator],
            ),
        }
    }
}
