//! How the command line is read, and the flags that shape the output.

use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};

use super::wrap;
use crate::support::{self, FLZ, Scratch};

fn sample() -> Scratch {
    let dir = Scratch::new();
    dir.write("f", "one\n-x\nTwo two\n\n=x\nfour\nfive\nsix\ntwo\neight\n");
    dir.write("g", "two\n");
    dir.write("p", "one\nsix");
    dir
}

#[track_caller]
fn all_agree(command_lines: &[&str]) {
    let dir = sample();
    command_lines.iter().for_each(|args| dir.grep_agrees(args));
}

#[test]
fn options_stand_anywhere_and_take_any_value() {
    all_agree(&["two f -n", "-e -x f", "-e=x f", "-ne-x f", "-- -x f", "-e -- f", "f -e one -e six", "-fp -e two f"]);
    all_agree(&["two -- f -n", "--regexp -x f", "--regexp= f", "--label -n -H two", "two f - g", "-y two f"]);
}

#[test]
fn long_names_may_be_shortened() {
    all_agree(&["--line-n two f", "--max 1 two f", "--fixed . f", "--null -l two f"]);
    all_agree(&[
        "--ignore two f",
        "--colo=always two f",
        "--co two f",
        "--no-i -i two f",
        "-d rec two g",
        "--sil two f",
    ]);
}

#[test]
fn digits_give_the_context() {
    all_agree(&[
        "-1 four f",
        "-12 four f",
        "-1 -2 four f",
        "-1n2 four f",
        "-n0 two f",
        "-A0 -3 four f",
        "-3 -C1 four f",
    ]);
    all_agree(&["-C 99999999999999999999999 four f", "-A +1 four f", "-B 18446744073709551615 four f"]);
}

#[test]
fn flags_override_each_other_as_gnus_do() {
    all_agree(&["-lL two f g", "-Ll two f g", "-cl two f", "-lq two f", "-oc two f", "-hH two f", "-Hh two f g"]);
    all_agree(&["-i --no-ignore-case Two g", "--no-ignore-case -i Two g", "-EE t+ f", "-m1 -m2 two f", "-m -1 two f"]);
    all_agree(&[
        "-0 --group-separator=+ --no-group-separator two f",
        "-0 --no-group-separator --group-separator= two f",
    ]);
}

#[test]
fn a_search_that_cannot_match_opens_nothing_unless_it_lists_the_files() {
    all_agree(&["-cv '' f missing", "-cv -e '' -e '' f", "-cvx '' f", "-m0 -L two f", "-L -f /dev/null f", "-Lv '' f"]);
}

#[test]
fn mistakes_are_explained() {
    let dir = sample();
    for (args, message) in [
        ("", "no pattern given"),
        ("-k two f", "unknown option '-k'"),
        ("--nope two f", "unknown option '--nope'"),
        ("--co two f", "ambiguous: it could be --count, --color, --context"),
        ("--count=1 two f", "'--count' takes no value"),
        ("two f -A", "'-A' needs a value"),
        ("two f --label", "'--label' needs a value"),
        ("-A -1 two f", "invalid context length '-1'"),
        ("-m 1k two f", "invalid max count '1k'"),
        ("-d re two f", "one of read, recurse, skip"),
        ("--color=red two f", "one of never, auto, always"),
        ("--binary-files=x two f", "one of binary, text, without-match"),
        ("-EF two f", "conflicting matchers"),
        ("--json -c two f", "cannot go with -c"),
        ("-f missing f", "flz: missing: No such file"),
        ("-f /dev/zero f", "MiB of patterns"),
        ("[a f", "flz: "),
    ] {
        dir.grep(args).prints_and_says("", 2, message);
    }
}

#[test]
fn a_pattern_list_saved_on_windows_reads_as_the_clean_one() {
    let dir = sample();
    for list in [b"one\r\nsix\r\n".to_vec(), "\u{feff}one\nsix".into(), wrap::utf16("one\r\nsix", u16::to_le_bytes)] {
        dir.write("p", list);
        dir.grep("-f p f").prints("one\nsix\n", 0);
    }
    dir.write("p", "one\r\nsix\r\n");
    dir.grep_agrees("-U -f p f");
    for meant in ["\r\n", "one\r\nsix\n"] {
        dir.write("p", meant);
        dir.grep_agrees("-f p f");
    }
}

