//! Holding off the dispatcher, where that does not start it.

use super::engine::{Done, Engine, only_if};
use super::references::Spot;
use crate::cpu::base::dispatcher::DISABLE_COUNT;
use crate::cpu::interrupt::{DISPATCH, QI_CELL};

impl<'a> Engine<'_, 'a> {
    /// QI, and the place and value of the disable count.
    #[inline(always)]
    fn disable_count(&self) -> Done<(u16, Spot<'a>, u16)> {
        let qi = self.read_low(QI_CELL)?;
        let spot = self.low(qi.wrapping_add_signed(DISABLE_COUNT))?;
        Some((qi, spot, self.read(spot)?))
    }

    #[inline(always)]
    pub fn psdb(&mut self) -> Done {
        let (_, spot, count) = self.disable_count()?;
        self.open(spot).map(|()| spot.view.put(spot.index, count.wrapping_add(1)))
    }

    #[inline(always)]
    pub fn pseb(&mut self) -> Done {
        let (qi, spot, count) = self.disable_count()?;
        let left = count.checked_sub(1)?;
        only_if(left != 0 || !self.is_dispatching && self.read_low(qi)? & DISPATCH == 0)?;
        self.open(spot)?;
        spot.view.put(spot.index, left);
        self.set_cc(1);
        Some(())
    }
}
