//! Breaks off a step, for inputs or an event.

use std::sync::Arc;

use super::super::discrete;
use super::super::trajectory::Trajectory;
use super::EventLoop;
use super::planning::{Action, Limit};
use crate::{Context, EventKind, Result};

/// How much of the model an event touches.
#[derive(Clone, Copy, PartialEq)]
enum Reach {
    /// Only [`EventLoop::extent`], in a selective FMU.
    Local,
    Whole,
}

impl EventLoop {
    /// Breaks off the step at `time`. Returns whether there was an event.
    pub(super) fn interrupt(
        &mut self,
        trajectory: &mut Trajectory,
        time: f64,
        context: &mut Context,
    ) -> Result<bool> {
        self.move_to(trajectory, time);
        let request = match self.plan.action {
            // The step has been completed already.
            Action::StepEvent => Some(Action::StepEvent),
            _ => self.complete_step(trajectory, time)?,
        };
        if request == Some(Action::End) {
            self.end(context);
            return Ok(true);
        }
        let is_step_event = request.is_some();
        let is_own_event = self.log_own_events(trajectory, is_step_event, context)?;
        let is_input_event = self
            .inputs
            .log_events(&trajectory.system, self.tick, context);
        if is_own_event {
            let clock = &trajectory.system.clock;
            self.storm
                .count(time, &self.crossed, &self.indicators, clock, context)?;
        }

        let is_event = is_own_event || is_input_event;
        if !is_event {
            self.pass_without_event(trajectory, context)?;
        } else if is_own_event && !is_step_event && self.find_extent() {
            self.handle_event(trajectory, Reach::Local, context)?;
        } else {
            self.handle_event(trajectory, Reach::Whole, context)?;
        }
        if !self.has_ended() {
            self.send_continuous(trajectory, is_event)?;
            self.make_plan(trajectory)?;
        }
        Ok(is_event)
    }

    /// Logs the state, step and time events that are due now, and returns whether there are any.
    fn log_own_events(
        &mut self,
        trajectory: &mut Trajectory,
        is_step_event: bool,
        context: &mut Context,
    ) -> Result<bool> {
        self.indicators
            .crossed(trajectory, self.time, &mut self.crossed)?;
        let is_state_event = !self.crossed.is_empty();
        if is_state_event {
            trajectory.system.state_events += 1;
        }
        for &crossing in &self.crossed {
            context.log_event(EventKind::State, self.labels.of(crossing));
        }
        if is_step_event {
            context.log_event(EventKind::State, Arc::clone(&self.labels.step_event));
        }
        let is_time_event = self.time >= trajectory.system.clock.next_time_event();
        if is_time_event {
            context.log_event(EventKind::Time, Arc::clone(&self.labels.time_event));
        }
        Ok(is_state_event || is_step_event || is_time_event)
    }

    /// Finds what the crossed indicators touch. Returns false if the event may touch more than that.
    fn find_extent(&mut self) -> bool {
        // A time event or an input can change anything.
        if self.time >= self.limit.time || self.inputs.has_pending() || self.inputs.are_sampled() {
            return false;
        }
        match &self.indicators.local {
            Some(local) => local.find_extent(&self.crossed, &mut self.extent),
            None => false,
        }
    }

    /// Goes on where a continuous input turns, a state meets a bound, or the solver pauses.
    fn pass_without_event(
        &mut self,
        trajectory: &mut Trajectory,
        context: &mut Context,
    ) -> Result<()> {
        let time = self.time;
        trajectory.visit(time)?;
        self.inputs
            .apply(&mut trajectory.system, self.tick, time, false, context)?;
        if let Action::Bound(escape) = self.plan.action
            && self.plan.time == time
        {
            trajectory.meet_bound(escape)?;
        }
        self.limit = Limit::next(&trajectory.system.clock, &self.inputs, time);
        self.refresh(trajectory)
    }

    /// Runs one event iteration for all causes, and starts the solver again.
    fn handle_event(
        &mut self,
        trajectory: &mut Trajectory,
        reach: Reach,
        context: &mut Context,
    ) -> Result<()> {
        let time = self.time;
        self.enter_event_mode(trajectory, reach)?;
        self.inputs
            .apply(&mut trajectory.system, self.tick, time, true, context)?;
        let settled = discrete::iterate(&mut trajectory.system, time)?;
        self.outputs.send_discrete(trajectory)?;
        if settled.ends_the_run {
            self.end(context);
            return Ok(());
        }
        self.restart(trajectory, reach, settled.nominals_changed)?;
        self.storm
            .check(&self.indicators, &trajectory.system.clock)?;
        self.conditions.settle(trajectory, time, context)
    }

    fn enter_event_mode(&mut self, trajectory: &mut Trajectory, reach: Reach) -> Result<()> {
        if reach == Reach::Whole {
            return Ok(trajectory.visit(self.time)?.enter_event_mode()?);
        }
        let extent = &mut self.extent;
        let instance = trajectory.visit_some(self.time, &extent.states)?;
        instance.enter_event_mode()?;
        // Reading them in event mode tells the FMU which indicators have crossed.
        extent.values.resize(extent.indicators.len(), 0.0);
        Ok(instance.get_reals(&extent.indicators, &mut extent.values)?)
    }

    /// Starts the integrator and the detector again after an event, or the parts that it has touched.
    fn restart(
        &mut self,
        trajectory: &mut Trajectory,
        reach: Reach,
        nominals_changed: bool,
    ) -> Result<()> {
        let time = self.time;
        let earlier_limit = self.limit.time;
        self.limit = Limit::next(&trajectory.system.clock, &self.inputs, time);
        let span = time..self.limit.time;
        match &mut self.indicators.local {
            None => {
                // The detector goes first. The FMU stands at the event now, and would have to be
                // brought back after the solver's first step.
                self.indicators.reset(trajectory, time)?;
                trajectory.restart(span, nominals_changed)?;
                self.indicators.follow_step(trajectory, time)
            }
            Some(_) if reach == Reach::Whole => {
                // Local detectors scan along the courses of the states, so the solver goes first.
                trajectory.restart(span, nominals_changed)?;
                self.indicators.reset(trajectory, time)
            }
            Some(local) => {
                trajectory.restart_some(span, &self.extent.states)?;
                local.follow_event(trajectory, time, &self.crossed, &self.extent.states)?;
                if self.limit.time != earlier_limit {
                    local.rewind_all(trajectory, time)?;
                }
                Ok(())
            }
        }
    }
}
