//! The fast path against single steps of the reference interpreter.
//!
//! Only a release build has every fusion, so this is a program of its own that CI also runs there.

mod corners;
mod guests;
#[allow(dead_code)]
#[path = "../suite/kit.rs"]
mod kit;
mod random;
mod world;

use hp3k_machine::Register;

/// While P is watched, every step is the reference's.
const SINGLE_STEPS: &[Register] = &[Register::P];
