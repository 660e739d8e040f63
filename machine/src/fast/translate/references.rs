//! Addressing modes, with the bounds tests that the context already answers left out.

use super::{Translator, instructions::index_mask};
use crate::cpu::base::memory::{INDIRECT, NOT_P_RELATIVE};
use crate::cpu::base::{INDEXED, byte_field};
use crate::fast::context::BELOW_Q;
use crate::fast::execute::{Action, Displacement, Kind, Mode, near};

impl Translator<'_> {
    /// The number in the frame of a word that is not relative to DB.
    fn in_frame(&self, displacement: Displacement) -> Option<i32> {
        match displacement {
            Displacement::Db(_) => None,
            Displacement::Q(words) => Some(i32::from(BELOW_Q) + i32::from(words)),
            Displacement::S(words) => {
                Some(i32::from(self.here.top() + self.here.sr()) + i32::from(words))
            }
        }
    }

    /// The mode and the index of `size` words that are sure to be in bounds and in memory.
    fn direct(&self, word: u16, size: u16) -> Option<(Mode, u16)> {
        let lowest = i32::from(BELOW_Q) - i32::from(self.here.room().words()?);
        let displacement = Displacement::of(word);
        let (mode, index, number) = match self.in_frame(displacement) {
            Some(number) => (Mode::Local, u16::try_from(number).ok()?, number),
            // DB is no higher than this.
            None => (Mode::Global, byte_field(word), lowest + i32::from(byte_field(word))),
        };
        let last = number + i32::from(size) - 1;
        (lowest <= number && last <= self.here.top().into()).then_some((mode, index))
    }

    fn through_pointer(&self, word: u16) -> Option<(Mode, u16)> {
        let (mode, index) = self.direct(word, 1).filter(|_| word & INDIRECT != 0)?;
        Some((if mode == Mode::Local { Mode::ViaLocal } else { Mode::ViaGlobal }, index))
    }

    fn refer(&mut self, action: Action, word: u16, known: Option<(Mode, u16)>) -> Option<()> {
        let (mode, operand) = known.unwrap_or((Mode::Anywhere, word));
        self.act(Kind::by(action, mode), [operand, index_mask(word)])
    }

    /// A reference to `size` words of data.
    pub fn reference(&mut self, action: Action, word: u16, size: u16) -> Option<()> {
        self.prepare(action);
        let is_direct = word & (INDIRECT | INDEXED) == 0;
        let known = if is_direct { self.direct(word, size) } else { self.through_pointer(word) };
        self.refer(action, word, known)
    }

    pub fn byte_reference(&mut self, action: Action, word: u16) -> Option<()> {
        self.prepare(action);
        self.refer(action, word, self.through_pointer(word))
    }

    /// The offset from PB that a P-relative reference names, before X is added.
    pub fn code_offset(&mut self, word: u16) -> Option<u16> {
        let cell = near(self.here.offset(), word);
        Some(cell.wrapping_add(if word & INDIRECT == 0 { 0 } else { self.constant(cell)? }))
    }

    /// A reference to one word, which may be in the code segment.
    pub fn source(&mut self, action: Action, word: u16) -> Option<()> {
        if word & NOT_P_RELATIVE != 0 {
            return self.reference(action, word, 1);
        }
        let offset = self.code_offset(word)?;
        if word & INDEXED != 0 {
            if action == Action::Load && self.here.sr() == 4 {
                // It reads before it spills, which shows if both are of one word.
                self.emit(Action::RequireApart.into(), [offset, 0]);
            }
            return self.act(Kind::by(action, Mode::InCode), [offset, 0]);
        }
        let value = self.constant(offset)?;
        self.immediate(action, value)
    }

    pub fn double_constant(&mut self, word: u16) -> Option<()> {
        let offset = near(self.here.offset(), word);
        let words = [self.constant(offset)?, self.constant(offset.checked_add(1)?)?];
        self.act(Kind::by(Action::Ldd, Mode::Constant), words)
    }

    pub fn lra(&mut self, word: u16) -> Option<()> {
        if word & NOT_P_RELATIVE == 0 {
            let offset = self.code_offset(word)?;
            return self.act(Action::Push, [offset, index_mask(word)]);
        }
        match self.in_frame(Displacement::of(word)) {
            _ if word & INDIRECT != 0 => self.act(Action::PushElement, [word, index_mask(word)]),
            Some(number) => self.act(Action::PushLocal, [number as u16, index_mask(word)]),
            None => self.act(Action::Push, [byte_field(word), index_mask(word)]),
        }
    }
}
