//! Chooses the start value of each variable among those that are bound to it and to the connectors before it.

use std::cmp::Reverse;
use std::collections::HashMap;

use devdess::{Value, ValueType};
use fmi_bridge::{Variability, Variable};

use super::bindings::BoundValue;
use super::parts::{Face, Part, Structure};
use super::route::{Place, Route, position};
use super::transformation::{Hop, Transfer};
use crate::scenario::{Derived, Replacement, typed_words};
use crate::settings::Origin;
use crate::{Result, Setting};

/// The greatest wins: the outermost binding, then the one furthest upstream, then the last.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Precedence {
    depth: Reverse<usize>,
    /// The number of places from the value to its receiver.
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

/// The value that wins among those that are bound to the places of a route.
pub(super) struct ChosenValue {
    /// The index of its place on the route.
    pub(super) place: usize,
    pub(super) bound: BoundValue,
    precedence: Precedence,
}

impl ChosenValue {
    /// The value that wins among those bound to the places of `route` from `first` on.
    pub(super) fn on(structure: &Structure, route: &Route, first: usize) -> Option<Self> {
        let mut best: Option<Self> = None;
        for (index, place) in route.places.iter().enumerate().skip(first) {
            let Some(bound) = structure.values.get(&place.end) else {
                continue;
            };
            let precedence = Precedence {
                depth: Reverse(bound.depth),
                distance: route.places.len() - index,
                order: bound.order,
            };
            if best
                .as_ref()
                .is_none_or(|best| precedence > best.precedence)
            {
                best = Some(Self {
                    place: index,
                    bound: bound.clone(),
                    precedence,
                });
            }
        }
        best
    }

    /// The value of a constant at the source of `route`, which its FMU's description tells.
    pub(super) fn constant(structure: &Structure, route: &Route) -> Option<Self> {
        let source = &route.source().end;
        let variable = structure.variable(source)?;
        if variable.variability != Variability::Constant {
            return None;
        }
        let bound = BoundValue {
            words: words_of(variable.start.as_ref()?),
            dimensions: variable.dimensions.clone(),
            meaning: structure.meaning(source, Face::Inside),
            hop: Hop::plain(route.origin(structure).clone()),
            ..BoundValue::default()
        };
        Some(Self {
            place: 0,
            bound,
            precedence: Precedence::GREATEST,
        })
    }

    /// The start value that it becomes at the receiver of `route`.
    pub(super) fn at_receiver(
        &self,
        structure: &Structure,
        route: &Route,
        transfer: &Transfer,
    ) -> Result<StartValue> {
        let origin = &self.bound.hop.origin;
        let mut words = Vec::new();
        for word in self.words_on_route(structure, route)? {
            match transfer.apply(word) {
                Ok(word) => words.push(word),
                Err(cause) => {
                    let name = structure.name(&route.receiver().end);
                    return Err(origin.error(format!("for `{name}`: {cause}")));
                }
            }
        }
        Ok(StartValue {
            words,
            origin: origin.clone(),
            precedence: self.precedence,
        })
    }

    /// All words of the value, or the one of the element that `route` takes from it.
    fn words_on_route(&self, structure: &Structure, route: &Route) -> Result<&[String]> {
        let origin = &self.bound.hop.origin;
        let place = &route.places[self.place];
        let words = &self.bound.words;
        // One value stands for all elements.
        if place.indices.is_empty() || words.len() == 1 {
            return Ok(words);
        }
        let name = structure.name(&place.end);
        if let Some(count) = declared_count(structure, place)
            && count != words.len()
        {
            let given = words.len();
            return Err(origin.error(format!("`{name}` has {count} elements, not {given}")));
        }
        let position = position(&place.indices, &self.bound.dimensions)
            .or_else(|| element_at(structure, route, place));
        match position {
            Some(position) if position < words.len() => Ok(&words[position..=position]),
            _ => Err(origin.error(format!(
                "the value of `{name}` has no element {:?}",
                place.indices
            ))),
        }
    }
}

pub(super) fn words_of(value: &Value) -> Vec<String> {
    value.elements().iter().map(Value::to_string).collect()
}

/// The number of elements of the array at `place`, if it declares its sizes.
fn declared_count(structure: &Structure, place: &Place) -> Option<usize> {
    let dimensions = structure.dimensions(&place.end)?;
    if dimensions.is_empty() {
        return None;
    }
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
    /// The text of each element.
    pub(super) words: Vec<String>,
    pub(super) origin: Origin,
    precedence: Precedence,
}

