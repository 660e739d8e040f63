//! The 13037 controller: its loops, its timers, and how a command ends.

mod commands;
mod transfer;

use alloc::collections::VecDeque;

use serde::{Deserialize, Serialize};

use self::transfer::Transfer;
use super::{
    drive::DiscDrive,
    interface::Cable,
    words::{DiscAddress, FileMask, Opcode, Termination},
};
use crate::{
    DiscModel, DriveSwitch, Input,
    inspect::Inspector,
    time::{Owner, Time, Timer, ticks_in_micros},
};

const UNITS: u8 = 8;
/// Timers below these two are the drives' seeks.
const COMMAND_TIMER: Timer = Timer(Owner::Disc, UNITS);
const TRANSFER_TIMER: Timer = Timer(Owner::Disc, UNITS + 1);

/// How long the controller waits for the CPU to send a command or to move a parameter.
const PATIENCE_TICKS: u64 = ticks_in_micros(1_740_000);

/// Where the controller's microprogram is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum Mode {
    /// Looking for a command, and for drives that want attention.
    Polling = 0,
    /// Looking only for a command, so that status stays until it has been asked for.
    Waiting = 1,
    Receiving = 2,
    Answering = 3,
    Transferring = 4,
    /// The outcome is known, and the command ends shortly.
    Finishing = 5,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Controller {
    drives: [DiscDrive; UNITS as usize],
    mode: Mode,
    opcode: Opcode,
    termination: Termination,
    /// The unit in the status word, with the spare, protected and defective bits of an Initialize.
    unit: u8,
    track_flags: u8,
    file_mask: FileMask,
    address: DiscAddress,
    /// The last sector of a cylinder has passed, and `address` has wrapped round within it.
    end_of_cylinder: bool,
    last_polled: u8,
    /// The parameters received so far, or the answer that is yet to be sent.
    words: VecDeque<u16>,
    /// This can outlast its command: after a program error the sector in hand is still finished.
    transfer: Option<Transfer>,
}

impl Controller {
    pub fn new(models: [DiscModel; UNITS as usize]) -> Self {
        Self {
            drives: models.map(DiscDrive::new),
            mode: Mode::Polling,
            opcode: Opcode::End,
            termination: Termination::Normal,
            unit: 0,
            track_flags: 0,
            file_mask: FileMask::empty(),
            address: DiscAddress::default(),
            end_of_cylinder: false,
            last_polled: 0,
            words: VecDeque::new(),
            transfer: None,
        }
    }

    /// A hard clear. Seeks that were commanded go on, and will ask for attention.
    pub fn restart(&mut self, time: &mut Time) {
        self.drop_transfer(time);
        self.give_up(time);
        self.last_polled = 0;
        self.drives.iter_mut().for_each(DiscDrive::preset);
    }

    /// The channel has done something to the interface.
    pub fn attend(&mut self, cable: &mut Cable) {
        match self.mode {
            _ if cable.transfer_has_failed() => self.report_program_error(cable),
            Mode::Receiving => self.receive_parameter(cable),
            Mode::Answering => self.send_answer(cable),
            Mode::Finishing => self.conclude(cable, self.termination),
            Mode::Polling | Mode::Waiting | Mode::Transferring => {}
        }
        self.look_for_work(cable);
    }

    pub fn timer(&mut self, cable: &mut Cable, number: u8) {
        let timer = Timer(Owner::Disc, number);
        let failed = cable.transfer_has_failed();
        let mut transfer_is_due = timer == TRANSFER_TIMER;
        if let Some(drive) = self.drives.get_mut(usize::from(number)) {
            drive.seeking = false;
            drive.attention |= core::mem::take(&mut drive.will_report) && !failed;
            transfer_is_due = self.transfer.as_ref().is_some_and(|job| job.awaits_seek(number));
        }
        if failed {
            self.transfer.take_if(|_| transfer_is_due);
            self.report_program_error(cable);
        } else if transfer_is_due {
            self.advance_transfer(cable);
        } else if timer == COMMAND_TIMER && self.mode == Mode::Finishing {
            self.conclude(cable, self.termination);
        } else if timer == COMMAND_TIMER {
            self.give_up(&mut cable.slot.bus.time);
        }
        self.look_for_work(cable);
    }

    /// Takes an input that is meant for one of the drives.
    pub fn operate(&mut self, cable: &mut Cable, unit: u8, input: &Input) {
        let Some(drive) = self.drives.get_mut(usize::from(unit)) else { return };
        match input {
            Input::Switch(_, DriveSwitch::Protect, on) => drive.protect_switch = *on,
            Input::Switch(_, DriveSwitch::Format, on) => drive.format_switch = *on,
            Input::Switch(_, DriveSwitch::Online, on) => self.load_heads(cable, unit, *on),
            Input::Fault(_) => drive.spoil_next_read = true,
            Input::Unmount(_) => {
                self.load_heads(cable, unit, false);
                self.drive(unit).change_pack(None);
            }
            Input::Mount(_, medium) => {
                self.load_heads(cable, unit, false);
                self.drive(unit).change_pack(Some(medium));
                self.load_heads(cable, unit, true);
            }
            _ => {}
        }
    }

