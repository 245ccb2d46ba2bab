//! Chooses the start value of each variable among those that are bound to it and to the connectors before it.

use std::cmp::Reverse;
use std::collections::HashMap;

use devdess::{Value, ValueType};
use fmi_bridge::{Variability, Variable};

use super::bindings::Bound;
use super::parts::Structure;
use super::route::{Place, Route, position};
use super::transformation::{Hop, Pairs, Passage};
use crate::scenario::{Derived, typed_word};
use crate::settings::{Data, Origin};
use crate::{Result, Setting};

/// The greatest wins: the outermost binding, then the one furthest upstream, then the last.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Precedence {
    depth: Reverse<usize>,
    distance: usize,
    order: usize,
}

impl Precedence {
    const LEAST: Self = Self {
        depth: Reverse(usize::MAX),
        distance: 0,
        order: 0,
    };
    const GREATEST: Self = Self {
        depth: Reverse(0),
        distance: usize::MAX,
        order: 0,
    };
}

/// A value that is bound to a place on a route.
pub(super) struct Choice {
    pub(super) place: usize,
    pub(super) bound: Bound,
    precedence: Precedence,
}

impl Choice {
    /// The value that wins among those bound to the places of `route` from `first` on.
    pub(super) fn on(structure: &Structure, route: &Route, first: usize) -> Option<Self> {
        let candidates =
            route
                .places
                .iter()
                .enumerate()
                .skip(first)
                .filter_map(|(place, Place { end, .. })| {
                    let bound = structure.values.get(end)?;
                    let distance = route.places.len() - place;
                    Some((
                        Precedence {
                            depth: Reverse(bound.depth),
                            distance,
                            order: bound.order,
                        },
                        place,
                        bound,
                    ))
                });
        let (precedence, place, bound) = candidates.max_by_key(|candidate| candidate.0)?;
        Some(Self {
            place,
            bound: bound.clone(),
            precedence,
        })
    }

    /// The value of a constant at the source of `route`, which its FMU's description tells.
    pub(super) fn constant(structure: &Structure, route: &Route) -> Option<Self> {
        let source = &route.source().end;
        let variable = structure
            .variable(source)
            .filter(|found| found.variability == Variability::Constant)?;
        let bound = Bound {
            words: words_of(variable.start.as_ref()?),
            dimensions: variable.dimensions.clone(),
            meaning: structure.meaning(source, true),
            hop: Hop::plain(route.origin(structure).clone()),
            ..Bound::default()
        };
        Some(Self {
            place: 0,
            bound,
            precedence: Precedence::GREATEST,
        })
    }

    /// What it comes to at the receiver of `route`.
    pub(super) fn arrive(
        &self,
        structure: &Structure,
        route: &Route,
        passage: &Passage,
    ) -> Result<StartValue> {
        let origin = &self.bound.hop.origin;
        let place = &route.places[self.place];
        let mut given = self.bound.words.as_slice();
        // One value stands for all elements.
        if !place.indices.is_empty() && given.len() != 1 {
            if let Some(count) =
                declared_count(structure, place).filter(|&count| count != given.len())
            {
                let name = structure.name(&place.end);
                return Err(origin.error(format!(
                    "`{name}` has {count} elements, not {}",
                    given.len()
                )));
            }
            let position = position(&place.indices, &self.bound.dimensions)
                .or(element_at(structure, route, place));
            given = position
                .and_then(|position| given.get(position..=position))
                .ok_or_else(|| {
                    let name = structure.name(&place.end);
                    origin.error(format!(
                        "the value of `{name}` has no element {:?}",
                        place.indices
                    ))
                })?;
        }
        let mut words = Vec::new();
        for word in given {
            let name = || structure.name(&route.receiver().end);
            words.push(
                passage
                    .apply(word)
                    .map_err(|cause| origin.error(format!("for `{}`: {cause}", name())))?,
            );
        }
        Ok(StartValue {
            words,
            origin: origin.clone(),
            precedence: self.precedence,
        })
    }
}

pub(super) fn words_of(value: &Value) -> Vec<String> {
    value.elements().iter().map(Value::to_string).collect()
}

/// The number of elements of the array at `place`, if it declares its sizes.
fn declared_count(structure: &Structure, place: &Place) -> Option<usize> {
    let dimensions = structure
        .dimensions(&place.end)
        .filter(|sizes| !sizes.is_empty())?;
    dimensions.into_iter().try_fold(1usize, usize::checked_mul)
}

