//! An HLA federation as the engine's time source.
//!
//! Each federate's m-agent runs on a thread of its own, with the RTI's grants in place of link times.

use std::sync::{Arc, mpsc};
use std::time::Duration;

use devdess::{Coordinator, Experiment, Instant, Time};

use super::joined::{JoinedFederate, LocalFederates, Milestone};
use super::{Federation, Role};
use crate::engine::{
    AtHome, Grouping, MAgent, Outcome, Placement, Pool, RunSetup, Supervisor, Threading,
    TimeSource, guarded,
};
use crate::models::Prototype;
use crate::plan::{ModelKind, System};
use crate::{Ending, Result, RunOptions};

/// A federate asks for no more time than this many of its rows, so that the recorder is not kept waiting.
const MAX_ROWS_AHEAD: u64 = 2000;
/// How long a federate sleeps while it waits for the recorder or for real time.
const PAUSE: Duration = Duration::from_micros(500);

impl Federation {
    /// The time source of one run. `setup` gets a copy of its system, with gateways for that run alone.
    pub(crate) fn time_source(&self, setup: &mut RunSetup) -> Box<dyn TimeSource> {
        let mut federation = self.clone();
        let mut system = System::clone(&setup.system);
        federation.share_initial_values(&mut system);
        setup.system = Arc::new(system);
        Box::new(FederatedRun {
            federation,
            experiment: setup.experiment,
            options: setup.options.clone(),
            federates: LocalFederates::default(),
        })
    }

    /// Gives each publisher and subscriber in `system` a gateway whose initial values its federate can
    /// read and write. A run changes those values, so they cannot be part of the plan.
    fn share_initial_values(&mut self, system: &mut System) {
        for federate in &mut self.federates {
            for endpoint in &mut federate.endpoints {
                let Some(mut gateway) = endpoint.gateway.clone() else {
                    continue;
                };
                endpoint.initial_values = gateway.share_initial_values();
                // A population is no gateway: its instances start with the first updates of their objects.
                if endpoint.role != Role::Population
                    && let ModelKind::Atomic(atomic) =
                        &mut system.models.list[endpoint.model()].kind
                {
                    atomic.factory = Prototype::factory(gateway);
                }
            }
        }
    }
}

struct FederatedRun {
    /// The federates until they join.
    federation: Federation,
    experiment: Experiment,
    options: RunOptions,
    /// The federates from then until the run starts.
    federates: LocalFederates,
}

impl TimeSource for FederatedRun {
    fn place(&mut self, _: &Grouping<'_>) -> Result<Placement> {
        let agents = self.federation.len();
        let threading = Threading::Dedicated { agents };
        Ok(Placement::here(self.federation.agents(), threading))
    }

    fn initialize(&mut self, coordinator: &mut Coordinator, at_home: AtHome<'_>) -> Result<()> {
        let federation = std::mem::take(&mut self.federation);
        let mut federates = LocalFederates::connect(federation, self.experiment, &self.options)?;
        let keep_waiting = || !self.options.should_stop();
        if let Err(error) = federates.start(coordinator, at_home, &keep_waiting) {
            federates.leave(Milestone::Failed, &keep_waiting);
            return Err(error);
        }
        self.federates = federates;
        Ok(())
    }

    fn run(&mut self, supervisor: &mut Supervisor<'_>) -> Outcome {
        let (returning, returned) = mpsc::channel();
        for (index, mut federate) in self.federates.list.drain(..).enumerate() {
            let pool = supervisor.pool();
            let returning = returning.clone();
            supervisor.drive(index, move |agent| {
                let driver = Driver {
                    federate: &mut federate,
                    agent,
                    index,
                    pool: &pool,
                };
                driver.run();
                let _ = returning.send((index, federate));
            });
        }
        let recorded = supervisor.record();
        let mut outcome = supervisor.halt(recorded);

        // A federate that a model holds up does not come back, and cannot resign.
        let mut returned: Vec<_> = returned.try_iter().collect();
        returned.sort_by_key(|(index, _)| *index);
        let list = returned.into_iter().map(|(_, federate)| federate).collect();
        let milestone = match outcome.ending {
            Ending::Completed | Ending::EndedBy(_) => Milestone::Done,
            _ => Milestone::Failed,
        };
        let departure = LocalFederates { list }.leave(milestone, &|| !self.options.should_stop());
        for warning in departure.warnings {
            supervisor.observer.warning(&warning);
        }
        outcome.federates = departure.statistics;
        outcome
    }
}

