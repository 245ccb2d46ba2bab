//! An indexed priority queue of step times.

#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Entry {
    pub(crate) time: f64,
    pub(crate) item: usize,
}

/// A binary heap that knows where each item is, so that an item's time can change in O(log n).
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Queue {
    /// The children of the entry at `place` are at `2 * place + 1` and `2 * place + 2`.
    heap: Vec<Entry>,
    places: Vec<usize>,
}

impl Queue {
    /// Items `0..count`, none of them due.
    pub(crate) fn new(count: usize) -> Self {
        let time = f64::INFINITY;
        Self {
            heap: (0..count).map(|item| Entry { time, item }).collect(),
            places: (0..count).collect(),
        }
    }

    /// The earliest entry.
    #[inline]
    pub(crate) fn first(&self) -> Option<Entry> {
        self.heap.first().copied()
    }

    #[inline]
    pub(crate) fn time_of(&self, item: usize) -> f64 {
        self.heap[self.places[item]].time
    }

    /// Lists the items that are due by `time`, and leaves them in the queue.
    #[inline]
    pub(crate) fn due_by(&self, time: f64, items: &mut Vec<usize>) {
        let is_due = |place: usize| self.heap.get(place).is_some_and(|entry| entry.time <= time);
        items.clear();
        if is_due(0) {
            items.push(0);
        }
        // The list doubles as the queue of a breadth-first search, so that no second one is needed.
        // It holds items before `visited`, and places in the heap from there on.
        let mut visited = 0;
        while let Some(&place) = items.get(visited) {
            for child in [2 * place + 1, 2 * place + 2] {
                if is_due(child) {
                    items.push(child);
                }
            }
            items[visited] = self.heap[place].item;
            visited += 1;
        }
    }

    #[inline]
    pub(crate) fn schedule(&mut self, item: usize, time: f64) {
        // The item leaves a hole, which moves up or down to where its new time belongs.
        let mut hole = self.places[item];
        while hole > 0 && self.heap[(hole - 1) / 2].time > time {
            hole = self.fill(hole, (hole - 1) / 2);
        }
        while let Some(child) = self.earlier_child(hole) {
            if self.heap[child].time >= time {
                break;
            }
            hole = self.fill(hole, child);
        }
        self.heap[hole] = Entry { time, item };
        self.places[item] = hole;
    }

    #[inline]
    fn earlier_child(&self, place: usize) -> Option<usize> {
        let left = 2 * place + 1;
        let left_time = self.heap.get(left)?.time;
        let right = self.heap.get(left + 1);
        let right_is_earlier = right.is_some_and(|right| right.time < left_time);
        Some(if right_is_earlier { left + 1 } else { left })
    }

    /// Moves the entry at `from` into the hole, and returns the new hole.
    #[inline]
    fn fill(&mut self, hole: usize, from: usize) -> usize {
        self.heap[hole] = self.heap[from];
        self.places[self.heap[hole].item] = hole;
        from
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(3), ..ProptestConfig::default() })]

        #[test]
        fn it_agrees_with_a_plain_list(changes in prop::collection::vec((0..20usize, 0..30u8), 1..200)) {
            let mut queue = Queue::new(20);
            let mut times = [f64::INFINITY; 20];
            let mut due = Vec::new();
            for (item, time) in changes {
                queue.schedule(item, time.into());
                times[item] = time.into();
                let Entry { time: earliest, item: first } = queue.first().unwrap();
                prop_assert_eq!(earliest, times.iter().copied().fold(f64::INFINITY, f64::min));
                prop_assert_eq!(times[first], earliest);
                queue.due_by(10.0, &mut due);
                due.sort_unstable();
                prop_assert_eq!(&due, &(0..20).filter(|&item| times[item] <= 10.0).collect::<Vec<_>>());
            }
        }
    }
}
