//! Read, Write, Read Control, Write Control and Execute DMA.
//!
//! One execution moves one piece: a whole block in record mode, or one burst. The processor moves
//! a single byte itself, which is all that a channel without DMA can take.

use super::{
    Next,
    execute::Fetched,
    link::{Abort, Link, Outcome},
};
use crate::{
    Address, Bank, ChannelInstruction as Instruction,
    cpu::{byte_of, with_byte},
    imb::{
        inferred::{
            cpva,
            dma::ENDED_BY_TAG,
            program_status as phase,
            transfer::{
                ADDRESS, BURST, BURST_MODE, BURST_SKIP, COUNT, LINE_FEED_ENDS, NO_END, NO_UPDATE,
                OPTIONS, OUTBOUND, RIGHT_BYTE,
            },
        },
        registers::{
            CONDITION_MASK, CONTROL, DMA_ADDRESS, DMA_BANK, DMA_CONTROL, DMA_COUNT, FIFO,
            condition, control, dma, fifo, message,
        },
    },
};

/// The most bytes that the PHI counts for one word in its FIFO.
const MOST_COUNTED: u16 = 256;
const BLOCK_WORDS: u16 = 5;

struct Block {
    fetched: Fetched,
    is_outbound: bool,
    /// `None` for Execute DMA, which leaves the addressing to the program.
    secondary: Option<u8>,
    /// How many more blocks of its data chain follow it.
    chain: u16,
    count: u16,
    burst: u16,
    termination: u16,
    options: u16,
    data: Address,
    /// The previous block has left the device addressed.
    is_continued: bool,
}

impl Block {
    fn has(&self, option: u16) -> bool {
        self.options & option != 0
    }

    /// The bytes of this piece.
    fn length(&self) -> u16 {
        if self.has(BURST_MODE) { self.count.min(self.burst) } else { self.count }
    }

    /// Whether the next block goes on with the same message.
    fn runs_on(&self) -> bool {
        self.chain > 0 && !self.has(BURST_MODE)
    }

    fn is_counted(&self) -> bool {
        self.length() <= MOST_COUNTED && !self.runs_on() && !self.is_continued
    }

    fn sends_end(&self) -> bool {
        let is_last = self.chain == 0 && self.length() == self.count;
        if self.has(BURST_MODE) {
            is_last || !self.has(NO_END)
        } else {
            is_last && !self.has(NO_END)
        }
    }

    /// The word that lets the talker send this piece.
    fn transfer_enable(&self) -> u16 {
        match self.length() {
            _ if !self.is_counted() => fifo::RECEIVE,
            // An ADCC would take the other form for data.
            1 => fifo::RECEIVE | 1,
            length if self.has(LINE_FEED_ENDS) => length & 0xFF,
            length => fifo::IGNORE_LINE_FEED | length & 0xFF,
        }
    }
}

