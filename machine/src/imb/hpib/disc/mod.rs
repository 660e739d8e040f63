//! The 7933 disc drive, as the CS/80 Instruction Set Programming Manual (5955-3442) has it.
//!
//! A transaction is a command message, perhaps execution messages, and a one-byte report. The
//! drive asks for each after the first by parallel poll.

mod commands;
mod transfer;

use alloc::vec::Vec;

use serde::{Deserialize, Serialize};

use self::{commands::Parameters, transfer::Transfer};
use super::{
    Byte,
    device::{Device, Port, Reply, shown},
};
use crate::{
    Drive, DriveSwitch, Fault, Input, MediumId,
    imb::registers::message::CONTROL,
    inspect::Inspector,
    time::{Latency, ticks_in_micros},
};

const IDENTITY: u16 = 0x0212;

const CYLINDERS: u32 = 1321;
const HEADS: u32 = 13;
const SECTORS: u32 = 92;
const BLOCKS: u32 = CYLINDERS * HEADS * SECTORS;
const BLOCK_BYTES: usize = 256;

/// The size of the image of a 7933, the disc drive of the HP-IB.
pub const HP7933_BYTES: u64 = BLOCKS as u64 * BLOCK_BYTES as u64;

/// The secondaries. The report is [`CONTROL`].
const COMMAND: u8 = 0x05;
const EXECUTION: u8 = 0x0E;
const TRANSPARENT: u8 = 0x12;

/// A longer command message is refused.
const MESSAGE_BYTES: usize = 1024;

/// The controller decodes a command or makes its report.
const OVERHEAD: Latency = Latency { fast: 10, authentic: ticks_in_micros(1000) };
/// An average seek and half a turn.
const ACCESS: Latency = Latency { fast: 50, authentic: ticks_in_micros(35_000) };

/// The bits of the status report, which are numbered from the left.
mod error {
    const fn bit(number: u32) -> u64 {
        1 << (63 - number)
    }

    pub const CHANNEL_PARITY: u64 = bit(2);
    pub const ILLEGAL_OPCODE: u64 = bit(5);
    pub const MODULE_ADDRESSING: u64 = bit(6);
    pub const ADDRESS_BOUNDS: u64 = bit(7);
    pub const PARAMETER_BOUNDS: u64 = bit(8);
    pub const ILLEGAL_PARAMETER: u64 = bit(9);
    pub const MESSAGE_SEQUENCE: u64 = bit(10);
    pub const MESSAGE_LENGTH: u64 = bit(12);
    pub const POWER_FAIL: u64 = bit(30);
    pub const NOT_READY: u64 = bit(35);
    pub const WRITE_PROTECT: u64 = bit(36);
    pub const UNRECOVERABLE_DATA: u64 = bit(41);
    pub const END_OF_VOLUME: u64 = bit(44);

