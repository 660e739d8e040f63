//! Code and data segments, stack markers, and the transfers between procedures.

use super::{Abort, Outcome, Status, SystemHalt, Trap, require};
use crate::{Address, system::System};

/// Where bank 0 holds the addresses of the tables.
const CST_BASE: u16 = 0;
const CST_EXTENSION_BASE: u16 = 1;
pub(crate) const DST_BASE: u16 = 2;

/// Segments from this number up are those of the running program, in the CST extension.
const FIRST_EXTENSION_SEGMENT: u16 = 192;

/// The first word of a table entry. A DST entry has only the absent and referenced bits.
pub(crate) const ABSENT: u16 = 0o100_000;
pub(crate) const PRIVILEGED: u16 = 0o040_000;
pub(crate) const REFERENCED: u16 = 0o020_000;
pub(crate) const TRACED: u16 = 0o010_000;
pub(crate) const QUARTER_LENGTH: u16 = 0o007_777;

/// A label names a segment and an STT entry if it is external, and an offset from PB otherwise.
pub(crate) const EXTERNAL: u16 = 0o100_000;
pub(crate) const UNCALLABLE: u16 = 0o040_000;
/// The offset in a local label or in a marker's return address.
pub(crate) const CODE_OFFSET: u16 = 0o037_777;
/// In a marker's return address: trap on the way back.
pub(crate) const TRACE_RETURN: u16 = 0o100_000;

/// The trap for a bad label, or a halt if it is the segment of the trap handlers that is at fault.
pub(super) fn stt_violation(status: Status) -> Abort {
    if status.segment() <= 1 { SystemHalt::SttViolation.into() } else { Trap::SttViolation.into() }
}

/// The word of bank 0 that points to a segment's table, and the segment's index there.
#[inline]
pub(crate) fn cst_slot(segment: u8) -> (u16, u16) {
    match u16::from(segment).checked_sub(FIRST_EXTENSION_SEGMENT) {
        Some(index) => (CST_EXTENSION_BASE, index),
        None => (CST_BASE, segment.into()),
    }
}

/// Where a return leaves the stack.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub q: u16,
    pub sm: u16,
}

impl System {
    /// Pushes a word straight into memory, with no test against Z.
    pub(super) fn push_in_memory(&mut self, value: u16) {
        let r = self.regs();
        r.sm = r.sm.wrapping_add(1);
        let address = r.sbank.at(r.sm);
        self.store(address, value);
    }

    /// Pushes a stack marker in memory and points Q at it.
    pub(super) fn push_marker(&mut self) {
        let r = &self.cpu.registers;
        let link = r.sm.wrapping_add(4).wrapping_sub(r.q);
        for word in [r.x, r.p.wrapping_sub(r.pb), r.sta.0, link] {
            self.push_in_memory(word);
        }
        self.regs().q = self.regs().sm;
    }

    /// Reads the word of the stack at this distance from Q.
    pub(super) fn load_at_q(&mut self, distance: i16) -> u16 {
        self.load_mapped(self.in_stack(self.cpu.registers.q.wrapping_add_signed(distance)))
    }

    /// Sets the referenced bit of a table entry, and returns its first word as it was.
    fn reference(&mut self, entry: u16) -> u16 {
        let flags = self.load_low(entry);
        self.store_low(entry, flags | REFERENCED);
        flags
    }

    fn segment_start(&mut self, entry: u16) -> Address {
        let bank = self.load_low(entry.wrapping_add(2));
        self.bank(bank).at(self.load_low(entry.wrapping_add(3)))
    }

    /// The first word of a data segment.
    pub(super) fn data_segment(&mut self, number: u16) -> Outcome<Address> {
        let table = self.load_low(DST_BASE);
        require(number != 0 && number <= self.load_low(table), Trap::DstViolation)?;
        let entry = table.wrapping_add(number.wrapping_mul(4));
        require(self.reference(entry) & ABSENT == 0, Abort::Trap(Trap::AbsentData, number))?;
        Ok(self.segment_start(entry))
    }

