//! Conversion between time scales.

use crate::{
    Atomic, Context, Experiment, ModelState, Outputs, Ports, Result, Sample, Signal, Statistics,
    Time, Value,
};

/// Wraps a model whose unit of time is not the second, so that it can be coupled to others.
///
/// Both count the same ticks. The inner model converts them to its own unit wherever others get
/// seconds, and its slopes are converted on their way in and out.
pub struct Rescaled {
    model: Box<dyn Atomic>,
    unit: f64,
}

impl Rescaled {
    /// Wraps a model for which a time of 1 is `unit` seconds.
    pub fn new(model: Box<dyn Atomic>, unit: f64) -> Self {
        Self { model, unit }
    }

    fn call<T>(&mut self, call: impl FnOnce(&mut dyn Atomic) -> Result<T>) -> Result<T> {
        call(&mut *self.model).map_err(|error| error.rescaled(self.unit))
    }
}

impl Atomic for Rescaled {
    fn ports(&self) -> Ports {
        self.model.ports()
    }

    fn init(&mut self, experiment: &Experiment) -> Result<()> {
        let mut experiment = *experiment;
        experiment.scale = experiment.scale.in_units_of(self.unit);
        self.call(|model| model.init(&experiment))
    }

    fn next_internal_event_time(&self) -> Time {
        self.model.next_internal_event_time()
    }

    fn process_external_event(
        &mut self,
        time: Time,
        port: usize,
        mut signal: Signal,
    ) -> Result<()> {
        signal.slope *= self.unit;
        self.call(|model| model.process_external_event(time, port, signal))
    }

    fn process_internal_event(&mut self, time: Time, context: &mut Context) -> Result<()> {
        self.call(|model| model.process_internal_event(time, context))
    }

    fn output_events(&mut self, outputs: &mut Outputs) {
        let earlier = outputs.events.len();
        self.model.output_events(outputs);
        for (_, signal) in &mut outputs.events[earlier..] {
            signal.slope /= self.unit;
        }
    }

    fn least_delay(&self) -> f64 {
        self.model.least_delay() * self.unit
    }

    fn initial_output(&mut self, port: usize) -> Result<Option<Value>> {
        self.call(|model| model.initial_output(port))
    }

    fn set_initial_input(&mut self, port: usize, value: Value) -> Result<()> {
        self.call(|model| model.set_initial_input(port, value))
    }

    fn start(&mut self) -> Result<()> {
        self.call(|model| model.start())
    }

    fn observe(&mut self, time: Time, row: &mut Vec<Value>, context: &mut Context) -> Result<()> {
        self.call(|model| model.observe(time, row, context))
    }

    fn read(
        &mut self,
        time: Time,
        variables: &[usize],
        values: &mut Vec<Value>,
        context: &mut Context,
    ) -> Result<()> {
        self.call(|model| model.read(time, variables, values, context))
    }

    fn save(&mut self) -> Result<Option<ModelState>> {
        self.call(|model| model.save())
    }

    fn restore(&mut self, state: &ModelState) -> Result<()> {
        self.call(|model| model.restore(state))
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
        let inputs: Vec<_> = inputs
            .iter()
            .map(|&input| Sample {
                slope: input.slope * self.unit,
                ..input
            })
            .collect();
        self.call(|model| model.probe(time, &inputs, outputs, with_slopes))?;
        for output in outputs {
            output.slope /= self.unit;
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        self.call(|model| model.finish())
    }

    fn statistics(&self) -> Statistics {
        self.model.statistics()
    }
}
