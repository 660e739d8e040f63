//! Strings of bytes in memory, worked on eight bytes at a time.
//!
//! An "eight" is four words in the order of [`View::four`], so the first byte is the second lowest.
//! Reading one ignores gates and bounds: its user tests those of the bytes that turn out to matter.

use super::engine::{Done, only_if};
use crate::cpu::{byte_of, with_byte};
use crate::memory::View;

const RIGHT_BYTES: u64 = 0x00FF_00FF_00FF_00FF;

/// A byte eight times over.
#[inline(always)]
pub(super) const fn repeated(byte: u8) -> u64 {
    u64::from_ne_bytes([byte; 8])
}

/// Turns an eight into a number with the first byte lowest, or back.
#[inline(always)]
const fn in_order(eight: u64) -> u64 {
    eight >> 8 & RIGHT_BYTES | (eight & RIGHT_BYTES) << 8
}

/// Reverses the order of four words.
#[inline(always)]
pub(super) fn reversed(four: u64) -> u64 {
    in_order(four).swap_bytes()
}

/// The top bit of each byte that is from `low` to `high`, which are ASCII.
#[inline(always)]
pub(super) fn within(eight: u64, low: u8, high: u8) -> u64 {
    let seven_bits = eight & repeated(0x7F);
    let (from_low, past_high) =
        (seven_bits + repeated(0x80 - low), seven_bits + repeated(0x7F - high));
    from_low & !past_high & !eight & repeated(0x80)
}

/// The top bit of each byte that is zero.
#[inline(always)]
pub(super) fn zeros(eight: u64) -> u64 {
    within(eight, 0, 0)
}

#[inline(always)]
pub(super) fn word_of(byte: u32) -> u16 {
    (byte / 2) as u16
}

/// The bytes from one place to the last that may be used, numbered from the start of their bank.
#[derive(Clone, Copy)]
pub(super) struct Bytes<'a> {
    pub bank: View<'a>,
    pub start: u32,
    pub end: u32,
}

impl<'a> Bytes<'a> {
    #[inline(always)]
    pub fn new(bank: View<'a>, first: u16, last: u16, byte_address: u16) -> Self {
        let start = 2 * u32::from(first) + u32::from(byte_address & 1);
        Self { bank, start, end: 2 * u32::from(last) + 2 }
    }

    /// The first `count` bytes, at least one, if they are in bounds.
    #[inline(always)]
    pub fn take(self, count: u32) -> Done<Self> {
        let end = self.start + count;
        only_if(end <= self.end).map(|()| Self { end, ..self })
    }

    /// The `count` bytes that end with the first `unit`, if none is below the word at `floor`.
    #[inline(always)]
    pub fn take_downward(self, unit: u32, count: u32, floor: u16) -> Done<Self> {
        let end = self.take(unit)?.end;
        let start = end.checked_sub(count).filter(|start| word_of(*start) >= floor)?;
        Some(Self { start, end, ..self })
    }

    #[inline(always)]
    pub fn first_word(self) -> u16 {
        word_of(self.start)
    }

    #[inline(always)]
    pub fn last_word(self) -> u16 {
        word_of(self.end - 1)
    }

    #[inline(always)]
    pub fn are_open(self, bits: u16) -> bool {
        self.bank.all_open(self.first_word(), self.last_word(), bits)
    }

    /// The same bytes, if their gates have these bits.
    #[inline(always)]
    pub fn opened(self, bits: u16) -> Done<Self> {
        only_if(self.are_open(bits)).map(|()| self)
    }

    #[inline(always)]
    pub fn get(self, index: u32) -> u8 {
        let at = self.start + index;
        byte_of(self.bank.get(word_of(at).into()), at as u16)
    }

    #[inline(always)]
    pub fn put(self, index: u32, byte: u8) {
        let at = self.start + index;
        let word = word_of(at).into();
        self.bank.put(word, with_byte(self.bank.get(word), at as u16, byte));
    }

    /// The eight from `index` on.
    #[inline(always)]
    pub fn eight(self, index: u32) -> u64 {
        let at = self.start + index;
        let word = usize::from(word_of(at));
        if at.is_multiple_of(2) {
            return self.bank.four(word);
        }
        (self.bank.four(word) & RIGHT_BYTES) << 8 | self.bank.four(word + 1) >> 8 & RIGHT_BYTES
    }

    /// Writes every byte, from the eights that `eight_at` gives for rising indexes.
    #[inline(always)]
    pub fn write(self, eight_at: impl Fn(u32) -> u64) {
        const FIRST_BYTES: [u64; 8] = {
            let (mut masks, mut count) = ([0; 8], 0);
            while count < masks.len() {
                masks[count] = in_order((1 << (8 * count)) - 1);
                count += 1;
            }
            masks
        };
        let (count, mut index) = (self.end - self.start, self.start % 2);
        if index == 1 {
            self.put(0, (eight_at(0) >> 8) as u8);
        }
        while count - index >= 8 {
            self.bank.put_four(word_of(self.start + index).into(), eight_at(index));
            index += 8;
        }
        if index != count {
            let (word, mask) =
                (word_of(self.start + index).into(), FIRST_BYTES[(count - index) as usize]);
            self.bank.put_four(word, self.bank.four(word) & !mask | eight_at(index) & mask);
        }
    }

    /// Copies as if a byte at a time from the last to the first.
    #[inline(never)]
    pub fn copy_downward_from(self, source: Self) {
        let mut count = self.end - self.start;
        // A target just below the source repeats the bytes that it has been given.
        let at_once = if (1..8).contains(&source.start.wrapping_sub(self.start)) { 1 } else { 8 };
        while count != 0 {
            let index = count.saturating_sub(at_once);
            let eight = source.eight(index);
            Self { start: self.start + index, end: self.start + count, ..self }
                .write(|done| if done == 0 { eight } else { in_order(in_order(eight) >> 8) });
            count = index;
        }
    }

    /// Copies as if a byte at a time, which shows when the strings overlap.
    #[inline(always)]
    pub fn copy_from(self, source: Self) {
        let is_in_bank = self.bank.is(source.bank);
        match self.start.wrapping_sub(source.start) {
            // The usual way to fill a string: each byte is copied from the one before.
            1 if is_in_bank => {
                let fill = repeated(source.get(0));
                self.write(|_| fill);
            }
            2 if is_in_bank && self.start.is_multiple_of(2) => {
                let fill = (source.eight(0) & 0xFFFF) * 0x0001_0001_0001_0001;
                self.write(|_| fill);
            }
            2..8 if is_in_bank => {
                (0..self.end - self.start).for_each(|index| self.put(index, source.get(index)));
            }
            _ => self.write(|index| source.eight(index)),
        }
    }
}

/// The index of the first byte below `count` that is not zero in the eights that `marks` gives.
#[inline(always)]
pub(super) fn first_marked(count: u32, marks: impl Fn(u32) -> u64) -> Option<u32> {
    let mut index = 0;
    while index < count {
        let marks = marks(index);
        if marks != 0 {
            return Some(index + in_order(marks).trailing_zeros() / 8).filter(|at| *at < count);
        }
        index += 8;
    }
    None
}
