//! Memory as the IMB reaches it. A read or write that fails with `Absent` is a handshake that timed
//! out, and one that fails with `Uncorrectable` is PER.

use serde::{Deserialize, Serialize};

use super::inferred::cpva;
use crate::{Actor, Address, bus::Bus, memory::MemoryFault};

/// The computer whose memory is on the bus.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Host {
    /// A Series 40 or 44.
    Native,
    /// A Series III, reached through the adapter.
    Starfish,
}

impl Host {
    /// The word of a DRT entry that points to the device's CPVA.
    pub(super) fn cpva_word(self) -> u16 {
        match self {
            Self::Native => 1,
            Self::Starfish => cpva::STARFISH_DRT_WORD,
        }
    }
}

/// Reads a word and leaves all ones in its place, unless the read fails.
pub(super) fn read_write_ones(
    bus: &mut Bus,
    address: Address,
    actor: Actor,
) -> Result<u16, MemoryFault> {
    let value = bus.memory.read(address, actor)?;
    bus.memory.write(address, !0, actor).map(|()| value)
}
