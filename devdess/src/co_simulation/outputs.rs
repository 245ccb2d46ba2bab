//! The output ports of the wrapper, and what their receivers take each to be until the next point.

use fmi_bridge::{Causality, CoSimulation, ErrorKind, Instance};
use serde::{Deserialize, Serialize};

use super::bounds::Bounds;
use super::control::Stray;
use crate::{Error, FmuSetup, Outputs, Result, Signal, Slopes, Time, TimeScale, Value};

/// A continuous output as it was last sent.
#[derive(Clone, Serialize, Deserialize)]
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

impl Line {
    /// How far `value` is from the line, `elapsed` seconds after that was sent.
    fn stray(&self, value: &Value, elapsed: f64) -> Stray {
        let value = value.as_f64().unwrap_or(f64::NAN);
        let change = if self.is_followed {
            self.slope * elapsed
        } else {
            0.0
        };
        Stray {
            share: (value - (self.value + change)).abs() / self.nominal.max(self.value.abs()),
            // A tangent is off by the square of the step, and a held value in proportion to it.
            order: if self.is_followed { 2.0 } else { 1.0 },
        }
    }

    /// A slope from the last points, for an output that has come to `value` in `elapsed` seconds.
    #[inline]
    fn estimate_slope(&mut self, value: f64, elapsed: f64) -> f64 {
        let earlier = self.secant;
        self.secant = (value - self.value) / elapsed;
        gentler(self.secant, earlier)
    }
}

#[derive(Clone, Serialize, Deserialize)]
struct DiscreteOutput {
    port: usize,
    /// The value that it last sent.
    sent: Option<Value>,
}

/// An occasion on which the outputs are sent.
#[derive(Clone, Copy)]
pub(super) struct Sending {
    pub(super) time: Time,
    /// The FMU has had an event.
    pub(super) is_jump: bool,
    /// They are sent again by this time at the latest.
    pub(super) next_point: Time,
    /// They are not sent again before `next_point` either.
    pub(super) is_certain: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct OutputPorts {
    lines: Vec<Line>,
    /// The variables whose derivatives the FMU is asked for, and a place for each.
    variables: Vec<usize>,
    derivatives: Vec<f64>,
    discrete: Vec<DiscreteOutput>,
    sends_unchanged: bool,
    pub(super) last_sent: Option<Time>,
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
                discrete.push(DiscreteOutput { port, sent: None });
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
            last_sent: None,
            scale,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.lines.len() + self.discrete.len()
    }

    pub(super) fn are_all_continuous(&self) -> bool {
        self.discrete.is_empty() && !self.lines.is_empty()
    }

    /// How far the worst of the `values` at `time` is from what its receivers expect.
    pub(super) fn stray(&self, time: Time, values: &[Value]) -> Stray {
        let none = Stray {
            share: 0.0,
            order: 1.0,
        };
        let Some(last_sent) = self.last_sent else {
            return none;
        };
        let elapsed = self.scale.seconds(time - last_sent);
        let strays = self
            .lines
            .iter()
            .map(|line| line.stray(&values[line.port], elapsed));
        strays
            .max_by(|first, second| first.share.total_cmp(&second.share))
            .unwrap_or(none)
    }

    /// Asks the FMU for the derivatives. Any that it does not give is NaN.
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
                // It is not asked again.
                ErrorKind::Unsupported => self.variables.clear(),
                ErrorKind::Discarded => {}
                _ => return Err(error.into()),
            }
        }
        Ok(())
    }

    /// Puts the outputs into `ready`. `values` has one value for each port.
    #[inline]
    pub(super) fn send(
        &mut self,
        instance: &mut Instance<CoSimulation>,
        values: &[Value],
        sending: Sending,
        ready: &mut Outputs,
    ) -> Result<()> {
        let previous = self.last_sent.replace(sending.time);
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
            let slope = match previous {
                _ if derivative.is_finite() => derivative,
                Some(previous)
                    if line.is_followed && !sending.is_jump && previous < sending.time =>
                {
                    line.estimate_slope(value, self.scale.seconds(sending.time - previous))
                }
                _ => 0.0,
            };
            let reach = self.scale.seconds(sending.next_point - sending.time);
            line.slope = line.bounds.limit_slope(value, slope, reach);
            line.value = value;
            let signal = Signal {
                is_jump: sending.is_jump,
                until: sending.is_certain.then_some(sending.next_point),
                ..Signal::continuous(value, line.slope)
            };
            ready.send(line.port, signal);
        }
        for output in &mut self.discrete {
            let value = &values[output.port];
            if self.sends_unchanged || output.sent.as_ref() != Some(value) {
                output.sent = Some(value.clone());
                ready.send(output.port, Signal::discrete(value.clone()));
            }
        }
        Ok(())
    }
}

/// The latest of two slopes, but at most twice the earlier and never against it. That keeps a jump
/// from being carried on as a steep slope.
fn gentler(latest: f64, earlier: f64) -> f64 {
    if latest * earlier > 0.0 {
        latest.abs().min(2.0 * earlier.abs()).copysign(latest)
    } else {
        0.0
    }
}
