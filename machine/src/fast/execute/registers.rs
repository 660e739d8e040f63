//! Pushing the stack's own registers.

use super::engine::{Done, Engine, only_if};
use crate::cpu::base::register_set::{DB, DL, PSHR_ROOM, Q, S, SBANK, STATUS, X, Z};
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
}
