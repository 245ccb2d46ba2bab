//! The binding to FMI 3.0.

mod api;
mod clocks;
mod values;

use std::collections::HashMap;
use std::ffi::{CString, c_void};
use std::ptr;

use clocks::{Clocks, has_come};

use crate::binding::{Binding, Request, StateHandle};
use crate::caller::{self, Caller, c_string, call};
use crate::library::Library;
use crate::log::fmi_bridge_receive_message;
use crate::value::Storage;
use crate::{
    CompletedStep, DiscreteUpdate, Error, ErrorKind, Fmu, Result, StepOutcome, Value, ValueType, Variable,
};

/// An event iteration, or a series of steps that return early without getting on, ends here.
const MAX_ROUNDS: usize = 1000;

/// Its keys are the indices of the variables.
pub(crate) struct Fmi3 {
    instance: *mut c_void,
    functions: api::Functions,
    free_instance: Option<unsafe extern "C" fn(*mut c_void)>,
    caller: Caller,
    fmu: Fmu,
    /// The value reference of each variable that is a scalar double without a clock.
    plain: Vec<Option<u32>>,
    references: Vec<u32>,
    /// By value reference: the arrays as they were last set, and the clocked variables.
    held: HashMap<u32, Value>,
    clocks: Clocks,
    time: f64,
    /// Initialization is over.
    is_running: bool,
    /// It is a co-simulation FMU that lets the host handle its events.
    uses_event_mode: bool,
    /// It has entered event mode for a discrete input, and has yet to leave it.
    has_open_event: bool,
    /// The FMU has ended the run in an event.
    has_ended: bool,
    _arguments: [CString; 3],
    _library: Library,
}

// SAFETY: the standard lets any thread call an instance, one at a time, which `&mut self` ensures.
unsafe impl Send for Fmi3 {}

impl Fmi3 {
    pub(crate) fn instantiate(library: Library, mut caller: Caller, request: &Request<'_>) -> Result<Self> {
        let description = request.fmu.description();
        let name: &'static &str = if request.co_simulation {
            &"fmi3InstantiateCoSimulation"
        } else {
            &"fmi3InstantiateModelExchange"
        };
        let prefix = request
            .prefix(&library, name)
            .ok_or_else(|| Error::bad_file(format!("its binary is not for FMI 3: it lacks {name}")))?;
        let resources = format!("{}{}", request.root.join("resources").display(), std::path::MAIN_SEPARATOR);
        let texts = [c_string(request.name)?, c_string(&description.token)?, c_string(&resources)?];
        let [instance_name, token, path] = texts.each_ref().map(|text| text.as_ptr());
        let uses_event_mode = request.co_simulation
            && description.co_simulation.as_ref().is_some_and(|interface| interface.has_event_mode);
        let (symbol, logging, events, environment) = (
            format!("{prefix}{name}"),
            request.debug_logging.into(),
            uses_event_mode.into(),
            caller.log.environment(),
        );
        caller.begin(name);
        // SAFETY: these are the standard's types, and the strings are kept as long as the instance.
        let instance = unsafe {
            let log = fmi_bridge_receive_message;
            match request.co_simulation {
                true => library.function(&symbol).map(|new: api::InstantiateCoSimulation| {
                    new(
                        instance_name,
                        token,
                        path,
                        0,
                        logging,
                        events,
                        events,
                        ptr::null(),
                        0,
                        environment,
                        log,
                        ptr::null(),
                    )
                }),
                false => library.function(&symbol).map(|new: api::InstantiateModelExchange| {
                    new(instance_name, token, path, 0, logging, environment, log)
                }),
            }
        };
        let instance = instance.unwrap_or(ptr::null_mut());
        caller.conclude(name, if instance.is_null() { caller::ERROR } else { caller::OK }, &|| {
            format!("{texts:?}")
        })?;
        let is_plain = |v: &Variable| {
            v.storage == Storage::Float64
                && v.is_continuous()
                && v.dimensions.is_empty()
                && v.element_of.is_none()
        };
        let mut binding = Self {
            instance,
            functions: api::Functions::load(&library, &prefix),
            // SAFETY: this is the standard's type, and `library` is kept beside the pointer.
            free_instance: unsafe { library.function(&format!("{prefix}fmi3FreeInstance")) },
            caller,
            fmu: request.fmu.clone(),
            plain: description
                .variables
                .iter()
                .map(|variable| is_plain(variable).then_some(variable.value_reference))
                .collect(),
            references: Vec::new(),
            held: HashMap::new(),
            clocks: Clocks::new(description),
            time: 0.0,
            is_running: false,
            uses_event_mode,
            has_open_event: false,
            has_ended: false,
            _arguments: texts,
            _library: library,
        };
        binding.configure()?;
        Ok(binding)
    }

    /// Sets the structural parameters that the description was read with.
    fn configure(&mut self) -> Result<()> {
        let fmu = self.fmu.clone();
        let description = fmu.description();
        if description.structure.is_empty() {
            return Ok(());
        }
        call!(self.fmi3EnterConfigurationMode())?;
        description
            .structure
            .iter()
            .try_for_each(|(index, value)| self.write(&description.variables[*index], value))?;
        call!(self.fmi3ExitConfigurationMode())
    }

    /// In event mode a co-simulation FMU takes its discrete inputs as an event, which the next step concludes.
    fn prepare_discrete_change(&mut self) -> Result<()> {
        if self.uses_event_mode && self.is_running && !std::mem::replace(&mut self.has_open_event, true) {
            return self.enter_event_mode();
        }
        Ok(())
    }

    /// Runs the event iteration of a co-simulation FMU, and returns it to step mode.
    fn conclude_event(&mut self) -> Result<()> {
        self.has_open_event = false;
        for _ in 0..MAX_ROUNDS {
            let update = self.update_discrete_states()?;
            self.has_ended = update.terminate;
            if update.terminate {
                return Ok(());
            }
            if !update.needs_another_update {
                return call!(self.fmi3EnterStepMode());
            }
        }
        Err(Error::new(
            ErrorKind::Failed,
            format!("its event iteration has not settled after {MAX_ROUNDS} rounds"),
        ))
    }

    /// The references of variables that must be scalar doubles.
    fn scalars(&self, keys: &[u32]) -> Result<Vec<u32>> {
        let reference = |&key: &u32| {
            let variable = &self.fmu.description().variables[key as usize];
            (variable.storage == Storage::Float64 && variable.element_of.is_none())
                .then_some(variable.value_reference)
        };
        keys.iter()
            .map(reference)
            .collect::<Option<_>>()
            .ok_or_else(|| Error::unsupported("derivatives are given for scalar Float64 variables only"))
    }
}

