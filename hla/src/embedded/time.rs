//! Conservative time management.

use super::federate::Request;
use super::federation::Federation;
use crate::{Advance, Error, LogicalTime, Result};

impl Federation {
    /// Fails unless `time` is of the federation's kind, and finite.
    pub(super) fn check_kind(&self, time: LogicalTime) -> Result<()> {
        match (self.zero, time) {
            (LogicalTime::Integer(_), LogicalTime::Integer(_)) => Ok(()),
            (LogicalTime::Float(_), LogicalTime::Float(time)) if time.is_finite() => Ok(()),
            (LogicalTime::Integer(_), _) => {
                Err(Error::new("the time of the federation is an integer"))
            }
            _ => Err(Error::new("the time of the federation is a finite float")),
        }
    }

    /// Fails if the stamp breaks the promise of the caller's lookahead.
    pub(super) fn check_stamp(&self, caller: usize, stamp: LogicalTime) -> Result<()> {
        self.check_kind(stamp)?;
        let federate = &self.federates[caller];
        // While a federate is advancing, its promise counts from the time that it has asked for.
        let time = match federate.request {
            Some(request) => request.time,
            None => federate.time,
        };
        let earliest = time + federate.lookahead.unwrap_or(self.zero);
        if stamp < earliest {
            return Err(Error::new(format!(
                "invalid logical time: the stamp {stamp} is before {earliest}, its time plus its lookahead"
            )));
        }
        Ok(())
    }

    /// Returns the time from which the caller regulates.
    pub(super) fn enable_regulation(
        &mut self,
        caller: usize,
        lookahead: LogicalTime,
    ) -> Result<LogicalTime> {
        self.check_kind(lookahead)?;
        let federate = &self.federates[caller];
        if lookahead <= self.zero || federate.lookahead.is_some() || federate.request.is_some() {
            return Err(Error::new(
                "regulation needs a positive lookahead, and a federate that is neither regulating nor advancing",
            ));
        }
        // The caller moves forward if it could otherwise send into the past of a constrained federate.
        let mut time = federate.time;
        for other in &self.federates {
            if other.is_constrained && other.time >= time + lookahead {
                time = other.time;
            }
        }
        let federate = &mut self.federates[caller];
        federate.time = time;
        federate.lookahead = Some(lookahead);
        Ok(time)
    }

    pub(super) fn disable_regulation(&mut self, caller: usize) -> Result<()> {
        let federate = &mut self.federates[caller];
        if federate.lookahead.is_none() {
            return Err(Error::new("it is not regulating"));
        }
        federate.lookahead = None;
        Ok(())
    }

    pub(super) fn enable_constraint(&mut self, caller: usize) -> Result<()> {
        let federate = &mut self.federates[caller];
        if federate.is_constrained {
            return Err(Error::new("it is already constrained"));
        }
        federate.is_constrained = true;
        Ok(())
    }

    pub(super) fn request(
        &mut self,
        caller: usize,
        advance: Advance,
        time: LogicalTime,
    ) -> Result<()> {
        self.check_kind(time)?;
        let federate = &mut self.federates[caller];
        if federate.request.is_some() {
            return Err(Error::new("it is already advancing"));
        }
        if time < federate.time {
            return Err(Error::new(format!(
                "the logical time {time} has already passed"
            )));
        }
        federate.request = Some(Request { advance, time });
        Ok(())
    }

    /// Grants each request that no update can still come before.
    pub(super) fn grant_safe_requests(&mut self) {
        let earliest_stamp = self.earliest_future_stamp();
        for federate in &mut self.federates {
            if federate.request.is_none() {
                continue;
            }
            let goal = federate.goal();
            let may_get_an_update = earliest_stamp.is_some_and(|stamp| stamp <= goal);
            if !(federate.is_constrained && may_get_an_update) {
                federate.grant(goal);
            }
        }
    }

    /// The earliest stamp that any update can still get. `None` if no federate is regulating.
    ///
    /// This is the least sum of a federate's goal and its lookahead, since a federate could only stop before
    /// its goal for an update that is earlier still. Counting from the goals rather than from the present
    /// times keeps time from creeping, however small the lookaheads are.
    fn earliest_future_stamp(&self) -> Option<LogicalTime> {
        let mut earliest = None;
        for federate in &self.federates {
            if let Some(lookahead) = federate.lookahead {
                let stamp = federate.goal() + lookahead;
                if earliest.is_none_or(|earliest| stamp < earliest) {
                    earliest = Some(stamp);
                }
            }
        }
        earliest
    }
}
