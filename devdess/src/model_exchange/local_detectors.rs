//! A detector for each event indicator of a selective FMU, so that a step or an event costs what it touches.
//!
//! Under QSS the course of a state is known until its next step, unless a neighbour steps first. Each
//! indicator is scanned as far as the courses of its states are known, and again when one changes.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;
use std::ops::{Deref, DerefMut};

use serde::{Deserialize, Serialize};

use super::detector::{Crossing, Precision, StateEventDetector};
use super::root::Probe;
use super::scales::Scales;
use super::system::OdeSystem;
use super::trajectory::Trajectory;
use crate::Result;

/// One number, without a vector's cost.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct One(f64);

impl Deref for One {
    type Target = [f64];

    #[inline]
    fn deref(&self) -> &[f64] {
        std::slice::from_ref(&self.0)
    }
}

impl DerefMut for One {
    #[inline]
    fn deref_mut(&mut self) -> &mut [f64] {
        std::slice::from_mut(&mut self.0)
    }
}

/// Lists of indices, stored end to end for the sake of the cache.
#[derive(Serialize, Deserialize)]
struct Lists {
    starts: Vec<u32>,
    items: Vec<usize>,
}

impl Lists {
    fn new(lists: Vec<Vec<usize>>) -> Self {
        let mut starts = vec![0];
        let mut items = Vec::new();
        for list in lists {
            items.extend(list);
            starts.push(items.len() as u32);
        }
        Self { starts, items }
    }

    #[inline]
    fn get(&self, list: usize) -> &[usize] {
        &self.items[self.starts[list] as usize..self.starts[list + 1] as usize]
    }
}

/// One indicator and its detector.
#[derive(Serialize, Deserialize)]
struct Watch {
    detector: StateEventDetector<One>,
    variable: usize,
    /// The FMU says which states its event touches.
    is_local: bool,
    /// The time of its entry in the queue, or infinity. Entries with another time are out of date.
    due: f64,
}

/// An entry in the queue of crossings. They sort by time, and then by indicator.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Due {
    time: f64,
    indicator: usize,
}

impl Eq for Due {}

impl PartialOrd for Due {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Due {
    fn cmp(&self, other: &Self) -> Ordering {
        let by_time = self.time.total_cmp(&other.time);
        by_time.then(self.indicator.cmp(&other.indicator))
    }
}

/// Why an indicator must be scanned again. The reason that says more sorts first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
enum Cause {
    /// It may have jumped.
    Event,
    /// One of its states has a new course.
    Step,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Stale {
    indicator: usize,
    cause: Cause,
}

/// What an event of a selective FMU touches.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Extent {
    /// The variables of the indicators that have crossed, and room for their values.
    pub(super) indicators: Vec<usize>,
    pub(super) values: Vec<f64>,
    pub(super) states: Vec<usize>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct LocalDetectors {
    watches: Vec<Watch>,
    /// For each indicator the states that it reads, and those that its event touches.
    reads: Lists,
    touches: Lists,
    /// For each state, the indicators that read it.
    read_by: Lists,
    /// The indicators that read no state. No step calls for a scan of them, so each plan does.
    of_time: Vec<usize>,
    crossings: BinaryHeap<Reverse<Due>>,
    /// The indicators that are to be scanned.
    stale: Vec<Stale>,
}

#[inline]
fn probe(trajectory: &mut Trajectory, states: &[usize], variable: usize) -> impl Probe {
    move |time, value: &mut [f64]| {
        let result = trajectory
            .visit_some(time, states)?
            .get_reals(&[variable], value);
        result.map_err(|error| trajectory.system.failure(error))
    }
}

/// The time up to which the courses of all `states` are known, if there are any.
#[inline]
fn known_until(trajectory: &mut Trajectory, states: &[usize]) -> Option<f64> {
    let qss = trajectory.selective()?;
    let times = states.iter().map(|&state| qss.next_time_of(state));
    times.reduce(f64::min)
}

impl LocalDetectors {
    /// `None` unless the FMU describes its indicators. Call [`Self::reset_all`] first.
    pub(super) fn new(system: &OdeSystem, precision: Precision) -> Option<Self> {
        let description = system.instance.description();
        let selection = system.selection()?;
        let indicators = &description.selective.as_ref()?.indicators;
        if indicators.is_empty() {
            return None;
        }
        let states_among =
            |variables| -> Vec<usize> { selection.states_among(description, variables).collect() };
        let mut watches = Vec::with_capacity(indicators.len());
        let mut reads = Vec::new();
        let mut touches = Vec::new();
        let mut read_by = vec![Vec::new(); description.states.len()];
        let mut of_time = Vec::new();
        for (index, indicator) in indicators.iter().enumerate() {
            watches.push(Watch {
                detector: StateEventDetector::new(One(0.0), precision.without_window()),
                variable: indicator.variable,
                is_local: indicator.changes.is_some(),
                due: f64::INFINITY,
            });
            let states = states_among(&indicator.dependencies);
            for &state in &states {
                read_by[state].push(index);
            }
            if states.is_empty() {
                of_time.push(index);
            }
            reads.push(states);
            touches.push(states_among(
                indicator.changes.as_deref().unwrap_or_default(),
            ));
        }
        Some(Self {
            watches,
            reads: Lists::new(reads),
            touches: Lists::new(touches),
            read_by: Lists::new(read_by),
            of_time,
            crossings: BinaryHeap::new(),
            stale: Vec::new(),
        })
    }

    pub(super) fn rescale(&mut self, scales: &Scales) {
        for watch in &mut self.watches {
            watch.detector.rescale(scales);
        }
    }

