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
    tokens: Vec<Token>,
    /// The hops that are left to the token that is about to be sent.
    ready: Option<i64>,
}

/// A token that waits to be passed on.
#[derive(Clone, Debug)]
struct Token {
    due: Time,
    hops_left: i64,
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
            .map(|token| token.due)
            .fold(self.next_period, Time::min)
    }
    fn process_external_event(&mut self, time: Time, port: usize, signal: Signal) -> Result<()> {
        let Value::Integer(token) = signal.value else {
            return Err(Error::new("not a token"));
        };
        self.mix((time, port, token));
        // The last two bits of a token are its hops, and the others are the hash of its sender.
        let hops = token % 4;
        if hops > 0
            && let Some(delay) = self.delay
        {
            self.tokens.push(Token {
                due: time + Time::from_ticks(delay),
                hops_left: hops - 1,
            });
        }
        Ok(())
    }
    fn process_internal_event(&mut self, time: Time, context: &mut Context) -> Result<()> {
        let due = self.tokens.extract_if(.., |token| token.due == time);
        self.ready = due.map(|token| token.hops_left).max();
        if self.next_period == time {
            self.ready = Some(3);
            self.next_period = time + Time::from_ticks(self.period);
        }
        self.mix(time);
        context.log_event(EventKind::Time, self.hash.to_string());
        Ok(())
    }
    fn output_events(&mut self, outputs: &mut Outputs) {
        if let Some(hops) = self.ready.take() {
            outputs.send(0, Signal::discrete(4 * self.hash + hops));
        }
    }
}

/// The period and the delay of a [`Mixer`], in ticks.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Timing {
    pub(crate) period: i64,
    pub(crate) delay: Option<i64>,
}

/// A link between the models with these indices. The delay is in ticks.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Edge {
    pub(crate) from: usize,
    pub(crate) to: usize,
    pub(crate) delay: i64,
}

#[derive(Clone, Debug)]
pub(crate) struct Graph {
    pub(crate) models: Vec<Timing>,
    pub(crate) links: Vec<Edge>,
}

impl Graph {
    /// A cycle of like models, with a link from each to the next that has one of `delays`.
    pub(crate) fn ring(period: i64, delays: &[i64]) -> Self {
        let mut links = Vec::new();
        for (from, &delay) in delays.iter().enumerate() {
            let to = (from + 1) % delays.len();
            links.push(Edge { from, to, delay });
        }
        let model = Timing {
            period,
            delay: Some(0),
        };
        Self {
            models: vec![model; delays.len()],
            links,
        }
    }
}

pub(crate) fn scenario(graph: &Graph, stop: f64) -> Scenario {
    let mut scenario = Scenario::new();
    let mut inputs = vec![0; graph.models.len()];
    for &Edge { from, to, delay } in &graph.links {
        scenario.link(
            Link::new(&format!("m{from}.out"), &format!("m{to}.in{}", inputs[to]))
                .set("delay", delay as f64 * 1e-9),
        );
        inputs[to] += 1;
    }
    for (index, &Timing { period, delay }) in graph.models.iter().enumerate() {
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
    let period = select(&[100_000, 200_000, 300_000, 100_001][..]);
    let delay = select(&[Some(0), Some(0), Some(0), Some(1), Some(100_000), None][..]);
    let model = (period, delay).prop_map(|(period, delay)| Timing { period, delay });
    vec(model, 2..10).prop_flat_map(|models| {
        let count = models.len();
        let delay = select(&[0, 0, 0, 1, 2, 50_000, 100_000][..]);
        let link =
            (0..count, 0..count, delay).prop_map(|(from, to, delay)| Edge { from, to, delay });
        (Just(models), vec(link, 1..3 * count)).prop_map(|(models, links)| Graph { models, links })
    })
}
