//! Seeded random documents against jq, and archives of templates against their plain text.

use fastrand::Rng;
use serde_json::{Value, json};

use crate::support::Scratch;

const WORDS: [&str; 12] =
    ["error", "info", "café", "a/b", "q\"t", "x\\y", "t\tn\nl", "😀", "", "err", "k=v", "{\"a\":1}"];

fn scalar(random: &mut Rng) -> Value {
    match random.u32(..8) {
        0..4 => json!(random.choice(WORDS)),
        4 | 5 => json!(random.i32(-3..1200)),
        6 => json!(f64::from(random.i32(-50..50)) + 0.5),
        _ => random.choice([json!(true), json!(false)]).unwrap(),
    }
}

/// JSON with spaces and escapes wherever a writer may put them.
fn spell(random: &mut Rng, value: &Value) -> String {
    let space = if random.u32(..4) == 0 { " " } else { "" };
    match value {
        Value::String(text) if random.u32(..4) == 0 => {
            format!("\"{}\"", String::from_iter(text.encode_utf16().map(|unit| format!("\\u{unit:04X}"))))
        }
        Value::String(_) if random.bool() => value.to_string().replace('/', "\\/"),
        Value::Array(all) => format!("[{space}{}]", Vec::from_iter(all.iter().map(|it| spell(random, it))).join(",")),
        Value::Object(all) => {
            let member =
                |(key, it): (&String, _)| format!("{}{space}:{space}{}", spell(random, &json!(key)), spell(random, it));
            format!("{{{}{space}}}", Vec::from_iter(all.iter().map(member)).join(","))
        }
        _ => value.to_string(),
    }
}

fn document(random: &mut Rng) -> String {
    let items = Vec::from_iter((0..random.usize(..4)).map(|_| json!({"v": scalar(random)})));
    let inner = json!({"a": scalar(random), "é": scalar(random)});
    let mut members = vec![("a", scalar(random)), ("b", scalar(random)), ("o", inner), ("items", json!(items))];
    random.shuffle(&mut members);
    members.truncate(random.usize(2..5));
    spell(random, &members.into_iter().collect()) + "\n"
}

#[test]
#[ignore = "needs jq"]
fn conditions_and_selections_agree_with_jq() {
    const PATHS: [(&str, &str); 6] = [
        ("a", ".a"),
        ("b", ".b"),
        ("o.a", ".o.a"),
        ("o.é", ".o[\"é\"]"),
        ("items[1].v", ".items[1].v"),
        ("items[].v", ".items[]?.v"),
    ];
    let (scratch, random, mut lines) = (Scratch::new(), &mut Rng::with_seed(27), 0);
    scratch.write("d", String::from_iter((0..1500).map(|_| document(random))));
    scratch.shell_ok("for form in never always; do flz pack --codec lzw-learned,templates=$form -o $form.flz d; done");
    for _ in 0..80 {
        let (mut flags, mut filters) = (vec!["grep".to_owned()], Vec::new());
        for _ in 0..random.usize(1..3) {
            let ((name, path), word) = (random.choice(PATHS).unwrap(), random.choice(WORDS).unwrap());
            let (operator, number) = (random.choice(["==", "!=", "<", "<=", ">", ">="]).unwrap(), random.i32(-3..40));
            let (pattern, (sign, negation)) = (
                random.choice(["^e", "r+o", "fé", "a/b|q\"", "^[0-9]+5"]).unwrap(),
                random.choice([("~", ""), ("!~", "| not")]).unwrap(),
            );
            let (condition, test) = match random.u32(..3) {
                0 => (format!("{operator}{word}"), format!("tostring {operator} {}", json!(word))),
                1 if operator == "!=" => (format!("!={number}"), format!(". != {number}")),
                1 => (format!("{operator}{number}"), format!("type == \"number\" and . {operator} {number}")),
                _ => (format!("{sign}{pattern}"), format!("tostring | test({}) {negation}", json!(pattern))),
            };
            flags.extend(["--where".into(), format!("{name}{condition}")]);
            filters.push(format!("select(any({path} | values; {test}))"));
        }
        let [(first, first_path), (second, second_path)] =
            [(); 2].map(|()| random.choice(&PATHS[..5]).copied().unwrap());
        flags.extend(["--select".into(), format!("{first},{second}")]);
        let filter = format!("{} | [{first_path}, {second_path}] | @tsv", filters.join(" | "));
        let expected = scratch.command("jq").args(["-r", &filter, "d"]).assert().success().get_output().stdout.clone();
        lines += expected.iter().filter(|&&byte| byte == b'\n').count();
        for input in ["d", "never.flz", "always.flz"] {
            let output = scratch.flz(&Vec::from_iter(flags.iter().map(String::as_str).chain([input])));
            assert!(output.stdout == expected && output.stderr.is_empty(), "{flags:?} {input}: {filter}");
        }
    }
    assert!(lines > 10_000, "{lines}");
}

