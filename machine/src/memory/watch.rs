//! Watchpoints, breakpoints and the footprint of a run. Nothing here is machine state.

use alloc::vec::Vec;
use core::ops::Range;

use hp3k_replay::{Footprint, Ranges};

use super::{Address, Memory, PAGE_WORDS, Upset, gate, segments::Placements};
use crate::{ChannelInstruction, SioOrder, bit_set::BitSet};

/// Reads and execution are noted in chunks of this many words, so that few of them meet a gate.
/// Within its chunk, a write is noted to the word.
pub(super) const CHUNK_WORDS: usize = 32;
const _: () = assert!(64usize.is_multiple_of(PAGE_WORDS / CHUNK_WORDS), "see `BitSet::has_any`");

/// What made an access.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Actor {
    /// An instruction, or the entry to an interrupt.
    Cpu,
    /// An SIO channel, working for a device.
    Channel {
        /// The device number.
        device: u8,
        /// The order under way; `None` while the next is being fetched.
        order: Option<SioOrder>,
    },
    /// The channel program processor of an IMB, working for a device.
    ChannelProgram {
        /// The channel number times eight plus the device number.
        device: u8,
        /// The instruction under way, if it has been fetched.
        instruction: Option<ChannelInstruction>,
    },
    /// The DMA machine of a GIC.
    Dma {
        /// The channel number times eight plus the device number.
        device: u8,
    },
    /// The processor in a Starfish, carrying out what was in its mailbox.
    Starfish,
    /// A debugger or an injected fault.
    Outside,
}

/// Which way an access went.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AccessKind {
    /// The word was read.
    Read,
    /// The word was written, perhaps with the value that it had.
    Write,
}

/// An access to a watched word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Access {
    /// The word.
    pub address: Address,
    /// Which way it went.
    pub kind: AccessKind,
    /// The value before.
    pub old: u16,
    /// The value after.
    pub new: u16,
    /// What made it.
    pub actor: Actor,
}

/// The words touched since the footprint was last taken. Only these have open gates.
pub(super) struct Trail {
    read_chunks: BitSet,
    executed_chunks: BitSet,
    pub written_chunks: BitSet,
    /// Every word counts as written, though that has opened no gate.
    pub is_filled: bool,
    pub watched: Footprint,
    pub placements: Placements,
}

impl Trail {
    pub fn new(words: usize) -> Self {
        Self {
            read_chunks: BitSet::new(words / CHUNK_WORDS),
            executed_chunks: BitSet::new(words / CHUNK_WORDS),
            written_chunks: BitSet::new(words / CHUNK_WORDS),
            is_filled: false,
            watched: Footprint::default(),
            placements: Placements::new(),
        }
    }

    pub fn has_written_any(&self, words: Range<usize>) -> bool {
        self.written_chunks.has_any(words.start / CHUNK_WORDS..words.end / CHUNK_WORDS)
    }
}

fn chunk_of(index: usize) -> Range<usize> {
    let first = index - index % CHUNK_WORDS;
    first..first + CHUNK_WORDS
}

fn words_in(chunks: &Ranges) -> Ranges {
    let words = CHUNK_WORDS as u64;
    chunks.iter().map(|chunks| chunks.start * words..chunks.end * words).collect()
}

impl Memory {
    pub(super) fn open_for_reading(&mut self, index: usize) {
        self.trail.read_chunks.insert(index / CHUNK_WORDS);
        self.open_unless(chunk_of(index), gate::READ_OPEN, gate::WATCH_READ);
    }

    pub(super) fn open_for_writing(&mut self, index: usize) {
        self.pages.soil(index);
        self.trail.written_chunks.insert(index / CHUNK_WORDS);
        self.cells.gates_mut()[index] |= gate::WRITTEN;
        if !self.alters_writes() {
            self.open_unless(index..index + 1, gate::WRITE_OPEN, gate::GUARDED);
        }
    }

    #[inline]
    fn open_unless(&mut self, words: Range<usize>, open: u16, reasons: u16) {
        for bits in &mut self.cells.gates_mut()[words] {
            *bits |= if *bits & (reasons | gate::BAD) == 0 { open } else { 0 };
        }
    }

    /// Notes that the instruction here is the next to run, and says whether it has a breakpoint.
    #[inline]
    pub fn arrive(&mut self, address: Address) -> bool {
        self.gate(address) & gate::RUN_OPEN == 0 && self.arrive_gated(address)
    }

    #[cold]
    fn arrive_gated(&mut self, address: Address) -> bool {
        let Ok(index) = self.index(address) else { return false };
        // So an instruction behind an open gate can be fetched with no further test.
        self.open_for_reading(index);
        self.trail.executed_chunks.insert(index / CHUNK_WORDS);
        self.open_unless(chunk_of(index), gate::RUN_OPEN, gate::BREAK);
        self.cells.gates()[index] & gate::BREAK != 0
    }

