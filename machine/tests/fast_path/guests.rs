//! Whole programs that pull the ground from under cached code.

use hp3k_machine::{Drive, Register, isa};
use hp3k_replay::{Footprint, Machine};

use crate::SINGLE_STEPS;
use crate::kit::Guest;

/// A prime, so that comparisons fall all over a loop.
const STEPS_BETWEEN_COMPARISONS: u64 = 1009;

/// Records a guest and gives its console, after running it again both ways side by side.
fn console_either_way(guest: &Guest) -> String {
    let mut recorded = guest.boot();
    let mut twins = [&[], SINGLE_STEPS].map(|watched| {
        let mut twin = guest.fresh_machine();
        twin.restore(&recorded.machine().snapshot()).unwrap();
        twin.watch(&Footprint::default(), watched);
        twin
    });
    let console = recorded.finish().to_owned();
    let end = recorded.machine().step();
    while twins[0].step() < end {
        let until = end.min(twins[0].step().plus(STEPS_BETWEEN_COMPARISONS));
        let [fast, slow] = twins.each_mut().map(|twin| {
            while twin.step() < until && !twin.is_stalled() {
                twin.run(until);
            }
            assert_eq!(twin.step(), until);
            (twin.ticks(), twin.registers(), twin.state_hash(), twin.take_footprint())
        });
        assert_eq!(fast, slow, "at step {until}");
    }
    assert_eq!(twins[1].state_hash(), recorded.machine().state_hash());
    console
}

/// Adds 1 fifty times, then 2, and so on up to 20, by changing its own instruction.
const SELF_CHANGING: &str = "
.data globals
sum:    .word 0
.segment program
.proc main
round:  PUSH sum
        LDXI 50
add:    ADDI 1
        DXBZ next
        BR add
next:   STOR sum
        PUSH abs(add)
        STAX
        PLDA
        INCA,DUP
        PSTA
        ANDI 255
        CMPI 20
        BLE round
        REPORT \"SUM\", sum
        RETURN
.endproc";

#[test]
fn a_loop_may_change_its_own_instruction() {
    let sum = 50 * (1..=20).sum::<u16>();
    assert_eq!(console_either_way(&Guest::new(SELF_CHANGING)), format!("SUM {sum:06o}\r\n"));
}

/// Raises the operand of its very next instruction in each round, from 1 to 21.
const TOO_LATE: &str = "
.data globals
sum:    .word 0
.segment program
.proc main
        PUSH abs(add)
        STAX
round:  PUSH sum
        PLDA
        INCA
        PSTA
add:    ADDI 1
        STOR sum
        PLDA
        ANDI 255
        CMPI 20
        BLE round
        REPORT \"SUM\", sum
        RETURN
.endproc";

#[test]
fn a_word_that_was_fetched_ahead_runs_as_it_was() {
    let sum = (1..=20).sum::<u16>();
    assert_eq!(console_either_way(&Guest::new(TOO_LATE)), format!("SUM {sum:06o}\r\n"));
}

/// Each round reads a word of code as data, which every footprint must hold.
const INDIRECT_BRANCH: &str = "
.data globals
rounds: .word 0
wanted: .word 5000
.segment program
.proc main
round:  INCM rounds
        BR onward,I
        .block 100
onward: .word 101
        .block 100
        LOAD rounds
        CMPM wanted
        BE done
        BR round
done:   REPORT \"ROUNDS\", rounds
        RETURN
.endproc";

#[test]
fn the_word_of_an_indirect_branch_is_in_every_footprint() {
    assert_eq!(
        console_either_way(&Guest::new(INDIRECT_BRANCH)),
        format!("ROUNDS {:06o}\r\n", 5000)
    );
}

const COUNTING_CLOCK: &str = "
.proc clock_interrupt
        .interrupt CLOCK, globals
        IO_CONTROL CLOCK, CLOCK_ACKNOWLEDGE | CLOCK_RUN
        INCM interrupts
        IXIT
.endproc";

/// Moves and scans of every length up to 150, under a clock that interrupts every 100 ticks or so.
const INTERRUPTED_MOVES: &str = "
.data globals
length:     .word 1
interrupts: .word 0
source:     .block 160
target:     .block 160
.segment program
.proc main
        IO_WRITE CLOCK, 3
        IO_CONTROL CLOCK, CLOCK_100_US | CLOCK_RUN
        SED 1
round:  LOAD length
        DUP,STAX
        STOR source,X
        PUSH @target, @source, length
        MOVE 3
        PUSH @source + 155, @target + 155, length
        NEG
        MOVE 3
        PUSH 0, abs(target) + 1, 0, abs(source), length
        MABS 5
        PUSH byte(target) + 1, byte(source), length
        MVB 3
        PUSH byte(target) + 1, byte(source), length
        CMPB 3
        PUSH byte(source) + 2, length
        SCU 2
        INCM length
        LOAD length
        CMPI 150
        BG done
        BR round
done:   SED 0
        REPORT \"INTERRUPTS\", interrupts
        RETURN
.endproc";

fn octal_after(label: &str, console: &str) -> u16 {
    u16::from_str_radix(console.strip_prefix(label).unwrap().trim(), 8).unwrap()
}

