//! Error correction and the error logging array, with the code of the Series III.
//!
//! Check bits are not stored. The code is linear, so what a read does follows from which bits have
//! flipped since the word was written, and `words` always holds what a read returns.

use alloc::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::{Actor, Address, Controllers, Memory, MemoryFault, gate};
use crate::inspect::Inspector;

/// The five logged bits of the syndrome of each data bit, from bit 0.
const CODES: [u8; 16] = [
    0o07, 0o13, 0o23, 0o03, 0o15, 0o25, 0o11, 0o21, 0o16, 0o06, 0o32, 0o22, 0o34, 0o14, 0o24, 0o30,
];

/// The log tells words apart no more finely than the smallest chip, which has 4K bits.
const CHIP_WORDS: u32 = 4096;

/// The state of memory beyond its words.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Errors {
    /// The data bits that have flipped, for each word that has any.
    flipped: BTreeMap<Address, u16>,
    /// The corrections so far: where the row of chips starts, and the code of the bit.
    log: BTreeSet<(Address, u8)>,
    /// A Series 40 or 44 has these instead.
    pub(super) controllers: Option<Controllers>,
}

impl Errors {
    pub(super) fn bad_words(&self) -> impl Iterator<Item = Address> {
        self.flipped.keys().copied().chain(self.controllers.iter().flat_map(Controllers::bad_words))
    }
}

/// What the memory controller makes of a word with these bits flipped.
enum Verdict {
    Sound,
    /// It takes one bit to be wrong, logs this code and flips that bit. With three or more wrong
    /// bits it is mistaken.
    Corrected(u8),
    Uncorrectable,
}

fn verdict(flipped: u16) -> Verdict {
    let wrong = CODES.iter().enumerate().filter(|(bit, _)| flipped << bit & 0x8000 != 0);
    let code = wrong.fold(0, |sum, (_, code)| sum ^ code);
    // The sixth check bit gives the syndrome the parity of the number of wrong bits.
    match (flipped.count_ones() % 2, code) {
        (1, _) => Verdict::Corrected(code),
        (_, 0) => Verdict::Sound,
        _ => Verdict::Uncorrectable,
    }
}

/// The bits that are still wrong in what a read returns.
fn residue(flipped: u16) -> u16 {
    let Verdict::Corrected(code) = verdict(flipped) else { return flipped };
    flipped ^ CODES.iter().position(|own| *own == code).map_or(0, |bit| 0x8000 >> bit)
}

impl Memory {
    /// Flips data bits of a word and leaves its check bits, until the word is next written.
    pub fn flip_bits(&mut self, address: Address, bits: u16) {
        if self.errors.controllers.is_some() {
            return self.flip_bits_of_pair(address, bits);
        }
        let old = self.errors.flipped.get(&address).copied().unwrap_or(0);
        let new = old ^ bits;
        let value = self.peek(address) ^ residue(old) ^ residue(new);
        if self.write(address, value, Actor::Outside).is_ok() && new != 0 {
            self.errors.flipped.insert(address, new);
            self.change_gate(address, gate::OPEN, gate::BAD);
        }
    }

    /// Checks a word whose gate is marked bad as it is read.
    pub(super) fn check_word(&mut self, address: Address) -> Result<(), MemoryFault> {
        match verdict(self.errors.flipped.get(&address).copied().unwrap_or(0)) {
            Verdict::Sound => {}
            Verdict::Corrected(code) => {
                self.errors.log.insert((Address(address.0 - address.0 % CHIP_WORDS), code));
            }
            Verdict::Uncorrectable => return Err(MemoryFault::Uncorrectable),
        }
        Ok(())
    }

    /// A write makes new check bits.
    pub(super) fn heal(&mut self, address: Address) {
        self.errors.flipped.remove(&address);
        self.change_gate(address, gate::BAD, 0);
    }

    /// The corrections so far: an address in the failing chip, and the code of its bit.
    pub fn error_log(&self) -> impl Iterator<Item = (Address, u8)> {
        self.errors.log.iter().copied()
    }

    pub fn clear_error_log(&mut self) {
        self.errors.log.clear();
    }

    pub fn errors(&self) -> &Errors {
        &self.errors
    }

    pub fn restore_errors(&mut self, errors: Errors) {
        for address in core::mem::take(&mut self.errors).bad_words() {
            self.change_gate(address, gate::BAD, 0);
        }
        for address in errors.bad_words() {
            self.change_gate(address, gate::OPEN, gate::BAD);
        }
        self.errors = errors;
        self.close_gates_to_altered_writes();
    }

    pub fn inspect(&self, out: &mut Inspector) {
        out.part("memory");
        if let Some(controllers) = &self.errors.controllers {
            return controllers.inspect(out);
        }
        out.value("bad words", self.errors.flipped.len() as u64);
        for (address, bits) in &self.errors.flipped {
            out.value("bad word", address.0);
            out.value("flipped bits", *bits);
        }
        out.value("logged errors", self.errors.log.len() as u64);
        for (address, code) in &self.errors.log {
            out.value("logged row", address.0);
            out.value("logged bit code", *code);
        }
    }
}

#[cfg(test)]
mod tests {
    use alloc::vec::Vec;

    use super::*;

    const WORD: Address = Address(0x1_2345);
    const VALUE: u16 = 0o123_456;

    fn damaged(bits: u16) -> Memory {
        let mut memory = Memory::new(128);
        memory.write(WORD, VALUE, Actor::Cpu).unwrap();
        memory.read(WORD, Actor::Cpu).unwrap();
        memory.flip_bits(WORD, bits);
        memory
    }

    #[test]
    fn each_single_error_is_corrected_and_logged_when_it_is_read() {
        for (bit, code) in CODES.into_iter().enumerate() {
            let mut memory = damaged(0x8000 >> bit);
            memory.read(WORD.plus(1), Actor::Cpu).unwrap();
            assert_eq!(memory.error_log().count(), 0);
            assert_eq!(memory.read(WORD, Actor::Cpu), Ok(VALUE));
            assert_eq!(memory.error_log().collect::<Vec<_>>(), [(Address(0x1_2000), code)]);
        }
    }

    #[test]
    fn every_double_error_is_detected() {
        for bits in (0..=u16::MAX).filter(|bits| bits.count_ones() == 2) {
            assert!(matches!(verdict(bits), Verdict::Uncorrectable), "{bits:o}");
        }
    }

    #[test]
    fn two_single_errors_add_up_and_a_write_mends_them() {
        let mut memory = damaged(1);
        memory.flip_bits(WORD, 4);
        for _ in 0..2 {
            assert_eq!(memory.read_unwatched(WORD), Err(MemoryFault::Uncorrectable));
        }
        assert_eq!(memory.peek(WORD), VALUE ^ 5);
        memory.write(WORD, 7, Actor::Cpu).unwrap();
        assert_eq!(memory.read(WORD, Actor::Cpu), Ok(7));
    }

    #[test]
    pub(super) fn bad_words_come_and_go_with_a_restore() {
        let mut memory = damaged(3);
        let saved = memory.errors().clone();
        memory.restore_errors(Errors::default());
        assert!(memory.read(WORD, Actor::Cpu).is_ok());
        memory.restore_errors(saved);
        assert_eq!(memory.read(WORD, Actor::Cpu), Err(MemoryFault::Uncorrectable));
    }
}
