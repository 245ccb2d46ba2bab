//! The output ports of the wrapper.
//!
//! A discrete output is sent after an event. A continuous one is quantized as a QSS2 state is: its
//! tangent is sent, and sent again before the output strays a quantum from it, or the tangent
//! passes the output's declared `min` or `max`.

use serde::{Deserialize, Serialize};

use super::bounds::Interval;
use super::selection::Scope;
use super::trajectory::Trajectory;
use crate::{Error, FmuSetup, Outputs, Result, Signal, Value};

/// A continuous output is due once it has strayed this share of its quantum. Any time from there to
/// a whole quantum will do, which is so wide a target that one reading usually hits it.
const DUE: f64 = 0.5;
/// The share that the search for that time aims at.
const AIM: f64 = 0.8;
/// The first reading comes after this share of the longest step, and no two are further apart than
/// the second share. An output may move with the time alone, which the solver's steps do not see.
const FIRST_REACH: f64 = 1e-4;
const LONGEST_REACH: f64 = 0.1;

/// What the receivers take a continuous output to be.
#[derive(Serialize, Deserialize)]
struct Tangent {
    port: usize,
    origin: f64,
    value: f64,
    slope: f64,
    absolute_quantum: f64,
    quantum: f64,
    bounds: Interval,
    /// The last time at which it is within the bounds.
    expiry: f64,
}

impl Tangent {
    /// The distance of `value` from the tangent, in quanta.
    fn stray(&self, time: f64, value: f64) -> f64 {
        (value - self.value - self.slope * (time - self.origin)).abs() / self.quantum
    }

    /// Sets the expiry, or levels the tangent if that would be at once. Bounds that it starts
    /// outside do not count. `shortest` is the shortest time between two signals.
    fn keep_within_bounds(&mut self, shortest: f64) {
        self.expiry = f64::INFINITY;
        if self.slope == 0.0 || self.bounds.excess(self.value) != 0.0 {
            return;
        }
        let time_to_bound = (self.bounds.ahead(self.slope) - self.value) / self.slope;
        // The next tangent must arrive first, though its time is rounded to a tick.
        let time_left = time_to_bound * (1.0 - 1e-9) - shortest;
        if time_left > shortest {
            self.expiry = self.origin + time_left;
        } else {
            self.slope = 0.0;
        }
    }

    /// Its value at `time`, which is a fraction of a tick from its origin.
    fn value_at_tick(&self, time: f64) -> f64 {
        let value = self.value + self.slope * (time - self.origin);
        if self.bounds.excess(self.value) == 0.0 {
            self.bounds.clamp(value)
        } else {
            value
        }
    }
}

/// The output that is farthest from its tangent.
struct WorstStray {
    quanta: f64,
    /// The origin of its tangent.
    origin: f64,
}

/// When continuous outputs are sent.
#[derive(Clone, Copy)]
pub(super) struct Sending {
    pub(super) time: f64,
    /// The time of the tick that `time` belongs to, which is what the signals refer to.
    pub(super) tick_time: f64,
    /// The solution must not be read past this time.
    pub(super) limit: f64,
    /// There has been an event, so that an output may have jumped.
    pub(super) after_event: bool,
}

#[derive(Default, Serialize, Deserialize)]
struct DiscreteOutputs {
    ports: Vec<usize>,
    variables: Vec<usize>,
    values: Vec<Value>,
    sent: Vec<Option<Value>>,
    sends_unchanged: bool,
}

#[derive(Serialize, Deserialize)]
pub(super) struct OutputPorts {
    /// The continuous outputs, their variables, and the states that those are computed from.
    tangents: Vec<Tangent>,
    variables: Vec<usize>,
    scope: Scope,
    /// Their values at the two ends of a difference.
    now: Vec<f64>,
    later: Vec<f64>,
    tick_length: f64,
    /// The tangents are known to hold up to here.
    checked: f64,
    /// How far past that the next reading may be.
    reach: f64,
    /// The first time at which a tangent expires.
    expiry: f64,
    /// The time at which an output is due, once found.
    due: Option<f64>,
    discrete: DiscreteOutputs,
    /// The signals that the coordinator has yet to collect.
    pub(super) ready: Outputs,
}

