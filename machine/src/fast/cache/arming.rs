//! Which slots may run.
//!
//! A slot is armed only while its words are unchanged, pinned and behind open gates, so its handler
//! tests none of that. Whatever could end it (a write, DMA, a restore, a breakpoint, the taking of
//! a footprint) disarms every slot. Arming again is far cheaper than translating again.

use super::{Cache, Sources, UNLINKED};
use crate::Address;
use crate::fast::context::Context;
use crate::fast::execute::{Kind, MOST_FUSED, park};
use crate::memory::{Memory, gate};

/// A word that is found changed this often is left to the reference from then on.
const MOST_REWRITES: u8 = 2;
/// Beyond this many, the rewritten words are forgotten.
const MOST_REWRITTEN_WORDS: usize = 1024;

impl Sources {
    fn words(&self) -> impl Iterator<Item = (Address, u16)> {
        let [first, second] = self.constants;
        [Some(self.instruction), first, second, self.branch_cell].into_iter().flatten()
    }

    fn are_open(&self, memory: &Memory) -> bool {
        let has = |(word, _): (Address, u16), bits| memory.gate(word) & bits != 0;
        has(self.instruction, gate::RUN_OPEN)
            && self.constants.iter().flatten().all(|constant| has(*constant, gate::READ_OPEN))
            && !self.branch_cell.is_some_and(|cell| has(cell, gate::WATCH_READ))
    }

    fn pin(&self, memory: &mut Memory) {
        for (word, _) in self.words() {
            memory.pin(word, gate::CODE);
        }
        if self.may_fall_through {
            memory.pin(self.instruction.0.plus(1), gate::AHEAD);
        }
    }
}

impl Cache {
    #[inline]
    pub(in crate::fast) fn is_armed(&self, slot: usize) -> bool {
        self.notes[slot].is_armed
    }

    /// Arms a slot, and as many after it as can be. After `false` no slot that the caller knows may
    /// be used.
    #[inline]
    pub(in crate::fast) fn arm(&mut self, slot: usize, memory: &mut Memory) -> bool {
        self.is_armed(slot) || self.notes[slot].kind != Kind::DECLINE && self.arm_from(slot, memory)
    }

    #[inline(never)]
    fn arm_from(&mut self, first: usize, memory: &mut Memory) -> bool {
        let mut end = first;
        while let Some(note) = self.notes.get_mut(end)
            && !note.is_armed
            && note.kind != Kind::DECLINE
            && note.sources.are_open(memory)
        {
            let changed = note.sources.words().find(|(word, value)| memory.peek(*word) != *value);
            if let Some((word, _)) = changed {
                self.count_rewrite(word);
                self.clear(memory);
                return false;
            }
            note.sources.pin(memory);
            note.is_armed = true;
            self.armed.push(end as u16);
            end += 1;
            if note.ends_trace {
                break;
            }
        }
        if end != first {
            (first.saturating_sub(MOST_FUSED - 1)..end).for_each(|slot| self.choose_handler(slot));
        }
        end != first
    }

    fn choose_handler(&mut self, slot: usize) {
        let note = &self.notes[slot];
        if note.is_armed {
            let (fused, span) = note.fused;
            let are_armed = self.notes[slot..][..span.into()].iter().all(|note| note.is_armed);
            self.slots[slot].handler.set(if are_armed { fused } else { note.alone });
        }
    }

    #[cold]
    pub(super) fn disarm(&mut self, memory: &mut Memory) {
        while let Some(slot) = self.armed.pop().map(usize::from) {
            let note = &mut self.notes[slot];
            note.is_armed = false;
            self.slots[slot].handler.set(park);
            // Linking is what puts the indirect word in the footprint.
            if note.sources.branch_cell.is_some() && note.target != Context::NONE {
                self.aim(slot, UNLINKED);
            }
        }
        self.forget_segments(memory);
        memory.unpin_code();
    }

    fn count_rewrite(&mut self, word: Address) {
        if self.rewrites.len() == MOST_REWRITTEN_WORDS {
            self.rewrites.clear();
        }
        let count = self.rewrites.entry(word).or_default();
        *count = count.saturating_add(1);
    }

    /// Whether a word is worth translating: code that keeps changing would keep clearing the cache.
    pub(in crate::fast) fn is_steady(&self, word: Address) -> bool {
        self.rewrites.get(&word).is_none_or(|count| *count < MOST_REWRITES)
    }
}
