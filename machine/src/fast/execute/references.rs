//! Memory references.

use core::hint::cold_path;

use super::engine::{Done, Effort, Engine, only_if};
use super::kind::{Anywhere, Constant, Global, InCode, Local, Variant, ViaGlobal, ViaLocal};
use crate::Address;
use crate::cpu::base::memory::INDIRECT;
use crate::cpu::base::{INDEXED, byte_field};
use crate::cpu::{byte_of, with_byte};
use crate::fast::context::BELOW_Q;
use crate::memory::{View, gate};

/// The offset that an 8-bit displacement with a sign in bit 7 names.
pub(in crate::fast) fn near(offset: u16, word: u16) -> u16 {
    let distance = byte_field(word);
    offset.wrapping_add(if word & 0o400 == 0 { distance } else { distance.wrapping_neg() })
}

/// The register that a data reference counts from, and how many words.
#[derive(Clone, Copy)]
pub(in crate::fast) enum Displacement {
    Db(u16),
    Q(i16),
    S(i16),
}

impl Displacement {
    #[inline(always)]
    pub fn of(word: u16) -> Self {
        match word >> 6 & 7 {
            0..=3 => Self::Db(byte_field(word)),
            4 | 5 => Self::Q((word & 0o177).cast_signed()),
            6 => Self::Q(-(word & 0o77).cast_signed()),
            _ => Self::S(-(word & 0o77).cast_signed()),
        }
    }
}

/// A word in the data bank or the stack bank.
#[derive(Clone, Copy)]
pub(super) struct Cell {
    pub offset: u16,
    from_db: bool,
}

impl Cell {
    #[inline(always)]
    fn plus(self, words: u16) -> Self {
        Self { offset: self.offset.wrapping_add(words), ..self }
    }
}

/// A word that is in bounds.
#[derive(Clone, Copy)]
pub(super) struct Spot<'a> {
    pub view: View<'a>,
    pub index: usize,
    pub address: Address,
    /// The depth of the TOS register that holds it.
    pub depth: Option<u32>,
}

/// A mode whose operand can be read.
pub(super) trait Source: Variant {
    /// Word `nth` of an operand of `size` words.
    fn read(e: &Engine, nth: u16, size: u16) -> Done<u16>;
}

/// A mode whose operand is data.
pub(super) trait Place: Variant {
    fn locate<'a>(e: &Engine<'_, 'a>, nth: u16, size: u16) -> Done<Spot<'a>>;
}

/// A mode that may lead anywhere in the data.
pub(super) trait Pointer: Variant {
    /// Whether it is worth the quick handler's while to look in the TOS registers.
    const IS_OFTEN_HELD: bool = false;

    /// The start of the operand, and how far past it an indirect word points.
    fn base(e: &Engine) -> Done<(Cell, u16)>;

    /// Whether a byte reference names the left byte of its base.
    #[inline(always)]
    fn is_direct(_: &Engine) -> bool {
        false
    }
}

impl Source for Constant {
    #[inline(always)]
    fn read(e: &Engine, nth: u16, _: u16) -> Done<u16> {
        Some(e.slot().operands[usize::from(nth)])
    }
}

impl Source for InCode {
    #[inline(always)]
    fn read(e: &Engine, _: u16, _: u16) -> Done<u16> {
        let word = e.code().word(e.first().wrapping_add(e.x))?;
        e.memory.view(word).read(0)
    }
}

impl<P: Place> Source for P {
    #[inline(always)]
    fn read(e: &Engine, nth: u16, size: u16) -> Done<u16> {
        e.read(P::locate(e, nth, size)?)
    }
}

impl Place for Local {
    #[inline(always)]
    fn locate<'a>(e: &Engine<'_, 'a>, nth: u16, _: u16) -> Done<Spot<'a>> {
        let index = usize::from(e.first()) + usize::from(nth);
        Some(Spot {
            view: e.frame,
            index,
            address: e.in_stack(e.origin + index as i32),
            depth: None,
        })
    }
}

impl Place for Global {
    #[inline(always)]
    fn locate<'a>(e: &Engine<'_, 'a>, nth: u16, _: u16) -> Done<Spot<'a>> {
        let index = usize::from(e.first()) + usize::from(nth);
        let address = e.dbank.at(e.bounds.db).plus(index as u16);
        Some(Spot { view: e.globals, index, address, depth: None })
    }
}

