//! One operation of a trace.

use core::cell::Cell;

use crate::fast::context::Context;
use crate::fast::execute::{Handler, Kind, park};
use crate::{Address, Status};

/// What a handler reads. It is kept small, since the slots of hot code should fit the host's cache.
#[derive(Clone)]
pub(in crate::fast) struct Slot {
    /// It parks while the slot is not armed.
    pub handler: Cell<Handler>,
    /// For a jump: the slot of its target, and what taking it costs the budget.
    pub operands: [u16; 2],
    /// The number of SM in the frame.
    pub top: u16,
    /// SR times two, plus one if an overflow would trap.
    flags: u8,
    /// The steps from here to the end of the trace. Entering a trace pays for all of them.
    pub steps: u8,
}

impl Slot {
    pub fn new(context: Context, operands: [u16; 2]) -> Self {
        let flags = 2 * context.sr() as u8 + u8::from(context.mode().has(Status::T));
        Self { handler: Cell::new(park), operands, top: context.top(), flags, steps: 0 }
    }

    #[inline(always)]
    pub fn sr(&self) -> u16 {
        (self.flags >> 1).into()
    }

    #[inline(always)]
    pub fn would_trap(&self, overflow: bool) -> bool {
        self.flags & u8::from(overflow) != 0
    }

    /// What it costs to leave the trace here for one of `steps`, with the unused steps given back.
    #[inline(always)]
    pub fn cost_of_jump(&self, is_step: bool, steps: u8) -> i32 {
        i32::from(steps) + i32::from(is_step) - i32::from(self.steps)
    }

    pub fn aim(&mut self, is_step: bool, target: usize, steps: u8) {
        self.operands = [target as u16, self.cost_of_jump(is_step, steps) as u16];
    }
}

/// The words that an instruction was translated from, each with the value that it had.
#[derive(Clone, Copy, Default)]
pub(in crate::fast) struct Sources {
    pub instruction: (Address, u16),
    /// Words that it reads whenever it runs.
    pub constants: [Option<(Address, u16)>; 2],
    /// The word that it reads only when it branches.
    pub branch_cell: Option<(Address, u16)>,
    /// The next word may run next, and so must not change once it has been fetched ahead.
    pub may_fall_through: bool,
}

/// What is known of a slot besides, for the rarer work.
#[derive(Clone)]
pub(in crate::fast) struct Note {
    pub kind: Kind,
    pub sources: Sources,
    /// Where it leads, if it is a jump.
    pub target: Context,
    /// It is the first slot of an instruction, and in the index.
    pub is_entry: bool,
    /// It is the last slot of an instruction.
    pub is_step: bool,
    pub ends_trace: bool,
    pub is_armed: bool,
    /// The handler of this slot alone.
    pub alone: Handler,
    /// The handler of as many slots from here on as can be fused, and their number.
    pub fused: (Handler, u8),
}

impl Default for Note {
    fn default() -> Self {
        Self {
            kind: Kind::DECLINE,
            sources: Sources::default(),
            target: Context::NONE,
            is_entry: false,
            is_step: false,
            ends_trace: false,
            is_armed: false,
            alone: park,
            fused: (park, 1),
        }
    }
}
