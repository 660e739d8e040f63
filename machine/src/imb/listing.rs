//! HP-IB channel programs as text.

use alloc::{format, string::String, vec::Vec};

use super::inferred::{WAIT_FOR_CONDITIONS, interrupt, modify, transfer};
use crate::{Address, Bank, ChannelInstruction as Instruction, cpu::byte_of};

/// The instruction at `address`, as in `READ secondary 14 count 256 at 00.004000`, and its length
/// in words. `read` gives the words of memory.
///
/// A word that begins no instruction is `invalid`, with a length of 1.
#[must_use]
fn describe_channel_instruction(read: impl Fn(Address) -> u16, address: Address) -> (String, u16) {
    let word = |index: u16| read(address.plus(index));
    let (first, second) = (word(0), word(1));
    let Some(instruction) = Instruction::decode(first) else { return ("invalid".into(), 1) };
    let length = instruction.length(first);
    let target = |displacement: u16| address.plus(length).plus(displacement);
    let register = first & 15;
    let operands = match instruction {
        Instruction::RelativeJump => format!("{}", target(second)),
        Instruction::Interrupt => {
            let then = if first & interrupt::HALT == 0 { "run" } else { "halt" };
            let (cpva, code) = (first & interrupt::CPVA_WORD, second & interrupt::CODE);
            format!("CPVA {cpva} code %{code:04o} {then}")
        }
        Instruction::Wait if first & WAIT_FOR_CONDITIONS != 0 => "for conditions".into(),
        Instruction::Wait | Instruction::CrcInitialize | Instruction::CrcCompare => String::new(),
        Instruction::Read | Instruction::ReadControl => block(word, target, false, true),
        Instruction::Write | Instruction::WriteControl => block(word, target, true, true),
        Instruction::ExecuteDma => {
            let is_outbound = word(transfer::OPTIONS) & transfer::OUTBOUND != 0;
            let direction = if is_outbound { "out" } else { "in" };
            format!("{direction} {}", block(word, target, is_outbound, false))
        }
        Instruction::DeviceSpecifiedJump => {
            let targets = (2..length).map(|index| format!("{} ", target(word(index))));
            format!("{}(last {})", targets.collect::<String>(), second & 0xFF)
        }
        Instruction::Identify => format!("(last !{second:04X})"),
        Instruction::Clear => format!("control !{:02X}", first & 0xFF),
        Instruction::ReadModifyWrite => {
            let action = if second & modify::SET == 0 { "clear" } else { "set" };
            format!("register {register} {action} bit {}", second & modify::BIT)
        }
        Instruction::ReadRegister => format!("register {register} (last %{second:06o})"),
        Instruction::WriteRegister => format!("register {register} %{second:06o}"),
        Instruction::CommandHpib => {
            let bytes = (0..register.min(8)).map(|n| byte_of(word(1 + n / 2), n));
            bytes.map(|byte| format!("!{byte:02X} ")).collect()
        }
        Instruction::WriteRelativeImmediate => {
            format!("%{second:06o} to {}", target(first as i8 as u16))
        }
    };
    (format!("{} {operands}", instruction.name()).trim_end().into(), length)
}

fn block(
    word: impl Fn(u16) -> u16,
    target: impl Fn(u16) -> Address,
    is_outbound: bool,
    has_secondary: bool,
) -> String {
    let (first, options) = (word(0), word(transfer::OPTIONS));
    let [termination, burst] = word(transfer::BURST).to_be_bytes();
    let has = |option| options & option != 0;
    let data = Bank(options as u8).at(word(transfer::ADDRESS));
    let parts = [
        (has_secondary, format!("secondary {}", first & 15)),
        (true, format!("count {} at {data}", word(transfer::COUNT))),
        (has(transfer::RIGHT_BYTE), "right byte".into()),
        (has(transfer::BURST_MODE), format!("burst {}", u16::from(burst.wrapping_sub(1)) + 1)),
        (first & 0xF0 != 0, format!("chain {}", first >> 4 & 15)),
        (is_outbound && has(transfer::NO_END), "no EOI".into()),
        (!is_outbound && has(transfer::LINE_FEED_ENDS), "to line feed".into()),
        (has(transfer::NO_UPDATE), "no update".into()),
        (termination != 0, format!("termination {}", target(termination as i8 as u16))),
    ];
    let shown = parts.into_iter().filter_map(|(is_shown, text)| is_shown.then_some(text));
    shown.collect::<Vec<_>>().join(" ")
}

/// The address and text of each instruction from `start`, in the order of memory, up to the first
/// that is invalid or `limit` of them. `read` gives the words of memory.
#[must_use]
pub fn list_channel_program(
    read: impl Fn(Address) -> u16,
    start: Address,
    limit: usize,
) -> Vec<(Address, String)> {
    let mut next = Some(start);
    let lines = core::iter::from_fn(|| {
        let address = next?;
        let (text, length) = describe_channel_instruction(&read, address);
        next = Instruction::decode(read(address)).map(|_| address.plus(length));
        Some((address, text))
    });
    lines.take(limit).collect()
}
