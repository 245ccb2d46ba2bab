//! Reads connections, and finds the way that values flow through each.
//!
//! The `start` and the `end` of a connection say nothing about that. The kinds of its connectors do, and
//! where they leave it open, values flow away from whatever has a source.

use std::collections::{HashMap, HashSet, VecDeque};

use super::Import;
use super::parts::{Content, End, Face, Structure, TOP};
use super::transformation::Hop;
use super::xml::Element;
use crate::{Result, names};

/// Where a connection meets a connector.
#[derive(Clone)]
pub(super) struct Attachment {
    pub(super) end: End,
    /// One element of an array, counted from 0. There are none for the whole.
    pub(super) indices: Vec<usize>,
    /// Whether the connection lies inside or outside the part that has the connector.
    pub(super) face: Face,
}

impl Attachment {
    fn whole(end: End, face: Face) -> Self {
        Self {
            end,
            indices: Vec::new(),
            face,
        }
    }

    /// Whether it has an element in common with these `indices` of the same connector.
    pub(super) fn overlaps(&self, indices: &[usize]) -> bool {
        self.indices.is_empty() || indices.is_empty() || self.indices == indices
    }

    /// Whether values enter the connection here. It is `None` if the connector does not say.
    fn is_source(&self, structure: &Structure) -> Option<bool> {
        let receives = structure.parts[self.end.part].receives_at(&self.end.name)?;
        match self.face {
            // Seen from inside, what enters a system is a source.
            Face::Inside => Some(receives),
            Face::Outside => Some(!receives),
        }
    }
}

pub(super) struct Connection {
    pub(super) from: Attachment,
    pub(super) to: Attachment,
    pub(super) hop: Hop,
}

/// The two sides of a connection, as the file names them.
#[derive(Clone, Copy)]
enum Side {
    Start,
    End,
}

impl Side {
    fn opposite(self) -> Self {
        match self {
            Self::Start => Self::End,
            Self::End => Self::Start,
        }
    }
}

/// A connection as it is written.
pub(super) struct Undirected {
    start: Attachment,
    end: Attachment,
    /// The side that values come from, once that is known.
    source: Option<Side>,
    hop: Hop,
}

impl Undirected {
    /// Reads a connection of the system `own`.
    pub(super) fn read(connection: Element<'_>, structure: &Structure, own: usize) -> Result<Self> {
        let start = attachment(connection, "start", structure, own)?;
        let end = attachment(connection, "end", structure, own)?;
        let source = match (start.is_source(structure), end.is_source(structure)) {
            (Some(first), Some(second)) if first == second => {
                let what = if first { "sources" } else { "receivers" };
                let message = format!(
                    "`{}` and `{}` are both {what}",
                    start.end.name, end.end.name
                );
                return Err(connection.error(message));
            }
            (Some(true), _) | (_, Some(false)) => Some(Side::Start),
            (Some(false), _) | (_, Some(true)) => Some(Side::End),
            (None, None) => None,
        };
        Ok(Self {
            start,
            end,
            source,
            hop: Hop::read(connection)?,
        })
    }

    fn at(&self, side: Side) -> &Attachment {
        match side {
            Side::Start => &self.start,
            Side::End => &self.end,
        }
    }

    fn into_directed(self) -> Connection {
        match self.source {
            Some(Side::Start) | None => Connection {
                from: self.start,
                to: self.end,
                hop: self.hop,
            },
            Some(Side::End) => Connection {
                from: self.end,
                to: self.start,
                hop: self.hop,
            },
        }
    }
}

