//! How federates join, wait for each other, and leave.
//!
//! Federates of ours signal to each other by registering a synchronization point, `mecsyco WHAT NAME`,
//! that nobody achieves. The RTI announces it to all, also to those that join later, so they can start
//! in any order, and other federates need not take part.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use devdess::{Coordinator, Experiment, Time};
use hla::{Embedded, Joining};

use super::{Member, Patience};
use crate::engine::AtHome;
use crate::federation::{EMBEDDED, Endpoint, Federate, Federation, Role};
use crate::{Error, FederateStatistics, Result, RunOptions};

impl Member {
    fn connect(
        federate: Federate,
        all: &[String],
        embedded: &Embedded,
        experiment: Experiment,
        options: &RunOptions,
    ) -> Result<Self> {
        let (settings, name) = (&federate.settings, &federate.name);
        if let Some(absent) = settings
            .peers
            .iter()
            .find(|peer| settings.rti == EMBEDDED && !all.contains(peer))
        {
            return Err(Error::bad_input(format!(
                "federate `{name}` waits for `{absent}`, which cannot join the embedded RTI from another process; pass --hla ADDRESS, or include both in one scenario, as models of those names"
            )));
        }
        let rti = if settings.rti == EMBEDDED {
            Ok(embedded.connect())
        } else {
            hla::connect(&settings.rti)
        };
        let publishers = federate
            .endpoints
            .iter()
            .enumerate()
            .filter(|(_, endpoint)| endpoint.role == Role::Publisher);
        let outlets = publishers.flat_map(|(index, endpoint)| {
            endpoint
                .inputs
                .iter()
                .enumerate()
                .map(move |(attribute, &input)| (input, (index, attribute)))
        });
        let (requests, grants, updates, reflections, waiting_seconds) = Default::default();
        Ok(Self {
            rti: rti.map_err(|cause| Error::failure(format!("federate `{name}`: {cause}")))?,
            logger: options.hla_logger.clone(),
            siblings: all.iter().filter(|other| *other != name).cloned().collect(),
            granted: settings.clock.floor(experiment.start),
            known: settings.time_step.map_or(experiment.start, |step| {
                experiment.start + step - Time::TICK
            }),
            grant: None,
            reflections: Vec::new(),
            listeners: HashMap::new(),
            outlets: outlets.collect(),
            moving: BTreeMap::new(),
            heard: HashSet::new(),
            initial_values: Vec::new(),
            sent_initial_values: Vec::new(),
            objects_of_ours: HashSet::new(),
            announced: HashSet::new(),
            is_synchronized: false,
            has_retired: false,
            statistics: FederateStatistics {
                name: name.clone(),
                requests,
                grants,
                updates,
                reflections,
                waiting_seconds,
            },
            warnings: Vec::new(),
            federate,
            experiment,
        })
    }

    fn join(&mut self, patience: Patience<'_>) -> Result<()> {
        let Federate {
            name,
            settings,
            fom,
            endpoints,
            ..
        } = &self.federate;
        let mut declarations = BTreeMap::<_, Vec<&str>>::new();
        for endpoint in endpoints {
            let attributes = declarations
                .entry((endpoint.role == Role::Publisher, &endpoint.class))
                .or_default();
            attributes.extend(endpoint.attributes.iter().map(|(name, _)| name.as_str()));
        }
        let (rti, lookahead) = (
            &mut *self.rti,
            settings
                .lookahead
                .map(|lookahead| settings.clock.lookahead(lookahead)),
        );
        let mut enter = || {
            let mut joining = Joining::new(&settings.federation, name, fom);
            joining.has_integer_time = settings.clock.is_integer;
            rti.join(&joining)?;
            settings
                .is_constrained
                .then(|| rti.enable_constraint())
                .transpose()?;
            let time = lookahead
                .map(|lookahead| rti.enable_regulation(lookahead))
                .transpose()?;
            for (&(publishes, class), attributes) in &declarations {
                if publishes {
                    rti.publish(class, attributes)
                } else {
                    rti.subscribe(class, attributes)
                }?;
            }
            let mut publishers = endpoints
                .iter()
                .filter(|endpoint| endpoint.role == Role::Publisher);
            publishers
                .try_for_each(|endpoint| rti.register(&endpoint.class, &endpoint.object))
                .map(|()| time)
        };
        // CERTI confirms regulation with the lookahead added to the time.
        if let Some(time) = enter()
            .map_err(|cause: hla::Error| self.error(cause))?
            .filter(|&time| Some(time) > lookahead)
        {
            return Err(self.error(format!(
                "the federation is already at the time {time}; make the others wait, with `federates` or a `synchronization_point`"
            )));
        }
        self.meet("joined", patience)?;
        self.synchronize(patience)?;
        // Until then it goes on achieving the points of others.
        self.meet("ready", patience)
    }