    /// Points PBANK, PB and PL at a code segment, and returns the first word of its CST entry.
    fn select_code_segment(&mut self, segment: u8) -> Outcome<u16> {
        let (base, index) = cst_slot(segment);
        let table = self.load_low(base);
        require(index != 0, Trap::CstViolation)?;
        if index > self.load_low(table) {
            // A Series 40 or 44 halts only if it is the system's table that is empty.
            require(index > 1 || self.has_imb() && segment > 1, SystemHalt::CstViolation)?;
            return Err(Trap::CstViolation.into());
        }
        let entry = table.wrapping_add(index * 4);
        let flags = self.reference(entry);
        let start = self.segment_start(entry);
        let last = ((flags & QUARTER_LENGTH) * 4).wrapping_sub(1);
        let r = self.regs();
        (r.pbank, r.pb) = (start.bank(), start.offset());
        r.pl = if flags & ABSENT == 0 { r.pb.wrapping_add(last) } else { last };
        Ok(flags)
    }

    /// Transfers control to `offset` words past a local or external label. It pushes no marker.
    pub fn enter_label(&mut self, label: u16, offset: u16) -> Outcome {
        let (local, status) = if label & EXTERNAL == 0 {
            (label, self.cpu.registers.sta)
        } else {
            self.resolve_external(label)?
        };
        self.jump(self.cpu.registers.pb.wrapping_add(local.wrapping_add(offset) & CODE_OFFSET))?;
        self.regs().sta = status;
        Ok(())
    }

    /// Selects the segment of an external label, and returns the local label and the new status.
    fn resolve_external(&mut self, label: u16) -> Outcome<(u16, Status)> {
        let [entry, segment] = (label & !EXTERNAL).to_be_bytes();
        let flags = self.select_code_segment(segment)?;
        let mode = if flags & PRIVILEGED == 0 { 0 } else { Status::M };
        let status = Status(self.regs().sta.0 & !Status::SEGMENT | u16::from(segment) | mode);
        if flags & (ABSENT | TRACED) != 0 {
            // The handler finds a second marker, which names the segment that was called.
            self.regs().sta = status;
            self.push_marker();
            let trap = if flags & ABSENT == 0 { Trap::Trace } else { Trap::AbsentCode };
            return Err(Abort::Trap(trap, label));
        }
        require(entry <= self.stt_entry(0)? as u8, stt_violation(status))?;
        let local = self.stt_entry(entry)?;
        require(local & EXTERNAL == 0, stt_violation(status))?;
        let callable = local & UNCALLABLE == 0 || self.is_privileged();
        require(callable, Abort::Trap(Trap::Uncallable, label))?;
        Ok((if entry == 0 { 0 } else { local }, status))
    }

    /// A word of the segment transfer table, which runs down from PL. Entry 0 holds its length.
    pub(super) fn stt_entry(&mut self, entry: u8) -> Outcome<u16> {
        self.load_code(self.cpu.registers.pl.wrapping_sub(entry.into()))
    }

    /// Returns through the marker at Q. `parameters` is the count that EXIT deletes; the returns
    /// from interrupts have none, and are not tested for underflow.
    pub(super) fn leave_procedure(&mut self, to: Frame, parameters: Option<u16>) -> Outcome {
        self.regs().sm = self.regs().q;
        require(to.q.max(to.sm) <= self.regs().z, Trap::StackOverflow)?;
        let status = Status(self.load_at_q(-1));
        if parameters.is_some() && !status.has(Status::M) {
            require(to.q.min(to.sm) >= self.regs().db, Trap::StackUnderflow)?;
        }
        let return_word = self.load_at_q(-2);
        if status.has(Status::M) || status.has(Status::I) != self.status(Status::I) {
            self.require_privilege()?;
        }
        self.set_status(Status::I, false);
        self.regs().x = self.load_at_q(-3);
        if status.segment() != self.regs().sta.segment() {
            self.return_to_segment(status.segment(), return_word, parameters.unwrap_or(0))?;
        }
        let target = self.regs().pb.wrapping_add(return_word & CODE_OFFSET);
        let word = self.fetch_target(target)?;
        let r = self.regs();
        (r.p, r.sta, r.q, r.sm) = (target, status, to.q, to.sm);
        if status.has(Status::R) {
            r.cir = word;
        }
        Ok(())
    }

    fn return_to_segment(&mut self, segment: u8, return_word: u16, parameter: u16) -> Outcome {
        let flags = self.select_code_segment(segment)?;
        if flags & PRIVILEGED != 0 {
            self.require_privilege()?;
        }
        require(return_word & TRACE_RETURN == 0, Abort::Trap(Trap::Trace, parameter))?;
        require(flags & ABSENT == 0, Abort::Trap(Trap::AbsentCode, parameter))
    }
}
