//! The terminal data interface: 16 receive, 16 send and 5 auxiliary channels behind one flag.

use serde::{Deserialize, Serialize};

use super::channel::{Channel, DATA_BITS, Parameters};
use crate::{
    bus::Bus,
    inspect::Inspector,
    lines::{ACK, Arrival, Line, Lines, PORTS},
    sio::card::{InterruptLogic, Slot},
    time::{Owner, Timer},
};

const MASTER_RESET: u16 = 0o100000;
const RESET_INTERRUPT: u16 = 0o40000;
const STORE: u16 = 2;
const ACKNOWLEDGE: u16 = 1;

const IS_PARAMETERS: u16 = 0o100000;
const IS_SEND: u16 = 0o40000;
/// A character of nothing but stop bits, which takes its time and which no terminal sees.
const SYNC: u16 = 0o7777;
const PARITY_BIT: u16 = 0o200;

const DIRECT_IO_OK: u16 = 0o40000;
const SENT: u16 = 0o2000;

const FIRST_AUXILIARY: usize = PORTS as usize;
const AUXILIARIES: usize = 5;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct DataInterface {
    /// The last word of a WIO, which a control word stores in a channel.
    pub output: u16,
    /// The word for RIO: channel, parity and character.
    pub input: u16,
    /// A completion is being shown, and the scan waits for it to be acknowledged.
    flag: bool,
    /// The send, lost and break bits of the last completion shown.
    outcome: u16,
    /// By channel number: the ports and then the auxiliary channels.
    receivers: [Channel; FIRST_AUXILIARY + AUXILIARIES],
    senders: [Channel; PORTS as usize],
    /// A bit for each port whose receiver last took something typed, and not a local answer.
    holds_typed: u16,
    /// A bit for each port whose next byte is due, and arrives when the send in progress ends.
    follows_send: u16,
}

/// The timers below these are the lines' arrival timers.
fn send_timer(port: u8) -> Timer {
    Timer(Owner::TerminalData, PORTS + port)
}

/// The bit that makes the low byte's parity even.
fn parity(word: u16) -> u16 {
    ((word as u8).count_ones() % 2) as u16
}

impl DataInterface {
    pub fn control(&mut self, slot: &mut Slot, lines: &mut Lines, word: u16) {
        if word & MASTER_RESET != 0 {
            self.reset(slot, lines);
        }
        if word & RESET_INTERRUPT != 0 {
            slot.interrupt.request = false;
        }
        if word & STORE != 0 {
            self.store(slot.bus, (word >> 9 & 0o37) as u8);
        }
        if word & ACKNOWLEDGE != 0 {
            self.flag = false;
            self.scan(slot);
        }
        (0..PORTS).for_each(|port| self.invite(slot.bus, lines, port));
    }

    pub fn status(&self, slot: &Slot) -> u16 {
        let (request, flag) = (u16::from(slot.interrupt.request), u16::from(self.flag));
        DIRECT_IO_OK | request << 13 | flag << 11 | self.outcome
    }

    pub fn reset(&mut self, slot: &mut Slot, lines: &mut Lines) {
        *slot.interrupt = InterruptLogic::default();
        *self = Self { output: self.output, input: self.input, ..Self::default() };
        for port in 0..PORTS {
            slot.bus.time.cancel(send_timer(port));
            lines.get_mut(port).reset(slot.bus);
        }
    }

    fn store(&mut self, bus: &mut Bus, number: u8) {
        let word = self.output;
        let channels: &mut [_] =
            if word & IS_SEND != 0 { &mut self.senders } else { &mut self.receivers };
        let Some(channel) = channels.get_mut(usize::from(number)) else { return };
        if word & IS_PARAMETERS != 0 {
            channel.parameters = Parameters(word);
        } else if word & IS_SEND != 0 {
            // The guest's own bit 8 counts towards the parity, and so chooses odd or even.
            let with_parity = word & !PARITY_BIT | (parity(word) * PARITY_BIT);
            channel.data = if channel.parameters.echo_or_parity() { with_parity } else { word };
            if !bus.time.is_running(send_timer(number)) {
                bus.time.start(send_timer(number), channel.parameters.send_time());
            }
        }
    }

    pub fn timer(&mut self, slot: &mut Slot, lines: &mut Lines, unit: u8) {
        let (port, bus) = (unit % PORTS, &mut *slot.bus);
        let (line, bit) = (lines.get_mut(port), 1 << port);
        if unit >= PORTS {
            if self.follows_send & bit != 0 {
                self.follows_send &= !bit;
                self.arrive(bus, line, port);
            }
            self.finish_sending(bus, line, port);
        } else if bus.time.is_running(send_timer(port)) && line.next() != Some(Arrival::Answer) {
            // At most one byte comes in for each that goes out, so a guest that echoes keeps up.
            self.follows_send |= bit;
        } else {
            self.arrive(bus, line, port);
        }
        self.scan(slot);
        self.invite(slot.bus, lines, port);
    }

