//! An HP-IB: who is addressed, and the bytes that pass between the controller and the devices.

mod device;
mod disc;
mod printer;
mod tape;

use alloc::vec::Vec;

use serde::{Deserialize, Serialize};

pub(super) use self::{device::Peripheral, printer::Translator, tape::Tape};
pub use disc::HP7933_BYTES;

use self::{
    device::{Device, Port},
    disc::Disc,
};
use super::registers::{device_bit, message};
use crate::{Drive, Event, HpibCommand, Input, bus::Bus, inspect::Inspector};

/// A byte, and whether EOI goes with it.
pub(super) type Byte = (u8, bool);

/// Only the devices below this address have a line in a parallel poll.
const ADDRESSES: u8 = 8;
/// Disc unit N is at address N + 1.
const DISC_UNITS: u8 = ADDRESSES - 1;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
enum Talker {
    #[default]
    None,
    Device(u8),
    /// A device that is giving its identity, and how many of the two bytes have gone.
    Identity(u8, u8),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Hpib {
    pub channel: u8,
    devices: [Option<Peripheral>; ADDRESSES as usize],
    /// A disc drive is cabled to this bus when it is first given a pack.
    takes_discs: bool,
    talker: Talker,
    /// A [`device_bit`] for each.
    listeners: u8,
    /// The last command that was not a secondary.
    primary: u8,
}

impl Hpib {
    /// A bus with one device, at address 1.
    pub fn new(channel: u8, device: Peripheral) -> Self {
        let mut devices: [_; ADDRESSES as usize] = Default::default();
        devices[1] = Some(device);
        let takes_discs = false;
        Self { channel, devices, takes_discs, talker: Talker::None, listeners: 0, primary: 0 }
    }

    /// A bus with disc unit 0.
    pub fn for_discs(channel: u8) -> Self {
        Self { takes_discs: true, ..Self::new(channel, Peripheral::Disc(Disc::new(0))) }
    }

    fn call<T>(
        &mut self,
        bus: &mut Bus,
        address: u8,
        action: impl FnOnce(&mut dyn Device, &mut Port) -> T,
    ) -> Option<T> {
        let device = self.devices.get_mut(usize::from(address))?.as_mut()?;
        Some(action(device.get_mut(), &mut Port::new(bus, self.channel, address)))
    }

    fn call_each(&mut self, bus: &mut Bus, bits: u8, action: impl Fn(&mut dyn Device, &mut Port)) {
        for address in (0..ADDRESSES).filter(|address| bits & device_bit(*address) != 0) {
            self.call(bus, address, &action);
        }
    }

    /// A [`device_bit`] for each device of which something is true.
    fn those(&self, test: impl Fn(&dyn Device) -> bool) -> u8 {
        let passes = |device: &Option<Peripheral>| device.as_ref().is_some_and(|d| test(d.get()));
        self.devices.iter().fold(0, |bits, device| bits << 1 | u8::from(passes(device)))
    }

    /// A byte with ATN, without its parity bit.
    pub fn command(&mut self, bus: &mut Bus, byte: u8) {
        let (command, address) = self.classify(byte);
        let device = address.filter(|address| *address < ADDRESSES);
        bus.note(Event::Hpib { command, channel: self.channel, device, byte });
        match (command, device) {
            (HpibCommand::Listen, Some(device)) => self.listeners |= device_bit(device),
            (HpibCommand::Unlisten, _) => self.unlisten(bus),
            (HpibCommand::Talk | HpibCommand::Untalk, _) => {
                self.talker = device.map_or(Talker::None, Talker::Device);
            }
            (HpibCommand::Identify, _) => {
                self.talker = device.map_or(Talker::None, |device| Talker::Identity(device, 0));
            }
            (HpibCommand::Secondary, Some(address)) => {
                let (is_talker, secondary) = (self.primary >= message::TALK, byte & 0x1F);
                self.call(bus, address, |device, port| {
                    if is_talker {
                        device.talk(port, secondary)
                    } else {
                        device.listen(port, secondary)
                    }
                });
            }
            (HpibCommand::DeviceClear, _) => self.call_each(bus, !0, |d, port| d.clear(port)),
            (HpibCommand::SelectedDeviceClear, _) => {
                self.call_each(bus, self.listeners, |device, port| device.clear(port));
            }
            _ => {}
        }
        if byte < message::SECONDARY {
            self.primary = byte;
        }
    }

