//! The federates of this process, which start and end together.

use std::sync::{Mutex, PoisonError};
use std::thread::Builder;

use devdess::{Coordinator, Experiment};
use hla::Embedded;

use super::{JoinedFederate, KeepWaiting, Milestone};
use crate::engine::AtHome;
use crate::federation::Federation;
use crate::sync::lock;
use crate::{Error, FederateStatistics, Result, RunOptions};

#[derive(Default)]
pub(crate) struct LocalFederates {
    pub(crate) list: Vec<JoinedFederate>,
}

/// What is left of the federates when they have resigned.
pub(crate) struct Departure {
    pub(crate) statistics: Vec<FederateStatistics>,
    pub(crate) warnings: Vec<String>,
}

impl LocalFederates {
    /// Connects each federate to its RTI. Each run has an embedded RTI of its own.
    pub(crate) fn connect(
        federation: Federation,
        experiment: Experiment,
        options: &RunOptions,
    ) -> Result<Self> {
        let plans = federation.federates;
        let names: Vec<_> = plans.iter().map(|plan| plan.name.clone()).collect();
        let embedded = Embedded::default();
        let mut list = Vec::new();
        for plan in plans {
            list.push(JoinedFederate::connect(
                plan, &names, &embedded, experiment, options,
            )?);
        }
        Ok(Self { list })
    }

    /// Joins the federation, and initializes the models of all federates, which `coordinator` holds.
    pub(crate) fn start(
        &mut self,
        coordinator: &mut Coordinator,
        at_home: AtHome<'_>,
        keep_waiting: KeepWaiting<'_>,
    ) -> Result<()> {
        self.in_parallel(keep_waiting, JoinedFederate::join)?;

        let mut settings = self.list.iter().map(|federate| &federate.plan.settings);
        let exchanges_values = settings.any(|settings| settings.exchanges_initial_values);
        let mut round = 0;
        // The coordinator passes on only its own type of error, which would lose the kind of ours.
        let mut fault = None;
        let is_unsettled = || {
            if !exchanges_values {
                return Ok(false);
            }
            let exchanged = self.exchange_initial_values(round, keep_waiting);
            round += 1;
            exchanged.map_err(|error| {
                let stand_in = devdess::Error::new(error.to_string());
                fault = Some(error);
                stand_in
            })
        };
        let initialized =
            coordinator.initialize_through(|_| true, |_, value| Ok(value), is_unsettled, at_home);
        initialized.map_err(|error| fault.unwrap_or_else(|| error.into()))
    }

    /// Returns whether another round is needed.
    fn exchange_initial_values(
        &mut self,
        round: usize,
        keep_waiting: KeepWaiting<'_>,
    ) -> Result<bool> {
        let news = self.in_parallel(keep_waiting, |federate, keep_waiting| {
            federate.exchange_initial_values(round, keep_waiting)
        })?;
        Ok(news.contains(&true))
    }

    /// Has all resign. `milestone` says whether the run is `Done` or has `Failed`.
    pub(crate) fn leave(
        mut self,
        milestone: Milestone,
        keep_waiting: KeepWaiting<'_>,
    ) -> Departure {
        let resigned = self.in_parallel(keep_waiting, |federate, keep_waiting| {
            federate.resign(milestone, keep_waiting)
        });
        let mut statistics = Vec::new();
        let mut warnings = Vec::new();
        for federate in self.list {
            for warning in &federate.warnings {
                warnings.push(federate.named(warning));
            }
            statistics.push(federate.statistics);
        }
        // After a failure, this would only repeat the error that ended the run.
        if milestone == Milestone::Done
            && let Err(error) = resigned
        {
            warnings.push(format!("the results are complete, but {error}"));
        }
        Departure {
            statistics,
            warnings,
        }
    }

    /// Has each federate do `work` on a thread of its own, since they wait for each other in it. The
    /// first failure ends the waits of the others, and is the one that is returned.
    fn in_parallel<T: Send>(
        &mut self,
        keep_waiting: KeepWaiting<'_>,
        work: impl Fn(&mut JoinedFederate, KeepWaiting<'_>) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let first_failure = Mutex::new(None);
        let fail = |error: Error| {
            lock(&first_failure).get_or_insert(error);
        };
        let keep_waiting = || keep_waiting() && lock(&first_failure).is_none();
        let mut results = Vec::new();
        std::thread::scope(|scope| {
            let mut threads = Vec::new();
            for federate in &mut self.list {
                let attempt = || work(federate, &keep_waiting).map_err(fail).ok();
                match Builder::new().spawn_scoped(scope, attempt) {
                    Ok(thread) => threads.push(thread),
                    Err(cause) => fail(Error::system(format!("cannot start a thread: {cause}"))),
                }
            }
            for thread in threads {
                match thread.join() {
                    Ok(result) => results.extend(result),
                    Err(_) => fail(Error::failure("a federate panicked")),
                }
            }
        });
        match first_failure
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner)
        {
            Some(error) => Err(error),
            None => Ok(results),
        }
    }
}
