//! A machine that is fed from a journal and checked against it. Everything that replays uses it.

use std::sync::{
    Arc, Mutex,
    atomic::{AtomicBool, Ordering::Relaxed},
};

use crate::{
    BlockSource, Difference, Divergence, Entry, Error, Machine, Page, Recording, Result, Snapshot,
    Step,
    format::limit,
    lock,
    recording::{BlockStore, Cursor},
};

/// The most steps between two looks at a cancel flag: milliseconds, even in a debug build.
const SLICE: u64 = 1 << 16;

/// A journal's blocks as one machine reads them, with the first request that failed.
struct Shelf {
    store: Arc<BlockStore>,
    failed: AtomicBool,
    /// The key that is not in the journal, or why the journal could not be read.
    failure: Mutex<Option<Result<u64>>>,
}

impl BlockSource for Shelf {
    fn block(&self, key: u64) -> Option<Page> {
        let failure = match self.store.get(key) {
            Ok(Some(block)) => return block,
            other => other.map(|_| key),
        };
        lock(&self.failure).get_or_insert(failure);
        self.failed.store(true, Relaxed);
        None
    }
}

pub(crate) struct Player<M: Machine> {
    pub machine: M,
    /// The outputs of the last `advance` or `settle`.
    pub outputs: Vec<M::Output>,
    /// The first mismatch since it was last taken. The machine goes on regardless.
    pub divergence: Option<Divergence>,
    pub recording: Recording<M>,
    shelf: Arc<Shelf>,
    cursor: Cursor<M>,
    /// The state in which the machine was built.
    fresh: Snapshot,
    agreed: Option<Step>,
    agreed_landmark: Option<Step>,
    /// Where the last state hash was met, or the machine restored.
    last_hash: Step,
}

impl<M: Machine> Player<M> {
    /// A player that is nowhere yet: it must be rewound or restored.
    pub fn new(recording: &Recording<M>) -> Result<Self> {
        let store = recording.block_store().clone();
        let shelf = Arc::new(Shelf { store, failed: false.into(), failure: Mutex::default() });
        let mut machine = M::new(recording.config(), shelf.clone())
            .map_err(|cause| Error::invalid(recording.name(), cause))?;
        Ok(Self {
            fresh: machine.snapshot(),
            machine,
            outputs: Vec::new(),
            divergence: None,
            recording: recording.clone(),
            shelf,
            cursor: Cursor::new(recording, Step::START),
            agreed: None,
            agreed_landmark: None,
            last_hash: Step::START,
        })
    }

    pub fn position(&self) -> Step {
        self.machine.step()
    }

    /// Goes to the start, before its inputs: `settle` must follow.
    pub fn rewind(&mut self) -> Result<()> {
        let start = self.recording.start();
        if start == Step::START {
            self.restore(&self.fresh.clone())?;
        } else {
            self.restore_keyframe(start)?;
        }
        self.cursor = Cursor::new(&self.recording, start);
        Ok(())
    }

    /// Goes to a position that was saved after its inputs.
    pub fn restore(&mut self, snapshot: &Snapshot) -> Result<()> {
        let name = self.recording.name();
        self.machine.restore(snapshot).map_err(|cause| Error::invalid(name, cause))?;
        self.machine.take_footprint();
        self.cursor = Cursor::new(&self.recording, self.position().plus(1));
        self.outputs.clear();
        (self.agreed, self.agreed_landmark, self.last_hash) = (None, None, self.position());
        Ok(())
    }

    /// Goes to the keyframe at `step`. If that fails, the player is nowhere.
    pub fn restore_keyframe(&mut self, step: Step) -> Result<()> {
        let recording = self.recording.clone();
        let refuse = |cause: &str| {
            Error::invalid(recording.name(), format!("the keyframe at step {step} {cause}"))
        };
        if !recording.has_own_layout() {
            let (theirs, ours) = (recording.header().cache_layout, M::CACHE_LAYOUT);
            return Err(refuse(&format!("has layout {theirs} and this build reads {ours}")));
        }
        let keyframe = recording.keyframes().load(step)?;
        self.restore(&keyframe.snapshot)?;
        if self.position() != step || self.machine.state_hash() != keyframe.hash {
            return Err(refuse("does not restore to the state that was recorded"));
        }
        self.agreed = Some(step);
        Ok(())
    }

