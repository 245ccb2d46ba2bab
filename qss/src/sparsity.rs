//! Which derivative depends on which state.

/// Lists of indices, stored end to end for the sake of the cache.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct Lists {
    starts: Vec<usize>,
    items: Vec<usize>,
}

impl Lists {
    /// Each list is sorted, and holds no index twice.
    fn new(lists: Vec<Vec<usize>>) -> Self {
        let mut starts = vec![0];
        let mut items = Vec::new();
        for mut list in lists {
            list.sort_unstable();
            list.dedup();
            items.append(&mut list);
            starts.push(items.len());
        }
        Self { starts, items }
    }

    #[inline]
    fn get(&self, list: usize) -> &[usize] {
        &self.items[self.starts[list]..self.starts[list + 1]]
    }
}

/// Joins lists of indices without repeats. Each union has a number, so that no marks need clearing.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct Unions {
    /// For each index, the last union that it has joined.
    joined: Vec<u64>,
    current: u64,
}

impl Unions {
    #[inline]
    fn begin(&mut self) {
        self.current += 1;
    }

    #[inline]
    fn contains(&self, index: usize) -> bool {
        self.joined[index] == self.current
    }

    #[inline]
    fn join(&mut self, list: &[usize], union: &mut Vec<usize>) {
        for &index in list {
            if !self.contains(index) {
                self.joined[index] = self.current;
                union.push(index);
            }
        }
    }
}

/// The dependency graph in both directions.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Sparsity {
    count: usize,
    /// For each derivative the states that it reads, and for each state the derivatives that read it.
    reads: Lists,
    read_by: Lists,
    /// The derivatives that depend on every state. Listing their edges would take n^2 memory.
    read_all: Vec<usize>,
    unions: Unions,
}

impl Sparsity {
    /// Returns `None` if the lists do not fit `count` states.
    pub(crate) fn new(count: usize, lists: Option<Vec<Option<Vec<usize>>>>) -> Option<Self> {
        let lists = lists.unwrap_or_else(|| vec![None; count]);
        if lists.len() != count {
            return None;
        }
        let mut reads = vec![Vec::new(); count];
        let mut read_by = vec![Vec::new(); count];
        let mut read_all = Vec::new();
        for (derivative, list) in lists.into_iter().enumerate() {
            let Some(states) = list else {
                read_all.push(derivative);
                continue;
            };
            for &state in &states {
                read_by.get_mut(state)?.push(derivative);
            }
            reads[derivative] = states;
        }
        Some(Self {
            count,
            reads: Lists::new(reads),
            read_by: Lists::new(read_by),
            read_all,
            unions: Unions {
                joined: vec![0; count],
                current: 0,
            },
        })
    }

    /// Whether every derivative depends on every state.
    #[inline]
    fn is_dense(&self) -> bool {
        self.read_all.len() == self.count
    }

    /// Lists `states` themselves, since time may have changed their derivatives, and then the
    /// derivatives that depend on them.
    #[inline]
    pub(crate) fn influenced_by(&mut self, states: &[usize], derivatives: &mut Vec<usize>) {
        derivatives.clear();
        if self.is_dense() {
            derivatives.extend_from_slice(&self.read_all);
            return;
        }
        self.unions.begin();
        self.unions.join(states, derivatives);
        for &state in states {
            self.unions.join(self.read_by.get(state), derivatives);
        }
        self.unions.join(&self.read_all, derivatives);
    }

    /// Whether the last [`Self::influenced_by`] has listed a derivative.
    #[inline]
    pub(crate) fn has_listed(&self, derivative: usize) -> bool {
        self.is_dense() || self.unions.contains(derivative)
    }

    /// The states that a derivative depends on, unless some derivative depends on all.
    #[inline]
    pub(crate) fn states_of(&self, derivative: usize) -> Option<&[usize]> {
        self.read_all.is_empty().then(|| self.reads.get(derivative))
    }

    /// Lists the states that `derivatives` depend on.
    #[inline]
    pub(crate) fn needed_for(&mut self, derivatives: &[usize], states: &mut Vec<usize>) {
        states.clear();
        if !self.read_all.is_empty() {
            states.extend(0..self.count);
            return;
        }
        self.unions.begin();
        for &derivative in derivatives {
            self.unions.join(self.reads.get(derivative), states);
        }
    }
}
