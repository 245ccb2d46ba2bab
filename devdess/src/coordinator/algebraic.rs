//! Solves algebraic loops during the run.
//!
//! The unknowns are the inputs on the loop. An output on it that is due only says that the loop needs
//! solving. The inputs then get the solution with its slopes, as any continuous signal has them.

use std::collections::BTreeMap;

use petgraph::unionfind::UnionFind;
use serde::{Deserialize, Serialize};

use super::newton::{Newton, NewtonState, Vector, subject};
use super::{Coordinator, Coupling, Member};
use crate::{Error, Instant, Result, Sample, Signal, Time, graph};

/// A change below this share of a value is rounding, and is not passed on.
const NEGLIGIBLE: f64 = 1e-12;
const NEGLIGIBLE_IN_SLOPES: f64 = 1e-6;

/// A model on a loop, and the unknowns at its inputs and from its outputs.
struct Participant {
    place: usize,
    inputs: Vec<usize>,
    outputs: Vec<usize>,
}

pub(super) struct AlgebraicLoop {
    /// One for each unknown.
    couplings: Vec<Coupling>,
    /// In the order of their places.
    participants: Vec<Participant>,
    newton: Newton,
    /// What the inputs were last given, and when.
    values: Vector,
    slopes: Vector,
    since: Time,
    has_been_solved: bool,
    /// Another input of its models has had an event since.
    is_disturbed: bool,
    /// An output has been sent since, and whether one of them jumped.
    pub(super) news: Option<bool>,
}

/// The fields of an [`AlgebraicLoop`] that change during the run.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct LoopState {
    newton: NewtonState,
    values: Vec<f64>,
    slopes: Vec<f64>,
    since: Time,
    has_been_solved: bool,
    is_disturbed: bool,
    news: Option<bool>,
}

impl AlgebraicLoop {
    pub(super) fn first_place(&self) -> usize {
        self.participants[0].place
    }

    pub(super) fn save(&self) -> LoopState {
        LoopState {
            newton: self.newton.save(),
            values: self.values.as_slice().to_vec(),
            slopes: self.slopes.as_slice().to_vec(),
            since: self.since,
            has_been_solved: self.has_been_solved,
            is_disturbed: self.is_disturbed,
            news: self.news,
        }
    }

    pub(super) fn fits(&self, state: &LoopState) -> bool {
        let unknowns = self.couplings.len();
        state.values.len() == unknowns
            && state.slopes.len() == unknowns
            && state.newton.fits(unknowns)
    }

    /// Takes a state that [fits](Self::fits).
    pub(super) fn restore(&mut self, state: &LoopState) {
        self.newton = Newton::restore(&state.newton, self.couplings.len());
        self.values = Vector::from_column_slice(&state.values);
        self.slopes = Vector::from_column_slice(&state.slopes);
        self.since = state.since;
        self.has_been_solved = state.has_been_solved;
        self.is_disturbed = state.is_disturbed;
        self.news = state.news;
    }

    /// For a coordinator in which its models have other places.
    pub(super) fn renumber(&mut self, place_of: impl Fn(usize) -> usize) {
        self.participants
            .iter_mut()
            .for_each(|participant| participant.place = place_of(participant.place));
        for coupling in &mut self.couplings {
            (coupling.from.0, coupling.to.0) = (place_of(coupling.from.0), place_of(coupling.to.0));
        }
    }

    /// What the couplings would carry if the inputs were these: the values, or with `slopes` the slopes.
    fn evaluate(
        &self,
        members: &mut [Member],
        time: Time,
        values: &Vector,
        slopes: Option<&Vector>,
    ) -> Result<Vector> {
        let mut results = Vector::zeros(values.len());
        for Participant {
            place,
            inputs,
            outputs,
        } in &self.participants
        {
            let input = |&unknown: &usize| Sample {
                port: self.couplings[unknown].to.1,
                value: values[unknown],
                slope: slopes.map_or(0.0, |slopes| slopes[unknown]),
            };
            let mut samples: Vec<_> = outputs
                .iter()
                .map(|&unknown| Sample {
                    port: self.couplings[unknown].from.1,
                    value: 0.0,
                    slope: 0.0,
                })
                .collect();
            let Member { model, name, .. } = &mut members[*place];
            let probed = model.probe(
                time,
                &inputs.iter().map(input).collect::<Vec<_>>(),
                &mut samples,
                slopes.is_some(),
            );
            probed.map_err(|error| error.in_model(name))?;
            for (&unknown, sample) in outputs.iter().zip(samples) {
                let Coupling { factor, offset, .. } = self.couplings[unknown];
                results[unknown] = if slopes.is_some() {
                    factor * sample.slope
                } else {
                    factor * sample.value + offset
                };
            }
        }
        Ok(results)
    }

    /// Notes that an input of one of its models has had an event.
    pub(super) fn hear(&mut self, place: usize, port: usize) {
        let participant = self
            .participants
            .binary_search_by_key(&place, |participant| participant.place);
        let is_unknown = |&unknown: &usize| self.couplings[unknown].to.1 == port;
        self.is_disturbed |=
            !participant.is_ok_and(|index| self.participants[index].inputs.iter().any(is_unknown));
    }

