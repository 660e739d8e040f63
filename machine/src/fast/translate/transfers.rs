//! Branches, calls and returns, and the growth of the stack.

use super::{Translator, instructions::index_mask};
use crate::cpu::base::INDEXED;
use crate::cpu::base::memory::{INDIRECT, NOT_P_RELATIVE};
use crate::cpu::segment::{CODE_OFFSET, EXTERNAL};
use crate::fast::context::{BELOW_Q, Context};
use crate::fast::execute::{Action, Kind, MARKER_WORDS, near};

impl Translator<'_> {
    /// Adds a jump to `target`, or through the word there if it `is_indirect`.
    fn jump(&mut self, kind: Kind, mut target: Context, is_indirect: bool) -> Option<()> {
        if is_indirect {
            let cell = self.word(target.offset())?;
            self.sources.branch_cell = Some(cell);
            target = target.at(target.offset().wrapping_add(cell.1));
        }
        self.is_enterable(target).then(|| self.emit_jump(kind, target))
    }

    /// Ends the trace with an instruction that cannot change the next word before it leaves.
    fn leave(&mut self) {
        (self.has_ended, self.sources.may_fall_through) = (true, false);
    }

    pub fn br(&mut self, word: u16) -> Option<()> {
        self.leave();
        if word & NOT_P_RELATIVE != 0 {
            return self.act(Action::BranchThroughData, [word, index_mask(word)]);
        }
        if word & INDEXED != 0 {
            let offset = self.code_offset(word)?;
            return self.act(Action::BranchByX, [offset, 0]);
        }
        let target = self.here.at(near(self.here.offset(), word));
        self.jump(Action::Jump.into(), target, word & INDIRECT != 0)
    }

    pub fn bcc(&mut self, word: u16) -> Option<()> {
        match word >> 6 & 7 {
            0 => self.act(Action::Nop, [0; 2]),
            7 => self.short_branch(Action::Jump.into(), word).map(|()| self.leave()),
            conditions => self.short_branch(Kind::when(conditions), word),
        }
    }

    pub fn short_branch(&mut self, kind: Kind, word: u16) -> Option<()> {
        self.prepare(kind.action);
        let ((takes, leaves), here) = (kind.action.effect(), self.here);
        let distance = if word & 0o40 == 0 { word & 0o37 } else { (word & 0o37).wrapping_neg() };
        let target = here.with_stack(here.top(), here.sr() - takes + leaves);
        // Short branches have their indirect bit where other instructions have the index bit.
        self.jump(kind, target.at(here.offset().wrapping_add(distance)), word & INDEXED != 0)?;
        self.here = target;
        Some(())
    }

    /// A loop instruction, which deletes its operands only if it does not branch.
    pub fn close_loop(&mut self, action: Action, word: u16, takes: u16, most: u16) -> Option<()> {
        self.adjust(takes, most);
        self.jump(action.into(), self.here.at(near(self.here.offset(), word)), false)?;
        self.replace(takes, 0);
        Some(())
    }

    /// Begins a call: empties the registers, and returns the label and the return offset.
    fn call(&mut self, entry: u16) -> Option<(u16, u16)> {
        self.has_ended = true;
        self.adjust(0, 0);
        Some((self.stt_entry(entry).filter(|_| entry != 0)?, self.here.offset().checked_add(1)?))
    }

    fn stt_entry(&mut self, entry: u16) -> Option<u16> {
        self.constant(self.code.pl.checked_sub(self.code.pb)?.checked_sub(entry)?)
    }

    pub fn llbl(&mut self, entry: u16) -> Option<()> {
        let (entries, label) = (self.stt_entry(0)? & 0xFF, self.stt_entry(entry)?);
        // An external label has only seven bits for the entry.
        (entry <= entries.min(0o177)).then_some(())?;
        let own = EXTERNAL | entry << 8 | u16::from(self.here.mode().segment());
        self.act(Action::Push, [if label & EXTERNAL == 0 { own } else { label }, 0])
    }

    /// Whether Q may change. It must be in memory, so that a call only ever raises it.
    fn may_change_frame(&self) -> bool {
        self.cache.permits.calls && self.here.top() >= BELOW_Q
    }

    pub fn pcal(&mut self, entry: u16) -> Option<()> {
        if entry == 0 {
            self.after(1, 1).may_change_frame().then_some(())?;
            return self.change_context(Action::CallByLabel, 0);
        }
        let (label, back) = self.call(entry).filter(|_| self.may_change_frame())?;
        if label & EXTERNAL != 0 {
            return self.act(Action::CallOut, [back, label]);
        }
        self.emit(Action::Mark.into(), [back, self.here.mode().0]);
        let target = self.here.with_stack(BELOW_Q, 0).at(label & CODE_OFFSET);
        self.jump(Action::Jump.into(), target, false)
    }

    pub fn exit(&mut self, parameters: u16) -> Option<()> {
        self.leave();
        if self.here.top() < BELOW_Q {
            self.adjust(0, 0);
        }
        self.act(Action::Exit, [MARKER_WORDS + parameters, 0]).filter(|()| self.may_change_frame())
    }

    pub fn scal(&mut self, entry: u16) -> Option<()> {
        let (label, back) = self.call(entry).filter(|(label, _)| label & EXTERNAL == 0)?;
        self.act(Action::Push, [back, 0])?;
        self.jump(Action::Jump.into(), self.here.at(label & CODE_OFFSET), false)
    }

    pub fn sxit(&mut self, parameters: u16) -> Option<()> {
        self.has_ended = true;
        self.prepare(Action::Sxit);
        let (top, sr) = (self.here.top(), self.here.sr() - 1);
        let stack =
            if parameters == 0 { [top, sr] } else { [(top + sr).checked_sub(parameters)?, 0] };
        self.act(Action::Sxit, stack)
    }

    /// ADDS and SUBS, whose `count` is zero if it is on the stack.
    pub fn move_s(&mut self, sign: i16, count: u16) -> Option<()> {
        if count == 0 {
            return self.change_context(Action::MoveSByA, sign.cast_unsigned());
        }
        let s = self.here.top() + self.here.sr();
        let top = s.checked_add_signed(sign * count.cast_signed())?;
        self.emit(Action::MoveS.into(), [top, 0]);
        self.here = self.here.with_stack(top, 0);
        Some(())
    }
}
