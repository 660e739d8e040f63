//! Privileged moves of words between banks and data segments, upward and before the next timer.

use super::bytes::Bytes;
use super::engine::{Done, Engine, only_if};
use crate::Address;
use crate::cpu::segment::{ABSENT, DST_BASE, REFERENCED};
use crate::memory::gate;

/// The depths of the TOS registers that may hold the target's offset.
const IN_C: u32 = 2;
const IN_D: u32 = 3;

impl<'a> Engine<'_, 'a> {
    #[inline(always)]
    fn d(&self) -> u16 {
        (self.tos() >> 48) as u16
    }

    #[inline(always)]
    fn fifth_operand(&self) -> u16 {
        self.frame.get(self.slot().top.into())
    }

    /// The first word of a data segment. The step must go on to mark its entry as referenced.
    #[inline(always)]
    fn data_segment(&self, number: u16) -> Done<Address> {
        let table = self.read_low(DST_BASE)?;
        only_if(number != 0 && number <= self.read_low(table)?)?;
        let entry = table.wrapping_add(number.wrapping_mul(4));
        only_if(self.read_low(entry)? & (ABSENT | REFERENCED) == REFERENCED)?;
        let bank = self.bank_named(self.read_low(entry.wrapping_add(2))?);
        let start = bank.at(self.read_low(entry.wrapping_add(3))?);
        self.open(self.low(entry)?).map(|()| start)
    }

    #[inline(always)]
    fn words_at(&self, first: Address, count: u32) -> Done<Bytes<'a>> {
        Bytes::new(self.memory.bank(first.bank())?, first.offset(), u16::MAX, 0).take(2 * count)
    }

    /// `bases` gives what B counts from, and what the register at `depth` counts from.
    #[inline(always)]
    fn move_far(&mut self, depth: u32, bases: impl Fn(&Self) -> Done<[Address; 2]>) -> Done {
        let (count, offset) = (self.upward_count()?, (self.tos() >> (16 * depth)) as u16);
        let [from, to] = bases(self)?;
        let source = self.words_at(from.plus(self.b()), count)?.opened(gate::READ_OPEN)?;
        let target = self.words_at(to.plus(offset), count)?;
        let sm = self.sm() - i32::from(self.second() > 4);
        self.reach_for(sm, sm >= self.reach.low)?;
        self.can_spend(count)?;
        self.open_all_in(to.bank(), target, gate::WRITE_OPEN)?;
        target.copy_from(source);
        self.spend(count);
        self.set_register(0, 0);
        self.set_register(1, self.b().wrapping_add(count as u16));
        self.set_register(depth, offset.wrapping_add(count as u16));
        self.delete_as_asked()
    }

    #[inline(always)]
    pub fn mabs(&mut self) -> Done {
        self.move_far(IN_D, |e| Some([e.c(), e.fifth_operand()].map(|n| e.bank_named(n).at(0))))
    }

    #[inline(always)]
    pub fn mds(&mut self) -> Done {
        self.move_far(IN_D, |e| {
            let target = e.data_segment(e.fifth_operand())?;
            Some([e.data_segment(e.c())?, target])
        })
    }

    #[inline(always)]
    pub fn mtds(&mut self) -> Done {
        self.move_far(IN_C, |e| Some([e.dbank.at(e.bounds.db), e.data_segment(e.d())?]))
    }

    #[inline(always)]
    pub fn mfds(&mut self) -> Done {
        self.move_far(IN_D, |e| Some([e.data_segment(e.c())?, e.dbank.at(e.bounds.db)]))
    }
}
