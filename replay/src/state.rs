//! Saved machine state.

use alloc::{collections::BTreeMap, sync::Arc, vec::Vec};
use core::fmt;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

/// Immutable bytes with their XXH3-64 hash. Clones share the bytes.
#[derive(Clone, Debug, Eq)]
pub struct Page {
    hash: u64,
    bytes: Arc<[u8]>,
}

impl PartialEq for Page {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.bytes, &other.bytes)
            || (self.hash == other.hash && self.bytes == other.bytes)
    }
}

impl Page {
    /// Copies and hashes `bytes`.
    #[must_use]
    pub fn new(bytes: &[u8]) -> Self {
        Self { hash: xxh3_64(bytes), bytes: bytes.into() }
    }

    /// The contents.
    #[must_use]
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The XXH3-64 hash of the contents.
    #[must_use]
    pub fn hash(&self) -> u64 {
        self.hash
    }
}

/// The whole state of a machine at one step.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Snapshot {
    /// The small state that changes all the time, in the machine's own encoding.
    pub core: Vec<u8>,
    /// The bulk state, under keys of the machine's choosing.
    pub pages: BTreeMap<u64, Page>,
}

/// A hash of a machine's architectural state. It prints as 16 hexadecimal digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct StateHash(pub u64);

impl fmt::Display for StateHash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016x}", self.0)
    }
}
