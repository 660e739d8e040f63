//! The whole machine, as the replay engine and debuggers see it.

use alloc::{collections::BTreeMap, format, string::String, sync::Arc, vec::Vec};

use hp3k_replay::{BlockSource, Footprint, Machine, Snapshot, StateHash, Step};
use xxhash_rust::xxh3::xxh3_64;

use crate::{
    Access, Address, BLOCK_BYTES, BlockKey, CodePoint, Config, Event, Input, MediumId, Output,
    Reading, Register, Registers, RunState, Sir,
    bus::Bus,
    cpu::Cpu,
    fast::{Allowance, Cache, Freedom},
    inspect::Inspector,
    io::Io,
    media::Extent,
    memory::Errors,
    memory::PAGE_WORDS,
    system::System,
    time::Time,
};

/// An HP 3000. It starts halted, with nothing mounted; [`Machine`] gives it inputs and runs it.
pub struct Hp3000 {
    config: Config,
    steps: u64,
    pub(crate) system: System,
    pub(crate) cache: Option<Cache>,
}

/// A run returns once long moves have added this many ticks, so that its caller keeps control.
const SPARE_TICKS: u64 = 1 << 20;

/// The core of a snapshot.
type Core = (u64, Cpu, Io, Time, BTreeMap<MediumId, Extent>, Errors);

impl Hp3000 {
    /// What is installed.
    #[must_use]
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// The registers.
    #[must_use]
    pub fn registers(&self) -> Registers {
        self.system.registers()
    }

    /// The status and interrupt register, if the model has one.
    #[must_use]
    pub fn sir(&self) -> Option<Sir> {
        self.config.model.has_imb().then(|| self.system.sir())
    }

    /// What the CPU is doing.
    #[must_use]
    pub fn run_state(&self) -> RunState {
        self.system.cpu.state
    }

    /// The instruction that the next step executes; `None` if that step is an interrupt or a wait.
    #[must_use]
    pub fn next_instruction(&self) -> Option<Address> {
        self.system.next_instruction()
    }

    /// The number of words of memory.
    #[must_use]
    pub fn memory_words(&self) -> u32 {
        self.system.bus.memory.size()
    }

    /// A word as the program sees it, from a TOS register if one holds it; zero if it is absent.
    #[must_use]
    pub fn peek(&self, address: Address) -> u16 {
        self.system.peek(address)
    }

    /// The guest's clock, in nanoseconds since the start.
    #[must_use]
    pub fn nanos(&self) -> u64 {
        self.system.bus.time.nanos()
    }

    /// Virtual time: one tick for each step and each word of a long move, and those spent waiting.
    #[must_use]
    pub fn ticks(&self) -> u64 {
        self.system.bus.time.now()
    }

    /// If the next step is a wait, the guest's clock at its first timer; `u64::MAX` with no timer.
    #[must_use]
    pub fn waits_until_nanos(&self) -> Option<u64> {
        let time = &self.system.bus.time;
        let until = || time.deadline().map_or(u64::MAX, |tick| time.nanos_at(tick));
        self.system.cpu_is_waiting().then(until)
    }

    /// How many typed bytes have yet to arrive on a port.
    #[must_use]
    pub fn typed_ahead(&self, port: u8) -> usize {
        self.system.io.typed_ahead(port)
    }

    /// The line that the printer holds but has not moved past, for the end of its file when a run
    /// ends. It is empty if there is none.
    #[must_use]
    pub fn unfinished_print_line(&self) -> Vec<u8> {
        self.system.io.unfinished_print_line()
    }

    /// The same for the printer on a Starfish.
    #[must_use]
    pub fn unfinished_starfish_print_line(&self) -> Vec<u8> {
        self.system.io.unfinished_starfish_print_line()
    }

    /// Every register and flip-flop, in the order of the state hash.
    #[must_use]
    pub fn inspect(&self) -> Vec<Reading> {
        let mut out = Inspector::default();
        self.system.inspect(&mut out);
        out.readings
    }

    /// Makes [`Machine::run`] return after each step that touches `wanted`, and before each
    /// instruction in `wanted.executed`, and after each change to one of `registers`.
    ///
    /// Events are numbered by [`Event::code`]. Instructions are numbered by their address or by
    /// [`segment_word`](crate::segment_word), which may also stop where the segment used to be.
    pub fn watch(&mut self, wanted: &Footprint, registers: &[Register]) {
        self.system.bus.probe.registers = registers.iter().map(|register| (*register, 0)).collect();
        self.system.bus.probe.freedom = Freedom::while_watching(registers);
        self.system.bus.memory.watch(wanted);
        self.system.bus.probe.wanted = wanted.events.clone();
    }

    /// The watched accesses of the last step and of the inputs since.
    #[must_use]
    pub fn accesses(&self) -> &[Access] {
        &self.system.bus.memory.hits
    }

    /// The watched events of the last step and of the inputs since.
    #[must_use]
    pub fn events(&self) -> &[Event] {
        &self.system.bus.probe.hits
    }

    /// The instruction of the step that made [`Self::accesses`] or [`Self::events`], if it had one.
    #[must_use]
    pub fn last_instruction(&self) -> Option<CodePoint> {
        self.system.bus.probe.last_instruction
    }

    fn forget_last_step(&mut self) {
        let bus = &mut self.system.bus;
        bus.memory.hits.clear();
        bus.probe.hits.clear();
        bus.probe.last_instruction = None;
        bus.media.missed_block = false;
    }
}

