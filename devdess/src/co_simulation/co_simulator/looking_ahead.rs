//! Steps the FMU ahead of the committed time, to find its events and conditions and to try its step.

use super::progress::FoundEvent;
use super::{CoSimulator, RunKind};
use crate::co_simulation::control::Trial;
use crate::co_simulation::rows::Ahead;
use crate::co_simulation::watch;
use crate::{Result, Time};

/// The end of the current step, as far as it is known.
#[derive(Clone, Copy)]
pub(super) struct StepEnd {
    pub(super) time: Time,
    /// The FMU may go there already: no link can bring an input before it, and if an unlinked input
    /// comes, the FMU can be rolled back.
    pub(super) is_certain: bool,
}

impl CoSimulator {
    pub(super) fn step_end(&self) -> StepEnd {
        let mut end = StepEnd {
            time: self.next_stop(),
            is_certain: true,
        };
        // No input can shorten the step of such an FMU.
        if !self.stepper.can_vary_step() {
            return end;
        }
        let exploration = &self.progress.exploration;
        let cannot_undo = self.run_kind == RunKind::SteppedWithInputs && !self.can_roll_back();
        if self.component.is_some() || cannot_undo || exploration.has_failed {
            end.is_certain = false;
        }
        for promise in self.stepper.inputs.promises() {
            match promise {
                Some(until) if until > exploration.from => end.time = end.time.min(until),
                _ => end.is_certain = false,
            }
        }
        end
    }

    /// Forgets what was found ahead of `time`, since the inputs may have changed there.
    #[inline]
    pub(super) fn plan_exploration(&mut self, time: Time) {
        let explores = self.bisects() || self.stops_at_events() || self.tries_steps();
        let exploration = &mut self.progress.exploration;
        exploration.from = time;
        exploration.next_crossing = Time::NEVER;
        let is_past = exploration.next_fmu_event() <= self.stepper.committed();
        if is_past || self.progress.rows.ahead.is_none() {
            exploration.fmu_event = None;
        }
        // It waits one tick, so that all inputs of this one have come.
        exploration.due = if explores {
            time + Time::TICK
        } else {
            Time::NEVER
        };
    }

    /// Finds the first event or condition of the step that has begun, if that can be done safely.
    pub(super) fn explore(&mut self, now: Time) -> Result<()> {
        self.progress.exploration.due = Time::NEVER;
        if self.tries_steps() {
            self.control_step(now)?;
        }
        let end = self.step_end();
        if end.time > self.experiment.stop || !(self.can_roll_back() || end.is_certain) {
            return Ok(());
        }
        let has_reached_end = end.is_certain && self.go_to_certain_end(end.time)?.is_some();
        if !has_reached_end {
            self.stepper.set_saves_before_steps(true);
            let workable = self.try_ahead(now, end.time)?;
            // If no input has come by then, the rest is tried again.
            if workable < end.time {
                self.progress.exploration.due = workable;
            }
        }
        if self.bisects() {
            let interval = self.progress.exploration.from..self.reached();
            let at_end = &self.progress.rows.ahead_values;
            let crossing = watch::bisect(&mut self.stepper, &self.watches, interval, at_end)?;
            self.progress.exploration.next_crossing = crossing.unwrap_or(Time::NEVER);
        }
        Ok(())
    }

    /// Looks ahead to the [certain](StepEnd::is_certain) `end` of the step, or to the FMU's first event
    /// before it, and returns how far that is. `None` means that the FMU has failed on the way, which an
    /// unlinked input may still avert. The end then counts as uncertain.
    pub(super) fn go_to_certain_end(&mut self, end: Time) -> Result<Option<Time>> {
        let stops_at_event = self.stops_at_events();
        let may_be_averted = self.run_kind == RunKind::SteppedWithInputs && self.can_roll_back();
        if !may_be_averted || self.known_ahead(end).is_some() {
            return self.look_ahead(end, stops_at_event).map(Some);
        }
        self.stepper.keep_committed_state()?;
        if self.stepper.try_towards(end, stops_at_event)?.is_err() {
            self.progress.exploration.has_failed = true;
            return Ok(None);
        }
        Ok(Some(self.keep_ahead(end, stops_at_event)))
    }

    /// Steps to `end` without committing, and keeps the values there. Returns how far it got.
    pub(super) fn look_ahead(&mut self, end: Time, stops_at_event: bool) -> Result<Time> {
        if let Some(ahead) = self.known_ahead(end) {
            return Ok(ahead.reached);
        }
        if self.run_kind != RunKind::Whole {
            self.stepper.keep_committed_state()?;
        }
        self.stepper.go_towards(end, stops_at_event)?;
        Ok(self.keep_ahead(end, stops_at_event))
    }

    /// The last look ahead, if it went to `end`.
    fn known_ahead(&self, end: Time) -> Option<Ahead> {
        self.progress.rows.ahead.filter(|ahead| ahead.goal == end)
    }

    /// Notes where a step towards `end` has got to, and returns that time.
    fn keep_ahead(&mut self, end: Time, stops_at_event: bool) -> Time {
        let position = self.stepper.position();
        if stops_at_event && self.stepper.is_at_event() {
            self.progress.exploration.fmu_event = Some(FoundEvent {
                time: position,
                step_end: end,
            });
        }
        let reached = self.stepper.ended_at().unwrap_or(position);
        let rows = &mut self.progress.rows;
        rows.ahead = Some(Ahead {
            goal: position,
            reached,
        });
        rows.ahead_values.clone_from(&self.stepper.values);
        reached
    }

    /// Steps from `now` towards `end` on trial. Where the FMU fails, an input or a shorter step might have
    /// saved it, so the trial is halved. Returns the end that has worked.
    fn try_ahead(&mut self, now: Time, mut end: Time) -> Result<Time> {
        if self.known_ahead(end).is_some() {
            return Ok(end);
        }
        let stops_at_event = self.stops_at_events();
        while let Err(failure) = self.stepper.try_towards(end, stops_at_event)? {
            if end - now <= Time::TICK {
                return Err(failure);
            }
            end = now + Time::from_ticks((end - now).ticks() / 2);
        }
        self.keep_ahead(end, stops_at_event);
        Ok(end)
    }

    /// How far the last look ahead got.
    fn reached(&self) -> Time {
        let ahead = self.progress.rows.ahead;
        ahead.map_or(self.stepper.committed(), |ahead| ahead.reached)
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
                self.progress.next_point = workable;
            }
            let Some(shorter) = self.shorter_end() else {
                return Ok(());
            };
            self.progress.next_point = shorter;
            self.progress.exploration.fmu_event = None;
        }
    }

    /// An earlier end for the step that has just been tried, if its outputs have strayed too far.
    fn shorter_end(&self) -> Option<Time> {
        let progress = &self.progress;
        let now = progress.exploration.from;
        let trial = Trial {
            begin: progress.outputs.last_sent.unwrap_or(now),
            now,
            end: self.reached(),
        };
        let outputs = &progress.rows.ahead_values[progress.rows.len()..];
        let stray = progress.outputs.stray(trial.end, outputs);
        let wanted = progress.control.as_ref()?.shorten(trial, stray)?;
        let shorter = self.stepper.timeline.reachable_from(wanted);
        (shorter < trial.end).then_some(shorter)
    }
}
