//! What a translation takes for granted.
//!
//! In compiled code the depth of the stack is the same whenever an instruction is reached. So SR
//! and SM - Q are part of the key, along with P and the mode, and none of them is kept up to date
//! while a trace runs. An instruction that is reached in several ways has a translation for each.

use core::ops::RangeInclusive;

use crate::{Address, Bank, Status};

/// The bits of the status register that are not in a context.
const INDICATORS: u16 = Status::CC | Status::C | Status::O;

/// Words of a frame are numbered from this far below Q, where the parameters may begin.
pub(super) const BELOW_Q: u16 = 64;

/// The numbers that SM may have in its frame. There is room for what one instruction adds.
pub(super) const TOPS: RangeInclusive<u16> = 8..=0xFE00;

/// A code segment as PBANK, PB and PL give it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Code {
    pub bank: Bank,
    pub pb: u16,
    pub pl: u16,
}

impl Code {
    /// The word `offset` past PB, if it is in the segment.
    #[inline(always)]
    pub fn word(self, offset: u16) -> Option<Address> {
        self.pb.checked_add(offset).filter(|at| *at <= self.pl).map(|at| self.bank.at(at))
    }
}

/// How far Q is known to lie above DB, rounded down to a power of two so that few contexts differ
/// in it. Direct references within that distance need no bounds test.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Room(u16);

impl Room {
    /// No direct reference reaches further.
    const MOST_WORDS: u16 = 256;

    #[inline(always)]
    pub fn of(words: u16) -> Self {
        Self((u16::BITS - words.min(Self::MOST_WORDS).leading_zeros()) as u16)
    }

    /// The distance; `None` if Q may even be below DB.
    #[inline(always)]
    pub fn words(self) -> Option<u16> {
        self.0.checked_sub(1).map(|power| 1 << power)
    }
}

/// From the low end: P - PB, the status with the room in place of its indicators, the number of
/// SM in the frame, SR, and the number that the cache has given the [`Code`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Context(pub u64);

/// The place of a field, as its shift and its mask.
type Field = (u32, u16);
const OFFSET: Field = (0, u16::MAX);
const MODE: Field = (16, !INDICATORS);
const ROOM: Field = (16 + INDICATORS.trailing_zeros(), 0xF);
const TOP: Field = (32, u16::MAX);
const SR: Field = (48, 7);
const CODE: Field = (51, Context::CODES as u16 - 1);

impl Context {
    /// No real context, since its top is too low.
    pub const NONE: Self = Self(0);
    pub const CODES: usize = 1 << 13;

    #[inline(always)]
    fn get(self, (shift, mask): Field) -> u16 {
        (self.0 >> shift) as u16 & mask
    }

    #[inline(always)]
    fn with(self, (shift, mask): Field, value: u16) -> Self {
        Self(self.0 & !(u64::from(mask) << shift) | u64::from(value & mask) << shift)
    }

    #[inline(always)]
    pub fn offset(self) -> u16 {
        self.get(OFFSET)
    }

    #[inline(always)]
    pub fn at(self, offset: u16) -> Self {
        self.with(OFFSET, offset)
    }

    #[inline(always)]
    pub fn mode(self) -> Status {
        Status(self.get(MODE))
    }

    #[inline(always)]
    pub fn in_mode(self, status: Status) -> Self {
        self.with(MODE, status.0)
    }

    #[inline(always)]
    pub fn room(self) -> Room {
        Room(self.get(ROOM))
    }

    #[inline(always)]
    pub fn with_room(self, room: Room) -> Self {
        self.with(ROOM, room.0)
    }

    #[inline(always)]
    pub fn top(self) -> u16 {
        self.get(TOP)
    }

    #[inline(always)]
    pub fn sr(self) -> u16 {
        self.get(SR)
    }

    #[inline(always)]
    pub fn with_stack(self, top: u16, sr: u16) -> Self {
        self.with(TOP, top).with(SR, sr)
    }

    #[inline(always)]
    pub fn code_number(self) -> u16 {
        self.get(CODE)
    }

    #[inline(always)]
    pub fn in_code(self, number: u16) -> Self {
        self.with(CODE, number)
    }
}
