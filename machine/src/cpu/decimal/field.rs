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
    words: u16,
    /// The sign is in the left byte of the last word.
    has_spare_byte: bool,
    /// The number of digits.
    pub width: u16,
}

impl Layout {
    #[inline]
    pub fn new(byte_address: u16, width: u16) -> Self {
        let end = (byte_address & 1) + bytes_for(width);
        Self { words: end.div_ceil(2), has_spare_byte: end % 2 == 1, width }
    }

    /// The number in these words, perhaps with invalid digits.
    #[inline]
    pub fn unpack(self, words: u128) -> Decimal {
        let bits = if self.has_spare_byte { words >> 8 } else { words };
        Decimal { sign: Sign::of_packed(bits as u8), digits: Digits(bits >> 4).last(self.width) }
    }

    /// The bits of the words that belong to the field, and their value.
    #[inline]
    pub fn pack(self, number: Decimal) -> (u128, u128) {
        let own = Digits(u128::MAX).last(self.width + 1).0;
        let bits = (number.digits.0 << 4 | u128::from(number.sign.code())) & own;
        if self.has_spare_byte { (own << 8, bits << 8) } else { (own, bits) }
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
        let (mut own, mut bits) = self.layout.pack(number);
        for index in (0..self.layout.words).rev() {
            let (address, mask) = (self.first.plus(index), own as u16);
            let others = if mask == u16::MAX { 0 } else { system.load(address) & !mask };
            system.store(address, others | bits as u16);
            (own, bits) = (own >> 16, bits >> 16);
        }
    }
}

/// Up to eight words as one number.
#[inline]
pub(super) fn read_words(system: &mut System, first: Address, count: u16) -> u128 {
    (0..count).fold(0, |bits, index| bits << 16 | u128::from(system.load(first.plus(index))))
}
