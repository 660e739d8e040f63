//! The memory controllers of the Series 40 and 44, after section VI of their Reference/Training
//! Manual (30090-90001).
//!
//! Two words share seven check bits. Those are not stored: a pair whose check bits do not suit its
//! data has its syndrome kept instead, and both its gates marked bad.

use alloc::{
    collections::{BTreeMap, BTreeSet},
    vec::Vec,
};

use serde::{Deserialize, Serialize};

use super::{Actor, Address, Memory, MemoryFault, gate};
use crate::{Config, Model, inspect::Inspector};

/// The check bits that each of the 32 data bits feeds, worked out from the pairs of table 6-2.
const COLUMNS: [u8; 32] = [
    0o007, 0o037, 0o067, 0o147, 0o013, 0o023, 0o043, 0o103, 0o015, 0o025, 0o045, 0o105, 0o061,
    0o121, 0o141, 0o111, 0o016, 0o026, 0o046, 0o106, 0o052, 0o112, 0o062, 0o122, 0o174, 0o034,
    0o054, 0o114, 0o070, 0o130, 0o150, 0o160,
];
/// Parity is odd, so check bits and logged codes are the complements of sums of columns.
const ODD: u8 = 0o177;

/// The altered status register, which is the end of an MCS address.
const NO_PARITY_ERROR: u8 = 0o40;
const NO_LOGGING: u8 = 0o20;
const NO_CORRECTION: u8 = 0o10;
const ALTERNATE_CHECK: u8 = 0o4;
const WRITE_LOG: u8 = 0o2;
const LOG_DATA: u8 = 0o1;
const INITIALIZE: u8 = NO_PARITY_ERROR | NO_CORRECTION;

const CONTROLLER_TYPE: u16 = 0o10;
/// A controller serves this many words, and its log has this many entries.
const CONTROLLER_WORDS: u32 = 1 << 20;
const LOG_ENTRIES: u32 = 1 << 12;
/// A Series 40 has room for four arrays of 16K chips.
const SERIES_40_SMALL_CHIP_KW: u32 = 512;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Controller {
    altered_status: u8,
    alternate_check: u8,
    corrected: bool,
    uncorrectable: bool,
    /// The entries of the error logging array that hold a one.
    log: BTreeSet<u16>,
}

impl Controller {
    fn is_set(&self, bits: u8) -> bool {
        self.altered_status & bits == bits
    }