impl OutputPorts {
    pub(super) fn new(setup: &FmuSetup, trajectory: &Trajectory, tick_length: f64) -> Self {
        let settings = trajectory.settings();
        let mut tangents = Vec::new();
        let mut variables = Vec::new();
        let mut discrete = DiscreteOutputs {
            sends_unchanged: setup.sends_unchanged,
            ..DiscreteOutputs::default()
        };
        for (port, &index) in setup.outputs.iter().enumerate() {
            let variable = &setup.fmu.description().variables[index];
            if !variable.is_continuous() {
                discrete.ports.push(port);
                discrete.variables.push(index);
                discrete.values.push(Value::Real(0.0));
                discrete.sent.push(None);
                continue;
            }
            let absolute_quantum = settings.quantum(variable.nominal.unwrap_or(1.0));
            variables.push(index);
            tangents.push(Tangent {
                port,
                origin: 0.0,
                // Any value is infinitely far from this, so the first is always sent.
                value: f64::INFINITY,
                slope: 0.0,
                absolute_quantum,
                quantum: absolute_quantum,
                bounds: Interval::declared(variable),
                expiry: f64::INFINITY,
            });
        }
        Self {
            due: (!tangents.is_empty()).then_some(0.0),
            scope: trajectory.system.scope(&variables),
            now: vec![0.0; tangents.len()],
            later: vec![0.0; tangents.len()],
            tangents,
            variables,
            tick_length,
            checked: 0.0,
            reach: FIRST_REACH * settings.scales.long_time,
            expiry: f64::INFINITY,
            discrete,
            ready: Outputs::default(),
        }
    }

    /// Sends the discrete outputs after an event.
    pub(super) fn send_discrete(&mut self, trajectory: &mut Trajectory) -> Result<()> {
        let discrete = &mut self.discrete;
        let instance = &mut trajectory.system.instance;
        instance.get(&discrete.variables, &mut discrete.values)?;
        for (index, value) in discrete.values.iter().enumerate() {
            if discrete.sends_unchanged || discrete.sent[index].as_ref() != Some(value) {
                discrete.sent[index] = Some(value.clone());
                let signal = Signal::discrete(value.clone());
                self.ready.send(discrete.ports[index], signal);
            }
        }
        Ok(())
    }

    /// The first time up to `until` at which a continuous output is due.
    #[inline]
    pub(super) fn scan(&mut self, trajectory: &mut Trajectory, until: f64) -> Result<Option<f64>> {
        while self.due.is_none() && self.checked < until && !self.tangents.is_empty() {
            let shortest = self.shortest(trajectory, self.checked);
            let time = until
                .min(self.checked + self.reach.max(shortest))
                .min(self.expiry.max(self.checked));
            let length = time - self.checked;
            let WorstStray { quanta, origin } = self.worst_stray(trajectory, time)?;
            // The distance from a tangent grows as the square of the time.
            let aim = origin + (time - origin) * (AIM / quanta).sqrt();
            if quanta > 1.0 && length > 1.5 * shortest {
                // That is too late. At a kink the square law fails, so the cut is kept within limits.
                self.reach = (aim - self.checked).clamp(0.1 * length, 0.9 * length);
                continue;
            }
            self.checked = time;
            if quanta >= DUE {
                self.due = Some(time);
                // The next tangent will probably last about as long as this one.
                self.reach = (aim - origin).min(2.0 * (time - origin));
            } else if time >= self.expiry {
                self.due = Some(time);
            } else {
                self.reach = self.reach.max(2.0 * length).min(aim - time);
            }
            let longest = LONGEST_REACH * trajectory.settings().scales.max_step;
            self.reach = self.reach.min(longest);
        }
        Ok(self.due.filter(|&time| time <= until))
    }

    /// Forgets what was read past `time`.
    pub(super) fn rewind(&mut self, time: f64) {
        self.checked = self.checked.min(time);
        self.due = self.due.filter(|&due| due <= time);
    }

