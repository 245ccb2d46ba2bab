//! How to run a plan.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::Command;
use std::sync::Arc;

type Logger = Arc<dyn Fn(&str, fmi_bridge::Message<'_>) + Send + Sync>;

pub(crate) type HlaLogger = Arc<dyn Fn(&str, &str) + Send + Sync>;

/// How to run a plan. Nothing here changes a result.
#[derive(Clone, Default)]
pub struct RunOptions {
    pub(crate) threads: Option<NonZeroUsize>,
    pub(crate) is_sequential: bool,
    pub(crate) processes: usize,
    /// The program that is the `mecsyco` command, and the arguments that come before the command's own.
    command: Vec<OsString>,
    /// The arguments of the `mecsyco` command that make a helper process. Without them, a helper is
    /// this program with its own arguments.
    helper_arguments: Option<Vec<OsString>>,
    pub(crate) real_time: Option<f64>,
    pub(crate) logger: Option<Logger>,
    pub(crate) hla_logger: Option<HlaLogger>,
    stop_condition: Option<Arc<dyn Fn() -> bool + Send + Sync>>,
    pub(crate) traces_calls: bool,
    pub(crate) debug_logging: bool,
    pub(crate) unpack_folder: Option<PathBuf>,
}

impl RunOptions {
    /// The number of threads that run models. By default there is one for each core, but a loop of small
    /// FMUs keeps to one of them. An FMU or a custom model stays on the thread that initializes it.
    pub fn threads(self, threads: NonZeroUsize) -> Self {
        Self {
            threads: Some(threads),
            ..self
        }
    }

    /// Shares the models among at most this many processes.
    ///
    /// [`Plan::initialize`](crate::Plan::initialize) then starts this program again with the same
    /// arguments. Each copy must make the same plan and run it; see [`is_helper_process`](crate::is_helper_process).
    pub fn processes(self, processes: usize) -> Self {
        Self { processes, ..self }
    }

    /// The `mecsyco` command, which runs the FMUs with `isolate = true`. By default it is looked for on the path.
    pub fn command(self, path: impl Into<PathBuf>) -> Self {
        self.command_line(vec![path.into().into()])
    }

    /// Like [`command`](Self::command), for a command that is started through an interpreter.
    #[doc(hidden)]
    pub fn command_line(self, command: Vec<OsString>) -> Self {
        Self { command, ..self }
    }

    /// Has the helpers of [`processes`](Self::processes) be the command with these arguments.
    #[doc(hidden)]
    pub fn helper_arguments(self, arguments: Vec<OsString>) -> Self {
        Self {
            helper_arguments: Some(arguments),
            ..self
        }
    }

    /// Runs all models under one sequential coordinator, rather than as m-agents.
    pub fn sequential(self, is_sequential: bool) -> Self {
        Self {
            is_sequential,
            ..self
        }
    }

    /// Paces the run at `scale` wall seconds for each simulated second.
    pub fn real_time(self, scale: f64) -> Self {
        Self {
            real_time: Some(scale).filter(|&scale| scale > 0.0),
            ..self
        }
    }

    /// Sends the messages of the FMUs to `logger`, each with its model's name, from any thread.
    pub fn logger(
        self,
        logger: impl Fn(&str, fmi_bridge::Message<'_>) + Send + Sync + 'static,
    ) -> Self {
        Self {
            logger: Some(Arc::new(logger)),
            ..self
        }
    }

    /// Sends `logger` the name of a federate and a line for each of its requests, grants and updates.
    pub fn hla_logger(self, logger: impl Fn(&str, &str) + Send + Sync + 'static) -> Self {
        Self {
            hla_logger: Some(Arc::new(logger)),
            ..self
        }
    }

    /// Once this returns true, federates stop waiting for others before and after the run, and the
    /// replay to a saved state is given up.
    pub fn stop_waiting_when(self, should_stop: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        Self {
            stop_condition: Some(Arc::new(should_stop)),
            ..self
        }
    }

    /// Also sends the logger a record of every FMI call.
    pub fn trace_calls(self, traces_calls: bool) -> Self {
        Self {
            traces_calls,
            ..self
        }
    }

    /// Asks the FMUs for their debug messages.
    pub fn debug_logging(self, debug_logging: bool) -> Self {
        Self {
            debug_logging,
            ..self
        }
    }

    /// Unpacks the FMUs below this folder, rather than the system's temporary one.
    pub fn unpack_folder(self, folder: impl Into<PathBuf>) -> Self {
        Self {
            unpack_folder: Some(folder.into()),
            ..self
        }
    }

    /// The `mecsyco` command, without its own arguments.
    pub(crate) fn mecsyco_command(&self) -> Command {
        let Some((program, arguments)) = self.command.split_first() else {
            return Command::new("mecsyco");
        };
        let mut command = Command::new(program);
        command.args(arguments);
        command
    }

    /// What starts a helper of [`processes`](Self::processes).
    pub(crate) fn helper_command(&self) -> std::io::Result<Command> {
        let mut command;
        if let Some(arguments) = &self.helper_arguments {
            command = self.mecsyco_command();
            command.args(arguments);
        } else {
            command = Command::new(std::env::current_exe()?);
            command.args(std::env::args_os().skip(1));
        }
        Ok(command)
    }

    pub(crate) fn should_stop(&self) -> bool {
        self.stop_condition.as_ref().is_some_and(|holds| holds())
    }
}
