//! Packed decimals in memory: two digits a byte, ending with the sign in a right half-byte.

use super::{digits::Digits, number::Decimal, sign::Sign};
use crate::{
    Address,
    cpu::{Outcome, UserTrap, access::Base},
    system::System,
};

/// How a packed decimal of at most 28 digits lies in its words, of which there are at most eight.
#[derive(Clone, Copy)]
pub(crate) struct Layout {
    pub words: u16,
    /// The bits of the last word that follow the sign.
    trailing: u32,
    /// The number of digits.
    pub width: u16,
}

impl Layout {
    #[inline]
    pub fn new(byte_address: u16, width: u16) -> Self {
        let end = (byte_address & 1) + bytes_for(width);
        Self { words: end.div_ceil(2), trailing: u32::from(end & 1) * 8, width }
    }

    /// The number in these words, perhaps with invalid digits.
    #[inline]
    pub fn unpack(self, words: u128) -> Decimal {
        let bits = words >> self.trailing;
        Decimal { sign: Sign::of_packed(bits as u8), digits: Digits(bits >> 4).last(self.width) }
    }

    /// Gives `store` the number of each word from the last, the mask of the bits in it that belong
    /// to the field, and their value.
    #[inline]
    pub fn pack(self, number: Decimal, mut store: impl FnMut(u16, u16, u16)) {
        let mut own = (Digits(u128::MAX).last(self.width).0 << 4 | 0xF) << self.trailing;
        let mut bits = (number.digits.0 << 4 | u128::from(number.sign.code())) << self.trailing;
        for index in (0..self.words).rev() {
            store(index, own as u16, (bits & own) as u16);
            (own, bits) = (own >> 16, bits >> 16);
        }
    }
}

/// The place of a packed decimal.
#[derive(Clone, Copy)]
pub(super) struct Field {
    first: Address,
    pub layout: Layout,
}

/// The bytes that hold `width` digits and a sign.
pub(super) fn bytes_for(width: u16) -> u16 {
    width / 2 + 1
}

impl Field {
    /// The field at a DB-relative byte address, after testing both of its ends.
    #[inline]
    pub fn new(system: &System, byte_address: u16, width: u16) -> Outcome<Self> {
        let first = system.byte_word(Base::Db, byte_address, bytes_for(width))?;
        Ok(Self::at(first, byte_address, width))
    }

    /// The field that starts in the byte of `first` that `byte_address` selects.
    #[inline]
    pub fn at(first: Address, byte_address: u16, width: u16) -> Self {
        Self { first, layout: Layout::new(byte_address, width) }
    }

    /// The number as it stands, perhaps with invalid digits.
    #[inline]
    pub fn read_unchecked(self, system: &mut System) -> Decimal {
        self.layout.unpack(read_words(system, self.first, self.layout.words))
    }

    /// The number. The sign has reached the condition code before an invalid digit traps.
    #[inline]
    pub fn read(self, system: &mut System) -> Outcome<Decimal> {
        let number = self.read_unchecked(system);
        if number.digits.first_invalid().is_some() {
            system.set_cc(number.sign.condition());
            return Err(UserTrap::InvalidDecimalDigit.into());
        }
        Ok(number)
    }

    /// Stores a result, with zero as plus, and sets the condition code.
    #[inline]
    pub fn write_result(self, system: &mut System, number: Decimal) {
        self.write(system, number.as_result());
        system.set_cc(number.signum());
    }

    /// Stores the digits that fit and the sign, leaving the other bits of the end words.
    #[inline]
    pub fn write(self, system: &mut System, number: Decimal) {
        self.layout.pack(number, |index, mask, bits| {
            let address = self.first.plus(index);
            let others = if mask == u16::MAX { 0 } else { system.load(address) & !mask };
            system.store(address, others | bits);
        });
    }
}

/// Up to eight words as one number.
#[inline]
pub(super) fn read_words(system: &mut System, first: Address, count: u16) -> u128 {
    (0..count).fold(0, |bits, index| bits << 16 | u128::from(system.load(first.plus(index))))
}
