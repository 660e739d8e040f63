//! Floating point: single precision on the stack, and the extended instruction set's four-word
//! precision in memory.

pub(super) mod extended;
pub(crate) mod real;
pub(crate) mod single;
pub(super) mod stack;
#[cfg(test)]
mod tests;
