//! Pushing and setting the stack's own registers.

use super::engine::{Done, Engine, only_if};
use super::limits::{Bounds, Limits};
use super::state::Indicators;
use crate::Status;
use crate::cpu::base::register_set::{DB, DL, PSHR_ROOM, Q, S, SBANK, STATUS, USER_STATUS, X, Z};
use crate::fast::context::BELOW_Q;

/// How many words a PSHR leaves in memory, and how many in the TOS registers.
#[inline(always)]
pub(in crate::fast) fn pushed_by(word: u16) -> (u16, u16) {
    let count = |bits: u16| (word & bits).count_ones() as u16;
    (count(S | Q | X | STATUS | Z), count(DL | DB | SBANK) + count(DB))
}

impl Engine<'_, '_> {
    /// The operands are the instruction and the mode. No register may be in use.
    #[inline(always)]
    pub fn pshr(&mut self) -> Done {
        let (word, bounds) = (self.first(), self.bounds);
        only_if(self.sm() + i32::from(PSHR_ROOM) <= bounds.z.into())?;
        self.reach_up(pushed_by(word).0)?;
        self.commit();
        let [s, q, z, dl] = [self.s(), self.in_frame(BELOW_Q) as u16, bounds.z, bounds.dl]
            .map(|pointer| pointer.wrapping_sub(bounds.db));
        let (status, mut top) = (self.second() | self.indicators.bits(), self.slot().top.into());
        for (bit, value) in [(S, s), (Q, q), (X, self.x), (STATUS, status), (Z, z)] {
            if word & bit != 0 {
                top += 1;
                self.frame.put(top, value);
            }
        }
        let [dbank, sbank] = [self.dbank, self.stack_start.bank()].map(|bank| bank.0.into());
        for (bit, value) in [(DL, dl), (DB, dbank), (DB, bounds.db), (SBANK, sbank)] {
            if word & bit != 0 {
                self.set_tos(self.tos() << 16 | u64::from(value));
            }
        }
        Some(())
    }

    /// SETR of the status alone. The operand is the offset of the next word.
    #[inline(always)]
    pub fn set_status(&mut self) -> Done {
        let here = self.context();
        let settable = if self.limits.is_privileged { u16::MAX } else { USER_STATUS };
        let status = Status(here.mode().0 & !settable | self.a() & settable);
        let changes = Status(status.0 ^ here.mode().0);
        only_if(!changes.has(Status::M | Status::R | Status::SEGMENT))?;
        only_if(self.nothing_is_masked || !changes.has(Status::I))?;
        only_if([Status::CC, Status::T | Status::O].iter().all(|both| status.0 & both != *both))?;
        let there = here.at(self.first()).in_mode(status).with_stack(here.top(), here.sr() - 1);
        let slot = self.look_up(there)?;
        self.set_indicators(Indicators::of(status));
        self.delete(1)?;
        self.jump_to(slot)
    }

    /// The operand is the offset of the next word.
    #[inline(always)]
    pub fn xchd(&mut self) -> Done {
        let (db, dbank) = (self.a(), self.bank_named(self.b()));
        let data_is_in_stack_bank = dbank == self.stack_start.bank();
        let bounds = Bounds { db, data_is_in_stack_bank, ..self.bounds };
        let limits = Limits::new(&bounds, true, self.in_frame(BELOW_Q), None)?;
        let data = self.memory.bank(dbank)?;
        let slot = self.look_up(self.context().at(self.first()).with_room(limits.room))?;
        self.set_register(0, self.bounds.db);
        self.set_register(1, self.dbank.0.into());
        // The reach stays, since privileged mode lets SM go below DB.
        (self.bounds, self.limits, self.is_split) = (bounds, limits, bounds.is_split());
        (self.dbank, self.data, self.globals) = (dbank, data, self.memory.view(dbank.at(db)));
        self.jump_to(slot)
    }
}
