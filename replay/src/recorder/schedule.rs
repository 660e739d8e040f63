//! When a recorder hashes the state and ends an interval.
//!
//! Only counted work decides, so the journal does not depend on the clock or on where a run is
//! sliced: the recorder stops the machine at these steps, and the machine stops at each output.

use crate::Step;

/// An interval also ends after this many inputs and outputs, which replay slower than plain steps.
const INTERVAL_EVENTS: u64 = 1 << 16;

/// Hashes are a quarter of the run so far apart, within these bounds: a short run gets many, and
/// a long one pays for only one more than its keyframes need.
const CLOSEST_HASHES: u64 = 256;
const HASHES_PER_INTERVAL: u64 = 2;

/// Positions with inputs are hashed too, since that is where edited journals part. This many may
/// be at once, and each interval earns a few more.
const INPUT_HASHES: u64 = 256;
const INPUT_HASHES_PER_INTERVAL: u64 = 8;

pub(super) struct Schedule {
    pub interval_steps: u64,
    pub interval_start: Step,
    events: u64,
    last_hash: Step,
    has_input: bool,
    input_hashes: u64,
}

/// What is due before the machine leaves a position.
pub(super) enum Due {
    Nothing,
    Hash,
    Keyframe,
}

impl Schedule {
    pub fn new(start: Step) -> Self {
        Self {
            interval_steps: super::INTERVAL_STEPS,
            interval_start: start,
            events: 0,
            last_hash: start,
            has_input: false,
            input_hashes: INPUT_HASHES,
        }
    }

    pub fn note_input(&mut self) {
        self.has_input = true;
        self.events += 1;
    }

    pub fn note_outputs(&mut self, count: usize) {
        self.events += count as u64;
    }

    /// The next position at which something is due by steps alone.
    pub fn next_stop(&self) -> Step {
        let widest = self.interval_steps.div_ceil(HASHES_PER_INTERVAL);
        let gap = (self.last_hash.0 / 4).max(CLOSEST_HASHES).min(widest);
        self.last_hash.plus(gap).min(self.interval_start.plus(self.interval_steps))
    }

    /// Says what is due at `now`, and takes it as done.
    pub fn leave(&mut self, now: Step) -> Due {
        let after_input = std::mem::take(&mut self.has_input) && self.input_hashes > 0;
        let steps = now.0 - self.interval_start.0;
        if steps >= self.interval_steps || (steps > 0 && self.events >= INTERVAL_EVENTS) {
            self.input_hashes = (self.input_hashes + INPUT_HASHES_PER_INTERVAL).min(INPUT_HASHES);
            (self.interval_start, self.last_hash, self.events) = (now, now, 0);
            Due::Keyframe
        } else if after_input || now >= self.next_stop() {
            self.input_hashes -= u64::from(after_input);
            self.last_hash = now;
            Due::Hash
        } else {
            Due::Nothing
        }
    }
}
