//! Follows connections back through the systems, from a receiver to where its values come from.

use super::bindings::Bound;
use super::parts::{Content, End, Items, Structure};
use super::transformation::{Hop, Passage, Stop};
use crate::Result;
use crate::settings::Origin;

/// A connector or a variable, or one element of it.
#[derive(Clone)]
pub(super) struct Place {
    pub(super) end: End,
    /// Counted from 0. There are none for the whole.
    pub(super) indices: Vec<usize>,
}

impl Place {
    /// The name of its port. Elements are counted from 1 there, as they are in an FMU.
    pub(super) fn port(&self) -> String {
        if self.indices.is_empty() {
            return self.end.name.clone();
        }
        let subscripts: Vec<_> = self
            .indices
            .iter()
            .map(|index| index.saturating_add(1).to_string())
            .collect();
        format!("{}[{}]", self.end.name, subscripts.join(","))
    }
}

/// The position of an element in an array of these sizes, whose last index counts fastest.
pub(super) fn position(indices: &[usize], dimensions: &[usize]) -> Option<usize> {
    if indices.len() != dimensions.len() {
        return None;
    }
    let mut position = 0usize;
    for (&index, &size) in indices.iter().zip(dimensions) {
        if index >= size {
            return None;
        }
        position = position.checked_mul(size)?.checked_add(index)?;
    }
    Some(position)
}

/// The way of a value to its receiver.
#[derive(Clone)]
pub(super) struct Route {
    /// From the first to the receiver.
    pub(super) places: Vec<Place>,
    /// Those between the places.
    connections: Vec<usize>,
}

/// A unit that a system's connector does not declare, and that is taken from what it feeds.
pub(super) struct Guess {
    pub(super) connector: End,
    pub(super) unit: String,
}

impl Route {
    /// The route that begins at its receiver.
    pub(super) fn at(place: Place) -> Self {
        Self {
            places: vec![place],
            connections: Vec::new(),
        }
    }

    /// The routes into `receiver`. One for the whole of an array comes before those for its elements.
    pub(super) fn all_into(structure: &Structure, receiver: &End) -> Result<Vec<Self>> {
        let mut finished = Vec::new();
        let mut open = vec![Self::at(Place {
            end: receiver.clone(),
            indices: Vec::new(),
        })];
        while let Some(route) = open.pop() {
            let first = route.source();
            let is_at_model =
                !route.connections.is_empty() && structure.parts[first.end.part].is_model();
            let mut earlier: Vec<usize> = Vec::new();
            if !is_at_model && let Some(incoming) = structure.incoming.get(&first.end) {
                earlier.extend(
                    incoming
                        .iter()
                        .filter(|&&index| structure.connections[index].to.overlaps(&first.indices)),
                );
            }
            let mut is_continued = false;
            for &index in earlier.iter().rev() {
                is_continued |=
                    structure.connections[index].to.indices.is_empty() || !first.indices.is_empty();
                open.push(route.extended(structure, index)?);
            }
            // Where connections feed single elements, the others may still have a value bound to them.
            if !is_continued {
                finished.push(route);
            }
        }
        Ok(finished)
    }

    /// With the connection `index` before it.
    fn extended(&self, structure: &Structure, index: usize) -> Result<Self> {
        let connection = &structure.connections[index];
        let origin = &connection.hop.origin;
        if self.connections.contains(&index) {
            return Err(
                origin.error("the connections go round in a circle, with no component on it")
            );
        }
        let mut route = self.clone();
        let mut indices = connection.from.indices.clone();
        if connection.to.indices.is_empty() {
            if indices.is_empty() {
                indices.clone_from(&self.source().indices);
            }
        } else if self.source().indices.is_empty() {
            if self.places.iter().any(|place| !place.indices.is_empty()) {
                let name = structure.name(&connection.to.end);
                return Err(origin.error(format!(
                    "`{name}` feeds one element of an array, so it has no indices"
                )));
            }
            route = self.element(&connection.to.indices);
        }
        route.places.insert(
            0,
            Place {
                end: connection.from.end.clone(),
                indices,
            },
        );
        route.connections.insert(0, index);
        Ok(route)
    }

    /// The route of one element, where this one is that of a whole array.
    fn element(&self, indices: &[usize]) -> Self {
        let mut route = self.clone();
        for place in &mut route.places {
            place.indices = indices.to_vec();
        }
        route
    }

    /// A route for each element of a receiver of these sizes. A scalar source feeds them all.
    pub(super) fn elements(&self, structure: &Structure, dimensions: &[usize]) -> Vec<Self> {
        let source = self.source();
        let is_scalar = !source.indices.is_empty()
            || structure
                .variable(&source.end)
                .is_some_and(|variable| variable.dimensions.is_empty());
        let mut routes = Vec::new();
        for position in 0..dimensions.iter().product() {
            let mut indices = vec![0; dimensions.len()];
            let mut rest = position;
            for (index, size) in indices.iter_mut().zip(dimensions).rev() {
                *index = rest % size;
                rest /= size;
            }
            let mut route = self.element(&indices);
            if is_scalar {
                route.places[0] = source.clone();
            }
            routes.push(route);
        }
        routes
    }

    pub(super) fn source(&self) -> &Place {
        &self.places[0]
    }

    pub(super) fn receiver(&self) -> &Place {
        &self.places[self.places.len() - 1]
    }

