//! What frames hold, apart from keyframes, in the postcard encoding.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize, Serializer};

use super::{
    frame::{Frame, Kind, within},
    limit,
};
use crate::{Machine, Page, Result, StateHash, Step};

/// What a journal says of itself and of the machine that it was recorded on.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Header {
    /// The [`Machine::NAME`].
    pub machine: String,
    /// The [`Machine::REVISION`].
    pub revision: u32,
    /// The [`Machine::CACHE_LAYOUT`].
    pub cache_layout: u32,
    /// The [`Machine::BUILD`].
    pub build: String,
    /// The first position; not 0 if the history had dropped its start.
    pub start: Step,
    /// The configuration as RON.
    pub config: String,
    /// Named texts that the host keeps with the run.
    pub attachments: BTreeMap<String, String>,
}

/// Why a run ended, in the host's terms.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Ending {
    /// A word such as `halt`.
    pub stop: String,
    /// A number that goes with it.
    pub code: u64,
}

impl Ending {
    /// The ending of a run that was saved before it ended.
    #[must_use]
    pub fn interrupted() -> Self {
        Self { stop: "interrupted".into(), code: 0 }
    }
}

/// Something that a journal holds for one step.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Entry<I, O> {
    /// The machine was given this.
    Input(I),
    /// The machine put out this.
    Landmark(O),
    /// The machine was in this state.
    Hash(StateHash),
}

impl<I: Serialize, O: Serialize> Entry<I, O> {
    /// Its bytes in a frame before compression, without its step.
    #[must_use]
    pub fn encoded_bytes(&self) -> usize {
        encode(self).len()
    }
}

pub(crate) type EntryOf<M> = Entry<<M as Machine>::Input, <M as Machine>::Output>;

/// Bytes that are encoded in one piece; a plain slice would go byte by byte.
#[derive(Clone, Copy, Deserialize)]
#[serde(transparent)]
pub(crate) struct Bytes<'a>(pub &'a [u8]);

impl Serialize for Bytes<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(self.0)
    }
}

pub(crate) fn append(bytes: &mut Vec<u8>, value: &impl Serialize) {
    *bytes = postcard::to_extend(value, std::mem::take(bytes)).expect("plain data always encodes");
}

pub(crate) fn encode(value: &impl Serialize) -> Vec<u8> {
    postcard::to_allocvec(value).expect("plain data always encodes")
}

/// Takes one value off the front of `bytes`.
pub(crate) fn take<'a, T: Deserialize<'a>>(bytes: &mut &'a [u8]) -> Result<T, String> {
    let (value, rest) = postcard::take_from_bytes(bytes)
        .map_err(|error| format!("the frame does not decode: {error}"))?;
    *bytes = rest;
    Ok(value)
}

/// Decodes a value that fills `bytes`.
pub(crate) fn decode<'a, T: Deserialize<'a>>(mut bytes: &'a [u8]) -> Result<T, String> {
    let value = take(&mut bytes)?;
    if bytes.is_empty() { Ok(value) } else { Err("the frame has bytes left over".into()) }
}

/// Decodes a list that fills `bytes`, unless it is longer than `most`.
pub(crate) fn decode_list<'a, T: Deserialize<'a>>(
    bytes: &'a [u8],
    most: usize,
) -> Result<Vec<T>, String> {
    within("items in a frame", take(&mut { bytes })?, most)?;
    decode(bytes)
}

/// Entries on their way into a frame.
#[derive(Clone, Default)]
pub(crate) struct EventBuffer {
    bytes: Vec<u8>,
    count: usize,
    /// The step of the last entry; the first counts from 0.
    last: Step,
}

/// A place between the entries of an [`EventBuffer`].
#[derive(Clone, Copy, Default)]
pub(crate) struct Mark {
    bytes: usize,
    count: usize,
    last: Step,
}

impl EventBuffer {
    pub fn end(&self) -> Mark {
        Mark { bytes: self.bytes.len(), count: self.count, last: self.last }
    }

    /// A buffer of the entries after a mark.
    pub fn since(&self, mark: Mark) -> Self {
        let mut rest = &self.bytes[mark.bytes..];
        let Ok(gap) = take::<u64>(&mut rest) else { return Self::default() };
        let bytes = [&encode(&mark.last.plus(gap)), rest].concat();
        Self { bytes, count: self.count - mark.count, last: self.last }
    }

    /// Adds an entry, which is at or after those before it.
    pub fn push<I: Serialize, O: Serialize>(&mut self, step: Step, entry: &Entry<I, O>) {
        append(&mut self.bytes, &(step.0 - self.last.0, entry));
        self.count += 1;
        self.last = step;
    }

    /// Whether it has enough for a frame that compresses well and still decodes in a moment.
    pub fn is_full(&self) -> bool {
        self.count >= 1 << 14 || self.bytes.len() >= 256 << 10
    }

    /// Empties the buffer into the contents of a frame.
    pub fn take(&mut self) -> Vec<u8> {
        let Self { bytes, count, .. } = std::mem::take(self);
        [encode(&count), bytes].concat()
    }
}

/// The entries of a frame that covers the positions from `first` to `last`.
pub(crate) fn decode_events<M: Machine>(
    bytes: &[u8],
    first: Step,
    last: Step,
) -> Result<Vec<(Step, EntryOf<M>)>, String> {
    let mut entries: Vec<(Step, EntryOf<M>)> = decode_list(bytes, limit::ITEMS)?;
    let mut now = Step::START;
    for (step, _) in &mut entries {
        now = now.plus(step.0);
        if !(first..=last).contains(&now) {
            return Err(format!("an entry at step {now} is outside steps {first} to {last}"));
        }
        *step = now;
    }
    Ok(entries)
}

/// A block under its key; `None` if the host could not read it.
pub(crate) type Block = (u64, Option<Page>);

pub(crate) fn pack_blocks(kind: Kind, blocks: &[Block]) -> Result<Frame> {
    let borrowed: Vec<_> = blocks
        .iter()
        .map(|(key, page)| (key, page.as_ref().map(|page| Bytes(page.bytes()))))
        .collect();
    let keys = blocks.iter().map(|(key, _)| *key).collect();
    Ok(Frame { keys, ..Frame::pack(kind, Step::START, &encode(&borrowed))? })
}

pub(crate) fn decode_blocks(bytes: &[u8]) -> Result<Vec<Block>, String> {
    let blocks: Vec<(u64, Option<Bytes>)> = decode_list(bytes, limit::ITEMS)?;
    Ok(blocks.into_iter().map(|(key, bytes)| (key, bytes.map(|b| Page::new(b.0)))).collect())
}
