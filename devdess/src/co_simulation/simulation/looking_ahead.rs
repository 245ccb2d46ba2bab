//! Steps the FMU ahead of the committed time, to find its events and conditions and to try its step.

use super::Simulation;
use crate::co_simulation::exploration;
use crate::co_simulation::rows::Ahead;
use crate::{Result, Time};

/// The end of the current step, as far as it is known.
pub(super) struct StepEnd {
    pub(super) time: Time,
    /// No input can come before it.
    pub(super) is_certain: bool,
}

impl Simulation {
    pub(super) fn step_end(&self) -> StepEnd {
        let mut end = StepEnd {
            time: self.next_stop(),
            is_certain: true,
        };
        if self.stepper.can_vary_step() {
            end.is_certain = self.component.is_none();
            for port in 0..self.input_names.len() {
                match self.stepper.inputs.promise(port) {
                    Some(until) if until > self.watched_until => end.time = end.time.min(until),
                    _ => end.is_certain = false,
                }
            }
        }
        end
    }

    /// Whether each step is tried first, and shortened if the outputs stray too far.
    pub(super) fn tries_steps(&self) -> bool {
        self.control.is_some() && self.can_roll_back
    }

    /// Steps to `end` without committing, and keeps the values there. Returns how far it got.
    pub(super) fn look_ahead(&mut self, end: Time, stops_at_event: bool) -> Result<Time> {
        if let Some(ahead) = self.rows.ahead_time.filter(|ahead| ahead.goal == end) {
            return Ok(ahead.reached);
        }
        self.stepper.go_towards(end, stops_at_event)?;
        Ok(self.keep_ahead(end, stops_at_event))
    }

    fn keep_ahead(&mut self, end: Time, stops_at_event: bool) -> Time {
        if stops_at_event && self.stepper.is_at_event {
            self.next_fmu_event = self.stepper.position;
            self.end_beyond_fmu_event = end;
        }
        let reached = self.stepper.ended_at.unwrap_or(self.stepper.position);
        self.rows.ahead_time = Some(Ahead {
            goal: self.stepper.position,
            reached,
        });
        self.rows.ahead.clone_from(&self.stepper.values);
        reached
    }

    /// Steps from `now` towards `end` on trial. Where the FMU fails, an input or a shorter step might have
    /// saved it, so the trial is halved. Returns the end that has worked.
    fn try_ahead(&mut self, now: Time, mut end: Time) -> Result<Time> {
        if self.rows.ahead_time.is_some_and(|ahead| ahead.goal == end) {
            return Ok(end);
        }
        while let Err(failure) = self.stepper.try_towards(end, self.anticipates)? {
            if end - now <= Time::TICK {
                return Err(failure);
            }
            end = now + Time::from_ticks((end - now).ticks() / 2);
        }
        self.keep_ahead(end, self.anticipates);
        Ok(end)
    }

    /// How far the last look ahead got.
    fn reached(&self) -> Time {
        self.rows
            .ahead_time
            .map_or(self.stepper.committed, |ahead| ahead.reached)
    }

    /// Brings the next point forward until the outputs stay within the tolerance as far as the inputs are known.
    fn control_step(&mut self, now: Time) -> Result<()> {
        loop {
            let end = self.step_end().time;
            if end > self.experiment.stop {
                return Ok(());
            }
            let workable = self.try_ahead(now, end)?;
            if workable < end {
                self.next_point = workable;
            }
            let reached = self.reached();
            let stray = self
                .outputs
                .stray(reached, &self.rows.ahead[self.rows.len()..]);
            let times = [
                self.outputs.since.unwrap_or(self.watched_until),
                self.watched_until,
                reached,
            ];
            let shorter = self
                .control
                .as_ref()
                .and_then(|control| control.shorten(times, stray));
            match shorter.map(|time| self.stepper.timeline.reachable_from(time)) {
                Some(shorter) if shorter < reached => {
                    self.next_point = shorter;
                    self.next_fmu_event = Time::NEVER;
                }
                _ => return Ok(()),
            }
        }
    }

    /// Finds the first event or condition of the step that has begun, if that can be done safely.
    pub(super) fn explore(&mut self, now: Time) -> Result<()> {
        self.next_exploration = Time::NEVER;
        if self.tries_steps() {
            self.control_step(now)?;
        }
        let end = self.step_end();
        if end.time > self.experiment.stop || !(self.can_roll_back || end.is_certain) {
            return Ok(());
        }
        if end.is_certain {
            self.look_ahead(end.time, self.anticipates)?;
        } else {
            self.stepper.saves = true;
            let workable = self.try_ahead(now, end.time)?;
            // If no input has come by then, the rest is tried again.
            if workable < end.time {
                self.next_exploration = workable;
            }
        }
        if self.bisects {
            let reached = self.reached();
            let at_end = &self.rows.ahead;
            let crossing = exploration::bisect(
                &mut self.stepper,
                &self.watches,
                self.watched_until,
                reached,
                at_end,
            )?;
            self.next_crossing = crossing.unwrap_or(Time::NEVER);
        }
        Ok(())
    }
}