impl Machine for Hp3000 {
    type Config = Config;
    type Input = Input;
    type Output = Output;

    const NAME: &'static str = "hp3000";
    const REVISION: u32 = 1;
    const CACHE_LAYOUT: u32 = 1;
    const BUILD: &'static str = concat!("hp3k ", env!("CARGO_PKG_VERSION"));
    const WORD_BYTES: usize = 2;

    fn show_value(value: u64) -> String {
        format!("%{value:06o}")
    }

    fn show_place(key: u64, offset: usize) -> String {
        if key < BlockKey::FIRST {
            let word = key as usize * PAGE_WORDS + offset / Self::WORD_BYTES;
            return format!("word {}", Address(word as u32));
        }
        let BlockKey { medium, index } = key.into();
        format!(
            "medium {} byte {}",
            medium.0,
            u64::from(index) * BLOCK_BYTES as u64 + offset as u64
        )
    }

    fn new(config: &Config, blocks: Arc<dyn BlockSource>) -> Result<Self, String> {
        config.check()?;
        let system =
            System { cpu: Cpu::new(config), io: Io::new(config)?, bus: Bus::new(config, blocks) };
        Ok(Self { config: config.clone(), steps: 0, system, cache: None })
    }

    fn step(&self) -> Step {
        Step(self.steps)
    }

    fn apply(&mut self, input: &Input) {
        self.system.observed(|system| system.apply(input));
        self.system.arrive();
    }

    fn run(&mut self, until: Step) {
        if self.steps >= until.0 || self.is_stalled() {
            return;
        }
        self.forget_last_step();
        let ticks = (until.0 - self.steps).saturating_add(SPARE_TICKS);
        let last_tick = self.ticks().saturating_add(ticks);
        loop {
            let most = Allowance { steps: until.0 - self.steps, ticks: last_tick - self.ticks() };
            let steps = self.system.run_fast(&mut self.cache, most);
            self.steps += steps;
            if steps != 0 && (self.system.arrive() || self.steps == until.0) {
                self.system.bus.probe.last_instruction = None;
                break;
            }
            self.system.observed_step();
            self.steps += 1;
            // A host that paces the machine must see each wait coming.
            if self.system.arrive()
                || self.steps == until.0
                || self.ticks() >= last_tick
                || self.system.bus.needs_attention()
                || self.system.cpu_is_waiting()
            {
                break;
            }
        }
    }

    fn is_stalled(&self) -> bool {
        self.system.is_stalled()
    }

    fn take_outputs(&mut self, outputs: &mut Vec<Output>) {
        outputs.append(&mut self.system.bus.outputs);
    }

    fn is_landmark(output: &Output) -> bool {
        // What is written to media is in the state hash, and would make journals large.
        !matches!(output, Output::Written(..))
    }

    fn state_hash(&mut self) -> StateHash {
        let mut out = Inspector::for_hashing();
        self.system.inspect(&mut out);
        let mut bytes = out.hashed.unwrap_or_default();
        let Bus { memory, media, .. } = &mut self.system.bus;
        let blocks = media.written.iter().map(|(key, page)| (*key, page));
        memory.pages().chain(blocks).for_each(|(key, page)| {
            bytes.extend([key, page.hash()].map(u64::to_le_bytes).as_flattened());
        });
        StateHash(xxh3_64(&bytes))
    }

    fn readings(&self) -> Vec<(String, u64)> {
        let named = |Reading { part, name, value }| (format!("{part} {name}"), value);
        self.inspect().into_iter().map(named).collect()
    }

    fn snapshot(&mut self) -> Snapshot {
        let System { cpu, io, bus } = &mut self.system;
        // What dead TOS registers hold depends on which steps took the fast path.
        cpu.registers.tos.iter_mut().skip(cpu.registers.sr.into()).for_each(|word| *word = 0);
        let core = (self.steps, &*cpu, &*io, &bus.time, &bus.media.extents, bus.memory.errors());
        let core = postcard::to_allocvec(&core).expect("plain data always encodes");
        let blocks = bus.media.written.iter().map(|(key, page)| (*key, page));
        let pages = bus.memory.pages().chain(blocks).map(|(key, page)| (key, page.clone()));
        Snapshot { core, pages: pages.collect() }
    }

    fn restore(&mut self, snapshot: &Snapshot) -> Result<(), String> {
        let core: Core = postcard::from_bytes(&snapshot.core)
            .map_err(|error| format!("the saved state does not decode: {error}"))?;
        let System { cpu, io, bus } = &mut self.system;
        bus.memory.check_pages(&snapshot.pages, BlockKey::FIRST)?;
        let errors;
        (self.steps, *cpu, *io, bus.time, bus.media.extents, errors) = core;
        bus.memory.restore_errors(errors);
        bus.memory.restore_pages(&snapshot.pages);
        let blocks = snapshot.pages.range(BlockKey::FIRST..);
        bus.media.written = blocks.map(|(key, page)| (*key, page.clone())).collect();
        bus.outputs.clear();
        self.forget_last_step();
        Ok(())
    }

    fn take_footprint(&mut self) -> Option<Footprint> {
        let bus = &mut self.system.bus;
        Some(Footprint { events: bus.probe.take_seen(), ..bus.memory.take_footprint() })
    }
}
