//! Taking interrupts and traps, on the user's stack or on the interrupt control stack (ICS).

use super::{Abort, Cpx1, Cpx2, Halt, Outcome, RunState, Status, SystemHalt, Trap, UserTrap};
use super::{Power, require};
use crate::{Bank, Event, Output, system::System};

/// Where bank 0 holds the Q and Z of the ICS, which HP calls QI and ZI.
pub(crate) const QI_CELL: u16 = 5;
pub(super) const ZI_CELL: u16 = 6;

/// Below QI: the DB of the interrupted process's stack, and its S relative to that.
pub(super) const STACK_DB: i16 = -4;
pub(super) const SAVED_S: i16 = -6;

/// In the last word of a marker: the dispatcher was interrupted. At QI: it has been asked for.
pub(crate) const DISPATCH: u16 = 0o100_000;

/// The flags of CPX1 that interrupt.
pub(super) const REQUESTS: u16 = 0o177_700;

/// SED 1. The instruction after it runs before any external interrupt.
const ENABLE_INTERRUPTS: u16 = 0o030_041;

/// Each failed trap entry pushes five words, so by this many the loop has overwritten its whole
/// bank, and nothing more can change.
const MOST_NESTED_TRAPS: usize = 1 << 14;

impl System {
    /// Whether the next step of a running or paused CPU takes an interrupt.
    #[inline]
    pub fn interrupt_due(&self) -> bool {
        (self.cpu.registers.cpx1.bits() & REQUESTS != 0 || self.device_may_interrupt())
            && self.cpu.power != Power::Failing
    }

    /// Whether nothing waits for the I bit, so that setting or clearing it does nothing more.
    #[inline]
    pub fn nothing_is_masked(&self) -> bool {
        !self.io.interrupt_pending() && self.cpu.module_message == 0 && !self.flag(Cpx1::MODULE)
    }

    #[inline]
    pub(super) fn device_may_interrupt(&self) -> bool {
        self.io.interrupt_pending()
            && self.status(Status::I)
            && self.cpu.registers.cir != ENABLE_INTERRUPTS
    }

    /// The interrupt test of a long instruction, whose operands must be up to date on the stack.
    /// It takes a tick.
    #[inline]
    pub fn allow_interrupt(&mut self) -> Outcome {
        self.tick();
        require(!self.interrupt_due(), Abort::Suspended)
    }

    /// Lets the device of highest priority set the external interrupt flag.
    pub(super) fn poll_devices(&mut self) {
        if !self.flag(Cpx1::EXTERNAL)
            && self.cpu.power != Power::Failing
            && self.device_may_interrupt()
            && let Some(device) = self.io.acknowledge_interrupt(&mut self.bus)
        {
            self.cpu.interrupting_device = device;
            self.raise(Cpx1::EXTERNAL);
        }
    }

    /// Takes the leftmost interrupt of CPX1. Any others follow before its handler starts.
    pub(super) fn take_interrupt(&mut self) -> Outcome {
        if self.cpu.power == Power::Spent {
            self.stop_for_want_of_power();
            return Ok(());
        }
        if !self.has_imb() {
            self.poll_devices();
        } else if let Some(outcome) = self.poll_clock_and_channels() {
            return outcome;
        }
        let requests = self.cpu.registers.cpx1.bits() & REQUESTS;
        let Some(place) = requests.checked_ilog2() else { return Ok(()) };
        let request = Cpx1::from_bits_retain(1 << place);
        self.lower(request);
        self.cpu.state = RunState::Running;
        let trap = match request {
            Cpx1::EXTERNAL => {
                self.suspend_to_ics();
                return self.enter_device_handler();
            }
            Cpx1::OVERFLOW => return self.enter_user_trap(UserTrap::IntegerOverflow),
            Cpx1::MODULE => {
                let message = core::mem::take(&mut self.cpu.module_message);
                return self.enter_trap(Trap::Module, message >> 8);
            }
            Cpx1::POWER_FAIL => {
                if self.cpu.power == Power::Warned {
                    self.cpu.power = Power::Failing;
                }
                Trap::PowerFail
            }
            Cpx1::BOUNDS => Trap::Bounds,
            Cpx1::ILLEGAL_ADDRESS => Trap::IllegalAddress,
            Cpx1::CPU_TIMER => Trap::ModuleTimeout,
            Cpx1::SYSTEM_PARITY => Trap::SystemParity,
            Cpx1::ADDRESS_PARITY => Trap::AddressParity,
            _ => Trap::DataParity,
        };
        self.enter_trap(trap, trap.label())
    }

