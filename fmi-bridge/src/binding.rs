//! The one interface that each FMI version implements. Versions end here.

use std::ffi::{CString, c_void};
use std::path::{MAIN_SEPARATOR, Path};
use std::sync::Arc;

use crate::caller::Caller;
use crate::library::Library;
use crate::text::c_string;
use crate::{
    CompletedStep, DiscreteUpdate, Error, Interface, ModelDescription, Result, StepOutcome, Value,
    ValueType, platform, wine,
};

unsafe extern "C" {
    /// FMI 1 and 2 get their memory from the host, by these functions of the C library.
    pub(crate) fn calloc(count: usize, size: usize) -> *mut c_void;
    pub(crate) fn free(memory: *mut c_void);
}

/// The span and the accuracy of a run, as an FMU is told of them.
#[derive(Clone, Copy)]
pub(crate) struct Experiment {
    pub(crate) start: f64,
    pub(crate) stop: Option<f64>,
    pub(crate) tolerance: Option<f64>,
}

/// A state that the FMU has saved, or null before it has.
pub(crate) type StateHandle = *mut c_void;

/// The raw calls on one instance. `Instance` has already checked the mode, the variables and the
/// lengths of the slices. Variables are keys here: value references in FMI 2, else indices.
/// What a version lacks is refused by default.
pub(crate) trait Binding: Send {
    fn caller(&self) -> &Caller;
    fn set_debug_logging(&mut self, on: bool, categories: &[&str]) -> Result<()>;
    fn enter_initialization_mode(&mut self, experiment: Experiment) -> Result<()>;
    fn exit_initialization_mode(&mut self) -> Result<()>;
    fn terminate(&mut self) -> Result<()>;
    fn reset(&mut self) -> Result<()>;

    fn get_reals(&mut self, keys: &[u32], values: &mut [f64]) -> Result<()>;
    fn set_reals(&mut self, keys: &[u32], values: &[f64]) -> Result<()>;
    /// Appends the values of variables of one type.
    fn get(&mut self, value_type: ValueType, keys: &[u32], values: &mut Vec<Value>) -> Result<()>;
    fn set(&mut self, value_type: ValueType, keys: &[u32], values: &[Value]) -> Result<()>;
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
    /// What the binding itself has saved together with `state`, if anything.
    fn serialize_host_state(&self, _state: StateHandle) -> Result<Option<Vec<u8>>> {
        Ok(None)
    }
    /// Adds that to a state which has just been deserialized. Returns whether the bytes are valid.
    fn deserialize_host_state(&mut self, _state: StateHandle, _bytes: &[u8]) -> bool {
        false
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
    /// FMI 1: the value references of the states, which its description does not give.
    fn get_state_references(&mut self, _references: &mut [u32]) -> Result<()> {
        Err(lacking())
    }

    fn set_input_derivatives(
        &mut self,
        _keys: &[u32],
        _orders: &[i32],
        _values: &[f64],
    ) -> Result<()> {
        Err(lacking())
    }
    fn get_output_derivatives(
        &mut self,
        keys: &[u32],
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
    pub(crate) description: &'a Arc<ModelDescription>,
    pub(crate) interface: &'a Interface,
    pub(crate) name: &'a str,
    /// The folder that holds `resources`.
    pub(crate) root: &'a Path,
    pub(crate) is_under_wine: bool,
    pub(crate) is_co_simulation: bool,
    pub(crate) debug_logging: bool,
}

impl Request<'_> {
    /// What may come before the standard's name of each function. A binary that was compiled from a
    /// source FMU may have the model identifier there.
    pub(crate) fn prefixes(&self) -> [String; 2] {
        [
            String::new(),
            format!("{}_", self.interface.model_identifier),
        ]
    }

    /// Finds the function that makes an instance.
    ///
    /// # Safety
    /// As for [`Library::function`].
    pub(crate) unsafe fn entry<F: Copy>(&self, library: &Library, name: &str) -> Option<Entry<F>> {
        for prefix in self.prefixes() {
            // SAFETY: the caller vouches for it.
            if let Some(function) = unsafe { library.function(&format!("{prefix}{name}")) } {
                return Some(Entry { function, prefix });
            }
        }
        None
    }

    /// The `file:` URI by which the FMU finds `path`.
    pub(crate) fn uri_of(&self, path: &Path) -> String {
        let uri = platform::file_uri(path);
        if self.is_under_wine {
            uri.replacen("file://", "file:///Z:", 1)
        } else {
            uri
        }
    }

    /// The path by which the FMU finds `folder`, with a separator at its end.
    pub(crate) fn path_of(&self, folder: &Path) -> String {
        if self.is_under_wine {
            format!("{}\\", wine::windows_path(folder))
        } else {
            format!("{}{MAIN_SEPARATOR}", folder.display())
        }
    }

    /// `location` tells the FMU where its files are, in the form that its version asks for.
    pub(crate) fn texts(&self, location: &str) -> Result<InstanceTexts> {
        Ok(InstanceTexts {
            name: c_string(self.name)?,
            token: c_string(&self.description.token)?,
            location: c_string(location)?,
        })
    }
}

/// The function that makes an instance.
pub(crate) struct Entry<F> {
    pub(crate) function: F,
    /// What comes before the standard's name of each function in this binary.
    pub(crate) prefix: String,
}

/// The texts that an instance is made with. An FMU may keep pointers to them, so they live as long as it.
pub(crate) struct InstanceTexts {
    pub(crate) name: CString,
    pub(crate) token: CString,
    pub(crate) location: CString,
}

impl InstanceTexts {
    /// How a trace shows them.
    pub(crate) fn shown(&self) -> String {
        format!("{:?}", [&self.name, &self.token, &self.location])
    }
}

/// The functions of [`Binding`] that pass a whole vector, which differ between versions only in name.
macro_rules! vector_calls {
    ($set_states:ident, $states:ident, $derivatives:ident, $indicators:ident, $nominals:ident) => {
        fn set_states(&mut self, states: &[f64]) -> Result<()> {
            call!(
                self.$set_states(states.as_ptr(), states.len()),
                "{states:?}"
            )
        }

        fn get_states(&mut self, states: &mut [f64]) -> Result<()> {
            call!(
                self.$states(states.as_mut_ptr(), states.len()),
                "{states:?}"
            )
        }

        fn get_derivatives(&mut self, values: &mut [f64]) -> Result<()> {
            call!(
                self.$derivatives(values.as_mut_ptr(), values.len()),
                "{values:?}"
            )
        }

        fn get_event_indicators(&mut self, values: &mut [f64]) -> Result<()> {
            call!(
                self.$indicators(values.as_mut_ptr(), values.len()),
                "{values:?}"
            )
        }

        fn get_nominals(&mut self, nominals: &mut [f64]) -> Result<()> {
            // Handwritten FMUs leave this function out. 1 is the answer of one that knows no nominals.
            if self.functions.$nominals.is_none() {
                nominals.fill(1.0);
                return Ok(());
            }
            call!(
                self.$nominals(nominals.as_mut_ptr(), nominals.len()),
                "{nominals:?}"
            )
        }
    };
}

/// The functions of [`Binding`] that turn a saved state into bytes and back, which are alike in FMI 2 and 3.
macro_rules! serialization_calls {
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
            let size = bytes.len();
            call!(
                self.$deserialize(bytes.as_ptr(), size, &mut state),
                "{size}"
            )?;
            Ok(state)
        }
    };
}

pub(crate) use {serialization_calls, vector_calls};
