//! Moves of words. A holds the count and B the source's offset.
//!
//! The operands on the stack follow the progress of a move, so that it can stop after any word
//! and be run again from the start.

use crate::cpu::{
    Abort, Outcome, Trap, require,
    tos::{A, B, C, D},
};
use crate::{Address, system::System};

/// A whole bank of bytes. An instruction that goes on longer is going round in circles, which
/// privileged code can bring about; it then gives way, so that each step ends.
const MOST_ROUNDS: u32 = 1 << 17;

/// Bit 11 of MOVE, MVB and CMPB: the source is relative to DB and not to PB.
pub const FROM_DB: u16 = 0o20;

/// Calls `round` until it says that it has finished.
#[inline]
pub(super) fn repeat(
    cpu: &mut System,
    mut round: impl FnMut(&mut System) -> Outcome<bool>,
) -> Outcome {
    for _ in 0..MOST_ROUNDS {
        if round(cpu)? {
            return Ok(());
        }
    }
    Err(Abort::Suspended)
}

/// 1, or -1 for a negative count, which moves downward.
#[inline]
pub(super) fn direction(count: u16) -> u16 {
    if (count as i16) < 0 { u16::MAX } else { 1 }
}

/// One end of a move.
#[derive(Clone, Copy)]
struct End {
    base: Address,
    /// The TOS register with the offset from `base`.
    register: usize,
    /// Only the DL-relative end of a move sees the words that are in TOS registers.
    mapped: bool,
}

impl End {
    fn at(base: Address, register: usize) -> Self {
        Self { base, register, mapped: false }
    }

    fn db(cpu: &System, register: usize) -> Self {
        Self::at(cpu.in_data(cpu.cpu.registers.db), register)
    }

    fn dl(cpu: &System, register: usize) -> Self {
        Self { base: cpu.in_stack(cpu.cpu.registers.dl), register, mapped: true }
    }

    #[inline]
    fn address(self, cpu: &System) -> Address {
        self.base.plus(cpu.tos()[self.register])
    }

    /// The offsets of the first and the last word.
    fn extent(self, cpu: &System) -> [u16; 2] {
        let (first, count) = (self.address(cpu).offset(), cpu.tos()[A]);
        [first, first.wrapping_add(count).wrapping_sub(direction(count))]
    }

    fn check_data(self, cpu: &System) -> Outcome {
        self.extent(cpu).into_iter().try_for_each(|offset| cpu.check_below_tos(offset))
    }
}

/// Unless the count is zero, finds the ends with `prepare` and copies; then deletes operands.
#[inline]
fn transfer(
    cpu: &mut System,
    step: u16,
    operands: u16,
    prepare: impl FnOnce(&mut System) -> Outcome<(End, End)>,
) -> Outcome {
    if cpu.tos()[A] != 0 {
        let (source, target) = prepare(cpu)?;
        repeat(cpu, |cpu| {
            if !source.mapped && !target.mapped {
                let but_last = cpu.tos()[A].wrapping_mul(step).wrapping_sub(1);
                let copied =
                    cpu.copy_ahead(source.address(cpu), target.address(cpu), step, but_last);
                move_on(cpu, source, target, copied.wrapping_mul(step));
            }
            copy_word(cpu, source, target, step);
            cpu.allow_interrupt().map(|()| cpu.tos()[A] == 0)
        })?;
    }
    cpu.delete(operands)
}

#[inline]
fn copy_word(cpu: &mut System, source: End, target: End, step: u16) {
    let (from, to) = (source.address(cpu), target.address(cpu));
    let value = if source.mapped { cpu.load_mapped(from) } else { cpu.load(from) };
    if target.mapped {
        cpu.store_mapped(to, value)
    } else {
        cpu.store(to, value)
    }
    move_on(cpu, source, target, step);
}

#[inline]
fn move_on(cpu: &mut System, source: End, target: End, words: u16) {
    let tos = &mut cpu.regs().tos;
    tos[A] = tos[A].wrapping_sub(words);
    tos[source.register] = tos[source.register].wrapping_add(words);
    tos[target.register] = tos[target.register].wrapping_add(words);
}

/// The fifth operand, which is the top word in memory while four are in registers.
fn fifth_operand(cpu: &mut System) -> u16 {
    cpu.load(cpu.in_stack(cpu.cpu.registers.sm))
}

/// MOVE.
pub fn move_words(cpu: &mut System, word: u16) -> Outcome {
    transfer(cpu, direction(cpu.tos()[A]), word & 3, |cpu| {
        cpu.spill_to(3)?;
        let (mut source, target) = (End::db(cpu, B), End::db(cpu, C));
        if word & FROM_DB == 0 {
            source.base = cpu.in_code(cpu.cpu.registers.pb);
            require(source.extent(cpu).iter().all(|end| cpu.is_in_segment(*end)), Trap::Bounds)?;
        } else {
            source.check_data(cpu)?;
        }
        target.check_data(cpu).map(|()| (source, target))
    })
}

pub fn mvbl(cpu: &mut System, word: u16) -> Outcome {
    cpu.require_privilege()?;
    transfer(cpu, direction(cpu.tos()[A]), word & 3, |cpu| {
        cpu.spill_to(3).map(|()| (End::db(cpu, B), End::dl(cpu, C)))
    })
}

pub fn mvlb(cpu: &mut System, word: u16) -> Outcome {
    cpu.require_privilege()?;
    transfer(cpu, direction(cpu.tos()[A]), word & 3, |cpu| {
        cpu.spill_to(3).map(|()| (End::dl(cpu, B), End::db(cpu, C)))
    })
}

pub fn mabs(cpu: &mut System, word: u16) -> Outcome {
    cpu.require_privilege()?;
    transfer(cpu, direction(cpu.tos()[A]), word & 7, |cpu| {
        let [source, target] = [cpu.tos()[C], fifth_operand(cpu)].map(|bank| cpu.bank(bank).at(0));
        Ok((End::at(source, B), End::at(target, D)))
    })
}

pub fn mds(cpu: &mut System, word: u16) -> Outcome {
    cpu.require_privilege()?;
    transfer(cpu, direction(cpu.tos()[A]), word & 7, |cpu| {
        let target = fifth_operand(cpu);
        let target = End::at(cpu.data_segment(target)?, D);
        Ok((End::at(cpu.data_segment(cpu.tos()[C])?, B), target))
    })
}

/// The count has no sign here, nor in MFDS.
pub fn mtds(cpu: &mut System, word: u16) -> Outcome {
    cpu.require_privilege()?;
    transfer(cpu, 1, word & 7, |cpu| {
        Ok((End::db(cpu, B), End::at(cpu.data_segment(cpu.tos()[D])?, C)))
    })
}

pub fn mfds(cpu: &mut System, word: u16) -> Outcome {
    cpu.require_privilege()?;
    transfer(cpu, 1, word & 7, |cpu| {
        Ok((End::at(cpu.data_segment(cpu.tos()[C])?, B), End::db(cpu, D)))
    })
}
