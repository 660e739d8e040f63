//! The asynchronous data communication channel (ADCC) and its extender: section VIII of the Series
//! 44 Reference/Training Manual (30090-90001).
//!
//! It has no HP-IB, but reads the HP-IB commands that are written to its register 0, so that the
//! channel program processor can treat its eight UARTs as devices.

mod port;
#[cfg(test)]
mod tests;
mod uart;

use alloc::vec::Vec;

use serde::{Deserialize, Serialize};

use self::port::{END, Port};
use super::{
    Board, Channel, Imb, Requests,
    channel::InterruptRegister,
    registers::{
        CONDITIONS, CONFIGURATION, FIFO, INTERRUPTS, condition, device_bit, fifo, first_device,
        message, service,
    },
};
use crate::{
    Config, Input,
    bus::Bus,
    inspect::Inspector,
    lines::PORTS,
    time::{Owner, Timer},
};

const DEVICES: u8 = 8;
const MAIN_DEVICES: u8 = 4;

/// What Identify returns: a data communication device, and of those an ADCC.
const IDENTITY: u16 = 0x4080;
/// Register E, and its bit for the extender.
const CHANNEL_IDENTITY: u16 = 0o100_001;
const EXTENDER: u16 = 0o20;

/// The five bits of an address or a secondary. With the first, an even address and an odd secondary
/// disable CSRQ.
const ADDRESS_BITS: u8 = 0o37;
const DIAGNOSE: u8 = 0o20;
const NOT_FOR_ADCC: u8 = 0o10;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Adcc {
    number: u8,
    /// Four, or eight with the extender.
    #[serde(deserialize_with = "crate::short_list::at_most::<8, _, _>")]
    ports: Vec<Port>,
    /// The last talk or listen command that it recognised, and the last secondary.
    addressing: u8,
    secondary: u8,
    /// Identify has given its first byte.
    is_half_identified: bool,
    interrupts: InterruptRegister,
    /// A [`device_bit`] for each program that runs, and for each that has been started or halted.
    running: u8,
    new_status: u8,
}

impl Adcc {
    /// Channels 1 and 2, which have the sixteen ports between them.
    pub fn pair(config: &Config) -> Vec<Board> {
        (1..=PORTS / DEVICES).map(|number| Board::Adcc(Self::new(config, number))).collect()
    }

    fn new(config: &Config, number: u8) -> Self {
        let devices = if config.adcc_extenders { DEVICES } else { MAIN_DEVICES };
        let port = |device| Port::new(config, (number - 1) * DEVICES + device);
        Self {
            number,
            ports: (0..devices).map(port).collect(),
            addressing: 0,
            secondary: 0,
            is_half_identified: false,
            interrupts: InterruptRegister::default(),
            running: 0,
            new_status: 0,
        }
    }

    pub fn devices(&self) -> impl Iterator<Item = (u8, u16, &'static str)> {
        (0..DEVICES).take(self.ports.len()).map(|device| (device, IDENTITY, "TERMINAL PORT"))
    }

    fn index_of(&self, port: u8) -> Option<usize> {
        (port / DEVICES + 1 == self.number).then_some(usize::from(port % DEVICES))
    }

    fn port(&mut self, port: u8) -> Option<&mut Port> {
        self.index_of(port).and_then(|index| self.ports.get_mut(index))
    }

    fn addressed_port(&mut self) -> Option<&mut Port> {
        self.ports.get_mut(usize::from(self.addressing % DEVICES))
    }

    fn take_command(&mut self, byte: u8) {
        let address = byte & ADDRESS_BITS;
        match byte & !ADDRESS_BITS {
            // This leaves out address 30, by which the processor means the PHI of a GIC.
            message::LISTEN | message::TALK if address & NOT_FOR_ADCC == 0 || address % 2 == 1 => {
                self.addressing = byte;
            }
            message::SECONDARY => (self.secondary, self.is_half_identified) = (address, false),
            _ => {}
        }
    }

    fn identify(&mut self) -> Option<u16> {
        self.ports.get(usize::from(self.secondary % DEVICES))?;
        self.is_half_identified ^= true;
        Some(if self.is_half_identified { IDENTITY >> 8 } else { END | IDENTITY & 0xFF })
    }

    /// The device of highest priority that asks for service.
    fn requester(&self) -> Option<u8> {
        let is_disabled = self.addressing & (DIAGNOSE | 1) == DIAGNOSE
            && self.secondary & (DIAGNOSE | 1) == DIAGNOSE | 1;
        let wanting = (0..DEVICES).zip(&self.ports).filter(|(device, port)| {
            self.running & device_bit(*device) != 0 && port.wants_service()
        });
        let devices = wanting.fold(self.new_status, |bits, (device, _)| bits | device_bit(device));
        first_device(devices).filter(|_| !is_disabled)
    }

