//! One port of the ADCC, which looks like an HP-IB device with eight secondary addresses.

use serde::{Deserialize, Serialize};

use super::uart::Uart;
use crate::{
    Config, LineEvent,
    bus::Bus,
    inspect::Inspector,
    lines::{ACK, Arrival, Line, PORTS},
    time::{Owner, Timer},
};

/// The tags of a byte that is read: the last that was asked for, or one with END.
pub(super) const FINAL: u16 = 0o100_000;
pub(super) const END: u16 = 0o140_000;

/// The secondary addresses.
const DATA: u8 = 0;
const UART_CONTROL: u8 = 1;
const INTERFACE: u8 = 2;
const CONDITIONS: u8 = 3;
const CLEAR_SPECIAL: u8 = 4;
const SET_SPECIAL: u8 = 5;
const BAUD_RATE: u8 = 6;
const MODEM_WATCH: u8 = 7;
const DSJ: u8 = 0o20;

/// The service conditions, as bits of the mask register.
const NOT_FULL: u8 = 1;
const EMPTY: u8 = 2;
const RECEIVED: u8 = 4;

/// The interface control register.
const ECHO: u8 = 0o20;
const DATA_TERMINAL_READY: u8 = 4;
const DATA_RATE_SELECTOR: u8 = 2;

/// The modem's lines.
const CLEAR_TO_SEND: u8 = 0o20;
const DATA_SET_READY: u8 = 0o10;
const RING: u8 = 4;
const CARRIER: u8 = 2;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Port {
    number: u8,
    line: Line,
    uart: Uart,
    /// The extender has the circuits for every port's ring indicator and data rate selector.
    has_extender: bool,
    control: u8,
    conditions: u8,
    special: [u8; 32],
    modem_reference: u8,
    modem_mask: u8,
    /// The CMP has the terminal, so nothing passes.
    is_held: bool,
}

impl Port {
    pub fn new(config: &Config, number: u8) -> Self {
        Self {
            number,
            line: Line::new(config, number, Owner::AdccData, Owner::AdccCarrier),
            uart: Uart::new(),
            has_extender: config.adcc_extenders,
            control: 0,
            conditions: 0,
            special: [0; 32],
            modem_reference: 0,
            modem_mask: 0,
            is_held: false,
        }
    }

    pub fn typed_ahead(&self) -> usize {
        self.line.typed_ahead()
    }

    /// The timers below these are the lines' arrival timers.
    fn send_timer(&self) -> Timer {
        Timer(Owner::AdccData, PORTS + self.number % PORTS)
    }

    pub fn write(&mut self, bus: &mut Bus, secondary: u8, byte: u8) {
        let (group, bit) = (usize::from(byte / 8), 1 << (byte % 8));
        let without_extender = |bits: u8| if self.has_extender { byte } else { byte & !bits };
        match secondary {
            DATA => self.uart.holding = Some(byte),
            UART_CONTROL => self.uart.set_control(byte),
            INTERFACE => self.set_control(bus, without_extender(DATA_RATE_SELECTOR) & 0o37),
            CONDITIONS => {
                let condition = 1 << (byte & 3) & (NOT_FULL | EMPTY | RECEIVED);
                self.conditions &= !condition;
                self.conditions |= if byte & 4 == 0 { 0 } else { condition };
            }
            CLEAR_SPECIAL => self.special[group] &= !bit,
            SET_SPECIAL => self.special[group] |= bit,
            BAUD_RATE => self.uart.set_rate(byte),
            MODEM_WATCH if byte & 0o40 == 0 => self.modem_reference = without_extender(RING) & 0o37,
            MODEM_WATCH => self.modem_mask = without_extender(RING) & 0o37,
            _ => {}
        }
        self.carry_on(bus);
    }

    fn set_control(&mut self, bus: &mut Bus, control: u8) {
        if self.control & !control & DATA_TERMINAL_READY != 0 {
            self.line.hang_up(bus);
        }
        self.control = control;
    }

    pub fn read(&mut self, bus: &mut Bus, secondary: u8) -> u16 {
        let tag = |has_end: bool| if has_end { END } else { FINAL };
        match secondary {
            DATA => {
                let byte = self.uart.received;
                self.uart.has_received = false;
                self.carry_on(bus);
                tag(self.special[usize::from(byte / 8)] >> (byte % 8) & 1 != 0) | u16::from(byte)
            }
            UART_CONTROL => {
                let uart = &self.uart;
                tag(uart.framing_error)
                    | u16::from(uart.framing_error) << 3
                    | u16::from(uart.parity_error && uart.has_received) << 1
                    | u16::from(self.met_conditions() & EMPTY != 0)
            }
            INTERFACE => END | u16::from(self.modem()),
            DSJ => FINAL | self.jump(),
            _ => FINAL,
        }
    }

