//! Decides which models share an m-agent, and which a node. No choice here changes a result.

use devdess::Coupling;

use crate::graph;

/// The loops of a scenario, each after all that feed it.
pub(super) struct Loops {
    /// The models of each, and the pieces that it can be split into: no cycle of immediate couplings,
    /// those whose events can be answered at once, leaves a piece.
    loops: Vec<(Vec<usize>, Vec<Vec<usize>>)>,
    count: usize,
}

impl Loops {
    pub(super) fn new(
        count: usize,
        couplings: &[Coupling],
        is_immediate: impl Fn(&Coupling) -> bool,
    ) -> Self {
        let edge = |coupling: &Coupling| (coupling.from.0, coupling.to.0);
        let loops = graph::components(count, couplings.iter().map(edge));
        let loop_of = graph::membership(&loops);
        let immediate = couplings
            .iter()
            .filter(|coupling| is_immediate(coupling))
            .map(edge);
        let mut pieces = vec![Vec::new(); loops.len()];
        for piece in graph::components(count, immediate) {
            pieces[loop_of[piece[0]]].push(piece);
        }
        Self {
            loops: loops.into_iter().zip(pieces).collect(),
            count,
        }
    }

    fn split(&self, is_split: impl Fn(&[usize]) -> bool) -> Vec<Vec<usize>> {
        let split = |(models, pieces): &(Vec<usize>, Vec<Vec<usize>>)| {
            if is_split(models) {
                pieces.clone()
            } else {
                vec![models.clone()]
            }
        };
        self.loops.iter().flat_map(split).collect()
    }

    /// The models of each agent. Every immediate coupling leads to the same agent or a later one.
    ///
    /// The models of a loop have to keep in step, which costs least inside one agent. A loop is split
    /// only if it spans nodes, or is too large a share of the whole for the threads to be kept busy otherwise
    /// and is `worth_threads`.
    pub(super) fn agents(
        &self,
        threads: usize,
        node_of: &[usize],
        worth_threads: impl Fn(&[usize]) -> bool,
    ) -> Vec<Vec<usize>> {
        self.split(|models| {
            let is_large_share = threads > 1 && models.len() * threads > self.count;
            let spans_nodes = models
                .iter()
                .any(|&model| node_of[model] != node_of[models[0]]);
            spans_nodes || (is_large_share && worth_threads(models))
        })
    }

    /// The node of each model, for at most `nodes` with even shares of the `weights`. A cluster stays
    /// whole unless it is more than a share, and then each of its loops does.
    pub(super) fn place(
        &self,
        nodes: usize,
        clusters: &[Vec<usize>],
        weights: &[usize],
    ) -> Vec<usize> {
        let weigh = |models: &[usize]| models.iter().map(|&model| weights[model]).sum::<usize>();
        let total: usize = weights.iter().sum();
        let is_heavy = |models: &[usize]| weigh(models) * nodes > total + total / 4;
        let (cluster_of, mut units) = (graph::membership(clusters), self.split(is_heavy));
        let is_light: Vec<_> = clusters.iter().map(|cluster| !is_heavy(cluster)).collect();
        units.sort_by_key(|unit| (cluster_of[unit[0]], unit[0]));
        units.dedup_by(|unit, earlier| {
            let joins =
                cluster_of[unit[0]] == cluster_of[earlier[0]] && is_light[cluster_of[unit[0]]];
            if joins {
                earlier.append(unit);
            }
            joins
        });
        let (mut node_of, mut node, mut before) = (vec![0; self.count], 0, 0);
        for (place, unit) in units.iter().enumerate() {
            let is_due = (2 * before + weigh(unit)) * nodes > 2 * total * (node + 1)
                || units.len() - place < nodes - node;
            node += usize::from(is_due && place > 0 && node + 1 < nodes);
            unit.iter().for_each(|&model| node_of[model] = node);
            before += weigh(unit);
        }
        node_of
    }

    /// The node of each model, given those of the first, which the user added. A hidden one goes with
    /// its receiver. The error is two models that cannot be apart, and are.
    pub(super) fn complete(
        &self,
        given: &[usize],
        couplings: &[Coupling],
    ) -> Result<Vec<usize>, [usize; 2]> {
        let mut node_of = given.to_vec();
        node_of.resize(self.count, 0);
        for coupling in couplings
            .iter()
            .filter(|coupling| coupling.from.0 >= given.len())
        {
            node_of[coupling.from.0] = node_of[coupling.to.0];
        }
        for piece in self.loops.iter().flat_map(|(_, pieces)| pieces) {
            if let Some(&apart) = piece
                .iter()
                .find(|&&model| node_of[model] != node_of[piece[0]])
            {
                return Err([piece[0], apart]);
            }
        }
        Ok(node_of)
    }
}
