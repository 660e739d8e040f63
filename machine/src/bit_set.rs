//! A fixed-size set of small numbers that can be drained as ranges.

use alloc::{vec, vec::Vec};
use core::{cell::Cell, ops::Range};

use hp3k_replay::Ranges;

/// Most of a set is empty, and is passed over this many words at a time.
const BLOCK_WORDS: usize = 64;

#[derive(Clone, Debug)]
pub(crate) struct BitSet(Vec<u64>);

/// With no early exit, so that it is done many words at a time.
fn are_zero(words: &[u64]) -> bool {
    words.iter().fold(0, |any, word| any | word) == 0
}

impl BitSet {
    pub fn new(capacity: usize) -> Self {
        Self(vec![0; capacity.div_ceil(64)])
    }

    #[inline]
    pub fn insert(&mut self, number: usize) {
        if let Some(word) = self.0.get_mut(number / 64) {
            *word |= 1 << (number % 64);
        }
    }

    /// The numbers as bits, 64 to a cell.
    #[inline(always)]
    pub fn shared(&mut self) -> &[Cell<u64>] {
        Cell::from_mut(&mut self.0[..]).as_slice_of_cells()
    }

    /// Whether any number is in a range that is not empty and lies within one cell.
    pub fn has_any(&self, numbers: Range<usize>) -> bool {
        let mask = u64::MAX >> (64 - numbers.len()) << (numbers.start % 64);
        self.0.get(numbers.start / 64).is_some_and(|word| word & mask != 0)
    }

    /// Empties the set and returns what it held.
    pub fn take(&mut self) -> Ranges {
        let mut ranges: Vec<Range<u64>> = Vec::new();
        let blocks =
            self.0.chunks_mut(BLOCK_WORDS).enumerate().filter(|(_, words)| !are_zero(words));
        for (index, word) in blocks.flat_map(|(block, words)| (block * BLOCK_WORDS..).zip(words)) {
            let base = 64 * index as u64;
            let mut bits = core::mem::take(word);
            while bits != 0 {
                let first = bits.trailing_zeros();
                let end = first + (bits >> first).trailing_ones();
                bits &= u64::MAX.checked_shl(end).unwrap_or(0);
                let (first, end) = (base + u64::from(first), base + u64::from(end));
                match ranges.last_mut() {
                    Some(last) if last.end == first => last.end = end,
                    _ => ranges.push(first..end),
                }
            }
        }
        ranges.into_iter().collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn take_joins_runs_across_words_and_empties_the_set() {
        let mut set = BitSet::new(256);
        (60..130).chain([0, 255]).for_each(|number| set.insert(number));
        assert_eq!(set.take().iter().collect::<Vec<_>>(), [0..1, 60..130, 255..256]);
        assert!(set.take().is_empty());
    }
}
