//! Cycles in directed graphs whose nodes are numbered.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

/// The strongly connected components, each after all that feed it, and with its nodes in order.
pub(crate) fn components(
    count: usize,
    edges: impl IntoIterator<Item = (usize, usize)>,
) -> Vec<Vec<usize>> {
    let mut graph = DiGraph::<(), ()>::new();
    (0..count).for_each(|_| _ = graph.add_node(()));
    graph.extend_with_edges(
        edges
            .into_iter()
            .map(|(from, to)| (NodeIndex::new(from), NodeIndex::new(to))),
    );
    let in_order = |nodes: Vec<NodeIndex>| {
        let mut nodes: Vec<_> = nodes.into_iter().map(NodeIndex::index).collect();
        nodes.sort_unstable();
        nodes
    };
    kosaraju_scc(&graph)
        .into_iter()
        .rev()
        .map(in_order)
        .collect()
}

/// The components that contain a cycle, by their first nodes.
pub(crate) fn cycles(
    count: usize,
    edges: impl IntoIterator<Item = (usize, usize)>,
) -> Vec<Vec<usize>> {
    let mut feeds_itself = vec![false; count];
    let mut found = components(
        count,
        edges
            .into_iter()
            .inspect(|&(from, to)| feeds_itself[from] |= from == to),
    );
    found.retain(|nodes| nodes.len() > 1 || feeds_itself[nodes[0]]);
    found.sort_unstable();
    found
}

/// For each node, the index of its group.
pub(crate) fn membership(groups: &[Vec<usize>]) -> Vec<usize> {
    let mut group_of = vec![0; groups.iter().map(Vec::len).sum()];
    for (group, nodes) in groups.iter().enumerate() {
        nodes.iter().for_each(|&node| group_of[node] = group);
    }
    group_of
}
