//! Leaving the interrupt control stack, and starting the dispatcher.

use core::cmp::Ordering;

use crate::cpu::{
    Cpx1, Outcome, Status, SystemHalt,
    interrupt::{DISPATCH, QI_CELL, SAVED_S, STACK_DB},
    require,
    segment::Frame,
};
use crate::{IoCommand, system::System};

/// Below QI: the rest of what describes the current process's stack. DL and Z are relative to DB.
const STACK_BANK: i16 = -5;
const STACK_DL: i16 = -7;
const STACK_Z: i16 = -8;
/// Below QI: set to all ones on each return to a process.
const LEFT_ICS: i16 = -13;
/// Below QI: how many PSDBs have yet to meet their PSEB.
pub const DISABLE_COUNT: i16 = -18;

/// QI, and the address and value of the disable count.
fn ics_globals(cpu: &mut System) -> Outcome<(u16, u16, u16)> {
    cpu.require_privilege()?;
    let qi = cpu.load_low(QI_CELL);
    let cell = qi.wrapping_add_signed(DISABLE_COUNT);
    Ok((qi, cell, cpu.load_low(cell)))
}

pub fn psdb(cpu: &mut System, _: u16) -> Outcome {
    let (_, cell, count) = ics_globals(cpu)?;
    cpu.store_low(cell, count.wrapping_add(1));
    Ok(())
}

pub fn pseb(cpu: &mut System, _: u16) -> Outcome {
    let (qi, cell, count) = ics_globals(cpu)?;
    cpu.store_low(cell, count.wrapping_sub(1));
    require(count != 0, SystemHalt::DispatcherEnabled)?;
    if count == 1 && cpu.flag(Cpx1::DISPATCHER) {
        cpu.store_low(qi, 0);
    }
    let due = count == 1 && cpu.load_low(qi) & DISPATCH != 0;
    dispatch_if(cpu, due)
}

pub fn disp(cpu: &mut System, _: u16) -> Outcome {
    let (qi, _, count) = ics_globals(cpu)?;
    cpu.store_low(qi, DISPATCH);
    dispatch_if(cpu, count == 0)
}

/// Starts the dispatcher now if it is due and a process is running. Otherwise IXIT will.
fn dispatch_if(cpu: &mut System, due: bool) -> Outcome {
    if !due || cpu.flag(Cpx1::ICS | Cpx1::DISPATCHER) {
        cpu.set_cc(Ordering::Greater);
        return Ok(());
    }
    cpu.set_cc(Ordering::Equal);
    cpu.suspend_to_ics();
    cpu.regs().sta = Status(Status::M);
    start_dispatcher(cpu)
}

/// Goes through the permanent marker at QI, and withdraws the request there.
fn start_dispatcher(cpu: &mut System) -> Outcome {
    cpu.raise(Cpx1::DISPATCHER);
    let qi = cpu.load_low(QI_CELL);
    cpu.store_low(qi, 0);
    cpu.regs().q = qi;
    resume(cpu, Frame { q: qi, sm: qi.wrapping_add(2) })
}

pub fn ixit(cpu: &mut System, _: u16) -> Outcome {
    let (qi, _, disabled) = ics_globals(cpu)?;
    cpu.regs().sr = 0;
    let (q, link) = (cpu.regs().q, cpu.load_at_q(0));
    if cpu.flag(Cpx1::DISPATCHER) {
        return resume_process(cpu);
    }
    // Segment 1 holds the handlers of internal interrupts, which have no device to reset. On the IMB
    // a request is cleared as it is taken.
    if cpu.regs().sta.segment() > 1 && !cpu.has_imb() && finish_device_interrupt(cpu)? {
        cpu.regs().sm = q.wrapping_add(2);
        return cpu.enter_device_handler();
    }
    let to_dispatcher = link & DISPATCH != 0;
    if to_dispatcher {
        cpu.raise(Cpx1::DISPATCHER);
        if disabled == 0 && cpu.load_low(qi) & DISPATCH != 0 {
            return start_dispatcher(cpu);
        }
    }
    if q != qi {
        resume(cpu, Frame { q: q.wrapping_sub(link & !DISPATCH), sm: q.wrapping_sub(4) })
    } else if to_dispatcher && disabled == 0 {
        resume(cpu, Frame { q, sm: q.wrapping_add(2) })
    } else {
        resume_process(cpu)
    }
}

/// Resets the interrupt that was being served, and says whether another is there to take its place.
fn finish_device_interrupt(cpu: &mut System) -> Outcome<bool> {
    let device = cpu.load_at_q(3);
    cpu.command_device(IoCommand::Rin, device as u8, 0);
    require(!cpu.flag(Cpx1::IO_TIMER), SystemHalt::IoTimeout)?;
    cpu.poll_devices();
    Ok(cpu.lower(Cpx1::EXTERNAL))
}

/// Leaves the ICS for the stack that the words below Q describe.
fn resume_process(cpu: &mut System) -> Outcome {
    let qi = cpu.regs().q;
    let [db, bank, dl, z, s] = [STACK_DB, STACK_BANK, STACK_DL, STACK_Z, SAVED_S]
        .map(|cell| cpu.load_low(qi.wrapping_add_signed(cell)));
    cpu.store_low(qi.wrapping_add_signed(LEFT_ICS), u16::MAX);
    let (sbank, q) = (cpu.bank(bank), db.wrapping_add(s).wrapping_sub(2));
    let r = cpu.regs();
    (r.sbank, r.dl, r.z, r.q) = (sbank, db.wrapping_add(dl), db.wrapping_add(z), q);
    cpu.lower(Cpx1::ICS | Cpx1::DISPATCHER);
    let link = cpu.load_at_q(0);
    resume(cpu, Frame { q: q.wrapping_sub(link), sm: q.wrapping_sub(4) })
}

/// Returns through the marker at Q, with the data base that lies above it.
fn resume(cpu: &mut System, frame: Frame) -> Outcome {
    let (bank, db) = (cpu.load_at_q(1), cpu.load_at_q(2));
    (cpu.regs().dbank, cpu.regs().db) = (cpu.bank(bank), db);
    cpu.leave_procedure(frame, None)
}
