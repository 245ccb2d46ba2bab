//! Drives a coordinator as a stepped run does.

use std::sync::Arc;

use devdess::*;
use proptest::prelude::*;

pub(crate) const SCALE: TimeScale = TimeScale::NANOSECONDS;
/// Every system is built for a run of this many seconds.
pub(crate) const SPAN: f64 = 4.0;

/// Makes a model that is no co-simulation FMU.
pub(crate) type Builder = Arc<dyn Fn() -> Box<dyn Atomic> + Send + Sync>;

/// The FMUs come first among the models.
#[derive(Clone, Default)]
pub(crate) struct System {
    pub(crate) fmus: Vec<FmuSetup>,
    pub(crate) others: Vec<Builder>,
    pub(crate) couplings: Vec<Coupling>,
}

impl System {
    pub(crate) fn of(fmu: FmuSetup) -> Self {
        Self {
            fmus: vec![fmu],
            ..Self::default()
        }
    }

    /// Makes an unlinked port of every input and tunable parameter that has no port yet.
    pub(crate) fn stepped(mut self) -> Self {
        for setup in &mut self.fmus {
            setup.is_stepped = true;
            setup.inputs_are_unlinked = vec![false; setup.inputs.len()];
            let description = setup.fmu.description();
            for (index, variable) in description.variables.iter().enumerate() {
                let is_settable = variable.causality == fmi_bridge::Causality::Input
                    || variable.variability == fmi_bridge::Variability::Tunable;
                let is_base = description.base_of(index).0 == index;
                if is_settable && is_base && !setup.inputs.contains(&index) {
                    setup.inputs.push(index);
                    setup.inputs_are_unlinked.push(true);
                }
            }
        }
        self
    }

    pub(crate) fn start(&self) -> Run {
        self.start_in(Experiment::open_ended(
            SCALE,
            Time::ZERO,
            SCALE.nearest(SPAN),
        ))
    }

    pub(crate) fn start_in(&self, experiment: Experiment) -> Run {
        let mut models: Vec<Box<dyn Atomic>> = Vec::new();
        for setup in &self.fmus {
            models.push(Box::new(CoSimulationArtifact::new(setup.clone())));
        }
        models.extend(self.others.iter().map(|build| build()));
        let count = models.len();
        let names = (0..count).map(|index| format!("m{index}"));
        let mut coordinator =
            Coordinator::new(experiment, names.zip(models).collect(), &self.couplings).unwrap();
        coordinator.initialize().unwrap();
        Run {
            system: self.clone(),
            coordinator: coordinator.split(&vec![0; count]).remove(0),
            time: experiment.start,
            writes_rows: true,
            trace: Vec::new(),
        }
    }
}

/// Advance by `millis`, write a row, and then perhaps set one of the unlinked inputs.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Move {
    pub(crate) millis: i64,
    pub(crate) input: Option<(prop::sample::Index, f64)>,
}

/// Up to 3.6 s. Many moves end on a communication point, and some do not advance at all.
pub(crate) fn script() -> impl Strategy<Value = Vec<Move>> {
    let millis = prop_oneof![0..300i64, (0..=6i64).prop_map(|count| 50 * count)];
    let input = prop::option::weighted(0.4, (any::<prop::sample::Index>(), 0.1..0.9f64));
    prop::collection::vec(
        (millis, input).prop_map(|(millis, input)| Move { millis, input }),
        4..12,
    )
}

pub(crate) fn config(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: prop::test_runner::RngSeed::Fixed(12),
        failure_persistence: None,
        max_shrink_iters: 50,
        ..ProptestConfig::default()
    }
}

/// Called before each step of the coordinator, so also in the midst of a tick.
pub(crate) type Hook<'a> = &'a mut dyn FnMut(&mut Run);

pub(crate) struct Run {
    pub(crate) system: System,
    pub(crate) coordinator: Coordinator,
    pub(crate) time: Time,
    pub(crate) writes_rows: bool,
    /// The rows and the notices. Debug prints a float with all its bits.
    pub(crate) trace: Vec<String>,
}

