//! Commands that change the machine, and those that write what came of it to a file.

use std::{io::Write, path::Path};

use hp3k_machine::{Drive, DriveSwitch, Fault, Input, LineEvent, Panel};
use hp3k_replay::{IfExists, create_private};

use super::Reply;
use crate::engine::{Arrival, Debugger};
use crate::error::{Error, Result, fail};
use crate::language::{Expression, Location, Reader};
use crate::text::word_value;

type ParseInput = fn(&Debugger, &mut Reader) -> Result<Input>;

#[rustfmt::skip]
const FAULTS: &[(ParseInput, &str, &str)] = &[
    (memory_fault, "memory", "LOC [BITS]: flip bits of a word; one is corrected, two are a parity error"),
    (|_, _| Ok(Input::Fault(Fault::SystemParity)), "system-parity", "a parity error on a command"),
    (|_, _| Ok(Input::Fault(Fault::AddressParity)), "address-parity", "a parity error on an address"),
    (|_, _| Ok(Input::Fault(Fault::DataParity)), "data-parity", "a parity error on data"),
    (|_, r| data_error(r, Drive::Disc, 7), "disc-error", "[UNIT]: the next read fails"),
    (|_, r| data_error(r, Drive::Tape, 3), "tape-error", "[UNIT]: the next read fails"),
    (|_, r| data_error(r, Drive::StarfishDisc, 6), "starfish-disc-error", "[UNIT]: the same on a Starfish"),
    (|_, r| data_error(r, Drive::StarfishTape, 3), "starfish-tape-error", "[UNIT]: the same on a Starfish"),
    (|_, _| Ok(Input::Panel(Panel::PowerFail)), "power-fail", "the mains fail"),
    (|_, _| Ok(Input::Panel(Panel::PowerOn)), "power-on", "the mains return"),
    (|_, _| Ok(Input::Panel(Panel::Halt)), "halt", "press HALT"),
    (|_, _| Ok(Input::Panel(Panel::Run)), "run", "press RUN"),
    (|_, r| online_button(r, true), "online", "DRIVE [UNIT]: ready a disc, tape or printer, such as a tape that the guest unloaded"),
    (|_, r| online_button(r, false), "offline", "DRIVE [UNIT]: take it offline"),
    (|_, r| Ok(Input::Line(parse_port(r)?, LineEvent::Break)), "break", "[port N]: press BREAK"),
    (typing, "input", "[port N] \"TEXT\": type on a terminal"),
];

pub(super) fn fault_names() -> impl Iterator<Item = &'static str> {
    FAULTS.iter().map(|(_, name, _)| *name)
}

pub(super) fn faults_help() -> String {
    FAULTS
        .iter()
        .map(|(_, name, about)| format!("  {name:<19} {about}"))
        .collect::<Vec<_>>()
        .join("\n")
}

fn memory_fault(debugger: &Debugger, reader: &mut Reader) -> Result<Input> {
    let address = Location::parse(reader, debugger.scope())?.address(debugger.guest())?;
    let bits =
        if reader.is_done() { 1 } else { reader.number_in("a mask of bits", 1, u16::MAX)? };
    Ok(Input::Fault(Fault::MemoryBits(address, bits)))
}

fn parse_unit(reader: &mut Reader, last_unit: u8) -> Result<u8> {
    if reader.is_done() { Ok(0) } else { reader.number_in("a unit", 0, last_unit) }
}

fn data_error(reader: &mut Reader, drive: fn(u8) -> Drive, last_unit: u8) -> Result<Input> {
    Ok(Input::Fault(Fault::DataError(drive(parse_unit(reader, last_unit)?))))
}

fn online_button(reader: &mut Reader, on: bool) -> Result<Input> {
    type ParseDrive = fn(&mut Reader) -> Result<Drive>;
    const DRIVES: &[(ParseDrive, &str)] = &[
        (|r| parse_unit(r, 7).map(Drive::Disc), "disc"),
        (|r| parse_unit(r, 3).map(Drive::Tape), "tape"),
        (|_| Ok(Drive::Printer), "printer"),
        (|r| parse_unit(r, 6).map(Drive::StarfishDisc), "starfish-disc"),
        (|r| parse_unit(r, 3).map(Drive::StarfishTape), "starfish-tape"),
        (|_| Ok(Drive::StarfishPrinter), "starfish-printer"),
    ];
    let drive = reader.choice("drive", DRIVES)?(reader)?;
    Ok(Input::Switch(drive, DriveSwitch::Online, on))
}