    /// Returns the new signal of each unknown that has one.
    fn solve(
        &mut self,
        members: &mut [Member],
        time: Time,
        elapsed: f64,
    ) -> Result<Vec<(usize, Signal)>> {
        let (is_jump, expected) = (
            self.news.take() == Some(true),
            &self.values + &self.slopes * elapsed,
        );
        let (mut newton, mut values) = (std::mem::take(&mut self.newton), expected.clone());
        if let Some(unsolved) = newton.solve(&mut values, &mut |values| {
            self.evaluate(members, time, values, None)
        })? {
            return Err(Error::new(unsolved.describe(&self.names(members))));
        }
        let has_moved = |unknown: usize| {
            (values[unknown] - expected[unknown]).abs()
                > NEGLIGIBLE * values[unknown].abs().max(1e-3 * values.amax())
        };
        // The models answer a solution by sending, which must not start another round.
        let is_new = !self.has_been_solved || self.since < time || (0..values.len()).any(has_moved);
        let mut slopes = self.slopes.clone();
        if (std::mem::take(&mut self.is_disturbed) || is_new)
            && !newton.solve_linear(&mut slopes, &mut |slopes| {
                self.evaluate(members, time, &values, Some(slopes))
            })?
        {
            let subject = subject(&self.names(members));
            return Err(Error::new(format!(
                "{subject} has no solution from here on: its gain is 1, and an input moves"
            )));
        }
        self.newton = newton;
        if !is_new && (&slopes - &self.slopes).amax() <= NEGLIGIBLE_IN_SLOPES * slopes.amax() {
            return Ok(Vec::new());
        }
        let signal = |unknown| {
            (
                unknown,
                Signal::continuous(values[unknown], slopes[unknown])
                    .jump(is_jump && has_moved(unknown)),
            )
        };
        let signals = (0..values.len()).map(signal).collect();
        (self.values, self.slopes, self.since, self.has_been_solved) = (values, slopes, time, true);
        Ok(signals)
    }

    fn names(&self, members: &[Member]) -> Vec<String> {
        self.couplings
            .iter()
            .map(|coupling| members[coupling.from.0].output_name(coupling.from.1))
            .collect()
    }
}

impl Coordinator {
    /// Finds the loops without delay among continuous ports of models that can be probed. Those that
    /// share a model are solved as one. `initial` has the value of each route.
    pub(super) fn find_algebraic_loops(&mut self, initial: &[Option<crate::Value>]) {
        let is_candidate = |route: usize| {
            let Coupling {
                from, to, delay, ..
            } = self.routes[route].coupling;
            let (source, target) = (&self.members[from.0], &self.members[to.0]);
            let is_fit = |member: &Member| {
                member.is_own && member.least_delay == Time::ZERO && member.model.can_probe()
            };
            delay == Time::ZERO
                && is_fit(source)
                && is_fit(target)
                && source.ports.outputs[from.1].is_continuous
                && target.ports.inputs[to.1].is_continuous
        };
        let mut edges = self.feedthrough_edges();
        edges.retain(|&(first, second)| is_candidate(first) && is_candidate(second));
        let mut routes = graph::cycles(self.routes.len(), edges).concat();
        routes.sort_by_key(|&route| self.route_names(route));
        let mut systems = UnionFind::new(self.members.len());
        routes
            .iter()
            .map(|&route| &self.routes[route].coupling)
            .for_each(|coupling| _ = systems.union(coupling.from.0, coupling.to.0));
        let mut by_system = BTreeMap::<_, Vec<_>>::new();
        routes.into_iter().for_each(|route| {
            by_system
                .entry(systems.find(self.routes[route].coupling.from.0))
                .or_default()
                .push(route)
        });

        for routes in by_system.into_values() {
            let mut ends = BTreeMap::<_, [Vec<usize>; 2]>::new();
            for (unknown, &route) in routes.iter().enumerate() {
                let route = &mut self.routes[route];
                route.is_solved = true;
                ends.entry(route.coupling.to.0).or_default()[0].push(unknown);
                ends.entry(route.coupling.from.0).or_default()[1].push(unknown);
            }
            ends.keys()
                .for_each(|&place| self.members[place].algebraic_loop = Some(self.loops.len()));
            let value = |&route: &usize| {
                initial[route]
                    .as_ref()
                    .and_then(crate::Value::as_f64)
                    .unwrap_or(0.0)
            };
            self.loops.push(AlgebraicLoop {
                couplings: routes
                    .iter()
                    .map(|&route| self.routes[route].coupling.clone())
                    .collect(),
                participants: ends
                    .into_iter()
                    .map(|(place, [inputs, outputs])| Participant {
                        place,
                        inputs,
                        outputs,
                    })
                    .collect(),
                newton: Newton::default(),
                values: Vector::from_iterator(routes.len(), routes.iter().map(value)),
                slopes: Vector::zeros(routes.len()),
                since: self.experiment.start,
                has_been_solved: false,
                is_disturbed: false,
                news: None,
            });
        }
    }

    /// Solves a loop if it has news and none of its models has more to do at this tick. Inputs for later
    /// microsteps do not count, since whether they have arrived yet depends on how the models are split.
    pub(super) fn settle_loop(&mut self, index: usize, instant: Instant) -> Result<()> {
        let (system, scale) = (&mut self.loops[index], self.experiment.scale);
        let is_busy = |&Participant { place, .. }: &Participant| {
            self.agenda.instant_of(place) <= instant
                || self.members[place].model.next_internal_event_time() == instant.time
        };
        if system.news.is_none() || system.participants.iter().any(is_busy) {
            return Ok(());
        }
        let signals = system.solve(
            &mut self.members,
            instant.time,
            scale.seconds(instant.time - system.since),
        );
        for (unknown, signal) in signals.map_err(|error| error.at(scale.seconds(instant.time)))? {
            let (place, port) = self.loops[index].couplings[unknown].to;
            self.deliver(
                place,
                port,
                Instant {
                    microstep: instant.microstep + 1,
                    ..instant
                },
                signal,
            );
        }
        Ok(())
    }
}
