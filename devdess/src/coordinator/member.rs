//! A model in a coordinator.

use super::inbox::Inbox;
use crate::{Atomic, Instant, Ports, Time, TimeScale};

pub(super) struct Member {
    pub(super) name: String,
    /// Its index among the models that the coordinator was given.
    pub(super) index: usize,
    pub(super) model: Box<dyn Atomic>,
    /// It runs in this process. Otherwise only its ports and its least delay are of use.
    pub(super) is_own: bool,
    pub(super) ports: Ports,
    /// For each output, the routes that leave it.
    pub(super) routes_from: Vec<Vec<usize>>,
    /// For each input, the route that ends there. After a split this only tells whether there is one.
    pub(super) route_into: Vec<Option<usize>>,
    pub(super) inbox: Inbox,
    pub(super) least_delay: Time,
    pub(super) last_active: Instant,
    /// The index of the algebraic loop that runs through it.
    pub(super) algebraic_loop: Option<usize>,
}

impl Member {
    pub(super) fn new(
        index: usize,
        name: String,
        model: Box<dyn Atomic>,
        scale: TimeScale,
    ) -> Self {
        let ports = model.ports();
        let seconds = model.least_delay();
        let least_delay = if seconds > 0.0 {
            scale.nearest(seconds).max(Time::TICK)
        } else {
            Time::ZERO
        };
        Self {
            name,
            index,
            model,
            is_own: true,
            routes_from: vec![Vec::new(); ports.outputs.len()],
            route_into: vec![None; ports.inputs.len()],
            ports,
            inbox: Inbox::default(),
            least_delay,
            last_active: Instant::at(Time::from_ticks(i64::MIN)),
            algebraic_loop: None,
        }
    }

    /// A model that cannot answer an input at once need not wait for its sources. At each tick it acts
    /// first, and takes its inputs one microstep later.
    pub(super) fn acts_first(&self) -> bool {
        self.least_delay > Time::ZERO
    }

    pub(super) fn output_name(&self, port: usize) -> String {
        format!("{}.{}", self.name, self.ports.outputs[port].name)
    }

    /// The routes that end at these inputs, where `None` means all.
    pub(super) fn routes_into(&self, inputs: Option<&[usize]>) -> Vec<usize> {
        match inputs {
            Some(inputs) => inputs
                .iter()
                .filter_map(|&input| *self.route_into.get(input)?)
                .collect(),
            None => self.route_into.iter().flatten().copied().collect(),
        }
    }
}
