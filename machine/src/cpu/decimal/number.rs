//! Signed decimal arithmetic as pure functions.
//!
//! Results that overflow, and operands of which just one is unsigned, are as measured on SIMH:
//! see docs/simh-differences.md.

use core::cmp::Ordering;

use super::{
    digits::{Digits, MAX_DIGITS},
    sign::Sign,
};

/// The least number that no decimal can hold.
const LIMIT: u128 = 10_u128.pow(MAX_DIGITS as u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Decimal {
    pub sign: Sign,
    pub digits: Digits,
}

/// A result for a field. Its value may have more digits than the field does: those are not
/// stored, but they keep the sign and the condition code from being those of zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Fitted {
    pub value: Decimal,
    pub overflow: bool,
}

impl Decimal {
    /// How the number compares with zero.
    #[inline]
    pub fn signum(self) -> Ordering {
        if self.digits.is_zero() { Ordering::Equal } else { self.sign.condition() }
    }

    #[inline]
    pub fn compare(self, other: Self) -> Ordering {
        self.rank().cmp(&other.rank())
    }

    fn rank(self) -> i128 {
        self.signed(self.digits.0)
    }

    fn signed(self, magnitude: u128) -> i128 {
        if self.sign == Sign::Minus { -(magnitude as i128) } else { magnitude as i128 }
    }

    /// As a result is stored: with zero as plus.
    #[inline]
    pub fn as_result(self) -> Self {
        if self.digits.is_zero() { Self { sign: Sign::Plus, ..self } } else { self }
    }

    #[inline]
    pub fn negated(self) -> Self {
        Self { sign: self.sign.opposite(), ..self }
    }

    fn fitted(self, width: u16) -> Fitted {
        Fitted { value: self, overflow: !self.digits.fit(width) }
    }

    /// The sum, for a field of `width` digits. It also overflows if an operand does not fit.
    #[inline]
    pub fn plus(self, other: Self, width: u16) -> Fitted {
        if other.digits.is_zero() {
            return self.fitted(width);
        }
        if self.digits.is_zero() {
            return other.fitted(width);
        }
        let (large, small) = if self.digits < other.digits { (other, self) } else { (self, other) };
        let digits = if self.sign == other.sign {
            large.digits.plus(small.digits)
        } else {
            large.digits.minus(small.digits)
        };
        Fitted {
            value: Self { sign: large.sign, digits: digits.last(width) },
            overflow: !digits.max(large.digits).fit(width),
        }
    }

    /// The product, for a field of `width` digits. Beyond 28 digits there is none: see `Excess`.
    #[inline]
    pub fn times(self, other: Self, width: u16) -> Result<Fitted, Excess> {
        if self.digits.significant() + other.digits.significant() > MAX_DIGITS + 1 {
            return Err(Excess::Foreseen);
        }
        let sign = Sign::minus_if(self.sign != other.sign);
        let product = self.digits.to_binary() * other.digits.to_binary();
        if product >= LIMIT {
            return Err(Excess::Found(sign));
        }
        Ok(Self { sign, digits: Digits::from_binary(product) }.fitted(width))
    }

    /// The last `width` digits of the number times 10^`places`, and whether any others were lost.
    #[inline]
    pub fn shifted_left(self, places: u16, width: u16) -> (Self, bool) {
        let kept = self.digits.last(width.saturating_sub(places));
        (self.with_digits(kept.shifted_left(places)), kept != self.digits)
    }

    /// The last `width` digits of the number divided by 10^`places`.
    #[inline]
    pub fn shifted_right(self, places: u16, width: u16) -> Self {
        self.with_digits(self.digits.shifted_right(places).last(width))
    }

    /// Shifts always leave a signed number.
    fn with_digits(self, digits: Digits) -> Self {
        Self { sign: Sign::minus_if(self.sign == Sign::Minus), digits }
    }

    #[inline]
    pub fn to_binary(self) -> i128 {
        self.signed(self.digits.to_binary())
    }

    /// A binary number of up to 96 bits, for a field of `width` digits.
    #[inline]
    pub fn from_binary(value: i128, width: u16) -> Fitted {
        let magnitude = value.unsigned_abs();
        let digits = Digits::from_binary(magnitude);
        Fitted {
            value: Self { sign: Sign::minus_if(value < 0), digits: digits.last(MAX_DIGITS) },
            overflow: !digits.fit(width),
        }
    }
}

/// A product of more than 28 digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Excess {
    /// The lengths of the operands showed it, and the multiplicand stays as the result.
    Foreseen,
    /// It showed in multiplying. Nothing is stored, but the condition code has this sign.
    Found(Sign),
}
