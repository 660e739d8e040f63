//! Words that the fast path has built on, and how it learns that it no longer may.
//!
//! The write gate of a pinned word stays closed, so no write to it goes unseen.

use alloc::vec::Vec;

use super::{Address, Memory, gate};

/// What may have changed under the fast path. Each includes those before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Upset {
    #[default]
    Nothing,
    /// A word that is pinned as [`gate::TABLE`].
    Tables,
    /// Any word, or any gate.
    Gates,
    /// Which words are [sound](Memory::is_sound).
    Soundness,
}

#[derive(Default)]
pub(super) struct Pins {
    code: Vec<Address>,
    tables: Vec<Address>,
    upset: Upset,
}

impl Memory {
    /// Pins a word with one of the bits of [`gate::PINNED`], and says whether that is new.
    pub fn pin(&mut self, address: Address, pin: u16) -> bool {
        let Ok(index) = self.index(address) else { return false };
        let bits = &mut self.cells.gates_mut()[index];
        let is_new = *bits & pin == 0;
        if is_new {
            let Pins { code, tables, .. } = &mut self.pins;
            if pin == gate::TABLE { tables } else { code }.push(address);
            *bits = *bits & !gate::WRITE_OPEN | pin;
        }
        is_new
    }

    pub fn unpin_code(&mut self) {
        while let Some(address) = self.pins.code.pop() {
            self.change_gate(address, gate::CODE | gate::AHEAD, 0);
        }
    }

    pub fn unpin_tables(&mut self) {
        while let Some(address) = self.pins.tables.pop() {
            self.change_gate(address, gate::TABLE, 0);
        }
    }

    pub(super) fn upset(&mut self, upset: Upset) {
        self.pins.upset = self.pins.upset.max(upset);
    }

    /// Notes that the word behind a gate has a new value.
    pub(super) fn note_change(&mut self, bits: u16) {
        if bits & (gate::CODE | gate::TABLE) != 0 {
            self.upset(if bits & gate::CODE == 0 { Upset::Tables } else { Upset::Gates });
        }
    }

    /// What has changed since the last call.
    #[inline]
    pub fn take_upset(&mut self) -> Upset {
        core::mem::take(&mut self.pins.upset)
    }

    /// Whether a word is installed and has no bad bits.
    pub fn is_sound(&self, address: Address) -> bool {
        self.index(address).is_ok() && self.gate(address) & gate::BAD == 0
    }

    /// Whether storing a word's own value again would leave no trace.
    pub fn is_rewritten_unseen(&self, address: Address) -> bool {
        (self.trail.is_filled || self.gate(address) & gate::WRITTEN != 0)
            && self.gate(address) & (gate::WATCH_WRITE | gate::BAD) == 0
            && !self.alters_writes()
    }
}
