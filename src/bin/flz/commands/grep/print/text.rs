//! Prints lines, counts and names in the same bytes as GNU grep.

use super::buffer::Buffer;
use super::colors::Colors;
use super::colors::{LinePaints, Paint};
use super::concordance::Concordance;
use super::names::Naming;
use super::printer::Printer;
use flz::search::{Line, Lines, Searcher, Summary, Text};

/// What is printed for each text.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Show {
    Lines,
    /// Each match on a line of its own.
    Matches,
    Count,
    NameIfSelected,
    NameUnlessSelected,
    Nothing,
}

pub(crate) struct Style {
    pub show: Show,
    /// Whether a count is of matches.
    pub counts_matches: bool,
    /// Whether lines and counts follow a name. With `None`, only those of an archive's members do.
    pub with_name: Option<bool>,
    pub null_after_name: bool,
    pub line_numbers: bool,
    pub byte_offsets: bool,
    /// Pads the numbers, and puts a tab before the line.
    pub align: bool,
    /// Whether the matches are in the context lines, rather than in the selected ones.
    pub invert: bool,
    pub terminator: u8,
    /// The line between groups of lines that are not adjacent.
    pub group_separator: Option<Vec<u8>>,
    /// Whether to tell adjacent lines by their offsets, because the search was asked for no context.
    pub gaps_by_offset: bool,
    pub colors: Colors,
}

pub(crate) struct TextPrinter {
    style: Style,
    naming: Naming,
    /// Whether lines and counts of the current text follow `name`.
    is_named: bool,
    name: Vec<u8>,
    number_width: usize,
    /// Whether any text has had a group, so that the next needs a separator.
    after_group: bool,
    /// The offset just past the last reported line of the current text.
    reported_to: Option<u64>,
    /// Set if matches come with their surroundings, which the searcher cuts out.
    concordance: Option<Concordance>,
    searcher: Option<Searcher>,
}

impl TextPrinter {
    pub(crate) fn new(style: Style, naming: Naming, concordance: Option<Concordance>) -> Self {
        Self {
            style,
            naming,
            is_named: false,
            name: Vec::new(),
            number_width: 0,
            after_group: false,
            reported_to: None,
            concordance,
            searcher: None,
        }
    }

    fn separate_group(&mut self, lines: &Lines<'_>, out: &mut Buffer) {
        let Some(separator) = &self.style.group_separator else { return };
        let adjacent = self
            .reported_to
            .is_some_and(|end| if self.style.gaps_by_offset { end == lines.offset } else { lines.follows_last });
        if self.after_group && !adjacent {
            self.style.colors.separator.put(separator, out);
            out.put(b"\n");
        }
        self.after_group = true;
        self.reported_to = Some(lines.offset + lines.text.len() as u64);
    }

    fn has_head(&self) -> bool {
        self.is_named || self.style.line_numbers || self.style.byte_offsets
    }

    /// The name, and `mark` or a NUL after it.
    #[inline]
    fn put_name(&self, mark: u8, out: &mut Buffer) {
        self.style.colors.name.put(&self.name, out);
        if self.style.null_after_name {
            out.put(b"\0");
        } else {
            self.style.colors.separator.put(&[mark], out);
        }
    }

    #[inline]
    fn put_position(&self, position: u64, paint: &Paint, mark: u8, out: &mut Buffer) {
        paint.around(out, |out| out.put_number(position, self.number_width));
        self.style.colors.separator.put(&[mark], out);
    }

    /// All that comes before a line or a match.
    #[inline]
    fn put_head(&self, number: u64, offset: u64, mark: u8, is_blank: bool, out: &mut Buffer) {
        let style = &self.style;
        if self.is_named {
            self.put_name(mark, out);
        }
        if style.line_numbers {
            self.put_position(number, &style.colors.line_number, mark, out);
        }
        if style.byte_offsets {
            self.put_position(offset, &style.colors.byte_offset, mark, out);
        }
        if style.align && self.has_head() && !is_blank {
            out.put(b"\t");
        }
    }