/// Reads one side of a connection of the system `own`. `side` is `start` or `end`.
fn attachment(
    connection: Element<'_>,
    side: &str,
    structure: &Structure,
    own: usize,
) -> Result<Attachment> {
    // Without an element, the connector is one of the system itself.
    let mut part = own;
    let mut face = Face::Inside;
    if let Some(name) = connection.non_empty(&format!("{side}Element")) {
        let members = &structure.parts[own].members;
        let Some(&member) = members.get(name) else {
            let hint = names::sorted_hint(name, members.keys().map(String::as_str));
            return Err(connection.error(format!("there is no element `{name}`{hint}")));
        };
        part = member;
        face = Face::Outside;
    }
    let name = connection.required(&format!("{side}Connector"))?.to_owned();
    let end = End { part, name };
    check_connector(connection, structure, &end)?;

    let attribute = format!("{side}Indices");
    let text = connection.attribute(&attribute).unwrap_or_default();
    let Ok(indices) = text.split_whitespace().map(str::parse).collect() else {
        return Err(connection.error(format!(
            "`{attribute}` must be whole numbers from 0 up, not `{text}`"
        )));
    };
    Ok(Attachment { end, indices, face })
}

/// Refuses an `end` of `connection` that does not exist.
fn check_connector(connection: Element<'_>, structure: &Structure, end: &End) -> Result<()> {
    let part = &structure.parts[end.part];
    let name = &end.name;
    let exists = match part.content {
        Content::Fmu { .. } => part.variable(name).is_some(),
        // The planner looks for the column.
        Content::Table { .. } => true,
        _ => part.connector(name).is_some(),
    };
    if exists {
        return Ok(());
    }
    let owner = if end.part == TOP {
        "the system".to_owned()
    } else {
        format!("`{}`", part.path)
    };
    let hint = names::hint(name, part.connector_names());
    Err(connection.error(format!("{owner} has no connector `{name}`{hint}")))
}

/// Gives each connection its direction, and adds it to `structure`.
pub(super) fn direct(
    import: &mut Import,
    structure: &mut Structure,
    mut all: Vec<Undirected>,
) -> Result<()> {
    add_dictionary_connections(structure, &mut all);
    let mut flow = Flow::new(&mut all);
    flow.spread_from_receivers();

    // What is still open has no component as its source. Its values come from the outside of the top
    // system, else from the outermost binding, else from nowhere, and then the direction does not matter.
    let mut roots = flow.open_attachments();
    roots.sort_by_key(|root| {
        let bound = structure.values.get(&root.end);
        let depth = bound.map_or(usize::MAX, |bound| bound.depth);
        (root.end.part != TOP, depth)
    });
    for root in roots {
        flow.spread(root);
    }

    for connection in all {
        add_connection(structure, connection.into_directed())?;
    }
    warn_of_unwritten_entries(import, structure);
    warn_of_doubtful_indices(import, structure);
    Ok(())
}

/// Adds a connection, unless its receiver has a source already.
fn add_connection(structure: &mut Structure, connection: Connection) -> Result<()> {
    let receiver = &connection.to;
    let incoming = structure.incoming.entry(receiver.end.clone()).or_default();
    let is_taken = incoming
        .iter()
        .any(|&other| structure.connections[other].to.overlaps(&receiver.indices));
    if is_taken {
        let message = format!("`{}` has two sources", structure.name(&receiver.end));
        return Err(connection.hop.origin.error(message));
    }
    incoming.push(structure.connections.len());
    structure.connections.push(connection);
    Ok(())
}

/// Connects each connector of a reference that is in use to its entry in the dictionary.
fn add_dictionary_connections(structure: &Structure, all: &mut Vec<Undirected>) {
    let mut connected = HashSet::new();
    for connection in all.iter() {
        connected.insert(connection.start.end.clone());
        connected.insert(connection.end.end.clone());
    }
    for (index, part) in structure.parts.iter().enumerate() {
        let Content::Reference { dictionary } = part.content else {
            continue;
        };
        for connector in part.connectors() {
            let own = End {
                part: index,
                name: connector.name.clone(),
            };
            let is_connected = connected.contains(&own);
            if !is_connected && !structure.values.contains_key(&own) {
                continue;
            }
            let entry = End {
                part: dictionary,
                name: connector.name.clone(),
            };
            // A connector that only has a value bound to it gives way to any real source of the entry.
            let source = match part.receives_at(&connector.name) {
                Some(true) if is_connected => Some(Side::Start),
                Some(false) if is_connected => Some(Side::End),
                _ => None,
            };
            all.push(Undirected {
                start: Attachment::whole(own, Face::Inside),
                end: Attachment::whole(entry, Face::Inside),
                source,
                hop: Hop::plain(part.origin.clone()),
            });
        }
    }
}

