//! What the built-in models share: each is a rule from the courses of its inputs to its outputs.

use devdess::{
    Atomic, Context, Experiment, Outputs, Ports, Sample, Signal, Statistics, Time, TimeScale, Value,
};

/// The inputs at one time.
pub(super) struct Inputs<'a> {
    pub(super) time: Time,
    pub(super) scale: TimeScale,
    lines: &'a [Line],
}

/// The latest signal at an input.
#[derive(Clone)]
struct Line {
    since: Time,
    signal: Signal,
    is_driven: bool,
    /// It has jumped since the rule last ran.
    has_jumped: bool,
}

impl Inputs<'_> {
    pub(super) fn len(&self) -> usize {
        self.lines.len()
    }

    pub(super) fn value(&self, port: usize) -> Value {
        let line = &self.lines[port];
        line.signal
            .value_after(self.scale.seconds(self.time - line.since))
    }

    pub(super) fn number(&self, port: usize) -> f64 {
        self.value(port).as_f64().unwrap_or(f64::NAN)
    }

    pub(super) fn slope(&self, port: usize) -> f64 {
        self.lines[port].signal.slope
    }

    /// Whether anything has ever arrived there.
    pub(super) fn is_driven(&self, port: usize) -> bool {
        self.lines[port].is_driven
    }

    pub(super) fn any_jump(&self) -> bool {
        self.lines.iter().any(|line| line.has_jumped)
    }

    /// The time of the next signal at any input, if every source has promised one.
    pub(super) fn next_signal(&self) -> Option<Time> {
        let promise = |line: &Line| line.signal.until.filter(|&until| until > self.time);
        self.lines
            .iter()
            .try_fold(Time::NEVER, |first, line| Some(first.min(promise(line)?)))
    }

    /// The first tick at least `seconds` from now, and not now.
    pub(super) fn after(&self, seconds: f64) -> Time {
        self.time
            + self
                .scale
                .nearest(seconds + 0.5 * self.scale.resolution())
                .max(Time::TICK)
    }
}

pub(super) trait Block: Clone + Send + Sync + 'static {
    const NAME: &str;
    /// Its outputs are its own work, so one that is not finite is its own failure.
    const COMPUTES: bool = false;

    fn ports(&self) -> Ports;

    /// The value of an input until something arrives.
    fn start_value(&self, port: &devdess::Port) -> Value {
        port.value_type.zero()
    }

    /// The least time from an input to an output that it causes.
    fn least_delay(&self) -> Time {
        Time::ZERO
    }

    /// Sees each signal as it arrives, and returns the time by which it must react.
    fn receive(&mut self, time: Time, _port: usize, _signal: &Signal) -> Time {
        time + self.least_delay()
    }

    /// For a block that computes: the value and the slope of its one output.
    fn compute(&self, _inputs: &Inputs<'_>) -> (f64, f64) {
        (f64::NAN, f64::NAN)
    }

    /// Runs at the start, and at the times that it and `receive` have returned.
    fn react(&mut self, inputs: &Inputs<'_>, outputs: &mut Outputs, context: &mut Context) -> Time;
}

/// A block as a DEVS model.
#[derive(Clone)]
pub(super) struct BlockArtifact<B> {
    block: B,
    scale: TimeScale,
    lines: Vec<Line>,
    next: Time,
    ready: Outputs,
    /// What it would send at the start, given the initial inputs so far.
    initial: Option<Vec<Option<Value>>>,
    steps: u64,
}

impl<B: Block> BlockArtifact<B> {
    pub(super) fn new(block: B, experiment: &Experiment) -> Self {
        let signal = |port| Signal::discrete(block.start_value(port));
        let line = |port| Line {
            since: experiment.start,
            signal: signal(port),
            is_driven: false,
            has_jumped: false,
        };
        let ports = block.ports();
        let lines = ports.inputs.iter().map(line).collect();
        Self {
            block,
            scale: experiment.scale,
            lines,
            next: experiment.start,
            ready: Outputs::default(),
            initial: None,
            steps: 0,
        }
    }
}

