//! The CPU, the I/O system and the bus between them, and what one step of them is.

use crate::{
    Input,
    bus::Bus,
    cpu::Cpu,
    inspect::Inspector,
    io::Io,
    time::{Owner, Timer},
};

/// A step of waiting serves timers for at most this many ticks (about 10 ms) after its first.
const WAIT_TICKS: u64 = 4096;

pub(crate) struct System {
    pub cpu: Cpu,
    pub io: Io,
    pub bus: Bus,
}

impl System {
    pub fn is_stalled(&self) -> bool {
        self.cpu_is_waiting() && self.bus.time.deadline().is_none()
    }

    pub fn inspect(&self, out: &mut Inspector) {
        self.inspect_cpu(out);
        self.bus.memory.inspect(out);
        self.io.inspect(out);
        self.bus.media.inspect(out);
        self.bus.time.inspect(out);
    }

    /// One step: of the CPU if it has work, and otherwise of waiting.
    #[inline]
    pub fn step(&mut self) {
        if self.cpu_is_waiting() {
            return self.wait();
        }
        // The hardware fetches the next word before it executes this one.
        let next = self.next_instruction().map(|address| address.plus(1));
        let fetched = next.map(|address| self.bus.memory.peek(address));
        self.cpu_step();
        self.tick();
        if next.map(|address| self.bus.memory.peek(address)) != fetched
            && self.next_instruction() == next
        {
            self.cpu.overwritten_next = fetched;
        }
    }

    /// Lets one tick pass and serves the timers that are then due.
    #[inline]
    pub fn tick(&mut self) {
        self.bus.time.advance(1);
        if self.bus.time.slack() == 0 {
            self.serve_timers();
        }
    }

    /// Skips from timer to timer, so that idle time costs nothing.
    fn wait(&mut self) {
        let mut skip = self.bus.time.slack();
        let mut left = WAIT_TICKS;
        loop {
            self.bus.time.advance(skip);
            self.serve_timers();
            skip = self.bus.time.slack().max(1);
            if !self.cpu_is_waiting() || skip > left {
                break;
            }
            left -= skip;
        }
    }

    fn serve_timers(&mut self) {
        // At the end of time a restarted timer is due at once, and the loop would never end.
        while self.bus.time.now() < u64::MAX
            && let Some(timer) = self.bus.time.take_due()
        {
            match timer {
                Timer(Owner::Cpu, unit) => self.cpu_timer(unit),
                _ => self.io.timer(&mut self.bus, timer),
            }
            self.settle();
        }
    }

    pub fn apply(&mut self, input: &Input) {
        match input {
            Input::Clock(sample) => self.bus.time.follow(*sample),
            Input::Mount(_, medium) => self.bus.media.admit(medium),
            _ => {}
        }
        if !self.series_44_input(input) {
            self.cpu_input(input);
            self.io.input(&mut self.bus, input);
        }
        self.settle();
    }
}
