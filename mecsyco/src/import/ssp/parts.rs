//! A system and all that is nested in it, as flat lists.

use std::collections::HashMap;
use std::sync::Arc;

use devdess::ValueType;
use fmi_bridge::{Causality, Fmu, Variable};

use super::actions::Action;
use super::bindings::BoundValue;
use super::connections::Connection;
use super::xml::{Definitions, Element};
use crate::Result;
use crate::settings::{Origin, Table};
use crate::units::Named;

/// The index of the top system among the parts.
pub(super) const TOP: usize = 0;

/// The names and numbers of an enumeration's items.
pub(super) type Items = Arc<[(String, i64)]>;

/// The unit or the enumeration of a value, at one point on its way.
#[derive(Clone, Default)]
pub(super) struct Meaning {
    pub(super) unit: Option<Named>,
    pub(super) items: Option<Items>,
    /// The FMU that it is a variable of, which may list display units for `unit`.
    pub(super) fmu: Option<Fmu>,
}

impl Meaning {
    /// This meaning, with whatever it leaves open taken from `other`.
    pub(super) fn or(&self, other: &Self) -> Self {
        Self {
            unit: self.unit.clone().or_else(|| other.unit.clone()),
            items: self.items.clone().or_else(|| other.items.clone()),
            fmu: self.fmu.clone().or_else(|| other.fmu.clone()),
        }
    }
}

/// The side of a connector: that of its part's content, or that of the system around the part.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Face {
    Inside,
    Outside,
}

/// The `kind` of a connector, as far as it matters for the direction of its values.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Input,
    Parameter,
    /// Also a calculated parameter, a constant or a local variable.
    Output,
    /// The connections decide which way its values flow.
    Unspecified,
}

/// A connector, or an entry of a signal dictionary.
#[derive(Clone)]
pub(super) struct Connector {
    pub(super) name: String,
    pub(super) role: Role,
    pub(super) value_type: Option<ValueType>,
    /// The size of each dimension, where it is given as a number.
    pub(super) dimensions: Vec<Option<usize>>,
    /// The two differ where a component declares a connector that its source declares too.
    pub(super) inside: Meaning,
    pub(super) outside: Meaning,
}

impl Connector {
    pub(super) fn read(element: Element<'_>, nearer: &Definitions) -> Result<Self> {
        let role = match element.attribute("kind").unwrap_or_default() {
            "input" => Role::Input,
            "parameter" | "structuralParameter" => Role::Parameter,
            "output" | "calculatedParameter" | "local" | "constant" => Role::Output,
            _ => Role::Unspecified,
        };
        let typed = element
            .elements()
            .find(|child| child.value_type().is_some());
        let meaning = typed.map(|typed| typed.meaning(nearer)).unwrap_or_default();
        Ok(Self {
            name: element.required("name")?.to_owned(),
            role,
            value_type: typed.and_then(Element::value_type),
            dimensions: element.dimensions(),
            inside: meaning.clone(),
            outside: meaning,
        })
    }
}

pub(super) enum Content {
    System,
    /// `keys` are the settings of the model that it becomes.
    Fmu {
        fmu: Fmu,
        keys: Table,
    },
    Table {
        keys: Table,
        /// The units that its file gives its columns, by their names in lower case.
        units: HashMap<String, Named>,
    },
    /// A signal dictionary, whose connectors are its entries.
    Dictionary,
    /// A reference to a signal dictionary, by the index of that among the parts.
    Reference {
        dictionary: usize,
    },
}

/// A component, a system, a signal dictionary or a reference to one.
pub(super) struct Part {
    /// The names from the top system down to it, with dots between. That of the top system is empty.
    pub(super) path: String,
    /// The number of systems around it.
    pub(super) depth: usize,
    pub(super) content: Content,
    pub(super) origin: Origin,
    /// The parts directly inside a system, by name.
    pub(super) members: HashMap<String, usize>,
    connectors: Vec<Connector>,
    connector_places: HashMap<String, usize>,
}

impl Part {
    pub(super) fn new(path: &str, depth: usize, content: Content, origin: Origin) -> Self {
        Self {
            path: path.to_owned(),
            depth,
            content,
            origin,
            members: HashMap::new(),
            connectors: Vec::new(),
            connector_places: HashMap::new(),
        }
    }

    /// Of two connectors with one name, the first counts.
    pub(super) fn add_connector(&mut self, connector: Connector) {
        if !self.connector_places.contains_key(&connector.name) {
            self.connector_places
                .insert(connector.name.clone(), self.connectors.len());
            self.connectors.push(connector);
        }
    }

    /// Adds what the component that has this system as its source says about one of its connectors.
    pub(super) fn redeclare(&mut self, outer: &Connector) {
        let Some(&place) = self.connector_places.get(&outer.name) else {
            return;
        };
        let own = &mut self.connectors[place];
        own.outside = outer.outside.or(&own.outside);
        own.inside = own.inside.or(&outer.inside);
        if own.role == Role::Unspecified {
            own.role = outer.role;
        }
    }

    pub(super) fn connectors(&self) -> &[Connector] {
        &self.connectors
    }

    pub(super) fn connector(&self, name: &str) -> Option<&Connector> {
        Some(&self.connectors[*self.connector_places.get(name)?])
    }

