//! The internal transition: steps the FMU to the present, handles its events, and sends its outputs.

use std::sync::Arc;

use super::progress::Phase;
use super::{CoSimulator, EventMode, RollbackUse};
use crate::co_simulation::FmuAccess;
use crate::co_simulation::inputs::Jump;
use crate::co_simulation::outputs::Sending;
use crate::co_simulation::stepper::{Event, MAX_EVENTS, event_storm};
use crate::{Context, EventKind, Result, Signal, Time, Value};

/// An input that comes within this time of an answer is taken for its echo, and its effect waits for the
/// next communication point. Otherwise a cycle that never settles would go round once in every few ticks.
const ECHO: Time = Time::from_ticks(100);

impl CoSimulator {
    #[inline]
    pub(crate) fn advance(&mut self, time: Time, context: &mut Context) -> Result<()> {
        // The notes are passed on after a failure too, since they may explain it.
        let result = self.act(time, context);
        for warning in self.stepper.inputs.warnings.drain(..) {
            context.warn(warning);
        }
        context.notes.append(&mut self.progress.notes);
        self.progress.wake_up = Time::NEVER;
        result
    }

    #[inline]
    fn act(&mut self, time: Time, context: &mut Context) -> Result<()> {
        // Sending at the instant of an input would break the promise of a least delay. So news is sent
        // only if this transition was planned anyway, or if no such promise was made.
        let mut may_send = false;
        if self.progress.answer.due == time {
            self.send_answer(time)?;
            may_send = true;
        }
        if self.progress.exploration.due == time {
            self.explore(time)?;
        }

        if self.next_stop() == time {
            self.commit(time)?;
            may_send = true;
        } else if self.progress.exploration.next_crossing == time {
            // A crossing is not committed, so that watching a condition does not change the steps.
            self.stepper.go_to(time)?;
            self.progress.exploration.last_crossing = time;
        } else if self.progress.wake_up != time || self.stepper.committed() != time {
            return Ok(());
        }

        if self.has_event_mode() && self.stepper.committed() == time {
            let needs_answer = self.run_event(time)?;
            may_send |= needs_answer && self.event_mode == EventMode::AnswersAtOnce;
        }
        if !self.watches.is_empty() || self.component.is_some() {
            self.test_conditions(time, context)?;
            may_send |= self.run_component(time, context)?;
        }
        self.conclude(time, may_send, context)?;
        self.plan_exploration(time);
        Ok(())
    }

    /// Ends the run, or sends the outputs, or plans when to send them.
    #[inline]
    fn conclude(&mut self, time: Time, may_send: bool, context: &mut Context) -> Result<()> {
        let is_committed = self.stepper.committed() == time;
        if is_committed && let Some(end) = self.stepper.ended_at() {
            self.progress.phase = Phase::Ended;
            context.end_run(end.min(self.experiment.stop));
        } else if time == self.progress.next_point {
            self.plan_next_point(time, context);
            self.send_outputs(time)?;
        } else if is_committed && self.progress.answer.has_news {
            let answer = &mut self.progress.answer;
            if may_send {
                self.send_outputs(time)?;
            } else if answer.last.is_none_or(|last| time > last + ECHO) {
                answer.due = time + Time::TICK;
                answer.last = Some(answer.due);
            }
        }
        Ok(())
    }

    /// Sends the effect of an input that came one tick ago, with the values of that tick. If the FMU is
    /// stepped to the present anyway, its present values are sent later in this transition instead.
    fn send_answer(&mut self, time: Time) -> Result<()> {
        self.progress.answer.due = Time::NEVER;
        let has_rested = self.stepper.position() < time && self.next_stop() != time;
        if self.progress.answer.has_news && has_rested {
            self.send_outputs(time)?;
        }
        Ok(())
    }

    /// Steps the FMU to `time` for good.
    #[inline]
    pub(super) fn commit(&mut self, time: Time) -> Result<()> {
        let committed = self.stepper.committed();
        if time > committed {
            if self.progress.control.is_some() {
                self.progress.rows.keep_as_earlier(committed);
            }
            // A row or a bisection may have taken the FMU away from an event that it had found. A step to
            // the event's tick could end just short of it, so the step that found it is repeated.
            if let Some(step_end) = self.progress.exploration.step_that_found(time)
                && !(self.stepper.position() == time && self.stepper.is_at_event())
            {
                self.stepper.go_towards(step_end, true)?;
            }
            self.progress.exploration.has_failed = false;
        }
        self.stepper.commit(time)?;
        self.stepper
            .set_saves_before_steps(self.rollback == RollbackUse::EveryStep);
        self.take_committed_values(time)
    }

    /// Keeps the values of the committed `time`, and reports the events that the FMU has had up to there.
    #[inline]
    fn take_committed_values(&mut self, time: Time) -> Result<()> {
        self.progress.rows.commit(&self.stepper.values);
        let Some(&first) = self.stepper.events().first() else {
            return Ok(());
        };
        self.progress.answer.has_news = true;
        self.progress.wake_up = time;
        self.progress.recent_events += self.stepper.events().len();
        if self.progress.recent_events > MAX_EVENTS {
            return Err(event_storm());
        }
        if self.stepper.timeline.is_before(first.moment, time) {
            self.warn_of_late_event(first);
        }
        for event in self.stepper.take_events() {
            let detail = match event.kind {
                EventKind::Time => "",
                _ => "event mode",
            };
            self.progress.log_event(event.kind, detail);
        }
        Ok(())
    }

