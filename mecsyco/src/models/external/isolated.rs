//! An FMU and its solver in a process of their own. Both ends of the pipe are ours, and of one version.

use std::io::{BufRead, Write};
use std::path::{Path, PathBuf};
use std::process::Command;

use devdess::{
    Atomic, Context, Error, Experiment, FmuSetup, Outputs, Ports, Result, Sample, Signal,
    Statistics, Time, TimeScale, Value,
};
use serde::{Deserialize, Serialize};

use super::process::Process;
use crate::plan::FmuNode;
use crate::settings::{Data, Origin, Table};
use crate::wire::{WireNote, WireSignal, WireStatistics, WireValue};
use crate::{RunOptions, Setting};

/// A [`Setting`] without its origin, and so with any path made absolute.
#[derive(Clone, Serialize, Deserialize)]
enum Plain {
    Value(WireValue),
    Word(String),
    List(Vec<Plain>),
    Table(Vec<(String, Plain)>),
}

impl Plain {
    fn of(setting: &Setting) -> Self {
        match &setting.data {
            Data::Value(value) => Self::Value(value.into()),
            Data::Word(word) => Self::Word(word.clone()),
            Data::Path(path) => Self::Word(path.to_string_lossy().into_owned()),
            Data::List(items) => Self::List(items.iter().map(Self::of).collect()),
            Data::Table(table) => Self::Table(Self::entries(&table.entries)),
        }
    }

    fn entries(entries: &[(String, Setting)]) -> Vec<(String, Self)> {
        entries
            .iter()
            .map(|(key, setting)| (key.clone(), Self::of(setting)))
            .collect()
    }

    fn table(entries: Vec<(String, Self)>) -> Table {
        let entries = entries
            .into_iter()
            .map(|(key, plain)| (key, plain.setting()))
            .collect();
        Table {
            entries,
            origin: Origin::default(),
        }
    }

    fn setting(self) -> Setting {
        match self {
            Self::Value(value) => Data::Value(value.into()),
            Self::Word(word) => Data::Word(word),
            Self::List(items) => Data::List(items.into_iter().map(Self::setting).collect()),
            Self::Table(entries) => Data::Table(Self::table(entries)),
        }
        .into()
    }
}

/// What the other process needs to plan the same model again.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Recipe {
    name: String,
    path: PathBuf,
    keys: [Vec<(String, Plain)>; 2],
    is_alone: bool,
    time_unit: f64,
    start_values: Vec<(String, Plain)>,
    /// Each with its variable.
    pub(crate) conditions: Vec<(String, usize)>,
    /// The inputs, the outputs and the recorded variables.
    variables: [Vec<usize>; 3],
    slopes: Vec<bool>,
    interpolated_inputs: Vec<bool>,
    /// Whether to trace the calls, and whether to ask for debug messages.
    logging: [bool; 2],
    unpack_folder: Option<PathBuf>,
}

impl Recipe {
    /// `keys` are the model's own, and those that are set for all FMUs.
    pub(crate) fn new(
        name: &str,
        path: &Path,
        keys: [&Table; 2],
        is_alone: bool,
        time_unit: f64,
    ) -> Self {
        Self {
            name: name.to_owned(),
            path: std::path::absolute(path).unwrap_or_else(|_| path.to_owned()),
            keys: keys.map(|table| Plain::entries(&table.entries)),
            is_alone,
            time_unit,
            ..Self::default()
        }
    }

    pub(crate) fn set_start_values(&mut self, values: &[(String, Setting)]) {
        self.start_values = Plain::entries(values);
    }

