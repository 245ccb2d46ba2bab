//! A running copy of an FMU, with the calls that both interfaces share.

mod co_simulation;
mod mode;
mod model_exchange;
mod saved_state;
mod variables;

use std::marker::PhantomData;
use std::path::PathBuf;
use std::sync::Arc;

pub use co_simulation::{CoSimulation, StepOutcome};
use mode::{Mode, Modes};
pub use model_exchange::{CompletedStep, DiscreteUpdate, ModelExchange};
pub use saved_state::SavedState;

use crate::binding::{Binding, Request};
use crate::caller::Caller;
use crate::fmi1::Fmi1;
use crate::fmi2::Fmi2;
use crate::fmi3::Fmi3;
use crate::log::{Log, Logger};
use crate::{Error, ErrorKind, FmiVersion, Fmu, Interface, Message, ModelDescription, Result};

/// How to make an instance.
#[derive(Clone)]
pub struct InstanceOptions {
    name: String,
    logger: Option<Logger>,
    trace_calls: bool,
    debug_logging: bool,
    unpack_folder: Option<PathBuf>,
}

impl InstanceOptions {
    /// An instance called `name`, whose messages are dropped unless they explain an error.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            logger: None,
            trace_calls: false,
            debug_logging: false,
            unpack_folder: None,
        }
    }

    /// Sends this instance's messages to `logger`, which must not panic.
    pub fn logger(mut self, logger: impl Fn(Message<'_>) + Send + Sync + 'static) -> Self {
        self.logger = Some(Arc::new(logger));
        self
    }

    /// Also sends the logger a record of every call, with its arguments and status.
    pub fn trace_calls(mut self, on: bool) -> Self {
        self.trace_calls = on;
        self
    }

    /// Asks the FMU for its debug messages.
    pub fn debug_logging(mut self, on: bool) -> Self {
        self.debug_logging = on;
        self
    }

    /// Unpacks the FMU below this folder rather than the system's temporary one, if no earlier
    /// instance has unpacked it.
    pub fn unpack_folder(mut self, folder: impl Into<PathBuf>) -> Self {
        self.unpack_folder = Some(folder.into());
        self
    }
}

/// A running copy of an FMU. `I` is [`ModelExchange`] or [`CoSimulation`].
///
/// It may move between threads. Dropping it frees it, without terminating it first.
pub struct Instance<I> {
    binding: Box<dyn Binding>,
    log: Arc<Log>,
    mode: Mode,
    co_simulation: bool,
    interface: Interface,
    variables: variables::Access,
    saved: saved_state::Slots,
    fmu: Fmu,
    marker: PhantomData<I>,
}

impl<I> Instance<I> {
    pub(crate) fn new(
        fmu: &Fmu,
        interface: &Interface,
        co_simulation: bool,
        options: InstanceOptions,
    ) -> Result<Self> {
        let instantiate = || {
            let caller = Caller::new(
                Log::open(&options.name, fmu.clone(), options.logger),
                options.trace_calls,
            );
            caller.log.make_current();
            caller.log.trail.enter(&"the loading of its binary");
            let (library, root) = fmu.load(interface, options.unpack_folder.as_deref())?;
            let (name, identifier, debug_logging) = (
                &*options.name,
                &*interface.model_identifier,
                options.debug_logging,
            );
            let request = Request {
                fmu,
                name,
                identifier,
                root: &root,
                co_simulation,
                debug_logging,
            };
            let log = Arc::clone(&caller.log);
            let binding: Box<dyn Binding> = match fmu.description().fmi_version {
                FmiVersion::V1 => Box::new(Fmi1::instantiate(library, caller, &request)?),
                FmiVersion::V2 => Box::new(Fmi2::instantiate(library, caller, &request)?),
                FmiVersion::V3 => Box::new(Fmi3::instantiate(library, caller, &request)?),
            };
            Ok::<_, Error>((binding, log))
        };
        let (binding, log) = instantiate().map_err(|error| error.in_file(fmu.name()))?;
        Ok(Self {
            binding,
            log,
            mode: Mode::Instantiated,
            co_simulation,
            interface: interface.clone(),
            variables: variables::Access::new(fmu.description()),
            saved: saved_state::Slots::new(),
            fmu: fmu.clone(),
            marker: PhantomData,
        })
    }

