//! Where returns, and calls to other segments, have led.
//!
//! A route stands for every test that its key decides. Routes rest on the segments, and are
//! forgotten with them.

use core::cell::Cell;

const ROUTE_BITS: u32 = 12;

#[derive(Clone, Default)]
pub(in crate::fast) struct Route {
    key: Cell<u64>,
    slot: Cell<u16>,
    steps: Cell<u8>,
}

/// Direct-mapped: a route may push another out.
pub(in crate::fast) type Routes = [Route; 1 << ROUTE_BITS];

/// The slot that a route starts from, which is never 0, and the words that choose among several.
#[derive(Clone, Copy)]
pub(in crate::fast) struct RouteKey(u64);

impl RouteKey {
    #[inline(always)]
    pub fn new(slot: usize, [first, second, third]: [u16; 3]) -> Self {
        let words = (u64::from(first) << 16 | u64::from(second)) << 16 | u64::from(third);
        Self(words << 16 | slot as u64)
    }

    #[inline(always)]
    fn place(self, routes: &Routes) -> &Route {
        &routes[super::hash(self.0, ROUTE_BITS)]
    }

    /// The slot that the route leads to, and its steps.
    #[inline(always)]
    pub fn find(self, routes: &Routes) -> Option<(u16, u8)> {
        let route = self.place(routes);
        (route.key.get() == self.0).then(|| (route.slot.get(), route.steps.get()))
    }

    pub fn remember(self, routes: &Routes, slot: u16, steps: u8) {
        let route = self.place(routes);
        route.key.set(self.0);
        route.slot.set(slot);
        route.steps.set(steps);
    }
}