    fn cook(self) -> crate::Result<Box<dyn Atomic>> {
        let fmu = fmi_bridge::Fmu::open(&self.path).map_err(crate::Error::bad_input)?;
        let [own, overrides] = self.keys.map(Plain::table);
        let (mut node, _) = FmuNode::read(
            &self.name,
            fmu,
            [&own, &overrides],
            self.is_alone,
            self.time_unit,
        )?;
        node.start_values = Plain::table(self.start_values).entries;
        node.resolve(&self.name)?;
        for (text, variable) in self.conditions {
            let threshold = devdess::Threshold::parse(&text, |_| Ok(variable));
            node.setup
                .thresholds
                .push(threshold.map_err(crate::Error::bad_input)?);
        }
        [node.setup.inputs, node.setup.outputs, node.setup.recorded] = self.variables;
        node.setup.receivers_take_slopes = self.slopes;
        node.setup.inputs_are_interpolated = self.interpolated_inputs;
        let options = RunOptions::default()
            .trace_calls(self.logging[0])
            .debug_logging(self.logging[1])
            .logger(|_, message| drop(writeln!(std::io::stderr(), "{}", message.text)));
        let options = self
            .unpack_folder
            .into_iter()
            .fold(options, RunOptions::unpack_folder);
        options.prepare(&self.name.as_str().into(), &mut node.setup);
        Ok(node.into_atomic(self.time_unit))
    }
}

/// Times are in ticks.
#[derive(Serialize, Deserialize)]
enum Request {
    Init {
        recipe: Box<Recipe>,
        resolution: f64,
        start: i64,
        stop: i64,
    },
    InitialOutput(usize),
    InitialInput(usize, WireValue),
    Start,
    External(i64, usize, WireSignal),
    Internal {
        time: i64,
        horizon: i64,
    },
    Observe(i64),
    /// The port of each input with the bits of its value and its slope, and the port of each output.
    Probe {
        time: i64,
        inputs: Vec<(usize, u64, u64)>,
        outputs: Vec<usize>,
        with_slopes: bool,
    },
    Finish,
}

#[derive(Default, Serialize, Deserialize)]
struct Reply {
    /// The message, and whether the input is at fault.
    error: Option<(String, bool)>,
    next: i64,
    values: Vec<WireValue>,
    outputs: Vec<(usize, WireSignal)>,
    notes: Vec<WireNote>,
    statistics: WireStatistics,
}

/// The stand-in for the FMU in the main process.
pub(crate) struct Isolated {
    recipe: Box<Recipe>,
    server: PathBuf,
    process: Option<Process>,
    scale: Option<TimeScale>,
    ports: Ports,
    least_delay: f64,
    can_probe: bool,
    next: Time,
    ready: Outputs,
    statistics: Statistics,
}

impl Isolated {
    /// `twin` is the same model in this process, which is never loaded.
    pub(crate) fn new(
        mut recipe: Box<Recipe>,
        setup: &FmuSetup,
        twin: &dyn Atomic,
        options: &RunOptions,
    ) -> Self {
        recipe.variables = [&setup.inputs, &setup.outputs, &setup.recorded].map(Clone::clone);
        recipe.slopes.clone_from(&setup.receivers_take_slopes);
        recipe
            .interpolated_inputs
            .clone_from(&setup.inputs_are_interpolated);
        recipe.logging = [options.traces_calls, options.debug_logging];
        recipe.unpack_folder.clone_from(&options.unpack_folder);
        Self {
            recipe,
            server: options.command.clone().unwrap_or_else(|| "mecsyco".into()),
            process: None,
            scale: None,
            ports: twin.ports(),
            least_delay: twin.least_delay(),
            can_probe: twin.can_probe(),
            next: Time::NEVER,
            ready: Outputs::default(),
            statistics: Statistics::default(),
        }
    }

    fn ask(&mut self, call: &str, request: &Request, context: &mut Context) -> Result<Vec<Value>> {
        let process = self
            .process
            .as_mut()
            .ok_or_else(|| Error::new("its process is not running"))?;
        let line = serde_json::to_string(request).map_err(|error| Error::new(error.to_string()))?;
        if let Request::External(time, ..)
        | Request::Internal { time, .. }
        | Request::Observe(time)
        | Request::Probe { time, .. } = *request
        {
            process.time = self
                .scale
                .map(|scale| scale.seconds(Time::from_ticks(time)));
        }
        let reply: Reply = process.ask(call, line)?;
        (self.next, self.statistics) = (Time::from_ticks(reply.next), reply.statistics.into());
        reply
            .outputs
            .into_iter()
            .for_each(|(port, signal)| self.ready.send(port, signal.into()));
        reply
            .notes
            .into_iter()
            .for_each(|note| note.report(context));
        match reply.error {
            Some((message, true)) => Err(Error::bad_input(message)),
            Some((message, false)) => Err(Error::new(message)),
            None => Ok(reply.values.into_iter().map(Value::from).collect()),
        }
    }

