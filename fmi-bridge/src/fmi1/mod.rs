//! The binding to FMI 1.0, which has no modes. It initializes as late as it can.

mod api;

use std::ffi::{CStr, c_int, c_void};
use std::ptr;
use std::sync::Arc;

use crate::binding::{self, Binding, Experiment, InstanceTexts, Request};
use crate::caller::{Caller, call};
use crate::code::{Code, FreeInstance};
use crate::library::Library;
use crate::log::fmi_bridge_format_message;
use crate::progress::FunctionName;
use crate::text::{self, CStrings};
use crate::wine::Argument;
use crate::{
    CompletedStep, DiscreteUpdate, Error, ErrorKind, ModelDescription, Result, StepOutcome, Value,
    ValueType,
};

/// An instance of FMI 1. Its keys are the indices of the variables, since an alias can be negated.
pub(crate) struct Fmi1 {
    instance: *mut c_void,
    functions: api::Functions,
    free_instance: Option<FreeInstance>,
    caller: Caller,
    description: Arc<ModelDescription>,
    is_co_simulation: bool,
    /// It waits here until the FMU has been initialized with it.
    experiment: Option<Experiment>,
    /// The outcome of the initialization stands for the first event iteration, unless an input came after.
    is_settled: bool,
    info: api::EventInfo,
    /// Buffers that keep the calls from allocating.
    references: Vec<u32>,
    reals: Vec<f64>,
    _texts: InstanceTexts,
}

// SAFETY: the standard lets any thread call an instance, one at a time, which `&mut self` ensures.
unsafe impl Send for Fmi1 {}

const MIME_TYPE: &CStr = c"application/x-fmu-sharedlibrary";

fn instantiating_function(is_co_simulation: bool) -> FunctionName {
    if is_co_simulation {
        &"fmiInstantiateSlave"
    } else {
        &"fmiInstantiateModel"
    }
}

fn freeing_function(is_co_simulation: bool) -> FunctionName {
    if is_co_simulation {
        &"fmiFreeSlaveInstance"
    } else {
        &"fmiFreeModelInstance"
    }
}

/// Calls the function `symbol`, which makes an instance. Returns `None` if the binary lacks it.
fn call_instantiate(
    library: &Library,
    request: &Request<'_>,
    symbol: &str,
    texts: &InstanceTexts,
) -> Option<*mut c_void> {
    let callbacks = api::ModelCallbacks {
        logger: fmi_bridge_format_message,
        allocate: binding::calloc,
        free: binding::free,
    };
    let name = texts.name.as_ptr();
    let guid = texts.token.as_ptr();
    let logging = request.debug_logging.into();
    if !request.is_co_simulation {
        // SAFETY: this is the standard's type, and the strings are kept as long as the instance.
        return unsafe {
            let function: api::InstantiateModel = library.function(symbol)?;
            Some(function(name, guid, callbacks, logging))
        };
    }
    let callbacks = api::SlaveCallbacks {
        model: callbacks,
        step_finished: ptr::null(),
    };
    let location = texts.location.as_ptr();
    let mime_type = MIME_TYPE.as_ptr();
    // SAFETY: this is the standard's type, and the strings are kept as long as the instance.
    unsafe {
        let function: api::InstantiateSlave = library.function(symbol)?;
        // The zeros ask for no timeout, no window and no interaction.
        Some(function(
            name, guid, location, mime_type, 0.0, 0, 0, callbacks, logging,
        ))
    }
}

/// The arguments of that function under Wine.
fn instantiating_arguments(request: &Request<'_>, texts: &InstanceTexts) -> Vec<Argument> {
    let mut arguments = vec![
        Argument::KeptText(texts.name.as_ptr()),
        Argument::KeptText(texts.token.as_ptr()),
    ];
    if request.is_co_simulation {
        arguments.extend([
            Argument::KeptText(texts.location.as_ptr()),
            Argument::KeptText(MIME_TYPE.as_ptr()),
            Argument::Real(0.0),
            Argument::Word(0),
            Argument::Word(0),
            Argument::CallbacksOfSlave,
        ]);
    } else {
        arguments.push(Argument::CallbacksOfModel);
    }
    arguments.push(Argument::Word(request.debug_logging.into()));
    arguments
}

impl Fmi1 {
    pub(crate) fn instantiate(mut caller: Caller, request: &Request<'_>) -> Result<Self> {
        // In FMI 1 the name of every function begins with the model identifier.
        let prefix = format!("{}_", request.interface.model_identifier);
        let name = instantiating_function(request.is_co_simulation);
        let symbol = format!("{prefix}{name}");
        let texts = request.texts(&request.uri_of(request.root))?;
        let instance = if let Code::Here(library) = caller.code.clone() {
            caller.begin(name);
            call_instantiate(&library, request, &symbol, &texts)
        } else {
            let arguments = instantiating_arguments(request, &texts);
            // SAFETY: the strings are valid.
            let created = unsafe {
                caller.instantiate_under_wine(name, std::slice::from_ref(&prefix), &arguments)
            };
            created.map(|created| created.instance)
        };
        let Some(instance) = instance else {
            return Err(Error::bad_file(format!(
                "its binary is not for FMI 1: it lacks {symbol}"
            )));
        };
        caller.conclude_instantiation(name, instance, &|| texts.shown())?;
        let free_symbol = format!("{prefix}{}", freeing_function(request.is_co_simulation));
        Ok(Self {
            instance,
            functions: api::Functions::load(&caller.code, &prefix),
            free_instance: caller.code.free_instance(&free_symbol),
            caller,
            description: Arc::clone(request.description),
            is_co_simulation: request.is_co_simulation,
            experiment: None,
            is_settled: false,
            info: api::EventInfo::default(),
            references: Vec::new(),
            reals: Vec::new(),
            _texts: texts,
        })
    }

