//! A progress bar on standard error, which shows only on a terminal and only for long work.

use std::io::Read;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};

use crate::archive::Archive;

/// Less than this is done before anyone could read a bar.
const SHOWN_FROM_BYTES: u64 = 4 << 20;

pub(super) struct Progress(ProgressBar);

impl Progress {
    /// A bar for `total` bytes, or a counter if that is not known.
    pub fn new(verb: &'static str, total: Option<u64>) -> Self {
        if total.is_some_and(|total| total < SHOWN_FROM_BYTES) {
            return Self(ProgressBar::hidden());
        }
        let template = match total {
            Some(_) => "{prefix} {wide_bar} {decimal_bytes}/{decimal_total_bytes} {decimal_bytes_per_sec} {eta} left",
            None => "{prefix} {decimal_bytes} {decimal_bytes_per_sec}",
        };
        let style = ProgressStyle::with_template(template).expect("both templates are well formed");
        let bar = ProgressBar::with_draw_target(total, ProgressDrawTarget::stderr());
        Self(bar.with_style(style).with_prefix(verb).with_finish(ProgressFinish::AndClear))
    }

    /// A bar for all the text of an archive.
    pub fn through(verb: &'static str, archive: &Archive) -> Self {
        Self::new(verb, Some(archive.members().map(|member| member.size()).fold(0, u64::saturating_add)))
    }

    pub fn advance(&self, bytes: u64) {
        self.0.inc(bytes);
    }

    pub fn counting<R: Read>(&self, reader: R) -> impl Read + use<R> {
        self.0.wrap_read(reader)
    }

    /// Lifts the bar off the screen while `print` runs.
    pub fn aside(&self, print: impl FnOnce()) {
        self.0.suspend(print);
    }
}
