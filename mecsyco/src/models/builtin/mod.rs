//! The models that a scenario names with `builtin`.
//!
//! To add one, write a file like `hold.rs`: a function that reads its keys, and a type that
//! implements [`Block`](block::Block). Then declare the module here, and list the function in [`KINDS`].

mod arithmetic;
mod artifact;
mod block;
mod counter;
mod delay;
pub(crate) mod gateway;
mod heating;
mod hold;
mod inputs;
mod keys;
mod levels;
mod map;
mod network;
mod pwm;
mod sampler;
mod sine;
mod switching;
pub(crate) mod table;
mod threshold;

use std::sync::Arc;

pub(crate) use arithmetic::{Aggregate, aggregator};
use devdess::Experiment;

use super::ModelFactory;
use crate::Result;
use crate::settings::Keys;

type Factory = Arc<dyn ModelFactory>;

/// Reads the keys of one kind of model.
pub(crate) type Maker = fn(&Keys<'_>, &Experiment) -> Result<Factory>;

/// The kinds by name. A table has no maker: the types of its columns follow from its links.
pub(crate) const KINDS: &[(&str, Option<Maker>)] = &[
    ("constant", Some(switching::read_constant)),
    ("step", Some(switching::read_step)),
    ("pulse", Some(switching::read_pulse)),
    ("counter", Some(counter::read)),
    ("sine", Some(sine::read)),
    ("pwm", Some(pwm::read)),
    ("table", None),
    ("sampler", Some(sampler::read)),
    ("hold", Some(hold::read)),
    ("delay", Some(delay::read)),
    ("gain", Some(arithmetic::read_gain)),
    ("sum", Some(arithmetic::read_sum)),
    ("threshold", Some(threshold::read)),
    ("map", Some(map::read)),
    ("connectors", Some(gateway::read_connectors)),
    ("heating-controller", Some(heating::read)),
    ("network", Some(network::read)),
];
