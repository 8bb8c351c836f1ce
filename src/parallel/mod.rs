//! Work on several threads, with its results in order. What is public here is for the program, and may change.
//!
//! `tools/serial_share.py` tells serial work from parallel by some functions' names, so those are never inlined.

mod crew;
mod executor;
mod object_pool;
mod pool;
mod signal;

pub use crew::thread_count;
pub(crate) use executor::{Outlet, execute};
pub(crate) use object_pool::ObjectPool;
pub use pool::map_in_order;
pub(crate) use pool::with_pool;
