//! The calls of co-simulation.

use super::{Instance, Mode, Modes, require_capability};
use crate::{Error, FmiVersion, Result, StepOutcome};

/// Marks an [`Instance`] that integrates itself.
#[derive(Debug)]
pub enum CoSimulation {}

impl Instance<CoSimulation> {
    /// Advances from `time` by `step`. `is_final` promises that no state from before `time` will be
    /// restored.
    #[inline]
    pub fn do_step(&mut self, time: f64, step: f64, is_final: bool) -> Result<StepOutcome> {
        if step.is_nan() || step <= 0.0 {
            return Err(Error::forbidden(format!(
                "FMI forbids a step of length {step}"
            )));
        }
        self.log.progress.note_time(time);
        let outcome = self.call("stepping", Modes::STEPPING, |binding| {
            binding.do_step(time, step, is_final)
        })?;
        self.mode = match outcome {
            StepOutcome::Completed => Mode::StepComplete,
            StepOutcome::Event(_) => Mode::EventPending,
            // In FMI 3 a discarded call leaves the FMU as it was.
            StepOutcome::Discarded(_) if self.description().fmi_version == FmiVersion::V3 => {
                Mode::StepComplete
            }
            StepOutcome::Discarded(_) | StepOutcome::Terminated(_) => Mode::StepFailed,
        };
        Ok(outcome)
    }

    /// The time of the next tick of a clock, or of the next time event that the FMU has announced. A step
    /// that reaches it ends with [`StepOutcome::Event`]: there if the FMU can vary its step, else at its end.
    pub fn next_event_time(&self) -> Option<f64> {
        self.binding.next_event_time()
    }

    /// Enters event mode, for a jump of an input or for the event at which a step has stopped. Set the
    /// inputs that the event is to see, and then call [`Instance::handle_event`].
    pub fn begin_event(&mut self) -> Result<()> {
        require_capability(self.interface.has_event_mode, "enter event mode")?;
        let allowed = Modes::STEPPING.with(Mode::EventPending);
        self.transition("entering event mode", allowed, Mode::Event, |binding| {
            binding.enter_event_mode()
        })
    }

    /// Handles the event at which a step has stopped, or which has been begun. Returns whether the model
    /// has ended the simulation.
    pub fn handle_event(&mut self) -> Result<bool> {
        let allowed = Modes::of(&[Mode::EventPending, Mode::Event]);
        let has_ended = self.call("handling an event", allowed, |binding| {
            binding.handle_event()
        })?;
        self.mode = if has_ended {
            Mode::StepFailed
        } else {
            Mode::StepComplete
        };
        Ok(has_ended)
    }

    /// Sets the derivatives of this order that Real inputs have at the start of the next step.
    pub fn set_input_derivatives(
        &mut self,
        inputs: &[usize],
        order: u16,
        values: &[f64],
    ) -> Result<()> {
        require_capability(
            self.interface.can_interpolate_inputs,
            "take derivatives of its inputs",
        )?;
        self.require(
            "setting input derivatives",
            Modes::STEPPING
                .with(Mode::Instantiated)
                .with(Mode::Initialization),
        )?;
        if self.select_derivatives(inputs, order, values.len())? {
            let result = self.binding.set_input_derivatives(
                &self.variables.keys,
                &self.variables.orders,
                values,
            );
            // The FMUs of 20-sim declare that they can, refuse, and come to no harm.
            if result.is_err() && !self.binding.caller().has_failed_fatally {
                return Err(Error::unsupported(
                    "the FMU cannot take derivatives of its inputs, though it declares so",
                ));
            }
            self.note_failure(result)?;
        }
        Ok(())
    }

    /// Reads the derivatives of this order that Real outputs have now.
    pub fn get_output_derivatives(
        &mut self,
        outputs: &[usize],
        order: u16,
        values: &mut [f64],
    ) -> Result<()> {
        let offered = u32::from(order) <= self.interface.max_output_derivative_order;
        require_capability(offered, "give output derivatives of that order")?;
        let allowed = Modes::of(&[
            Mode::StepComplete,
            Mode::StepFailed,
            Mode::Terminated,
            Mode::Error,
        ]);
        self.require("reading output derivatives", allowed)?;
        if self.select_derivatives(outputs, order, values.len())? {
            let result = self.binding.get_output_derivatives(
                &self.variables.keys,
                &self.variables.orders,
                values,
            );
            self.note_failure(result)?;
        }
        Ok(())
    }

    /// Lists the keys of `variables`, and `order` once for each. Returns whether there are any.
    fn select_derivatives(
        &mut self,
        variables: &[usize],
        order: u16,
        value_count: usize,
    ) -> Result<bool> {
        if order == 0 {
            return Err(Error::forbidden("the order of a derivative is at least 1"));
        }
        self.variables.orders.clear();
        self.variables.orders.resize(variables.len(), order.into());
        self.select_reals(variables, value_count)
    }
}