impl<P: Pointer> Place for P {
    #[inline(always)]
    fn locate<'a>(e: &Engine<'_, 'a>, nth: u16, size: u16) -> Done<Spot<'a>> {
        e.locate(e.element::<P>(size)?.plus(nth), P::IS_OFTEN_HELD)
    }
}

impl Pointer for ViaLocal {
    #[inline(always)]
    fn base(e: &Engine) -> Done<(Cell, u16)> {
        Some((e.db_cell(), e.word::<Local>()?))
    }
}

impl Pointer for ViaGlobal {
    #[inline(always)]
    fn base(e: &Engine) -> Done<(Cell, u16)> {
        Some((e.db_cell(), e.word::<Global>()?))
    }
}

impl Pointer for Anywhere {
    const IS_OFTEN_HELD: bool = true;

    #[inline(always)]
    fn base(e: &Engine) -> Done<(Cell, u16)> {
        if e.first() & INDIRECT == 0 {
            return Some((e.named_cell(), 0));
        }
        Some((e.db_cell(), e.named_word()?))
    }

    #[inline(always)]
    fn is_direct(e: &Engine) -> bool {
        e.first() & (INDIRECT | INDEXED) == 0
    }
}

impl<'a> Engine<'_, 'a> {
    #[inline(always)]
    pub fn db_cell(&self) -> Cell {
        Cell { offset: self.bounds.db, from_db: true }
    }

    /// The word that the instruction in the first operand names.
    #[inline(always)]
    fn named_cell(&self) -> Cell {
        let (base, words) = match Displacement::of(self.first()) {
            Displacement::Db(words) => return self.db_cell().plus(words),
            Displacement::Q(words) => (self.in_frame(BELOW_Q) as u16, words),
            Displacement::S(words) => (self.s(), words),
        };
        Cell { offset: base.wrapping_add_signed(words), from_db: false }
    }

    #[inline(always)]
    pub fn named_word(&self) -> Done<u16> {
        self.read(self.locate(self.named_cell(), true)?)
    }

    #[inline(always)]
    pub fn element<P: Pointer>(&self, size: u16) -> Done<Cell> {
        let (base, pointer) = P::base(self)?;
        Some(base.plus(pointer).plus(self.index().wrapping_mul(size)))
    }

    /// The word that holds a byte `bytes` past `base`, where the stack ends at `top`.
    #[inline(always)]
    pub fn word_of_byte(&self, base: u16, bytes: u16, top: u16) -> u16 {
        let offset = base.wrapping_add(bytes >> 1);
        if (self.bounds.dl..=top).contains(&offset) {
            return offset;
        }
        cold_path();
        if self.is_split { offset } else { offset ^ 0x8000 }
    }

    /// The word that holds a byte, and a byte address of the same parity.
    #[inline(always)]
    fn locate_byte<P: Pointer>(&self) -> Done<(Spot<'a>, u16)> {
        let (mut cell, pointer) = P::base(self)?;
        let bytes = pointer.wrapping_add(self.index());
        if !P::is_direct(self) {
            cell.offset = self.word_of_byte(cell.offset, bytes, self.s());
        }
        Some((self.locate(cell, P::IS_OFTEN_HELD)?, bytes))
    }

    /// A DB-relative word that must be in memory.
    #[inline(always)]
    pub fn locate_in_memory(&self, relative: u16) -> Done<Spot<'a>> {
        self.locate(self.db_cell().plus(relative), false).filter(|spot| spot.depth.is_none())
    }

    #[inline(always)]
    fn locate(&self, Cell { offset, from_db }: Cell, is_often_held: bool) -> Done<Spot<'a>> {
        let (view, address) = match from_db {
            true => (self.data, self.dbank.at(offset)),
            false => (self.stack, self.in_stack(offset.into())),
        };
        let spot = Spot { view, index: offset.into(), address, depth: None };
        only_if(offset >= self.limits.data_floor)?;
        if i32::from(offset) <= self.sm() {
            return Some(spot);
        }
        cold_path();
        if from_db && u32::from(offset) >= self.limits.free_from {
            return Some(spot);
        }
        only_if(is_often_held || !self.is_quick())?;
        let depth = self.s().wrapping_sub(offset);
        if depth < self.slot().sr() && (!from_db || self.bounds.data_is_in_stack_bank) {
            return Some(Spot { depth: Some(depth.into()), ..spot });
        }
        self.limits.is_privileged.then_some(spot)
    }

    #[inline(always)]
    pub fn read(&self, spot: Spot) -> Done<u16> {
        match spot.depth {
            None => spot.view.read(spot.index),
            Some(depth) => Some((self.tos() >> (16 * depth)) as u16),
        }
    }

    /// Makes sure that a word may be written. If this succeeds the step must write it, here or in
    /// the reference.
    #[inline(always)]
    pub fn open(&self, spot: Spot) -> Done {
        if spot.view.is_open(spot.index, gate::WRITE_OPEN)
            || self.effort != Effort::Quick && spot.view.open_if_ready(spot.index)
        {
            return Some(());
        }
        self.rarely()?;
        self.memory.open_for_writing(spot.address)
    }

    /// Changes a word where it is.
    #[inline(always)]
    fn update(&mut self, spot: Spot, value: u16) {
        match spot.depth {
            Some(depth) => self.set_register(depth, value),
            None => spot.view.put(spot.index, value),
        }
    }

    /// Changes a word in memory, and in a TOS register if one holds it.
    #[inline(always)]
    fn write_through(&mut self, spot: Spot, value: u16) {
        spot.view.put(spot.index, value);
        if let Some(depth) = spot.depth {
            self.set_register(depth, value);
        }
    }

    /// The offset in the code's bank that an indexed P-relative reference names.
    #[inline(always)]
    pub fn indexed_in_code(&self) -> u16 {
        self.code().pb.wrapping_add(self.first()).wrapping_add(self.x)
    }

    #[inline(always)]
    pub fn word<S: Source>(&self) -> Done<u16> {
        S::read(self, 0, 1)
    }

    #[inline(always)]
    pub fn ldd<S: Source>(&mut self) -> Done {
        let (high, low) = (S::read(self, 0, 2)?, S::read(self, 1, 2)?);
        self.push_double_result(u32::from(high) << 16 | u32::from(low))
    }

    #[inline(always)]
    pub fn ldb<P: Pointer>(&mut self) -> Done {
        let (spot, side) = self.locate_byte::<P>()?;
        let byte = byte_of(self.read(spot)?, side);
        self.push(byte.into()).map(|()| self.set_ccb(byte))
    }

    /// Pushes the DB-relative address of a word of a bank.
    #[inline(always)]
    pub fn push_address(&mut self, offset: u16) -> Done {
        self.push(offset.wrapping_sub(self.bounds.db))
    }

    #[inline(always)]
    pub fn stor<P: Place>(&mut self) -> Done {
        let spot = P::locate(self, 0, 1)?;
        self.open(spot)?;
        self.write_through(spot, self.a());
        self.delete(1)
    }

    #[inline(always)]
    pub fn std<P: Place>(&mut self) -> Done {
        let (high, low) = (P::locate(self, 0, 2)?, P::locate(self, 1, 2)?);
        self.open(low)?;
        self.open(high)?;
        self.write_through(low, self.a());
        self.write_through(high, self.b());
        self.delete(2)
    }

    #[inline(always)]
    pub fn stb<P: Pointer>(&mut self) -> Done {
        let (spot, side) = self.locate_byte::<P>()?;
        let word = with_byte(self.read(spot)?, side, self.a() as u8);
        self.open(spot)?;
        self.update(spot, word);
        self.delete(1)
    }

    /// INCM and DECM.
    #[inline(always)]
    pub fn count<P: Place>(
        &mut self,
        combine: impl FnOnce(&mut Self, u16, u16) -> Done<u16>,
    ) -> Done {
        let spot = P::locate(self, 0, 1)?;
        let old = self.read(spot)?;
        self.open(spot)?;
        let new = combine(self, old, 1)?;
        self.update(spot, new);
        self.set_cca(new);
        Some(())
    }
}
