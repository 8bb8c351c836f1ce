//! The results as CSV: a row for each text, codec and pattern, which also says where it comes from.

use std::time::Duration;

use super::measured::MeasuredText;
use super::pairs::Group;
use super::provenance::Provenance;
use super::speed::{Pattern, best};
use crate::messages::VERSION;

const HEADS: &str = "text,text_bytes,group,codec,rival,like_for_like,bytes,ratio,pack_mb_s,unpack_mb_s,pattern,\
    matching_lines,search_mb_s,loss_percent,search_gain,gain_lower_quartile,gain_upper_quartile,sha256,version,processor,\
    kernels,settings";

/// One codec's figures for one pattern.
#[derive(Default)]
struct Row<'a> {
    group: &'a str,
    codec: String,
    /// The other side of its pair, and whether they are like for like.
    rival: [String; 2],
    bytes: usize,
    /// To pack, to unpack and to search.
    times: [Duration; 3],
    /// Only on a pair's first side: its loss, and its gain with the quartiles.
    comparison: [String; 4],
}

pub(super) fn write(groups: &[Group], texts: &[MeasuredText], provenance: &Provenance) -> csv::Result<Vec<u8>> {
    let mut out = csv::Writer::from_writer(Vec::new());
    out.write_record(HEADS.split(','))?;
    for text in texts {
        for (number, pattern) in text.patterns.iter().enumerate() {
            for row in rows(groups, text, number) {
                out.write_record(cells(row, text, pattern, provenance))?;
            }
        }
    }
    Ok(out.into_inner().map_err(csv::IntoInnerError::into_error)?)
}

fn rows<'a>(groups: &'a [Group], text: &'a MeasuredText, pattern: usize) -> impl Iterator<Item = Row<'a>> {
    let paired = text.pairs(groups).flat_map(move |(group, pair)| {
        let [low, gain, high] = pair.gain_quartiles(pattern);
        [0, 1].map(|side| Row {
            group: &group.name,
            codec: pair.sides[side].codec.to_string(),
            rival: [pair.sides[1 - side].codec.to_string(), group.caveat.is_none().to_string()],
            bytes: pair.sides[side].bytes,
            times: [pair.sides[side].pack, pair.sides[side].unpack, best(&pair.searches[pattern])[side]],
            comparison: match side {
                0 => [pair.loss_percent(), gain, low, high].map(|figure| format!("{figure:.3}")),
                _ => Default::default(),
            },
        })
    });
    paired.chain(text.references.iter().map(move |reference| Row {
        group: "reference",
        codec: reference.name.clone(),
        bytes: reference.bytes,
        times: [reference.pack, reference.unpack, reference.searches[pattern]],
        ..Row::default()
    }))
}

fn cells(row: Row, text: &MeasuredText, pattern: &Pattern, provenance: &Provenance) -> Vec<String> {
    let [pack, unpack, search] = row.times.map(|time| format!("{:.1}", text.speed(time)));
    let mut cells = vec![as_text(&text.name), text.bytes.to_string(), row.group.into(), row.codec];
    cells.extend(row.rival);
    cells.extend([row.bytes.to_string(), format!("{:.5}", text.ratio(row.bytes)), pack, unpack]);
    cells.extend([as_text(&String::from_utf8_lossy(&pattern.source)), pattern.matching_lines.to_string(), search]);
    cells.extend(row.comparison);
    cells.extend([&text.sha256, VERSION, &provenance.processor, provenance.kernels].map(String::from));
    cells.push(provenance.settings.0.clone());
    cells
}

/// A spreadsheet would run a cell that starts like a formula.
fn as_text(cell: &str) -> String {
    if cell.starts_with(['=', '+', '-', '@', '\t', '\r']) { format!("'{cell}") } else { cell.into() }
}
