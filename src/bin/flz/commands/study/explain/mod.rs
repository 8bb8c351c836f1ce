//! `flz explain`: an encoder's or a search's steps, as a table or as a page to step through; or a line's template.

mod search;
mod templates;

use std::ffi::OsString;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::Instant;

use serde_json::{Value, json};

use self::search::View;
use self::templates::Lines;
use super::page::{self, Page};
use super::quote::quoted;
use super::table::Column::{self, Number, Text};
use super::table::Table;
use crate::files::{self, is_stdio, print, read_start, shown};
use crate::names;
use crate::read::{self, HEAD_BYTES, ranges};
use flz::archive::Archive;
use flz::codec::Codec;
use flz::codec::trace::{Memory, Step, Trace};
use flz::search::Query;
use flz::{Error, Result};

/// The most text for a table: enough to fill a 16-bit dictionary with prose.
const TABLE_TEXT_BYTES: usize = 1 << 20;

/// The most text for a page, which takes about 75 times as many bytes.
const PAGE_TEXT_BYTES: usize = 128 << 10;

/// The most text that is packed to show its templates: one segment.
const LOG_TEXT_BYTES: usize = 32 << 20;

const PAGE: Page = Page { body: include_str!("body.html"), script: include_str!("script.js") };

const WINDOW_COLUMNS: &[Column] = &[
    Number("step"),
    Number("position"),
    Text("match"),
    Text("character"),
    Text("output"),
    Text("codeword"),
    Number("ratio"),
];
const DICTIONARY_COLUMNS: &[Column] = &[
    Number("step"),
    Number("position"),
    Text("match"),
    Number("output"),
    Text("codeword"),
    Number("ratio"),
    Text("new entry"),
];

/// Show the steps of an encoder or a search, or a log line's template and values
#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("input").required(true))]
#[command(after_help = "Examples:
  flz explain --codec lz77 --text ANANASSAA
  flz explain --pattern 'ab+a' --text abababba
  flz explain --codec lzw-learned --pattern 'ERROR|WARN' --html search.html app.log
  flz explain --html steps.html notes.txt
  flz explain --line 120 app.log.flz")]
pub(crate) struct Args {
    /// lzw-learned, or any form of lzw, lzss or lz77 [default: lzw]
    #[arg(long, value_name = "SPEC", value_hint = clap::ValueHint::Other)]
    codec: Option<Codec>,
    /// Show the template and values of these lines, counting from 1, as an archive stores them or would
    #[arg(long, value_name = "A[-B],...", value_parser = |text: &str| ranges::parse(text, 1), value_delimiter = ',')]
    #[arg(conflicts_with_all = ["html", "pattern"])]
    line: Vec<Range<u64>>,
    /// Write a self-contained page to step through, instead of the table
    #[arg(long, value_name = "OUT")]
    html: Option<PathBuf>,
    /// Print JSON instead of the table
    #[arg(long)]
    json: bool,
    /// Show how Amir, Benson and Farach search the codewords for an extended pattern; repeat it for any of several
    #[arg(long, value_name = "P", allow_hyphen_values = true)]
    pattern: Vec<OsString>,
    /// The text to encode
    #[arg(long, group = "input", allow_hyphen_values = true)]
    text: Option<OsString>,
    /// A file to encode, of at most 1 MiB, or 128 KiB for a page; `-` is standard input
    #[arg(group = "input")]
    file: Option<PathBuf>,
    /// With --line, the member, if FILE is an archive of several
    #[arg(requires = "line")]
    member: Option<OsString>,
}