#[test]
fn the_clock_interrupts_a_move_after_the_same_word() {
    let console = console_either_way(&Guest::new(&[INTERRUPTED_MOVES, COUNTING_CLOCK].concat()));
    assert!(octal_after("INTERRUPTS", &console) > 200, "{console}");
}

#[test]
fn the_benchmark_runs_alike_under_its_clock() {
    let kernels = ["LOOPS", "CALLS", "STRINGS", "ARITHMETIC", "TICKING"].map(|name| (name, 1));
    let console = console_either_way(&Guest::fixture("benchmarks/workload.s", &kernels));
    assert_ne!(octal_after("CHECKSUM", &console), 0);
}

#[test]
fn the_unusual_instructions_run_alike() {
    let kernels = [("RARE", 1), ("SYSTEM", 1)];
    let console = console_either_way(&Guest::fixture("benchmarks/unusual.s", &kernels));
    assert_ne!(octal_after("CHECKSUM", &console), 0);
}

/// Enables interrupts in each of three ways, while the clock may be waiting for just that.
const MASKED_CLOCK: &str = "
.data globals
rounds:     .word 2000
interrupts: .word 0
.segment program
.proc main
        IO_WRITE CLOCK, 7
        IO_CONTROL CLOCK, CLOCK_100_US | CLOCK_RUN
round:  SED 0
        CALL dawdle
        SED 1
        CALL dawdle
        PSHR STATUS
        SED 0
        CALL dawdle
        SETR STATUS
        DECM rounds
        BNE round
        SED 0
        REPORT \"INTERRUPTS\", interrupts
        RETURN
.endproc
.proc dawdle
        SED 0
        LDXI 5
again:  CALL nothing
        DXBZ done
        BR again
done:   RETURN
.endproc
.proc nothing
        RETURN
.endproc";

#[test]
fn a_masked_interrupt_is_taken_at_the_same_step() {
    let console = console_either_way(&Guest::new(&[MASKED_CLOCK, COUNTING_CLOCK].concat()));
    assert!(octal_after("INTERRUPTS", &console) > 200, "{console}");
}

#[test]
fn every_exchange_of_a_watched_db_is_reported() {
    let guest = Guest::fixture("benchmarks/unusual.s", &[("SYSTEM", 1)]);
    let mut machine = guest.fresh_machine();
    machine.restore(&guest.boot().machine().snapshot()).unwrap();
    machine.watch(&Footprint::default(), &[Register::Db]);
    let mut exchanges = 0;
    while !machine.is_stalled() {
        machine.run(machine.step().plus(STEPS_BETWEEN_COMPARISONS));
        let is_exchange = isa::decode(machine.registers().cir) == isa::Op::Xchd;
        exchanges += usize::from(is_exchange && !machine.events().is_empty());
    }
    assert_eq!(exchanges, 1 + 2 * 1000, "one at start-up, and two in each pass");
}

/// Calls a procedure in another segment, reads a record over its code, and calls it again.
const OVERLAY: &str = "
.data globals
sum:    .word 0
swap:   .sio control 0, %400
        .sio control 0, 6
        .sio read 1, add + 1
        .sio end
.segment program
.proc main
        .local overlays
        SET overlays, 3
round:  LDXI 10
call:   CALL add
        DXBZ load
        BR call
load:   DECM overlays
        BE done
        PUSH TAPE, abs(swap)
        SIO 1
busy:   TIO 0
        TBC 0
        DEL
        BE busy
        DEL
        BR round
done:   REPORT \"SUM\", sum
        RETURN
.endproc
.segment overlaid
.proc add
        LOAD sum
        ADDI 1
        STOR sum
        RETURN
.endproc";

#[test]
fn a_channel_may_load_code_over_code_that_has_run() {
    let record = |amount: u8| {
        let addi = 0o022_400 | u16::from(amount);
        assert_eq!(isa::decode(addi), isa::Op::Addi);
        [&2u32.to_le_bytes()[..], &addi.to_be_bytes(), &2u32.to_le_bytes()].concat()
    };
    let guest = Guest::new(OVERLAY).mount(Drive::Tape(1), [record(10), record(100)].concat());
    assert_eq!(console_either_way(&guest), format!("SUM {:06o}\r\n", 1110));
}

/// Pushes and adds 7,000 words in loops, each round of which has a stack depth of its own. It does
/// so in four modes, which is more than the cache holds.
const EVER_DEEPER: &str = "
.data globals
sum:    .word 0
.segment program
.proc main
        CALL pile
        SED 1
        CALL pile
        PCAL far_pile
        SED 0
        PCAL far_pile
        REPORT \"SUM\", sum
        RETURN
.endproc
.macro PILE
        PUSH sum, 7000
        STAX
push:   LDI 1
        DXBZ full
        BR push
full:   PUSH 7000
        STAX
pop:    ADD
        DXBZ empty
        BR pop
empty:  STOR sum
        RETURN
.endmacro
.proc pile
        PILE
.endproc
.segment far
.proc far_pile
        PILE
.endproc";

#[test]
fn more_translations_than_the_cache_holds_change_nothing() {
    assert_eq!(console_either_way(&Guest::new(EVER_DEEPER)), format!("SUM {:06o}\r\n", 28_000));
}
