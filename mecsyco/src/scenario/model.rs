//! The models and the links of a scenario.

use std::path::Path;
use std::sync::{Arc, Mutex};

use devdess::Atomic;

use super::Derived;
use crate::Setting;
use crate::settings::Table;

/// A model of a [`Scenario`](crate::Scenario).
#[derive(Clone)]
pub struct Model {
    pub(crate) settings: Table,
    pub(crate) custom: Option<Custom>,
    /// Those of its start values that follow a connector of an imported system.
    pub(crate) derived: Vec<Derived>,
}

/// A model that the user has written in Rust.
#[derive(Clone)]
pub(crate) enum Custom {
    /// The model itself, until a run takes it.
    Single(Arc<Mutex<Option<Box<dyn Atomic>>>>),
    /// A function that makes one for each run.
    Factory(Arc<dyn Fn() -> Box<dyn Atomic> + Send + Sync>),
}

impl Model {
    /// The keys that say what a model is. It has one of them.
    pub(crate) const KINDS: [&str; 6] = [
        "fmu",
        "builtin",
        "command",
        "scenario",
        "publish",
        "subscribe",
    ];

    pub(crate) fn from_settings(settings: Table) -> Self {
        Self {
            settings,
            custom: None,
            derived: Vec::new(),
        }
    }

    fn from_key(key: &str, value: impl Into<Setting>) -> Self {
        Self::from_settings(Table::default()).set(key, value)
    }

    fn from_custom(custom: Custom) -> Self {
        Self {
            custom: Some(custom),
            ..Self::from_settings(Table::default())
        }
    }

    /// An FMU, packed or not.
    pub fn fmu(path: impl AsRef<Path>) -> Self {
        Self::from_key("fmu", path.as_ref())
    }

    /// A built-in model, such as `"sine"`.
    pub fn builtin(kind: &str) -> Self {
        Self::from_key("builtin", kind)
    }

    /// A program and its arguments. It speaks the protocol for external models.
    pub fn command<T: Into<Setting>>(words: impl IntoIterator<Item = T>) -> Self {
        Self::from_key("command", words.into_iter().collect::<Vec<_>>())
    }

    /// Another scenario file, as a sub-model.
    pub fn scenario(path: impl AsRef<Path>) -> Self {
        Self::from_key("scenario", path.as_ref())
    }

    /// A model of your own, for one run. What it sends from its outputs can be recorded.
    pub fn custom(model: impl Atomic + 'static) -> Self {
        let slot = Mutex::new(Some(Box::new(model) as Box<dyn Atomic>));
        Self::from_custom(Custom::Single(Arc::new(slot)))
    }

    /// A model of your own, for any number of runs. `make` is called for each run or replay, and
    /// also to learn the ports.
    pub fn from_fn<M: Atomic + 'static>(make: impl Fn() -> M + Send + Sync + 'static) -> Self {
        Self::from_custom(Custom::Factory(Arc::new(move || Box::new(make()))))
    }

    /// Sets one of its keys.
    pub fn set(mut self, key: &str, value: impl Into<Setting>) -> Self {
        self.settings.set(key, value.into());
        self
    }
}

/// A link of a [`Scenario`](crate::Scenario).
#[derive(Clone, Debug)]
pub struct Link {
    pub(crate) settings: Table,
}

impl Link {
    /// A link between two `model.variable` names, which may have ranges.
    pub fn new(from: &str, to: &str) -> Self {
        let link = Self {
            settings: Table::default(),
        };
        link.set("from", from).set("to", to)
    }

    /// Sets one of its keys, such as `delay`.
    pub fn set(mut self, key: &str, value: impl Into<Setting>) -> Self {
        self.settings.set(key, value.into());
        self
    }
}
