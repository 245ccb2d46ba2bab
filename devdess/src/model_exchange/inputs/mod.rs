//! The input ports of the wrapper.
//!
//! A continuous input follows its line at every evaluation. A discrete one, or a tunable parameter,
//! can be set only in an event. If its source is continuous, it is brought up to date at each event,
//! and gets events of its own when it has fallen behind. A clocked one needs none, since a tick of
//! its clock is an event.
//!
//! A port without a link becomes active with its first new value. Until then the solver knows nothing
//! of it, so a run may have thousands of ports that are never used, at no cost and with the same results.

mod declared;
mod input;

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub(super) use self::declared::DeclaredInputs;
use self::input::{Course, Input, Sampling};
use super::clock::Clock;
use super::scales::Scales;
use super::system::OdeSystem;
use crate::{Context, EventKind, FmuSetup, Result, Signal, Time, Value};

/// The updates of a sampled input lie on a grid with this many points in a longest step. Each
/// restarts the solver, so a grid as fine as the tolerance would take millions of them.
const UPDATES_PER_STEP: f64 = 200.0;

/// Values of inputs, by port.
pub(super) type GivenValues = BTreeMap<usize, Value>;

/// A signal for the input at this place among the active ones.
#[derive(Serialize, Deserialize)]
struct Arrival {
    place: usize,
    signal: Signal,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Inputs {
    /// The active inputs, in the order of their ports.
    active: Vec<Input>,
    /// The derivatives that may depend on any input.
    influenced_by_all: Vec<usize>,
    /// The signals that have arrived at this instant.
    pending: Vec<Arrival>,
    /// The derivatives whose inputs the last [`Inputs::apply`] turned.
    pub(super) turned: Vec<usize>,
    sampling: Sampling,
}

impl Inputs {
    /// No port is active yet.
    pub(super) fn new(
        setup: &FmuSetup,
        declared: &DeclaredInputs,
        clock: &Clock,
        scales: &Scales,
    ) -> Self {
        Self {
            active: Vec::new(),
            influenced_by_all: declared.influenced_by_all.clone(),
            pending: Vec::new(),
            turned: Vec::new(),
            sampling: Sampling {
                grid: clock.grid(scales.long_time / UPDATES_PER_STEP),
                tolerance: setup.tolerance_in_use(),
            },
        }
    }

    pub(super) fn rescale(&mut self, clock: &Clock, scales: &Scales) {
        self.sampling.grid = clock.grid(scales.long_time / UPDATES_PER_STEP);
    }

    /// Makes a port active unless it is, and returns its place among the active inputs.
    #[inline]
    pub(super) fn activate(
        &mut self,
        port: usize,
        declared: &DeclaredInputs,
        system: &mut OdeSystem,
    ) -> usize {
        match self.active.binary_search_by_key(&port, |input| input.port) {
            Ok(place) => place,
            Err(place) => {
                self.insert(place, Input::new(port, &declared.ports[port], system));
                place
            }
        }
    }

    #[cold]
    fn insert(&mut self, place: usize, input: Input) {
        self.active.insert(place, input);
        for arrival in &mut self.pending {
            if arrival.place >= place {
                arrival.place += 1;
            }
        }
    }

    /// Whether `signal` sets a port without a link to the value that it holds anyway. A program that
    /// sets all its inputs before each step would otherwise restart the solver each time.
    #[inline]
    pub(super) fn is_repeat(
        &self,
        port: usize,
        signal: &Signal,
        declared: &DeclaredInputs,
        system: &OdeSystem,
    ) -> bool {
        let declared = &declared.ports[port];
        if declared.is_linked || signal.slope != 0.0 || signal.until.is_some() {
            return false;
        }
        let Ok(place) = self.active.binary_search_by_key(&port, |input| input.port) else {
            return signal.value == declared.value;
        };
        // A signal that waits has yet to change what the input holds.
        self.active[place].rests_at(&signal.value, system)
            && self.pending.iter().all(|arrival| arrival.place != place)
    }

    /// Of several signals for one port at one instant the last counts. It is a jump if any of them is.
    #[inline]
    pub(super) fn receive(&mut self, place: usize, mut signal: Signal) {
        if let Some(earlier) = self.pending.pop_if(|earlier| earlier.place == place) {
            signal.is_jump |= earlier.signal.is_jump;
        }
        self.pending.push(Arrival { place, signal });
    }

    #[inline]
    pub(super) fn has_pending(&self) -> bool {
        !self.pending.is_empty()
    }

    /// The value that the FMU was last given for each active port.
    pub(super) fn given_values(&self, system: &OdeSystem) -> GivenValues {
        let mut values = GivenValues::new();
        for input in &self.active {
            values.insert(input.port, input.given_value(system));
        }
        values
    }

    /// Whether a discrete input is following a slope, and so changes at every event.
    pub(super) fn are_sampled(&self) -> bool {
        self.active
            .iter()
            .any(|input| matches!(input.course, Course::Sampled { line, .. } if line.slope != 0.0))
    }

    /// The first time at which a source has promised to send again.
    pub(super) fn next_promise(&self) -> Time {
        let promises = self.active.iter().map(|input| input.until);
        promises.min().unwrap_or(Time::NEVER)
    }

    /// The first time at which [`Inputs::apply`] has work that no signal brings.
    pub(super) fn next_update(&self) -> Time {
        let mut first = Time::NEVER;
        for input in &self.active {
            first = first.min(input.next_sample).min(input.next_escape);
        }
        first
    }

    /// Logs the pending signals that are events. Returns whether the FMU needs an event at `tick`.
    pub(super) fn log_events(&self, system: &OdeSystem, tick: Time, context: &mut Context) -> bool {
        let mut needs_event = self.active.iter().any(|input| input.next_sample <= tick);
        for arrival in &self.pending {
            let input = &self.active[arrival.place];
            if input.is_event(&arrival.signal, system, system.clock.time(tick)) {
                context.log_event(EventKind::Input, Arc::clone(&input.name));
                needs_event = true;
            }
        }
        needs_event
    }

    /// Passes the pending signals of `tick` to the FMU, which stands at `time`. It must be in event
    /// mode if [`Inputs::log_events`] has said so.
    pub(super) fn apply(
        &mut self,
        system: &mut OdeSystem,
        tick: Time,
        time: f64,
        is_in_event_mode: bool,
        context: &mut Context,
    ) -> Result<()> {
        self.turned.clear();
        let mut has_turned = false;
        for Arrival { place, signal } in self.pending.drain(..) {
            let input = &mut self.active[place];
            if input.take_signal(system, tick, signal, context)? {
                self.turned.extend_from_slice(&input.influenced);
                has_turned = true;
            }
        }
        for input in &mut self.active {
            if input.until < tick {
                input.forget_promise(system);
            }
            if input.next_escape <= tick {
                input.release(system, time, context);
                self.turned.extend_from_slice(&input.influenced);
                has_turned = true;
            }
            if is_in_event_mode {
                input.sample(system, time)?;
            }
            input.plan_next_sample(&system.clock, tick, &self.sampling);
        }
        if has_turned {
            self.turned.extend_from_slice(&self.influenced_by_all);
            self.turned.sort_unstable();
            self.turned.dedup();
        }
        Ok(system.update_inputs()?)
    }
}
