//! States that random worlds are unlikely to find.

use std::sync::Arc;

use hp3k_machine::{Address, Config, Hp3000, Input, Model, Panel, Register, Registers};
use hp3k_replay::{Footprint, Machine, NoBlocks};

use crate::SINGLE_STEPS;

const CODE: u16 = 0o2000;
const SM: u16 = 0o1000;

/// Runs one privileged instruction both ways, and often enough for its gates to be open.
fn after(
    config: &Config,
    instruction: u16,
    memory: &[(u16, u16)],
    registers: &[(Register, u16)],
) -> Registers {
    use Register::{Cpx1, P, Pb, Pl, Q, Sm, Sta, Z};
    let usual = [(Pb, CODE), (P, CODE), (Pl, CODE + 9), (Q, SM), (Sm, SM), (Z, SM + 99), (Cpx1, 0)];
    let words = memory.iter().copied().chain([(CODE, instruction)]);
    let registers = usual.iter().chain(&[(Sta, 0o100_001)]).chain(registers);
    let inputs: Vec<Input> = words
        .map(|(offset, word)| Input::SetMemory(Address(offset.into()), word))
        .chain(registers.map(|(register, value)| Input::SetRegister(*register, *value)))
        .chain([Input::Panel(Panel::Run)])
        .collect();
    let [fast, slow] = [&[], SINGLE_STEPS].map(|watched| {
        let mut machine = Hp3000::new(config, Arc::new(NoBlocks)).unwrap();
        machine.watch(&Footprint::default(), watched);
        for _ in 0..3 {
            inputs.iter().for_each(|input| machine.apply(input));
            machine.run(machine.step().plus(1));
        }
        (machine.registers(), machine.state_hash(), machine.take_footprint())
    });
    assert_eq!(fast, slow);
    fast.0
}

#[test]
fn lst_reads_its_pointer_before_it_spills_a_register_there() {
    const LST_1: u16 = 0o030_001;
    let memory = [(SM + 1, 0o10), (0o1010, 111), (0o1020, 222)];
    let registers = [(Register::Sr, 4), (Register::Rd, 0o20)];
    assert_eq!(after(&Config::default(), LST_1, &memory, &registers).tos[0], 111);
}

#[test]
fn a_move_down_from_absent_memory_writes_nothing_below_it() {
    use Register::{Dbank, Ra, Rb, Rc, Sr};
    const MOVE: u16 = 0o020_020;
    let mut config = Config::default();
    (config.model, config.memory_kw) = (Model::SeriesII, 96);
    let registers = [(Dbank, 1), (Sr, 3), (Ra, 4_u16.wrapping_neg()), (Rb, 20), (Rc, 0o100_001)];
    assert_eq!(after(&config, MOVE, &[], &registers).tos[0], 3_u16.wrapping_neg());
}