    fn tell(&mut self, call: &str, request: &Request) -> Result<()> {
        self.ask(call, request, &mut Context::default()).map(drop)
    }
}

impl Atomic for Isolated {
    fn ports(&self) -> Ports {
        self.ports.clone()
    }

    fn least_delay(&self) -> f64 {
        self.least_delay
    }

    fn init(&mut self, experiment: &Experiment) -> Result<()> {
        let mut command = Command::new(&self.server);
        command.args(["serve-fmu", env!("CARGO_PKG_VERSION")]);
        let subject = format!(
            "its process `{}`",
            self.server.file_name().unwrap_or_default().display()
        );
        self.process = Some(Process::start(
            command,
            subject,
            &self.recipe.name,
            f64::INFINITY,
        )?);
        self.scale = Some(experiment.scale);
        let (recipe, resolution) = (self.recipe.clone(), experiment.scale.resolution());
        self.tell(
            "init",
            &Request::Init {
                recipe,
                resolution,
                start: experiment.start.ticks(),
                stop: experiment.stop.ticks(),
            },
        )
    }

    fn initial_output(&mut self, port: usize) -> Result<Option<Value>> {
        Ok(self
            .ask(
                "init",
                &Request::InitialOutput(port),
                &mut Context::default(),
            )?
            .pop())
    }

    fn set_initial_input(&mut self, port: usize, value: Value) -> Result<()> {
        self.tell("init", &Request::InitialInput(port, (&value).into()))
    }

    fn start(&mut self) -> Result<()> {
        self.tell("init", &Request::Start)
    }

    fn next_internal_event_time(&self) -> Time {
        self.next
    }

    fn process_external_event(&mut self, time: Time, port: usize, signal: Signal) -> Result<()> {
        self.tell(
            "external",
            &Request::External(time.ticks(), port, (&signal).into()),
        )
    }

    fn process_internal_event(&mut self, time: Time, context: &mut Context) -> Result<()> {
        let request = Request::Internal {
            time: time.ticks(),
            horizon: context.horizon().ticks(),
        };
        self.ask("internal", &request, context).map(drop)
    }

    fn output_events(&mut self, outputs: &mut Outputs) {
        outputs.append(&mut self.ready);
    }

    fn observe(&mut self, time: Time, row: &mut Vec<Value>, context: &mut Context) -> Result<()> {
        self.ask("observe", &Request::Observe(time.ticks()), context)
            .map(|values| row.extend(values))
    }

    fn can_probe(&self) -> bool {
        self.can_probe
    }

