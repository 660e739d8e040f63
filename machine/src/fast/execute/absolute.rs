//! Privileged references to absolute addresses.

use super::engine::{Done, Engine, only_if};
use super::references::Spot;
use crate::cpu::base::absolute::SYSTEM_GLOBALS;
use crate::{Address, Bank};

impl<'a> Engine<'_, 'a> {
    /// A word of any bank, unless a TOS register may hold it.
    #[inline(always)]
    fn absolute(&self, address: Address) -> Done<Spot<'a>> {
        only_if(address.0.wrapping_sub(self.in_stack(self.sm() + 1).0) >= 4)?;
        let view = self.memory.bank(address.bank())?;
        Some(Spot { view, index: address.offset().into(), address, depth: None })
    }

    /// A word of bank 0, where the system's tables are.
    #[inline(always)]
    pub fn low(&self, offset: u16) -> Done<Spot<'a>> {
        self.absolute(Bank(0).at(offset))
    }

    #[inline(always)]
    pub fn read_low(&self, offset: u16) -> Done<u16> {
        self.read(self.low(offset)?)
    }

    #[inline(always)]
    pub fn bank_named(&self, word: u16) -> Bank {
        Bank(word as u8 & self.cache.permits.bank_mask)
    }

    /// Word `nth` from the address whose offset is `depth` below the top, over its bank.
    #[inline(always)]
    fn extended(&self, depth: u32, nth: u16) -> Done<Spot<'a>> {
        let both = self.tos() >> (16 * depth);
        self.absolute(self.bank_named((both >> 16) as u16).at(both as u16).plus(nth))
    }

    #[inline(always)]
    fn pop_into(&mut self, spot: Spot) -> Done {
        self.open(spot)?;
        spot.view.put(spot.index, self.a());
        self.delete(1)
    }

    #[inline(always)]
    pub fn plda(&mut self) -> Done {
        self.push_result(self.read_low(self.x)?)
    }

    #[inline(always)]
    pub fn psta(&mut self) -> Done {
        self.pop_into(self.low(self.x)?)
    }

    /// Word X of the table whose pointer the first operand numbers.
    #[inline(always)]
    fn table_word(&self) -> Done<Spot<'a>> {
        let table = self.read_low(SYSTEM_GLOBALS.wrapping_add(self.first()))?;
        self.low(SYSTEM_GLOBALS.wrapping_add(table).wrapping_add(self.x))
    }

    #[inline(always)]
    pub fn lst(&mut self) -> Done {
        self.push_result(self.read(self.table_word()?)?)
    }

    #[inline(always)]
    pub fn sst(&mut self) -> Done {
        self.pop_into(self.table_word()?)
    }

    #[inline(always)]
    pub fn lsea(&mut self) -> Done {
        self.push_result(self.read(self.extended(0, 0)?)?)
    }

    #[inline(always)]
    pub fn ldea(&mut self) -> Done {
        let (high, low) = (self.read(self.extended(0, 0)?)?, self.read(self.extended(0, 1)?)?);
        self.push_double_result(u32::from(high) << 16 | u32::from(low))
    }

    #[inline(always)]
    pub fn ssea(&mut self) -> Done {
        self.pop_into(self.extended(1, 0)?)
    }

    #[inline(always)]
    pub fn sdea(&mut self) -> Done {
        let (high, low) = (self.extended(2, 0)?, self.extended(2, 1)?);
        self.open(high)?;
        self.pop_into(low)?;
        self.pop_into(high)
    }
}
