//! Every storage against a reference that goes line by line, and is told each line's time by the generator.

use std::collections::BTreeMap;
use std::fs::File;
use std::time::{Duration, SystemTime};

use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::support::Scratch;

const ZONE: &str = "Europe/Berlin";
/// Shortly before the new year 2024, and before that spring's change of the clocks.
const STARTS: [i64; 2] = [1_704_055_000, 1_711_838_000];
const FORMATS: [(&str, &str, &str); 4] = [
    ("iso", "%F %T,000 ", ZONE),
    ("syslog", "%b %e %T host app: ", ZONE),
    ("access", "10.0.0.1 - - [%d/%b/%Y:%T %z] ", "America/New_York"),
    ("keyed", "level=info ts=%FT%TZ ", "UTC"),
];

struct Line {
    text: String,
    time: Option<i64>,
    starts_record: bool,
}

fn generate(seed: u64, start: i64, format: &str, zone: &str) -> Vec<Line> {
    let (mut random, zone) = (fastrand::Rng::with_seed(seed), TimeZone::get(zone).unwrap());
    let mut lines = vec![Line { text: "banner with a needle".into(), time: None, starts_record: true }];
    for step in 0..9000 {
        let time = start + 2 * step - if random.u32(..500) == 0 { random.i64(0..5000) } else { random.i64(0..9) };
        let stamp = Timestamp::from_second(time).unwrap().to_zoned_datetime(zone.clone()).strftime(format).to_string();
        for number in 0..if random.u32(..8) == 0 { random.usize(2..6) } else { 1 } {
            let head = if number == 0 { &stamp } else { "  caused at 2001-02-03 04:05:06 by " };
            let word = if random.u32(..90) == 0 { "needle" } else { ["hay", "straw", "dust"][random.usize(..3)] };
            let text = format!("{head}{word} item {}", random.u32(..1000));
            lines.push(Line { text, time: Some(time), starts_record: number == 0 });
        }
    }
    lines
}

/// Stores the texts plainly, in gzip, and in archives: packed, appended in parts that cut lines, and of version 1.
fn store(scratch: &Scratch, texts: &[Vec<Line>]) {
    for ((name, ..), lines) in FORMATS.iter().zip(texts) {
        scratch.write(name, lines.iter().map(|line| format!("{}\n", line.text)).collect::<String>());
        let changed = SystemTime::UNIX_EPOCH + Duration::from_secs(lines.last().unwrap().time.unwrap() as u64);
        File::open(scratch.path(name)).unwrap().set_modified(changed).unwrap();
    }
    let golden = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/golden/v1/lzw-learned.flz");
    scratch.shell_ok(&format!(
        "set -- iso syslog access keyed; flz pack -o packed.flz $@
         cp {golden} old.flz; chmod u+w old.flz; flz remove old.flz d; flz add old.flz $@
         for name; do
           flz pack --raw --codec compress -o $name.Z $name; touch -r $name $name.Z
           [ $name != syslog ] || {{ flz add appended.flz syslog; continue; }}
           split -b 200001 $name part; for part in part*; do flz append appended.flz $name <$part; done; rm part*
         done"
    ));
    for (name, ..) in FORMATS {
        let mut gzip = flate2::write::GzEncoder::new(
            File::create(scratch.path(format!("{name}.gz"))).unwrap(),
            flate2::Compression::fast(),
        );
        std::io::Write::write_all(&mut gzip, &scratch.read(name)).unwrap();
        gzip.finish().unwrap().set_modified(scratch.path(name).metadata().unwrap().modified().unwrap()).unwrap();
    }
}

#[derive(Debug)]
struct Ask {
    word: &'static str,
    invert: bool,
    since: Option<i64>,
    until: Option<i64>,
    records: bool,
    merge: bool,
    last: Option<usize>,
    histogram: bool,
    context: usize,
}

impl Ask {
    fn flags(&self) -> Vec<String> {
        let switches = [
            (self.invert, "-v"),
            (self.records, "--records"),
            (self.merge, "--merge"),
            (self.histogram, "--histogram=10m"),
        ];
        let mut flags = vec![
            format!("--tz={ZONE}"),
            "-hn".into(),
            "--no-group-separator".into(),
            format!("--regexp={}", self.word),
        ];
        flags.extend(switches.iter().filter(|(is_on, _)| *is_on).map(|(_, flag)| flag.to_string()));
        flags.extend(self.since.map(|time| format!("--since=@{time}")));
        flags.extend(self.until.map(|time| format!("--until=@{time}")));
        flags.extend(self.last.map(|last| format!("--last={last}")));
        flags.extend((self.context > 0).then(|| format!("-C{}", self.context)));
        flags
    }

    fn is_timely(&self, time: Option<i64>) -> bool {
        self.since.is_none_or(|since| time.is_some_and(|time| time >= since))
            && self.until.is_none_or(|until| time.is_some_and(|time| time < until))
    }

    /// The timely lines near those that were `found`, each of which starts with its number.
    fn with_context(&self, lines: &[Line], found: &[(Option<i64>, String)]) -> Vec<(Option<i64>, String)> {
        let selected = Vec::from_iter(found.iter().map(|(_, text)| text.split(':').next().unwrap().parse().unwrap()));
        let is_selected = |number: usize| selected.binary_search(&number).is_ok();
        let is_near = |number: usize| (number.saturating_sub(self.context)..=number + self.context).any(is_selected);
        let shown = (1..).zip(lines).filter(|&(number, line)| is_near(number) && self.is_timely(line.time));
        let mark = |number| if is_selected(number) { ':' } else { '-' };
        shown.map(|(number, line)| (line.time, format!("{number}{}{}\n", mark(number), line.text))).collect()
    }