    fn probe(
        &mut self,
        time: Time,
        inputs: &[Sample],
        outputs: &mut [Sample],
        with_slopes: bool,
    ) -> Result<()> {
        let inputs = inputs
            .iter()
            .map(|input| (input.port, input.value.to_bits(), input.slope.to_bits()))
            .collect();
        let request = Request::Probe {
            time: time.ticks(),
            inputs,
            outputs: outputs.iter().map(|output| output.port).collect(),
            with_slopes,
        };
        let values = self.ask("probe", &request, &mut Context::default())?;
        for (output, line) in outputs.iter_mut().zip(values.as_chunks::<2>().0) {
            [output.value, output.slope] = line
                .each_ref()
                .map(|number| number.as_f64().unwrap_or(f64::NAN));
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        self.tell("finish", &Request::Finish)?;
        self.process.take().map_or(Ok(()), Process::finish)
    }

    fn statistics(&self) -> Statistics {
        self.statistics.clone()
    }
}

/// The other end: runs one FMU for the mecsyco of `version` that sends `requests`, until those end.
pub fn serve_fmu(
    version: &str,
    requests: impl BufRead,
    mut replies: impl Write,
) -> crate::Result<()> {
    if version != env!("CARGO_PKG_VERSION") {
        return Err(crate::Error::bad_input(format!(
            "this is not version {version} of mecsyco"
        )));
    }
    let (mut model, mut has_started) = (None, false);
    for line in requests.lines() {
        let request = serde_json::from_str(&line.map_err(crate::Error::failure)?)
            .map_err(crate::Error::bad_input)?;
        let (mut reply, is_start) = (Reply::default(), matches!(request, Request::Start));
        reply.error = answer(&mut model, request, &mut reply)
            .err()
            .map(|error| (error.to_string(), error.is_bad_input()));
        has_started |= is_start && reply.error.is_none();
        if let Some(model) = model.as_ref().filter(|_| has_started) {
            (reply.next, reply.statistics) = (
                model.next_internal_event_time().ticks(),
                model.statistics().into(),
            );
        }
        let line = serde_json::to_string(&reply).map_err(crate::Error::failure)? + "\n";
        replies
            .write_all(line.as_bytes())
            .and_then(|()| replies.flush())
            .map_err(crate::Error::failure)?;
    }
    Ok(())
}

fn answer(slot: &mut Option<Box<dyn Atomic>>, request: Request, reply: &mut Reply) -> Result<()> {
    let (ticks, mut context, mut values) = (Time::from_ticks, Context::default(), Vec::new());
    match (request, slot.as_deref_mut()) {
        (
            Request::Init {
                recipe,
                resolution,
                start,
                stop,
            },
            _,
        ) => {
            let scale = TimeScale::new(resolution).unwrap_or(TimeScale::NANOSECONDS);
            let model = recipe
                .cook()
                .map_err(|error| Error::bad_input(error.to_string()))?;
            slot.insert(model)
                .init(&Experiment::new(scale, ticks(start), ticks(stop)))?;
        }
        (_, None) => return Err(Error::new("it has not been initialized")),
        (Request::InitialOutput(port), Some(model)) => values.extend(model.initial_output(port)?),
        (Request::InitialInput(port, value), Some(model)) => {
            model.set_initial_input(port, value.into())?
        }
        (Request::Start, Some(model)) => model.start()?,
        (Request::External(time, port, signal), Some(model)) => {
            model.process_external_event(ticks(time), port, signal.into())?
        }
        (Request::Internal { time, horizon }, Some(model)) => {
            let mut outputs = Outputs::default();
            context = Context::with_horizon(ticks(horizon));
            model.process_internal_event(ticks(time), &mut context)?;
            model.output_events(&mut outputs);
            reply.outputs.extend(
                outputs
                    .events()
                    .iter()
                    .map(|(port, signal)| (*port, signal.into())),
            );
        }
        (Request::Observe(time), Some(model)) => {
            model.observe(ticks(time), &mut values, &mut context)?
        }
        (
            Request::Probe {
                time,
                inputs,
                outputs,
                with_slopes,
            },
            Some(model),
        ) => {
            let sample = |(port, value, slope)| Sample {
                port,
                value: f64::from_bits(value),
                slope: f64::from_bits(slope),
            };
            let mut outputs: Vec<_> = outputs
                .into_iter()
                .map(|port| sample((port, 0, 0)))
                .collect();
            model.probe(
                ticks(time),
                &inputs.into_iter().map(sample).collect::<Vec<_>>(),
                &mut outputs,
                with_slopes,
            )?;
            values.extend(
                outputs
                    .iter()
                    .flat_map(|output| [output.value, output.slope])
                    .map(Value::Real),
            );
        }
        (Request::Finish, Some(model)) => model.finish()?,
    }
    reply.values.extend(values.iter().map(WireValue::from));
    reply
        .notes
        .extend(context.notes().iter().map(WireNote::from));
    Ok(())
}
