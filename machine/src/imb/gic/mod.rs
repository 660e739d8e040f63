//! The 31262 General I/O Channel: a PHI, a DMA machine, and the logic that asks for service.

mod dma;
mod phi;

use serde::{Deserialize, Serialize};

use self::{
    dma::{Dma, Path, State},
    phi::{Phi, bit},
};
use super::{
    Channel, Requests,
    channel::InterruptRegister,
    channel_timer,
    hpib::Hpib,
    registers::{
        ADDRESS, CONFIGURATION, DMA_ADDRESS, DMA_BANK, DMA_CONTROL, DMA_COUNT, FIFO,
        INTERRUPT_INFORMATION, INTERRUPTS, SERVICE, device_bit, dma as b, fifo, first_device,
        service,
    },
};
use crate::{
    Actor, Input,
    bus::Bus,
    inspect::Inspector,
    time::{Latency, Owner, Timer, ticks_in_micros},
};

/// The channel's own timers. The lower numbers belong to its devices.
const DMA_TIMER: u8 = 14;
const WATCHDOG: u8 = 15;

const ONE_SECOND: u64 = ticks_in_micros(1_000_000);

/// DMA moves a FIFO's worth at a time, at 1.2 microseconds a byte.
const DMA_TURN: Latency = Latency { fast: 1, authentic: ticks_in_micros(10) };

/// The switches other than the channel number. The default is what a system is shipped with.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Switches {
    /// S1 is at CPP, so requests go to CSRQ2.
    pub cpp: bool,
    /// S2 is at B.
    pub hybrid: bool,
    /// S3 is off, so the PHI is not the system controller.
    pub device: bool,
    /// S5 is at TEST.
    pub test: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Gic {
    number: u8,
    switches: Switches,
    phi: Phi,
    dma: Dma,
    interrupts: InterruptRegister,
    /// A [`device_bit`] for each program that has been started or halted.
    new_status: u8,
    timed_out: bool,
    power_failing: bool,
    pub(super) hpib: Hpib,
}

impl Gic {
    pub(super) fn new(switches: Switches, hpib: Hpib) -> Self {
        Self {
            number: hpib.channel,
            switches,
            phi: Phi::new(!switches.device),
            dma: Dma::default(),
            interrupts: InterruptRegister::default(),
            new_status: 0,
            timed_out: false,
            power_failing: false,
            hpib,
        }
    }

    /// The DIAG signal: no CSRQ, no time-out, and DMA moves only with an IMB read or write.
    fn is_in_diagnosis(&self) -> bool {
        self.switches.test && !self.dma.has(b::DIAGNOSTIC)
    }

    fn phi_interrupts(&self) -> bool {
        self.timed_out || self.phi.interrupts(&self.hpib)
    }

    /// The request bits and the device number of register F. Only OBSI takes in the poll.
    fn request(&self, is_obsi: bool) -> Option<u16> {
        let for_channel = Some(service::CHANNEL_REQUEST | u16::from(self.dma.device()));
        let for_device = |bits| first_device(bits).map(|n| service::DEVICE_REQUEST | u16::from(n));
        if self.dma.is_active() {
            return for_channel.filter(|_| self.dma.state == State::Requesting);
        }
        let is_polling = self.phi.is_polling() && !self.phi.wants_dma();
        let heeds_devices = !self.dma.has(b::NO_POLL) && (is_polling || !self.phi.is_in_charge());
        if !self.phi_interrupts() {
            return for_device(if heeds_devices { self.new_status } else { 0 });
        }
        if heeds_devices && is_obsi {
            return for_device(self.phi.poll_responses(&self.hpib)).or(for_channel);
        }
        // Read as a register, a change of status shows beside the PHI's interrupt.
        let also = bit(heeds_devices && self.new_status != 0, service::DEVICE_REQUEST);
        for_channel.map(|request| request | also)
    }

    fn service_word(&self, request: Option<u16>) -> u16 {
        bit(self.timed_out, service::TIMEOUT)
            | bit(self.dma.aborted, service::DMA_ABORT)
            | self.identified(request)
    }

    /// With nothing to encode, a priority encoder gives 7.
    fn identified(&self, request: Option<u16>) -> u16 {
        u16::from(self.number & 15) << 3 | request.unwrap_or(service::NOT_VALID | 7)
    }

    fn read_own(&self, register: u8) -> u16 {
        match register {
            DMA_BANK => self.dma.extended_address(),
            DMA_ADDRESS => self.dma.address,
            DMA_COUNT => self.dma.count,
            DMA_CONTROL => {
                bit(self.phi_interrupts(), b::PHI_INTERRUPT)
                    | self.dma.status
                    | bit(self.dma.is_active(), b::BUSY)
                    | self.dma.control & 0xFF & !b::DIAGNOSTIC
                    | bit(self.switches.test, b::DIAGNOSTIC)
            }
            INTERRUPTS => self.interrupts.devices.into(),
            INTERRUPT_INFORMATION => self.interrupt_information(),
            CONFIGURATION => bit(self.switches.hybrid, 0x4000) | bit(self.switches.cpp, 0x2000),
            _ => self.service_word(self.request(false)) & !7 | u16::from(self.dma.device()),
        }
    }

    fn write_own(&mut self, bus: &mut Bus, register: u8, data: u16) {
        match register {
            DMA_BANK => self.dma.bank = data as u8,
            DMA_ADDRESS => self.dma.address = data,
            DMA_COUNT => self.dma.count = data,
            DMA_CONTROL | SERVICE => {
                self.dma.control = data & 0x1FF;
                self.phi.forced_srq = self.is_in_diagnosis() && self.dma.has(b::HOLD_ADDRESS);
                if !self.dma.is_active() {
                    self.clear_errors(bus);
                    if register == DMA_CONTROL {
                        self.dma.start();
                    }
                }
            }
            INTERRUPTS => self.interrupts.write(data),
            CONFIGURATION => self.dma.abort(),
            _ => {}
        }
    }

