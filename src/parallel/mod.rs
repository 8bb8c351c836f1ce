//! Work on several threads, with its results in order.

mod crew;
mod executor;
mod object_pool;
mod pool;
mod signal;

pub(crate) use crew::thread_count;
pub(crate) use executor::{Outlet, execute};
pub(crate) use object_pool::ObjectPool;
pub(crate) use pool::{map_in_order, with_pool};