    pub const REJECTS: u64 = 0xFFFF << 48;
    pub const FAULTS: u64 = 0xFFFF << 32;
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Pack {
    id: MediumId,
    read_only: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(in crate::imb) struct Disc {
    /// Which [`Drive::Disc`] it is. To the guest every drive is unit 0 of its own controller.
    drive: u8,
    pack: Option<Pack>,
    online: bool,
    protected: bool,
    spoil_next_read: bool,

    unit: u8,
    target: u32,
    /// The values that have been set, and those of this transaction.
    set: Parameters,
    current: Parameters,
    errors: u64,
    bad_block: Option<u32>,
    /// No command is carried out until the host has taken a report.
    interlocked: bool,

    listening: Option<u8>,
    talking: Option<u8>,
    message: Vec<u8>,
    /// The execution message of Describe or Request Status.
    reply: Reply,
    transfer: Option<Transfer>,
    busy: bool,
    polling: bool,
}

impl Disc {
    pub fn new(drive: u8) -> Self {
        let mut disc = Self { drive, ..Self::default() };
        disc.power_on();
        disc
    }

    fn power_on(&mut self) {
        self.reset();
        (self.errors, self.interlocked, self.polling) = (error::POWER_FAIL, true, true);
    }

    fn reset(&mut self) {
        let Self { drive, pack, online, protected, spoil_next_read, .. } = *self;
        *self = Self { drive, pack, online, protected, spoil_next_read, ..Self::default() };
    }

    fn fail(&mut self, error: u64) {
        let is_suppressed =
            error == error::MESSAGE_SEQUENCE && self.errors & (error::REJECTS | error::FAULTS) != 0;
        if !is_suppressed {
            self.errors |= error & !self.current.mask;
        }
    }

    /// Asks for the next message once this time has passed.
    fn work(&mut self, port: &mut Port, latency: Latency) {
        (self.busy, self.polling) = (true, false);
        port.after(latency);
    }

    fn report(&mut self, port: &mut Port) -> u8 {
        self.abandon(port, error::MESSAGE_LENGTH);
        (self.interlocked, self.polling, self.talking) = (false, false, None);
        match self.errors {
            0 => 0,
            errors if errors & error::POWER_FAIL != 0 => 2,
            _ => 1,
        }
    }

    fn end_message(&mut self, port: &mut Port, secondary: u8) {
        let message = core::mem::take(&mut self.message);
        if secondary == COMMAND {
            self.command(port, &message);
        } else {
            self.transparent(port, &message);
        }
    }
}

impl Device for Disc {
    fn identity(&self) -> u16 {
        IDENTITY
    }

    fn listen(&mut self, port: &mut Port, secondary: u8) {
        self.message.clear();
        (self.listening, self.polling) = (Some(secondary), false);
        match secondary {
            EXECUTION => self.begin_execution(port, true),
            COMMAND | TRANSPARENT | CONTROL => {}
            _ => {
                self.fail(error::MESSAGE_SEQUENCE);
                self.work(port, OVERHEAD);
            }
        }
    }

    fn is_ready(&self) -> bool {
        !(self.busy && self.listening == Some(EXECUTION))
    }

    fn accept(&mut self, port: &mut Port, (byte, end): Byte) {
        match self.listening {
            Some(secondary @ (EXECUTION | TRANSPARENT)) if self.takes_data(secondary) => {
                self.take_data(port, byte, end);
            }
            Some(secondary @ (COMMAND | TRANSPARENT)) => {
                if self.message.len() <= MESSAGE_BYTES {
                    self.message.push(byte);
                }
                if end {
                    self.end_message(port, secondary);
                }
            }
            _ => {}
        }
    }

    fn unlisten(&mut self, port: &mut Port) {
        // A message that had no EOI is void.
        if self.listening.take().is_some() && !core::mem::take(&mut self.message).is_empty() {
            self.fail(error::MESSAGE_LENGTH);
            self.work(port, OVERHEAD);
        }
    }

    fn talk(&mut self, port: &mut Port, secondary: u8) {
        (self.talking, self.polling) = (Some(secondary), false);
        match secondary {
            EXECUTION => self.begin_execution(port, false),
            TRANSPARENT | CONTROL => {}
            _ => self.fail(error::MESSAGE_SEQUENCE),
        }
    }

    fn supply(&mut self, port: &mut Port) -> Option<Byte> {
        match self.talking.filter(|_| !self.busy)? {
            CONTROL => Some((self.report(port), true)),
            secondary => Some(self.give_data(port, secondary)),
        }
    }

    fn clear(&mut self, port: &mut Port) {
        self.abandon(port, 0);
        self.reset();
        self.work(port, OVERHEAD);
    }

    fn responds(&self) -> bool {
        self.polling
    }

    fn timer(&mut self, _port: &mut Port) {
        (self.busy, self.polling) = (false, true);
    }

    fn input(&mut self, port: &mut Port, input: &Input) {
        let own = Drive::Disc(self.drive);
        let was_online = self.online;
        match *input {
            Input::Mount(drive, ref medium) if drive == own => {
                self.pack = Some(Pack { id: medium.id, read_only: medium.read_only });
                self.online = true;
                port.cancel();
                return self.power_on();
            }
            Input::Unmount(drive) if drive == own => (self.pack, self.online) = (None, false),
            Input::Switch(drive, DriveSwitch::Online, on) if drive == own => {
                self.online = on && self.pack.is_some();
            }
            Input::Switch(drive, DriveSwitch::Protect, on) if drive == own => self.protected = on,
            Input::Fault(Fault::DataError(drive)) if drive == own => self.spoil_next_read = true,
            _ => {}
        }
        if self.online && !was_online {
            port.cancel();
            self.power_on();
        }
    }

    fn inspect(&self, out: &mut Inspector) {
        out.part(format_args!("HP-IB disc {}", self.drive));
        out.value("mounted", self.pack.is_some());
        out.value("medium", self.pack.map_or(0, |pack| pack.id.0));
        out.value("read only", self.pack.is_some_and(|pack| pack.read_only));
        out.value("online", self.online);
        out.value("protected", self.protected);
        out.value("injected error", self.spoil_next_read);
        out.value("unit", self.unit);
        out.value("target block", self.target);
        self.set.inspect(out, ["set length", "set burst", "set mask", "set options"]);
        self.current.inspect(out, ["length", "burst", "mask", "options"]);
        out.value("errors", self.errors);
        out.value("bad block", self.bad_block.unwrap_or(!0));
        out.value("interlocked", self.interlocked);
        out.value("listen secondary", shown(self.listening));
        out.value("talk secondary", shown(self.talking));
        out.buffer("message", &self.message);
        self.reply.inspect(out);
        out.value("busy", self.busy);
        out.value("poll response", self.polling);
        out.value("transferring", self.transfer.is_some());
        self.transfer.iter().for_each(|transfer| transfer.inspect(out));
    }
}