pub(in crate::commands::study) fn run(args: &Args) -> Result<()> {
    if args.json && args.html.as_deref().is_some_and(is_stdio) {
        return Err(Error::invalid("only one of --json and --html can go to standard output"));
    }
    if !args.line.is_empty() {
        let lines = explain_lines(args)
            .map_err(|error| args.file.iter().map(|path| shown(path)).fold(error, Error::in_file))?;
        return print(if args.json { format!("{}\n", lines.to_json()) } else { lines.to_string() });
    }
    let (codec, text) = (args.codec.map_or_else(|| "lzw".parse(), Ok)?, read_text(args)?);
    let trace = codec
        .trace(&text)
        .ok_or_else(|| Error::invalid(format_args!("explain shows lzw-learned, lzw, lzss and lz77, not {codec}")))?;
    let clock = Instant::now();
    let stream = codec.encode(&text)?;
    let stream_bytes = stream.len();
    let milliseconds = clock.elapsed().as_secs_f64() * 1e3;
    let ratio =
        if text.is_empty() { String::new() } else { format!(", ratio {:.3}", stream_bytes as f64 / text.len() as f64) };
    let summary = format!(
        "text: {} bytes, codewords: {}, stream: {stream_bytes} bytes{ratio}, time: {milliseconds:.3} ms",
        text.len(),
        trace.steps.len()
    );
    let table = table(&trace, &text);
    let pattern = Vec::from_iter(args.pattern.iter().map(|pattern| pattern.as_encoded_bytes())).join(&b'\n');
    let search = (!args.pattern.is_empty()).then(|| Query::extended(&pattern).compile()?.trace(codec, &stream));
    let view = search.transpose()?.map(|search| View { pattern: &pattern, text: &text, encoding: &trace, search });
    let learned = learned_table(&trace, view.as_ref());
    if !args.json && args.html.is_none() {
        let learned = if trace.learned.is_empty() { String::new() } else { format!("{learned}\n") };
        return print(match view {
            Some(view) => view.to_text(&learned),
            None => format!("{learned}{table}\n{summary}\n{}", first_template(&text, codec)?),
        });
    }

    let (window, look_ahead) = match trace.memory {
        Memory::Window { bytes, look_ahead } => (Some(bytes), Some(look_ahead)),
        _ => (None, None),
    };
    let steps: Vec<Value> = with_bits_so_far(&trace).map(|(step, bits)| step_json(step, bits, &text)).collect();
    let mut data = json!({
        "codec": codec.to_string(),
        "text_bytes": text.len(),
        "stream_bytes": stream_bytes,
        "window": window,
        "look_ahead": look_ahead,
        "learned": Value::from_iter(trace.learned.iter().map(|entry| json!(entry.halves))),
        "steps": steps,
        "search": view.as_ref().map(View::to_json),
    });
    if args.json {
        print(format!("{data}\n"))?;
    }
    let Some(path) = &args.html else { return Ok(()) };
    (data["title"], data["summary"]) = (format!("{codec}, step by step").into(), summary.into());
    (data["search_view"], data["learned_table"]) = (view.as_ref().map(View::to_page_data).into(), learned.to_json());
    (data["table"], data["text"]) = (table.to_json(), text.into());
    PAGE.write(path, &data)
}

/// Text that is no archive is packed first.
fn explain_lines(args: &Args) -> Result<Lines> {
    let is_archive = |path: &&Path| {
        files::url(path).is_some()
            || path.is_file() && read_start(path, HEAD_BYTES).is_ok_and(|(head, _)| Archive::is_start(&head))
    };
    let archive = match (args.file.as_deref().filter(is_archive), args.codec) {
        (Some(_), Some(_)) => {
            return Err(Error::invalid("an archive is shown as it is stored, so --codec cannot apply"));
        }
        (Some(path), None) => read::open_archive(path)?,
        (None, _) if args.member.is_some() => return Err(Error::invalid("only an archive in a file has members")),
        (None, codec) => {
            templates::pack(&read_text(args)?, codec.map_or_else(|| "lzw-learned,templates=always".parse(), Ok)?)?
        }
    };
    Lines::of(names::one_file(&archive, args.member.as_deref())?, &args.line)
}

/// A raw stream has no templates, so this says if an archive of the same text would.
fn first_template(text: &[u8], codec: Codec) -> Result<String> {
    if !codec.has_levels() || text.is_empty() {
        return Ok(String::new());
    }
    let archive = templates::pack(text, codec)?;
    let first = Lines::of(names::one_file(&archive, None)?, std::slice::from_ref(&(0..1)))?;
    let note = "An archive stores this text as templates and values instead, which --line shows:";
    Ok(if first.has_templates() { format!("\n{note}\n\n{first}") } else { String::new() })
}