impl<B: Block> Atomic for BlockArtifact<B> {
    fn ports(&self) -> Ports {
        self.block.ports()
    }

    fn init(&mut self, _: &Experiment) -> devdess::Result<()> {
        Ok(())
    }

    fn least_delay(&self) -> f64 {
        self.scale.seconds(self.block.least_delay())
    }

    fn initial_output(&mut self, port: usize) -> devdess::Result<Option<Value>> {
        let rehearse = || {
            let (mut outputs, inputs) = (
                Outputs::default(),
                Inputs {
                    time: self.next,
                    scale: self.scale,
                    lines: &self.lines,
                },
            );
            self.block
                .clone()
                .react(&inputs, &mut outputs, &mut Context::default());
            let mut values = vec![None; self.block.ports().outputs.len()];
            outputs
                .events()
                .iter()
                .for_each(|(port, signal)| values[*port] = Some(signal.value.clone()));
            values
        };
        Ok(self.initial.get_or_insert_with(rehearse)[port].clone())
    }

    fn set_initial_input(&mut self, port: usize, value: Value) -> devdess::Result<()> {
        (self.lines[port].signal.value, self.lines[port].is_driven) = (value, true);
        self.initial = None;
        Ok(())
    }

    fn next_internal_event_time(&self) -> Time {
        self.next
    }

    fn process_external_event(
        &mut self,
        time: Time,
        port: usize,
        signal: Signal,
    ) -> devdess::Result<()> {
        self.next = self.next.min(self.block.receive(time, port, &signal));
        let has_jumped = self.lines[port].has_jumped || signal.is_jump;
        self.lines[port] = Line {
            since: time,
            signal,
            is_driven: true,
            has_jumped,
        };
        Ok(())
    }

    fn process_internal_event(&mut self, time: Time, context: &mut Context) -> devdess::Result<()> {
        self.steps += 1;
        self.next = self.block.react(
            &Inputs {
                time,
                scale: self.scale,
                lines: &self.lines,
            },
            &mut self.ready,
            context,
        );
        self.lines
            .iter_mut()
            .for_each(|line| line.has_jumped = false);
        let overflows = |signal: &Signal| {
            signal
                .value
                .as_f64()
                .is_some_and(|number| !(number + signal.slope).is_finite())
        };
        if B::COMPUTES
            && self
                .ready
                .events()
                .iter()
                .any(|(_, signal)| overflows(signal))
        {
            return Err(devdess::Error::new(
                "its output is not a finite number; a loop through it may be unstable",
            ));
        }
        Ok(())
    }

    fn output_events(&mut self, outputs: &mut Outputs) {
        outputs.append(&mut self.ready);
    }

    fn can_probe(&self) -> bool {
        B::COMPUTES
    }

    fn probe(
        &mut self,
        time: Time,
        inputs: &[Sample],
        outputs: &mut [Sample],
        _: bool,
    ) -> devdess::Result<()> {
        let mut lines = self.lines.clone();
        for input in inputs {
            (lines[input.port].since, lines[input.port].signal) =
                (time, Signal::continuous(input.value, input.slope));
        }
        let (value, slope) = self.block.compute(&Inputs {
            time,
            scale: self.scale,
            lines: &lines,
        });
        outputs
            .iter_mut()
            .for_each(|output| (output.value, output.slope) = (value, slope));
        Ok(())
    }

    fn statistics(&self) -> Statistics {
        Statistics::new(B::NAME, self.steps)
    }
}

/// Sends `value` if it is not what was last `sent`. Returns whether it replaces an earlier one.
pub(super) fn send_change(
    outputs: &mut Outputs,
    sent: &mut Option<Value>,
    value: Value,
    until: Option<Time>,
) -> bool {
    if sent.as_ref() == Some(&value) {
        return false;
    }
    let mut signal = Signal::discrete(value.clone());
    signal.until = until;
    outputs.send(0, signal);
    sent.replace(value).is_some()
}