    /// Latches and logs an error, and says whether it can be corrected.
    fn notice(&mut self, pair: Address, syndrome: u8) -> bool {
        let is_single = syndrome.count_ones() % 2 == 1;
        self.corrected |= is_single;
        self.uncorrectable |= !is_single;
        if !self.is_set(NO_LOGGING) && (is_single || !self.is_set(NO_PARITY_ERROR)) {
            let row = ((pair.0 % CONTROLLER_WORDS) >> 15) as u16;
            self.log.insert(row << 7 | u16::from(!syndrome & ODD));
        }
        is_single
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Controllers {
    units: [Controller; 2],
    has_second: bool,
    has_64k_chips: bool,
    /// By the address of a pair's even word.
    syndromes: BTreeMap<Address, u8>,
    /// A write met a double error, which the next read is to report.
    write_failed: bool,
}

impl Controllers {
    pub fn of(config: &Config) -> Option<Self> {
        config.model.has_imb().then(|| Self {
            has_second: config.memory_kw * 1024 > CONTROLLER_WORDS,
            has_64k_chips: config.model == Model::Series40
                && config.memory_kw > SERIES_40_SMALL_CHIP_KW,
            ..Self::default()
        })
    }

    fn number(&self, address: Address) -> u8 {
        u8::from(self.has_second && address.0 & CONTROLLER_WORDS != 0)
    }

    fn unit(&mut self, address: Address) -> &mut Controller {
        &mut self.units[usize::from(self.number(address))]
    }

    fn syndrome(&self, pair: Address) -> u8 {
        self.syndromes.get(&pair).map_or(0, |syndrome| syndrome & ODD)
    }

    /// Whether a write to a sound word does more than store it, so that no write gate may open.
    pub fn alter_writes(&self) -> bool {
        self.units.iter().any(|unit| unit.is_set(ALTERNATE_CHECK) || unit.is_set(INITIALIZE))
    }

    pub fn bad_words(&self) -> impl Iterator<Item = Address> {
        self.syndromes.keys().flat_map(|pair| [*pair, pair.plus(1)])
    }

    pub fn inspect(&self, out: &mut Inspector) {
        let entry = |(pair, syndrome): (&Address, &u8)| pair.0 << 8 | u32::from(*syndrome);
        let bad: Vec<u8> = self.syndromes.iter().map(entry).flat_map(u32::to_le_bytes).collect();
        out.value("bad pairs", self.syndromes.len() as u64);
        out.buffer("syndromes", &bad);
        out.value("write parity error", self.write_failed);
        for (number, unit) in self.units.iter().enumerate().take(1 + usize::from(self.has_second)) {
            out.part(format_args!("memory controller {number}"));
            out.value("altered status", unit.altered_status);
            out.value("alternate check", unit.alternate_check);
            out.value("corrected", unit.corrected);
            out.value("uncorrectable", unit.uncorrectable);
            unit.log.iter().for_each(|entry| out.value("logged error", *entry));
        }
    }
}

fn pair_of(address: Address) -> Address {
    Address(address.0 & !1)
}

/// The bits of a pair that are `bits` of the word at `address`.
fn within_pair(address: Address, bits: u16) -> u32 {
    u32::from(bits) << if address == pair_of(address) { 16 } else { 0 }
}

fn sum_of_columns(data: u32) -> u8 {
    let ones = (0..).zip(COLUMNS).filter(|(bit, _)| data << bit >> 31 != 0);
    ones.fold(0, |sum, (_, column)| sum ^ column)
}

/// The data bit that a syndrome blames. It may blame a check bit, or none.
fn blamed_bit(syndrome: u8) -> u32 {
    COLUMNS.iter().position(|column| *column == syndrome).map_or(0, |bit| 1 << 31 >> bit)
}

impl Memory {
    fn pair_data(&self, pair: Address) -> u32 {
        u32::from(self.peek(pair)) << 16 | u32::from(self.peek(pair.plus(1)))
    }

    /// Stores both words of a pair. Watchpoints see `written`, and the other word if it changes.
    fn put_pair(
        &mut self,
        written: Option<Address>,
        (pair, data, syndrome): (Address, u32, u8),
        actor: Option<Actor>,
    ) {
        let Some(controllers) = &mut self.errors.controllers else { return };
        match syndrome {
            0 => controllers.syndromes.remove(&pair),
            _ => controllers.syndromes.insert(pair, syndrome),
        };
        let (clear, set) = if syndrome == 0 { (gate::BAD, 0) } else { (gate::OPEN, gate::BAD) };
        for (address, value) in [(pair, (data >> 16) as u16), (pair.plus(1), data as u16)] {
            self.change_gate(address, clear, set);
            if written == Some(address) {
                self.put(address, value, actor);
            } else if value != self.peek(address) {
                self.put(address, value, actor.or(Some(Actor::Cpu)));
            }
        }
    }

    /// Checks a word whose gate is marked bad as it is read, and writes back a correction.
    pub(super) fn check_pair(
        &mut self,
        address: Address,
        actor: Option<Actor>,
    ) -> Result<(), MemoryFault> {
        let pair = pair_of(address);
        let Some(controllers) = &mut self.errors.controllers else { return Ok(()) };
        let (syndrome, unit) = (controllers.syndrome(pair), controllers.unit(pair));
        if !unit.notice(pair, syndrome) {
            return unit.is_set(NO_PARITY_ERROR).then_some(()).ok_or(MemoryFault::Uncorrectable);
        }
        if !unit.is_set(NO_CORRECTION) {
            self.put_pair(None, (pair, self.pair_data(pair) ^ blamed_bit(syndrome), 0), actor);
        }
        Ok(())
    }

    /// A write reads, checks and rewrites the whole pair. A debugger's always succeeds.
    pub(super) fn write_pair(&mut self, address: Address, value: u16, actor: Option<Actor>) {
        let pair = pair_of(address);
        let old = self.pair_data(pair);
        let Some(controllers) = &mut self.errors.controllers else { return };
        let (syndrome, unit) = (controllers.syndrome(pair), controllers.unit(pair));
        let others = (old ^ blamed_bit(syndrome)) & !within_pair(address, u16::MAX);
        let mut data = others | within_pair(address, value);
        if actor == Some(Actor::Outside) {
            return self.put_pair(Some(address), (pair, data, 0), actor);
        }
        if unit.is_set(INITIALIZE) {
            data = u32::from(value) * 0x1_0001;
        } else if syndrome != 0 && !unit.notice(pair, syndrome) {
            controllers.write_failed |= !controllers.unit(pair).is_set(NO_PARITY_ERROR);
            return;
        }
        let syndrome = match unit.is_set(ALTERNATE_CHECK) {
            true => (unit.alternate_check ^ sum_of_columns(data) ^ ODD) & ODD,
            false => 0,
        };
        self.put_pair(Some(address), (pair, data, syndrome), actor);
    }

    pub(super) fn flip_bits_of_pair(&mut self, address: Address, bits: u16) {
        let (pair, flipped) = (pair_of(address), within_pair(address, bits));
        if let (Some(controllers), Ok(_)) = (&self.errors.controllers, self.index(address)) {
            let syndrome = controllers.syndrome(pair) ^ sum_of_columns(flipped);
            let contents = (pair, self.pair_data(pair) ^ flipped, syndrome);
            self.put_pair(Some(address), contents, Some(Actor::Outside));
        }
    }

    /// The memory command and status operation, whose address is also its command.
    pub fn command_and_status(&mut self, address: Address) -> u16 {
        let (pair, command) = (pair_of(address), address.offset() as u8 & 0o77);
        let sound_check = sum_of_columns(self.pair_data(pair)) ^ ODD;
        let Some(controllers) = &mut self.errors.controllers else { return 0 };
        let altered_writes = controllers.alter_writes();
        let fixed = u16::from(sound_check ^ controllers.syndrome(pair)) << 9
            | u16::from(controllers.has_64k_chips) << 8
            | CONTROLLER_TYPE
            | u16::from(controllers.number(address));
        controllers.write_failed &= command & NO_PARITY_ERROR == 0;
        let (unit, entry) = (controllers.unit(address), ((address.0 >> 8) % LOG_ENTRIES) as u16);
        (unit.altered_status, unit.alternate_check) = (command, (address.offset() >> 9) as u8);
        let was_logged = match (unit.is_set(WRITE_LOG), unit.is_set(LOG_DATA)) {
            (false, _) => unit.log.contains(&entry),
            (true, false) => unit.log.remove(&entry),
            (true, true) => !unit.log.insert(entry),
        };
        let [uncorrectable, corrected] =
            [&mut unit.uncorrectable, &mut unit.corrected].map(core::mem::take).map(u16::from);
        if !altered_writes {
            self.close_gates_to_altered_writes();
        }
        fixed | u16::from(was_logged) << 7 | uncorrectable << 6 | corrected << 5
    }

    pub(super) fn alters_writes(&self) -> bool {
        self.errors.controllers.as_ref().is_some_and(Controllers::alter_writes)
    }

    pub(super) fn close_gates_to_altered_writes(&mut self) {
        if self.alters_writes() {
            self.close_gates(0..self.size, gate::WRITABLE);
            self.upset(super::Upset::Gates);
        }
    }

    /// Whether a write has met a double error since this was last asked.
    pub fn take_write_failure(&mut self) -> bool {
        let controllers = self.errors.controllers.as_mut();
        controllers.is_some_and(|controllers| core::mem::take(&mut controllers.write_failed))
    }

    /// A system reset, which leaves the logs and the alternate check registers.
    pub fn reset_controllers(&mut self) {
        for unit in self.errors.controllers.iter_mut().flat_map(|both| &mut both.units) {
            (unit.altered_status, unit.corrected, unit.uncorrectable) = (0, false, false);
        }
    }

    /// Gives every word sound check bits and this value.
    pub fn initialize(&mut self, value: u16) {
        let mut errors = self.errors.clone();
        errors.controllers.iter_mut().for_each(|controllers| controllers.syndromes.clear());
        self.restore_errors(errors);
        (0..self.size()).for_each(|word| self.put(Address(word), value, Some(Actor::Cpu)));
    }
}
