//! Memory as the fast path sees it: plain words, of which it may use those behind open gates.

use core::cell::Cell;

use super::cells::{CELLS, GATES, VIEW_WORDS};
use super::watch::CHUNK_WORDS;
use super::{Address, Bank, MAX_WORDS, Memory, PAGE_WORDS, gate};

#[derive(Clone, Copy)]
pub(crate) struct OpenWords<'a> {
    cells: &'a [Cell<u16>; CELLS],
    /// The bits of the chunks that have been written. It is empty if the controllers alter writes.
    written: &'a [Cell<u64>],
    dirty: &'a [Cell<bool>],
}

/// The words from some address on, so that a 16-bit index needs no bounds check. Views overlap,
/// hence the cells.
#[derive(Clone, Copy)]
pub(crate) struct View<'a>(&'a [Cell<u16>; GATES + VIEW_WORDS]);

impl Memory {
    #[inline(always)]
    pub fn open_words(&mut self) -> OpenWords<'_> {
        let written = if self.alters_writes() { &[] } else { self.trail.written_chunks.shared() };
        OpenWords { cells: self.cells.shared(), written, dirty: self.pages.shared_dirty() }
    }
}

impl<'a> OpenWords<'a> {
    #[inline(always)]
    pub fn view(&self, first: Address) -> View<'a> {
        match self.cells[first.0 as usize % MAX_WORDS..].first_chunk() {
            Some(cells) => View(cells),
            None => unreachable!("there is room for a view from any word"),
        }
    }

    #[inline(always)]
    pub fn bank(&self, bank: Bank) -> Option<View<'a>> {
        ((bank.at(0).0 as usize) < MAX_WORDS).then(|| self.view(bank.at(0)))
    }

    /// Opens the gate of a word that is about to be written, unless something needs it closed.
    #[inline(always)]
    pub fn open_for_writing(&self, address: Address) -> Option<()> {
        let (index, chunk) = (address.0 as usize, address.0 as usize / CHUNK_WORDS);
        let (written, dirty) = (self.written.get(chunk / 64)?, self.dirty.get(index / PAGE_WORDS)?);
        written.set(written.get() | 1 << (chunk % 64));
        dirty.set(true);
        let gates = self.cells.get(GATES + chunk * CHUNK_WORDS..)?.first_chunk::<CHUNK_WORDS>()?;
        gates.iter().for_each(|gate| gate.set(gate.get() | gate::READY));
        self.view(address).open_if_ready(0).then_some(())
    }
}

const fn in_each_gate(bits: u16) -> u64 {
    bits as u64 * 0x0001_0001_0001_0001
}

/// Four cells, with the first in the low bits.
#[inline(always)]
fn joined(cells: &[Cell<u16>]) -> u64 {
    let word = |n: usize| u64::from(cells[n].get()) << (16 * n);
    word(0) | word(1) | word(2) | word(3)
}

impl<'a> View<'a> {
    #[inline(always)]
    pub fn is(self, other: Self) -> bool {
        core::ptr::eq(self.0, other.0)
    }

    #[inline(always)]
    pub fn is_open(self, index: usize, bits: u16) -> bool {
        self.0[GATES + index].get() & bits == bits
    }

    /// Opens the gate of a word that is about to be written, if that takes nothing more.
    #[inline(always)]
    pub fn open_if_ready(self, index: usize) -> bool {
        let gate = &self.0[GATES + index];
        let is_ready = gate.get() & (gate::READY | gate::GUARDED) == gate::READY;
        if is_ready {
            gate.set(gate.get() | gate::WRITE_OPEN | gate::WRITTEN);
        }
        is_ready
    }

    /// Those of `bits` that four gates lack.
    #[inline(always)]
    fn closed(self, first: u16, bits: u16) -> u64 {
        in_each_gate(bits) & !joined(&self.0[GATES + usize::from(first)..][..4])
    }

    /// Whether `N` words, a multiple of four, lie in the bank with these bits in every gate.
    #[inline(always)]
    pub fn are_open<const N: usize>(self, first: u16, bits: u16) -> bool {
        let gates = self.0[GATES + usize::from(first)..][..N].as_chunks::<4>().0;
        let open = gates.iter().fold(in_each_gate(bits), |open, four| open & joined(four));
        open == in_each_gate(bits) && usize::from(first) + N <= 1 << 16
    }

    /// Whether the words from `first` to `last` have these bits in every gate.
    #[inline(always)]
    pub fn all_open(self, first: u16, last: u16, bits: u16) -> bool {
        const FIRST_GATES: [u64; 4] = [0xFFFF, 0xFFFF_FFFF, 0xFFFF_FFFF_FFFF, u64::MAX];
        let more = last.wrapping_sub(first);
        if more < 4 {
            return self.closed(first, bits) & FIRST_GATES[usize::from(more)] == 0;
        }
        // The last four may overlap those before.
        let (mut at, last_four) = (first, last.wrapping_sub(3));
        let mut closed = self.closed(last_four, bits);
        while at < last_four {
            closed |= self.closed(at, bits);
            at += 4;
        }
        closed == 0
    }

    /// A word whose gate the caller knows to be open.
    #[inline(always)]
    pub fn get(self, index: usize) -> u16 {
        self.0[index].get()
    }

    /// Stores a word whose gate the caller knows to be open.
    #[inline(always)]
    pub fn put(self, index: usize, value: u16) {
        self.0[index].set(value);
    }

    /// Four words, with the first in the low bits, whatever their gates.
    #[inline(always)]
    pub fn four(self, first: usize) -> u64 {
        joined(&self.0[first..][..4])
    }

    #[inline(always)]
    pub fn put_four(self, first: usize, words: u64) {
        (0..4).for_each(|n| self.0[first + n].set((words >> (16 * n)) as u16));
    }

    #[inline(always)]
    pub fn read(self, index: usize) -> Option<u16> {
        if !self.is_open(index, gate::READ_OPEN) {
            core::hint::cold_path();
            return None;
        }
        Some(self.get(index))
    }

    /// The words from `first` to `last`.
    #[inline(always)]
    pub fn slice(self, first: u16, last: u16) -> &'a [Cell<u16>] {
        self.0.get(first.into()..usize::from(last) + 1).unwrap_or_default()
    }

    /// How many words just below `offset`, and how many from it on, are open for reading and
    /// writing and lie in the bank. Each count is at most `most`, a multiple of four.
    #[inline(always)]
    pub fn open_words_around(self, offset: u16, most: u16) -> (u16, u16) {
        let fours = || (0..most).step_by(4);
        let below = fours().map_while(|n| offset.checked_sub(n + 4));
        let above = fours().map_while(|n| offset.checked_add(n + 3)).map(|last| last - 3);
        (
            run_length(below.map(|first| self.closed(first, gate::READ_WRITE).leading_zeros())),
            run_length(above.map(|first| self.closed(first, gate::READ_WRITE).trailing_zeros())),
        )
    }
}

/// Adds up words from counts of bits, to the first count that is not of four whole words.
#[inline(always)]
fn run_length(counts: impl Iterator<Item = u32>) -> u16 {
    let mut length = 0;
    for bits in counts {
        if bits != u64::BITS {
            return length + bits as u16 / 16;
        }
        length += 4;
    }
    length
}
