//! States that random worlds are unlikely to find.

use std::sync::Arc;

use hp3k_machine::{
    Address, Config, Cpx1, Event, Hp3000, Input, Model, Panel, Register, Registers,
};
use hp3k_replay::{Footprint, Machine, NoBlocks};

use crate::SINGLE_STEPS;

const CODE: u16 = 0o2000;
const SM: u16 = 0o1000;
const XCHD: u16 = 0o030_060;

/// Runs privileged instructions both ways, and often enough for their gates to be open.
fn after(
    config: &Config,
    code: &[u16],
    memory: &[(u16, u16)],
    registers: &[(Register, u16)],
) -> Registers {
    use Register::{Cpx1, P, Pb, Pl, Q, Sm, Sta, Z};
    let usual = [(Pb, CODE), (P, CODE), (Pl, CODE + 9), (Q, SM), (Sm, SM), (Z, SM + 99), (Cpx1, 0)];
    let words = memory.iter().copied().chain((CODE..).zip(code.iter().copied()));
    let registers = usual.iter().chain(&[(Sta, 0o100_001)]).chain(registers);
    let inputs: Vec<Input> = words
        .map(|(offset, word)| Input::SetMemory(Address(offset.into()), word))
        .chain(registers.map(|(register, value)| Input::SetRegister(*register, *value)))
        .chain([Input::Panel(Panel::Run)])
        .collect();
    let every_event = Footprint { events: vec![(0, u64::MAX)].into(), ..Footprint::default() };
    let [fast, slow] = [&[], SINGLE_STEPS].map(|watched| {
        let mut machine = Hp3000::new(config, Arc::new(NoBlocks)).unwrap();
        machine.watch(&every_event, watched);
        let mut events = Vec::new();
        for _ in 0..3 {
            inputs.iter().for_each(|input| machine.apply(input));
            let end = machine.step().plus(code.len() as u64);
            while machine.step() < end && !machine.is_stalled() {
                machine.run(end);
                events.extend(machine.events().iter().cloned());
            }
        }
        events.retain(|event| !matches!(event, Event::Register { .. }));
        (machine.registers(), machine.state_hash(), machine.take_footprint(), events)
    });
    assert_eq!(fast, slow);
    fast.0
}

#[test]
fn lst_reads_its_pointer_before_it_spills_a_register_there() {
    const LST_1: u16 = 0o030_001;
    let memory = [(SM + 1, 0o10), (0o1010, 111), (0o1020, 222)];
    let registers = [(Register::Sr, 4), (Register::Rd, 0o20)];
    assert_eq!(after(&Config::default(), &[LST_1], &memory, &registers).tos[0], 111);
}

#[test]
fn a_move_down_from_absent_memory_writes_nothing_below_it() {
    use Register::{Dbank, Ra, Rb, Rc, Sr};
    const MOVE: u16 = 0o020_020;
    let mut config = Config::default();
    (config.model, config.memory_kw) = (Model::SeriesII, 96);
    let registers = [(Dbank, 1), (Sr, 3), (Ra, 4_u16.wrapping_neg()), (Rb, 20), (Rc, 0o100_001)];
    assert_eq!(after(&config, &[MOVE], &[], &registers).tos[0], 3_u16.wrapping_neg());
}

#[test]
fn byte_addresses_may_be_negative_once_db_is_back_in_the_stack() {
    use Register::{Dbank, Ra, Rb, Sr, X};
    // The PLDA opens the word that a split stack would give.
    let [plda, del, ldxn_4, ldb_indexed] = [0o020_320, 0o004_000, 0o025_404, 0o154_000];
    let code = [plda, del, XCHD, ldxn_4, ldb_indexed];
    let registers = [(Dbank, 1), (X, 0o100_376), (Sr, 2), (Ra, 0o400), (Rb, 0)];
    assert_eq!(after(&Config::default(), &code, &[(0o376, 7 << 8)], &registers).tos[0], 7);
}

#[test]
fn a_series_44_tells_when_db_is_back_in_the_stack() {
    use Register::{Dbank, Ra, Rb, Sr};
    let mut config = Config::default();
    (config.model, config.memory_kw) = (Model::Series44, 512);
    let registers = [(Dbank, 1), (Sr, 2), (Ra, 0o400), (Rb, 0)];
    assert_eq!(after(&config, &[XCHD], &[], &registers).dbank.0, 0);
}

#[test]
fn pseb_in_the_dispatcher_clears_the_word_at_qi() {
    const QI: u16 = 0o200;
    let [pseb, plda] = [0o030_063, 0o020_320];
    let memory = [(5, QI), (QI - 18, 1), (QI, 1)];
    let registers = [(Register::Cpx1, Cpx1::DISPATCHER.bits()), (Register::X, QI)];
    assert_eq!(after(&Config::default(), &[pseb, plda], &memory, &registers).tos[0], 0);
}

#[test]
fn a_load_from_code_reads_before_it_spills_a_register_there() {
    const LOAD_P_INDEXED: u16 = 0o044_000;
    let distance = (SM + 1).wrapping_sub(CODE);
    let registers = [(Register::Sr, 4), (Register::Rd, 222), (Register::X, distance)];
    let after = after(&Config::default(), &[LOAD_P_INDEXED], &[(SM + 1, 111)], &registers);
    assert_eq!(after.tos[0], 111);
}