    fn warn_of_late_event(&mut self, event: Event) {
        if self.progress.warned.of_late_event {
            return;
        }
        self.progress.warned.of_late_event = true;
        let cause = match event.kind {
            EventKind::Time => "it cannot end a step there; choose a --fixed-step-size that does",
            _ => "without rollback it cannot step ahead of its inputs; lower --fixed-step-size",
        };
        self.progress.warn(format!(
            "its event at t = {} s shows only now, and others may be late too, since {cause}, or use model exchange",
            Value::Real(self.experiment.scale.seconds(event.moment.tick))
        ));
    }

    /// Runs the event that the FMU stands at, or that its inputs make, at the committed `time`. Returns
    /// whether an FMU that answers at once should answer this event.
    fn run_event(&mut self, time: Time) -> Result<bool> {
        let jump = self.stepper.inputs.take_jump();
        let is_own = self.stepper.is_at_event();
        let is_needed =
            is_own || jump != Jump::None || self.stepper.inputs.has_discrete_change(time);
        if !is_needed || self.stepper.ended_at().is_some() {
            return Ok(false);
        }
        let outputs_before = self.output_values().to_vec();
        self.stepper.run_event()?;
        // An input that merely follows its slope is no news, whatever it changes.
        if jump != Jump::None && self.output_values() != outputs_before {
            self.progress.answer.has_news = true;
        }
        self.take_committed_values(time)?;
        // Jumps could go round a cycle of continuous outputs without ever settling to the last digit.
        Ok(is_own || jump == Jump::Discrete)
    }

    /// The values of the output ports where the FMU stands.
    fn output_values(&self) -> &[Value] {
        &self.stepper.values[self.progress.rows.len()..][..self.progress.outputs.len()]
    }

    /// Reports each condition that has turned true, also to the discrete component.
    fn test_conditions(&mut self, time: Time, context: &mut Context) -> Result<()> {
        for (index, watch) in self.watches.iter_mut().enumerate() {
            let has_held = watch.held;
            watch.held = watch.holds(&self.stepper.values);
            if has_held || !watch.held {
                continue;
            }
            context.log_event(EventKind::When, Arc::clone(&watch.label));
            if let Some(component) = &mut self.component {
                let mut fmu = FmuAccess {
                    time,
                    variables: &self.stepper.variables,
                    values: &self.stepper.values,
                    settings: &mut component.settings,
                    outputs: &mut self.ready,
                    first_output: self.progress.outputs.len(),
                };
                component.model.on_state_event(index, &mut fmu)?;
            }
        }
        Ok(())
    }

    /// Gives the discrete component its inputs and its internal event, and passes on to the FMU what it
    /// has set at this time. Returns whether it has set anything.
    fn run_component(&mut self, time: Time, context: &mut Context) -> Result<bool> {
        let Some(component) = &mut self.component else {
            return Ok(false);
        };
        let mut fmu = FmuAccess {
            time,
            variables: &self.stepper.variables,
            values: &self.stepper.values,
            settings: &mut component.settings,
            outputs: &mut self.ready,
            first_output: self.progress.outputs.len(),
        };
        for (port, signal) in component.inputs.drain(..) {
            component.model.on_input(port, signal, &mut fmu)?;
        }
        if component.model.next_event_time() <= time {
            context.log_event(EventKind::Time, "discrete component");
            component.model.on_internal_event(&mut fmu)?;
        }
        if component.settings.is_empty() {
            return Ok(false);
        }
        self.apply_component_settings(time)?;
        Ok(true)
    }

    fn apply_component_settings(&mut self, time: Time) -> Result<()> {
        self.commit(time)?;
        if let Some(component) = &mut self.component {
            let description = self.stepper.instance.description();
            let inputs = &mut self.stepper.inputs;
            for (variable, value) in component.settings.drain(..) {
                let place = inputs.find_or_add_unknown(description, variable, &value);
                inputs.redirect(place, time, Signal::discrete(value));
            }
        }
        if self.has_event_mode() {
            self.run_event(time)?;
        }
        Ok(())
    }

    #[inline]
    fn plan_next_point(&mut self, time: Time, context: &mut Context) {
        let progress = &mut self.progress;
        progress.next_index += 1;
        progress.recent_events = 0;
        progress.next_point = match &mut progress.control {
            None => self.grid.point(progress.next_index),
            Some(control) => {
                let outputs = &self.stepper.values[progress.rows.len()..];
                let stray = progress.outputs.stray(time, outputs);
                let taken = time - progress.outputs.last_sent.unwrap_or(time);
                let step = control.next_step(taken, stray);
                if control.has_given_up() {
                    context.warn("even its shortest step does not keep its outputs within the tolerance; loosen that, or set --fixed-step-size");
                }
                self.stepper.timeline.reachable_from(time + step)
            }
        };
        if self.stepper.can_vary_step() && time < self.experiment.stop {
            progress.next_point = progress.next_point.min(self.experiment.stop);
        }
    }

    #[inline]
    fn send_outputs(&mut self, time: Time) -> Result<()> {
        let sending = Sending {
            time,
            is_jump: self.progress.answer.has_news,
            next_point: self.progress.next_point,
            is_certain: !(self.has_event_mode() || self.tries_steps()),
        };
        self.progress.answer.has_news = false;
        let values = &self.stepper.values[self.progress.rows.len()..];
        self.progress
            .outputs
            .send(&mut self.stepper.instance, values, sending, &mut self.ready)
    }
}
