//! The binding to FMI 1.0, which has no modes. It initializes as late as it can.

use std::ffi::{CString, c_char, c_int, c_void};

use crate::binding::{Binding, Request};
use crate::caller::{self, Caller, c_string, call, functions};
use crate::fmi2::api::{calloc, free};
use crate::library::Library;
use crate::log::{FormattingLogger, c_text, fmi_bridge_format_message};
use crate::{
    CompletedStep, DiscreteUpdate, Error, ErrorKind, Fmu, Result, StepOutcome, Value, ValueType,
    platform,
};

/// It is passed by value, and co-simulation has a fourth field.
#[repr(C)]
struct Callbacks<Last>(
    FormattingLogger,
    unsafe extern "C" fn(usize, usize) -> *mut c_void,
    unsafe extern "C" fn(*mut c_void),
    Last,
);

type Text = *const c_char;
type InstantiateModel = unsafe extern "C" fn(Text, Text, Callbacks<[u8; 0]>, u8) -> *mut c_void;
type InstantiateSlave = unsafe extern "C" fn(
    Text,
    Text,
    Text,
    Text,
    f64,
    u8,
    u8,
    Callbacks<*const c_void>,
    u8,
) -> *mut c_void;

#[repr(C)]
#[derive(Debug, Default)]
pub(crate) struct EventInfo {
    has_converged: u8,
    references_changed: u8,
    states_changed: u8,
    terminate: u8,
    has_time_event: u8,
    next_event_time: f64,
}

functions! {
    fmiSetDebugLogging(u8);
    fmiGetReal(*const u32, usize, *mut f64);
    fmiGetInteger(*const u32, usize, *mut c_int);
    fmiGetBoolean(*const u32, usize, *mut u8);
    fmiGetString(*const u32, usize, *mut Text);
    fmiSetReal(*const u32, usize, *const f64);
    fmiSetInteger(*const u32, usize, *const c_int);
    fmiSetBoolean(*const u32, usize, *const u8);
    fmiSetString(*const u32, usize, *const Text);
    fmiInitialize(u8, f64, *mut EventInfo);
    fmiTerminate();
    fmiEventUpdate(u8, *mut EventInfo);
    fmiCompletedIntegratorStep(*mut u8);
    fmiSetTime(f64);
    fmiSetContinuousStates(*const f64, usize);
    fmiGetContinuousStates(*mut f64, usize);
    fmiGetDerivatives(*mut f64, usize);
    fmiGetEventIndicators(*mut f64, usize);
    fmiGetNominalContinuousStates(*mut f64, usize);
    fmiGetStateValueReferences(*mut u32, usize);
    fmiInitializeSlave(f64, u8, f64);
    fmiTerminateSlave();
    fmiResetSlave();
    fmiSetRealInputDerivatives(*const u32, usize, *const c_int, *const f64);
    fmiGetRealOutputDerivatives(*const u32, usize, *const c_int, *mut f64);
    fmiDoStep(f64, f64, u8);
}

/// Its keys are the indices of the variables, since an alias can be negated.
pub(crate) struct Fmi1 {
    instance: *mut c_void,
    functions: Functions,
    free_instance: Option<unsafe extern "C" fn(*mut c_void)>,
    caller: Caller,
    fmu: Fmu,
    co_simulation: bool,
    /// The start, the stop and the tolerance, until the FMU has been initialized with them.
    experiment: Option<(f64, Option<f64>, Option<f64>)>,
    /// The outcome of the initialization stands for the first event iteration, unless an input came after.
    is_settled: bool,
    info: EventInfo,
    references: Vec<u32>,
    reals: Vec<f64>,
    _arguments: [CString; 3],
    _library: Library,
}

// SAFETY: the standard lets any thread call an instance, one at a time, which `&mut self` ensures.
unsafe impl Send for Fmi1 {}

