//! Follows a search: hands its events to the printer, says on standard error what went wrong, and keeps
//! the exit status.

use std::io::{self, Write};
use std::ops::ControlFlow;
use std::process::ExitCode;

use super::print::{Buffer, Naming, Printer};
use super::request::Request;
use crate::messages::{TROUBLE, warn, write_error};
use crate::times::Stampless;
use flz::search::{Event, Stats, Summary, Text};
use flz::{Error, Result};

pub(in crate::commands::grep) const NOTHING_SELECTED: u8 = 1;

pub(in crate::commands::grep) struct Outcome<'a> {
    request: &'a Request,
    printer: Box<dyn Printer>,
    naming: Naming,
    out: Buffer,
    flush_always: bool,
    texts: u64,
    selected: u64,
    failed: bool,
    explained_null_data: bool,
    stampless: Stampless,
    /// The lines of `--stats` on the stamps of each text.
    stamps: String,
}

impl<'a> Outcome<'a> {
    pub(in crate::commands::grep) fn new(
        request: &'a Request,
        printer: Box<dyn Printer>,
        naming: Naming,
        out: Buffer,
        is_terminal: bool,
    ) -> Self {
        let flush_always = is_terminal || request.line_buffered;
        Self {
            request,
            printer,
            naming,
            out,
            flush_always,
            texts: 0,
            selected: 0,
            failed: false,
            explained_null_data: false,
            stampless: Stampless::default(),
            stamps: String::new(),
        }
    }

    pub(in crate::commands::grep) fn take(&mut self, event: Event<'_>) -> ControlFlow<()> {
        match event {
            Event::Begin(text) => self.printer.begin(text),
            Event::Lines(lines) => self.printer.lines(&lines, &mut self.out),
            Event::End(text, summary) => self.end(text, &summary),
            Event::Failed(error) => self.fail(&error),
            Event::Notice(notice) if !self.request.no_messages => warn(notice),
            Event::Stamps(text, words) => self.stamps += &format!("stamps: {}: {words}\n", self.naming.in_full(text)),
            Event::Totals(totals) => {
                if let Err(error) = self.printer.totals(totals, &mut self.out) {
                    self.fail(&error);
                }
            }
            Event::Idle => self.out.flush(),
            _ => {}
        }
        if self.flush_always {
            self.out.flush();
        }
        if self.out.has_failed() || self.has_quiet_answer() && (!self.request.json || self.request.has_columns()) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    fn has_quiet_answer(&self) -> bool {
        self.request.quiet && self.selected > 0
    }

    fn end(&mut self, text: Text<'_>, summary: &Summary) {
        self.texts += u64::from(!summary.is_repeat);
        if self.request.needs_stamps() {
            self.stampless.note(summary, || self.naming.in_full(text));
        }
        self.selected += summary.selected;
        self.printer.end(text, summary, &mut self.out);
        if summary.withheld && !self.request.quiet {
            self.tell(&self.naming.in_full(text), "binary file matches");
        }
        if summary.compressed_without_terminator && self.request.matching.null_data && !self.explained_null_data {
            self.explained_null_data = true;
            let hint = "-z means that a NUL ends each line, and this text has none; -z isn't needed to decompress";
            self.tell(&self.naming.in_full(text), hint);
        }
    }

    fn fail(&mut self, error: &Error) {
        self.failed = true;
        if self.request.no_messages {
            return;
        }
        self.out.flush();
        warn(error);
    }

    fn tell(&mut self, name: &str, message: &str) {
        // Where both streams go to one place, the message belongs after the lines before it.
        self.out.flush();
        warn(format_args!("{name}: {message}"));
    }

    fn tell_what_was_missed(&self, stats: &Stats) {
        self.stampless.tell();
        if self.request.no_messages {
            return;
        }
        if stats.not_json > 0 {
            let (lines, are) = if stats.not_json == 1 { ("line", "is") } else { ("lines", "are") };
            warn(format_args!("{} {lines} that might have matched {are} not JSON or logfmt", stats.not_json));
        }
        if self.texts == 0 && !self.failed && !self.request.globs.is_empty() {
            warn("the globs leave nothing to search; --include and --exclude match names, and --glob matches paths");
        }
    }

    pub(in crate::commands::grep) fn finish(mut self, stats: &Stats) -> Result<ExitCode> {
        self.printer.finish(&mut self.out)?;
        self.out.flush();
        self.tell_what_was_missed(stats);
        let status = match self.selected {
            _ if (self.failed || self.stampless.is_all()) && !self.has_quiet_answer() => TROUBLE,
            0 => NOTHING_SELECTED,
            _ => 0,
        };
        self.out.close().map_err(write_error)?;
        if self.request.stats {
            let paths: String = stats.routes.iter().map(|path| format!("path: {path}\n")).collect();
            let figures = [
                ("texts", self.texts),
                ("selected lines", self.selected),
                ("codewords", stats.codewords),
                ("text bytes", stats.text_bytes),
                ("decoded bytes", stats.decoded_bytes),
                ("text bytes skipped by the filter", stats.filtered_bytes),
                ("text bytes skipped by time", stats.untimely_bytes),
                ("text bytes skipped by --last", stats.early_bytes),
                ("stored bytes read", stats.read_bytes),
            ];
            let figures = figures.map(|(name, figure)| format!("{name}: {figure}\n")).concat();
            let report = format!("{paths}{}{figures}kernels: {}\n", self.stamps, stats.kernels);
            io::stderr().write_all(report.as_bytes()).map_err(write_error)?;
        }
        Ok(ExitCode::from(status))
    }
}
