//! The terminal control interface: two modem outputs and two modem inputs for each port.

use serde::{Deserialize, Serialize};

use crate::{
    inspect::Inspector,
    lines::{Lines, PORTS},
    sio::card::{InterruptLogic, Slot},
};

const MASTER_RESET: u16 = 0o100000;
const RESET_INTERRUPT: u16 = 0o40000;
const SCAN: u16 = 0o20000;
const UPDATE: u16 = 0o10000;

/// Status bits 1 and 3.
const ALWAYS_SET: u16 = 0o50000;

/// Lines come in pairs: Request to Send with Data Terminal Ready, and Carrier Detect with Data Set
/// Ready. Each two-bit field of a control or status word is such a pair.
const BOTH: u8 = 0b11;
const DATA_TERMINAL_READY: u8 = 0b01;

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Port {
    outputs: u8,
    /// The inputs that interrupt when they are not as `expected`.
    watched: u8,
    expected: u8,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct ControlInterface {
    ports: [Port; PORTS as usize],
    /// The port that the status word shows.
    counter: u8,
    scanning: bool,
}

fn inputs(lines: &Lines, port: u8) -> u8 {
    if lines.get(port).has_carrier() { BOTH } else { 0 }
}

impl ControlInterface {
    pub fn control(&mut self, slot: &mut Slot, lines: &mut Lines, word: u16) {
        let pair = |shift: u8| (word >> shift) as u8 & BOTH;
        self.counter = (word >> 8) as u8 % PORTS;
        if word & MASTER_RESET != 0 {
            *self = Self::default();
            *slot.interrupt = InterruptLogic::default();
            return;
        }
        if word & RESET_INTERRUPT != 0 {
            slot.interrupt.request = false;
        }
        let port = &mut self.ports[usize::from(self.counter)];
        let enabled = pair(6);
        port.outputs = port.outputs & !enabled | pair(4) & enabled;
        if enabled != 0 && port.outputs & DATA_TERMINAL_READY == 0 {
            lines.get_mut(self.counter).hang_up(slot.bus);
        }
        if word & UPDATE != 0 {
            (port.watched, port.expected) = (pair(2), pair(0));
        }
        self.scanning = word & SCAN != 0;
        self.scan(slot, lines);
    }

    pub fn status(&self, slot: &Slot, lines: &Lines) -> u16 {
        let number = self.counter % PORTS;
        let watched = self.ports[usize::from(number)].watched;
        let low = self.differences(lines, number) << 4 | watched << 2 | inputs(lines, number);
        ALWAYS_SET | u16::from(slot.interrupt.request) << 13 | u16::from_be_bytes([number, low])
    }

    /// Stops at the next port whose inputs are not as expected. It is called whenever one may be.
    pub fn scan(&mut self, slot: &mut Slot, lines: &Lines) {
        let mut round = (0..PORTS).map(|step| self.counter.wrapping_add(step) % PORTS);
        if self.scanning
            && let Some(number) = round.find(|number| self.differences(lines, *number) != 0)
        {
            (self.counter, self.scanning, slot.interrupt.request) = (number, false, true);
        }
    }

    fn differences(&self, lines: &Lines, number: u8) -> u8 {
        let port = self.ports[usize::from(number)];
        port.watched & (port.expected ^ inputs(lines, number))
    }

    pub fn inspect(&self, out: &mut Inspector) {
        out.value("counter", self.counter);
        out.value("scanning", self.scanning);
        for (number, port) in self.ports.iter().enumerate() {
            out.part(format_args!("modem {number}"));
            out.value("outputs", port.outputs);
            out.value("watched", port.watched);
            out.value("expected", port.expected);
        }
    }
}