impl Link<'_> {
    fn block(&mut self, fetched: Fetched) -> Outcome<Block> {
        let Fetched { instruction, at, first, .. } = fetched;
        let (modifier, options) = (first as u8 & 15, self.word(at, OPTIONS)?);
        let (is_outbound, secondary) = match instruction {
            Instruction::Read => (false, Some(modifier)),
            Instruction::Write => (true, Some(modifier)),
            Instruction::ReadControl => (false, Some(message::CONTROL | modifier)),
            Instruction::WriteControl => (true, Some(message::CONTROL | modifier)),
            Instruction::ExecuteDma => (options & OUTBOUND != 0, None),
            _ => return Err(Abort(cpva::INVALID_INSTRUCTION)),
        };
        let [termination, burst] = self.word(at, BURST)?.to_be_bytes();
        Ok(Block {
            fetched,
            is_outbound,
            secondary,
            chain: first >> 4 & 15,
            count: self.word(at, COUNT)?,
            burst: if burst == 0 { MOST_COUNTED } else { burst.into() },
            termination: termination as i8 as u16,
            options,
            data: Bank(options as u8).at(self.word(at, ADDRESS)?),
            is_continued: self.status()? & phase::CHAINED != 0,
        })
    }

    pub fn begin_transfer(&mut self, fetched: Fetched) -> Outcome<Next> {
        let block = self.block(fetched)?;
        if block.count == 0 {
            // A loop of bursts comes back through the blocks that it has used up.
            let is_used_up = block.chain > 0;
            return is_used_up
                .then_some(Next::At(fetched.end))
                .ok_or(Abort(cpva::INVALID_INSTRUCTION));
        }
        if !block.is_continued {
            self.open(&block)?;
        }
        match (block.length(), block.is_outbound) {
            (1, true) => self.send_byte(&block),
            (1, false) => self.take_byte(&block),
            _ => self.start_dma(&block),
        }
    }

    pub fn resume_transfer(&mut self, fetched: Fetched, phase: u16) -> Outcome<Next> {
        let block = self.block(fetched)?;
        if phase != phase::DMA {
            return self.take_byte(&block);
        }
        let ending = self.read(DMA_CONTROL)? & dma::ENDING;
        let moved = block.length().saturating_sub(self.read(DMA_COUNT)?);
        if block.is_outbound {
            self.modify(CONTROL, control::OUTBOUND, false)?;
        }
        self.finish(&block, moved, !block.is_outbound && ending == ENDED_BY_TAG)
    }

    fn open(&mut self, block: &Block) -> Outcome {
        match block.secondary {
            Some(secondary) if block.is_outbound => self.address_listener(secondary)?,
            Some(secondary) => self.address_talker(secondary)?,
            None => {}
        }
        if block.is_outbound { Ok(()) } else { self.write(FIFO, block.transfer_enable()) }
    }

    fn send_byte(&mut self, block: &Block) -> Outcome<Next> {
        let byte = byte_of(self.load(block.data)?, block.has(RIGHT_BYTE).into());
        self.write(FIFO, u16::from(byte) | if block.sends_end() { fifo::END } else { 0 })?;
        self.finish(block, 1, false)
    }

    fn take_byte(&mut self, block: &Block) -> Outcome<Next> {
        let Some(word) = self.receive()? else { return Ok(Next::Suspended(phase::FIRST_BYTE)) };
        let old = self.load(block.data)?;
        self.store(block.data, with_byte(old, block.has(RIGHT_BYTE).into(), word as u8))?;
        let is_line_end = block.has(LINE_FEED_ENDS) && block.is_counted() && word as u8 == b'\n';
        self.finish(block, 1, word & fifo::TAG == fifo::TAGGED || is_line_end)
    }

    fn start_dma(&mut self, block: &Block) -> Outcome<Next> {
        let mut command = u16::from(self.device);
        let options = [
            (block.has(BURST_MODE), dma::NO_POLL),
            (block.has(RIGHT_BYTE), dma::RIGHT_BYTE),
            (block.is_outbound && !block.sends_end(), dma::NO_END),
            (block.is_outbound, dma::OUTBOUND),
        ];
        options.iter().filter(|(is_on, _)| *is_on).for_each(|(_, bit)| command |= bit);
        if block.is_outbound {
            self.modify(CONTROL, control::OUTBOUND, true)?;
        }
        // An outbound transfer is over only when the PHI says that its FIFO is empty.
        let mask = if block.is_outbound { condition::INTERRUPT | condition::IDLE } else { 0 };
        self.write(CONDITION_MASK, mask)?;
        self.write(DMA_BANK, block.data.bank().0.into())?;
        self.write(DMA_ADDRESS, block.data.offset())?;
        self.write(DMA_COUNT, block.length())?;
        self.write(DMA_CONTROL, command)?;
        Ok(Next::Suspended(phase::DMA))
    }

    fn finish(&mut self, block: &Block, moved: u16, is_tagged: bool) -> Outcome<Next> {
        let left = block.count.saturating_sub(moved);
        if !block.has(NO_UPDATE) {
            self.update(block, moved, left)?;
        }
        let stays_addressed = block.runs_on() && !is_tagged;
        self.change_status(phase::CHAINED, if stays_addressed { phase::CHAINED } else { 0 })?;
        let end = block.fetched.end;
        if stays_addressed {
            return Ok(if block.is_outbound { Next::AfterSending(end) } else { Next::At(end) });
        }
        self.close(block, is_tagged)?;
        let after_chain = end.wrapping_add(block.chain * BLOCK_WORDS);
        Ok(Next::AfterSending(match (left, block.chain) {
            _ if is_tagged => after_chain,
            (1.., _) => after_chain.wrapping_add(BURST_SKIP),
            // The rest of a chain of bursts waits until the device is ready for another.
            (0, 1..) => after_chain.wrapping_add(BURST_SKIP),
            (0, 0) if block.is_outbound => end,
            (0, 0) => end.wrapping_add(block.termination),
        }))
    }

    fn close(&mut self, block: &Block, is_tagged: bool) -> Outcome {
        if !block.is_outbound && !is_tagged && !block.is_counted() {
            self.flush()?;
        }
        match block.secondary {
            Some(_) if block.is_outbound => self.send(&[message::UNLISTEN]),
            Some(_) => self.send(&[message::UNTALK, message::UNLISTEN]),
            None => Ok(()),
        }
    }

    /// Makes the instruction describe what is left to move.
    fn update(&mut self, block: &Block, moved: u16, left: u16) -> Outcome {
        let at = block.fetched.at;
        let bytes = u32::from(moved) + u32::from(block.has(RIGHT_BYTE));
        let side = if bytes % 2 == 0 { 0 } else { RIGHT_BYTE };
        self.set_word(at, COUNT, left)?;
        self.set_word(at, OPTIONS, block.options & !RIGHT_BYTE | side)?;
        self.set_word(at, ADDRESS, block.data.offset().wrapping_add((bytes / 2) as u16))
    }
}