/// Runs one federate on the thread of its agent.
struct Driver<'a> {
    federate: &'a mut JoinedFederate,
    agent: &'a mut MAgent,
    /// The index of both.
    index: usize,
    pool: &'a Pool,
}

/// What a federate can do next.
enum Action {
    /// Nothing more, since the run has ended or is halted.
    Stop,
    /// Its models have done all that is safe, which is everything before `done`.
    AskForTime { done: Instant },
    /// It must wait for the recorder or for real time.
    Pause,
    /// Its models have something to do before `safe`.
    Work { safe: Instant },
}

impl Driver<'_> {
    /// Runs the federate until it ends, fails or is halted, and then takes it out of the federation's time.
    fn run(mut self) {
        let failure = guarded(|| self.drive()).err();
        let mut shared = self.pool.lock();
        let scheduler = &mut shared.scheduler;
        let reported = scheduler.next_action(self.index);
        if failure.is_some() {
            // If it is the RTI that has failed, the federate may have come further than its last event.
            scheduler.end_at(self.agent.now.max(reported), failure);
        }
        let end = scheduler.end;
        let has_finished = scheduler.failure.is_none() && reported >= end;
        drop(shared);

        // A fault of the RTI here comes again when the federate resigns, and is reported then.
        if has_finished {
            let _ = self.federate.come_to_rest(end.time - Time::TICK);
            let _ = self.federate.retire(Milestone::Done);
        } else {
            let _ = self.federate.retire(Milestone::Failed);
        }
    }

    fn drive(&mut self) -> Result<()> {
        loop {
            match self.report_and_choose() {
                Action::Stop => return Ok(()),
                Action::AskForTime { done } => {
                    if !self.ask_for_time(done)? {
                        return Ok(());
                    }
                }
                Action::Pause => std::thread::sleep(PAUSE),
                Action::Work { safe } => self.work(safe)?,
            }
        }
    }

    /// Tells the scheduler how far the federate is, so that the rows before that can be written.
    fn report_and_choose(&self) -> Action {
        let next = self.agent.next_action();
        let granted = self.federate.safe();
        let done = next.min(granted);

        let mut shared = self.pool.lock();
        let scheduler = &mut shared.scheduler;
        if let Some(last_tick) = self.agent.last_tick {
            scheduler.end_at(Instant::after(last_tick), None);
        }
        scheduler.report(self.index, done);
        if done >= scheduler.end || scheduler.is_halted {
            return Action::Stop;
        }
        let safe = granted.min(scheduler.end).min(scheduler.ceiling);
        // A full buffer counts only if the recorder can empty some of it. Otherwise the recorder waits for
        // another federate, which may be waiting for this one.
        let is_recorder_behind =
            self.agent.results.is_full() && scheduler.recorded < scheduler.frontier();
        if is_recorder_behind {
            self.pool.call_recorder(&mut shared);
        }

        if next >= granted {
            Action::AskForTime { done }
        } else if is_recorder_behind || next >= safe {
            Action::Pause
        } else {
            Action::Work { safe }
        }
    }

    /// Waits for a grant, and posts the inputs that come with it. Returns false if the run ends first.
    fn ask_for_time(&mut self, done: Instant) -> Result<bool> {
        let next_event = self.agent.coordinator.next_instant().time;
        let wanted = next_event.min(self.agent.row_after(MAX_ROWS_AHEAD));
        let pool = self.pool;
        let keep_waiting = || {
            let scheduler = &pool.lock().scheduler;
            !scheduler.is_halted && done < scheduler.end
        };
        let Some(inputs) = self.federate.advance(wanted, &keep_waiting)? else {
            return Ok(false);
        };
        for envelope in inputs {
            self.agent.coordinator.post(envelope);
        }
        Ok(true)
    }

    fn work(&mut self, safe: Instant) -> Result<()> {
        let started = std::time::Instant::now();
        let worked = self.agent.burst(safe, started);
        self.agent.busy += started.elapsed();
        // What was sent before a failure still goes out.
        for envelope in self.agent.coordinator.take_outgoing() {
            self.federate.publish(envelope)?;
        }
        worked?;
        Ok(())
    }
}
