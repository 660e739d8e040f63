//! Extended-precision reals, where the result is in range.

use super::bytes::{Bytes, reversed};
use super::engine::{Done, Engine, only_if};
use crate::cpu::float::real::{self, Outcome};
use crate::memory::gate;

/// A real that is in bounds.
#[derive(Clone, Copy)]
struct Operand<'a>(Bytes<'a>);

impl<'a> Operand<'a> {
    /// Its value, whatever its gates are.
    #[inline(always)]
    fn bits(self) -> u64 {
        reversed(self.0.eight(0))
    }

    /// The words up to the first in which `marks` has a bit set, or else all four.
    #[inline(always)]
    fn words_through(self, marks: u64) -> Bytes<'a> {
        Bytes { end: self.0.start + 2 * ((marks | 1).leading_zeros() / 16 + 1), ..self.0 }
    }

    #[inline(always)]
    fn read(self) -> Done<u64> {
        self.0.opened(gate::READ_OPEN).map(|_| self.bits())
    }
}

impl<'a> Engine<'_, 'a> {
    #[inline(always)]
    fn operand(&self, relative: u16) -> Done<Operand<'a>> {
        self.data_words(relative)?.take(8).map(Operand)
    }

    #[inline(always)]
    pub fn extended_real(&mut self, operation: impl FnOnce(u64, u64) -> Outcome<u64>) -> Done {
        let (left, right) = (self.operand(self.b())?.read()?, self.operand(self.a())?.read()?);
        let (Operand(target), result) = (self.operand(self.c())?, operation(left, right));
        only_if(result.exception.is_none())?;
        self.open_all(target, gate::WRITE_OPEN)?;
        target.bank.put_four(target.first_word().into(), reversed(result.bits));
        self.indicators.overflow = false;
        self.set_cc(result.bits.cast_signed().signum() as i32);
        self.delete(3)
    }

    #[inline(always)]
    pub fn eneg(&mut self) -> Done {
        let operand = self.operand(self.a())?;
        let bits = operand.bits();
        operand.words_through(bits).opened(gate::READ_OPEN)?;
        if bits != 0 {
            let first = operand.words_through(u64::MAX);
            self.open_all(first, gate::WRITE_OPEN)?;
            first.bank.put(first.first_word().into(), (real::negate(bits) >> 48) as u16);
        }
        self.set_cc(-bits.cast_signed().signum() as i32);
        self.delete(1)
    }

    #[inline(always)]
    pub fn ecmp(&mut self) -> Done {
        let (left, right) = (self.operand(self.b())?, self.operand(self.a())?);
        for operand in [left, right] {
            operand.words_through(left.bits() ^ right.bits()).opened(gate::READ_OPEN)?;
        }
        self.set_cc(real::rank(left.bits()).cmp(&real::rank(right.bits())) as i32);
        self.delete(2)
    }
}
