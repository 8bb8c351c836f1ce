//! `cat`, `tail`, `list` and `info`, against slices of the text itself.

use serde_json::json;

use super::{append, info, size};
use crate::support::{Scratch, log};

#[test]
fn ranges_are_those_of_the_plain_text() {
    let scratch = Scratch::new();
    let text = [log(1, 4000), vec![b'x'; 300_000], log(2, 4000), b"unfinished".into()].concat();
    scratch.write("text", &text);
    scratch.flz_ok(&["pack", "text"]);
    scratch.flz_ok(&["pack", "--raw", "--codec", "compress", "text"]);
    let lines: Vec<_> = text.split_inclusive(|&byte| byte == b'\n').collect();
    let mut random = fastrand::Rng::with_seed(1);
    let edges = [(1, 1), (4001, 4001), (8000, 8001), (8001, 9000), (8002, 8002)];
    let anywhere = (0..6).map(|_| random.usize(1..8000)).map(|first| (first, first + first % 3000)).collect::<Vec<_>>();
    for (first, last) in edges.into_iter().chain(anywhere) {
        for file in ["text.flz", "text.Z", "text"] {
            let expected = lines.iter().take(last).skip(first - 1).copied().collect::<Vec<_>>().concat();
            assert!(
                scratch.flz_ok(&["cat", "--lines", &format!("{first}-{last}"), file]) == expected,
                "{file} {first}"
            );
            let (first, last) = (first * 80, last * 85);
            let expected: Vec<_> = text.iter().copied().take(last + 1).skip(first).collect();
            assert!(
                scratch.flz_ok(&["cat", "--bytes", &format!("{first}-{last}"), file]) == expected,
                "{file} {first}"
            );
        }
    }
    assert_eq!(scratch.flz_ok(&["cat", "--lines", "8001-", "text.flz"]), b"unfinished");
    for count in [0, 1, 2, 4001, 9000] {
        let expected = lines[lines.len().saturating_sub(count)..].concat();
        assert!(scratch.flz_ok(&["tail", "-n", &count.to_string(), "text.flz"]) == expected, "tail -n {count}");
    }
    assert_eq!(scratch.flz_ok(&["tail", "-n", "+8000", "text.flz"]), lines[7999..].concat());
}

#[test]
fn line_n_and_the_tail_take_in_an_append() {
    let scratch = Scratch::new();
    scratch.write("n", (1..=100_000).map(|number| format!("{number}\n")).collect::<String>());
    scratch.flz_ok(&["pack", "-o", "n.flz", "n"]);
    append(&scratch, "n.flz", "n", "more\nend");
    assert_eq!(scratch.flz_ok(&["cat", "--lines", "100001", "n.flz"]), b"more\n");
    assert_eq!(scratch.flz_ok(&["tail", "-n", "3", "n.flz"]), b"100000\nmore\nend");
    assert_eq!(scratch.flz_ok(&["grep", "-n", "end", "n.flz"]), b"100002:end\n");
    append(&scratch, "n.flz", "n", "ing\n");
    assert_eq!(scratch.flz_ok(&["tail", "-n", "1", "n.flz"]), b"ending\n");
    assert_eq!(scratch.flz_ok(&["grep", "-nx", "ending", "n.flz"]), b"100002:ending\n");
}

#[test]
fn list_and_info_describe_the_members() {
    let scratch = Scratch::new();
    scratch.write("d/a", "ab".repeat(50));
    scratch.write("d/b", "1\n2\n");
    scratch.shell_ok("chmod 640 d/a; TZ=UTC0 touch -t 200001010000 d/a; flz pack --codec lzw d");
    assert_eq!(scratch.shell_ok("flz list -l d.flz | tr -s ' '"), " 100 1 d/a\n 4 2 d/b\n");
    let listed: serde_json::Value = serde_json::from_slice(&scratch.flz_ok(&["list", "--json", "d.flz"])).unwrap();
    let first =
        json!({"name": "d/a", "kind": "file", "text_bytes": 100, "lines": 1, "mode": "0640", "modified": 946_684_800});
    assert_eq!(listed[0], first);
    // 19 phrases spell the first member, and the second repeats nothing.
    let codewords = 19 + 4;
    let totals = info(&scratch, "d.flz");
    let expected = json!({
        "codec": "lzw", "members": 2, "segments": 1, "lines": 3, "codewords": codewords, "text_bytes": 104,
        "stored_bytes": size(&scratch, "d.flz"), "dead_bytes": 0,
    });
    expected.as_object().unwrap().iter().for_each(|(key, value)| assert_eq!(totals[key], *value, "{key}"));
}

