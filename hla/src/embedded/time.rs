//! Conservative time management.

use super::federation::{Federate, Federation};
use crate::{Advance, Callback, Error, LogicalTime, Result};

impl Federate {
    /// Its time after its request is granted, unless an earlier update comes for it first.
    fn goal(&self) -> LogicalTime {
        match (self.request, self.held.front()) {
            (Some((Advance::NextMessage, time)), Some(&(stamp, _))) if stamp < time => stamp,
            (Some((_, time)), _) => time,
            (None, _) => self.time,
        }
    }
}

fn least(times: impl Iterator<Item = LogicalTime>) -> Option<LogicalTime> {
    times.reduce(|first, second| if second < first { second } else { first })
}

impl Federation {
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

    pub(super) fn check_stamp(&self, me: usize, stamp: LogicalTime) -> Result<()> {
        self.check_kind(stamp)?;
        let federate = &self.federates[me];
        let earliest = federate.request.map_or(federate.time, |(_, time)| time)
            + federate.lookahead.unwrap_or(self.zero);
        if stamp < earliest {
            return Err(Error::new(format!(
                "invalid logical time: the stamp {stamp} is before {earliest}, its time plus its lookahead"
            )));
        }
        Ok(())
    }

    pub(super) fn enable_regulation(
        &mut self,
        me: usize,
        lookahead: LogicalTime,
    ) -> Result<LogicalTime> {
        self.check_kind(lookahead)?;
        if lookahead <= self.zero
            || self.federates[me].lookahead.is_some()
            || self.federates[me].request.is_some()
        {
            return Err(Error::new(
                "regulation needs a positive lookahead, and a federate that is neither regulating nor advancing",
            ));
        }
        // It may not send into the past of those that are constrained.
        let times = self
            .federates
            .iter()
            .filter(|federate| federate.is_constrained)
            .map(|federate| federate.time);
        let time = times.fold(self.federates[me].time, |own, other| {
            if other >= own + lookahead { other } else { own }
        });
        (self.federates[me].time, self.federates[me].lookahead) = (time, Some(lookahead));
        Ok(time)
    }

    pub(super) fn request(&mut self, me: usize, advance: Advance, time: LogicalTime) -> Result<()> {
        self.check_kind(time)?;
        let federate = &mut self.federates[me];
        if federate.request.is_some() {
            return Err(Error::new("it is already advancing"));
        }
        if time < federate.time {
            return Err(Error::new(format!(
                "the logical time {time} has already passed"
            )));
        }
        federate.request = Some((advance, time));
        Ok(())
    }

    /// Grants the requests that nothing can still overtake. No update can be stamped before the least
    /// sum of a goal and a lookahead: an earlier goal would itself need an earlier update. So time does
    /// not creep, however small the lookaheads.
    pub(super) fn grant(&mut self) {
        let bound = least(
            self.federates
                .iter()
                .filter_map(|federate| Some(federate.goal() + federate.lookahead?)),
        );
        for federate in self
            .federates
            .iter_mut()
            .filter(|federate| federate.request.is_some())
        {
            let goal = federate.goal();
            if federate.is_constrained && bound.is_some_and(|bound| goal >= bound) {
                continue;
            }
            while let Some((_, update)) = federate.held.pop_front_if(|(stamp, _)| *stamp <= goal) {
                federate.tell(Callback::Reflected(update));
            }
            (federate.time, federate.request) = (goal, None);
            federate.tell(Callback::Granted(goal));
        }
    }
}
