//! Describes which lines to look for.

use std::fmt;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use super::compiled::Compiled;
use super::event::{Lines, Text};
use super::fold::Totals;
use super::options::{Binary, Options, Records, Report};
use super::scope::Scope;
use super::searcher::Searcher;
use crate::Result;
use crate::pattern::{PatternOptions, Syntax};
use crate::time::{Histogram, Zone, nanos_of};

/// The patterns of a search, the flags that change their meaning, and what to report, as in `flz grep`.
///
/// A newline in a pattern separates alternatives.
///
/// ```
/// let searcher = flz::search::Query::literal("warn").or("error").ignore_case(true).word(true).compile()?;
/// assert_eq!(searcher.count_text(b"WARN: disk\nwarning\nan error\n")?, 2);
/// # Ok::<(), flz::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Query {
    patterns: Vec<Vec<u8>>,
    matching: PatternOptions,
    options: Options,
    histogram: Option<Duration>,
    counts_patterns: bool,
    scope: Scope,
}

impl Query {
    /// Selects the lines that hold these bytes (`-F`).
    pub fn literal(pattern: impl AsRef<[u8]>) -> Self {
        Self::new(Syntax::Fixed).or(pattern)
    }

    /// Selects the lines that match a POSIX basic regular expression, as grep does by default.
    pub fn basic(pattern: impl AsRef<[u8]>) -> Self {
        Self::new(Syntax::Basic).or(pattern)
    }

    /// Selects the lines that match a POSIX extended regular expression (`-E`).
    pub fn extended(pattern: impl AsRef<[u8]>) -> Self {
        Self::new(Syntax::Extended).or(pattern)
    }

    /// Selects the lines that match a Perl-compatible expression (`-P`): see [`Syntax::Perl`].
    pub fn perl(pattern: impl AsRef<[u8]>) -> Self {
        Self::new(Syntax::Perl).or(pattern)
    }

