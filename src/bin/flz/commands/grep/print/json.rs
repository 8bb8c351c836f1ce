//! Prints a search as ripgrep's JSON Lines: `begin`, `match`, `context` and `end` records, then a `summary`.

use std::time::{Duration, Instant};

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

use super::buffer::Buffer;
use super::names::Naming;
use super::printer::Printer;
use flz::Result;
use flz::search::{Line, Lines, Summary, Text};
use flz::time::Zone;

#[derive(Default)]
struct JsonTotals {
    searches: u64,
    searches_with_match: u64,
    bytes_searched: u64,
    bytes_printed: u64,
    matched_lines: u64,
    matches: u64,
}

impl JsonTotals {
    fn add(&mut self, other: &Self) {
        self.searches += other.searches;
        self.searches_with_match += other.searches_with_match;
        self.bytes_searched += other.bytes_searched;
        self.bytes_printed += other.bytes_printed;
        self.matched_lines += other.matched_lines;
        self.matches += other.matches;
    }

    fn to_json(&self, elapsed: Duration) -> Value {
        json!({
            "elapsed": duration(elapsed),
            "searches": self.searches,
            "searches_with_match": self.searches_with_match,
            "bytes_searched": self.bytes_searched,
            "bytes_printed": self.bytes_printed,
            "matched_lines": self.matched_lines,
            "matches": self.matches,
        })
    }
}

/// A text whose `begin` record is out.
struct BegunText {
    /// The text's name, as JSON.
    path: Vec<u8>,
    output_start: u64,
    matches: u64,
}

pub(crate) struct JsonPrinter {
    naming: Naming,
    invert: bool,
    zone: Zone,
    search_start: Instant,
    total: JsonTotals,
    name: Vec<u8>,
    text_start: Instant,
    begun: Option<BegunText>,
    scratch: Vec<u8>,
    max_count: Option<u64>,
    after: usize,
    is_quiet: bool,
    /// Where ripgrep would have stopped, if the latest lines were the last.
    reached: u64,
    /// The lines of context still to come. While there are any, ripgrep reads on.
    after_left: usize,
}

impl JsonPrinter {
    /// `invert` says that the matches are in the context lines, rather than in the selected ones.
    pub(crate) fn new(naming: Naming, invert: bool, zone: Zone) -> Self {
        let now = Instant::now();
        Self {
            naming,
            invert,
            zone,
            search_start: now,
            total: JsonTotals::default(),
            name: Vec::new(),
            text_start: now,
            begun: None,
            scratch: Vec::new(),
            max_count: None,
            after: 0,
            is_quiet: false,
            reached: 0,
            after_left: 0,
        }
    }

    /// With `-m`, a text counts as searched only up to its last line. With `-q`, only the summary is printed.
    pub(crate) fn limited(self, max_count: Option<u64>, after: usize, is_quiet: bool) -> Self {
        Self { max_count, after, is_quiet, ..self }
    }

    /// Past the limit, ripgrep still counts up to each line of context that it would select, and with `-v` up to the first.
    fn reach(&mut self, lines: &Lines<'_>) {
        if lines.is_selected {
            (self.reached, self.after_left) = (lines.offset + lines.text.len() as u64, self.after);
            return;
        }
        for line in lines.iter().take(self.after_left) {
            if (line.spans().len() > 0) != self.invert || self.invert && self.after_left == self.after {
                self.reached = line.offset + line.text.len() as u64 + 1;
            }
            self.after_left -= 1;
        }
    }
}

impl Printer for JsonPrinter {
    fn begin(&mut self, text: Text<'_>) {
        self.naming.write(text, &mut self.name);
        self.text_start = Instant::now();
    }

