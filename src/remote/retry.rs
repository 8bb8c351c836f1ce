//! Tries again what may succeed later.

use std::time::Duration;
use std::{fmt, io};

use crate::{Error, ErrorKind, Result};

/// A request that may succeed later is made so many more times.
pub(super) const RETRIES: u32 = 4;
const FIRST_PAUSE: Duration = Duration::from_millis(100);
/// A server that asks for a longer pause is given up on at once, as waiting would look like a hang.
const LONGEST_PAUSE: Duration = Duration::from_secs(60);
/// After this much has come, earlier failures are forgiven.
const PROGRESS_BYTES: u64 = 256 << 10;

pub(super) enum Failure {
    /// With the pause that the server asks for.
    Passing(Error, Duration),
    Lasting(Error),
}

impl Failure {
    pub fn passing(kind: io::ErrorKind, cause: impl fmt::Display) -> Self {
        Self::Passing(Error::new(ErrorKind::Io(kind), cause), Duration::ZERO)
    }

    pub fn lasting(cause: impl fmt::Display) -> Self {
        Self::Lasting(Error::new(ErrorKind::Io(io::ErrorKind::Other), cause))
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Lasting(error)
    }
}

/// The failures of one transfer.
#[derive(Default)]
pub(super) struct Retries {
    failures: u32,
    failed_at: u64,
}

impl Retries {
    /// Waits until it is time to try again, or gives up. The transfer will go on from `position`.
    pub fn pause_after(&mut self, failure: Failure, position: u64) -> Result<()> {
        let (error, asked) = match failure {
            Failure::Passing(error, asked) => (error, asked),
            Failure::Lasting(error) => return Err(error),
        };
        self.failures = if position.saturating_sub(self.failed_at) >= PROGRESS_BYTES { 1 } else { self.failures + 1 };
        self.failed_at = position;
        if asked > LONGEST_PAUSE {
            return Err(Error::new(
                error.kind(),
                format_args!("{error}, and asks for a pause of {} s", asked.as_secs()),
            ));
        } else if self.failures > RETRIES {
            return Err(Error::new(error.kind(), format_args!("{error}, after {} tries", self.failures)));
        }
        std::thread::sleep(asked.max(FIRST_PAUSE * (1 << (self.failures - 1))));
        Ok(())
    }
}

pub(super) fn retrying<T>(mut attempt: impl FnMut() -> Result<T, Failure>) -> Result<T> {
    let mut retries = Retries::default();
    loop {
        match attempt() {
            Ok(result) => return Ok(result),
            Err(failure) => retries.pause_after(failure, 0)?,
        }
    }
}
