//! From the keys of a model with a `command` to its program and its ports.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::process::Command;

use devdess::{Atomic, TimeScale};
use serde_json::{Value as Json, json};

use super::process::{Process, unreadable};
use super::program::Program;
use super::protocol::{self, Description, VERSION};
use crate::distributed::Membership;
use crate::settings::{Data, Keys, Table};
use crate::{Error, Result, Setting};

const DEFAULT_REPLY_TIMEOUT: f64 = 60.0;

/// How to start one program.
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

/// Asks the programs of a scenario for their ports.
pub(crate) struct Launcher<'a> {
    is_allowed: bool,
    /// On several machines, each program is asked by its own node, which tells the others.
    membership: Option<&'a mut Membership>,
    /// Copies have the same ports, so only the first is started this early.
    known: HashMap<(Vec<String>, PathBuf, String), String>,
}

impl<'a> Launcher<'a> {
    pub(crate) fn new(is_allowed: bool, membership: Option<&'a mut Membership>) -> Self {
        Self {
            is_allowed,
            membership,
            known: HashMap::new(),
        }
    }

    /// The model with this index and name.
    pub(crate) fn model(
        &mut self,
        index: usize,
        name: &str,
        table: &Table,
        scale: TimeScale,
    ) -> Result<Box<dyn Atomic>> {
        let launch = Launch::read(name, table)?;
        let origin = Keys::new(table, "").origin("command");
        if !self.is_allowed {
            return Err(origin.error(format!(
                "only the program `{}` knows the ports of `{name}`; if you trust it, allow it to start with --start-programs",
                launch.words.join(" ")
            )));
        }
        let mut process = None;
        let mut describe = || {
            let key = (
                launch.words.clone(),
                launch.folder.clone(),
                launch.greeting.clone(),
            );
            if let Some(line) = self.known.get(&key) {
                return Ok(line.clone());
            }
            let (started, line) = launch.start().map_err(|error| {
                let message = origin.locate(format!("model `{name}`: {error}"));
                if error.is_bad_input() {
                    Error::bad_input(message)
                } else {
                    Error::failure(message)
                }
            })?;
            process = Some(started);
            Ok(self.known.entry(key).or_insert(line).clone())
        };
        let line = match &mut self.membership {
            Some(membership) => membership.share_description(index, describe)?,
            None => describe()?,
        };
        let (description, ports) =
            parse(&line).map_err(|what| origin.error(format!("model `{name}` {what}")))?;
        Ok(Box::new(Program::new(
            launch,
            process,
            &description,
            ports,
            scale,
        )))
    }
}