    fn synchronize(&mut self, patience: Patience<'_>) -> Result<()> {
        let Some((label, registers)) = self.federate.settings.point.clone() else {
            return Ok(());
        };
        registers
            .then(|| self.call(|rti| rti.register_point(&label)))
            .transpose()?;
        self.wait_for(
            &format!("the synchronization point `{label}` to be registered"),
            |member| member.announced.contains(&label),
            patience,
        )?;
        self.call(|rti| rti.achieve_point(&label))?;
        self.wait_for(
            &format!("all to achieve `{label}`"),
            |member| member.is_synchronized,
            patience,
        )
    }

    /// The federates of ours that have not signalled `what`.
    fn absent(&self, what: &str) -> impl Iterator<Item = &String> {
        let peers = self
            .federate
            .settings
            .peers
            .iter()
            .chain(&self.siblings)
            .filter(|peer| **peer != self.federate.name);
        peers.filter(move |peer| !self.announced.contains(&format!("mecsyco {what} {peer}")))
    }

    pub(super) fn signal(&mut self, what: &str) -> Result<()> {
        let label = format!("mecsyco {what} {}", self.federate.name);
        let has_peers = !(self.federate.settings.peers.is_empty() && self.siblings.is_empty());
        if has_peers {
            self.call(|rti| rti.register_point(&label))
        } else {
            Ok(())
        }
    }

    pub(super) fn meet(&mut self, what: &str, patience: Patience<'_>) -> Result<()> {
        self.signal(what)?;
        while let Some(peer) = { self.absent(what).next().cloned() } {
            self.wait_for(
                &format!("the federate `{peer}`"),
                |member| member.absent(what).all(|other| *other != peer),
                patience,
            )?;
        }
        Ok(())
    }

    fn wait_for(
        &mut self,
        what: &str,
        is_done: impl Fn(&Self) -> bool,
        patience: Patience<'_>,
    ) -> Result<()> {
        let (started, timeout) = (Instant::now(), self.federate.settings.timeout);
        match self.wait(is_done, &|| patience() && started.elapsed() < timeout)? {
            true => Ok(()),
            false if started.elapsed() < timeout => {
                Err(self.error(format!("stopped while it waited for {what}")))
            }
            false => Err(self.error(format!(
                "it has waited {} s for {what}, which is its `timeout`",
                timeout.as_secs_f64()
            ))),
        }
    }

    pub(super) fn take_point(&mut self, label: String) -> Result<()> {
        let failed = label
            .strip_prefix("mecsyco failed ")
            .filter(|name| *name != self.federate.name);
        if let Some(name) = failed.filter(|name| {
            !self.has_retired && !self.siblings.iter().any(|sibling| sibling == name)
        }) {
            return Err(self.error(format!(
                "the federate `{name}` has stopped early; its own message says why"
            )));
        }
        // A point that means nothing to it must not hold up those to whom it does.
        if !label.starts_with("mecsyco ")
            && self
                .federate
                .settings
                .point
                .as_ref()
                .is_none_or(|(own, _)| *own != label)
        {
            self.call(|rti| rti.achieve_point(&label))?;
        }
        self.announced.insert(label);
        Ok(())
    }

    /// Stops holding up the others' time, and tells them whether it has finished or failed.
    pub(crate) fn retire(&mut self, has_failed: bool) -> Result<()> {
        if std::mem::replace(&mut self.has_retired, true) {
            return Ok(());
        }
        self.signal(if has_failed { "failed" } else { "done" })?;
        self.federate
            .settings
            .lookahead
            .map_or(Ok(()), |_| self.call(|rti| rti.disable_regulation()))
    }

    /// What it has subscribed to in vain, which is often a typo.
    fn silences(&self) -> Vec<String> {
        let mut silences = Vec::new();
        for (
            index,
            Endpoint {
                role,
                class,
                object,
                attributes,
                ..
            },
        ) in self.federate.endpoints.iter().enumerate()
        {
            let subject = match role {
                Role::Publisher => continue,
                Role::Subscriber => format!("the object `{object}` of the class `{class}`"),
                Role::Population => format!("an object of the class `{class}`"),
            };
            if !self
                .listeners
                .values()
                .flatten()
                .any(|&listener| listener == index)
            {
                silences.push(format!("nobody has published {subject}"));
            } else if !self.federate.is_cluster {
                let unheard = attributes
                    .iter()
                    .enumerate()
                    .filter(|&(place, _)| !self.heard.contains(&(index, place)));
                silences.extend(unheard.map(|(_, (name, _))| {
                    format!("no update of `{name}` has come from {subject}")
                }));
            }
        }
        silences
    }