    /// Enters the handler that the interrupting device's DRT entry names, from the ICS.
    pub(super) fn enter_device_handler(&mut self) -> Outcome {
        let device = self.cpu.interrupting_device;
        self.bus.emit(Output::Interrupt(device));
        let entry = self.in_stack(device.wrapping_mul(4));
        self.regs().dbank = Bank(0);
        // The IMB has no priority chain to keep a lesser device from interrupting the handler.
        let (db, label, enabled) = if self.has_imb() { (1, 2, 0) } else { (2, 1, Status::I) };
        self.regs().db = self.load(entry.plus(db));
        let label = self.load(entry.plus(label));
        self.enter_handler(label, device, Status::M | enabled)
    }

    fn enter_handler(&mut self, label: u16, parameter: u16, status: u16) -> Outcome {
        self.push_in_memory(parameter);
        let r = self.regs();
        (r.sta, r.x) = (Status(status), r.cir);
        self.enter_label(label, 0)
    }

    /// Finishes a step that ended early. `start` is the P at which the step began.
    #[cold]
    pub(super) fn handle_abort(&mut self, mut abort: Abort, start: u16) {
        for _ in 0..MOST_NESTED_TRAPS {
            let entry = match abort {
                Abort::Suspended => return self.regs().p = start,
                Abort::Halt(cause) => return self.system_halt(cause, start),
                Abort::User(_) if !self.status(Status::T) => {
                    return self.set_status(Status::O, true);
                }
                Abort::User(cause) => self.enter_user_trap(cause),
                Abort::Trap(trap, parameter) => {
                    self.signal_bounds_violation(trap);
                    self.enter_trap(trap, parameter)
                }
            };
            let Err(next) = entry else { return };
            abort = next;
        }
        self.system_halt(SystemHalt::TrapLoop, start);
    }

    /// The hardware aborts on a failed bounds test by way of CPX1, so the flag rises and falls.
    fn signal_bounds_violation(&mut self, trap: Trap) {
        if trap == Trap::Bounds && !self.flag(Cpx1::BOUNDS) {
            self.raise(Cpx1::BOUNDS);
            self.lower(Cpx1::BOUNDS);
        }
    }

    fn enter_user_trap(&mut self, cause: UserTrap) -> Outcome {
        self.set_status(Status::O, false);
        self.enter_trap(Trap::User, cause as u16)
    }

    pub(super) fn enter_trap(&mut self, trap: Trap, parameter: u16) -> Outcome {
        let (on_ics, in_segment_one) = (self.flag(Cpx1::ICS), self.regs().sta.segment() <= 1);
        match trap {
            // A call or return meets these three, and its marker is already on the stack.
            Trap::Uncallable => {}
            Trap::Trace => require(!in_segment_one, SystemHalt::TracedSegmentOne)?,
            Trap::AbsentCode => {
                require(!on_ics, SystemHalt::AbsentOnIcs)?;
                require(!in_segment_one, SystemHalt::AbsentSegmentOne)?;
            }
            Trap::ColdLoad | Trap::PowerOn => self.switch_to_ics(),
            Trap::StackOverflow if on_ics => return Err(SystemHalt::IcsOverflow.into()),
            Trap::StackOverflow
            | Trap::SystemParity
            | Trap::AddressParity
            | Trap::DataParity
            | Trap::Module
            | Trap::SystemClock
            | Trap::PowerFail => self.suspend_to_ics(),
            _ => {
                self.flush();
                self.push_marker();
            }
        }
        self.bus.note(Event::Trap(trap));
        self.enter_handler(trap.label(), parameter, Status::M)
    }

    /// Leaves a marker and the data base on the current stack, and goes to the ICS.
    pub(super) fn suspend_to_ics(&mut self) {
        self.flush();
        self.push_marker();
        let r = self.cpu.registers;
        self.store(r.sbank.at(r.sm).plus(1), r.dbank.0.into());
        self.store(r.sbank.at(r.sm).plus(2), r.db);
        self.switch_to_ics();
    }

    fn switch_to_ics(&mut self) {
        self.regs().sbank = Bank(0);
        if !self.flag(Cpx1::ICS) {
            self.raise(Cpx1::ICS);
            let (q, z) = (self.load_low(QI_CELL), self.load_low(ZI_CELL));
            let stack_db = self.load_low(q.wrapping_add_signed(STACK_DB));
            let s = self.regs().sm.wrapping_add(2);
            self.store_low(q.wrapping_add_signed(SAVED_S), s.wrapping_sub(stack_db));
            let r = self.regs();
            (r.q, r.z, r.dl) = (q, z, u16::MAX);
        } else if self.lower(Cpx1::DISPATCHER) {
            let link = self.load_at_q(0);
            self.store_low(self.cpu.registers.q, link | DISPATCH);
        }
        self.regs().sm = self.regs().q.wrapping_add(2);
    }

    /// Halts with P at the instruction that was to blame.
    fn system_halt(&mut self, cause: SystemHalt, start: u16) {
        self.regs().p = start;
        self.set_cpx2(Cpx2::SYSTEM_HALT, true);
        self.halt(Halt::System(if self.has_imb() { cause.on_series_44() } else { cause }));
    }
}