    fn name(&self, device: Option<u8>) -> u16 {
        u16::from(self.number & 15) << 3 | u16::from(device.unwrap_or(0))
    }
}

impl Channel for Adcc {
    fn number(&self) -> u8 {
        self.number
    }

    fn read(&mut self, bus: &mut Bus, register: u8) -> Option<u16> {
        let bit = |is_set: bool, bit: u16| if is_set { bit } else { 0 };
        match register {
            FIFO if self.addressing == message::UNTALK => self.identify(),
            FIFO => {
                let secondary = self.secondary;
                self.addressed_port().map(|port| port.read(bus, secondary))
            }
            CONDITIONS => {
                let poll = bit(self.requester().is_some(), condition::POLL_RESPONSE);
                Some(condition::INTERRUPT | poll | condition::ROOM | condition::IDLE)
            }
            CONFIGURATION => {
                Some(CHANNEL_IDENTITY | bit(self.ports.len() > MAIN_DEVICES.into(), EXTENDER))
            }
            _ => Some(0),
        }
    }

    fn write(&mut self, bus: &mut Bus, register: u8, data: u16) -> Option<()> {
        match (register, data & fifo::TAG) {
            (FIFO, fifo::COMMAND) => self.take_command(data as u8 & 0o177),
            (FIFO, 0 | fifo::END) => {
                let secondary = self.secondary;
                if let Some(port) = self.addressed_port() {
                    port.write(bus, secondary, data as u8);
                }
            }
            (INTERRUPTS, _) => self.interrupts.write(data),
            _ => {}
        }
        Some(())
    }

    fn interrupt_information(&self) -> u16 {
        self.name(self.interrupts.first())
    }

    fn service_information(&mut self, _: &mut Bus) -> u16 {
        let device = self.requester();
        self.name(device) | device.map_or(0, |_| service::DEVICE_REQUEST)
    }

    fn change_program(&mut self, _: &mut Bus, device: u8, run: bool, new_status: bool) {
        let bit = device_bit(device);
        self.running = self.running & !bit | if run { bit } else { 0 };
        self.new_status = self.new_status & !bit | if new_status { bit } else { 0 };
    }

    fn set_mask(&mut self, enabled: bool) {
        self.interrupts.enabled = enabled;
    }

    /// The address latch is not cleared.
    fn reset(&mut self, bus: &mut Bus) {
        self.interrupts = InterruptRegister::default();
        (self.secondary, self.running, self.new_status) = (0, 0, 0);
        self.ports.iter_mut().for_each(|port| port.reset(bus));
    }

    fn power_failing(&mut self, bus: &mut Bus) {
        self.reset(bus);
    }

    fn requests(&self) -> Requests {
        Requests { irq: self.interrupts.irq(), csrq1: self.requester().is_some(), csrq2: false }
    }

    fn timer(&mut self, bus: &mut Bus, timer: Timer) {
        if let Timer(Owner::AdccData | Owner::AdccCarrier, unit) = timer
            && let Some(port) = self.port(unit % PORTS)
        {
            port.timer(bus, timer);
        }
    }

    fn input(&mut self, bus: &mut Bus, input: &Input) {
        if let Input::Line(number, event) = input
            && let Some(port) = self.port(*number)
        {
            port.happen(bus, event);
        }
    }

    fn inspect(&self, out: &mut Inspector) {
        out.part(format_args!("ADCC {}", self.number));
        out.value("addressing", self.addressing);
        out.value("secondary", self.secondary);
        out.value("half identified", self.is_half_identified);
        self.interrupts.inspect(out);
        out.value("running", self.running);
        out.value("new status", self.new_status);
        self.ports.iter().for_each(|port| port.inspect(out));
    }
}

impl Imb {
    /// How many typed bytes have yet to arrive on a port.
    pub fn typed_ahead(&self, port: u8) -> usize {
        let on_board = |board: &Board| match board {
            Board::Adcc(adcc) => adcc.ports.get(adcc.index_of(port)?).map(Port::typed_ahead),
            _ => None,
        };
        self.boards().iter().find_map(on_board).unwrap_or(0)
    }

    /// Parts the console from its port while the CMP has it, or joins them again.
    pub fn hold_console(&mut self, bus: &mut Bus, is_held: bool) {
        self.at_console(bus, |port, bus| port.hold(bus, is_held));
    }

    /// Lets the console have at once what its UART is sending.
    pub fn finish_console_output(&mut self, bus: &mut Bus) {
        self.at_console(bus, Port::finish_output);
    }

    fn at_console(&mut self, bus: &mut Bus, action: impl FnOnce(&mut Port, &mut Bus)) {
        let console = self.channels.0.iter_mut().find_map(|board| match board {
            Board::Adcc(adcc) => adcc.port(0),
            _ => None,
        });
        if let Some(port) = console {
            action(port, bus);
        }
        self.follow_requests(bus);
    }
}
