//! Main memory.
//!
//! Beside each word is a gate. An access through an open gate is a plain load or store.
//! Everything else (absent memory, bad bits, watchpoints, dirty pages, footprints, cached code)
//! is found behind a closed gate, and so costs nothing where it does not apply.

mod address;
mod cells;
mod controller;
mod correction;
mod open;
mod pages;
mod pins;
mod segments;
mod watch;

use alloc::{
    collections::{BTreeMap, BTreeSet},
    vec::Vec,
};

pub use address::{Address, Bank};
pub(crate) use correction::Errors;
pub(crate) use open::{OpenWords, View};
pub(crate) use pages::PAGE_WORDS;
pub(crate) use pins::Upset;
pub use segments::segment_word;
pub use watch::{Access, AccessKind, Actor};

use self::{cells::Cells, controller::Controllers, pages::Pages, pins::Pins, watch::Trail};
use crate::Config;

/// The most words that any model has.
pub(crate) const MAX_WORDS: usize = 1 << 21;

/// The bits of a gate.
pub(crate) mod gate {
    pub const READ_OPEN: u16 = 1;
    pub const WRITE_OPEN: u16 = 2;
    pub const RUN_OPEN: u16 = 4;
    pub const READ_WRITE: u16 = READ_OPEN | WRITE_OPEN;
    pub const OPEN: u16 = READ_OPEN | WRITE_OPEN | RUN_OPEN;
    pub const WATCH_READ: u16 = 8;
    pub const WATCH_WRITE: u16 = 16;
    pub const BREAK: u16 = 32;
    /// The word has flipped bits. None of its gates opens until it is written.
    pub const BAD: u16 = 64;
    /// The word has been translated, as an instruction or as its constant.
    pub const CODE: u16 = 128;
    /// The word is fetched ahead of a translated instruction.
    pub const AHEAD: u16 = 256;
    /// The word describes a code segment.
    pub const TABLE: u16 = 512;
    pub const PINNED: u16 = CODE | AHEAD | TABLE;
    /// The footprint has the word as written.
    pub const WRITTEN: u16 = 1024;
    /// The word's page is dirty and its chunk is noted, so a first write need change only the gate.
    pub const READY: u16 = 2048;
    /// What may be set only in a dirty page, and only while the controllers leave writes alone.
    pub const WRITABLE: u16 = WRITE_OPEN | READY;
    /// What keeps a write gate closed.
    pub const GUARDED: u16 = WATCH_WRITE | BAD | PINNED;
}

/// Why an access failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum MemoryFault {
    /// No memory has this address.
    Absent,
    /// Two bits of the word are wrong. [`Memory::peek`] gives what the read got.
    Uncorrectable,
}

pub(crate) struct Memory {
    cells: Cells,
    size: usize,
    pages: Pages,
    errors: Errors,
    trail: Trail,
    pins: Pins,
    /// The watched accesses of the last step and the inputs since.
    pub hits: Vec<Access>,
}

impl Memory {
    pub fn new(kilowords: u32) -> Self {
        let size = (kilowords as usize * 1024).min(MAX_WORDS);
        Self {
            cells: Cells::new(),
            size,
            pages: Pages::new(size),
            errors: Errors::default(),
            trail: Trail::new(size),
            pins: Pins::default(),
            hits: Vec::new(),
        }
    }

    /// Memory with the controllers that the model has.
    pub fn of(config: &Config) -> Self {
        let mut memory = Self::new(config.memory_kw);
        memory.errors.controllers = Controllers::of(config);
        memory
    }

    /// The number of words installed.
    pub fn size(&self) -> u32 {
        self.size as u32
    }

    #[inline]
    pub fn gate(&self, address: Address) -> u16 {
        self.cells.gates().get(address.0 as usize).copied().unwrap_or(0)
    }

    /// The index of a word that is installed.
    fn index(&self, address: Address) -> Result<usize, MemoryFault> {
        Some(address.0 as usize).filter(|index| *index < self.size).ok_or(MemoryFault::Absent)
    }

    /// A word as a debugger sees it: with no effect on anything, and zero if it is absent.
    #[inline]
    pub fn peek(&self, address: Address) -> u16 {
        self.cells.words().get(address.0 as usize).copied().unwrap_or(0)
    }

