use std::time::{Duration, UNIX_EPOCH};

use super::styles::STYLES;
use super::*;
use crate::time::clock::{Clock, Setting};
use crate::time::nanos::SECOND;
use crate::time::{Bounds, Zone};

/// 14:02:03 on the 21st of May 2024, in UTC.
const EXAMPLE: i64 = 1_716_300_123;

/// Lines whose own stamp is that time.
const OWN: &[&str] = &[
    // Clocks.
    "2024-5-21  14:02:03,456:DEBUG:up",
    "2024-05-21\t14:02:03\tGET",
    "2024-05-21 2:02:03 pm up",
    "2024-05-21 02:02:03 PM: up",
    "2024-05-21 14:02:03 PM: suspend",
    "Tuesday, May 21st, 2024 at 2:02:03\u{202f}PM up",
    "5/21/2024 14:2:3 - Error",
    "[05/21/2024 14:02.03.262]  up",
    "05/21/2024 14:02:03:262 up",
    "date=2024-05-21 time=14:02:03 type=traffic",
    "\"2024-05-21\",\"14:02:03\",\"up\"",
    "[2024-05-21][14:02:03] up",
    "20240521140203 up",
    "2024 May 21 Tue 14:02:03.123 up",
    // Zones.
    "2024-05-21 11:02:03.1 -03 [7] up",
    "2024-05-21 07:02:03-07 host up",
    "2024-05-21 19:32:03 UTC+05:30",
    "2024-05-21 12:02:03 AM -1400",
    "2024-05-21 07:02:03:980-0700\t1",
    "2024-05-21 16:02:03 CEST [7] up",
    "[21-May-2024 16:02:03 Europe/Berlin] up",
    "2024-05-21T10:02:03[America/New_York] up",
    "Tue May 21 07:02:03 PDT 2024",
    "Tue May 21 17:02:03 +03 2024",
    "Tue May 21 16:02:03 2024 +0200",
    "Tue May 21 14:02:03 XYZT 2024",
    "Tue 21 May 2024 10:02:03 AM EDT",
    "Tue May 21 2024 16:02:03 GMT+0200 (Central European Summer Time)",
    "2024-05-21 07:02:03 (PDT) up",
    "2024-05-21t14:02:03z up",
    // Words that are no zone.
    "2024-05-21 14:02:03 ERR up",
    "2024-05-21 14:02:03 CAT-1 up",
    "2024-05-21 14:02:03 -12.5 degrees",
    "2024-05-21 14:02:03 -10% load",
    "2024-05-21 14:02:03-14:30:00 down",
    "2024-05-21 14:02:03 America/Sales up",
    "May 21 14:02:03 WEST.example.org up",
    // Columns.
    " WARN [m] 2024-05-21 14:02:03,456 up",
    "    INFO 2024-05-21 14:02:03 up",
    "  1234:20240521:140203.123 up",
    "192.0.2.1, 192.0.2.2 - frank [21/May/2024:14:02:03 +0000] \"GET /2020-01-01T00:00:00\"",
    "1.2.3.4 - 1234567890 [21/May/2024:14:02:03 +0000]",
    "Thread-15::DEBUG::2024-05-21 14:02:03,737::up",
    "[pid: 8|app: 0] 192.0.2.1 () {38 vars in 696 bytes} [Tue May 21 14:02:03 2024] POST /",
    "api.log.2020-01-01_00:00:00 2024-05-21 14:02:03.008 up",
    "app-2020-01-01 00:00:00 | 2024-05-21 14:02:03 up",
    "<34>1 2024-05-21T14:02:03Z host up",
    "ERROR: 2024/05/21 14:02:03 down",
    "[12:34:0521/140203.123456:INFO:a.cc(1)] up",
    "# Time: 240521 14:02:03",
    "\x1b[32mMay 21 \x1b[0m\x1b[33m14:02:03\x1b[0m up",
    "\0\0\0\0{\"ts\":1716300123}",
    "\u{feff}1716300123 up",
    "1,2125550101,2024-05-21 14:02:03",
    "2125550101,Ann,2024-05-21 14:02:03",
    // Numbers.
    "1716300123.456 up",
    "1716300123456 up",
    "1716300123456789012 up",
    "1.716300123456e+09\tINFO\tup",
    "[1716300123] up",
    ": 1716300123:0;ls",
    "type=LOGIN msg=audit(1716300123.262:5): pid=1",
    "[pid    77] 1716300123.000001 brk(NULL)",
    "77  1716300123.000001 brk(NULL)",
    "- 1716300123 2024.05.21 node up",
    "@40000000664ca96500000000 up",
    // Keys.
    "level=info ts=1716300123 up",
    "msg=\"retry at time=2020-01-01T00:00:00Z b\" time=2024-05-21T14:02:03Z",
    "start=2020-01-01T00:00:00Z t=\"2024-05-21 14:02:03\"",
    "data={\"a\":1} ts=2024-05-21T14:02:03Z",
    r#"{"order":{"time":"2020-01-01T00:00:00Z"},"log":"\"time\":\"2021-01-01T00:00:00Z\\","@timestamp":"2024-05-21T14:02:03Z"}"#,
    r#"{"time":0.25, "Timestamp" : "2024-05-21T15:02:03\u002B01:00", "msg": "cut sh"#,
    r#"{"t":{"$date":"2024-05-21T14:02:03.401+00:00"}}"#,
    r#"{"instant":{"epochSecond":1716300123,"nanoOfSecond":5}}"#,
    r#"{"__REALTIME_TIMESTAMP":"1716300123000000"}"#,
    r#"web-1  | {"expires":"2020-01-01T00:00:00Z","ts":1716300123.5}"#,
];