fn warn_of_unwritten_entries(import: &mut Import, structure: &Structure) {
    for connection in &structure.connections {
        let read = &connection.from.end;
        let Content::Reference { dictionary } = structure.parts[read.part].content else {
            continue;
        };
        if connection.from.face == Face::Outside && !is_written(structure, read) {
            let warning = format!(
                "nothing writes `{}` in the signal dictionary `{}`, so its readers keep their start values",
                read.name, structure.parts[dictionary].path
            );
            import.warn(&connection.hop.origin, &warning);
        }
    }
}

/// Whether a binding or a connection gives a value to the entry that the connector `read` of a
/// reference stands for.
fn is_written(structure: &Structure, read: &End) -> bool {
    /// The reference that is read, the entry, and the reference that writes it.
    const PLACES_TO_WRITER: usize = 3;
    let mut end = read;
    for _ in 0..PLACES_TO_WRITER {
        if structure.values.contains_key(end) {
            return true;
        }
        let Some(incoming) = structure.incoming.get(end) else {
            return false;
        };
        let earlier = &structure.connections[incoming[0]];
        if earlier.to.face == Face::Outside {
            return true;
        }
        end = &earlier.from.end;
    }
    false
}

/// SSP 2.0 does not say where indices begin. They count from 0 here, and a system that has indices
/// but no 0 among them may have been meant to count from 1.
fn warn_of_doubtful_indices(import: &mut Import, structure: &Structure) {
    let mut first = None;
    for connection in &structure.connections {
        for &index in connection.from.indices.iter().chain(&connection.to.indices) {
            if index == 0 {
                return;
            }
            first = first.or(Some(&connection.hop.origin));
        }
    }
    if let Some(origin) = first {
        import.warn(
            origin,
            "indices count from 0 here, which SSP leaves open; if the system counts from 1, lower each",
        );
    }
}

/// One side of a connection whose direction was open at first.
struct OpenSide {
    connection: usize,
    side: Side,
}

/// Settles the connections whose direction is open.
struct Flow<'a> {
    all: &'a mut [Undirected],
    /// The sides of such connections that lie at each end.
    open: HashMap<End, Vec<OpenSide>>,
}

impl<'a> Flow<'a> {
    fn new(all: &'a mut [Undirected]) -> Self {
        let mut open = HashMap::<End, Vec<OpenSide>>::new();
        for (index, connection) in all.iter().enumerate() {
            if connection.source.is_some() {
                continue;
            }
            for side in [Side::Start, Side::End] {
                let end = connection.at(side).end.clone();
                open.entry(end).or_default().push(OpenSide {
                    connection: index,
                    side,
                });
            }
        }
        Self { all, open }
    }

    /// Both sides of each connection whose direction is still open.
    fn open_attachments(&self) -> Vec<Attachment> {
        let mut attachments = Vec::new();
        for connection in self.all.iter() {
            if connection.source.is_none() {
                attachments.push(connection.start.clone());
                attachments.push(connection.end.clone());
            }
        }
        attachments
    }

    /// What has a source can have no other, so its open connections lead away from it.
    fn spread_from_receivers(&mut self) {
        let mut receivers = Vec::new();
        for connection in self.all.iter() {
            if let Some(source) = connection.source {
                receivers.push(connection.at(source.opposite()).clone());
            }
        }
        for receiver in receivers {
            self.spread(receiver);
        }
    }

    /// Directs all open connections that can be reached from `first` away from it, nearest first.
    fn spread(&mut self, first: Attachment) {
        let mut reached = VecDeque::from([first]);
        while let Some(sender) = reached.pop_front() {
            let Some(open_sides) = self.open.get(&sender.end) else {
                continue;
            };
            for open in open_sides {
                let connection = &mut self.all[open.connection];
                if connection.source.is_none() && connection.at(open.side).overlaps(&sender.indices)
                {
                    connection.source = Some(open.side);
                    reached.push_back(connection.at(open.side.opposite()).clone());
                }
            }
        }
    }
}
