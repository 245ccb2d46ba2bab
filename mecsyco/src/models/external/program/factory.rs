//! Asks a program for its ports when a scenario is planned, and makes its model for each run.

use std::sync::{Arc, Mutex};

use devdess::{Atomic, Ports, TimeScale};

use super::Program;
use super::answers::Description;
use super::launch::Launch;
use crate::models::external::peer::Peer;
use crate::models::external::stand_in::{Interface, StandIn};
use crate::models::{ModelFactory, Runtime};
use crate::settings::{Keys, Origin, Table};
use crate::sync::lock;
use crate::{Error, Result, RunOptions, Scenario};

/// Decides which process asks a program for its description.
pub(crate) trait ProgramHost {
    /// The description of the program of `model`. `describe` starts it here, and asks it.
    fn description(
        &mut self,
        model: usize,
        describe: &mut dyn FnMut() -> Result<String>,
    ) -> Result<String>;
}

/// Every program runs on this machine.
pub(crate) struct AskHere;

impl ProgramHost for AskHere {
    fn description(
        &mut self,
        _: usize,
        describe: &mut dyn FnMut() -> Result<String>,
    ) -> Result<String> {
        describe()
    }
}

/// Asks the programs of a scenario for their ports.
pub(crate) struct Launcher<'a> {
    scenario: &'a Scenario,
    host: &'a mut dyn ProgramHost,
}

impl<'a> Launcher<'a> {
    pub(crate) fn new(scenario: &'a Scenario, host: &'a mut dyn ProgramHost) -> Self {
        Self { scenario, host }
    }

    /// The factory of the model with this index and name, whose keys are `table`.
    pub(crate) fn model(
        &mut self,
        index: usize,
        name: &str,
        table: &Table,
        scale: TimeScale,
    ) -> Result<Arc<dyn ModelFactory>> {
        let launch = Launch::read(name, table, self.scenario)?;
        let origin = Keys::new(table, "").origin("command");
        if self.scenario.refuses_programs {
            return Err(origin.error(format!(
                "only the program `{}` knows the ports of `{name}`; if you trust it, allow it to \
                 start with --start-programs",
                launch.command_line()
            )));
        }
        let mut process = None;
        let mut start = || {
            let started = launch
                .start()
                .map_err(|error| locate(error, name, origin))?;
            process = Some(started.process);
            Ok(started.description)
        };
        let mut describe = || {
            if launch.is_local() {
                return start();
            }
            // Copies of a program have the same ports, so only the first is started this early.
            let cache = &self.scenario.cache;
            cache.program_description(launch.identity(), &mut start)
        };
        let line = self.host.description(index, &mut describe)?;
        let description = Description::parse(&line)
            .map_err(|complaint| origin.error(format!("model `{name}` {complaint}")))?;
        Ok(Arc::new(ProgramFactory {
            launch,
            spare_process: Mutex::new(process),
            description,
            scale,
        }))
    }
}

/// Adds the model and its place in the scenario to the failure of a program to start.
fn locate(error: devdess::Error, name: &str, origin: &Origin) -> Error {
    origin.wrap(Error::from(error).reworded(|cause| format!("model `{name}`: {cause}")))
}

struct ProgramFactory {
    launch: Launch,
    /// The process that was asked for the description, which the first run takes over.
    spare_process: Mutex<Option<Box<dyn Peer>>>,
    description: Description,
    scale: TimeScale,
}

impl ProgramFactory {
    fn least_delay(&self) -> f64 {
        self.scale.seconds(self.description.least_delay(self.scale))
    }
}

impl ModelFactory for ProgramFactory {
    fn interface(&self) -> Result<(Ports, f64)> {
        Ok((self.description.ports(), self.least_delay()))
    }

    fn runtime(&self) -> Runtime {
        if self.launch.is_local() {
            Runtime::Foreign
        } else {
            Runtime::OwnProcess
        }
    }

    fn build(&self, _: &RunOptions) -> Result<Box<dyn Atomic>> {
        let process = lock(&self.spare_process).take();
        let program = Program::new(self.launch.clone(), process, &self.description, self.scale);
        let interface = Interface {
            ports: self.description.ports(),
            least_delay: self.least_delay(),
            can_probe: false,
        };
        Ok(Box::new(StandIn::new(program, interface)))
    }
}
