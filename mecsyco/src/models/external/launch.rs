//! From the keys of a model with a `command` to its program and its ports.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Arc, Mutex};

use devdess::{Atomic, Ports, TimeScale};
use serde_json::{Value as Json, json};

use super::process::{Process, unreadable};
use super::program::Program;
use super::protocol::{self, Description, VERSION};
use crate::models::{ModelFactory, Runtime};
use crate::settings::{Data, Keys, Table};
use crate::sync::lock;
use crate::{Error, Result, RunOptions, Scenario, Setting};

const DEFAULT_REPLY_TIMEOUT: f64 = 60.0;

/// How to start one program.
#[derive(Clone)]
pub(super) struct Launch {
    model: String,
    words: Vec<String>,
    folder: PathBuf,
    greeting: String,
    reply_timeout: f64,
}

impl Launch {
    fn read(model: &str, table: &Table) -> Result<Self> {
        let keys = Keys::new(table, format!("the model `{model}`"));
        let command = keys.required("command")?;
        let words: Vec<_> = command
            .items()
            .iter()
            .map(|word| word.text("command").map(String::from))
            .collect::<Result<_>>()?;
        if words.is_empty() || (matches!(command.data, Data::Value(_)) && words[0].contains(' ')) {
            return Err(command.origin.error(
                "`command` is a list of a program and its arguments, such as [\"python3\", \"model.py\"]; no shell splits it",
            ));
        }
        let file = command
            .origin
            .file()
            .and_then(|file| std::path::absolute(file).ok());
        let given = keys
            .get("working_folder")
            .map(|folder| folder.path("working_folder"))
            .transpose()?;
        let folder = given
            .and_then(|folder| std::path::absolute(folder).ok())
            .or(file.as_deref().and_then(Path::parent).map(PathBuf::from));
        let is_ours = |key: &str| ["command", "reply_timeout", "working_folder"].contains(&key);
        let parameters = table.entries.iter().filter(|(key, _)| !is_ours(key));
        let parameters: Json = parameters
            .map(|(key, setting)| (key.clone(), to_json(setting)))
            .collect();
        Ok(Self {
            model: model.to_owned(),
            words,
            folder: folder
                .or_else(|| std::env::current_dir().ok())
                .unwrap_or_default(),
            greeting: json!({ "call": "describe", "protocol": VERSION, "parameters": parameters })
                .to_string(),
            reply_timeout: keys
                .positive("reply_timeout")?
                .unwrap_or(DEFAULT_REPLY_TIMEOUT),
        })
    }

    /// Starts the program, and returns its description too.
    pub(super) fn start(&self) -> devdess::Result<(Process, String)> {
        if !self.folder.is_dir() {
            return Err(devdess::Error::bad_input(format!(
                "its working folder {} does not exist",
                self.folder.display()
            )));
        }
        let program = Path::new(&self.words[0]);
        let is_path = program.components().count() > 1;
        let mut command = Command::new(if is_path {
            self.folder.join(program)
        } else {
            program.to_owned()
        });
        command.args(&self.words[1..]).current_dir(&self.folder);
        let subject = format!("the program `{}`", self.words[0]);
        let mut process = Process::start(command, subject, &self.model, self.reply_timeout)?;
        let line = process.ask_line("describe", self.greeting.clone())?;
        match parse(&line) {
            Ok(_) => Ok((process, line)),
            Err(what) => Err(devdess::Error::bad_input(process.fault(&what).to_string())),
        }
    }
}

/// The error says what the program did wrong.
fn parse(line: &str) -> std::result::Result<(Description, devdess::Ports), String> {
    let json: Json =
        serde_json::from_str(line).map_err(|error| unreadable("describe", line, &error))?;
    if let Some(cause) = json.get("error").and_then(Json::as_str) {
        return Err(format!("says: {cause}"));
    }
    if let Some(other) = json.get("protocol").filter(|version| **version != VERSION) {
        return Err(format!(
            "speaks version {other} of the protocol, and this mecsyco version {VERSION}"
        ));
    }
    let description: Description =
        serde_json::from_value(json).map_err(|error| unreadable("describe", line, &error))?;
    let ports = description
        .ports()
        .map_err(|what| format!("describes {what}"))?;
    Ok((description, ports))
}

fn to_json(setting: &Setting) -> Json {
    match &setting.data {
        Data::List(items) => items.iter().map(to_json).collect(),
        Data::Table(table) => table
            .entries
            .iter()
            .map(|(key, inner)| (key.clone(), to_json(inner)))
            .collect(),
        Data::Path(path) => path.to_string_lossy().into(),
        _ => setting
            .value("")
            .map_or(Json::Null, |value| protocol::encode(&value)),
    }
}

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

struct ProgramFactory {
    launch: Launch,
    /// The process that was asked for the description, which the first run takes over.
    described: Mutex<Option<Process>>,
    description: Description,
    ports: Ports,
    scale: TimeScale,
}

impl ProgramFactory {
    fn program(&self, process: Option<Process>) -> Program {
        Program::new(
            self.launch.clone(),
            process,
            &self.description,
            self.ports.clone(),
            self.scale,
        )
    }
}

impl ModelFactory for ProgramFactory {
    fn interface(&self) -> Result<(Ports, f64)> {
        Ok((self.ports.clone(), self.program(None).least_delay()))
    }

    fn runtime(&self) -> Runtime {
        Runtime::OwnProcess
    }

    fn build(&self, _: &RunOptions) -> Result<Box<dyn Atomic>> {
        Ok(Box::new(self.program(lock(&self.described).take())))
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

    /// The model with this index and name.
    pub(crate) fn model(
        &mut self,
        index: usize,
        name: &str,
        table: &Table,
        scale: TimeScale,
    ) -> Result<Arc<dyn ModelFactory>> {
        let launch = Launch::read(name, table)?;
        let origin = Keys::new(table, "").origin("command");
        if self.scenario.refuses_programs {
            return Err(origin.error(format!(
                "only the program `{}` knows the ports of `{name}`; if you trust it, allow it to start with --start-programs",
                launch.words.join(" ")
            )));
        }
        let mut process = None;
        let mut describe = || {
            // Copies have the same ports, so only the first is started this early.
            let key = format!("{:?} {:?} {}", launch.words, launch.folder, launch.greeting);
            self.scenario
                .cache
                .program_descriptions
                .get_or_make(key, || {
                    let (started, line) = launch.start().map_err(|error| {
                        let error =
                            Error::from(error).reworded(|cause| format!("model `{name}`: {cause}"));
                        origin.wrap(error)
                    })?;
                    process = Some(started);
                    Ok(line)
                })
        };
        let line = self.host.description(index, &mut describe)?;
        let (description, ports) =
            parse(&line).map_err(|what| origin.error(format!("model `{name}` {what}")))?;
        Ok(Arc::new(ProgramFactory {
            launch,
            described: Mutex::new(process),
            description,
            ports,
            scale,
        }))
    }
}
