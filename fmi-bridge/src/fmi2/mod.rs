//! The binding to FMI 2.0.

mod api;

use std::ffi::{c_int, c_void};
use std::ptr;

use crate::binding::{self, Binding, Entry, Experiment, InstanceTexts, Request, StateHandle};
use crate::caller::{Caller, Created, call};
use crate::code::{Code, FreeInstance};
use crate::log::fmi_bridge_format_message;
use crate::progress::FunctionName;
use crate::text::{self, CStrings};
use crate::wine::Argument;
use crate::{
    CompletedStep, DiscreteUpdate, Error, ErrorKind, Result, StepOutcome, Value, ValueType,
};

/// An instance of FMI 2. Its keys are value references.
pub(crate) struct Fmi2 {
    instance: *mut c_void,
    functions: api::Functions,
    free_instance: Option<FreeInstance>,
    caller: Caller,
    /// Buffers that keep the calls from allocating.
    reals: Vec<f64>,
    integers: Vec<c_int>,
    /// The FMU may keep a pointer to them.
    _callbacks: Box<api::Callbacks>,
    _texts: InstanceTexts,
}

// SAFETY: the standard lets any thread call an instance, one at a time, which `&mut self` ensures.
unsafe impl Send for Fmi2 {}

const INSTANTIATE: FunctionName = &"fmi2Instantiate";

/// Calls the function that makes an instance. Returns `None` if the binary lacks it.
fn create(
    caller: &mut Caller,
    request: &Request<'_>,
    texts: &InstanceTexts,
    callbacks: &api::Callbacks,
) -> Option<Created> {
    let name = texts.name.as_ptr();
    let guid = texts.token.as_ptr();
    let location = texts.location.as_ptr();
    let Code::Here(library) = &caller.code else {
        let arguments = [
            Argument::KeptText(name),
            Argument::Word(request.is_co_simulation.into()),
            Argument::KeptText(guid),
            Argument::KeptText(location),
            Argument::CallbacksOfFmi2,
            Argument::Word(0),
            Argument::Word(request.debug_logging.into()),
        ];
        // SAFETY: the strings are valid.
        return unsafe {
            caller.instantiate_under_wine(INSTANTIATE, &request.prefixes(), &arguments)
        };
    };
    // SAFETY: this is the standard's type, and `caller` keeps the library.
    let Entry { function, prefix } =
        unsafe { request.entry::<api::Instantiate>(library, INSTANTIATE) }?;
    let interface = request.is_co_simulation.into();
    let is_visible = 0;
    let logging = request.debug_logging.into();
    caller.begin(INSTANTIATE);
    // SAFETY: the strings and the callbacks are valid, and are kept as long as the instance.
    let instance = unsafe {
        function(
            name, interface, guid, location, callbacks, is_visible, logging,
        )
    };
    Some(Created { instance, prefix })
}

impl Fmi2 {
    pub(crate) fn instantiate(mut caller: Caller, request: &Request<'_>) -> Result<Self> {
        let callbacks = Box::new(api::Callbacks {
            logger: fmi_bridge_format_message,
            allocate: binding::calloc,
            free: binding::free,
            step_finished: ptr::null(),
            environment: caller.log.environment(),
        });
        let texts = request.texts(&request.uri_of(&request.root.join("resources")))?;
        let Some(Created { instance, prefix }) = create(&mut caller, request, &texts, &callbacks)
        else {
            return Err(Error::bad_file(
                "its binary is not for FMI 2: it lacks fmi2Instantiate",
            ));
        };
        caller.conclude_instantiation(INSTANTIATE, instance, &|| texts.shown())?;
        Ok(Self {
            instance,
            functions: api::Functions::load(&caller.code, &prefix),
            free_instance: caller
                .code
                .free_instance(&format!("{prefix}fmi2FreeInstance")),
            caller,
            reals: Vec::new(),
            integers: Vec::new(),
            _callbacks: callbacks,
            _texts: texts,
        })
    }

    /// Asks why a step from `time` was discarded, and how far it got.
    fn outcome_of_discard(&mut self, time: f64) -> StepOutcome {
        // An FMU need not answer these questions; then it has simply refused the step.
        let mut terminated = 0;
        let _ = call!(
            self.fmi2GetBooleanStatus(api::TERMINATED, &mut terminated),
            "terminated={terminated}"
        );
        let mut reached = time;
        let _ = call!(
            self.fmi2GetRealStatus(api::LAST_SUCCESSFUL_TIME, &mut reached),
            "reached={reached}"
        );
        if terminated != 0 {
            StepOutcome::Terminated(reached)
        } else {
            StepOutcome::Discarded(reached)
        }
    }
}

impl Drop for Fmi2 {
    fn drop(&mut self) {
        let name = &"fmi2FreeInstance";
        // SAFETY: the instance is alive, and is not used again.
        unsafe { self.caller.free(name, self.free_instance, self.instance) };
    }
}

impl Binding for Fmi2 {
    fn caller(&self) -> &Caller {
        &self.caller
    }

    fn set_debug_logging(&mut self, on: bool, categories: &[&str]) -> Result<()> {
        let list = CStrings::new(categories)?;
        call!(
            self.fmi2SetDebugLogging(on.into(), categories.len(), list.array_or_null()),
            "{on}, {categories:?}"
        )
    }

    fn enter_initialization_mode(&mut self, experiment: Experiment) -> Result<()> {
        let Experiment {
            start,
            stop,
            tolerance,
        } = experiment;
        call!(
            self.fmi2SetupExperiment(
                tolerance.is_some().into(),
                tolerance.unwrap_or(0.0),
                start,
                stop.is_some().into(),
                stop.unwrap_or(0.0)
            ),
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
        let list = references.as_ptr();
        let count = references.len();
        let reals = &mut self.reals;
        let integers = &mut self.integers;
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
                // The buffer starts as zeros, in case the FMU writes less than a whole `int`.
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
                for pointer in texts {
                    // SAFETY: the FMU has just given it, and has not been called since.
                    values.push(unsafe { text::value_from_c(pointer) });
                }
            }
        }
        Ok(())
    }

    fn set(&mut self, value_type: ValueType, references: &[u32], values: &[Value]) -> Result<()> {
        let list = references.as_ptr();
        let count = references.len();
        let reals = &mut self.reals;
        let integers = &mut self.integers;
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
                let strings = CStrings::new(values)?;
                call!(
                    self.fmi2SetString(list, count, strings.pointers().as_ptr()),
                    "{references:?}, {:?}",
                    strings.texts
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
        call!(
            self.fmi2GetDirectionalDerivative(
                unknowns.as_ptr(),
                unknowns.len(),
                knowns.as_ptr(),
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

    fn free_state(&mut self, mut state: StateHandle) -> Result<()> {
        call!(self.fmi2FreeFMUstate(&mut state))
    }

    binding::serialization_calls!(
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
        let mut event = 0;
        let mut terminate = 0;
        // With the 0, the host keeps the right to restore an earlier state.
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

    binding::vector_calls!(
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
        let result = call!(
            self.fmi2DoStep(time, step, is_final.into()),
            "{time}, {step}"
        );
        match result {
            Ok(()) => Ok(StepOutcome::Completed),
            Err(error) if error.kind() == ErrorKind::Discarded => Ok(self.outcome_of_discard(time)),
            Err(error) => Err(error),
        }
    }
}
