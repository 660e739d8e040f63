//! What an instruction works on, and the traffic between the TOS registers and memory.
//!
//! Every method of [`Engine`] is inlined into its handlers, so that its fields stay in registers.

use core::ops::{Deref, DerefMut};

use super::reach::Reach;
use super::state::State;
use crate::fast::cache::{Slot, Slots};
use crate::fast::context::{Code, Context};
use crate::memory::View;

/// `None` leaves the step to the reference interpreter.
pub(super) type Done<T = ()> = Option<T>;

#[inline(always)]
pub(super) fn only_if(condition: bool) -> Done {
    if !condition {
        core::hint::cold_path();
        return None;
    }
    Some(())
}

/// What handlers pass to one another in host registers, and through `Deref` the rest of the state.
pub(super) struct Engine<'s, 'a> {
    pub state: &'s mut State<'a>,
    pub slots: &'a Slots,
    pub at: usize,
    /// RA in the low 16 bits, up to RD. The registers beyond SR are zero.
    pub tos: u64,
    pub frame: View<'a>,
    /// The handler leaves the rarer cases to another.
    pub is_quick: bool,
    /// The slot that a jump leads to, and its cost to the budget.
    pub taken: Option<(u16, i32)>,
}

impl<'a> Deref for Engine<'_, 'a> {
    type Target = State<'a>;

    #[inline(always)]
    fn deref(&self) -> &State<'a> {
        self.state
    }
}

impl DerefMut for Engine<'_, '_> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        self.state
    }
}

impl<'s, 'a> Engine<'s, 'a> {
    #[inline(always)]
    pub fn new(
        state: &'s mut State<'a>,
        slots: &'a Slots,
        at: usize,
        tos: u64,
        frame: View<'a>,
        is_quick: bool,
    ) -> Self {
        // This spares every use of the slot's number a bounds check.
        Self { state, slots, at: usize::from(at as u16), tos, frame, is_quick, taken: None }
    }

