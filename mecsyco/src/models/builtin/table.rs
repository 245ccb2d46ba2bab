//! A table of values over time, as a source.

use std::sync::Arc;

use devdess::{Atomic, Context, Experiment, Outputs, Port, Ports, Signal, Time, TimeScale, Value};
use serde::{Deserialize, Serialize};

use super::artifact::BlockArtifact;
use super::block::Block;
use super::inputs::Inputs;

/// One column of a table. It has at least one row, and its times never fall.
#[derive(Clone)]
pub(crate) struct Series {
    pub(crate) port: Port,
    /// In seconds.
    pub(crate) times: Arc<[f64]>,
    pub(crate) values: Arc<[Value]>,
}

struct Table {
    ports: Vec<Port>,
    /// For each output, all that it sends during the run.
    schedules: Vec<Vec<Scheduled>>,
}

struct Scheduled {
    time: Time,
    signal: Signal,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct TableState {
    /// For each output, how many of its signals have been sent.
    sent: Vec<usize>,
}

/// A source with an output for each of `columns`. A continuous one is interpolated linearly, and a
/// discrete one held. A repeated time is a jump, and the first and last values hold outside.
pub(crate) fn source(columns: Vec<Series>, experiment: &Experiment) -> Box<dyn Atomic> {
    let mut table = Table {
        ports: Vec::new(),
        schedules: Vec::new(),
    };
    for series in columns {
        table.schedules.push(series.schedule(experiment));
        table.ports.push(series.port);
    }
    Box::new(BlockArtifact::new(table, experiment))
}

impl Series {
    fn number(&self, row: usize) -> f64 {
        self.values[row].as_f64().unwrap_or(0.0)
    }

    /// The seconds from one time to another, counted from tick to tick as the receivers do. A slope
    /// over the unrounded times would miss the value of the next row.
    fn interval(from: f64, to: f64, scale: TimeScale) -> f64 {
        if scale.holds(from) && scale.holds(to) {
            scale.seconds(scale.nearest(to) - scale.nearest(from))
        } else {
            to - from
        }
    }

    /// The slope from `row` to the next, which is on a later tick.
    fn slope(&self, row: usize, scale: TimeScale) -> f64 {
        if !self.port.is_continuous || row + 1 == self.times.len() {
            return 0.0;
        }
        (self.number(row + 1) - self.number(row))
            / Self::interval(self.times[row], self.times[row + 1], scale)
    }

    /// The value at the start of a run that begins between `row` and the next.
    fn value_at_start(&self, row: usize, slope: f64, experiment: &Experiment) -> f64 {
        let scale = experiment.scale;
        let elapsed = if scale.holds(self.times[row]) {
            scale.seconds(experiment.start - scale.nearest(self.times[row]))
        } else {
            scale.seconds(experiment.start) - self.times[row]
        };
        let from = self.number(row);
        let to = self.number(row + 1);
        // Rounding must not take it past the next row, which may be the limit of an input.
        (from + slope * elapsed).clamp(from.min(to), from.max(to))
    }

    /// The signal for the rows from `first` to `last`, which are on one tick.
    fn signal(&self, first: usize, last: usize, scale: TimeScale) -> Signal {
        let is_jump = !self.port.is_continuous || self.values[first] != self.values[last];
        let mut signal = Signal::discrete(self.values[last].clone()).jump(is_jump);
        signal.slope = self.slope(last, scale);
        signal
    }

    /// The signals to send during `experiment`. The first is at its start.
    fn schedule(&self, experiment: &Experiment) -> Vec<Scheduled> {
        let tick = |row: usize| match self.times.get(row) {
            Some(&seconds) => experiment.scale.nearest(seconds),
            None => Time::NEVER,
        };
        let mut schedule = vec![Scheduled {
            time: experiment.start,
            signal: Signal::discrete(self.values[0].clone()),
        }];
        let mut first = 0;
        while first < self.times.len() && tick(first) <= experiment.stop {
            let time = tick(first);
            let mut last = first;
            while last + 1 < self.times.len() && tick(last + 1) == time {
                last += 1;
            }
            let mut signal = self.signal(first, last, experiment.scale);
            if time <= experiment.start {
                if signal.slope != 0.0 {
                    signal.value = Value::Real(self.value_at_start(last, signal.slope, experiment));
                }
                schedule[0].signal = signal;
            } else if !repeats(&signal, &schedule[schedule.len() - 1].signal) {
                schedule.push(Scheduled { time, signal });
            }
            first = last + 1;
        }

        // Each signal says where its slope ends, so that no receiver follows it beyond the next row.
        let mut until = tick(first);
        for scheduled in schedule.iter_mut().rev() {
            scheduled.signal.until = Some(until);
            until = scheduled.time;
        }
        schedule
    }
}

/// Whether `signal` only repeats the constant value of the one before it.
fn repeats(signal: &Signal, previous: &Signal) -> bool {
    previous.slope == 0.0 && signal.slope == 0.0 && previous.value == signal.value
}

impl Block for Table {
    const NAME: &str = "table";

    type State = TableState;

    fn ports(&self) -> Ports {
        Ports {
            inputs: Vec::new(),
            outputs: self.ports.clone(),
        }
    }

    fn initial_state(&self) -> TableState {
        TableState {
            sent: vec![0; self.ports.len()],
        }
    }

    fn react(
        &self,
        state: &mut TableState,
        inputs: &Inputs<'_>,
        outputs: &mut Outputs,
        _: &mut Context,
    ) -> Time {
        let mut next = Time::NEVER;
        for (port, schedule) in self.schedules.iter().enumerate() {
            let sent = &mut state.sent[port];
            if let Some(due) = schedule.get(*sent)
                && due.time == inputs.time
            {
                outputs.send(port, due.signal.clone());
                *sent += 1;
            }
            if let Some(coming) = schedule.get(*sent) {
                next = next.min(coming.time);
            }
        }
        next
    }
}