    /// The shortest time between two signals: a tick, or more where the FMU's time is coarser.
    fn shortest(&self, trajectory: &Trajectory, time: f64) -> f64 {
        let resolution = trajectory.system.clock.resolution(time);
        self.tick_length.max(2.0 * resolution)
    }

    /// Reads the continuous outputs at `time` into `now`, and compares them with their tangents.
    fn worst_stray(&mut self, trajectory: &mut Trajectory, time: f64) -> Result<WorstStray> {
        trajectory
            .visit_for(time, &self.scope)?
            .get_reals(&self.variables, &mut self.now)?;
        let mut worst = WorstStray {
            quanta: 0.0,
            origin: self.checked.min(time - self.tick_length),
        };
        for (index, (tangent, &value)) in self.tangents.iter().zip(&self.now).enumerate() {
            if !value.is_finite() {
                return Err(not_finite(trajectory, self.variables[index], time));
            }
            let quanta = tangent.stray(time, value);
            if quanta > worst.quanta {
                worst = WorstStray {
                    quanta,
                    origin: tangent.origin,
                };
            }
        }
        Ok(worst)
    }

    /// The other end of a difference that gives the slopes at `time`.
    pub(super) fn just_after(&self, trajectory: &Trajectory, time: f64) -> f64 {
        // Over a thousandth of a tangent's life the output hardly bends. But the rounding of the
        // FMU's time must not show in the difference either.
        let resolution = trajectory.system.clock.resolution(time);
        time + (1e-3 * self.reach)
            .max((1e4 * resolution).min(self.reach))
            .max(2.0 * resolution)
    }

    /// Sends the continuous outputs that are due.
    pub(super) fn send_continuous(
        &mut self,
        trajectory: &mut Trajectory,
        sending: Sending,
    ) -> Result<()> {
        let time = sending.time;
        self.due = None;
        self.checked = time;
        if self.tangents.is_empty() {
            return Ok(());
        }
        if self.worst_stray(trajectory, time)?.quanta < DUE && time < self.expiry {
            return Ok(());
        }
        let later = self.just_after(trajectory, time).min(sending.limit);
        self.read_later(trajectory, later)?;
        let shortest = self.shortest(trajectory, time);
        // With a smaller quantum, rounding alone would make an output due.
        let relative = trajectory.settings().relative.max(64.0 * f64::EPSILON);
        self.expiry = f64::INFINITY;
        for (index, tangent) in self.tangents.iter_mut().enumerate() {
            let now = self.now[index];
            let stray = tangent.stray(time, now);
            if stray >= DUE || time >= tangent.expiry {
                // At the limit, or before a point that the FMU refuses, the old slope must do.
                let slope = (self.later[index] - now) / (later - time);
                if slope.is_finite() {
                    tangent.slope = slope;
                }
                tangent.origin = time;
                tangent.value = now;
                tangent.quantum = tangent.absolute_quantum.max(relative * now.abs());
                tangent.keep_within_bounds(shortest);
                let value = tangent.value_at_tick(sending.tick_time);
                let is_jump = sending.after_event && stray > 1.0;
                let signal = Signal::continuous(value, tangent.slope).jump(is_jump);
                self.ready.send(tangent.port, signal);
            }
            self.expiry = self.expiry.min(tangent.expiry);
        }
        Ok(())
    }

    /// Reads the continuous outputs at `time` into `later`. They are NaN if the FMU refuses that point.
    fn read_later(&mut self, trajectory: &mut Trajectory, time: f64) -> Result<()> {
        let result = trajectory
            .visit_for(time, &self.scope)
            .and_then(|fmu| Ok(fmu.get_reals(&self.variables, &mut self.later)?));
        if let Err(error) = result {
            trajectory.system.tolerate(error)?;
            self.later.fill(f64::NAN);
        }
        Ok(())
    }
}

#[cold]
fn not_finite(trajectory: &Trajectory, variable: usize, time: f64) -> Error {
    let name = &trajectory.system.instance.description().variables[variable].name;
    let error = Error::undefined(format!("its output `{name}` is not a finite number"));
    trajectory.system.error_at(time, error)
}
