//! The output ports of the wrapper, and what their receivers take each to be until the next point.

use fmi_bridge::{CoSimulation, Instance};

use super::Slopes;
use crate::{Error, FmuSetup, Outputs, Result, Signal, Time, TimeScale, Value};

/// A continuous output as it was last sent.
struct Line {
    port: usize,
    value: f64,
    slope: f64,
    /// Its mean slope over the step before.
    secant: f64,
    nominal: f64,
    /// Its receivers follow its slope.
    is_followed: bool,
}

pub(super) struct OutputPorts {
    lines: Vec<Line>,
    /// The variable of each line, and a place for its derivative.
    variables: Vec<usize>,
    derivatives: Vec<f64>,
    has_derivatives: bool,
    /// Each other output, with the value that it last sent.
    discrete: Vec<(usize, Option<Value>)>,
    sends_unchanged: bool,
    pub(super) since: Option<Time>,
    scale: TimeScale,
}

impl OutputPorts {
    pub(super) fn new(setup: &FmuSetup, instance: &Instance<CoSimulation>, scale: TimeScale) -> Self {
        let variable = |port: usize| &setup.fmu.description().variables[setup.outputs[port]];
        let (continuous, discrete): (Vec<_>, Vec<_>) =
            (0..setup.outputs.len()).partition(|&port| variable(port).is_continuous());
        let line = |&port: &usize| Line {
            port,
            value: 0.0,
            slope: 0.0,
            secant: f64::NAN,
            nominal: variable(port).nominal.filter(|nominal| nominal.is_normal()).map_or(1.0, f64::abs),
            is_followed: setup.slopes == Slopes::Auto
                && setup.receivers_take_slopes.get(port).is_none_or(|&takes| takes),
        };
        Self {
            lines: continuous.iter().map(line).collect(),
            variables: continuous.iter().map(|&port| setup.outputs[port]).collect(),
            derivatives: vec![f64::NAN; continuous.len()],
            has_derivatives: setup.slopes == Slopes::Auto
                && !continuous.is_empty()
                && instance.interface().max_output_derivative_order > 0,
            discrete: discrete.into_iter().map(|port| (port, None)).collect(),
            sends_unchanged: setup.sends_unchanged,
            since: None,
            scale,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.lines.len() + self.discrete.len()
    }

    pub(super) fn are_all_continuous(&self) -> bool {
        self.discrete.is_empty() && !self.lines.is_empty()
    }

    /// How far `values` at `time` are from what the receivers expect, at worst and as a share of their
    /// size, and the power of the step that this grows with.
    pub(super) fn stray(&self, time: Time, values: &[Value]) -> (f64, f64) {
        let Some(since) = self.since else { return (0.0, 1.0) };
        let stray = |line: &Line| {
            let value = values[line.port].as_f64().unwrap_or(f64::NAN);
            let expected = line.value
                + if line.is_followed { line.slope * self.scale.seconds(time - since) } else { 0.0 };
            (
                (value - expected).abs() / line.nominal.max(line.value.abs()),
                if line.is_followed { 2.0 } else { 1.0 },
            )
        };
        self.lines.iter().map(stray).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((0.0, 1.0))
    }

    /// `values` has one for each port. The signals are like `pattern`.
    #[inline]
    pub(super) fn send(
        &mut self,
        instance: &mut Instance<CoSimulation>,
        time: Time,
        values: &[Value],
        pattern: (bool, Option<Time>),
        ready: &mut Outputs,
    ) -> Result<()> {
        let ((is_jump, until), since) = (pattern, self.since.replace(time));
        if self.has_derivatives {
            match instance.get_output_derivatives(&self.variables, 1, &mut self.derivatives) {
                Err(error) if error.kind() == fmi_bridge::ErrorKind::Unsupported => {
                    self.has_derivatives = false
                }
                result => result?,
            }
        }
        for ((line, &derivative), &variable) in
            self.lines.iter_mut().zip(&self.derivatives).zip(&self.variables)
        {
            let Some(value) = values[line.port].as_f64().filter(|value| value.is_finite()) else {
                let name = &instance.description().variables[variable].name;
                return Err(Error::new(format!(
                    "its output `{name}` is not a finite number; try a lower --fixed-step-size"
                )));
            };
            // OpenModelica's FMUs claim to have output derivatives, and give NaN.
            line.slope = match since {
                _ if derivative.is_finite() => derivative,
                Some(since) if line.is_followed && !is_jump && since < time => {
                    let secant = (value - line.value) / self.scale.seconds(time - since);
                    gentler(secant, std::mem::replace(&mut line.secant, secant))
                }
                _ => 0.0,
            };
            line.value = value;
            ready.send(line.port, Signal { is_jump, until, ..Signal::continuous(value, line.slope) });
        }
        for (port, sent) in &mut self.discrete {
            if self.sends_unchanged || sent.as_ref() != Some(&values[*port]) {
                *sent = Some(values[*port].clone());
                ready.send(*port, Signal::discrete(values[*port].clone()));
            }
        }
        Ok(())
    }
}

/// The latest of two slopes, but at most twice the earlier and never against it. A jump is so not carried on.
fn gentler(latest: f64, earlier: f64) -> f64 {
    if latest * earlier > 0.0 { latest.abs().min(2.0 * earlier.abs()).copysign(latest) } else { 0.0 }
}
