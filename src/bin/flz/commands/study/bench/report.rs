//! The results of `flz bench`, as tables, as JSON and as a page's data.

use std::fmt;
use std::path::Path;
use std::time::Duration;

use serde_json::{Value, json};

use super::flips::Damage;
use super::speed::{Measurement, Pair, TrieTimes, Workload, best};
use crate::commands::study::quote::quoted;
use crate::commands::study::table::Column::{Number, Text};
use crate::commands::study::table::Table;

pub(in crate::commands::study::bench) struct Report<'a> {
    pub file: &'a Path,
    /// Only the start of the file was measured.
    pub is_partial: bool,
    pub workload: Workload<'a>,
    /// Fixed, then variable.
    pub pairs: Vec<Pair>,
    pub sample_bytes: usize,
    pub robustness: Vec<[Damage; 2]>,
}

/// How much larger the fixed stream is.
fn loss_percent([fixed, variable]: &[Measurement; 2]) -> f64 {
    100.0 * (fixed.bytes as f64 / variable.bytes as f64 - 1.0)
}

/// How many times as fast the fixed stream is searched: the lower quartile of the rounds, the median, and the upper.
fn gains(rounds: &[[Duration; 2]]) -> [f64; 3] {
    let mut all: Vec<_> = rounds.iter().map(|[fixed, variable]| variable.div_duration_f64(*fixed)).collect();
    all.sort_by(f64::total_cmp);
    [1, 2, 3].map(|quarter| all[all.len() * quarter / 4])
}

fn read_nanoseconds(side: &Measurement) -> Option<f64> {
    side.on_trie.map(|times| times.read.as_secs_f64() * 1e9 / side.codewords as f64)
}

