//! Integer and floating-point arithmetic.

use super::engine::{Done, Engine, only_if};
use super::stack_ops::signed;

impl Engine<'_, '_> {
    #[inline(always)]
    pub fn sum(&mut self, left: u16, right: u16) -> Done<u16> {
        self.set_overflow(left.cast_signed().checked_add(right.cast_signed()).is_none())?;
        let sum;
        (sum, self.indicators.carry) = left.overflowing_add(right);
        Some(sum)
    }

    #[inline(always)]
    pub fn difference(&mut self, left: u16, right: u16) -> Done<u16> {
        self.set_overflow(left.cast_signed().checked_sub(right.cast_signed()).is_none())?;
        self.indicators.carry = left >= right;
        Some(left.wrapping_sub(right))
    }

    #[inline(always)]
    pub fn product(&mut self, left: u16, right: u16) -> Done<u16> {
        let (product, overflow) = left.cast_signed().overflowing_mul(right.cast_signed());
        self.set_overflow(overflow).map(|()| product.cast_unsigned())
    }

    /// Replaces A with what `combine` makes of it and `right`.
    #[inline(always)]
    pub fn with_a(
        &mut self,
        right: u16,
        combine: impl FnOnce(&mut Self, u16, u16) -> Done<u16>,
    ) -> Done {
        let value = combine(self, self.a(), right)?;
        self.result_in_a(value)
    }

    /// Replaces B with what `combine` makes of it and `right`.
    #[inline(always)]
    pub fn with_b(
        &mut self,
        right: u16,
        combine: impl FnOnce(&mut Self, u16, u16) -> Done<u16>,
    ) -> Done {
        let value = combine(self, self.b(), right)?;
        self.result_in_b(value)
    }

    /// Replaces X with what `combine` makes of it and `right`.
    #[inline(always)]
    pub fn with_x(
        &mut self,
        right: u16,
        combine: impl FnOnce(&mut Self, u16, u16) -> Done<u16>,
    ) -> Done {
        let value = combine(self, self.x, right)?;
        self.result_in_x(value)
    }

    #[inline(always)]
    pub fn change_a(&mut self, change: impl FnOnce(u16) -> u16) -> Done {
        self.result_in_a(change(self.a()))
    }

    #[inline(always)]
    pub fn change_double(&mut self, change: impl FnOnce(u32) -> u32) -> Done {
        self.double_result(change(self.upper_double()))
    }

    /// Replaces B and A with what `combine` makes of them.
    #[inline(always)]
    pub fn binary(&mut self, combine: impl FnOnce(&mut Self, u16, u16) -> Done<u16>) -> Done {
        let value = combine(self, self.b(), self.a())?;
        self.delete(1)?;
        self.result_in_a(value)
    }

    /// Replaces two double words with what `combine` makes of them.
    #[inline(always)]
    pub fn double_binary(
        &mut self,
        combine: impl FnOnce(&mut Self, u32, u32) -> Done<u32>,
    ) -> Done {
        let value = combine(self, self.lower_double(), self.upper_double())?;
        self.delete(2)?;
        self.double_result(value)
    }

    /// Compares A with `right`, and deletes it.
    #[inline(always)]
    pub fn compare_a(&mut self, right: u16) -> Done {
        self.set_cc(i32::from(self.a().cast_signed()) - i32::from(right.cast_signed()));
        self.delete(1)
    }

    #[inline(always)]
    pub fn double_sum(&mut self, left: u32, right: u32) -> Done<u32> {
        self.set_overflow(left.cast_signed().checked_add(right.cast_signed()).is_none())?;
        let sum;
        (sum, self.indicators.carry) = left.overflowing_add(right);
        Some(sum)
    }

    #[inline(always)]
    pub fn double_difference(&mut self, left: u32, right: u32) -> Done<u32> {
        self.set_overflow(left.cast_signed().checked_sub(right.cast_signed()).is_none())?;
        self.indicators.carry = left >= right;
        Some(left.wrapping_sub(right))
    }

    #[inline(always)]
    pub fn double_product(&mut self, left: u32, right: u32) -> Done<u32> {
        let (product, overflow) = left.cast_signed().overflowing_mul(right.cast_signed());
        self.set_overflow(overflow).map(|()| product.cast_unsigned())
    }

    /// Leaves a quotient in B and a remainder in A.
    #[inline(always)]
    fn divided(&mut self, quotient: u16, remainder: u16) -> Done {
        self.indicators.overflow = false;
        self.delete(2)?;
        self.push_result(quotient)?;
        self.push(remainder)
    }

    #[inline(always)]
    pub fn div(&mut self) -> Done {
        let (dividend, divisor) = (self.b().cast_signed(), self.a().cast_signed());
        self.divided(
            dividend.checked_div(divisor)?.cast_unsigned(),
            (dividend % divisor).cast_unsigned(),
        )
    }

    #[inline(always)]
    pub fn ldiv(&mut self) -> Done {
        let (dividend, divisor) = ((self.tos() >> 16) as u32, u32::from(self.a()));
        let quotient = u16::try_from(dividend.checked_div(divisor)?).ok()?;
        self.delete(1)?;
        self.divided(quotient, (dividend % divisor) as u16)
    }

    #[inline(always)]
    pub fn divl(&mut self) -> Done {
        let (dividend, divisor) = ((self.tos() >> 16) as i32, signed(self.a()));
        only_if(divisor.abs() > (dividend >> 16).abs())?;
        let quotient = i16::try_from(dividend / divisor).ok()?;
        self.delete(1)?;
        self.divided(quotient.cast_unsigned(), (dividend % divisor) as u16)
    }

    #[inline(always)]
    pub fn dneg(&mut self) -> Done {
        let negated = self.double_difference(0, self.upper_double())?;
        self.double_result(negated)
    }

    #[inline(always)]
    pub fn ddiv(&mut self) -> Done {
        let (dividend, divisor) =
            (self.lower_double().cast_signed(), self.upper_double().cast_signed());
        let quotient = dividend.checked_div(divisor)?;
        self.delete(4)?;
        self.push_double_result(quotient.cast_unsigned())?;
        self.push_double((dividend % divisor).cast_unsigned())
    }

    #[inline(always)]
    pub fn real(&mut self, operation: impl FnOnce(u32, u32) -> Done<u32>) -> Done {
        self.double_binary(|_, left, right| operation(left, right))?;
        self.indicators.overflow = false;
        Some(())
    }

    #[inline(always)]
    pub fn divi(&mut self, divisor: u16) -> Done {
        self.result_in_a(self.a().cast_signed().checked_div(divisor.cast_signed())?.cast_unsigned())
    }

    #[inline(always)]
    pub fn dmpy(&mut self) -> Done {
        let product = u64::from(self.lower_double()) * u64::from(self.upper_double());
        self.set_tos(product);
        self.indicators.carry = product >> 32 != 0;
        self.set_cc(product.cast_signed().signum() as i32);
        Some(())
    }
}
