//! Unsigned decimal numbers as one 128-bit word of BCD, worked on all digits at once.

/// The most digits that a decimal operand has.
pub(crate) const MAX_DIGITS: u16 = 28;

const ONES: u128 = u128::MAX / 15;
const TEN_TO_16: u128 = 10_u128.pow(16);

/// Up to 31 decimal digits, four bits each. They sort as the numbers do.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Digits(pub u128);

impl Digits {
    #[inline]
    pub fn is_zero(self) -> bool {
        self.0 == 0
    }

    /// The number of digits without leading zeros.
    #[inline]
    pub fn significant(self) -> u16 {
        (u128::BITS - self.0.leading_zeros()).div_ceil(4) as u16
    }

    #[inline]
    pub fn fit(self, width: u16) -> bool {
        self.last(width) == self
    }

    /// The place of the leftmost digit above nine, counting the units as 0.
    #[inline]
    pub fn first_invalid(self) -> Option<u16> {
        let invalid = self.0 & (self.0 << 1 | self.0 << 2) & (ONES * 8);
        invalid.checked_ilog2().map(|bit| (bit / 4) as u16)
    }

    /// The digit at `place`, counting the units as 0.
    #[inline]
    pub fn at(self, place: u16) -> u8 {
        self.shifted_right(place).0 as u8 & 0xF
    }

    /// The last `count` digits.
    #[inline]
    pub fn last(self, count: u16) -> Self {
        // A table, since a 128-bit shift takes several instructions.
        const MASKS: [u128; 32] = {
            let (mut masks, mut count) = ([0; 32], 0);
            while count < masks.len() {
                masks[count] = (1 << (4 * count)) - 1;
                count += 1;
            }
            masks
        };
        Self(self.0 & MASKS[usize::from(count) % MASKS.len()])
    }

    #[inline]
    pub fn shifted_left(self, places: u16) -> Self {
        Self(self.0 << (4 * places))
    }

    #[inline]
    pub fn shifted_right(self, places: u16) -> Self {
        Self(self.0 >> (4 * places))
    }

    /// The sum. Adding six to every digit makes binary carries the decimal ones.
    #[inline]
    pub fn plus(self, other: Self) -> Self {
        let biased = self.0 + (ONES >> 4) * 6;
        let sum = biased + other.0;
        let uncarried = !(sum ^ biased ^ other.0) & (ONES << 4);
        Self(sum - (uncarried >> 4) * 6)
    }

    /// The difference from a number that is no larger. A digit that borrowed got six too many.
    #[inline]
    pub fn minus(self, other: Self) -> Self {
        let difference = self.0 - other.0;
        let borrowed = (difference ^ self.0 ^ other.0) & (ONES << 4);
        Self(difference - (borrowed >> 4) * 6)
    }

    #[inline]
    pub fn to_binary(self) -> u128 {
        if let Ok(half) = u64::try_from(self.0) {
            return half_to_binary(half).into();
        }
        u128::from(half_to_binary((self.0 >> 64) as u64)) * TEN_TO_16
            + u128::from(half_to_binary(self.0 as u64))
    }

    /// The digits of a number below 10^31.
    #[inline]
    pub fn from_binary(value: u128) -> Self {
        // Wide division is slow, and most numbers do not need it.
        if value < TEN_TO_16 {
            return Self(half_from_binary(value as u64).into());
        }
        let high = half_from_binary((value / TEN_TO_16) as u64);
        Self(u128::from(high) << 64 | u128::from(half_from_binary((value % TEN_TO_16) as u64)))
    }
}

/// Joins neighbouring digits, then pairs, fours and eights.
fn half_to_binary(digits: u64) -> u64 {
    let pairs = digits - (digits >> 4 & 0x0F0F_0F0F_0F0F_0F0F) * (16 - 10);
    let fours = pairs - (pairs >> 8 & 0x00FF_00FF_00FF_00FF) * (256 - 100);
    let eights = fours - (fours >> 16 & 0x0000_FFFF_0000_FFFF) * (65_536 - 10_000);
    (eights >> 32) * 100_000_000 + (eights & 0xFFFF_FFFF)
}

fn half_from_binary(mut value: u64) -> u64 {
    let (mut digits, mut shift) = (0, 0);
    while value != 0 {
        let four = (value % 10_000) as u32;
        let spread = four + 6 * (four / 10 + 16 * (four / 100) + 256 * (four / 1000));
        digits |= u64::from(spread) << shift;
        (value, shift) = (value / 10_000, shift + 16);
    }
    digits
}
