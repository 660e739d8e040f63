//! Calls, returns and the growth of the stack.
//!
//! Each finds out all that it needs before it changes anything.

use super::engine::{Done, Engine, only_if};
use super::limits::Limits;
use super::reach::Reach;
use super::state::{Indicators, Wish};
use crate::cpu::segment::{CODE_OFFSET, EXTERNAL, PRIVILEGED, TRACE_RETURN, TRACED, UNCALLABLE};
use crate::fast::cache::Segment;
use crate::fast::context::{BELOW_Q, Context, INDICATORS};
use crate::memory::gate;
use crate::{Address, Status};

pub(in crate::fast) const MARKER_WORDS: u16 = 4;

/// The number in its frame of a marker's first word.
const MARKER: u16 = BELOW_Q + 1 - MARKER_WORDS;

impl Engine<'_, '_> {
    #[inline(always)]
    fn segment(&mut self, number: u8) -> Done<Segment> {
        let segment = self.cache.segments[usize::from(number)];
        if segment.is_none() {
            self.rarely()?;
            self.wish = Some(Wish::Segment(number));
        }
        segment
    }

    #[inline(always)]
    fn move_frame(&mut self, origin: i32) {
        (self.origin, self.frame) = (origin, self.frame_at(origin));
    }

    /// Pushes a marker within the reach, and points Q at it.
    #[inline(always)]
    fn push_marker(&mut self, mode: Status) {
        let top = self.slot().top;
        let link = top.wrapping_sub(BELOW_Q - MARKER_WORDS);
        let marker = [self.x, self.first(), mode.0 | self.indicators.bits(), link];
        (1..).zip(marker).for_each(|(n, word)| self.frame.put(usize::from(top) + n, word));
        self.move_frame(self.origin + i32::from(link));
    }

    /// A call within the segment, up to its jump.
    #[inline(always)]
    pub fn mark(&mut self) -> Done {
        self.reach_up(MARKER_WORDS).map(|()| self.push_marker(Status(self.second())))
    }

    /// The local label in an entry of another segment's STT.
    #[inline(always)]
    fn local_label(&self, segment: Segment, entry: u16) -> Done<u16> {
        only_if(segment.flags & TRACED == 0 && entry.wrapping_sub(1) < segment.last_offset)?;
        // The reference writes the marker first.
        let above_marker = segment.last_word.0.wrapping_sub(self.in_stack(self.sm() + 1).0);
        only_if(above_marker >= u32::from(entry + MARKER_WORDS))?;
        let table = self.memory.view(Address(segment.last_word.0 - u32::from(entry)));
        only_if(entry <= table.read(entry.into())? & 0xFF)?;
        let local = table.read(0)?;
        let forbidden = if self.limits.is_privileged { EXTERNAL } else { EXTERNAL | UNCALLABLE };
        only_if(local & forbidden == 0).map(|()| local)
    }

    /// A call through an external label.
    #[inline(always)]
    pub fn call_out(&mut self) -> Done {
        let ([entry, number], here) = (self.second().to_be_bytes(), self.context());
        let segment = self.segment(number)?;
        let local = self.local_label(segment, entry.into())?;
        let mode = Status(here.mode().0 & !Status::SEGMENT | u16::from(number));
        let there = here.in_code(segment.code_number).in_mode(mode).with_stack(BELOW_Q, 0);
        let there = there.at(local & CODE_OFFSET);
        self.reach_up(MARKER_WORDS)?;
        let slot = if segment.flags & PRIVILEGED == 0 || mode.has(Status::M) {
            self.look_up(there)?
        } else {
            let q = self.sm() + i32::from(MARKER_WORDS);
            self.settle_in(there.in_mode(Status(mode.0 | Status::M)), q, q)?
        };
        self.push_marker(here.mode());
        self.jump_to(slot)
    }

    /// Looks up a context whose mode or room needs other limits, and takes those on.
    #[inline(always)]
    fn settle_in(&mut self, there: Context, q: i32, sm: i32) -> Done<u16> {
        self.rarely()?;
        let limits = Limits::new(&self.bounds, there.mode().has(Status::M), q, None)?;
        let reach = Reach::around(self.stack, sm, limits.lowest_sm, self.bounds.z)?;
        let slot = self.look_up(there.with_room(limits.room))?;
        (self.limits, self.reach) = (limits, reach);
        Some(slot)
    }

    #[inline(always)]
    pub fn exit(&mut self) -> Done {
        let sm = self.in_frame(BELOW_Q) - i32::from(self.first());
        // The marker lies between the old SM and the new, so a reach that holds both has it open.
        let is_within = sm >= self.reach.low;
        if !is_within {
            self.rarely()?;
            only_if(self.frame.all_open(MARKER, BELOW_Q, gate::READ_OPEN))?;
        }
        let frame = self.frame;
        let marker = |n: usize| frame.get(usize::from(MARKER) + n);
        let (status, origin) = (Status(marker(2)), self.origin - i32::from(marker(3)));
        only_if(status.0 & Status::CC != Status::CC)?;
        let here = self.context();
        let mut there =
            here.at(marker(1) & CODE_OFFSET).with_stack((sm - origin).try_into().ok()?, 0);
        let changes = Status((status.0 ^ here.mode().0) & !INDICATORS);
        if changes.0 != 0 {
            there = self.return_to_other_mode(there.in_mode(status), changes, marker(1))?;
        }
        let q = origin + i32::from(BELOW_Q);
        let slot = if q >= self.limits.lowest_q && !changes.has(Status::M) {
            let slot = self.look_up(there)?;
            self.reach_for(sm, is_within).map(|()| slot)?
        } else {
            self.settle_in(there, q, sm)?
        };
        (self.x, self.indicators, self.tos) = (marker(0), Indicators::of(status), 0);
        self.move_frame(origin);
        self.jump_to(slot)
    }

    #[inline(always)]
    fn return_to_other_mode(
        &mut self,
        there: Context,
        changes: Status,
        back: u16,
    ) -> Done<Context> {
        let is_privileged = self.limits.is_privileged;
        only_if(!changes.has(if is_privileged { Status::I } else { Status::I | Status::M }))?;
        if !changes.has(Status::SEGMENT) {
            return Some(there);
        }
        let segment = self.segment(there.mode().segment())?;
        only_if(back & TRACE_RETURN == 0 && (segment.flags & PRIVILEGED == 0 || is_privileged))?;
        Some(there.in_code(segment.code_number))
    }

    /// The operands are the top and SR that it leaves.
    #[inline(always)]
    pub fn sxit(&mut self) -> Done {
        let (top, sr, before) = (self.first(), self.second(), self.slot().sr());
        let slot = self.look_up(self.context().at(self.a()).with_stack(top, sr))?;
        self.check_new_top(top)?;
        if sr == 0 {
            self.store_registers(before.min(4), 1);
            self.tos = 0;
        }
        self.delete(1)?;
        self.jump_to(slot)
    }

    /// ADDS and SUBS. The operand is the new top.
    #[inline(always)]
    pub fn move_s(&mut self) -> Done {
        self.check_new_top(self.first())?;
        if self.slot().sr() != 0 {
            core::hint::cold_path();
            self.store_registers(self.slot().sr().min(4), 0);
        }
        Some(())
    }

    #[inline(always)]
    fn check_new_top(&mut self, top: u16) -> Done {
        let (sm, (lowest, highest)) = (self.in_frame(top), self.limits.near_both_ends);
        only_if(lowest <= sm && sm <= highest)?;
        self.reach_for(sm, self.reach.holds(sm))
    }
}
