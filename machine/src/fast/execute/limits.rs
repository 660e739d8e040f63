//! The bounds of the stack and its data in one mode, worked out ahead of their tests.

use crate::fast::context::{BELOW_Q, Room};
use crate::{Registers, Status};

/// The registers that calls and returns leave alone.
#[derive(Clone, Copy)]
pub(super) struct Bounds {
    pub dl: u16,
    pub db: u16,
    pub z: u16,
    pub data_is_in_stack_bank: bool,
    /// A frame is viewed from below Q, and there is nothing below bank 0.
    pub lowest_q: u16,
}

impl Bounds {
    #[inline(always)]
    pub fn of(r: &Registers) -> Self {
        let lowest_q = if r.sbank.0 == 0 { BELOW_Q } else { 0 };
        Self { dl: r.dl, db: r.db, z: r.z, data_is_in_stack_bank: r.dbank == r.sbank, lowest_q }
    }

    /// DB is outside the stack, so byte addresses are never negative.
    #[inline(always)]
    pub fn is_split(&self) -> bool {
        !self.data_is_in_stack_bank || !(self.dl..=self.z).contains(&self.db)
    }
}

#[derive(Clone, Copy)]
pub(in crate::fast) struct Limits {
    pub is_privileged: bool,
    pub room: Room,
    /// The lowest offset that data may have.
    pub data_floor: u16,
    /// Words of the data bank from here on may be used, and are never in the TOS registers.
    pub free_from: u32,
    /// All ones if strings may reach past SM, and otherwise zero.
    pub past_sm: u16,
    /// The lowest that SM may be.
    pub lowest_sm: u16,
    /// The lowest that Q may be, and keep the room.
    pub lowest_q: i32,
    /// The values of SM that are less than 32K words from Z, and from DB if that is tested.
    pub near_both_ends: (i32, i32),
}

impl Limits {
    #[inline(always)]
    pub fn of(r: &Registers) -> Option<Self> {
        Self::new(&Bounds::of(r), r.sta.has(Status::M), r.q.into(), None)
    }

    /// The limits for a frame at `q`. They keep a `room` that is known to hold.
    #[inline(always)]
    pub(super) fn new(b: &Bounds, is_privileged: bool, q: i32, room: Option<Room>) -> Option<Self> {
        let (data_floor, stack_floor) = if is_privileged { (0, 0) } else { (b.dl, b.db) };
        let free_from = match (is_privileged, b.data_is_in_stack_bank) {
            (false, _) => u32::MAX,
            (true, false) => 0,
            (true, true) => u32::from(b.z) + 5,
        };
        // Globals that are all free and within their bank are in bounds wherever Q is.
        let are_free = u32::from(b.db) >= free_from && b.db <= u16::MAX - 0o400;
        let base = if are_free { 0 } else { b.db };
        let words = u16::try_from(q - i32::from(base)).ok();
        let room = room.unwrap_or(Room::of(words.unwrap_or(0)));
        let with_room = room.words().map_or(0, |words| i32::from(base) + i32::from(words));
        let lowest_q = with_room.max(stack_floor.max(b.lowest_q).into());
        let highest = if is_privileged { i32::MAX } else { i32::from(b.db) + 0x7FFF };
        // Below DL a word is in bounds in a TOS register and out of bounds in memory, so even a
        // fill or a spill would show.
        (q >= lowest_q && b.db >= data_floor).then_some(Self {
            is_privileged,
            room,
            data_floor,
            free_from,
            past_sm: if is_privileged { u16::MAX } else { 0 },
            // With SM at DB, even an instruction that puts back what it takes would underflow.
            lowest_sm: stack_floor.saturating_add(1),
            lowest_q,
            near_both_ends: (i32::from(b.z) - 0x7FFF, highest),
        })
    }
}
