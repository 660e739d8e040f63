//! The 30036B multiplexer channel, which interleaves the programs of sixteen cards word by word.
//!
//! Each service request has a row of RAM. A cycle loads the row of the highest request into the
//! working registers, takes it through one state and stores it again.

mod cycle;
mod diagnostic;

use serde::{Deserialize, Serialize};

use self::{cycle::Cycle, diagnostic::Diagnostic};
use super::{
    cage::{Cage, Place},
    channel::{Iocw, Link, Pace},
};
use crate::{
    Bank, Channel, IoCommand, SioOrder,
    bus::Bus,
    inspect::Inspector,
    time::{Owner, Timer},
};

/// The device number of the diagnostic interface.
pub(super) const DEVICE: u8 = 127;

const TURN: Timer = Timer(Owner::Multiplexer, 0);

/// The cards' service request numbers, highest priority first.
const REQUESTS: [(Place, usize); 3] =
    [(Place::MAINTENANCE, 0), (Place::TAPE, 3), (Place::PRINTER, 11)];

/// The four state lines. The diagnostic interface can raise several at once, which is an error.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
struct State(u8);

impl State {
    const IDLE: Self = Self(0);
    /// State A.
    const FIRST_WORD: Self = Self(0b1000);
    /// State B.
    const SECOND_WORD: Self = Self(0b0100);
    /// State C.
    const POINTER: Self = Self(0b0010);
    /// State D.
    const DATA: Self = Self(0b0001);

    /// The state that follows when the device does not end the order.
    fn next(self, iocw: Iocw, count_expired: bool) -> Self {
        use SioOrder::{End, EndWithInterrupt, Read, SetBank, Write};
        match (self, iocw.order()) {
            (Self::POINTER, _) => Self::FIRST_WORD,
            (Self::FIRST_WORD, SetBank) | (Self::SECOND_WORD, Read | Write) => Self::DATA,
            (Self::FIRST_WORD, _) => Self::SECOND_WORD,
            (Self::SECOND_WORD, End | EndWithInterrupt) => Self::IDLE,
            (Self::SECOND_WORD, _) | (Self::DATA, SetBank) => Self::POINTER,
            (Self::DATA, _) if count_expired => Self::POINTER,
            (Self::DATA, _) => Self::DATA,
            _ => Self::IDLE,
        }
    }
}

/// How far one program has come.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Row {
    state: State,
    iocw: Iocw,
    address: u16,
    bank: Bank,
    /// The last Read or Write order moved all its words.
    complete: bool,
    /// The last Read or Write order was chained, so the card's transfer is still open.
    in_block: bool,
    /// `address` is that of the next order, in place of the pointer in memory.
    jumping: bool,
}

impl Row {
    /// A Return Residue order leaves the count that it is about to report.
    fn load_order(&mut self, iocw: Iocw) {
        let old = core::mem::replace(&mut self.iocw, iocw);
        if iocw.order() == SioOrder::ReturnResidue {
            self.iocw.load_count(old.0);
        }
    }

    fn inspect(&self, out: &mut Inspector) {
        out.value("state", self.state.0);
        out.value("order and count", self.iocw.0);
        out.value("address", self.address);
        out.value("bank", self.bank.0);
        out.value("transfer complete", self.complete);
        out.value("in block", self.in_block);
        out.value("jump met", self.jumping);
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Multiplexer {
    rows: [Row; 16],
    working: Row,
    diagnostic: Diagnostic,
    pace: Pace,
}

impl Multiplexer {
    /// REQ: a card has been given an SIO command.
    pub fn start(&mut self, place: Place) {
        if let Some((_, number)) = REQUESTS.into_iter().find(|(other, _)| *other == place) {
            self.rows[number] = Row { state: State::POINTER, ..Row::default() };
            // The SIO instruction is long enough for the first order to be fetched during it.
            self.pace.restart(1);
        }
    }

    fn requester(cage: &Cage) -> Option<(Place, usize)> {
        REQUESTS.into_iter().find(|(place, _)| {
            cage.sio(*place).wants_service() && cage.channel(*place) == Some(Channel::Multiplexer)
        })
    }

    /// Serves requests for as long as this tick allows.
    pub fn run(&mut self, cage: &mut Cage, bus: &mut Bus) {
        if Self::requester(cage).is_none() || !self.pace.begin_turn(&bus.time) {
            return;
        }
        while self.pace.has_credit()
            && let Some((place, number)) = Self::requester(cage)
        {
            self.serve(Link { cage, bus, place }, number);
        }
        self.pace.end_turn();
    }

    /// Arranges to serve in the next tick any request that is waiting.
    pub fn schedule(cage: &Cage, bus: &mut Bus) {
        if Self::requester(cage).is_some() {
            Pace::wake(&mut bus.time, TURN);
        }
    }

    fn serve(&mut self, link: Link, number: usize) {
        self.working = self.rows[number];
        self.diagnostic.note_cycle(self.working.state, number);
        Cycle { row: &mut self.working, pace: &mut self.pace, link }.run();
        self.rows[number] = self.working;
    }

    /// A direct command to the diagnostic interface.
    pub fn direct(&mut self, command: IoCommand, word: u16) -> u16 {
        self.diagnostic.direct(&mut self.rows, &mut self.working, command, word)
    }

    pub fn reset(&mut self, bus: &mut Bus) {
        self.diagnostic.reset(&mut self.working);
        bus.time.cancel(TURN);
    }

    pub fn inspect(&self, out: &mut Inspector) {
        out.part("multiplexer");
        self.working.inspect(out);
        self.diagnostic.inspect(out);
        self.pace.inspect(out);
        for (number, row) in self.rows.iter().enumerate() {
            out.part(format_args!("multiplexer row {number}"));
            row.inspect(out);
        }
    }
}
