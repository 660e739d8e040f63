//! Where returns, and calls to other segments, have led.
//!
//! A route stands for every test that its key decides. Routes rest on the segments, and are
//! forgotten with them.

use core::cell::Cell;

const ROUTE_BITS: u32 = 12;

#[derive(Clone, Copy, Default)]
pub(in crate::fast) struct Route {
    key: u64,
    pub slot: u16,
    pub steps: u8,
}

/// Direct-mapped: a route may push another out.
pub(in crate::fast) type Routes = [Cell<Route>; 1 << ROUTE_BITS];

/// The slot that a route starts from, which is never 0, under the words that choose among several.
#[derive(Clone, Copy)]
pub(in crate::fast) struct RouteKey(u64);

impl RouteKey {
    /// The low 16 bits of `words` are ignored.
    #[inline(always)]
    pub fn new(slot: usize, words: u64) -> Self {
        Self(words & !0xFFFF | slot as u64)
    }

    #[inline(always)]
    fn place(self, routes: &Routes) -> &Cell<Route> {
        &routes[super::hash(self.0, ROUTE_BITS)]
    }

    #[inline(always)]
    pub fn find(self, routes: &Routes) -> Option<Route> {
        Some(self.place(routes).get()).filter(|route| route.key == self.0)
    }

    pub fn remember(self, routes: &Routes, slot: u16, steps: u8) {
        self.place(routes).set(Route { key: self.0, slot, steps });
    }
}
