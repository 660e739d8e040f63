//! Arithmetic on reals of either precision, with integers only.
//!
//! A real is a sign, a nine-bit exponent in excess 256 and a fraction behind an assumed one. A
//! single-precision real is the upper half of an extended one, so both are handled here as 64 bits,
//! and `FRACTION` says where to round. Zero is all bits clear; "negative zero" is read as zero.

/// The bits of fraction in a single-precision real.
pub(super) const SINGLE: u32 = 22;
/// The bits of fraction in an extended-precision real.
pub(crate) const EXTENDED: u32 = 54;

const SIGN: u64 = 1 << 63;
const BIAS: i32 = 256;
const EXPONENTS: i32 = 512;
/// The place of the assumed one in a significand, which has one guard bit below the fraction.
const POINT: u32 = EXTENDED + 1;

/// Why a result is not the true one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Exception {
    /// The exponent is too large, and has wrapped.
    Overflow,
    /// The exponent is too small, and has wrapped.
    Underflow,
    /// The divisor is zero, and the result is the dividend.
    ZeroDivide,
}

/// What an operation leaves: there is a result even when there is an exception.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Outcome<T> {
    pub bits: T,
    pub exception: Option<Exception>,
}

impl Outcome<u64> {
    const fn exact(bits: u64) -> Self {
        Self { bits, exception: None }
    }
}

#[inline]
const fn is_zero(real: u64) -> bool {
    real & !SIGN == 0
}

#[inline]
const fn without_negative_zero(real: u64) -> u64 {
    if is_zero(real) { 0 } else { real }
}

#[inline]
pub(super) const fn exponent(real: u64) -> i32 {
    ((real & !SIGN) >> EXTENDED) as i32 - BIAS
}

#[inline]
const fn significand(real: u64) -> u64 {
    (real << 1 & ((1 << POINT) - 1)) | 1 << POINT
}

/// The real nearest to `magnitude` × 2^(`exponent` - 55), with halves rounded away from zero.
/// Only the sign bit of `sign` is used.
#[inline]
const fn nearest<const FRACTION: u32>(sign: u64, exponent: i32, magnitude: u64) -> Outcome<u64> {
    if magnitude == 0 {
        return Outcome::exact(0);
    }
    let top = magnitude.ilog2();
    let with_half = (magnitude << (63 - top)) >> (62 - FRACTION);
    let rounded = (with_half + 1) >> 1;
    let carry = (rounded >> (FRACTION + 1)) as i32;
    let fraction = rounded & ((1 << FRACTION) - 1);
    let biased = exponent + BIAS + top as i32 - POINT as i32 + carry;
    let exception = if biased >= EXPONENTS {
        Some(Exception::Overflow)
    } else if biased < 0 || (biased == 0 && fraction == 0) {
        // 2^-256 itself would look like zero.
        Some(Exception::Underflow)
    } else {
        None
    };
    let field = (biased & (EXPONENTS - 1)) as u64;
    Outcome { bits: sign & SIGN | field << EXTENDED | fraction << (EXTENDED - FRACTION), exception }
}

/// The sum. An operand that lies wholly below the other's guard bit is ignored, and in extended
/// precision so are the bits that alignment shifts past the guard bit.
#[inline]
pub(crate) const fn add<const FRACTION: u32>(left: u64, right: u64) -> Outcome<u64> {
    let (large, small) = if left & !SIGN >= right & !SIGN { (left, right) } else { (right, left) };
    let distance = (exponent(large) - exponent(small)) as u32;
    if is_zero(small) || distance > FRACTION + 1 {
        return Outcome::exact(without_negative_zero(large));
    }
    let aligned = significand(small) >> distance;
    let magnitude = if (left ^ right) & SIGN == 0 {
        significand(large) + aligned
    } else {
        significand(large) - aligned
    };
    nearest::<FRACTION>(large, exponent(large), magnitude)
}

#[inline]
pub(crate) const fn subtract<const FRACTION: u32>(left: u64, right: u64) -> Outcome<u64> {
    add::<FRACTION>(left, right ^ SIGN)
}

#[inline]
pub(crate) const fn multiply<const FRACTION: u32>(left: u64, right: u64) -> Outcome<u64> {
    if is_zero(left) || is_zero(right) {
        return Outcome::exact(0);
    }
    let product = (significand(left) as u128 * significand(right) as u128) >> POINT;
    nearest::<FRACTION>(left ^ right, exponent(left) + exponent(right), product as u64)
}

#[inline]
pub(crate) const fn divide<const FRACTION: u32>(left: u64, right: u64) -> Outcome<u64> {
    if is_zero(right) {
        let bits = without_negative_zero(left);
        return Outcome { bits, exception: Some(Exception::ZeroDivide) };
    }
    if is_zero(left) {
        return Outcome::exact(0);
    }
    let (dividend, divisor) = (significand(left), significand(right));
    let quotient = if FRACTION == SINGLE {
        (dividend / (divisor >> 32)) << 24
    } else {
        long_quotient(dividend, divisor)
    };
    nearest::<FRACTION>(left ^ right, exponent(left) - exponent(right) - 1, quotient)
}

/// `dividend` × 2^56 / `divisor`, for two significands.
///
/// The result is one more than the true quotient where an estimate of its low 32 bits from the
/// divisor's top 32 is two too large. That is what SIMH computes, and it can change the last bit.
const fn long_quotient(dividend: u64, divisor: u64) -> u64 {
    let (dividend, divisor) = (dividend as u128, divisor as u128);
    let quotient = (dividend << 56) / divisor;
    let rest = (dividend << 24) - (quotient >> 32) * divisor;
    let estimate = (rest << 8) / (divisor >> 24);
    quotient as u64 + (estimate > (quotient & 0xFFFF_FFFF) + 1) as u64
}

/// The real nearest to an integer.
#[inline]
pub(super) const fn from_integer<const FRACTION: u32>(integer: i32) -> u64 {
    let sign = integer as i64 as u64;
    nearest::<FRACTION>(sign, POINT as i32, integer.unsigned_abs() as u64).bits
}

/// Twice the magnitude, truncated, so that the last bit is a half. The exponent must be below 55.
#[inline]
pub(super) const fn halves(real: u64) -> u64 {
    if exponent(real) < -1 { 0 } else { significand(real) >> (POINT as i32 - 1 - exponent(real)) }
}

/// The negative. "Negative zero" counts as a number here, and becomes zero.
#[inline]
pub(crate) const fn negate(real: u64) -> u64 {
    if real == 0 { 0 } else { real ^ SIGN }
}

/// An integer that sorts as the real does. "Negative zero" is just below zero.
#[inline]
pub(crate) const fn rank(real: u64) -> i64 {
    (if real & SIGN == 0 { real } else { real ^ !SIGN }) as i64
}
