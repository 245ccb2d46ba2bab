//! Moves a co-simulation FMU to any time after its last committed one.

use fmi_bridge::{CoSimulation, Instance, SavedState, StepOutcome};

use crate::{Error, Experiment, Result, Signal, Time, Value};

/// A discarded step is cut into at most this many.
const MAX_PIECES: u32 = 4096;
pub(super) const MAX_EVENTS: usize = 1_000_000;

/// The course of each variable that the wrapper sets.
#[derive(Default)]
struct Inputs {
    variables: Vec<usize>,
    /// The latest signal of each, and its time.
    signals: Vec<(Time, Signal)>,
    values: Vec<Value>,
    /// The FMU does not hold these values.
    are_stale: bool,
    /// The places of the inputs that the FMU can interpolate, and their variables and slopes.
    sloping: (Vec<usize>, Vec<usize>, Vec<f64>),
}

pub(super) struct Stepper {
    pub(super) instance: Instance<CoSimulation>,
    experiment: Experiment,
    /// The step of an FMU that cannot vary it, and how many it has taken.
    fixed_step: Option<(f64, u64)>,
    inputs: Inputs,
    takes_slopes: bool,
    /// Why it does not after all, until the user has been told.
    pub(super) refusal: Option<fmi_bridge::Error>,
    /// The legitimate time. Anything later is exploration until it is committed.
    pub(super) committed: Time,
    /// The time that the FMU was last asked to reach.
    pub(super) position: Time,
    /// The FMU has ended the run at this time, on its way to `position`.
    pub(super) ended_at: Option<Time>,
    /// The FMU stands at an event that it has yet to handle.
    has_open_event: bool,
    /// The events that it has handled since `committed`.
    events: usize,
    /// The times of `committed` and of `position` in the FMU, whose events need not fall on ticks.
    seconds: [f64; 2],
    /// The state at `committed`.
    saved: Option<SavedState>,
    /// Whether to save the state before a step.
    pub(super) saves: bool,
    /// The variables that are read after each step, and their values at `position`.
    pub(super) variables: Vec<usize>,
    pub(super) values: Vec<Value>,
    pub(super) steps: u64,
}

impl Stepper {
    /// `saves` says whether to save the state before each step.
    pub(super) fn new(
        instance: Instance<CoSimulation>,
        experiment: Experiment,
        step: f64,
        variables: Vec<usize>,
        saves: bool,
    ) -> Self {
        Self {
            fixed_step: (!instance.interface().can_vary_step_size).then_some((step, 0)),
            takes_slopes: instance.interface().can_interpolate_inputs,
            refusal: None,
            instance,
            experiment,
            inputs: Inputs::default(),
            committed: experiment.start,
            position: experiment.start,
            ended_at: None,
            has_open_event: false,
            events: 0,
            seconds: [experiment.scale.seconds(experiment.start); 2],
            saved: None,
            saves,
            values: vec![Value::Real(0.0); variables.len()],
            variables,
            steps: 0,
        }
    }

    pub(super) fn can_vary_step(&self) -> bool {
        self.fixed_step.is_none()
    }

    /// The place of `variable` among the inputs. A new one is added with `value`.
    pub(super) fn input(&mut self, variable: usize, value: Value) -> usize {
        let inputs = &mut self.inputs;
        inputs.variables.iter().position(|&known| known == variable).unwrap_or_else(|| {
            inputs.variables.push(variable);
            inputs.signals.push((self.committed, Signal::discrete(value.clone())));
            inputs.values.push(value);
            inputs.are_stale = true;
            inputs.variables.len() - 1
        })
    }

    pub(super) fn signal(&self, input: usize) -> &Signal {
        &self.inputs.signals[input].1
    }

    /// Gives an input a new course, which the FMU follows from its next step on.
    #[inline]
    pub(super) fn redirect(&mut self, input: usize, time: Time, signal: Signal) {
        let (places, variables, slopes) = &mut self.inputs.sloping;
        if signal.slope != 0.0 && self.takes_slopes && !places.contains(&input) {
            let variable = self.inputs.variables[input];
            if self.instance.description().variables[variable].is_continuous() {
                places.push(input);
                variables.push(variable);
                slopes.push(0.0);
            }
        }
        self.inputs.signals[input] = (time, signal);
    }

    pub(super) fn read(&mut self) -> Result<()> {
        Ok(self.instance.get(&self.variables, &mut self.values)?)
    }

    /// Brings the FMU to `time` from the committed time, rolling back if need be.
    #[inline]
    pub(super) fn go_to(&mut self, time: Time) -> Result<()> {
        self.go_towards(time, false)
    }

    /// Like [`Self::go_to`], but with `stops_at_event` the position may end up at the first event.
    #[inline]
    pub(super) fn go_towards(&mut self, time: Time, stops_at_event: bool) -> Result<()> {
        if time == self.position {
            return Ok(());
        }
        if self.position != self.committed {
            self.roll_back()?;
        } else if self.saves && self.saved.is_none() {
            self.saved = Some(self.instance.save_state()?);
        }
        let end = self.experiment.scale.seconds(time);
        if time > self.committed {
            self.step(end, stops_at_event).map_err(|error| error.at(self.seconds[1]))?;
        }
        let is_short = self.has_open_event && self.seconds[1] < end;
        self.position = if is_short {
            self.experiment.scale.nearest(self.seconds[1]).clamp(self.committed + Time::TICK, time)
        } else {
            time
        };
        self.read()
    }

    pub(super) fn is_at_event(&self) -> bool {
        self.has_open_event
    }

