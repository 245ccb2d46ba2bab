//! The binding to FMI 2.0.

pub(crate) mod api;

use std::ffi::{CString, c_int, c_void};
use std::ptr;

use crate::binding::{Binding, Request, StateHandle};
use crate::caller::{self, Caller, c_string, call};
use crate::library::Library;
use crate::log::{c_text, fmi_bridge_format_message};
use crate::{
    CompletedStep, DiscreteUpdate, Error, ErrorKind, Result, StepOutcome, Value, ValueType,
    platform,
};

pub(crate) struct Fmi2 {
    instance: *mut c_void,
    functions: api::Functions,
    free_instance: Option<unsafe extern "C" fn(*mut c_void)>,
    caller: Caller,
    reals: Vec<f64>,
    integers: Vec<c_int>,
    /// The FMU may keep pointers to what it was instantiated with.
    _arguments: (Box<api::Callbacks>, [CString; 3]),
    _library: Library,
}

// SAFETY: the standard lets any thread call an instance, one at a time, which `&mut self` ensures.
unsafe impl Send for Fmi2 {}

impl Fmi2 {
    pub(crate) fn instantiate(
        library: Library,
        mut caller: Caller,
        request: &Request<'_>,
    ) -> Result<Self> {
        let missing = || Error::bad_file("its binary is not for FMI 2: it lacks fmi2Instantiate");
        let prefix = request
            .prefix(&library, "fmi2Instantiate")
            .ok_or_else(missing)?;
        // SAFETY: this is the standard's type, and the function is called while `library` lives.
        let instantiate: api::Instantiate =
            unsafe { library.function(&format!("{prefix}fmi2Instantiate")) }.ok_or_else(missing)?;
        let callbacks = Box::new(api::Callbacks {
            logger: fmi_bridge_format_message,
            allocate: api::calloc,
            free: api::free,
            step_finished: ptr::null(),
            environment: caller.log.environment(),
        });
        let resources = platform::file_uri(&request.root.join("resources"));
        let texts = [
            c_string(request.name)?,
            c_string(&request.fmu.description().token)?,
            c_string(&resources)?,
        ];
        let [name, guid, uri] = texts.each_ref().map(|text| text.as_ptr());
        caller.begin(&"fmi2Instantiate");
        // SAFETY: the strings and the callbacks are valid, and are kept as long as the instance.
        let instance = unsafe {
            instantiate(
                name,
                request.co_simulation.into(),
                guid,
                uri,
                &*callbacks,
                0,
                request.debug_logging.into(),
            )
        };
        let status = if instance.is_null() {
            caller::ERROR
        } else {
            caller::OK
        };
        caller.conclude("fmi2Instantiate", status, &|| format!("{texts:?}"))?;
        Ok(Self {
            instance,
            functions: api::Functions::load(&library, &prefix),
            // SAFETY: this is the standard's type, and `library` is kept beside the pointer.
            free_instance: unsafe { library.function(&format!("{prefix}fmi2FreeInstance")) },
            caller,
            reals: Vec::new(),
            integers: Vec::new(),
            _arguments: (callbacks, texts),
            _library: library,
        })
    }
}

impl Drop for Fmi2 {
    fn drop(&mut self) {
        // SAFETY: the instance is alive, and is not used again.
        unsafe {
            self.caller
                .free(&"fmi2FreeInstance", self.free_instance, self.instance)
        };
    }
}

impl Binding for Fmi2 {
    fn caller(&self) -> &Caller {
        &self.caller
    }