    fn answer(&self, texts: &[Vec<Line>]) -> String {
        let keep_last =
            |found: &mut Vec<_>| _ = found.drain(..found.len().saturating_sub(self.last.unwrap_or(usize::MAX)));
        let mut all = Vec::new();
        for lines in texts {
            let (numbered, mut found) = (Vec::from_iter((1..).zip(lines)), Vec::new());
            for unit in numbered.chunk_by(|_, (_, next)| self.records && !next.starts_record) {
                let time = unit[0].1.time;
                if self.is_timely(time) && unit.iter().any(|(_, line)| line.text.contains(self.word)) != self.invert {
                    found.push((
                        time,
                        String::from_iter(unit.iter().map(|(number, line)| format!("{number}:{}\n", line.text))),
                    ));
                }
            }
            if !self.merge {
                keep_last(&mut found);
            }
            all.extend(if self.context > 0 { self.with_context(lines, &found) } else { found });
        }
        if self.merge {
            all.sort_by_key(|(time, _)| *time);
            keep_last(&mut all);
        }
        if !self.histogram {
            return all.into_iter().map(|(_, text)| text).collect();
        }
        let mut counts = BTreeMap::new();
        all.iter().filter_map(|(time, _)| *time).for_each(|time| *counts.entry(time / 600).or_insert(0) += 1);
        let steps =
            counts.keys().next().zip(counts.keys().next_back()).into_iter().flat_map(|(&first, &last)| first..=last);
        let start =
            |step| Timestamp::from_second(step * 600).unwrap().in_tz(ZONE).unwrap().strftime("%FT%T").to_string();
        steps.map(|step| format!("{}\t{}\n", start(step), counts.get(&step).unwrap_or(&0))).collect()
    }
}

#[test]
fn every_storage_agrees_with_the_reference() {
    let mut random = fastrand::Rng::with_seed(1);
    for start in STARTS {
        let scratch = Scratch::new();
        let texts = Vec::from_iter(FORMATS.map(|(_, format, zone)| generate(random.u64(..), start, format, zone)));
        store(&scratch, &texts);
        for round in 0..48 {
            let since = start + random.i64(-100..18_000);
            let mut ask = Ask {
                word: ["needle", "needle", "needle", "item 77", "hay"][random.usize(..5)],
                invert: random.u32(..8) == 0,
                since: random.bool().then_some(since),
                until: random.bool().then(|| since + random.i64(0..3000)),
                records: random.bool(),
                merge: random.bool(),
                last: (random.u32(..3) == 0).then(|| random.usize(..40)),
                histogram: random.u32(..6) == 0,
                context: 0,
            };
            if round % 4 == 0 {
                let last = (round % 12 > 0).then(|| random.usize(..9));
                ask = Ask { records: false, merge: false, histogram: false, last, context: random.usize(1..5), ..ask };
            }
            let expected = ask.answer(&texts);
            let files =
                ["", ".gz", ".Z"].map(|suffix| Vec::from_iter(FORMATS.map(|(name, ..)| format!("{name}{suffix}"))));
            for operands in
                files.into_iter().chain(["packed.flz", "appended.flz", "old.flz"].map(|name| vec![name.into()]))
            {
                let args = [vec!["grep".into()], ask.flags(), operands].concat();
                let output = scratch.flz(&Vec::from_iter(args.iter().map(String::as_str)));
                let found = String::from_utf8(output.stdout).unwrap();
                let difference = found.lines().zip(expected.lines()).find(|(found, expected)| found != expected);
                assert!(found == expected, "{args:?}: {difference:?}, {} bytes for {}", found.len(), expected.len());
                assert_ne!(output.status.code(), Some(2), "{args:?}: {}", String::from_utf8_lossy(&output.stderr));
            }
        }
    }
}

/// Pieces that lie wholly in the range take another way than those at its edges.
#[test]
fn a_wide_range_gives_the_answers_of_plain_text_in_every_form_of_output() {
    let scratch = Scratch::new();
    let texts = Vec::from_iter(FORMATS.map(|(_, format, zone)| generate(7, STARTS[1], format, zone)));
    store(&scratch, &texts);
    let range = format!("--tz={ZONE} --since=@{} --until=@{}", STARTS[1] + 900, STARTS[1] + 17_000);
    for (flags, pattern) in [
        ("-h", "''"),
        ("-hc", "''"),
        ("-hc", "needle"),
        ("-hc -m 700", "hay"),
        ("-hb -m 5000", "''"),
        ("-hnbo", "'needle.*'"),
        ("-hnv", "hay"),
        ("--count-patterns -e dust -e", "'item 7'"),
    ] {
        let answer = |operands| scratch.shell_ok(&format!("flz grep {range} {flags} {pattern} {operands}"));
        let expected = answer("iso syslog access keyed");
        for archive in ["packed.flz", "appended.flz", "old.flz"] {
            assert!(answer(archive) == expected, "{flags} {pattern} {archive}");
        }
    }
}
