//! Random graphs of models whose traces show any difference in the order of events.

use std::hash::{DefaultHasher, Hash, Hasher};

use mecsyco::devdess::{
    Atomic, Context, Error, Experiment, Outputs, Port, Ports, Result, Signal, Time,
};
use mecsyco::{EventKind, Link, Model, Scenario, Value, ValueType};
use proptest::prelude::*;

/// Hashes all that it sees, in order, so that any difference in that order shows in the trace. It
/// sends a token at each period, and passes on those that it gets until their hops are used up.
#[derive(Clone, Debug)]
struct Mixer {
    inputs: usize,
    period: i64,
    /// The ticks that it takes to pass a token on; `None` if it waits for its next period.
    delay: Option<i64>,
    hash: i64,
    next_period: Time,
    tokens: Vec<(Time, i64)>,
    ready: Option<i64>,
}

impl Mixer {
    fn new(inputs: usize, period: i64, delay: Option<i64>) -> Self {
        Self {
            inputs,
            period,
            delay,
            hash: 0,
            next_period: Time::ZERO,
            tokens: Vec::new(),
            ready: None,
        }
    }

    fn mix(&mut self, seen: impl Hash) {
        let mut hasher = DefaultHasher::new();
        (self.hash, seen).hash(&mut hasher);
        self.hash = (hasher.finish() >> 34) as i64;
    }
}

impl Atomic for Mixer {
    fn ports(&self) -> Ports {
        let port = |name: String| Port::discrete(name, ValueType::Integer);
        Ports {
            inputs: (0..self.inputs)
                .map(|index| port(format!("in{index}")))
                .collect(),
            outputs: vec![port("out".into())],
        }
    }
    fn init(&mut self, _: &Experiment) -> Result<()> {
        Ok(())
    }
    fn least_delay(&self) -> f64 {
        self.delay
            .map_or(f64::INFINITY, |ticks| ticks as f64 * 1e-9)
    }
    fn next_internal_event_time(&self) -> Time {
        self.tokens
            .iter()
            .map(|token| token.0)
            .fold(self.next_period, Time::min)
    }
    fn process_external_event(&mut self, time: Time, port: usize, signal: Signal) -> Result<()> {
        let Value::Integer(token) = signal.value else {
            return Err(Error::new("not a token"));
        };
        self.mix((time, port, token));
        self.tokens.extend(
            self.delay
                .filter(|_| token % 4 > 0)
                .map(|delay| (time + Time::from_ticks(delay), token % 4 - 1)),
        );
        Ok(())
    }
    fn process_internal_event(&mut self, time: Time, context: &mut Context) -> Result<()> {
        self.ready = self
            .tokens
            .extract_if(.., |token| token.0 == time)
            .map(|token| token.1)
            .max();
        if self.next_period == time {
            (self.ready, self.next_period) = (Some(3), time + Time::from_ticks(self.period));
        }
        self.mix(time);
        context.log_event(EventKind::Time, self.hash.to_string());
        Ok(())
    }
    fn output_events(&mut self, outputs: &mut Outputs) {
        self.ready
            .take()
            .into_iter()
            .for_each(|hops| outputs.send(0, Signal::discrete(4 * self.hash + hops)));
    }
}

/// The period and the delay of each model, and the ends and the delay of each link, in ticks.
pub(crate) type Graph = (Vec<(i64, Option<i64>)>, Vec<(usize, usize, i64)>);

pub(crate) fn scenario((models, links): &Graph, stop: f64) -> Scenario {
    let (mut scenario, mut inputs) = (Scenario::new(), vec![0; models.len()]);
    for &(from, to, delay) in links {
        scenario.link(
            Link::new(&format!("m{from}.out"), &format!("m{to}.in{}", inputs[to]))
                .set("delay", delay as f64 * 1e-9),
        );
        inputs[to] += 1;
    }
    for (index, &(period, delay)) in models.iter().enumerate() {
        scenario.add(
            &format!("m{index}"),
            Model::custom(Mixer::new(inputs[index], period, delay)),
        );
    }
    scenario.set("stop_time", stop).output_interval(stop / 4.0);
    scenario
}

pub(crate) fn graphs() -> impl Strategy<Value = Graph> {
    use prop::collection::vec;
    use prop::sample::select;
    // Periods and delays share factors, so that many events fall together.
    let model = (
        select(&[100_000, 200_000, 300_000, 100_001][..]),
        select(&[Some(0), Some(0), Some(0), Some(1), Some(100_000), None][..]),
    );
    let links = |count: usize| {
        vec(
            (
                0..count,
                0..count,
                select(&[0, 0, 0, 1, 2, 50_000, 100_000][..]),
            ),
            1..3 * count,
        )
    };
    vec(model, 2..10).prop_flat_map(move |models| (Just(models.clone()), links(models.len())))
}