    /// Runs the machine once, towards a later position `until`, and settles where it stops.
    pub fn advance(&mut self, until: Step) -> Result<()> {
        let now = self.position();
        let until = until.min(now.plus(SLICE));
        let until = self.cursor.peek(until)?.map_or(until, |(step, _)| *step);
        self.machine.run(until);
        if self.position() <= now {
            let cause = Difference::new("the machine", "running", "waiting for an input");
            let stalled = || self.describe(now.plus(1), cause);
            let divergence = self.divergence.clone().unwrap_or_else(stalled);
            return Err(Error::Diverged(Box::new(divergence)));
        }
        self.settle()
    }

    /// Gives the inputs of the present position and checks its landmarks and hashes.
    pub fn settle(&mut self) -> Result<()> {
        let now = self.position();
        self.outputs.clear();
        self.machine.take_outputs(&mut self.outputs);
        let (mut checked, mut matched) = (0, false);
        self.check_blocks()?;
        while let Some((_, entry)) = self.cursor.peek(now)? {
            let expected = if let Entry::Landmark(output) = entry { Some(output) } else { None };
            let found = next_landmark::<M>(&self.outputs, &mut checked);
            let mut difference =
                (expected != found).then(|| Difference::of_events("event", expected, found));
            match entry {
                Entry::Landmark(_) => matched = true,
                Entry::Input(input) => {
                    self.machine.apply(input);
                    self.machine.take_outputs(&mut self.outputs);
                }
                Entry::Hash(recorded) => {
                    self.last_hash = now;
                    let hash = self.machine.state_hash();
                    if hash != *recorded {
                        difference.get_or_insert(Difference::new("state hash", recorded, hash));
                    } else if self.divergence.is_none() && difference.is_none() {
                        self.agreed = Some(now);
                    }
                }
            }
            self.cursor.skip();
            difference.into_iter().for_each(|cause| self.diverge(cause));
        }
        if let Some(found) = next_landmark::<M>(&self.outputs, &mut checked) {
            self.diverge(Difference::of_events("event", None, Some(found)));
        }
        if matched {
            self.agreed_landmark = Some(now);
        }
        self.check_blocks()
    }

    /// Refuses a journal that would have a replay run on and on with nothing to check.
    pub fn insist_on_hashes(&self) -> Result<()> {
        let (last, span) = (self.last_hash, limit::SPAN_STEPS);
        if self.position() <= last.plus(span) {
            return Ok(());
        }
        let cause = format!("no state hash follows step {last} within the limit of {span} steps");
        Err(Error::invalid(self.recording.name(), cause))
    }

    fn check_blocks(&mut self) -> Result<()> {
        if self.shelf.failed.load(Relaxed) {
            self.shelf.failed.store(false, Relaxed);
            let failure = lock(&self.shelf.failure).take();
            if let Some(key) = failure.transpose()? {
                self.diverge(Difference::new(M::show_place(key, 0), "no read", "a read"));
            }
        }
        Ok(())
    }

    fn diverge(&mut self, cause: Difference) {
        if self.divergence.is_none() {
            self.divergence = Some(self.describe(self.position(), cause));
        }
    }

    fn describe(&self, step: Step, cause: Difference) -> Divergence {
        let revision = self.recording.header().revision;
        Divergence {
            step,
            agreed: self.agreed,
            agreed_landmark: self.agreed_landmark.filter(|step| Some(*step) > self.agreed),
            cause,
            state: None,
            revisions: (revision != M::REVISION).then_some((revision, M::REVISION)),
        }
    }
}

/// The first landmark from `outputs[*checked]` on; `checked` moves past it.
fn next_landmark<'a, M: Machine>(
    outputs: &'a [M::Output],
    checked: &mut usize,
) -> Option<&'a M::Output> {
    outputs[*checked..].iter().inspect(|_| *checked += 1).find(|output| M::is_landmark(output))
}
