//! Makes an instance of FMI 3.

use std::collections::HashMap;
use std::ffi::c_void;
use std::path::MAIN_SEPARATOR;
use std::ptr;
use std::sync::Arc;

use super::{Fmi3, HostState, api, clocks};
use crate::binding::{Entry, InstanceTexts, Request};
use crate::caller::{Caller, call};
use crate::log::fmi_bridge_receive_message;
use crate::progress::FunctionName;
use crate::value::Storage;
use crate::{Error, Result, Variable};

const INVISIBLE: u8 = 0;

/// An instance that the FMU has just made.
struct Created {
    instance: *mut c_void,
    /// What comes before the standard's name of each function in this binary.
    prefix: String,
}

impl Fmi3 {
    pub(crate) fn instantiate(mut caller: Caller, request: &Request<'_>) -> Result<Self> {
        // Unlike FMI 2, this is a path and no URI, and it must end in a separator.
        let resources = request.root.join("resources");
        let texts = request.texts(&format!("{}{MAIN_SEPARATOR}", resources.display()))?;
        let Created { instance, prefix } = if request.is_co_simulation {
            create_co_simulation(&mut caller, request, &texts)?
        } else {
            create_model_exchange(&mut caller, request, &texts)?
        };
        let description = request.description;
        let library = &caller.library;
        let mut binding = Self {
            instance,
            functions: api::Functions::load(library, &prefix),
            // SAFETY: this is the standard's type, and `caller` keeps the library.
            free_instance: unsafe { library.function(&format!("{prefix}fmi3FreeInstance")) },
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

fn create_model_exchange(
    caller: &mut Caller,
    request: &Request<'_>,
    texts: &InstanceTexts,
) -> Result<Created> {
    const NAME: FunctionName = &"fmi3InstantiateModelExchange";
    // SAFETY: this is the standard's type, and `caller` keeps the library.
    let entry = unsafe { request.entry::<api::InstantiateModelExchange>(&caller.library, NAME) };
    let Entry { function, prefix } = entry.ok_or_else(|| not_for_fmi3(NAME))?;
    caller.begin(NAME);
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
    caller.conclude_instantiation(NAME, instance, &|| texts.shown())?;
    Ok(Created { instance, prefix })
}

fn create_co_simulation(
    caller: &mut Caller,
    request: &Request<'_>,
    texts: &InstanceTexts,
) -> Result<Created> {
    const NAME: FunctionName = &"fmi3InstantiateCoSimulation";
    // SAFETY: this is the standard's type, and `caller` keeps the library.
    let entry = unsafe { request.entry::<api::InstantiateCoSimulation>(&caller.library, NAME) };
    let Entry { function, prefix } = entry.ok_or_else(|| not_for_fmi3(NAME))?;
    let uses_event_mode = request.interface.has_event_mode;
    // What is left of a step after an early return is a step of another length.
    let may_return_early = uses_event_mode && request.interface.can_vary_step_size;
    caller.begin(NAME);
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
    caller.conclude_instantiation(NAME, instance, &|| texts.shown())?;
    Ok(Created { instance, prefix })
}

fn not_for_fmi3(function: &str) -> Error {
    Error::bad_file(format!("its binary is not for FMI 3: it lacks {function}"))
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
