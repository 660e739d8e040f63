//! Random worlds in which most instructions succeed, and in which parts sometimes overlap.

use std::{vec, vec::Vec};

use hp3k_machine::isa::{self, Op};
use hp3k_machine::{Address, Bank, Cpx1, Fault, Input, Panel, Register, segment_word};
use hp3k_replay::{Footprint, Ranges};
use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};

const CST: u16 = 0o100;
const DST: u16 = 0o120;
const QI: u16 = 0o200;
const SEGMENTS: u16 = 3;
const SEGMENT_WORDS: u16 = 128;
const STT_ENTRIES: u16 = 40;
/// A bank this much higher is beyond the largest memory, and differs in one bit only.
const ALIASED_BANKS: u16 = 32;

const ZERO: u16 = 0o000_600;
const CMP: u16 = 0o001_700;
const ADD: u16 = 0o002_000;
const MOVE: u16 = 0o020_000;
const MVB: u16 = 0o020_060;
const MABS: u16 = 0o020_110;
const MTDS: u16 = 0o020_130;
const EADD: u16 = 0o020_410;
const LDI: u16 = 0o021_000;
const ADDI: u16 = 0o022_401;
const SUBI: u16 = 0o023_001;
const TCBC: u16 = 0o013_500;
const PSHR: u16 = 0o024_400;
const LDNI: u16 = 0o025_000;
const LDXN: u16 = 0o025_400;
const SETR: u16 = 0o027_400;
const LST: u16 = 0o030_000;
const SED: u16 = 0o030_040;
const XCHD: u16 = 0o030_060;
const PSDB: u16 = 0o030_061;
const PSEB: u16 = 0o030_063;
const CMD: u16 = 0o030_300;
const SST: u16 = 0o030_320;
const PCAL: u16 = 0o031_000;
const EXIT: u16 = 0o031_400;
const LLBL: u16 = 0o033_400;
const ADDS: u16 = 0o035_000;
const SUBS: u16 = 0o035_400;
const LOAD: u16 = 0o041_000;
const STOR: u16 = 0o051_000;
const MTBA: u16 = 0o052_000;
const CMPM: u16 = 0o061_000;
const ADDM: u16 = 0o071_000;
const SUBM: u16 = 0o101_000;
const INCM: u16 = 0o120_000;
const LDX: u16 = 0o131_000;
const BR: u16 = 0o140_000;
const BCC: u16 = 0o141_000;
const LDB: u16 = 0o150_000;
const LDD: u16 = 0o151_000;
const STB: u16 = 0o160_000;
const STD: u16 = 0o161_000;
const LRA: u16 = 0o171_000;

pub struct World {
    rng: TestRng,
    pub inputs: Vec<Input>,
    code: Address,
    stack: Address,
    /// Its code is mostly what a compiler would make, and so runs for longer.
    is_compiled: bool,
}

impl World {
    pub fn below(&mut self, limit: u16) -> u16 {
        self.rng.random_range(0..limit)
    }

    pub fn one_in(&mut self, odds: u16) -> bool {
        self.below(odds) == 0
    }

    fn value(&mut self) -> u16 {
        match self.below(12) {
            0 => [0, 1, 0x7FFF, 0x8000, 0xFFFF][usize::from(self.below(5))],
            1 => self.rng.random(),
            2 => u16::from_be_bytes([(); 2].map(|()| b"aZ 0"[usize::from(self.below(4))])),
            3 => self.below(16).wrapping_neg(),
            4 | 5 if self.is_compiled => (0..4).fold(0, |digits, _| digits << 4 | self.below(10)),
            6 if self.is_compiled => [0, 0x123D, 0x004C, 0x3132][usize::from(self.below(4))],
            4..8 => self.below(12),
            _ => self.below(160),
        }
    }

    /// A word whose operand is most often near enough to be in bounds.
    fn instruction(&mut self) -> u16 {
        loop {
            let word: u16 = match self.below(8) {
                0 => 0o020_000 | self.below(0o300),
                1 => {
                    [0o031_001, 0o031_400, 0o030_401, 0o032_000, 0o035_000, 0o035_400]
                        [usize::from(self.below(6))]
                        + self.below(4)
                }
                2 => 0o021_000 | self.below(60),
                _ => self.rng.random(),
            };
            let word = if word >= 0o040_000 && !self.one_in(8) { word & !0o60 } else { word };
            if !matches!(isa::decode(word), Op::Halt | Op::Paus | Op::Ixit | Op::Setr) {
                return word;
            }
        }
    }