impl Drop for Fmi3 {
    fn drop(&mut self) {
        // SAFETY: the instance is alive, and is not used again.
        unsafe { self.caller.free(&"fmi3FreeInstance", self.free_instance, self.instance) };
    }
}

impl Binding for Fmi3 {
    fn caller(&self) -> &Caller {
        &self.caller
    }

    fn set_debug_logging(&mut self, on: bool, categories: &[&str]) -> Result<()> {
        caller::with_c_strings(categories, |list| {
            call!(self.fmi3SetDebugLogging(on.into(), categories.len(), list), "{on}, {categories:?}")
        })
    }

    fn enter_initialization_mode(
        &mut self,
        start: f64,
        stop: Option<f64>,
        tolerance: Option<f64>,
    ) -> Result<()> {
        self.time = start;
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
        self.is_running = true;
        if self.uses_event_mode { self.conclude_event() } else { Ok(()) }
    }

    fn terminate(&mut self) -> Result<()> {
        call!(self.fmi3Terminate())
    }

    fn reset(&mut self) -> Result<()> {
        (self.is_running, self.has_open_event, self.has_ended) = (false, false, false);
        (self.clocks, self.held) = (Clocks::new(self.fmu.description()), HashMap::new());
        call!(self.fmi3Reset())?;
        self.configure()
    }

    fn get_reals(&mut self, keys: &[u32], values: &mut [f64]) -> Result<()> {
        if self.select_plain(keys) {
            return call!(
                self.fmi3GetFloat64(self.references.as_ptr(), keys.len(), values.as_mut_ptr(), keys.len()),
                "{:?}, {values:?}",
                self.references
            );
        }
        let mut places = values.iter_mut();
        self.read_all(keys, |value| {
            places.next().into_iter().for_each(|place| *place = value.as_f64().unwrap_or(f64::NAN))
        })
    }

