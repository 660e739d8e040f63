//! The code segment table, as far as calls and returns have needed it.

use super::Cache;
use crate::cpu::segment::{ABSENT, QUARTER_LENGTH, REFERENCED, cst_slot};
use crate::fast::context::{Code, Context};
use crate::memory::{Memory, gate};
use crate::{Address, Bank};

/// A segment that is in memory, and whose entry a call or return would leave as it is.
#[derive(Clone, Copy)]
pub(in crate::fast) struct Segment {
    pub code_number: u16,
    /// The first word of its entry.
    pub flags: u16,
    /// PL - PB.
    pub last_offset: u16,
    pub last_word: Address,
}

impl Cache {
    pub(super) fn forget_segments(&mut self, memory: &mut Memory) {
        memory.unpin_tables();
        self.segments.fill(None);
        self.routes.fill(Default::default());
    }

    /// Looks a segment up, and pins the words that say where it is.
    pub(in crate::fast) fn resolve(&mut self, segment: u8, memory: &mut Memory) -> Option<()> {
        let read = |offset: u16| {
            let word = Bank(0).at(offset);
            (memory.gate(word) & gate::READ_OPEN != 0).then(|| memory.peek(word))
        };
        let (pointer, index) = cst_slot(segment);
        let table = read(pointer).filter(|table| index != 0 && Some(index) <= read(*table))?;
        let entry = table.checked_add(index * 4).filter(|entry| *entry <= u16::MAX - 3)?;
        let flags = read(entry).filter(|flags| flags & (ABSENT | REFERENCED) == REFERENCED)?;
        let (bank, pb) = (Bank(read(entry + 2)? as u8 & self.permits.bank_mask), read(entry + 3)?);
        let last_offset = ((flags & QUARTER_LENGTH) * 4).checked_sub(1)?;
        let pl = pb.checked_add(last_offset)?;
        let code_number = self.number(segment, Code { bank, pb, pl });
        if !memory.is_sound(bank.at(pl))
            || !memory.is_rewritten_unseen(Bank(0).at(entry))
            || !memory.has_entered(segment, bank.at(pb))
            || self.codes.len() == Context::CODES
        {
            return None;
        }
        for offset in [pointer, table, entry, entry + 2, entry + 3] {
            memory.pin(Bank(0).at(offset), gate::TABLE);
        }
        self.segments[usize::from(segment)] =
            Some(Segment { code_number, flags, last_offset, last_word: bank.at(pl) });
        Some(())
    }
}
