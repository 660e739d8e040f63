//! The terminal lines: what is at the far end of each port, whichever controller is at this end.
//!
//! A typist waits for the prompt and types slower than the guest reads; a paste or a script does
//! neither. So a line holds what is typed, and its controller takes a byte when the guest can.

use alloc::{collections::VecDeque, vec::Vec};

use serde::{Deserialize, Serialize};

use crate::{
    Config, LineEvent, Notice, Output, PortOptions,
    bus::Bus,
    inspect::Inspector,
    time::{Latency, Owner, Timer, ticks_in_micros},
};

pub(crate) const PORTS: u8 = 16;
const CONSOLE: u8 = 0;

const ENQ: u8 = 0o5;
pub(crate) const ACK: u8 = 0o6;
/// MPE sends this when it has posted a read.
const DC1: u8 = 0o21;
const ESC: u8 = 0o33;
/// Stands for BREAK among the typed bytes.
const BREAK: u16 = 0x100;

/// The least time between keys on the console, and after a RETURN on any port.
const KEY_TICKS: u64 = ticks_in_micros(10_000);
/// MPE drops what comes between a prompt and its read, so a new line waits for this much silence.
const SILENCE_TICKS: u64 = ticks_in_micros(50_000);
/// It waits no longer than this, in case the guest prints until a key is pressed.
const PATIENCE_TICKS: u64 = 10 * SILENCE_TICKS;
/// The carrier stays down this long between callers, so that none inherits another's session.
/// A driver may look at it only when its clock interrupts, so this is not counted in ticks.
const REDIAL_NANOS: u64 = 100_000_000;
/// After a hang-up the carrier stays up while the guest takes the caller's bytes this often.
const LINGER_NANOS: u64 = 1_000_000_000;

/// What comes down a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Arrival {
    Byte(u8),
    Break,
    /// The [`ACK`] that answers an ENQ locally. It overtakes what is typed.
    Answer,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Lines([Line; PORTS as usize]);

impl Lines {
    /// Each line has a timer of each of these owners, numbered by its port.
    pub fn new(config: &Config, arrivals: Owner, carriers: Owner) -> Self {
        Self(core::array::from_fn(|port| Line::new(config, port as u8, arrivals, carriers)))
    }

    pub fn get(&self, port: u8) -> &Line {
        &self.0[usize::from(port % PORTS)]
    }

    pub fn get_mut(&mut self, port: u8) -> &mut Line {
        &mut self.0[usize::from(port % PORTS)]
    }

    pub fn typed_ahead(&self, port: u8) -> usize {
        self.0.get(usize::from(port)).map_or(0, Line::typed_ahead)
    }

