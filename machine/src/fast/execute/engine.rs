//! What an instruction works on, and the traffic between the TOS registers and memory.
//!
//! Every method of [`Engine`] is inlined into its handlers, so that its fields stay in registers.

use core::ops::{Deref, DerefMut};

use super::MOST_FUSED;
use super::reach::Reach;
use super::state::{Indicators, State};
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

/// How much a handler does before it leaves a slot to the next kind.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Effort {
    /// Only the usual case, so that it needs few host registers.
    Quick,
    /// Also the first write to a word, which each element of an array has in every footprint.
    FirstWrite,
    /// It may also open any write gate, find a new reach or search the index.
    Thorough,
}

/// What handlers pass to one another in host registers, and through `Deref` the rest of the state.
///
/// The options and counts here are constants once a handler is compiled. They let the slots of a
/// fusion hand values to one another directly.
pub(super) struct Engine<'s, 'a> {
    pub state: &'s mut State<'a>,
    pub frame: View<'a>,
    /// The number of the handler's first slot, and the slots from there on.
    start: u16,
    window: &'a [Slot; MOST_FUSED + 1],
    /// Which of those is the present one.
    pub nth: usize,
    /// The TOS registers are `pushes` words of `pushed` on top of those of `under`. Each has its
    /// top word in the low bits, and zeros beyond its last.
    pushed: u64,
    pushes: u32,
    under: u64,
    /// A condition code that the state does not have yet.
    cc: Option<i32>,
    pub effort: Effort,
    /// The slot that a jump leads to, and its cost to the budget.
    pub taken: Option<(u16, i32)>,
}

#[inline(always)]
fn window(slots: &Slots, start: u16) -> &[Slot; MOST_FUSED + 1] {
    match slots[start.into()..].first_chunk() {
        Some(window) => window,
        None => unreachable!("there are spare slots at the end"),
    }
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
        at: usize,
        tos: u64,
        frame: View<'a>,
        effort: Effort,
    ) -> Self {
        let (start, window) = (at as u16, window(state.slots, at as u16));
        let (nth, pushed, pushes, under) = (0, 0, 0, tos);
        Self {
            state,
            frame,
            start,
            window,
            nth,
            pushed,
            pushes,
            under,
            cc: None,
            effort,
            taken: None,
        }
    }

    #[inline(always)]
    pub fn at(&self) -> usize {
        usize::from(self.start) + self.nth
    }

    #[inline(always)]
    pub fn move_to(&mut self, slot: u16) {
        (self.start, self.window, self.nth) = (slot, window(self.slots, slot), 0);
    }

    #[inline(always)]
    pub fn slot(&self) -> &'a Slot {
        &self.window[self.nth]
    }

    /// Brings the state's indicators up to date.
    #[inline(always)]
    pub fn commit(&mut self) {
        if let Some(cc) = self.cc.take() {
            self.indicators.cc = cc;
        }
    }

    #[inline(always)]
    pub fn set_indicators(&mut self, indicators: Indicators) {
        (self.indicators, self.cc) = (indicators, None);
    }

    /// A number whose sign is the condition code.
    #[inline(always)]
    pub fn cc(&self) -> i32 {
        self.cc.unwrap_or(self.indicators.cc)
    }

    #[inline(always)]
    pub fn set_cc(&mut self, cc: i32) {
        self.cc = Some(cc);
    }

    /// RA in the low 16 bits, up to RD. The registers beyond SR are zero.
    #[inline(always)]
    pub fn tos(&self) -> u64 {
        self.under.unbounded_shl(16 * self.pushes) | self.pushed
    }

    #[inline(always)]
    pub fn set_tos(&mut self, tos: u64) {
        (self.pushed, self.pushes, self.under) = (0, 0, tos);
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
        Context(self.cache.contexts[self.at()])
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
        self.set_cc(value.cast_signed().into());
    }

    #[inline(always)]
    pub fn set_ccb(&mut self, byte: u8) {
        self.set_cc(crate::cpu::byte_class(byte) as i32);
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
        self.tos() as u16
    }

    #[inline(always)]
    pub fn b(&self) -> u16 {
        (self.tos() >> 16) as u16
    }

    #[inline(always)]
    pub fn c(&self) -> u16 {
        (self.tos() >> 32) as u16
    }

    /// RB and RA.
    #[inline(always)]
    pub fn upper_double(&self) -> u32 {
        self.tos() as u32
    }

    /// RD and RC.
    #[inline(always)]
    pub fn lower_double(&self) -> u32 {
        (self.tos() >> 32) as u32
    }

    /// Sets the register that is `depth` below the top.
    #[inline(always)]
    pub fn set_register(&mut self, depth: u32, value: u16) {
        self.set_tos(self.tos() & !(0xFFFF << (16 * depth)) | u64::from(value) << (16 * depth));
    }

    #[inline(always)]
    pub fn result_in_a(&mut self, value: u16) -> Done {
        self.delete(1)?;
        self.push_result(value)
    }

    #[inline(always)]
    pub fn result_in_b(&mut self, value: u16) -> Done {
        let a = self.a();
        self.delete(2)?;
        self.push_result(value)?;
        self.push(a)
    }

    #[inline(always)]
    pub fn double_result(&mut self, value: u32) -> Done {
        self.delete(2)?;
        self.push_double_result(value)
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
        let of_pushed = count.min(self.pushes);
        self.pushed = self.pushed.unbounded_shr(16 * of_pushed);
        self.under = self.under.unbounded_shr(16 * (count - of_pushed));
        self.pushes -= of_pushed;
        Some(())
    }

    /// Deletes as many words as the second operand says.
    #[inline(always)]
    pub fn delete_as_asked(&mut self) -> Done {
        self.set_tos(self.tos().unbounded_shr(16 * u32::from(self.second())));
        Some(())
    }

    #[inline(always)]
    pub fn push(&mut self, value: u16) -> Done {
        (self.pushed, self.pushes) = (self.pushed << 16 | u64::from(value), self.pushes + 1);
        Some(())
    }

    #[inline(always)]
    pub fn push_result(&mut self, value: u16) -> Done {
        self.push(value).map(|()| self.set_cca(value))
    }

    #[inline(always)]
    pub fn push_double(&mut self, value: u32) -> Done {
        (self.pushed, self.pushes) = (self.pushed << 32 | u64::from(value), self.pushes + 2);
        Some(())
    }

    #[inline(always)]
    pub fn push_double_result(&mut self, value: u32) -> Done {
        self.push_double(value).map(|()| self.set_cc(value.cast_signed()))
    }

    #[inline(always)]
    pub fn is_quick(&self) -> bool {
        self.effort != Effort::Thorough
    }

    /// Declines unless the handler is thorough.
    #[inline(always)]
    pub fn rarely(&self) -> Done {
        only_if(!self.is_quick())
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
            self.frame.put(s - usize::from(depth), (self.tos() >> (16 * depth)) as u16);
        }
        let kept = u32::from(to);
        if kept < self.pushes {
            self.set_tos(self.tos());
        }
        self.under &= !(u64::MAX << (16 * (kept - self.pushes)));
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
        if u32::from(from) == self.pushes {
            // It is so already, but the compiler cannot know.
            self.under = 0;
        }
        for depth in from..to {
            let word = self.frame.get(top + usize::from(to - depth));
            self.under |= u64::from(word) << (16 * (u32::from(depth) - self.pushes));
        }
        Some(())
    }
}
