//! The translated code. Nothing here is machine state, and any of it may be thrown away.
//!
//! A trace is a run of slots for instructions that follow one another in memory. It can be entered
//! at any instruction, and left by any branch.

mod arming;
mod routes;
mod segments;
mod slot;

use alloc::{boxed::Box, collections::BTreeMap, vec, vec::Vec};

pub(super) use self::routes::{RouteKey, Routes};
pub(super) use self::segments::Segment;
pub(super) use self::slot::{Note, Slot, Sources};
use super::context::{BELOW_Q, Code, Context, Room, TOPS};
use super::execute::MOST_FUSED;
use super::translate::{MOST_SLOTS, translate};
use crate::memory::{Memory, Upset};
use crate::{Address, Registers, Status};

/// A 16-bit number names a slot. When they are used up the cache starts afresh.
const SLOTS: usize = 1 << 16;

/// Where a jump leads until its target has been looked for.
pub(super) const UNLINKED: usize = 0;

const INDEX_BITS: u32 = 17;

/// Beyond the first cacheful, a slot is translated for no fewer steps than this. So code that keeps
/// overflowing or clearing the cache runs at about the pace of the reference.
const STEPS_PER_SLOT: u64 = 64;
const MOST_CREDIT: u64 = SLOTS as u64 * STEPS_PER_SLOT;

/// The spare slots at the end save the handlers a bounds check.
pub(super) type Slots = [Slot; SLOTS + MOST_FUSED];
type Contexts = [u64; SLOTS + MOST_FUSED];
/// Slots by the hash of their context, with linear probing.
type Index = [u16; 1 << INDEX_BITS];

/// What translations depend on besides their contexts and memory.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Permits {
    pub calls: bool,
    pub far_calls: bool,
    pub data_base: bool,
    pub extended_set: bool,
    pub bank_mask: u8,
}

pub(crate) struct Cache {
    pub(super) permits: Permits,
    pub(super) slots: Box<Slots>,
    pub(super) contexts: Box<Contexts>,
    index: Box<Index>,
    /// One for each slot in use.
    pub(super) notes: Vec<Note>,
    /// The places of `index` that are in use.
    indexed: Vec<u32>,
    armed: Vec<u16>,
    pub(super) codes: Vec<Code>,
    code_numbers: BTreeMap<Code, u16>,
    /// The number of the code that each segment had last, which saves a search.
    recent_codes: [u16; 256],
    pub(super) segments: [Option<Segment>; 256],
    pub(super) routes: Box<Routes>,
    /// How often each word has been found changed after its translation.
    rewrites: BTreeMap<Address, u8>,
    /// The steps that have been run and not yet spent on translating.
    credit: u64,
}

fn boxed<T: Clone, const N: usize>(value: T) -> Box<[T; N]> {
    let Ok(array) = vec![value; N].try_into() else {
        unreachable!("the vector has the array's length")
    };
    array
}

#[inline(always)]
fn hash(key: u64, bits: u32) -> usize {
    (key.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (u64::BITS - bits)) as usize
}

impl Cache {
    pub(super) fn new(permits: Permits) -> Self {
        Self {
            permits,
            slots: boxed(Slot::new(Context::NONE, [0; 2])),
            contexts: boxed(Context::NONE.0),
            index: boxed(UNLINKED as u16),
            notes: vec![Note::default()],
            indexed: Vec::new(),
            armed: Vec::new(),
            codes: Vec::new(),
            code_numbers: BTreeMap::new(),
            recent_codes: [0; 256],
            segments: [None; 256],
            routes: boxed(Default::default()),
            rewrites: BTreeMap::new(),
            credit: MOST_CREDIT,
        }
    }

    #[inline]
    pub(super) fn earn(&mut self, steps: u64) {
        self.credit = self.credit.saturating_add(steps).min(MOST_CREDIT);
    }

    /// Drops what has stopped being true since the last run.
    #[inline]
    pub(super) fn catch_up(&mut self, memory: &mut Memory, permits: Permits) {
        match memory.take_upset() {
            Upset::Nothing => {}
            Upset::Tables => self.forget_segments(memory),
            Upset::Gates => self.disarm(memory),
            Upset::Soundness => self.clear(memory),
        }
        if core::mem::replace(&mut self.permits, permits) != permits {
            self.clear(memory);
        }
    }

    #[cold]
    fn clear(&mut self, memory: &mut Memory) {
        self.disarm(memory);
        for place in self.indexed.drain(..) {
            self.index[place as usize] = UNLINKED as u16;
        }
        self.notes.truncate(UNLINKED + 1);
        self.codes.clear();
        self.code_numbers.clear();
    }

