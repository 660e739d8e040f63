//! From instruction words to a trace.

mod instructions;
mod references;
mod transfers;

use alloc::vec::Vec;

use super::cache::{Cache, Note, Slot, Sources, UNLINKED};
use super::context::{Code, Context, TOPS};
use super::execute::{Action, Kind, MOST_FUSED, handler_alone, longest_fusion};
use crate::isa::{self, Op, StackOp};
use crate::memory::Memory;
use crate::{Address, Status};

/// A trace ends at the first word after this many steps.
pub(super) const MOST_STEPS: u8 = if cfg!(debug_assertions) { 24 } else { 96 };

/// Up to here a trace repeats what another has, since a short one would soon pay for a jump.
const LEAST_STEPS: u8 = 16;

/// No instruction takes more than four slots.
pub(super) const MOST_SLOTS: usize = 4 * (MOST_STEPS as usize + 2);

type Trace = Vec<(Slot, Context, Note)>;

struct Translator<'a> {
    cache: &'a Cache,
    memory: &'a Memory,
    code: Code,
    /// The context of the next slot.
    here: Context,
    /// What the present instruction has been made from so far.
    sources: Sources,
    /// Control cannot pass from the present instruction to the next slot.
    has_ended: bool,
    trace: Trace,
}

/// Translates from an enterable context that is not in the cache.
pub(super) fn translate(start: Context, cache: &Cache, memory: &Memory) -> Trace {
    let (code, sources, trace) = (cache.code(start), Sources::default(), Vec::with_capacity(32));
    let mut translator =
        Translator { cache, memory, code, here: start, sources, has_ended: false, trace };
    let mut steps = 0;
    while translator.step() {
        steps += 1;
        let here = translator.here;
        let is_long = steps >= MOST_STEPS || steps >= LEAST_STEPS && cache.find(here).is_some();
        if (is_long || translator.loops_at_another_depth()) && translator.is_enterable(here) {
            translator.join();
            break;
        }
    }
    translator.finish()
}

