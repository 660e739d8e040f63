//! The 7970 drive: its reel, its buttons and where its head is.

use alloc::{vec, vec::Vec};

use serde::{Deserialize, Serialize};

use super::{
    format::{self, MARK, MARKER, MAX_RECORD_BYTES},
    scan::{Found, Passage, Scanner},
};
use crate::{
    Drive, Medium, MediumId, Notice, Output, TapeDrive, TapeModel,
    bus::Bus,
    inspect::Inspector,
    time::{Latency, ticks_in_micros},
};

/// One movement crosses at most 25 feet of erased tape.
const REACH_INCHES: u64 = 25 * 12;
/// Reading and writing are at 45 inches a second.
const TICKS_PER_INCH: u64 = ticks_in_micros(22_222);
/// Rewinding is at 160 inches a second.
const REWIND_MICROS_PER_INCH: u64 = 6250;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Reel {
    id: MediumId,
    write_ring: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Transport {
    unit: u8,
    drive: TapeDrive,
    reel: Option<Reel>,
    /// A byte offset. Images are no longer than 2 GiB, and 32 bits keep all sums from overflowing.
    position: u32,
    online: bool,
    rewinding: bool,
    /// The tape has run on past `position`, where the image has nothing to pass. The next backward
    /// movement only returns there, so that "backspace and retry" does not reread an older record.
    overshot: bool,
    /// An injected fault: the next record that is read has an error.
    spoil_next_read: bool,
}

impl Transport {
    pub fn new(unit: u8, drive: TapeDrive) -> Self {
        Self {
            unit,
            drive,
            reel: None,
            position: 0,
            online: false,
            rewinding: false,
            overshot: false,
            spoil_next_read: false,
        }
    }

    /// Threads a tape to its load point and goes online.
    pub fn mount(&mut self, medium: &Medium) {
        self.reel = Some(Reel { id: medium.id, write_ring: !medium.read_only });
        self.online = true;
        self.end_rewind();
    }

    pub fn unmount(&mut self) {
        self.reel = None;
        self.online = false;
        self.end_rewind();
    }

    /// Presses ONLINE or RESET. A drive with no tape stays offline.
    pub fn set_online(&mut self, online: bool) {
        self.online = online && self.reel.is_some();
    }

    pub fn spoil_next_read(&mut self) {
        self.spoil_next_read = true;
    }

    pub fn is_online(&self) -> bool {
        self.online
    }

    pub fn is_ready(&self) -> bool {
        self.online && !self.rewinding
    }

    pub fn is_rewinding(&self) -> bool {
        self.rewinding
    }

    pub fn has_write_ring(&self) -> bool {
        self.reel.is_some_and(|reel| reel.write_ring)
    }

    pub fn is_at_load_point(&self) -> bool {
        self.position == 0
    }

    pub fn is_past_end_marker(&self) -> bool {
        let marker = |feet| u64::from(feet) * 12 * self.bytes_per_inch();
        self.drive.reel_feet.is_some_and(|feet| feet > 0 && self.offset() >= marker(feet))
    }

    /// Whether the drive records phase encoded, at 1600 bytes an inch, and not NRZI at 800.
    pub fn is_phase_encoded(&self) -> bool {
        self.drive.model == TapeModel::Hp7970E
    }

    pub fn bytes_per_inch(&self) -> u64 {
        if self.is_phase_encoded() { 1600 } else { 800 }
    }

    /// The ticks in which the real drive passes this many bytes.
    pub fn ticks_to_pass(&self, bytes: u64) -> u64 {
        (bytes.min(u32::MAX.into()) * TICKS_PER_INCH).div_ceil(self.bytes_per_inch())
    }

    /// Starts back to the load point and says how long the way is.
    pub fn begin_rewind(&mut self) -> Latency {
        self.rewinding = true;
        let inches = self.offset() / self.bytes_per_inch();
        Latency { fast: inches, authentic: ticks_in_micros(inches * REWIND_MICROS_PER_INCH) }
    }

    pub fn end_rewind(&mut self) {
        self.rewinding = false;
        self.move_to(0);
    }

    /// Moves over the next record or tape mark.
    pub fn forward(&mut self, bus: &mut Bus) -> Passage {
        let passage = self.scanner(bus).forward(self.offset(), self.reach());
        self.follow(bus, passage);
        self.overshot = match passage.found {
            Found::End => passage.gap == 0,
            found => matches!(found, Found::Damage(_)),
        };
        passage
    }

    /// Moves back over the previous record or tape mark.
    pub fn backward(&mut self, bus: &mut Bus) -> Passage {
        let position = self.offset();
        let passage = if self.overshot {
            let found = Found::Record { data: position, length: 0, bad: false };
            Passage { gap: 0, found, position }
        } else {
            self.scanner(bus).backward(position, self.reach())
        };
        self.follow(bus, passage);
        passage
    }

    /// Moves forward and returns the data, if it was a record that passed.
    pub fn read(&mut self, bus: &mut Bus) -> (Passage, Vec<u8>) {
        let mut passage = self.forward(bus);
        let (Found::Record { data, length, bad }, Some(reel)) = (&mut passage.found, self.reel)
        else {
            return (passage, Vec::new());
        };
        *bad |= core::mem::take(&mut self.spoil_next_read);
        if *length > MAX_RECORD_BYTES as u64 {
            let start = *data - MARKER;
            self.report_damage(bus, start);
            return (Passage { found: Found::Damage(start), ..passage }, Vec::new());
        }
        let mut bytes = vec![0; *length as usize];
        bus.media.read(reel.id, *data, &mut bytes);
        (passage, bytes)
    }

    /// Writes a record that is not empty. Like the other writes, it says whether it could.
    pub fn write_record(&mut self, bus: &mut Bus, data: &[u8], bad: bool) -> bool {
        !data.is_empty() && self.write(bus, &format::record(data, bad))
    }

    pub fn write_mark(&mut self, bus: &mut Bus) -> bool {
        self.write(bus, &MARK.to_le_bytes())
    }

    /// Erases at least this even number of bytes.
    pub fn erase(&mut self, bus: &mut Bus, bytes: u64) -> bool {
        let erasure = self.scanner(bus).erasure(self.offset(), bytes);
        if !self.write(bus, &format::gap(erasure.bytes)) {
            return false;
        }
        if let (Some(frame), Some(reel)) = (erasure.remnant, self.reel) {
            for end in [0, frame.span() - MARKER] {
                bus.write_medium(reel.id, self.offset() + end, &frame.0.to_le_bytes());
            }
        }
        true
    }

    /// What lies beyond is kept, as on a real tape.
    fn write(&mut self, bus: &mut Bus, bytes: &[u8]) -> bool {
        let end = self.offset() + bytes.len() as u64;
        let Some(reel) = self.reel.filter(|reel| reel.write_ring && end <= Medium::MAX_BYTES)
        else {
            return false;
        };
        bus.write_medium(reel.id, self.offset(), bytes);
        self.move_to(end);
        true
    }

    fn scanner<'a>(&self, bus: &'a mut Bus) -> Scanner<impl FnMut(u64, &mut [u8]) + use<'a>> {
        let id = self.reel.map(|reel| reel.id);
        Scanner::new(id.map_or(0, |id| bus.media.length(id)), move |offset, bytes: &mut [u8]| {
            if let Some(id) = id {
                bus.media.read(id, offset, bytes);
            }
        })
    }

    fn follow(&mut self, bus: &mut Bus, passage: Passage) {
        self.move_to(passage.position);
        if let Found::Damage(offset) = passage.found {
            self.report_damage(bus, offset);
        }
    }

    fn report_damage(&self, bus: &mut Bus, offset: u64) {
        bus.emit(Output::Notice(Notice::DamagedTape(Drive::Tape(self.unit), offset)));
    }

    fn move_to(&mut self, offset: u64) {
        self.position = u32::try_from(offset).unwrap_or(u32::MAX);
        self.overshot = false;
    }

    fn offset(&self) -> u64 {
        self.position.into()
    }

    fn reach(&self) -> u64 {
        REACH_INCHES * self.bytes_per_inch()
    }

    pub fn inspect(&self, out: &mut Inspector) {
        out.part(format_args!("tape {}", self.unit));
        out.value("mounted", self.reel.is_some());
        out.value("medium", self.reel.map_or(0, |reel| reel.id.0));
        out.value("write ring", self.has_write_ring());
        out.value("position", self.position);
        out.value("online", self.online);
        out.value("rewinding", self.rewinding);
        out.value("overshot", self.overshot);
        out.value("injected error", self.spoil_next_read);
    }
}
