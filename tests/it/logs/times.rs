//! What stamps mean, on plain and on packed text.

use crate::support::Scratch;

/// Runs the script that makes `log`, and checks what each search prints of that and of its archive.
#[track_caller]
fn check(script: &str, searches: &[(&str, &str)]) {
    let scratch = Scratch::new();
    scratch.shell_ok(&format!("{script}; flz log"));
    for (search, lines) in searches {
        for file in ["log", "log.flz"] {
            scratch.expect(&format!("flz grep {} | cat", search.replace("FILE", file)), lines, 0, "");
        }
    }
}

#[test]
fn a_style_may_change_or_start_late() {
    check(
        r#"{ seq -f '2024-05-01 10:00:00 INFO %g' 50000; seq -f '{"time":"2024-06-01T10:00:00Z","msg":"ERROR %g"}' 5000; } >log"#,
        &[("-c --since 2024-06-01 ERROR FILE", "5000"), ("-c --until 2024-06-01 '' FILE", "50000")],
    );
    check(
        "{ seq -f 'banner %g' 300000; echo '2024-05-01 10:00:00 up'; echo more; } >log",
        &[("--since 2024-05-01 '' FILE", "2024-05-01 10:00:00 up|more"), ("-c --records '' FILE", "300001")],
    );
}

