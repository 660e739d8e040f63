//! Whole programs that pull the ground from under cached code.

use hp3k_machine::{Drive, isa};
use hp3k_replay::{Footprint, Machine};

use crate::SINGLE_STEPS;
use crate::kit::Guest;

/// Runs a guest on the fast path and in single steps, and gives the console that both must show.
fn console_either_way(guest: &Guest) -> String {
    let [fast, slow] = [&[], SINGLE_STEPS].map(|watched| {
        let mut run = guest.boot();
        run.machine().watch(&Footprint::default(), watched);
        (run.finish().to_owned(), run.machine().step(), run.machine().state_hash())
    });
    assert_eq!(fast, slow);
    fast.0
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
