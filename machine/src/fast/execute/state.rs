//! The CPU's state in the form that is quickest to work on.

use super::engine::{Done, only_if};
use super::limits::{Bounds, Limits};
use super::reach::Reach;
use crate::fast::cache::{Cache, Routes, Slots};
use crate::fast::context::{BELOW_Q, Context};
use crate::memory::{OpenWords, View, gate};
use crate::observe::{WINDOW_BELOW, WINDOW_WORDS};
use crate::{Address, Bank, Cpx1, Registers, Status};

/// What a slot found the cache to lack.
#[derive(Clone, Copy)]
pub(in crate::fast) enum Wish {
    Context(Context),
    Segment(u8),
    /// A word of an STT, for a route to rest on.
    Pin(Address),
}

#[derive(Clone, Copy)]
#[repr(C, align(8))]
pub(super) struct Indicators {
    /// A number whose sign is the condition code.
    pub cc: i32,
    pub carry: bool,
    pub overflow: bool,
}

impl Indicators {
    #[inline(always)]
    pub fn of(status: Status) -> Self {
        const ALL: [Indicators; 16] = {
            let mut all = [Indicators { cc: 0, carry: false, overflow: false }; 16];
            let mut bits = 0;
            while bits < all.len() {
                // Greater, less and equal are 0, 1 and 2.
                let cc = [1, -1, 0, 0][bits & 3];
                all[bits] = Indicators { cc, carry: bits & 4 != 0, overflow: bits & 8 != 0 };
                bits += 1;
            }
            all
        };
        ALL[usize::from(status.0 >> 8 & 0xF)]
    }

    /// As the status register has them.
    #[inline(always)]
    pub fn bits(&self) -> u16 {
        let cc = u16::from(self.cc < 0) + 2 * u16::from(self.cc == 0);
        (cc + 4 * u16::from(self.carry) + 8 * u16::from(self.overflow)) << 8
    }
}

pub(in crate::fast) struct State<'a> {
    /// The slot at which the next chain starts.
    pub(super) at: usize,
    /// RA in the low 16 bits, up to RD, between chains. The registers beyond SR are zero.
    pub(super) tos: u64,
    pub(super) cir: u16,
    /// The offset of word 0 of the frame: Q less [`BELOW_Q`].
    pub(super) origin: i32,
    pub(super) x: u16,
    pub(super) indicators: Indicators,
    pub(super) bounds: Bounds,
    pub(super) limits: Limits,
    pub(super) is_split: bool,
    /// The I bit may change with no further effect.
    pub(super) nothing_is_masked: bool,
    pub(super) is_dispatching: bool,
    /// It always holds SM.
    pub(super) reach: Reach,

    /// The ticks that may pass in this chain after the end of the present trace.
    pub(super) budget: i32,
    /// The ticks that may pass after this chain.
    pub(super) reserve: u64,
    /// The ticks beyond those, which moves and scans may take but steps may not.
    pub(super) spare: u64,
    /// The ticks that moves and scans have taken in this chain beyond one a step.
    pub(super) extra_ticks: u64,
    /// The slot of this chain's last jump, and above it the target if that had to be looked up.
    pub(super) last_jump: u32,
    pub(super) is_blocked: bool,
    pub(super) wish: Option<Wish>,

    pub(super) memory: OpenWords<'a>,
    pub(super) stack: View<'a>,
    pub(super) data: View<'a>,
    /// The data bank from DB on.
    pub(super) globals: View<'a>,
    pub(super) stack_start: Address,
    pub(super) dbank: Bank,
    pub(super) cache: &'a Cache,
    pub(super) slots: &'a Slots,
    pub(super) routes: &'a Routes,
}

impl<'a> State<'a> {
    /// The state for going on at a slot whose context the registers have.
    #[inline(always)]
    pub fn new(
        r: &Registers,
        nothing_is_masked: bool,
        memory: OpenWords<'a>,
        cache: &'a Cache,
        at: usize,
    ) -> Done<Self> {
        let (bounds, room) = (Bounds::of(r), Context(cache.contexts[at]).room());
        let limits = Limits::new(&bounds, r.sta.has(Status::M), r.q.into(), Some(room))?;
        let stack = memory.bank(r.sbank)?;
        only_if((limits.lowest_sm..=r.z).contains(&r.sm))?;
        only_if(stack.are_open::<WINDOW_WORDS>(r.sm.checked_sub(WINDOW_BELOW)?, gate::READ_WRITE))?;
        let tos = r.tos.iter().rev().fold(0, |packed, word| packed << 16 | u64::from(*word));
        Some(Self {
            at,
            tos: tos & !u64::MAX.unbounded_shl(16 * u32::from(r.sr)),
            cir: r.cir,
            origin: i32::from(r.q) - i32::from(BELOW_Q),
            x: r.x,
            indicators: Indicators::of(r.sta),
            bounds,
            limits,
            is_split: bounds.is_split(),
            nothing_is_masked,
            is_dispatching: r.cpx1.intersects(Cpx1::DISPATCHER),
            reach: Reach::only(r.sm),
            budget: 0,
            reserve: 0,
            spare: 0,
            extra_ticks: 0,
            last_jump: 0,
            is_blocked: false,
            wish: None,
            memory,
            stack,
            data: memory.bank(r.dbank)?,
            globals: memory.view(r.dbank.at(r.db)),
            stack_start: r.sbank.at(0),
            dbank: r.dbank,
            cache,
            slots: &cache.slots,
            routes: &cache.routes,
        })
    }

    #[inline(always)]
    pub fn write_back(&self, r: &mut Registers) {
        let (context, tos) = (self.parked_context(), self.tos);
        let code = self.cache.code(context);
        (r.pbank, r.pb, r.pl) = (code.bank, code.pb, code.pl);
        (r.p, r.cir, r.x) = (code.pb.wrapping_add(context.offset()), self.cir, self.x);
        (r.dbank, r.db) = (self.dbank, self.bounds.db);
        (r.q, r.sm) = (self.in_frame(BELOW_Q) as u16, self.in_frame(context.top()) as u16);
        r.tos = [tos as u16, (tos >> 16) as u16, (tos >> 32) as u16, (tos >> 48) as u16];
        (r.sr, r.sta) = (context.sr() as u8, Status(context.mode().0 | self.indicators.bits()));
    }

    /// The offset in the stack bank of a word of the frame.
    #[inline(always)]
    pub(super) fn in_frame(&self, number: u16) -> i32 {
        self.origin + i32::from(number)
    }

    #[inline(always)]
    pub(super) fn in_stack(&self, offset: i32) -> Address {
        Address(self.stack_start.0.wrapping_add_signed(offset))
    }

    #[inline(always)]
    pub(super) fn frame_at(&self, origin: i32) -> View<'a> {
        self.memory.view(self.in_stack(origin))
    }
}
