//! Calls, returns and the growth of the stack.
//!
//! Each finds out all that it needs before it changes anything.

use super::engine::{Done, Engine, only_if};
use super::limits::Limits;
use super::reach::Reach;
use super::state::{Indicators, Wish};
use crate::cpu::segment::{CODE_OFFSET, EXTERNAL, PRIVILEGED, TRACE_RETURN, TRACED, UNCALLABLE};
use crate::fast::cache::{RouteKey, Segment};
use crate::fast::context::{BELOW_Q, Context};
use crate::memory::gate;
use crate::{Address, Status};

pub(in crate::fast) const MARKER_WORDS: u16 = 4;

/// The number in its frame of a marker's first word.
const MARKER: u16 = BELOW_Q + 1 - MARKER_WORDS;

impl Engine<'_, '_> {
    #[inline(always)]
    fn segment(&mut self, number: u8) -> Done<Segment> {
        only_if(self.cache.permits.far_calls)?;
        let segment = self.cache.segments[usize::from(number)];
        if segment.is_none() {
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
        self.commit();
        let marker = [self.x, self.first(), mode.0 | self.indicators.bits(), link];
        (1..).zip(marker).for_each(|(n, word)| self.frame.put(usize::from(top) + n, word));
        self.move_frame(self.origin + i32::from(link));
    }

    /// A call within the segment, up to its jump.
    #[inline(always)]
    pub fn mark(&mut self) -> Done {
        self.reach_up(MARKER_WORDS).map(|()| self.push_marker(Status(self.second())))
    }

    /// A word of an STT, once it is pinned.
    #[inline(always)]
    fn stt_word(&mut self, segment: Segment, entry: u16) -> Done<u16> {
        only_if(entry <= segment.last_offset)?;
        let word = Address(segment.last_word.0 - u32::from(entry));
        let view = self.memory.view(word);
        let value = view.read(0)?;
        if !view.is_open(0, gate::TABLE) {
            self.wish = Some(Wish::Pin(word));
            return None;
        }
        Some(value)
    }

    /// The local label in an entry of another segment's STT.
    #[inline(always)]
    fn local_label(&mut self, segment: Segment, entry: u16) -> Done<u16> {
        only_if(segment.flags & TRACED == 0 && entry != 0)?;
        only_if(entry <= self.stt_word(segment, 0)? & 0xFF)?;
        let local = self.stt_word(segment, entry)?;
        let forbidden = if self.limits.is_privileged { EXTERNAL } else { EXTERNAL | UNCALLABLE };
        only_if(local & forbidden == 0).map(|()| local)
    }

    /// Looks up a context, and remembers it as the end of a route.
    #[inline(always)]
    fn find_route(&mut self, key: RouteKey, there: Context) -> Done<u16> {
        let slot = self.look_up(there)?;
        key.remember(self.routes, slot, self.slots[usize::from(slot)].steps);
        Some(slot)
    }

    /// A call through a label that is external, or that was not known to the translator.
    #[inline(always)]
    pub fn call(&mut self, label: u16) -> Done {
        let (key, here) = (RouteKey::new(self.at(), [0, 0, label]), self.context());
        self.reach_up(MARKER_WORDS)?;
        if self.is_quick() {
            let (slot, steps) = key.find(self.routes)?;
            self.push_marker(here.mode());
            return self.jump_to_trace(slot, steps);
        }
        let slot = match label & EXTERNAL {
            0 => self.find_route(key, here.with_stack(BELOW_Q, 0).at(label & CODE_OFFSET)),
            _ => self.find_external(key, label),
        }?;
        self.push_marker(here.mode());
        self.jump_to(slot)
    }

    /// The slot that an external label leads to. If this succeeds the call must be made.
    #[inline(always)]
    fn find_external(&mut self, key: RouteKey, label: u16) -> Done<u16> {
        let ([entry, number], here) = ((label & !EXTERNAL).to_be_bytes(), self.context());
        let segment = self.segment(number)?;
        let local = self.local_label(segment, entry.into())?;
        let mode = Status(here.mode().0 & !Status::SEGMENT | u16::from(number));
        let there = here.in_code(segment.code_number).in_mode(mode).with_stack(BELOW_Q, 0);
        let there = there.at(local & CODE_OFFSET);
        if segment.flags & PRIVILEGED == 0 || mode.has(Status::M) {
            return self.find_route(key, there);
        }
        let q = self.sm() + i32::from(MARKER_WORDS);
        self.settle_in(there.in_mode(Status(mode.0 | Status::M)), q, q)
    }

    /// Looks up a context whose mode or room needs other limits, and takes those on.
    #[inline(always)]
    fn settle_in(&mut self, there: Context, q: i32, sm: i32) -> Done<u16> {
        let limits = Limits::new(&self.bounds, there.mode().has(Status::M), q, None)?;
        let reach = Reach::around(self.stack, sm, limits.lowest_sm, self.bounds.z)?;
        let slot = self.look_up(there.with_room(limits.room))?;
        (self.limits, self.reach) = (limits, reach);
        Some(slot)
    }

    #[inline(always)]
    pub fn exit(&mut self) -> Done {
        let sm = self.in_frame(BELOW_Q) - i32::from(self.first());
        let (frame, marker) = (self.frame, usize::from(MARKER));
        let (x, back) = (frame.get(marker), frame.get(marker + 1));
        let (status, link) = (frame.get(marker + 2), frame.get(marker + 3));
        let (status, origin) = (Status(status), self.origin - i32::from(link));
        // In memory's order these would be loaded as one, which must wait for the separate stores.
        let key = RouteKey::new(self.at(), [back, status.0 & !(Status::C | Status::O), link]);
        let keeps_room = origin + i32::from(BELOW_Q) >= self.limits.lowest_q;
        if self.is_quick() {
            // The marker lies between the old SM and the new, so a reach that holds both has it open.
            only_if(sm >= self.reach.low && keeps_room)?;
            let (slot, steps) = key.find(self.routes)?;
            self.jump_to_trace(slot, steps)?;
        } else {
            only_if(self.frame.all_open(MARKER, BELOW_Q, gate::READ_OPEN))?;
            let there = self.return_point(back, status, (sm - origin).try_into().ok()?)?;
            // A route would outlast what allows the I bit to change.
            let changes = Status(there.mode().0 ^ self.context().mode().0);
            let slot = if keeps_room && !changes.has(Status::M | Status::I) {
                let slot = self.find_route(key, there)?;
                self.reach_for(sm, sm >= self.reach.low).map(|()| slot)?
            } else {
                self.settle_in(there, origin + i32::from(BELOW_Q), sm)?
            };
            self.jump_to(slot)?;
        }
        self.x = x;
        self.set_indicators(Indicators::of(status));
        self.set_tos(0);
        self.move_frame(origin);
        Some(())
    }

    /// The context that a marker's return offset and status lead to, if they may.
    #[inline(always)]
    fn return_point(&mut self, back: u16, status: Status, top: u16) -> Done<Context> {
        let (here, is_privileged) = (self.context(), self.limits.is_privileged);
        let there = here.at(back & CODE_OFFSET).in_mode(status).with_stack(top, 0);
        let changes = Status(status.0 ^ here.mode().0);
        only_if(status.0 & Status::CC != Status::CC)?;
        only_if(is_privileged || !changes.has(Status::I | Status::M))?;
        only_if(self.nothing_is_masked || !changes.has(Status::I))?;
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
            self.set_tos(0);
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

    /// ADDS 0 and SUBS 0. The operands are the offset of the next word, and 1 or -1.
    #[inline(always)]
    pub fn move_s_by_a(&mut self) -> Done {
        let sr = self.slot().sr().min(4);
        let words = i32::from(self.a().wrapping_mul(self.second()).cast_signed());
        let top = u16::try_from(i32::from(self.slot().top + sr - 1) + words).ok()?;
        let slot = self.look_up(self.context().at(self.first()).with_stack(top, 0))?;
        self.check_new_top(top)?;
        self.store_registers(sr, 0);
        self.jump_to(slot)
    }

    #[inline(always)]
    fn check_new_top(&mut self, top: u16) -> Done {
        let (sm, (lowest, highest)) = (self.in_frame(top), self.limits.near_both_ends);
        only_if(lowest <= sm && sm <= highest)?;
        self.reach_for(sm, self.reach.holds(sm))
    }
}
