//! From the keys of a model with a `command` to a running program.

use std::path::{Path, PathBuf};
use std::process::Command;

use devdess::Error;
use serde_json::{Map, Value as Json, json};

use super::answers::{Description, VERSION};
use super::values::encode;
use crate::models::external::framing::Framing;
use crate::models::external::peer::{LocalPeer, Peer};
use crate::models::external::process::{Process, ProcessSettings};
use crate::scenario::LocalProgram;
use crate::settings::{Data, Keys, Table};
use crate::{Result, Scenario, Setting};

/// In seconds.
const DEFAULT_REPLY_TIMEOUT: f64 = 60.0;
/// Every other key of the model is a parameter of the program.
const OUR_KEYS: [&str; 3] = ["command", "reply_timeout", "working_folder"];

/// How to start one program.
#[derive(Clone)]
pub(super) struct Launch {
    model: String,
    /// The program, and then its arguments.
    words: Vec<String>,
    folder: PathBuf,
    /// What takes the place of a process, if the program lives in this one.
    local: Option<LocalProgram>,
    /// The call `describe`, with the parameters.
    first_request: String,
    reply_timeout: f64,
}

pub(super) struct Started {
    pub(super) process: Box<dyn Peer>,
    /// Its answer to `describe`, which has been checked.
    pub(super) description: String,
}

impl Launch {
    pub(super) fn read(model: &str, table: &Table, scenario: &Scenario) -> Result<Self> {
        let keys = Keys::new(table, format!("the model `{model}`"));
        let command = keys.required("command")?;
        let words = read_words(command)?;
        let folder = working_folder(&keys, command, scenario.cache.first_folder())?;
        let reply_timeout = keys.positive("reply_timeout")?;
        let mut parameters = Map::new();
        for (key, setting) in &table.entries {
            if !OUR_KEYS.contains(&key.as_str()) {
                parameters.insert(key.clone(), to_json(setting));
            }
        }
        let request = json!({ "call": "describe", "protocol": VERSION, "parameters": parameters });
        Ok(Self {
            model: model.to_owned(),
            local: scenario.local_programs.get(&words[0]).cloned(),
            words,
            folder,
            first_request: request.to_string(),
            reply_timeout: reply_timeout.unwrap_or(DEFAULT_REPLY_TIMEOUT),
        })
    }

    pub(super) fn is_local(&self) -> bool {
        self.local.is_some()
    }

    pub(super) fn command_line(&self) -> String {
        self.words.join(" ")
    }

    /// A text that is the same for all copies of a program with the same parameters.
    pub(super) fn identity(&self) -> String {
        format!("{:?} {:?} {}", self.words, self.folder, self.first_request)
    }

    /// Starts the program, and has it describe itself.
    pub(super) fn start(&self) -> devdess::Result<Started> {
        let mut process: Box<dyn Peer> = match &self.local {
            Some(start) => Box::new(LocalPeer {
                name: self.command_line(),
                answerer: start(),
            }),
            None => Box::new(self.start_process()?),
        };
        let answer = process.ask("describe", self.first_request.as_bytes())?;
        let description = String::from_utf8_lossy(&answer).into_owned();
        if let Err(complaint) = Description::parse(&description) {
            return Err(Error::bad_input(process.fault(&complaint).to_string()));
        }
        Ok(Started {
            process,
            description,
        })
    }

    fn start_process(&self) -> devdess::Result<Process> {
        if !self.folder.is_dir() {
            return Err(Error::bad_input(format!(
                "its working folder {} does not exist",
                self.folder.display()
            )));
        }
        let settings = ProcessSettings {
            subject: format!("the program `{}`", self.words[0]),
            model: self.model.clone(),
            framing: Framing::Line,
            reply_timeout: self.reply_timeout,
        };
        Process::start(self.command(), settings)
    }

    fn command(&self) -> Command {
        // A bare name is looked up in PATH. A path is taken from the working folder, on any platform.
        let program = Path::new(&self.words[0]);
        let mut command = if program.components().count() > 1 {
            Command::new(self.folder.join(program))
        } else {
            Command::new(program)
        };
        command.args(&self.words[1..]).current_dir(&self.folder);
        command
    }
}

fn read_words(command: &Setting) -> Result<Vec<String>> {
    let mut words = Vec::new();
    for item in command.items() {
        words.push(item.text("command")?.to_owned());
    }
    let is_one_text = matches!(command.data, Data::Value(_));
    if words.is_empty() || (is_one_text && words[0].contains(' ')) {
        return Err(command.origin.error(
            "`command` is a list of a program and its arguments, such as \
             [\"python3\", \"model.py\"]; no shell splits it",
        ));
    }
    Ok(words)
}

/// The key `working_folder`, else the folder of the file that has the `command`, else our own.
fn working_folder(keys: &Keys<'_>, command: &Setting, own: &Path) -> Result<PathBuf> {
    if let Some(setting) = keys.get("working_folder") {
        return Ok(own.join(setting.path("working_folder")?));
    }
    Ok(match command.origin.file().and_then(Path::parent) {
        Some(folder) if folder != Path::new("") => own.join(folder),
        _ => own.to_owned(),
    })
}

fn to_json(setting: &Setting) -> Json {
    match &setting.data {
        Data::List(items) => items.iter().map(to_json).collect(),
        Data::Table(table) => {
            let mut object = Map::new();
            for (key, inner) in &table.entries {
                object.insert(key.clone(), to_json(inner));
            }
            object.into()
        }
        Data::Path(path) => path.to_string_lossy().into(),
        _ => match setting.value("") {
            Ok(value) => encode(&value),
            Err(_) => Json::Null,
        },
    }
}