impl Fmi1 {
    pub(crate) fn instantiate(
        library: Library,
        mut caller: Caller,
        request: &Request<'_>,
    ) -> Result<Self> {
        let prefix = format!("{}_", request.identifier);
        let (name, free_name) = if request.co_simulation {
            ("fmiInstantiateSlave", "fmiFreeSlaveInstance")
        } else {
            ("fmiInstantiateModel", "fmiFreeModelInstance")
        };
        let symbol = format!("{prefix}{name}");
        let missing = || Error::bad_file(format!("its binary is not for FMI 1: it lacks {symbol}"));
        let texts = [
            c_string(request.name)?,
            c_string(&request.fmu.description().token)?,
            c_string(&platform::file_uri(request.root))?,
        ];
        let ([instance_name, guid, location], logging) = (
            texts.each_ref().map(|text| text.as_ptr()),
            request.debug_logging.into(),
        );
        caller.begin(if request.co_simulation {
            &"fmiInstantiateSlave"
        } else {
            &"fmiInstantiateModel"
        });
        // SAFETY: these are the standard's types, and the strings are kept as long as the instance.
        let instance = unsafe {
            if request.co_simulation {
                let callbacks =
                    Callbacks(fmi_bridge_format_message, calloc, free, std::ptr::null());
                let kind = c"application/x-fmu-sharedlibrary".as_ptr();
                library
                    .function::<InstantiateSlave>(&symbol)
                    .ok_or_else(missing)?(
                    instance_name,
                    guid,
                    location,
                    kind,
                    0.0,
                    0,
                    0,
                    callbacks,
                    logging,
                )
            } else {
                library
                    .function::<InstantiateModel>(&symbol)
                    .ok_or_else(missing)?(
                    instance_name,
                    guid,
                    Callbacks(fmi_bridge_format_message, calloc, free, []),
                    logging,
                )
            }
        };
        caller.conclude(
            name,
            if instance.is_null() {
                caller::ERROR
            } else {
                caller::OK
            },
            &|| format!("{texts:?}"),
        )?;
        let free_symbol = format!("{prefix}{free_name}");
        Ok(Self {
            instance,
            functions: Functions::load(&library, &prefix),
            // SAFETY: this is the standard's type, and `library` is kept beside the pointer.
            free_instance: unsafe { library.function(&free_symbol) },
            caller,
            fmu: request.fmu.clone(),
            co_simulation: request.co_simulation,
            experiment: None,
            is_settled: false,
            info: EventInfo::default(),
            references: Vec::new(),
            reals: Vec::new(),
            _arguments: texts,
            _library: library,
        })
    }

