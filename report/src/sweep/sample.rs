//! An even sample of a stream of unknown length, in bounded memory.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

/// The stream falls into blocks of equal size, and one item of each block is kept. When those are too many, each
/// two blocks become one.
///
/// The item is picked at random. Always taking the first would alias with a grid of values: every fourth case of
/// a sweep whose last parameter has four values shows only one of them.
pub(super) struct Sample<T> {
    block_size: u64,
    offered: u64,
    members: Vec<Member<T>>,
}

struct Member<T> {
    /// Its place in the stream, from 0.
    place: u64,
    /// The lowest lot of a block wins.
    lot: u64,
    item: T,
}

impl<T> Sample<T> {
    pub(super) fn new() -> Self {
        Self {
            block_size: 1,
            offered: 0,
            members: Vec::new(),
        }
    }

    /// The number of items in the stream so far.
    pub(super) fn offered(&self) -> u64 {
        self.offered
    }

    /// Offers the next item of the stream. It is made only if it is kept. `capacity` is at least 1.
    pub(super) fn offer(&mut self, capacity: usize, make_item: impl FnOnce() -> T) {
        let place = self.offered;
        self.offered += 1;
        // This hasher has no random seed, so the same sweep gives the same page.
        let lot = BuildHasherDefault::<DefaultHasher>::new().hash_one(place);
        if self.makes_room_for(place, lot) {
            let item = make_item();
            self.members.push(Member { place, lot, item });
        }
        while self.members.len() > capacity {
            self.block_size *= 2;
            for member in std::mem::take(&mut self.members) {
                if self.makes_room_for(member.place, member.lot) {
                    self.members.push(member);
                }
            }
        }
    }

    /// Whether an item wins its block. If so, the member that held the block is dropped.
    fn makes_room_for(&mut self, place: u64, lot: u64) -> bool {
        if let Some(last) = self.members.last()
            && last.place / self.block_size == place / self.block_size
        {
            if last.lot <= lot {
                return false;
            }
            self.members.pop();
        }
        true
    }

    pub(super) fn items(&self) -> impl Iterator<Item = &T> {
        self.members.iter().map(|member| &member.item)
    }

    pub(super) fn items_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.members.iter_mut().map(|member| &mut member.item)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sample_of(length: usize, capacity: usize) -> Vec<usize> {
        let mut sample = Sample::new();
        for item in 0..length {
            sample.offer(capacity, || item);
        }
        sample.items().copied().collect()
    }

    #[test]
    fn a_stream_that_fits_is_kept_whole() {
        assert_eq!(sample_of(5, 5), [0, 1, 2, 3, 4]);
    }

    #[test]
    fn each_stretch_of_the_stream_has_one_member() {
        let stretches: Vec<_> = sample_of(25_600, 400)
            .iter()
            .map(|item| item / 64)
            .collect();
        assert_eq!(stretches, Vec::from_iter(0..400));
    }

    #[test]
    fn every_value_of_a_grid_gets_its_share() {
        let sample = sample_of(25_600, 400);
        for period in [2, 3, 4, 8, 10] {
            // The count is binomial. Four standard deviations are allowed.
            let expected = 400.0 / period as f64;
            let allowed = 4.0 * (expected * (1.0 - 1.0 / period as f64)).sqrt();
            for value in 0..period {
                let count = sample.iter().filter(|&item| item % period == value).count();
                assert!(
                    (count as f64 - expected).abs() < allowed,
                    "{count} for {value} of {period}"
                );
            }
        }
    }
}
