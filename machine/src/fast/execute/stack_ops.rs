//! The stack operations that take more than a line.

use super::engine::{Done, Engine};
use crate::cpu::float::single;

#[inline(always)]
pub(super) fn signed(word: u16) -> i32 {
    word.cast_signed().into()
}

impl Engine<'_, '_> {
    /// Rearranges the top `count` registers.
    #[inline(always)]
    pub fn shuffle(&mut self, count: u32, change: impl FnOnce(u64) -> u64) -> Done {
        let mask = u64::MAX >> (64 - 16 * count);
        self.set_tos(self.tos() & !mask | change(self.tos() & mask) & mask);
        Some(())
    }

    /// Compares the top two operands of `words` words each, and deletes them.
    #[inline(always)]
    pub fn compare(&mut self, words: u32, order: impl FnOnce(&Self) -> i32) -> Done {
        self.set_cc(order(self));
        self.delete(2 * words)
    }

    #[inline(always)]
    pub fn swap_with_x(&mut self, depth: u32) -> Done {
        let value = (self.tos() >> (16 * depth)) as u16;
        self.set_register(depth, self.x);
        self.set_x(value)
    }

    /// Leaves a double word, with carry set if it does not fit in one.
    #[inline(always)]
    pub fn long_result(&mut self, value: i32) -> Done {
        self.indicators.carry = i16::try_from(value).is_err();
        self.double_result(value.cast_unsigned())
    }

    #[inline(always)]
    pub fn fix(&mut self, convert: impl FnOnce(u32) -> Option<i32>) -> Done {
        self.long_result(convert(self.upper_double())?).map(|()| self.indicators.overflow = false)
    }

    #[inline(always)]
    pub fn dxch(&mut self) -> Done {
        self.set_tos(self.tos().rotate_left(32));
        self.double_result(self.upper_double())
    }

    #[inline(always)]
    pub fn delb(&mut self) -> Done {
        let a = self.a();
        self.delete(2)?;
        self.push(a)
    }

    #[inline(always)]
    pub fn stax(&mut self) -> Done {
        self.result_in_x(self.a())?;
        self.delete(1)
    }

    #[inline(always)]
    pub fn adax(&mut self) -> Done {
        self.with_x(self.a(), Self::sum)?;
        self.delete(1)
    }

    #[inline(always)]
    pub fn ladd(&mut self) -> Done {
        self.indicators.carry = self.b().checked_add(self.a()).is_none();
        self.binary(|_, b, a| Some(b.wrapping_add(a)))
    }

    #[inline(always)]
    pub fn lsub(&mut self) -> Done {
        self.indicators.carry = self.b() >= self.a();
        self.binary(|_, b, a| Some(b.wrapping_sub(a)))
    }

    #[inline(always)]
    pub fn mpyl(&mut self) -> Done {
        self.indicators.overflow = false;
        self.long_result(signed(self.b()) * signed(self.a()))
    }

    #[inline(always)]
    pub fn lmpy(&mut self) -> Done {
        self.change_double(|both| (both >> 16) * (both & 0xFFFF))?;
        self.indicators.carry = self.b() != 0;
        Some(())
    }

    #[inline(always)]
    pub fn flt(&mut self) -> Done {
        self.push(0)?;
        self.double_result(single::from_integer(signed(self.b())))
    }

    #[inline(always)]
    pub fn fneg(&mut self) -> Done {
        let sign = self.upper_double().cast_signed().signum();
        self.change_double(single::negate).map(|()| self.set_cc(-sign))
    }

    #[inline(always)]
    pub fn dcmp(&mut self) -> Done {
        self.compare(2, |e| {
            e.lower_double().cast_signed().cmp(&e.upper_double().cast_signed()) as i32
        })
    }

    #[inline(always)]
    pub fn fcmp(&mut self) -> Done {
        self.compare(2, |e| single::compare(e.lower_double(), e.upper_double()) as i32)
    }
}
