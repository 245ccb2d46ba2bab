//! The output ports of the wrapper, and what their receivers take each to be until the next point.

use fmi_bridge::{Causality, CoSimulation, ErrorKind, Instance};

use super::Slopes;
use super::bounds::Bounds;
use crate::{Error, FmuSetup, Outputs, Result, Signal, Time, TimeScale, Value};

/// A continuous output as it was last sent.
struct Line {
    port: usize,
    variable: usize,
    /// Its place among the derivatives that the FMU is asked for.
    derivative: Option<usize>,
    bounds: Bounds,
    value: f64,
    slope: f64,
    /// Its mean slope over the step before.
    secant: f64,
    nominal: f64,
    /// Its receivers follow its slope.
    is_followed: bool,
}

/// An occasion on which the outputs are sent.
#[derive(Clone, Copy)]
pub(super) struct Sending {
    pub(super) time: Time,
    /// The FMU has had an event.
    pub(super) is_jump: bool,
    /// They are sent again by this time at the latest.
    pub(super) next_point: Time,
    /// And no sooner.
    pub(super) is_certain: bool,
}

pub(super) struct OutputPorts {
    lines: Vec<Line>,
    /// The variables whose derivatives the FMU is asked for, and a place for each.
    variables: Vec<usize>,
    derivatives: Vec<f64>,
    /// Each other output, with the value that it last sent.
    discrete: Vec<(usize, Option<Value>)>,
    sends_unchanged: bool,
    pub(super) since: Option<Time>,
    scale: TimeScale,
}

impl OutputPorts {
    pub(super) fn new(
        setup: &FmuSetup,
        instance: &Instance<CoSimulation>,
        scale: TimeScale,
    ) -> Self {
        let gives_derivatives =
            setup.slopes == Slopes::Auto && instance.interface().max_output_derivative_order > 0;
        let mut lines = Vec::new();
        let mut variables = Vec::new();
        let mut discrete = Vec::new();
        for (port, &variable) in setup.outputs.iter().enumerate() {
            let declared = &setup.fmu.description().variables[variable];
            if !declared.is_continuous() {
                discrete.push((port, None));
                continue;
            }
            // A link may start at any variable, but only outputs have derivatives.
            let mut derivative = None;
            if gives_derivatives && declared.causality == Causality::Output {
                derivative = Some(variables.len());
                variables.push(variable);
            }
            lines.push(Line {
                port,
                variable,
                derivative,
                bounds: Bounds::of(declared),
                value: 0.0,
                slope: 0.0,
                secant: f64::NAN,
                nominal: declared.nominal.unwrap_or(1.0),
                is_followed: setup.slopes == Slopes::Auto
                    && setup
                        .receivers_take_slopes
                        .get(port)
                        .is_none_or(|&takes| takes),
            });
        }
        Self {
            lines,
            derivatives: vec![f64::NAN; variables.len()],
            variables,
            discrete,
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
        let Some(since) = self.since else {
            return (0.0, 1.0);
        };
        let stray = |line: &Line| {
            let value = values[line.port].as_f64().unwrap_or(f64::NAN);
            let expected = line.value
                + if line.is_followed {
                    line.slope * self.scale.seconds(time - since)
                } else {
                    0.0
                };
            (
                (value - expected).abs() / line.nominal.max(line.value.abs()),
                if line.is_followed { 2.0 } else { 1.0 },
            )
        };
        self.lines
            .iter()
            .map(stray)
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .unwrap_or((0.0, 1.0))
    }

    /// Asks the FMU for the derivatives. Those that it does not give are NaN.
    #[inline]
    fn read_derivatives(&mut self, instance: &mut Instance<CoSimulation>) -> Result<()> {
        if self.variables.is_empty() {
            return Ok(());
        }
        if let Err(error) =
            instance.get_output_derivatives(&self.variables, 1, &mut self.derivatives)
        {
            self.derivatives.fill(f64::NAN);
            match error.kind() {
                ErrorKind::Unsupported => self.variables.clear(),
                ErrorKind::Discarded => {}
                _ => return Err(error.into()),
            }
        }
        Ok(())
    }

    /// `values` has one for each port.
    #[inline]
    pub(super) fn send(
        &mut self,
        instance: &mut Instance<CoSimulation>,
        values: &[Value],
        sending: Sending,
        ready: &mut Outputs,
    ) -> Result<()> {
        let Sending {
            time,
            is_jump,
            next_point,
            is_certain,
        } = sending;
        let since = self.since.replace(time);
        self.read_derivatives(instance)?;
        for line in &mut self.lines {
            let Some(value) = values[line.port].as_f64().filter(|value| value.is_finite()) else {
                let name = &instance.description().variables[line.variable].name;
                return Err(Error::new(format!(
                    "its output `{name}` is not a finite number; try a lower --fixed-step-size"
                )));
            };
            let derivative = line
                .derivative
                .map_or(f64::NAN, |place| self.derivatives[place]);
            // OpenModelica's FMUs claim to have output derivatives, and give NaN.
            let slope = match since {
                _ if derivative.is_finite() => derivative,
                Some(since) if line.is_followed && !is_jump && since < time => {
                    let secant = (value - line.value) / self.scale.seconds(time - since);
                    gentler(secant, std::mem::replace(&mut line.secant, secant))
                }
                _ => 0.0,
            };
            line.slope =
                line.bounds
                    .limit_slope(value, slope, self.scale.seconds(next_point - time));
            line.value = value;
            let until = is_certain.then_some(next_point);
            ready.send(
                line.port,
                Signal {
                    is_jump,
                    until,
                    ..Signal::continuous(value, line.slope)
                },
            );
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
    if latest * earlier > 0.0 {
        latest.abs().min(2.0 * earlier.abs()).copysign(latest)
    } else {
        0.0
    }
}
