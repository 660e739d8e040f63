//! The central processor.

mod access;
pub(crate) mod base;
mod bench;
mod cobol;
mod cold;
pub(crate) mod decimal;
mod dispatch;
mod fault_logging;
mod flags;
pub(crate) mod float;
pub(crate) mod interrupt;
mod panel;
mod process_clock;
mod registers;
pub(crate) mod segment;
pub(crate) mod series44;
mod stream;
#[cfg(test)]
mod tests;
mod tos;
mod trap;

pub(crate) use access::{byte_of, with_byte};
pub use bench::Bench;
pub(crate) use flags::byte_class;
use panel::Power;
pub use registers::{CodePoint, Cpx1, Cpx2, Register, Registers, Status};
use serde::{Deserialize, Serialize};
use series44::Series44;
pub use series44::Sir;
use trap::{Abort, Outcome, UserTrap, require};
pub use trap::{SystemHalt, Trap};

use crate::{Address, Config, Model, Output, inspect::Inspector, system::System};

/// Executes the instruction whose first word is given. P is already past that word, and the TOS
/// registers have been preadjusted.
type Instruction = fn(&mut System, u16) -> Outcome;

/// What the CPU is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum RunState {
    /// Executing instructions.
    Running,
    /// In PAUS, until an interrupt.
    Paused,
    /// In the cold load sequence.
    Loading,
    /// In the cold dump sequence.
    Dumping,
    /// Halted, until the operator acts.
    Halted(Halt),
    /// Without power.
    PoweredOff,
}

impl RunState {
    /// The number in the state hash: the kind in the left byte and a halt's code in the right.
    fn code(self) -> u16 {
        u16::from_be_bytes(match self {
            Self::Running => [0, 0],
            Self::Paused => [1, 0],
            Self::Loading => [2, 0],
            Self::Dumping => [3, 0],
            Self::PoweredOff => [4, 0],
            Self::Halted(Halt::Panel) => [5, 0],
            Self::Halted(Halt::Programmed(code)) => [6, code],
            Self::Halted(Halt::System(cause)) => [7, cause.number()],
            Self::Halted(Halt::Dumped) => [8, 0],
            Self::Halted(Halt::DumpFailed) => [9, 0],
        })
    }
}

/// Why the CPU halted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Halt {
    /// The operator halted it, or has not yet started it.
    Panel,
    /// A HALT instruction, with its code.
    Programmed(u8),
    /// A system halt, which only a cold load or a loss of power clears.
    System(SystemHalt),
    /// A cold dump has written all of memory.
    Dumped,
    /// A cold dump gave up: the tape was not ready, had no write ring or could not be written.
    DumpFailed,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Cpu {
    pub registers: Registers,
    pub state: RunState,
    model: Model,
    eis: bool,
    cis: bool,
    fault_logging: Option<fault_logging::FaultLogging>,
    power: Power,
    /// The mains returned before the failure had run its course.
    mains_are_back: bool,
    cold: cold::Progress,
    /// The word that was fetched from P ahead of time, if memory has since changed under it.
    pub overwritten_next: Option<u16>,
    /// The MOD register: the message that a module has sent, or zero.
    module_message: u16,
    /// The device that set the external interrupt flag.
    interrupting_device: u16,
    /// The carries of the process clock's divider when `registers.pclk` was last right.
    carries_counted: u16,
    /// It stays as it starts on the other models.
    series44: Series44,
}

impl Cpu {
    pub fn new(config: &Config) -> Self {
        Self {
            registers: Registers::default(),
            state: RunState::Halted(Halt::Panel),
            model: config.model,
            eis: config.eis,
            cis: config.cis,
            fault_logging: config.fault_logging.then(Default::default),
            power: Power::On,
            mains_are_back: false,
            cold: cold::Progress::default(),
            overwritten_next: None,
            module_message: 0,
            interrupting_device: 0,
            carries_counted: 0,
            series44: Series44::new(),
        }
    }

    #[inline]
    pub fn has_eis(&self) -> bool {
        self.eis
    }

    /// The bits that a bank register has.
    #[inline]
    pub fn bank_mask(&self) -> u8 {
        self.model.bank_mask()
    }
}

impl System {
    /// Whether the CPU has nothing to do until a timer fires or an input comes.
    #[inline]
    pub fn cpu_is_waiting(&self) -> bool {
        match self.cpu.state {
            RunState::Running => false,
            RunState::Paused => !self.interrupt_due(),
            RunState::Loading | RunState::Dumping => !self.cold_stage_due(),
            RunState::Halted(_) | RunState::PoweredOff => true,
        }
    }

    /// The instruction that the next step executes; `None` if that step is anything else.
    #[inline]
    pub fn next_instruction(&self) -> Option<Address> {
        let executes = matches!(self.cpu.state, RunState::Running) && !self.interrupt_due();
        executes.then(|| self.in_code(self.cpu.registers.p))
    }

    /// Executes one instruction, takes one interrupt or does one stage of a load or dump.
    pub fn cpu_step(&mut self) {
        let start = self.cpu.registers.p;
        let outcome = match self.cpu.state {
            RunState::Running if !self.interrupt_due() => self.execute_next(),
            RunState::Running | RunState::Paused => self.take_interrupt(),
            RunState::Loading | RunState::Dumping if self.has_imb() => self.boot_stage(),
            RunState::Loading => self.load_stage(),
            RunState::Dumping => self.dump_stage(),
            RunState::Halted(_) | RunState::PoweredOff => Ok(()),
        };
        self.cpu.overwritten_next = None;
        if let Err(abort) = outcome {
            self.handle_abort(abort, start);
        }
        self.settle();
    }

    fn halt(&mut self, halt: Halt) {
        self.cpu.overwritten_next = None;
        self.flush();
        self.set_cpx2(Cpx2::RUN | Cpx2::LOAD_SWITCH | Cpx2::DUMP_SWITCH, false);
        self.cpu.state = RunState::Halted(halt);
        self.series_44_state_changed();
        self.bus.emit(Output::Halted(halt));
        if self.cpu.power != Power::On {
            self.lose_power();
        }
    }

    /// The registers as they are now, with the process clock brought up to date.
    pub fn registers(&self) -> Registers {
        let mut registers = Registers { pclk: self.process_clock(), ..self.cpu.registers };
        registers.tos[registers.sr.into()..].fill(0);
        registers
    }

    pub fn inspect_cpu(&self, out: &mut Inspector) {
        out.part("cpu");
        let registers = self.registers();
        for (register, name) in Register::NAMED {
            out.value(name, registers.get(*register));
        }
        out.value("MOD", self.cpu.module_message);
        out.value(
            "overwritten NIR",
            self.cpu.overwritten_next.map_or(0, |word| 1 << 16 | u32::from(word)),
        );
        out.value("IOA", self.cpu.interrupting_device);
        out.value("run state", self.cpu.state.code());
        out.value("power", self.cpu.power as u8);
        out.value("mains are back", self.cpu.mains_are_back);
        self.cpu.cold.inspect(out);
        if let Some(interface) = self.cpu.fault_logging {
            out.value("next logged error", interface.next);
        }
        if self.has_imb() {
            self.cpu.series44.inspect(out);
        }
    }
}