    /// The addressing bits of a word near DB or Q, which is sometimes a pointer.
    fn variable(&mut self) -> u16 {
        let cell = [0, 0, 0o401, 0o604, 0o700][usize::from(self.below(5))] + self.below(6);
        cell | [0, 0, 0, 0o2000, 0o6000][usize::from(self.below(5))]
    }

    fn operand(&mut self) -> u16 {
        match self.below(5) {
            0 => ZERO,
            1 => LDI | self.below(20),
            2 => LOAD & !0o1000 | self.below(20),
            _ => LOAD | self.variable(),
        }
    }

    /// A statement, or part of one.
    fn phrase(&mut self) -> Vec<u16> {
        let (first, second, third) = (self.variable(), self.variable(), self.variable());
        let (operand, other, pick) = (self.operand(), self.operand(), usize::from(self.below(4)));
        let branch = BCC | self.below(8) << 6 | self.below(2) << 5 | self.below(8);
        let small = [(); 4].map(|()| LDI | self.below(12));
        let bytes = [(); 2].map(|()| LDI | self.below(140));
        match self.below(25) {
            0 | 1 => vec![operand, [ADDM | first, SUBM | first, ADDI, SUBI][pick], STOR | second],
            2 => vec![operand, CMPM | first, branch],
            3 => vec![operand, other, CMP, branch | self.below(2) << 11],
            4 => vec![operand, LDX | first, [STOR, STB, CMPM, ADDM][pick] | second | 0o6000],
            5 => vec![LDD | first, LDD | second, (0o50 + self.below(6)) << 6, STD | third],
            6 => vec![LRA | first, LDI | 1, small[0], operand, STOR | second, MTBA | 0o402],
            7 => vec![operand, other, PCAL | (1 + self.below(6))],
            8 => vec![operand, STOR | first, EXIT | self.below(3)],
            9 => vec![INCM | first, BR | self.below(2) << 8 | self.below(12)],
            10 => vec![bytes[0], bytes[1], small[0], self.string_instruction()],
            14 => {
                let near = (bytes[0] | 0o40) - 10 + self.below(20);
                vec![bytes[0] | 0o40, near, LDNI | self.below(40), MVB | self.below(4)]
            }
            15 | 16 => {
                let [target, left] = [(); 2].map(|()| LDI | self.below(90));
                vec![target, left, [left, small[0]][pick.min(1)], EADD + self.below(6)]
            }
            17 => vec![[LLBL | self.below(8), operand][pick / 3], PCAL],
            18 => vec![
                operand,
                [ADDS, SUBS, PSHR | self.below(0o400), PSHR | self.below(0o100)][pick],
            ],
            19 => vec![operand, other, [LST, SST][pick % 2] | self.below(16)],
            11 | 12 => {
                let width = if pick == 0 { LDI | self.below(30) } else { small[1] };
                let decimal = 0o020_602 + self.below(11) + (self.below(8) << 4);
                vec![bytes[0], small[0], bytes[1], width, decimal]
            }
            13 => {
                let count = [LDI, LDNI][pick % 2] | self.below(20);
                let [target, source] = [(); 2].map(|()| LDI | (20 + self.below(60)));
                let bank = LDI | self.below(2);
                if pick < 2 {
                    vec![target, source, count, MOVE | self.below(0o24) & 0o23]
                } else {
                    vec![bank, target, bank, source, count, MABS | self.below(6)]
                }
            }
            20 => vec![LDI | self.below(2), operand, other, 0o020_320 + self.below(0o30)],
            _ => self.system_phrase(),
        }
    }

