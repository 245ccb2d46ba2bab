//! An indexed priority queue of step times.

/// A binary heap that knows where each item is, so that an item's time can change in O(log n).
#[derive(Clone, Debug)]
pub(crate) struct Queue {
    heap: Vec<(f64, usize)>,
    places: Vec<usize>,
}

impl Queue {
    /// Items `0..count`, none of them due.
    pub(crate) fn new(count: usize) -> Self {
        Self {
            heap: (0..count).map(|item| (f64::INFINITY, item)).collect(),
            places: (0..count).collect(),
        }
    }

    /// The earliest time and its item.
    #[inline]
    pub(crate) fn first(&self) -> Option<(f64, usize)> {
        self.heap.first().copied()
    }

    #[inline]
    pub(crate) fn time_of(&self, item: usize) -> f64 {
        self.heap[self.places[item]].0
    }

    /// Lists the items that are due by `time`, and leaves them in the queue.
    #[inline]
    pub(crate) fn due_by(&self, time: f64, items: &mut Vec<usize>) {
        items.clear();
        let is_due = |place: &usize| self.heap.get(*place).is_some_and(|entry| entry.0 <= time);
        items.extend(Some(0).filter(is_due));
        let mut visited = 0;
        while let Some(&place) = items.get(visited) {
            items.extend([2 * place + 1, 2 * place + 2].into_iter().filter(is_due));
            items[visited] = self.heap[place].1;
            visited += 1;
        }
    }

    #[inline]
    pub(crate) fn schedule(&mut self, item: usize, time: f64) {
        let mut place = self.places[item];
        while place > 0 && self.heap[(place - 1) / 2].0 > time {
            place = self.fill(place, (place - 1) / 2);
        }
        while let Some(left) = self.heap.get(2 * place + 1) {
            let right_is_earlier = self
                .heap
                .get(2 * place + 2)
                .is_some_and(|right| right.0 < left.0);
            let child = 2 * place + 1 + usize::from(right_is_earlier);
            if self.heap[child].0 >= time {
                break;
            }
            place = self.fill(place, child);
        }
        self.heap[place] = (time, item);
        self.places[item] = place;
    }

    /// Moves the entry at `from` into the hole, and returns the new hole.
    #[inline]
    fn fill(&mut self, hole: usize, from: usize) -> usize {
        self.heap[hole] = self.heap[from];
        self.places[self.heap[hole].1] = hole;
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
            let (mut queue, mut times, mut due) = (Queue::new(20), [f64::INFINITY; 20], Vec::new());
            for (item, time) in changes {
                queue.schedule(item, time.into());
                times[item] = time.into();
                let (earliest, first) = queue.first().unwrap();
                prop_assert_eq!(earliest, times.iter().copied().fold(f64::INFINITY, f64::min));
                prop_assert_eq!(times[first], earliest);
                queue.due_by(10.0, &mut due);
                due.sort_unstable();
                prop_assert_eq!(&due, &(0..20).filter(|&item| times[item] <= 10.0).collect::<Vec<_>>());
            }
        }
    }
}
