//! Moves, comparisons and scans of bytes.

use core::cmp::Ordering;

use super::moves::{FROM_DB, direction, repeat};
use crate::cpu::{
    Outcome, Trap,
    access::{Base, byte_of, with_byte},
    flags::byte_class,
    require,
    tos::{A, B, C},
};
use crate::{Address, system::System};

/// The options of MVBW.
pub const WHILE_NUMERIC: u16 = 0o20;
pub const WHILE_ALPHABETIC: u16 = 0o10;
pub const UPSHIFT: u16 = 0o4;

/// A place in a string, whose byte address is kept up to date in a TOS register.
struct Cursor {
    word: Address,
    register: usize,
}

impl Cursor {
    fn new(cpu: &System, base: Base, register: usize, length: u16) -> Outcome<Self> {
        Ok(Self { word: cpu.byte_word(base, cpu.tos()[register], length)?, register })
    }

    #[inline]
    fn is_on_right(&self, cpu: &System) -> bool {
        cpu.tos()[self.register] & 1 == 1
    }

    #[inline]
    fn read(&self, cpu: &mut System) -> u8 {
        byte_of(cpu.load(self.word), cpu.tos()[self.register])
    }

    #[inline]
    fn write(&self, cpu: &mut System, byte: u8) {
        let old = cpu.load(self.word);
        cpu.store(self.word, with_byte(old, cpu.tos()[self.register], byte));
    }

    #[inline]
    fn advance(&mut self, cpu: &mut System, step: u16) {
        if self.is_on_right(cpu) == (step == 1) {
            self.word = self.word.plus(step);
        }
        cpu.set_tos(self.register, cpu.tos()[self.register].wrapping_add(step));
    }

    /// The bytes from here to the last of the stack in memory.
    fn room(&self, cpu: &System) -> i32 {
        let words = i32::from(cpu.cpu.registers.sm) - i32::from(self.word.offset()) + 1;
        2 * words - i32::from(self.is_on_right(cpu))
    }
}

/// Walks the A bytes of the source at B and the target at C, while `visit` returns true.
#[inline]
fn walk_strings(
    cpu: &mut System,
    word: u16,
    mut visit: impl FnMut(&mut System, u8, &Cursor) -> bool,
) -> Outcome {
    cpu.spill_to(3)?;
    let count = cpu.tos()[A];
    if count == 0 {
        return Ok(());
    }
    let base = if word & FROM_DB == 0 { Base::Pb } else { Base::Db };
    let mut source = Cursor::new(cpu, base, B, count)?;
    let mut target = Cursor::new(cpu, Base::Db, C, count)?;
    let step = direction(count);
    while cpu.tos()[A] != 0 {
        let byte = source.read(cpu);
        if !visit(cpu, byte, &target) {
            break;
        }
        source.advance(cpu, step);
        target.advance(cpu, step);
        cpu.set_tos(A, cpu.tos()[A].wrapping_sub(step));
        cpu.allow_interrupt()?;
    }
    Ok(())
}

pub fn mvb(cpu: &mut System, word: u16) -> Outcome {
    walk_strings(cpu, word, |cpu, byte, target| {
        target.write(cpu, byte);
        true
    })?;
    cpu.delete(word & 3)
}

pub fn cmpb(cpu: &mut System, word: u16) -> Outcome {
    let mut order = Ordering::Equal;
    walk_strings(cpu, word, |cpu, byte, target| {
        order = target.read(cpu).cmp(&byte);
        order.is_eq()
    })?;
    cpu.set_cc(order);
    cpu.delete(word & 3)
}

pub fn mvbw(cpu: &mut System, word: u16) -> Outcome {
    cpu.spill_to(2)?;
    let mut source = Cursor::new(cpu, Base::Db, A, 0)?;
    let mut target = Cursor::new(cpu, Base::Db, B, 0)?;
    let mut room = if source.word > target.word { &source } else { &target }.room(cpu);
    repeat(cpu, |cpu| {
        let byte = source.read(cpu);
        let moved = byte.is_ascii_digit() && word & WHILE_NUMERIC != 0
            || byte.is_ascii_alphabetic() && word & WHILE_ALPHABETIC != 0;
        if !moved {
            cpu.set_cc(byte_class(byte));
            return Ok(true);
        }
        require(room != 0 || cpu.is_privileged(), Trap::Bounds)?;
        room -= 1;
        target.write(cpu, if word & UPSHIFT == 0 { byte } else { byte.to_ascii_uppercase() });
        source.advance(cpu, 1);
        target.advance(cpu, 1);
        cpu.allow_interrupt().map(|()| false)
    })?;
    cpu.delete(word & 3)
}

pub fn scw(cpu: &mut System, word: u16) -> Outcome {
    let [terminal, test] = cpu.tos()[A].to_be_bytes();
    let byte = scan_until(cpu, |byte| byte != test)?;
    cpu.set_carry(byte == terminal);
    cpu.set_cc(byte_class(byte));
    cpu.delete(word & 3)
}

pub fn scu(cpu: &mut System, word: u16) -> Outcome {
    let [terminal, test] = cpu.tos()[A].to_be_bytes();
    let byte = scan_until(cpu, |byte| byte == test || byte == terminal)?;
    cpu.set_carry(byte == terminal);
    cpu.delete(word & 3)
}

/// Moves B on to the first byte that `stops`, and returns that byte.
#[inline]
fn scan_until(cpu: &mut System, stops: impl Fn(u8) -> bool) -> Outcome<u8> {
    cpu.spill_to(2)?;
    let mut source = Cursor::new(cpu, Base::Db, B, 0)?;
    let (mut pair, mut byte) = (cpu.load(source.word), 0);
    repeat(cpu, |cpu| {
        byte = byte_of(pair, cpu.tos()[B]);
        if source.is_on_right(cpu) {
            // The microcode reads ahead, so the next word must be in bounds even if it is not needed.
            cpu.allow_interrupt()?;
            let next = source.word.plus(1);
            require(next.offset() <= cpu.regs().sm || cpu.is_privileged(), Trap::Bounds)?;
            pair = cpu.load(next);
        }
        if !stops(byte) {
            source.advance(cpu, 1);
        }
        Ok(stops(byte))
    })?;
    Ok(byte)
}