/// The start value of one element of an array whose elements have no names.
struct ElementValue {
    position: usize,
    value: StartValue,
}

/// What a model is to start with.
#[derive(Default)]
pub(super) struct StartValues {
    /// By the name of the variable or the port.
    named: HashMap<String, StartValue>,
    /// Single elements of the arrays whose elements have no names, by the name of the array.
    elements: HashMap<String, Vec<ElementValue>>,
    pub(super) derived: Vec<Derived>,
}

/// What is set to give a receiver its start value.
struct Destination {
    /// The name of a variable or a port.
    name: String,
    /// The position in it, if it is an array whose elements have no names.
    position: Option<usize>,
}

impl Destination {
    fn of(structure: &Structure, receiver: &Place) -> Self {
        match structure.variable(&receiver.end) {
            Some(array) if array.elements.is_empty() && !receiver.indices.is_empty() => Self {
                name: array.name.clone(),
                position: position(&receiver.indices, &array.dimensions),
            },
            _ => Self {
                name: receiver.port(),
                position: None,
            },
        }
    }
}

/// What aliases of one variable have in common.
#[derive(PartialEq, Eq, Hash)]
struct Storage {
    value_reference: u32,
    type_name: String,
    /// The position of an element in its array, whose value reference it shares.
    position: Option<usize>,
}

impl Storage {
    fn of(variable: &Variable) -> Self {
        // FMI 1 and 2 count the value references of each type apart, and enumerations among the integers.
        let value_type = match variable.value_type {
            ValueType::Enumeration => ValueType::Integer,
            other => other,
        };
        Self {
            value_reference: variable.value_reference,
            type_name: value_type.to_string(),
            position: variable.element_of.map(|(_, position)| position),
        }
    }
}

/// A start value with its variable.
struct Assignment<'a> {
    variable: &'a Variable,
    value: StartValue,
}

impl Assignment<'_> {
    /// The name settles a tie, so that the order of a hash map has no say.
    fn beats(&self, other: &Self) -> bool {
        let by_precedence = self.value.precedence.cmp(&other.value.precedence);
        let by_name = self.variable.name.cmp(&other.variable.name);
        by_precedence.then(by_name).is_gt()
    }
}

