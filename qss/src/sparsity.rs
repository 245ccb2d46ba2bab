//! Which derivative depends on which state.

/// Lists of indices, stored end to end.
#[derive(Clone, Debug)]
struct Lists {
    starts: Vec<usize>,
    items: Vec<usize>,
}

impl Lists {
    /// `count` lists, from pairs of a list's number and an item.
    fn new(count: usize, mut pairs: Vec<(usize, usize)>) -> Self {
        pairs.sort_unstable();
        pairs.dedup();
        let starts = (0..=count)
            .map(|list| pairs.partition_point(|pair| pair.0 < list))
            .collect();
        Self {
            starts,
            items: pairs.iter().map(|pair| pair.1).collect(),
        }
    }

    #[inline]
    fn get(&self, list: usize) -> &[usize] {
        &self.items[self.starts[list]..self.starts[list + 1]]
    }
}

/// The dependency graph in both directions.
#[derive(Clone, Debug)]
pub(crate) struct Sparsity {
    reads: Lists,
    read_by: Lists,
    /// The derivatives that depend on every state. Listing their edges would take n^2 memory.
    read_all: Vec<usize>,
    /// The number of the last union that each index has joined.
    joined: Vec<u64>,
    unions: u64,
}

impl Sparsity {
    /// Returns `None` if the lists do not fit `count` states.
    pub(crate) fn new(count: usize, lists: Option<Vec<Option<Vec<usize>>>>) -> Option<Self> {
        let lists = lists.unwrap_or_else(|| vec![None; count]);
        let edges = || {
            lists
                .iter()
                .enumerate()
                .flat_map(|(i, list)| list.iter().flatten().map(move |&j| (i, j)))
        };
        (lists.len() == count && edges().all(|(_, state)| state < count)).then(|| Self {
            reads: Lists::new(count, edges().collect()),
            read_by: Lists::new(
                count,
                edges()
                    .map(|(derivative, state)| (state, derivative))
                    .collect(),
            ),
            read_all: (0..count)
                .filter(|&derivative| lists[derivative].is_none())
                .collect(),
            joined: vec![0; count],
            unions: 0,
        })
    }

    /// Lists `states` themselves, since time may have changed their derivatives, and then the
    /// derivatives that depend on them.
    #[inline]
    pub(crate) fn influenced_by(&mut self, states: &[usize], derivatives: &mut Vec<usize>) {
        derivatives.clear();
        if self.read_all.len() == self.joined.len() {
            return derivatives.extend_from_slice(&self.read_all);
        }
        self.unions += 1;
        let mut join = |list| join(&mut self.joined, self.unions, list, derivatives);
        join(states);
        states
            .iter()
            .for_each(|&state| join(self.read_by.get(state)));
        join(&self.read_all);
    }

    /// Whether the last [`Self::influenced_by`] has listed a derivative.
    #[inline]
    pub(crate) fn has_listed(&self, derivative: usize) -> bool {
        self.read_all.len() == self.joined.len() || self.joined[derivative] == self.unions
    }

    /// The states that a derivative depends on, unless some derivative depends on all.
    #[inline]
    pub(crate) fn read_by(&self, derivative: usize) -> Option<&[usize]> {
        self.read_all.is_empty().then(|| self.reads.get(derivative))
    }

    /// Lists the states that `derivatives` depend on.
    #[inline]
    pub(crate) fn needed_for(&mut self, derivatives: &[usize], states: &mut Vec<usize>) {
        states.clear();
        if !self.read_all.is_empty() {
            return states.extend(0..self.joined.len());
        }
        self.unions += 1;
        for &derivative in derivatives {
            join(
                &mut self.joined,
                self.unions,
                self.reads.get(derivative),
                states,
            );
        }
    }
}

#[inline]
fn join(joined: &mut [u64], number: u64, list: &[usize], union: &mut Vec<usize>) {
    for &index in list {
        if std::mem::replace(&mut joined[index], number) != number {
            union.push(index);
        }
    }
}
