//! A running copy of an FMU, with the calls that both interfaces share.

mod co_simulation;
mod model_exchange;
mod options;
mod saved_state;
mod variables;

use std::marker::PhantomData;
use std::sync::Arc;

pub use co_simulation::CoSimulation;
pub use model_exchange::ModelExchange;
pub use options::InstanceOptions;
pub use saved_state::SavedState;

use crate::binding::{Binding, Experiment, Request};
use crate::caller::Caller;
use crate::files::Wish;
use crate::fmi1::Fmi1;
use crate::fmi2::Fmi2;
use crate::fmi3::Fmi3;
use crate::log::{Log, OpenLog};
use crate::mode::{Mode, Modes};
use crate::{Error, ErrorKind, FmiVersion, Fmu, Interface, ModelDescription, Result};

impl Fmu {
    /// Loads the binary and makes a model-exchange instance.
    pub fn model_exchange(&self, options: InstanceOptions) -> Result<Instance<ModelExchange>> {
        let instance = match &self.description().model_exchange {
            Some(interface) => Instance::new(self, interface, false, options),
            None => Err(Error::unsupported("it does not offer model exchange")),
        };
        instance.map_err(|error| error.in_file(self.name()))
    }

    /// Loads the binary and makes a co-simulation instance.
    pub fn co_simulation(&self, options: InstanceOptions) -> Result<Instance<CoSimulation>> {
        let instance = match &self.description().co_simulation {
            Some(interface) => Instance::new(self, interface, true, options),
            None => Err(Error::unsupported("it does not offer co-simulation")),
        };
        instance.map_err(|error| error.in_file(self.name()))
    }
}

/// A running copy of an FMU. `I` is [`ModelExchange`] or [`CoSimulation`].
///
/// It may move between threads. Dropping it frees it, without terminating it first.
pub struct Instance<I> {
    binding: Box<dyn Binding>,
    log: Arc<Log>,
    mode: Mode,
    is_co_simulation: bool,
    interface: Interface,
    description: Arc<ModelDescription>,
    variables: variables::Access,
    saved: saved_state::Slots,
    /// Keeps the unpacked files. It comes after `binding`, and so is dropped after the instance is freed.
    _fmu: Fmu,
    marker: PhantomData<I>,
}

impl<I> Instance<I> {
    fn new(
        fmu: &Fmu,
        interface: &Interface,
        is_co_simulation: bool,
        options: InstanceOptions,
    ) -> Result<Self> {
        let description = fmu.shared_description();
        let sharing = options.sharing(description, interface);
        let open_log = OpenLog::new(&options.name, Arc::clone(description), options.logger);
        let log = open_log.share();
        log.make_current();
        let loaded = fmu.files().load(&Wish {
            offer: fmu.files().offer(description, interface),
            sharing,
            parent: options.unpack_folder.as_deref(),
            log: &log,
            traces_calls: options.trace_calls,
            debug_logging: options.debug_logging,
        })?;

        let request = Request {
            description,
            interface,
            name: &options.name,
            root: &loaded.root,
            is_under_wine: loaded.code.remote().is_some(),
            is_co_simulation,
            debug_logging: options.debug_logging,
        };
        let caller = Caller::new(open_log, loaded.code, options.trace_calls);
        let binding: Box<dyn Binding> = match description.fmi_version {
            FmiVersion::V1 => Box::new(Fmi1::instantiate(caller, &request)?),
            FmiVersion::V2 => Box::new(Fmi2::instantiate(caller, &request)?),
            FmiVersion::V3 => Box::new(Fmi3::instantiate(caller, &request)?),
        };
        Ok(Self {
            binding,
            log,
            mode: Mode::Instantiated,
            is_co_simulation,
            interface: interface.clone(),
            description: Arc::clone(description),
            variables: variables::Access::new(fmu.handles().clone()),
            saved: saved_state::Slots::new(),
            _fmu: fmu.clone(),
            marker: PhantomData,
        })
    }

    /// The description of its FMU.
    #[inline]
    pub fn description(&self) -> &ModelDescription {
        &self.description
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
        self.log.progress.note_time(start);
        let experiment = Experiment {
            start,
            stop,
            tolerance,
        };
        self.transition(
            "entering initialization mode",
            Modes::of(&[Mode::Instantiated]),
            Mode::Initialization,
            |binding| binding.enter_initialization_mode(experiment),
        )
    }

    /// Ends initialization. Model exchange is then in event mode, and co-simulation ready to step.
    pub fn exit_initialization_mode(&mut self) -> Result<()> {
        let next = if self.is_co_simulation {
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

    /// Refuses `action` unless the present mode is one of those `allowed`.
    #[inline]
    fn require(&self, action: &str, allowed: Modes) -> Result<()> {
        if allowed.contains(self.mode) {
            Ok(())
        } else {
            Err(forbidden(action, self.mode))
        }
    }

    /// Passes on the result of a call, and enters the mode that follows from a failure.
    #[inline]
    fn note_failure<T>(&mut self, result: Result<T>) -> Result<T> {
        if let Err(error) = &result
            && error.kind() == ErrorKind::Failed
        {
            self.mode = if self.binding.caller().has_failed_fatally {
                Mode::Fatal
            } else {
                Mode::Error
            };
        }
        result
    }

    /// Makes a call that leaves the mode as it is, unless it fails.
    #[inline]
    fn call<T>(
        &mut self,
        action: &str,
        allowed: Modes,
        call: impl FnOnce(&mut dyn Binding) -> Result<T>,
    ) -> Result<T> {
        self.require(action, allowed)?;
        let result = call(&mut *self.binding);
        self.note_failure(result)
    }

    /// Makes a call that leads to the mode `next`.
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
