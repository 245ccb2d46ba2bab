//! Reads connections, and finds the way that values flow through each.
//!
//! The `start` and the `end` of a connection say nothing about that. The kinds of its connectors do, and
//! where they leave it open, values flow away from whatever has a source.

use std::collections::{HashMap, VecDeque};

use super::Import;
use super::parts::{Content, End, Structure, TOP};
use super::transformation::Hop;
use super::xml::Element;
use crate::{Result, names};

/// Where a connection meets a connector.
#[derive(Clone)]
pub(super) struct Attachment {
    pub(super) end: End,
    /// One element of an array, counted from 0. There are none for the whole.
    pub(super) indices: Vec<usize>,
    /// The connection lies inside the part that has the connector.
    pub(super) is_inside: bool,
}

impl Attachment {
    pub(super) fn overlaps(&self, indices: &[usize]) -> bool {
        self.indices.is_empty() || indices.is_empty() || self.indices == indices
    }
}

pub(super) struct Connection {
    pub(super) from: Attachment,
    pub(super) to: Attachment,
    pub(super) hop: Hop,
}

/// A connection as it is written.
pub(super) struct Undirected {
    sides: [Attachment; 2],
    /// The side that values come from, if the kinds of the connectors tell.
    source: Option<usize>,
    hop: Hop,
}

impl Undirected {
    /// Reads a connection of the system `own`.
    pub(super) fn read(connection: Element<'_>, structure: &Structure, own: usize) -> Result<Self> {
        let start = attachment(connection, "start", structure, own)?;
        let end = attachment(connection, "end", structure, own)?;
        // Seen from inside, what enters a system is a source.
        let gives = |side: &Attachment| {
            structure.parts[side.end.part]
                .takes(&side.end.name)
                .map(|takes| takes == side.is_inside)
        };
        let source = match (gives(&start), gives(&end)) {
            (Some(first), Some(second)) if first == second => {
                let what = if first { "sources" } else { "receivers" };
                let message = format!(
                    "`{}` and `{}` are both {what}",
                    start.end.name, end.end.name
                );
                return Err(connection.error(message));
            }
            (Some(true), _) | (_, Some(false)) => Some(0),
            (Some(false), _) | (_, Some(true)) => Some(1),
            (None, None) => None,
        };
        Ok(Self {
            sides: [start, end],
            source,
            hop: Hop::read(connection)?,
        })
    }
}

/// `side` is `start` or `end`.
fn attachment(
    connection: Element<'_>,
    side: &str,
    structure: &Structure,
    own: usize,
) -> Result<Attachment> {
    let members = &structure.parts[own].members;
    let index = match connection
        .attribute(&format!("{side}Element"))
        .filter(|name| !name.is_empty())
    {
        None => own,
        Some(name) => *members.get(name).ok_or_else(|| {
            let mut known: Vec<_> = members.keys().map(String::as_str).collect();
            known.sort_unstable();
            connection.error(format!(
                "there is no element `{name}`{}",
                names::hint(name, known)
            ))
        })?,
    };
    let part = &structure.parts[index];
    let name = connection.required(&format!("{side}Connector"))?;
    let exists = match part.content {
        Content::Fmu { .. } => part.variable(name).is_some(),
        // The plan looks for the column, once it has read the table.
        Content::Table { .. } => true,
        _ => part.connector(name).is_some(),
    };
    if !exists {
        let known: Vec<_> = match part.fmu() {
            Some(fmu) => fmu
                .description()
                .variables
                .iter()
                .map(|variable| variable.name.as_str())
                .collect(),
            None => part
                .connectors()
                .iter()
                .map(|connector| connector.name.as_str())
                .collect(),
        };
        let owner = if index == TOP {
            "the system".to_owned()
        } else {
            format!("`{}`", part.path)
        };
        return Err(connection.error(format!(
            "{owner} has no connector `{name}`{}",
            names::hint(name, known)
        )));
    }

    let attribute = format!("{side}Indices");
    let text = connection.attribute(&attribute).unwrap_or_default();
    let Ok(indices) = text.split_whitespace().map(str::parse).collect() else {
        return Err(connection.error(format!(
            "`{attribute}` must be whole numbers from 0 up, not `{text}`"
        )));
    };
    Ok(Attachment {
        end: End {
            part: index,
            name: name.to_owned(),
        },
        indices,
        is_inside: index == own,
    })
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
    let mut roots: Vec<_> = flow.open_sides();
    roots.sort_by_key(|side| {
        let depth = structure
            .values
            .get(&side.end)
            .map_or(usize::MAX, |bound| bound.depth);
        (side.end.part != TOP, depth)
    });
    for root in roots {
        flow.spread(root);
    }

    for Undirected {
        sides: [start, end],
        source,
        hop,
    } in all
    {
        let connection = match source {
            Some(1) => Connection {
                from: end,
                to: start,
                hop,
            },
            _ => Connection {
                from: start,
                to: end,
                hop,
            },
        };
        let incoming = structure
            .incoming
            .get(&connection.to.end)
            .map_or(&[][..], Vec::as_slice);
        if incoming.iter().any(|&other| {
            structure.connections[other]
                .to
                .overlaps(&connection.to.indices)
        }) {
            let name = structure.name(&connection.to.end);
            return Err(connection
                .hop
                .origin
                .error(format!("`{name}` has two sources")));
        }
        structure
            .incoming
            .entry(connection.to.end.clone())
            .or_default()
            .push(structure.connections.len());
        structure.connections.push(connection);
    }
    warn_of_unwritten_entries(import, structure);
    warn_of_doubtful_indices(import, structure);
    Ok(())
}