fn parse_port(reader: &mut Reader) -> Result<u8> {
    if reader.accept_word("port") { reader.number_in("a port", 0, 15) } else { Ok(0) }
}

fn typing(_: &Debugger, reader: &mut Reader) -> Result<Input> {
    Ok(Input::Line(
        parse_port(reader)?,
        LineEvent::Type(reader.text("the text to type")?.into_bytes()),
    ))
}

/// Gives the input, and says so if that started a branch.
fn apply(debugger: &mut Debugger, input: Input, done: String) -> Result<Reply> {
    let was_original = debugger.branch_point().is_none();
    debugger.apply(input)?;
    let branched = debugger.branch_point().filter(|_| was_original).map(|step| {
        format!(
            "This starts a branch at step {step}: `save FILE` keeps it and `discard` forgets it"
        )
    });
    Ok(std::iter::once(done).chain(branched).collect::<Vec<_>>().into())
}

pub(super) fn inject(debugger: &mut Debugger, reader: &mut Reader) -> Result<Reply> {
    let done = format!("Injected {} at step {}", reader.rest(), debugger.position());
    let faults: Vec<(ParseInput, &str)> =
        FAULTS.iter().map(|(parse, name, _)| (*parse, *name)).collect();
    let input = reader.choice("fault", &faults)?(debugger, reader)?;
    reader.finish()?;
    apply(debugger, input, done)
}

pub(super) fn set(debugger: &mut Debugger, reader: &mut Reader) -> Result<Reply> {
    let _ = reader.accept_word("var") || reader.accept_word("variable");
    let (guest, scope) = (debugger.guest(), debugger.scope());
    let Some((target, value)) = reader.rest().split_once('=') else {
        fail!("expected `LOC = EXPR` or `$REGISTER = EXPR`");
    };
    let (mut target, mut value) = (Reader::new(target), Reader::new(value));
    let new = Expression::parse(&mut value, scope)?.word(guest)?;
    value.finish()?;
    let mut ahead = target;
    let register = ahead.accept("$").then(|| ahead.register()).filter(|_| ahead.is_done());
    let (input, name, old) = if let Some(register) = register.transpose()? {
        (
            Input::SetRegister(register, new),
            format!("${}", register.name()),
            guest.registers().get(register),
        )
    } else {
        let address = Location::parse(&mut target, scope)?.address(guest)?;
        target.finish()?;
        (
            Input::SetMemory(address, new),
            guest.describe_address(address),
            guest.machine.peek(address),
        )
    };
    apply(
        debugger,
        input,
        format!("{name} was {} and is set to {}", word_value(old), word_value(new)),
    )
}

pub(super) fn discard(debugger: &mut Debugger, reader: &mut Reader) -> Result<Reply> {
    reader.finish()?;
    if debugger.branch_point().is_none() {
        fail!("there is no branch; `set` or `inject` in the past starts one");
    }
    debugger.leave_branch()?;
    Ok(debugger.report(&Arrival::default()))
}

fn parse_path(reader: &mut Reader) -> Result<String> {
    let path = reader.text("the name of a new file")?;
    reader.finish().map(|()| path)
}

pub(super) fn save(debugger: &mut Debugger, reader: &mut Reader) -> Result<Reply> {
    let path = parse_path(reader)?;
    let recording = debugger.recording()?;
    recording.save(Path::new(&path), hp3k_replay::IfExists::Refuse)?;
    Ok(format!("Saved steps {} to {} as {path}", recording.start(), recording.end()).into())
}

pub(super) fn dump(debugger: &mut Debugger, reader: &mut Reader) -> Result<Reply> {
    let path = parse_path(reader)?;
    let tape = debugger.cold_dump()?;
    // Memory may hold passwords.
    let written = create_private(Path::new(&path), IfExists::Refuse)?.write_all(&tape);
    written.map_err(|error| Error::new(format!("{path}: {error}")))?;
    Ok(format!("Dumped step {} to {path}, {} bytes", debugger.position(), tape.len()).into())
}
