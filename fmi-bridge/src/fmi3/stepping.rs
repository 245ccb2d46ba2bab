//! Steps an FMI 3 co-simulation FMU, and takes it through its events (FMI 3, section 4.2.1).

use super::{EventMode, Fmi3, earlier};
use crate::caller::call;
use crate::{Error, ErrorKind, Result, StepOutcome};

/// An event iteration, or a series of steps that return early without getting on, ends here.
const MAX_ROUNDS: usize = 1000;
/// The most ticks of one clock that are made up for at the end of a step.
const MAX_MISSED_TICKS: usize = 1_000_000;

/// What one call of `fmi3DoStep` has done.
struct StepCall {
    reached: f64,
    is_discarded: bool,
    needs_event: bool,
    terminates: bool,
}

impl Fmi3 {
    /// A co-simulation FMU with an event mode takes its discrete inputs there. The next step concludes
    /// that event, if nothing else does.
    pub(super) fn prepare_discrete_change(&mut self) -> Result<()> {
        if self.uses_event_mode && self.host.is_running {
            self.open_event()
        } else {
            Ok(())
        }
    }

    /// Runs the event iteration if the FMU is in event mode, and returns it to step mode.
    pub(super) fn conclude_event(&mut self) -> Result<()> {
        if !self.uses_event_mode || self.host.event_mode != EventMode::Inside {
            return Ok(());
        }
        // An FMU that cannot stop at each tick makes up for them now, with one event for each.
        for _ in 0..MAX_MISSED_TICKS {
            self.iterate()?;
            if self.host.has_ended() {
                return Ok(());
            }
            call!(self.fmi3EnterStepMode())?;
            self.host.event_mode = EventMode::Outside;
            let next_tick = self.host.clocks.next_time();
            if !next_tick.is_some_and(|tick| self.has_come(tick, self.host.time)) {
                return Ok(());
            }
            self.open_event()?;
        }
        let message = format!("a clock has ticked {MAX_MISSED_TICKS} times within one step");
        Err(Error::new(ErrorKind::Failed, message))
    }

    /// Runs rounds of the event iteration until it settles or the FMU ends the run.
    fn iterate(&mut self) -> Result<()> {
        for _ in 0..MAX_ROUNDS {
            let update = self.run_event_round()?;
            if update.terminate {
                self.host.event_mode = EventMode::EndedRun;
            }
            if update.terminate || !update.needs_another_update {
                return Ok(());
            }
        }
        let message = format!("its event iteration has not settled after {MAX_ROUNDS} rounds");
        Err(Error::new(ErrorKind::Failed, message))
    }

    /// The next tick or announced time event that lies ahead.
    pub(super) fn next_stop(&self) -> Option<f64> {
        if !self.uses_event_mode || self.host.has_ended() {
            return None;
        }
        let is_ahead = |&time: &f64| !self.has_come(time, self.host.time);
        earlier(
            self.host.announced.filter(is_ahead),
            self.host.clocks.next_time(),
        )
    }

    /// Steps from `start` by `step`, or as far as the first event.
    pub(super) fn step(&mut self, start: f64, step: f64, is_final: bool) -> Result<StepOutcome> {
        self.host.time = start;
        if self.host.has_lost_announcement {
            // An event in which nothing happens makes the FMU announce its next time event again.
            self.host.has_lost_announcement = false;
            self.prepare_discrete_change()?;
        }
        self.conclude_event()?;
        if self.host.has_ended() {
            return Ok(StepOutcome::Terminated(start));
        }
        let due = self
            .next_stop()
            .filter(|&time| self.has_come(time, start + step));
        let mut length = due.map_or(step, |time| self.length_for_event(start, step, time));
        let end = start + length;
        // By its own count of time, an FMU may have been just short of the event that it had announced.
        // It gets one more chance, so that one which leaves a past time standing has no events for ever.
        let overdue = self.host.announced.filter(|&time| {
            self.uses_event_mode && self.has_come(time, start) && self.host.retried != Some(time)
        });

        let mut idle_rounds = 0;
        while idle_rounds < MAX_ROUNDS {
            let time = self.host.time;
            let answer = self.call_do_step(time, length, is_final && time == start)?;
            self.host.time = answer.reached;
            let has_arrived = self.has_come(end, answer.reached);
            if answer.terminates {
                return Ok(StepOutcome::Terminated(answer.reached));
            }
            if answer.is_discarded {
                return Ok(StepOutcome::Discarded(time));
            }
            if answer.needs_event || (has_arrived && due.or(overdue).is_some()) {
                self.host.retried = overdue.or(self.host.retried);
                return Ok(StepOutcome::Event(answer.reached));
            }
            if has_arrived {
                return Ok(StepOutcome::Completed);
            }
            // It has returned early for no reason that concerns the host.
            length = end - answer.reached;
            if answer.reached == time {
                idle_rounds += 1;
            }
        }
        Err(Error::new(
            ErrorKind::Failed,
            "fmi3DoStep keeps returning early without getting on",
        ))
    }

    /// How much of a step to take, when an event is due within it at `event`.
    fn length_for_event(&self, start: f64, step: f64, event: f64) -> f64 {
        // The share of an internal step that counts as rounding.
        const ROUNDING: f64 = 1e-6;

        if !self.interface.can_vary_step_size {
            return step;
        }
        let mut is_at_end = self.has_come(start + step, event);
        // A caller that keeps to whole internal steps is not made to leave them.
        if let Some(internal) = self.interface.fixed_internal_step_size
            && (step / internal - (step / internal).round()).abs() <= ROUNDING
        {
            let needed = ((event - start) / internal - ROUNDING).ceil().max(1.0);
            if needed < (step / internal).round() {
                return needed * internal;
            }
            is_at_end = true;
        }
        // A tick needs no more than the right time within rounding. An announced event takes place only
        // at or after its time, unless that would be past the stop time.
        let falls_short = self.host.announced == Some(event)
            && start + step < event
            && self.host.stop.is_none_or(|stop| event <= stop);
        if is_at_end && !falls_short {
            return step;
        }
        // The difference is rounded, and the step must not end just before the event.
        let length = event - start;
        if start + length < event {
            length.next_up()
        } else {
            length
        }
    }

    fn call_do_step(&mut self, time: f64, length: f64, is_final: bool) -> Result<StepCall> {
        let end = time + length;
        let mut event = 0;
        let mut terminate = 0;
        let mut is_early = 0;
        let mut reached = end;
        let result = call!(
            self.fmi3DoStep(
                time,
                length,
                is_final.into(),
                &mut event,
                &mut terminate,
                &mut is_early,
                &mut reached
            ),
            "{time}, {length}, event={event}, terminate={terminate}, early={is_early}, reached={reached}"
        );
        let is_discarded = match result {
            Ok(()) => false,
            Err(error) if error.kind() == ErrorKind::Discarded => true,
            Err(error) => return Err(error),
        };
        // After a whole step, the FMU expects the next to begin at `end`, whatever time it has inside.
        let reached = if terminate != 0 || (is_early != 0 && !is_discarded) {
            reached.max(time).min(end)
        } else if is_discarded {
            time
        } else {
            end
        };
        Ok(StepCall {
            reached,
            is_discarded,
            needs_event: event != 0 && self.uses_event_mode,
            terminates: terminate != 0,
        })
    }
}