/// The position of the element at `place` in its array. One dimension needs no size.
fn element_at(structure: &Structure, route: &Route, place: &Place) -> Option<usize> {
    // A connector that declares no sizes has those of the array that it feeds.
    let within = |array: &Place| position(&place.indices, &structure.dimensions(&array.end)?);
    match place.indices.as_slice() {
        [] => None,
        &[only] => Some(only),
        _ => within(place).or_else(|| within(route.receiver())),
    }
}

pub(super) struct StartValue {
    /// One for each element.
    pub(super) words: Vec<String>,
    pub(super) origin: Origin,
    precedence: Precedence,
}

/// What a model is to start with.
#[derive(Default)]
pub(super) struct StartValues {
    /// By the name of the variable or the port.
    named: HashMap<String, StartValue>,
    /// Single elements of the arrays whose elements have no names, with their positions.
    elements: HashMap<String, Vec<(usize, StartValue)>>,
    pub(super) derived: Vec<Derived>,
}

/// The variable or port that `receiver` is set through, and the position in it if that is a whole array.
fn destination(structure: &Structure, receiver: &Place) -> (String, Option<usize>) {
    match structure.variable(&receiver.end) {
        Some(array) if array.elements.is_empty() && !receiver.indices.is_empty() => (
            array.name.clone(),
            position(&receiver.indices, &array.dimensions),
        ),
        _ => (receiver.port(), None),
    }
}

/// The words that `passage` replaces in a value from the user, who may name an item or give its number.
fn replacements(passage: &Passage) -> Pairs {
    let mut pairs = Pairs::new();
    for (name, number) in passage.items().into_iter().flat_map(|items| items.iter()) {
        // An item with no counterpart goes on as its name, which the receiver will refuse.
        let image = passage.map(name).unwrap_or_else(|_| name.clone());
        pairs.push([name.clone(), image.clone()]);
        pairs.push([number.to_string(), image]);
    }
    pairs.extend(passage.pairs().unwrap_or_default());
    pairs
}

impl StartValues {
    pub(super) fn get(&self, name: &str) -> Option<&StartValue> {
        self.named.get(name)
    }

    /// Lets the user set the port of `model` at the start of `route`, also as one element of its array.
    pub(super) fn derive_port(
        &mut self,
        structure: &Structure,
        model: &str,
        route: &Route,
        entry: &Passage,
        value_type: ValueType,
    ) {
        let port = route.source();
        let own = Derived {
            source: format!("{model}.{}", port.port()),
            source_is_array: false,
            source_element: None,
            source_count: None,
            variable: port.port(),
            element: None,
            value_type,
            pairs: replacements(entry),
            line: entry.line,
        };
        if !port.indices.is_empty() {
            self.derived.push(Derived {
                source: format!("{model}.{}", port.end.name),
                source_is_array: true,
                source_element: element_at(structure, route, port),
                source_count: declared_count(structure, port),
                ..own.clone()
            });
        }
        self.derived.push(own);
    }

    pub(super) fn set(&mut self, structure: &Structure, receiver: &Place, value: StartValue) {
        match destination(structure, receiver) {
            (name, Some(position)) => self
                .elements
                .entry(name)
                .or_default()
                .push((position, value)),
            (name, None) => {
                // An element that is also bound under its own name.
                if self
                    .named
                    .get(&name)
                    .is_none_or(|other| other.precedence <= value.precedence)
                {
                    self.named.insert(name, value);
                }
            }
        }
    }

    /// Sets a value that any binding beats.
    pub(super) fn suggest(&mut self, name: String, word: String, origin: &Origin) {
        let precedence = Precedence::LEAST;
        self.named.entry(name).or_insert(StartValue {
            words: vec![word],
            origin: origin.clone(),
            precedence,
        });
    }

    /// Lets a start value for `source`, which names the place `first` of `route`, reach its receiver.
    pub(super) fn derive(
        &mut self,
        structure: &Structure,
        source: String,
        route: &Route,
        first: usize,
        passage: &Passage,
        value_type: ValueType,
    ) {
        let place = &route.places[first];
        let receiver = route.receiver();
        let (variable, element) = destination(structure, receiver);
        if element.is_some() {
            // The other elements must be known when that value comes.
            self.elements.entry(variable.clone()).or_default();
        }
        let is_whole_array = receiver.indices.is_empty()
            && structure
                .dimensions(&receiver.end)
                .is_some_and(|dimensions| !dimensions.is_empty());
        self.derived.push(Derived {
            source,
            source_is_array: is_whole_array || !place.indices.is_empty(),
            source_element: element_at(structure, route, place),
            source_count: declared_count(structure, place),
            variable,
            element,
            value_type,
            pairs: replacements(passage),
            line: passage.line,
        });
    }

