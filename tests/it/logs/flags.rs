//! Small cases with written answers.

use crate::support::Scratch;

const LOG: &str = "2024-05-01 14:00:00 one\n2024-05-01 14:01:00 two\n  more\n2024-05-01 14:02:00.5 three\n";

fn with_log() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("log", LOG);
    scratch.write("notes", "two\n");
    scratch
}

#[test]
fn nonsense_is_refused_with_an_example() {
    let scratch = with_log();
    let cases = [
        ("--since soon", "2024-05-01 14:02"),
        ("--tz Mars/Olympus --since now", "Europe/Berlin"),
        ("--since 14:10 --until 14:02", "--since 14:02 --until 14:10"),
        ("--histogram 0s", "30s"),
        ("--time-format %Q%! --since now", "strftime"),
        ("--time-format %T --since now", "a month and a day"),
        ("--time-format %F%Z --since now", "%Z"),
        ("--time-field= --since now", "event.created"),
        ("--since 05/01/2024", "day from month"),
        ("--since @0 --until now --histogram 1s", "ten million"),
        ("--field a --field b", "once"),
        ("--field=", "req.user.id"),
        ("--merge -c", "cannot"),
        ("--records -C1", "cannot"),
        ("--last 1 -m1", "cannot"),
        ("--histogram 1m -l", "cannot"),
        ("-g {a", "braces"),
    ];
    for (flags, message) in cases {
        scratch.grep(&format!("{flags} two log")).prints_and_says("", 2, message);
    }
}

#[test]
fn a_prefix_keeps_its_older_meaning() {
    let scratch = with_log();
    scratch.grep("--si two log").prints("", 0);
    scratch.grep("--rec --coun two notes").prints("1\n", 0);
    scratch.grep_piped("-H --la x two", b"two\n").prints("x:two\n", 0);
    scratch.grep("--sin @0 -c two log").prints("1\n", 0);
}

#[test]
fn texts_without_stamps_are_named() {
    let scratch = with_log();
    scratch.grep("--since @0 -hc two log notes").prints_and_says("1\n0\n", 0, "no time stamps found in notes;");
    scratch.grep("--since @0 two notes").prints_and_says("", 2, "--time-format");
    assert!(scratch.flz_error(&["cat", "--since", "@0", "notes"]).contains("no time stamps"));
}

#[test]
fn a_text_that_is_left_before_its_first_stamp_is_not_said_to_have_none() {
    let scratch = Scratch::new();
    scratch.shell_ok("printf 'start x\\na\\nb\\n2024-05-01 14:02:03 x\\n' >log; flz log");
    scratch.expect("flz grep --records -hm1 x log log.flz", "start x|start x", 0, "");
}

