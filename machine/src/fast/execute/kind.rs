//! What a slot does: as a value for the translator, and as types for the handlers.

use super::Action;
use super::engine::{Done, Engine};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::fast) struct Kind {
    pub action: Action,
    /// The [`Variant::NUMBER`].
    pub variant: u8,
}

impl Kind {
    /// The instruction is left to the reference.
    pub const DECLINE: Self = Self { action: Action::Decline, variant: 0 };

    pub fn by(action: Action, mode: Mode) -> Self {
        Self { action, variant: mode as u8 }
    }

    pub fn between(action: Action, from: u16, to: u16) -> Self {
        Self { action, variant: (from * 8 + to) as u8 }
    }

    pub fn when(conditions: u16) -> Self {
        Self { action: Action::Bcc, variant: conditions as u8 }
    }
}

impl From<Action> for Kind {
    fn from(action: Action) -> Self {
        Self { action, variant: 0 }
    }
}

/// A detail of an action that its handlers are compiled for.
pub(super) trait Variant {
    const NUMBER: u8;
}

impl Variant for () {
    const NUMBER: u8 = 0;
}

/// An action as a type.
pub(super) trait Execute<V> {
    const ACTION: Action;

    fn execute(engine: &mut Engine) -> Done;
}

/// SR before and after a fill or a spill.
pub(super) struct Sr<const FROM: u8, const TO: u8>;

impl<const FROM: u8, const TO: u8> Variant for Sr<FROM, TO> {
    const NUMBER: u8 = FROM * 8 + TO;
}

/// The conditions of a branch: 1 for less, 2 for equal and 4 for greater.
pub(super) struct When<const CONDITIONS: u8>;

impl<const CONDITIONS: u8> Variant for When<CONDITIONS> {
    const NUMBER: u8 = CONDITIONS;
}

macro_rules! modes {
    ($($(#[$doc:meta])* $name:ident,)*) => {
        /// Where an operand is.
        #[derive(Clone, Copy, PartialEq, Eq)]
        pub(in crate::fast) enum Mode {
            $($(#[$doc])* $name,)*
        }

        $(
            pub(super) struct $name;

            impl Variant for $name {
                const NUMBER: u8 = Mode::$name as u8;
            }
        )*
    };
}

modes! {
    /// In the slot itself.
    Constant,
    /// In the code segment, at an offset plus X.
    InCode,
    /// A word of the frame that is known to be in bounds and in memory.
    Local,
    /// The same, from DB.
    Global,
    /// Through such a word of the frame, and perhaps indexed.
    ViaLocal,
    /// Through such a word from DB, and perhaps indexed.
    ViaGlobal,
    /// Any data reference, decoded from the instruction word as it runs.
    Anywhere,
}
