//! Decides which models share an m-agent. No choice here changes a result.

use devdess::Coupling;

use crate::graph;

/// The models of each agent. Every immediate coupling, one whose events can be answered at once,
/// leads to the same agent or a later one.
///
/// The models of a loop have to keep in step, which costs least inside one agent. A loop is split
/// only if it is too large a share of the whole for the threads to be kept busy otherwise, and
/// never across a cycle of immediate couplings.
pub(super) fn groups(
    count: usize,
    couplings: &[Coupling],
    is_immediate: impl Fn(&Coupling) -> bool,
    threads: usize,
) -> Vec<Vec<usize>> {
    let edge = |coupling: &Coupling| (coupling.from.0, coupling.to.0);
    let loops = graph::components(count, couplings.iter().map(edge));
    let loop_of = graph::membership(&loops);
    let immediate = couplings.iter().filter(|coupling| is_immediate(coupling)).map(edge);
    let mut pieces = vec![Vec::new(); loops.len()];
    for piece in graph::components(count, immediate) {
        pieces[loop_of[piece[0]]].push(piece);
    }
    let split = |(models, pieces): (Vec<usize>, Vec<Vec<usize>>)| {
        if threads > 1 && models.len() * threads > count { pieces } else { vec![models] }
    };
    loops.into_iter().zip(pieces).flat_map(split).collect()
}
