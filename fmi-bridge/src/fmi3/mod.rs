//! The binding to FMI 3.0.

mod api;
mod clocks;
mod stepping;
mod values;

use std::collections::HashMap;
use std::ffi::{CString, c_void};
use std::ptr;

use clocks::Clocks;

use crate::binding::{Binding, Request, StateHandle};
use crate::caller::{self, Caller, c_string, call};
use crate::library::Library;
use crate::log::fmi_bridge_receive_message;
use crate::value::Storage;
use crate::{
    CompletedStep, DiscreteUpdate, Error, Fmu, Interface, ModelDescription, Result, StepOutcome,
    Value, ValueType, Variable,
};

/// What the host keeps on behalf of the FMU. It is saved and restored together with the FMU's own state.
#[derive(Clone)]
struct HostState {
    /// By value reference: the arrays as they were last set, and the clocked variables.
    held: HashMap<u32, Value>,
    clocks: Clocks,
    start: f64,
    stop: Option<f64>,
    time: f64,
    /// The time event that the FMU has announced in its last event.
    announced: Option<f64>,
    /// Co-simulation: the last such event for which event mode was entered a second time.
    retried: Option<f64>,
    /// The state has been read from bytes, so the FMU has to be asked for that event again.
    has_lost_announcement: bool,
    /// Initialization is over.
    is_running: bool,
    is_in_event_mode: bool,
    /// Co-simulation: the FMU has ended the run in an event.
    has_ended: bool,
}

impl HostState {
    fn new(description: &ModelDescription) -> Self {
        Self {
            held: HashMap::new(),
            clocks: Clocks::new(description),
            start: 0.0,
            stop: None,
            time: 0.0,
            announced: None,
            retried: None,
            has_lost_announcement: false,
            is_running: false,
            is_in_event_mode: false,
            has_ended: false,
        }
    }
}

/// Its keys are the indices of the variables.
pub(crate) struct Fmi3 {
    instance: *mut c_void,
    functions: api::Functions,
    free_instance: Option<unsafe extern "C" fn(*mut c_void)>,
    caller: Caller,
    fmu: Fmu,
    interface: Interface,
    /// The value reference of each variable that is a scalar double without a clock.
    plain: Vec<Option<u32>>,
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
    _arguments: [CString; 3],
    _library: Library,
}

// SAFETY: the standard lets any thread call an instance, one at a time, which `&mut self` ensures.
unsafe impl Send for Fmi3 {}

impl Fmi3 {
    pub(crate) fn instantiate(
        library: Library,
        mut caller: Caller,
        request: &Request<'_>,
    ) -> Result<Self> {
        let description = request.fmu.description();
        let name: &'static &str = if request.co_simulation {
            &"fmi3InstantiateCoSimulation"
        } else {
            &"fmi3InstantiateModelExchange"
        };
        let prefix = request.prefix(&library, name).ok_or_else(|| {
            Error::bad_file(format!("its binary is not for FMI 3: it lacks {name}"))
        })?;
        let resources = format!(
            "{}{}",
            request.root.join("resources").display(),
            std::path::MAIN_SEPARATOR
        );
        let texts = [
            c_string(request.name)?,
            c_string(&description.token)?,
            c_string(&resources)?,
        ];
        let [instance_name, token, path] = texts.each_ref().map(|text| text.as_ptr());
        let interface = if request.co_simulation {
            &description.co_simulation
        } else {
            &description.model_exchange
        };
        let interface = interface.clone().unwrap_or_default();
        let uses_event_mode = request.co_simulation && interface.has_event_mode;
        // What is left of a step after an early return is a step of another length.
        let may_return_early = uses_event_mode && interface.can_vary_step_size;
        let symbol = format!("{prefix}{name}");
        let logging = request.debug_logging.into();
        let environment = caller.log.environment();
        caller.begin(name);
        // SAFETY: these are the standard's types, and the strings are kept as long as the instance.
        let instance = unsafe {
            let log = fmi_bridge_receive_message;
            match request.co_simulation {
                true => library
                    .function(&symbol)
                    .map(|new: api::InstantiateCoSimulation| {
                        new(
                            instance_name,
                            token,
                            path,
                            0,
                            logging,
                            uses_event_mode.into(),
                            may_return_early.into(),
                            ptr::null(),
                            0,
                            environment,
                            log,
                            ptr::null(),
                        )
                    }),
                false => library
                    .function(&symbol)
                    .map(|new: api::InstantiateModelExchange| {
                        new(instance_name, token, path, 0, logging, environment, log)
                    }),
            }
        };
        let instance = instance.unwrap_or(ptr::null_mut());
        caller.conclude(
            name,
            if instance.is_null() {
                caller::ERROR
            } else {
                caller::OK
            },
            &|| format!("{texts:?}"),
        )?;
        let is_plain = |v: &Variable| {
            v.storage == Storage::Float64
                && v.is_continuous()
                && v.dimensions.is_empty()
                && v.element_of.is_none()
                && v.clocks.is_empty()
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
            interface,
            clocked: clocks::clocked_variables(description),
            host: HostState::new(description),
            saved: HashMap::new(),
            is_first_round: false,
            uses_event_mode,
            is_co_simulation: request.co_simulation,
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
        for (index, value) in &description.structure {
            self.write(&description.variables[*index], value)?;
        }
        call!(self.fmi3ExitConfigurationMode())
    }

