//! The DEVS view of a model.

use crate::{
    Context, Error, ModelState, Outputs, Ports, Result, Sample, Signal, Time, TimeScale, Value,
};

/// The span and the time scale of a run.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Experiment {
    /// The length of a tick.
    pub scale: TimeScale,
    /// The first tick.
    pub start: Time,
    /// The last tick. Its events still take place.
    pub stop: Time,
    /// In a run without a stop time, the length that stands in for its span.
    expected_span: Option<Time>,
}

impl Experiment {
    /// A run from `start` to `stop`.
    pub fn new(scale: TimeScale, start: Time, stop: Time) -> Self {
        Self {
            scale,
            start,
            stop,
            expected_span: None,
        }
    }

    /// A run from `start` that goes on for as long as it is advanced. Default step sizes are those
    /// of a run of `expected_span`, and [`stop`](Self::stop) is the last tick that can be reached.
    pub fn open_ended(scale: TimeScale, start: Time, expected_span: Time) -> Self {
        // Half of the range is left over, so that a step or a delay past the end cannot overflow.
        let last_tick = Time::from_ticks(i64::MAX / 2);
        Self {
            scale,
            start,
            stop: last_tick.max(start),
            expected_span: Some(expected_span),
        }
    }

    /// Whether the run has a stop time, which its models may be told of.
    pub fn has_stop_time(&self) -> bool {
        self.expected_span.is_none()
    }

    /// The length of the run in seconds, or the expected one if it has no stop time.
    pub fn span(&self) -> f64 {
        let span = self.expected_span.unwrap_or(self.stop - self.start);
        self.scale.seconds(span)
    }
}

/// The work that a model has done.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statistics {
    /// The name of its solver, or of the kind of model.
    pub solver: String,
    /// The steps of its solver. In QSS, each state counts its own.
    pub steps: u64,
    /// The calls of FMI functions.
    pub fmi_calls: u64,
    /// If it chose its solver itself: which, and why.
    pub choices: Option<String>,
}

impl Statistics {
    /// The statistics of a model that makes no FMI calls.
    pub fn new(solver: impl Into<String>, steps: u64) -> Self {
        Self {
            solver: solver.into(),
            steps,
            fmi_calls: 0,
            choices: None,
        }
    }
}

/// A DEVS atomic model.
///
/// Beside [`ports`](Self::ports), the required functions are the five of a MECSYCO model artifact.
/// A model sends only after an internal event, so one that answers an input at once makes its next
/// internal event time the time of that input.
pub trait Atomic: Send {
    /// The inputs and outputs. They never change.
    fn ports(&self) -> Ports;

    /// Sets the state that the model has at the start of the experiment.
    fn init(&mut self, experiment: &Experiment) -> Result<()>;

    /// The time of the next internal event if no input comes first, or [`Time::NEVER`].
    fn next_internal_event_time(&self) -> Time;

    /// Takes one input. All inputs of an instant come before its internal event, ordered by port.
    fn process_external_event(&mut self, time: Time, port: usize, signal: Signal) -> Result<()>;

    /// Handles the internal event that is due.
    fn process_internal_event(&mut self, time: Time, context: &mut Context) -> Result<()>;

    /// Sends the events that the internal event just handled has caused.
    fn output_events(&mut self, outputs: &mut Outputs);

    /// The least time in seconds from an input to an output that it causes. It is infinite for a
    /// time-stepped model, which no input makes send sooner than it had planned. Any positive time
    /// counts as at least one tick.
    fn least_delay(&self) -> f64 {
        0.0
    }

    /// After `init`: the value that an output has at the start, if it has one.
    fn initial_output(&mut self, _port: usize) -> Result<Option<Value>> {
        Ok(None)
    }

    /// After `init`: takes the value that an input has at the start. It may come more than once.
    fn set_initial_input(&mut self, _port: usize, _value: Value) -> Result<()> {
        Ok(())
    }

    /// Ends the initialization, once all initial values have been exchanged.
    fn start(&mut self) -> Result<()> {
        Ok(())
    }

    /// Appends the values of the recorded variables at `time`, which lies between the last event
    /// and the next. Being observed must not change what the model computes.
    fn observe(
        &mut self,
        _time: Time,
        _row: &mut Vec<Value>,
        _context: &mut Context,
    ) -> Result<()> {
        Ok(())
    }

    /// Appends the values of any `variables`, recorded or not, as [`observe`](Self::observe) does.
    /// For an FMU they are indices into its description.
    fn read(
        &mut self,
        _time: Time,
        _variables: &[usize],
        _values: &mut Vec<Value>,
        _context: &mut Context,
    ) -> Result<()> {
        Err(Error::bad_input("only its recorded variables can be read"))
    }

    /// After `start`, between two events: all that is needed to go on from here, or `None` if the
    /// model cannot save its state. Being saved must not change what the model computes.
    fn save(&mut self) -> Result<Option<ModelState>> {
        Ok(None)
    }

    /// After `start`: goes back, or forward, to a state from [`save`](Self::save). The state may
    /// come from another model with the same settings and experiment.
    fn restore(&mut self, _state: &ModelState) -> Result<()> {
        Err(Error::new("it cannot restore a state"))
    }

    /// Whether it has [`probe`](Self::probe), so that an algebraic loop through it can be solved.
    fn can_probe(&self) -> bool {
        false
    }

    /// Fills in what some `outputs` would be at `time` with these `inputs`, and changes nothing. `time`
    /// lies between the last event and the next. Slopes count only `with_slopes`.
    fn probe(
        &mut self,
        _time: Time,
        _inputs: &[Sample],
        _outputs: &mut [Sample],
        _with_slopes: bool,
    ) -> Result<()> {
        Err(Error::new("it cannot be probed"))
    }

    /// Ends a run that has not failed.
    fn finish(&mut self) -> Result<()> {
        Ok(())
    }

    /// The work done so far.
    fn statistics(&self) -> Statistics {
        Statistics::default()
    }
}
