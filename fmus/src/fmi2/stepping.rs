//! The solver of the co-simulation interface: the classical Runge-Kutta method, with bisection for events.

use super::fault::{Fault, Outcome, ensure, error};
use super::instance::Instance;
use super::snapshot::{InputSlope, Mode};
use crate::kit::{Causality, Type, Var};

const MAX_EVENT_ROUNDS: usize = 100;

/// A stage of the Runge-Kutta method.
struct Stage {
    /// How far into the step the stage lies, going along the slopes of the stage before.
    share: f64,
    /// The weight of the stage's slopes, in sixths.
    weight: f64,
}

const STAGES: [Stage; 4] = [
    Stage {
        share: 0.0,
        weight: 1.0,
    },
    Stage {
        share: 0.5,
        weight: 2.0,
    },
    Stage {
        share: 0.5,
        weight: 2.0,
    },
    Stage {
        share: 1.0,
        weight: 1.0,
    },
];

/// Where an internal step begins. Bisection goes back there for each trial.
struct Origin {
    time: f64,
    numbers: Vec<f64>,
}

impl Instance {
    /// With `is_final`, the host promises to restore no state from before `time`.
    pub(super) fn do_step(&mut self, time: f64, step: f64, is_final: bool) -> Outcome {
        self.check_mode(&[Mode::StepComplete, Mode::InputsSet])?;
        let end = time + step;
        // Times this close count as equal, since the host's sums round differently from ours.
        let rounding = 16.0 * f64::EPSILON * time.abs().max(end.abs());
        ensure(step > 0.0, "the step must be positive")?;
        ensure(
            (time - self.now.values.time).abs() <= rounding,
            "the step does not start where the last one ended",
        )?;
        let keeps_its_length = self.now.last_step.is_none_or(|last| step == last);
        ensure(
            self.model.can_vary_step_size || keeps_its_length,
            "this model cannot vary its step",
        )?;
        self.check_stop_time(end)?;
        if is_final {
            self.no_restore_before = time - rounding;
        }
        if self.now.mode == Mode::InputsSet {
            self.settle()?;
        }

        // Any early return below leaves the instance in this mode.
        self.now.mode = Mode::StepFailed;
        self.now.last_step = Some(step);
        if step > self.model.longest_step {
            return Err(Fault::Discard);
        }
        while self.now.values.time < end {
            if self.now.values.terminate {
                return Err(Fault::Discard);
            }
            self.advance_towards(end, rounding)?;
        }
        self.now.mode = Mode::StepComplete;
        Ok(())
    }

    /// Runs the event iteration to its end.
    pub(super) fn settle(&mut self) -> Outcome {
        for _ in 0..MAX_EVENT_ROUNDS {
            self.update();
            if self.now.is_settled {
                return Ok(());
            }
        }
        error("the event iteration does not settle")
    }

    /// Takes one internal step, and handles the event at its end if there is one.
    fn advance_towards(&mut self, end: f64, rounding: f64) -> Outcome {
        let origin = Origin {
            time: self.now.values.time,
            numbers: self.now.values.numbers.clone(),
        };
        let time_event = self.now.values.next_event_time.unwrap_or(f64::INFINITY);
        let goal = if time_event < end - rounding {
            time_event.max(origin.time)
        } else {
            end
        };
        let step_end = self.end_of_internal_step(origin.time, goal);

        let sides = self.indicator_sides()?;
        self.runge_kutta(&origin, step_end)?;
        let has_crossed = self.indicator_sides()? != sides;
        if has_crossed {
            self.go_to_crossing(&origin, &sides, step_end, rounding)?;
        }
        let is_time_event = self.now.values.time >= time_event - rounding;
        if has_crossed || is_time_event || self.asks_for_step_event() {
            self.settle()?;
        }
        Ok(())
    }

    /// Divides the way to `goal` evenly, so that no tiny step is left at its end.
    fn end_of_internal_step(&self, start: f64, goal: f64) -> f64 {
        // A distance that only rounding makes longer than a whole number of steps gets no further step.
        let steps = ((goal - start) / self.model.internal_step - 1e-6).ceil();
        if steps > 1.0 {
            start + (goal - start) / steps
        } else {
            goal
        }
    }