    #[inline]
    pub fn read(&mut self, address: Address, actor: Actor) -> Result<u16, MemoryFault> {
        if self.gate(address) & gate::READ_OPEN != 0 {
            return Ok(self.peek(address));
        }
        self.read_gated(address, Some(actor))
    }

    #[inline]
    pub fn write(&mut self, address: Address, value: u16, actor: Actor) -> Result<(), MemoryFault> {
        self.store(address, value, Some(actor))
    }

    /// Reads an instruction, or a word into the TOS registers. Watchpoints do not see it.
    #[inline]
    pub fn read_unwatched(&mut self, address: Address) -> Result<u16, MemoryFault> {
        if self.gate(address) & gate::READ_OPEN != 0 {
            return Ok(self.peek(address));
        }
        self.read_gated(address, None)
    }

    /// Stores a word that leaves the TOS registers. Watchpoints saw it when it was pushed.
    #[inline]
    pub fn spill(&mut self, address: Address, value: u16) -> Result<(), MemoryFault> {
        self.store(address, value, None)
    }

    #[inline]
    fn store(
        &mut self,
        address: Address,
        value: u16,
        actor: Option<Actor>,
    ) -> Result<(), MemoryFault> {
        if self.gate(address) & gate::WRITE_OPEN == 0 {
            return self.store_gated(address, value, actor);
        }
        self.cells.words_mut()[address.0 as usize % MAX_WORDS] = value;
        Ok(())
    }

    #[cold]
    fn read_gated(&mut self, address: Address, actor: Option<Actor>) -> Result<u16, MemoryFault> {
        let has_controllers = self.errors.controllers.is_some();
        let index = match self.index(address) {
            // On the IMB nothing tells that memory is absent.
            Err(_) if has_controllers => return Ok(u16::MAX),
            index => index?,
        };
        let checked = match (self.cells.gates()[index] & gate::BAD != 0, has_controllers) {
            (false, _) => Ok(()),
            (true, false) => self.check_word(address),
            (true, true) => self.check_pair(address, actor),
        };
        let value = self.cells.words()[index];
        self.open_for_reading(index);
        if let Some(actor) = actor {
            self.report(Access { address, kind: AccessKind::Read, old: value, new: value, actor });
        }
        checked.map(|()| value)
    }

    #[cold]
    fn store_gated(
        &mut self,
        address: Address,
        value: u16,
        actor: Option<Actor>,
    ) -> Result<(), MemoryFault> {
        let is_bad = self.gate(address) & gate::BAD != 0;
        if self.errors.controllers.is_none() {
            self.index(address)?;
            if is_bad {
                self.heal(address);
            }
        } else if is_bad || self.alters_writes() && self.index(address).is_ok() {
            self.write_pair(address, value, actor);
            return Ok(());
        }
        self.put(address, value, actor);
        Ok(())
    }

    /// Stores a word, if it is installed, with no regard to check bits.
    fn put(&mut self, address: Address, new: u16, actor: Option<Actor>) {
        let Ok(index) = self.index(address) else { return };
        self.open_for_writing(index);
        let old = core::mem::replace(&mut self.cells.words_mut()[index], new);
        if old != new {
            self.note_change(self.gate(address));
        }
        if let Some(actor) = actor {
            self.report(Access { address, kind: AccessKind::Write, old, new, actor });
        }
    }

    /// Stores `value` in every word.
    pub fn fill(&mut self, value: u16) {
        let size = self.size as u64;
        let watched =
            self.trail.watched.written.iter().flat_map(|words| words.start..words.end.min(size));
        let watched = watched.map(|word| Address(word as u32));
        for address in watched.chain(self.errors.bad_words()).collect::<BTreeSet<_>>() {
            if self.gate(address) & (gate::WATCH_WRITE | gate::BAD) != 0 {
                // Only installed words have such gates.
                let _ = self.write(address, value, Actor::Cpu);
            }
        }
        self.fill_pages(value);
        self.trail.is_filled = true;
    }

    fn close_gates(&mut self, words: core::ops::Range<usize>, bits: u16) {
        self.cells.gates_mut()[words].iter_mut().for_each(|gate| *gate &= !bits);
    }
}

/// Pages of a snapshot, by key.
type PageMap = BTreeMap<u64, hp3k_replay::Page>;
