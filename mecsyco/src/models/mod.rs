//! Every kind of model that a scenario can name, as a DEVS atomic model.

pub(crate) mod builtin;
pub(crate) mod external;
mod recorded;

pub(crate) use recorded::recorded;
