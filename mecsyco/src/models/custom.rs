//! A model that the user has written in Rust.

use devdess::{Atomic, Ports};

use super::{ModelFactory, Runtime};
use crate::scenario::Custom;
use crate::sync::lock;
use crate::{Error, Result, RunOptions};

impl ModelFactory for Custom {
    fn interface(&self) -> Result<(Ports, f64)> {
        let interface = |model: &dyn Atomic| (model.ports(), model.least_delay());
        match self {
            Self::Single(slot) => lock(slot).as_deref().map(interface).ok_or_else(used_up),
            Self::Factory(make) => Ok(interface(&*make())),
        }
    }

    fn runtime(&self) -> Runtime {
        Runtime::Foreign
    }

    fn build(&self, _: &RunOptions) -> Result<Box<dyn Atomic>> {
        match self {
            Self::Single(slot) => lock(slot).take().ok_or_else(used_up),
            Self::Factory(make) => Ok(make()),
        }
    }
}

fn used_up() -> Error {
    Error::bad_input(
        "a model from `Model::custom` has already been used in a run; to run it again or to \
         replay it, add it with `Model::from_fn`",
    )
}
