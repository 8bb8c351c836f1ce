//! One text's results, as tables and as JSON.

use serde_json::{Value, json};

use super::flips::Damage;
use super::measured::MeasuredText;
use super::pairs::Group;
use super::speed::{Measurement, Pair, TrieTimes, best};
use crate::commands::study::quote::quoted;
use crate::commands::study::table::Column::{Number, Text};
use crate::commands::study::table::Table;

pub(super) struct Tables<'a> {
    pub groups: &'a [Group],
    pub text: &'a MeasuredText,
}

fn read_nanoseconds(side: &Measurement) -> Option<f64> {
    side.on_trie.map(|times| times.read.as_secs_f64() * 1e9 / side.codewords as f64)
}

impl Tables<'_> {
    pub fn summary(&self) -> String {
        let text = self.text;
        format!(
            "{}: {}{} bytes. Lines that match {}: {}, found at {:.0} MB/s in the plain text.",
            text.name,
            if text.is_partial { "the first " } else { "" },
            text.bytes,
            quoted(&text.patterns[0].source),
            text.patterns[0].matching_lines,
            text.speed(text.plain_search),
        )
    }

    pub fn speeds(&self) -> Table {
        let text = self.text;
        let (speed, ratio) = (|time| format!("{:.0}", text.speed(time)), |bytes| format!("{:.3}", text.ratio(bytes)));
        let or_dash = |cell: Option<String>| cell.unwrap_or_else(|| "-".to_owned());
        let paired = text.pairs(self.groups).flat_map(|(group, pair)| {
            let (loss, gain) = (format!("{:+.2}%", pair.loss_percent()), format!("{:.2}x", pair.gain_quartiles(0)[1]));
            let comparisons = [[loss, gain, group.name.clone()], Default::default()];
            pair.sides.iter().zip(comparisons).map(|(side, [loss, gain, group])| {
                vec![
                    side.codec.to_string(),
                    side.bytes.to_string(),
                    ratio(side.bytes),
                    loss,
                    speed(side.pack),
                    speed(side.unpack),
                    speed(side.decode_then_search),
                    or_dash(side.on_trie.map(|times| speed(times.search))),
                    gain,
                    or_dash(read_nanoseconds(side).map(|nanoseconds| format!("{nanoseconds:.2}"))),
                    group,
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
            Text("group"),
        ];
        Table::new(columns, paired)
    }

    pub fn searches(&self) -> Table {
        let text = self.text;
        let rows = text.pairs(self.groups).flat_map(|(_, pair)| {
            text.patterns.iter().enumerate().map(|(number, pattern)| {
                let [low, gain, high] = pair.gain_quartiles(number);
                let [first, second] = best(&pair.searches[number]).map(|time| format!("{:.0}", text.speed(time)));
                let [codec, rival] = pair.sides.each_ref().map(|side| side.codec.to_string());
                let (pattern, lines) = (quoted(&pattern.source), pattern.matching_lines.to_string());
                vec![codec, rival, pattern, lines, first, second, format!("{gain:.2}x"), format!("{low:.2}-{high:.2}")]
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
        Table::new(columns, rows)
    }

    pub fn references(&self) -> Table {
        let text = self.text;
        let speed = |&time| format!("{:.0}", text.speed(time));
        let rows = text.references.iter().map(|it| {
            let (ratio, searches) =
                (format!("{:.3}", text.ratio(it.bytes)), Vec::from_iter(it.searches.iter().map(speed)));
            vec![it.name.clone(), it.bytes.to_string(), ratio, speed(&it.pack), speed(&it.unpack), searches.join(", ")]
        });
        let columns = &[
            Text("reference"),
            Number("bytes"),
            Number("ratio"),
            Number("pack"),
            Number("unpack"),
            Text("search, for each pattern"),
        ];
        Table::new(columns, rows)
    }

    pub fn flips(&self) -> Table {
        let rows = self.text.robustness.iter().flatten().map(|damage| {
            let noticed = format!("{}/{}", damage.noticed, damage.flips);
            let (median, mean, worst) =
                (damage.median.to_string(), format!("{:.0}", damage.mean), damage.worst.to_string());
            vec![damage.codec.to_string(), damage.part.to_owned(), median, mean, worst, noticed]
        });
        let columns =
            &[Text("codec"), Text("flipped"), Number("median"), Number("mean"), Number("worst"), Number("noticed")];
        Table::new(columns, rows)
    }

    pub fn flip_note(&self) -> String {
        format!(
            "Bytes in damaged lines, out of {}, after one bit of the raw stream is flipped.\n\
             Greedy LZW and LZSS decode on past an impossible codeword. Any other decoder stops there.",
            self.text.sample_bytes
        )
    }

    fn side_json(&self, side: &Measurement) -> Value {
        let text = self.text;
        json!({
            "codec": side.codec.to_string(),
            "bytes": side.bytes,
            "ratio": text.ratio(side.bytes),
            "codewords": side.codewords,
            "pack_mb_s": text.speed(side.pack),
            "unpack_mb_s": text.speed(side.unpack),
            "decode_then_search_mb_s": text.speed(side.decode_then_search),
            "trie_search_mb_s": side.on_trie.map(|TrieTimes { search, .. }| text.speed(search)),
            "read_ns_per_codeword": read_nanoseconds(side),
        })
    }

    fn pair_json(&self, (group, pair): (&Group, &Pair)) -> Value {
        let searches = self.text.patterns.iter().zip(&pair.searches).enumerate().map(|(number, (pattern, rounds))| {
            let [low, gain, high] = pair.gain_quartiles(number);
            let [fixed, variable] = best(rounds).map(|time| self.text.speed(time));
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
        });
        json!({
            "group": group.name,
            "like_for_like": group.caveat.is_none(),
            "fixed": self.side_json(&pair.sides[0]),
            "variable": self.side_json(&pair.sides[1]),
            "loss_percent": pair.loss_percent(),
            "search_gain": pair.gain_quartiles(0)[1],
            "searches": searches.collect::<Value>(),
        })
    }

    pub fn to_json(&self) -> Value {
        let text = self.text;
        let references = text.references.iter().map(|reference| {
            json!({
                "name": reference.name,
                "bytes": reference.bytes,
                "ratio": text.ratio(reference.bytes),
                "pack_mb_s": text.speed(reference.pack),
                "unpack_mb_s": text.speed(reference.unpack),
                "search_mb_s": Vec::from_iter(reference.searches.iter().map(|&time| text.speed(time))),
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
        let robustness = text.robustness.iter().map(|[fixed, variable]| {
            json!({ "flipped": fixed.part, "fixed": damage_json(fixed), "variable": damage_json(variable) })
        });
        json!({
            "file": text.name,
            "text_bytes": text.bytes,
            "whole_file": !text.is_partial,
            "sha256": text.sha256,
            "pattern": String::from_utf8_lossy(&text.patterns[0].source),
            "matching_lines": text.patterns[0].matching_lines,
            "plain_search_mb_s": text.speed(text.plain_search),
            "pairs": text.pairs(self.groups).map(|pair| self.pair_json(pair)).collect::<Value>(),
            "references": references.collect::<Value>(),
            "robustness_text_bytes": text.sample_bytes,
            "robustness": robustness.collect::<Value>(),
        })
    }
}
