//! The external transition: a signal arrives at an input.

use std::sync::Arc;

use super::CoSimulator;
use super::progress::Phase;
use crate::co_simulation::stepper::Stepper;
use crate::co_simulation::watch::Watch;
use crate::{EventKind, FmuSetup, Result, Signal, Time, Value};

pub(super) enum InputPort {
    /// A fixed parameter, which has got its value during initialization.
    Fixed,
    /// `place` is that among the stepper's inputs.
    Linked { place: usize },
    /// The stepper learns of it with its first signal. Until then it costs no FMI call and no time.
    Unlinked { variable: usize, start_value: Value },
}

impl InputPort {
    /// Makes the ports of `setup`, which begin with these `values`, and adds the linked ones to `stepper`.
    pub(super) fn connect_all(
        setup: &FmuSetup,
        values: Vec<Value>,
        stepper: &mut Stepper,
    ) -> Vec<Self> {
        let varies = setup.inputs_that_vary();
        let mut ports = Vec::with_capacity(values.len());
        for (index, start_value) in values.into_iter().enumerate() {
            let variable = setup.inputs[index];
            let port = if setup.is_linked(index) {
                let place = stepper.inputs.add_linked(
                    setup.fmu.description(),
                    variable,
                    start_value,
                    setup.is_interpolated(index),
                );
                Self::Linked { place }
            } else {
                Self::Unlinked {
                    variable,
                    start_value,
                }
            };
            ports.push(if varies[index] { port } else { Self::Fixed });
        }
        ports
    }
}

impl CoSimulator {
    #[inline]
    pub(crate) fn receive(&mut self, time: Time, port: usize, signal: Signal) -> Result<()> {
        let is_fixed = matches!(self.input_ports.get(port), Some(InputPort::Fixed));
        let stands_at_end = self.stepper.ended_at().is_some() && !self.stepper.is_ahead();
        if is_fixed || stands_at_end || self.progress.phase == Phase::Ended {
            return Ok(());
        }
        if time > self.stepper.committed() {
            self.end_step_for_input(time)?;
        }
        self.plan_exploration(time);

        let description = self.stepper.instance.description();
        let place = match self.input_ports.get(port) {
            Some(InputPort::Linked { place }) => *place,
            Some(InputPort::Unlinked {
                variable,
                start_value,
            }) => {
                // What comes from outside is no echo of an answer.
                self.progress.answer.last = None;
                let inputs = &mut self.stepper.inputs;
                inputs.find_or_add(description, *variable, start_value)
            }
            Some(InputPort::Fixed) => return Ok(()),
            // The ports of the discrete component come after the FMU's.
            None => {
                if let Some(component) = &mut self.component {
                    component.receive(port - self.input_ports.len(), signal);
                }
                self.progress.wake_up = time;
                return Ok(());
            }
        };
        let is_jump = self.stepper.inputs.redirect(place, time, signal);
        if is_jump {
            self.report_jump(time, place);
        }
        if is_jump || self.has_event_mode() || !self.stepper.inputs.warnings.is_empty() {
            self.progress.wake_up = time;
        }
        Ok(())
    }

    /// Takes the step that is under way, before an input at `time` can change what it began with.
    #[inline]
    fn end_step_for_input(&mut self, time: Time) -> Result<()> {
        let next_point = self.progress.next_point;
        if !self.stepper.can_vary_step() && time != next_point {
            self.look_ahead(next_point, false)?;
            return Ok(());
        }
        self.commit(time)?;
        let has_turned = |watch: &Watch| watch.held != watch.holds(&self.stepper.values);
        if self.stepper.ended_at().is_some() || self.watches.iter().any(has_turned) {
            self.progress.wake_up = time;
        }
        Ok(())
    }

    fn report_jump(&mut self, time: Time, place: usize) {
        let name = self.stepper.inputs.name(place);
        self.progress.log_event(EventKind::Input, Arc::clone(name));
        if self.progress.warned.of_late_input {
            return;
        }
        if time > self.stepper.committed() {
            self.progress.warned.of_late_input = true;
            self.progress.warn(format!(
                "it cannot vary its step, so `{name}` and other inputs take effect at its next communication point; lower --fixed-step-size or use model exchange"
            ));
        } else if self.stepper.lags() {
            self.progress.warned.of_late_input = true;
            self.progress.warn(format!(
                "it has a fixed internal step, so `{name}` and other inputs take effect from the start of the one that they fall in; use model exchange for their exact times"
            ));
        }
    }
}
