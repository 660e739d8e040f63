//! Pushing and setting the stack's own registers. Pointers are relative to DB on the stack.

use crate::cpu::{
    Cpx1, Outcome, Status, Trap, require,
    tos::{A, B},
};
use crate::system::System;

pub const S: u16 = 0o001;
pub const Q: u16 = 0o002;
pub const X: u16 = 0o004;
pub const STATUS: u16 = 0o010;
pub const Z: u16 = 0o020;
pub const DL: u16 = 0o040;
pub const DB: u16 = 0o100;
pub const SBANK: u16 = 0o200;

/// PSHR must have room for all nine words, however few are asked for.
pub const PSHR_ROOM: u16 = 9;

/// The bits of the status register that user mode may set.
pub const USER_STATUS: u16 = Status::T | Status::O | Status::C | Status::CC;

fn push_chosen(cpu: &mut System, word: u16, values: &[(u16, u16)]) -> Outcome {
    values.iter().filter(|(bit, _)| word & bit != 0).try_for_each(|(_, value)| cpu.push(*value))
}

pub fn pshr(cpu: &mut System, word: u16) -> Outcome {
    cpu.flush();
    let r = *cpu.regs();
    require(r.z.saturating_sub(r.sm) >= PSHR_ROOM, Trap::StackOverflow)?;
    let [s, q, z, dl] = [r.sm, r.q, r.z, r.dl].map(|pointer| pointer.wrapping_sub(r.db));
    push_chosen(cpu, word, &[(S, s), (Q, q), (X, r.x), (STATUS, r.sta.0), (Z, z)])?;
    cpu.flush();
    push_chosen(cpu, word, &[(DL, dl)])?;
    if word & (DB | SBANK) != 0 {
        cpu.require_privilege()?;
    }
    push_chosen(cpu, word, &[(DB, r.dbank.0.into()), (DB, r.db), (SBANK, r.sbank.0.into())])
}

pub fn setr(cpu: &mut System, word: u16) -> Outcome {
    let mut sbank = cpu.regs().sbank;
    if word & (SBANK | DB | DL | Z) != 0 {
        cpu.require_privilege()?;
        if word & SBANK != 0 {
            let top = cpu.pop();
            sbank = cpu.bank(top);
        }
        set_limits(cpu, word)?;
    }
    if word & STATUS != 0 {
        set_status(cpu)?;
    }
    if word & X != 0 {
        cpu.regs().x = cpu.pop();
    }
    if word & Q != 0 {
        cpu.regs().q = stack_pointer(cpu)?;
        cpu.pop();
    }
    if word & S != 0 {
        let sm = stack_pointer(cpu)?;
        cpu.flush();
        cpu.regs().sm = sm;
    }
    // Last, since the other operands come from the old stack.
    cpu.regs().sbank = sbank;
    Ok(())
}

fn set_limits(cpu: &mut System, word: u16) -> Outcome {
    if word & DB != 0 {
        let (db, bank) = (cpu.pop(), cpu.pop());
        (cpu.regs().db, cpu.regs().dbank) = (db, cpu.bank(bank));
    }
    if word & DL != 0 {
        cpu.regs().dl = cpu.pop().wrapping_add(cpu.regs().db);
    }
    cpu.refill_if_empty()?;
    if word & Z != 0 {
        cpu.regs().z = cpu.pop().wrapping_add(cpu.regs().db);
    }
    cpu.refill_if_empty()
}

fn set_status(cpu: &mut System) -> Outcome {
    let settable = if cpu.is_privileged() { u16::MAX } else { USER_STATUS };
    cpu.regs().sta.0 = cpu.regs().sta.0 & !settable | cpu.pop() & settable;
    if cpu.status(Status::T) && cpu.status(Status::O) {
        cpu.raise(Cpx1::OVERFLOW);
    }
    cpu.refill_if_empty()
}

/// The new Q or S that the top of the stack gives. A trap finds that word still there.
fn stack_pointer(cpu: &mut System) -> Outcome<u16> {
    cpu.refill_if_empty()?;
    let pointer = cpu.tos()[A].wrapping_add(cpu.regs().db);
    cpu.check_stack_pointer(pointer).map(|()| pointer)
}

pub fn xchd(cpu: &mut System, _: u16) -> Outcome {
    cpu.require_privilege()?;
    let r = *cpu.regs();
    (cpu.regs().db, cpu.regs().dbank) = (r.tos[A], cpu.bank(r.tos[B]));
    cpu.set_tos(A, r.db);
    cpu.set_tos(B, r.dbank.0.into());
    Ok(())
}
