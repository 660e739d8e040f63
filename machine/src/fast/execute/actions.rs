//! Everything that a slot can do, a line each.

use super::engine::{Done, Engine, only_if};
use super::kind::{
    Anywhere, Constant, Execute, Global, InCode, Local, Sr, ViaGlobal, ViaLocal, When,
};
use super::patterns::{Do, Kinds, any, find};
use super::reals;
use super::references::{Place, Pointer, Source};
use super::stack_ops::signed;
use super::threading::{Handler, park};
use crate::cpu::float::real::{self, EXTENDED};
use crate::cpu::float::single;
use crate::isa::{Op, StackOp};

pub(super) type Direct = any![Local, Global];
pub(super) type Via = any![ViaLocal, ViaGlobal];
pub(super) type Conditions = any![When<1>, When<2>, When<3>, When<4>, When<5>, When<6>];
type Pointers = any![Via, Anywhere];
type Places = any![Direct, Pointers];
type Doubles = any![Places, Constant];
type Sources = any![Doubles, InCode];
type Fills = any![
    any![Sr<0, 1>, Sr<0, 2>, Sr<0, 3>, Sr<0, 4>, Sr<1, 2>],
    any![Sr<1, 3>, Sr<1, 4>, Sr<2, 3>, Sr<2, 4>, Sr<3, 4>],
];
pub(super) type Flushes = any![Sr<1, 0>, Sr<2, 0>, Sr<3, 0>, Sr<4, 0>];
type Spills = any![Flushes, any![Sr<2, 1>, Sr<3, 1>, Sr<4, 1>], Sr<3, 2>, Sr<4, 2>, Sr<4, 3>];

