//! Running chains of handlers for an exact number of steps or ticks.

use super::MOST_FUSED;
use super::state::{State, Wish};
use super::threading::pause;
use crate::fast::cache::UNLINKED;
use crate::fast::context::Context;
use crate::fast::translate::MOST_STEPS;

/// Bounds the host's stack where the calls between handlers stay calls.
const CHAIN_TICKS: u64 = if cfg!(debug_assertions) { 48 } else { 2048 };
const _: () = assert!(CHAIN_TICKS > MOST_STEPS as u64 + 1);

/// What a run may still use. A step takes at least one tick.
#[derive(Clone, Copy)]
pub(crate) struct Allowance {
    pub steps: u64,
    pub ticks: u64,
}

impl Allowance {
    /// The ticks that may pass whether or not each is a step.
    #[inline(always)]
    pub(in crate::fast) fn least(self) -> u64 {
        self.steps.min(self.ticks)
    }
}

/// Where and why a run ended.
pub(in crate::fast) struct Stop {
    pub slot: usize,
    /// The last jump, which matters if it was not linked.
    pub last_jump: usize,
    pub wish: Option<Wish>,
}

impl State<'_> {
    /// Runs until a slot cannot, or nothing is `left`.
    #[inline(always)]
    pub fn run(&mut self, left: &mut Allowance) -> Stop {
        while left.least() != 0 && !self.is_blocked && self.at != UNLINKED {
            let (start, chain) = (self.at, left.least().min(CHAIN_TICKS));
            self.budget = chain as i32 - i32::from(self.slots[start].steps);
            (self.reserve, self.spare) = (left.least() - chain, left.ticks - left.least());
            (self.extra_ticks, self.last_jump) = (0, 0);
            if self.budget < 0 {
                self.run_part_of_trace();
            } else {
                self.run_chain();
            }
            let unused = (self.budget + i32::from(self.slots[self.at].steps)) as u64;
            let ticks = unused + self.reserve + self.spare;
            *left =
                Allowance { steps: left.steps - (left.ticks - ticks - self.extra_ticks), ticks };
            self.catch_up_cir(start);
        }
        Stop { slot: self.at, last_jump: self.jump_slot(), wish: self.wish }
    }

    #[inline(always)]
    fn run_chain(&mut self) {
        let (slots, at, tos, frame) = (self.slots, self.at, self.tos, self.frame_at(self.origin));
        slots[at].handler.get()(self, at, tos, frame);
    }

    /// Runs with a pause at the first step beyond the budget, and nothing fused across it.
    fn run_part_of_trace(&mut self) {
        let (slots, notes) = (self.slots, &self.cache.notes);
        let beyond = slots[self.at..].iter().position(|slot| i32::from(slot.steps) <= -self.budget);
        let last = self.at + beyond.unwrap_or(0);
        let patched = self.at.max(last.saturating_sub(MOST_FUSED - 1))..=last;
        let mut saved = [slots[last].handler.get(); MOST_FUSED];
        for (slot, saved) in patched.clone().zip(&mut saved) {
            *saved = slots[slot].handler.get();
            if notes[slot].is_armed {
                slots[slot].handler.set(notes[slot].alone);
            }
        }
        slots[last].handler.set(pause);
        self.run_chain();
        patched.zip(saved).for_each(|(slot, saved)| slots[slot].handler.set(saved));
    }

    fn jump_slot(&self) -> usize {
        usize::from(self.last_jump as u16)
    }

    /// Works out the last instruction of a chain that began at `start`. No handler keeps it.
    #[inline(always)]
    fn catch_up_cir(&mut self, start: usize) {
        let jump = self.jump_slot();
        let landing = match self.last_jump >> 16 {
            _ if jump == 0 => start,
            0 => self.slots[jump].operands[0].into(),
            found => found as usize,
        };
        let notes = &self.cache.notes;
        let last = (landing..self.at).rfind(|slot| notes[*slot].is_step);
        if let Some(slot) = last.or((jump != 0).then_some(jump)) {
            self.cir = notes[slot].sources.instruction.1;
        }
    }

    /// The context in which the last chain ended.
    #[inline(always)]
    pub(super) fn parked_context(&self) -> Context {
        match self.at {
            UNLINKED => self.cache.notes[self.jump_slot()].target,
            at => Context(self.cache.contexts[at]),
        }
    }
}
