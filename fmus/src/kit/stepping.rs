//! The solver of the co-simulation interface: the classical Runge-Kutta method, with bisection for events.

use super::instance::{Fault, Instance, Outcome, ensure};
use super::model::{Causality, Type, Var};
use super::snapshot::Mode;

impl Instance {
    pub(super) fn do_step(&mut self, time: f64, step: f64, is_final: bool) -> Outcome {
        self.allow(&[Mode::StepComplete, Mode::InputsSet])?;
        let end = time + step;
        let slack = 16.0 * f64::EPSILON * time.abs().max(end.abs());
        ensure(step > 0.0, "the step must be positive")?;
        ensure(
            (time - self.now.values.time).abs() <= slack,
            "the step does not start where the last one ended",
        )?;
        let keeps_its_length = self.now.last_step == 0.0 || step == self.now.last_step;
        ensure(
            self.model.can_vary_step_size || keeps_its_length,
            "this model cannot vary its step",
        )?;
        self.check_stop_time(end)?;
        if is_final {
            self.final_until = time - slack;
        }
        if self.now.mode == Mode::InputsSet {
            self.settle()?;
        }
        (self.now.mode, self.now.last_step) = (Mode::StepFailed, step);
        if step > self.model.longest_step {
            return Err(Fault::Discard);
        }
        while self.now.values.time < end {
            if self.now.values.terminate {
                return Err(Fault::Discard);
            }
            self.advance_towards(end, slack)?;
        }
        self.now.mode = Mode::StepComplete;
        Ok(())
    }

    /// Runs the event iteration to its end.
    pub(super) fn settle(&mut self) -> Outcome {
        for _ in 0..100 {
            self.update();
            if self.now.is_settled {
                return Ok(());
            }
        }
        Err("the event iteration does not settle".into())
    }

    /// Takes one internal step, and handles the event at its end.
    fn advance_towards(&mut self, end: f64, slack: f64) -> Outcome {
        let start = self.now.values.time;
        let time_event = self.now.values.next_event_time.unwrap_or(f64::INFINITY);
        let goal = if time_event < end - slack {
            time_event.max(start)
        } else {
            end
        };
        let pieces = ((goal - start) / self.model.internal_step - 1e-6).ceil();
        let (mut before, mut after) = (
            start,
            if pieces > 1.0 {
                start + (goal - start) / pieces
            } else {
                goal
            },
        );

        let origin = self.now.values.numbers.clone();
        let sides = self.indicator_sides()?;
        self.runge_kutta(&origin, start, after)?;
        let has_crossed = self.indicator_sides()? != sides;
        if has_crossed {
            while after - before > slack {
                let middle = 0.5 * (before + after);
                self.runge_kutta(&origin, start, middle)?;
                *(if self.indicator_sides()? == sides {
                    &mut before
                } else {
                    &mut after
                }) = middle;
            }
            self.runge_kutta(&origin, start, after)?;
        }
        let step_event = self
            .model
            .step_event
            .as_ref()
            .is_some_and(|asks| asks(&self.now.values) > 0.0);
        if has_crossed || step_event || after >= time_event - slack {
            self.settle()
        } else {
            Ok(())
        }
    }

    fn indicator_sides(&mut self) -> Outcome<Vec<bool>> {
        self.compute()?;
        Ok(self
            .model
            .indicators
            .iter()
            .map(|&indicator| self.now.values[indicator] > 0.0)
            .collect())
    }

    /// Steps from the numbers `origin` at `start` to `end`. Inputs follow their slopes.
    fn runge_kutta(&mut self, origin: &[f64], start: f64, end: f64) -> Outcome {
        let count = self.model.states.len();
        let (mut slopes, mut mean) = (vec![0.0; count], vec![0.0; count]);
        for (share, weight) in [(0.0, 1.0), (0.5, 2.0), (0.5, 2.0), (1.0, 1.0)] {
            self.move_along(origin, start, share * (end - start), &slopes);
            self.compute()?;
            for (index, &derivative) in self.model.derivatives.iter().enumerate() {
                slopes[index] = self.now.values[derivative];
                mean[index] += weight / 6.0 * slopes[index];
            }
        }
        self.move_along(origin, start, end - start, &mean);
        self.values().time = end;
        Ok(())
    }

    fn move_along(&mut self, origin: &[f64], start: f64, duration: f64, slopes: &[f64]) {
        self.values().time = start + duration;
        let states = self
            .model
            .states
            .iter()
            .copied()
            .zip(slopes.iter().copied());
        for (variable, slope) in states.chain(self.now.input_slopes.iter().copied()) {
            self.now.values[variable] = origin[variable.0] + duration * slope;
        }
    }

    pub(super) fn set_input_derivative(
        &mut self,
        reference: u32,
        order: i32,
        slope: f64,
    ) -> Outcome {
        self.allow(&[
            Mode::Instantiated,
            Mode::Initialization,
            Mode::StepComplete,
            Mode::InputsSet,
        ])?;
        let input = self.real(reference, Causality::Input, order)?;
        self.now.input_slopes.retain(|(other, _)| *other != input);
        self.now.input_slopes.push((input, slope));
        Ok(())
    }

    pub(super) fn output_derivative(&mut self, reference: u32, order: i32) -> Outcome<f64> {
        self.allow(&[
            Mode::StepComplete,
            Mode::StepFailed,
            Mode::Terminated,
            Mode::Error,
        ])?;
        let output = self.real(reference, Causality::Output, order)?;
        self.compute()?;
        let variable = &self.model.variables[output.0];
        match (
            &variable.slope,
            self.model.states.iter().position(|&state| state == output),
        ) {
            (Some(slope), _) => Ok(slope(&self.now.values)),
            (None, Some(state)) => Ok(self.now.values[self.model.derivatives[state]]),
            (None, None) if variable.is_discrete => Ok(0.0),
            (None, None) => Err("this output has no derivative".into()),
        }
    }

    fn real(&self, reference: u32, causality: Causality, order: i32) -> Outcome<Var> {
        ensure(self.co_simulation, "forbidden in model exchange")?;
        ensure(order == 1, "only first derivatives are supported")?;
        let variable = self.variable(reference, Type::Real)?;
        ensure(
            self.model.variables[variable.0].causality == causality,
            "the variable has another causality",
        )?;
        Ok(variable)
    }
}
