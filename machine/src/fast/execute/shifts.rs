//! Shifts, normalising, and single bits and fields.

use super::engine::{Done, Engine};
use crate::cpu::base::shift::MANTISSA_BITS;

impl Engine<'_, '_> {
    /// The count of a shift or the number of a bit.
    #[inline(always)]
    fn places(&self) -> u32 {
        (self.first().wrapping_add(self.index()) & 0o77).into()
    }

    #[inline(always)]
    pub fn shift(&mut self, shift: impl FnOnce(u16, u32) -> u16) -> Done {
        let places = self.places();
        self.change_a(|a| shift(a, places))
    }

    #[inline(always)]
    pub fn double_shift(&mut self, shift: impl FnOnce(u32, u32) -> u32) -> Done {
        let places = self.places();
        self.change_double(|double| shift(double, places))
    }

    /// Sets the condition code from one bit of A, then lets `change` have A and that bit's mask.
    #[inline(always)]
    pub fn test_bit(&mut self, change: impl FnOnce(u16, u16) -> u16) -> Done {
        let bit = 0x8000 >> (self.places() % 16);
        self.set_cca(self.a() & bit);
        self.set_register(0, change(self.a(), bit));
        Some(())
    }

    #[inline(always)]
    pub fn exf(&mut self) -> Done {
        let (turn, mask) = (self.first().into(), self.second());
        self.change_a(|a| a.rotate_left(turn) & mask)
    }

    #[inline(always)]
    pub fn dpf(&mut self) -> Done {
        let (turn, mask) = (self.first().into(), self.second());
        self.binary(|_, b, a| Some((b.rotate_left(turn) & !mask | a & mask).rotate_right(turn)))
    }

    /// Replaces the top `words` registers with the left of `value`.
    #[inline(always)]
    fn wide_result(&mut self, words: u32, value: u64) -> Done {
        let (kept, value) = (u64::MAX.unbounded_shl(16 * words), value.cast_signed());
        let value = value >> (64 - 16 * words);
        self.set_tos(self.tos() & kept | value.cast_unsigned() & !kept);
        self.set_cc(value.signum() as i32);
        Some(())
    }

    /// An arithmetic shift of three or four words.
    #[inline(always)]
    pub fn wide_shift(&mut self, words: u32, left: bool) -> Done {
        const SIGN: u64 = 1 << 63;
        let (value, places) = (self.tos() << (64 - 16 * words), self.places());
        let shifted = match left {
            true => value & SIGN | value << places & !SIGN,
            false => (value.cast_signed() >> places).cast_unsigned(),
        };
        self.wide_result(words, shifted)
    }

    #[inline(always)]
    pub fn tnsl(&mut self) -> Done {
        let mantissa = self.tos() << (64 - MANTISSA_BITS);
        let places = mantissa.leading_zeros().min(MANTISSA_BITS);
        self.x = self.index().wrapping_add(places as u16);
        if mantissa == 0 {
            self.set_cc(0);
            return Some(());
        }
        self.wide_result(3, mantissa << places >> (48 - MANTISSA_BITS))
    }

    #[inline(always)]
    pub fn scan_bits(&mut self) -> Done {
        let zeros = self.a().leading_zeros() as u16;
        let is_indexed = self.second() != 0;
        self.x = if is_indexed { self.x.wrapping_add((zeros + 1).min(16)) } else { zeros };
        self.change_a(|a| a.unbounded_shl(u32::from(zeros) + 1))
    }
}
