//! A short cut through the moves of words that the reference carries out: downward, absolute,
//! between data segments, or across a timer.

use super::Freedom;
use crate::{Address, memory::gate, system::System};

impl System {
    /// Copies up to `most` words, a tick for each, and returns how many. It stops short of a closed
    /// gate, and of a tick in which a timer or an interrupt would be due.
    #[inline]
    pub fn copy_ahead(&mut self, from: Address, to: Address, step: u16, most: u16) -> u16 {
        if self.bus.probe.freedom == Freedom::Nothing || self.interrupt_due() {
            return 0;
        }
        let most = self.bus.time.slack().saturating_sub(1).min(most.into()) as u16;
        let memory = self.bus.memory.open_words();
        let Some((source, target)) = memory.bank(from.bank()).zip(memory.bank(to.bank())) else {
            return 0;
        };
        let (mut from, mut to, mut copied) = (from.offset(), to.offset(), 0);
        while copied < most
            && let Some(word) = source.read(from.into())
            && target.is_open(to.into(), gate::WRITE_OPEN)
        {
            target.put(to.into(), word);
            (from, to, copied) = (from.wrapping_add(step), to.wrapping_add(step), copied + 1);
        }
        self.bus.time.advance(copied.into());
        copied
    }
}
