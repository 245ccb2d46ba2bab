//! Reads and sets the variables of the models from outside, between two steps.

use super::Coordinator;
use super::route::Endpoint;
use crate::{Error, Instant, Result, Signal, Time, Value, ValueType};

impl Coordinator {
    /// Appends the values of any `variables` of a model, as [`observe`](Self::observe) does for the
    /// recorded ones.
    #[doc(hidden)]
    pub fn read(
        &mut self,
        model: usize,
        time: Time,
        variables: &[usize],
        values: &mut Vec<Value>,
    ) -> Result<()> {
        let place = self.place_of(model)?;
        let result = self.members[place]
            .model
            .read(time, variables, values, &mut self.context);
        self.collect_notes(place, Instant::last_at(time));
        result.map_err(|error| self.blame(error, place, time))
    }

    /// Sends a signal from outside to an input that has no coupling. It arrives at `time`, in the
    /// microstep after all that has happened there so far, once the coordinator is stepped again.
    /// Signals that are set with no step between them arrive together, those for one port in their order.
    #[doc(hidden)]
    pub fn set_input(
        &mut self,
        model: usize,
        port: usize,
        time: Time,
        mut signal: Signal,
    ) -> Result<()> {
        let place = self.place_of(model)?;
        let member = &self.members[place];
        let refusal = |message: String| self.blame(Error::bad_input(message), place, time);
        let Some(input) = member.ports.inputs.get(port) else {
            return Err(refusal(format!("it has no input with the index {port}")));
        };
        if member.route_into[port].is_some() {
            return Err(refusal(format!(
                "`{}` cannot be set, since it has a link",
                input.name
            )));
        }
        if time < self.microsteps.time() {
            return Err(refusal(format!(
                "`{}` cannot be set at a time that has passed",
                input.name
            )));
        }
        if let (ValueType::Real, Some(number)) = (input.value_type, signal.value.as_f64()) {
            signal.value = Value::Real(number);
        }
        let Some(instant) = self.microsteps.place_input(time) else {
            let error = Error::new("inputs have been set too often at one time; let time advance");
            return Err(self.blame(error, place, time));
        };
        self.deliver(Endpoint { place, port }, instant, signal);
        Ok(())
    }

    /// The place of a model that this coordinator runs. A part knows the places of other parts' models too.
    fn place_of(&self, model: usize) -> Result<usize> {
        let is_here = |&place: &usize| {
            self.members
                .get(place)
                .is_some_and(|member| member.index == model)
        };
        let place = self.places.get(model).copied().filter(is_here);
        place.ok_or_else(|| Error::bad_input(format!("there is no model with the index {model}")))
    }
}
