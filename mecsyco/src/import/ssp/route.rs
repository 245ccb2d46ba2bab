//! Follows connections back through the systems, from a receiver to where its values come from.

use super::bindings::BoundValue;
use super::parts::{Content, End, Face, Items, Structure};
use super::transformation::{DeducedUnit, Hop, Stop, Transfer};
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
    pub(super) fn whole(end: &End) -> Self {
        Self {
            end: end.clone(),
            indices: Vec::new(),
        }
    }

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

/// The indices of the element at `position`. It undoes [`position`].
fn indices_at(position: usize, dimensions: &[usize]) -> Vec<usize> {
    let mut indices = vec![0; dimensions.len()];
    let mut rest = position;
    for (index, size) in indices.iter_mut().zip(dimensions).rev() {
        *index = rest % size;
        rest /= size;
    }
    indices
}

/// The way of a value to its receiver.
#[derive(Clone)]
pub(super) struct Route {
    /// From the source to the receiver.
    pub(super) places: Vec<Place>,
    /// The indices of the connections between the places.
    connections: Vec<usize>,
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
        let mut open = vec![Self::at(Place::whole(receiver))];
        while let Some(route) = open.pop() {
            let feeding = route.feeding_connections(structure);
            // The stack returns them in their own order.
            for &index in feeding.iter().rev() {
                open.push(route.extended(structure, index)?);
            }
            // Where connections feed single elements, the others may still have a value bound to them.
            let is_fed_in_full = feeding.iter().any(|&index| {
                let feeds_whole = structure.connections[index].to.indices.is_empty();
                feeds_whole || !route.source().indices.is_empty()
            });
            if !is_fed_in_full {
                finished.push(route);
            }
        }
        Ok(finished)
    }

    /// The connections that lead into the first place. A route that has reached a model has none.
    fn feeding_connections(&self, structure: &Structure) -> Vec<usize> {
        let first = self.source();
        if !self.connections.is_empty() && structure.parts[first.end.part].is_model() {
            return Vec::new();
        }
        let Some(incoming) = structure.incoming.get(&first.end) else {
            return Vec::new();
        };
        let feeds = |&index: &usize| structure.connections[index].to.overlaps(&first.indices);
        incoming.iter().copied().filter(feeds).collect()
    }

    /// This route with the connection `index` before it.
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
            // A connection of whole arrays carries the element that the route is about.
            if indices.is_empty() {
                indices.clone_from(&self.source().indices);
            }
        } else if self.source().indices.is_empty() {
            // The connection feeds one element, so the whole route narrows to that.
            if self.places.iter().any(|place| !place.indices.is_empty()) {
                let name = structure.name(&connection.to.end);
                return Err(origin.error(format!(
                    "`{name}` feeds one element of an array, so it has no indices"
                )));
            }
            route = self.element(&connection.to.indices);
        }
        let end = connection.from.end.clone();
        route.places.insert(0, Place { end, indices });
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
            let mut route = self.element(&indices_at(position, dimensions));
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

    /// What happens to a value from the place `first` on. The value is the one that is `bound`
    /// there, or else that place's own.
    pub(super) fn transfer(
        &self,
        structure: &Structure,
        first: usize,
        bound: Option<&BoundValue>,
    ) -> Result<Transfer> {
        let stops = self.stops(structure, first, bound);
        let mut transfer = Transfer::along(&stops.list, self.is_difference(structure, first))?;
        transfer.deduced_units = stops.deduced_units;
        Ok(transfer)
    }

    /// What happens to a value on its way into the first place, which is a connector of the top system. If
    /// that has no unit, it takes the one further on, and if it has no enumeration, `items`.
    pub(super) fn entry(
        &self,
        structure: &Structure,
        bound: Option<&BoundValue>,
        items: Option<&Items>,
    ) -> Result<Transfer> {
        let mut stops = self.stops(structure, 0, bound).list;
        // A bound value has a stop of its own, before that of the connector.
        let connector = match bound {
            Some(_) => 1,
            None => 0,
        };
        stops.truncate(connector + 1);
        if stops[connector].meaning.items.is_none() {
            stops[connector].meaning.items = items.cloned();
        }
        Transfer::along(&stops, self.is_difference(structure, 0))
    }

    /// Whether the value is a difference, such as one of temperatures, by the FMU at either end.
    fn is_difference(&self, structure: &Structure, first: usize) -> bool {
        let is_relative = |place: &Place| {
            let variable = structure.variable(&place.end);
            variable.is_some_and(|variable| variable.is_relative)
        };
        is_relative(&self.places[first]) || is_relative(self.receiver())
    }

    /// Each place has two stops: the face that the value arrives at, and the one that it leaves from.
    fn stops(&self, structure: &Structure, first: usize, bound: Option<&BoundValue>) -> Stops {
        let mut stops = Vec::new();
        let mut entrances = Vec::new();
        // The hop that leads to the next stop.
        let mut hop = Hop::plain(self.origin(structure).clone());
        if let Some(bound) = bound {
            stops.push(Stop {
                hop,
                meaning: bound.meaning.clone(),
            });
            hop = bound.hop.clone();
        }
        // A value for a component is in the unit of its connector, which may not be the variable's.
        let is_at_model = structure.parts[self.places[first].end.part].is_model();
        let mut arrival = if bound.is_some() && is_at_model {
            Face::Outside
        } else {
            Face::Inside
        };

        for (index, place) in self.places.iter().enumerate().skip(first) {
            let next = self.connections.get(index);
            let next = next.map(|&next| &structure.connections[next]);
            // From the last place, the value goes into its part.
            let departure = next.map_or(Face::Inside, |next| next.from.face);
            let is_system = matches!(structure.parts[place.end.part].content, Content::System);
            if is_system && next.is_some() && departure == Face::Inside {
                for stop in [stops.len(), stops.len() + 1] {
                    let connector = &place.end;
                    entrances.push(Entrance { stop, connector });
                }
            }
            let across_connector = Hop::plain(hop.origin.clone());
            stops.push(Stop {
                hop,
                meaning: structure.meaning(&place.end, arrival),
            });
            stops.push(Stop {
                hop: across_connector,
                meaning: structure.meaning(&place.end, departure),
            });
            let Some(next) = next else { break };
            hop = next.hop.clone();
            arrival = next.to.face;
        }
        let deduced_units = deduce_units(&mut stops, &entrances);
        Stops {
            list: stops,
            deduced_units,
        }
    }
}

