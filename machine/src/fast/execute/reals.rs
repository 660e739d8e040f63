//! Single-precision arithmetic in its common case: no exception, and no zero divisor.
//!
//! A significand with its assumed one is added to the exponent field, so that rounding up to the
//! next power of two carries into the exponent by itself.

use super::engine::{Done, only_if};

const SIGN: u32 = 1 << 31;
const FRACTION: u32 = 22;
const BIAS: i64 = 256;

#[inline(always)]
fn exponent(real: u32) -> i64 {
    ((real & !SIGN) >> FRACTION).into()
}

#[inline(always)]
fn significand(real: u32) -> u64 {
    (real & ((1 << FRACTION) - 1) | 1 << FRACTION).into()
}

/// A real from a significand with one more bit, by which it is rounded.
#[inline(always)]
fn rounded(sign: u32, exponent: i64, with_half: u64) -> Done<u32> {
    let magnitude = ((exponent - 1) << FRACTION) + ((with_half + 1) >> 1) as i64;
    only_if((1..SIGN.into()).contains(&magnitude)).map(|()| sign & SIGN | magnitude as u32)
}

#[inline(always)]
pub(super) fn add(left: u32, right: u32) -> Done<u32> {
    /// Room below a significand for the other to be aligned in.
    const GUARD: u32 = 32;
    let (large, small) = if left << 1 >= right << 1 { (left, right) } else { (right, left) };
    let distance = exponent(large) - exponent(small);
    if small << 1 == 0 || distance > i64::from(FRACTION + 1) {
        return Some(if large << 1 == 0 { 0 } else { large });
    }
    let (whole, aligned) = (significand(large) << GUARD, significand(small) << GUARD >> distance);
    let sum = if (left ^ right) & SIGN == 0 { whole + aligned } else { whole - aligned };
    let Some(top) = sum.checked_ilog2() else { return Some(0) };
    let exponent = exponent(large) + i64::from(top) - i64::from(FRACTION + GUARD);
    rounded(large, exponent, sum >> (top - FRACTION - 1))
}

#[inline(always)]
pub(super) fn subtract(left: u32, right: u32) -> Done<u32> {
    add(left, right ^ SIGN)
}

#[inline(always)]
pub(super) fn multiply(left: u32, right: u32) -> Done<u32> {
    if left << 1 == 0 || right << 1 == 0 {
        return Some(0);
    }
    let product = significand(left) * significand(right);
    let carry = product >> (2 * FRACTION + 1);
    let exponent = exponent(left) + exponent(right) - BIAS + carry as i64;
    rounded(left ^ right, exponent, product >> (FRACTION - 1) >> carry)
}

#[inline(always)]
pub(super) fn divide(left: u32, right: u32) -> Done<u32> {
    only_if(right << 1 != 0)?;
    if left << 1 == 0 {
        return Some(0);
    }
    let quotient = (significand(left) << (FRACTION + 2)) / significand(right);
    let carry = quotient >> (FRACTION + 2);
    let exponent = exponent(left) - exponent(right) + BIAS - 1 + carry as i64;
    rounded(left ^ right, exponent, quotient >> carry)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::RngExt;
    use proptest::test_runner::{RngAlgorithm, TestRng};

    use super::*;
    use crate::cpu::float::single;

    /// Its exponent and its fraction are each often at an edge.
    fn real(rng: &mut TestRng) -> u32 {
        let exponent = match rng.random_range(0..4) {
            0 => rng.random_range(0..512),
            1 => rng.random_range(508..516) % 512,
            _ => rng.random_range(240..272),
        };
        let bits = rng.random::<u32>() >> rng.random_range(10..32) << rng.random_range(0..22);
        let fraction = if rng.random() { bits } else { !bits };
        rng.random::<u32>() & SIGN | exponent << FRACTION | fraction & ((1 << FRACTION) - 1)
    }

    #[test]
    fn each_result_is_the_references_and_only_exceptions_decline() {
        let mut rng = TestRng::from_seed(RngAlgorithm::XorShift, &[7; 16]);
        for _ in 0..200_000 {
            let (left, right) = (real(&mut rng), real(&mut rng));
            let results = [
                ('+', add(left, right), single::add(left, right)),
                ('-', subtract(left, right), single::subtract(left, right)),
                ('*', multiply(left, right), single::multiply(left, right)),
                ('/', divide(left, right), single::divide(left, right)),
            ];
            for (sign, quick, reference) in results {
                let wanted = reference.exception.is_none().then_some(reference.bits);
                assert_eq!(quick, wanted, "{left:o} {sign} {right:o}");
            }
        }
    }
}