    fn lines(&mut self, lines: &Lines<'_>, out: &mut Buffer) {
        let spans = if lines.is_selected == self.invert { &[] } else { lines.spans };
        self.reach(lines);
        if self.is_quiet {
            self.total.matches += if lines.is_selected { spans.len() as u64 } else { 0 };
            return;
        }
        let begun = self.begun.get_or_insert_with(|| put_begin(&self.name, out));
        if lines.is_selected {
            begun.matches += spans.len() as u64;
        }
        let (mut shown, mut rest) = (*lines, lines.text);
        shown.spans = spans;
        let time = lines.time.and_then(|time| self.zone.format(r#","time":"%FT%T%.f%:z""#, time).ok());
        for line in shown.iter() {
            open_record(if lines.is_selected { "match" } else { "context" }, &begun.path, out);
            let terminated = rest.split_off(..=line.text.len()).unwrap_or_default();
            put_line(&line, terminated, &mut self.scratch, out);
            out.put(time.as_deref().unwrap_or_default().as_bytes());
            out.put(b"}}\n");
        }
    }

    fn end(&mut self, _: Text<'_>, summary: &Summary, out: &mut Buffer) {
        let mut tally = JsonTotals {
            searches: 1,
            searches_with_match: summary.selected.min(1),
            bytes_searched: if self.max_count == Some(summary.selected) && self.after_left == 0 && !summary.withheld {
                self.reached.min(summary.text_bytes)
            } else {
                summary.text_bytes
            },
            matched_lines: summary.selected,
            ..JsonTotals::default()
        };
        // A binary text has no lines to show, but its records still tell that it matched.
        if let Some(begun) =
            self.begun.take().or_else(|| (summary.withheld && !self.is_quiet).then(|| put_begin(&self.name, out)))
        {
            tally.bytes_printed = out.position() - begun.output_start;
            tally.matches = begun.matches;
            open_record("end", &begun.path, out);
            out.put(br#","binary_offset":null,"stats":"#);
            out.put(tally.to_json(self.text_start.elapsed()).to_string().as_bytes());
            out.put(b"}}\n");
        }
        if summary.is_repeat {
            (tally.searches, tally.bytes_searched) = (0, 0);
        }
        tally.searches_with_match *= u64::from(!summary.had_selected);
        self.total.add(&tally);
    }

    fn finish(&mut self, out: &mut Buffer) -> Result<()> {
        let elapsed = self.search_start.elapsed();
        let data = json!({ "elapsed_total": duration(elapsed), "stats": self.total.to_json(elapsed) });
        out.put(json!({ "type": "summary", "data": data }).to_string().as_bytes());
        out.put(b"\n");
        Ok(())
    }
}

/// Leaves the record and its `data` open.
fn open_record(kind: &str, path: &[u8], out: &mut Buffer) {
    for part in [br#"{"type":""#, kind.as_bytes(), br#"","data":{"path":"#, path] {
        out.put(part);
    }
}

fn put_begin(name: &[u8], out: &mut Buffer) -> BegunText {
    let mut path = Vec::new();
    encode(name, &mut path);
    let output_start = out.position();
    open_record("begin", &path, out);
    out.put(b"}}\n");
    BegunText { path, output_start, matches: 0 }
}

/// There is a record for every line, so it is written without building a `Value`.
fn put_line(line: &Line<'_>, terminated: &[u8], scratch: &mut Vec<u8>, out: &mut Buffer) {
    out.put(br#","lines":"#);
    out.put(encode(terminated, scratch));
    out.put(br#","line_number":"#);
    out.put_number(line.number, 0);
    out.put(br#","absolute_offset":"#);
    out.put_number(line.offset, 0);
    out.put(br#","submatches":["#);
    for (index, span) in line.spans().enumerate() {
        out.put(if index == 0 { br#"{"match":"# } else { br#",{"match":"# });
        out.put(encode(&line.text[span.clone()], scratch));
        out.put(br#","start":"#);
        out.put_number(span.start as u64, 0);
        out.put(br#","end":"#);
        out.put_number(span.end as u64, 0);
        out.put(b"}");
    }
    out.put(b"]");
}

/// Replaces `json` with `{"text":...}`, or with `{"bytes":...}` in base 64 if `bytes` are not UTF-8.
fn encode<'a>(bytes: &[u8], json: &'a mut Vec<u8>) -> &'a [u8] {
    let mut object = |opening: &[u8], value: &str| {
        json.clear();
        json.extend_from_slice(opening);
        serde_json::to_writer(&mut *json, value).expect("a string can always be written to a vector");
        json.push(b'}');
    };
    match str::from_utf8(bytes) {
        Ok(text) => object(br#"{"text":"#, text),
        Err(_) => object(br#"{"bytes":"#, &BASE64_STANDARD.encode(bytes)),
    }
    json
}

fn duration(time: Duration) -> Value {
    json!({ "secs": time.as_secs(), "nanos": time.subsec_nanos(), "human": format!("{:.6}s", time.as_secs_f64()) })
}
