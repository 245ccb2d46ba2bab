//! A federate connects to the RTI, joins the federation, retires from its time, and resigns.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::time::Instant;

use devdess::{Experiment, Time};
use hla::{Embedded, Joining, LogicalTime, Rti};

use super::{AttributeIndex, JoinedFederate, KeepWaiting, Milestone, Phase};
use crate::federation::endpoint::Input;
use crate::federation::{Federate, Role};
use crate::{Error, FederateStatistics, Result, RunOptions};

impl JoinedFederate {
    /// Connects to the RTI. `local_names` are those of all federates in this process.
    pub(super) fn connect(
        plan: Federate,
        local_names: &[String],
        embedded: &Embedded,
        experiment: Experiment,
        options: &RunOptions,
    ) -> Result<Self> {
        let rti = connect_rti(&plan, local_names, embedded)?;
        let mut siblings = local_names.to_vec();
        siblings.retain(|name| *name != plan.name);
        // Every stamp is at least a lookahead after the start, so the first tick is safe without a grant.
        // For a time-stepped federate that goes for all of its first step.
        let last_safe_tick = match plan.settings.time_step {
            Some(step) => experiment.start + step - Time::TICK,
            None => experiment.start,
        };
        Ok(Self {
            rti,
            experiment,
            logger: options.hla_logger.clone(),
            siblings,
            phase: Phase::Started,
            announced: HashSet::new(),
            granted: plan.settings.time_mapping.floor(experiment.start),
            new_grant: None,
            last_safe_tick,
            published: published_attributes(&plan),
            ramps: BTreeMap::new(),
            subscribers: HashMap::new(),
            objects_of_ours: HashSet::new(),
            updated: HashSet::new(),
            reflections: Vec::new(),
            received_initial_values: Vec::new(),
            sent_initial_values: Vec::new(),
            statistics: FederateStatistics {
                name: plan.name.clone(),
                requests: 0,
                grants: 0,
                updates: 0,
                reflections: 0,
                waiting_seconds: 0.0,
            },
            warnings: Vec::new(),
            plan,
        })
    }

    /// Joins the federation, and returns once the federates that it waits for are ready too.
    pub(super) fn join(&mut self, keep_waiting: KeepWaiting<'_>) -> Result<()> {
        let settings = &self.plan.settings;
        let mapping = settings.time_mapping;
        let lookahead = settings.lookahead.map(|time| mapping.lookahead(time));
        let entered = enter(&mut *self.rti, &self.plan, lookahead);
        let time = entered.map_err(|cause| self.connection_error(cause))?;
        // The time should be 0, but CERTI confirms regulation with the lookahead added to it.
        if let Some(time) = time
            && let Some(lookahead) = lookahead
            && time > lookahead
        {
            return Err(self.connection_error(format!(
                "the federation is already at the time {time}; make the others wait, with \
                 `federates` or a `synchronization_point`"
            )));
        }

        // An update that is sent before its subscriber has joined is lost.
        self.reach_together(Milestone::Joined, keep_waiting)?;
        self.pass_start_point(keep_waiting)?;
        // A peer may have a point that this federate does not know, and cannot pass it until this one has
        // achieved it too. That happens during this wait.
        self.reach_together(Milestone::Ready, keep_waiting)
    }

    fn pass_start_point(&mut self, keep_waiting: KeepWaiting<'_>) -> Result<()> {
        let Some(point) = self.plan.settings.start_point.clone() else {
            return Ok(());
        };
        let label = &point.label;
        if point.is_registered_here {
            self.call(|rti| rti.register_point(label))?;
        }
        self.wait_for(
            &format!("the synchronization point `{label}` to be registered"),
            |federate| federate.announced.contains(label),
            keep_waiting,
        )?;
        self.call(|rti| rti.achieve_point(label))?;
        self.wait_for(
            &format!("all to achieve `{label}`"),
            |federate| federate.phase == Phase::Synchronized,
            keep_waiting,
        )
    }

    /// Stops holding up the others' time, and tells them that it is `Done` or has `Failed`. Only the
    /// first call counts.
    pub(crate) fn retire(&mut self, milestone: Milestone) -> Result<()> {
        if self.has_retired() {
            return Ok(());
        }
        self.phase = Phase::Retired;
        // The others must hear of a failure before they are free to run past it.
        self.announce(milestone)?;
        if self.plan.settings.lookahead.is_some() {
            self.call(|rti| rti.disable_regulation())?;
        }
        Ok(())
    }