    /// Where its first connection is written, or else its receiver.
    pub(super) fn origin<'a>(&self, structure: &'a Structure) -> &'a Origin {
        match self.connections.first() {
            Some(&index) => &structure.connections[index].hop.origin,
            None => &structure.parts[self.receiver().end.part].origin,
        }
    }

    /// Refuses an index that the array at its place does not have.
    pub(super) fn check_indices(&self, structure: &Structure) -> Result<()> {
        for place in self.places.iter().filter(|place| !place.indices.is_empty()) {
            let Some(dimensions) = structure.dimensions(&place.end) else {
                continue;
            };
            // A system's connector need not declare that it is an array.
            let is_undeclared =
                dimensions.is_empty() && !structure.parts[place.end.part].is_model();
            if !is_undeclared && position(&place.indices, &dimensions).is_none() {
                let name = structure.name(&place.end);
                let cause = if dimensions.is_empty() {
                    "it is no array".to_owned()
                } else {
                    format!("its sizes are {dimensions:?}, and indices count from 0")
                };
                let message = format!("`{name}` has no element {:?}: {cause}", place.indices);
                return Err(self.origin(structure).error(message));
            }
        }
        Ok(())
    }

    /// What happens to a value from the place `first` on. It is `bound` there, or else that place's own.
    pub(super) fn passage(
        &self,
        structure: &Structure,
        first: usize,
        bound: Option<&Bound>,
    ) -> Result<(Passage, Vec<Guess>)> {
        let (stops, guesses) = self.stops(structure, first, bound);
        Ok((
            Passage::along(&stops, self.is_difference(structure, first))?,
            guesses,
        ))
    }

    /// What happens to a value on its way into the first place, which is a connector of the top system. If
    /// that has no unit, it takes the one further on, and if it has no enumeration, `items`.
    pub(super) fn entry(
        &self,
        structure: &Structure,
        bound: Option<&Bound>,
        items: Option<&Items>,
    ) -> Result<Passage> {
        let (mut stops, _) = self.stops(structure, 0, bound);
        let connector = usize::from(bound.is_some());
        stops.truncate(connector + 1);
        if stops[connector].meaning.items.is_none() {
            stops[connector].meaning.items = items.cloned();
        }
        Passage::along(&stops, self.is_difference(structure, 0))
    }

    fn is_difference(&self, structure: &Structure, first: usize) -> bool {
        let is_relative = |place: &Place| {
            structure
                .variable(&place.end)
                .is_some_and(|found| found.is_relative)
        };
        is_relative(&self.places[first]) || is_relative(self.receiver())
    }

    /// Each place has two stops: the side that the value arrives at, and the one that it leaves from.
    fn stops(
        &self,
        structure: &Structure,
        first: usize,
        bound: Option<&Bound>,
    ) -> (Vec<Stop>, Vec<Guess>) {
        let mut stops = Vec::new();
        // The stops on the way into a system, whose unit may be left to what lies further in.
        let mut entrances = Vec::new();
        let mut hop = Hop::plain(self.origin(structure).clone());
        if let Some(bound) = bound {
            stops.push(Stop {
                hop,
                meaning: bound.meaning.clone(),
            });
            hop = bound.hop.clone();
        }
        for (index, place) in self.places.iter().enumerate().skip(first) {
            let part = &structure.parts[place.end.part];
            let leaving = self
                .connections
                .get(index)
                .map(|&next| &structure.connections[next]);
            let arrives_inside = if index > first {
                structure.connections[self.connections[index - 1]]
                    .to
                    .is_inside
            } else {
                // A value for a component is in the unit of its connector, which may not be the variable's.
                bound.is_none() || !part.is_model()
            };
            let leaves_inside = leaving.is_none_or(|connection| connection.from.is_inside);
            let origin = hop.origin.clone();
            if matches!(part.content, Content::System) && leaving.is_some() && leaves_inside {
                entrances.push((stops.len(), &place.end));
                entrances.push((stops.len() + 1, &place.end));
            }
            stops.push(Stop {
                hop,
                meaning: structure.meaning(&place.end, arrives_inside),
            });
            stops.push(Stop {
                hop: Hop::plain(origin),
                meaning: structure.meaning(&place.end, leaves_inside),
            });
            hop = leaving
                .map(|connection| connection.hop.clone())
                .unwrap_or_default();
        }
        let guesses = deduce_units(&mut stops, &entrances);
        (stops, guesses)
    }
}

/// Gives each of the `entrances` that has no unit that of the next stop, as SSP suggests. Returns those on
/// which the value depends: it comes without a unit, or has an offset added there.
fn deduce_units(stops: &mut [Stop], entrances: &[(usize, &End)]) -> Vec<Guess> {
    let first_with_unit = stops
        .iter()
        .position(|stop| stop.meaning.unit.is_some())
        .unwrap_or(0);
    let mut guesses = Vec::new();
    for &(index, connector) in entrances.iter().rev() {
        let next = &stops[index + 1];
        if stops[index].meaning.unit.is_some() || next.hop.keeps_numbers {
            continue;
        }
        let Some(unit) = next.meaning.unit.clone() else {
            continue;
        };
        if index < first_with_unit || stops[index].hop.has_offset() {
            guesses.push(Guess {
                connector: connector.clone(),
                unit: unit.name.clone(),
            });
        }
        stops[index].meaning.fmu = stops[index + 1].meaning.fmu.clone();
        stops[index].meaning.unit = Some(unit);
    }
    guesses
}