    /// The console is wired directly, so that its own signals stand for a modem's.
    fn modem(&self) -> u8 {
        match (self.number, self.line.has_carrier()) {
            (0, _) => DATA_SET_READY | CARRIER,
            (_, true) => CLEAR_TO_SEND | DATA_SET_READY | CARRIER,
            (_, false) => 0,
        }
    }

    fn met_conditions(&self) -> u8 {
        let has_room = self.uart.holding.is_none();
        let met = u8::from(has_room) * NOT_FULL
            + u8::from(has_room && self.uart.sending.is_none()) * EMPTY
            + u8::from(self.uart.has_received) * RECEIVED;
        met & self.conditions
    }

    fn status_has_changed(&self) -> bool {
        self.uart.framing_error || (self.modem() ^ self.modem_reference) & self.modem_mask != 0
    }

    pub fn wants_service(&self) -> bool {
        self.met_conditions() != 0 || self.status_has_changed()
    }

    fn jump(&self) -> u16 {
        match self.met_conditions() {
            _ if self.status_has_changed() => 2,
            met if met & RECEIVED != 0 => 2 * u16::from(self.uart.parity_error),
            0 => 3,
            _ => 1,
        }
    }

    /// Starts whatever can now be sent or received.
    fn carry_on(&mut self, bus: &mut Bus) {
        // While the receive condition is masked off, it holds the UART's flag clear.
        self.uart.has_received &= self.conditions & RECEIVED != 0;
        if self.uart.sending.is_none() {
            bus.time.cancel(self.send_timer());
            self.uart.sending = self.uart.holding.take().map(|byte| self.uart.frame(byte));
        }
        if self.uart.sending.is_some() && !self.is_held && !bus.time.is_running(self.send_timer()) {
            bus.time.start(self.send_timer(), self.uart.send_time());
        }
        if self.can_receive() {
            self.line.start_arrival(bus, self.uart.receive_time());
        }
    }

    fn can_receive(&self) -> bool {
        let is_wanted = |arrival| arrival == Arrival::Break || self.conditions & RECEIVED != 0;
        self.line.next().is_some_and(is_wanted) && !self.uart.has_received && !self.is_held
    }

    fn arrive(&mut self, bus: &mut Bus) {
        match self.line.take(bus) {
            Some(Arrival::Byte(byte)) => {
                self.uart.receive(byte, self.line.is_eight_bit());
                if self.control & ECHO != 0 {
                    self.line.show(bus, byte);
                }
            }
            Some(Arrival::Answer) => self.uart.receive(ACK, false),
            Some(Arrival::Break) => {
                self.uart.receive(0, false);
                self.uart.framing_error = true;
            }
            None => {}
        }
    }

    fn finish_character(&mut self, bus: &mut Bus) {
        if let Some(byte) = self.uart.sending.take_if(|_| !self.is_held) {
            self.line.send(bus, byte);
        }
        self.carry_on(bus);
    }

    pub fn timer(&mut self, bus: &mut Bus, timer: Timer) {
        match timer {
            Timer(Owner::AdccCarrier, _) => self.line.update_carrier(bus),
            Timer(_, PORTS..) => self.finish_character(bus),
            _ if self.can_receive() => self.arrive(bus),
            _ => {}
        }
        self.carry_on(bus);
    }

    pub fn happen(&mut self, bus: &mut Bus, event: &LineEvent) {
        self.line.happen(bus, event);
        self.carry_on(bus);
    }

    pub fn hold(&mut self, bus: &mut Bus, is_held: bool) {
        self.is_held = is_held;
        self.carry_on(bus);
    }

    /// Sends at once the two characters that the UART may hold.
    pub fn finish_output(&mut self, bus: &mut Bus) {
        self.finish_character(bus);
        self.finish_character(bus);
    }

    /// The UART itself, the special characters and the modem watch are not reset.
    pub fn reset(&mut self, bus: &mut Bus) {
        self.set_control(bus, 0);
        self.conditions = 0;
        self.line.reset(bus);
        self.carry_on(bus);
    }

    pub fn inspect(&self, out: &mut Inspector) {
        out.part(format_args!("port {}", self.number));
        self.uart.inspect(out);
        out.value("interface control", self.control);
        out.value("conditions", self.conditions);
        out.buffer("special", if self.special == [0; 32] { &[] } else { &self.special });
        out.value("modem reference", self.modem_reference);
        out.value("modem mask", self.modem_mask);
        out.value("held", self.is_held);
        self.line.inspect(out);
    }
}