    /// The description of its FMU.
    #[inline]
    pub fn description(&self) -> &ModelDescription {
        self.fmu.description()
    }

    /// The capabilities of the interface in use.
    #[inline]
    pub fn interface(&self) -> &Interface {
        &self.interface
    }

    /// The number of C functions called so far.
    pub fn calls(&self) -> u64 {
        self.binding.caller().calls
    }

    /// Turns the FMU's debug messages on or off, in these categories or, if none is given, in all.
    pub fn set_debug_logging(&mut self, on: bool, categories: &[&str]) -> Result<()> {
        self.call("setting the logging", Modes::ALIVE, |binding| {
            binding.set_debug_logging(on, categories)
        })
    }

    /// Announces the experiment and begins initialization. Set parameters before, and inputs after.
    pub fn enter_initialization_mode(
        &mut self,
        start: f64,
        stop: Option<f64>,
        tolerance: Option<f64>,
    ) -> Result<()> {
        self.log.trail.note_time(start);
        self.transition(
            "entering initialization mode",
            Modes::of(&[Mode::Instantiated]),
            Mode::Initialization,
            |b| b.enter_initialization_mode(start, stop, tolerance),
        )
    }

    /// Ends initialization. Model exchange is then in event mode, and co-simulation ready to step.
    pub fn exit_initialization_mode(&mut self) -> Result<()> {
        let next = if self.co_simulation {
            Mode::StepComplete
        } else {
            Mode::Event
        };
        self.transition(
            "leaving initialization mode",
            Modes::of(&[Mode::Initialization]),
            next,
            |binding| binding.exit_initialization_mode(),
        )
    }

    /// Ends the simulation. The final values can still be read.
    pub fn terminate(&mut self) -> Result<()> {
        let running = Modes::STEPPING
            .with(Mode::StepFailed)
            .with(Mode::EventPending)
            .with(Mode::Event)
            .with(Mode::ContinuousTime);
        self.transition("terminating", running, Mode::Terminated, |binding| {
            binding.terminate()
        })
    }

    /// Returns it to the state just after instantiation.
    pub fn reset(&mut self) -> Result<()> {
        self.transition("resetting", Modes::ALIVE, Mode::Instantiated, |binding| {
            binding.reset()
        })
    }

    #[inline]
    fn require(&self, action: &str, allowed: Modes) -> Result<()> {
        if allowed.contains(self.mode) {
            Ok(())
        } else {
            Err(forbidden(action, self.mode))
        }
    }

    /// Notes in the mode whether a call failed.
    #[inline]
    fn watch<T>(&mut self, result: Result<T>) -> Result<T> {
        if result
            .as_ref()
            .is_err_and(|error| error.kind() == ErrorKind::Failed)
        {
            self.mode = if self.binding.caller().fatal {
                Mode::Fatal
            } else {
                Mode::Error
            };
        }
        result
    }

    #[inline]
    fn call<T>(
        &mut self,
        action: &str,
        allowed: Modes,
        call: impl FnOnce(&mut dyn Binding) -> Result<T>,
    ) -> Result<T> {
        self.require(action, allowed)?;
        let result = call(&mut *self.binding);
        self.watch(result)
    }

    fn transition(
        &mut self,
        action: &str,
        allowed: Modes,
        next: Mode,
        call: impl FnOnce(&mut dyn Binding) -> Result<()>,
    ) -> Result<()> {
        self.call(action, allowed, call)?;
        self.mode = next;
        Ok(())
    }
}

impl<I> Drop for Instance<I> {
    fn drop(&mut self) {
        self.free_all_states();
    }
}

#[cold]
fn forbidden(action: &str, mode: Mode) -> Error {
    Error::forbidden(format!("FMI forbids {action} {mode}"))
}

fn require_capability(declared: bool, capability: &str) -> Result<()> {
    if declared {
        Ok(())
    } else {
        Err(Error::unsupported(format!("the FMU cannot {capability}")))
    }
}

#[inline]
fn require_length(found: usize, expected: usize) -> Result<()> {
    #[cold]
    fn mismatch(found: usize, expected: usize) -> Error {
        Error::forbidden(format!(
            "a slice has {found} elements where {expected} are needed"
        ))
    }
    if found == expected {
        Ok(())
    } else {
        Err(mismatch(found, expected))
    }
}