    fn classify(&self, byte: u8) -> (HpibCommand, Option<u8>) {
        let address = Some(byte & 0x1F);
        match byte {
            message::SELECTED_DEVICE_CLEAR => (HpibCommand::SelectedDeviceClear, None),
            message::DEVICE_CLEAR => (HpibCommand::DeviceClear, None),
            ..message::LISTEN => (HpibCommand::Other, None),
            message::LISTEN..message::UNLISTEN => (HpibCommand::Listen, address),
            message::UNLISTEN => (HpibCommand::Unlisten, None),
            message::TALK..message::UNTALK => (HpibCommand::Talk, address),
            message::UNTALK => (HpibCommand::Untalk, None),
            _ if self.primary == message::UNTALK => (HpibCommand::Identify, address),
            _ if self.primary < message::LISTEN => (HpibCommand::Secondary, None),
            _ => (HpibCommand::Secondary, Some(self.primary & 0x1F)),
        }
    }

    fn unlisten(&mut self, bus: &mut Bus) {
        let listeners = core::mem::take(&mut self.listeners);
        self.call_each(bus, listeners, |device, port| device.unlisten(port));
    }

    pub fn interface_clear(&mut self, bus: &mut Bus) {
        let command = HpibCommand::InterfaceClear;
        bus.note(Event::Hpib { command, channel: self.channel, device: None, byte: 0 });
        self.unlisten(bus);
        (self.talker, self.primary) = (Talker::None, 0);
    }

    /// Whether no listener holds NRFD.
    pub fn listeners_are_ready(&self) -> bool {
        self.listeners == 0 || self.listeners & self.those(|device| !device.is_ready()) == 0
    }

    /// Gives a data byte to every listener.
    pub fn deliver(&mut self, bus: &mut Bus, byte: Byte) {
        self.call_each(bus, self.listeners, |device, port| device.accept(port, byte));
    }

    /// Lets the talker send a byte, if it has one, which the listeners also hear.
    pub fn collect(&mut self, bus: &mut Bus) -> Option<Byte> {
        if !self.listeners_are_ready() {
            return None;
        }
        let byte = match self.talker {
            Talker::None => return None,
            Talker::Device(address) => self.call(bus, address, |d, port| d.supply(port))??,
            Talker::Identity(address, sent) => {
                let identity = self.call(bus, address, |device, _| device.identity())?;
                let byte = *identity.to_be_bytes().get(usize::from(sent))?;
                self.talker = Talker::Identity(address, sent + 1);
                (byte, sent == 1)
            }
        };
        self.deliver(bus, byte);
        Some(byte)
    }

    /// The data lines during a parallel poll.
    pub fn poll(&self) -> u8 {
        self.those(|device| device.responds())
    }

    /// One of the channel's timers; see [`Port`].
    pub fn timer(&mut self, bus: &mut Bus, number: u8) {
        if number < ADDRESSES {
            self.call(bus, number, |device, port| device.timer(port));
        } else {
            self.call_each(bus, !0, |device, port| device.unit_timer(port, number - ADDRESSES));
        }
    }

    pub fn input(&mut self, bus: &mut Bus, input: &Input) {
        if let (Input::Mount(Drive::Disc(unit @ ..DISC_UNITS), _), true) = (input, self.takes_discs)
        {
            let place = &mut self.devices[usize::from(unit + 1)];
            place.get_or_insert_with(|| Peripheral::Disc(Disc::new(*unit)));
        }
        self.call_each(bus, !0, |device, port| device.input(port, input));
    }

    /// The address, identity and name of each device.
    pub fn contents(&self) -> Vec<(u8, u16, &'static str)> {
        let fitted =
            (0..).zip(&self.devices).filter_map(|(at, device)| Some((at, device.as_ref()?)));
        fitted.map(|(address, device)| (address, device.get().identity(), device.name())).collect()
    }

    pub fn unfinished_print_line(&self) -> Vec<u8> {
        let lines = self.devices.iter().flatten().filter_map(|device| match device {
            Peripheral::Printer(translator) => Some(translator.unfinished_line()),
            _ => None,
        });
        lines.flatten().collect()
    }

    pub fn inspect(&self, out: &mut Inspector) {
        let (talker, identified) = match self.talker {
            Talker::None => (31, 0),
            Talker::Device(address) => (address, 0),
            Talker::Identity(address, sent) => (address, u16::from(sent) + 1),
        };
        out.part(format_args!("HP-IB {}", self.channel));
        out.value("talker", talker);
        out.value("next identity byte", identified);
        out.value("listeners", self.listeners);
        out.value("last primary", self.primary);
        self.devices.iter().flatten().for_each(|device| device.get().inspect(out));
    }
}