    /// What an operating system does between such statements.
    fn system_phrase(&mut self) -> Vec<u16> {
        const STATUS: u16 = 0o10;
        const DB: u16 = 0o100;
        const S_MINUS: u16 = 0o700;
        const INDEXED: u16 = 0o4000;
        const MODULE_CPU: u16 = 5;
        let [target, source] = [(); 2].map(|()| LDI | self.below(60));
        let [to, from] = [(); 2].map(|()| LDI | (1 + self.below(4) - self.below(2)));
        match self.below(9) {
            0 | 1 => vec![SED | self.below(2), self.operand()],
            2 => vec![LDI | MODULE_CPU, CMD, SED | self.below(2)],
            3 => vec![LDI | self.below(3), self.operand(), XCHD, LDXN | 4, LDB | INDEXED],
            4 => vec![PSHR | DB, LRA | S_MINUS | self.below(4), ADD, XCHD, LOAD | self.below(4)],
            5 => vec![[PSDB, PSEB][usize::from(self.below(2))], PSEB],
            6 => vec![PSHR | STATUS, TCBC | self.below(9), SETR | STATUS],
            _ => {
                let (count, kind) = (LDI | self.below(20), self.below(3));
                let operands = [[source, to, target, source], [to, target, from, source]];
                let instruction = (MTDS + (kind << 4)) | self.below(7);
                [&operands[usize::from(kind != 0)][..], &[count, instruction]].concat()
            }
        }
    }

    fn string_instruction(&mut self) -> u16 {
        let (mask, bits) =
            [(0o63, 0), (0o37, 0o100), (0o23, 0o120), (0o23, 0o240)][usize::from(self.below(4))];
        0o020_000 | bits | self.below(0o100) & mask
    }

    /// An input that changes code, a segment's entry or a word's soundness under the cache.
    pub fn disturb(&mut self) {
        let in_code = self.code.plus(self.below(SEGMENTS * SEGMENT_WORDS));
        let entry = Address((CST + 4 * (1 + self.below(SEGMENTS))).into());
        let input = match self.below(9) {
            0 => Input::Fault(Fault::MemoryBits(in_code, 1 + self.below(3))),
            1 => Input::SetMemory(entry, self.below(8) << 12 | (SEGMENT_WORDS / 4)),
            2 => {
                let base = self.code.plus(self.below(SEGMENTS) * SEGMENT_WORDS);
                Input::SetMemory(entry.plus(3), base.offset())
            }
            8 => {
                let bank = u16::from(self.code.bank().0) + ALIASED_BANKS * self.below(2);
                Input::SetMemory(entry.plus(2), bank)
            }
            3 | 4 => Input::SetMemory(in_code, self.below(80)),
            _ => Input::SetMemory(in_code, self.instruction()),
        };
        self.inputs.push(input);
    }

    fn store(&mut self, first: Address, words: impl IntoIterator<Item = u16>) {
        let stores = (0..).zip(words).map(|(n, word)| Input::SetMemory(first.plus(n), word));
        self.inputs.extend(stores);
    }

    fn lay_out_code(&mut self) {
        self.store(Address(0), [CST, CST]);
        self.store(Address(CST.into()), [SEGMENTS]);
        for segment in 1..=SEGMENTS {
            let base = self.code.plus((segment - 1) * SEGMENT_WORDS);
            let flags = if segment == 1 || self.one_in(4) { 0o040_000 } else { 0 };
            let entry = [flags | (SEGMENT_WORDS / 4), 0, base.bank().0.into(), base.offset()];
            self.store(Address((CST + 4 * segment).into()), entry);
            let code_words = SEGMENT_WORDS - STT_ENTRIES - 1;
            let mut words = Vec::new();
            while words.len() < code_words.into() {
                let is_phrase = self.is_compiled && !self.one_in(12);
                words.extend(if is_phrase { self.phrase() } else { vec![self.instruction()] });
            }
            words.truncate(code_words.into());
            words.extend((1..=STT_ENTRIES).rev().map(|entry| match entry {
                1 | 2 => 0o100_001 + self.below(SEGMENTS) + ((3 + self.below(2)) << 8),
                _ => self.below(code_words),
            }));
            words.push(STT_ENTRIES);
            self.store(base, words);
        }
    }

    fn lay_out_data_segments(&mut self) {
        self.store(Address(2), [DST]);
        self.store(Address(DST.into()), [SEGMENTS]);
        for segment in 1..=SEGMENTS {
            let flags = [0, 0o120_000, 0o020_000, 0o020_000][usize::from(self.below(4))];
            let base = [self.stack, self.stack, self.code][usize::from(self.below(3))];
            let entry = [flags, 0, base.bank().0.into(), base.plus(self.below(100)).offset()];
            self.store(Address((DST + 4 * segment).into()), entry);
        }
    }

