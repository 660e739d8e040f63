//! The base instruction set. Each function bears the mnemonic of its instruction.
//!
//! The order of tests and changes within an instruction matters: a trap stacks whatever has been
//! done so far, and its handler may repair the fault and run the instruction again.

pub(crate) mod absolute;
pub(super) mod branch;
pub(crate) mod bytes;
pub(super) mod call;
pub(super) mod control;
pub(crate) mod dispatcher;
pub(crate) mod immediate;
pub(super) mod integer;
pub(super) mod io;
pub(crate) mod memory;
pub(crate) mod moves;
pub(crate) mod register_set;
pub(crate) mod shift;
pub(super) mod stack;

use super::Outcome;
use crate::{Address, system::System};

/// Bit 4 of shifts and memory references: add X.
pub const INDEXED: u16 = 0o4000;

/// The operand in the right byte of an instruction.
#[inline]
pub fn byte_field(word: u16) -> u16 {
    word & 0o377
}

impl System {
    /// The offset of the instruction that is being executed.
    #[inline]
    fn here(&self) -> u16 {
        self.cpu.registers.p.wrapping_sub(1)
    }

    /// The offset that lies `distance` words ahead of the instruction, or behind it.
    #[inline]
    fn near(&self, distance: u16, backward: bool) -> u16 {
        self.here().wrapping_add(if backward { distance.wrapping_neg() } else { distance })
    }

    /// S - K, where K is the last four bits of the instruction.
    fn at_depth_k(&self, word: u16) -> Address {
        self.in_stack(self.cpu.registers.s().wrapping_sub(word & 0o17))
    }

    /// Puts a result in a TOS register and sets the condition code from it.
    #[inline]
    fn result(&mut self, register: usize, value: u16) -> Outcome {
        self.set_tos(register, value);
        self.set_cca(value);
        Ok(())
    }

    #[inline]
    fn double_result(&mut self, low: usize, value: u32) -> Outcome {
        self.set_double(low, value);
        self.set_cca_double(value);
        Ok(())
    }

    #[inline]
    fn result_in_x(&mut self, value: u16) -> Outcome {
        self.regs().x = value;
        self.set_cca(value);
        Ok(())
    }

    #[inline]
    fn push_result(&mut self, value: u16) -> Outcome {
        self.push(value)?;
        self.set_cca(value);
        Ok(())
    }

    #[inline]
    fn push_double_result(&mut self, high: u16, low: u16) -> Outcome {
        self.push(high)?;
        self.push(low)?;
        self.set_cca_double(u32::from(high) << 16 | u32::from(low));
        Ok(())
    }

    #[inline]
    fn compare(&mut self, left: u16, right: u16) -> Outcome {
        self.set_cc((left as i16).cmp(&(right as i16)));
        Ok(())
    }

    /// The sum, with carry and overflow set.
    #[inline]
    fn sum(&mut self, left: u16, right: u16) -> u16 {
        let (sum, carry) = left.overflowing_add(right);
        self.set_carry(carry);
        self.set_overflow((left as i16).checked_add(right as i16).is_none());
        sum
    }

    /// The difference, with overflow set, and carry if there was no borrow.
    #[inline]
    fn difference(&mut self, left: u16, right: u16) -> u16 {
        self.set_carry(left >= right);
        self.set_overflow((left as i16).checked_sub(right as i16).is_none());
        left.wrapping_sub(right)
    }

    /// The low word of the product, with overflow set.
    #[inline]
    fn product(&mut self, left: u16, right: u16) -> u16 {
        let (product, overflow) = (left as i16).overflowing_mul(right as i16);
        self.set_overflow(overflow);
        product as u16
    }
}
