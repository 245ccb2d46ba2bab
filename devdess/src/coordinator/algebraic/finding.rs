//! Finds the algebraic loops that can be solved.

use std::collections::BTreeMap;

use petgraph::unionfind::UnionFind;

use super::AlgebraicLoop;
use super::equations::Equations;
use crate::coordinator::Coordinator;
use crate::coordinator::member::Member;
use crate::coordinator::route::{Delivery, Route};
use crate::{Value, graph};

impl Coordinator {
    /// Finds the loops without delay among continuous ports of models that can be probed. Loops that share a
    /// model are solved as one. `initial` has the initial value of each route.
    pub(crate) fn find_algebraic_loops(&mut self, initial: &[Option<Value>]) {
        let mut on_loops = graph::cycles(self.routes.len(), self.solvable_feedthrough()).concat();
        // The order of the unknowns shows in the rounding, so it must not follow from that of the couplings.
        on_loops.sort_by_key(|&route| self.route_names(route));

        let mut joined = UnionFind::new(self.members.len());
        for &route in &on_loops {
            let Route { source, target, .. } = self.routes[route];
            joined.union(source.place, target.place);
        }
        let mut loops: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        for route in on_loops {
            let representative = joined.find(self.routes[route].source.place);
            loops.entry(representative).or_default().push(route);
        }
        for routes in loops.values() {
            self.add_loop(routes, initial);
        }
    }

    fn add_loop(&mut self, indices: &[usize], initial: &[Option<Value>]) {
        let mut routes = Vec::new();
        let mut values = Vec::new();
        for &index in indices {
            self.routes[index].delivery = Delivery::Solved;
            routes.push(self.routes[index].clone());
            values.push(
                initial[index]
                    .as_ref()
                    .and_then(Value::as_f64)
                    .unwrap_or(0.0),
            );
        }
        let equations = Equations::new(routes);
        for participant in &equations.participants {
            self.members[participant.place].algebraic_loop = Some(self.loops.len());
        }
        self.loops.push(AlgebraicLoop::new(equations, values));
    }

    /// The edges between solvable routes, from each route to those whose values are computed from it.
    fn solvable_feedthrough(&self) -> Vec<(usize, usize)> {
        let mut edges = Vec::new();
        for member in &self.members {
            for (output, leaving) in member.ports.outputs.iter().zip(&member.routes_from) {
                for from in member.routes_into(output.feedthrough.as_deref()) {
                    for &to in leaving {
                        if self.is_solvable(from) && self.is_solvable(to) {
                            edges.push((from, to));
                        }
                    }
                }
            }
        }
        edges
    }

    fn is_solvable(&self, route: usize) -> bool {
        let route = &self.routes[route];
        let sender = &self.members[route.source.place];
        let receiver = &self.members[route.target.place];
        let can_probe =
            |member: &Member| member.is_own && !member.acts_first() && member.model.can_probe();
        !route.has_delay()
            && can_probe(sender)
            && can_probe(receiver)
            && sender.ports.outputs[route.source.port].is_continuous
            && receiver.ports.inputs[route.target.port].is_continuous
    }
}