    pub fn inspect(&self, out: &mut Inspector) {
        self.0.iter().for_each(|line| line.inspect(out));
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Line {
    port: u8,
    options: PortOptions,
    arrivals: Owner,
    carriers: Owner,
    typed: VecDeque<u16>,
    /// ENQs that are yet to be answered.
    answers: u8,
    /// Whether there is a caller. The console is wired directly: it has no caller and no carrier.
    connected: bool,
    /// What the modem shows, which follows `connected` when the carrier timer fires.
    carrier: bool,
    /// Whether text has arrived since the last RETURN.
    in_mid_line: bool,
    /// The tick from which the guest counts as having finished its prompt.
    silent_at: u64,
    held_since: Option<u64>,
}

impl Line {
    pub fn new(config: &Config, port: u8, arrivals: Owner, carriers: Owner) -> Self {
        Self {
            port,
            options: config.ports.get(usize::from(port)).copied().unwrap_or_default(),
            arrivals,
            carriers,
            typed: VecDeque::new(),
            answers: 0,
            connected: false,
            carrier: false,
            in_mid_line: false,
            silent_at: 0,
            held_since: None,
        }
    }

    pub fn typed_ahead(&self) -> usize {
        self.typed.len()
    }

    pub fn is_eight_bit(&self) -> bool {
        self.options.eight_bit
    }

    pub fn has_carrier(&self) -> bool {
        self.carrier
    }

    pub fn happen(&mut self, bus: &mut Bus, event: &LineEvent) {
        match event {
            LineEvent::Type(bytes) => self.enqueue(bus, bytes.iter().map(|&byte| byte.into())),
            LineEvent::Break => self.enqueue(bus, [BREAK].into_iter()),
            LineEvent::Connect if self.port != CONSOLE && !self.connected => self.connect(bus),
            LineEvent::Disconnect if self.connected => {
                self.connected = false;
                self.linger(bus);
            }
            LineEvent::Connect | LineEvent::Disconnect => {}
        }
    }

    fn enqueue(&mut self, bus: &mut Bus, keys: impl ExactSizeIterator<Item = u16>) {
        let room = LineEvent::MAX_TYPED_AHEAD.saturating_sub(self.typed.len());
        if keys.len() > room {
            bus.emit(Output::Notice(Notice::TypeAheadFull(self.port)));
        }
        self.typed.extend(keys.take(room));
    }

    fn connect(&mut self, bus: &mut Bus) {
        if self.carrier {
            self.drop_carrier(bus);
        }
        self.forget_typed();
        self.connected = true;
        self.carrier = !bus.time.is_running(self.carrier_timer());
    }

    fn linger(&mut self, bus: &mut Bus) {
        if self.typed.is_empty() {
            self.drop_carrier(bus);
        } else {
            self.hold_carrier(bus, LINGER_NANOS);
        }
    }

    fn drop_carrier(&mut self, bus: &mut Bus) {
        self.carrier = false;
        self.hold_carrier(bus, REDIAL_NANOS);
    }

    fn hold_carrier(&self, bus: &mut Bus, nanos: u64) {
        bus.time.start_at_nanos(self.carrier_timer(), bus.time.nanos().saturating_add(nanos));
    }

    fn forget_typed(&mut self) {
        (self.typed, self.in_mid_line, self.held_since) = (VecDeque::new(), false, None);
    }

    /// The carrier timer has fired.
    pub fn update_carrier(&mut self, bus: &mut Bus) {
        if self.carrier && !self.connected {
            self.drop_carrier(bus);
        } else {
            self.carrier = self.connected;
        }
    }

    /// The guest drops Data Terminal Ready.
    pub fn hang_up(&mut self, bus: &mut Bus) {
        if self.connected {
            bus.emit(Output::HangUp(self.port));
        }
        if self.connected || self.carrier {
            self.connected = false;
            self.forget_typed();
            self.drop_carrier(bus);
        }
    }

    /// Carries a byte from the guest. Returns false for an ENQ that is answered here instead.
    pub fn send(&mut self, bus: &mut Bus, byte: u8) -> bool {
        let (ascii, now) = (byte & 0o177, bus.time.now());
        self.silent_at = if ascii == DC1 { now } else { now.saturating_add(SILENCE_TICKS) };
        let is_answered = ascii == ENQ && !self.options.remote_ack;
        let ends_wait = is_answered || ascii == DC1 && self.held_since.is_some();
        if ends_wait && self.answers == 0 {
            bus.time.cancel(self.arrival_timer());
        }
        if is_answered {
            self.answers = self.answers.saturating_add(1);
        } else {
            self.show(bus, byte);
        }
        !is_answered
    }

    /// Puts a byte on the terminal, as an echo does.
    pub fn show(&self, bus: &mut Bus, byte: u8) {
        let byte = if self.options.eight_bit { byte } else { byte & 0o177 };
        let is_shown = if self.port == CONSOLE { self.suits_console(byte) } else { self.connected };
        if is_shown {
            bus.emit(Output::Terminal(self.port, byte));
        }
    }

    /// The console is taken for the host's own terminal, which is spared padding and handshakes,
    /// unless its options say that it is something else.
    fn suits_console(&self, byte: u8) -> bool {
        let is_plain = matches!(byte, 0o7..=b'\n' | b'\r' | ESC | b' '..=b'~');
        is_plain || self.options.eight_bit || self.options.remote_ack
    }

    /// What will arrive next, if anything is waiting.
    pub fn next(&self) -> Option<Arrival> {
        if self.answers > 0 {
            return Some(Arrival::Answer);
        }
        let is_dialling = self.connected && !self.carrier;
        Some(match u8::try_from(*self.typed.front().filter(|_| !is_dialling)?) {
            Ok(byte) if self.options.caps_lock => Arrival::Byte(byte.to_ascii_uppercase()),
            Ok(byte) => Arrival::Byte(byte),
            Err(_) => Arrival::Break,
        })
    }

    /// Starts the arrival timer, unless it is running. `character` is the time on the wire.
    pub fn start_arrival(&self, bus: &mut Bus, character: Latency) {
        if bus.time.is_running(self.arrival_timer()) {
            return;
        }
        let is_key = self.answers == 0 && self.port == CONSOLE || self.begins_line();
        let least = if is_key { KEY_TICKS } else { 0 };
        let latency =
            Latency { fast: character.fast.max(least), authentic: character.authentic.max(least) };
        bus.time.start(self.arrival_timer(), latency);
    }

    /// Takes what is next once the arrival timer has fired, or starts the timer for a longer wait.
    pub fn take(&mut self, bus: &mut Bus) -> Option<Arrival> {
        let arrival = self.next()?;
        if arrival == Arrival::Answer {
            self.answers -= 1;
            return Some(arrival);
        }
        if let Some(ticks) = self.wait_for_prompt(bus.time.now()) {
            bus.time.start_exact(self.arrival_timer(), ticks);
            return None;
        }
        match arrival {
            Arrival::Byte(b'\r') | Arrival::Break => self.in_mid_line = false,
            Arrival::Byte(byte) if byte >= b' ' || byte == ESC => self.in_mid_line = true,
            _ => {}
        }
        self.held_since = None;
        self.typed.pop_front();
        if self.carrier && !self.connected {
            self.linger(bus);
        }
        Some(arrival)
    }

    /// Whether the next byte is meant for a new read. Control characters such as XOFF are not.
    fn begins_line(&self) -> bool {
        !self.in_mid_line && matches!(self.next(), Some(Arrival::Byte(b'\r' | b' '..)))
    }

    fn wait_for_prompt(&mut self, now: u64) -> Option<u64> {
        if !self.begins_line() {
            return None;
        }
        let limit = self.held_since.get_or_insert(now).saturating_add(PATIENCE_TICKS);
        self.silent_at.min(limit).checked_sub(now).filter(|ticks| *ticks > 0)
    }

    /// The controller has been reset. What is typed goes on waiting.
    pub fn reset(&mut self, bus: &mut Bus) {
        self.answers = 0;
        bus.time.cancel(self.arrival_timer());
    }

    fn arrival_timer(&self) -> Timer {
        Timer(self.arrivals, self.port)
    }

    fn carrier_timer(&self) -> Timer {
        Timer(self.carriers, self.port)
    }

    pub fn inspect(&self, out: &mut Inspector) {
        out.part(format_args!("line {}", self.port));
        out.value("connected", self.connected);
        out.value("carrier", self.carrier);
        out.value("typed ahead", self.typed.len() as u64);
        let typed: Vec<u8> = self.typed.iter().flat_map(|key| key.to_le_bytes()).collect();
        out.buffer("typed", &typed);
        out.value("answers due", self.answers);
        out.value("in mid-line", self.in_mid_line);
        out.value("silent at", self.silent_at);
        out.value("held since", self.held_since.unwrap_or(0));
    }
}
