//! The binding to FMI 3.0.

mod api;
mod clocks;
mod host_state;
mod instantiation;
mod stepping;
mod values;

use std::collections::HashMap;
use std::ffi::c_void;
use std::sync::Arc;

use host_state::{EventMode, HostState};

use crate::binding::{self, Binding, Experiment, InstanceTexts, StateHandle};
use crate::caller::{Caller, call};
use crate::code::FreeInstance;
use crate::text::CStrings;
use crate::value::Storage;
use crate::{
    CompletedStep, DiscreteUpdate, Error, Interface, ModelDescription, Result, StepOutcome, Value,
    ValueType,
};

/// The earlier of two times, of which each may be missing.
fn earlier(first: Option<f64>, second: Option<f64>) -> Option<f64> {
    match (first, second) {
        (Some(first), Some(second)) => Some(first.min(second)),
        _ => first.or(second),
    }
}

/// An instance of FMI 3. Its keys are the indices of the variables.
pub(crate) struct Fmi3 {
    instance: *mut c_void,
    functions: api::Functions,
    free_instance: Option<FreeInstance>,
    caller: Caller,
    description: Arc<ModelDescription>,
    interface: Interface,
    /// The value reference of each variable that is a scalar double without a clock.
    plain: Vec<Option<u32>>,
    /// A buffer that keeps the calls from allocating.
    references: Vec<u32>,
    /// The variables that have a clock.
    clocked: Vec<usize>,
    host: HostState,
    /// What `host` was when each state was saved, by the address of that state.
    saved: HashMap<usize, HostState>,
    /// No round of the present event has run yet.
    is_first_round: bool,
    /// It is a co-simulation FMU that lets the host handle its events.
    uses_event_mode: bool,
    is_co_simulation: bool,
    _texts: InstanceTexts,
}

// SAFETY: the standard lets any thread call an instance, one at a time, which `&mut self` ensures.
unsafe impl Send for Fmi3 {}

impl Fmi3 {
    /// Whether something that is due at `time` belongs to `now`, rounding aside.
    fn has_come(&self, time: f64, now: f64) -> bool {
        // The time of a tick comes from a period, a product and a sum, each rounded once, and so may `now`.
        time <= now + 4.0 * f64::EPSILON * now.abs().max(self.host.start.abs())
    }

    /// Enters event mode. FMI 3 forbids that call in event mode itself, where FMI 2 allows it.
    fn open_event(&mut self) -> Result<()> {
        if self.host.event_mode == EventMode::Outside {
            call!(self.fmi3EnterEventMode())?;
            self.host.event_mode = EventMode::Inside;
            self.is_first_round = true;
        }
        Ok(())
    }

    /// Runs one round of the event iteration, with the ticks that belong to it.
    fn run_event_round(&mut self) -> Result<DiscreteUpdate> {
        self.activate_clocks()?;
        let mut again = 0;
        let mut terminate = 0;
        let mut nominals = 0;
        let mut states = 0;
        let mut has_time = 0;
        let mut time = 0.0;
        call!(
            self.fmi3UpdateDiscreteStates(
                &mut again,
                &mut terminate,
                &mut nominals,
                &mut states,
                &mut has_time,
                &mut time
            ),
            "again={again}, terminate={terminate}, nominals={nominals}, states={states}, next={:?}",
            (has_time != 0).then_some(time)
        )?;
        self.reschedule_clocks()?;
        self.host.announced = (has_time != 0).then_some(time);
        let now = self.host.time;
        let next_aperiodic = self.host.clocks.next_aperiodic_time();
        let ticks_again = next_aperiodic.is_some_and(|tick| self.has_come(tick, now));
        // A past time that the FMU leaves standing must not hide the next tick.
        let announced = self.host.announced.filter(|&time| self.has_come(now, time));
        let tick = self.host.clocks.next_time().map(|tick| tick.max(now));
        Ok(DiscreteUpdate {
            needs_another_update: again != 0 || ticks_again,
            terminate: terminate != 0,
            nominals_changed: nominals != 0,
            states_changed: states != 0,
            next_event_time: earlier(announced, tick),
        })
    }

