//! The journal of a live machine, as the machine's own thread sees it.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use crossbeam_channel::Sender;

use super::{
    schedule::{Due, Schedule},
    tap::Tap,
    writer::{self, Handle, Job, Store},
};
use crate::{
    BlockSource, Ending, Entry, Error, Machine, Result, StateHash, Step,
    format::{
        catalog::Catalog,
        frame::Kind,
        keyframe::Keyframe,
        records::{EventBuffer, Mark},
    },
    recording::BlockStore,
};

/// What is not in a file after this long goes there as a draft.
const DRAFT_AFTER: Duration = Duration::from_millis(500);

pub(super) struct Log {
    pub name: String,
    pub tap: Arc<Tap>,
    pub schedule: Schedule,
    jobs: Sender<Job>,
    thread: Option<Handle>,
    /// The entries since the last committed frame.
    events: EventBuffer,
    /// Those before this are in a draft.
    drafted: Mark,
    /// The position that has been stored; `None` if there have been entries since.
    stored: Option<Step>,
    /// When that was; `None` for a history in memory, which a crash takes with it anyway.
    stored_at: Option<Instant>,
}

impl Log {
    /// Goes on from the end of `catalog`, which is the start or a keyframe.
    pub fn new(
        name: String,
        catalog: Catalog,
        store: Store,
        host: Arc<dyn BlockSource>,
        inherited: Option<Arc<BlockStore>>,
    ) -> Result<Self> {
        let (start, stored_at) =
            (catalog.end, matches!(store, Store::File { .. }).then(Instant::now));
        let (jobs, thread) = writer::spawn(catalog, store)?;
        Ok(Self {
            name,
            tap: Arc::new(Tap::new(host, inherited, jobs.clone())),
            schedule: Schedule::new(start),
            jobs,
            thread: Some(thread),
            events: EventBuffer::default(),
            drafted: Mark::default(),
            stored: Some(start),
            stored_at,
        })
    }

    pub fn note_input<M: Machine>(&mut self, step: Step, input: &M::Input) {
        self.schedule.note_input();
        self.push(step, &Entry::<_, ()>::Input(input));
    }

    /// Notes all the outputs of a step or of an input. A frame never ends in the middle of them.
    pub fn note_outputs<M: Machine>(&mut self, step: Step, outputs: &[M::Output]) -> Result<()> {
        self.schedule.note_outputs(outputs.len());
        for output in outputs.iter().filter(|output| M::is_landmark(output)) {
            self.push(step, &Entry::<(), _>::Landmark(output));
        }
        if self.events.is_full() { self.commit(step) } else { Ok(()) }
    }

    /// Does what is due now that the machine's position can have no more inputs.
    pub fn leave(&mut self, machine: &mut impl Machine) -> Result<()> {
        let from = self.schedule.interval_start;
        match self.schedule.leave(machine.step()) {
            Due::Nothing => Ok(()),
            Due::Hash => {
                self.push(machine.step(), &hash_entry(machine.state_hash()));
                Ok(())
            }
            Due::Keyframe => self.end_interval(from, machine),
        }
    }

    /// Makes sure that a crash would lose little, and reports a failure of the writer.
    pub fn tick(&mut self, machine: &mut impl Machine) -> Result<()> {
        if self.thread.as_ref().is_none_or(Handle::is_finished) {
            return Err(self.failure());
        }
        match self.stored_at {
            Some(time) if time.elapsed() >= DRAFT_AFTER => self.draft(machine),
            _ => Ok(()),
        }
    }

    /// Stores everything up to now in frames that the next committed ones supersede.
    pub fn draft(&mut self, machine: &mut impl Machine) -> Result<()> {
        let now = machine.step();
        if self.stored == Some(now) {
            return Ok(());
        }
        self.tap.draft();
        let mut draft = self.events.since(self.drafted);
        self.drafted = self.events.end();
        draft.push(now, &hash_entry(machine.state_hash()));
        self.send_events(Kind::DraftEvents, now, draft.take())
    }

    pub fn publish(&mut self, machine: &mut impl Machine) -> Result<Catalog> {
        self.draft(machine)?;
        writer::catalog(&self.jobs).ok_or_else(|| self.failure())
    }

    pub fn finish(&mut self, machine: &mut impl Machine, ending: Ending) -> Result<Catalog> {
        self.end_interval(self.schedule.interval_start, machine)?;
        self.send(Job::Close(Some(ending)))?;
        self.join()
    }

    fn push(&mut self, step: Step, entry: &Entry<impl serde::Serialize, impl serde::Serialize>) {
        self.events.push(step, entry);
        self.stored = None;
    }

    fn end_interval(&mut self, from: Step, machine: &mut impl Machine) -> Result<()> {
        let (step, hash) = (machine.step(), machine.state_hash());
        self.push(step, &hash_entry(hash));
        // Made before anything is sent, so that the writer is woken once.
        let interval = (step != from).then(|| {
            let keyframe = Keyframe { step, hash, snapshot: machine.snapshot() };
            Job::Interval(from, machine.take_footprint(), keyframe)
        });
        self.commit(step)?;
        interval.map_or(Ok(()), |job| self.send(job))
    }

    fn commit(&mut self, step: Step) -> Result<()> {
        self.tap.commit();
        self.drafted = Mark::default();
        let bytes = self.events.take();
        self.send_events(Kind::Events, step, bytes)
    }

    fn send_events(&mut self, kind: Kind, step: Step, bytes: Vec<u8>) -> Result<()> {
        self.stored = Some(step);
        self.stored_at = self.stored_at.map(|_| Instant::now());
        self.send(Job::Events(kind, step, bytes))
    }

    fn send(&mut self, job: Job) -> Result<()> {
        self.jobs.send(job).map_err(|_| self.failure())
    }

    fn join(&mut self) -> Result<Catalog> {
        match self.thread.take().map(Handle::join) {
            Some(Ok(result)) => result,
            _ => Err(self.stopped()),
        }
    }

    fn failure(&mut self) -> Error {
        self.join().err().unwrap_or_else(|| self.stopped())
    }

    fn stopped(&self) -> Error {
        Error::invalid(&self.name, "the journal is no longer being written")
    }
}

impl Drop for Log {
    fn drop(&mut self) {
        if self.thread.is_some() && self.send(Job::Close(None)).is_ok() {
            drop(self.join());
        }
    }
}

fn hash_entry(hash: StateHash) -> Entry<(), ()> {
    Entry::Hash(hash)
}
