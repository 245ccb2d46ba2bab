//! Passes initial values between federates of ours, in rounds, until none changes.

use std::time::Duration;

use devdess::Value;
use hla::Update;

use super::{Member, Patience};
use crate::Result;
use crate::federation::{Role, codec};
use crate::sync::lock;

const MAX_ROUNDS: usize = 1000;

fn differs(old: &Option<Value>, new: &Option<Value>) -> bool {
    match (old, new) {
        (Some(Value::Real(old)), Some(Value::Real(new))) => {
            !new.is_finite() || (new - old).abs() > 1e-14 * new.abs().max(1e-6)
        }
        _ => old != new,
    }
}

impl Member {
    /// Sends its own, and takes those of the others. Returns whether any federate had a new one.
    pub(super) fn exchange_initial_values(
        &mut self,
        round: usize,
        patience: Patience<'_>,
    ) -> Result<bool> {
        if round == MAX_ROUNDS {
            return Err(
                self.error("the initial values do not settle in a loop through the federates")
            );
        }
        let (mut updates, mut values) = (Vec::new(), Vec::new());
        for endpoint in self
            .federate
            .endpoints
            .iter()
            .filter(|endpoint| endpoint.role == Role::Publisher)
        {
            for ((name, encoding), value) in
                endpoint.attributes.iter().zip(&*lock(&endpoint.initial))
            {
                let payload = value
                    .as_ref()
                    .map(|value| codec::encode(value, *encoding))
                    .transpose();
                let payload = payload.map_err(|cause| {
                    self.error(format!("the initial value of `{name}`: {cause}"))
                })?;
                updates.extend(
                    payload.map(|payload| Update::new(&endpoint.object, name, payload, None)),
                );
                values.push(value.clone());
            }
        }
        for mut update in updates {
            update.tag = codec::initial_tag(round);
            self.call(|rti| rti.update(&update))?;
        }
        let has_news = round == 0
            || self
                .sent_initial_values
                .iter()
                .zip(&values)
                .any(|(old, new)| differs(old, new));
        self.sent_initial_values = values;
        if has_news {
            self.signal(&format!("news{round}"))?;
        }
        self.meet(&format!("round{round}"), patience)?;
        // CERTI lets an announcement overtake the updates that wait before it.
        while let Some(callback) = self.call(|rti| rti.callback(Duration::from_millis(1)))? {
            self.take(callback)?;
        }
        // Another federate may already have sent those of the next round.
        for (_, endpoint, attribute, value) in self
            .initial_values
            .extract_if(.., |(sent_in, ..)| *sent_in <= round)
        {
            lock(&self.federate.endpoints[endpoint].initial)[attribute] = Some(value);
        }
        let news = format!("mecsyco news{round} ");
        Ok(has_news
            || self
                .announced
                .extract_if(|label| label.starts_with(&news))
                .count()
                > 0)
    }
}