    /// The references of variables that must be scalar doubles.
    fn scalars(&self, keys: &[u32]) -> Result<Vec<u32>> {
        let mut references = Vec::with_capacity(keys.len());
        for &key in keys {
            let variable = &self.description.variables[key as usize];
            if variable.storage != Storage::Float64 || variable.element_of.is_some() {
                return Err(Error::unsupported(
                    "derivatives are given for scalar Float64 variables only",
                ));
            }
            references.push(variable.value_reference);
        }
        Ok(references)
    }
}

impl Drop for Fmi3 {
    fn drop(&mut self) {
        let name = &"fmi3FreeInstance";
        // SAFETY: the instance is alive, and is not used again.
        unsafe { self.caller.free(name, self.free_instance, self.instance) };
    }
}

impl Binding for Fmi3 {
    fn caller(&self) -> &Caller {
        &self.caller
    }

    fn set_debug_logging(&mut self, on: bool, categories: &[&str]) -> Result<()> {
        let list = CStrings::new(categories)?;
        call!(
            self.fmi3SetDebugLogging(on.into(), categories.len(), list.array_or_null()),
            "{on}, {categories:?}"
        )
    }

    fn enter_initialization_mode(&mut self, experiment: Experiment) -> Result<()> {
        let Experiment {
            start,
            stop,
            tolerance,
        } = experiment;
        self.host.start = start;
        self.host.stop = stop;
        self.host.time = start;
        call!(
            self.fmi3EnterInitializationMode(
                tolerance.is_some().into(),
                tolerance.unwrap_or(0.0),
                start,
                stop.is_some().into(),
                stop.unwrap_or(0.0)
            ),
            "tolerance={tolerance:?}, start={start}, stop={stop:?}"
        )
    }

    fn exit_initialization_mode(&mut self) -> Result<()> {
        self.start_clocks()?;
        call!(self.fmi3ExitInitializationMode())?;
        self.host.is_running = true;
        // Initialization ends in event mode, except for a co-simulation FMU that does not use that.
        self.host.event_mode = if self.is_co_simulation && !self.uses_event_mode {
            EventMode::Outside
        } else {
            EventMode::Inside
        };
        self.is_first_round = true;
        self.conclude_event()
    }

    fn terminate(&mut self) -> Result<()> {
        call!(self.fmi3Terminate())
    }

    fn reset(&mut self) -> Result<()> {
        self.host = HostState::new(&self.description);
        call!(self.fmi3Reset())?;
        self.configure()
    }

    fn get_reals(&mut self, keys: &[u32], values: &mut [f64]) -> Result<()> {
        if self.select_plain(keys) {
            return call!(
                self.fmi3GetFloat64(
                    self.references.as_ptr(),
                    keys.len(),
                    values.as_mut_ptr(),
                    keys.len()
                ),
                "{:?}, {values:?}",
                self.references
            );
        }
        let mut places = values.iter_mut();
        self.read_all(keys, |value| {
            if let Some(place) = places.next() {
                *place = value.as_f64().unwrap_or(f64::NAN);
            }
        })
    }

    fn set_reals(&mut self, keys: &[u32], values: &[f64]) -> Result<()> {
        if self.select_plain(keys) {
            return call!(
                self.fmi3SetFloat64(
                    self.references.as_ptr(),
                    keys.len(),
                    values.as_ptr(),
                    keys.len()
                ),
                "{:?}, {values:?}",
                self.references
            );
        }
        self.write_all(keys, values.iter().copied().map(Value::Real))
    }

    fn get(&mut self, _: ValueType, keys: &[u32], values: &mut Vec<Value>) -> Result<()> {
        if !self.select_plain(keys) {
            return self.read_all(keys, |value| values.push(value));
        }
        let mut numbers = vec![0.0; keys.len()];
        self.get_reals(keys, &mut numbers)?;
        values.extend(numbers.into_iter().map(Value::Real));
        Ok(())
    }

    fn set(&mut self, _: ValueType, keys: &[u32], values: &[Value]) -> Result<()> {
        self.write_all(keys, values.iter().cloned())
    }

    fn directional_derivative(
        &mut self,
        unknowns: &[u32],
        knowns: &[u32],
        seed: &[f64],
        result: &mut [f64],
    ) -> Result<()> {
        let rows = self.scalars(unknowns)?;
        let columns = self.scalars(knowns)?;
        call!(
            self.fmi3GetDirectionalDerivative(
                rows.as_ptr(),
                rows.len(),
                columns.as_ptr(),
                columns.len(),
                seed.as_ptr(),
                seed.len(),
                result.as_mut_ptr(),
                result.len()
            ),
            "{rows:?}, {columns:?}, {seed:?}, {result:?}"
        )
    }

