//! A table of values over time, as a source.

use std::sync::Arc;

use devdess::{Atomic, Context, Experiment, Outputs, Port, Ports, Signal, Time, Value};

use super::block::{Block, BlockArtifact, Inputs};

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
pub(crate) fn source(
    times: &[f64],
    columns: Vec<(Port, Vec<Value>)>,
    experiment: &Experiment,
) -> Box<dyn Atomic> {
    let courses: Arc<[_]> =
        columns.into_iter().map(|(port, values)| Course::new(port, times, &values, experiment)).collect();
    BlockArtifact::boxed(Table { sent: vec![0; courses.len()], courses }, experiment)
}

impl Course {
    fn new(port: Port, times: &[f64], values: &[Value], experiment: &Experiment) -> Self {
        let tick = |row: usize| experiment.scale.nearest(times[row]);
        let number = |row: usize| values[row].as_f64().unwrap_or(0.0);
        let mut signals = vec![(experiment.start, Signal::discrete(values[0].clone()))];
        let mut first = 0;
        while first < times.len() && tick(first) <= experiment.stop {
            let time = tick(first);
            let last = first + (first + 1..times.len()).take_while(|&row| tick(row) == time).count();
            let mut signal = Signal::discrete(values[last].clone())
                .jump(!port.is_continuous || values[first] != values[last]);
            if port.is_continuous && last + 1 < times.len() {
                signal.slope = (number(last + 1) - number(last)) / (times[last + 1] - times[last]);
            }
            if time <= experiment.start {
                signal.value = signal.value_after(if time < experiment.start {
                    experiment.scale.seconds(experiment.start) - times[last]
                } else {
                    0.0
                });
                signals[0].1 = signal;
            } else if signals.last().is_some_and(|(_, sent)| {
                sent.slope != 0.0 || signal.slope != 0.0 || sent.value != signal.value
            }) {
                signals.push((time, signal));
            }
            first = last + 1;
        }
        let mut until = if first < times.len() { tick(first) } else { Time::NEVER };
        for (time, signal) in signals.iter_mut().rev() {
            signal.until = Some(std::mem::replace(&mut until, *time));
        }
        Self { port, signals }
    }
}

impl Block for Table {
    const NAME: &str = "table";

    fn ports(&self) -> Ports {
        Ports { inputs: Vec::new(), outputs: self.courses.iter().map(|course| course.port.clone()).collect() }
    }

    fn react(&mut self, inputs: &Inputs<'_>, outputs: &mut Outputs, _: &mut Context) -> Time {
        let mut next = Time::NEVER;
        for (port, (course, sent)) in self.courses.iter().zip(&mut self.sent).enumerate() {
            if let Some((_, signal)) = course.signals.get(*sent).filter(|(time, _)| *time == inputs.time) {
                outputs.send(port, signal.clone());
                *sent += 1;
            }
            next = next.min(course.signals.get(*sent).map_or(Time::NEVER, |(time, _)| *time));
        }
        next
    }
}
