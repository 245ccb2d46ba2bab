//! A detector for each event indicator of a selective FMU, so that a step or an event costs what it touches.
//!
//! Under QSS the course of a state is known until its next step, unless a neighbour steps first. Each
//! indicator is scanned as far as the courses of its states are known, and again when one changes.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::{Deref, DerefMut};

use super::detector::{Probe, StateEventDetector};
use super::system::System;
use super::trajectory::Trajectory;
use crate::Result;

/// One number, without a vector's cost.
#[derive(Clone)]
pub(super) struct One([f64; 1]);

impl Deref for One {
    type Target = [f64];

    #[inline]
    fn deref(&self) -> &[f64] {
        &self.0
    }
}

impl DerefMut for One {
    #[inline]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.0
    }
}

/// Lists of indices, stored end to end.
struct Lists {
    starts: Vec<u32>,
    items: Vec<usize>,
}

impl Lists {
    fn new<L: IntoIterator<Item = usize>>(lists: impl IntoIterator<Item = L>) -> Self {
        let (mut starts, mut items) = (vec![0], Vec::new());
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

struct Watch {
    detector: StateEventDetector<One>,
    variable: usize,
    /// The FMU says which states its event touches.
    is_local: bool,
    /// The time of its entry in the queue. Entries with another time are out of date.
    due: f64,
}

/// A time that sorts.
#[derive(Clone, Copy, PartialEq)]
struct Due(f64, usize);

impl Eq for Due {}

impl PartialOrd for Due {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Due {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        self.0.total_cmp(&other.0).then(self.1.cmp(&other.1))
    }
}

pub(super) struct LocalDetectors {
    watches: Vec<Watch>,
    /// For each indicator the states that it reads, and those that its event touches.
    reads: Lists,
    touches: Lists,
    /// For each state, the indicators that read it.
    read_by: Lists,
    /// The indicators that read no state, which nothing else would bring to be scanned.
    of_time: Vec<usize>,
    crossings: BinaryHeap<Reverse<Due>>,
    /// The indicators that are to be scanned, each with whether it has had an event.
    stale: Vec<(usize, bool)>,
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

impl LocalDetectors {
    /// If the FMU describes its indicators. Call [`Self::renew_all`] first.
    pub(super) fn new(system: &System, max_step: f64, tolerance: f64) -> Option<Self> {
        let (description, selection) = (system.instance.description(), system.selection.as_ref()?);
        let indicators =
            Some(&description.selective.as_ref()?.indicators).filter(|list| !list.is_empty())?;
        let states = |variables| selection.states_among(description, variables);
        let reads = Lists::new(
            indicators
                .iter()
                .map(|indicator| states(&indicator.dependencies)),
        );
        let mut read_by = vec![Vec::new(); description.states.len()];
        for index in 0..indicators.len() {
            reads
                .get(index)
                .iter()
                .for_each(|&state| read_by[state].push(index));
        }
        let detector = StateEventDetector::new(One([0.0]), max_step, tolerance, 0.0);
        let watch = |indicator: &fmi_bridge::Indicator| Watch {
            detector: detector.clone(),
            variable: indicator.variable,
            is_local: indicator.changes.is_some(),
            due: f64::INFINITY,
        };
        Some(Self {
            watches: indicators.iter().map(watch).collect(),
            touches: Lists::new(
                indicators
                    .iter()
                    .map(|indicator| states(indicator.changes.as_deref().unwrap_or_default())),
            ),
            read_by: Lists::new(read_by),
            of_time: (0..indicators.len())
                .filter(|&index| reads.get(index).is_empty())
                .collect(),
            reads,
            crossings: BinaryHeap::new(),
            stale: Vec::new(),
        })
    }

    pub(super) fn detector(&self, indicator: usize) -> &StateEventDetector<One> {
        &self.watches[indicator].detector
    }

    /// Scans all indicators from `time`, afresh if there has been an event.
    pub(super) fn renew_all(
        &mut self,
        trajectory: &mut Trajectory,
        time: f64,
        after_event: bool,
    ) -> Result<()> {
        self.crossings.clear();
        (0..self.watches.len())
            .try_for_each(|index| self.renew(trajectory, index, time, after_event))
    }

    /// Scans the indicators whose states have changed their course in the step at `time`.
    #[inline]
    pub(super) fn follow_step(&mut self, trajectory: &mut Trajectory, time: f64) -> Result<()> {
        for &state in trajectory
            .integrator
            .selective()
            .map_or(&[][..], |qss| qss.changed())
        {
            self.stale
                .extend(self.read_by.get(state).iter().map(|&index| (index, false)));
        }
        if self.stale.len() > 1 {
            self.stale
                .sort_unstable_by_key(|&(index, had_event)| (index, !had_event));
            self.stale.dedup_by_key(|(index, _)| *index);
        }
        while let Some((index, had_event)) = self.stale.pop() {
            self.renew(trajectory, index, time, had_event)?;
        }
        Ok(())
    }

    /// The same after the events of `crossed`, which have touched these states.
    pub(super) fn follow_event(
        &mut self,
        trajectory: &mut Trajectory,
        time: f64,
        crossed: &[(usize, bool)],
        states: &[usize],
    ) -> Result<()> {
        let readers = states
            .iter()
            .flat_map(|&state| self.read_by.get(state))
            .copied();
        self.stale.extend(
            crossed
                .iter()
                .map(|&(index, _)| index)
                .chain(readers)
                .map(|index| (index, true)),
        );
        self.follow_step(trajectory, time)
    }

    #[inline]
    fn renew(
        &mut self,
        trajectory: &mut Trajectory,
        index: usize,
        time: f64,
        after_event: bool,
    ) -> Result<()> {
        let (watch, states) = (&mut self.watches[index], self.reads.get(index));
        let qss = trajectory.integrator.selective();
        let known_until = qss.and_then(|qss| {
            states
                .iter()
                .map(|&state| qss.next_time_of(state))
                .reduce(f64::min)
        });
        let probe = &mut probe(trajectory, states, watch.variable);
        if after_event {
            watch.detector.reset(time, probe)?;
        } else if watch.detector.latest().time != time || watch.due.is_finite() {
            watch.detector.rewind(time, probe)?;
        }
        let until = known_until.unwrap_or(time);
        watch.due = watch
            .detector
            .scan(until, until, probe)?
            .unwrap_or(f64::INFINITY);
        self.crossings.extend(
            watch
                .due
                .is_finite()
                .then_some(Reverse(Due(watch.due, index))),
        );
        Ok(())
    }

    /// The first crossing up to `until`, which is no later than the next step.
    #[inline]
    pub(super) fn scan(&mut self, trajectory: &mut Trajectory, until: f64) -> Result<Option<f64>> {
        for &index in &self.of_time {
            let watch = &mut self.watches[index];
            if watch.due.is_infinite()
                && let Some(time) = watch.detector.scan(
                    until,
                    until,
                    &mut probe(trajectory, &[], watch.variable),
                )?
            {
                watch.due = time;
                self.crossings.push(Reverse(Due(time, index)));
            }
        }
        Ok(self
            .first()
            .map(|Due(time, _)| time)
            .filter(|&time| time <= until))
    }

    #[inline]
    fn first(&mut self) -> Option<Due> {
        while let Some(&Reverse(Due(time, index))) = self.crossings.peek() {
            if self.watches[index].due == time {
                return Some(Due(time, index));
            }
            self.crossings.pop();
        }
        None
    }

    /// Takes the crossings up to `time` from the queue, and lists them with whether each is now positive.
    pub(super) fn crossed(&mut self, time: f64, crossed: &mut Vec<(usize, bool)>) {
        crossed.clear();
        while let Some(Due(_, index)) = self.first().filter(|due| due.0 <= time) {
            self.watches[index].due = f64::INFINITY;
            crossed.push((
                index,
                self.watches[index].detector.latest().values[0] <= 0.0,
            ));
        }
    }

    /// Lists the variables of `crossed` and the states that their events touch, if those are known.
    pub(super) fn extent(
        &self,
        crossed: &[(usize, bool)],
        variables: &mut Vec<usize>,
        states: &mut Vec<usize>,
    ) -> bool {
        variables.clear();
        states.clear();
        for &(index, _) in crossed {
            variables.push(self.watches[index].variable);
            states.extend(self.reads.get(index).iter().chain(self.touches.get(index)));
        }
        states.sort_unstable();
        states.dedup();
        crossed
            .iter()
            .all(|&(index, _)| self.watches[index].is_local)
    }
}