    /// Bisects for the time at which the indicators leave their `sides`, and stops just after it.
    fn go_to_crossing(
        &mut self,
        origin: &Origin,
        sides: &[bool],
        step_end: f64,
        rounding: f64,
    ) -> Outcome {
        let mut before = origin.time;
        let mut after = step_end;
        while after - before > rounding {
            let middle = 0.5 * (before + after);
            self.runge_kutta(origin, middle)?;
            if self.indicator_sides()? == sides {
                before = middle;
            } else {
                after = middle;
            }
        }
        self.runge_kutta(origin, after)
    }

    /// For each event indicator, whether it is positive.
    fn indicator_sides(&mut self) -> Outcome<Vec<bool>> {
        self.compute()?;
        let is_positive = |&indicator: &Var| self.now.values[indicator] > 0.0;
        Ok(self.model.indicators.iter().map(is_positive).collect())
    }

    /// Takes one step from `origin` to the time `end`.
    fn runge_kutta(&mut self, origin: &Origin, end: f64) -> Outcome {
        let step = end - origin.time;
        let mut slopes = vec![0.0; self.model.states.len()];
        let mut mean_slopes = vec![0.0; self.model.states.len()];
        for Stage { share, weight } in STAGES {
            self.move_along(origin, share * step, &slopes);
            self.compute()?;
            for (index, &derivative) in self.model.derivatives.iter().enumerate() {
                slopes[index] = self.now.values[derivative];
                mean_slopes[index] += weight / 6.0 * slopes[index];
            }
        }
        self.move_along(origin, step, &mean_slopes);
        // The sum of the start and the step may round to another time.
        self.values_mut().time = end;
        Ok(())
    }

    /// Moves the states from `origin` along `slopes`, and the inputs along the slopes that the host gave.
    fn move_along(&mut self, origin: &Origin, duration: f64, slopes: &[f64]) {
        self.values_mut().time = origin.time + duration;
        let values = &mut self.now.values;
        for (&state, slope) in self.model.states.iter().zip(slopes) {
            values[state] = origin.numbers[state.index] + duration * slope;
        }
        for &InputSlope { input, slope } in &self.now.input_slopes {
            values[input] = origin.numbers[input.index] + duration * slope;
        }
    }

    pub(super) fn set_input_derivative(
        &mut self,
        reference: u32,
        order: i32,
        slope: f64,
    ) -> Outcome {
        self.check_mode(&[
            Mode::Instantiated,
            Mode::Initialization,
            Mode::StepComplete,
            Mode::InputsSet,
        ])?;
        let input = self.differentiable(reference, Causality::Input, order)?;
        self.now.input_slopes.retain(|old| old.input != input);
        self.now.input_slopes.push(InputSlope { input, slope });
        Ok(())
    }

    pub(super) fn output_derivative(&mut self, reference: u32, order: i32) -> Outcome<f64> {
        self.check_mode(&[
            Mode::StepComplete,
            Mode::StepFailed,
            Mode::Terminated,
            Mode::Error,
        ])?;
        let output = self.differentiable(reference, Causality::Output, order)?;
        self.compute()?;
        if let Some(slope) = &self.model[output].slope {
            return Ok(slope(&self.now.values));
        }
        if let Some(place) = self.model.states.iter().position(|&state| state == output) {
            return Ok(self.now.values[self.model.derivatives[place]]);
        }
        ensure(
            self.model[output].is_discrete,
            "this output has no derivative",
        )?;
        Ok(0.0)
    }

    /// The input or output behind `reference`, if the host may use its derivative of this order.
    fn differentiable(&self, reference: u32, causality: Causality, order: i32) -> Outcome<Var> {
        ensure(self.is_co_simulation, "forbidden in model exchange")?;
        ensure(order == 1, "only first derivatives are supported")?;
        let variable = self.variable(reference, Type::Real)?;
        ensure(
            self.model[variable].causality == causality,
            "the variable has another causality",
        )?;
        Ok(variable)
    }
}