/// The words that `transfer` replaces in a value from the user, who may name an item or give its number.
fn replacements(transfer: &Transfer) -> Vec<Replacement> {
    let mut replacements = Vec::new();
    if let Some(items) = transfer.items() {
        for (name, number) in items.iter() {
            // An item with no counterpart goes on as its name, which the receiver will refuse.
            let to = transfer.map(name).unwrap_or_else(|_| name.clone());
            replacements.push(Replacement {
                from: name.clone(),
                to: to.clone(),
            });
            replacements.push(Replacement {
                from: number.to_string(),
                to,
            });
        }
    }
    replacements.extend(transfer.replacements().unwrap_or_default());
    replacements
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
        entry: &Transfer,
        value_type: ValueType,
    ) {
        let port = route.source();
        let own = Derived {
            source: format!("{model}.{}", port.port()),
            source_unit: entry.source_unit.clone(),
            source_is_array: false,
            source_element: None,
            source_count: None,
            variable: port.port(),
            element: None,
            value_type,
            replacements: replacements(entry),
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
        let Destination { name, position } = Destination::of(structure, receiver);
        if let Some(position) = position {
            let elements = self.elements.entry(name).or_default();
            elements.push(ElementValue { position, value });
            return;
        }
        // An element can get a value twice: through its array, and under its own name.
        let earlier = self.named.get(&name);
        if earlier.is_none_or(|earlier| earlier.precedence <= value.precedence) {
            self.named.insert(name, value);
        }
    }

    /// Sets a value that any binding beats.
    pub(super) fn suggest(&mut self, name: String, word: String, origin: &Origin) {
        self.named.entry(name).or_insert(StartValue {
            words: vec![word],
            origin: origin.clone(),
            precedence: Precedence::LEAST,
        });
    }

    /// Lets a start value for `source`, which names the place `first` of `route`, reach its receiver.
    pub(super) fn derive(
        &mut self,
        structure: &Structure,
        source: String,
        route: &Route,
        first: usize,
        transfer: &Transfer,
        value_type: ValueType,
    ) {
        let place = &route.places[first];
        let receiver = route.receiver();
        let destination = Destination::of(structure, receiver);
        if destination.position.is_some() {
            // The other elements must be known when that value comes, so the array gets a start value.
            self.elements.entry(destination.name.clone()).or_default();
        }
        let is_whole_array = receiver.indices.is_empty()
            && structure
                .dimensions(&receiver.end)
                .is_some_and(|dimensions| !dimensions.is_empty());
        self.derived.push(Derived {
            source,
            source_unit: transfer.source_unit.clone(),
            source_is_array: is_whole_array || !place.indices.is_empty(),
            source_element: element_at(structure, route, place),
            source_count: declared_count(structure, place),
            variable: destination.name,
            element: destination.position,
            value_type,
            replacements: replacements(transfer),
            line: transfer.line,
        });
    }

    /// The start values of the FMU of `part`, in the order in which to set them.
    pub(super) fn of_fmu(mut self, part: &Part) -> Result<Vec<(String, Setting)>> {
        for (name, elements) in std::mem::take(&mut self.elements) {
            if let Some(array) = part.variable(&name) {
                self.join_elements(array, elements)?;
            }
        }

        // Aliases are one variable, so only the value that wins is kept, whichever name it has.
        let mut winners = HashMap::new();
        for (name, value) in self.named {
            let Some(variable) = part.variable(&name) else {
                continue;
            };
            let assignment = Assignment { variable, value };
            let storage = Storage::of(variable);
            if winners
                .get(&storage)
                .is_none_or(|other| assignment.beats(other))
            {
                winners.insert(storage, assignment);
            }
        }

        // An array and its elements overlap, and there the value that is set last wins.
        let mut winners: Vec<_> = winners.into_values().collect();
        winners.sort_by_key(|Assignment { variable, value }| {
            (
                value.precedence,
                variable.element_of,
                variable.name.as_str(),
            )
        });
        let mut settings = Vec::new();
        for Assignment { variable, value } in winners {
            settings.push((variable.name.clone(), value.setting(variable.value_type)));
        }
        Ok(settings)
    }

    /// Gives `array` one start value. What `elements` leave open comes from the value that is bound
    /// to the whole array, or else from the FMU's own.
    fn join_elements(&mut self, array: &Variable, elements: Vec<ElementValue>) -> Result<()> {
        let whole = self.named.remove(&array.name);
        let mut words = initial_words(array, whole.as_ref());
        // The joined value takes the origin and the precedence of the strongest of its parts.
        let mut strongest = whole;
        for ElementValue { position, value } in elements {
            if position >= words.len() || value.words.len() != 1 {
                let message = format!("it does not fit one element of `{}`", array.name);
                return Err(value.origin.error(message));
            }
            words[position] = Some(value.words[0].clone());
            if strongest
                .as_ref()
                .is_none_or(|other| other.precedence < value.precedence)
            {
                strongest = Some(value);
            }
        }

        let complete: Option<Vec<String>> = words.into_iter().collect();
        let joined = match (complete, strongest) {
            (Some(words), Some(strongest)) => StartValue { words, ..strongest },
            (Some(words), None) => StartValue {
                words,
                origin: Origin::default(),
                precedence: Precedence::LEAST,
            },
            (None, Some(strongest)) => {
                return Err(strongest.origin.error(format!(
                    "only some elements of `{}` have a value; bind a value to the whole array too",
                    array.name
                )));
            }
            (None, None) => return Ok(()),
        };
        self.named.insert(array.name.clone(), joined);
        Ok(())
    }
}

/// The word of each element of `array` before single ones are set, where there is one.
fn initial_words(array: &Variable, whole: Option<&StartValue>) -> Vec<Option<String>> {
    let count = array.dimensions.iter().product();
    let words = match (whole, &array.start) {
        (Some(whole), _) => whole.words.clone(),
        (None, Some(start)) => words_of(start),
        (None, None) => return vec![None; count],
    };
    match words.as_slice() {
        // One value stands for all elements.
        [only] => vec![Some(only.clone()); count],
        _ => words.into_iter().map(Some).collect(),
    }
}

impl StartValue {
    pub(super) fn setting(&self, value_type: ValueType) -> Setting {
        typed_words(&self.words, value_type, &self.origin)
    }
}