#[test]
fn a_pipe_that_pauses_answers_as_a_file_does() {
    let scratch = Scratch::new();
    for (first, second, step) in [
        ("2024-05-01 09:00:00 up", r#"{"time":"2024-05-01T12:00:00Z"}"#, "2024-05-01T00:00:00\t2"),
        ("05/12/2024 23:00:00 up", "05/13/2024 01:00:00 up", "2024-05-12T00:00:00\t1|2024-05-13T00:00:00\t1"),
    ] {
        scratch.expect(
            &format!("{{ echo '{first}'; sleep .2; echo '{second}'; }} | flz grep --histogram 1d ''"),
            step,
            0,
            "",
        );
    }
}

#[test]
fn abbreviations_mean_what_they_do_to_gnu_date_unless_the_zone_uses_them() {
    let names = "UT UTC GMT WET WEST BST ART BRT BRST NST NDT AST ADT CLT CLST EST EDT CST CDT MST MDT PST PDT AKST AKDT HST \
                 HAST HADT SST WAT CET CEST MET MEZ MEST MESZ EET EEST CAT SAST EAT MSK MSD IST SGT KST JST GST NZST NZDT";
    Scratch::new().shell_ok(&format!(
        r#"printf '2024-07-05 13:36:42 %s\n' {names} >log
           flz grep --json '' log | grep -oP '"time":"\K[^"]+' | cmp - <(date -f log -Iseconds)"#
    ));
    check(
        "printf '2024-07-05 13:36:42 %s\\n' CST CDT >log",
        &[
            ("--tz Asia/Shanghai --until 2024-07-05T06:00Z -o C.T FILE", "CST"),
            ("--tz America/Chicago --since 2024-07-05T19:00Z -o C.T FILE", "CST"),
        ],
    );
}

#[test]
fn the_hour_that_comes_twice_hides_no_line_and_keeps_its_order() {
    check(
        "printf '2024-10-27 02:%s\\n' '10:00 a' '50:00 b' '49:59 c' '05:00 d' '55:00 e' >log
         printf '2024-10-27T0%s\\n' '0:30:00Z x' '1:30:00Z y' >other",
        &[
            ("--tz Europe/Berlin --since 2024-10-27T01:52Z -o '.$' FILE", "e"),
            ("--tz Europe/Berlin --until 2024-10-27T00:20Z -o '.$' FILE", "a|d"),
            ("--tz Europe/Berlin --merge -ho '.$' FILE other", "a|x|b|c|d|y|e"),
        ],
    );
    // So much that an archive is merged in several windows.
    let scratch = Scratch::new();
    for (format, flags) in [("%F %T", "--tz Europe/Berlin"), ("%F %T Europe/Berlin", "")] {
        scratch.shell_ok(&format!(
            "seq -f @%.2f 1729980000 .05 1729998000 | TZ=Europe/Berlin date -f - '+{format} %s.%N' >log; flz -f log
             flz grep --merge {flags} '' log.flz | cmp - log
             flz grep --merge --last 200000 {flags} '' log.flz | cmp - <(tail -200000 log)"
        ));
    }
}

#[test]
fn the_text_tells_the_order_of_day_month_and_year() {
    for (dates, changed, day) in [
        ("17/06/09", "2025-03-03", "2017-06-09"),
        ("17/06/09", "2012-03-03", "2009-06-17"),
        ("12/11/24 12/13/24", "2025-03-03", "2024-12-11"),
        ("12/11/24 13/11/24", "2025-03-03", "2024-11-12"),
        ("25/12/24 31/12/24", "2026-03-03", "2024-12-25"),
        ("24/05/24 24/05/25", "2026-03-03", "2024-05-24"),
        ("1-2-2024 1-20-2024", "2025-03-03", "2024-01-02"),
        ("05/05/2024", "2025-03-03", "2024-05-05"),
        ("01.05.24", "2025-03-03", "2024-05-01"),
        ("03/04 03/14", "2025-03-20", "2025-03-04"),
    ] {
        let script = format!("printf '%s 14:02:03 up\\n' {dates} >log; touch -d {changed} log");
        check(&script, &[("-m1 --histogram 1d '' FILE", &format!("{day}T00:00:00\t1"))]);
    }
    check(
        "{ seq -f '05/12/2024 10:00:00 early %g' 100000; echo '05/13/2024 10:00:00 late'; } >log",
        &[("-c --since 2024-05-12 --until +1d early FILE", "100000")],
    );
}

#[test]
fn day_and_month_are_never_guessed() {
    let scratch = Scratch::new();
    for (date, format) in [("05/01/24", "%d/%m/%y"), ("05-01-2024", "%d-%m-%Y")] {
        scratch.shell_ok(&format!("printf '[{date} 14:02:03] %s\\n' a b >log; touch -d 2024-02-01 log; flz -f log"));
        for file in ["log", "log.flz"] {
            let run = scratch.grep(&format!("--since 2024-01-01 '' {file}"));
            run.prints_and_says("", 2, &format!("'{format} %H:%M:%S'"));
            assert_eq!(run.messages().lines().count(), 1);
            scratch
                .grep(&format!("-c --until 2024-01-06 --time-format '{format} %H:%M:%S' '' {file}"))
                .prints("2\n", 0);
            scratch.grep(&format!("-c --records '' {file}")).prints("2\n", 0);
            scratch.expect(&format!("flz grep --json '' {file} | grep -c '\"time\"'"), "0", 1, "");
        }
    }
}

#[test]
fn a_document_without_a_date_has_none() {
    check(
        r#"printf '%s\n' '{"id":1,"date":"2020-01-01"}' '{"id":2,"date":""}' '{"id":3}' '{"id":4,"date":"2010-01-01"}' >log"#,
        &[("--time-field date --since 2018-01-01 -o 'id.:.' FILE", "id\":1")],
    );
    check(
        r#"printf '%s\n' '2024-05-01 10:00:00 sent' '{"id":1,"created_at":"2020-01-01T00:00:00Z"}' '{"id":2}' >log"#,
        &[("-c --since 2024-05-01 id FILE", "2"), ("-c --records '' FILE", "1")],
    );
}

#[test]
fn the_year_comes_from_a_gzip_header_or_from_the_archive() {
    let scratch = Scratch::new();
    scratch.write("log", "Jan  5 10:00:00 host app: hit\n");
    let file = std::fs::File::create(scratch.path("old.gz")).unwrap();
    let mut gzip = flate2::GzBuilder::new().mtime(1_706_745_600).write(file, flate2::Compression::fast());
    std::io::Write::write_all(&mut gzip, &scratch.read("log")).unwrap();
    gzip.finish().unwrap();
    scratch.shell_ok("flz --import old.gz; flz -n log; touch -d 2024-02-01 log.flz");
    for operand in ["old.gz", "<(cat old.gz)", "old.flz", "log.flz", "<log.flz", "--merge log.flz"] {
        scratch.expect(&format!("flz grep --histogram 1d hit {operand}"), "2024-01-05T00:00:00\t1", 0, "");
    }
}

#[test]
fn a_range_ends_by_its_start_and_a_histogram_covers_it() {
    check(
        "printf '2024-05-01 10:01:00 a\\n2024-05-03 09:00:00 b\\n2024-05-03 09:02:00 c\\n' >log",
        &[
            ("-c --since '2024-05-01 10:00' --until 10:05 '' FILE", "1"),
            ("-c --since '2024-05-01 10:00' --until +5m '' FILE", "1"),
            ("-c --since '02/May/2024:09:00:00 +0000' '' FILE", "2"),
            ("--since '2024-05-01 09:58' --until 10:04 --histogram 2m '' FILE | cut -f2", "0|1|0"),
            ("--since '2024-05-01 09:58' --until 10:04 --histogram 2m none FILE | cut -f2", "0|0|0"),
            ("--since '2024-05-03 08:58' --histogram 2m '' FILE | cut -f2", "0|1|1"),
            ("--histogram 1m '' FILE | cut -f2", "1|1|0|1"),
            ("--since 1900-01-01 --histogram 1m '' FILE | cut -f2", "0|1|1|0|1"),
        ],
    );
}

#[test]
fn a_nul_changes_no_time() {
    check(
        "printf '2024-05-01 10:00:00 ERROR a\\0\\n\\0\\0 2024-05-01 12:00:00 ok\\0ok\\n' >log",
        &[("-c --since '2024-05-01 11:00' ERROR FILE", "0"), ("-c --since '2024-05-01 11:00' ok FILE", "2")],
    );
}

#[test]
fn a_record_starts_where_its_log_does() {
    check(
        r#"entry() { printf '%s\n' "Time: 2024-05-01T$1Z" "Query_time: $2" | sed 's/^/# /'; echo "SET timestamp=$3;"
                     echo "select * from $4 where made > '2020-01-01 00:00:00';"; }
           { entry 10:00:02 2.0 1714557600 orders; entry 10:05:09 9.0 1714557900 users; } >log"#,
        &[
            ("--records 'Query_time: 9' FILE | grep -o 'from [a-z]*'", "from users"),
            ("--records orders FILE | grep -o 'Query_time: ...'", "Query_time: 2.0"),
            ("-c --since '2024-05-01 10:04' '' FILE", "4"),
        ],
    );
    check(
        r"printf 'Start-Date: 2024-05-0%s  06:00:00\nInstall: %s\nEnd-Date: 2024-05-0%s  06:01:00\n' 1 vim 1 2 git 2 >log",
        &[("--records -n git FILE | cut -c1-5", "4:Sta|5:Ins|6:End"), ("-c --since '2024-05-02 06:01' '' FILE", "1")],
    );
}

