//! Cycles and orders in directed graphs. Vertices are numbered from 0, and an edge is `(from, to)`.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

/// The strongly connected components of a graph with `count` vertices, each after all that feed it.
/// Where that leaves a choice, and inside each component, lower numbers come first.
pub fn components(
    count: usize,
    edges: impl IntoIterator<Item = (usize, usize)>,
) -> Vec<Vec<usize>> {
    let edges: Vec<_> = edges.into_iter().collect();
    let mut components = components_by_first_vertex(count, &edges);
    let component_of = membership(&components);

    let mut sources_left = vec![0; components.len()];
    let mut targets = vec![Vec::new(); components.len()];
    for (from, to) in edges {
        let source = component_of[from];
        let target = component_of[to];
        if source != target {
            sources_left[target] += 1;
            targets[source].push(target);
        }
    }

    // Kahn's topological sort. The heap picks the lowest of the components that are ready.
    let mut ready: BinaryHeap<_> = (0..components.len())
        .filter(|&component| sources_left[component] == 0)
        .map(Reverse)
        .collect();
    let mut ordered = Vec::with_capacity(components.len());
    while let Some(Reverse(component)) = ready.pop() {
        ordered.push(std::mem::take(&mut components[component]));
        for &target in &targets[component] {
            sources_left[target] -= 1;
            if sources_left[target] == 0 {
                ready.push(Reverse(target));
            }
        }
    }
    ordered
}

/// The strongly connected components that contain a cycle, in the order of their lowest vertices.
pub fn cycles(count: usize, edges: impl IntoIterator<Item = (usize, usize)>) -> Vec<Vec<usize>> {
    let edges: Vec<_> = edges.into_iter().collect();
    if edges.is_empty() {
        return Vec::new();
    }
    let mut feeds_itself = vec![false; count];
    for &(from, to) in &edges {
        if from == to {
            feeds_itself[from] = true;
        }
    }
    let mut components = components_by_first_vertex(count, &edges);
    components.retain(|vertices| vertices.len() > 1 || feeds_itself[vertices[0]]);
    components
}

/// For each vertex, the index of its group. Every vertex must be in exactly one of the `groups`.
pub fn membership(groups: &[Vec<usize>]) -> Vec<usize> {
    let mut group_of = vec![0; groups.iter().map(Vec::len).sum()];
    for (group, vertices) in groups.iter().enumerate() {
        for &vertex in vertices {
            group_of[vertex] = group;
        }
    }
    group_of
}

fn components_by_first_vertex(count: usize, edges: &[(usize, usize)]) -> Vec<Vec<usize>> {
    let mut graph = DiGraph::<(), ()>::with_capacity(count, edges.len());
    for _ in 0..count {
        graph.add_node(());
    }
    for &(from, to) in edges {
        graph.add_edge(NodeIndex::new(from), NodeIndex::new(to), ());
    }
    let mut components = Vec::new();
    // Unlike petgraph's Tarjan, its Kosaraju does not recurse, so a long chain cannot overflow the stack.
    for component in kosaraju_scc(&graph) {
        let mut vertices: Vec<_> = component.into_iter().map(NodeIndex::index).collect();
        vertices.sort_unstable();
        components.push(vertices);
    }
    components.sort_unstable();
    components
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn components_follow_their_sources_and_cycles_their_numbers() {
        let edges = [(4, 3), (3, 4), (3, 0), (0, 0), (0, 1)];
        let ordered = components(5, edges);
        assert_eq!(ordered, [vec![2], vec![3, 4], vec![0], vec![1]]);
        assert_eq!(membership(&ordered), [2, 3, 0, 1, 1]);
        assert_eq!(cycles(5, edges), [vec![0], vec![3, 4]]);
    }
}