/// Connects each connector of a reference that is in use to its entry in the dictionary.
fn add_dictionary_connections(structure: &Structure, all: &mut Vec<Undirected>) {
    let mut is_connected: HashMap<End, bool> = structure
        .values
        .keys()
        .map(|end| (end.clone(), false))
        .collect();
    for side in all.iter().flat_map(|connection| &connection.sides) {
        is_connected.insert(side.end.clone(), true);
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
            let Some(&is_connected) = is_connected.get(&own) else {
                continue;
            };
            let entry = End {
                part: dictionary,
                name: connector.name.clone(),
            };
            // A connector that only has a value bound to it gives way to any real source of the entry.
            let source = match part.takes(&connector.name) {
                Some(true) if is_connected => Some(0),
                Some(false) if is_connected => Some(1),
                _ => None,
            };
            let sides = [own, entry].map(|end| Attachment {
                end,
                indices: Vec::new(),
                is_inside: true,
            });
            all.push(Undirected {
                sides,
                source,
                hop: Hop::plain(part.origin.clone()),
            });
        }
    }
}

fn warn_of_unwritten_entries(import: &mut Import, structure: &Structure) {
    /// The reference that is read, the entry, and the reference that writes it.
    const PLACES_TO_WRITER: usize = 3;
    for connection in &structure.connections {
        let mut first = &connection.from.end;
        let Content::Reference { dictionary } = structure.parts[first.part].content else {
            continue;
        };
        if connection.from.is_inside {
            continue;
        }
        let mut has_source = false;
        for _ in 0..PLACES_TO_WRITER {
            has_source |= structure.values.contains_key(first);
            let Some(incoming) = structure.incoming.get(first) else {
                break;
            };
            let earlier = &structure.connections[incoming[0]];
            has_source |= !earlier.to.is_inside;
            first = &earlier.from.end;
        }
        if !has_source {
            let warning = format!(
                "nothing writes `{}` in the signal dictionary `{}`, so its readers keep their start values",
                connection.from.end.name, structure.parts[dictionary].path
            );
            import.warn(&connection.hop.origin, &warning);
        }
    }
}

/// SSP 2.0 does not say where indices begin. A system in which one is 0 settles that.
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

/// Settles the connections whose direction is open.
struct Flow<'a> {
    all: &'a mut [Undirected],
    /// The open connections at each end, with the side that they have there.
    open: HashMap<End, Vec<(usize, usize)>>,
}

impl<'a> Flow<'a> {
    fn new(all: &'a mut [Undirected]) -> Self {
        let mut open = HashMap::<_, Vec<_>>::new();
        for (index, connection) in all
            .iter()
            .enumerate()
            .filter(|(_, found)| found.source.is_none())
        {
            for (side, attachment) in connection.sides.iter().enumerate() {
                open.entry(attachment.end.clone())
                    .or_default()
                    .push((index, side));
            }
        }
        Self { all, open }
    }

    fn open_sides(&self) -> Vec<Attachment> {
        let open = self
            .all
            .iter()
            .filter(|connection| connection.source.is_none());
        open.flat_map(|connection| connection.sides.clone())
            .collect()
    }

    /// What has a source can have no other, so its open connections lead away from it.
    fn spread_from_receivers(&mut self) {
        let receiver =
            |connection: &Undirected| Some(connection.sides[1 - connection.source?].clone());
        let receivers: Vec<_> = self.all.iter().filter_map(receiver).collect();
        for receiver in receivers {
            self.spread(receiver);
        }
    }

    fn spread(&mut self, first: Attachment) {
        let mut reached = VecDeque::from([first]);
        while let Some(giver) = reached.pop_front() {
            for &(index, side) in self.open.get(&giver.end).into_iter().flatten() {
                let connection = &mut self.all[index];
                if connection.source.is_none() && connection.sides[side].overlaps(&giver.indices) {
                    connection.source = Some(side);
                    reached.push_back(connection.sides[1 - side].clone());
                }
            }
        }
    }
}
