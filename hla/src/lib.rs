//! The services of the High Level Architecture that a federate with object updates and time management
//! needs. [`Rti`] has two implementations: [`connect`] reaches an IEEE 1516-2010 run-time infrastructure,
//! and [`Embedded`] is one inside this process.
//!
//! ```
//! use std::time::Duration;
//! use hla::{Advance, Callback, Embedded, Encoding, Fom, Joining, LogicalTime::Float, Update};
//!
//! let mut fom = Fom::default();
//! fom.add("Tank", "level", Encoding::FLOAT);
//! let rti = Embedded::default();
//! let mut tank = rti.connect();
//! let mut gauge = rti.connect();
//! tank.join(&Joining::new("plant", "tank", &fom))?;
//! gauge.join(&Joining::new("plant", "gauge", &fom))?;
//! tank.enable_regulation(Float(0.5))?;
//! tank.publish("Tank", &["level"])?;
//! tank.register("Tank", "first")?;
//! gauge.enable_constraint()?;
//! gauge.subscribe("Tank", &["level"])?;
//!
//! tank.update(&Update::new("first", "level", 2.5f64.to_be_bytes().into(), Some(Float(1.0))))?;
//! tank.request(Advance::Time, Float(3.0))?;
//! gauge.request(Advance::NextMessage, Float(3.0))?;
//! let mut callbacks = Vec::new();
//! while let Some(callback) = gauge.callback(Duration::ZERO)? {
//!     callbacks.push(callback);
//! }
//! assert_eq!(callbacks.last(), Some(&Callback::Granted(Float(1.0))));
//! # Ok::<(), hla::Error>(())
//! ```

mod embedded;
mod encoding;
mod error;
mod fom;
mod services;
#[cfg(feature = "rti")]
mod shim;

pub use embedded::Embedded;
pub use encoding::{Datum, Encoding};
pub use error::{Error, Result};
pub use fom::{Attribute, Fom};
pub use services::{Advance, Callback, Joining, LogicalTime, Rti, Update};

/// Connects to the RTI that this crate was built against, which needs the feature `rti`. `address` is the RTI's
/// local settings designator, such as `rti://127.0.0.1:14321` for OpenRTI.
pub fn connect(address: &str) -> Result<Box<dyn Rti>> {
    #[cfg(feature = "rti")]
    if shim::IS_BUILT {
        return shim::connect(address);
    }
    Err(Error::new(format!(
        "this build has only the embedded RTI, and cannot reach `{address}`; install an IEEE 1516-2010 RTI, and build with RTI_HOME set to its folder and `--features rti`"
    )))
}