    /// The start values of an FMU, in the order in which to set them. `variable` finds one by its name.
    pub(super) fn of_fmu<'a>(
        mut self,
        variable: impl Fn(&str) -> Option<&'a Variable>,
    ) -> Result<Vec<(String, Setting)>> {
        for (name, elements) in std::mem::take(&mut self.elements) {
            if let Some(array) = variable(&name) {
                self.join_elements(array, elements)?;
            }
        }
        // Aliases are one variable, so only the value that wins is kept, whichever name it has.
        let mut winners: HashMap<_, (&Variable, StartValue)> = HashMap::new();
        for (name, value) in self.named {
            let Some(own) = variable(&name) else { continue };
            // FMI 1 and 2 count the value references of each type apart, and enumerations among the integers.
            let stored = if own.value_type == ValueType::Enumeration {
                ValueType::Integer
            } else {
                own.value_type
            };
            let key = (
                own.value_reference,
                stored.to_string(),
                own.element_of.map(|(_, position)| position),
            );
            if winners.get(&key).is_none_or(|(other, rival)| {
                (rival.precedence, &other.name) < (value.precedence, &own.name)
            }) {
                winners.insert(key, (own, value));
            }
        }
        // An array and its elements overlap, and there the value that is set last wins.
        let mut winners: Vec<_> = winners.into_values().collect();
        winners.sort_by_key(|(own, value)| (value.precedence, own.element_of, own.name.as_str()));
        let entry = |(own, value): (&Variable, StartValue)| {
            (own.name.clone(), value.setting(own.value_type))
        };
        Ok(winners.into_iter().map(entry).collect())
    }

    /// Makes one value of an array from single elements, and the rest from its own start value.
    fn join_elements(
        &mut self,
        array: &Variable,
        elements: Vec<(usize, StartValue)>,
    ) -> Result<()> {
        let count = array.dimensions.iter().product();
        let whole = self.named.remove(&array.name);
        let rest = whole
            .as_ref()
            .map(|value| value.words.clone())
            .or(array.start.as_ref().map(words_of));
        let mut words: Vec<Option<String>> = match rest {
            Some(rest) if rest.len() == 1 => vec![Some(rest[0].clone()); count],
            Some(rest) => rest.into_iter().map(Some).collect(),
            None => vec![None; count],
        };
        let mut joined = whole;
        for (position, value) in elements {
            match (words.get_mut(position), value.words.as_slice()) {
                (Some(word), [only]) => *word = Some(only.clone()),
                _ => {
                    return Err(value
                        .origin
                        .error(format!("it does not fit one element of `{}`", array.name)));
                }
            }
            if joined
                .as_ref()
                .is_none_or(|other| other.precedence < value.precedence)
            {
                joined = Some(value);
            }
        }
        match (words.into_iter().collect::<Option<Vec<_>>>(), joined) {
            (Some(words), Some(joined)) => {
                self.named
                    .insert(array.name.clone(), StartValue { words, ..joined });
            }
            (Some(words), None) => {
                let precedence = Precedence::LEAST;
                self.named.insert(
                    array.name.clone(),
                    StartValue {
                        words,
                        origin: Origin::default(),
                        precedence,
                    },
                );
            }
            (None, Some(joined)) => {
                let advice = "bind a value to the whole array too";
                return Err(joined.origin.error(format!(
                    "only some elements of `{}` have a value; {advice}",
                    array.name
                )));
            }
            (None, None) => {}
        }
        Ok(())
    }
}

impl StartValue {
    pub(super) fn setting(&self, value_type: ValueType) -> Setting {
        let mut items: Vec<_> = self
            .words
            .iter()
            .map(|word| typed_word(word, value_type))
            .collect();
        let data = if items.len() == 1 {
            items.remove(0).data
        } else {
            Data::List(items)
        };
        Setting {
            data,
            origin: self.origin.clone(),
        }
    }
}
