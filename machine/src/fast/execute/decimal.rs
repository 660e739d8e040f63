//! The decimal instructions, where no digit is invalid and nothing overflows.

use super::bytes::{Bytes, repeated, reversed};
use super::engine::{Done, Engine, only_if};
use crate::cpu::decimal::arithmetic::SHIFT_COUNT;
use crate::cpu::decimal::convert::{
    MAX_BINARY_WORDS, as_shown, binary_words, parse_from_right, sign_extended,
};
use crate::cpu::decimal::{Decimal, Fitted, Layout, MAX_DIGITS, SCRATCH_WORDS};
use crate::memory::gate;

/// A packed decimal that is in bounds.
#[derive(Clone, Copy)]
struct Field<'a> {
    bytes: Bytes<'a>,
    layout: Layout,
}

/// The index of the eight words that end with a string's last.
#[inline(always)]
fn last_eight_words(bytes: Bytes) -> Done<usize> {
    bytes.last_word().checked_sub(7).map(usize::from)
}

/// Up to eight words as the low part of a number. The words before them make the rest.
#[inline(always)]
fn read_words(bytes: Bytes) -> Done<u128> {
    let (bank, first) = (bytes.opened(gate::READ_OPEN)?.bank, last_eight_words(bytes)?);
    Some(u128::from(reversed(bank.four(first))) << 64 | u128::from(reversed(bank.four(first + 4))))
}

impl Field<'_> {
    #[inline(always)]
    fn read(self) -> Done<Decimal> {
        let number = self.layout.unpack(read_words(self.bytes)?);
        only_if(number.digits.first_invalid().is_none()).map(|()| number)
    }
}

/// The eight that spells eight digits.
#[inline(always)]
fn ascii_digits(digits: u32) -> u64 {
    let digits = u64::from(digits.swap_bytes());
    let fours = (digits | digits << 16) & 0x0000_FFFF_0000_FFFF;
    let pairs = (fours | fours << 8) & 0x00FF_00FF_00FF_00FF;
    (pairs | pairs << 4) & repeated(0xF) | repeated(b'0')
}

#[inline(always)]
fn from_one_to(most: u16, count: u16) -> Done<u16> {
    only_if((1..=most).contains(&count)).map(|()| count)
}

