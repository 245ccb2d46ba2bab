//! The equations of an algebraic loop, which are evaluated by probing its models.

use std::collections::BTreeMap;

use crate::coordinator::member::Member;
use crate::coordinator::newton::Vector;
use crate::coordinator::route::{Endpoint, Route};
use crate::{Result, Sample, Time};

/// A model on a loop, and the unknowns at its inputs and from its outputs.
pub(super) struct Participant {
    pub(super) place: usize,
    inputs: Vec<usize>,
    outputs: Vec<usize>,
}

pub(super) struct Equations {
    /// For each unknown, the route that carries it.
    pub(super) routes: Vec<Route>,
    /// In the order of their places.
    pub(super) participants: Vec<Participant>,
}

impl Equations {
    pub(super) fn new(routes: Vec<Route>) -> Self {
        let mut by_place = BTreeMap::new();
        let new = |&place: &usize| Participant {
            place,
            inputs: Vec::new(),
            outputs: Vec::new(),
        };
        for (unknown, route) in routes.iter().enumerate() {
            let receiver = by_place.entry(route.target.place).or_insert_with_key(new);
            receiver.inputs.push(unknown);
            let sender = by_place.entry(route.source.place).or_insert_with_key(new);
            sender.outputs.push(unknown);
        }
        Self {
            routes,
            participants: by_place.into_values().collect(),
        }
    }

    pub(super) fn has_unknown_at(&self, input: Endpoint) -> bool {
        let found = self
            .participants
            .binary_search_by_key(&input.place, |participant| participant.place);
        let Ok(index) = found else {
            return false;
        };
        let unknowns = &self.participants[index].inputs;
        unknowns
            .iter()
            .any(|&unknown| self.routes[unknown].target == input)
    }

    /// What the routes would carry if the unknowns had these `values`. With `slopes` it is the slopes that
    /// they would carry.
    pub(super) fn evaluate(
        &self,
        members: &mut [Member],
        time: Time,
        values: &Vector,
        slopes: Option<&Vector>,
    ) -> Result<Vector> {
        let input_sample = |&unknown: &usize| Sample {
            port: self.routes[unknown].target.port,
            value: values[unknown],
            slope: slopes.map_or(0.0, |slopes| slopes[unknown]),
        };
        let blank_output_sample = |&unknown: &usize| Sample {
            port: self.routes[unknown].source.port,
            value: 0.0,
            slope: 0.0,
        };
        let mut results = Vector::zeros(values.len());
        for participant in &self.participants {
            let inputs: Vec<_> = participant.inputs.iter().map(input_sample).collect();
            let mut outputs: Vec<_> = participant
                .outputs
                .iter()
                .map(blank_output_sample)
                .collect();
            let member = &mut members[participant.place];
            let probed = member
                .model
                .probe(time, &inputs, &mut outputs, slopes.is_some());
            probed.map_err(|error| error.in_model(&member.name))?;

            for (&unknown, output) in participant.outputs.iter().zip(outputs) {
                let conversion = self.routes[unknown].conversion;
                results[unknown] = if slopes.is_some() {
                    conversion.factor * output.slope
                } else {
                    conversion.factor * output.value + conversion.offset
                };
            }
        }
        Ok(results)
    }

    /// For each unknown, the name of the output that it comes from.
    pub(super) fn names(&self, members: &[Member]) -> Vec<String> {
        let sources = self.routes.iter().map(|route| route.source);
        sources
            .map(|source| members[source.place].output_name(source.port))
            .collect()
    }
}
