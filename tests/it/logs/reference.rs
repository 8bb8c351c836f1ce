//! Every storage against a reference that goes line by line, and is told each line's time by the generator.

use std::collections::BTreeMap;
use std::fs::File;
use std::time::{Duration, UNIX_EPOCH};

use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::support::Scratch;

const ZONE: &str = "Europe/Berlin";
/// Shortly before the new year 2024, that spring's change of the clocks, the 13th of May, and the hour that comes twice.
const STARTS: [i64; 4] = [1_704_055_000, 1_711_838_000, 1_715_540_000, 1_729_982_000];

/// The start of a line, by a strftime format in a zone.
type Head = (&'static str, &'static str);

const ISO: Head = ("%F %T,000 ", ZONE);
const SYSLOG: Head = ("%b %e %T host app: ", ZONE);
const ACCESS: Head = ("10.0.0.1 - - [%d/%b/%Y:%T %z] ", "America/New_York");
const KEYED: Head = ("level=info ts=%FT%TZ ", "UTC");
const OBJECT: Head = (r#"{"order":{"time":"2001-02-03T04:05:06Z"},"ts":%s,"msg":""#, "UTC");
const NUMERIC: Head = ("[%m/%d/%y %T] ", ZONE);
const SENTENCE: Head = ("Started for 10.0.0.1 at %F %T %z ", "Asia/Kolkata");
const ABBREVIATED: Head = (" WARN [main] %a %b %e %T %Z %Y ", "America/Los_Angeles");
const NAMED: Head = ("[%d-%b-%Y %T %Q] ", "Asia/Tokyo");

const TEXTS: [(&str, &[Head]); 7] = [
    ("iso", &[ISO]),
    ("syslog", &[SYSLOG]),
    ("access", &[ACCESS]),
    ("objects", &[OBJECT]),
    ("numeric", &[NUMERIC]),
    ("sentences", &[SENTENCE]),
    ("mixed", &[ISO, ACCESS, KEYED, OBJECT, ABBREVIATED, NAMED]),
];

/// Lines that go on with a record, whatever they mention.
const FOLLOWERS: [&str; 4] = [
    "  caused at 2001-02-03 04:05:06 by ",
    "a.TokenException: expired at 2001-02-03 04:05:06 or ",
    "select '2090-02-03 04:05:06' from ",
    "sale starting on 2090-02-03 04:05:06 for ",
];

struct Line {
    text: String,
    /// Both readings, which differ only in the hour that comes twice.
    times: Option<[i64; 2]>,
    starts_record: bool,
}

fn generate(seed: u64, start: i64, heads: &[Head]) -> Vec<Line> {
    let (mut random, mut head) = (fastrand::Rng::with_seed(seed), heads[0]);
    let mut lines = vec![Line { text: "banner with a needle".into(), times: None, starts_record: true }];
    for step in 0..6000 {
        head = if random.u32(..300) == 0 { *random.choice(heads).unwrap() } else { head };
        let time = start + 3 * step - if random.u32(..500) == 0 { random.i64(0..5000) } else { random.i64(0..9) };
        let zoned = Timestamp::from_second(time).unwrap().in_tz(head.1).unwrap();
        let readings = TimeZone::get(head.1).unwrap().to_ambiguous_timestamp(zoned.datetime());
        let both = [readings.earlier(), readings.later()].map(|reading| reading.unwrap().as_second());
        let mut times = Some(if head.1 == ZONE { both } else { [time; 2] });
        // A long record leaves whole pieces without a stamp.
        let followers = if step == 2500 {
            6500
        } else if random.u32(..8) == 0 {
            random.usize(1..5)
        } else {
            0
        };
        for number in 0..=followers {
            let (mut first, mut starts_record) = (zoned.strftime(head.0).to_string(), true);
            if number > 0 && random.u32(..followers as u32 + 5) == 0 {
                starts_record = head == OBJECT || head == KEYED;
                (first, times) = (r#"{"body":""#.into(), times.filter(|_| !starts_record));
            } else if number > 0 {
                let may_mention = head != SENTENCE && number < 100;
                (first, starts_record) =
                    (if may_mention { FOLLOWERS[random.usize(..4)] } else { "\tat " }.into(), false);
            }
            let word = if random.u32(..90) == 0 { "needle" } else { ["hay", "straw", "dust"][random.usize(..3)] };
            let end = if first.starts_with('{') { "\"}" } else { " of a rather long line" };
            lines.push(Line { text: format!("{first}{word} item {}{end}", random.u32(..1000)), times, starts_record });
        }
    }
    lines
}

fn names(suffix: &str) -> String {
    TEXTS.map(|(name, _)| format!("{name}{suffix}")).join(" ")
}

/// Stores the texts plainly, compressed, and in archives: packed, appended in parts that cut lines, and begun by each
/// older version. Returns the operands for each of those, and for pipes.
fn store(scratch: &Scratch, texts: &[Vec<Line>], start: i64) -> Vec<String> {
    let changed = start + 18_000;
    for ((name, _), lines) in TEXTS.iter().zip(texts) {
        scratch.write(name, lines.iter().map(|line| format!("{}\n", line.text)).collect::<String>());
        File::open(scratch.path(name)).unwrap().set_modified(UNIX_EPOCH + Duration::from_secs(changed as u64)).unwrap();
        let file = File::create(scratch.path(format!("{name}.gz"))).unwrap();
        let mut gzip = flate2::GzBuilder::new().mtime(changed as u32).write(file, flate2::Compression::fast());
        std::io::Write::write_all(&mut gzip, &scratch.read(name)).unwrap();
        gzip.finish().unwrap();
    }
    let (golden, all) = (concat!(env!("CARGO_MANIFEST_DIR"), "/tests/golden"), names(""));
    scratch.shell_ok(&format!(
        "set -- {all}; flz pack -o packed.flz $@
         for v in v1 v2; do cp {golden}/$v/lzw-learned.flz $v.flz; chmod u+w $v.flz; flz remove $v.flz d; flz add $v.flz $@; done
         for name; do
           flz pack --raw --codec compress -o $name.Z $name; touch -r $name $name.Z
           [ $name != syslog ] || {{ flz add appended.flz syslog; continue; }}
           split -b 200001 $name part; for part in part*; do flz append appended.flz $name <$part; done; rm part*
         done"
    ));
    // Only a gzip header brings the year through a pipe.
    let slow =
        TEXTS.map(|(name, _)| format!("<(dd bs=777 status=none <{name})")).join(" ").replace("syslog", "syslog.gz");
    let archives = ["packed.flz", "appended.flz", "v1.flz", "v2.flz", "<(cat packed.flz)"].map(String::from);
    [all, names(".gz"), names(".Z"), slow].into_iter().chain(archives).collect()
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
            format!("--regexp='{}'", self.word),
        ];
        flags.extend(switches.iter().filter(|(is_on, _)| *is_on).map(|(_, flag)| flag.to_string()));
        flags.extend(self.since.map(|time| format!("--since=@{time}")));
        flags.extend(self.until.map(|time| format!("--until=@{time}")));
        flags.extend(self.last.map(|last| format!("--last={last}")));
        flags.extend((self.context > 0).then(|| format!("-C{}", self.context)));
        flags
    }

    /// The time with which a line is in the range, if it is.
    fn timely(&self, line: &Line) -> Option<Option<i64>> {
        let is_in_range = |time: &Option<i64>| {
            self.since.is_none_or(|since| time.is_some_and(|time| time >= since))
                && self.until.is_none_or(|until| time.is_some_and(|time| time < until))
        };
        [0, 1].map(|reading| line.times.map(|times| times[reading])).into_iter().find(is_in_range)
    }

    /// The timely lines near those that were `found`, each of which starts with its number.
    fn with_context(&self, lines: &[Line], found: &[(Option<i64>, String)]) -> Vec<(Option<i64>, String)> {
        let selected = Vec::from_iter(found.iter().map(|(_, text)| text.split(':').next().unwrap().parse().unwrap()));
        let is_selected = |number: usize| selected.binary_search(&number).is_ok();
        let is_near = |number: usize| (number.saturating_sub(self.context)..=number + self.context).any(is_selected);
        let shown = (1..).zip(lines).filter(|&(number, line)| is_near(number) && self.timely(line).is_some());
        let mark = |number| if is_selected(number) { ':' } else { '-' };
        shown.map(|(number, line)| (None, format!("{number}{}{}\n", mark(number), line.text))).collect()
    }

    fn answer(&self, texts: &[Vec<Line>]) -> String {
        let keep_last =
            |found: &mut Vec<_>| _ = found.drain(..found.len().saturating_sub(self.last.unwrap_or(usize::MAX)));
        let mut all = Vec::new();
        for lines in texts {
            let (numbered, mut found) = (Vec::from_iter((1..).zip(lines)), Vec::new());
            for unit in numbered.chunk_by(|_, (_, next)| self.records && !next.starts_record) {
                if let Some(time) = self.timely(unit[0].1)
                    && unit.iter().any(|(_, line)| line.text.contains(self.word)) != self.invert
                {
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
        let (first, last) = (self.since.map(|since| since / 600), self.until.map(|until| (until - 1) / 600));
        let ends = Vec::from_iter(counts.keys().copied().chain(first).chain(last));
        let steps = ends.iter().min().zip(ends.iter().max()).into_iter().flat_map(|(&first, &last)| first..=last);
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
        let texts = Vec::from_iter(TEXTS.map(|(_, heads)| generate(random.u64(..), start, heads)));
        let storages = store(&scratch, &texts, start);
        for round in 0..15usize {
            let since = start + random.i64(-100..18_000);
            let mut ask = Ask {
                word: ["needle", "needle", "needle", "item 77", "hay"][random.usize(..5)],
                invert: random.u32(..8) == 0,
                since: random.bool().then_some(since),
                until: random.bool().then(|| since + random.i64(1..3000)),
                records: random.bool(),
                // A merge in the hour that comes twice has a test of its own.
                merge: random.bool() && start != STARTS[3],
                last: (random.u32(..3) == 0).then(|| random.usize(..40)),
                histogram: random.u32(..6) == 0,
                context: 0,
            };
            if round % 4 == 0 {
                let last = (round % 12 > 0).then(|| random.usize(..9));
                ask = Ask { records: false, merge: false, histogram: false, last, context: random.usize(1..5), ..ask };
            }
            let expected = ask.answer(&texts);
            // The storages take turns, which keeps the test short.
            for operands in storages.iter().skip(round % 3).step_by(3) {
                let args = format!("flz grep {} {operands}", ask.flags().join(" "));
                let output = scratch.shell(&args);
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
    let texts = Vec::from_iter(TEXTS.map(|(_, heads)| generate(7, STARTS[1], heads)));
    store(&scratch, &texts, STARTS[1]);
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
        let answer = |operands: &str| scratch.shell_ok(&format!("flz grep {range} {flags} {pattern} {operands}"));
        let expected = answer(&names(""));
        for archive in ["packed.flz", "appended.flz", "v1.flz"] {
            assert!(answer(archive) == expected, "{flags} {pattern} {archive}");
        }
    }
}
