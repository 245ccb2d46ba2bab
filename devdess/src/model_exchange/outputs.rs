//! The output ports of the wrapper.
//!
//! A discrete output is sent after an event. A continuous one is quantized as a QSS2 state is: its
//! value and slope are sent, and sent again before it strays a quantum from that line.

use super::selection::Scope;
use super::trajectory::Trajectory;
use crate::{FmuSetup, Outputs, Result, Signal, Value};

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
}

impl Line {
    /// The distance of `value` from the line, in quanta.
    fn stray(&self, time: f64, value: f64) -> f64 {
        (value - self.value - self.slope * (time - self.origin)).abs() / self.quantum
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
    due: Option<f64>,

    discrete_ports: Vec<usize>,
    discrete: Vec<usize>,
    values: Vec<Value>,
    sent: Vec<Option<Value>>,
    sends_unchanged: bool,
    pub(super) ready: Outputs,
}

impl OutputPorts {
    pub(super) fn new(setup: &FmuSetup, trajectory: &Trajectory, tick: f64, start: f64) -> Self {
        let settings = &trajectory.settings;
        let variable = |port: usize| &setup.fmu.description().variables[setup.outputs[port]];
        let (continuous, discrete): (Vec<_>, Vec<_>) =
            (0..setup.outputs.len()).partition(|&port| variable(port).is_continuous());
        let line = |&port: &usize| {
            let absolute_quantum = settings.quantum(variable(port).nominal.unwrap_or(1.0));
            Line {
                port,
                origin: start,
                value: f64::INFINITY,
                slope: 0.0,
                absolute_quantum,
                quantum: absolute_quantum,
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
            checked: start,
            reach: 1e-4 * settings.max_step,
            due: Some(start).filter(|_| !continuous.is_empty()),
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
        trajectory.system.instance.get(&self.discrete, &mut self.values)?;
        for ((&port, value), sent) in self.discrete_ports.iter().zip(&self.values).zip(&mut self.sent) {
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
            let shortest = self.tick.max(4.0 * f64::EPSILON * self.checked.abs());
            let time = until.min(self.checked + self.reach.max(shortest));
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
            } else {
                self.reach = self.reach.max(2.0 * length).min(aim - time);
            }
            self.reach = self.reach.min(0.1 * trajectory.settings.max_step);
        }
        Ok(self.due.filter(|&time| time <= until))
    }

    /// The farthest that an output is from its line at `time`, and the origin of that line.
    fn worst_stray(&mut self, trajectory: &mut Trajectory, time: f64) -> Result<(f64, f64)> {
        trajectory.visit_for(time, &self.scope)?.get_reals(&self.continuous, &mut self.now)?;
        if let Some(index) = self.now.iter().position(|value| !value.is_finite()) {
            let name = &trajectory.system.instance.description().variables[self.continuous[index]].name;
            return Err(crate::Error::new(format!("its output `{name}` is not a finite number")).at(time));
        }
        let strays =
            self.lines.iter().zip(&self.now).map(|(line, &value)| (line.stray(time, value), line.origin));
        Ok(strays.fold((0.0, self.checked.min(time - self.tick)), |worst, next| {
            if next.0 > worst.0 { next } else { worst }
        }))
    }

    /// The other end of a difference that gives the slopes at `time`.
    pub(super) fn just_after(&self, time: f64) -> f64 {
        time + (1e-3 * self.reach).max(1e4 * f64::EPSILON * time.abs())
    }

    /// Sends the continuous outputs that are due at `time`, which belongs to the tick at
    /// `tick_time`. The solution goes on up to `limit`.
    pub(super) fn send_continuous(
        &mut self,
        trajectory: &mut Trajectory,
        [time, tick_time, limit]: [f64; 3],
        after_event: bool,
    ) -> Result<()> {
        (self.due, self.checked) = (None, time);
        if self.lines.is_empty() || self.worst_stray(trajectory, time)?.0 < DUE {
            return Ok(());
        }
        let later = self.just_after(time).min(limit);
        trajectory.visit_for(later, &self.scope)?.get_reals(&self.continuous, &mut self.later)?;
        for ((line, &now), &next) in self.lines.iter_mut().zip(&self.now).zip(&self.later) {
            let stray = line.stray(time, now);
            if stray >= DUE {
                let slope = Some((next - now) / (later - time))
                    .filter(|slope| slope.is_finite())
                    .unwrap_or(line.slope);
                let is_jump = after_event && stray > 1.0;
                (line.origin, line.value, line.slope) = (time, now, slope);
                line.quantum = line
                    .absolute_quantum
                    .max(trajectory.settings.relative.max(64.0 * f64::EPSILON) * now.abs());
                self.ready.send(
                    line.port,
                    Signal::continuous(now + slope * (tick_time - time), slope).jump(is_jump),
                );
            }
        }
        Ok(())
    }
}