    fn put_matches(&self, lines: &Lines<'_>, paint: &Paint, mark: u8, out: &mut Buffer) {
        for line in lines.iter() {
            for (span, matched) in line.spans().zip(line.matches()) {
                self.put_head(line.number, line.offset + span.start as u64, mark, false, out);
                paint.put(&matched, out);
                out.put(&[self.style.terminator]);
            }
        }
    }

    /// On a terminal a row's name and numbers come last, where their widths shift no column.
    fn put_excerpts(&self, concordance: &mut Concordance, lines: &Lines<'_>, out: &mut Buffer) {
        for (line, searcher) in lines.iter().zip(self.searcher.iter().cycle()) {
            for excerpt in searcher.excerpts(&line, concordance.characters) {
                if !concordance.aligns {
                    self.put_head(line.number, excerpt.offset, b':', false, out);
                }
                concordance.put(&excerpt, &self.style.colors.selected.matched, self.has_head(), out);
                if concordance.aligns {
                    self.put_head(line.number, excerpt.offset, b':', true, out);
                }
                out.put(&[self.style.terminator]);
            }
        }
    }
}

impl Printer for TextPrinter {
    fn start(&mut self, searcher: &Searcher) {
        self.searcher = Some(searcher.clone());
    }

    fn begin(&mut self, text: Text<'_>) {
        self.is_named = self.style.with_name.unwrap_or(!text.trail.telling().is_empty());
        self.reported_to = None;
        if self.is_named && matches!(self.style.show, Show::Lines | Show::Matches | Show::Count) {
            self.naming.write(text, &mut self.name);
        }
        if self.style.align {
            // GNU pads to the largest number that a text of this size could have.
            let largest = text.len.map_or(i64::MAX as u64, |len| len + u64::from(self.style.line_numbers));
            self.number_width = largest.max(1).ilog10() as usize + 1;
        }
    }

    fn lines(&mut self, lines: &Lines<'_>, out: &mut Buffer) {
        self.separate_group(lines, out);
        if let Some(mut concordance) = self.concordance.take() {
            self.put_excerpts(&mut concordance, lines, out);
            self.concordance = Some(concordance);
            return;
        }
        let style = &self.style;
        let (paints, mark) =
            if lines.is_selected { (&style.colors.selected, b':') } else { (&style.colors.context, b'-') };
        let has_matches = lines.is_selected != style.invert;
        let paints_matches = has_matches && paints.matched.is_on();
        let is_painted = paints_matches || paints.rest.is_on();
        if style.show == Show::Matches {
            if has_matches {
                self.put_matches(lines, &paints.matched, mark, out);
            }
        } else if is_painted || self.has_head() {
            for line in lines.iter() {
                self.put_head(line.number, line.offset, mark, line.text.is_empty(), out);
                if is_painted {
                    put_painted(&line, paints, paints_matches, out);
                } else {
                    out.put(line.text);
                }
                out.put(&[style.terminator]);
            }
        } else {
            out.put(lines.text);
        }
    }

    fn end(&mut self, text: Text<'_>, summary: &Summary, out: &mut Buffer) {
        self.after_group |= summary.withheld;
        match (self.style.show, summary.selected) {
            (Show::Count, count) => {
                if self.is_named {
                    self.put_name(b':', out);
                }
                out.put_number(if self.style.counts_matches { summary.matches } else { count }, 0);
                out.put(b"\n");
            }
            (Show::NameIfSelected, 1..) | (Show::NameUnlessSelected, 0) => {
                self.naming.write(text, &mut self.name);
                self.style.colors.name.put(&self.name, out);
                out.put(if self.style.null_after_name { b"\0" } else { b"\n" });
            }
            _ => {}
        }
    }
}

fn put_painted(line: &Line<'_>, paints: &LinePaints, paints_matches: bool, out: &mut Buffer) {
    let mut done = 0;
    if paints_matches {
        for span in line.spans() {
            // The match's own colours end the line's, so those need no end here.
            out.put(&paints.rest.start);
            out.put(&line.text[done..span.start]);
            done = span.end;
            paints.matched.put(&line.text[span], out);
        }
    }
    let rest = &line.text[done..];
    let visible = rest.strip_suffix(b"\r").unwrap_or(rest);
    if !visible.is_empty() {
        paints.rest.put(visible, out);
    }
    out.put(&rest[visible.len()..]);
}