impl Run {
    fn handle_events(&mut self, hook: Hook<'_>) -> Result<()> {
        loop {
            hook(self);
            if !self.coordinator.step(Instant::after(self.time))? {
                return Ok(());
            }
        }
    }

    pub(crate) fn advance_to(&mut self, seconds: f64) -> Result<()> {
        self.time = SCALE.nearest(seconds);
        self.handle_events(&mut |_| {})
    }

    pub(crate) fn play(&mut self, script: &[Move], hook: Hook<'_>) {
        for step in script {
            self.time = self.time + Time::from_ticks(step.millis * 1_000_000);
            self.handle_events(hook).unwrap();
            if self.writes_rows {
                self.write_rows();
            }
            if let Some((which, number)) = step.input {
                self.set_any_input(which, number);
                self.handle_events(hook).unwrap();
            }
            let notices = self.coordinator.take_notices();
            self.trace
                .extend(notices.map(|notice| format!("{notice:?}")));
        }
    }

    /// The trace of a whole script.
    pub(crate) fn finish(mut self, script: &[Move], hook: Hook<'_>) -> Vec<String> {
        self.play(script, hook);
        self.write_rows();
        self.coordinator.finish(self.time).unwrap();
        self.trace
    }

    fn write_rows(&mut self) {
        for model in 0..self.system.fmus.len() {
            let row = self.row(model);
            self.trace.push(format!("{row:?}"));
        }
    }

    fn set_any_input(&mut self, which: prop::sample::Index, number: f64) {
        let mut choices = Vec::new();
        for (model, setup) in self.system.fmus.iter().enumerate() {
            for (port, &is_unlinked) in setup.inputs_are_unlinked.iter().enumerate() {
                if is_unlinked {
                    let variable = &setup.fmu.description().variables[setup.inputs[port]];
                    choices.push((model, port, variable.value_type));
                }
            }
        }
        if choices.is_empty() {
            return;
        }
        let (model, port, value_type) = *which.get(&choices);
        let value = match value_type {
            ValueType::Real => Value::Real(number),
            ValueType::Boolean => Value::Boolean(number > 0.4),
            ValueType::String => Value::String(number.to_string().into()),
            _ => Value::Integer((10.0 * number) as i64),
        };
        self.coordinator
            .set_input(model, port, self.time, Signal::discrete(value))
            .unwrap();
    }

    pub(crate) fn row(&mut self, model: usize) -> Vec<Value> {
        let mut row = Vec::new();
        self.coordinator
            .observe(model, self.time, &mut row)
            .unwrap();
        row
    }

    pub(crate) fn read_all(&mut self, model: usize) -> Vec<Value> {
        let count = self.system.fmus[model].fmu.description().variables.len();
        let variables: Vec<_> = (0..count).collect();
        let mut values = Vec::new();
        self.coordinator
            .read(model, self.time, &variables, &mut values)
            .unwrap();
        values
    }

    /// Reads a variable of the first model.
    pub(crate) fn get(&mut self, name: &str) -> f64 {
        let variable = self.system.fmus[0].fmu.description().find(name).unwrap();
        let mut values = Vec::new();
        self.coordinator
            .read(0, self.time, &[variable], &mut values)
            .unwrap();
        values[0].as_f64().unwrap()
    }

    /// Sets an input of the first model.
    pub(crate) fn set(&mut self, name: &str, value: impl Into<Value>) {
        let setup = &self.system.fmus[0];
        let variable = setup.fmu.description().find(name).unwrap();
        let port = setup
            .inputs
            .iter()
            .position(|&input| input == variable)
            .unwrap();
        self.coordinator
            .set_input(0, port, self.time, Signal::discrete(value))
            .unwrap();
        self.handle_events(&mut |_| {}).unwrap();
    }

    pub(crate) fn save(&mut self) -> CoordinatorState {
        match self.coordinator.save().unwrap() {
            Saved::State(state) => state,
            Saved::Unsupported { model } => panic!("model {model} cannot save"),
        }
    }
}
