//! Saves a coordinator with its models, and restores it.

use serde::{Deserialize, Serialize};

use super::agenda::Agenda;
use super::algebraic::LoopState;
use super::inbox::Inbox;
use super::microsteps::Microsteps;
use super::route::Numbering;
use super::{Coordinator, Envelope, Notice};
use crate::{Error, Instant, ModelState, Result};

/// What [`Coordinator::save`] gives.
#[derive(Clone, Debug)]
pub enum Saved {
    /// Every model has saved its state.
    State(CoordinatorState),
    /// A model cannot save its state.
    Unsupported {
        /// The index of that model.
        model: usize,
    },
}

/// All that a [`Coordinator`] and its models need to go on from where they were saved.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CoordinatorState {
    members: Vec<MemberState>,
    microsteps: Microsteps,
    notices: Vec<Notice>,
    outgoing: Vec<Envelope>,
}

/// Routes and loops are saved with their members, since splitting a coordinator renumbers them.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct MemberState {
    model: ModelState,
    inbox: Inbox,
    last_active: Instant,
    next_active: Instant,
    /// For each route that leaves the member.
    numberings: Vec<Numbering>,
    /// The loop of which this member is the first.
    algebraic_loop: Option<LoopState>,
}

impl CoordinatorState {
    /// Whether it can be serialized, and restored into other instances of the models.
    pub fn is_portable(&self) -> bool {
        self.members.iter().all(|member| member.model.is_portable())
    }
}

impl Coordinator {
    /// Saves an initialized coordinator between two steps. That changes nothing in the results.
    #[doc(hidden)]
    pub fn save(&mut self) -> Result<Saved> {
        let mut members = Vec::with_capacity(self.members.len());
        for place in 0..self.members.len() {
            let saved = self.members[place].model.save();
            let saved = saved.map_err(|error| self.blame(error, place, self.microsteps.time()))?;
            let member = &self.members[place];
            let Some(model) = saved else {
                return Ok(Saved::Unsupported {
                    model: member.index,
                });
            };
            let routes = member.routes_from.iter().flatten();
            members.push(MemberState {
                model,
                inbox: member.inbox.clone(),
                last_active: member.last_active,
                next_active: self.agenda.instant_of(place),
                numberings: routes.map(|&route| self.routes[route].numbering).collect(),
                algebraic_loop: self
                    .loop_starting_at(place)
                    .map(|index| self.loops[index].save()),
            });
        }
        Ok(Saved::State(CoordinatorState {
            members,
            microsteps: self.microsteps,
            notices: self.notices.clone(),
            outgoing: self.outgoing.clone(),
        }))
    }

    /// Puts an initialized coordinator into a state that was saved with the same models and couplings.
    /// If this fails, the coordinator must not be stepped until another restore has succeeded.
    #[doc(hidden)]
    pub fn restore(&mut self, state: &CoordinatorState) -> Result<()> {
        if !self.fits(state) {
            return Err(Error::bad_input(
                "the state was saved with other models or other links",
            ));
        }
        self.agenda = Agenda::new(self.members.len());
        for (place, saved) in state.members.iter().enumerate() {
            let restored = self.members[place].model.restore(&saved.model);
            restored.map_err(|error| self.blame(error, place, state.microsteps.time()))?;

            let member = &mut self.members[place];
            member.inbox.clone_from(&saved.inbox);
            member.last_active = saved.last_active;
            let routes = member.routes_from.iter().flatten();
            for (&route, &numbering) in routes.zip(&saved.numberings) {
                self.routes[route].numbering = numbering;
            }
            if let (Some(index), Some(saved)) = (member.algebraic_loop, &saved.algebraic_loop) {
                self.loops[index].restore(saved);
            }
            self.agenda.schedule(place, saved.next_active);
        }
        self.microsteps = state.microsteps;
        self.notices.clone_from(&state.notices);
        self.outgoing.clone_from(&state.outgoing);
        // A step that has failed leaves these behind.
        self.outputs.events.clear();
        self.context.notes.clear();
        Ok(())
    }

    fn fits(&self, state: &CoordinatorState) -> bool {
        let member_fits = |(place, saved): (usize, &MemberState)| {
            let member = &self.members[place];
            let loop_fits = match (self.loop_starting_at(place), &saved.algebraic_loop) {
                (Some(index), Some(saved)) => self.loops[index].fits(saved),
                (None, None) => true,
                _ => false,
            };
            loop_fits
                && member.routes_from.iter().flatten().count() == saved.numberings.len()
                && saved.inbox.has_only_ports_below(member.ports.inputs.len())
        };
        state.members.len() == self.members.len()
            && state.members.iter().enumerate().all(member_fits)
    }

    fn loop_starting_at(&self, place: usize) -> Option<usize> {
        let index = self.members[place].algebraic_loop?;
        (self.loops[index].first_place() == place).then_some(index)
    }
}
