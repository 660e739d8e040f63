//! Code as segment and offset, in footprints and breakpoints, wherever the segment lies.

use alloc::{collections::BTreeSet, vec::Vec};
use core::ops::Range;

use hp3k_replay::Ranges;

use super::{Address, Memory, gate};

/// Numbers from here on name a word of a code segment; those below are physical addresses.
const FIRST_SEGMENT_WORD: u64 = 1 << 32;
const SEGMENT_WORDS: u64 = 1 << 16;
const NOWHERE: Address = Address(u32::MAX);

/// The number of a word of a code segment in the `executed` set of a footprint.
#[must_use]
pub fn segment_word(segment: u8, offset: u16) -> u64 {
    FIRST_SEGMENT_WORD + u64::from(segment) * SEGMENT_WORDS + u64::from(offset)
}

/// Where each segment has run since the footprint was last taken.
pub(super) struct Placements {
    latest: [Address; 256],
    all: BTreeSet<(u8, Address)>,
    /// The words that have a breakpoint because a segment has lain there.
    marked: BTreeSet<Address>,
}

impl Placements {
    pub fn new() -> Self {
        Self { latest: [NOWHERE; 256], all: BTreeSet::new(), marked: BTreeSet::new() }
    }

    #[inline]
    fn is_latest(&self, segment: u8, base: Address) -> bool {
        self.latest[usize::from(segment)] == base
    }

    /// Adds to physical addresses the segment words that they may have been, and starts afresh.
    pub fn take(&mut self, physical: &Ranges) -> Ranges {
        self.latest.fill(NOWHERE);
        let placements = core::mem::take(&mut self.all).into_iter();
        let logical = placements.flat_map(|(segment, base)| {
            let (first, base) = (segment_word(segment, 0), u64::from(base.0));
            // A segment holds at most 16K words.
            let inside = within(physical, base..base + SEGMENT_WORDS / 4);
            inside.map(move |words| first + words.start..first + words.end)
        });
        physical.iter().chain(logical).collect()
    }
}

/// The parts of `ranges` inside `window`, counted from its start.
fn within(ranges: &Ranges, window: Range<u64>) -> impl Iterator<Item = Range<u64>> {
    let relative = move |number: u64| number.clamp(window.start, window.end) - window.start;
    ranges.iter().map(move |range| relative(range.start)..relative(range.end))
}

impl Memory {
    /// Whether [`Self::enter_segment`] would have nothing to do.
    pub fn has_entered(&self, segment: u8, base: Address) -> bool {
        self.trail.placements.is_latest(segment, base)
    }

    /// Notes that a segment is running at `base`, and brings its breakpoints there.
    #[inline]
    pub fn enter_segment(&mut self, segment: u8, base: Address) {
        if !self.has_entered(segment, base) {
            self.place_segment(segment, base);
        }
    }

    #[cold]
    fn place_segment(&mut self, segment: u8, base: Address) {
        self.trail.placements.latest[usize::from(segment)] = base;
        self.trail.placements.all.insert((segment, base));
        let first = segment_word(segment, 0);
        let offsets = within(&self.trail.watched.executed, first..first + SEGMENT_WORDS).flatten();
        let words: Vec<Address> = offsets.map(|offset| base.plus(offset as u16)).collect();
        for word in words {
            if self.trail.placements.marked.insert(word) {
                self.change_gate(word, gate::RUN_OPEN, gate::BREAK);
            }
        }
    }

    /// Takes away the breakpoints that segments brought with them.
    pub(super) fn unmark_segments(&mut self) {
        self.trail.placements.latest.fill(NOWHERE);
        for word in core::mem::take(&mut self.trail.placements.marked) {
            self.change_gate(word, gate::BREAK, 0);
        }
    }
}
