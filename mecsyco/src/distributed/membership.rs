//! What the nodes do together before the run: they compare scenarios and exchange initial values.

use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::mpsc::Sender;

use devdess::{Coordinator, Value};

use super::mesh::Mesh;
use super::message::Message;
use super::transport::{Arrival, Transport};
use super::{Fingerprint, Layout, open_transport};
use crate::children::ChildGuard;
use crate::engine::AtHome;
use crate::models::external::ProgramHost;
use crate::wire::WireValue;
use crate::{Error, Result, names};

/// Initial values are sent in batches of at most this many, since a message for each would be slow.
const MAX_BATCH: usize = 4096;

/// This process as one of several nodes, from their greeting until the run starts.
pub(crate) struct Membership {
    pub(super) mesh: Mesh,
    /// The node of each model that the user added, if the scenario says where its models run.
    pub(super) node_of: Option<Vec<usize>>,
}

impl Membership {
    /// Makes this process the node called `name`, and waits for the others.
    pub(crate) fn join(
        layout: Option<Layout>,
        name: &str,
        fingerprint: &Fingerprint,
    ) -> Result<Self> {
        let Some(layout) = layout else {
            return Err(Error::bad_input(
                "the scenario names no nodes; add tables such as [nodes.NAME]",
            ));
        };
        let Some(me) = layout.nodes.iter().position(|node| node.name == name) else {
            let hint = names::hint(name, layout.nodes.iter().map(|node| node.name.as_str()));
            return Err(Error::bad_input(format!(
                "the scenario has no node `{name}`{hint}"
            )));
        };
        let open = |arrivals| open_transport(&layout, me, arrivals);
        Self::connect(&layout, me, Vec::new(), fingerprint, open)
    }

    /// Connects as [`Mesh::connect`] does, and checks that all nodes have the same version and settings.
    pub(super) fn connect(
        layout: &Layout,
        me: usize,
        processes: Vec<ChildGuard>,
        fingerprint: &Fingerprint,
        open_transport: impl FnOnce(Sender<Arrival>) -> Result<Box<dyn Transport>>,
    ) -> Result<Self> {
        let mut membership = Self {
            mesh: Mesh::connect(layout, me, processes, open_transport)?,
            node_of: layout.node_of.clone(),
        };
        match membership.compare(fingerprint) {
            Ok(()) => Ok(membership),
            Err(error) => Err(membership.abort(error)),
        }
    }

    /// Checks that all nodes have the same FMUs and tables. Which those are is known only after planning.
    pub(super) fn compare_files(&mut self, files: &[PathBuf]) -> Result<()> {
        self.compare(&Fingerprint::of_files(files))
    }

    /// Each node compares itself with every other, so that each finds a difference for itself.
    fn compare(&mut self, ours: &Fingerprint) -> Result<()> {
        let mesh = &mut self.mesh;
        mesh.broadcast(&Message::Fingerprint(ours.clone()))?;
        for node in mesh.others() {
            let Message::Fingerprint(theirs) = mesh.receive(node)? else {
                return Err(mesh.malformed(node));
            };
            if ours.has_same_version(&theirs) {
                mesh.confirm_version(node);
            }
            if let Some(difference) = ours.difference(&theirs) {
                // In the order of the scenario, so that both nodes print the same words.
                let first = mesh.name(node.min(mesh.me));
                let second = mesh.name(node.max(mesh.me));
                return Err(difference.origin.error(format!(
                    "the scenarios of {first} and {second} differ in {}",
                    difference.what
                )));
            }
        }
        Ok(())
    }

    /// Tells the others why this node stops, and returns the reason to report.
    pub(crate) fn abort(&mut self, error: Error) -> Error {
        self.mesh.abort(error)
    }

    /// Initializes this node's models, and returns once all nodes have initialized theirs.
    pub(super) fn initialize(
        &mut self,
        coordinator: &mut Coordinator,
        node_of: &[usize],
        at_home: AtHome<'_>,
    ) -> Result<()> {
        let me = self.mesh.me;
        let mut exchange = InitialExchange::new(&mut self.mesh);
        // The coordinator passes on only its own type of error, which would lose the kind of ours, and
        // the model that has failed on another node. So ours is kept aside.
        let mut fault = None;
        let share = |model: usize, value| {
            exchange.share(node_of[model], value).map_err(|error| {
                let stand_in = devdess::Error::new(error.to_string());
                fault = Some(error);
                stand_in
            })
        };
        let is_own = |model: usize| node_of[model] == me;
        if let Err(error) = coordinator.initialize_through(is_own, share, || Ok(false), at_home) {
            return Err(fault.unwrap_or_else(|| error.into()));
        }
        exchange.flush()?;

        // A model may still fail to start after its last initial value. No node runs until all are past that.
        self.mesh.broadcast(&Message::Started)?;
        for node in self.mesh.others() {
            if !matches!(self.mesh.receive(node)?, Message::Started) {
                return Err(self.mesh.malformed(node));
            }
        }
        Ok(())
    }
}

/// Passes initial values between the nodes.
///
/// All nodes go through the initialization in the same order. So a value needs no name: it is the
/// next one that its owner has sent.
struct InitialExchange<'a> {
    mesh: &'a mut Mesh,
    unsent: Vec<Option<WireValue>>,
    /// For each node, its values that have arrived and have not been needed yet.
    unused: Vec<VecDeque<Option<WireValue>>>,
}

impl<'a> InitialExchange<'a> {
    fn new(mesh: &'a mut Mesh) -> Self {
        Self {
            unsent: Vec::new(),
            unused: vec![VecDeque::new(); mesh.node_count()],
            mesh,
        }
    }

    /// The next initial value of the node `owner`. If that is this node, it is `own_value`.
    fn share(&mut self, owner: usize, own_value: Option<Value>) -> Result<Option<Value>> {
        if owner == self.mesh.me {
            self.unsent.push(own_value.as_ref().map(WireValue::from));
            if self.unsent.len() >= MAX_BATCH {
                self.flush()?;
            }
            return Ok(own_value);
        }
        loop {
            if let Some(value) = self.unused[owner].pop_front() {
                return Ok(value.map(Value::from));
            }
            // The owner may be waiting for one of ours.
            self.flush()?;
            let Message::InitialValues(values) = self.mesh.receive(owner)? else {
                return Err(self.mesh.malformed(owner));
            };
            self.unused[owner].extend(values);
        }
    }

    fn flush(&mut self) -> Result<()> {
        if self.unsent.is_empty() {
            return Ok(());
        }
        let values = std::mem::take(&mut self.unsent);
        self.mesh.broadcast(&Message::InitialValues(values))
    }
}

impl ProgramHost for Membership {
    /// A program need only exist on its own node. That node asks it, and tells the others the answer.
    fn description(
        &mut self,
        model: usize,
        describe: &mut dyn FnMut() -> Result<String>,
    ) -> Result<String> {
        let owner = match &self.node_of {
            Some(node_of) => node_of[model],
            None => self.mesh.me,
        };
        if owner == self.mesh.me {
            let line = describe()?;
            self.mesh.broadcast(&Message::Description(line.clone()))?;
            return Ok(line);
        }
        match self.mesh.receive(owner)? {
            Message::Description(line) => Ok(line),
            _ => Err(self.mesh.malformed(owner)),
        }
    }
}