    /// The context of these registers, unless the fast path cannot hold them.
    #[inline]
    pub(super) fn context_of(&mut self, r: &Registers, room: Room) -> Option<Context> {
        // A pending right half comes from CIR, and no instruction sets this condition code.
        if r.sta.has(Status::R) || r.sta.0 & Status::CC == Status::CC || r.sr > 4 {
            return None;
        }
        let top = u16::try_from(i32::from(r.sm) - i32::from(r.q) + i32::from(BELOW_Q)).ok()?;
        let code = self.number(r.sta.segment(), Code { bank: r.pbank, pb: r.pb, pl: r.pl });
        let place = Context::NONE.in_code(code).at(r.p.checked_sub(r.pb)?);
        Some(place.in_mode(r.sta).with_room(room).with_stack(top, r.sr.into()))
    }

    /// The number of a segment's code. If there are too many, [`Self::slot_for`] starts afresh.
    #[inline]
    fn number(&mut self, segment: u8, code: Code) -> u16 {
        let recent = &mut self.recent_codes[usize::from(segment)];
        if self.codes.get(usize::from(*recent)) != Some(&code) && self.codes.len() < Context::CODES
        {
            *recent = *self.code_numbers.entry(code).or_insert_with(|| {
                self.codes.push(code);
                self.codes.len() as u16 - 1
            });
        }
        *recent
    }

    #[inline(always)]
    pub(super) fn code(&self, context: Context) -> Code {
        self.codes.get(usize::from(context.code_number())).copied().unwrap_or_default()
    }

    /// Where a context is in the index, or else where it would go.
    #[inline(always)]
    fn place(&self, context: Context) -> usize {
        let mut place = hash(context.0, INDEX_BITS);
        while ![Context::NONE.0, context.0].contains(&self.contexts[usize::from(self.index[place])])
        {
            place = (place + 1) % self.index.len();
        }
        place
    }

    #[inline(always)]
    pub(super) fn find(&self, context: Context) -> Option<usize> {
        Some(self.index[self.place(context)].into()).filter(|slot| *slot != UNLINKED)
    }

    /// Whether control may pass to a context with no test but that of its being in the index.
    pub(super) fn is_enterable(&self, context: Context, memory: &Memory) -> bool {
        TOPS.contains(&context.top())
            && !context.mode().has(Status::R)
            && self.code(context).word(context.offset()).is_some_and(|word| memory.is_sound(word))
    }

    /// Finds or translates a context. After `None` no slot that the caller knows may be used.
    #[inline]
    pub(super) fn slot_for(&mut self, context: Context, memory: &mut Memory) -> Option<usize> {
        let found = self.find(context).filter(|_| self.codes.len() < Context::CODES);
        found.or_else(|| self.add_trace(context, memory))
    }

    #[cold]
    fn add_trace(&mut self, context: Context, memory: &mut Memory) -> Option<usize> {
        if self.notes.len() + MOST_SLOTS > SLOTS || self.codes.len() == Context::CODES {
            self.clear(memory);
            return None;
        }
        if self.credit < MOST_SLOTS as u64 * STEPS_PER_SLOT || !self.is_enterable(context, memory) {
            return None;
        }
        let first = self.notes.len();
        for (slot, context, note) in translate(context, self, memory) {
            self.credit = self.credit.saturating_sub(STEPS_PER_SLOT);
            let number = self.notes.len();
            (self.slots[number], self.contexts[number]) = (slot, context.0);
            if note.is_entry {
                let place = self.place(context);
                self.index[place] = number as u16;
                self.indexed.push(place as u32);
            }
            self.notes.push(note);
        }
        Some(first)
    }

    /// Leads a jump that has just been taken to its target, and returns that slot.
    pub(super) fn link(&mut self, jump: usize, memory: &mut Memory) -> Option<usize> {
        let note = &self.notes[jump];
        if let Some((cell, _)) = note.sources.branch_cell {
            // Only a branch that is taken reads its indirect word. The word is sound.
            let _ = memory.read_unwatched(cell);
        }
        let target = self.slot_for(note.target, memory)?;
        self.aim(jump, target);
        Some(target)
    }

    fn aim(&mut self, jump: usize, target: usize) {
        let (steps, is_step) = (self.slots[target].steps, self.notes[jump].is_step);
        self.slots[jump].aim(is_step, target, steps);
    }
}