impl Report<'_> {
    /// Megabytes of text a second.
    fn speed(&self, time: Duration) -> f64 {
        self.workload.text.len() as f64 / 1e6 / time.as_secs_f64()
    }

    fn ratio(&self, side: &Measurement) -> f64 {
        side.bytes as f64 / self.workload.text.len() as f64
    }

    fn summary(&self) -> String {
        format!(
            "{}{} bytes. Lines that match {}: {}, found at {:.0} MB/s in the plain text.",
            if self.is_partial { "the first " } else { "" },
            self.workload.text.len(),
            quoted(&self.workload.patterns[0].source),
            self.workload.patterns[0].matching_lines,
            self.speed(self.workload.plain_search),
        )
    }

    fn speed_table(&self) -> Table {
        let speed = |time| format!("{:.0}", self.speed(time));
        let or_dash = |cell: Option<String>| cell.unwrap_or_else(|| "-".to_owned());
        let rows = self.pairs.iter().flat_map(|pair| {
            let comparisons = [
                [format!("{:+.2}%", loss_percent(&pair.sides)), format!("{:.2}x", gains(&pair.searches[0])[1])],
                Default::default(),
            ];
            pair.sides.iter().zip(comparisons).map(|(side, [loss, gain])| {
                vec![
                    side.codec.to_string(),
                    side.bytes.to_string(),
                    format!("{:.3}", self.ratio(side)),
                    loss,
                    speed(side.pack),
                    speed(side.unpack),
                    speed(side.decode_then_search),
                    or_dash(side.on_trie.map(|times| speed(times.search))),
                    gain,
                    or_dash(read_nanoseconds(side).map(|nanoseconds| format!("{nanoseconds:.2}"))),
                ]
            })
        });
        let columns = &[
            Text("codec"),
            Number("bytes"),
            Number("ratio"),
            Number("loss"),
            Number("pack"),
            Number("unpack"),
            Number("decode+search"),
            Number("trie search"),
            Number("gain"),
            Number("read ns"),
        ];
        Table { columns, rows: rows.collect() }
    }

    fn search_table(&self) -> Table {
        let rows = self.pairs.iter().flat_map(|pair| {
            self.workload.patterns.iter().zip(&pair.searches).map(|(pattern, rounds)| {
                let ([low, gain, high], [first, second]) =
                    (gains(rounds), best(rounds).map(|time| format!("{:.0}", self.speed(time))));
                let [codec, rival] = pair.sides.each_ref().map(|side| side.codec.to_string());
                vec![
                    codec,
                    rival,
                    quoted(&pattern.source),
                    pattern.matching_lines.to_string(),
                    first,
                    second,
                    format!("{gain:.2}x"),
                    format!("{low:.2}-{high:.2}"),
                ]
            })
        });
        let columns = &[
            Text("codec"),
            Text("rival"),
            Text("pattern"),
            Number("lines"),
            Number("search"),
            Number("rival's"),
            Number("gain"),
            Number("quartiles"),
        ];
        Table { columns, rows: rows.collect() }
    }

    fn flip_table(&self) -> Table {
        let rows = self.robustness.iter().flatten().map(|damage| {
            let noticed = format!("{}/{}", damage.noticed, damage.flips);
            let (median, mean, worst) =
                (damage.median.to_string(), format!("{:.0}", damage.mean), damage.worst.to_string());
            vec![damage.codec.to_string(), damage.part.to_owned(), median, mean, worst, noticed]
        });
        let columns =
            &[Text("codec"), Text("flipped"), Number("median"), Number("mean"), Number("worst"), Number("noticed")];
        Table { columns, rows: rows.collect() }
    }

    fn flip_note(&self) -> String {
        format!(
            "Bytes in damaged lines, out of {}, after one bit of the raw stream is flipped.\n\
             Greedy LZW and LZSS decode on past an impossible codeword. Any other decoder stops there.",
            self.sample_bytes
        )
    }

    fn side_json(&self, side: &Measurement) -> Value {
        json!({
            "codec": side.codec.to_string(),
            "bytes": side.bytes,
            "ratio": self.ratio(side),
            "codewords": side.codewords,
            "pack_mb_s": self.speed(side.pack),
            "unpack_mb_s": self.speed(side.unpack),
            "decode_then_search_mb_s": self.speed(side.decode_then_search),
            "trie_search_mb_s": side.on_trie.map(|TrieTimes { search, .. }| self.speed(search)),
            "read_ns_per_codeword": read_nanoseconds(side),
        })
    }

    pub(in crate::commands::study::bench) fn to_json(&self) -> Value {
        let pairs = self.pairs.iter().map(|pair| {
            json!({
                "fixed": self.side_json(&pair.sides[0]),
                "variable": self.side_json(&pair.sides[1]),
                "loss_percent": loss_percent(&pair.sides),
                "search_gain": gains(&pair.searches[0])[1],
                "searches": self.workload.patterns.iter().zip(&pair.searches).map(|(pattern, rounds)| {
                    let ([low, gain, high], [fixed, variable]) = (gains(rounds), best(rounds).map(|time| self.speed(time)));
                    json!({
                        "kind": pattern.kind,
                        "pattern": String::from_utf8_lossy(&pattern.source),
                        "matching_lines": pattern.matching_lines,
                        "fixed_mb_s": fixed,
                        "variable_mb_s": variable,
                        "rounds": rounds.len(),
                        "gain": gain,
                        "gain_quartiles": [low, high],
                    })
                }).collect::<Value>(),
            })
        });
        let damage_json = |damage: &Damage| {
            json!({
                "codec": damage.codec.to_string(),
                "flips": damage.flips,
                "noticed": damage.noticed,
                "median_bytes": damage.median,
                "mean_bytes": damage.mean,
                "worst_bytes": damage.worst,
            })
        };
        let robustness = self.robustness.iter().map(|[fixed, variable]| {
            json!({ "flipped": fixed.part, "fixed": damage_json(fixed), "variable": damage_json(variable) })
        });
        json!({
            "file": self.file.to_string_lossy(),
            "text_bytes": self.workload.text.len(),
            "whole_file": !self.is_partial,
            "pattern": String::from_utf8_lossy(&self.workload.patterns[0].source),
            "matching_lines": self.workload.patterns[0].matching_lines,
            "plain_search_mb_s": self.speed(self.workload.plain_search),
            "pairs": pairs.collect::<Value>(),
            "robustness_text_bytes": self.sample_bytes,
            "robustness": robustness.collect::<Value>(),
        })
    }

    pub(in crate::commands::study::bench) fn to_page_data(&self) -> Value {
        json!({
            "title": "Fixed against variable codewords",
            "summary": format!("{}: {}", self.file.display(), self.summary()),
            "results": self.to_json(),
            "speed_table": self.speed_table().to_json(),
            "search_table": self.search_table().to_json(),
            "speed_note": SPEED_NOTE,
            "flip_table": self.flip_table().to_json(),
            "flip_note": self.flip_note(),
        })
    }
}

const SPEED_NOTE: &str = "Speeds are MB/s of text in one thread's processor time: the best run, with its answer checked.\n\
    Loss is how much larger the fixed stream is, and gain how many times as fast it is searched, as the median of the rounds.\n\
    Read ns is the part of a trie search that reads a codeword and extends the trie.";

impl fmt::Display for Report<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}: {}\n\n{}\n{SPEED_NOTE}", self.file.display(), self.summary(), self.speed_table())?;
        write!(f, "\n{}", self.search_table())?;
        if !self.robustness.is_empty() {
            writeln!(f, "\n{}\n{}", self.flip_table(), self.flip_note())?;
        }
        Ok(())
    }
}
