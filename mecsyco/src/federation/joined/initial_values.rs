//! Passes initial values between `mecsyco` federates, in rounds, until none changes.
//!
//! In each round every federate sends the initial values of its publishers, says whether any is new, and
//! waits for the others. If any federate had a new one, all initialize their models again with what they
//! have received, and go on to the next round.

use std::time::Duration;

use devdess::Value;
use hla::Update;

use super::{AttributeIndex, JoinedFederate, KeepWaiting, Milestone};
use crate::federation::codec;
use crate::sync::lock;
use crate::{Error, Result};

const MAX_ROUNDS: usize = 1000;
/// A float that changes by less than this part of itself has settled. That is some 50 roundings, so a
/// loop whose last digits flicker does end.
const RELATIVE_TOLERANCE: f64 = 1e-14;
/// A smaller float is judged as if it had this size, or one that tends to zero would never settle.
const SMALLEST_SCALE: f64 = 1e-6;

/// An initial value from another federate, which waits for the end of its round.
pub(super) struct InitialValue {
    pub(super) round: usize,
    pub(super) index: AttributeIndex,
    pub(super) value: Value,
}

impl JoinedFederate {
    /// Goes through one round. Returns whether any federate had a new value in it.
    pub(super) fn exchange_initial_values(
        &mut self,
        round: usize,
        keep_waiting: KeepWaiting<'_>,
    ) -> Result<bool> {
        if round == MAX_ROUNDS {
            let cause = "the initial values do not settle in a loop through the federates";
            return Err(Error::failure(self.named(cause)));
        }
        let values = self.send_initial_values(round)?;
        let mut pairs = self.sent_initial_values.iter().zip(&values);
        let has_news =
            round == 0 || pairs.any(|(old, new)| has_changed(old.as_ref(), new.as_ref()));
        self.sent_initial_values = values;
        if has_news {
            self.announce(Milestone::HasNews { round })?;
        }
        self.reach_together(Milestone::SentValues { round }, keep_waiting)?;

        // CERTI lets an announcement overtake the updates that wait before it.
        while self.take_callback(Duration::from_millis(1))? {}
        // Another federate may already have sent those of the next round.
        let received = &mut self.received_initial_values;
        for initial in received.extract_if(.., |initial| initial.round <= round) {
            let endpoint = &self.plan.endpoints[initial.index.endpoint];
            lock(&endpoint.initial_values)[initial.index.attribute] = Some(initial.value);
        }
        Ok(has_news || self.has_any_reached(Milestone::HasNews { round }))
    }

    /// Returns the value of each published attribute, which it has sent if there is one.
    fn send_initial_values(&mut self, round: usize) -> Result<Vec<Option<Value>>> {
        let mut updates = Vec::new();
        let mut all_values = Vec::new();
        for endpoint in self.plan.publishers() {
            let values = lock(&endpoint.initial_values).clone();
            for (attribute, value) in endpoint.attributes.iter().zip(&values) {
                let Some(value) = value else {
                    continue;
                };
                let name = &attribute.name;
                let payload = codec::encode(value, attribute.encoding).map_err(|cause| {
                    Error::failure(self.named(format!("the initial value of `{name}`: {cause}")))
                })?;
                // Without a stamp it is delivered at once, though no time is granted yet.
                let mut update = Update::new(&endpoint.object, name, payload, None);
                update.tag = codec::initial_tag(round);
                updates.push(update);
            }
            all_values.extend(values);
        }
        for update in updates {
            self.call(|rti| rti.update(&update))?;
        }
        Ok(all_values)
    }
}

fn has_changed(old: Option<&Value>, new: Option<&Value>) -> bool {
    match (old, new) {
        (Some(Value::Real(old)), Some(Value::Real(new))) => {
            let tolerance = RELATIVE_TOLERANCE * new.abs().max(SMALLEST_SCALE);
            !new.is_finite() || (new - old).abs() > tolerance
        }
        _ => old != new,
    }
}
