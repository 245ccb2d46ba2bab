//! Setups of the example FMUs, and a driver for one wrapper.

use std::io::{Cursor, Read, Write};
use std::sync::{Arc, Mutex};

use devdess::*;
use fmi_bridge::{Causality, Fmu, InstanceOptions, Variability};

pub(crate) const SCALE: TimeScale = TimeScale::NANOSECONDS;

pub(crate) fn setup(model: &str) -> FmuSetup {
    let archive = mecsyco_fmus::archive(model).unwrap();
    FmuSetup::new(Fmu::from_bytes(model, archive).unwrap(), "model")
}

/// The setup of a model whose description has been changed by `edit`.
pub(crate) fn edited(model: &str, edit: impl Fn(&str) -> String) -> FmuSetup {
    let archive = mecsyco_fmus::archive(model).unwrap();
    let mut old = zip::ZipArchive::new(Cursor::new(archive)).unwrap();
    let mut new = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for index in 0..old.len() {
        if old
            .name_for_index(index)
            .is_some_and(|name| name.is_ok_and(|name| name.ends_with(".xml")))
        {
            let mut text = String::new();
            old.by_index(index)
                .unwrap()
                .read_to_string(&mut text)
                .unwrap();
            let changed = edit(&text);
            assert_ne!(changed, text);
            let options = zip::write::SimpleFileOptions::default();
            new.start_file("modelDescription.xml", options).unwrap();
            new.write_all(changed.as_bytes()).unwrap();
        } else {
            new.raw_copy_file(old.by_index(index).unwrap()).unwrap();
        }
    }
    let archive = new.finish().unwrap().into_inner();
    FmuSetup::new(Fmu::from_bytes(model, archive).unwrap(), "model")
}

/// Replaces `from` by `to` in the line that declares the variable `name`.
pub(crate) fn redeclare(description: &str, name: &str, from: &str, to: &str) -> String {
    let declaration = format!("name=\"{name}\"");
    let line = description
        .lines()
        .find(|line| line.contains(&declaration))
        .unwrap();
    assert!(line.contains(from), "{line}");
    description.replace(line, &line.replace(from, to))
}

pub(crate) fn index(setup: &FmuSetup, name: &str) -> usize {
    setup.fmu.description().find(name).unwrap()
}

/// Gives every input and tunable parameter a port without a link.
pub(crate) fn with_ports(mut setup: FmuSetup) -> FmuSetup {
    for (index, variable) in setup.fmu.description().variables.iter().enumerate() {
        if variable.causality == Causality::Input || variable.variability == Variability::Tunable {
            setup.inputs.push(index);
            setup.inputs_are_unlinked.push(true);
        }
    }
    setup
}

pub(crate) fn until(stop: f64) -> Experiment {
    Experiment::new(SCALE, Time::ZERO, SCALE.nearest(stop))
}

pub(crate) fn open_ended(expected_span: f64) -> Experiment {
    Experiment::open_ended(SCALE, Time::ZERO, SCALE.nearest(expected_span))
}

/// A started model, and all that it has sent and reported. Floats are written with every digit.
pub(crate) struct Stepped {
    pub(crate) setup: FmuSetup,
    pub(crate) model: ModelExchangeArtifact,
    pub(crate) now: Time,
    pub(crate) log: Vec<String>,
}

impl Stepped {
    pub(crate) fn start(setup: &FmuSetup, experiment: &Experiment) -> Self {
        let mut model = ModelExchangeArtifact::new(setup.clone());
        model.init(experiment).unwrap();
        model.start().unwrap();
        Self {
            setup: setup.clone(),
            model,
            now: experiment.start,
            log: Vec::new(),
        }
    }

    pub(crate) fn try_advance(&mut self, tick: Time) -> Result<()> {
        while self.model.next_internal_event_time() <= tick {
            let time = self.model.next_internal_event_time();
            let mut context = Context::with_horizon(tick);
            let mut outputs = Outputs::default();
            self.model.process_internal_event(time, &mut context)?;
            self.model.output_events(&mut outputs);
            if !context.notes().is_empty() || !outputs.events().is_empty() {
                self.log
                    .push(format!("{time:?} {:?} {outputs:?}", context.notes()));
            }
        }
        self.now = tick;
        Ok(())
    }

    pub(crate) fn advance(&mut self, seconds: f64) {
        self.try_advance(SCALE.nearest(seconds)).unwrap();
    }

    pub(crate) fn send(&mut self, name: &str, signal: Signal) {
        let variable = index(&self.setup, name);
        let port = self
            .setup
            .inputs
            .iter()
            .position(|&input| input == variable);
        self.model
            .process_external_event(self.now, port.unwrap(), signal)
            .unwrap();
    }

    pub(crate) fn set(&mut self, name: &str, value: impl Into<Value>) {
        self.send(name, Signal::discrete(value));
        self.try_advance(self.now).unwrap();
    }

    pub(crate) fn read(&mut self, variables: &[usize]) -> Result<Vec<Value>> {
        let mut values = Vec::new();
        self.model
            .read(self.now, variables, &mut values, &mut Context::default())?;
        Ok(values)
    }

    pub(crate) fn get(&mut self, name: &str) -> f64 {
        self.read(&[index(&self.setup, name)]).unwrap()[0]
            .as_f64()
            .unwrap()
    }

    pub(crate) fn everything(&mut self) -> String {
        let all: Vec<_> = (0..self.setup.fmu.description().variables.len()).collect();
        format!("{:?}", self.read(&all).unwrap())
    }

    pub(crate) fn save(&mut self) -> ModelState {
        self.model.save().unwrap().unwrap()
    }

    pub(crate) fn count(&self, text: &str) -> usize {
        self.log.iter().filter(|line| line.contains(text)).count()
    }
}

/// Every FMI call of a run, with its arguments.
pub(crate) fn calls(
    mut setup: FmuSetup,
    experiment: &Experiment,
    drive: impl Fn(&mut Stepped),
) -> Vec<String> {
    let calls = Arc::new(Mutex::new(Vec::new()));
    let log = Arc::clone(&calls);
    setup.instance = InstanceOptions::new("model")
        .trace_calls(true)
        .logger(move |message| log.lock().unwrap().push(message.text.to_owned()));
    drive(&mut Stepped::start(&setup, experiment));
    let calls = calls.lock().unwrap();
    calls
        .iter()
        .filter(|call| !call.contains("Instantiate"))
        .cloned()
        .collect()
}
