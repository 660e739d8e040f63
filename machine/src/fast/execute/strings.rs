//! Moves, comparisons and scans that run upward and end before the next timer.

use super::bytes::{Bytes, compare_bytes, copy_bytes, find_byte, word_of};
use super::engine::{Done, Engine, only_if};
use crate::cpu::base::bytes::{UPSHIFT, WHILE_ALPHABETIC, WHILE_NUMERIC};
use crate::cpu::base::moves::FROM_DB;
use crate::memory::gate;

impl<'a> Engine<'_, 'a> {
    /// Whether the ticks of a long instruction can pass with no timer coming due in them.
    #[inline(always)]
    fn can_spend(&self, ticks: u32) -> Done {
        only_if(self.budget >= 0 && u64::from(ticks) <= self.reserve + self.budget as u64)
    }

    #[inline(always)]
    fn spend(&mut self, ticks: u32) {
        let from_reserve = self.reserve.min(ticks.into());
        self.budget -= (ticks - from_reserve as u32).cast_signed();
        self.reserve -= from_reserve;
        self.extra_ticks += u64::from(ticks);
    }

    /// The positive count in A.
    #[inline(always)]
    fn upward_count(&self) -> Done<u32> {
        (self.a().cast_signed() > 0).then(|| self.a().into())
    }

    #[inline(always)]
    pub fn data_from(&self, first: u16, byte_address: u16) -> Done<Bytes<'a>> {
        only_if(first >= self.limits.data_floor)?;
        let last = if self.limits.is_privileged { u16::MAX } else { self.sm() as u16 };
        Some(Bytes::new(self.data, first, last, byte_address))
    }

    #[inline(always)]
    pub fn data_words(&self, relative: u16) -> Done<Bytes<'a>> {
        self.data_from(self.bounds.db.wrapping_add(relative), 0)
    }

    #[inline(always)]
    pub fn data_bytes(&self, byte_address: u16) -> Done<Bytes<'a>> {
        let first = self.word_of_byte(self.bounds.db, byte_address, self.sm() as u16);
        self.data_from(first, byte_address)
    }

    #[inline(always)]
    fn code_from(&self, offset: u16, byte_address: u16) -> Done<Bytes<'a>> {
        let code = self.code();
        let (bank, first) = (self.memory.bank(code.bank)?, code.pb.checked_add(offset)?);
        Some(Bytes::new(bank, first, code.pl, byte_address))
    }

    /// Makes sure that data has the gate bits of `open`, of which one is for writing. If this
    /// succeeds the step must write every word.
    #[inline(always)]
    pub fn open_all(&self, target: Bytes, open: u16) -> Done {
        if target.are_open(open) {
            return Some(());
        }
        self.rarely()?;
        target.opened(open & !gate::WRITE_OPEN)?;
        let mut words = (target.first_word()..=target.last_word()).map(|word| self.dbank.at(word));
        words.try_for_each(|word| self.memory.open_for_writing(word))
    }

    /// The source at B of MVB or CMPB.
    #[inline(always)]
    fn source_bytes(&self) -> Done<Bytes<'a>> {
        if self.first() & FROM_DB == 0 {
            self.code_from(self.b() >> 1, self.b())
        } else {
            self.data_bytes(self.b())
        }
    }

    /// Moves the count in A and the addresses in B and C on, and deletes as the instruction asks.
    #[inline(always)]
    fn advance(&mut self, done: u32) -> Done {
        let done = done as u16;
        self.set_register(0, self.a() - done);
        self.set_register(1, self.b().wrapping_add(done));
        self.set_register(2, self.c().wrapping_add(done));
        self.delete(self.second().into())
    }

    #[inline(always)]
    pub fn move_words(&mut self) -> Done {
        let count = self.upward_count()?;
        let source = match self.first() & FROM_DB {
            0 => self.code_from(self.b(), 0),
            _ => self.data_words(self.b()),
        };
        let source = source?.take(2 * count)?.opened(gate::READ_OPEN)?;
        let target = self.data_words(self.c())?.take(2 * count)?;
        self.can_spend(count)?;
        self.open_all(target, gate::WRITE_OPEN)?;
        self.spend(count);
        copy_bytes(source, target);
        self.advance(count)
    }

    #[inline(always)]
    pub fn mvb(&mut self) -> Done {
        let count = self.upward_count()?;
        let source = self.source_bytes()?.take(count)?.opened(gate::READ_OPEN)?;
        let target = self.data_bytes(self.c())?.take(count)?;
        self.can_spend(count)?;
        self.open_all(target, gate::READ_WRITE)?;
        self.spend(count);
        copy_bytes(source, target);
        self.advance(count)
    }

    #[inline(always)]
    pub fn cmpb(&mut self) -> Done {
        let count = self.upward_count()?;
        let (source, target) = (self.source_bytes()?, self.data_bytes(self.c())?);
        let (equal, difference) = compare_bytes(source.take(count)?, target.take(count)?, count)?;
        self.can_spend(equal)?;
        self.spend(equal);
        self.indicators.cc = difference;
        self.advance(equal)
    }

    #[inline(always)]
    pub fn mvbw(&mut self) -> Done {
        let word = self.first();
        let (source, target) = (self.data_bytes(self.a())?, self.data_bytes(self.b())?);
        let (count, stopper) = find_byte(source, |byte| {
            !(byte.is_ascii_digit() && word & WHILE_NUMERIC != 0
                || byte.is_ascii_alphabetic() && word & WHILE_ALPHABETIC != 0)
        })?;
        // A target just ahead of the source would change the bytes that were counted.
        only_if(target.start <= source.start || target.start > source.start + count)?;
        let target = target.take(count.max(1))?;
        self.can_spend(count)?;
        if count != 0 {
            self.open_all(target, gate::READ_WRITE)?;
        }
        self.spend(count);
        for index in 0..count {
            let byte = source.get(index);
            target.put(index, if word & UPSHIFT == 0 { byte } else { byte.to_ascii_uppercase() });
        }
        self.set_ccb(stopper);
        self.set_register(0, self.a().wrapping_add(count as u16));
        self.set_register(1, self.b().wrapping_add(count as u16));
        self.delete(self.second().into())
    }

    /// SCU if it scans `until` the test byte, and otherwise SCW.
    #[inline(always)]
    pub fn scan(&mut self, until: bool) -> Done {
        let (source, [terminal, test]) = (self.data_bytes(self.b())?, self.a().to_be_bytes());
        let (count, byte) =
            find_byte(
                source,
                |byte| if until { byte == test || byte == terminal } else { byte != test },
            )?;
        // At each right-hand byte the microcode takes a tick and reads the next word.
        let ticks = (source.start % 2 + count).div_ceil(2);
        let last = 2 * ticks + source.start / 2 * 2;
        only_if(last < source.end && source.bank.is_open(word_of(last).into(), gate::READ_OPEN))?;
        self.can_spend(ticks)?;
        self.spend(ticks);
        self.indicators.carry = byte == terminal;
        if !until {
            self.set_ccb(byte);
        }
        self.set_register(1, self.b().wrapping_add(count as u16));
        self.delete(self.second().into())
    }
}
