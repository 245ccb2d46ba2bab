//! Records a model that is no FMU, from what it sends.

use devdess::{
    Atomic, Context, Experiment, ModelState, Outputs, Ports, Result, Sample, Signal, Statistics,
    Time, TimeScale, Value,
};
use serde::{Deserialize, Serialize};

/// Wraps `model`, so that observing it gives the values of these `outputs`, and any output can be read.
pub(crate) fn with_recorded_outputs(
    model: Box<dyn Atomic>,
    outputs: Vec<usize>,
) -> Box<dyn Atomic> {
    let mut latest = Vec::new();
    for port in model.ports().outputs {
        latest.push(LatestOutput {
            since: Time::ZERO,
            signal: Signal::discrete(port.value_type.zero()),
        });
    }
    Box::new(Recorded {
        model,
        outputs,
        latest,
        now: Time::ZERO,
        scale: TimeScale::NANOSECONDS,
    })
}

struct Recorded {
    model: Box<dyn Atomic>,
    /// The outputs that are recorded.
    outputs: Vec<usize>,
    /// One for every output, recorded or not.
    latest: Vec<LatestOutput>,
    /// The time of the internal event whose outputs are about to be sent.
    now: Time,
    scale: TimeScale,
}

#[derive(Clone, Serialize, Deserialize)]
struct LatestOutput {
    since: Time,
    signal: Signal,
}

#[derive(Serialize, Deserialize)]
struct RecordedState {
    latest: Vec<LatestOutput>,
    model: ModelState,
}

impl Recorded {
    fn value(&self, port: usize, time: Time) -> Value {
        let latest = &self.latest[port];
        let elapsed = self.scale.seconds(time - latest.since);
        latest.signal.value_after(elapsed)
    }
}

impl Atomic for Recorded {
    fn ports(&self) -> Ports {
        self.model.ports()
    }

    fn init(&mut self, experiment: &Experiment) -> Result<()> {
        self.scale = experiment.scale;
        self.model.init(experiment)
    }

    fn next_internal_event_time(&self) -> Time {
        self.model.next_internal_event_time()
    }

    fn process_external_event(&mut self, time: Time, port: usize, signal: Signal) -> Result<()> {
        self.model.process_external_event(time, port, signal)
    }

    fn process_internal_event(&mut self, time: Time, context: &mut Context) -> Result<()> {
        self.now = time;
        self.model.process_internal_event(time, context)
    }

    fn output_events(&mut self, outputs: &mut Outputs) {
        self.model.output_events(outputs);
        for (port, signal) in outputs.events() {
            // A custom model may name a port that it does not have, which the coordinator reports.
            if let Some(latest) = self.latest.get_mut(*port) {
                latest.since = self.now;
                latest.signal = signal.clone();
            }
        }
    }

    fn least_delay(&self) -> f64 {
        self.model.least_delay()
    }

    fn initial_output(&mut self, port: usize) -> Result<Option<Value>> {
        self.model.initial_output(port)
    }

    fn set_initial_input(&mut self, port: usize, value: Value) -> Result<()> {
        self.model.set_initial_input(port, value)
    }

    fn start(&mut self) -> Result<()> {
        for port in 0..self.latest.len() {
            if let Some(value) = self.model.initial_output(port)? {
                self.latest[port].signal.value = value;
            }
        }
        self.model.start()
    }

    fn observe(&mut self, time: Time, row: &mut Vec<Value>, _: &mut Context) -> Result<()> {
        row.extend(self.outputs.iter().map(|&port| self.value(port, time)));
        Ok(())
    }

    fn read(
        &mut self,
        time: Time,
        ports: &[usize],
        values: &mut Vec<Value>,
        _: &mut Context,
    ) -> Result<()> {
        values.extend(ports.iter().map(|&port| self.value(port, time)));
        Ok(())
    }

    fn save(&mut self) -> Result<Option<ModelState>> {
        let Some(model) = self.model.save()? else {
            return Ok(None);
        };
        // A state that lives inside an FMU's instance cannot be copied into another.
        if !model.is_portable() {
            return Ok(None);
        }
        let latest = self.latest.clone();
        ModelState::new(&RecordedState { latest, model }).map(Some)
    }

    fn restore(&mut self, state: &ModelState) -> Result<()> {
        let saved: RecordedState = state.fields()?;
        self.latest = saved.latest;
        self.model.restore(&saved.model)
    }

    fn can_probe(&self) -> bool {
        self.model.can_probe()
    }

    fn probe(
        &mut self,
        time: Time,
        inputs: &[Sample],
        outputs: &mut [Sample],
        with_slopes: bool,
    ) -> Result<()> {
        self.model.probe(time, inputs, outputs, with_slopes)
    }

    fn finish(&mut self) -> Result<()> {
        self.model.finish()
    }

    fn statistics(&self) -> Statistics {
        self.model.statistics()
    }
}
