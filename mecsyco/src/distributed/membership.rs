//! What the nodes do together before the run: they compare scenarios and exchange initial values.

use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::mpsc::Sender;

use devdess::{Coordinator, Value};

use super::mesh::Transport;
use super::{Arrival, Fingerprint, Layout, Mesh, Message, open_transport};
use crate::children::ChildGuard;
use crate::engine::AtHome;
use crate::models::external::ProgramHost;
use crate::wire::WireValue;
use crate::{Error, Result, names};

/// Initial values are sent in batches of at most this many.
const BATCH: usize = 4096;

pub(crate) struct Membership {
    pub(crate) mesh: Mesh,
    /// The node of each model that the user added, unless the choice is ours.
    pub(crate) node_of: Option<Vec<usize>>,
}

impl Membership {
    /// Takes the seat of the node called `name`.
    pub(crate) fn join(
        layout: Option<Layout>,
        name: &str,
        fingerprint: &Fingerprint,
    ) -> Result<Self> {
        let layout = layout.ok_or_else(|| {
            Error::bad_input("the scenario names no nodes; add tables such as [nodes.NAME]")
        })?;
        let known = layout.seats.iter().map(|seat| seat.name.as_str());
        let unknown = || {
            Error::bad_input(format!(
                "the scenario has no node `{name}`{}",
                names::hint(name, known.clone())
            ))
        };
        let me = known
            .clone()
            .position(|known| known == name)
            .ok_or_else(unknown)?;
        Self::connect(&layout, me, Vec::new(), fingerprint, |arrivals| {
            open_transport(&layout, me, arrivals)
        })
    }

    pub(super) fn connect(
        layout: &Layout,
        me: usize,
        helpers: Vec<ChildGuard>,
        fingerprint: &Fingerprint,
        open: impl FnOnce(Sender<Arrival>) -> Result<Box<dyn Transport>>,
    ) -> Result<Self> {
        let mesh = Mesh::connect(layout, me, helpers, open)?;
        let mut membership = Self {
            mesh,
            node_of: layout.node_of.clone(),
        };
        membership
            .agree(fingerprint)
            .map_err(|error| membership.mesh.abort(error))?;
        Ok(membership)
    }

    fn agree(&mut self, ours: &Fingerprint) -> Result<()> {
        let mesh = &mut self.mesh;
        mesh.broadcast(|| Message::Fingerprint(ours.clone()))?;
        for peer in mesh.others() {
            let Message::Fingerprint(theirs) = mesh.receive(peer)? else {
                return Err(mesh.malformed(peer));
            };
            if let Some((what, origin)) = ours.difference(&theirs) {
                let [first, second] =
                    [peer.min(mesh.me), peer.max(mesh.me)].map(|node| mesh.name(node));
                return Err(origin.error(format!(
                    "the scenarios of {first} and {second} differ in {what}"
                )));
            }
        }
        Ok(())
    }

    pub(crate) fn agree_on_files(&mut self, files: &[PathBuf]) -> Result<()> {
        self.agree(&Fingerprint::of_files(files))
    }

    /// Tells the others why this node stops, and returns the reason to report.
    pub(crate) fn abort(&mut self, error: Error) -> Error {
        self.mesh.abort(error)
    }

    /// Initializes this node's models, and returns once all nodes have.
    pub(crate) fn initialize(
        &mut self,
        coordinator: &mut Coordinator,
        node_of: &[usize],
        at_home: AtHome<'_>,
    ) -> Result<()> {
        let mesh = &mut self.mesh;
        let me = mesh.me;
        let (mut unsent, mut known) = (Vec::new(), vec![VecDeque::new(); mesh.len()]);
        let flush = |mesh: &mut Mesh, unsent: &mut Vec<Option<WireValue>>| {
            let values = std::mem::take(unsent);
            if values.is_empty() {
                Ok(())
            } else {
                mesh.broadcast(|| Message::InitialValues(values.clone()))
            }
        };
        let mut share = |model: usize, value: Option<Value>| {
            let owner = node_of[model];
            if owner == mesh.me {
                unsent.push(value.as_ref().map(WireValue::from));
                return if unsent.len() < BATCH {
                    Ok(value)
                } else {
                    flush(mesh, &mut unsent).map(|()| value)
                };
            }
            while known[owner].is_empty() {
                flush(mesh, &mut unsent)?;
                let Message::InitialValues(values) = mesh.receive(owner)? else {
                    return Err(mesh.malformed(owner));
                };
                known[owner].extend(values);
            }
            Ok(known[owner].pop_front().flatten().map(Value::from))
        };
        // The mesh keeps its own fault, which then replaces this error.
        let as_model_error = |error: Error| devdess::Error::new(error.to_string());
        coordinator.initialize_through(
            |model| node_of[model] == me,
            |model, value| share(model, value).map_err(as_model_error),
            || Ok(false),
            at_home,
        )?;
        flush(mesh, &mut unsent)?;
        mesh.broadcast(|| Message::Started)?;
        mesh.others()
            .into_iter()
            .try_for_each(|peer| match mesh.receive(peer)? {
                Message::Started => Ok(()),
                _ => Err(mesh.malformed(peer)),
            })
    }
}

impl ProgramHost for Membership {
    /// The description of a program, which only its own node gets from `describe`.
    fn description(
        &mut self,
        model: usize,
        describe: &mut dyn FnMut() -> Result<String>,
    ) -> Result<String> {
        let owner = self
            .node_of
            .as_ref()
            .map_or(self.mesh.me, |node_of| node_of[model]);
        if owner == self.mesh.me {
            let line = describe()?;
            return self
                .mesh
                .broadcast(|| Message::Description(line.clone()))
                .map(|()| line);
        }
        match self.mesh.receive(owner)? {
            Message::Description(line) => Ok(line),
            _ => Err(self.mesh.malformed(owner)),
        }
    }
}
