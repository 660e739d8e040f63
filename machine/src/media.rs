//! Disc and tape images as byte arrays.
//!
//! What an image held before the run comes from the [`BlockSource`]; only blocks that the guest
//! has written are machine state. So media go back in time with the machine.

use alloc::{collections::BTreeMap, string::String, sync::Arc};
use core::ops::Range;

use hp3k_replay::{BlockSource, Page};
use serde::{Deserialize, Serialize};

use crate::inspect::Inspector;

/// The size of the blocks in which images are read. The last one of an image may be short.
pub const BLOCK_BYTES: usize = 2048;
const BLOCK: u64 = BLOCK_BYTES as u64;

/// Tells the images of a run apart. The host picks it, and keeps it when it mounts an image again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct MediumId(pub u16);

/// An image as it is handed to a drive.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Medium {
    /// Which image it is.
    pub id: MediumId,
    /// A label for people. Nothing opens it as a path.
    pub name: String,
    /// Its length in bytes before the run.
    pub length: u64,
    /// Whether the guest may not write it.
    pub read_only: bool,
}

impl Medium {
    /// No image is longer than this, or grows beyond it.
    pub const MAX_BYTES: u64 = 1 << 31;
}

/// A block of an image, as it is asked of the [`BlockSource`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BlockKey {
    /// The image.
    pub medium: MediumId,
    /// The byte offset divided by [`BLOCK_BYTES`].
    pub index: u32,
}

impl BlockKey {
    /// Keys from here on name blocks; those below are free for pages of memory.
    pub(crate) const FIRST: u64 = 1 << 48;
}

impl From<BlockKey> for u64 {
    fn from(key: BlockKey) -> Self {
        BlockKey::FIRST | Self::from(key.medium.0) << 32 | Self::from(key.index)
    }
}

impl From<u64> for BlockKey {
    fn from(key: u64) -> Self {
        Self { medium: MediumId((key >> 32) as u16), index: key as u32 }
    }
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Extent {
    length: u64,
    /// The length before the run.
    original: u64,
}

pub(crate) struct Media {
    source: Arc<dyn BlockSource>,
    pub extents: BTreeMap<MediumId, Extent>,
    pub written: BTreeMap<u64, Page>,
    /// Set when the source failed, so that the run ends with this step.
    pub missed_block: bool,
}

impl Media {
    pub fn new(source: Arc<dyn BlockSource>) -> Self {
        Self { source, extents: BTreeMap::new(), written: BTreeMap::new(), missed_block: false }
    }

    /// Makes an image known. One that is known already keeps what the guest wrote to it.
    pub fn admit(&mut self, medium: &Medium) {
        let length = medium.length.min(Medium::MAX_BYTES);
        self.extents.entry(medium.id).or_insert(Extent { length, original: length });
    }

    pub fn length(&self, id: MediumId) -> u64 {
        self.extents.get(&id).map_or(0, |extent| extent.length)
    }

    /// Fills `bytes` from `offset`, with zeros beyond the end of the image.
    pub fn read(&mut self, id: MediumId, offset: u64, bytes: &mut [u8]) {
        bytes.fill(0);
        for (index, in_block, in_bytes) in pieces(offset, bytes.len()) {
            bytes[in_bytes].copy_from_slice(&self.block(id, index)[in_block]);
        }
    }

    pub(crate) fn write(&mut self, id: MediumId, offset: u64, bytes: &[u8]) {
        for (index, in_block, in_bytes) in pieces(offset, bytes.len()) {
            let end = offset + in_bytes.end as u64;
            // Read even if it is all overwritten: the host is about to change the file, and a
            // branch from an earlier step needs the original.
            let mut block = self.block(id, index);
            block[in_block].copy_from_slice(&bytes[in_bytes]);
            self.written.insert(BlockKey { medium: id, index }.into(), Page::new(&block));
            let extent = self.extents.entry(id).or_default();
            extent.length = extent.length.max(end);
        }
    }

    fn block(&mut self, medium: MediumId, index: u32) -> [u8; BLOCK_BYTES] {
        let key = BlockKey { medium, index }.into();
        if let Some(page) = self.written.get(&key) {
            return padded(page.bytes());
        }
        let original = self.extents.get(&medium).map_or(0, |extent| extent.original);
        let kept = original.saturating_sub(u64::from(index) * BLOCK).min(BLOCK) as usize;
        if kept == 0 {
            return [0; BLOCK_BYTES];
        }
        let page = self.source.block(key);
        self.missed_block |= page.is_none();
        let bytes = page.as_ref().map_or(&[][..], Page::bytes);
        padded(&bytes[..kept.min(bytes.len())])
    }

    pub fn inspect(&self, out: &mut Inspector) {
        for (id, extent) in &self.extents {
            out.part(format_args!("medium {}", id.0));
            out.value("length", extent.length);
            out.value("original length", extent.original);
        }
    }
}

fn padded(bytes: &[u8]) -> [u8; BLOCK_BYTES] {
    let mut block = [0; BLOCK_BYTES];
    let length = bytes.len().min(BLOCK_BYTES);
    block[..length].copy_from_slice(&bytes[..length]);
    block
}

/// Splits a byte range at block boundaries into (block, range in it, range from `offset`).
fn pieces(offset: u64, length: usize) -> impl Iterator<Item = (u32, Range<usize>, Range<usize>)> {
    let end = offset.saturating_add(length as u64).min(Medium::MAX_BYTES);
    let blocks = if offset < end { offset / BLOCK..end.div_ceil(BLOCK) } else { 0..0 };
    blocks.map(move |index| {
        let base = index * BLOCK;
        let (from, to) = (offset.max(base), end.min(base + BLOCK));
        let relative_to = |start: u64| (from - start) as usize..(to - start) as usize;
        (index as u32, relative_to(base), relative_to(offset))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const ID: MediumId = MediumId(3);

    struct Sevens;

    impl BlockSource for Sevens {
        fn block(&self, _key: u64) -> Option<Page> {
            Some(Page::new(&[7; BLOCK_BYTES]))
        }
    }

    fn image(length: u64) -> Media {
        let mut media = Media::new(Arc::new(Sevens));
        media.admit(&Medium { id: ID, name: String::new(), length, read_only: false });
        media
    }

    fn read(media: &mut Media, offset: u64) -> [u8; 4] {
        let mut bytes = [9; 4];
        media.read(ID, offset, &mut bytes);
        bytes
    }

    #[test]
    fn a_short_image_reads_as_zeros_and_grows_when_written() {
        let mut media = image(2047);
        assert_eq!(read(&mut media, 2045), [7, 7, 0, 0]);
        media.write(ID, 2046, &[1, 2, 3]);
        assert_eq!((read(&mut media, 2045), media.length(ID)), ([7, 1, 2, 3], 2049));
        assert_eq!(read(&mut media, u64::MAX - 1), [0; 4]);
    }
}
