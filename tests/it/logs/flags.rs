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
        ("--merge -c", "cannot"),
        ("--records -C1", "cannot"),
        ("--field a -o", "cannot"),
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
    scratch.grep_piped("--field n -x 7", b"{\"n\":7}\n7 up\n{\"n\":77}\n").prints_and_says("{\"n\":7}\n", 0, "1 line");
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
