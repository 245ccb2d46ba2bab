//! Runs each federate's m-agent on a thread of its own, with the RTI in place of the link times.

use std::sync::{Arc, mpsc};
use std::time::Duration;

use devdess::{Instant, Time};

use super::agent::{MAgent, row_instant};
use super::model_thread::guarded;
use super::pool::Pool;
use super::workers::Workers;
use crate::federation::{Member, Members};
use crate::{Error, Result};

/// A federate asks for no more time than this many of its rows, so that the recorder is not kept waiting.
const MAX_ROWS_AHEAD: u64 = 2000;

/// The federates, which come back once they have stopped.
pub(super) struct Running(mpsc::Receiver<(usize, Member)>);

impl Running {
    /// Each federate has the agent and the thread with its own index.
    pub(super) fn start(members: Members, workers: &Workers) -> Self {
        let (done, returned) = mpsc::channel();
        for (index, mut member) in members.0.into_iter().enumerate() {
            let mut shared = workers.pool.lock();
            let Some(mut agent) = shared.scheduler.lend(index) else {
                continue;
            };
            shared.is_busy[index] = true;
            drop(shared);
            let pool = Arc::clone(&workers.pool);
            let done = done.clone();
            workers.threads[index].send(move || {
                take_part(&mut member, &mut agent, index, &pool);
                let _ = done.send((index, member));
                let mut shared = pool.lock();
                shared.scheduler.take_back(index, agent);
                shared.is_busy[index] = false;
                pool.call_recorder(&mut shared);
            });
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

/// Runs a federate until it ends, fails or is halted, and then takes it out of the federation's time.
fn take_part(member: &mut Member, agent: &mut MAgent, index: usize, pool: &Pool) {
    let failure = guarded(|| drive(member, agent, index, pool)).err();
    let mut shared = pool.lock();
    let scheduler = &mut shared.scheduler;
    if failure.is_some() {
        scheduler.end_at(agent.now.max(scheduler.next_action(index)), failure);
    }
    let end = scheduler.end;
    let has_finished = scheduler.failure.is_none() && scheduler.next_action(index) >= end;
    drop(shared);
    // A fault here comes again when it resigns, and is told then.
    if has_finished {
        let _ = member.come_to_rest(end.time - Time::TICK);
    }
    let _ = member.retire(!has_finished);
}

fn drive(member: &mut Member, agent: &mut MAgent, index: usize, pool: &Pool) -> Result<()> {
    loop {
        let next = agent
            .coordinator
            .next_instant()
            .min(row_instant(agent.next_row()));
        let mut shared = pool.lock();
        let scheduler = &mut shared.scheduler;
        agent
            .last_tick
            .inspect(|&last| scheduler.end_at(Instant::after(last), None));
        let done = next.min(member.safe());
        scheduler.report(index, done);
        if done >= scheduler.end || scheduler.is_halted {
            return Ok(());
        }
        let safe = member.safe().min(scheduler.end).min(scheduler.ceiling);
        let is_recorder_behind =
            agent.ledger.load() > 1.0 && scheduler.recorded < scheduler.frontier();
        if is_recorder_behind {
            pool.call_recorder(&mut shared);
        }
        drop(shared);

        if next >= member.safe() {
            let wanted = agent
                .coordinator
                .next_instant()
                .time
                .min(agent.row_after(MAX_ROWS_AHEAD));
            let patience = || {
                let scheduler = &pool.lock().scheduler;
                !scheduler.is_halted && done < scheduler.end
            };
            let Some(inputs) = member.advance(wanted, &patience)? else {
                return Ok(());
            };
            inputs
                .into_iter()
                .for_each(|envelope| agent.coordinator.post(envelope));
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
