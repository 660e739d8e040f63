//! The sequences that compilers emit most, each done by one handler.
//!
//! A fusion only saves dispatches: its handler is made of the same actions, in the same order.

use super::actions::*;
use super::kind::{Constant, Local, Sr};
use super::patterns::{Do, Found, Kinds, Maybe, any, each, find};

/// The most slots in a fusion.
pub(in crate::fast) const MOST_FUSED: usize = 6;

type Value = any![Direct, Constant];
type Branch = Do<Bcc, Conditions>;
type Operand = any![Do<Load, Value>, Do<Zero>];
type Sum = any![Do<Addm, Value>, Do<Subm, Value>];
type Index = any![Do<Ldx, Local>, Do<SetX>];
type Call = any![each![Do<Mark>, Do<Jump>], Do<CallOut>];
type NextRound = each![Maybe<Do<Fill, any![Sr<2, 3>, Sr<1, 3>, Sr<0, 3>]>>, Do<Mtba>];
type RoomForOne = Do<Spill, Sr<4, 3>>;
type RoomForTwo = Do<Spill, any![Sr<3, 2>, Sr<4, 2>]>;

type Tests = any![
    each![Maybe<Do<Load, Direct>>, Do<Cmpm, Value>, Branch],
    each![Maybe<each![Maybe<Do<Load, Local>>, Do<Load, Constant>]>, Do<Cmp>, Branch],
    each![Do<Ldx, Local>, Do<Load, Via>, Do<Cmpm, any![Local, Constant]>, Branch],
    each![Maybe<Do<Ldd, Constant>>, Do<Dcmp>, Branch],
];

type Assignments = any![
    each![Do<Load, Direct>, Sum, Maybe<each![Do<Stor, Direct>, Maybe<Do<Jump>>]>],
    each![any![Operand, Do<Addm, Value>, Do<Add>], Do<Stor, Direct>, Maybe<any![Do<Exit>, Do<Jump>]>],
    each![Do<Stor, Local>, any![Do<Exit>, Do<Jump>]],
    each![Do<Incm, Direct>, Do<Jump>],
    each![Do<Decm, Direct>, Do<Jump>],
];

type Arrays = any![
    each![Maybe<Operand>, Index, Do<Stor, Via>, Maybe<NextRound>],
    each![Index, any![Do<Load, Via>, Do<Ldb, Via>, Do<Stb, Via>, Do<Incm, Via>]],
];

type Pushes = any![
    each![Operand, Operand, Maybe<Operand>],
    each![Do<Zero>, Do<Load, Local>, Sum],
    each![Maybe<Do<Load, any![Local, Constant]>>, RoomForOne, Operand],
    each![Do<Load, Value>, any![Do<Add>, Do<Mpy>, Do<Lsl>, Do<Lsr>, Do<Csl>, Do<Mpym, Constant>]],
    each![Maybe<Do<Load, Value>>, Do<Div>, Do<Delb>],
];

type Doubles = any![
    each![Maybe<RoomForTwo>, Do<Ldd, Value>, Maybe<each![Maybe<RoomForTwo>, Do<Ldd, Value>]>],
    each![Do<Ldd, Value>, any![Do<Dadd>, Do<Dmul>, Do<Ddiv>, Do<Std, Direct>]],
    each![Do<Dxch>, Do<Ddel>],
];

type Transfers =
    any![each![Maybe<Operand>, Do<Spill, Flushes>, Call], each![Do<Mark>, Do<Jump>], NextRound,];

/// The handler of the longest fusion that `kinds` begin with.
pub(in crate::fast) fn longest_fusion(kinds: &Kinds) -> Found {
    find::<any![Tests, Assignments, Arrays, Pushes, Doubles, Transfers]>(kinds)
}