    /// Selects the lines that hold any of these strings (`-F -f`).
    pub fn literals(patterns: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Self {
        patterns.into_iter().fold(Self::new(Syntax::Fixed), Self::or)
    }

    /// Selects no line, until patterns of this syntax are added.
    pub fn new(syntax: Syntax) -> Self {
        Self {
            patterns: Vec::new(),
            matching: PatternOptions { syntax, ..PatternOptions::default() },
            options: Options { line_numbers: true, byte_offsets: true, binary: Binary::Text, ..Options::default() },
            histogram: None,
            counts_patterns: false,
            scope: Scope::Line,
        }
    }

    /// Also selects the lines that match another pattern of the same syntax (`-e`).
    pub fn or(mut self, pattern: impl AsRef<[u8]>) -> Self {
        self.patterns.push(pattern.as_ref().to_vec());
        self
    }

    /// Keeps only the lines that also match this pattern (`--and`).
    pub fn and(mut self, pattern: impl AsRef<[u8]>) -> Self {
        self.matching.and.push(pattern.as_ref().to_vec());
        self
    }

    /// Drops the lines that match this pattern (`--not`).
    pub fn and_not(mut self, pattern: impl AsRef<[u8]>) -> Self {
        self.matching.not.push(pattern.as_ref().to_vec());
        self
    }

    /// What [`Self::and`] and [`Self::and_not`] are judged on (`--scope`).
    ///
    /// ```
    /// use flz::search::{Query, Scope};
    ///
    /// let searcher = Query::literal("oak").and("elm").and_not("fir").scope(Scope::File).compile()?;
    /// assert_eq!(searcher.count_text(b"oak\nash\nelm\n")?, 2);
    /// assert_eq!(searcher.count_text(b"oak elm\nfir\n")?, 0);
    /// # Ok::<(), flz::Error>(())
    /// ```
    pub fn scope(self, scope: Scope) -> Self {
        Self { scope, ..self }
    }

    /// Ignores case (`-i`).
    pub fn ignore_case(mut self, yes: bool) -> Self {
        self.matching.ignore_case = yes;
        self
    }

    /// Lets up to three characters of each plain string be changed, missing or added (`--fuzzy`).
    ///
    /// ```
    /// let searcher = flz::search::Query::literal("Muller").fuzzy(1).word(true).compile()?;
    /// assert_eq!(searcher.count_text("Müller\nMueller\nMahler\n".as_bytes())?, 2);
    /// # Ok::<(), flz::Error>(())
    /// ```
    pub fn fuzzy(mut self, edits: usize) -> Self {
        self.matching.edits = edits.try_into().unwrap_or(u8::MAX);
        self
    }

    /// Matches whole words only (`-w`).
    pub fn word(mut self, yes: bool) -> Self {
        self.matching.word = yes;
        self
    }

    /// Matches whole lines only (`-x`).
    pub fn whole_line(mut self, yes: bool) -> Self {
        self.matching.whole_line = yes;
        self
    }

    /// Selects the lines that do not match (`-v`).
    pub fn invert(mut self, yes: bool) -> Self {
        self.matching.invert = yes;
        self
    }

    /// Whether text and patterns are UTF-8, as by default, or bytes (`--no-unicode`).
    pub fn unicode(mut self, yes: bool) -> Self {
        self.matching.no_unicode = !yes;
        self
    }

    /// Makes NUL end a line, in place of newline (`-z`).
    pub fn null_data(mut self, yes: bool) -> Self {
        self.matching.null_data = yes;
        self
    }

    /// Takes the CR before a newline, a byte-order mark and UTF-16 as ordinary bytes (`-U`).
    pub fn raw_bytes(mut self, yes: bool) -> Self {
        (self.matching.keep_cr, self.options.keep_marks) = (yes, yes);
        self
    }

    /// What a NUL in a text means. The default is [`Binary::Text`] (`-a`).
    pub fn binary(mut self, binary: Binary) -> Self {
        self.options.binary = binary;
        self
    }

    /// Searches the bytes of a compressed file that flz knows and cannot read, which is otherwise an error (`-a`).
    pub fn opaque_bytes(mut self, yes: bool) -> Self {
        self.options.opaque_bytes = yes;
        self
    }

    /// Reports so many lines before each selected one (`-B`).
    pub fn before(mut self, lines: usize) -> Self {
        self.options.before = lines;
        self
    }

    /// Reports so many lines after each selected one (`-A`).
    pub fn after(mut self, lines: usize) -> Self {
        self.options.after = lines;
        self
    }

    /// Leaves each text after so many selected lines and their trailing context (`-m`).
    pub fn max_count(mut self, lines: Option<u64>) -> Self {
        self.options.max_count = lines;
        self
    }

    /// How much [`Searcher::search`] tells about each text.
    pub fn report(mut self, report: Report) -> Self {
        self.options.report = report;
        self
    }

    /// Whether lines need their true numbers, as by default (`-n`). Without, a search is a little quicker.
    pub fn line_numbers(mut self, yes: bool) -> Self {
        self.options.line_numbers = yes;
        self
    }

    /// Whether lines need their true offsets, as by default (`-b`). Without, a search is a little quicker.
    pub fn byte_offsets(mut self, yes: bool) -> Self {
        self.options.byte_offsets = yes;
        self
    }

    /// Reports where each line matches (`-o`), in [`Line::spans`](super::Line::spans).
    pub fn spans(mut self, yes: bool) -> Self {
        self.options.spans = yes;
        self
    }

    /// Reports which patterns match each line, in [`Line::patterns`](super::Line::patterns).
    pub fn which(mut self, yes: bool) -> Self {
        self.options.which = yes;
        self
    }

    /// Whether a large `.flz` may be mapped into memory, as by default once the program has
    /// [allowed maps](crate::storage::allow_maps) (`--no-mmap`).
    pub fn mmap(mut self, yes: bool) -> Self {
        self.options.no_mmap = !yes;
        self
    }

    /// Searches only the members of archives that are `wanted`, given their input's name and their own (`--include`).
    pub fn members(mut self, wanted: impl Fn(Option<&Path>, &[u8]) -> bool + Send + Sync + 'static) -> Self {
        self.options.member_filter = Some(Arc::new(wanted));
        self
    }

    /// Keeps only the lines of this time or later (`--since`). A line with no stamp has the time of the line before.
    pub fn since(mut self, time: SystemTime) -> Self {
        self.options.since = Some(nanos_of(time));
        self
    }

    /// Keeps only the lines before this time (`--until`).
    pub fn until(mut self, time: SystemTime) -> Self {
        self.options.until = Some(nanos_of(time));
        self
    }

    /// The zone of the stamps that name none (`--tz`). The default is the local one.
    pub fn zone(mut self, zone: &Zone) -> Self {
        self.options.zone = zone.clone();
        self
    }

    /// Reads stamps by this strftime format, and detects none (`--time-format`).
    pub fn time_format(mut self, format: impl Into<String>) -> Self {
        self.options.hints.set_format(&format.into());
        self
    }

    /// Takes stamps from this path in JSON, or key of logfmt (`--time-field`).
    pub fn time_field(mut self, key: impl Into<String>) -> Self {
        self.options.hints.key = Some(key.into());
        self
    }

    /// Reports each line's time, in [`Line::time`](super::Line::time).
    pub fn times(mut self, yes: bool) -> Self {
        self.options.times = yes;
        self
    }

    /// Where times are read, tells how each text writes them, in [`Event::Stamps`](super::Event::Stamps) (`--stats`).
    pub fn describe_stamps(mut self, yes: bool) -> Self {
        self.options.describes_stamps = yes;
        self
    }

    /// Reports the selected lines of all texts in the order of their times (`--merge`). Each text first begins and
    /// ends with no lines, and then again around each stretch of its lines.
    pub fn merge(mut self, yes: bool) -> Self {
        self.options.merge = yes;
        self
    }

    /// Keeps only so many last selected lines of each text, or with [`Self::merge`] of all (`--last`).
    pub fn last(mut self, lines: Option<u64>) -> Self {
        self.options.last = lines;
        self
    }

    /// Selects whole records: a line with a stamp, and the lines up to the next (`--records`). Each comes as one event.
    pub fn records(mut self, yes: bool) -> Self {
        self.options.records = yes.then_some(Records::Stamps);
        self
    }

    /// As [`Self::records`], for records that start where this extended pattern matches (`--record-start`).
    pub fn record_start(mut self, pattern: impl AsRef<[u8]>) -> Self {
        self.options.records = Some(Records::Pattern(pattern.as_ref().to_vec()));
        self
    }

    /// Takes lines for JSON, and matches only the value at this dotted path, with its escapes decoded (`--field`).
    pub fn field(mut self, path: impl Into<String>) -> Self {
        self.options.field = Some(path.into());
        self
    }

    /// Reports each text's first line, as context, before its first selected line (`--header`).
    pub fn header(mut self, yes: bool) -> Self {
        self.options.header = yes;
        self
    }

    /// Counts the selected lines by steps of time, and reports [`Totals`] in their place (`--histogram`).
    pub fn histogram(self, step: Option<Duration>) -> Self {
        Self { histogram: step, ..self }
    }

    /// Counts the selected lines that each pattern matches, and reports [`Totals`] in their place (`--count-patterns`).
    /// Under [`Scope::File`], those of [`Self::and`] follow the main ones.
    pub fn count_patterns(self, yes: bool) -> Self {
        Self { counts_patterns: yes, ..self }
    }

    /// Counts the non-empty matches in the selected lines, and reports no lines (`--count-matches`). They go to
    /// [`Summary::matches`](super::Summary::matches), [`Searcher::count`] and all [`Totals`].
    ///
    /// ```
    /// let searcher = flz::search::Query::literal("oak").count_matches(true).compile()?;
    /// assert_eq!(searcher.count_text(b"oak oak elm\noak\n")?, 3);
    /// # Ok::<(), flz::Error>(())
    /// ```
    pub fn count_matches(mut self, yes: bool) -> Self {
        self.options.counts_matches = yes;
        self
    }

    /// Formats selected lines on the search's own threads, for [`Lines::rendered`]. `for_text` makes a formatter for some
    /// lines of one text, which appends to a buffer.
    pub fn render<F>(mut self, for_text: impl Fn(Text<'_>) -> F + Send + Sync + 'static) -> Self
    where
        F: FnMut(&Lines<'_>, &mut Vec<u8>) + 'static,
    {
        self.options.renderer = Some(Arc::new(move |text| Box::new(for_text(text))));
        self
    }

    /// Searches on this many threads. The default, 0, means all cores.
    pub fn threads(mut self, threads: usize) -> Self {
        self.options.threads = threads;
        self
    }

    /// Checks the patterns.
    ///
    /// # Errors
    /// If a pattern is not valid in its syntax, or is past the limits on size or nesting; if options conflict; or if times
    /// are read in the local zone, and that cannot be told.
    pub fn compile(&self) -> Result<Searcher> {
        self.options.hints.check()?;
        let mut options = self.options.clone();
        options.judges_texts = self.scope == Scope::File && self.matching.and.len() + self.matching.not.len() > 0;
        if self.histogram.is_some() || self.counts_patterns || options.counts_matches {
            let patterns = self.patterns.len() + if options.judges_texts { self.matching.and.len() } else { 0 };
            let histogram = self.histogram.map(|step| Histogram::new(step, &options.zone)).transpose()?;
            let histogram = histogram.map(|histogram| histogram.covering(options.since, options.until));
            options.fold = Some(Totals::new(histogram, self.counts_patterns.then_some(patterns)));
            options.which |= self.counts_patterns;
            options.spans |= options.counts_matches;
            // As in a count, no line is withheld.
            options.binary = if options.binary == Binary::Skip { Binary::Skip } else { Binary::Text };
        }
        if options.needs_times() {
            options.zone.rules()?;
        }
        Compiled::new(&self.patterns, &self.matching, options).map(Searcher::new)
    }
}

impl fmt::Debug for Query {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let patterns: Vec<_> = self.patterns.iter().map(|pattern| String::from_utf8_lossy(pattern)).collect();
        f.debug_struct("Query").field("patterns", &patterns).field("matching", &self.matching).finish_non_exhaustive()
    }
}