    /// The CLRERR signal.
    fn clear_errors(&mut self, bus: &mut Bus) {
        self.dma.clear_errors();
        self.timed_out = false;
        bus.time.cancel(channel_timer(self.number, WATCHDOG));
    }

    fn can_move(&self) -> bool {
        self.dma.state == State::Moving && self.phi.wants_dma()
    }

    fn move_bytes(&mut self, bus: &mut Bus, most: usize) {
        let actor = Actor::Dma { device: (self.number & 15) << 3 | self.dma.device() };
        for _ in 0..most {
            if !self.can_move() {
                break;
            }
            let (phi, hpib) = (&mut self.phi, &mut self.hpib);
            self.dma.cycle(&mut Path { phi, hpib, bus, actor });
        }
    }

    /// In diagnosis a read or a write is the DMA machine's clock.
    fn end_command(&mut self, bus: &mut Bus) {
        if self.is_in_diagnosis() {
            self.move_bytes(bus, 1);
        }
        self.follow(bus);
    }

    /// Lets the bus, the DMA machine and the timers follow whatever has changed.
    fn follow(&mut self, bus: &mut Bus) {
        self.phi.settle(&mut self.hpib, bus);
        if self.dma.state == State::Draining && self.phi_interrupts() {
            self.dma.state = State::Requesting;
        }
        let is_live = !self.is_in_diagnosis();
        let is_waiting = (self.dma.is_active() || self.dma.has(b::NO_POLL))
            && !self.can_move()
            && self.request(true).is_none();
        let (turn, watchdog) = [DMA_TIMER, WATCHDOG].map(|n| channel_timer(self.number, n)).into();
        match (is_live && self.can_move(), bus.time.is_running(turn)) {
            (true, false) => bus.time.start(turn, DMA_TURN),
            (false, true) => bus.time.cancel(turn),
            _ => {}
        }
        match (is_live && is_waiting, bus.time.is_running(watchdog)) {
            (true, false) => bus.time.start_exact(watchdog, ONE_SECOND),
            (false, true) => bus.time.cancel(watchdog),
            _ => {}
        }
    }
}

impl Channel for Gic {
    fn number(&self) -> u8 {
        self.number
    }

    fn read(&mut self, bus: &mut Bus, register: u8) -> Option<u16> {
        let answer = if register > ADDRESS {
            Some(self.read_own(register))
        } else if self.dma.is_active() {
            None
        } else {
            let has_word = self.phi.has_data() || self.phi.is_polling() || self.phi.wants_dma();
            let word = self.phi.read(&mut self.hpib, bus, register);
            (register != FIFO || has_word).then_some(word)
        };
        self.end_command(bus);
        answer
    }

    fn write(&mut self, bus: &mut Bus, register: u8, data: u16) -> Option<()> {
        let is_valid = register > ADDRESS || !self.dma.is_active();
        if register > ADDRESS {
            self.write_own(bus, register, data);
        } else if is_valid {
            self.phi.write(&mut self.hpib, bus, register, data);
        }
        self.end_command(bus);
        is_valid.then_some(())
    }

    fn interrupt_information(&self) -> u16 {
        self.identified(self.interrupts.first().map(u16::from))
    }

    fn service_information(&mut self, bus: &mut Bus) -> u16 {
        let word = self.service_word(self.request(true));
        if self.dma.state == State::Requesting {
            self.dma.state = State::Idle;
        }
        self.follow(bus);
        word
    }

    fn change_program(&mut self, bus: &mut Bus, device: u8, _run: bool, new_status: bool) {
        let device = device_bit(device);
        self.new_status = self.new_status & !device | if new_status { device } else { 0 };
        self.follow(bus);
    }

    fn set_mask(&mut self, enabled: bool) {
        self.interrupts.enabled = enabled;
    }

    fn reset(&mut self, bus: &mut Bus) {
        self.phi.reset();
        self.dma.reset();
        self.interrupts = InterruptRegister::default();
        (self.new_status, self.power_failing) = (0, false);
        self.clear_errors(bus);
        self.follow(bus);
    }

    fn power_failing(&mut self, _bus: &mut Bus) {
        self.power_failing = true;
    }

    fn requests(&self) -> Requests {
        let asks = !self.power_failing && !self.is_in_diagnosis() && self.request(true).is_some();
        let (csrq1, csrq2) = (asks && !self.switches.cpp, asks && self.switches.cpp);
        Requests { irq: self.interrupts.irq(), csrq1, csrq2 }
    }

    fn timer(&mut self, bus: &mut Bus, Timer(owner, unit): Timer) {
        if owner != Owner::Imb || unit >> 4 != self.number {
            return;
        }
        match unit & 15 {
            DMA_TIMER => self.move_bytes(bus, fifo::DEPTH),
            WATCHDOG => {
                self.timed_out = true;
                self.dma.abort();
            }
            number => self.hpib.timer(bus, number),
        }
        self.follow(bus);
    }

    fn input(&mut self, bus: &mut Bus, input: &Input) {
        self.hpib.input(bus, input);
        self.follow(bus);
    }

    fn inspect(&self, out: &mut Inspector) {
        out.part(format_args!("GIC {}", self.number));
        self.phi.inspect(out);
        self.dma.inspect(out);
        self.interrupts.inspect(out);
        out.value("new status", self.new_status);
        out.value("timed out", self.timed_out);
        out.value("power failing", self.power_failing);
        self.hpib.inspect(out);
    }
}
