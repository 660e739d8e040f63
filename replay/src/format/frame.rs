//! Frames: a checksummed head and a checksummed zstd payload.

use std::{cell::Cell, fmt, io, sync::Arc};

use xxhash_rust::xxh3::xxh3_64;
use zstd::bulk::Compressor;

use super::{file::JournalFile, limit};
use crate::{Error, Ranges, Result, Step};

pub(crate) const HEAD_BYTES: usize = 29;
/// The part of a head that its own checksum covers.
const CHECKED_BYTES: usize = 25;

/// Compressing is a large part of what recording costs, and higher levels save little.
const ZSTD_LEVEL: i32 = 1;

fn compress(plain: &[u8]) -> io::Result<Vec<u8>> {
    thread_local! {
        /// Making its tables takes longer than most frames do.
        static COMPRESSOR: Cell<Option<Compressor<'static>>> = const { Cell::new(None) };
    }
    let mut compressor = COMPRESSOR.take().map_or_else(|| Compressor::new(ZSTD_LEVEL), Ok)?;
    let payload = compressor.compress(plain)?;
    COMPRESSOR.set(Some(compressor));
    Ok(payload)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum Kind {
    Header = b'H',
    Blocks = b'B',
    DraftBlocks = b'b',
    Events = b'E',
    DraftEvents = b'e',
    Footprint = b'F',
    Pages = b'P',
    Keyframe = b'K',
    Ending = b'Z',
    Index = b'I',
    Trailer = b'T',
}

impl Kind {
    pub fn from_byte(byte: u8) -> Result<Self, String> {
        use Kind::*;
        let body = [Blocks, DraftBlocks, Events, DraftEvents, Footprint, Pages, Keyframe];
        let mut all = body.into_iter().chain([Header, Ending, Index, Trailer]);
        all.find(|kind| *kind as u8 == byte).ok_or(format!("no frame has the kind {byte:#04x}"))
    }

    /// The kind that takes the place of a draft.
    pub fn committed(self) -> Self {
        match self {
            Self::DraftBlocks => Self::Blocks,
            Self::DraftEvents => Self::Events,
            kind => kind,
        }
    }

    pub fn is_draft(self) -> bool {
        self != self.committed()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Head {
    pub kind: Kind,
    pub stored: u32,
    pub plain: u32,
    pub step: Step,
}

impl Head {
    /// The length of the whole frame.
    pub fn frame_bytes(&self) -> u64 {
        HEAD_BYTES as u64 + u64::from(self.stored)
    }

    /// The head followed by `payload`.
    pub fn seal(&self, payload: &[u8]) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(HEAD_BYTES + payload.len());
        bytes.push(self.kind as u8);
        bytes.extend(self.stored.to_le_bytes());
        bytes.extend(self.plain.to_le_bytes());
        bytes.extend(self.step.0.to_le_bytes());
        bytes.extend(xxh3_64(payload).to_le_bytes());
        bytes.extend((xxh3_64(&bytes) as u32).to_le_bytes());
        bytes.extend_from_slice(payload);
        bytes
    }

    /// The head in the first `HEAD_BYTES` of `bytes`, and the checksum of its payload.
    pub fn parse(bytes: &[u8]) -> Result<(Self, u64), String> {
        let field = |from: usize, to: usize| {
            bytes[from..to].iter().rfold(0, |value, byte| value << 8 | u64::from(*byte))
        };
        if u64::from(xxh3_64(&bytes[..CHECKED_BYTES]) as u32) != field(CHECKED_BYTES, HEAD_BYTES) {
            return Err("the frame is damaged: its head fails the checksum".into());
        }
        let head = Self {
            kind: Kind::from_byte(bytes[0])?,
            stored: field(1, 5) as u32,
            plain: field(5, 9) as u32,
            step: Step(field(9, 17)),
        };
        head.check_limits()?;
        Ok((head, field(17, CHECKED_BYTES)))
    }

    pub fn check_limits(&self) -> Result<(), String> {
        within("stored bytes in a frame", self.stored as usize, limit::STORED_BYTES)?;
        within("bytes in a frame", self.plain as usize, limit::PLAIN_BYTES)
    }
}

/// Says so if there are more of something than a limit allows.
pub(crate) fn within(what: &str, count: usize, limit: usize) -> Result<(), String> {
    if count > limit {
        Err(format!("{count} {what} are over the limit of {limit}"))
    } else {
        Ok(())
    }
}

/// Where the bytes of a frame are.
#[derive(Clone)]
pub(crate) enum Place {
    Memory(Arc<[u8]>),
    File { file: Arc<JournalFile>, number: usize, offset: u64 },
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Memory(_) => f.write_str("the history in memory"),
            Self::File { file, number, offset } => {
                write!(f, "{}: frame {number} at offset {offset}", file.path().display())
            }
        }
    }
}

/// A frame that can be read when it is wanted.
#[derive(Clone)]
pub(crate) struct Frame {
    pub head: Head,
    pub place: Place,
    /// The keys of the blocks that it holds.
    pub keys: Ranges,
}

impl Frame {
    /// Compresses `plain` into a frame in memory.
    pub fn pack(kind: Kind, step: Step, plain: &[u8]) -> Result<Self> {
        let refuse = |cause: String| Error::invalid(format_args!("step {step}"), cause);
        within("bytes in a frame", plain.len(), limit::PLAIN_BYTES).map_err(refuse)?;
        let payload = compress(plain).map_err(|error| refuse(error.to_string()))?;
        let head = Head { kind, stored: payload.len() as u32, plain: plain.len() as u32, step };
        Ok(Self::in_memory(head, &payload))
    }

    pub fn in_memory(head: Head, payload: &[u8]) -> Self {
        Self { head, place: Place::Memory(head.seal(payload).into()), keys: Ranges::default() }
    }

    pub fn error(&self, cause: impl fmt::Display) -> Error {
        Error::invalid(&self.place, cause)
    }

    /// The head and the payload, with both checksums checked.
    pub fn bytes(&self) -> Result<Arc<[u8]>> {
        let bytes = match &self.place {
            Place::Memory(bytes) => return Ok(bytes.clone()),
            Place::File { file, offset, .. } => file.read(*offset, self.head.frame_bytes())?,
        };
        let (head, checksum) = Head::parse(&bytes).map_err(|cause| self.error(cause))?;
        if head != self.head {
            return Err(self.error("the frame is not the one that the index lists"));
        }
        if xxh3_64(&bytes[HEAD_BYTES..]) != checksum {
            return Err(self.error("the frame is damaged: its contents fail the checksum"));
        }
        Ok(bytes.into())
    }

    /// Decompresses the payload and hands it to `decode`, whose complaint gets this frame's place.
    pub fn decode<T>(&self, decode: impl FnOnce(&[u8]) -> Result<T, String>) -> Result<T> {
        let length = self.head.plain as usize;
        let plain = zstd::bulk::decompress(&self.bytes()?[HEAD_BYTES..], length)
            .map_err(|error| self.error(format_args!("the frame does not decompress: {error}")))?;
        if plain.len() != length {
            return Err(self.error("the frame is shorter than its head says"));
        }
        decode(&plain).map_err(|cause| self.error(cause))
    }

    /// The same frame, no longer a draft.
    pub fn committed(&self) -> Result<Self> {
        if !self.head.kind.is_draft() {
            return Ok(self.clone());
        }
        let head = Head { kind: self.head.kind.committed(), ..self.head };
        Ok(Self { keys: self.keys.clone(), ..Self::in_memory(head, &self.bytes()?[HEAD_BYTES..]) })
    }
}
