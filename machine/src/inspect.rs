//! The architectural state as named values.
//!
//! The state hash covers these values in the order given, so a change to an `inspect` method
//! changes the behaviour revision. Divergence reports and debuggers show the same values.

use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt::Display;

use xxhash_rust::xxh3::xxh3_64;

/// One register or flip-flop.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reading {
    /// What holds it, such as `cpu` or `tape 1`.
    pub part: String,
    /// Its name.
    pub name: &'static str,
    /// Its value.
    pub value: u64,
}

#[derive(Default)]
pub(crate) struct Inspector {
    part: String,
    pub readings: Vec<Reading>,
    /// If this is there, the values go into it as they are hashed, and no readings are made.
    pub hashed: Option<Vec<u8>>,
}

impl Inspector {
    pub fn for_hashing() -> Self {
        Self { hashed: Some(Vec::with_capacity(32 << 10)), ..Self::default() }
    }

    /// Names the part to which the following values belong.
    pub fn part(&mut self, name: impl Display) {
        if self.hashed.is_none() {
            self.part = name.to_string();
        }
    }

    pub fn value(&mut self, name: &'static str, value: impl Into<u64>) {
        self.number(name, value.into());
    }

    fn number(&mut self, name: &'static str, value: u64) {
        match &mut self.hashed {
            Some(bytes) => bytes.extend(value.to_le_bytes()),
            None => self.readings.push(Reading { part: self.part.clone(), name, value }),
        }
    }

    /// A buffer, as the XXH3-64 hash of its bytes; 0 if it is empty.
    pub fn buffer(&mut self, name: &'static str, bytes: &[u8]) {
        self.value(name, if bytes.is_empty() { 0 } else { xxh3_64(bytes) });
    }
}