    /// Goes to `time` for good. Returns the number of events that the FMU has handled on its way.
    #[inline]
    pub(super) fn commit(&mut self, time: Time) -> Result<usize> {
        self.go_to(time)?;
        if self.has_open_event {
            self.handle_event()?;
            self.read()?;
        }
        if time > self.committed {
            (self.committed, self.seconds[0]) = (time, self.seconds[1]);
            self.fixed_step.iter_mut().for_each(|(_, taken)| *taken += 1);
            if let Some(state) = self.saved.take() {
                self.instance.free_state(state)?;
            }
        }
        Ok(std::mem::take(&mut self.events))
    }

    fn handle_event(&mut self) -> Result<()> {
        (self.has_open_event, self.events) = (false, self.events + 1);
        if self.instance.handle_event()? {
            self.ended_at = Some(self.experiment.scale.nearest(self.seconds[1]));
        }
        Ok(())
    }

    fn roll_back(&mut self) -> Result<()> {
        let state = self
            .saved
            .as_ref()
            .ok_or_else(|| Error::new("an input came sooner than its source had promised"))?;
        self.instance.restore_state(state)?;
        // Not every FMU counts its inputs as state.
        (self.position, self.ended_at, self.inputs.are_stale) = (self.committed, None, true);
        (self.has_open_event, self.events, self.seconds[1]) = (false, 0, self.seconds[0]);
        Ok(())
    }

    #[inline]
    fn apply_inputs(&mut self) -> Result<()> {
        let inputs = &mut self.inputs;
        for ((since, signal), held) in inputs.signals.iter().zip(&mut inputs.values) {
            let value = signal.value_after(if signal.slope == 0.0 {
                0.0
            } else {
                self.experiment.scale.seconds(self.committed - *since)
            });
            inputs.are_stale |= value != *held;
            *held = value;
        }
        let (places, variables, slopes) = &mut inputs.sloping;
        if std::mem::take(&mut inputs.are_stale) || !places.is_empty() {
            self.instance.set(&inputs.variables, &inputs.values)?;
        }
        if !places.is_empty() {
            slopes.iter_mut().zip(places).for_each(|(slope, place)| *slope = inputs.signals[*place].1.slope);
            match self.instance.set_input_derivatives(variables, 1, slopes) {
                Err(error) if error.kind() == fmi_bridge::ErrorKind::Unsupported => {
                    (inputs.sloping, self.takes_slopes, self.refusal) =
                        (Default::default(), false, Some(error));
                }
                result => result?,
            }
        }
        Ok(())
    }

    #[inline]
    fn step(&mut self, end: f64, stops_at_event: bool) -> Result<()> {
        let (start, length) = (self.seconds[0], length_to(self.seconds[0], end));
        let origin = self.experiment.scale.seconds(self.experiment.start);
        let (start, length) =
            self.fixed_step.map_or((start, length), |(step, taken)| (origin + taken as f64 * step, step));
        if length <= 0.0 {
            // Two ticks can share one float, far from zero.
            return Ok(());
        }
        let mut pieces = 1;
        while !self.step_in_pieces(start, length, pieces, stops_at_event)? {
            let advice = match (self.saved.is_some(), self.can_vary_step()) {
                (true, true) if pieces < MAX_PIECES => {
                    pieces *= 2;
                    self.roll_back()?;
                    continue;
                }
                (false, true) if self.instance.interface().can_save_state => {
                    ", or pass --rollback always to repeat such steps in pieces"
                }
                _ => "",
            };
            let length = Value::Real(length / f64::from(pieces));
            return Err(Error::new(format!(
                "it discarded a step of {length} s; lower --fixed-step-size{advice}"
            )));
        }
        if !self.has_open_event || self.seconds[1] >= start + length {
            self.seconds[1] = end;
        }
        Ok(())
    }

    /// Returns false if the FMU discards a piece.
    #[inline]
    fn step_in_pieces(&mut self, start: f64, length: f64, pieces: u32, stops_at_event: bool) -> Result<bool> {
        self.apply_inputs()?;
        let piece = if pieces == 1 { length } else { length / f64::from(pieces) };
        for index in 0..pieces {
            let (mut time, mut rest) = (start + f64::from(index) * piece, piece);
            let end = time + piece;
            while rest > 0.0 && self.ended_at.is_none() {
                self.steps += 1;
                match self.instance.do_step(time, rest, time == start)? {
                    StepOutcome::Completed => time = end,
                    StepOutcome::Terminated(reached) => {
                        self.ended_at = Some(self.experiment.scale.nearest(reached.max(time).min(end)))
                    }
                    StepOutcome::Event(reached) => (time, self.has_open_event) = (reached, true),
                    _ => return Ok(false),
                }
                // What is left after an event may be no more than rounding.
                rest = Some(length_to(time, end))
                    .filter(|&rest| rest > 16.0 * f64::EPSILON * end.abs())
                    .unwrap_or(0.0);
                self.seconds[1] = if rest > 0.0 { time } else { end };
                if self.has_open_event {
                    if stops_at_event || (rest == 0.0 && index + 1 == pieces) {
                        return Ok(true);
                    }
                    self.handle_event()?;
                    if self.events > MAX_EVENTS {
                        return Err(Error::new(format!(
                            "event storm: it has had {MAX_EVENTS} events within one step"
                        )));
                    }
                }
            }
        }
        Ok(true)
    }
}

/// Some FMUs refuse a step that ends past the stop time by a rounding error.
fn length_to(start: f64, end: f64) -> f64 {
    if start + (end - start) > end { (end - start).next_down() } else { end - start }
}
