//! Conversions between packed decimal and ASCII or binary.

use core::cmp::Ordering;

use super::{
    MAX_DIGITS, Sign,
    arithmetic::store,
    conclude,
    digits::Digits,
    field::{Field, bytes_for, read_words},
    has_digits,
    number::Decimal,
    require_scratch,
};
use crate::{
    Address,
    cpu::{
        Outcome, Trap, UserTrap,
        access::Base,
        require,
        stream::{Reader, Writer},
    },
    system::System,
};

/// Bit 11: delete the target's operands too.
pub(crate) const DELETE_ALL: u16 = 0o20;
/// Bit 10 of CVDA: write a sign only if it is minus.
const MINUS_ONLY: u16 = 0o40;
/// Bit 9 of CVDA: write no sign.
const NO_SIGN: u16 = 0o100;

pub(crate) const MAX_BINARY_WORDS: u16 = 6;

/// How many words CVDB makes of so many digits.
pub(crate) fn binary_words(width: u16) -> u16 {
    match width {
        ..=4 => 1,
        5..=9 => 2,
        10..=18 => 4,
        _ => MAX_BINARY_WORDS,
    }
}

/// The value of a signed number of `words` words.
#[inline]
pub(crate) fn sign_extended(bits: u128, words: u16) -> i128 {
    let spare = 128 - 16 * words;
    (bits << spare) as i128 >> spare
}

/// A number with the sign that CVDA writes.
#[inline]
pub(crate) fn as_shown(number: Decimal, word: u16) -> Decimal {
    let is_hidden = word & NO_SIGN != 0 || (word & MINUS_ONLY != 0 && number.sign != Sign::Minus);
    if is_hidden { Decimal { sign: Sign::Unsigned, ..number } } else { number }
}

pub(crate) fn cvad(system: &mut System, word: u16) -> Outcome {
    require_scratch(system)?;
    let work = ascii_to_packed(system);
    conclude(system, work, if word & DELETE_ALL == 0 { 2 } else { 4 })
}

pub(crate) fn cvda(system: &mut System, word: u16) -> Outcome {
    require_scratch(system)?;
    system.spill_to(3)?;
    let work = packed_to_ascii(system, word);
    conclude(system, work, if word & DELETE_ALL == 0 { 1 } else { 3 })
}

pub(crate) fn cvbd(system: &mut System, word: u16) -> Outcome {
    require_scratch(system)?;
    let work = binary_to_packed(system);
    conclude(system, work, if word & DELETE_ALL == 0 { 2 } else { 4 })
}

pub(crate) fn cvdb(system: &mut System, word: u16) -> Outcome {
    require_scratch(system)?;
    system.spill_to(3)?;
    let work = packed_to_binary(system);
    conclude(system, work, if word & DELETE_ALL == 0 { 2 } else { 3 })
}

/// Unlike other instructions it clears a spare first half-byte, and keeps the sign of zero.
fn ascii_to_packed(system: &mut System) -> Outcome {
    let [length, source, width, target] = system.tos();
    if !has_digits([length, width])? {
        return Ok(());
    }
    let mut source = Reader::new(system, Base::Db, source, length)?;
    let bytes = bytes_for(width);
    let field = Field::new(system, target, 2 * bytes - 1)?;
    let mut text = [0; MAX_DIGITS as usize];
    for character in &mut text[..length.into()] {
        *character = source.take(system)?;
    }
    // Characters that the target has no room for are not even tested.
    let wanted = &text[length.saturating_sub(width).into()..length.into()];
    let (number, valid) = parse_from_right(wanted);
    if usize::from(valid) == wanted.len() {
        field.write(system, number);
        system.set_cc(number.signum());
        return Ok(());
    }
    if valid == 0 {
        system.set_cc(Ordering::Greater);
    } else {
        write_whole_words(system, target.wrapping_add(bytes), valid, number)?;
        system.set_cc(number.signum());
    }
    Err(UserTrap::InvalidAsciiDigit.into())
}

/// Reads blanks, digits and an overpunched last digit from the right, as far as they are valid.
/// Returns their number, and how many characters that was.
pub(crate) fn parse_from_right(text: &[u8]) -> (Decimal, u16) {
    let mut number = Decimal { sign: Sign::Unsigned, digits: Digits(0) };
    let (mut place, mut in_blanks) = (0, false);
    for &character in text.iter().rev() {
        let digit = match Sign::of_overpunched(character) {
            None if character == b' ' => {
                in_blanks = true;
                0
            }
            Some((sign, digit)) if place == 0 => {
                number.sign = sign;
                digit - b'0'
            }
            Some((Sign::Unsigned, digit)) if !in_blanks => digit - b'0',
            _ => break,
        };
        number.digits.0 |= Digits(digit.into()).shifted_left(place).0;
        place += 1;
    }
    (number, place)
}

/// CVAD stores each word as it completes it. These are the words that `valid` digits complete in
/// a field that ends just before the byte address `end`.
fn write_whole_words(system: &mut System, end: u16, valid: u16, number: Decimal) -> Outcome {
    let filled = valid.div_ceil(2);
    let bytes = filled - (end.wrapping_sub(filled) & 1);
    let start = end.wrapping_sub(bytes);
    let first = system.byte_word(Base::Db, start, 0)?;
    if bytes > 0 {
        Field::at(first, start, 2 * bytes - 1).write(system, number);
    }
    Ok(())
}

/// The digits before an invalid one are stored.
fn packed_to_ascii(system: &mut System, word: u16) -> Outcome {
    let [source, width, target, _] = system.tos();
    if !has_digits([width])? {
        return Ok(());
    }
    let source = Field::new(system, source, width)?;
    let mut target = Writer::new(system, target, width)?;
    let number = as_shown(source.read_unchecked(system), word);
    let invalid = number.digits.first_invalid();
    for place in (invalid.map_or(0, |place| place + 1)..width).rev() {
        let digit = b'0' + number.digits.at(place);
        target.put(system, if place == 0 { number.sign.overpunch(digit) } else { digit })?;
    }
    target.finish(system)?;
    require(invalid.is_none(), UserTrap::InvalidDecimalDigit)?;
    system.set_cc(number.signum());
    Ok(())
}

fn binary_to_packed(system: &mut System) -> Outcome {
    let [words, source, width, target] = system.tos();
    require(words <= MAX_BINARY_WORDS, UserTrap::InvalidWordCount)?;
    if !has_digits([words, width])? {
        return Ok(());
    }
    let target = Field::new(system, target, width)?;
    let source = binary_operand(system, source, words)?;
    let value = sign_extended(read_words(system, source, words), words);
    store(system, target, Decimal::from_binary(value, width))
}

fn packed_to_binary(system: &mut System) -> Outcome {
    let [width, source, target, _] = system.tos();
    if !has_digits([width])? {
        return Ok(());
    }
    let words = binary_words(width);
    let source = Field::new(system, source, width)?;
    let target = binary_operand(system, target, words)?;
    let number = source.read(system)?;
    let value = number.to_binary();
    for index in 0..words {
        system.store(target.plus(index), (value >> (16 * (words - 1 - index))) as u16);
    }
    system.set_cc(number.signum());
    Ok(())
}

/// The first of `words` DB-relative words, which in user mode must lie from DL to SM.
fn binary_operand(system: &System, relative: u16, words: u16) -> Outcome<Address> {
    let r = &system.cpu.registers;
    let first = r.db.wrapping_add(relative);
    let inside = first >= r.dl && first.wrapping_add(words - 1) <= r.sm;
    require(inside || system.is_privileged(), Trap::Bounds)?;
    Ok(system.in_data(first))
}
