//! A table of values over time, as a source.

use std::sync::Arc;

use devdess::{Atomic, Context, Experiment, Outputs, Port, Ports, Signal, Time, TimeScale, Value};

use super::block::{Block, BlockArtifact, Inputs};

/// One column of a table. It has at least one row, and its times never fall.
#[derive(Clone)]
pub(crate) struct Series {
    pub(crate) port: Port,
    /// In seconds.
    pub(crate) times: Arc<[f64]>,
    pub(crate) values: Arc<[Value]>,
}

/// One column, as the signals that it comes to.
struct Course {
    port: Port,
    signals: Vec<(Time, Signal)>,
}

#[derive(Clone)]
struct Table {
    courses: Arc<[Course]>,
    /// How many signals of each course have been sent.
    sent: Vec<usize>,
}

/// A source with an output for each of `columns`. A continuous one is interpolated linearly, and a
/// discrete one held. A repeated time is a jump, and the first and last values hold outside.
pub(crate) fn source(columns: Vec<Series>, experiment: &Experiment) -> Box<dyn Atomic> {
    let courses: Arc<[_]> = columns
        .into_iter()
        .map(|series| Course::new(series, experiment))
        .collect();
    Box::new(BlockArtifact::new(
        Table {
            sent: vec![0; courses.len()],
            courses,
        },
        experiment,
    ))
}

impl Series {
    fn number(&self, row: usize) -> f64 {
        self.values[row].as_f64().unwrap_or(0.0)
    }

    /// The seconds from one time to another, as the receivers will count them: from tick to tick. A slope
    /// over the times themselves would miss the next row by what their rounding takes.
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
}

impl Course {
    fn new(series: Series, experiment: &Experiment) -> Self {
        let Series {
            port,
            times,
            values,
        } = &series;
        let tick = |row: usize| experiment.scale.nearest(times[row]);
        let mut signals = vec![(experiment.start, Signal::discrete(values[0].clone()))];
        // The rows from `first` to `last` are on one tick, and make a jump if they differ.
        let mut first = 0;
        while first < times.len() && tick(first) <= experiment.stop {
            let time = tick(first);
            let last = first
                + (first + 1..times.len())
                    .take_while(|&row| tick(row) == time)
                    .count();
            let is_jump = !port.is_continuous || values[first] != values[last];
            let mut signal = Signal::discrete(values[last].clone()).jump(is_jump);
            signal.slope = series.slope(last, experiment.scale);
            if time <= experiment.start {
                if signal.slope != 0.0 {
                    signal.value =
                        Value::Real(series.value_at_start(last, signal.slope, experiment));
                }
                signals[0].1 = signal;
            } else if signals.last().is_some_and(|(_, sent)| {
                sent.slope != 0.0 || signal.slope != 0.0 || sent.value != signal.value
            }) {
                signals.push((time, signal));
            }
            first = last + 1;
        }
        // Each signal says where its slope ends, so that no receiver follows it beyond the next row.
        let mut until = if first < times.len() {
            tick(first)
        } else {
            Time::NEVER
        };
        for (time, signal) in signals.iter_mut().rev() {
            signal.until = Some(until);
            until = *time;
        }
        Self {
            port: series.port,
            signals,
        }
    }
}

impl Block for Table {
    const NAME: &str = "table";

    fn ports(&self) -> Ports {
        Ports {
            inputs: Vec::new(),
            outputs: self
                .courses
                .iter()
                .map(|course| course.port.clone())
                .collect(),
        }
    }

    fn react(&mut self, inputs: &Inputs<'_>, outputs: &mut Outputs, _: &mut Context) -> Time {
        let mut next = Time::NEVER;
        for (port, (course, sent)) in self.courses.iter().zip(&mut self.sent).enumerate() {
            if let Some((_, signal)) = course
                .signals
                .get(*sent)
                .filter(|(time, _)| *time == inputs.time)
            {
                outputs.send(port, signal.clone());
                *sent += 1;
            }
            next = next.min(
                course
                    .signals
                    .get(*sent)
                    .map_or(Time::NEVER, |(time, _)| *time),
            );
        }
        next
    }
}
