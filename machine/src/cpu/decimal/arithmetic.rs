//! Decimal arithmetic and shifts. RD,RC name the target and RB,RA the source.

use super::{
    conclude,
    field::Field,
    has_digits,
    number::{Decimal, Excess, Fitted},
    require_scratch,
};
use crate::{
    cpu::{
        Outcome, UserTrap, require,
        tos::{A, C},
    },
    system::System,
};

/// Shifts use the last five bits of X, and clear the others.
pub(crate) const SHIFT_COUNT: u16 = 0o37;

/// A binary instruction, though it belongs to this set.
pub(crate) fn dmpy(system: &mut System, _word: u16) -> Outcome {
    let product = u64::from(system.double(C)) * u64::from(system.double(A));
    system.set_double(C, (product >> 32) as u32);
    system.set_double(A, product as u32);
    system.set_carry(product >> 32 != 0);
    system.set_cc((product as i64).cmp(&0));
    Ok(())
}

pub(crate) fn addd(system: &mut System, word: u16) -> Outcome {
    with_source(system, word, add)
}

pub(crate) fn subd(system: &mut System, word: u16) -> Outcome {
    with_source(system, word, |system, target, source| add(system, target, source.negated()))
}

fn add(system: &mut System, target: Field, source: Decimal) -> Outcome {
    let sum = target.read(system)?.plus(source, target.layout.width);
    store(system, target, sum)
}

pub(crate) fn mpyd(system: &mut System, word: u16) -> Outcome {
    with_source(system, word, |system, target, source| {
        let value = target.read(system)?;
        match value.times(source, target.layout.width) {
            Ok(product) => store(system, target, product),
            Err(Excess::Foreseen) => store(system, target, Fitted { value, overflow: true }),
            Err(Excess::Found(sign)) => {
                system.set_cc(sign.condition());
                Err(UserTrap::DecimalOverflow.into())
            }
        }
    })
}

pub(crate) fn cmpd(system: &mut System, word: u16) -> Outcome {
    with_source(system, word, |system, target, source| {
        let condition = target.read(system)?.compare(source);
        system.set_cc(condition);
        Ok(())
    })
}

/// Carry says that digits were lost.
pub(crate) fn sld(system: &mut System, word: u16) -> Outcome {
    let places = begin_left_shift(system);
    with_source(system, word, |system, target, source| {
        let (shifted, lost) = source.shifted_left(places, target.layout.width);
        system.set_carry(lost);
        target.write_result(system, shifted);
        Ok(())
    })
}

/// It stops short of losing a digit; then carry is set and X has the places still to go.
pub(crate) fn nsld(system: &mut System, word: u16) -> Outcome {
    let places = begin_left_shift(system);
    with_source(system, word, |system, target, source| {
        let Some(room) = target.layout.width.checked_sub(source.digits.significant()) else {
            system.set_carry(true);
            return Err(UserTrap::DecimalOverflow.into());
        };
        if places > room && !source.digits.is_zero() {
            system.regs().x = places - room;
            system.set_carry(true);
        }
        target.write_result(system, source.shifted_left(places.min(room), target.layout.width).0);
        Ok(())
    })
}

pub(crate) fn srd(system: &mut System, word: u16) -> Outcome {
    let places = shift_count(system);
    with_source(system, word, |system, target, source| {
        target.write_result(system, source.shifted_right(places, target.layout.width));
        Ok(())
    })
}

fn begin_left_shift(system: &mut System) -> u16 {
    system.set_carry(false);
    shift_count(system)
}

fn shift_count(system: &mut System) -> u16 {
    system.regs().x &= SHIFT_COUNT;
    system.regs().x
}

/// No, two or four words, as bits 10 and 11 say.
pub(crate) fn operands_deleted(word: u16) -> u16 {
    (word >> 4 & 3).min(2) * 2
}

/// Tests the operands, and gives `operation` the target's place and the source's value.
#[inline]
fn with_source(
    system: &mut System,
    word: u16,
    operation: impl FnOnce(&mut System, Field, Decimal) -> Outcome,
) -> Outcome {
    require_scratch(system)?;
    let [source_width, source, target_width, target] = system.tos();
    let work = has_digits([source_width, target_width]).and_then(|any| {
        if !any {
            return Ok(());
        }
        let source = Field::new(system, source, source_width)?;
        let target = Field::new(system, target, target_width)?;
        let value = source.read(system)?;
        operation(system, target, value)
    });
    conclude(system, work, operands_deleted(word))
}

#[inline]
pub(super) fn store(system: &mut System, target: Field, result: Fitted) -> Outcome {
    target.write_result(system, result.value);
    require(!result.overflow, UserTrap::DecimalOverflow)
}
