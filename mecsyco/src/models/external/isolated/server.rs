//! The process in which an isolated FMU runs.

use std::io::{BufRead, Write};
use std::sync::{Arc, Mutex};

use devdess::{Atomic, Context, ModelState};
use fmi_bridge::{Message, Severity};

use super::{Answer, FRAMING, Load, VERSION};
use crate::models::external::framing::Frame;
use crate::models::external::messages::{Reply, Request};
use crate::sync::lock;
use crate::wire::{LogEntry, WireStatistics};
use crate::{Error, Result, RunOptions};

/// Runs one isolated FMU for the mecsyco of `version` that sends `requests`, until those end.
pub fn serve_fmu(version: &str, mut requests: impl BufRead, mut replies: impl Write) -> Result<()> {
    if version != VERSION {
        return Err(Error::bad_input(format!(
            "this is not version {version} of mecsyco"
        )));
    }
    let mut server = Server::default();
    loop {
        let message = match FRAMING.read(&mut requests).map_err(Error::failure)? {
            Frame::Message(message) => message,
            Frame::End => return Ok(()),
            Frame::LineTooLong | Frame::StrayLine(_) => {
                return Err(Error::bad_input("the requests are not those of mecsyco"));
            }
        };
        let answer = server.answer(&message).map_err(Error::bad_input)?;
        let answer = postcard::to_allocvec(&answer).map_err(Error::failure)?;
        replies
            .write_all(&FRAMING.wrap(&answer))
            .map_err(Error::failure)?;
        replies.flush().map_err(Error::failure)?;
    }
}

#[derive(Default)]
struct Server {
    model: Option<Box<dyn Atomic>>,
    /// Only a model that has started has a next event and statistics.
    has_started: bool,
    /// What the FMU has logged since the last answer.
    log: Arc<Mutex<Vec<LogEntry>>>,
}

impl Server {
    /// It fails only if the message cannot be decoded. A failure of the model is part of the answer.
    fn answer(&mut self, message: &[u8]) -> postcard::Result<Answer> {
        let Some(model) = self.model.as_deref_mut() else {
            return Ok(Answer {
                outcome: self.load(postcard::from_bytes(message)?),
                statistics: WireStatistics::default(),
                log: std::mem::take(&mut lock(&self.log)),
            });
        };
        let request = postcard::from_bytes(message)?;
        let is_start = matches!(request, Request::Start);
        let mut outcome = carry_out(request, model);
        if is_start && outcome.is_ok() {
            self.has_started = true;
        }
        let mut statistics = WireStatistics::default();
        if self.has_started {
            statistics = model.statistics().into();
            if let Ok(reply) = &mut outcome {
                reply.next_event = Some(model.next_internal_event_time());
            }
        }
        Ok(Answer {
            outcome,
            statistics,
            log: std::mem::take(&mut lock(&self.log)),
        })
    }

    fn load(&mut self, load: Load) -> devdess::Result<Reply> {
        let log = Arc::clone(&self.log);
        let logger = move |model: &str, message: Message<'_>| {
            if message.severity == Severity::Call {
                // A trace is wanted most after a crash, when no answer comes. The other process
                // puts the name of the model before each line.
                let _ = writeln!(std::io::stderr(), "{}", message.text);
            } else {
                lock(&log).push(LogEntry::new(model, message));
            }
        };
        let options = RunOptions::default().logger(logger);
        let model = load.setup.build(&load.fmu_path, options)?;
        let model = self.model.insert(model);
        model.init(&load.experiment.into())?;
        Ok(Reply::default())
    }
}

fn carry_out(request: Request, model: &mut dyn Atomic) -> devdess::Result<Reply> {
    let mut reply = Reply::default();
    let mut context = Context::default();
    match request {
        Request::InitialOutput { port } => {
            if let Some(value) = model.initial_output(port)? {
                reply.values.push(value);
            }
        }
        Request::InitialInput { port, value } => model.set_initial_input(port, value)?,
        Request::Start => model.start()?,
        Request::External { time, port, signal } => {
            model.process_external_event(time, port, signal)?;
        }
        Request::Internal { time, horizon } => {
            context = Context::with_horizon(horizon);
            model.process_internal_event(time, &mut context)?;
            model.output_events(&mut reply.outputs);
        }
        Request::Observe { time } => model.observe(time, &mut reply.values, &mut context)?,
        Request::Read { time, variables } => {
            model.read(time, &variables, &mut reply.values, &mut context)?;
        }
        Request::Probe {
            time,
            inputs,
            mut outputs,
            with_slopes,
        } => {
            model.probe(time, &inputs, &mut outputs, with_slopes)?;
            reply.samples = outputs;
        }
        // A state that is not portable is a handle into this process, and cannot leave it.
        Request::Save => reply.state = model.save()?.filter(ModelState::is_portable),
        Request::Restore(state) => model.restore(&state)?,
        Request::Finish => model.finish()?,
    }
    reply.notes = context.notes().to_vec();
    Ok(reply)
}
