//! Describes which lines to look for.

use std::fmt;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use super::compiled::Compiled;
use super::event::{Lines, Text};
use super::fold::{Against, Tally, Totals};
use super::options::{Binary, Options, Records, Report};
use super::scope::Scope;
use super::searcher::Searcher;
use crate::fields::{FieldRequest, Output, Schema, Source};
use crate::pattern::{PatternOptions, Syntax};
use crate::time::{Histogram, Nanos, Zone, nanos_of};
use crate::{Error, Result};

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
    fields: FieldRequest,
    against: Option<Duration>,
    top: Option<usize>,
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
            fields: FieldRequest::default(),
            against: None,
            top: None,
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

    /// Takes stamps from this [field](Self::field) (`--time-field`).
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

    /// Matches only the value of this field, with its escapes decoded (`--field`).
    ///
    /// A field is a path in JSON, such as `req.id` or `items[].name`; a key of logfmt; a column under [`Self::csv`]; or a
    /// named group of a [Perl](Self::perl) pattern. Conditions and rows can also name `@file`, `@line`, `@time` and
    /// `@pattern`. A search fails at its end if no line has had a field.
    pub fn field(mut self, name: impl Into<String>) -> Self {
        self.fields.field = Some(name.into());
        self
    }

    /// Keeps only the lines of which `FIELD OP VALUE` holds, where OP is `=`, `!=`, `<`, `<=`, `>`, `>=`, `~` or `!~`
    /// (`--where`). All conditions must hold.
    pub fn condition(mut self, condition: impl AsRef<[u8]>) -> Self {
        self.fields.conditions.push(condition.as_ref().to_vec());
        self
    }

    /// Reports these [fields](Self::field) of each selected line, in [`Lines::rows`] (`--select`).
    ///
    /// ```
    /// use std::ops::ControlFlow;
    /// use flz::search::{Input, Query, Typed};
    ///
    /// let searcher = Query::literal("").condition("ms>=1000").select(["svc", "ms"]).compile()?;
    /// searcher.try_for_each(Input::reader(&b"svc=pay ms=90\nsvc=food ms=1500\n"[..]), |line| {
    ///     let values = line.rows().flat_map(|row| row.values()).map(|value| value.typed());
    ///     assert!(values.eq([Typed::Text(b"food"), Typed::Integer(1500)]));
    ///     Ok::<_, flz::Error>(ControlFlow::Continue(()))
    /// })?;
    /// # Ok::<(), flz::Error>(())
    /// ```
    pub fn select(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.fields.select.extend(names.into_iter().map(Into::into));
        self
    }

    /// Counts the selected lines by the values of these [fields](Self::field), and reports [`Totals::groups`] in their
    /// place (`--count-by`).
    ///
    /// ```
    /// use flz::search::{Input, Query};
    ///
    /// let searcher = Query::literal("").count_by(["svc"]).compile()?;
    /// let totals = searcher.totals([Input::reader(&b"svc=pay\nsvc=food\nsvc=food\n"[..])])?;
    /// let first = &totals.groups().unwrap()[0];
    /// assert_eq!((first.count, first.values.values().next().unwrap().text()), (2, &b"food"[..]));
    /// # Ok::<(), flz::Error>(())
    /// ```
    pub fn count_by(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.fields.count_by.extend(names.into_iter().map(Into::into));
        self
    }

    /// Counts values by their text alone, so that `7` and `"7"` are one, and so are an empty value and none.
    pub fn count_as_text(mut self, yes: bool) -> Self {
        self.fields.counts_as_text = yes;
        self
    }

    /// Counts the selected lines by their kind of message, and reports [`Totals::kinds`] in their place (`--kinds`).
    pub fn kinds(mut self, yes: bool) -> Self {
        self.fields.kinds = yes;
        self
    }

    /// Also counts the groups or kinds in the range of times that is so much `earlier` (`--against`).
    pub fn against(self, earlier: Option<Duration>) -> Self {
        Self { against: earlier, ..self }
    }

    /// Reports only the first so many groups or kinds, or with a histogram so many of each step (`--top`).
    pub fn top(self, rows: Option<usize>) -> Self {
        Self { top: rows, ..self }
    }

    /// Takes texts for tables, and selects their rows. The columns are the [fields](Self::field) (`--csv`).
    pub fn csv(mut self, yes: bool) -> Self {
        self.fields.is_table = yes;
        self
    }

    /// Makes it no failure that no line has a field, as suits one share of a larger search.
    pub fn allow_absent_fields(mut self, yes: bool) -> Self {
        self.options.allows_absent_fields = yes;
        self
    }

    /// Says what `@file` is. By default it is the input's name, and `{MEMBER}` for each archive with several files.
    pub fn name_texts(mut self, name: impl Fn(Text<'_>) -> Vec<u8> + Send + Sync + 'static) -> Self {
        self.options.namer = Some(Arc::new(name));
        self
    }

    /// Reports each text's first line, or a table's header, as context, before its first selected line (`--header`).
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
        options.which |= self.counts_patterns;
        self.add_fields(&mut options)?;
        let tally = self.tally(&mut options)?;
        if self.histogram.is_some() || self.counts_patterns || options.counts_matches || tally.is_some() {
            let patterns = self.patterns.len() + if options.judges_texts { self.matching.and.len() } else { 0 };
            let histogram = self.histogram.map(|step| Histogram::new(step, &options.zone)).transpose()?;
            let histogram = histogram.map(|histogram| histogram.covering(options.since, options.until));
            options.fold = Some(Totals::new(histogram, self.counts_patterns.then_some(patterns), tally));
            options.spans |= options.counts_matches;
        }
        if options.fold.is_some() || options.has_rows() {
            // As in a count, no line is withheld.
            options.binary = if options.binary == Binary::Skip { Binary::Skip } else { Binary::Text };
        }
        if options.needs_times() {
            options.zone.rules()?;
        }
        Compiled::new(&self.patterns, &self.matching, options).map(Searcher::new)
    }

    fn add_fields(&self, options: &mut Options) -> Result<()> {
        let patterns = (&self.patterns[..], &self.matching);
        let schema = Schema::new(&self.fields, patterns, options.hints.key.as_deref(), options.counts_matches)?;
        let Some(schema) = schema else { return Ok(()) };
        if schema.is_table && options.records.replace(Records::Rows).is_some() {
            return Err(Error::invalid("--csv goes by rows, so it cannot go with --records"));
        } else if schema.time.is_some() && matches!(options.records, Some(Records::Stamps)) {
            return Err(Error::invalid("with a group as --time-field, say where records start by --record-start"));
        }
        let has_time = schema.place_of(Source::Time).is_some();
        options.which |= schema.place_of(Source::Pattern).is_some();
        options.insists_on_stamps |= has_time;
        options.times |= has_time || self.fields.kinds;
        options.hints.is_given_value = schema.time.is_some();
        options.fields = Some(Arc::new(schema));
        Ok(())
    }

    /// The table of groups or kinds, with nothing counted yet. `--against` widens the range of times.
    fn tally(&self, options: &mut Options) -> Result<Option<Tally>> {
        let counted = |schema: &&Arc<Schema>| matches!(schema.output, Output::Keys(_) | Output::Kind(_));
        let schema = options.fields.as_ref().filter(counted).cloned();
        let is_cut = options.max_count.is_some() || options.last.is_some();
        let conflicts = [
            (schema.is_none() && self.against.is_some(), "--against needs --count-by or --kinds"),
            (schema.is_none() && self.top.is_some(), "--top needs --count-by or --kinds"),
            (
                self.fields.kinds && self.histogram.is_some(),
                "--kinds cannot go with --histogram; --against compares two times",
            ),
            (schema.is_some() && self.counts_patterns, "to count by patterns too, name @pattern in --count-by"),
            (
                self.against.is_some() && options.since.is_none(),
                "--against needs a range to compare, such as --since -1h",
            ),
            (self.against == Some(Duration::ZERO), "--against needs a duration, such as -1h or -7d"),
            (
                self.against.is_some() && (is_cut || self.histogram.is_some()),
                "--against cannot go with -m, --last or --histogram",
            ),
        ];
        if let Some((_, cause)) = conflicts.into_iter().find(|(is_met, _)| *is_met) {
            return Err(Error::invalid(cause));
        }
        let is_range = |&(_, since): &(Duration, Nanos)| options.until.is_none_or(|until| since <= until);
        let against = self.against.zip(options.since).filter(is_range).map(|(shift, since)| {
            let shift = Nanos::try_from(shift.as_nanos()).unwrap_or(Nanos::MAX);
            // A range without an end reaches to the present, but the earlier one stops short of it.
            let end = match options.until {
                Some(until) => until.saturating_sub(shift),
                None => nanos_of(SystemTime::now()).saturating_sub(shift).min(since),
            };
            Against { since, earlier: since.saturating_sub(shift)..end }
        });
        if let Some(Against { since, earlier }) = &against {
            (options.since, options.gap) = (Some(earlier.start), Some(earlier.end..*since));
        }
        Ok(schema.map(|schema| Tally::new(&schema, against, self.top, &options.hints)))
    }
}

impl fmt::Debug for Query {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let patterns: Vec<_> = self.patterns.iter().map(|pattern| String::from_utf8_lossy(pattern)).collect();
        f.debug_struct("Query").field("patterns", &patterns).field("matching", &self.matching).finish_non_exhaustive()
    }
}
