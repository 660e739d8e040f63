//! Running traces.

mod absolute;
mod actions;
mod arithmetic;
mod branches;
mod bytes;
mod calls;
mod chain;
mod decimal;
mod dispatcher;
mod engine;
mod extended;
mod far_moves;
mod fusions;
mod kind;
mod limits;
mod patterns;
mod reach;
mod reals;
mod references;
mod registers;
mod shifts;
mod stack_ops;
mod state;
mod strings;
mod threading;

pub(super) use self::actions::{Action, handler_alone};
pub(super) use self::calls::MARKER_WORDS;
pub(crate) use self::chain::Allowance;
pub(super) use self::chain::Stop;
pub(super) use self::fusions::{MOST_FUSED, longest_fusion};
pub(super) use self::kind::{Kind, Mode};
pub(super) use self::limits::Limits;
pub(super) use self::references::{Displacement, near};
pub(super) use self::registers::pushed_by;
pub(super) use self::state::{State, Wish};
pub(super) use self::threading::{Handler, park};
