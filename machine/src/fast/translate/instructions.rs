//! A line for each instruction that the fast path knows.

use super::Translator;
use crate::Status;
use crate::cpu::base::register_set::{DB, SBANK, STATUS};
use crate::cpu::base::{INDEXED, byte_field, immediate::bit_field};
use crate::cpu::decimal::{arithmetic::operands_deleted, convert::DELETE_ALL};
use crate::fast::execute::{Action, Kind, Mode, pushed_by};
use crate::isa::{Op, StackOp};

/// All ones if the instruction adds X.
pub(super) fn index_mask(word: u16) -> u16 {
    if word & INDEXED == 0 { 0 } else { u16::MAX }
}

impl Translator<'_> {
    pub fn stack_operation(&mut self, op: StackOp) -> Option<()> {
        self.act(Action::of_stack_operation(op)?, [0; 2])
    }

    pub fn operation(&mut self, op: Op, word: u16) -> Option<()> {
        use Op::*;
        let action = Action::of_instruction(op);
        let (byte, minus_byte) = (byte_field(word), byte_field(word).wrapping_neg());
        let all = |some: u16, all: u16| if word & DELETE_ALL == 0 { some } else { all };
        match op {
            Load | Ldx | Cmpm | Addm | Subm | Mpym => self.source(action?, word),
            Stor | Incm | Decm => self.reference(action?, word, 1),
            Ldd | Std => self.reference(action?, word, 2),
            Ldb | Stb => self.byte_reference(action?, word),
            Ldpp | Ldpn => self.double_constant(word),
            Lra => self.lra(word),

            Br => self.br(word),
            Bcc => self.bcc(word),
            Bcy | Bncy | Bov | Bnov | Bro | Bre | Iabz | Dabz | Ixbz | Dxbz | Cprb => {
                self.short_branch(action?.into(), word)
            }
            Tba | Mtba => self.close_loop(action?, word, 3, 3),
            Tbx | Mtbx => self.close_loop(action?, word, 2, 4),
            Pcal => self.pcal(byte),
            Exit => self.exit(byte),
            Scal => self.scal(byte),
            Sxit => self.sxit(byte),
            Adds => self.move_s(1, byte),
            Subs => self.move_s(-1, byte),
            Llbl => self.llbl(byte),
            Pshr => self.pshr(word),

            Ldi => self.immediate(Action::Load, byte),
            Ldni => self.immediate(Action::Load, minus_byte),
            Cmpi => self.immediate(Action::Cmpm, byte),
            Cmpn => self.immediate(Action::Cmpm, minus_byte),
            Addi => self.immediate(Action::Addm, byte),
            Subi => self.immediate(Action::Subm, byte),
            Mpyi => self.after(1, 3).immediate(Action::Mpym, byte),
            Ldxi => self.act(Action::SetX, [byte, 0]),
            Ldxn => self.act(Action::SetX, [minus_byte, 0]),
            Adxi => self.act(Action::AddToX, [byte, 0]),
            Sbxi => self.act(Action::AddToX, [minus_byte, 0]),
            Divi | Andi | Ori | Xori | Dmul | Ddiv => self.act(action?, [byte, 0]),
            Exf | Dpf => self.act(action?, [bit_field(word).0 as u16, bit_field(word).1]),
            Asl | Asr | Lsl | Lsr | Csl | Csr | Dasl | Dasr | Dlsl | Dlsr | Dcsl | Dcsr | Tbc
            | Trbc | Tsbc | Tcbc | Tasl | Tasr | Tnsl | Scan => {
                self.act(action?, [word, index_mask(word)])
            }
            Qasl | Qasr => self.act(action?, [word, index_mask(INDEXED)]),

            Move => self.move_words(word),
            Mvb | Cmpb => self.after(3, 3).deleting(action?, word, word & 3),
            Mvbw | Scw | Scu => self.after(2, 2).deleting(action?, word, word & 3),

            Addd | Subd | Mpyd | Cmpd | Sld | Srd => {
                self.extended_set()?.deleting(action?, word, operands_deleted(word))
            }
            Cvad | Cvbd => self.extended_set()?.deleting(action?, word, all(2, 4)),
            Cvda => self.extended_set()?.after(3, 3).deleting(action?, word, all(1, 3)),
            Cvdb => self.extended_set()?.after(3, 3).deleting(action?, word, all(2, 3)),
            Dmpy | Eneg | Ecmp => self.extended_set()?.act(action?, [0; 2]),
            Eadd | Esub | Empy | Ediv => self.extended_set()?.after(3, 3).act(action?, [0; 2]),

            // It would read its pointer before it spills, perhaps from that very word.
            Lst if self.here.sr() == 4 => None,
            Lst => self.privileged()?.after(1, 3).table_word(action?, word),
            Sst => self.privileged()?.after(2, 4).table_word(action?, word),
            Plda | Psta | Sdea | Psdb | Pseb => self.privileged()?.act(action?, [0; 2]),
            Lsea | Ldea => self.privileged()?.after(2, 2).act(action?, [0; 2]),
            Ssea => self.privileged()?.after(3, 3).act(action?, [0; 2]),
            Mabs | Mds | Mtds | Mfds => self.privileged()?.move_far(action?, word),
            Sed => self.privileged()?.sed(word),
            Xchd if self.cache.permits.data_base => self.privileged()?.change_context(action?, 0),
            Setr if byte == STATUS => self.change_context(Action::SetStatus, 0),
            _ => None,
        }
    }

    /// First brings SR to a value from `least` to `most`.
    pub fn after(&mut self, least: u16, most: u16) -> &mut Self {
        self.adjust(least, most);
        self
    }

    fn privileged(&mut self) -> Option<&mut Self> {
        self.here.mode().has(Status::M).then_some(self)
    }

    fn extended_set(&mut self) -> Option<&mut Self> {
        self.cache.permits.extended_set.then(|| self.after(4, 4))
    }

    pub fn immediate(&mut self, action: Action, value: u16) -> Option<()> {
        self.act(Kind::by(action, Mode::Constant), [value, 0])
    }

    /// An instruction that ends by deleting `count` words, which must be in registers.
    fn deleting(&mut self, action: Action, word: u16, count: u16) -> Option<()> {
        self.act(action, [word, count]).filter(|()| count <= self.here.sr())?;
        self.replace(count, 0);
        Some(())
    }

    /// LST or SST, unless the number of the table is on the stack.
    fn table_word(&mut self, action: Action, word: u16) -> Option<()> {
        self.act(action, [word & 0o17, 0]).filter(|()| word & 0o17 != 0)
    }

    fn pshr(&mut self, word: u16) -> Option<()> {
        if word & (DB | SBANK) != 0 {
            self.privileged()?;
        }
        let (mode, (in_memory, sr)) = (self.here.mode(), pushed_by(word));
        self.after(0, 0).act(Action::Pshr, [word, mode.0])?;
        self.here = self.here.with_stack(self.here.top() + in_memory, sr);
        Some(())
    }

    /// SED, unless it has reserved bits.
    fn sed(&mut self, word: u16) -> Option<()> {
        self.act(Action::Sed, [0; 2]).filter(|()| word & 0o16 == 0)?;
        let enabled = if word & 1 == 0 { 0 } else { Status::I };
        self.here = self.here.in_mode(Status(self.here.mode().0 & !Status::I | enabled));
        Some(())
    }

    /// An instruction that looks up its next context as it runs. It is given the next word's offset.
    pub fn change_context(&mut self, action: Action, operand: u16) -> Option<()> {
        self.has_ended = true;
        self.act(action, [self.here.offset().checked_add(1)?, operand])
    }

    /// A move that may delete a fifth operand, which is in memory.
    fn move_far(&mut self, action: Action, word: u16) -> Option<()> {
        let count = word & 7;
        self.act(action, [word, count]).filter(|()| count <= 5)?;
        self.replace(count.min(4), 0);
        self.here = self.here.with_stack(self.here.top() - count.saturating_sub(4), self.here.sr());
        Some(())
    }

    fn move_words(&mut self, word: u16) -> Option<()> {
        if self.here.sr() == 4 {
            // A move of nothing keeps the fourth register.
            self.emit(Action::RequireCount.into(), [0; 2]);
        }
        self.after(3, 3).deleting(Action::Move, word, word & 3)
    }
}
