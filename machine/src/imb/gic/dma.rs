//! The DMA machine of a GIC: registers 8 to B, and the packing of bytes into words.

use serde::{Deserialize, Serialize};

use super::phi::{Phi, bit};
use crate::{
    Actor, Address, Bank,
    bus::Bus,
    cpu::{byte_of, with_byte},
    imb::{
        hpib::Hpib,
        inferred::dma::{
            ABORTED, DRAINING, ENDED_BY_BOTH_COUNTS, ENDED_BY_COUNT, ENDED_BY_TAG, MOVING,
        },
        registers::{DEVICE, FIFO, dma, fifo},
    },
    inspect::Inspector,
    memory::MemoryFault,
};

/// The state in which it asks for service.
const REQUESTING: u16 = 4;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum State {
    #[default]
    Idle,
    Moving,
    /// The last byte is in the outbound FIFO, and the PHI has yet to interrupt.
    Draining,
    /// It asserts CSRQ, and keeps the PHI, until the next OBSI.
    Requesting,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Dma {
    pub state: State,
    pub bank: u8,
    pub address: u16,
    pub count: u16,
    /// Bits 7 to 15 of the last write to register B or F. The byte's side follows the transfer.
    pub control: u16,
    /// Bits 1 to 3, 5 and 6 of register B.
    pub status: u16,
    pub aborted: bool,
    /// The Byte In or Byte Out registers, when they hold half a word that has yet to be used.
    held: Option<u16>,
}

/// What the DMA machine moves bytes between.
pub(super) struct Path<'a> {
    pub phi: &'a mut Phi,
    pub hpib: &'a mut Hpib,
    pub bus: &'a mut Bus,
    pub actor: Actor,
}

impl Dma {
    pub fn is_active(&self) -> bool {
        self.state != State::Idle
    }

    pub fn has(&self, option: u16) -> bool {
        self.control & option != 0
    }

    pub fn device(&self) -> u8 {
        (self.control & DEVICE) as u8
    }

    /// Register 8.
    pub fn extended_address(&self) -> u16 {
        let (is_enabled, state) = match self.state {
            State::Idle => (false, 0),
            State::Moving => (true, MOVING),
            State::Draining => (true, DRAINING),
            State::Requesting => (false, REQUESTING),
        };
        bit(is_enabled, 0x8000) | state << 8 | u16::from(self.bank)
    }

    pub fn start(&mut self) {
        (self.state, self.held) = (State::Moving, None);
    }

    pub fn abort(&mut self) {
        if matches!(self.state, State::Moving | State::Draining) {
            self.aborted = true;
            self.end(ABORTED, State::Requesting);
        }
    }

    pub fn clear_errors(&mut self) {
        self.status &= !dma::MEMORY_ERRORS;
        self.aborted = false;
    }

    /// Registers 8, 9 and A and bits 9 to 11 of B are spared.
    pub fn reset(&mut self) {
        let control = self.control & (dma::RIGHT_BYTE | dma::NO_END | dma::OUTBOUND);
        let Self { bank, address, count, .. } = *self;
        *self = Self { bank, address, count, control, ..Self::default() };
    }

    fn end(&mut self, ending: u16, state: State) {
        self.status = self.status & !dma::ENDING | ending;
        (self.state, self.held) = (state, None);
    }

    /// Moves one byte. The PHI must be asking for it.
    pub fn cycle(&mut self, path: &mut Path) {
        self.count = self.count.wrapping_sub(1);
        let moved = if self.has(dma::OUTBOUND) { self.send(path) } else { self.receive(path) };
        let error = match moved {
            Err(MemoryFault::Uncorrectable) => dma::PARITY_ERROR,
            Err(MemoryFault::Absent) => dma::MEMORY_TIMEOUT,
            Ok(()) => self.advance(),
        };
        if error != 0 {
            self.status |= error;
            self.abort();
        }
    }

    /// Goes on to the next byte, and returns the error if that one cannot be reached.
    fn advance(&mut self) -> u16 {
        self.control ^= dma::RIGHT_BYTE;
        if self.has(dma::RIGHT_BYTE) || self.has(dma::HOLD_ADDRESS) {
            return 0;
        }
        self.address = self.address.wrapping_add(1);
        bit(self.address == 0 && self.state == State::Moving, dma::OVERFLOW)
    }

    fn place(&self) -> Address {
        Bank(self.bank).at(self.address)
    }

    fn send(&mut self, path: &mut Path) -> Result<(), MemoryFault> {
        let is_right = self.has(dma::RIGHT_BYTE);
        let word = match self.held.take() {
            Some(word) => word,
            None => path.bus.memory.read(self.place(), path.actor)?,
        };
        self.held = (!is_right).then_some(word);
        let end = bit(self.count == 0 && !self.has(dma::NO_END), fifo::END);
        path.phi.write(path.hpib, path.bus, FIFO, end | u16::from(byte_of(word, is_right.into())));
        if self.count == 0 {
            self.end(ENDED_BY_COUNT, State::Draining);
        }
        Ok(())
    }

    fn receive(&mut self, path: &mut Path) -> Result<(), MemoryFault> {
        let (is_right, taken) =
            (self.has(dma::RIGHT_BYTE), path.phi.read(path.hpib, path.bus, FIFO));
        let ending = match (taken & fifo::TAG, self.count) {
            (fifo::TAGGED, _) => Some(ENDED_BY_TAG),
            (fifo::COUNTED, 0) => Some(ENDED_BY_BOTH_COUNTS),
            (_, 0) => Some(ENDED_BY_COUNT),
            _ => None,
        };
        if !is_right && ending.is_none() {
            self.held = Some(taken << 8);
            return Ok(());
        }
        // The other half of a first or last word is read so that it can be put back.
        let other = match self.held.take() {
            Some(word) => word,
            None => path.bus.memory.read(self.place(), path.actor)?,
        };
        let word = with_byte(other, is_right.into(), taken as u8);
        path.bus.memory.write(self.place(), word, path.actor)?;
        if let Some(ending) = ending {
            self.end(ending, State::Requesting);
        }
        Ok(())
    }

    pub fn inspect(&self, out: &mut Inspector) {
        out.value("DMA state", self.state as u8);
        out.value("DMA bank", self.bank);
        out.value("DMA address", self.address);
        out.value("DMA count", self.count);
        out.value("DMA control", self.control);
        out.value("DMA status", self.status);
        out.value("DMA aborted", self.aborted);
        out.value("DMA holds a byte", self.held.is_some());
        out.value("DMA word", self.held.unwrap_or(0));
    }
}