impl<'a> Engine<'_, 'a> {
    /// The registers, once there is known to be room for the microcode's scratch words.
    #[inline(always)]
    fn decimal_operands(&self) -> Done<[u16; 4]> {
        only_if(u32::from(self.s()) + SCRATCH_WORDS <= self.bounds.z.into())?;
        Some([self.a(), self.b(), self.c(), (self.tos() >> 48) as u16])
    }

    #[inline(always)]
    fn field(&self, byte_address: u16, width: u16) -> Done<Field<'a>> {
        let bytes = u32::from(from_one_to(MAX_DIGITS, width)? / 2 + 1);
        let bytes = self.data_bytes(byte_address)?.take(bytes)?;
        Some(Field { bytes, layout: Layout::new(byte_address, width) })
    }

    /// The target at D and C, and the value of the source at B and A.
    #[inline(always)]
    fn target_and_source(&self) -> Done<(Field<'a>, Decimal)> {
        let [source_width, source, width, target] = self.decimal_operands()?;
        Some((self.field(target, width)?, self.field(source, source_width)?.read()?))
    }

    #[inline(always)]
    fn conclude(&mut self, condition: core::cmp::Ordering) -> Done {
        self.indicators.overflow = false;
        self.set_cc(condition as i32);
        self.delete_as_asked()
    }

    #[inline(always)]
    fn conclude_with(&mut self, Field { bytes, layout }: Field, number: Decimal) -> Done {
        let (first, (mask, bits)) = (last_eight_words(bytes)?, layout.pack(number));
        self.open_all(bytes, gate::READ_WRITE)?;
        for (at, shift) in [(first, 64), (first + 4, 0)] {
            let (mask, bits) = (reversed((mask >> shift) as u64), reversed((bits >> shift) as u64));
            bytes.bank.put_four(at, bytes.bank.four(at) & !mask | bits);
        }
        self.conclude(number.signum())
    }

    #[inline(always)]
    fn conclude_if_it_fits(&mut self, target: Field, result: Fitted) -> Done {
        only_if(!result.overflow)?;
        self.conclude_with(target, result.value.as_result())
    }

    #[inline(always)]
    pub fn add_decimal(&mut self, subtracts: bool) -> Done {
        let (target, source) = self.target_and_source()?;
        let source = if subtracts { source.negated() } else { source };
        self.conclude_if_it_fits(target, target.read()?.plus(source, target.layout.width))
    }

    #[inline(always)]
    pub fn mpyd(&mut self) -> Done {
        let (target, source) = self.target_and_source()?;
        self.conclude_if_it_fits(target, target.read()?.times(source, target.layout.width).ok()?)
    }

    #[inline(always)]
    pub fn cmpd(&mut self) -> Done {
        let (target, source) = self.target_and_source()?;
        self.conclude(target.read()?.compare(source))
    }

    /// SLD if it shifts `left`, and otherwise SRD.
    #[inline(always)]
    pub fn shift_decimal(&mut self, left: bool) -> Done {
        let ((target, source), places) = (self.target_and_source()?, self.x & SHIFT_COUNT);
        let (shifted, carry) = match left {
            true => source.shifted_left(places, target.layout.width),
            false => (source.shifted_right(places, target.layout.width), self.indicators.carry),
        };
        self.conclude_with(target, shifted.as_result())?;
        (self.x, self.indicators.carry) = (places, carry);
        Some(())
    }

    #[inline(always)]
    pub fn cvad(&mut self) -> Done {
        let [length, source, width, target] = self.decimal_operands()?;
        let (length, width) = (from_one_to(MAX_DIGITS, length)?, from_one_to(MAX_DIGITS, width)?);
        let source = self.data_bytes(source)?.take(length.into())?.opened(gate::READ_OPEN)?;
        let mut text = [0; MAX_DIGITS as usize];
        let wanted = &mut text[..length.min(width).into()];
        let skipped = u32::from(length.saturating_sub(width));
        (skipped..).zip(wanted.iter_mut()).for_each(|(index, byte)| *byte = source.get(index));
        let (number, valid) = parse_from_right(wanted);
        only_if(usize::from(valid) == wanted.len())?;
        let whole_bytes = Layout::new(target, width | 1);
        self.conclude_with(Field { layout: whole_bytes, ..self.field(target, width)? }, number)
    }

    #[inline(always)]
    pub fn cvda(&mut self) -> Done {
        let [source, width, target, _] = self.decimal_operands()?;
        let number = as_shown(self.field(source, width)?.read()?, self.first());
        let target = self.data_bytes(target)?.take(width.into())?;
        self.open_all(target, gate::READ_WRITE)?;
        let from_left = number.digits.0 << (128 - 4 * width);
        target.write(|index| ascii_digits((from_left << (4 * index) >> 96) as u32));
        target.put((width - 1).into(), number.sign.overpunch(b'0' + number.digits.at(0)));
        self.conclude(number.signum())
    }

    #[inline(always)]
    pub fn cvbd(&mut self) -> Done {
        let [words, source, width, target] = self.decimal_operands()?;
        let bytes = 2 * u32::from(from_one_to(MAX_BINARY_WORDS, words)?);
        let value = sign_extended(read_words(self.data_words(source)?.take(bytes)?)?, words);
        self.conclude_if_it_fits(self.field(target, width)?, Decimal::from_binary(value, width))
    }

    #[inline(always)]
    pub fn cvdb(&mut self) -> Done {
        let [width, source, target, _] = self.decimal_operands()?;
        let number = self.field(source, width)?.read()?;
        let target = self.data_words(target)?.take(2 * u32::from(binary_words(width)))?;
        self.open_all(target, gate::WRITE_OPEN)?;
        let mut value = number.to_binary();
        for word in target.bank.slice(target.first_word(), target.last_word()).iter().rev() {
            word.set(value as u16);
            value >>= 16;
        }
        self.conclude(number.signum())
    }
}