/// Lines that hold that time, and may be about something else.
const OTHERS: &[(Role, &str)] = &[
    (Role::Likely, "[/etc/rc starting at Tue May 21 10:02:03 EDT 2024]"),
    (Role::Likely, "Start-Date: 2024-05-21  14:02:03\r"),
    (Role::Likely, "web stdout 2024-05-21 14:02:03 up, not 2020-01-01 00:00:00"),
    (Role::Likely, "    2024-05-21 14:02:03 up"),
    (Role::Likely, r#"RESP BODY: {"timestamp":"2024-05-21T14:02:03Z"}"#),
    (Role::Mentioned, "a.b.TokenException: expired 2024-05-21 14:02:03."),
    (Role::Mentioned, "a.b.TokenException: 2024-05-21 14:02:03 is past"),
    (Role::Mentioned, "retry at 2024-05-21 14:02:03 or later"),
    (Role::Mentioned, "Date: Tue, 21 May 2024 14:02:03 GMT"),
    (Role::Mentioned, "user=ann expires=2024-05-21T14:02:03Z"),
    (Role::Mentioned, "<made>2024-05-21 14:02:03</made>"),
    (Role::Likely, r#"{"a":{"time":"2020-01-01T00:00:00Z"},"created_at":"2024-05-21T14:02:03Z"}"#),
    (Role::Likely, r#"{"a":{"b":{"ts":1600000000}},"c":{"ts":1716300123}}"#),
    (Role::Likely, r#"{"id":1600000000,"when":"2024-05-21T14:02:03Z"}"#),
    (Role::Mentioned, "#+1716300123"),
    (Role::Mentioned, "1716300123,0.5,7"),
    (Role::Mentioned, "1716300123 02:00:5e:00:53:01 192.0.2.1 laptop *"),
    (Role::Closing, "End-Date: 2024-05-21  14:02:03"),
    (Role::Mentioned, "select * from orders where made > '2024-05-21 14:02:03';"),
    (Role::Mentioned, "\t2024-05-21 14:02:03 | row"),
    (Role::Mentioned, "INSERT INTO t VALUES (1,\"2024-05-21 14:02:03\");"),
    (Role::Mentioned, "select 1 where a < \"2024-05-21 14:02:03\";"),
    (Role::Mentioned, "'2024-05-21 14:02:03', 3);"),
    (Role::Mentioned, "  caused at 2024-05-21 14:02:03"),
    (Role::Mentioned, "    \"time\": \"2024-05-21T14:02:03Z\","),
];

const STAMPLESS: &[&str] = &[
    "",
    "14:02:03 up",
    "2024-05-21 up",
    "2024-02-30 14:02:03 up",
    "2024-05-21 25:02:03 up",
    "13/13/2024 14:02:03 up",
    "0001-01-01T00:00:00Z",
    "order 1716300123 shipped",
    "7,1716300123,x",
    "1716300123-a1 up",
    "17163001234 up",
    "SET timestamp=1716300123;",
    "GET /a?ts=1716300123 HTTP/1.1",
    "-rw-r--r-- 1 root root 7 May 21 14:02 notes",
    "wrote backup_20240521_140203.tar",
    "blocks 240521 140203",
    "timed out 21 14:02:03",
    r#"{"id":1716300123,"time":"soon"}"#,
    r#"{"text":"It fell on 2024-05-21 14:02:03."}"#,
];

fn clock(hints: &Hints) -> Clock {
    let modified = UNIX_EPOCH + Duration::from_secs(EXAMPLE as u64 + 86_400);
    Clock::new(hints, Setting::new(Zone::named("UTC").unwrap().rules().unwrap(), Some(modified)))
}

fn second_and_role(hints: &Hints, line: &str) -> Option<(i64, Role)> {
    clock(hints).read(line.as_bytes()).map(|dated| (dated.time.expect(line).nanos / SECOND, dated.role))
}

/// Every line of the tables, and each style's example alone and after a prefix.
fn all_lines() -> Vec<String> {
    let listed = OWN.iter().chain(OTHERS.iter().map(|(_, line)| line)).chain(STAMPLESS).map(|line| line.to_string());
    listed
        .chain(STYLES.iter().flat_map(|style| ["", "INFO "].map(|head| format!("{head}{} up", style.example))))
        .collect()
}

#[test]
fn each_style_reads_its_example_wherever_it_may_stand() {
    for style in STYLES {
        let (example, mut reader) = (style.example, Reader::default());
        let places = [format!("{example} up"), format!("({example})"), format!("{{\"ts\":\"{example}\"}}")];
        for line in places.into_iter().chain((!style.needs_place).then(|| format!("INFO [main] {example}: up"))) {
            assert_eq!(second_and_role(&Hints::default(), &line), Some((EXAMPLE, Role::Own)), "{line}");
            assert_eq!(reader.read(line.as_bytes()).unwrap().style, example);
        }
    }
}

#[test]
fn the_manual_lists_the_styles_of_the_table() {
    let mark = |needs_place| if needs_place { " †" } else { "" };
    let rows =
        STYLES.iter().map(|style| format!("| `{}`{} | {} |\n", style.example, mark(style.needs_place), style.name));
    let table = format!("| style | written by |\n|---|---|\n{}\n", String::from_iter(rows));
    assert!(include_str!("../../../docs/times.md").contains(&table), "docs/times.md should hold:\n{table}");
}

#[test]
fn stamps_are_told_from_what_lines_mention() {
    let expected = OWN.iter().map(|line| (line, Some((EXAMPLE, Role::Own))));
    let expected = expected.chain(OTHERS.iter().map(|(role, line)| (line, Some((EXAMPLE, *role)))));
    let wrong = expected.chain(STAMPLESS.iter().map(|line| (line, None))).filter_map(|(line, expected)| {
        let found = second_and_role(&Hints::default(), line);
        (found != expected).then(|| format!("{line:?}: {found:?}\n"))
    });
    assert_eq!(String::from_iter(wrong), "");
}

#[test]
fn a_format_and_a_field_name_the_stamp() {
    const MIDNIGHT: i64 = EXAMPLE - 50_523;
    let cases = [
        ("%d/%m/%y %T", "", "a b c 21/05/24 02:02:03.5 PM up", Some(EXAMPLE)),
        ("%d/%m/%y %T %Z", "", "21/05/24 16:02:03 CEST up", Some(EXAMPLE)),
        ("%Q %F %T", "", "Asia/Tokyo 2024-05-21 23:02:03", Some(EXAMPLE)),
        ("%j/%Y %Hh%Mm%S", "", r#"{"a":"001/2020 00h00m00","time":"142/2024 14h02m03"}"#, Some(EXAMPLE)),
        ("%d/%m/%y %T", "", "2024-05-21 14:02:03 up", None),
        ("", "end.time", r#"{"start":{"time":"2020-01-01T00:00:00Z"},"end":{"time":1716300123}}"#, Some(EXAMPLE)),
        ("", "end.time", r#"{"start":{"time":"2020-01-01T00:00:00Z"},"end":{}}"#, None),
        ("", "a.1", r#"web | {"a":["2020-01-01","2024-05-21"]}"#, Some(MIDNIGHT)),
        ("", "made", r#"{"a":{"b":{"made":"May 21, 2024"}}}"#, Some(MIDNIGHT)),
        ("", "made", r#"{"a":{"made":"2024-05-21"},"made":""}"#, None),
        ("", "made", r#"{"made":915148800}"#, Some(915_148_800)),
        ("", "made", "ts=2020-01-01T00:00:00Z msg=\"a made=2021-01-01\" made=20240521", Some(MIDNIGHT)),
        ("%d.%m.%Y", "made", r#"{"made":"21.05.2024"}"#, Some(MIDNIGHT)),
    ];
    for (format, key, line, expected) in cases {
        let mut hints = Hints { key: (!key.is_empty()).then(|| key.into()), ..Hints::default() };
        if !format.is_empty() {
            hints.set_format(format);
        }
        hints.check().unwrap();
        assert_eq!(second_and_role(&hints, line).map(|(second, _)| second), expected, "{line}");
    }
}

/// The lines of the tables with a few bytes changed, in an order in which dates repeat.
fn altered_lines(count: usize) -> Vec<Vec<u8>> {
    // The numbers must stay the same in every release of every crate, for the fingerprint below.
    let mut state = 1u64;
    let mut below = |end: usize| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 33) as usize % end
    };
    const BYTES: &[u8] = b"0123456789012 -/.:,TZ+[\"{";
    let lines = all_lines();
    let alter = |number: usize| {
        let mut line = lines[number / 8 % lines.len()].clone().into_bytes();
        for _ in 0..below(3) {
            let at = below(line.len() + 1);
            line.splice(at..line.len().min(at + below(2)), BYTES.get(below(BYTES.len() + 4)).copied());
        }
        line
    };
    (0..count).map(alter).collect()
}

#[test]
fn a_line_is_read_alike_whatever_came_before_and_its_stamp_has_a_clue() {
    let mut used = Reader::default();
    for line in altered_lines(200_000) {
        let mut fresh = Reader::default();
        let found = fresh.read(&line);
        assert_eq!(used.read(&line), found, "{}", line.escape_ascii());
        assert!(found.is_none() || first_clue(&line).is_some(), "{}", line.escape_ascii());
    }
}

/// Archives hold bounds that these rules found. If this fails because stamps are now found otherwise, raise `RULES` in
/// `bounds.rs`. If only the lines above have changed, renew the sum alone.
#[test]
fn the_rules_are_those_that_stored_bounds_name() {
    let bounds = altered_lines(20_000).into_iter().map(|line| Bounds::of(&[&line[..], b"\n"].concat()));
    let bytes = Bounds::write_all(&Vec::from_iter(bounds));
    assert_eq!((bytes[0], crc32fast::hash(&bytes)), (64, 2359363967));
}
