//! An HLA federation as the engine's time source.
//!
//! Each federate's m-agent runs on a thread of its own, with the RTI's grants in place of link times.

use std::sync::{Arc, mpsc};
use std::time::Duration;

use devdess::{Coordinator, Experiment, Instant, Time};

use super::{Federation, Member, Members};
use crate::engine::{
    AtHome, Grouping, MAgent, Outcome, Placement, Pool, RunSetup, Supervisor, Threading,
    TimeSource, guarded,
};
use crate::plan::System;
use crate::{Ending, Error, Result, RunOptions};

/// A federate asks for no more time than this many of its rows, so that the recorder is not kept waiting.
const MAX_ROWS_AHEAD: u64 = 2000;

impl Federation {
    /// The time source of one run. The system in `setup` gets gateways that belong to that run.
    pub(crate) fn time_source(&self, setup: &mut RunSetup) -> Box<dyn TimeSource> {
        let mut federation = self.clone();
        let mut system = System::clone(&setup.system);
        federation.connect_gateways(&mut system);
        setup.system = Arc::new(system);
        Box::new(FederatedRun {
            federation,
            experiment: setup.experiment,
            options: setup.options.clone(),
            members: Members(Vec::new()),
        })
    }
}

struct FederatedRun {
    federation: Federation,
    experiment: Experiment,
    options: RunOptions,
    members: Members,
}

impl TimeSource for FederatedRun {
    fn place(&mut self, _: &Grouping<'_>) -> Result<Placement> {
        let agents = self.federation.len();
        let threading = Threading::Dedicated { agents };
        Ok(Placement::here(self.federation.groups(), threading))
    }

    fn initialize(&mut self, coordinator: &mut Coordinator, at_home: AtHome<'_>) -> Result<()> {
        let federation = std::mem::take(&mut self.federation);
        let options = &self.options;
        self.members = Members::start(federation, coordinator, self.experiment, options, at_home)?;
        Ok(())
    }

    fn run(&mut self, supervisor: &mut Supervisor<'_>) -> Outcome {
        let (returning, returned) = mpsc::channel();
        // Each federate has the agent with its own index.
        for (index, mut member) in self.members.0.drain(..).enumerate() {
            let pool = supervisor.pool();
            let returning = returning.clone();
            supervisor.drive(index, move |agent| {
                take_part(&mut member, agent, index, &pool);
                let _ = returning.send((index, member));
            });
        }
        let recorded = supervisor.record();
        let mut outcome = supervisor.halt(recorded);

        // A federate that a model holds up does not come back, and cannot resign.
        let mut members: Vec<_> = returned.try_iter().collect();
        members.sort_by_key(|(index, _)| *index);
        let members = Members(members.into_iter().map(|(_, member)| member).collect());
        let has_finished = matches!(outcome.ending, Ending::Completed | Ending::EndedBy(_));
        let (statistics, warnings) = members.leave(has_finished, &|| !self.options.should_stop());
        for warning in warnings {
            supervisor.observer.warning(&warning);
        }
        outcome.federates = statistics;
        outcome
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
        let next = agent.next_action();
        let mut shared = pool.lock();
        let scheduler = &mut shared.scheduler;
        if let Some(last_tick) = agent.last_tick {
            scheduler.end_at(Instant::after(last_tick), None);
        }
        let done = next.min(member.safe());
        scheduler.report(index, done);
        if done >= scheduler.end || scheduler.is_halted {
            return Ok(());
        }
        let safe = member.safe().min(scheduler.end).min(scheduler.ceiling);
        let is_recorder_behind =
            agent.results.is_full() && scheduler.recorded < scheduler.frontier();
        if is_recorder_behind {
            pool.call_recorder(&mut shared);
        }
        drop(shared);

        if next >= member.safe() {
            let next_event = agent.coordinator.next_instant().time;
            let wanted = next_event.min(agent.row_after(MAX_ROWS_AHEAD));
            let keeps_waiting = || {
                let scheduler = &pool.lock().scheduler;
                !scheduler.is_halted && done < scheduler.end
            };
            let Some(inputs) = member.advance(wanted, &keeps_waiting)? else {
                return Ok(());
            };
            for envelope in inputs {
                agent.coordinator.post(envelope);
            }
        } else if is_recorder_behind || next >= safe {
            std::thread::sleep(Duration::from_micros(500));
        } else {
            let started = std::time::Instant::now();
            let worked = agent.burst(safe, started).map_err(Error::from);
            agent.busy += started.elapsed();
            // What was sent before a failure still goes out.
            for envelope in agent.coordinator.take_outgoing() {
                member.publish(envelope)?;
            }
            worked?;
        }
    }
}