    #[inline(always)]
    pub fn slot(&self) -> &'a Slot {
        &self.slots[self.at]
    }

    #[inline(always)]
    pub fn first(&self) -> u16 {
        self.slot().operands[0]
    }

    #[inline(always)]
    pub fn second(&self) -> u16 {
        self.slot().operands[1]
    }

    /// X if the instruction is indexed, and otherwise zero.
    #[inline(always)]
    pub fn index(&self) -> u16 {
        self.x & self.second()
    }

    #[inline(always)]
    pub fn context(&self) -> Context {
        Context(self.contexts[self.at])
    }

    #[inline(always)]
    pub fn code(&self) -> Code {
        self.cache.code(self.context())
    }

    /// Declines if the overflow would interrupt.
    #[inline(always)]
    pub fn set_overflow(&mut self, overflow: bool) -> Done {
        only_if(!self.slot().would_trap(overflow))?;
        self.indicators.overflow = overflow;
        Some(())
    }

    #[inline(always)]
    pub fn set_cca(&mut self, value: u16) {
        self.indicators.cc = value.cast_signed().into();
    }

    #[inline(always)]
    pub fn set_ccb(&mut self, byte: u8) {
        self.indicators.cc = crate::cpu::byte_class(byte) as i32;
    }

    #[inline(always)]
    pub fn sm(&self) -> i32 {
        self.in_frame(self.slot().top)
    }

    #[inline(always)]
    pub fn s(&self) -> u16 {
        self.sm() as u16 + self.slot().sr()
    }

    #[inline(always)]
    pub fn a(&self) -> u16 {
        self.tos as u16
    }

    #[inline(always)]
    pub fn b(&self) -> u16 {
        (self.tos >> 16) as u16
    }

    #[inline(always)]
    pub fn c(&self) -> u16 {
        (self.tos >> 32) as u16
    }

    /// RB and RA.
    #[inline(always)]
    pub fn upper_double(&self) -> u32 {
        self.tos as u32
    }

    /// RD and RC.
    #[inline(always)]
    pub fn lower_double(&self) -> u32 {
        (self.tos >> 32) as u32
    }

    /// Sets the register that is `depth` below the top.
    #[inline(always)]
    pub fn set_register(&mut self, depth: u32, value: u16) {
        self.tos = self.tos & !(0xFFFF << (16 * depth)) | u64::from(value) << (16 * depth);
    }

    #[inline(always)]
    pub fn result(&mut self, depth: u32, value: u16) -> Done {
        self.set_register(depth, value);
        self.set_cca(value);
        Some(())
    }

    #[inline(always)]
    pub fn double_result(&mut self, value: u32) -> Done {
        self.tos = self.tos & !0xFFFF_FFFF | u64::from(value);
        self.indicators.cc = value.cast_signed();
        Some(())
    }

    #[inline(always)]
    pub fn set_x(&mut self, value: u16) -> Done {
        self.x = value;
        Some(())
    }

    #[inline(always)]
    pub fn result_in_x(&mut self, value: u16) -> Done {
        self.x = value;
        self.set_cca(value);
        Some(())
    }

    #[inline(always)]
    pub fn delete(&mut self, count: u32) -> Done {
        self.tos = self.tos.unbounded_shr(16 * count);
        Some(())
    }

    #[inline(always)]
    pub fn push(&mut self, value: u16) -> Done {
        self.tos = self.tos << 16 | u64::from(value);
        Some(())
    }

    #[inline(always)]
    pub fn push_result(&mut self, value: u16) -> Done {
        self.push(value).map(|()| self.set_cca(value))
    }

    #[inline(always)]
    pub fn push_double(&mut self, value: u32) -> Done {
        self.tos = self.tos << 32 | u64::from(value);
        Some(())
    }

    #[inline(always)]
    pub fn push_double_result(&mut self, value: u32) -> Done {
        self.push_double(value).map(|()| self.indicators.cc = value.cast_signed())
    }

    /// Declines in a quick handler.
    #[inline(always)]
    pub fn rarely(&self) -> Done {
        only_if(!self.is_quick)
    }

    /// Makes sure that SM may become `sm`. If this succeeds and the step is done, it must.
    #[inline(always)]
    pub fn reach_for(&mut self, sm: i32, is_within: bool) -> Done {
        if !is_within {
            self.rarely()?;
            let around = Reach::around(self.stack, sm, self.limits.lowest_sm, self.bounds.z)?;
            self.reach = around.joined(self.reach);
        }
        Some(())
    }

    /// Makes sure that SM may rise by a few words.
    #[inline(always)]
    pub fn reach_up(&mut self, words: u16) -> Done {
        let sm = self.sm() + i32::from(words);
        self.reach_for(sm, sm <= self.reach.high)
    }

    /// Stores the registers that are `to` or more below the top, when `from` are in use.
    #[inline(always)]
    pub fn store_registers(&mut self, from: u16, to: u16) {
        let s = usize::from(self.slot().top) + usize::from(from);
        for depth in to..from {
            self.frame.put(s - usize::from(depth), (self.tos >> (16 * depth)) as u16);
        }
        self.tos &= !(u64::MAX << (16 * to));
    }

    #[inline(always)]
    pub fn spill(&mut self, from: u16, to: u16) -> Done {
        self.reach_up(from - to).map(|()| self.store_registers(from, to))
    }

    #[inline(always)]
    pub fn fill(&mut self, from: u16, to: u16) -> Done {
        let sm = self.sm() - i32::from(to - from);
        self.reach_for(sm, sm >= self.reach.low)?;
        let top = usize::from(self.slot().top.wrapping_sub(to - from));
        for depth in from..to {
            self.tos |= u64::from(self.frame.get(top + usize::from(to - depth))) << (16 * depth);
        }
        Some(())
    }
}