    /// Whether something that is due at `time` belongs to `now`, rounding aside.
    fn has_come(&self, time: f64, now: f64) -> bool {
        // The time of a tick comes from a period, a product and a sum, each rounded once, and so may `now`.
        time <= now + 4.0 * f64::EPSILON * now.abs().max(self.host.start.abs())
    }

    /// Enters event mode. FMI 3 forbids that call in event mode itself, where FMI 2 allows it.
    fn open_event(&mut self) -> Result<()> {
        if !self.host.is_in_event_mode {
            call!(self.fmi3EnterEventMode())?;
            self.host.is_in_event_mode = true;
            self.is_first_round = true;
        }
        Ok(())
    }

    /// Runs one round of the event iteration, with the ticks that belong to it.
    fn run_event_round(&mut self) -> Result<DiscreteUpdate> {
        self.activate_clocks()?;
        let [
            mut again,
            mut terminate,
            mut nominals,
            mut states,
            mut has_time,
        ] = [0; 5];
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
        let ticks_again = self
            .host
            .clocks
            .next_aperiodic_time()
            .is_some_and(|tick| self.has_come(tick, now));
        // A past time that the FMU leaves standing must not hide the next tick.
        let announced = self.host.announced.filter(|&time| self.has_come(now, time));
        let tick = self.host.clocks.next_time().map(|tick| tick.max(now));
        Ok(DiscreteUpdate {
            needs_another_update: again != 0 || ticks_again,
            terminate: terminate != 0,
            nominals_changed: nominals != 0,
            states_changed: states != 0,
            next_event_time: announced.into_iter().chain(tick).reduce(f64::min),
        })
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
            .ok_or_else(|| {
                Error::unsupported("derivatives are given for scalar Float64 variables only")
            })
    }
}

impl Drop for Fmi3 {
    fn drop(&mut self) {
        // SAFETY: the instance is alive, and is not used again.
        unsafe {
            self.caller
                .free(&"fmi3FreeInstance", self.free_instance, self.instance)
        };
    }
}

impl Binding for Fmi3 {
    fn caller(&self) -> &Caller {
        &self.caller
    }

    fn set_debug_logging(&mut self, on: bool, categories: &[&str]) -> Result<()> {
        caller::with_c_strings(categories, |list| {
            call!(
                self.fmi3SetDebugLogging(on.into(), categories.len(), list),
                "{on}, {categories:?}"
            )
        })
    }

    fn enter_initialization_mode(
        &mut self,
        start: f64,
        stop: Option<f64>,
        tolerance: Option<f64>,
    ) -> Result<()> {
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
        self.host.is_in_event_mode = self.uses_event_mode || !self.is_co_simulation;
        self.is_first_round = true;
        self.conclude_event()
    }

    fn terminate(&mut self) -> Result<()> {
        call!(self.fmi3Terminate())
    }

    fn reset(&mut self) -> Result<()> {
        self.host = HostState::new(self.fmu.description());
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
        self.conclude_event()?;
        call!(self.fmi3GetFMUState(state))?;
        self.saved.insert(state.addr(), self.host.clone());
        Ok(())
    }

    fn restore_state(&mut self, state: StateHandle) -> Result<()> {
        // Not every FMU counts its mode as state. If the event fails, the state to come mends that too.
        if let Err(error) = self.conclude_event()
            && self.caller.fatal
        {
            return Err(error);
        }
        call!(self.fmi3SetFMUState(state))?;
        match self.saved.get(&state.addr()) {
            Some(host) => self.host.clone_from(host),
            // It was read from bytes, so it has no clocks, and only the FMU knows its next time event.
            None => {
                self.host.is_in_event_mode = false;
                self.host.has_ended = false;
                self.host.has_lost_announcement = true;
            }
        }
        Ok(())
    }

    fn free_state(&mut self, mut state: StateHandle) -> Result<()> {
        self.saved.remove(&state.addr());
        call!(self.fmi3FreeFMUState(&mut state))
    }

    crate::binding::state_calls!(
        fmi3SerializedFMUStateSize,
        fmi3SerializeFMUState,
        fmi3DeserializeFMUState
    );

    fn enter_event_mode(&mut self) -> Result<()> {
        self.open_event()
    }

    fn update_discrete_states(&mut self) -> Result<DiscreteUpdate> {
        self.run_event_round()
    }

    fn enter_continuous_time_mode(&mut self) -> Result<()> {
        self.host.is_in_event_mode = false;
        call!(self.fmi3EnterContinuousTimeMode())
    }

    fn completed_integrator_step(&mut self) -> Result<CompletedStep> {
        let (mut event, mut terminate) = (0, 0);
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

    crate::binding::vector_calls!(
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
        if self.host.is_in_event_mode {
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
        Ok(self.host.has_ended)
    }
}