    /// Some RTIs drop the updates of a federate that has gone, so it stays until its peers are done too.
    fn leave(&mut self, has_finished: bool, patience: Patience<'_>) -> Result<()> {
        self.retire(!has_finished)?;
        let is_last = |member: &Self| {
            member
                .absent("done")
                .all(|peer| member.absent("failed").all(|other| other != peer))
        };
        let (started, timeout) = (Instant::now(), self.federate.settings.timeout);
        if has_finished {
            self.wait(is_last, &|| patience() && started.elapsed() < timeout)?;
            self.warnings.extend(self.silences());
        }
        self.call(|rti| rti.resign())
    }
}

/// The federates of this process.
pub(crate) struct Members(pub(crate) Vec<Member>);

impl Members {
    /// Joins the federation and initializes the models.
    pub(crate) fn start(
        federation: Federation,
        coordinator: &mut Coordinator,
        experiment: Experiment,
        options: &RunOptions,
        at_home: AtHome<'_>,
    ) -> Result<Self> {
        let names: Vec<_> = federation
            .federates
            .iter()
            .map(|federate| federate.name.clone())
            .collect();
        let exchanges = federation
            .federates
            .iter()
            .any(|federate| federate.settings.exchanges_initial_values);
        let embedded = Embedded::default();
        let connect = |federate| Member::connect(federate, &names, &embedded, experiment, options);
        let mut members = Self(
            federation
                .federates
                .into_iter()
                .map(connect)
                .collect::<Result<_>>()?,
        );
        let patience = || !options.should_stop();
        let started = members.each(&patience, Member::join).and_then(|()| {
            let mut rounds = 0..;
            let again = || {
                if !exchanges {
                    return Ok(false);
                }
                let (round, is_unsettled) = (rounds.next().unwrap_or(0), AtomicBool::new(false));
                let exchange = |member: &mut Member, patience: Patience<'_>| {
                    member
                        .exchange_initial_values(round, patience)
                        .map(|has_changed| {
                            _ = is_unsettled.fetch_or(has_changed, Ordering::Relaxed)
                        })
                };
                members
                    .each(&patience, exchange)
                    .map_err(|error| devdess::Error::new(error.to_string()))?;
                Ok(is_unsettled.into_inner())
            };
            Ok(coordinator.initialize_through(|_| true, |_, value| Ok(value), again, at_home)?)
        });
        if let Err(error) = started {
            members.leave(false, &patience);
            return Err(error);
        }
        Ok(members)
    }

    /// Has all do something at once, since they wait for each other. The first failure stops the rest.
    fn each(
        &mut self,
        patience: Patience<'_>,
        work: impl Fn(&mut Member, Patience<'_>) -> Result<()> + Sync,
    ) -> Result<()> {
        let has_failed = AtomicBool::new(false);
        let patience = || patience() && !has_failed.load(Ordering::Relaxed);
        let first_failure = |member: &mut Member| {
            work(member, &patience)
                .err()
                .filter(|_| !has_failed.swap(true, Ordering::Relaxed))
        };
        let failure = std::thread::scope(|scope| {
            let threads: Vec<_> = self
                .0
                .iter_mut()
                .map(|member| scope.spawn(|| first_failure(member)))
                .collect();
            let panicked = |_| Some(Error::failure("a federate panicked"));
            threads
                .into_iter()
                .map(|thread| thread.join().unwrap_or_else(panicked))
                .fold(None, Option::or)
        });
        failure.map_or(Ok(()), Err)
    }

    /// Resigns. Returns the work of each federate, and what the user should know.
    pub(crate) fn leave(
        mut self,
        has_finished: bool,
        patience: Patience<'_>,
    ) -> (Vec<FederateStatistics>, Vec<String>) {
        let left = self.each(patience, |member, patience| {
            member.leave(has_finished, patience)
        });
        let warnings = self.0.iter().flat_map(|member| {
            member
                .warnings
                .iter()
                .map(|warning| member.error(warning).to_string())
        });
        let warnings = warnings
            .chain(
                left.err()
                    .filter(|_| has_finished)
                    .map(|error| format!("the results are complete, but {error}")),
            )
            .collect();
        (
            self.0.into_iter().map(|member| member.statistics).collect(),
            warnings,
        )
    }
}
