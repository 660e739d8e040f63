//! Threaded dispatch: each handler ends by calling the handler of the next slot.
//!
//! An optimising compiler turns those calls into jumps, and keeps the arguments in registers.
//! Nothing depends on that, since a chain of handlers has a budget.

use core::hint::cold_path;
use core::marker::PhantomData;

use super::engine::{Effort, Engine};
use super::kind::Execute;
use super::state::State;
use crate::memory::View;

/// Takes the state, the number of a slot, the TOS registers and the frame.
pub(in crate::fast) type Handler = for<'a> fn(&mut State<'a>, usize, u64, View<'a>);

/// The work of some slots that follow one another.
pub(super) trait Sequence {
    fn run(engine: Engine);
}

pub(super) struct End;

impl Sequence for End {
    #[inline(always)]
    fn run(engine: Engine) {
        let handler = engine.slot().handler.get();
        engine.pass_to(handler);
    }
}

/// Action `A` in variant `V`, and unless that jumps, `Rest`.
pub(super) struct Then<A, V, Rest>(PhantomData<(A, V, Rest)>);

impl<A: Execute<V>, V, Rest: Sequence> Sequence for Then<A, V, Rest> {
    #[inline(always)]
    fn run(mut engine: Engine) {
        if A::execute(&mut engine).is_none() {
            cold_path();
            if const { A::ACTION.is_store() } {
                return engine.pass_to(first_write::<A, V>);
            }
            return engine.pass_to(thorough::<A, V>);
        }
        engine.go_on::<Rest>();
    }
}

/// The handler of a sequence.
#[inline(never)]
pub(super) fn quick<'a, S: Sequence>(state: &mut State<'a>, at: usize, tos: u64, frame: View<'a>) {
    S::run(Engine::new(state, at, tos, frame, Effort::Quick));
}

/// The second try at a store.
#[inline(never)]
fn first_write<'a, A: Execute<V>, V>(state: &mut State<'a>, at: usize, tos: u64, frame: View<'a>) {
    let mut engine = Engine::new(state, at, tos, frame, Effort::FirstWrite);
    match A::execute(&mut engine) {
        Some(()) => engine.go_on::<End>(),
        None => engine.pass_to(thorough::<A, V>),
    }
}

/// The last try at one slot.
#[inline(never)]
fn thorough<'a, A: Execute<V>, V>(state: &mut State<'a>, at: usize, tos: u64, frame: View<'a>) {
    let mut engine = Engine::new(state, at, tos, frame, Effort::Thorough);
    match A::execute(&mut engine) {
        Some(()) => engine.go_on::<End>(),
        None => engine.pass_to(park),
    }
}

/// Ends the chain before a slot that cannot run.
#[inline(never)]
pub(in crate::fast) fn park(state: &mut State, at: usize, tos: u64, _: View) {
    (state.at, state.tos, state.is_blocked) = (at, tos, true);
}

/// Ends the chain before a slot for which there is no budget.
#[inline(never)]
pub(super) fn pause(state: &mut State, at: usize, tos: u64, _: View) {
    (state.at, state.tos) = (at, tos);
}

impl Engine<'_, '_> {
    #[inline(always)]
    fn pass_to(mut self, handler: Handler) {
        self.commit();
        let (at, tos) = (self.at(), self.tos());
        handler(self.state, at, tos, self.frame);
    }

    #[inline(always)]
    fn go_on<Rest: Sequence>(mut self) {
        let Some((target, cost)) = self.taken else {
            self.nth += 1;
            return Rest::run(self);
        };
        self.move_to(target);
        self.budget -= cost;
        if self.budget < 0 {
            cold_path();
            return self.pass_to(pause);
        }
        End::run(self);
    }
}
