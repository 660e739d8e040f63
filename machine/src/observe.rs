//! What a debugger sees of a step beyond memory accesses: the TOS registers and register changes.

use alloc::vec::Vec;

use crate::{Access, AccessKind, Actor, Address, Event, Register, Registers, system::System};

/// The window of words, from SM-3 to SM+8, that one step can pass through the TOS registers.
/// All of it counts as read and written before and after each step.
pub(crate) const WINDOW_BELOW: u16 = 3;
pub(crate) const WINDOW_WORDS: usize = 12;

/// The state before a step or an input, if a word near the top of the stack is watched.
struct Before {
    registers: Registers,
    stack: Vec<(Address, u16)>,
}

impl System {
    /// A word as the program sees it.
    pub fn peek(&self, address: Address) -> u16 {
        let registers = &self.cpu.registers;
        match registers.holder_of(address) {
            Some(index) => registers.tos[index],
            None => self.bus.memory.peek(address),
        }
    }

    #[inline]
    pub fn observed_step(&mut self) {
        let instruction = self.next_instruction().map(|_| self.cpu.registers.code_point());
        self.bus.probe.last_instruction = instruction;
        self.observed(Self::step);
    }

    /// Does a step or an input, and reports what it did to watched registers and stack words.
    #[inline]
    pub fn observed(&mut self, change: impl FnOnce(&mut Self)) {
        let before = self.touch_top_of_stack().then(|| self.before());
        self.read_watched_registers(false);
        change(self);
        if self.touch_top_of_stack() || before.is_some() {
            self.report_changes(before);
        }
        self.read_watched_registers(true);
    }

    /// Brings the probe's values up to date, and may `report` those that have changed.
    #[inline]
    fn read_watched_registers(&mut self, report: bool) {
        for index in 0..self.bus.probe.registers.len() {
            let (register, old) = self.bus.probe.registers[index];
            let new = match register {
                Register::Pclk => self.registers().pclk,
                _ => self.cpu.registers.get(register),
            };
            if old != new {
                self.bus.probe.registers[index].1 = new;
                self.bus.probe.hits.extend(report.then_some(Event::Register {
                    register,
                    old,
                    new,
                }));
            }
        }
    }

    /// Notes the next instruction in the footprint, and says whether it has a breakpoint.
    #[inline]
    pub fn arrive(&mut self) -> bool {
        let registers = &self.cpu.registers;
        self.bus.memory.enter_segment(registers.sta.segment(), registers.pbank.at(registers.pb));
        self.next_instruction().is_some_and(|address| self.bus.memory.arrive(address))
    }

    fn window_start(&self) -> Address {
        let registers = &self.cpu.registers;
        registers.sbank.at(registers.sm.wrapping_sub(WINDOW_BELOW))
    }

    #[inline]
    fn touch_top_of_stack(&mut self) -> bool {
        self.bus.memory.touch::<WINDOW_WORDS>(self.window_start())
    }

    #[cold]
    fn before(&self) -> Before {
        let words = (0..WINDOW_WORDS as u16).map(|index| self.window_start().plus(index));
        let watched = words.filter(|address| self.bus.memory.is_watched(*address));
        let stack = watched.map(|address| (address, self.peek(address))).collect();
        Before { registers: self.registers(), stack }
    }

    #[cold]
    fn report_changes(&mut self, before: Option<Before>) {
        let after = self.registers();
        let seen = before.as_ref().map_or(&[][..], |before| &before.stack);
        // An interrupt can move to another stack and push there.
        for address in (0..after.sr.min(4)).map(|n| after.sbank.at(after.s()).plus(minus(n))) {
            let (old, new) = (self.bus.memory.peek(address), self.peek(address));
            if old != new && seen.iter().all(|(known, _)| *known != address) {
                self.report_held(address, AccessKind::Write, old, new);
            }
        }
        let Some(before) = before else { return };
        for (address, old) in before.stack {
            self.report_stack_word(address, old, &before.registers, &after);
        }
    }

    /// A push or a change of value is a write, and a pop is a read.
    fn report_stack_word(
        &mut self,
        address: Address,
        old: u16,
        before: &Registers,
        after: &Registers,
    ) {
        let is_on = |stack: &Registers| stack.s().wrapping_sub(address.offset()) < 0o100_000;
        let same_stack = (before.sbank, before.z) == (after.sbank, after.z);
        let new = self.peek(address);
        if same_stack && !is_on(after) {
            if is_on(before) {
                self.report_held(address, AccessKind::Read, old, old);
            }
        } else if old != new || !is_on(before) && after.holder_of(address).is_some() {
            self.report_held(address, AccessKind::Write, old, new);
        }
    }

    fn report_held(&mut self, address: Address, kind: AccessKind, old: u16, new: u16) {
        let memory = &mut self.bus.memory;
        if !memory.hits.iter().any(|hit| (hit.address, hit.kind) == (address, kind)) {
            memory.report(Access { address, kind, old, new, actor: Actor::Cpu });
        }
    }
}

fn minus(words: u8) -> u16 {
    u16::from(words).wrapping_neg()
}
