//! The templates' side of `flz explain`: how an archive stores some lines of a log.

use std::fmt;
use std::ops::Range;

use serde_json::{Value, json};

use crate::commands::study::quote::quoted;
use crate::commands::study::table::Column::{Number, Text};
use crate::commands::study::table::Table;
use flz::archive::{self, Archive, Member, PackOptions, TemplateRow};
use flz::codec::Codec;
use flz::{Error, Result};

/// Each line opens its segment anew, and nobody reads more.
const MOST_LINES: usize = 1000;

/// Lines by their numbers. One has several rows if it spans pieces, and none if it is not stored as templates.
pub(super) struct Lines(Vec<(u64, Vec<TemplateRow>)>);

/// An archive in memory whose one member is `text`.
pub(super) fn pack(text: &[u8], codec: Codec) -> Result<Archive> {
    let mut packed = Vec::new();
    archive::create_stream(&mut packed, &PackOptions::new().codec(codec).index(false), |new| new.add("text", text))?;
    Archive::from_bytes(packed)
}

impl Lines {
    /// The `ranges` count from 0.
    pub fn of(member: Member<'_>, ranges: &[Range<u64>]) -> Result<Self> {
        let count = member.line_count();
        if let Some(range) = ranges.iter().find(|range| range.start >= count) {
            return Err(Error::invalid(format_args!(
                "line {} is past the end, which is line {count}",
                range.start + 1
            )));
        }
        let numbers = ranges.iter().flat_map(|range| range.start + 1..=range.end.min(count));
        if numbers.clone().nth(MOST_LINES).is_some() {
            return Err(Error::limit(format_args!("explain shows at most {MOST_LINES} lines")));
        }
        numbers.map(|number| Ok((number, member.template_rows(number)?))).collect::<Result<_>>().map(Self)
    }

    pub fn has_templates(&self) -> bool {
        self.0.iter().any(|(_, rows)| !rows.is_empty())
    }

    pub fn to_json(&self) -> Value {
        let row_json = |row: &TemplateRow| {
            let values = row.values.iter().map(|value| {
                json!({
                    "text": String::from_utf8_lossy(&value.text),
                    "class": value.class,
                    "column": value.column,
                    "stored": value.stored,
                    "following": String::from_utf8_lossy(&value.following),
                })
            });
            json!({ "template": row.template, "start": String::from_utf8_lossy(&row.start), "values": values.collect::<Value>() })
        };
        let lines = self
            .0
            .iter()
            .map(|(number, rows)| json!({ "line": number, "rows": Value::from_iter(rows.iter().map(row_json)) }));
        json!({ "lines": lines.collect::<Value>() })
    }
}

/// A row's text, with what `spell` makes of each value's place and text.
fn joined(row: &TemplateRow, spell: impl Fn(usize, &[u8]) -> Vec<u8>) -> String {
    let rest = (1..).zip(&row.values).flat_map(|(place, value)| [spell(place, &value.text), value.following.clone()]);
    quoted(&Vec::from_iter([row.start.clone()].into_iter().chain(rest)).concat())
}

fn values(row: &TemplateRow) -> Table {
    let rows = (1..).zip(&row.values).map(|(place, value)| {
        let text = String::from_utf8_lossy(&value.text).into();
        vec![format!("{{{place}}}"), text, value.class.into(), value.column.to_string(), value.stored.to_string()]
    });
    Table::new(&[Text("place"), Text("value"), Text("class"), Number("column"), Number("stored as")], rows)
}

impl fmt::Display for Lines {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut paragraphs = Vec::new();
        for (number, rows) in &self.0 {
            if rows.is_empty() {
                paragraphs.push(format!("line {number} is not stored as a template and values\n"));
            }
            for (index, row) in rows.iter().enumerate() {
                let part = if rows.len() > 1 { format!(", part {}", index + 1) } else { String::new() };
                let (text, template) =
                    (joined(row, |_, text| text.into()), joined(row, |place, _| format!("{{{place}}}").into()));
                paragraphs.push(format!("line {number}{part}: {text}\ntemplate {}: {template}\n", row.template));
                paragraphs.extend((!row.values.is_empty()).then(|| values(row).to_string()));
            }
        }
        f.write_str(&paragraphs.join("\n"))
    }
}