    fn finish_sending(&mut self, bus: &mut Bus, line: &mut Line, port: u8) {
        let sender = &mut self.senders[usize::from(port)];
        sender.complete();
        let (word, parameters) = (core::mem::take(&mut sender.data), sender.parameters);
        // Parity can put a zero in a sync character, which an auxiliary channel then hears.
        let is_padding = (word | PARITY_BIT) & SYNC == SYNC;
        let is_heard = if is_padding { word & PARITY_BIT == 0 } else { line.send(bus, word as u8) };
        if is_heard {
            self.overhearers(parameters).for_each(|channel| channel.receive(word));
        }
    }

    /// Has a line start on its next arrival, if it has one that the guest can take.
    pub fn invite(&self, bus: &mut Bus, lines: &Lines, port: u8) {
        let (line, port) = (lines.get(port), port % PORTS);
        if self.follows_send & 1 << port == 0 && self.is_ready_for(line, port) {
            line.start_arrival(bus, self.receivers[usize::from(port)].parameters.receive_time());
        }
    }

    fn is_ready_for(&self, line: &Line, port: u8) -> bool {
        let (number, receiver) = (usize::from(port), &self.receivers[usize::from(port)]);
        let parameters = receiver.parameters;
        match line.next() {
            None => false,
            Some(Arrival::Answer) => !(receiver.flagged && self.holds_typed & 1 << port != 0),
            Some(_) if self.awaits_guest(number) => false,
            Some(_) if parameters.diagnoses() => {
                !(FIRST_AUXILIARY..self.receivers.len()).any(|other| self.awaits_guest(other))
            }
            Some(_) => parameters.reports_completion() || parameters.echo_or_parity(),
        }
    }

    /// Whether a receive channel's last character has yet to be acknowledged.
    fn awaits_guest(&self, number: usize) -> bool {
        let is_shown = self.outcome & SENT == 0 && usize::from(self.input >> 11) == number;
        self.receivers[number].flagged || self.flag && is_shown
    }

    fn arrive(&mut self, bus: &mut Bus, line: &mut Line, port: u8) {
        if !self.is_ready_for(line, port) {
            return;
        }
        let Some(arrival) = line.take(bus) else { return };
        let hear = |channel: &mut Channel| match arrival {
            Arrival::Byte(byte) => channel.receive(byte.into()),
            Arrival::Answer => channel.receive(ACK.into()),
            Arrival::Break => channel.receive_break(),
        };
        let receiver = &mut self.receivers[usize::from(port)];
        let parameters = receiver.parameters;
        hear(receiver);
        self.overhearers(parameters).for_each(hear);
        self.holds_typed &= !(1 << port);
        self.holds_typed |= u16::from(arrival != Arrival::Answer) << port;
        if let Arrival::Byte(byte) = arrival
            && parameters.echo_or_parity()
        {
            line.show(bus, byte);
        }
    }

    /// The auxiliary channels that make sense of a channel's characters.
    fn overhearers(&mut self, heard: Parameters) -> impl Iterator<Item = &mut Channel> {
        let auxiliaries = self.receivers[FIRST_AUXILIARY..].iter_mut();
        auxiliaries
            .filter(move |it| heard.diagnoses() && it.parameters.framing() == heard.framing())
    }

    /// Shows the first completion in the order of the memory: receive, send, auxiliary.
    fn scan(&mut self, slot: &mut Slot) {
        if self.flag {
            return;
        }
        let received = self.receivers.iter().position(|channel| channel.flagged);
        let sent = self.senders.iter().position(|channel| channel.flagged);
        let (number, data, outcome) = match (received, sent) {
            (None | Some(FIRST_AUXILIARY..), Some(number)) => {
                (number, DATA_BITS, self.senders[number].collect() | SENT)
            }
            (Some(number), _) => {
                let channel = &mut self.receivers[number];
                (number, parity(channel.data) << 10 | channel.data, channel.collect())
            }
            (None, None) => return,
        };
        (self.input, self.outcome) = ((number as u16) << 11 | data, outcome);
        (self.flag, slot.interrupt.request) = (true, true);
    }

    pub fn inspect(&self, out: &mut Inspector) {
        out.value("output", self.output);
        out.value("input", self.input);
        out.value("flag", self.flag);
        out.value("outcome", self.outcome);
        out.value("holds typed", self.holds_typed);
        out.value("follows send", self.follows_send);
        for (kind, channels) in [("receive", &self.receivers[..]), ("send", &self.senders)] {
            for (number, channel) in channels.iter().enumerate() {
                out.part(format_args!("{kind} channel {number}"));
                channel.inspect(out);
            }
        }
    }
}
