//! Strings of bytes in memory, and the loops over them.

use super::engine::{Done, only_if};
use crate::cpu::{byte_of, with_byte};
use crate::memory::View;

/// The bytes from one place to the last that may be used, numbered from the start of their bank.
#[derive(Clone, Copy)]
pub(super) struct Bytes<'a> {
    pub bank: View<'a>,
    pub start: u32,
    pub end: u32,
}

#[inline(always)]
pub(super) fn word_of(byte: u32) -> u16 {
    (byte / 2) as u16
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
    fn read(self, index: u32) -> Done<u8> {
        let at = self.start + index;
        Some(byte_of(self.bank.read(word_of(at).into())?, at as u16))
    }

    /// A byte of a string that is [`Self::opened`].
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
}

/// Copies as if a byte at a time, which shows when the strings overlap.
#[inline(always)]
pub(super) fn copy_bytes(source: Bytes, target: Bytes) {
    let (head, count) = (target.start % 2, target.end - target.start);
    if head == 1 {
        target.put(0, source.get(0));
    }
    if count - head >= 2 {
        let whole = target.bank.slice(word_of(target.start + 1), word_of(target.end - 2));
        let from = source.bank.slice(word_of(source.start + head), word_of(source.end - 1));
        if source.start % 2 == head {
            whole.iter().zip(from).for_each(|(to, from)| to.set(from.get()));
        } else if target.start == source.start + 1 && target.bank.is(source.bank) {
            // The usual way to fill a string: each byte is copied from the one before.
            let fill = u16::from_be_bytes([source.get(0); 2]);
            whole.iter().for_each(|to| to.set(fill));
        } else {
            let pairs = whole.iter().zip(from.windows(2));
            pairs.for_each(|(to, from)| to.set(from[0].get() << 8 | from[1].get() >> 8));
        }
    }
    if target.end % 2 == 1 {
        target.put(count - 1, source.get(count - 1));
    }
}

/// How many bytes are equal, and the difference of the first that are not.
#[inline(always)]
pub(super) fn compare_bytes(source: Bytes, target: Bytes, count: u32) -> Done<(u32, i32)> {
    let mut index = 0;
    if (source.start | target.start).is_multiple_of(2) {
        let word = |bytes: Bytes, index: u32| bytes.bank.read(word_of(bytes.start + index).into());
        while index + 2 <= count && word(source, index)? == word(target, index)? {
            index += 2;
        }
    }
    while index < count {
        let difference = i32::from(target.read(index)?) - i32::from(source.read(index)?);
        if difference != 0 {
            return Some((index, difference));
        }
        index += 1;
    }
    Some((count, 0))
}

/// The first byte that `stops`, and its index.
#[inline(always)]
pub(super) fn find_byte(bytes: Bytes, stops: impl Fn(u8) -> bool) -> Done<(u32, u8)> {
    for index in 0..bytes.end.saturating_sub(bytes.start) {
        let byte = bytes.read(index)?;
        if stops(byte) {
            return Some((index, byte));
        }
    }
    None
}
