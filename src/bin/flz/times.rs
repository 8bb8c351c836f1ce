//! The flags about times that `grep` and `cat` share, and what both say of texts that have no stamps.

use flz::Result;
use flz::search::{Query, Summary};
use flz::time::Zone;

use crate::messages::warn;

/// A notice names no more texts than this.
const NAMED_TEXTS: usize = 10;

#[derive(clap::Args, Default)]
pub(crate) struct Times {
    /// Only the lines of this time or later, such as '2024-05-01 14:02', yesterday or -2h
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    pub since: Option<String>,
    /// Only the lines before this time, which may count from --since, as in +5m
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    pub until: Option<String>,
    /// The zone of stamps and times that name none [default: the local one]
    #[arg(long, value_name = "ZONE", allow_hyphen_values = true)]
    pub tz: Option<String>,
    /// Read stamps by this strftime format
    #[arg(long, value_name = "FORMAT")]
    pub time_format: Option<String>,
    /// Take stamps from this path in JSON, or key of logfmt
    #[arg(long, value_name = "KEY")]
    pub time_field: Option<String>,
}

impl Times {
    pub fn has_range(&self) -> bool {
        self.since.is_some() || self.until.is_some()
    }

    /// Refuses the flags that say how stamps are read, unless one of the `users` of stamps `is_given`.
    pub fn refuse_unused(&self, is_given: bool, users: &str) -> Result<()> {
        let flag =
            self.time_format.as_ref().map(|_| "--time-format").or(self.time_field.as_ref().map(|_| "--time-field"));
        match flag.filter(|_| !is_given) {
            Some(flag) => Err(flz::Error::invalid(format_args!("{flag} says how to read stamps, so it needs {users}"))),
            None => self.zone().map(drop),
        }
    }

    pub fn zone(&self) -> Result<Zone> {
        self.tz.as_deref().map_or(Ok(Zone::default()), Zone::named)
    }

    pub fn apply(&self, query: Query) -> Result<Query> {
        let zone = self.zone()?;
        let [since, until] = zone.parse_range(self.since.as_deref(), self.until.as_deref())?;
        let query = until.into_iter().fold(since.into_iter().fold(query.zone(&zone), Query::since), Query::until);
        Ok(self.time_field.iter().fold(self.time_format.iter().fold(query, Query::time_format), Query::time_field))
    }
}

/// Gathers the texts that have no stamps, for one notice.
#[derive(Default)]
pub(crate) struct Stampless {
    names: Vec<String>,
    count: usize,
    has_other_texts: bool,
}

impl Stampless {
    pub fn note(&mut self, summary: &Summary, name: impl FnOnce() -> String) {
        self.has_other_texts |= !summary.lacks_stamps && summary.text_bytes > 0;
        self.count += usize::from(summary.lacks_stamps);
        self.names.extend((summary.lacks_stamps && self.count <= NAMED_TEXTS).then(name));
    }

    /// Whether no text has a stamp, which is an error.
    pub fn is_all(&self) -> bool {
        self.count > 0 && !self.has_other_texts
    }

    pub fn tell(&self) {
        let more =
            if self.count > NAMED_TEXTS { format!(" and {} more", self.count - NAMED_TEXTS) } else { String::new() };
        if self.count > 0 {
            let hint = "name them with --time-format, as in --time-format '%y%m%d %H%M%S', or with --time-field";
            warn(format_args!("no time stamps found in {}{more}; {hint}", self.names.join(", ")));
        }
    }
}