    pub(super) fn fmu(&self) -> Option<&Fmu> {
        if let Content::Fmu { fmu, .. } = &self.content {
            Some(fmu)
        } else {
            None
        }
    }

    /// The names that a connection can use, for the hint about a wrong one.
    pub(super) fn connector_names(&self) -> Vec<&str> {
        match self.fmu() {
            Some(fmu) => variable_names(fmu),
            None => self
                .connectors
                .iter()
                .map(|own| own.name.as_str())
                .collect(),
        }
    }

    pub(super) fn variable(&self, name: &str) -> Option<&Variable> {
        let description = self.fmu()?.description();
        Some(&description.variables[description.find(name)?])
    }

    /// Whether it becomes a model. The others only pass values on.
    pub(super) fn is_model(&self) -> bool {
        matches!(self.content, Content::Fmu { .. } | Content::Table { .. })
    }

    /// Whether values enter the part at the connector `name`. It is `None` if nothing says so.
    pub(super) fn receives_at(&self, name: &str) -> Option<bool> {
        if matches!(self.content, Content::Table { .. }) {
            return Some(false);
        }
        match self.connector(name).map(|connector| connector.role) {
            Some(Role::Input | Role::Parameter) => Some(true),
            Some(Role::Output) => Some(false),
            Some(Role::Unspecified) | None => Some(matches!(
                self.variable(name)?.causality,
                Causality::Input | Causality::Parameter | Causality::StructuralParameter
            )),
        }
    }

    /// The unit that its FMU gives a variable, or its table a column.
    fn own_unit(&self, name: &str) -> Option<Named> {
        if let Content::Table { units, .. } = &self.content {
            return units.get(&name.to_lowercase()).cloned();
        }
        let unit = self.variable(name)?.unit.as_deref()?;
        Some(Named::in_fmu(unit, self.fmu()))
    }
}

pub(super) fn variable_names(fmu: &Fmu) -> Vec<&str> {
    let variables = fmu.description().variables.iter();
    variables.map(|variable| variable.name.as_str()).collect()
}

/// A connector or a variable of a part.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct End {
    pub(super) part: usize,
    pub(super) name: String,
}

/// The whole system. Parts and connections are referred to by their indices here.
#[derive(Default)]
pub(super) struct Structure {
    pub(super) parts: Vec<Part>,
    /// Each leads from the source of its values to their receiver.
    pub(super) connections: Vec<Connection>,
    /// The connections into each end. An array may have one for each element.
    pub(super) incoming: HashMap<End, Vec<usize>>,
    /// The values of the parameter bindings.
    pub(super) values: HashMap<End, BoundValue>,
    /// How many values have been bound so far.
    pub(super) bindings: usize,
    pub(super) actions: Vec<Action>,
}

impl Structure {
    pub(super) fn variable(&self, end: &End) -> Option<&Variable> {
        self.parts[end.part].variable(&end.name)
    }

    pub(super) fn connector(&self, end: &End) -> Option<&Connector> {
        self.parts[end.part].connector(&end.name)
    }

    /// The hierarchical name of `end`, such as `plant.tank.level`.
    pub(super) fn name(&self, end: &End) -> String {
        if end.part == TOP {
            end.name.clone()
        } else {
            format!("{}.{}", self.parts[end.part].path, end.name)
        }
    }

    /// The sizes of an array, if all are known. A scalar has none.
    pub(super) fn dimensions(&self, end: &End) -> Option<Vec<usize>> {
        match self.variable(end) {
            Some(variable) => Some(variable.dimensions.clone()),
            None => self.connector(end)?.dimensions.iter().copied().collect(),
        }
    }

    /// What the numbers at `end` stand for, seen from one side.
    pub(super) fn meaning(&self, end: &End, face: Face) -> Meaning {
        let part = &self.parts[end.part];
        let mut meaning = match (self.connector(end), face) {
            (Some(connector), Face::Inside) => connector.inside.clone(),
            (Some(connector), Face::Outside) => connector.outside.clone(),
            (None, _) => Meaning::default(),
        };
        let variable = self.variable(end);
        // Inside a model only its own unit counts. Outside, the connector may declare another.
        let is_of_model = variable.is_some() || matches!(part.content, Content::Table { .. });
        if is_of_model && (face == Face::Inside || meaning.unit.is_none()) {
            meaning.unit = part.own_unit(&end.name);
        }
        if let Some(variable) = variable {
            // The FMU knows best how it numbers its items.
            meaning.items = variable.items.clone().or(meaning.items);
            meaning.fmu = part.fmu().cloned();
        }
        meaning
    }

    /// The ends with this hierarchical name inside `part`. The names of parts and of variables may
    /// have dots themselves, so there can be several.
    pub(super) fn find(&self, part: usize, name: &str) -> Vec<End> {
        let own = &self.parts[part];
        let mut found = Vec::new();
        for (dot, _) in name.match_indices('.') {
            if let Some(&member) = own.members.get(&name[..dot]) {
                found.extend(self.find(member, &name[dot + 1..]));
            }
        }
        let has_it = match own.content {
            Content::Fmu { .. } => own.variable(name).is_some(),
            Content::Table { .. } => false,
            _ => own.connector(name).is_some(),
        };
        if has_it {
            found.push(End {
                part,
                name: name.to_owned(),
            });
        }
        found
    }
}