    fn set_debug_logging(&mut self, on: bool, categories: &[&str]) -> Result<()> {
        caller::with_c_strings(categories, |list| {
            call!(
                self.fmi2SetDebugLogging(on.into(), categories.len(), list),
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
        let [(has_stop, end), (has_tolerance, relative)] =
            [stop, tolerance].map(|given| (given.is_some().into(), given.unwrap_or(0.0)));
        call!(
            self.fmi2SetupExperiment(has_tolerance, relative, start, has_stop, end),
            "tolerance={tolerance:?}, start={start}, stop={stop:?}"
        )?;
        call!(self.fmi2EnterInitializationMode())
    }

    fn exit_initialization_mode(&mut self) -> Result<()> {
        call!(self.fmi2ExitInitializationMode())
    }

    fn terminate(&mut self) -> Result<()> {
        call!(self.fmi2Terminate())
    }

    fn reset(&mut self) -> Result<()> {
        call!(self.fmi2Reset())
    }

    fn get_reals(&mut self, references: &[u32], values: &mut [f64]) -> Result<()> {
        call!(
            self.fmi2GetReal(references.as_ptr(), references.len(), values.as_mut_ptr()),
            "{references:?}, {values:?}"
        )
    }

    fn set_reals(&mut self, references: &[u32], values: &[f64]) -> Result<()> {
        call!(
            self.fmi2SetReal(references.as_ptr(), references.len(), values.as_ptr()),
            "{references:?}, {values:?}"
        )
    }

    fn get(
        &mut self,
        value_type: ValueType,
        references: &[u32],
        values: &mut Vec<Value>,
    ) -> Result<()> {
        let (list, count) = (references.as_ptr(), references.len());
        let (reals, integers) = (&mut self.reals, &mut self.integers);
        match value_type {
            ValueType::Real => {
                reals.resize(count, 0.0);
                call!(
                    self.fmi2GetReal(list, count, reals.as_mut_ptr()),
                    "{references:?}, {reals:?}"
                )?;
                values.extend(reals.iter().map(|&number| Value::Real(number)));
            }
            ValueType::Integer | ValueType::Enumeration => {
                integers.resize(count, 0);
                call!(
                    self.fmi2GetInteger(list, count, integers.as_mut_ptr()),
                    "{references:?}, {integers:?}"
                )?;
                values.extend(integers.iter().map(|&number| Value::Integer(number.into())));
            }
            ValueType::Boolean => {
                integers.clear();
                integers.resize(count, 0);
                call!(
                    self.fmi2GetBoolean(list, count, integers.as_mut_ptr()),
                    "{references:?}, {integers:?}"
                )?;
                values.extend(integers.iter().map(|&truth| Value::Boolean(truth != 0)));
            }
            ValueType::String | ValueType::Binary => {
                let mut texts = vec![ptr::null(); count];
                call!(
                    self.fmi2GetString(list, count, texts.as_mut_ptr()),
                    "{references:?}"
                )?;
                // SAFETY: the FMU's strings stay valid until the next call, and are copied before it.
                values.extend(
                    texts
                        .into_iter()
                        .map(|text| Value::String(unsafe { c_text(text) }.into())),
                );
            }
        }
        Ok(())
    }

    fn set(&mut self, value_type: ValueType, references: &[u32], values: &[Value]) -> Result<()> {
        let (list, count) = (references.as_ptr(), references.len());
        let (reals, integers) = (&mut self.reals, &mut self.integers);
        let numbers = values
            .iter()
            .map(|value| value.as_f64().unwrap_or_default());
        match value_type {
            ValueType::Real => {
                reals.clear();
                reals.extend(numbers);
                call!(
                    self.fmi2SetReal(list, count, reals.as_ptr()),
                    "{references:?}, {reals:?}"
                )
            }
            ValueType::Integer | ValueType::Enumeration | ValueType::Boolean => {
                integers.clear();
                integers.extend(numbers.map(|number| number as c_int));
                if value_type == ValueType::Boolean {
                    call!(
                        self.fmi2SetBoolean(list, count, integers.as_ptr()),
                        "{references:?}, {integers:?}"
                    )
                } else {
                    call!(
                        self.fmi2SetInteger(list, count, integers.as_ptr()),
                        "{references:?}, {integers:?}"
                    )
                }
            }
            ValueType::String | ValueType::Binary => {
                let texts = values
                    .iter()
                    .map(|value| c_string(&value.to_string()))
                    .collect::<Result<Vec<_>>>()?;
                let pointers: Vec<_> = texts.iter().map(|text| text.as_ptr()).collect();
                call!(
                    self.fmi2SetString(list, count, pointers.as_ptr()),
                    "{references:?}, {texts:?}"
                )
            }
        }
    }

    fn directional_derivative(
        &mut self,
        unknowns: &[u32],
        knowns: &[u32],
        seed: &[f64],
        result: &mut [f64],
    ) -> Result<()> {
        let (rows, columns) = (unknowns.as_ptr(), knowns.as_ptr());
        call!(
            self.fmi2GetDirectionalDerivative(
                rows,
                unknowns.len(),
                columns,
                knowns.len(),
                seed.as_ptr(),
                result.as_mut_ptr()
            ),
            "{unknowns:?}, {knowns:?}, {seed:?}, {result:?}"
        )
    }

    fn save_state(&mut self, state: &mut StateHandle) -> Result<()> {
        call!(self.fmi2GetFMUstate(state))
    }

    fn restore_state(&mut self, state: StateHandle) -> Result<()> {
        call!(self.fmi2SetFMUstate(state))
    }

    crate::binding::state_calls!(
        fmi2FreeFMUstate,
        fmi2SerializedFMUstateSize,
        fmi2SerializeFMUstate,
        fmi2DeSerializeFMUstate
    );

    fn enter_event_mode(&mut self) -> Result<()> {
        call!(self.fmi2EnterEventMode())
    }

    fn update_discrete_states(&mut self) -> Result<DiscreteUpdate> {
        let mut info = api::EventInfo::default();
        call!(self.fmi2NewDiscreteStates(&mut info), "{info:?}")?;
        Ok(DiscreteUpdate {
            needs_another_update: info.new_discrete_states_needed != 0,
            terminate: info.terminate_simulation != 0,
            nominals_changed: info.nominals_changed != 0,
            states_changed: info.states_changed != 0,
            next_event_time: (info.next_event_time_defined != 0).then_some(info.next_event_time),
        })
    }

    fn enter_continuous_time_mode(&mut self) -> Result<()> {
        call!(self.fmi2EnterContinuousTimeMode())
    }

    fn completed_integrator_step(&mut self) -> Result<CompletedStep> {
        let (mut event, mut terminate) = (0, 0);
        call!(
            self.fmi2CompletedIntegratorStep(0, &mut event, &mut terminate),
            "event={event}, terminate={terminate}"
        )?;
        Ok(CompletedStep {
            event: event != 0,
            terminate: terminate != 0,
        })
    }

    fn set_time(&mut self, time: f64) -> Result<()> {
        call!(self.fmi2SetTime(time), "{time}")
    }

    crate::binding::vector_calls!(
        fmi2SetContinuousStates,
        fmi2GetContinuousStates,
        fmi2GetDerivatives,
        fmi2GetEventIndicators,
        fmi2GetNominalsOfContinuousStates
    );

    fn set_input_derivatives(
        &mut self,
        references: &[u32],
        orders: &[i32],
        values: &[f64],
    ) -> Result<()> {
        call!(
            self.fmi2SetRealInputDerivatives(
                references.as_ptr(),
                references.len(),
                orders.as_ptr(),
                values.as_ptr()
            ),
            "{references:?}, {orders:?}, {values:?}"
        )
    }

    fn get_output_derivatives(
        &mut self,
        references: &[u32],
        orders: &[i32],
        values: &mut [f64],
    ) -> Result<()> {
        call!(
            self.fmi2GetRealOutputDerivatives(
                references.as_ptr(),
                references.len(),
                orders.as_ptr(),
                values.as_mut_ptr()
            ),
            "{references:?}, {orders:?}, {values:?}"
        )
    }

    fn do_step(&mut self, time: f64, step: f64, is_final: bool) -> Result<StepOutcome> {
        match call!(
            self.fmi2DoStep(time, step, is_final.into()),
            "{time}, {step}"
        ) {
            Ok(()) => Ok(StepOutcome::Completed),
            Err(error) if error.kind() == ErrorKind::Discarded => {
                // An FMU need not answer these questions; then it has simply refused the step.
                let (mut terminated, mut reached) = (0, time);
                let _ = call!(
                    self.fmi2GetBooleanStatus(api::TERMINATED, &mut terminated),
                    "terminated={terminated}"
                );
                let _ = call!(
                    self.fmi2GetRealStatus(api::LAST_SUCCESSFUL_TIME, &mut reached),
                    "reached={reached}"
                );
                Ok(if terminated != 0 {
                    StepOutcome::Terminated(reached)
                } else {
                    StepOutcome::Discarded(reached)
                })
            }
            Err(error) => Err(error),
        }
    }
}