    pub(super) fn detector(&self, indicator: usize) -> &StateEventDetector<One> {
        &self.watches[indicator].detector
    }

    /// Scans all indicators afresh after an event at `time`.
    pub(super) fn reset_all(&mut self, trajectory: &mut Trajectory, time: f64) -> Result<()> {
        self.renew_all(trajectory, time, Cause::Event)
    }

    /// Scans all indicators again from `time`, where the solution has turned.
    pub(super) fn rewind_all(&mut self, trajectory: &mut Trajectory, time: f64) -> Result<()> {
        self.renew_all(trajectory, time, Cause::Step)
    }

    fn renew_all(&mut self, trajectory: &mut Trajectory, time: f64, cause: Cause) -> Result<()> {
        self.crossings.clear();
        for indicator in 0..self.watches.len() {
            self.renew(trajectory, time, Stale { indicator, cause })?;
        }
        Ok(())
    }

    /// Scans the indicators whose states have changed their course in the step at `time`.
    #[inline]
    pub(super) fn follow_step(&mut self, trajectory: &mut Trajectory, time: f64) -> Result<()> {
        if let Some(qss) = trajectory.selective() {
            self.mark_readers(qss.changed(), Cause::Step);
        }
        if self.stale.len() > 1 {
            self.stale.sort_unstable();
            self.stale.dedup_by_key(|stale| stale.indicator);
        }
        while let Some(stale) = self.stale.pop() {
            self.renew(trajectory, time, stale)?;
        }
        Ok(())
    }

    /// Like [`Self::follow_step`], after the events of `crossed`, which have touched these states.
    pub(super) fn follow_event(
        &mut self,
        trajectory: &mut Trajectory,
        time: f64,
        crossed: &[Crossing],
        states: &[usize],
    ) -> Result<()> {
        for crossing in crossed {
            self.stale.push(Stale {
                indicator: crossing.indicator,
                cause: Cause::Event,
            });
        }
        self.mark_readers(states, Cause::Event);
        self.follow_step(trajectory, time)
    }

    #[inline]
    fn mark_readers(&mut self, states: &[usize], cause: Cause) {
        for &state in states {
            for &indicator in self.read_by.get(state) {
                self.stale.push(Stale { indicator, cause });
            }
        }
    }

    /// Scans one indicator from `time`, and puts its crossing into the queue.
    #[inline]
    fn renew(&mut self, trajectory: &mut Trajectory, time: f64, stale: Stale) -> Result<()> {
        let Stale { indicator, cause } = stale;
        let watch = &mut self.watches[indicator];
        let states = self.reads.get(indicator);
        let until = known_until(trajectory, states).unwrap_or(time);
        let probe = &mut probe(trajectory, states, watch.variable);
        // Usually the last scan has ended just at this step, and there is nothing to take back.
        let has_read_ahead = watch.detector.latest().time != time || watch.due.is_finite();
        if cause == Cause::Event {
            watch.detector.reset(time, probe)?;
        } else if has_read_ahead {
            watch.detector.rewind(time, probe)?;
        }
        let crossing = watch.detector.scan(until, until, probe)?;
        watch.due = crossing.unwrap_or(f64::INFINITY);
        if let Some(time) = crossing {
            self.crossings.push(Reverse(Due { time, indicator }));
        }
        Ok(())
    }

    /// The first crossing up to `until`, which is no later than the next step.
    #[inline]
    pub(super) fn scan(&mut self, trajectory: &mut Trajectory, until: f64) -> Result<Option<f64>> {
        for &indicator in &self.of_time {
            let watch = &mut self.watches[indicator];
            if watch.due.is_finite() {
                continue;
            }
            let probe = &mut probe(trajectory, &[], watch.variable);
            if let Some(time) = watch.detector.scan(until, until, probe)? {
                watch.due = time;
                self.crossings.push(Reverse(Due { time, indicator }));
            }
        }
        Ok(self.first_up_to(until).map(|due| due.time))
    }

    /// The first crossing, if it is no later than `time`. Entries that are out of date are dropped
    /// as they come to the front, which is cheaper than to search for them.
    #[inline]
    fn first_up_to(&mut self, time: f64) -> Option<Due> {
        while let Some(&Reverse(due)) = self.crossings.peek() {
            if self.watches[due.indicator].due == due.time {
                return (due.time <= time).then_some(due);
            }
            self.crossings.pop();
        }
        None
    }

    /// Takes the crossings up to `time` from the queue, and lists them.
    pub(super) fn crossed(&mut self, time: f64, crossed: &mut Vec<Crossing>) {
        crossed.clear();
        while let Some(Due { indicator, .. }) = self.first_up_to(time) {
            let watch = &mut self.watches[indicator];
            watch.due = f64::INFINITY;
            // The latest reading is from before the crossing.
            let rises = watch.detector.latest().values[0] <= 0.0;
            crossed.push(Crossing { indicator, rises });
        }
    }

    /// Fills `extent` for the events of `crossed`. Returns false if the FMU does not say what one touches.
    pub(super) fn find_extent(&self, crossed: &[Crossing], extent: &mut Extent) -> bool {
        extent.indicators.clear();
        extent.states.clear();
        for &Crossing { indicator, .. } in crossed {
            let watch = &self.watches[indicator];
            if !watch.is_local {
                return false;
            }
            extent.indicators.push(watch.variable);
            extent.states.extend_from_slice(self.reads.get(indicator));
            extent.states.extend_from_slice(self.touches.get(indicator));
        }
        extent.states.sort_unstable();
        extent.states.dedup();
        true
    }
}
