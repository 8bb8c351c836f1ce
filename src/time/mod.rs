//! Times in logs: the stamps on their lines, and the times that people type.
//!
//! ```
//! use flz::search::{Input, Query};
//! use flz::time::Zone;
//!
//! let zone = Zone::named("UTC")?;
//! let query = Query::literal("").zone(&zone).since(zone.parse("2024-05-01 14:02")?);
//! let log = "2024-05-01 14:01:59 up\n2024-05-01 14:02:00 down\n  because\n";
//! assert_eq!(query.compile()?.count(Input::reader(log.as_bytes()))?, 2);
//! # Ok::<(), flz::Error>(())
//! ```

mod bounds;
mod clock;
mod format;
mod histogram;
mod stamp;
mod zone;

pub(crate) use bounds::Bounds;
pub(crate) use clock::Clock;
pub(crate) use format::{Detector, Hints};
pub use histogram::Histogram;
pub(crate) use stamp::{Nanos, nanos_of, time_of};
pub use zone::{Zone, parse_duration};
