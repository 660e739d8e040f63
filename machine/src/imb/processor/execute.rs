//! The channel instructions, apart from those that move blocks of data.

use super::{
    Next,
    link::{Abort, Link, Outcome},
};
use crate::{
    Bank, ChannelInstruction as Instruction, Event, ImbCommand,
    cpu::{byte_of, with_byte},
    imb::{
        Refusal,
        inferred::{WAIT_FOR_CONDITIONS, cpva, interrupt, modify, program_status as phase},
        registers::{
            CONDITION_MASK, CONDITIONS, FIFO, condition, fifo,
            message::{
                CONTROL, CONTROLLER, LISTEN, SECONDARY, SELECTED_DEVICE_CLEAR, TALK, UNLISTEN,
                UNTALK,
            },
        },
    },
};

/// An instruction in memory.
#[derive(Clone, Copy)]
pub(super) struct Fetched {
    pub instruction: Instruction,
    pub at: u16,
    pub first: u16,
    /// The address after it, from which displacements count.
    pub end: u16,
}

impl Link<'_> {
    fn fetch(&mut self, at: u16) -> Outcome<Fetched> {
        let first = self.word(at, 0)?;
        self.instruction = Instruction::decode(first);
        let instruction = self.instruction.ok_or(Abort(cpva::INVALID_INSTRUCTION))?;
        Ok(Fetched { instruction, at, first, end: at.wrapping_add(instruction.length(first)) })
    }

    /// Begins the next instruction.
    pub fn execute(&mut self) -> Outcome<Next> {
        let at = self.pointer()?;
        let fetched = self.fetch(at)?;
        let Fetched { instruction, first, end, .. } = fetched;
        let (channel, device, address) = (self.channel, self.device, Bank(0).at(at));
        self.bus.note(Event::ChannelInstruction { instruction, channel, device, address });
        let register = first as u8 & 15;
        match instruction {
            Instruction::RelativeJump => return self.jump(fetched),
            Instruction::Interrupt => return self.signal(fetched),
            Instruction::Wait => return self.wait(first),
            Instruction::Read
            | Instruction::Write
            | Instruction::ReadControl
            | Instruction::WriteControl
            | Instruction::ExecuteDma => return self.begin_transfer(fetched),
            Instruction::DeviceSpecifiedJump => {
                self.address_talker(CONTROL)?;
                self.write(FIFO, fifo::RECEIVE | 1)?;
                return self.take_jump_byte(fetched);
            }
            Instruction::Identify => {
                self.send(&[LISTEN | CONTROLLER, UNTALK, SECONDARY | device])?;
                self.write(FIFO, fifo::RECEIVE | 2)?;
                return self.take_identity(fetched, phase::FIRST_BYTE);
            }
            Instruction::Clear => return self.clear_device(fetched),
            Instruction::CommandHpib => return self.command(fetched),
            Instruction::ReadModifyWrite => {
                let operand = self.word(at, 1)?;
                let bit = 0x8000 >> (operand & modify::BIT);
                self.modify(register, bit, operand & modify::SET != 0)?;
            }
            Instruction::ReadRegister => {
                let value = self.read(register)?;
                self.set_word(at, 1, value)?;
            }
            Instruction::WriteRegister => {
                let value = self.word(at, 1)?;
                self.write(register, value)?;
            }
            Instruction::WriteRelativeImmediate => {
                let value = self.word(at, 1)?;
                self.set_word(end, first as i8 as u16, value)?;
            }
            // Neither the PHI nor the ADCC has a CRC generator to set or to disagree with.
            Instruction::CrcInitialize | Instruction::CrcCompare => {}
        }
        Ok(Next::At(end))
    }

    /// Goes on with an instruction that was waiting for a byte or for DMA.
    pub fn resume(&mut self, at: u16, phase: u16) -> Outcome<Next> {
        let fetched = self.fetch(at)?;
        match fetched.instruction {
            Instruction::DeviceSpecifiedJump => self.take_jump_byte(fetched),
            Instruction::Identify => self.take_identity(fetched, phase),
            _ => self.resume_transfer(fetched, phase),
        }
    }

    /// HIOP takes effect at a jump back as well as at a Wait, so that it can end any loop.
    fn jump(&mut self, Fetched { at, end, .. }: Fetched) -> Outcome<Next> {
        let target = end.wrapping_add(self.word(at, 1)?);
        Ok(if target <= at && self.must_halt()? { Next::Halted } else { Next::At(target) })
    }

    fn signal(&mut self, Fetched { at, first, end, .. }: Fetched) -> Outcome<Next> {
        let code = self.word(at, 1)? & interrupt::CODE;
        self.interrupt(first & interrupt::CPVA_WORD, cpva::INTERRUPT | code)?;
        if first & interrupt::HALT == 0 {
            return Ok(Next::At(end));
        }
        self.set_pointer(end)?;
        Ok(Next::Halted)
    }

    fn wait(&mut self, first: u16) -> Outcome<Next> {
        let phase = if first & WAIT_FOR_CONDITIONS == 0 { phase::POLL } else { phase::CONDITIONS };
        Ok(if self.must_halt()? { Next::Halted } else { Next::Suspended(phase) })
    }

    /// A byte beyond the table goes on to the next instruction.
    fn take_jump_byte(&mut self, Fetched { at, first, end, .. }: Fetched) -> Outcome<Next> {
        let Some(word) = self.receive()? else { return Ok(Next::Suspended(phase::FIRST_BYTE)) };
        let byte = word & 0xFF;
        self.send(&[UNTALK, UNLISTEN])?;
        self.set_word(at, 1, byte)?;
        let displacement = if byte < first & 0xFF { self.word(at, 2 + byte)? } else { 0 };
        Ok(Next::AfterSending(end.wrapping_add(displacement)))
    }

    fn take_identity(&mut self, Fetched { at, end, .. }: Fetched, from: u16) -> Outcome<Next> {
        for phase in from..=phase::SECOND_BYTE {
            let Some(word) = self.receive()? else { return Ok(Next::Suspended(phase)) };
            let old = self.word(at, 1)?;
            self.set_word(at, 1, with_byte(old, (phase == phase::SECOND_BYTE).into(), word as u8))?;
        }
        self.send(&[TALK | CONTROLLER, UNLISTEN])?;
        Ok(Next::AfterSending(end))
    }

    fn clear_device(&mut self, Fetched { first, end, .. }: Fetched) -> Outcome<Next> {
        self.address_listener(CONTROL)?;
        self.write(FIFO, fifo::END | first & 0xFF)?;
        self.send(&[SELECTED_DEVICE_CLEAR, UNLISTEN])?;
        Ok(Next::AfterSending(end))
    }

    fn command(&mut self, Fetched { at, first, end, .. }: Fetched) -> Outcome<Next> {
        let count = first & 15;
        if usize::from(count) > fifo::DEPTH {
            return Err(Abort(cpva::INVALID_INSTRUCTION));
        }
        for index in 0..count {
            let word = self.word(at, 1 + index / 2)?;
            self.send(&[byte_of(word, index)])?;
        }
        Ok(Next::AfterSending(end))
    }

    pub fn address_talker(&mut self, secondary: u8) -> Outcome {
        self.send(&[LISTEN | CONTROLLER, TALK | self.device, SECONDARY | secondary])
    }

    pub fn address_listener(&mut self, secondary: u8) -> Outcome {
        self.send(&[TALK | CONTROLLER, LISTEN | self.device, SECONDARY | secondary])
    }

    /// The next word of the inbound FIFO. With none there, the channel is set to tell of one.
    pub fn receive(&mut self) -> Outcome<Option<u16>> {
        match self.give(ImbCommand::Rioc, FIFO, 0) {
            Err(Refusal::NotValid) => {}
            answer => return Ok(Some(answer?)),
        }
        self.write(CONDITION_MASK, condition::INTERRUPT | condition::DATA)?;
        // An ADCC ignores the mask, always looks idle and has no timer to end the wait.
        if self.read(CONDITIONS)? & condition::IDLE != 0 {
            return Err(Abort(cpva::TIMEOUT));
        }
        Ok(None)
    }
}
