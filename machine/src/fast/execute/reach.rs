//! How far SM can move with no further test.

use crate::memory::View;
use crate::observe::{WINDOW_BELOW, WINDOW_WORDS};

const WINDOW_ABOVE: u16 = WINDOW_WORDS as u16 - WINDOW_BELOW - 1;

/// How many gates are read each way: a trade between the cost of finding a reach and how soon a
/// recursion leaves it.
const SCANNED_WORDS: u16 = 40;

/// Values of SM for which the stack neither overflows nor underflows, and the window around SM is
/// open and lies within the bank. Pinned words are closed, so it holds no code or table in use.
#[derive(Clone, Copy)]
pub(super) struct Reach {
    pub low: i32,
    pub high: i32,
}

impl Reach {
    /// The reach of one value whose window is known to be open.
    #[inline(always)]
    pub fn only(sm: u16) -> Self {
        Self { low: sm.into(), high: sm.into() }
    }

    /// The reach that holds `sm`, if there is one from `floor` to `z`.
    #[inline(never)]
    pub fn around(stack: View, sm: i32, floor: u16, z: u16) -> Option<Self> {
        let (below, above) = stack.open_words_around(sm.try_into().ok()?, SCANNED_WORDS);
        let low = sm - i32::from(below) + i32::from(WINDOW_BELOW);
        let high = sm + i32::from(above) - i32::from(1 + WINDOW_ABOVE);
        Some(Self { low: low.max(floor.into()), high: high.min(z.into()) })
            .filter(|reach| reach.holds(sm))
    }

    /// This reach, with another if the two meet.
    #[inline(always)]
    pub fn joined(self, other: Self) -> Self {
        if self.low > other.high + 1 || other.low > self.high + 1 {
            return self;
        }
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    #[inline(always)]
    pub fn holds(self, sm: i32) -> bool {
        self.low <= sm && sm <= self.high
    }
}