#[test]
fn a_time_in_a_message_hides_no_line() {
    check(
        r#"printf '%s\n' '2024-05-01 10:00:00 response' 'Date: Wed, 01 May 2024 14:00:00 GMT' 'retry at 2024-05-01 10:30:00' \
             '{"created_at":"2024-05-01T14:00:00Z"}' 'end' >log"#,
        &[("-c --since '2024-05-01 10:00' --until +1m '' FILE", "5"), ("-c --records '' FILE", "1")],
    );
    // An event counts if the log could have come to it.
    check(
        "printf '%s\\n' '2024-05-01 10:00:00 a' 'job started at 2024-04-01 09:00:00' 'sale starting on 2024-07-01 10:00:00' \\
           'Log ended: 2024-05-02 10:00:00' e >log; touch -d 2024-05-03 log",
        &[("--histogram 1d '' FILE | cut -f2", "3|2")],
    );
}

#[test]
fn stats_tell_the_style_place_and_zone() {
    check(
        r#"printf '%s\n' 'I 05/13/24 10:00:00 a' '{"ts":"2024-05-13 10:00:00 CEST"}' >log"#,
        &[(
            "--stats -c --tz Asia/Tokyo --since @0 '' FILE 2>&1 | sed -n 's/^stamps: log[.flz]*: //p'",
            "style 24/05/21 14:02:03 (Spark, IIS), read month first; place column 3; zone Asia/Tokyo +09:00 (the stamps name none)|\
             style 2024-05-21T14:02:03 (ISO 8601, RFC 3339); place key ts; zone +02:00 (CEST in the stamps)",
        )],
    );
}