    #[inline]
    pub fn is_watched(&self, address: Address) -> bool {
        self.gate(address) & (gate::WATCH_READ | gate::WATCH_WRITE) != 0
    }

    /// Counts `N` words as read and written in the footprint, and says whether any is watched.
    #[inline]
    pub fn touch<const N: usize>(&mut self, first: Address) -> bool {
        let bank = self.open_words().bank(first.bank());
        let all_open =
            bank.is_some_and(|bank| bank.are_open::<N>(first.offset(), gate::READ_WRITE));
        !all_open && self.touch_gated(first, N as u16)
    }

    #[cold]
    fn touch_gated(&mut self, first: Address, count: u16) -> bool {
        let mut watched = false;
        for address in (0..count).map(|n| first.plus(n)) {
            let is_closed = |_: &usize| self.gate(address) & gate::READ_WRITE != gate::READ_WRITE;
            let Some(index) = self.index(address).ok().filter(is_closed) else { continue };
            if self.cells.gates()[index] & gate::READ_OPEN == 0 {
                self.open_for_reading(index);
            }
            self.open_for_writing(index);
            watched |= self.is_watched(address);
        }
        watched
    }

    /// Notes an access to a word that a TOS register holds, which leaves memory as it is.
    #[inline]
    pub fn note_held(&mut self, address: Address, kind: AccessKind, old: u16, new: u16) {
        if self.is_watched(address) {
            self.report(Access { address, kind, old, new, actor: Actor::Cpu });
        }
    }

    pub fn report(&mut self, access: Access) {
        let watch = match access.kind {
            AccessKind::Read => gate::WATCH_READ,
            AccessKind::Write => gate::WATCH_WRITE,
        };
        if self.gate(access.address) & watch != 0 {
            self.hits.push(access);
        }
    }

    /// Replaces the watched words and the breakpoints.
    pub fn watch(&mut self, wanted: &Footprint) {
        self.unmark_segments();
        let old = core::mem::replace(&mut self.trail.watched, wanted.clone());
        for (old, new, watch, open) in [
            (&old.read, &wanted.read, gate::WATCH_READ, gate::READ_OPEN),
            (&old.written, &wanted.written, gate::WATCH_WRITE, gate::WRITE_OPEN),
            (&old.executed, &wanted.executed, gate::BREAK, gate::RUN_OPEN),
        ] {
            self.change_gates(old, watch, 0);
            self.change_gates(new, open, watch);
        }
    }

    pub(super) fn change_gate(&mut self, word: Address, clear: u16, set: u16) {
        if let Ok(index) = self.index(word) {
            self.cells.gates_mut()[index] = self.gate(word) & !clear | set;
        }
        if set != 0 {
            self.upset(if set & gate::BAD == 0 { Upset::Gates } else { Upset::Soundness });
        }
    }

    fn change_gates(&mut self, words: &Ranges, clear: u16, set: u16) {
        self.upset(Upset::Gates);
        let size = self.size as u64;
        let clamp = |word: u64| word.min(size) as usize;
        for range in words.iter() {
            for gate in &mut self.cells.gates_mut()[clamp(range.start)..clamp(range.end)] {
                *gate = *gate & !clear | set;
            }
        }
    }

    /// Those words of some chunks that have been written.
    fn written_in(&self, chunks: &Ranges) -> Ranges {
        let mut written = Vec::new();
        for Range { mut start, end } in chunks.iter() {
            let gates = &self.cells.gates()[start as usize..end as usize];
            for run in gates.chunk_by(|a, b| (a ^ b) & gate::WRITTEN == 0) {
                let words = start..start + run.len() as u64;
                start = words.end;
                written.extend((run[0] & gate::WRITTEN != 0).then_some(words));
            }
        }
        written.into_iter().collect()
    }

    /// The words touched since the last call, with no events.
    pub fn take_footprint(&mut self) -> Footprint {
        let written_chunks = words_in(&self.trail.written_chunks.take());
        let mut footprint = Footprint {
            read: words_in(&self.trail.read_chunks.take()),
            written: self.written_in(&written_chunks),
            executed: words_in(&self.trail.executed_chunks.take()),
            events: Ranges::default(),
        };
        for words in [&footprint.read, &written_chunks, &footprint.executed] {
            self.change_gates(words, gate::OPEN | gate::READY | gate::WRITTEN, 0);
        }
        if core::mem::take(&mut self.trail.is_filled) {
            footprint.written = core::iter::once(0..self.size as u64).collect();
        }
        Footprint { executed: self.trail.placements.take(&footprint.executed), ..footprint }
    }
}