    /// Retires if it has not yet, and leaves the federation.
    pub(super) fn resign(
        &mut self,
        milestone: Milestone,
        keep_waiting: KeepWaiting<'_>,
    ) -> Result<()> {
        self.retire(milestone)?;
        if milestone == Milestone::Done {
            // Some RTIs drop the updates of a federate that has gone, so it stays until its peers have
            // ended too. Its own results are complete, so a peer that takes too long is no error.
            let timeout = self.plan.settings.timeout;
            let started = Instant::now();
            let has_time = || keep_waiting() && started.elapsed() < timeout;
            self.wait_until(Self::have_all_peers_ended, &has_time)?;
            self.warn_of_silent_subscriptions();
        }
        self.call(|rti| rti.resign())
    }

    fn have_all_peers_ended(&self) -> bool {
        self.peers().all(|peer| {
            self.has_reached(peer, Milestone::Done) || self.has_reached(peer, Milestone::Failed)
        })
    }

    /// A subscription that has brought nothing is often a typo.
    fn warn_of_silent_subscriptions(&mut self) {
        for (index, endpoint) in self.plan.endpoints.iter().enumerate() {
            let class = &endpoint.class;
            let subject = match endpoint.role {
                Role::Publisher => continue,
                Role::Subscriber => {
                    format!("the object `{}` of the class `{class}`", endpoint.object)
                }
                Role::Population => format!("an object of the class `{class}`"),
            };
            let is_discovered = self.subscribers.values().any(|all| all.contains(&index));
            if !is_discovered {
                self.warnings
                    .push(format!("nobody has published {subject}"));
                continue;
            }
            // The names in a split are generated, so silence there is an output that never changes.
            if self.plan.is_cluster {
                continue;
            }
            for (place, attribute) in endpoint.attributes.iter().enumerate() {
                let index = AttributeIndex {
                    endpoint: index,
                    attribute: place,
                };
                if !self.updated.contains(&index) {
                    let name = &attribute.name;
                    self.warnings
                        .push(format!("no update of `{name}` has come from {subject}"));
                }
            }
        }
    }
}

fn connect_rti(
    plan: &Federate,
    local_names: &[String],
    embedded: &Embedded,
) -> Result<Box<dyn Rti>> {
    let Federate { name, settings, .. } = plan;
    if !settings.uses_embedded_rti() {
        return hla::connect(&settings.rti)
            .map_err(|cause| Error::connection(format!("federate `{name}`: {cause}")));
    }
    for awaited in &settings.awaited_federates {
        if !local_names.contains(awaited) {
            return Err(Error::bad_input(format!(
                "federate `{name}` waits for `{awaited}`, which cannot join the embedded RTI from \
                 another process; pass --hla ADDRESS, or include both in one scenario, as models of \
                 those names"
            )));
        }
    }
    Ok(embedded.connect())
}

fn published_attributes(plan: &Federate) -> HashMap<Input, AttributeIndex> {
    let mut published = HashMap::new();
    for (index, endpoint) in plan.endpoints.iter().enumerate() {
        if endpoint.role != Role::Publisher {
            continue;
        }
        for (place, attribute) in endpoint.attributes.iter().enumerate() {
            let index = AttributeIndex {
                endpoint: index,
                attribute: place,
            };
            published.insert(attribute.input, index);
        }
    }
    published
}

/// The calls by which a federate joins. Returns the time at which it regulates, if it has a `lookahead`.
fn enter(
    rti: &mut dyn Rti,
    plan: &Federate,
    lookahead: Option<LogicalTime>,
) -> hla::Result<Option<LogicalTime>> {
    let settings = &plan.settings;
    let mut joining = Joining::new(&settings.federation, &plan.name, &plan.fom);
    joining.has_integer_time = settings.has_integer_time();
    rti.join(&joining)?;
    // This comes before the subscriptions, so that no stamped update is delivered out of order.
    if settings.is_constrained {
        rti.enable_constraint()?;
    }
    let mut time = None;
    if let Some(lookahead) = lookahead {
        time = Some(rti.enable_regulation(lookahead)?);
    }

    // Each class is declared once, with the attributes of all its endpoints.
    let mut subscribed = BTreeMap::<&str, Vec<&str>>::new();
    let mut published = BTreeMap::<&str, Vec<&str>>::new();
    for endpoint in &plan.endpoints {
        let by_class = match endpoint.role {
            Role::Publisher => &mut published,
            Role::Subscriber | Role::Population => &mut subscribed,
        };
        let names = endpoint
            .attributes
            .iter()
            .map(|attribute| attribute.name.as_str());
        by_class.entry(&endpoint.class).or_default().extend(names);
    }
    for (class, attributes) in subscribed {
        rti.subscribe(class, &attributes)?;
    }
    for (class, attributes) in published {
        rti.publish(class, &attributes)?;
    }
    for endpoint in plan.publishers() {
        rti.register(&endpoint.class, &endpoint.object)?;
    }
    Ok(time)
}
