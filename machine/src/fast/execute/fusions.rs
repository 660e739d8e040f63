//! The sequences that compilers emit most, each done by one handler.
//!
//! A fusion only saves dispatches: its handler is made of the same actions, in the same order.

use super::actions::*;
use super::kind::{Constant, Local, Sr, When};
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
type SecondWord = Do<Fill, Sr<1, 2>>;
type SecondDouble = Do<Fill, Sr<2, 4>>;
type Double = Do<Ldd, Value>;
type DoubleOperation =
    any![Do<Dadd>, Do<Dsub>, Do<Dmul>, Do<Ddiv>, Do<Fadd>, Do<Fsub>, Do<Fmpy>, Do<Fdiv>];

type Comparison = each![Maybe<Do<Load, Direct>>, Do<Cmpm, Value>, Branch];

type Tests = any![
    Comparison,
    each![Maybe<each![Maybe<Do<Load, Local>>, Do<Load, Constant>]>, Do<Cmp>, Branch],
    each![Do<Ldx, Local>, Do<Load, Via>, Do<Cmpm, any![Local, Constant]>, Branch],
    each![Maybe<Do<Ldd, Constant>>, Do<Dcmp>, Branch],
    each![Maybe<RoomForOne>, Do<Cmpb>, Do<Bcc, any![When<2>, When<5>]>],
];

type Assignments = any![
    each![Do<Load, Direct>, Sum, Maybe<each![Do<Stor, Direct>, Maybe<Do<Jump>>]>],
    each![
        any![Operand, Do<Addm, Value>, each![Maybe<Do<Fill, Sr<0, 2>>>, Do<Add>], Do<Fill, Sr<0, 1>>],
        Do<Stor, Direct>,
        Maybe<any![Do<Exit>, Do<Jump>]>,
    ],
    each![Do<Stor, Local>, any![Do<Exit>, Do<Jump>]],
    each![any![Do<Incm, Direct>, Do<Decm, Direct>], any![Do<Jump>, Do<Exit>, NextRound]],
];

type Arrays = any![
    each![Maybe<Operand>, Index, Do<Stor, Via>, Maybe<NextRound>],
    each![
        any![Index, Do<Stax>],
        any![Do<Load, Via>, Do<Ldd, Via>, Do<Ldb, Via>, Do<Stb, Via>, Do<Incm, Via>, Do<Decm, Via>],
    ],
];

type Expressions = any![
    each![Operand, Operand, Maybe<Operand>],
    each![any![Do<Zero>, Do<Load, Local>], Do<Load, Local>, Sum],
    each![Maybe<any![Do<Load, Value>, Do<Add>]>, RoomForOne, Do<Load, Value>, Maybe<each![RoomForOne, Do<Load, Value>]>],
    each![
        Maybe<RoomForOne>,
        Do<Load, Value>,
        any![Do<Add>, Do<Mpy>, Do<Lsl>, Do<Lsr>, Do<Csl>, Do<Andi>, Do<Mpym, Constant>, each![Do<Div>, Do<Delb>]],
    ],
    each![any![Do<Lsl>, Do<Mpym, Constant>, SecondWord], Do<Add>],
    each![Do<Div>, Do<Delb>],
];

type Doubles = any![
    each![Maybe<RoomForTwo>, Double, Maybe<each![Maybe<Do<Spill, Sr<4, 2>>>, Double]>],
    each![any![Double, SecondDouble, ()], DoubleOperation, Maybe<Do<Std, Local>>],
    each![Double, Do<Std, Direct>],
    each![Do<Std, Direct>, any![NextRound, Do<Exit>]],
    each![Maybe<Do<Ddiv>>, Maybe<Do<Dxch>>, Do<Ddel>],
];

type Transfers = any![
    each![Maybe<any![Operand, Do<Subm, Constant>]>, Do<Spill, Flushes>, Call],
    each![Do<Mark>, Do<Jump>],
    NextRound,
];

/// The thousand handlers take a minute to compile, so a debug build has only some.
const HAS_ALL: bool = !cfg!(debug_assertions);

/// The handler of the longest fusion that `kinds` begin with.
pub(in crate::fast) fn longest_fusion(kinds: &Kinds) -> Found {
    if HAS_ALL {
        find::<any![Tests, Assignments, Arrays, Expressions, Doubles, Transfers]>(kinds)
    } else {
        find::<any![Comparison, Transfers]>(kinds)
    }
}
