//! That the fast path is taken, and only when it may be. `tests/fast_path/` checks what it does.

#[allow(dead_code)]
#[path = "../../tests/fast_path/world.rs"]
mod world;

use alloc::sync::Arc;

use hp3k_replay::{Footprint, Machine, NoBlocks};

use self::world::World;
use super::Allowance;
use crate::{Config, Hp3000, Register};

/// How many of a thousand random first steps the fast path takes.
fn steps_taken(watched: &[Register]) -> usize {
    let mut world = World::new(3);
    let mut machine = Hp3000::new(&Config::default(), Arc::new(NoBlocks)).unwrap();
    machine.watch(&Footprint::default(), watched);
    let taken = (0..1000).filter(|_| {
        world.restart();
        world.inputs.drain(..).for_each(|input| machine.apply(&input));
        let steps =
            machine.system.run_fast(&mut machine.cache, Allowance { steps: 1, ticks: 1000 });
        machine.run(machine.step().plus(1));
        steps == 1
    });
    taken.count()
}

#[test]
fn the_random_worlds_reach_the_fast_path_unless_p_is_watched() {
    assert!(steps_taken(&[]) > 400);
    assert!(steps_taken(&[Register::Cpx1]) > 400);
    assert_eq!(steps_taken(&[Register::P]), 0);
}
