//! Where fields come from, and what `--field`, `--where` and `--select` make of them.

use super::check;
use crate::support::Scratch;

const REQUESTS: &str = r#"{"ts":"2024-05-01T10:00:00Z","level":"error","svc":"food","ms":1500,"req":{"id":9007199254740993}}
{"ts":"2024-05-01T10:00:02Z","level":"error","svc":"food","ms":90,"req":{"id":9007199254740992}}
{"ts":"2024-05-01T10:00:01Z","level":"info","svc":"food","ms":2000,"note":null}
{"ts":"2024-05-01T10:00:03Z","level":"\u0065rror","svc":"pay","ms":1e3,"note":"a\tb\nc\\d"}
"#;

#[test]
fn conditions_compare_numbers_bytes_and_patterns() {
    check(
        REQUESTS,
        &[
            ("--where level=error --where 'ms>=1000' --select svc,ms", "food\t1500|pay\t1e3", 0, ""),
            ("--where 'svc~^f' -e info --select @line,ms --json", r#"{"@line":3,"ms":2000}"#, 0, ""),
            ("--where 'ms = 1000' -c", "1", 0, ""),
            ("--where 'ms=\"1000\"' -c", "0", 1, ""),
            ("--where req.id=9007199254740993 --select @line", "1", 0, ""),
            ("--where 'req.id!=1' --select @line", "1|2", 0, ""),
            ("--where 'svc!=5' --where 'svc<g' -c", "3", 0, ""),
            ("--where 'svc>5' -c", "0", 1, ""),
            ("--where 'level!~^e' --select ms", "2000", 0, ""),
            ("-i --where 'level~^E' -v -e pay -c", "2", 0, ""),
            ("--where level=fatal", "", 1, ""),
            ("--where 'ms<100' -B1 -on -e food", "2:food", 0, ""),
        ],
    );
}

#[test]
fn selected_values_stay_in_their_cells() {
    check(
        REQUESTS,
        &[
            ("--header --select note,req -e info -e pay", "note\treq|null\t|a\\tb\\nc\\\\d\t", 0, ""),
            ("--json --select note,req -m1 ''", r#"{"note":null,"req":{"id":9007199254740993}}"#, 0, ""),
            ("--json --select note,@time pay", r#"{"note":"a\tb\nc\\d","@time":"2024-05-01T10:00:03+00:00"}"#, 0, ""),
            (
                "--merge --select @time,ms --until 2024-05-01T10:00:02Z ''",
                "2024-05-01T10:00:00\t1500|2024-05-01T10:00:01\t2000",
                0,
                "",
            ),
            ("--last 1 -n --select ms food", "3\t2000", 0, ""),
            ("--scope file --select ms info --and pay", "2000|1e3", 0, ""),
        ],
    );
}

#[test]
fn a_path_may_stand_for_every_element() {
    check(
        r#"{"messages":[{"content":"hi","n":1},{"n":2},{"content":"caf\u00e9","n":3}],"tags":{"a":1,"b":2},"none":[]}"#,
        &[
            ("-c --field 'messages[].content' café", "1", 0, ""),
            ("-c --field 'messages.*.content' hi --and café", "1", 0, ""),
            ("-c --field 'messages[].content' -v hi", "0", 1, ""),
            ("-o --field 'messages[2].content' 'f.'", "fé", 0, ""),
            ("--field 'messages[].content' --around 1 -E 'i|c'", "h\ti\t|\tc\ta", 0, ""),
            (
                "--where 'messages[].n>2' --select 'messages[].content,tags.*,messages.0.n,none[]'",
                "[\"hi\",null,\"café\"]\t[1,2]\t1\t[]",
                0,
                "",
            ),
            ("--count-by 'messages[].n,messages[].content' ''", "1\t1\thi|1\t2\t|1\t3\tcafé", 0, ""),
        ],
    );
}

#[test]
fn json_is_read_as_programs_write_it() {
    let text = r#"2024-03-05T10:00:00Z stdout F {"level":"error"}
{"run":"r7","loss":NaN}
{"log":"job done\n"}
{"\ud83d":1,"a":"needle"}
{"run":"r8"}{"run":"r9"}
"#;
    check(
        text,
        &[
            ("-c --field level error", "1", 0, ""),
            ("--field run r7 --select loss --json", r#"{"loss":"NaN"}"#, 0, ""),
            ("-o --field log 'done$'", "done", 0, ""),
            ("-c --field log -x 'job done'", "1", 0, ""),
            ("-c --where 'log~done$'", "1", 0, ""),
            ("-c --field a needle", "1", 0, ""),
            ("-c --field a -v ''", "4", 0, ""),
            ("--where run=r9 --select run", r#"["r8","r9"]"#, 0, ""),
        ],
    );
}

#[test]
fn a_field_that_no_line_has_is_an_error() {
    let text = format!(
        "{}{{\"rare\":{{\"k\\u00e9y\":1}}}}\n",
        "{\"content\":\"secret\",\"user\":{\"id\":1}}\n".repeat(20_000)
    );
    check(
        &text,
        &[
            ("-c -v --field contnet secret", "20001", 2, "content, user, user.id"),
            ("--where user.name=x", "", 2, "user.name"),
            ("--count-by contnet ''", "", 2, "contnet"),
            ("--where rare.kéy=2", "", 1, ""),
            ("--select rare.kéy nothing", "", 1, ""),
        ],
    );
    check("plain words\n", &[("--where a=1", "", 2, "--csv")]);
    check("", &[("--where a=1", "", 1, "")]);
    let scratch = Scratch::new();
    scratch.write("d", text);
    scratch.expect("echo a=1 >e; flz pack d; flz grep -h -m1 --select a,rare '' d d.flz e", "\t|\t|1\t", 0, "");
}

#[test]
fn logfmt_and_named_groups_are_fields() {
    check(
        "level=warn msg=\"disk \\\"a\\\" level=x\" free=3 dir=\"C:\\dir\" data={\"k\": [7]}\r\nlevel=info free=30 id=007\r\n",
        &[
            ("--where 'free<10' --select msg,dir,data.k.0", "disk \"a\" level=x\tC:\\\\dir\t7", 0, ""),
            ("--json --select free,id,level info", r#"{"free":30,"id":"007","level":"info"}"#, 0, ""),
            ("-c --field level x", "0", 1, ""),
        ],
    );
    check(
        "10.0.0.1 GET /a 20240501 5ms 7ms\r\n10.0.0.2 GET /b 20240502 80ms\r\n10.0.0.1 PUT /a 20240503 5ms\r\n",
        &[
            (r"-P '^(?<ip>\S+)' --count-by ip --top 1", "2\t10.0.0.1", 0, ""),
            (r"-P -e '(?<ms>\d+)ms$' --and '(?<path>/\w)' --where 'ms>6' --select path,ms", "/a\t7|/b\t80", 0, ""),
            (r"-P '(?<ms>\d+)ms' --count-matches --count-by ms", "2\t5|1\t7|1\t80", 0, ""),
            (
                r"-P '(?<day>2024\d+)' --time-field day --time-format %Y%m%d --since 2024-05-02 --select @line",
                "2|3",
                0,
                "",
            ),
            (r"-P '(?<ip>\S+)' --count-by id", "", 2, "there are: ip"),
        ],
    );
}

#[test]
fn a_record_has_the_fields_of_all_its_lines() {
    check(
        "2024-05-01 10:00:00 failed svc=pay\n  cause=timeout\n2024-05-01 10:00:01 failed svc=food\n  cause=refused\n",
        &[
            ("--records --where cause=timeout", "2024-05-01 10:00:00 failed svc=pay|  cause=timeout", 0, ""),
            ("--records --field cause ref --select svc,@line", "food\t3", 0, ""),
        ],
    );
    check(
        "{\n  \"a\": {\"b\": 1}\n}\n{\n  \"a\": {\"b\": 2}\n}\n",
        &[("--record-start '^[{]' --where 'a.b>1' --select @line", "4", 0, "")],
    );
}

#[test]
fn each_pattern_that_matches_gives_a_row() {
    check(
        r#"{"id":"d1","t":"a b c d b c d"}"#,
        &[
            ("-F -e 'a b c' -e 'b c d' -e zz --field t --select id,@pattern", "d1\ta b c|d1\tb c d", 0, ""),
            ("-F -e 'a b c' -e 'b c d' --count-matches --count-by @pattern", "2\tb c d|1\ta b c", 0, ""),
        ],
    );
    let scratch = Scratch::new();
    let script = "mkdir d; echo x >d/a; echo x >d/b; flz pack d; flz grep --select @file x d.flz; flz grep --count-by @file x d.flz d/a";
    scratch.expect(script, "d/a|d/b|1\td.flz{d/a}|1\td.flz{d/b}|1\td/a", 0, "");
}

#[test]
fn a_number_with_a_unit_is_not_passed_over_in_silence() {
    check(
        "took=215ms level=a\ntook=300 level=7f3\ntook=none level=c\n",
        &[
            ("--where 'took>200' -c", "1", 0, "a value such as \"215ms\" fail"),
            ("--where 'took!=200' -c", "3", 0, ""),
            ("--where 'level>1' -c", "0", 1, ""),
            ("-P -e 'took=(?<ms>[0-9]+)' --where 'ms>200' -c", "2", 0, ""),
        ],
    );
}
