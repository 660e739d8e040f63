//! Moves, comparisons and scans that end before the next timer.

use core::hint::cold_path;

use super::bytes::{Bytes, first_marked, repeated, within, zeros};
use super::engine::{Done, Engine, only_if};
use crate::cpu::base::bytes::{UPSHIFT, WHILE_ALPHABETIC, WHILE_NUMERIC};
use crate::cpu::base::moves::FROM_DB;
use crate::{Bank, memory::gate};

/// The first byte that `stops` marks in its eight, if there is one in bounds.
#[inline(always)]
fn find_byte(bytes: Bytes, stops: impl Fn(u64) -> u64) -> Done<u32> {
    first_marked(bytes.end.saturating_sub(bytes.start), |index| stops(bytes.eight(index)))
}

impl<'a> Engine<'_, 'a> {
    /// Whether the ticks of a long instruction can pass with no timer coming due in them.
    #[inline(always)]
    pub fn can_spend(&mut self, ticks: u32) -> Done {
        let short = ticks.cast_signed() - self.budget;
        if short > 0 {
            self.rarely()?;
            if self.spare < ticks.into() {
                self.reserve = self.reserve.checked_sub(short as u64)?;
                self.budget += short;
            }
        }
        Some(())
    }

    #[inline(always)]
    pub fn spend(&mut self, ticks: u32) {
        match self.spare.checked_sub(ticks.into()) {
            Some(spare) if !self.is_quick() => self.spare = spare,
            _ => self.budget -= ticks.cast_signed(),
        }
        self.extra_ticks += u64::from(ticks);
    }

    /// The positive count in A.
    #[inline(always)]
    pub fn upward_count(&self) -> Done<u32> {
        only_if(self.a().cast_signed() > 0).map(|()| self.a().into())
    }

    #[inline(always)]
    fn data_from(&self, first: u16, byte_address: u16) -> Bytes<'a> {
        let last = self.sm() as u16 | self.limits.past_sm;
        Bytes::new(self.data, first, last, byte_address)
    }

    #[inline(always)]
    pub fn data_words(&self, relative: u16) -> Done<Bytes<'a>> {
        let first = self.bounds.db.wrapping_add(relative);
        only_if(first >= self.limits.data_floor).map(|()| self.data_from(first, 0))
    }

    #[inline(always)]
    pub fn data_bytes(&self, byte_address: u16) -> Done<Bytes<'a>> {
        let mut first = self.bounds.db.wrapping_add(byte_address >> 1);
        if first < self.bounds.dl || first > self.sm() as u16 {
            cold_path();
            first = self.word_of_byte(self.bounds.db, byte_address, self.sm() as u16);
            only_if(first >= self.limits.data_floor)?;
        }
        Some(self.data_from(first, byte_address))
    }

    #[inline(always)]
    fn code_from(&self, offset: u16, byte_address: u16) -> Done<Bytes<'a>> {
        let code = self.code();
        let (bank, first) = (self.memory.bank(code.bank)?, code.pb.checked_add(offset)?);
        Some(Bytes::new(bank, first, code.pl, byte_address))
    }

    #[inline(always)]
    pub fn open_all(&self, data: Bytes, open: u16) -> Done {
        self.open_all_in(self.dbank, data, open)
    }

    /// Makes sure that bytes have the gate bits of `open`, of which one is for writing. If this
    /// succeeds the step must write every word.
    #[inline(always)]
    pub fn open_all_in(&self, bank: Bank, target: Bytes, open: u16) -> Done {
        if target.are_open(open) {
            return Some(());
        }
        self.rarely()?;
        target.opened(open & !gate::WRITE_OPEN)?;
        let words = target.first_word()..=target.last_word();
        let mut unready = words.filter(|word| !target.bank.open_if_ready((*word).into()));
        unready.try_for_each(|word| self.memory.open_for_writing(bank.at(word)))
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
    fn advance(&mut self, done: i32) -> Done {
        self.spend(done.unsigned_abs());
        if self.second() == 3 {
            self.set_tos(0);
            return Some(());
        }
        let done = done as u16;
        self.set_register(0, self.a().wrapping_sub(done));
        self.set_register(1, self.b().wrapping_add(done));
        self.set_register(2, self.c().wrapping_add(done));
        self.delete_as_asked()
    }

    /// A move within the data, of a negative count of elements of `unit` bytes.
    #[inline(always)]
    fn move_downward(&mut self, unit: u32) -> Done {
        self.rarely()?;
        let count = i32::from(self.a().cast_signed());
        only_if(count < 0 && self.first() & FROM_DB != 0)?;
        let place = |address| {
            let last = if unit == 1 { self.data_bytes(address) } else { self.data_words(address) };
            last?.take_downward(unit, unit * count.unsigned_abs(), self.limits.data_floor)
        };
        let (source, target) = (place(self.b())?.opened(gate::READ_OPEN)?, place(self.c())?);
        self.can_spend(count.unsigned_abs())?;
        // Gates open upward, so none may be that of absent memory, at which this would end first.
        self.open_all(target, gate::READ_WRITE)?;
        target.copy_downward_from(source);
        self.advance(count)
    }

    #[inline(always)]
    pub fn move_words(&mut self) -> Done {
        let Some(count) = self.upward_count() else { return self.move_downward(2) };
        let source = match self.first() & FROM_DB {
            0 => self.code_from(self.b(), 0),
            _ => self.data_words(self.b()),
        };
        let source = source?.take(2 * count)?.opened(gate::READ_OPEN)?;
        let target = self.data_words(self.c())?.take(2 * count)?;
        self.can_spend(count)?;
        self.open_all(target, gate::WRITE_OPEN)?;
        target.copy_from(source);
        self.advance(count.cast_signed())
    }

    #[inline(always)]
    pub fn mvb(&mut self) -> Done {
        let Some(count) = self.upward_count() else { return self.move_downward(1) };
        let source = self.source_bytes()?.take(count)?.opened(gate::READ_OPEN)?;
        let target = self.data_bytes(self.c())?.take(count)?;
        self.can_spend(count)?;
        self.open_all(target, gate::READ_WRITE)?;
        target.copy_from(source);
        self.advance(count.cast_signed())
    }

    #[inline(always)]
    pub fn cmpb(&mut self) -> Done {
        let count = self.upward_count()?;
        let (source, target) =
            (self.source_bytes()?.take(count)?, self.data_bytes(self.c())?.take(count)?);
        let unequal = first_marked(count, |index| source.eight(index) ^ target.eight(index));
        let (equal, last) = (unequal.unwrap_or(count), unequal.unwrap_or(count - 1));
        for bytes in [source, target] {
            Bytes { end: bytes.start + last + 1, ..bytes }.opened(gate::READ_OPEN)?;
        }
        self.can_spend(equal)?;
        self.set_cc(i32::from(target.get(last)) - i32::from(source.get(last)));
        self.advance(equal.cast_signed())
    }

    #[inline(always)]
    pub fn mvbw(&mut self) -> Done {
        let option = |bit: u16| if self.first() & bit == 0 { 0 } else { u64::MAX };
        let (numeric, alphabetic) = (option(WHILE_NUMERIC), option(WHILE_ALPHABETIC));
        let upshift = option(UPSHIFT);
        let (source, target) = (self.data_bytes(self.a())?, self.data_bytes(self.b())?);
        let count = find_byte(
            source,
            #[inline(always)]
            |eight| {
                let letters = within(eight | repeated(b' '), b'a', b'z');
                (within(eight, b'0', b'9') & numeric | letters & alphabetic) ^ repeated(0x80)
            },
        )?;
        let stopper = source.take(count + 1)?.opened(gate::READ_OPEN)?.get(count);
        // A target just ahead of the source would change the bytes that were counted.
        only_if(target.start <= source.start || target.start > source.start + count)?;
        let target = target.take(count.max(1))?;
        if count != 0 {
            self.can_spend(count)?;
            self.open_all(target, gate::READ_WRITE)?;
            self.spend(count);
            target.write(|index| {
                let eight = source.eight(index);
                eight ^ (within(eight, b'a', b'z') & upshift) >> 2
            });
        }
        self.set_ccb(stopper);
        self.set_register(0, self.a().wrapping_add(count as u16));
        self.set_register(1, self.b().wrapping_add(count as u16));
        self.delete_as_asked()
    }

    /// SCU if it scans `until` the test byte, and otherwise SCW.
    #[inline(always)]
    pub fn scan(&mut self, until: bool) -> Done {
        let (source, [terminal, test]) = (self.data_bytes(self.b())?, self.a().to_be_bytes());
        // Absent memory would be searched to the end of its bank.
        only_if(source.bank.is_open(source.first_word().into(), gate::READ_OPEN))?;
        let count = find_byte(source, |eight| match until {
            true => zeros(eight ^ repeated(test)) | zeros(eight ^ repeated(terminal)),
            false => eight ^ repeated(test),
        })?;
        // At each right-hand byte the microcode takes a tick and reads the next word.
        let ticks = (source.start % 2 + count).div_ceil(2);
        source.take(2 * ticks + 2 - source.start % 2)?.opened(gate::READ_OPEN)?;
        self.can_spend(ticks)?;
        self.spend(ticks);
        let byte = source.get(count);
        self.indicators.carry = byte == terminal;
        if !until {
            self.set_ccb(byte);
        }
        self.set_register(1, self.b().wrapping_add(count as u16));
        self.delete_as_asked()
    }
}