    /// Initializes the FMU if that is still to do. Nothing can be read before.
    fn initialize(&mut self) -> Result<()> {
        let Some(Experiment {
            start,
            stop,
            tolerance,
        }) = self.experiment.take()
        else {
            return Ok(());
        };
        self.is_settled = true;
        if self.is_co_simulation {
            return call!(
                self.fmiInitializeSlave(start, stop.is_some().into(), stop.unwrap_or(0.0)),
                "start={start}, stop={stop:?}"
            );
        }
        call!(
            self.fmiInitialize(
                tolerance.is_some().into(),
                tolerance.unwrap_or(0.0),
                &mut self.info
            ),
            "{tolerance:?}, {:?}",
            self.info
        )
    }

    /// Lists the value references of `keys`, and returns where the list begins.
    fn select(&mut self, keys: &[u32]) -> *const u32 {
        self.references.clear();
        for &key in keys {
            let variable = &self.description.variables[key as usize];
            self.references.push(variable.value_reference);
        }
        self.references.as_ptr()
    }

    fn is_negated(&self, key: u32) -> bool {
        self.description.variables[key as usize].is_negated
    }

    /// Changes the sign of the numbers that belong to negated aliases.
    fn negate(&self, keys: &[u32], numbers: &mut [f64]) {
        for (number, &key) in numbers.iter_mut().zip(keys) {
            if self.is_negated(key) {
                // Unlike a minus sign, this never gives -0.
                *number = 0.0 - *number;
            }
        }
    }

    /// The value under an alias, from that of its base variable, or the reverse.
    fn through_alias(&self, key: u32, value: Value) -> Value {
        if self.is_negated(key) {
            value.negated()
        } else {
            value
        }
    }

    /// Puts `values` into `self.reals` as the FMU takes them.
    fn prepare_reals(&mut self, keys: &[u32], values: &[f64]) {
        let mut reals = std::mem::take(&mut self.reals);
        values.clone_into(&mut reals);
        self.negate(keys, &mut reals);
        self.reals = reals;
    }
}

impl Drop for Fmi1 {
    fn drop(&mut self) {
        let name = freeing_function(self.is_co_simulation);
        // SAFETY: the instance is alive, and is not used again.
        unsafe { self.caller.free(name, self.free_instance, self.instance) };
    }
}

impl Binding for Fmi1 {
    fn caller(&self) -> &Caller {
        &self.caller
    }

    fn set_debug_logging(&mut self, on: bool, _: &[&str]) -> Result<()> {
        call!(self.fmiSetDebugLogging(on.into()), "{on}")
    }

    fn enter_initialization_mode(&mut self, experiment: Experiment) -> Result<()> {
        self.experiment = Some(experiment);
        if self.is_co_simulation {
            Ok(())
        } else {
            self.set_time(experiment.start)
        }
    }

    fn exit_initialization_mode(&mut self) -> Result<()> {
        self.initialize()
    }

    fn terminate(&mut self) -> Result<()> {
        if self.is_co_simulation {
            call!(self.fmiTerminateSlave())
        } else {
            call!(self.fmiTerminate())
        }
    }

    fn reset(&mut self) -> Result<()> {
        call!(self.fmiResetSlave())
    }

    fn get_reals(&mut self, keys: &[u32], values: &mut [f64]) -> Result<()> {
        self.initialize()?;
        let list = self.select(keys);
        let count = keys.len();
        call!(
            self.fmiGetReal(list, count, values.as_mut_ptr()),
            "{:?}, {values:?}",
            self.references
        )?;
        self.negate(keys, values);
        Ok(())
    }

    fn set_reals(&mut self, keys: &[u32], values: &[f64]) -> Result<()> {
        let list = self.select(keys);
        let count = keys.len();
        self.prepare_reals(keys, values);
        self.is_settled = false;
        call!(
            self.fmiSetReal(list, count, self.reals.as_ptr()),
            "{:?}, {:?}",
            self.references,
            self.reals
        )
    }