/// Text that the packer takes for values, in all the places where one could mislead: keys, escapes, and words that have
/// a digit in only some lines.
fn tricky_line(random: &mut Rng, line: usize) -> String {
    let value = |random: &mut Rng| match random.u32(..11) {
        0 => random.choice(["bad", "fed", "b4d", "123", "ace"]).unwrap().to_owned(),
        1 => format!(
            "{}{:02x}:{:02x}:ab:cd:ef:aa",
            random.choice(["", "mac:", "x-"]).unwrap(),
            random.u8(0xa0..),
            random.u8(0xa0..)
        ),
        2 => format!("10:{:02}:00,{:03}", random.u32(..60), random.u32(..1000)),
        3 => format!("\\u00{}{}", random.u32(3..7), random.u32(1..10)),
        4 => format!("{:08x}", random.choice([0xdead_beef, 0xfeed_face, 0x1234_abcd_u32]).unwrap()),
        5 => format!("{}:x{}", random.choice(["ab", "a1", "id"]).unwrap(), random.u32(..3)),
        6 => format!("-{}.{}e{}", random.u32(..20), random.u32(..10), random.u32(..2)),
        7 => random.choice(["error", "ok", "\\n"]).unwrap().to_owned(),
        _ => random.u32(..300).to_string(),
    };
    let (stamp, key) =
        (format!("2024-05-01T{:02}:{:02}:{:02}Z", line / 3600, line / 60 % 60, line % 60), random.u32(..3));
    let (a, b, padding) =
        (value(random), value(random), "and so on ".repeat(if line.is_multiple_of(97) { 300 } else { 4 }));
    match random.u32(..8) {
        0 => format!("{stamp} a={a} k{key}=\"{b}\" {padding}\n"),
        1 => format!("{{\"ts\":\"{stamp}\",\"k{key}\":\"{a}\",\"b\":\"{padding}\"}}\n"),
        2 => format!("{{\"ts\":\"{stamp}\",\"b\":[\"{a}\",\"x\"],\"a\":{b}}}\r\n"),
        3 => format!("  {padding} at {}{a}m\n", random.choice(["", "\x1b["]).unwrap()),
        _ => format!("{{\"ts\":\"{stamp}\",\"a\":\"{a}\",\"b\":\"got {b} {padding}\"}}\n"),
    }
}

#[test]
fn templates_give_the_answers_of_the_plain_text() {
    let (scratch, random) = (Scratch::new(), &mut Rng::with_seed(3));
    for name in ["d/1", "d/2"] {
        scratch.write(name, String::from_iter((0..9000).map(|line| tricky_line(random, line))));
    }
    scratch.shell_ok("for form in never always; do flz pack --codec lzw-learned,templates=$form -o $form.flz d; done");
    let conditions = [
        "",
        "--where 'a>100'",
        "--where a=A",
        "--where 'b~got 1'",
        "--where 'b!~u00|bad'",
        "--where 'k1!=ok' --where 'k1<b'",
    ];
    let outputs = [
        "--kinds --json -e ''",
        "--kinds --json --field b -e ''",
        "--count-by a -e ''",
        "--count-by 'b[],k2' --json -e 0 --not error",
        "-hc --since 2024-05-01T00:10Z -e ''",
        "-hnb -E -e '[0-9]{3}'",
        "--select @line,a --field a -v -e 1",
    ];
    let mut lines = 0;
    for flags in conditions.iter().flat_map(|condition| outputs.map(|output| format!("{condition} {output}"))) {
        let answer = |input: &str| scratch.shell_ok(&format!("flz grep {flags} {input} || echo $?"));
        let expected = answer("-j1 d/1 d/2");
        assert!(expected != "2\n", "{flags}");
        lines += expected.lines().count();
        for input in ["-j3 d/1 d/2", "never.flz", "-j1 always.flz", "-j3 always.flz"] {
            let found = answer(input);
            let difference = found.lines().zip(expected.lines()).find(|(found, expected)| found != expected);
            assert!(found == expected, "{flags} {input}: {difference:?}");
        }
    }
    assert!(lines > 20_000, "{lines}");
}

#[test]
fn counts_and_kinds_of_an_archive_rebuild_few_lines() {
    let (scratch, random) = (Scratch::new(), &mut Rng::with_seed(5));
    let line = |_| {
        format!("level={} ms={} msg=\"request served\"\n", random.choice(["info", "warn"]).unwrap(), random.u32(..2000))
    };
    scratch.write("d", String::from_iter((0..50_000).map(line)));
    scratch.shell_ok("flz pack d");
    for flags in ["--count-by level ''", "--where 'ms>1000' --count-by level", "--kinds ''", "--where ms=1999"] {
        let stats = scratch.shell_ok(&format!("flz grep --stats {flags} d.flz 2>&1"));
        let decoded: u64 = stats.lines().find_map(|line| line.strip_prefix("decoded bytes: ")?.parse().ok()).unwrap();
        assert!(decoded < 5000, "{flags}: {decoded}");
    }
}
