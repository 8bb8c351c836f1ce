//! Work on several threads, with its results in order.

mod crew;
mod executor;
mod pool;
mod shelf;
mod signal;

pub(crate) use crew::thread_count;
pub(crate) use executor::{Outlet, execute};
pub(crate) use pool::{map_in_order, with_pool};
pub(crate) use shelf::Shelf;
