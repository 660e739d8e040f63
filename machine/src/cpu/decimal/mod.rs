//! The decimal instructions of the extended instruction set (30012A).
//!
//! An operand is a DB-relative byte address under a count of digits. A count of zero makes the
//! instruction do nothing but delete its operands.

pub(crate) mod arithmetic;
pub(crate) mod convert;
mod digits;
mod field;
mod number;
#[cfg(test)]
pub(super) mod rig;
mod sign;
#[cfg(test)]
mod tests;

pub(crate) use self::{
    digits::MAX_DIGITS,
    field::Layout,
    number::{Decimal, Fitted},
    sign::Sign,
};
use super::{Abort, Outcome, Status, Trap, UserTrap, require};
use crate::system::System;

/// The microcode uses this many words above S as scratch.
pub(crate) const SCRATCH_WORDS: u32 = 3;

fn require_scratch(system: &System) -> Outcome {
    let r = &system.cpu.registers;
    let last = u32::from(r.sm) + u32::from(r.sr) + SCRATCH_WORDS;
    require(last <= r.z.into(), Trap::StackOverflow)
}

/// Tests the digit counts, and says whether there is anything to do.
fn has_digits<const N: usize>(widths: [u16; N]) -> Outcome<bool> {
    require(widths.iter().all(|width| *width <= MAX_DIGITS), UserTrap::InvalidDecimalLength)?;
    Ok(!widths.contains(&0))
}

/// Deletes `operands` words, unless they are to be left for a trap handler.
fn conclude(system: &mut System, work: Outcome, operands: u16) -> Outcome {
    match work {
        Ok(()) => system.set_status(Status::O, false),
        Err(Abort::User(_)) if !system.status(Status::T) => {}
        Err(_) => return work,
    }
    system.delete(operands)?;
    work
}
