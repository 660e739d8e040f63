//! Branches and loop control.

use super::engine::{Done, Engine};
use super::stack_ops::signed;
use super::state::Wish;
use crate::fast::context::Context;

impl Engine<'_, '_> {
    /// Goes on at the slot that this one is linked to.
    #[inline(always)]
    pub fn jump_if(&mut self, taken: bool) -> Done {
        if taken {
            self.last_jump = self.at() as u32;
            self.taken = Some((self.first(), self.second().cast_signed().into()));
        }
        Some(())
    }

    /// The slot of a context. Its being in the index shows that control may pass there.
    #[inline(always)]
    pub fn look_up(&mut self, context: Context) -> Done<u16> {
        let found = self.cache.find(context);
        if found.is_none() {
            self.rarely()?;
            self.wish = Some(Wish::Context(context));
        }
        found.map(|slot| slot as u16)
    }

    /// Goes on at a slot that has been looked up.
    #[inline(always)]
    pub fn jump_to(&mut self, slot: u16) -> Done {
        self.jump_to_trace(slot, self.slots[usize::from(slot)].steps)
    }

    #[inline(always)]
    pub fn jump_to_trace(&mut self, slot: u16, steps: u8) -> Done {
        self.last_jump = u32::from(slot) << 16 | self.at() as u32;
        // Such a jump ends its trace, and so has no steps to give back.
        self.taken = Some((slot, steps.into()));
        Some(())
    }

    /// Goes on at an offset from PB.
    #[inline(always)]
    pub fn branch_to(&mut self, offset: u16) -> Done {
        let slot = self.look_up(self.context().at(offset))?;
        self.jump_to(slot)
    }

    #[inline(always)]
    pub fn bcc(&mut self, conditions: u8) -> Done {
        let [less, equal, greater] =
            [conditions & 1 != 0, conditions & 2 != 0, conditions & 4 != 0];
        let cc = self.cc();
        self.jump_if(less & (cc < 0) | equal & (cc == 0) | greater & (cc > 0))
    }

    /// BCY and BNCY.
    #[inline(always)]
    pub fn branch_on_carry(&mut self, wanted: bool) -> Done {
        let carry = core::mem::take(&mut self.indicators.carry);
        self.jump_if(carry == wanted)
    }

    /// BOV and BNOV.
    #[inline(always)]
    pub fn branch_on_overflow(&mut self, wanted: bool) -> Done {
        let overflow = core::mem::take(&mut self.indicators.overflow);
        self.jump_if(overflow == wanted)
    }

    /// BRO and BRE.
    #[inline(always)]
    pub fn branch_on_parity(&mut self, wanted: u16) -> Done {
        self.jump_if(self.a() & 1 == wanted)?;
        self.delete(1)
    }

    /// Branches if X is from B to A.
    #[inline(always)]
    pub fn cprb(&mut self) -> Done {
        let x = signed(self.x);
        self.set_cc(if x < signed(self.b()) { -1 } else { (x - signed(self.a())).max(0) });
        self.jump_if(self.cc() == 0)?;
        self.delete(2)
    }

    /// Branches if the count that has just been made is zero.
    #[inline(always)]
    pub fn branch_on_zero(&mut self) -> Done {
        self.jump_if(self.cc() == 0)
    }

    /// TBA, or MTBA if it `modifies` the variable.
    #[inline(always)]
    pub fn loop_on_variable(&mut self, modifies: bool) -> Done {
        let spot = self.locate_in_memory(self.c())?;
        let mut value = self.read(spot)?;
        if modifies {
            self.open(spot)?;
            value = value.wrapping_add(self.b());
            spot.view.put(spot.index, value);
        }
        self.close_loop(value, 3)
    }

    /// TBX, or MTBX if it `modifies` X.
    #[inline(always)]
    pub fn loop_on_x(&mut self, modifies: bool) -> Done {
        if modifies {
            self.x = self.x.wrapping_add(self.b());
        }
        self.close_loop(self.x, 2)
    }

    #[inline(always)]
    fn close_loop(&mut self, value: u16, operands: u32) -> Done {
        let (value, limit) = (value.cast_signed(), self.a().cast_signed());
        let again = if self.b().cast_signed() < 0 {
            core::hint::cold_path();
            value >= limit
        } else {
            value <= limit
        };
        if again { self.jump_if(true) } else { self.delete(operands) }
    }
}
