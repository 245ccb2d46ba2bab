//! Orders the nodes of a graph so that its edges point forwards, as far as its cycles allow.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

/// The components that contain a cycle.
pub(super) fn cycles(count: usize, edges: &[(usize, usize)]) -> Vec<Vec<usize>> {
    let mut found = if edges.is_empty() {
        Vec::new()
    } else {
        components(count, edges)
    };
    let feeds_itself: HashSet<_> = edges
        .iter()
        .filter(|(from, to)| from == to)
        .map(|edge| edge.0)
        .collect();
    found.retain(|nodes| nodes.len() > 1 || feeds_itself.contains(&nodes[0]));
    found
}

/// The strongly connected components, each after all that feed it. Where that leaves a choice, and
/// inside each, lower numbers come first.
pub(super) fn components(count: usize, edges: &[(usize, usize)]) -> Vec<Vec<usize>> {
    let mut graph = DiGraph::<(), ()>::with_capacity(count, edges.len());
    (0..count).for_each(|_| _ = graph.add_node(()));
    graph.extend_with_edges(
        edges
            .iter()
            .map(|&(from, to)| (NodeIndex::new(from), NodeIndex::new(to))),
    );
    let mut components: Vec<Vec<_>> = kosaraju_scc(&graph)
        .into_iter()
        .map(|nodes| nodes.into_iter().map(NodeIndex::index).collect())
        .collect();
    components
        .iter_mut()
        .for_each(|nodes| nodes.sort_unstable());
    components.sort_unstable();

    let mut component_of = vec![0; count];
    for (component, nodes) in components.iter().enumerate() {
        nodes
            .iter()
            .for_each(|&node| component_of[node] = component);
    }
    let (mut waiting_for, mut feeds) = (
        vec![0; components.len()],
        vec![Vec::new(); components.len()],
    );
    for (from, to) in edges
        .iter()
        .map(|&(from, to)| (component_of[from], component_of[to]))
        .filter(|(a, b)| a != b)
    {
        waiting_for[to] += 1;
        feeds[from].push(to);
    }
    let mut ready: BinaryHeap<_> = (0..components.len())
        .filter(|&c| waiting_for[c] == 0)
        .map(Reverse)
        .collect();
    let mut ordered = Vec::with_capacity(components.len());
    while let Some(Reverse(component)) = ready.pop() {
        ordered.push(std::mem::take(&mut components[component]));
        for &fed in &feeds[component] {
            waiting_for[fed] -= 1;
            ready.extend((waiting_for[fed] == 0).then_some(Reverse(fed)));
        }
    }
    ordered
}
