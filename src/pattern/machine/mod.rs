//! The automata that run a tree. They read whole characters where the pattern needs it, so that `\w`
//! is one state and a Unicode `\b` costs no more than an ASCII one.

mod alphabet;
mod bits;
mod dfa;
mod lanes;
mod nfa;
mod reading;

pub(super) use alphabet::LINE_END;
pub(super) use bits::{BitMachine, bit_machine};
pub(super) use dfa::{DEAD, Dfa, Goal, HIT};
pub(super) use nfa::Nfa;
pub(super) use reading::Reading;