    /// How often the dispatcher is disabled, and whether it has been asked for.
    fn lay_out_dispatcher(&mut self) {
        let (count, request) = (self.below(4), self.below(2) << 15 | 1);
        for (cell, value) in [(5, QI), (QI - 18, count), (QI, request)] {
            self.store(Address(cell.into()), [value]);
        }
    }

    pub fn new(seed: u64) -> Self {
        let mut key = [1; 32];
        key[..8].copy_from_slice(&seed.to_le_bytes());
        let rng = TestRng::from_seed(RngAlgorithm::ChaCha, &key);
        let mut world = Self {
            rng,
            inputs: Vec::new(),
            code: Address(0),
            stack: Address(0),
            is_compiled: seed % 2 == 1,
        };
        world.code = Bank(world.below(2) as u8).at(0o2000);
        let starts = [0, 0o1700, 0o2300, 0o177_400, 0o4000, 0o4000, 0o4000, 0o100_000];
        world.stack = Bank(world.below(2) as u8).at(starts[usize::from(world.below(8))]);
        let data: Vec<u16> = (0..256).map(|_| world.value()).collect();
        world.store(world.stack, data);
        world.lay_out_code();
        world.lay_out_data_segments();
        world
    }

    /// Inputs that put the CPU somewhere new, with a marker at Q.
    pub fn restart(&mut self) {
        let (segment, dl) = (1 + self.below(SEGMENTS), self.stack.offset());
        let pb = self.code.offset() + (segment - 1) * SEGMENT_WORDS;
        let (q, mode) = (dl + 100 + self.below(8), self.rng.random::<u16>() & 0o166_000);
        let status = |world: &mut Self| {
            let mode = if world.one_in(4) { world.rng.random::<u16>() & 0o177_400 } else { mode };
            mode | (1 + world.below(SEGMENTS))
        };
        let marker = [self.value(), self.below(80), status(self), 4 + self.below(8)];
        self.store(self.stack.bank().at(q - 3), marker);
        self.lay_out_dispatcher();
        let sm = q + self.below(12) - 2;
        let data_bank = if self.one_in(6) { self.below(3) } else { self.stack.bank().0.into() };
        let db = match self.below(12) {
            0 => sm - self.below(3),
            1 => q - self.below(20),
            _ => dl + 16,
        };
        let code_bank =
            u16::from(self.code.bank().0) + if self.one_in(20) { ALIASED_BANKS } else { 0 };
        let registers = [
            (Register::Pbank, code_bank),
            (Register::Pb, pb),
            (Register::Pl, pb + SEGMENT_WORDS - 1),
            (Register::P, pb + self.below(80)),
            (Register::Sbank, self.stack.bank().0.into()),
            (Register::Dbank, data_bank),
            (Register::Dl, if self.one_in(30) { sm + self.below(12) - 4 } else { dl }),
            (Register::Db, db),
            (Register::Q, q),
            (Register::Sm, sm),
            (Register::Z, if self.one_in(10) { sm + self.below(6) } else { dl + 250 }),
            (Register::Sr, self.below(5)),
            (Register::Sta, mode | self.below(3) << 8 | segment),
            (Register::Cpx1, if self.one_in(8) { Cpx1::DISPATCHER.bits() } else { 0 }),
            (Register::Cpx2, 1),
        ];
        let values = [Register::Ra, Register::Rb, Register::Rc, Register::Rd, Register::X]
            .map(|r| (r, self.value()));
        self.inputs
            .extend(registers.into_iter().chain(values).map(|(r, v)| Input::SetRegister(r, v)));
        self.inputs.push(Input::Panel(Panel::Run));
    }

    pub fn watches(&mut self) -> Footprint {
        let stack = self.stack;
        let mut near =
            |first: Address| Ranges::from_iter([u64::from(first.plus(self.below(140)).0)]);
        let (read, written) = (near(stack), near(stack));
        let executed = Ranges::from_iter([segment_word(2, self.below(80))]);
        let events = self.one_in(2).then_some(0..u64::MAX).into_iter().collect();
        Footprint { read, written, executed, events }
    }
}