    fn save_state(&mut self, state: &mut StateHandle) -> Result<()> {
        self.conclude_event()?;
        call!(self.fmi3GetFMUState(state))?;
        self.saved.insert(state.addr(), self.host.clone());
        Ok(())
    }

    fn restore_state(&mut self, state: StateHandle) -> Result<()> {
        // Not every FMU counts its mode as state. If the event fails, the state to come mends that too.
        if let Err(error) = self.conclude_event()
            && self.caller.has_failed_fatally
        {
            return Err(error);
        }
        call!(self.fmi3SetFMUState(state))?;
        match self.saved.get(&state.addr()) {
            Some(host) => self.host.clone_from(host),
            // Release 0.1 wrote only the FMU's bytes. It has no clocks then, and only the FMU knows its next time event.
            None => {
                self.host.event_mode = EventMode::Outside;
                self.host.has_lost_announcement = true;
            }
        }
        Ok(())
    }

    fn free_state(&mut self, mut state: StateHandle) -> Result<()> {
        self.saved.remove(&state.addr());
        call!(self.fmi3FreeFMUState(&mut state))
    }

    binding::serialization_calls!(
        fmi3SerializedFMUStateSize,
        fmi3SerializeFMUState,
        fmi3DeserializeFMUState
    );

    fn serialize_host_state(&self, state: StateHandle) -> Result<Option<Vec<u8>>> {
        let host = self.saved.get(&state.addr());
        host.map(HostState::to_bytes).transpose()
    }

    fn deserialize_host_state(&mut self, state: StateHandle, bytes: &[u8]) -> bool {
        let Some(host) = HostState::from_bytes(bytes, &self.description) else {
            return false;
        };
        self.saved.insert(state.addr(), host);
        true
    }

    fn enter_event_mode(&mut self) -> Result<()> {
        self.open_event()
    }

    fn update_discrete_states(&mut self) -> Result<DiscreteUpdate> {
        self.run_event_round()
    }

    fn enter_continuous_time_mode(&mut self) -> Result<()> {
        self.host.event_mode = EventMode::Outside;
        call!(self.fmi3EnterContinuousTimeMode())
    }

    fn completed_integrator_step(&mut self) -> Result<CompletedStep> {
        let mut event = 0;
        let mut terminate = 0;
        // With the 0, the host keeps the right to restore an earlier state.
        call!(
            self.fmi3CompletedIntegratorStep(0, &mut event, &mut terminate),
            "event={event}, terminate={terminate}"
        )?;
        Ok(CompletedStep {
            event: event != 0,
            terminate: terminate != 0,
        })
    }

    fn set_time(&mut self, time: f64) -> Result<()> {
        self.host.time = time;
        call!(self.fmi3SetTime(time), "{time}")
    }

    binding::vector_calls!(
        fmi3SetContinuousStates,
        fmi3GetContinuousStates,
        fmi3GetContinuousStateDerivatives,
        fmi3GetEventIndicators,
        fmi3GetNominalsOfContinuousStates
    );

    fn get_output_derivatives(
        &mut self,
        keys: &[u32],
        orders: &[i32],
        values: &mut [f64],
    ) -> Result<()> {
        if self.host.event_mode != EventMode::Outside {
            return Err(Error::unsupported(
                "it gives no output derivatives once an event has ended the run",
            ));
        }
        if self.select_plain(keys) {
            return call!(
                self.fmi3GetOutputDerivatives(
                    self.references.as_ptr(),
                    keys.len(),
                    orders.as_ptr(),
                    values.as_mut_ptr(),
                    keys.len()
                ),
                "{:?}, {values:?}",
                self.references
            );
        }
        self.read_output_derivatives(keys, orders, values)
    }

    fn do_step(&mut self, start: f64, step: f64, is_final: bool) -> Result<StepOutcome> {
        self.step(start, step, is_final)
    }

    fn next_event_time(&self) -> Option<f64> {
        self.next_stop()
    }

    fn handle_event(&mut self) -> Result<bool> {
        self.open_event()?;
        self.conclude_event()?;
        Ok(self.host.has_ended())
    }
}
