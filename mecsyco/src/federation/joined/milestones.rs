//! How `mecsyco` federates wait for each other.
//!
//! A federate says that it has reached a milestone by registering a synchronization point, such as
//! `mecsyco joined NAME`, that nobody achieves. The RTI announces that point to all federates, also to
//! those that join later. So they can start in any order, and foreign federates need not take part.
//!
//! Federates of other releases read these labels, so they are fixed.

use std::time::Instant;

use super::{JoinedFederate, KeepWaiting};
use crate::Result;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Milestone {
    /// It has joined, and has declared what it publishes and subscribes to.
    Joined,
    /// It is past the scenario's own synchronization point, if there is one.
    Ready,
    /// One of its initial values is new in this round.
    HasNews { round: usize },
    /// It has sent all its initial values of this round.
    SentValues { round: usize },
    /// It has run to its end.
    Done,
    /// It has stopped before its end.
    Failed,
}

impl Milestone {
    /// What the label has before the name of the federate.
    fn prefix(self) -> String {
        match self {
            Self::Joined => "mecsyco joined ".to_owned(),
            Self::Ready => "mecsyco ready ".to_owned(),
            Self::HasNews { round } => format!("mecsyco news{round} "),
            Self::SentValues { round } => format!("mecsyco round{round} "),
            Self::Done => "mecsyco done ".to_owned(),
            Self::Failed => "mecsyco failed ".to_owned(),
        }
    }

    fn label(self, federate: &str) -> String {
        self.prefix() + federate
    }
}

impl JoinedFederate {
    /// The other `mecsyco` federates that it waits for: those that it names, and those of this process.
    pub(super) fn peers(&self) -> impl Iterator<Item = &String> {
        let awaited = self.plan.settings.awaited_federates.iter();
        awaited
            .chain(&self.siblings)
            .filter(|peer| **peer != self.plan.name)
    }

    pub(super) fn has_reached(&self, federate: &str, milestone: Milestone) -> bool {
        self.announced.contains(&milestone.label(federate))
    }

    pub(super) fn has_any_reached(&self, milestone: Milestone) -> bool {
        let prefix = milestone.prefix();
        self.announced
            .iter()
            .any(|label| label.starts_with(&prefix))
    }

    /// Tells the others that this federate has reached `milestone`.
    pub(super) fn announce(&mut self, milestone: Milestone) -> Result<()> {
        // Among foreign federates alone, nobody would read the label.
        if self.plan.settings.awaited_federates.is_empty() && self.siblings.is_empty() {
            return Ok(());
        }
        let label = milestone.label(&self.plan.name);
        self.call(|rti| rti.register_point(&label))
    }

    /// Announces `milestone`, and waits until its peers have reached that too.
    pub(super) fn reach_together(
        &mut self,
        milestone: Milestone,
        keep_waiting: KeepWaiting<'_>,
    ) -> Result<()> {
        self.announce(milestone)?;
        let peers: Vec<_> = self.peers().cloned().collect();
        for peer in peers {
            let has_come = |federate: &Self| federate.has_reached(&peer, milestone);
            self.wait_for(&format!("the federate `{peer}`"), has_come, keep_waiting)?;
        }
        Ok(())
    }

    /// Waits until `is_done` holds, and fails after the federate's `timeout`. `what` names the awaited thing.
    pub(super) fn wait_for(
        &mut self,
        what: &str,
        is_done: impl Fn(&Self) -> bool,
        keep_waiting: KeepWaiting<'_>,
    ) -> Result<()> {
        let timeout = self.plan.settings.timeout;
        let started = Instant::now();
        let has_time = || started.elapsed() < timeout;
        if self.wait_until(is_done, &|| keep_waiting() && has_time())? {
            return Ok(());
        }
        let cause = if has_time() {
            format!("stopped while it waited for {what}")
        } else {
            let seconds = timeout.as_secs_f64();
            format!("it has waited {seconds} s for {what}, which is its `timeout`")
        };
        Err(self.connection_error(cause))
    }

    /// The RTI has announced a synchronization point.
    pub(super) fn note_announcement(&mut self, label: String) -> Result<()> {
        if !label.starts_with("mecsyco ") {
            // A point that means nothing to this federate must not hold up those that wait at it.
            if !self.plan.settings.is_start_point(&label) {
                self.call(|rti| rti.achieve_point(&label))?;
            }
        } else if let Some(name) = label.strip_prefix(&Milestone::Failed.prefix()) {
            // A failure in this process ends the run by itself, and with a better message.
            let is_local =
                name == self.plan.name || self.siblings.iter().any(|other| other == name);
            if !is_local && !self.has_retired() {
                return Err(self.connection_error(format!(
                    "the federate `{name}` has stopped early; its own message says why"
                )));
            }
        }
        self.announced.insert(label);
        Ok(())
    }
}