#[test]
fn stamps_are_read_as_programs_write_them() {
    let cases = [
        ("", r#"msg="retry at time=2020-01-01T00:00:00Z b" time=2024-05-01T14:02:03Z"#),
        ("", "Wed May  1 14:02:03 UTC 2024"),
        ("", "Wed May  1 16:02:03 CEST 2024"),
        ("", "Wed May  1 17:02:03 +03 2024"),
        ("", "2024-05-01 04:02:03 PM up"),
        ("", "2024-05-01 12:02:03 AM -1400"),
        ("", "2024-05-01 02:02:03 PM GMT"),
        ("", "2024-05-01 16:02:03 PM: suspend"),
        ("", r#"{"time":"2024-05-01T15:02:03\u002B01:00"}"#),
        ("", "2024-05-01 19:32:03 UTC+05:30"),
        ("", "2024-05-01 09:02:03 GMT-5 up"),
        ("", "1.2.3.4 - 1234567890 [01/May/2024:14:02:03 +0000]"),
        ("", "\x1b[1;32m2024-05-01T14:02:03Z\x1b[0m up"),
        ("--time-format '%F %T'", "a b c d e f g h at=2024-05-01 16:02:03"),
        ("--time-format 'audit(%s'", "type=SYSCALL msg=audit(1714572123.456:789):"),
        ("--time-format '%m/%d/%Y %r'", "05/01/2024 04:02:03 PM up"),
    ];
    let scratch = Scratch::new();
    for (flags, line) in cases {
        scratch.write("log", format!("{line}\n"));
        let search = format!("flz grep -hc --tz +02:00 --since @1714572123 --until @1714572124 {flags} ''");
        assert_eq!(scratch.shell_ok(&format!("flz -f log; {search} log log.flz || :")), "1\n1\n", "{line}");
    }
}

#[test]
fn the_local_zone_is_read_from_tz_and_long_steps_follow_its_clock() {
    let scratch = Scratch::new();
    scratch.write("log", "2024-10-26T23:00:00Z a\n2024-10-27T11:30:00Z b\n");
    for zone in ["Europe/Berlin", ":Europe/Berlin", "CET-1CEST,M3.5.0,M10.5.0/3"] {
        let steps = "2024-10-27T00:00:00\t1|2024-10-27T06:00:00\t0|2024-10-27T12:00:00\t1";
        scratch.expect(&format!("TZ={zone} flz grep --histogram 6h '' log"), steps, 0, "");
    }
    for zone in ["Mars/Olympus", "CET-1CEST"] {
        scratch.expect(&format!("TZ={zone} flz grep --histogram 1h a log"), "", 2, &format!("TZ={zone}"));
        scratch.expect(
            &format!("export TZ={zone}; flz grep -c a log; flz grep -c --tz UTC --since @0 a log"),
            "1|1",
            0,
            "",
        );
    }
}

#[test]
fn context_and_json_know_the_times() {
    let scratch = with_log();
    scratch
        .grep("--since '2024-05-01 14:01' -n -C9 more log")
        .prints("2-2024-05-01 14:01:00 two\n3:  more\n4-2024-05-01 14:02:00.5 three\n", 0);
    let json =
        String::from_utf8(scratch.flz_ok(&["grep", "--json", "--tz=+02:00", "-E", "more|three", "log"])).unwrap();
    let times =
        json.lines().map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap()["data"]["time"].clone());
    assert_eq!(
        Vec::from_iter(times.filter(|time| !time.is_null())),
        ["2024-05-01T14:01:00+02:00", "2024-05-01T14:02:00.5+02:00"]
    );
}

#[test]
fn records_are_counted_and_combined_whole() {
    let scratch = with_log();
    scratch.shell_ok("flz pack log; { printf '\\357\\273\\277'; sed 's/$/\\r/' log; } >saved; flz pack saved");
    for file in ["log", "log.flz", "saved", "saved.flz"] {
        scratch.grep(&format!("--records -c two --and more$ {file}")).prints("1\n", 0);
        scratch.grep(&format!("--records -c t --not more {file}")).prints("1\n", 0);
        scratch.grep(&format!("--records -cm2 -v nothing {file}")).prints("2\n", 0);
        scratch.grep(&format!("--record-start 'one$|three' -c more --and one {file}")).prints("1\n", 0);
        scratch.grep(&format!("--until '2024-05-01 14:01' -c '' {file}")).prints("1\n", 0);
    }
}

#[test]
fn a_field_is_found_however_it_is_spelt() {
    let scratch = Scratch::new();
    let mut random = fastrand::Rng::with_seed(1);
    let filler = (0..30_000).map(|_| format!("{{\"a\":{{\"b\":\"{:x}\"}}}}\n", random.u32(..9000))).collect::<String>();
    let spellings = [r"rare\/café", r"rare/caf\u00e9", r"rare\u002Fcaf\u00E9", r"r\u0061re/café"];
    for (number, spelling) in spellings.into_iter().enumerate() {
        let line = format!("{{\"other\":\"x\",\"a\":{{\"b\":\"first\\n{spelling}\"}}}}\n");
        scratch.write("set", format!("{filler}{line}{{\"b\":\"rare/café\"}}\n{filler}"));
        scratch.flz_ok(&["pack", "-f", "set"]);
        for file in ["set", "set.flz"] {
            scratch.grep(&format!("--field a.b -w rare/café {file}")).prints(&line, 0);
            scratch.grep(&format!("--field a.b -ci FIRST.RARE/CAFÉ$ {file}")).prints("1\n", 0);
            scratch.grep(&format!("--field a.b -c ^rare {file}")).prints("0\n", 1);
            assert!(number > 0 || scratch.grep(&format!("--field a.b -cv rare {file}")).output.stdout == b"60001\n");
        }
    }
    scratch.grep_piped("--field .n -c 7", b"{\"n\":7}\n").prints("1\n", 0);
    scratch.grep_piped("--field n -x 7", b"{\"n\":7}\n7 up\n{\"n\":77}\n").prints_and_says("{\"n\":7}\n", 0, "1 line");
}

#[test]
fn the_matches_in_a_field_are_marked_where_they_are_written() {
    let scratch = Scratch::new();
    let cases = [
        (r#"{"b":"é","a":"é\n\u00e9\ud83d\ude00\\é"}"#, "é", r#"{"b":"é","a":"<é>\n<\u00e9>\ud83d\ude00\\<é>"}"#),
        (r#"{"a":"x\ud83d\ude00\/y\ud83d z"}"#, "'😀/|z$'", r#"{"a":"x<\ud83d\ude00\/>y\ud83d <z>"}"#),
        (r#"{"a":["\n",17],"n":7}"#, "'n|7'", r#"{"a":["\<n>",1<7>],"n":7}"#),
    ];
    for (line, pattern, marked) in cases {
        scratch.write("set", format!("{{}}\n{line}\n"));
        let printed =
            scratch.shell_ok(&format!("flz -f set; flz grep -hE --color=always --field a {pattern} set set.flz"));
        assert_eq!(
            printed.replace("\x1b[01;31m\x1b[K", "<").replace("\x1b[m\x1b[K", ">"),
            format!("{marked}\n").repeat(2)
        );
    }
}

#[test]
fn only_the_matches_in_a_field_are_printed_as_the_pattern_saw_them() {
    let scratch = Scratch::new();
    let lines: [&[u8]; 5] = [
        br#"{"ts":1700000004,"a":"caf\u00e9 caf\/","b":"cafe"}"#,
        "{\"ts\":1700000003,\"a\":\"\\tcafé\"}".as_bytes(),
        br#"{"ts":1700000002,"a":["caf\n"]}"#,
        b"{\"ts\":1700000001,\"b\":\"\xff\",\"a\":\"\xe2\x82\\n\xc3\xa9caf\\u0000\"}",
        br#"{"ts":1700000000,"b":"cafe"}"#,
    ];
    scratch.write("set", lines.join(&b'\n'));
    scratch.flz_ok(&["pack", "set"]);
    for file in ["set", "set.flz"] {
        scratch
            .grep(&format!("--field a -onb caf. {file}"))
            .prints("1:22:café\n1:32:caf/\n2:75:café\n3:106:caf\\\n4:151:caf\0\n", 0);
        scratch.grep(&format!("--field a -o --merge caf[é/] {file}")).prints("café\ncafé\ncaf/\n", 0);
        scratch.grep(&format!("--field b -ox c.* {file}")).prints("cafe\ncafe\n", 0);
        assert_eq!(scratch.grep(&format!("--field a -o ^..é {file}")).output.stdout, b"\xe2\x82\n\xc3\xa9\n");
    }
}

#[test]
fn a_range_and_the_last_lines_read_little_of_an_archive() {
    let scratch = Scratch::new();
    scratch.write(
        "log",
        String::from_iter(
            (0..600_000u64).map(|step| format!("{} served {}\n", 1_700_000_000 + step / 10, step * 7919 % 1009)),
        ),
    );
    scratch.flz_ok(&["pack", "-1", "log"]);
    for (flags, count) in [("--since @1700030000 --until @1700030010", "100\n"), ("--last 7", "7\n")] {
        let run = scratch.grep(&format!("--stats -c {flags} served log.flz"));
        run.prints_and_says(count, 0, "text bytes: ");
        let searched: u64 =
            run.messages().lines().find_map(|line| line.strip_prefix("text bytes: ")?.parse().ok()).unwrap();
        assert!(searched < 600_000, "{flags}: {searched}");
    }
}

#[test]
fn globs_match_paths_and_characters() {
    let scratch = Scratch::new();
    ["t/web1/a.log", "t/web1/old/b.log", "t/web2/é.txt"].into_iter().for_each(|name| scratch.write(name, "x\n"));
    scratch.flz_ok(&["pack", "t"]);
    let cases = [
        ("-g *.log", "t/web1/a.log\nt/web1/old/b.log\n"),
        ("-g t/web1/*", "t/web1/a.log\n"),
        ("-g t/**/b.*", "t/web1/old/b.log\n"),
        ("-g t/web1/** -g !old/", "t/web1/a.log\n"),
        ("-g !web1", "t/web2/é.txt\n"),
        ("-g !*.log -g *.{txt,log} -g !a*", "t/web1/old/b.log\nt/web2/é.txt\n"),
        ("-g ?.txt", "t/web2/é.txt\n"),
        ("--include=[[=é=][.b.]].*", "t/web1/old/b.log\nt/web2/é.txt\n"),
        ("--include=?.txt", "t/web2/é.txt\n"),
        ("--include=[à-ü].*", "t/web2/é.txt\n"),
        ("--exclude=[![:alpha:]]* --exclude=[]a-b]*", "t/web2/é.txt\n"),
    ];
    for operand in ["t", "t.flz"] {
        for (globs, names) in cases {
            scratch.grep(&format!("-rl {globs} x {operand}")).prints(names, 0);
        }
        scratch.grep(&format!("-r --include=web1/* x {operand}")).prints_and_says("", 1, "--glob");
    }
}
