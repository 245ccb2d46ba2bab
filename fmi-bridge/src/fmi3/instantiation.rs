//! Makes an instance of FMI 3.

use std::collections::HashMap;
use std::ptr;
use std::sync::Arc;

use super::{Fmi3, HostState, api, clocks};
use crate::binding::{Entry, InstanceTexts, Request};
use crate::caller::{Caller, Created, call};
use crate::code::Code;
use crate::log::fmi_bridge_receive_message;
use crate::progress::FunctionName;
use crate::value::Storage;
use crate::wine::Argument;
use crate::{Error, Result, Variable};

const INVISIBLE: u8 = 0;
const FOR_MODEL_EXCHANGE: FunctionName = &"fmi3InstantiateModelExchange";
const FOR_CO_SIMULATION: FunctionName = &"fmi3InstantiateCoSimulation";

impl Fmi3 {
    pub(crate) fn instantiate(mut caller: Caller, request: &Request<'_>) -> Result<Self> {
        // Unlike FMI 2, this is a path and no URI, and it must end in a separator.
        let texts = request.texts(&request.path_of(&request.root.join("resources")))?;
        let (name, created) = if request.is_co_simulation {
            (
                FOR_CO_SIMULATION,
                create_co_simulation(&mut caller, request, &texts),
            )
        } else {
            (
                FOR_MODEL_EXCHANGE,
                create_model_exchange(&mut caller, request, &texts),
            )
        };
        let Some(Created { instance, prefix }) = created else {
            return Err(Error::bad_file(format!(
                "its binary is not for FMI 3: it lacks {name}"
            )));
        };
        caller.conclude_instantiation(name, instance, &|| texts.shown())?;
        let description = request.description;
        let mut binding = Self {
            instance,
            functions: api::Functions::load(&caller.code, &prefix),
            free_instance: caller
                .code
                .free_instance(&format!("{prefix}fmi3FreeInstance")),
            caller,
            description: Arc::clone(description),
            interface: request.interface.clone(),
            plain: description.variables.iter().map(plain_reference).collect(),
            references: Vec::new(),
            clocked: clocks::clocked_variables(description),
            host: HostState::new(description),
            saved: HashMap::new(),
            is_first_round: false,
            uses_event_mode: request.is_co_simulation && request.interface.has_event_mode,
            is_co_simulation: request.is_co_simulation,
            _texts: texts,
        };
        binding.configure()?;
        Ok(binding)
    }

    /// Sets the structural parameters that the description was read with.
    pub(super) fn configure(&mut self) -> Result<()> {
        let description = Arc::clone(&self.description);
        if description.structure.is_empty() {
            return Ok(());
        }
        call!(self.fmi3EnterConfigurationMode())?;
        for (index, value) in &description.structure {
            self.write(&description.variables[*index], value)?;
        }
        call!(self.fmi3ExitConfigurationMode())
    }
}

/// The arguments with which both kinds of instance begin, for a call under Wine.
fn first_arguments(request: &Request<'_>, texts: &InstanceTexts) -> Vec<Argument> {
    vec![
        Argument::KeptText(texts.name.as_ptr()),
        Argument::KeptText(texts.token.as_ptr()),
        Argument::KeptText(texts.location.as_ptr()),
        Argument::Word(INVISIBLE.into()),
        Argument::Word(request.debug_logging.into()),
    ]
}

/// Returns `None` if the binary lacks the function.
fn create_model_exchange(
    caller: &mut Caller,
    request: &Request<'_>,
    texts: &InstanceTexts,
) -> Option<Created> {
    let Code::Here(library) = &caller.code else {
        let mut arguments = first_arguments(request, texts);
        arguments.push(Argument::LoggerOfFmi3);
        // SAFETY: the strings are valid.
        return unsafe {
            caller.instantiate_under_wine(FOR_MODEL_EXCHANGE, &request.prefixes(), &arguments)
        };
    };
    // SAFETY: this is the standard's type, and `caller` keeps the library.
    let entry =
        unsafe { request.entry::<api::InstantiateModelExchange>(library, FOR_MODEL_EXCHANGE) };
    let Entry { function, prefix } = entry?;
    caller.begin(FOR_MODEL_EXCHANGE);
    // SAFETY: the strings are valid, and are kept as long as the instance.
    let instance = unsafe {
        function(
            texts.name.as_ptr(),
            texts.token.as_ptr(),
            texts.location.as_ptr(),
            INVISIBLE,
            request.debug_logging.into(),
            caller.log.environment(),
            fmi_bridge_receive_message,
        )
    };
    Some(Created { instance, prefix })
}

/// Returns `None` if the binary lacks the function.
fn create_co_simulation(
    caller: &mut Caller,
    request: &Request<'_>,
    texts: &InstanceTexts,
) -> Option<Created> {
    let uses_event_mode = request.interface.has_event_mode;
    // What is left of a step after an early return is a step of another length.
    let may_return_early = uses_event_mode && request.interface.can_vary_step_size;
    let Code::Here(library) = &caller.code else {
        let mut arguments = first_arguments(request, texts);
        let null = Argument::Word(0);
        arguments.push(Argument::Word(uses_event_mode.into()));
        arguments.push(Argument::Word(may_return_early.into()));
        arguments.extend([null, null, Argument::LoggerOfFmi3, null]);
        // SAFETY: the strings are valid.
        return unsafe {
            caller.instantiate_under_wine(FOR_CO_SIMULATION, &request.prefixes(), &arguments)
        };
    };
    // SAFETY: this is the standard's type, and `caller` keeps the library.
    let entry =
        unsafe { request.entry::<api::InstantiateCoSimulation>(library, FOR_CO_SIMULATION) };
    let Entry { function, prefix } = entry?;
    caller.begin(FOR_CO_SIMULATION);
    // SAFETY: the strings are valid, and are kept as long as the instance. The null pointers ask
    // for no intermediate updates.
    let instance = unsafe {
        function(
            texts.name.as_ptr(),
            texts.token.as_ptr(),
            texts.location.as_ptr(),
            INVISIBLE,
            request.debug_logging.into(),
            uses_event_mode.into(),
            may_return_early.into(),
            ptr::null(),
            0,
            caller.log.environment(),
            fmi_bridge_receive_message,
            ptr::null(),
        )
    };
    Some(Created { instance, prefix })
}

/// The value reference of a variable that is a continuous scalar double without a clock.
fn plain_reference(variable: &Variable) -> Option<u32> {
    let is_plain = variable.storage == Storage::Float64
        && variable.is_continuous()
        && variable.dimensions.is_empty()
        && variable.element_of.is_none()
        && variable.clocks.is_empty();
    is_plain.then_some(variable.value_reference)
}
