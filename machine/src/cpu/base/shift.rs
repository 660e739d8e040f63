//! Shifts of one to four words, normalising, and tests of single bits.

use core::cmp::Ordering;

use super::INDEXED;
use crate::cpu::{Outcome, tos::A};
use crate::system::System;

/// TNSL normalises within this many bits, as a three-word mantissa has.
pub const MANTISSA_BITS: u32 = 42;

/// The count of a shift or the number of a bit.
#[inline]
fn count(cpu: &System, word: u16) -> u32 {
    let index = if word & INDEXED == 0 { 0 } else { cpu.x() };
    u32::from(word.wrapping_add(index) & 0o77)
}

/// The top `WORDS` words of the stack, at the left of 64 bits so that signs and carries fall right.
#[inline]
fn operand<const WORDS: usize>(cpu: &System) -> u64 {
    cpu.tos()[..WORDS].iter().fold(0, |value, word| value >> 16 | u64::from(*word) << 48)
}

#[inline]
fn deliver<const WORDS: usize>(cpu: &mut System, value: u64) -> Outcome {
    let words = value as i64 >> (64 - 16 * WORDS);
    for index in 0..WORDS {
        cpu.set_tos(index, (words >> (16 * index)) as u16);
    }
    cpu.set_cc(words.cmp(&0));
    Ok(())
}

/// The sign stays where it is.
pub fn arithmetic_left<const WORDS: usize>(cpu: &mut System, word: u16) -> Outcome {
    const SIGN: u64 = 1 << 63;
    let value = operand::<WORDS>(cpu);
    deliver::<WORDS>(cpu, value & SIGN | value << count(cpu, word) & !SIGN)
}

pub fn arithmetic_right<const WORDS: usize>(cpu: &mut System, word: u16) -> Outcome {
    deliver::<WORDS>(cpu, (operand::<WORDS>(cpu) as i64 >> count(cpu, word)) as u64)
}

pub fn logical_left<const WORDS: usize>(cpu: &mut System, word: u16) -> Outcome {
    deliver::<WORDS>(cpu, operand::<WORDS>(cpu) << count(cpu, word))
}

pub fn logical_right<const WORDS: usize>(cpu: &mut System, word: u16) -> Outcome {
    deliver::<WORDS>(cpu, operand::<WORDS>(cpu) >> count(cpu, word))
}

pub fn csl(cpu: &mut System, word: u16) -> Outcome {
    cpu.result(A, cpu.tos()[A].rotate_left(count(cpu, word)))
}

pub fn csr(cpu: &mut System, word: u16) -> Outcome {
    cpu.result(A, cpu.tos()[A].rotate_right(count(cpu, word)))
}

pub fn dcsl(cpu: &mut System, word: u16) -> Outcome {
    cpu.double_result(A, cpu.double(A).rotate_left(count(cpu, word)))
}

pub fn dcsr(cpu: &mut System, word: u16) -> Outcome {
    cpu.double_result(A, cpu.double(A).rotate_right(count(cpu, word)))
}

/// The quadruple shifts always add X: their bit 4 gives the direction.
pub fn qasl(cpu: &mut System, word: u16) -> Outcome {
    arithmetic_left::<4>(cpu, word | INDEXED)
}

pub fn qasr(cpu: &mut System, word: u16) -> Outcome {
    arithmetic_right::<4>(cpu, word | INDEXED)
}

pub fn tnsl(cpu: &mut System, word: u16) -> Outcome {
    let mantissa = operand::<3>(cpu) << (48 - MANTISSA_BITS);
    let places = mantissa.leading_zeros().min(MANTISSA_BITS);
    let start = if word & INDEXED == 0 { 0 } else { cpu.x() };
    cpu.regs().x = start.wrapping_add(places as u16);
    if mantissa == 0 {
        cpu.set_cc(Ordering::Equal);
        return Ok(());
    }
    deliver::<3>(cpu, mantissa << places >> (48 - MANTISSA_BITS))
}

pub fn scan(cpu: &mut System, word: u16) -> Outcome {
    let value = cpu.tos()[A];
    let zeros = value.leading_zeros() as u16;
    cpu.regs().x =
        if word & INDEXED == 0 { zeros } else { cpu.x().wrapping_add((zeros + 1).min(16)) };
    cpu.result(A, value.unbounded_shl(u32::from(zeros) + 1))
}

/// Sets the condition code from one bit of A, then lets `change` have A and that bit's mask.
#[inline]
fn test_bit(cpu: &mut System, word: u16, change: fn(u16, u16) -> u16) -> Outcome {
    let (value, bit) = (cpu.tos()[A], 0x8000 >> (count(cpu, word) % 16));
    cpu.set_cca(value & bit);
    cpu.set_tos(A, change(value, bit));
    Ok(())
}

pub fn tbc(cpu: &mut System, word: u16) -> Outcome {
    test_bit(cpu, word, |value, _| value)
}

pub fn trbc(cpu: &mut System, word: u16) -> Outcome {
    test_bit(cpu, word, |value, bit| value & !bit)
}

pub fn tsbc(cpu: &mut System, word: u16) -> Outcome {
    test_bit(cpu, word, |value, bit| value | bit)
}

pub fn tcbc(cpu: &mut System, word: u16) -> Outcome {
    test_bit(cpu, word, |value, bit| value ^ bit)
}