    fn load_heads(&mut self, cable: &mut Cable, unit: u8, load: bool) {
        self.drive(unit).load_heads(load);
        if !load && self.transfer.as_ref().is_some_and(|transfer| transfer.unit == unit) {
            self.drop_transfer(&mut cable.slot.bus.time);
            self.conclude(cable, Termination::AccessNotReady);
        }
        self.poll(cable);
    }

    fn drive(&mut self, unit: u8) -> &mut DiscDrive {
        &mut self.drives[usize::from(unit % UNITS)]
    }

    fn is_busy(&self) -> bool {
        !matches!(self.mode, Mode::Polling | Mode::Waiting)
    }

    fn look_for_work(&mut self, cable: &mut Cable) {
        if let Some(word) = cable.command().filter(|_| !self.is_busy()) {
            self.begin(cable, word);
        }
        self.poll(cable);
    }

    /// Interrupts for the next drive in turn that wants attention.
    fn poll(&mut self, cable: &mut Cable) {
        if self.mode != Mode::Polling || !cable.may_interrupt() {
            return;
        }
        let mut turns = (1..=UNITS).map(|turn| self.last_polled.wrapping_add(turn) % UNITS);
        if let Some(unit) = turns.find(|unit| self.drives[usize::from(*unit)].attention) {
            self.drive(unit).attention = false;
            self.last_polled = unit;
            self.raise(cable, unit, Termination::Attention);
        }
    }

    fn report_program_error(&mut self, cable: &mut Cable) {
        self.raise(cable, 0, Termination::ProgramError);
    }

    /// Interrupts with a status that is not the outcome of a command.
    fn raise(&mut self, cable: &mut Cable, unit: u8, termination: Termination) {
        (self.unit, self.track_flags, self.termination) = (unit, 0, termination);
        self.wait_in(Mode::Waiting, cable);
        cable.post_status(self.status_word());
        cable.interrupt();
    }

    fn status_word(&self) -> u16 {
        u16::from(self.track_flags & 7) << 13
            | (self.termination as u16) << 8
            | u16::from(self.unit)
    }

    fn wait_in(&mut self, mode: Mode, cable: &mut Cable) {
        self.mode = mode;
        cable.slot.bus.time.start_exact(COMMAND_TIMER, PATIENCE_TICKS);
    }

    fn resume_polling(&mut self, time: &mut Time) {
        (self.mode, self.termination) = (Mode::Polling, Termination::Normal);
        time.cancel(COMMAND_TIMER);
    }

    fn give_up(&mut self, time: &mut Time) {
        self.file_mask = FileMask::empty();
        self.resume_polling(time);
    }

    /// Ends the command and tells the interface, unless a program error has done so already.
    fn conclude(&mut self, cable: &mut Cable, termination: Termination) {
        let was_busy = self.is_busy();
        self.termination = termination;
        let positions = matches!(self.opcode, Opcode::Seek | Opcode::Recalibrate);
        if positions && termination == Termination::Normal {
            self.resume_polling(&mut cable.slot.bus.time);
        } else {
            self.wait_in(Mode::Waiting, cable);
        }
        // If the program has gone, a seek's only status is that of its attention interrupt.
        if was_busy && !(self.mode == Mode::Polling && cable.may_interrupt()) {
            cable.post_status(self.status_word());
            self.signal_ending(cable);
        }
    }

    fn signal_ending(&self, cable: &mut Cable) {
        match (self.termination, self.opcode) {
            (Termination::UnitAvailable, _) | (Termination::Normal, Opcode::Recalibrate) => {}
            (Termination::Normal, Opcode::Clear | Opcode::SetFileMask) => {
                cable.acknowledge_command();
            }
            (Termination::Normal, _) | (_, Opcode::RequestSyndrome) => cable.release_channel(),
            (Termination::DataError | Termination::Overrun, _) => cable.offer_retry(),
            _ => cable.interrupt(),
        }
    }

    pub fn inspect(&self, out: &mut Inspector) {
        out.part("disc controller");
        out.value("mode", self.mode as u8);
        out.value("opcode", self.opcode as u8);
        out.value("status", self.status_word());
        out.value("file mask", self.file_mask.bits());
        out.value("cylinder", self.address.cylinder);
        out.value("head", self.address.head);
        out.value("sector", self.address.sector);
        out.value("end of cylinder", self.end_of_cylinder);
        out.value("last polled", self.last_polled);
        inspect_words(out, "parameters", &self.words);
        out.value("transferring", self.transfer.is_some());
        if let Some(transfer) = &self.transfer {
            transfer.inspect(out);
        }
        for (unit, drive) in self.drives.iter().enumerate() {
            out.part(format_args!("disc {unit}"));
            drive.inspect(out);
        }
    }
}

fn inspect_words(out: &mut Inspector, name: &'static str, words: &VecDeque<u16>) {
    let bytes: alloc::vec::Vec<u8> = words.iter().flat_map(|word| word.to_be_bytes()).collect();
    out.buffer(name, &bytes);
}