    fn set_reals(&mut self, keys: &[u32], values: &[f64]) -> Result<()> {
        if self.select_plain(keys) {
            return call!(
                self.fmi3SetFloat64(self.references.as_ptr(), keys.len(), values.as_ptr(), keys.len()),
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
        let (rows, columns) = (self.scalars(unknowns)?, self.scalars(knowns)?);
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
        if self.has_open_event {
            self.conclude_event()?;
        }
        call!(self.fmi3GetFMUState(state))
    }

    fn restore_state(&mut self, state: StateHandle) -> Result<()> {
        // Not every FMU counts its mode as state.
        if self.has_open_event {
            self.conclude_event()?;
        }
        self.has_ended = false;
        call!(self.fmi3SetFMUState(state))
    }

    crate::binding::state_calls!(
        fmi3FreeFMUState,
        fmi3SerializedFMUStateSize,
        fmi3SerializeFMUState,
        fmi3DeserializeFMUState
    );

    fn enter_event_mode(&mut self) -> Result<()> {
        call!(self.fmi3EnterEventMode())
    }

    fn update_discrete_states(&mut self) -> Result<DiscreteUpdate> {
        self.activate_clocks()?;
        let ([mut again, mut terminate, mut nominals, mut states, mut has_time], mut time) = ([0; 5], 0.0);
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
        let tick = self.clocks.next_time();
        Ok(DiscreteUpdate {
            needs_another_update: again != 0 || tick.is_some_and(|tick| has_come(tick, self.time)),
            terminate: terminate != 0,
            nominals_changed: nominals != 0,
            states_changed: states != 0,
            next_event_time: (has_time != 0).then_some(time).into_iter().chain(tick).reduce(f64::min),
        })
    }

    fn enter_continuous_time_mode(&mut self) -> Result<()> {
        call!(self.fmi3EnterContinuousTimeMode())
    }

    fn completed_integrator_step(&mut self) -> Result<CompletedStep> {
        let (mut event, mut terminate) = (0, 0);
        call!(
            self.fmi3CompletedIntegratorStep(0, &mut event, &mut terminate),
            "event={event}, terminate={terminate}"
        )?;
        Ok(CompletedStep { event: event != 0, terminate: terminate != 0 })
    }

    fn set_time(&mut self, time: f64) -> Result<()> {
        self.time = time;
        call!(self.fmi3SetTime(time), "{time}")
    }

    crate::binding::vector_calls!(
        fmi3SetContinuousStates,
        fmi3GetContinuousStates,
        fmi3GetContinuousStateDerivatives,
        fmi3GetEventIndicators,
        fmi3GetNominalsOfContinuousStates
    );

    fn get_output_derivatives(&mut self, keys: &[u32], orders: &[i32], values: &mut [f64]) -> Result<()> {
        let references = self.scalars(keys)?;
        call!(
            self.fmi3GetOutputDerivatives(
                references.as_ptr(),
                keys.len(),
                orders.as_ptr(),
                values.as_mut_ptr(),
                keys.len()
            ),
            "{references:?}, {values:?}"
        )
    }

    fn do_step(&mut self, start: f64, step: f64, is_final: bool) -> Result<StepOutcome> {
        self.time = start;
        if self.has_open_event {
            self.conclude_event()?;
        }
        if self.has_ended {
            return Ok(StepOutcome::Terminated(start));
        }
        let tick =
            self.clocks.next_time().filter(|&tick| self.uses_event_mode && has_come(tick, start + step));
        let end = tick.filter(|&tick| !has_come(start + step, tick)).unwrap_or(start + step);
        let (mut length, mut idle_rounds) = (if end < start + step { end - start } else { step }, 0);
        while idle_rounds < MAX_ROUNDS {
            let (time, [mut event, mut terminate, mut is_early], mut reached) = (self.time, [0; 3], end);
            let result = call!(
                self.fmi3DoStep(
                    time,
                    length,
                    (is_final && time == start).into(),
                    &mut event,
                    &mut terminate,
                    &mut is_early,
                    &mut reached
                ),
                "{time}, {length}, event={event}, terminate={terminate}, early={is_early}, reached={reached}"
            );
            self.time = if is_early != 0 || terminate != 0 { reached.max(time).min(end) } else { end };
            let has_arrived = has_come(end, self.time);
            match result {
                Err(error) if error.kind() != ErrorKind::Discarded => return Err(error),
                _ if terminate != 0 => return Ok(StepOutcome::Terminated(self.time)),
                Err(_) => return Ok(StepOutcome::Discarded(time)),
                _ if (event != 0 && self.uses_event_mode) || (has_arrived && tick.is_some()) => {
                    return Ok(StepOutcome::Event(self.time));
                }
                _ if has_arrived => return Ok(StepOutcome::Completed),
                _ => (length, idle_rounds) = (end - self.time, idle_rounds + usize::from(self.time == time)),
            }
        }
        Err(Error::new(ErrorKind::Failed, "fmi3DoStep keeps returning early without getting on"))
    }

    fn handle_event(&mut self) -> Result<bool> {
        self.prepare_discrete_change()?;
        self.conclude_event()?;
        Ok(self.has_ended)
    }
}
