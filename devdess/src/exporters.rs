//! How far the states of an FMU can be relied on. Some exporters declare more than their FMUs do.

use fmi_bridge::Interface;

use crate::{FmuSetup, Rollback};

/// These cannot be relied on to save a state at all. OpenModelica 1.19 to 1.21 refuses to in
/// continuous-time mode. PythonFMU saves only the registered variables, and not the other attributes
/// of the model's object, which no check of the variables can show.
const FAULTY_STATES: [&str; 2] = ["OpenModelica", "PythonFMU"];

/// The bytes of these are of no use to another instance. MapleSim crashes on those of another process.
/// OpenModelica 1.21 loses its parameters by them, and earlier versions write none.
const FAULTY_BYTES: [&str; 2] = ["MapleSim", "OpenModelica"];

/// Where the saved state of an FMU can be restored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Restorable {
    Nowhere,
    InSameInstance,
    Anywhere,
}

impl Restorable {
    pub(crate) fn of(setup: &FmuSetup, interface: &Interface) -> Self {
        let tool = &setup.fmu.description().generation_tool;
        let is_among = |names: &[&str]| names.iter().any(|name| tool.starts_with(name));
        let is_wanted = match setup.rollback {
            Rollback::Never => false,
            // With this, the user vouches for the FMU's states.
            Rollback::Always => true,
            Rollback::Auto => !is_among(&FAULTY_STATES),
        };
        if !is_wanted || !interface.can_save_state {
            Self::Nowhere
        } else if !interface.can_serialize_state || is_among(&FAULTY_BYTES) {
            Self::InSameInstance
        } else {
            Self::Anywhere
        }
    }
}