#[test]
fn grep_colors_sets_the_colours() {
    let dir = sample();
    for colors in
        ["", "ne", "mt=4", "ms=4:mt", "sl=1:cx=2:rv", "ms=:mc=:fn=:se=", "ln=1:x=2:bn=3", "ln=1:fn=x:bn=3", "=1:ne"]
    {
        for flags in ["-Hnb1", "-Hnbv1", "-oZH", "-cH", "-l"] {
            let run = |program, command: &[&str]| {
                let mut run = dir.command(program);
                run.env("GREP_COLOR", "7").env("GREP_COLORS", colors).args(command);
                super::run::shown(&run.args(["--color=always", flags, "wo", "f"]).output().unwrap().stdout)
            };
            assert_eq!(run(FLZ, &["grep"]), run("grep", &[]), "GREP_COLORS={colors} {flags}");
        }
    }
    dir.grep("--color two g").prints("two\n", 0);
}

#[test]
fn initial_tab_pads_widest_on_a_pipe() {
    all_agree(&["-Tn '' f", "-THb -o two f g", "-T two f"]);
    sample().grep_piped("-Tn a", b"a\n").prints(format!("{:19}:\ta\n", 1), 0);
}

#[test]
fn lines_from_a_pipe_appear_before_it_closes() {
    let mut child =
        Command::new(FLZ).args(["grep", "hit"]).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let (mut input, output) = (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()));
    let (sender, lines) = std::sync::mpsc::channel();
    std::thread::spawn(move || output.lines().try_for_each(|line| sender.send(line.unwrap())));
    for line in ["hit 1", "hit 2"] {
        write!(input, "miss\n{line}\n").unwrap();
        assert_eq!(lines.recv_timeout(std::time::Duration::from_secs(120)).unwrap(), line);
    }
    drop(input);
    assert!(child.wait().unwrap().success());
}

#[test]
fn stats_show_how_little_was_decoded() {
    let dir = Scratch::new();
    let text = [support::log(1, 20_000), b"needle\n".to_vec()].concat();
    dir.write("f", wrap::flz("lzw-learned", &[("log", &text)]));
    let run = dir.grep("--stats needle f");
    run.prints_and_says("needle\n", 0, &format!("\ntext bytes: {}\n", text.len()));
    let decoded: usize =
        run.messages().lines().find_map(|line| line.strip_prefix("decoded bytes: ")?.parse().ok()).unwrap();
    assert!((7..text.len() / 100).contains(&decoded), "{decoded}");
}

#[test]
fn help_has_the_flags_and_examples() {
    let dir = Scratch::new();
    for args in [&["grep", "--help"], &["help", "grep"]] {
        let help = String::from_utf8(dir.flz_ok(args)).unwrap();
        for part in ["Usage: flz grep", "-h, --no-filename", "--color[=<WHEN>]", "Examples:"] {
            assert!(help.contains(part), "no {part} in {help}");
        }
    }
    dir.grep("-V").prints(format!("flz {}\n", env!("CARGO_PKG_VERSION")), 0);
}

#[test]
fn invalid_bytes_inside_a_character_are_no_word() {
    let script = r"printf '\xe2\x84\xaa\na \x84\xaa b\n' | flz grep -acwF $'\x84\xaa'";
    Scratch::new().expect(script, "1", 0, "");
}

