//! The fast path: code is translated once into cached traces, which a threaded interpreter runs.
//!
//! It never traps, interrupts, touches a device or passes a closed gate. Where any of that would
//! happen it declines, and the reference interpreter in `cpu` does that step. So it can only ever
//! be a short cut: the state, the footprint and what a debugger sees are those of single steps.
//!
//! Before it declines it may have moved words between the TOS registers and memory, but only as
//! the reference would in that step.

mod cache;
mod context;
mod execute;
mod moves;
#[cfg(test)]
mod tests;
mod translate;

pub(crate) use self::cache::Cache;
use self::cache::{Permits, UNLINKED};
pub(crate) use self::execute::Allowance;
use self::execute::{Limits, State, Stop, Wish};
use crate::{Register, Status, memory::gate, system::System};

/// What the fast path may change without a debugger missing it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Freedom {
    Nothing,
    /// Anything within one frame.
    Frame,
    /// Anything within one code segment.
    Segment,
    /// Anything but DB and its bank.
    Calls,
    Everything,
}

impl Freedom {
    pub fn while_watching(registers: &[Register]) -> Self {
        use Register::{Cpx1, Cpx2, Db, Dbank, Dl, Pb, Pbank, Pl, Q, Sbank, Swch, Z};
        let freedoms = registers.iter().map(|register| match register {
            Cpx1 | Cpx2 | Dl | Sbank | Swch | Z => Self::Everything,
            Db | Dbank => Self::Calls,
            Pb | Pbank | Pl => Self::Segment,
            Q => Self::Frame,
            _ => Self::Nothing,
        });
        freedoms.min().unwrap_or(Self::Everything)
    }
}

impl System {
    /// Runs within an allowance, ending before any timer is due, and returns how many steps it took.
    /// The cache is made when it is first of use.
    pub fn run_fast(&mut self, cache: &mut Option<Cache>, most: Allowance) -> u64 {
        let ticks = most.ticks.min(self.bus.time.slack().saturating_sub(1));
        if ticks == 0 || self.bus.probe.freedom == Freedom::Nothing || !self.is_undisturbed() {
            return 0;
        }
        let permits = Permits {
            calls: self.bus.probe.freedom >= Freedom::Segment,
            far_calls: self.bus.probe.freedom >= Freedom::Calls,
            // A Series 40 or 44 shows in SIR whether the data is in the stack's bank.
            data_base: self.bus.probe.freedom == Freedom::Everything && !self.has_imb(),
            extended_set: self.cpu.has_eis(),
            bank_mask: self.cpu.bank_mask(),
        };
        let cache = cache.get_or_insert_with(|| Cache::new(permits));
        cache.catch_up(&mut self.bus.memory, permits);
        let Some(limits) = Limits::of(&self.cpu.registers) else { return 0 };
        let context = cache.context_of(&self.cpu.registers, limits.room);
        let start = context.and_then(|context| cache.slot_for(context, &mut self.bus.memory));
        let mut next = start.filter(|slot| cache.arm(*slot, &mut self.bus.memory));
        let nothing_is_masked = self.nothing_is_masked();
        let mut left = Allowance { ticks, ..most };
        while let Some(slot) = next.filter(|_| left.least() != 0) {
            let (registers, memory) = (&mut self.cpu.registers, self.bus.memory.open_words());
            let Some(mut state) = State::new(registers, nothing_is_masked, memory, cache, slot)
            else {
                break;
            };
            let stop = state.run(&mut left);
            state.write_back(registers);
            next = self.go_on_after(&stop, cache);
        }
        let steps = most.steps - left.steps;
        // The reference takes a step after each run.
        cache.earn(steps + 1);
        self.bus.time.advance(ticks - left.ticks);
        steps
    }

    /// Gives the cache what it lacked, if that can be done, and returns the slot to go on at.
    fn go_on_after(&mut self, stop: &Stop, cache: &mut Cache) -> Option<usize> {
        let memory = &mut self.bus.memory;
        match stop.wish {
            Some(Wish::Context(context)) => cache.slot_for(context, memory).map(|_| stop.slot),
            Some(Wish::Segment(segment)) => cache.resolve(segment, memory).map(|()| stop.slot),
            Some(Wish::Pin(word)) => memory.pin(word, gate::TABLE).then_some(stop.slot),
            None if stop.slot == UNLINKED => {
                cache.link(stop.last_jump, memory).filter(|slot| cache.arm(*slot, memory))
            }
            None => {
                Some(stop.slot).filter(|slot| !cache.is_armed(*slot) && cache.arm(*slot, memory))
            }
        }
    }

    /// Whether instructions will follow one another until a timer fires or one of them traps.
    fn is_undisturbed(&self) -> bool {
        let r = &self.cpu.registers;
        // A request that SED holds off for one instruction is not yet due.
        self.cpu.overwritten_next.is_none()
            && self.next_instruction().is_some()
            && !(self.io.interrupt_pending() && self.status(Status::I))
            && self.bus.memory.has_entered(r.sta.segment(), r.pbank.at(r.pb))
    }
}