    /// Initializes the FMU if that is still to do. Nothing can be read before.
    fn initialize(&mut self) -> Result<()> {
        let Some((start, stop, tolerance)) = self.experiment.take() else {
            return Ok(());
        };
        self.is_settled = true;
        if self.co_simulation {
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

    /// Lists the value references of `keys`.
    fn select(&mut self, keys: &[u32]) -> (*const u32, usize) {
        self.references.clear();
        self.references.extend(
            keys.iter()
                .map(|&key| self.fmu.description().variables[key as usize].value_reference),
        );
        (self.references.as_ptr(), keys.len())
    }

    fn is_negated(&self, key: u32) -> bool {
        self.fmu.description().variables[key as usize].is_negated
    }

    fn negate(&self, keys: &[u32], numbers: &mut [f64]) {
        for (number, &key) in numbers.iter_mut().zip(keys) {
            if self.is_negated(key) {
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
}

impl Drop for Fmi1 {
    fn drop(&mut self) {
        let name = if self.co_simulation {
            &"fmiFreeSlaveInstance"
        } else {
            &"fmiFreeModelInstance"
        };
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

    fn enter_initialization_mode(
        &mut self,
        start: f64,
        stop: Option<f64>,
        tolerance: Option<f64>,
    ) -> Result<()> {
        self.experiment = Some((start, stop, tolerance));
        if self.co_simulation {
            Ok(())
        } else {
            self.set_time(start)
        }
    }

    fn exit_initialization_mode(&mut self) -> Result<()> {
        self.initialize()
    }

    fn terminate(&mut self) -> Result<()> {
        if self.co_simulation {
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
        let (list, count) = self.select(keys);
        call!(
            self.fmiGetReal(list, count, values.as_mut_ptr()),
            "{:?}, {values:?}",
            self.references
        )?;
        self.negate(keys, values);
        Ok(())
    }

    fn set_reals(&mut self, keys: &[u32], values: &[f64]) -> Result<()> {
        let ((list, count), mut reals) = (self.select(keys), std::mem::take(&mut self.reals));
        values.clone_into(&mut reals);
        self.negate(keys, &mut reals);
        (self.reals, self.is_settled) = (reals, false);
        call!(
            self.fmiSetReal(list, count, self.reals.as_ptr()),
            "{:?}, {:?}",
            self.references,
            self.reals
        )
    }

    fn get(&mut self, value_type: ValueType, keys: &[u32], values: &mut Vec<Value>) -> Result<()> {
        self.initialize()?;
        let (list, count) = self.select(keys);
        macro_rules! read {
            ($function:ident, $zero:expr, $convert:expr) => {{
                let mut buffer = vec![$zero; count];
                call!(
                    self.$function(list, count, buffer.as_mut_ptr()),
                    "{:?}, {buffer:?}",
                    self.references
                )?;
                values.extend(
                    keys.iter()
                        .zip(buffer)
                        .map(|(&key, raw)| self.through_alias(key, $convert(raw))),
                );
            }};
        }
        // SAFETY: the FMU's strings stay valid until the next call, and are copied before it.
        let text = |text| Value::String(unsafe { c_text(text) }.into());
        match value_type {
            ValueType::Real => read!(fmiGetReal, 0.0, Value::Real),
            ValueType::Boolean => read!(fmiGetBoolean, 0, |truth| Value::Boolean(truth != 0)),
            ValueType::String => read!(fmiGetString, std::ptr::null(), text),
            _ => read!(fmiGetInteger, 0, |number| Value::Integer(i64::from(number))),
        }
        Ok(())
    }

    fn set(&mut self, value_type: ValueType, keys: &[u32], values: &[Value]) -> Result<()> {
        let (list, count) = self.select(keys);
        self.is_settled = false;
        let number = |(&key, value): (&u32, &Value)| {
            self.through_alias(key, value.clone())
                .as_f64()
                .unwrap_or_default()
        };
        let numbers: Vec<_> = keys.iter().zip(values).map(number).collect();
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
                let texts = values
                    .iter()
                    .map(|value| c_string(&value.to_string()))
                    .collect::<Result<Vec<_>>>()?;
                write_as!(fmiSetString, texts.iter().map(|text| text.as_ptr()))
            }
            _ => write_as!(fmiSetInteger, numbers.iter().map(|&number| number as c_int)),
        }
    }

    fn enter_event_mode(&mut self) -> Result<()> {
        self.is_settled = false;
        Ok(())
    }

    fn update_discrete_states(&mut self) -> Result<DiscreteUpdate> {
        let was_settled = std::mem::take(&mut self.is_settled);
        if !was_settled {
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

    crate::binding::vector_calls!(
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
        let ((list, count), mut values) = (self.select(keys), values.to_vec());
        self.negate(keys, &mut values);
        call!(
            self.fmiSetRealInputDerivatives(list, count, orders.as_ptr(), values.as_ptr()),
            "{:?}, {values:?}",
            self.references
        )
    }

    fn get_output_derivatives(
        &mut self,
        keys: &[u32],
        orders: &[i32],
        values: &mut [f64],
    ) -> Result<()> {
        let (list, count) = self.select(keys);
        call!(
            self.fmiGetRealOutputDerivatives(list, count, orders.as_ptr(), values.as_mut_ptr()),
            "{:?}, {values:?}",
            self.references
        )?;
        self.negate(keys, values);
        Ok(())
    }

    fn do_step(&mut self, time: f64, step: f64, _: bool) -> Result<StepOutcome> {
        match call!(self.fmiDoStep(time, step, 1), "{time}, {step}") {
            Err(error) if error.kind() == ErrorKind::Discarded => Ok(StepOutcome::Discarded(time)),
            result => result.map(|()| StepOutcome::Completed),
        }
    }
}
