//! Keyframes: a snapshot as its differences from an earlier one.

use std::{
    collections::{BTreeMap, HashMap},
    io::Read,
};

use serde::{Deserialize, Serialize};

use super::{
    frame::{Frame, HEAD_BYTES, Kind, within},
    limit,
    records::{Bytes, append, decode_list, encode, take},
};
use crate::{Page, Result, Snapshot, StateHash, Step};

/// Changes go into a frame of their own when they come to this many bytes, or this many.
const PART_BYTES: usize = 2 << 20;
const PART_CHANGES: usize = 1 << 16;

/// The longest encoding of [`Summary::base`].
const BASE_BYTES: u64 = 11;

/// Keyframe `n` is based on keyframe `n - p`, where `p` is the largest power of this that divides
/// `n`. So a chain has at most three links for each digit of `n` in this radix.
const RADIX: u64 = 4;

/// What becomes of the page under a key.
#[derive(Serialize, Deserialize)]
enum Change<'a> {
    Remove,
    /// It is the page that the base has under this key.
    FromBase(u64),
    /// It is the page that this keyframe has just put under this key.
    Repeat(u64),
    Literal(#[serde(borrow)] Bytes<'a>),
    /// It is the base's page under the same key, XORed with these bytes.
    Xor(#[serde(borrow)] Bytes<'a>),
}

/// What a keyframe holds before its changes.
#[derive(Serialize, Deserialize)]
struct Summary<'a> {
    base: Option<Step>,
    hash: StateHash,
    #[serde(borrow)]
    core: Bytes<'a>,
}

/// A machine's state at a position, with the hash that it must have once restored.
pub(crate) struct Keyframe {
    pub step: Step,
    pub hash: StateHash,
    pub snapshot: Snapshot,
}

/// Turns the snapshots of a run into frames. A new one starts with a keyframe that has no base.
#[derive(Default)]
pub(crate) struct Encoder {
    count: u64,
    /// The keyframes that later ones will be based on, oldest first, with their powers of `RADIX`.
    bases: Vec<(u32, Keyframe)>,
}

impl Encoder {
    pub fn encode(
        &mut self,
        keyframe: Keyframe,
        mut emit: impl FnMut(Frame) -> Result<()>,
    ) -> Result<()> {
        let power = self.count.trailing_zeros() / RADIX.ilog2();
        self.bases.retain(|(own, _)| *own >= power);
        let base = self.bases.last().map(|(_, base)| base);
        let none = BTreeMap::new();
        let old = base.map_or(&none, |base| &base.snapshot.pages);
        let (mut count, mut changes) = (0_usize, Vec::new());
        for_each_change(old, &keyframe.snapshot.pages, |key, change| {
            if changes.len() >= PART_BYTES || count == PART_CHANGES {
                let part = [encode(&count), std::mem::take(&mut changes)].concat();
                emit(Frame::pack(Kind::Pages, keyframe.step, &part)?)?;
                count = 0;
            }
            append(&mut changes, &(key, change));
            count += 1;
            Ok(())
        })?;
        let core = Bytes(&keyframe.snapshot.core);
        let summary = Summary { base: base.map(|base| base.step), hash: keyframe.hash, core };
        let last = [encode(&(summary, count)), changes].concat();
        emit(Frame::pack(Kind::Keyframe, keyframe.step, &last)?)?;
        self.bases.retain(|(own, _)| *own > power);
        self.bases.push((power, keyframe));
        self.count += 1;
        Ok(())
    }
}

fn for_each_change(
    old: &BTreeMap<u64, Page>,
    new: &BTreeMap<u64, Page>,
    mut each: impl FnMut(u64, Change) -> Result<()>,
) -> Result<()> {
    let (mut changed, mut in_base) = (Vec::new(), HashMap::new());
    let (mut later, mut previous) = (new.iter().peekable(), None);
    for (key, page) in old {
        changed.extend(std::iter::from_fn(|| later.next_if(|(added, _)| *added < key)));
        match later.next_if(|(same, _)| *same == key) {
            Some(now) => changed.extend((now.1 != page).then_some(now)),
            None => each(*key, Change::Remove)?,
        }
        // Long runs of pages are often the same.
        if previous.replace(page.hash()) != Some(page.hash()) {
            in_base.insert(page.hash(), *key);
        }
    }
    let mut stored = HashMap::new();
    for (key, page) in changed.into_iter().chain(later) {
        if let Some(twin) = in_base.get(&page.hash()).filter(|twin| old[twin] == *page) {
            each(*key, Change::FromBase(*twin))?;
        } else if let Some(twin) = stored.get(&page.hash()).filter(|twin| new[*twin] == *page) {
            each(*key, Change::Repeat(*twin))?;
        } else {
            stored.insert(page.hash(), *key);
            let delta = old.get(key).and_then(|earlier| xor(earlier.bytes(), page.bytes()));
            match delta.filter(|delta| zeros(delta) > zeros(page.bytes())) {
                Some(delta) => each(*key, Change::Xor(Bytes(&delta)))?,
                None => each(*key, Change::Literal(Bytes(page.bytes())))?,
            }
        }
    }
    Ok(())
}

