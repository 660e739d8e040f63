//! The words and their gates in one array, so that one host register reaches both.

use alloc::{boxed::Box, vec};
use core::cell::Cell;

use super::MAX_WORDS;

/// How many words a view reaches: a bank, and a few more so that small sums need no test.
pub(super) const VIEW_WORDS: usize = (1 << 16) + 64;

/// The distance from a word to its gate. The odd part keeps the two in different cache sets.
pub(super) const GATES: usize = MAX_WORDS + VIEW_WORDS + 1024;

pub(super) const CELLS: usize = GATES + MAX_WORDS + VIEW_WORDS;

pub(super) struct Cells(Box<[u16; CELLS]>);

impl Cells {
    pub fn new() -> Self {
        let Ok(array) = vec![0; CELLS].try_into() else {
            unreachable!("the vector has the array's length")
        };
        Self(array)
    }

    #[inline(always)]
    pub fn words(&self) -> &[u16] {
        &self.0[..MAX_WORDS]
    }

    #[inline(always)]
    pub fn words_mut(&mut self) -> &mut [u16] {
        &mut self.0[..MAX_WORDS]
    }

    #[inline(always)]
    pub fn gates(&self) -> &[u16] {
        &self.0[GATES..GATES + MAX_WORDS]
    }

    #[inline(always)]
    pub fn gates_mut(&mut self) -> &mut [u16] {
        &mut self.0[GATES..GATES + MAX_WORDS]
    }

    #[inline(always)]
    pub fn shared(&mut self) -> &[Cell<u16>; CELLS] {
        Cell::from_mut(&mut *self.0).as_array_of_cells()
    }
}
