//! Notes events for a debugger. Nothing here is machine state.

use alloc::vec::Vec;

use hp3k_replay::Ranges;

use crate::{CodePoint, Event, EventClass, Register, bit_set::BitSet, fast::Freedom};

pub(crate) struct Probe {
    seen: BitSet,
    pub wanted: Ranges,
    /// The watched registers, each with the value that it was last seen to have.
    pub registers: Vec<(Register, u16)>,
    /// What watching `registers` leaves to the fast path.
    pub freedom: Freedom,
    /// The wanted events of the last step and the inputs since.
    pub hits: Vec<Event>,
    pub last_instruction: Option<CodePoint>,
}

impl Probe {
    pub fn new() -> Self {
        Self {
            seen: BitSet::new(EventClass::CODES),
            wanted: Ranges::default(),
            registers: Vec::new(),
            freedom: Freedom::Everything,
            hits: Vec::new(),
            last_instruction: None,
        }
    }

    pub fn note(&mut self, event: Event) {
        let code = event.code();
        self.seen.insert(code as usize);
        if self.wanted.contains(code) {
            self.hits.push(event);
        }
    }

    pub fn take_seen(&mut self) -> Ranges {
        self.seen.take()
    }
}
