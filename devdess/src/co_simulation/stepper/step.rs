//! One step from the committed time, in pieces if the FMU discards the whole or stops for events.

use fmi_bridge::{FmiVersion, StepOutcome};

use super::{MAX_EVENTS, Restoring, Stepper, event_storm};
use crate::co_simulation::timeline::{Moment, Span, length_to, rounding_of};
use crate::{Error, Result, Value};

/// A discarded step is cut into at most this many.
const MAX_PIECES: f64 = 4096.0;
/// The last piece may be longer than the others by this share, to take up their rounding.
const LAST_PIECE_SLACK: f64 = 1e-9;

impl Stepper {
    /// Steps from the committed time to `goal`, or with `stops_at_event` to the first event before it.
    #[inline]
    pub(super) fn step(&mut self, goal: Moment, stops_at_event: bool) -> Result<()> {
        let whole = self.timeline.span(self.track.origin, goal);
        let mut rest = whole;
        let mut longest = whole.length;
        while rest.length > 0.0 && self.track.ended_at.is_none() {
            let is_last = rest.length <= (1.0 + LAST_PIECE_SLACK) * longest;
            let piece = Span {
                start: rest.start,
                length: if is_last { rest.length } else { longest },
            };
            let reached = match self.step_piece(piece, whole.length - rest.length)? {
                StepOutcome::Completed => piece.end(),
                StepOutcome::Event(reached) => {
                    self.track.is_at_event = true;
                    reached
                }
                StepOutcome::Terminated(reached) => {
                    let inside = reached.max(piece.start).min(piece.end());
                    self.track.ended_at = Some(self.timeline.moment_of(inside).tick);
                    break;
                }
                StepOutcome::Discarded(reached) => {
                    longest = self.shorter_piece(piece.length, whole.length)?;
                    if self.repeats_from_rollback_point() {
                        self.roll_back()?;
                        rest = whole;
                        continue;
                    }
                    reached
                }
                _ => return Err(Error::new("a step has ended in a way that is not known")),
            };
            // What is left after an event may be no more than rounding.
            if is_last && piece.end() - reached <= rounding_of(piece.end()) {
                break;
            }
            rest = rest_after(rest, piece, reached, goal);
            self.track.here = self.timeline.moment_of(reached);
            if self.track.is_at_event {
                if stops_at_event {
                    return Ok(());
                }
                self.handle_event(whole.length - rest.length)?;
                if self.track.events.len() > MAX_EVENTS {
                    return Err(event_storm());
                }
            }
        }
        // A goal can be behind the FMU, if that has stopped for an event between two internal steps.
        if whole.length > 0.0 {
            self.track.here = goal;
        }
        Ok(())
    }

    /// Sets the inputs for a `piece` that begins `offset` seconds after the committed time, and steps.
    #[inline]
    fn step_piece(&mut self, piece: Span, offset: f64) -> Result<StepOutcome> {
        let committed = self.track.committed;
        self.inputs
            .set_values(&mut self.instance, committed, offset)?;
        self.inputs
            .set_slopes(&mut self.instance, committed, offset, piece.length)?;
        self.track.awaited = self.instance.next_event_time();
        self.track.steps += 1;
        // FMI's `noSetFMUStatePriorToCurrentPoint`. A rollback goes to before any later piece.
        let is_final = offset == 0.0 && self.restoring != Restoring::AnyState;
        Ok(self.instance.do_step(piece.start, piece.length, is_final)?)
    }

    /// A rollback point that exists only for reading or for unlinked inputs does not count here, since
    /// those must not change what becomes of a discarded step.
    fn repeats_from_rollback_point(&self) -> bool {
        self.track.saves_before_steps && self.rollback_point.is_some()
    }

    /// The length to try after the FMU has discarded a piece of a `whole` step.
    #[cold]
    fn shorter_piece(&self, length: f64, whole: f64) -> Result<f64> {
        // In FMI 3 a discarded step leaves the FMU as it was. In FMI 2 only a saved state brings it back.
        let can_repeat = self.repeats_from_rollback_point()
            || self.instance.description().fmi_version == FmiVersion::V3;
        let advice = match self.timeline.half_of(length) {
            Some(half) if can_repeat && half * MAX_PIECES >= whole => return Ok(half),
            Some(_) if !can_repeat && self.instance.interface().can_save_state => {
                ", or pass --rollback always to repeat such steps in pieces"
            }
            _ => "",
        };
        let length = Value::Real(length);
        Err(Error::new(format!(
            "it discarded a step of {length} s; lower --fixed-step-size{advice}"
        )))
    }
}

/// What is left of `rest` once its first `piece` has got as far as `reached`. It never passes `goal`.
fn rest_after(rest: Span, piece: Span, reached: f64, goal: Moment) -> Span {
    // The length of a whole piece is exact, where the difference of its ends is rounded.
    let covered = if reached == piece.end() {
        piece.length
    } else {
        reached - rest.start
    };
    let mut length = rest.length - covered;
    if reached + length > goal.seconds {
        length = length_to(reached, goal.seconds);
    }
    Span {
        start: reached,
        length,
    }
}
