//! `--count-by`, `--kinds`, `--against` and `--top`.

use super::check;
use crate::support::Scratch;

const RETRIES: &str = "2024-05-01 09:10:00 WARN retry 1 of job j77
2024-05-01 09:20:00 WARN retry 2 of job j81
2024-05-01 10:05:00 ERROR disk full on sda1
2024-05-01 10:06:00 ERROR disk full on sda2
2024-05-01 10:30:00 WARN retry 3 of job j9
";

#[test]
fn counts_come_commonest_first_and_ties_in_byte_order() {
    let rows =
        [(0, "b", "7"), (0, "a", "\"7\""), (20, "b", "7"), (70, "B", "null"), (75, "a\\tx", "\"\""), (80, "b", "8")];
    let line =
        |(second, svc, count)| format!("{{\"ts\":{},\"svc\":\"{svc}\",\"count\":{count}}}\n", 1_714_557_600 + second);
    check(
        String::from_iter(rows.map(line)) + "{\"ts\":1714557690}\n",
        &[
            ("--count-by svc ''", "3\tb|1\t|1\tB|1\ta|1\ta\\tx", 0, ""),
            ("--count-by count --top 2 --header ''", "@count\tcount|3\t7|2\t", 0, ""),
            (
                "--count-by count,svc --json --top 2 ''",
                r#"{"@count":2,"count":7,"svc":"b"}|{"@count":1,"count":null,"svc":null}"#,
                0,
                "",
            ),
            ("--count-by svc --histogram 1m --top 1 b", "2024-05-01T10:00:00\t2\tb|2024-05-01T10:01:00\t1\tb", 0, ""),
            ("--count-by svc -m3 ''", "2\tb|1\ta", 0, ""),
            ("--count-by svc --last 2 svc", "1\ta\\tx|1\tb", 0, ""),
            (
                "--count-by svc --since @1714557660 --until +25s --against -1m svc",
                "1\t0\tB|1\t0\ta\\tx|1\t2\tb|0\t1\ta",
                0,
                "",
            ),
            ("--count-by svc nothing", "", 1, ""),
        ],
    );
}

#[test]
fn kinds_have_a_star_for_what_varies_and_no_stamp() {
    let json = r#"{"count":2,"kind":"ERROR disk full on *","line_number":3,"time":"2024-05-01T10:05:00+00:00","pattern":"ERROR disk full on .*"}"#;
    check(
        RETRIES,
        &[
            (
                "--kinds ''",
                "3\t2024-05-01T09:10:00\tWARN retry * of job *|2\t2024-05-01T10:05:00\tERROR disk full on *",
                0,
                "",
            ),
            ("--kinds --json disk", json, 0, ""),
            ("--kinds --last 1 ''", "1\t2024-05-01T10:30:00\tWARN retry * of job *", 0, ""),
            (
                "--kinds --since '2024-05-01 10:00' --until +1h --against -1h ''",
                "2\t0\t2024-05-01T10:05:00\tERROR disk full on *|1\t2\t2024-05-01T10:30:00\tWARN retry * of job *",
                0,
                "",
            ),
            // What lies between the two ranges counts in neither.
            (
                "--kinds --since '2024-05-01 10:25' --until +10m --against -80m ''",
                "1\t1\t2024-05-01T10:30:00\tWARN retry * of job *",
                0,
                "",
            ),
            ("-P --kinds --field what 'WARN (?<what>.*)'", "3\t2024-05-01T09:10:00\tretry * of job *", 0, ""),
        ],
    );
    let names =
        ["ann", "bob", "eve"].map(|name| format!("[Wed May 01 10:00:00 2024] session for {name} (closed)\n  at x\n"));
    check(names.concat(), &[("--records --kinds ''", "3\t2024-05-01T10:00:00\tsession for * (closed)", 0, "")]);
    let colored = "\x1b[2m2024-05-01 10:00:00\x1b[0m \x1b[1;31mERROR\x1b[0m disk 7 full\n";
    check(colored.repeat(2), &[("--kinds ''", "2\t2024-05-01T10:00:00\tERROR disk * full", 0, "")]);
    check("{\"ms\":12,\"peer\":\"db:5432\"}\n", &[("--kinds ''", "1\t\t{\"ms\":*,\"peer\":\"*\"}", 0, "")]);
    let levels = ["INFO", "WARN", "ERROR"].map(|level| format!("{{\"msg\":\"pool {level} is\\tfull: 7 of 8\\n\"}}\n"));
    check(levels.concat(), &[("--kinds --field msg --top 1 ''", "1\t\tpool ERROR is full: * of *", 0, "")]);
}

#[test]
fn the_first_time_is_the_earliest_of_all_files() {
    let scratch = Scratch::new();
    scratch.write("log", RETRIES);
    let script = "tail -1 log >new; flz grep --kinds retry new log";
    scratch.expect(script, "4\t2024-05-01T09:10:00\tWARN retry * of job *", 0, "");
}

#[test]
fn each_kind_has_a_pattern_that_finds_its_lines_in_any_syntax() {
    let scratch = Scratch::new();
    scratch.write(
        "log",
        "a+b (x|y) {1}  [z]? ^$ c:\\dir.\na+b (x|y) {22} [z]? ^$ c:\\dir.\nfiles f1 f2 gone\nfiles f3 gone\nother\n",
    );
    let kinds = scratch.shell_ok("flz grep --kinds --json '' log");
    assert_eq!(kinds.lines().count(), 3);
    for kind in kinds.lines().map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap()) {
        for syntax in ["-G", "-E", "-P"] {
            let count = scratch.flz_ok(&["grep", "-c", syntax, kind["pattern"].as_str().unwrap(), "log"]);
            assert_eq!(count, format!("{}\n", kind["count"]).as_bytes(), "{kind}");
        }
    }
}

#[test]
#[ignore = "needs util-linux's script"]
fn a_terminal_gets_bars_and_no_control_characters() {
    let scratch = Scratch::new();
    scratch.write("d", "{\"a\":\"\\u001b[2J\\u009b\"}\n{\"a\":\"x\"}\n{\"a\":\"x\"}\n");
    let shown = scratch.shell_ok("script -qc \"flz grep --count-by a '' d\" /dev/null");
    assert_eq!(shown, format!("2  {}  x\r\n1  {:24}  \\u001b[2J\\u009b\r\n", "█".repeat(24), "█".repeat(12)));
}

#[test]
#[ignore = "counts ten million values"]
fn too_many_distinct_values_are_refused() {
    Scratch::new().expect(
        "seq -f n=%.0f 10100000 | flz grep --count-by n ''",
        "",
        2,
        "over 10 million distinct values",
    );
}