fn xor(a: &[u8], b: &[u8]) -> Option<Vec<u8>> {
    (a.len() == b.len()).then(|| a.iter().zip(b).map(|(a, b)| a ^ b).collect())
}

/// A cheap guess at how well bytes compress.
fn zeros(bytes: &[u8]) -> usize {
    // Counts that fit a byte are made many at a time.
    let in_chunk = |chunk: &[u8]| chunk.iter().map(|byte| u8::from(*byte == 0)).sum::<u8>();
    bytes.chunks(128).map(|chunk| usize::from(in_chunk(chunk))).sum()
}

/// The frames of one keyframe.
#[derive(Clone)]
pub(crate) struct Stored {
    pub parts: Vec<Frame>,
    pub last: Frame,
}

impl Stored {
    /// The step of the keyframe that this one is based on.
    pub fn base(&self) -> Result<Option<Step>> {
        // Only the first bytes are decompressed, since a whole chain is followed before it is read.
        let (frame, mut first) = (self.last.bytes()?, Vec::new());
        zstd::Decoder::with_buffer(&frame[HEAD_BYTES..])
            .and_then(|mut decoder| {
                decoder.window_log_max(limit::PLAIN_BYTES.ilog2())?;
                decoder.take(BASE_BYTES).read_to_end(&mut first)
            })
            .map_err(|error| format!("the frame does not decompress: {error}"))
            .and_then(|_| take(&mut &first[..]))
            .map_err(|cause| self.last.error(cause))
    }

    pub fn apply(&self, base: Option<&Keyframe>) -> Result<Keyframe> {
        let none = BTreeMap::new();
        let old = base.map_or(&none, |base| &base.snapshot.pages);
        let bytes = old.values().map(|page| page.bytes().len()).sum();
        let mut patch = Patch { old, new: old.clone(), bytes };
        for part in &self.parts {
            part.decode(|changes| patch.apply(changes))?;
        }
        self.last.decode(|mut bytes| {
            let Summary { hash, core, .. } = take(&mut bytes)?;
            patch.apply(bytes)?;
            let snapshot = Snapshot { core: core.0.to_vec(), pages: patch.new };
            Ok(Keyframe { step: self.last.head.step, hash, snapshot })
        })
    }
}

struct Patch<'a> {
    old: &'a BTreeMap<u64, Page>,
    new: BTreeMap<u64, Page>,
    /// The size of the pages in `new`.
    bytes: usize,
}

impl Patch<'_> {
    fn apply(&mut self, changes: &[u8]) -> Result<(), String> {
        for (key, change) in decode_list::<(u64, Change)>(changes, limit::ITEMS)? {
            let unfit = || format!("page {key} is made from a page that is not there");
            let page = match change {
                Change::Remove => None,
                Change::FromBase(twin) => Some(self.old.get(&twin).ok_or_else(unfit)?.clone()),
                Change::Repeat(twin) => Some(self.new.get(&twin).ok_or_else(unfit)?.clone()),
                Change::Literal(bytes) => Some(Page::new(bytes.0)),
                Change::Xor(delta) => {
                    let bytes = self.old.get(&key).and_then(|old| xor(old.bytes(), delta.0));
                    Some(Page::new(&bytes.ok_or_else(unfit)?))
                }
            };
            self.bytes += page.as_ref().map_or(0, |page| page.bytes().len());
            let replaced = match page {
                Some(page) => self.new.insert(key, page),
                None => self.new.remove(&key),
            };
            self.bytes -= replaced.map_or(0, |page| page.bytes().len());
            within("bytes of saved state", self.bytes, limit::STATE_BYTES)?;
            within("pages of saved state", self.new.len(), limit::STATE_PAGES)?;
        }
        Ok(())
    }
}
