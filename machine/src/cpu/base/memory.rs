//! Memory references, with their addressing modes.

use super::{INDEXED, byte_field};
use crate::cpu::{
    Outcome, Trap,
    access::{byte_of, with_byte},
    flags::byte_class,
    require,
    tos::{A, B},
};
use crate::{Address, system::System};

pub const INDIRECT: u16 = 0o2000;
/// Bit 6 is clear in P-relative references. Instructions that have none use it as opcode.
pub const NOT_P_RELATIVE: u16 = 0o1000;

/// The DB-, Q- or S-relative word that an instruction names, before indirection and indexing.
#[inline]
fn data_cell(cpu: &System, word: u16) -> Address {
    let r = &cpu.cpu.registers;
    match word >> 6 & 7 {
        0..=3 => cpu.in_data(r.db.wrapping_add(byte_field(word))),
        4 | 5 => cpu.in_stack(r.q.wrapping_add(word & 0o177)),
        6 => cpu.in_stack(r.q.wrapping_sub(word & 0o77)),
        _ => cpu.in_stack(r.s().wrapping_sub(word & 0o77)),
    }
}

#[inline]
fn index(cpu: &System, word: u16) -> u16 {
    if word & INDEXED == 0 { 0 } else { cpu.x() }
}

/// The start of a data operand, and how far past it an indirect word points.
#[inline]
fn data_base(cpu: &mut System, word: u16) -> Outcome<(Address, u16)> {
    let cell = data_cell(cpu, word);
    if word & INDIRECT == 0 {
        return Ok((cell, 0));
    }
    let pointer = cpu.load_checked(cell)?;
    Ok((cpu.in_data(cpu.cpu.registers.db), pointer))
}

/// The address of an element that is `size` words long.
#[inline]
fn data_address(cpu: &mut System, word: u16, size: u16) -> Outcome<Address> {
    let (base, pointer) = data_base(cpu, word)?;
    Ok(base.plus(pointer).plus(index(cpu, word).wrapping_mul(size)))
}

/// The word that holds a byte, and a byte address of the same parity.
#[inline]
fn byte_address(cpu: &mut System, word: u16) -> Outcome<(Address, u16)> {
    let (base, pointer) = data_base(cpu, word)?;
    if word & (INDIRECT | INDEXED) == 0 {
        return Ok((base, 0));
    }
    let bytes = pointer.wrapping_add(index(cpu, word));
    let (offset, _) = cpu.signed_byte_word(base.offset(), bytes >> 1, cpu.cpu.registers.s());
    Ok((base.bank().at(offset), bytes))
}

/// The offset of a P-relative operand. An indirect word is relative to itself.
#[inline]
fn code_offset(cpu: &mut System, word: u16) -> Outcome<u16> {
    let cell = cpu.near(byte_field(word), word & 0o400 != 0);
    let onward = if word & INDIRECT == 0 { 0 } else { cpu.load_code(cell)? };
    Ok(cell.wrapping_add(onward).wrapping_add(index(cpu, word)))
}

#[inline]
fn operand(cpu: &mut System, word: u16) -> Outcome<u16> {
    if word & NOT_P_RELATIVE == 0 {
        code_offset(cpu, word).and_then(|offset| cpu.load_code(offset))
    } else {
        data_address(cpu, word, 1).and_then(|address| cpu.load_checked(address))
    }
}

/// Changes a word where it is, in memory or in a TOS register. A register takes the value even if
/// the bounds test then fails.
#[inline]
fn update(cpu: &mut System, address: Address, value: u16) -> Outcome {
    if cpu.holder(address).is_none() {
        cpu.check_data(address)?;
    }
    cpu.store_mapped(address, value);
    cpu.check_data(address)
}

/// Like [`update`], but a word that a TOS register holds is written to memory as well.
#[inline]
fn write_through(cpu: &mut System, address: Address, value: u16) -> Outcome {
    update(cpu, address, value)?;
    if cpu.holder(address).is_some() {
        cpu.store_unwatched(address, value);
    }
    Ok(())
}

/// Combines A with a word of memory.
#[inline]
fn accumulate(cpu: &mut System, word: u16, combine: fn(&mut System, u16, u16) -> u16) -> Outcome {
    let right = operand(cpu, word)?;
    cpu.preadjust(1)?;
    let value = combine(cpu, cpu.tos()[A], right);
    cpu.result(A, value)
}

