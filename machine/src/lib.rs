//! The HP 3000 as a deterministic state machine, with its assembler and disassembler.
//!
//! The crate has no clock, thread, file or floating point, so nothing but its inputs can change
//! what it computes. As in HP's manuals, bit 0 is the most significant and `%` marks octal.

#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;
#[cfg(test)]
extern crate self as hp3k_machine;
#[cfg(test)]
extern crate std;

mod bit_set;
mod bus;
mod byte_string;
mod config;
mod cpu;
mod event;
mod fast;
mod imb;
mod input;
mod inspect;
mod io;
pub mod isa;
mod lines;
mod machine;
mod media;
mod memory;
mod observe;
mod output;
mod printer;
mod probe;
mod short_list;
mod sio;
mod system;
mod tape_image;
mod time;

pub use config::{
    Channel, Config, DiscModel, Model, PortOptions, PrinterModel, StarfishOptions, TapeDrive,
    TapeModel, Timing,
};
pub use cpu::{
    Bench, CodePoint, Cpx1, Cpx2, Halt, Register, Registers, RunState, Sir, Status, SystemHalt,
    Trap,
};
pub use event::{Event, EventClass, IoCommand, SioOrder};
pub use imb::{
    ChannelInstruction, HP7933_BYTES, HpibCommand, ImbCommand, ImbOutcome, list_channel_program,
};
pub use input::{Drive, DriveSwitch, Fault, Input, LineEvent, Panel};
pub use inspect::Reading;
pub use machine::Hp3000;
pub use media::{BLOCK_BYTES, BlockKey, Medium, MediumId};
pub use memory::{Access, AccessKind, Actor, Address, Bank, segment_word};
pub use output::{Notice, Output};
pub use sio::{describe_sio_order, list_sio_program};
pub use tape_image::{TapeFlaw, TapeFlawCause, check_tape};
pub use time::{ClockSample, TICK_PICOS};
