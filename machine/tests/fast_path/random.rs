//! Random code in random states, with edits, faults, watchpoints and restores in between.

use std::sync::Arc;

use hp3k_machine::{Access, Config, Event, Hp3000, Model, Register, segment_word};
use hp3k_replay::{Footprint, Machine, NoBlocks, Step};

use crate::SINGLE_STEPS;
use crate::world::World;

/// Registers that may be watched while the fast path runs.
const SLOW_REGISTERS: [Register; 8] = {
    use Register::{Cpx1, Db, Dbank, Pb, Pbank, Pl, Q, Z};
    [Cpx1, Db, Dbank, Pb, Pbank, Pl, Q, Z]
};

type Stop = (Step, Vec<Access>, Vec<Event>);

/// Runs to `until`, and returns each watched access, event and breakpoint with its step.
fn run(machine: &mut Hp3000, until: Step, wanted: &Footprint) -> Vec<Stop> {
    let mut stops = Vec::new();
    while machine.step() < until && !machine.is_stalled() {
        machine.run(until);
        machine.take_outputs(&mut Vec::new());
        let here = machine.registers().code_point();
        let mut events = machine.events().to_vec();
        events.retain(|event| !matches!(event, Event::Register { register: Register::P, .. }));
        if !machine.accesses().is_empty()
            || !events.is_empty()
            || wanted.executed.contains(segment_word(here.segment, here.offset))
                && machine.next_instruction().is_some_and(|word| word.0 < machine.memory_words())
        {
            stops.push((machine.step(), machine.accesses().to_vec(), events));
        }
    }
    stops
}

fn watch(fast: &mut Hp3000, slow: &mut Hp3000, world: &mut World) -> Footprint {
    let wanted = if world.one_in(3) { world.watches() } else { Footprint::default() };
    let choice = SLOW_REGISTERS.get(usize::from(world.below(24))).copied();
    fast.watch(&wanted, choice.as_slice());
    slow.watch(&wanted, &[SINGLE_STEPS, choice.as_slice()].concat());
    wanted
}

fn compare_in_world(seed: u64) {
    let mut config = Config::default();
    (config.model, config.memory_kw) =
        if seed % 7 == 6 { (Model::Series44, 512) } else { (Model::SeriesIII, 128) };
    let [mut fast, mut slow] = [(); 2].map(|()| Hp3000::new(&config, Arc::new(NoBlocks)).unwrap());
    let mut world = World::new(seed);
    let (mut wanted, mut saved) = (watch(&mut fast, &mut slow, &mut world), None);
    for round in 1..=600 {
        if round == 1 || slow.is_stalled() || !world.one_in(4) {
            world.restart();
        }
        if world.one_in(25) {
            world.disturb();
        }
        for input in world.inputs.drain(..) {
            fast.apply(&input);
            slow.apply(&input);
        }
        let most = if world.one_in(4) { 150 } else { 12 };
        let (start, until) = (slow.registers(), slow.step().plus(1 + u64::from(world.below(most))));
        let context = || format!("seed {seed}, round {round}, from {start:?}");
        assert_eq!(run(&mut fast, until, &wanted), run(&mut slow, until, &wanted), "{}", context());
        let [ours, theirs] = [&fast, &slow].map(|machine| (machine.registers(), machine.ticks()));
        assert_eq!(ours, theirs, "{}", context());
        if round % 150 == 0 || world.one_in(100) {
            assert!(fast.snapshot() == slow.snapshot(), "memory differs by {}", context());
            assert_eq!(fast.take_footprint(), slow.take_footprint(), "{}", context());
        }
        match (world.below(200), &saved) {
            (0, _) => wanted = watch(&mut fast, &mut slow, &mut world),
            (1, _) => saved = Some(slow.snapshot()),
            (2, Some(saved)) => {
                [&mut fast, &mut slow].into_iter().for_each(|m| m.restore(saved).unwrap())
            }
            _ => {}
        }
    }
}

/// `HP3K_WORLDS` sets the number of worlds, for a longer hunt.
#[test]
fn state_stops_and_footprints_are_those_of_single_steps() {
    let worlds = std::env::var("HP3K_WORLDS").map_or(60, |count| count.parse().unwrap());
    (0..worlds).for_each(compare_in_world);
}
