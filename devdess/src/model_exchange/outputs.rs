//! The output ports of the wrapper.
//!
//! A discrete output is sent after an event. A continuous one is quantized as a QSS2 state is: its
//! value and slope are sent, and sent again before it strays a quantum from that line, or the line
//! passes the output's declared `min` or `max`.

use super::bounds::Interval;
use super::selection::Scope;
use super::trajectory::Trajectory;
use crate::{Error, FmuSetup, Outputs, Result, Signal, Value};

/// A continuous output is due once it has strayed this share of its quantum.
const DUE: f64 = 0.5;
/// The share that the search for that time aims at.
const AIM: f64 = 0.8;

/// What the receivers take a continuous output to be.
struct Line {
    port: usize,
    origin: f64,
    value: f64,
    slope: f64,
    absolute_quantum: f64,
    quantum: f64,
    bounds: Interval,
    /// The last time at which it is within them.
    expiry: f64,
}

impl Line {
    /// The distance of `value` from the line, in quanta.
    fn stray(&self, time: f64, value: f64) -> f64 {
        (value - self.value - self.slope * (time - self.origin)).abs() / self.quantum
    }

    /// Sets its expiry, or levels it if that would be at once. Bounds that it starts outside do not count.
    fn keep_within_bounds(&mut self, tick: f64) {
        self.expiry = f64::INFINITY;
        if self.slope == 0.0 || self.bounds.excess(self.value) != 0.0 {
            return;
        }
        // The next line must arrive first, though its time is rounded to a tick.
        let time_left =
            (self.bounds.ahead(self.slope) - self.value) / self.slope * (1.0 - 1e-9) - tick;
        if time_left > tick {
            self.expiry = self.origin + time_left;
        } else {
            self.slope = 0.0;
        }
    }
}

pub(super) struct OutputPorts {
    lines: Vec<Line>,
    continuous: Vec<usize>,
    scope: Scope,
    now: Vec<f64>,
    later: Vec<f64>,
    tick: f64,
    /// The lines are known to hold up to here.
    checked: f64,
    reach: f64,
    /// The first time at which a line expires.
    expiry: f64,
    due: Option<f64>,

    discrete_ports: Vec<usize>,
    discrete: Vec<usize>,
    values: Vec<Value>,
    sent: Vec<Option<Value>>,
    sends_unchanged: bool,
    pub(super) ready: Outputs,
}

impl OutputPorts {
    pub(super) fn new(setup: &FmuSetup, trajectory: &Trajectory, tick: f64) -> Self {
        let settings = &trajectory.settings;
        let variable = |port: usize| &setup.fmu.description().variables[setup.outputs[port]];
        let (continuous, discrete): (Vec<_>, Vec<_>) =
            (0..setup.outputs.len()).partition(|&port| variable(port).is_continuous());
        let line = |&port: &usize| {
            let absolute_quantum = settings.quantum(variable(port).nominal.unwrap_or(1.0));
            Line {
                port,
                origin: 0.0,
                value: f64::INFINITY,
                slope: 0.0,
                absolute_quantum,
                quantum: absolute_quantum,
                bounds: Interval::declared(variable(port)),
                expiry: f64::INFINITY,
            }
        };
        let variables: Vec<_> = continuous.iter().map(|&port| setup.outputs[port]).collect();
        Self {
            lines: continuous.iter().map(line).collect(),
            scope: trajectory.system.scope(&variables),
            continuous: variables,
            now: vec![0.0; continuous.len()],
            later: vec![0.0; continuous.len()],
            tick,
            checked: 0.0,
            reach: 1e-4 * settings.max_step,
            expiry: f64::INFINITY,
            due: Some(0.0).filter(|_| !continuous.is_empty()),
            discrete: discrete.iter().map(|&port| setup.outputs[port]).collect(),
            values: vec![Value::Real(0.0); discrete.len()],
            sent: vec![None; discrete.len()],
            discrete_ports: discrete,
            sends_unchanged: setup.sends_unchanged,
            ready: Outputs::default(),
        }
    }

    /// Sends the discrete outputs after an event.
    pub(super) fn send_discrete(&mut self, trajectory: &mut Trajectory) -> Result<()> {
        trajectory
            .system
            .instance
            .get(&self.discrete, &mut self.values)?;
        for ((&port, value), sent) in self
            .discrete_ports
            .iter()
            .zip(&self.values)
            .zip(&mut self.sent)
        {
            if self.sends_unchanged || sent.as_ref() != Some(value) {
                *sent = Some(value.clone());
                self.ready.send(port, Signal::discrete(value.clone()));
            }
        }
        Ok(())
    }