fn read_text(args: &Args) -> Result<Vec<u8>> {
    let Some(path) = &args.file else { return Ok(args.text.clone().unwrap_or_default().into_encoded_bytes()) };
    page::check_distinct(args.html.as_deref(), path)?;
    let most = match args.html {
        Some(_) => PAGE_TEXT_BYTES,
        None if args.line.is_empty() => TABLE_TEXT_BYTES,
        None => LOG_TEXT_BYTES,
    };
    let refusal = match read_start(path, most)? {
        (text, _) if Archive::is_start(&text) => {
            Error::invalid("is an archive; --line shows how one in a file stores a line")
        }
        (text, false) => return Ok(text),
        (_, true) if args.line.is_empty() => Error::limit("explain takes at most 1 MiB of text, or 128 KiB for a page"),
        (_, true) => Error::limit("--line takes at most 32 MiB of plain text, or an archive of any size"),
    };
    Err(refusal.in_file(shown(path)))
}

fn with_bits_so_far(trace: &Trace) -> impl Iterator<Item = (&Step, usize)> {
    trace.steps.iter().scan(trace.header_bits, |bits, step| {
        *bits += step.fields.iter().map(|&(_, width)| width as usize).sum::<usize>();
        Some((step, *bits))
    })
}

fn entry_label((entry, range): &(u32, Range<usize>), text: &[u8]) -> String {
    format!("{entry} {}", quoted(&text[range.clone()]))
}

/// The entries that were chosen before the first step. With a search, each has its label and those of its halves.
fn learned_table(trace: &Trace, search: Option<&View>) -> Table {
    let phrase = |entry: u32| {
        u8::try_from(entry).map_or_else(|_| quoted(&trace.learned[entry as usize - 256].phrase), |byte| quoted(&[byte]))
    };
    let rows = (256..).zip(&trace.learned).map(|(number, entry)| {
        let label = |entry| search?.label_of(0, entry);
        let [left, right] = entry.halves;
        let labels = || Some(format!("L{} = L{} then L{}", label(number)?, label(left)?, label(right)?));
        let halves = format!("{left} {} + {right} {}", phrase(left), phrase(right));
        vec![number.to_string(), phrase(number), halves, labels().unwrap_or_default()]
    });
    Table::new(&[Number("entry"), Text("phrase"), Text("joins"), Text("label")], rows).without_empty_columns()
}

fn table(trace: &Trace, text: &[u8]) -> Table {
    // LZ77 writes a copy even when it is empty; LZSS never writes both.
    let is_triple = trace.header_bits > 0;
    let rows = with_bits_so_far(trace).enumerate().map(|(index, (step, bits))| {
        let end = step.start + step.match_len + step.literal_len;
        let (matched, literal) = text[step.start..end].split_at(step.match_len);
        let [matched, literal] =
            [matched, literal].map(|bytes| if bytes.is_empty() { String::new() } else { quoted(bytes) });
        let fields: Vec<String> =
            step.fields.iter().map(|&(value, width)| format!("{value:00$b}", width as usize)).collect();
        let (codeword, ratio) = (fields.join(" "), format!("{:.3}", bits as f64 / (8 * end) as f64));
        let (number, position) = ((index + 1).to_string(), (step.start + 1).to_string());
        if let Memory::Dictionary = trace.memory {
            let added = step.added.iter().map(|entry| entry_label(entry, text));
            let changes: Vec<String> = added.chain(step.resets.then(|| "reset".to_owned())).collect();
            return vec![number, position, matched, step.reference.to_string(), codeword, ratio, changes.join(", ")];
        }
        let copy = if is_triple || step.match_len > 0 {
            format!("({},{})", step.reference, step.match_len)
        } else {
            String::new()
        };
        let output = format!("{copy} {literal}").trim().to_owned();
        vec![number, position, matched, literal, output, codeword, ratio]
    });
    match trace.memory {
        Memory::Dictionary if trace.header_bits > 0 => Table::new(DICTIONARY_COLUMNS, rows).without_empty_columns(),
        Memory::Dictionary => Table::new(DICTIONARY_COLUMNS, rows),
        _ => Table::new(WINDOW_COLUMNS, rows),
    }
}

fn step_json(step: &Step, bits: usize, text: &[u8]) -> Value {
    let added: Vec<Value> = step
        .added
        .iter()
        .map(|entry| json!({ "number": entry.0, "start": entry.1.start, "label": entry_label(entry, text) }))
        .collect();
    json!({
        "start": step.start,
        "matched": step.match_len,
        "literal": step.literal_len,
        "reference": step.reference,
        "fields": step.fields,
        "bits": bits,
        "added": added,
        "resets": step.resets,
    })
}