#[test]
fn a_request_that_makes_no_sense_is_refused_by_name() {
    let scratch = Scratch::new();
    scratch.shell_ok("mkdir d; echo 1 > d/a; echo 2 > d/b; flz pack d");
    for (args, cause) in [
        (&["cat", "d.flz", "c"][..], "flz: d.flz: c: no such member"),
        (&["cat", "--lines", "1", "d.flz"], "several members"),
        (&["tail", "d.flz"], "several members"),
        (&["cat", "--lines", "0", "d.flz"], "count from 1"),
        (&["cat", "--bytes", "5-4", "d.flz"], "ends before"),
        (&["cat", "missing"], "flz: missing: No such file"),
        (&["list", "d/a"], "flz: d/a: not an flz archive"),
        (&["list", "d"], "flz: d: Is a directory"),
        (&["info", "d/a"], "flz: d/a: not an flz archive"),
        (&["verify", "d.flz", "d/a"], "flz: d/a: not an flz archive"),
        (&["add", "d/a", "d/b"], "flz: d/a: not an flz archive"),
        (&["append", "d.flz", "d"], "flz: d.flz: d: the member is not a file"),
        (&["remove", "d.flz", "d/a", "c"], "flz: d.flz: c: no such member"),
        (&["compact", "missing"], "flz: missing: No such file"),
    ] {
        let message = scratch.flz_error(args);
        assert!(message.contains(cause), "{args:?}: {message}");
    }
    assert_eq!(scratch.shell_ok("flz cat d.flz; cat d/a"), "1\n2\n1\n");
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error_even_for_one_line() {
    let scratch = Scratch::new();
    scratch.shell_ok("echo 1 > a; flz pack a");
    for command in ["cat a.flz", "cat a", "tail a.flz", "list a.flz", "info a.flz", "verify a.flz", "pack -o - a"] {
        let output = scratch.shell(&format!("flz {command} > /dev/full"));
        assert_eq!(output.status.code(), Some(2), "{command}");
        assert!(String::from_utf8_lossy(&output.stderr).contains("write error"), "{command}");
    }
}

#[test]
fn lines_by_number_are_those_of_the_text() {
    use flz::archive::{Archive, LineReader};
    let (scratch, mut random) = (Scratch::new(), fastrand::Rng::with_seed(1));
    let text = [log(1, 30_000), b"\n".repeat(3000), b"long ".repeat(60_000), log(2, 9000), b"no end".into()].concat();
    scratch.write("a", &text[..text.len() - 1000]);
    scratch.write("more", &text[text.len() - 1000..]);
    let lines: Vec<_> = text.split_inclusive(|&byte| byte == b'\n').chain([&b""[..]]).collect();
    let mut numbers = Vec::from_iter(1..=lines.len() as u64);
    random.shuffle(&mut numbers);
    for codec in ["lzw-learned", "lzw"] {
        scratch.shell_ok(&format!("flz pack -f --codec {codec} -o x.flz more a; flz append x.flz a <more"));
        let archive = Archive::open(scratch.path("x.flz")).unwrap();
        let mut reader = LineReader::new(&archive, "a").unwrap();
        for (&number, taken) in numbers.iter().zip(archive.member("a").unwrap().take_lines(&numbers)) {
            assert_eq!(
                [reader.line(number).unwrap(), taken.unwrap()],
                [lines[number as usize - 1]; 2],
                "line {number}"
            );
        }
    }
}
