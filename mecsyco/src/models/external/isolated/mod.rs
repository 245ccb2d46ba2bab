//! An FMU and its solver in a process of their own, which is another `mecsyco` of the same version.
//!
//! The first message to that process is a [`Load`], and each later one a [`Request`]. It answers each
//! with an [`Answer`]. All are encoded with `postcard`, which keeps every bit of a float.

mod server;
mod setup;

use std::path::{Path, PathBuf};

use devdess::{Atomic, Error, Experiment, Result, Statistics};
use fmi_bridge::Fmu;
use serde::{Deserialize, Serialize};
pub use server::serve_fmu;
use setup::{ExperimentDescription, SetupDescription};

use super::framing::Framing;
use super::messages::{Reply, Request};
use super::peer::Peer;
use super::process::{Process, ProcessSettings};
use super::stand_in::{Interface, Protocol, StandIn};
use crate::RunOptions;
use crate::models::{FmuFactory, Isolation};
use crate::wire::{LogEntry, WireStatistics};

const VERSION: &str = env!("CARGO_PKG_VERSION");
const FRAMING: Framing = Framing::Counted;

/// Tells the process to make its model, and to initialize it.
#[derive(Serialize, Deserialize)]
struct Load {
    fmu_path: PathBuf,
    setup: SetupDescription,
    experiment: ExperimentDescription,
}

#[derive(Serialize, Deserialize)]
struct Answer {
    outcome: Result<Reply>,
    /// They come with a failure too, since the summary of a failed run shows them.
    statistics: WireStatistics,
    /// What the FMU has logged since the last answer.
    log: Vec<LogEntry>,
}

struct IsolatedFmu {
    setup: SetupDescription,
    fmu: Fmu,
    options: RunOptions,
    statistics: Statistics,
}

/// The stand-in for the FMU called `name`. Its process starts when it is initialized.
pub(crate) fn isolated_fmu(
    name: &str,
    factory: FmuFactory,
    isolation: &Isolation,
    options: &RunOptions,
) -> Box<dyn Atomic> {
    let protocol = IsolatedFmu {
        setup: SetupDescription::of(name, &factory, isolation, options),
        fmu: factory.setup.fmu.clone(),
        options: options.clone(),
        statistics: Statistics::default(),
    };
    // The same model in this process knows the ports without loading the FMU's binary.
    let local = factory.into_local();
    let interface = Interface {
        ports: local.ports(),
        least_delay: local.least_delay(),
        can_probe: local.can_probe(),
    };
    Box::new(StandIn::new(protocol, interface))
}

impl IsolatedFmu {
    fn ask(
        &mut self,
        process: &mut dyn Peer,
        call: &str,
        message: &impl Serialize,
    ) -> Result<Reply> {
        let request = postcard::to_allocvec(message).map_err(|error| {
            Error::new(format!("`{call}` cannot be sent to its process: {error}"))
        })?;
        let answer = process.ask(call, &request)?;
        let answer: Answer = postcard::from_bytes(&answer)
            .map_err(|error| process.fault(&format!("garbled its answer to `{call}`: {error}")))?;
        self.statistics = answer.statistics.into();
        if let Some(logger) = &self.options.logger {
            for entry in &answer.log {
                logger(&entry.model, entry.message());
            }
        }
        answer.outcome
    }
}

impl Protocol for IsolatedFmu {
    fn start(&mut self, experiment: &Experiment) -> Result<Box<dyn Peer>> {
        let fmu_path = self.fmu.location(self.options.unpack_folder.as_deref())?;
        let mut command = self.options.mecsyco_command();
        command.args(["serve-fmu", VERSION]);
        let program = Path::new(command.get_program());
        let file_name = program.file_name().unwrap_or_default();
        let settings = ProcessSettings {
            subject: format!("its process `{}`", file_name.display()),
            model: self.setup.name.clone(),
            framing: FRAMING,
            // As in this process, an FMU may take as long as it needs.
            reply_timeout: f64::INFINITY,
        };
        let mut process = Process::start(command, settings)?;
        let load = Load {
            fmu_path,
            setup: self.setup.clone(),
            experiment: experiment.into(),
        };
        self.ask(&mut process, "init", &load)?;
        Ok(Box::new(process))
    }

    fn exchange(&mut self, process: &mut dyn Peer, request: Request) -> Result<Reply> {
        self.ask(process, request.name(), &request)
    }

    fn statistics(&self) -> Statistics {
        self.statistics.clone()
    }
}
