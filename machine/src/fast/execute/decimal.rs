//! The decimal instructions, where no digit is invalid and nothing overflows.

use super::bytes::Bytes;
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

/// Up to eight words as one number.
#[inline(always)]
fn read_words(bytes: Bytes) -> Done<u128> {
    let words = bytes.opened(gate::READ_OPEN)?.bank.slice(bytes.first_word(), bytes.last_word());
    Some(words.iter().fold(0, |bits, word| bits << 16 | u128::from(word.get())))
}

impl Field<'_> {
    #[inline(always)]
    fn read(self) -> Done<Decimal> {
        let number = self.layout.unpack(read_words(self.bytes)?);
        only_if(number.digits.first_invalid().is_none()).map(|()| number)
    }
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
        Some([self.a(), self.b(), self.c(), (self.tos >> 48) as u16])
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
        (self.indicators.cc, self.indicators.overflow) = (condition as i32, false);
        self.delete(self.second().into())
    }

    #[inline(always)]
    fn conclude_with(&mut self, Field { bytes, layout }: Field, number: Decimal) -> Done {
        self.open_all(bytes, gate::READ_WRITE)?;
        layout.pack(number, |index, mask, bits| {
            let word = bytes.first_word().wrapping_add(index).into();
            bytes.bank.put(word, bytes.bank.get(word) & !mask | bits);
        });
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
        let mut digits = number.digits.0;
        target.put((width - 1).into(), number.sign.overpunch(b'0' + (digits & 0xF) as u8));
        for index in (0..width - 1).rev() {
            digits >>= 4;
            target.put(index.into(), b'0' + (digits & 0xF) as u8);
        }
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
