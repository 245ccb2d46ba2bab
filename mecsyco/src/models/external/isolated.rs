//! An FMU and its solver in a process of their own. Both ends of the pipe are ours, and of one version.

use std::io::{BufRead, Write};
use std::path::PathBuf;
use std::process::Command;

use devdess::{
    Atomic, Context, Error, Experiment, FmuSetup, Outputs, Ports, Result, Sample, Signal,
    Statistics, Time, TimeScale, Value,
};
use serde::{Deserialize, Serialize};

use super::process::Process;
use crate::RunOptions;
use crate::models::{FmuFactory, Isolation};
use crate::wire::{WireNote, WireSignal, WireStatistics, WireValue};

/// An FMU's setup as plain data, from which the other process makes the same model.
#[derive(Clone, Serialize, Deserialize)]
struct SetupDescription {
    name: String,
    path: PathBuf,
    structure: Vec<(usize, WireValue)>,
    is_co_simulation: bool,
    time_unit: f64,
    start_values: Vec<(usize, WireValue)>,
    inputs: Vec<usize>,
    inputs_are_interpolated: Vec<bool>,
    inputs_are_unlinked: Vec<bool>,
    is_stepped: bool,
    outputs: Vec<usize>,
    recorded: Vec<usize>,
    /// Each with its variable.
    thresholds: Vec<(String, usize)>,
    sends_unchanged: bool,
    tolerance: Option<f64>,
    solver: String,
    quantum: Option<f64>,
    max_step_size: Option<f64>,
    locates_events: bool,
    fixed_step_size: Option<f64>,
    rollback: String,
    sends_slopes: bool,
    receivers_take_slopes: Vec<bool>,
    controls_step: bool,
    traces_calls: bool,
    debug_logging: bool,
    unpack_folder: Option<PathBuf>,
}

impl SetupDescription {
    fn of(name: &str, factory: &FmuFactory, isolation: &Isolation, options: &RunOptions) -> Self {
        let setup = factory.setup.clone();
        let to_wire = |values: &[(usize, Value)]| {
            values
                .iter()
                .map(|(index, value)| (*index, value.into()))
                .collect()
        };
        Self {
            name: name.to_owned(),
            path: isolation.path.clone(),
            structure: to_wire(&isolation.structure),
            is_co_simulation: factory.is_co_simulation,
            time_unit: factory.time_unit,
            start_values: to_wire(&setup.start_values),
            inputs: setup.inputs,
            inputs_are_interpolated: setup.inputs_are_interpolated,
            inputs_are_unlinked: setup.inputs_are_unlinked,
            is_stepped: setup.is_stepped,
            outputs: setup.outputs,
            recorded: setup.recorded,
            thresholds: setup
                .thresholds
                .iter()
                .map(|threshold| {
                    (
                        threshold.to_string(),
                        devdess::Condition::variables(threshold)[0],
                    )
                })
                .collect(),
            sends_unchanged: setup.sends_unchanged,
            tolerance: setup.tolerance,
            solver: setup.solver.to_string(),
            quantum: setup.quantum,
            max_step_size: setup.max_step_size,
            locates_events: setup.locates_events,
            fixed_step_size: setup.fixed_step_size,
            rollback: format!("{:?}", setup.rollback).to_lowercase(),
            sends_slopes: setup.slopes != devdess::Slopes::None,
            receivers_take_slopes: setup.receivers_take_slopes,
            controls_step: setup.controls_step,
            traces_calls: options.traces_calls,
            debug_logging: options.debug_logging,
            unpack_folder: options.unpack_folder.clone(),
        }
    }

    fn build(self) -> Result<Box<dyn Atomic>> {
        let from_wire = |values: Vec<(usize, WireValue)>| -> Vec<(usize, Value)> {
            values
                .into_iter()
                .map(|(index, value)| (index, value.into()))
                .collect()
        };
        let mut fmu = fmi_bridge::Fmu::open(&self.path)?;
        if !self.structure.is_empty() {
            fmu = fmu.with_structure(&from_wire(self.structure))?;
        }
        let mut setup = FmuSetup::new(fmu, &self.name);
        setup.start_values = from_wire(self.start_values);
        setup.inputs = self.inputs;
        setup.inputs_are_interpolated = self.inputs_are_interpolated;
        setup.inputs_are_unlinked = self.inputs_are_unlinked;
        setup.is_stepped = self.is_stepped;
        setup.outputs = self.outputs;
        setup.recorded = self.recorded;
        for (text, variable) in self.thresholds {
            let threshold = devdess::Threshold::parse(&text, |_| Ok(variable));
            setup.thresholds.push(threshold.map_err(Error::bad_input)?);
        }
        setup.sends_unchanged = self.sends_unchanged;
        setup.tolerance = self.tolerance;
        setup.solver = self.solver.parse().map_err(Error::bad_input)?;
        setup.quantum = self.quantum;
        setup.max_step_size = self.max_step_size;
        setup.locates_events = self.locates_events;
        setup.fixed_step_size = self.fixed_step_size;
        setup.rollback = self.rollback.parse().map_err(Error::bad_input)?;
        if !self.sends_slopes {
            setup.slopes = devdess::Slopes::None;
        }
        setup.receivers_take_slopes = self.receivers_take_slopes;
        setup.controls_step = self.controls_step;
        let mut options = RunOptions::default()
            .trace_calls(self.traces_calls)
            .debug_logging(self.debug_logging)
            .logger(|_, message| drop(writeln!(std::io::stderr(), "{}", message.text)));
        options.unpack_folder = self.unpack_folder;
        let factory = FmuFactory {
            setup,
            is_co_simulation: self.is_co_simulation,
            time_unit: self.time_unit,
            isolation: None,
        };
        Ok(factory.build(&self.name, &options))
    }
}

/// Times are in ticks.
#[derive(Serialize, Deserialize)]
enum Request {
    Init {
        recipe: Box<SetupDescription>,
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
    recipe: Box<SetupDescription>,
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
    pub(crate) fn new(
        name: &str,
        factory: FmuFactory,
        isolation: &Isolation,
        options: &RunOptions,
    ) -> Self {
        let recipe = Box::new(SetupDescription::of(name, &factory, isolation, options));
        // The same model in this process tells the ports, and is never loaded.
        let twin = factory.into_local();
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
            let model = recipe.build()?;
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