/// Adds one to a word of memory, or takes one from it.
#[inline]
fn count(cpu: &mut System, word: u16, combine: fn(&mut System, u16, u16) -> u16) -> Outcome {
    let address = data_address(cpu, word, 1)?;
    let old = cpu.load_checked(address)?;
    let new = combine(cpu, old, 1);
    update(cpu, address, new)?;
    cpu.set_cca(new);
    Ok(())
}

pub fn load(cpu: &mut System, word: u16) -> Outcome {
    let value = operand(cpu, word)?;
    cpu.push_result(value)
}

pub fn ldx(cpu: &mut System, word: u16) -> Outcome {
    let value = operand(cpu, word)?;
    cpu.result_in_x(value)
}

pub fn ldd(cpu: &mut System, word: u16) -> Outcome {
    let address = data_address(cpu, word, 2)?;
    let (high, low) = (cpu.load_checked(address)?, cpu.load_checked(address.plus(1))?);
    cpu.push_double_result(high, low)
}

pub fn ldb(cpu: &mut System, word: u16) -> Outcome {
    let (address, side) = byte_address(cpu, word)?;
    let byte = byte_of(cpu.load_checked(address)?, side);
    cpu.push(byte.into())?;
    cpu.set_cc(byte_class(byte));
    Ok(())
}

/// LDPP and LDPN.
pub fn ldp(cpu: &mut System, word: u16) -> Outcome {
    let offset = cpu.near(byte_field(word), word & 0o400 != 0);
    require(offset >= cpu.regs().pb || cpu.is_privileged(), Trap::Bounds)?;
    cpu.spill_to(3)?;
    require(offset < cpu.regs().pl || cpu.is_privileged(), Trap::Bounds)?;
    let address = cpu.in_code(offset);
    let (high, low) = (cpu.load(address), cpu.load(address.plus(1)));
    cpu.push_double_result(high, low)
}

pub fn lra(cpu: &mut System, word: u16) -> Outcome {
    let relative = if word & NOT_P_RELATIVE == 0 {
        code_offset(cpu, word)?.wrapping_sub(cpu.regs().pb)
    } else {
        data_address(cpu, word, 1)?.offset().wrapping_sub(cpu.regs().db)
    };
    cpu.push(relative)
}

pub fn stor(cpu: &mut System, word: u16) -> Outcome {
    let address = data_address(cpu, word, 1)?;
    cpu.preadjust(1)?;
    write_through(cpu, address, cpu.tos()[A])?;
    cpu.delete(1)
}

pub fn std(cpu: &mut System, word: u16) -> Outcome {
    let address = data_address(cpu, word, 2)?;
    cpu.preadjust(2)?;
    write_through(cpu, address.plus(1), cpu.tos()[A])?;
    write_through(cpu, address, cpu.tos()[B])?;
    cpu.delete(2)
}

pub fn stb(cpu: &mut System, word: u16) -> Outcome {
    let (address, side) = byte_address(cpu, word)?;
    cpu.preadjust(1)?;
    let old = cpu.load_checked(address)?;
    update(cpu, address, with_byte(old, side, cpu.tos()[A] as u8))?;
    cpu.delete(1)
}

pub fn cmpm(cpu: &mut System, word: u16) -> Outcome {
    let right = operand(cpu, word)?;
    cpu.preadjust(1)?;
    let left = cpu.pop();
    cpu.compare(left, right)
}

pub fn addm(cpu: &mut System, word: u16) -> Outcome {
    accumulate(cpu, word, System::sum)
}

pub fn subm(cpu: &mut System, word: u16) -> Outcome {
    accumulate(cpu, word, System::difference)
}

pub fn mpym(cpu: &mut System, word: u16) -> Outcome {
    accumulate(cpu, word, System::product)
}

pub fn incm(cpu: &mut System, word: u16) -> Outcome {
    count(cpu, word, System::sum)
}

pub fn decm(cpu: &mut System, word: u16) -> Outcome {
    count(cpu, word, System::difference)
}

/// A branch that is not P-relative is always indirect, through a word that is relative to PB.
pub fn br(cpu: &mut System, word: u16) -> Outcome {
    let target = if word & NOT_P_RELATIVE == 0 {
        code_offset(cpu, word)?
    } else {
        let label = cpu.load_checked(data_cell(cpu, word))?;
        cpu.regs().pb.wrapping_add(label).wrapping_add(index(cpu, word))
    };
    cpu.jump(target)
}