impl Translator<'_> {
    /// Adds the slots of one step, and says whether the trace goes on.
    fn step(&mut self) -> bool {
        let (first, before) = (self.trace.len(), self.here);
        self.sources = Sources { may_fall_through: true, ..Sources::default() };
        let is_known = self.instruction().is_some() && TOPS.contains(&self.here.top());
        if !is_known {
            self.trace.truncate(first);
            (self.here, self.has_ended) = (before, true);
            self.emit(Kind::DECLINE, [0; 2]);
        }
        let is_entry = self.is_enterable(before) && self.cache.find(before).is_none();
        let last = self.trace.len() - first - 1;
        for (index, (_, _, note)) in self.trace[first..].iter_mut().enumerate() {
            note.sources = self.sources;
            (note.is_entry, note.is_step) = (is_entry && index == 0, is_known && index == last);
        }
        !self.has_ended
    }

    fn instruction(&mut self) -> Option<()> {
        self.sources.instruction = self.word(self.here.offset())?;
        let (word, mode) = (self.sources.instruction.1, self.here.mode());
        let op = isa::decode(word);
        let has_right_half = op == Op::Stack && StackOp::right(word) != StackOp::Nop;
        match op {
            Op::Stack if mode.has(Status::R) => self.stack_operation(StackOp::right(word)),
            Op::Stack => self.stack_operation(StackOp::left(word)),
            _ => self.operation(op, word),
        }?;
        // SED changes it.
        let mode = self.here.mode();
        self.here = if has_right_half && !mode.has(Status::R) {
            self.here.in_mode(Status(mode.0 | Status::R))
        } else {
            self.here.in_mode(Status(mode.0 & !Status::R)).at(self.here.offset().checked_add(1)?)
        };
        Some(())
    }

    /// Whether the last step closes a loop that moves the top of the stack. Each round of it needs
    /// a trace of its own, which should not go on into the code that follows.
    fn loops_at_another_depth(&self) -> bool {
        let target = self.trace.last().map_or(Context::NONE, |(_, _, note)| note.target);
        let depth = |context: Context| context.top() + context.sr();
        let mut earlier = self.trace.iter().map(|(_, context, _)| *context);
        target != Context::NONE
            && earlier
                .find(|context| context.offset() == target.offset())
                .is_some_and(|start| depth(start) != depth(target))
    }

    /// Ends the trace by going on in another, which takes no step.
    fn join(&mut self) {
        self.emit_jump(Action::Jump.into(), self.here);
        if let Some((_, _, note)) = self.trace.last_mut() {
            note.sources = Sources { branch_cell: None, ..self.sources };
        }
    }

    /// Counts the steps that are left from each slot, and finds the handlers.
    fn finish(mut self) -> Trace {
        let (mut steps, mut kinds) = (0, [Kind::DECLINE; MOST_FUSED + 1]);
        for (from_end, (slot, _, note)) in self.trace.iter_mut().rev().enumerate() {
            steps += u8::from(note.is_step);
            (slot.steps, note.ends_trace) = (steps, from_end == 0);
            if note.target != Context::NONE {
                slot.aim(note.is_step, UNLINKED, 0);
            }
            kinds.copy_within(..MOST_FUSED - 1, 1);
            kinds[0] = note.kind;
            note.alone = handler_alone(&kinds);
            note.fused = longest_fusion(&kinds).unwrap_or((note.alone, 1));
        }
        self.trace
    }

    fn is_enterable(&self, context: Context) -> bool {
        self.cache.is_enterable(context, self.memory)
    }

    /// A word of the segment that a translation may be built on.
    fn word(&self, offset: u16) -> Option<(Address, u16)> {
        let word = self.code.word(offset)?;
        (self.memory.is_sound(word) && self.cache.is_steady(word))
            .then(|| (word, self.memory.peek(word)))
    }

    /// A word of the segment that the instruction reads whenever it runs.
    fn constant(&mut self, offset: u16) -> Option<u16> {
        let source = self.word(offset)?;
        *self.sources.constants.iter_mut().find(|free| free.is_none())? = Some(source);
        Some(source.1)
    }

    fn emit(&mut self, kind: Kind, operands: [u16; 2]) {
        let note = Note { kind, ..Note::default() };
        self.trace.push((Slot::new(self.here, operands), self.here, note));
    }

    fn emit_jump(&mut self, kind: Kind, target: Context) {
        let note = Note { kind, target, ..Note::default() };
        self.trace.push((Slot::new(self.here, [0; 2]), self.here, note));
    }

    /// Moves words between memory and the TOS registers until SR is from `least` to `most`.
    fn adjust(&mut self, least: u16, most: u16) {
        let (top, from) = (self.here.top(), self.here.sr());
        let to = from.clamp(least, most);
        if to != from {
            let action = if to > from { Action::Fill } else { Action::Spill };
            self.emit(Kind::between(action, from, to), [0; 2]);
            self.here = self.here.with_stack(top + from - to, to);
        }
    }

    /// Brings an action's operands into the registers, and makes room for its results.
    fn prepare(&mut self, action: Action) {
        let (takes, leaves) = action.effect();
        self.adjust(takes, 4 - leaves.saturating_sub(takes));
    }

    fn replace(&mut self, takes: u16, leaves: u16) {
        self.here = self.here.with_stack(self.here.top(), self.here.sr() - takes + leaves);
    }

    /// Adds an action, with the traffic that it needs first.
    fn act(&mut self, kind: impl Into<Kind>, operands: [u16; 2]) -> Option<()> {
        let kind = kind.into();
        let (takes, leaves) = kind.action.effect();
        self.prepare(kind.action);
        self.emit(kind, operands);
        self.replace(takes, leaves);
        Some(())
    }
}