#[test]
fn a_perl_pattern_means_what_it_does_to_pcre2() {
    for (text, flags, pattern, expected) in [
        (r"took  12\ntookab12", "", r"took\h+12", "took  12"),
        (r"to=<amy>\namy left", "", r"\<amy\>", "to=<amy>"),
        ("cron[42]: ok", "-o", "^[^[]+", "cron"),
        ("x [tag]", "-o", r"\[\K[^][]+", "tag"),
        (r"12\nab", "-i", "[[:upper:]]b", "ab"),
        (r"12\nAB", "", "(?i)[x[:lower:]]B", "AB"),
        (r"12\nab", "-i", "[[:^upper:]]", "12"),
        (r"ab\nAb", "", "[[:upper:]]b", "Ab"),
        (r"A\n[:upper:]", "", r"\Q[:upper:]\E|\[:lower:]", "[:upper:]"),
        (r"10.0.0.1\n10a0b0c1", "", r"\Q10.0.0.1\E", "10.0.0.1"),
        (r"\033[31mred", "-c", r"\033\[", "1"),
        (r"aa\naab", "", "a++[ab]", "aab"),
        ("née ٣", "-o", r"\w+|\d", "née|٣"),
        ("a.b", "-w", r"(*UCP)\Qa.", ""),
        ("ab", "-x -e c", r"(?x) a b # both", "ab"),
        ("née", "-o", r"\u00e9", "é"),
    ] {
        let script = format!("printf '{text}\\n' | flz grep -P {flags} -e '{pattern}'");
        Scratch::new().expect(&script, expected, expected.is_empty().into(), "");
    }
}

#[test]
fn a_bad_pattern_in_a_list_is_placed() {
    Scratch::new().expect(
        r"echo x >one; printf 'a\nb\n[[\n' >two; flz grep -e y -f one -f two two",
        "",
        2,
        "flz: two:3: ",
    );
}

#[test]
fn json_counts_as_ripgrep_does_with_m_and_q() {
    let figures = r#"| grep -oE '"(type":"summary"|bytes_searched":[0-9]+|matches":[0-9]+)' | tail -n 3"#;
    // From ripgrep 15.2.
    let cases = [("-m2", 6, 2), ("-q", 16, 3), ("-m2 -A2", 6, 2), ("-m3 -A3", 16, 3), ("-v -m2 -A1", 10, 0)];
    let with_matches_in_context = [("-m1 -A2", 6, 1), ("-m1 -A3", 6, 1), ("-m2 -A4", 12, 2), ("-v -m2 -A2", 10, 0)];
    for (flags, bytes, matches) in cases.into_iter().chain(with_matches_in_context) {
        let script = format!("printf '%s\\n' a b a c d a e f | flz grep --json {flags} a {figures}");
        let expected = format!(r#""type":"summary"|"bytes_searched":{bytes}|"matches":{matches}"#);
        Scratch::new().expect(&script, &expected, 0, "");
    }
    let unterminated = format!("printf 'b\\na' | flz grep --json -m1 a {figures}");
    Scratch::new().expect(&unterminated, r#""type":"summary"|"bytes_searched":3|"matches":1"#, 0, "");
    Scratch::new().expect(
        "echo a | flz grep --json -q a | wc -l; flz grep --help | grep -c '.\\{101\\}'",
        "1|0",
        1,
        "",
    );
}

#[test]
fn a_long_list_of_passages_gives_gnu_greps_answers() {
    let (scratch, text) = (Scratch::new(), crate::support::log(1, 6000));
    let passages =
        text.split(|&byte| byte == b'\n').step_by(2).enumerate().map(|(at, line)| &line[line.len().min(at % 30)..]);
    scratch.write("list", passages.filter(|it| !it.is_empty()).flat_map(|it| [it, b"\n"]).collect::<Vec<_>>().concat());
    scratch.write("text", [text, crate::support::log(2, 3000)].concat());
    for flags in ["-c", "-ob", "-iwn"] {
        scratch.shell_ok(&format!("flz grep -F {flags} -f list text | cmp - <(LC_ALL=C grep -F {flags} -f list text)"));
    }
    scratch.shell_ok("flz grep -F --count-patterns -f list text | sed -n '1~97p' | while IFS=$'\\t' read -r n p; do test $n = $(grep -cFe \"$p\" text); done");
}

#[test]
fn a_pattern_in_perls_dialect_gets_the_posix_answer_and_a_hint() {
    let script = r"printf 'call 555\nddd\n' | flz grep -E '\d{3}'";
    crate::support::Scratch::new().expect(script, "ddd", 0, "-P");
}
