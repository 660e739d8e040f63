//! Privileged access to absolute addresses and to the system's tables.

use core::cmp::Ordering;

use crate::cpu::{
    Outcome,
    tos::{A, B, C, D},
};
use crate::{Address, Bank, system::System};

/// The system global area of bank 0, which starts with pointers to tables.
pub const SYSTEM_GLOBALS: u16 = 0o1000;

/// The address whose offset is in a TOS register and whose bank is in the one under it.
fn extended(cpu: &System, offset: usize) -> Address {
    cpu.bank(cpu.tos()[offset + 1]).at(cpu.tos()[offset])
}

/// Word X of the table that pointer K leads to. If K is zero, the pointer's number is popped.
fn table_word(cpu: &mut System, word: u16) -> Outcome<u16> {
    let pointer = if word & 0o17 == 0 { cpu.pop() } else { word & 0o17 };
    let table = cpu.load_low(SYSTEM_GLOBALS.wrapping_add(pointer));
    cpu.require_privilege()?;
    Ok(SYSTEM_GLOBALS.wrapping_add(table).wrapping_add(cpu.x()))
}

pub fn lst(cpu: &mut System, word: u16) -> Outcome {
    let offset = table_word(cpu, word)?;
    cpu.spill_to(3)?;
    let value = cpu.load_low(offset);
    cpu.push_result(value)
}

pub fn sst(cpu: &mut System, word: u16) -> Outcome {
    let offset = table_word(cpu, word)?;
    cpu.store_low(offset, cpu.tos()[A]);
    cpu.delete(1)
}

pub fn plda(cpu: &mut System, _: u16) -> Outcome {
    cpu.require_privilege()?;
    let value = cpu.load_mapped(Bank(0).at(cpu.x()));
    cpu.push_result(value)
}

pub fn psta(cpu: &mut System, _: u16) -> Outcome {
    cpu.require_privilege()?;
    cpu.preadjust(1)?;
    cpu.store_mapped(Bank(0).at(cpu.x()), cpu.tos()[A]);
    cpu.delete(1)
}

pub fn lsea(cpu: &mut System, _: u16) -> Outcome {
    cpu.require_privilege()?;
    cpu.spill_to(2)?;
    let value = cpu.load(extended(cpu, A));
    cpu.push_result(value)
}

pub fn ldea(cpu: &mut System, _: u16) -> Outcome {
    cpu.require_privilege()?;
    cpu.spill_to(2)?;
    let address = extended(cpu, A);
    let (high, low) = (cpu.load(address), cpu.load(address.plus(1)));
    cpu.push_double_result(high, low)
}

pub fn ssea(cpu: &mut System, _: u16) -> Outcome {
    cpu.require_privilege()?;
    cpu.preadjust(3)?;
    cpu.spill_to(3)?;
    cpu.store(extended(cpu, B), cpu.tos()[A]);
    cpu.delete(1)
}

pub fn sdea(cpu: &mut System, _: u16) -> Outcome {
    cpu.require_privilege()?;
    cpu.preadjust(4)?;
    let address = extended(cpu, C);
    cpu.store(address, cpu.tos()[B]);
    cpu.store(address.plus(1), cpu.tos()[A]);
    cpu.delete(2)
}

/// Follows at most X links from B,A, to the first whose word D is at least C.
pub fn llsh(cpu: &mut System, _: u16) -> Outcome {
    cpu.require_privilege()?;
    while cpu.x() != 0 {
        let link = extended(cpu, A);
        let key = cpu.load(link.plus(cpu.tos()[D]));
        if key >= cpu.tos()[C] {
            cpu.set_cc(if key == u16::MAX { Ordering::Greater } else { Ordering::Equal });
            return Ok(());
        }
        (cpu.regs().tos[B], cpu.regs().tos[A]) = (cpu.load(link), cpu.load(link.plus(1)));
        cpu.regs().x -= 1;
        cpu.allow_interrupt()?;
    }
    cpu.set_cc(Ordering::Less);
    Ok(())
}
