//! Keys and their values, from a scenario file, the command line or code.
//!
//! Each value remembers where it was written, so that an error can point there.

mod keys;
mod origin;
mod setting;
mod table;

pub(crate) use keys::Keys;
pub(crate) use origin::Origin;
pub(crate) use setting::Data;
pub use setting::Setting;
pub(crate) use table::Table;
