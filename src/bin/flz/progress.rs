//! A progress bar on standard error, which shows only on a terminal and only for long work.

use std::io::Read;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};

use flz::archive::Archive;

/// Less than this is done before anyone could read a bar.
const SHOWN_FROM_BYTES: u64 = 4 << 20;

/// Text is read a segment at a time, and the bar must not look stuck while that is packed.
const REDRAWN_EVERY: Duration = Duration::from_millis(200);

pub(crate) struct Progress(ProgressBar);

impl Progress {
    /// A bar for `total` bytes, or a counter if that is not known.
    pub fn new(verb: &'static str, total: Option<u64>) -> Self {
        if total.is_some_and(|total| total < SHOWN_FROM_BYTES) || crate::messages::are_held() {
            return Self::hidden();
        }
        let template = match total {
            Some(_) => "{prefix} {wide_bar} {decimal_bytes}/{decimal_total_bytes} {elapsed}",
            None => "{prefix} {decimal_bytes} {elapsed}",
        };
        let style = ProgressStyle::with_template(template).expect("both templates are well formed");
        let bar = ProgressBar::with_draw_target(total, ProgressDrawTarget::stderr());
        let bar = bar.with_style(style).with_prefix(verb).with_finish(ProgressFinish::AndClear);
        if !bar.is_hidden() {
            bar.enable_steady_tick(REDRAWN_EVERY);
        }
        Self(bar)
    }

    pub fn hidden() -> Self {
        Self(ProgressBar::hidden())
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
