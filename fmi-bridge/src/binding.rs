//! The one interface that each FMI version implements. Versions end here.

use std::ffi::c_void;

use crate::caller::Caller;
use crate::{CompletedStep, DiscreteUpdate, Result, StepOutcome, Value, ValueType};

/// A state that the FMU has saved, or null before it has.
pub(crate) type StateHandle = *mut c_void;

/// The raw calls on one instance. `Instance` has already checked the mode, the variables and the
/// lengths of the slices. Variables are value references here.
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
    fn get(&mut self, value_type: ValueType, references: &[u32], values: &mut Vec<Value>) -> Result<()>;
    fn set(&mut self, value_type: ValueType, references: &[u32], values: &[Value]) -> Result<()>;
    fn directional_derivative(
        &mut self,
        unknowns: &[u32],
        knowns: &[u32],
        seed: &[f64],
        result: &mut [f64],
    ) -> Result<()>;

    fn save_state(&mut self, state: &mut StateHandle) -> Result<()>;
    fn restore_state(&mut self, state: StateHandle) -> Result<()>;
    fn free_state(&mut self, state: StateHandle) -> Result<()>;
    fn serialize_state(&mut self, state: StateHandle) -> Result<Vec<u8>>;
    fn deserialize_state(&mut self, bytes: &[u8]) -> Result<StateHandle>;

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

    fn set_input_derivatives(&mut self, references: &[u32], orders: &[i32], values: &[f64]) -> Result<()>;
    fn get_output_derivatives(
        &mut self,
        references: &[u32],
        orders: &[i32],
        values: &mut [f64],
    ) -> Result<()>;
    fn do_step(&mut self, time: f64, step: f64, is_final: bool) -> Result<StepOutcome>;
}