    /// The first time up to `until` at which a continuous output is due.
    #[inline]
    pub(super) fn scan(&mut self, trajectory: &mut Trajectory, until: f64) -> Result<Option<f64>> {
        while self.due.is_none() && self.checked < until && !self.lines.is_empty() {
            let shortest = self.shortest(trajectory, self.checked);
            let time = until
                .min(self.checked + self.reach.max(shortest))
                .min(self.expiry.max(self.checked));
            let length = time - self.checked;
            let (stray, origin) = self.worst_stray(trajectory, time)?;
            // The distance from a tangent grows as the square of the time.
            let aim = origin + (time - origin) * (AIM / stray).sqrt();
            if stray > 1.0 && length > 1.5 * shortest {
                self.reach = (aim - self.checked).clamp(0.1 * length, 0.9 * length);
                continue;
            }
            self.checked = time;
            if stray >= DUE {
                (self.due, self.reach) = (Some(time), (aim - origin).min(2.0 * (time - origin)));
            } else if time >= self.expiry {
                self.due = Some(time);
            } else {
                self.reach = self.reach.max(2.0 * length).min(aim - time);
            }
            self.reach = self.reach.min(0.1 * trajectory.settings.max_step);
        }
        Ok(self.due.filter(|&time| time <= until))
    }

    /// Forgets what was read past `time`.
    pub(super) fn rewind(&mut self, time: f64) {
        self.checked = self.checked.min(time);
        self.due = self.due.filter(|&due| due <= time);
    }

    /// The shortest time between two signals.
    fn shortest(&self, trajectory: &Trajectory, time: f64) -> f64 {
        self.tick
            .max(2.0 * trajectory.system.clock.resolution(time))
    }

    /// The farthest that an output is from its line at `time`, and the origin of that line.
    fn worst_stray(&mut self, trajectory: &mut Trajectory, time: f64) -> Result<(f64, f64)> {
        trajectory
            .visit_for(time, &self.scope)?
            .get_reals(&self.continuous, &mut self.now)?;
        if let Some(index) = self.now.iter().position(|value| !value.is_finite()) {
            let name =
                &trajectory.system.instance.description().variables[self.continuous[index]].name;
            let error = Error::undefined(format!("its output `{name}` is not a finite number"));
            return Err(trajectory.system.error_at(time, error));
        }
        let strays = self
            .lines
            .iter()
            .zip(&self.now)
            .map(|(line, &value)| (line.stray(time, value), line.origin));
        Ok(
            strays.fold((0.0, self.checked.min(time - self.tick)), |worst, next| {
                if next.0 > worst.0 { next } else { worst }
            }),
        )
    }

    /// The other end of a difference that gives the slopes at `time`.
    pub(super) fn just_after(&self, trajectory: &Trajectory, time: f64) -> f64 {
        // The rounding of the FMU's time must not show in it.
        let resolution = trajectory.system.clock.resolution(time);
        time + (1e-3 * self.reach)
            .max((1e4 * resolution).min(self.reach))
            .max(2.0 * resolution)
    }

    /// Sends the continuous outputs that are due at `time`, which belongs to the tick at
    /// `tick_time`. The solution goes on up to `limit`.
    pub(super) fn send_continuous(
        &mut self,
        trajectory: &mut Trajectory,
        [time, tick_time, limit]: [f64; 3],
        after_event: bool,
    ) -> Result<()> {
        self.due = None;
        self.checked = time;
        if self.lines.is_empty()
            || (self.worst_stray(trajectory, time)?.0 < DUE && time < self.expiry)
        {
            return Ok(());
        }
        let later = self.just_after(trajectory, time).min(limit);
        let result = trajectory.visit_for(later, &self.scope);
        if let Err(error) =
            result.and_then(|fmu| Ok(fmu.get_reals(&self.continuous, &mut self.later)?))
        {
            trajectory.system.tolerate(error)?;
            self.later.fill(f64::NAN);
        }
        let shortest = self.shortest(trajectory, time);
        let relative = trajectory.settings.relative.max(64.0 * f64::EPSILON);
        self.expiry = f64::INFINITY;
        for ((line, &now), &next) in self.lines.iter_mut().zip(&self.now).zip(&self.later) {
            let stray = line.stray(time, now);
            if stray >= DUE || time >= line.expiry {
                let slope = (next - now) / (later - time);
                if slope.is_finite() {
                    line.slope = slope;
                }
                line.origin = time;
                line.value = now;
                line.quantum = line.absolute_quantum.max(relative * now.abs());
                line.keep_within_bounds(shortest);
                let mut value = now + line.slope * (tick_time - time);
                if line.bounds.excess(now) == 0.0 {
                    value = line.bounds.clamp(value);
                }
                self.ready.send(
                    line.port,
                    Signal::continuous(value, line.slope).jump(after_event && stray > 1.0),
                );
            }
            self.expiry = self.expiry.min(line.expiry);
        }
        Ok(())
    }
}
