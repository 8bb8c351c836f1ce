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

// `read` finds a line's stamp, a `survey` of a text's start makes its `clock`, and that turns stamps into times.
mod bounds;
mod clock;
mod histogram;
mod nanos;
mod numeric_date;
mod read;
mod span;
mod stamp;
mod survey;
mod typed;
mod zone;

pub(crate) use bounds::Bounds;
pub(crate) use clock::{Clock, Dated, Doubt, GOVERNED_BYTES};
pub use histogram::Histogram;
pub(crate) use nanos::{MINUTE, Nanos, Time, nanos_of, time_of};
pub(crate) use read::{Hints, Role, place_of_stamp};
pub(crate) use span::{Carried, Span};
pub(crate) use survey::{SURVEYED_BYTES, Survey};
pub use typed::parse_duration;
pub use zone::Zone;