/// A line reads `Name(takes, leaves) => |engine| work`, where the two numbers count TOS registers.
/// After the name may come `[generics] variant: variants`.
macro_rules! actions {
    (
        stack_operations { $($stack:ident $stack_effect:tt => |$se:pat_param| $stack_work:expr,)* }
        instructions { $($op:ident $op_effect:tt $({$($op_variants:tt)*})? => |$oe:pat_param| $op_work:expr,)* }
        parts { $($part:ident $part_effect:tt $({$($part_variants:tt)*})? => |$pe:pat_param| $part_work:expr,)* }
    ) => {
        actions! {
            @all
            $($stack $stack_effect {} |$se| $stack_work,)*
            $($op $op_effect {$($($op_variants)*)?} |$oe| $op_work,)*
            $($part $part_effect {$($($part_variants)*)?} |$pe| $part_work,)*
        }

        impl Action {
            pub fn of_stack_operation(op: StackOp) -> Option<Self> {
                match op {
                    $(StackOp::$stack => Some(Self::$stack),)*
                    _ => None,
                }
            }

            /// The action that has the instruction's name.
            pub fn of_instruction(op: Op) -> Option<Self> {
                match op {
                    $(Op::$op => Some(Self::$op),)*
                    _ => None,
                }
            }
        }
    };
    (@all $($name:ident $effect:tt $variants:tt |$engine:pat_param| $work:expr,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(in crate::fast) enum Action {
            Decline,
            $($name,)*
        }

        impl Action {
            /// How many TOS registers it takes, and how many it leaves in their place.
            pub fn effect(self) -> (u16, u16) {
                match self {
                    Self::Decline => (0, 0),
                    $(Self::$name => $effect,)*
                }
            }
        }

        /// The handler of the first of `kinds`.
        pub(in crate::fast) fn handler_alone(kinds: &Kinds) -> Handler {
            let found = match kinds[0].action {
                Action::Decline => None,
                $(Action::$name => find::<Do<$name, actions!(@variants $variants)>>(kinds),)*
            };
            debug_assert!(found.is_some() || kinds[0].action == Action::Decline, "{kinds:?}");
            found.map_or(park, |(handler, _)| handler)
        }

        $(actions! { @define $name $variants |$engine| $work })*
    };
    (@variants {}) => { () };
    (@variants {$generics:tt $variant:ty: $variants:ty}) => { $variants };
    (@define $name:ident {} $($rest:tt)*) => { actions! { @define $name {[] (): ()} $($rest)* } };
    (@define $name:ident {[$($generics:tt)*] $variant:ty: $variants:ty} |$engine:pat_param| $work:expr) => {
        pub(super) struct $name;

        impl<$($generics)*> Execute<$variant> for $name {
            const ACTION: Action = Action::$name;

            #[inline(always)]
            fn execute($engine: &mut Engine) -> Done {
                $work
            }
        }
    };
}

impl Action {
    pub const fn is_store(self) -> bool {
        matches!(self, Self::Stor | Self::Std | Self::Stb | Self::Incm | Self::Decm)
    }
}

actions! {
    stack_operations {
        Nop(0, 0) => |_| Some(()),
        Del(1, 0) => |e| e.delete(1),
        Ddel(2, 0) => |e| e.delete(2),
        Delb(2, 1) => |e| e.delb(),
        Zero(0, 1) => |e| e.push(0),
        Dzro(0, 2) => |e| e.push_double(0),
        Zrob(2, 2) => |e| e.shuffle(2, |top| top & 0xFFFF),
        Zrox(0, 0) => |e| e.set_x(0),
        Dup(1, 2) => |e| e.push_result(e.a()),
        Ddup(2, 4) => |e| e.push_double_result(e.upper_double()),
        Xch(2, 2) => |e| e.shuffle(2, |top| top << 16 | top >> 16).map(|()| e.set_cca(e.a())),
        Cab(3, 3) => |e| e.shuffle(3, |top| top << 16 | top >> 32).map(|()| e.set_cca(e.a())),
        Dxch(4, 4) => |e| e.dxch(),
        Ldxa(0, 1) => |e| e.push_result(e.x),
        Ldxb(2, 2) => |e| e.with_b(e.x, |_, _, x| Some(x)),
        Stax(1, 0) => |e| e.stax(),
        Stbx(2, 2) => |e| e.result_in_x(e.b()),
        Xax(1, 1) => |e| e.swap_with_x(0).map(|()| e.set_cca(e.a())),
        Xbx(2, 2) => |e| e.swap_with_x(1),
        Test(1, 1) => |e| e.change_a(|a| a),
        Dtst(2, 2) => |e| e.long_result(e.upper_double().cast_signed()),
        Btst(1, 1) => |e| { e.set_ccb(e.a() as u8); Some(()) },
        Cmp(2, 0) => |e| e.compare(1, |e| signed(e.b()) - signed(e.a())),
        Lcmp(2, 0) => |e| e.compare(1, |e| i32::from(e.b()) - i32::from(e.a())),
        Dcmp(4, 0) => |e| e.dcmp(),
        Fcmp(4, 0) => |e| e.fcmp(),
        Not(1, 1) => |e| e.change_a(|a| !a),
        And(2, 1) => |e| e.binary(|_, b, a| Some(b & a)),
        Or(2, 1) => |e| e.binary(|_, b, a| Some(b | a)),
        Xor(2, 1) => |e| e.binary(|_, b, a| Some(b ^ a)),
        Add(2, 1) => |e| e.binary(Engine::sum),
        Sub(2, 1) => |e| e.binary(Engine::difference),
        Mpy(2, 1) => |e| e.binary(Engine::product),
        Div(2, 2) => |e| e.div(),
        Neg(1, 1) => |e| e.with_a(0, |e, a, zero| e.difference(zero, a)),
        Inca(1, 1) => |e| e.with_a(1, Engine::sum),
        Deca(1, 1) => |e| e.with_a(1, Engine::difference),
        Incb(2, 2) => |e| e.with_b(1, Engine::sum),
        Decb(2, 2) => |e| e.with_b(1, Engine::difference),
        Incx(0, 0) => |e| e.with_x(1, Engine::sum),
        Decx(0, 0) => |e| e.with_x(1, Engine::difference),
        Adxa(1, 1) => |e| e.with_a(e.x, Engine::sum),
        Adxb(2, 2) => |e| e.with_b(e.x, Engine::sum),
        Adax(1, 0) => |e| e.adax(),
        Adbx(2, 2) => |e| e.with_x(e.b(), Engine::sum),
        Ladd(2, 1) => |e| e.ladd(),
        Lsub(2, 1) => |e| e.lsub(),
        Mpyl(2, 2) => |e| e.mpyl(),
        Lmpy(2, 2) => |e| e.lmpy(),
        Ldiv(3, 2) => |e| e.ldiv(),
        Divl(3, 2) => |e| e.divl(),
        Dneg(2, 2) => |e| e.dneg(),
        Dadd(4, 2) => |e| e.double_binary(Engine::double_sum),
        Dsub(4, 2) => |e| e.double_binary(Engine::double_difference),
        Flt(1, 2) => |e| e.flt(),
        Dflt(2, 2) => |e| e.change_double(|integer| single::from_integer(integer.cast_signed())),
        Fixr(2, 2) => |e| e.fix(single::round),
        Fixt(2, 2) => |e| e.fix(single::truncate),
        Fneg(2, 2) => |e| e.fneg(),
        Fadd(4, 2) => |e| e.real(reals::add),
        Fsub(4, 2) => |e| e.real(reals::subtract),
        Fmpy(4, 2) => |e| e.real(reals::multiply),
        Fdiv(4, 2) => |e| e.real(reals::divide),
    }
    instructions {
        Load(0, 1) {[S: Source] S: Sources} => |e| e.push_result(e.word::<S>()?),
        Ldx(0, 0) {[S: Source] S: Sources} => |e| e.result_in_x(e.word::<S>()?),
        Cmpm(1, 0) {[S: Source] S: Sources} => |e| e.compare_a(e.word::<S>()?),
        Addm(1, 1) {[S: Source] S: Sources} => |e| e.with_a(e.word::<S>()?, Engine::sum),
        Subm(1, 1) {[S: Source] S: Sources} => |e| e.with_a(e.word::<S>()?, Engine::difference),
        Mpym(1, 1) {[S: Source] S: Sources} => |e| e.with_a(e.word::<S>()?, Engine::product),
        Ldd(0, 2) {[S: Source] S: Doubles} => |e| e.ldd::<S>(),
        Stor(1, 0) {[P: Place] P: Places} => |e| e.stor::<P>(),
        Std(2, 0) {[P: Place] P: Places} => |e| e.std::<P>(),
        Incm(0, 0) {[P: Place] P: Places} => |e| e.count::<P>(Engine::sum),
        Decm(0, 0) {[P: Place] P: Places} => |e| e.count::<P>(Engine::difference),
        Ldb(0, 1) {[P: Pointer] P: Pointers} => |e| e.ldb::<P>(),
        Stb(1, 0) {[P: Pointer] P: Pointers} => |e| e.stb::<P>(),

        Bcc(0, 0) {[const C: u8] When<C>: Conditions} => |e| e.bcc(C),
        Bcy(0, 0) => |e| e.branch_on_carry(true),
        Bncy(0, 0) => |e| e.branch_on_carry(false),
        Bov(0, 0) => |e| e.branch_on_overflow(true),
        Bnov(0, 0) => |e| e.branch_on_overflow(false),
        Bro(1, 0) => |e| e.branch_on_parity(1),
        Bre(1, 0) => |e| e.branch_on_parity(0),
        Iabz(1, 1) => |e| e.with_a(1, Engine::sum).and_then(|()| e.branch_on_zero()),
        Dabz(1, 1) => |e| e.with_a(1, Engine::difference).and_then(|()| e.branch_on_zero()),
        Ixbz(0, 0) => |e| e.with_x(1, Engine::sum).and_then(|()| e.branch_on_zero()),
        Dxbz(0, 0) => |e| e.with_x(1, Engine::difference).and_then(|()| e.branch_on_zero()),
        Cprb(2, 0) => |e| e.cprb(),
        Tba(3, 0) => |e| e.loop_on_variable(false),
        Mtba(3, 0) => |e| e.loop_on_variable(true),
        Tbx(2, 0) => |e| e.loop_on_x(false),
        Mtbx(2, 0) => |e| e.loop_on_x(true),
        Exit(0, 0) => |e| e.exit(),
        Sxit(1, 0) => |e| e.sxit(),

        Divi(1, 1) => |e| e.divi(e.first()),
        Andi(1, 1) => |e| e.result_in_a(e.a() & e.first()),
        Ori(1, 1) => |e| e.result_in_a(e.a() | e.first()),
        Xori(1, 1) => |e| e.result_in_a(e.a() ^ e.first()),
        Exf(1, 1) => |e| e.exf(),
        Dpf(2, 1) => |e| e.dpf(),
        Asl(1, 1) => |e| e.shift(|a, n| a & 0x8000 | (u64::from(a) << n) as u16 & 0x7FFF),
        Asr(1, 1) => |e| e.shift(|a, n| (i64::from(a.cast_signed()) >> n) as u16),
        Lsl(1, 1) => |e| e.shift(|a, n| (u64::from(a) << n) as u16),
        Lsr(1, 1) => |e| e.shift(|a, n| (u64::from(a) >> n) as u16),
        Csl(1, 1) => |e| e.shift(u16::rotate_left),
        Csr(1, 1) => |e| e.shift(u16::rotate_right),
        Dasl(2, 2) => |e| e.double_shift(|a, n| a & 1 << 31 | a.unbounded_shl(n) << 1 >> 1),
        Dasr(2, 2) => |e| e.double_shift(|a, n| (a as i32).unbounded_shr(n) as u32),
        Dlsl(2, 2) => |e| e.double_shift(u32::unbounded_shl),
        Dlsr(2, 2) => |e| e.double_shift(u32::unbounded_shr),
        Dcsl(2, 2) => |e| e.double_shift(u32::rotate_left),
        Dcsr(2, 2) => |e| e.double_shift(u32::rotate_right),
        Tasl(3, 3) => |e| e.wide_shift(3, true),
        Tasr(3, 3) => |e| e.wide_shift(3, false),
        Qasl(4, 4) => |e| e.wide_shift(4, true),
        Qasr(4, 4) => |e| e.wide_shift(4, false),
        Tnsl(3, 3) => |e| e.tnsl(),
        Scan(1, 1) => |e| e.scan_bits(),
        Tbc(1, 1) => |e| e.test_bit(|a, _| a),
        Trbc(1, 1) => |e| e.test_bit(|a, bit| a & !bit),
        Tsbc(1, 1) => |e| e.test_bit(|a, bit| a | bit),
        Tcbc(1, 1) => |e| e.test_bit(|a, bit| a ^ bit),
        Dmul(4, 2) => |e| e.double_binary(Engine::double_product),
        Ddiv(4, 4) => |e| e.ddiv(),
        Dmpy(4, 4) => |e| e.dmpy(),
        Eadd(3, 0) => |e| e.extended_real(real::add::<EXTENDED>),
        Esub(3, 0) => |e| e.extended_real(real::subtract::<EXTENDED>),
        Empy(3, 0) => |e| e.extended_real(real::multiply::<EXTENDED>),
        Ediv(3, 0) => |e| e.extended_real(real::divide::<EXTENDED>),
        Eneg(1, 0) => |e| e.eneg(),
        Ecmp(2, 0) => |e| e.ecmp(),
        Pshr(0, 0) => |e| e.pshr(),

        Plda(0, 1) => |e| e.plda(),
        Psta(1, 0) => |e| e.psta(),
        Lst(0, 1) => |e| e.lst(),
        Sst(1, 0) => |e| e.sst(),
        Lsea(2, 3) => |e| e.lsea(),
        Ldea(2, 4) => |e| e.ldea(),
        Ssea(3, 2) => |e| e.ssea(),
        Sdea(4, 2) => |e| e.sdea(),
        Sed(0, 0) => |e| only_if(e.nothing_is_masked),
        Xchd(2, 2) => |e| e.xchd(),
        Psdb(2, 2) => |e| e.psdb(),
        Pseb(2, 2) => |e| e.pseb(),

        // These also delete as many words as their second operand says.
        Move(3, 3) => |e| e.move_words(),
        Mabs(4, 4) => |e| e.mabs(),
        Mds(4, 4) => |e| e.mds(),
        Mtds(4, 4) => |e| e.mtds(),
        Mfds(4, 4) => |e| e.mfds(),
        Mvb(3, 3) => |e| e.mvb(),
        Cmpb(3, 3) => |e| e.cmpb(),
        Mvbw(2, 2) => |e| e.mvbw(),
        Scw(2, 2) => |e| e.scan(false),
        Scu(2, 2) => |e| e.scan(true),
        Addd(4, 4) => |e| e.add_decimal(false),
        Subd(4, 4) => |e| e.add_decimal(true),
        Mpyd(4, 4) => |e| e.mpyd(),
        Cmpd(4, 4) => |e| e.cmpd(),
        Sld(4, 4) => |e| e.shift_decimal(true),
        Srd(4, 4) => |e| e.shift_decimal(false),
        Cvad(4, 4) => |e| e.cvad(),
        Cvda(3, 3) => |e| e.cvda(),
        Cvbd(4, 4) => |e| e.cvbd(),
        Cvdb(3, 3) => |e| e.cvdb(),
    }
    parts {
        Fill(0, 0) {[const F: u8, const T: u8] Sr<F, T>: Fills} => |e| e.fill(F.into(), T.into()),
        Spill(0, 0) {[const F: u8, const T: u8] Sr<F, T>: Spills} => |e| e.spill(F.into(), T.into()),
        Push(0, 1) => |e| e.push(e.first().wrapping_add(e.index())),
        PushLocal(0, 1) => |e| e.push_address((e.in_frame(e.first()) as u16).wrapping_add(e.index())),
        PushElement(0, 1) => |e| e.push_address(e.element::<Anywhere>(1)?.offset),
        SetX(0, 0) => |e| e.set_x(e.first()),
        AddToX(0, 0) => |e| e.result_in_x(e.x.wrapping_add(e.first())),
        RequireCount(0, 0) => |e| only_if(e.a() != 0),
        RequireApart(0, 0) => |e| only_if(e.indexed_in_code() != (e.sm() + 1) as u16),
        Jump(0, 0) => |e| e.jump_if(true),
        BranchByX(0, 0) => |e| e.branch_to(e.first().wrapping_add(e.x)),
        BranchThroughData(0, 0) => |e| e.branch_to(e.named_word()?.wrapping_add(e.index())),
        Mark(0, 0) => |e| e.mark(),
        CallOut(0, 0) => |e| e.call(e.second()),
        CallByLabel(1, 0) => |e| e.call(e.a()).map(|()| e.set_tos(0)),
        SetStatus(4, 3) => |e| e.set_status(),
        MoveS(0, 0) => |e| e.move_s(),
        MoveSByA(1, 0) => |e| e.move_s_by_a(),
    }
}
