//! Runs each federate's m-agent on a thread of its own, with the RTI in place of the link times.

use std::sync::{Arc, mpsc};
use std::time::Duration;

use devdess::{Instant, Time};

use super::agent::{MAgent, row_instant};
use super::pool::Pool;
use crate::federation::{Member, Members};
use crate::{Error, Result};

/// A federate asks for no more time than this many of its rows, so that the recorder is not kept waiting.
const MAX_ROWS_AHEAD: u64 = 2000;

/// The federates, which come back once they have stopped.
pub(super) struct Running(mpsc::Receiver<(usize, Member)>);

impl Running {
    pub(super) fn start(members: Members, pool: &Arc<Pool>) -> Self {
        let (done, returned) = mpsc::channel();
        for (index, mut member) in members.0.into_iter().enumerate() {
            let Some(mut agent) = pool.lock().scheduler.lend(index) else { continue };
            let (own, done) = (Arc::clone(pool), done.clone());
            let work = move || {
                let failure = super::pool::guarded(|| drive(&mut member, &mut agent, index, &own)).err();
                if let Some(failure) = failure {
                    let scheduler = &mut own.lock().scheduler;
                    scheduler.end_at(agent.now.max(scheduler.next_action(index)), Some(failure));
                }
                let (has_finished, end) = {
                    let scheduler = &own.lock().scheduler;
                    (
                        scheduler.failure.is_none() && scheduler.next_action(index) >= scheduler.end,
                        scheduler.end,
                    )
                };
                // A fault here comes again when it resigns, and is told then.
                let _ = has_finished.then(|| member.come_to_rest(end.time - Time::TICK));
                let _ = member.retire(!has_finished);
                let _ = done.send((index, member));
                let mut shared = own.lock();
                shared.scheduler.take_back(index, agent);
                own.call_recorder(&mut shared);
            };
            if let Err(error) = super::pool::spawn(work) {
                let scheduler = &mut pool.lock().scheduler;
                scheduler.end_at(scheduler.frontier(), Some(error));
            }
        }
        Self(returned)
    }

    /// Those that a model does not hold up.
    pub(super) fn members(self) -> Members {
        let mut members: Vec<_> = self.0.try_iter().collect();
        members.sort_by_key(|(index, _)| *index);
        Members(members.into_iter().map(|(_, member)| member).collect())
    }
}

fn drive(member: &mut Member, agent: &mut MAgent, index: usize, pool: &Pool) -> Result<()> {
    loop {
        let next = agent.coordinator.next_instant().min(row_instant(agent.next_row()));
        let mut shared = pool.lock();
        let scheduler = &mut shared.scheduler;
        agent.last_tick.inspect(|&last| scheduler.end_at(Instant::after(last), None));
        let done = next.min(member.safe());
        scheduler.report(index, done);
        if done >= scheduler.end || scheduler.is_halted {
            return Ok(());
        }
        let safe = member.safe().min(scheduler.end).min(scheduler.ceiling);
        let is_recorder_behind = agent.ledger.load() > 1.0 && scheduler.recorded < scheduler.frontier();
        if is_recorder_behind {
            pool.call_recorder(&mut shared);
        }
        drop(shared);

        if next >= member.safe() {
            let wanted = agent.coordinator.next_instant().time.min(agent.row_after(MAX_ROWS_AHEAD));
            let patience = || {
                let scheduler = &pool.lock().scheduler;
                !scheduler.is_halted && done < scheduler.end
            };
            let Some(inputs) = member.advance(wanted, &patience)? else { return Ok(()) };
            inputs.into_iter().for_each(|envelope| agent.coordinator.post(envelope));
        } else if is_recorder_behind || next >= safe {
            std::thread::sleep(Duration::from_micros(500));
        } else {
            let started = std::time::Instant::now();
            let result = agent.burst(safe, started).map_err(Error::from);
            agent.busy += started.elapsed();
            agent
                .coordinator
                .take_outgoing()
                .try_for_each(|envelope| member.publish(envelope))
                .and(result)?;
        }
    }
}
