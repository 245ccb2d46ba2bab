//! The one interface that each FMI version implements. Versions end here.

use std::ffi::c_void;

use std::path::Path;

use crate::caller::Caller;
use crate::library::Library;
use crate::{CompletedStep, DiscreteUpdate, Error, Fmu, Result, StepOutcome, Value, ValueType};

/// A state that the FMU has saved, or null before it has.
pub(crate) type StateHandle = *mut c_void;

/// The raw calls on one instance. `Instance` has already checked the mode, the variables and the
/// lengths of the slices. Variables are keys here: value references in FMI 2, else indices.
/// What a version lacks is refused by default.
pub(crate) trait Binding: Send {
    fn caller(&self) -> &Caller;
    fn set_debug_logging(&mut self, on: bool, categories: &[&str]) -> Result<()>;
    fn enter_initialization_mode(
        &mut self,
        start: f64,
        stop: Option<f64>,
        tolerance: Option<f64>,
    ) -> Result<()>;
    fn exit_initialization_mode(&mut self) -> Result<()>;
    fn terminate(&mut self) -> Result<()>;
    fn reset(&mut self) -> Result<()>;

    fn get_reals(&mut self, references: &[u32], values: &mut [f64]) -> Result<()>;
    fn set_reals(&mut self, references: &[u32], values: &[f64]) -> Result<()>;
    /// Appends the values of variables of one type.
    fn get(
        &mut self,
        value_type: ValueType,
        references: &[u32],
        values: &mut Vec<Value>,
    ) -> Result<()>;
    fn set(&mut self, value_type: ValueType, references: &[u32], values: &[Value]) -> Result<()>;
    fn directional_derivative(
        &mut self,
        _unknowns: &[u32],
        _knowns: &[u32],
        _seed: &[f64],
        _result: &mut [f64],
    ) -> Result<()> {
        Err(lacking())
    }

    fn save_state(&mut self, _state: &mut StateHandle) -> Result<()> {
        Err(lacking())
    }
    fn restore_state(&mut self, _state: StateHandle) -> Result<()> {
        Err(lacking())
    }
    fn free_state(&mut self, _state: StateHandle) -> Result<()> {
        Err(lacking())
    }
    fn serialize_state(&mut self, _state: StateHandle) -> Result<Vec<u8>> {
        Err(lacking())
    }
    fn deserialize_state(&mut self, _bytes: &[u8]) -> Result<StateHandle> {
        Err(lacking())
    }

    fn enter_event_mode(&mut self) -> Result<()>;
    fn update_discrete_states(&mut self) -> Result<DiscreteUpdate>;
    fn enter_continuous_time_mode(&mut self) -> Result<()>;
    fn completed_integrator_step(&mut self) -> Result<CompletedStep>;
    fn set_time(&mut self, time: f64) -> Result<()>;
    fn set_states(&mut self, states: &[f64]) -> Result<()>;
    fn get_states(&mut self, states: &mut [f64]) -> Result<()>;
    fn get_derivatives(&mut self, derivatives: &mut [f64]) -> Result<()>;
    fn get_event_indicators(&mut self, indicators: &mut [f64]) -> Result<()>;
    fn get_nominals(&mut self, nominals: &mut [f64]) -> Result<()>;
    fn get_state_references(&mut self, _references: &mut [u32]) -> Result<()> {
        Err(lacking())
    }

    fn set_input_derivatives(
        &mut self,
        _references: &[u32],
        _orders: &[i32],
        _values: &[f64],
    ) -> Result<()> {
        Err(lacking())
    }
    fn get_output_derivatives(
        &mut self,
        references: &[u32],
        orders: &[i32],
        values: &mut [f64],
    ) -> Result<()>;
    fn do_step(&mut self, time: f64, step: f64, is_final: bool) -> Result<StepOutcome>;
    /// Co-simulation: the time of the next event that is known beforehand.
    fn next_event_time(&self) -> Option<f64> {
        None
    }
    /// Returns whether the FMU has ended the run.
    fn handle_event(&mut self) -> Result<bool> {
        Err(lacking())
    }
}

fn lacking() -> Error {
    Error::unsupported("this version of FMI has no such function")
}

/// What it takes to make an instance.
pub(crate) struct Request<'a> {
    pub(crate) fmu: &'a Fmu,
    pub(crate) name: &'a str,
    pub(crate) identifier: &'a str,
    /// The folder that holds `resources`.
    pub(crate) root: &'a Path,
    pub(crate) co_simulation: bool,
    pub(crate) debug_logging: bool,
}

impl Request<'_> {
    /// What comes before the name of `function`, if the binary has that. One that was compiled from
    /// a source FMU may have the identifier there.
    pub(crate) fn prefix(&self, library: &Library, function: &str) -> Option<String> {
        let exists = |prefix: &String| {
            // SAFETY: the pointer is never called.
            unsafe { library.function::<unsafe extern "C" fn()>(&format!("{prefix}{function}")) }
                .is_some()
        };
        [String::new(), format!("{}_", self.identifier)]
            .into_iter()
            .find(exists)
    }
}

/// The functions of [`Binding`] that pass a whole vector, which differ between versions only in name.
macro_rules! vector_calls {
    ($set_states:ident, $states:ident, $derivatives:ident, $indicators:ident, $nominals:ident) => {
        fn set_states(&mut self, states: &[f64]) -> Result<()> {
            call!(self.$set_states(states.as_ptr(), states.len()), "{states:?}")
        }
        fn get_nominals(&mut self, nominals: &mut [f64]) -> Result<()> {
            // Handwritten FMUs leave this function out. 1 is the answer of one that knows no nominals.
            if self.functions.$nominals.is_none() {
                nominals.fill(1.0);
                return Ok(());
            }
            call!(self.$nominals(nominals.as_mut_ptr(), nominals.len()), "{nominals:?}")
        }
        $crate::binding::vector_calls!(get_states $states get_derivatives $derivatives get_event_indicators $indicators);
    };
    ($($method:ident $function:ident)*) => {$(
        fn $method(&mut self, vector: &mut [f64]) -> Result<()> {
            call!(self.$function(vector.as_mut_ptr(), vector.len()), "{vector:?}")
        }
    )*};
}

/// Likewise, the functions on a saved state.
macro_rules! state_calls {
    ($free:ident, $size:ident, $serialize:ident, $deserialize:ident) => {
        fn free_state(&mut self, mut state: StateHandle) -> Result<()> {
            call!(self.$free(&mut state))
        }

        $crate::binding::state_calls!($size, $serialize, $deserialize);
    };
    ($size:ident, $serialize:ident, $deserialize:ident) => {
        fn serialize_state(&mut self, state: StateHandle) -> Result<Vec<u8>> {
            let mut size = 0;
            call!(self.$size(state, &mut size), "{size}")?;
            let mut bytes = vec![0; size];
            call!(self.$serialize(state, bytes.as_mut_ptr(), size), "{size}")?;
            Ok(bytes)
        }

        fn deserialize_state(&mut self, bytes: &[u8]) -> Result<StateHandle> {
            let mut state = std::ptr::null_mut();
            call!(
                self.$deserialize(bytes.as_ptr(), bytes.len(), &mut state),
                "{}",
                bytes.len()
            )?;
            Ok(state)
        }
    };
}

pub(crate) use {state_calls, vector_calls};