    fn get(&mut self, value_type: ValueType, keys: &[u32], values: &mut Vec<Value>) -> Result<()> {
        self.initialize()?;
        let list = self.select(keys);
        let count = keys.len();
        macro_rules! read {
            ($function:ident, $zero:expr, $convert:expr) => {{
                let mut buffer = vec![$zero; count];
                call!(
                    self.$function(list, count, buffer.as_mut_ptr()),
                    "{:?}, {buffer:?}",
                    self.references
                )?;
                for (&key, raw) in keys.iter().zip(buffer) {
                    values.push(self.through_alias(key, $convert(raw)));
                }
            }};
        }
        // SAFETY: the FMU has just given the pointer, and has not been called since.
        let copy_text = |pointer| unsafe { text::value_from_c(pointer) };
        match value_type {
            ValueType::Real => read!(fmiGetReal, 0.0, Value::Real),
            ValueType::Boolean => read!(fmiGetBoolean, 0, |truth| Value::Boolean(truth != 0)),
            ValueType::String => read!(fmiGetString, ptr::null(), copy_text),
            _ => read!(fmiGetInteger, 0, |number| Value::Integer(i64::from(number))),
        }
        Ok(())
    }

    fn set(&mut self, value_type: ValueType, keys: &[u32], values: &[Value]) -> Result<()> {
        let list = self.select(keys);
        let count = keys.len();
        self.is_settled = false;
        let mut numbers = Vec::new();
        for (&key, value) in keys.iter().zip(values) {
            let value = self.through_alias(key, value.clone());
            numbers.push(value.as_f64().unwrap_or_default());
        }
        macro_rules! write_as {
            ($function:ident, $raw:expr) => {{
                let buffer: Vec<_> = $raw.collect();
                call!(
                    self.$function(list, count, buffer.as_ptr()),
                    "{:?}, {values:?}",
                    self.references
                )
            }};
        }
        match value_type {
            ValueType::Real => write_as!(fmiSetReal, numbers.into_iter()),
            ValueType::Boolean => {
                write_as!(fmiSetBoolean, numbers.iter().map(|&number| number as u8))
            }
            ValueType::String => {
                let strings = CStrings::new(values)?;
                write_as!(fmiSetString, strings.pointers().iter().copied())
            }
            _ => write_as!(fmiSetInteger, numbers.iter().map(|&number| number as c_int)),
        }
    }

    fn enter_event_mode(&mut self) -> Result<()> {
        self.is_settled = false;
        Ok(())
    }

    fn update_discrete_states(&mut self) -> Result<DiscreteUpdate> {
        let was_settled = self.is_settled;
        self.is_settled = false;
        if !was_settled {
            // The 0 asks for the whole event iteration in one call.
            call!(self.fmiEventUpdate(0, &mut self.info), "{:?}", self.info)?;
        }
        Ok(DiscreteUpdate {
            needs_another_update: self.info.has_converged == 0 && !was_settled,
            terminate: self.info.terminate != 0,
            nominals_changed: self.info.references_changed != 0,
            states_changed: self.info.states_changed != 0 || self.info.references_changed != 0,
            next_event_time: (self.info.has_time_event != 0).then_some(self.info.next_event_time),
        })
    }

    fn enter_continuous_time_mode(&mut self) -> Result<()> {
        Ok(())
    }

    fn completed_integrator_step(&mut self) -> Result<CompletedStep> {
        let mut event = 0;
        call!(self.fmiCompletedIntegratorStep(&mut event), "event={event}")?;
        Ok(CompletedStep {
            event: event != 0,
            terminate: false,
        })
    }

    fn set_time(&mut self, time: f64) -> Result<()> {
        call!(self.fmiSetTime(time), "{time}")
    }

    binding::vector_calls!(
        fmiSetContinuousStates,
        fmiGetContinuousStates,
        fmiGetDerivatives,
        fmiGetEventIndicators,
        fmiGetNominalContinuousStates
    );

    fn get_state_references(&mut self, references: &mut [u32]) -> Result<()> {
        call!(
            self.fmiGetStateValueReferences(references.as_mut_ptr(), references.len()),
            "{references:?}"
        )
    }

    fn set_input_derivatives(
        &mut self,
        keys: &[u32],
        orders: &[i32],
        values: &[f64],
    ) -> Result<()> {
        let list = self.select(keys);
        let count = keys.len();
        self.prepare_reals(keys, values);
        call!(
            self.fmiSetRealInputDerivatives(list, count, orders.as_ptr(), self.reals.as_ptr()),
            "{:?}, {:?}",
            self.references,
            self.reals
        )
    }

    fn get_output_derivatives(
        &mut self,
        keys: &[u32],
        orders: &[i32],
        values: &mut [f64],
    ) -> Result<()> {
        let list = self.select(keys);
        let count = keys.len();
        call!(
            self.fmiGetRealOutputDerivatives(list, count, orders.as_ptr(), values.as_mut_ptr()),
            "{:?}, {values:?}",
            self.references
        )?;
        self.negate(keys, values);
        Ok(())
    }

    fn do_step(&mut self, time: f64, step: f64, _: bool) -> Result<StepOutcome> {
        // The 1 says that the step before is accepted, as it always is without rollback.
        match call!(self.fmiDoStep(time, step, 1), "{time}, {step}") {
            Ok(()) => Ok(StepOutcome::Completed),
            Err(error) if error.kind() == ErrorKind::Discarded => Ok(StepOutcome::Discarded(time)),
            Err(error) => Err(error),
        }
    }
}
