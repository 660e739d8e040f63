//! The fast path against single steps of the reference interpreter.

mod world;

use alloc::{sync::Arc, vec::Vec};

use hp3k_replay::{Footprint, Machine, NoBlocks, Step};

use self::world::World;
use super::Freedom;
use crate::{Access, Config, Hp3000, Model, segment_word};

/// Runs to `until`, and returns each watched access and breakpoint with its step.
fn run(machine: &mut Hp3000, until: Step, wanted: &Footprint) -> Vec<(Step, Vec<Access>)> {
    let mut stops = Vec::new();
    while machine.step() < until && !machine.is_stalled() {
        machine.run(until);
        machine.take_outputs(&mut Vec::new());
        let here = machine.registers().code_point();
        if !machine.accesses().is_empty()
            || wanted.executed.contains(segment_word(here.segment, here.offset))
                && machine.next_instruction().is_some()
        {
            stops.push((machine.step(), machine.accesses().to_vec()));
        }
    }
    stops
}

fn watch(fast: &mut Hp3000, slow: &mut Hp3000, world: &mut World) -> Footprint {
    let wanted = if world.one_in(3) { world.watches() } else { Footprint::default() };
    fast.watch(&wanted, &[]);
    slow.watch(&wanted, &[]);
    slow.system.bus.probe.freedom = Freedom::Nothing;
    wanted
}

fn compare_in_world(seed: u64) {
    let model = if seed % 7 == 6 { Model::Series44 } else { Model::SeriesIII };
    let config =
        Config { memory_kw: if seed % 7 == 6 { 512 } else { 128 }, model, ..Config::default() };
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
        let context = || std::format!("seed {seed}, round {round}, from {start:?}");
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

#[test]
fn the_random_worlds_do_reach_the_fast_path() {
    let mut world = World::new(3);
    let mut machine = Hp3000::new(&Config::default(), Arc::new(NoBlocks)).unwrap();
    let taken = (0..1000).filter(|_| {
        world.restart();
        world.inputs.drain(..).for_each(|input| machine.apply(&input));
        let steps = machine.system.run_fast(&mut machine.cache, 1);
        machine.run(machine.step().plus(1));
        steps == 1
    });
    assert!(taken.count() > 400);
}
