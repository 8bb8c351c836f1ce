//! Prints a search as ripgrep's JSON Lines: `begin`, `match`, `context` and `end` records, then a `summary`.

use std::time::{Duration, Instant};

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

use super::buffer::Buffer;
use super::names::Naming;
use super::printer::Printer;
use flz::Result;
use flz::search::{Lines, Query, Summary, Text};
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

    /// Has the search's own threads write the records of selected lines.
    pub(crate) fn rendering(&self, query: Query) -> Query {
        if self.is_quiet {
            return query;
        }
        let (naming, zone, invert) = (self.naming.clone(), self.zone.clone(), self.invert);
        query.render(move |text| {
            let (mut name, mut path, zone) = (Vec::new(), Vec::new(), zone.clone());
            naming.write(text, &mut name);
            encode(&name, &mut path);
            move |lines: &Lines<'_>, out: &mut Vec<u8>| put_records(lines, &path, &zone, invert, out)
        })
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
        if let Some(records) = lines.rendered {
            return out.put(records);
        }
        self.scratch.clear();
        put_records(lines, &begun.path, &self.zone, self.invert, &mut self.scratch);
        out.put(&self.scratch);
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
            out.put(&record_start("end", &begun.path).concat());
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

/// The parts of a record's start, which leave it and its `data` open.
fn record_start<'a>(kind: &'a str, path: &'a [u8]) -> [&'a [u8]; 4] {
    [br#"{"type":""#, kind.as_bytes(), br#"","data":{"path":"#, path]
}

fn put_begin(name: &[u8], out: &mut Buffer) -> BegunText {
    let mut path = Vec::new();
    encode(name, &mut path);
    let output_start = out.position();
    out.put(&record_start("begin", &path).concat());
    out.put(b"}}\n");
    BegunText { path, output_start, matches: 0 }
}

/// There is a record for every line, so it is written without building a `Value`. With `invert`, the matches are in
/// the context.
fn put_records(lines: &Lines<'_>, path: &[u8], zone: &Zone, invert: bool, out: &mut Vec<u8>) {
    let put_number = |key: &[u8], number: u64, out: &mut Vec<u8>| {
        out.extend_from_slice(key);
        serde_json::to_writer(out, &number).expect("a number can always be written to a vector");
    };
    let time = lines.time.and_then(|time| zone.format(r#","time":"%FT%T%.f%:z""#, time).ok());
    let mut rest = lines.text;
    for line in lines.iter() {
        record_start(if lines.is_selected { "match" } else { "context" }, path)
            .iter()
            .for_each(|part| out.extend(*part));
        out.extend(br#","lines":"#);
        encode(rest.split_off(..=line.text.len()).unwrap_or_default(), out);
        put_number(br#","line_number":"#, line.number, out);
        put_number(br#","absolute_offset":"#, line.offset, out);
        out.extend(br#","submatches":["#);
        for (index, span) in line.spans().filter(|_| lines.is_selected != invert).enumerate() {
            out.extend_from_slice(if index == 0 { br#"{"match":"# } else { br#",{"match":"# });
            encode(&line.text[span.clone()], out);
            put_number(br#","start":"#, span.start as u64, out);
            put_number(br#","end":"#, span.end as u64, out);
            out.push(b'}');
        }
        out.push(b']');
        out.extend(time.as_deref().unwrap_or_default().as_bytes());
        out.extend(b"}}\n");
    }
}

/// Appends `{"text":...}`, or `{"bytes":...}` in base 64 if `bytes` are not UTF-8.
fn encode(bytes: &[u8], json: &mut Vec<u8>) {
    let mut object = |opening: &[u8], value: &str| {
        json.extend_from_slice(opening);
        serde_json::to_writer(&mut *json, value).expect("a string can always be written to a vector");
        json.push(b'}');
    };
    match str::from_utf8(bytes) {
        Ok(text) => object(br#"{"text":"#, text),
        Err(_) => object(br#"{"bytes":"#, &BASE64_STANDARD.encode(bytes)),
    }
}

fn duration(time: Duration) -> Value {
    json!({ "secs": time.as_secs(), "nanos": time.subsec_nanos(), "human": format!("{:.6}s", time.as_secs_f64()) })
}
