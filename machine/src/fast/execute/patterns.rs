//! Sets of sequences of slots, written as types so that each member gets a handler of its own.

use core::marker::PhantomData;

use super::MOST_FUSED;
use super::kind::{Execute, Kind, Variant};
use super::threading::{End, Handler, Sequence, Then, quick};

/// The kinds of a slot and those after it, ending with [`Kind::DECLINE`].
pub(super) type Kinds = [Kind; MOST_FUSED + 1];

/// A handler, and how many slots it does.
pub(super) type Found = Option<(Handler, u8)>;

/// The slots that have matched so far.
pub(super) trait Prefix {
    const SLOTS: usize;
    type Before<Rest: Sequence>: Sequence;
}

impl Prefix for () {
    const SLOTS: usize = 0;
    type Before<Rest: Sequence> = Rest;
}

impl<P: Prefix, A: Execute<V>, V> Prefix for (P, Do<A, V>) {
    const SLOTS: usize = P::SLOTS + 1;
    type Before<Rest: Sequence> = P::Before<Then<A, V, Rest>>;
}

pub(super) trait Pattern {
    /// The longest match of this pattern and then `Rest`, after the slots of `P`.
    fn find<P: Prefix, Rest: Pattern>(kinds: &Kinds) -> Found;
}

pub(super) fn find<P: Pattern>(kinds: &Kinds) -> Found {
    P::find::<(), End>(kinds)
}

impl Pattern for End {
    #[inline]
    fn find<P: Prefix, Rest: Pattern>(_: &Kinds) -> Found {
        const { assert!(P::SLOTS <= MOST_FUSED) };
        Some((quick::<P::Before<End>>, P::SLOTS as u8))
    }
}

/// One slot, with action `A` in variant `V`, or in any of several that are joined by [`Or`].
pub(super) struct Do<A, V = ()>(PhantomData<(A, V)>);

impl<A: Execute<V>, V: Variant> Pattern for Do<A, V> {
    #[inline]
    fn find<P: Prefix, Rest: Pattern>(kinds: &Kinds) -> Found {
        let kind = Kind { action: A::ACTION, variant: V::NUMBER };
        if kinds[P::SLOTS] == kind { Rest::find::<(P, Self), End>(kinds) } else { None }
    }
}

impl<A, V, W> Pattern for Do<A, Or<V, W>>
where
    Do<A, V>: Pattern,
    Do<A, W>: Pattern,
{
    #[inline]
    fn find<P: Prefix, Rest: Pattern>(kinds: &Kinds) -> Found {
        Do::<A, V>::find::<P, Rest>(kinds).or_else(|| Do::<A, W>::find::<P, Rest>(kinds))
    }
}

pub(super) struct Or<First, Second>(PhantomData<(First, Second)>);

impl<First: Pattern, Second: Pattern> Pattern for Or<First, Second> {
    #[inline]
    fn find<P: Prefix, Rest: Pattern>(kinds: &Kinds) -> Found {
        match (First::find::<P, Rest>(kinds), Second::find::<P, Rest>(kinds)) {
            (Some(first), Some(second)) => Some(if second.1 > first.1 { second } else { first }),
            (first, second) => first.or(second),
        }
    }
}

pub(super) struct And<First, Second>(PhantomData<(First, Second)>);

impl<First: Pattern, Second: Pattern> Pattern for And<First, Second> {
    #[inline]
    fn find<P: Prefix, Rest: Pattern>(kinds: &Kinds) -> Found {
        First::find::<P, And<Second, Rest>>(kinds)
    }
}

/// No slot.
impl Pattern for () {
    #[inline]
    fn find<P: Prefix, Rest: Pattern>(kinds: &Kinds) -> Found {
        Rest::find::<P, End>(kinds)
    }
}

pub(super) type Maybe<P> = Or<P, ()>;

/// Any one of the patterns or variants.
macro_rules! any {
    ($only:ty $(,)?) => { $only };
    ($first:ty, $($rest:ty),+ $(,)?) => {
        $crate::fast::execute::patterns::Or<$first, any![$($rest),+]>
    };
}
pub(super) use any;

/// Each of the patterns in turn.
macro_rules! each {
    ($only:ty $(,)?) => { $only };
    ($first:ty, $($rest:ty),+ $(,)?) => {
        $crate::fast::execute::patterns::And<$first, each![$($rest),+]>
    };
}
pub(super) use each;
