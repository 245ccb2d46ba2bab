//! Solves algebraic loops during the run.
//!
//! The unknowns are the inputs on the loop. An event from an output on it only says that the loop needs
//! solving. The inputs then get the solution with its slopes, as any continuous signal has them.

mod equations;
mod finding;

use serde::{Deserialize, Serialize};

use super::Coordinator;
use super::member::Member;
use super::newton::{Newton, NewtonState, Vector, describe_loop};
use super::route::Endpoint;
use crate::{Error, Instant, Result, Signal, Time};
use equations::Equations;

/// A change below this share of a value is rounding, and is not passed on.
const NEGLIGIBLE: f64 = 1e-12;
/// The same for slopes, which models find from differences and so know less well.
const NEGLIGIBLE_IN_SLOPES: f64 = 1e-6;

/// What the outputs on a loop have sent since it was last solved. A later variant counts for more.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
enum Sent {
    Nothing,
    Update,
    Jump,
}

/// When a loop was last solved, and what has happened since.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Status {
    /// The time of the last solution that was passed on.
    solved_at: Option<Time>,
    sent: Sent,
    /// One of its models has had an event at an input that is not on the loop.
    is_disturbed: bool,
}

pub(super) struct AlgebraicLoop {
    equations: Equations,
    newton: Newton,
    /// What the inputs were last given.
    values: Vector,
    slopes: Vector,
    status: Status,
}

/// The fields of an [`AlgebraicLoop`] that change during the run.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct LoopState {
    newton: NewtonState,
    values: Vec<f64>,
    slopes: Vec<f64>,
    status: Status,
}

impl AlgebraicLoop {
    fn new(equations: Equations, initial_values: Vec<f64>) -> Self {
        Self {
            equations,
            newton: Newton::default(),
            slopes: Vector::zeros(initial_values.len()),
            values: Vector::from_vec(initial_values),
            status: Status {
                solved_at: None,
                sent: Sent::Nothing,
                is_disturbed: false,
            },
        }
    }

    pub(super) fn first_place(&self) -> usize {
        self.equations.participants[0].place
    }

    /// For a coordinator in which its models have other places.
    pub(super) fn renumber(&mut self, new_place: impl Fn(usize) -> usize) {
        for participant in &mut self.equations.participants {
            participant.place = new_place(participant.place);
        }
        for route in &mut self.equations.routes {
            route.source.place = new_place(route.source.place);
            route.target.place = new_place(route.target.place);
        }
    }

    pub(super) fn save(&self) -> LoopState {
        LoopState {
            newton: self.newton.save(),
            values: self.values.as_slice().to_vec(),
            slopes: self.slopes.as_slice().to_vec(),
            status: self.status,
        }
    }

    pub(super) fn fits(&self, state: &LoopState) -> bool {
        let unknowns = self.values.len();
        state.values.len() == unknowns
            && state.slopes.len() == unknowns
            && state.newton.fits(unknowns)
    }

    /// Takes a state that [fits](Self::fits).
    pub(super) fn restore(&mut self, state: &LoopState) {
        self.newton = Newton::restore(&state.newton, self.values.len());
        self.values = Vector::from_column_slice(&state.values);
        self.slopes = Vector::from_column_slice(&state.slopes);
        self.status = state.status;
    }

    /// Notes that an input of one of its models has had an event.
    pub(super) fn note_input(&mut self, input: Endpoint) {
        if !self.equations.has_unknown_at(input) {
            self.status.is_disturbed = true;
        }
    }

    /// Notes that an output on the loop has sent a signal.
    pub(super) fn note_output(&mut self, signal: &Signal) {
        let sent = if signal.is_jump {
            Sent::Jump
        } else {
            Sent::Update
        };
        self.status.sent = self.status.sent.max(sent);
    }

    /// Solves the loop at `time`, which is `elapsed` seconds after its last solution. Returns the signal for
    /// each unknown, or none at all if the solution is the one that they have.
    fn solve(&mut self, members: &mut [Member], time: Time, elapsed: f64) -> Result<Vec<Signal>> {
        let before = self.status;
        self.status.sent = Sent::Nothing;
        self.status.is_disturbed = false;

        let expected = &self.values + &self.slopes * elapsed;
        let mut values = expected.clone();
        let mut evaluate = |values: &Vector| self.equations.evaluate(members, time, values, None);
        if let Some(unsolved) = self.newton.solve(&mut values, &mut evaluate)? {
            return Err(Error::new(
                unsolved.describe(&self.equations.names(members)),
            ));
        }
        // An unknown near zero is rounded like the others that it is computed from.
        let least_size = 1e-3 * values.amax();
        let has_moved = |unknown: usize| {
            let size = values[unknown].abs().max(least_size);
            (values[unknown] - expected[unknown]).abs() > NEGLIGIBLE * size
        };
        // The models answer a solution by sending, which must not start another round.
        let is_new =
            before.solved_at.is_none_or(|last| last < time) || (0..values.len()).any(has_moved);
        let slopes = if is_new || before.is_disturbed {
            self.solve_for_slopes(members, time, &values)?
        } else {
            self.slopes.clone()
        };
        if !is_new && (&slopes - &self.slopes).amax() <= NEGLIGIBLE_IN_SLOPES * slopes.amax() {
            return Ok(Vec::new());
        }

        let mut signals = Vec::with_capacity(values.len());
        for unknown in 0..values.len() {
            let is_jump = before.sent == Sent::Jump && has_moved(unknown);
            signals.push(Signal::continuous(values[unknown], slopes[unknown]).jump(is_jump));
        }
        self.values = values;
        self.slopes = slopes;
        self.status.solved_at = Some(time);
        Ok(signals)
    }

    /// The slopes obey linear equations, which have the same Jacobian as those of the `values`.
    fn solve_for_slopes(
        &mut self,
        members: &mut [Member],
        time: Time,
        values: &Vector,
    ) -> Result<Vector> {
        let mut slopes = self.slopes.clone();
        let mut evaluate =
            |slopes: &Vector| self.equations.evaluate(members, time, values, Some(slopes));
        if self.newton.solve_linear(&mut slopes, &mut evaluate)? {
            return Ok(slopes);
        }
        Err(Error::new(format!(
            "{} has no solution from here on: its gain is 1, and an input moves",
            describe_loop(&self.equations.names(members))
        )))
    }
}

impl Coordinator {
    /// Solves a loop if one of its outputs has sent, and none of its models has more to do at this tick.
    pub(super) fn settle_loop(&mut self, index: usize, instant: Instant) -> Result<()> {
        let algebraic_loop = &mut self.loops[index];
        // Inputs for later microsteps do not count, since whether they have arrived yet depends on how the
        // models are split.
        let is_busy = |place: usize| {
            self.agenda.instant_of(place) <= instant
                || self.members[place].model.next_internal_event_time() == instant.time
        };
        let mut participants = algebraic_loop.equations.participants.iter();
        if algebraic_loop.status.sent == Sent::Nothing
            || participants.any(|participant| is_busy(participant.place))
        {
            return Ok(());
        }
        let scale = self.experiment.scale;
        let since = algebraic_loop
            .status
            .solved_at
            .unwrap_or(self.experiment.start);
        let signals = algebraic_loop
            .solve(
                &mut self.members,
                instant.time,
                scale.seconds(instant.time - since),
            )
            .map_err(|error| error.at(scale.seconds(instant.time)))?;
        for (unknown, signal) in signals.into_iter().enumerate() {
            let target = self.loops[index].equations.routes[unknown].target;
            self.deliver(target, instant.next_microstep(), signal);
        }
        Ok(())
    }
}
