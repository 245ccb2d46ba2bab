//! Moves a co-simulation FMU to any time after its last committed one.

use fmi_bridge::{CoSimulation, Instance, SavedState, StepOutcome};

use crate::{Error, Experiment, Result, Signal, Time, Value};

/// A discarded step is cut into at most this many.
const MAX_PIECES: u32 = 4096;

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
    /// The legitimate time. Anything later is exploration until it is committed.
    pub(super) committed: Time,
    /// The time that the FMU was last asked to reach.
    pub(super) position: Time,
    /// The FMU has ended the run at this time, on its way to `position`.
    pub(super) ended_at: Option<Time>,
    /// The state at `committed`.
    saved: Option<SavedState>,
    saves: bool,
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
            instance,
            experiment,
            inputs: Inputs::default(),
            committed: experiment.start,
            position: experiment.start,
            ended_at: None,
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
        if signal.slope != 0.0 && self.instance.interface().can_interpolate_inputs && !places.contains(&input)
        {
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

    /// Brings the FMU to `time` in one step from the committed time, rolling back if need be.
    #[inline]
    pub(super) fn go_to(&mut self, time: Time) -> Result<()> {
        if time == self.position {
            return Ok(());
        }
        if self.position != self.committed {
            self.roll_back()?;
        } else if self.saves && self.saved.is_none() {
            self.saved = Some(self.instance.save_state()?);
        }
        if time > self.committed {
            let (start, end) =
                (self.experiment.scale.seconds(self.committed), self.experiment.scale.seconds(time));
            self.step(start, end).map_err(|error| error.at(start))?;
        }
        self.position = time;
        self.read()
    }

    /// Goes to `time` for good.
    #[inline]
    pub(super) fn commit(&mut self, time: Time) -> Result<()> {
        self.go_to(time)?;
        if time > self.committed {
            self.committed = time;
            self.fixed_step.iter_mut().for_each(|(_, taken)| *taken += 1);
            if let Some(state) = self.saved.take() {
                self.instance.free_state(state)?;
            }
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
            self.instance.set_input_derivatives(variables, 1, slopes)?;
        }
        Ok(())
    }

    #[inline]
    fn step(&mut self, start: f64, end: f64) -> Result<()> {
        // Some FMUs refuse a step that ends past the stop time by a rounding error.
        let length = if start + (end - start) > end { (end - start).next_down() } else { end - start };
        let origin = self.experiment.scale.seconds(self.experiment.start);
        let (start, length) =
            self.fixed_step.map_or((start, length), |(step, taken)| (origin + taken as f64 * step, step));
        if length == 0.0 {
            // Two ticks can share one float, far from zero.
            return Ok(());
        }
        let mut pieces = 1;
        while !self.step_in_pieces(start, length, pieces)? {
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
        Ok(())
    }

    /// Returns false if the FMU discards a piece.
    #[inline]
    fn step_in_pieces(&mut self, start: f64, length: f64, pieces: u32) -> Result<bool> {
        self.apply_inputs()?;
        let piece = length / f64::from(pieces);
        for index in 0..pieces {
            self.steps += 1;
            match self.instance.do_step(start + f64::from(index) * piece, piece, index == 0)? {
                StepOutcome::Completed => {}
                StepOutcome::Terminated(reached) => {
                    self.ended_at =
                        Some(self.experiment.scale.nearest(reached.max(start).min(start + length)));
                    break;
                }
                _ => return Ok(false),
            }
        }
        Ok(true)
    }
}