struct Stops {
    list: Vec<Stop>,
    deduced_units: Vec<DeducedUnit>,
}

/// A stop on the way into a system, whose unit may be left to what lies further in.
struct Entrance<'a> {
    /// Its index among the stops.
    stop: usize,
    connector: &'a End,
}

/// Gives each of the `entrances` that has no unit that of the next stop, as SSP suggests. Returns the
/// units on which the value depends: it comes without a unit, or has an offset added there.
fn deduce_units(stops: &mut [Stop], entrances: &[Entrance<'_>]) -> Vec<DeducedUnit> {
    let first_with_unit = stops
        .iter()
        .position(|stop| stop.meaning.unit.is_some())
        .unwrap_or(0);
    let mut deduced_units = Vec::new();
    // Going backwards passes a unit on through several systems.
    for entrance in entrances.iter().rev() {
        let index = entrance.stop;
        let next = &stops[index + 1];
        if stops[index].meaning.unit.is_some() || next.hop.keeps_numbers {
            continue;
        }
        let Some(unit) = next.meaning.unit.clone() else {
            continue;
        };
        if index < first_with_unit || stops[index].hop.has_offset() {
            deduced_units.push(DeducedUnit {
                connector: entrance.connector.clone(),
                unit: unit.name.clone(),
            });
        }
        stops[index].meaning.fmu = stops[index + 1].meaning.fmu.clone();
        stops[index].meaning.unit = Some(unit);
    }
    deduced_units
}
