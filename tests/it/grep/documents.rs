//! The searches for a database of documents, each on plain and on packed text.

use std::collections::BTreeSet;

use crate::support::Scratch;

/// Makes the file or folder `d` by a script, and checks each search of it, and of its archive.
#[track_caller]
fn check(make: &str, searches: &[(&str, &str, i32)]) {
    let scratch = Scratch::new();
    scratch.shell_ok(&format!("{make}; flz pack d; flz pack --codec lzss -o other.flz d; flz pack --codec lzw-learned,templates=always -o rows.flz d"));
    for (flags, lines, status) in searches {
        for input in ["-r d", "d.flz", "other.flz", "rows.flz", "< <(cat d.flz)"] {
            scratch.expect(&format!("flz grep {flags} {input}"), lines, *status, "");
        }
    }
}

#[test]
fn fuzzy_allows_a_character_to_be_changed_missing_or_added() {
    check(
        r"printf '%s\n' Mueller Müller Miller Muler Fuller Mller Mahler Molar 'Mr Muller,' a.c >d; printf 'M\xfcller\r\n' >>d",
        &[
            ("-cw --fuzzy Muller", "8", 0),
            ("-x --fuzzy=2 Mahlers --not Fuller", "Mahler", 0),
            ("-v --fuzzy Muller", "Mahler|Molar|a.c", 0),
            ("-ion --fuzzy MULLER --and mr.m", "9:Muller", 0),
            ("-c --fuzzy=0 Muller", "1", 0),
            ("-x --fuzzy -F 'a.*c'", "a.c", 0),
            ("--no-unicode -cx --fuzzy Müller", "1", 0),
            ("--fuzzy --count-patterns -e Muller -e Polar", "8\tMuller|1\tPolar", 0),
            ("--fuzzy=3 Schneider", "", 1),
        ],
    );
    check(
        r#"printf '%s\n' '{"name":"M\u00fcller"}' '{"town":"Muller"}' >d"#,
        &[("-o --field name --fuzzy Muller", "Müller", 0)],
    );
}

#[test]
fn fuzzy_names_what_it_cannot_do() {
    let scratch = Scratch::new();
    scratch.expect("echo x | flz grep --fuzzy=4 Muller", "", 2, "at most 3 edits");
    scratch.expect("echo x | flz grep --fuzzy=some Muller", "", 2, "invalid number of edits");
    scratch.expect("echo x | flz grep -E --fuzzy Muller", "", 2, "cannot go with -G, -E or -P");
    scratch.expect("echo x | flz grep --fuzzy $(printf %01001d 0)", "", 2, "at most 1000 characters");
    scratch.expect("echo x | flz grep --fuzzy=2 ab", "x", 0, "can change all of 'ab'");
}

const TREES: &str = r"mkdir d; printf 'oak\nash\nelm\n' >d/a; printf 'oak elm\nfir\n' >d/b; echo oak oak >d/c";

#[test]
fn scope_file_judges_whole_documents() {
    check(
        TREES,
        &[
            ("-l --scope file oak --and elm --not fir", "d/a", 0),
            ("-hn --scope file oak --and elm --not fir", "1:oak|3:elm", 0),
            ("-L --scope file oak --and elm", "d/c", 0),
            ("-c --scope file oak --not fir", "d/a:1|d/b:0|d/c:1", 0),
            ("-o --scope=file fir --and oak", "d/b:oak|d/b:fir", 0),
            ("-lx --scope file oak --and elm", "d/a", 0),
            ("-h -m1 -A1 --scope file oak --and ash", "oak|ash", 0),
            ("-h --last 1 --scope file oak --and elm --not fir", "elm", 0),
            ("-l --fuzzy --scope file oaks --and elms --not firs", "d/a", 0),
            ("--count-patterns --scope file oak --and elm --not fir", "1\toak|1\telm", 0),
            ("-l --scope file --scope line oak --and elm", "d/b", 0),
            ("-q --scope file ash --and fir", "", 1),
        ],
    );
    let logs = r#"mkdir d; log() { echo "{\"time\":\"2024-05-01T$1:00:00Z\",\"msg\":\"$2\",\"by\":\"fir\"}"; }
        (log 10 oak; log 12 elm; log 14 fir) >d/a; (log 11 elm; log 13 oak) >d/b"#;
    check(
        logs,
        &[
            ("-l --scope file --field msg oak --not fir", "d/b", 0),
            ("-l --scope file --field msg --until 2024-05-01T12:30Z oak --and elm --not fir", "d/a", 0),
            ("-o --scope file --merge oak --and elm", "d/a:oak|d/b:elm|d/a:elm|d/b:oak", 0),
            ("--histogram 1d --scope file --field msg oak --and elm --not fir", "2024-05-01T00:00:00\t2", 0),
            ("-c --records --scope file elm --and T14", "d/a:2|d/b:0", 0),
        ],
    );
}

#[test]
fn scope_file_leaves_an_endless_text_once_it_is_settled() {
    let scratch = Scratch::new();
    scratch.expect("(echo oak; yes elm) | flz grep -l --scope file oak --and elm", "(standard input)", 0, "");
    scratch.expect("(echo oak; yes fir) | flz grep --scope file oak --not fir", "", 1, "");
    scratch.expect("(echo oak; yes elm) | flz grep -m2 --scope file oak --and elm", "oak|elm", 0, "");
}

#[test]
fn scope_file_agrees_with_set_operations_on_gnu_greps_lists() {
    let (scratch, mut random) = (Scratch::new(), fastrand::Rng::with_seed(1));
    let words = ["oak", "Oak", "oaken", "elm", "fir", "ash", "yew", "sycamore", "hornbeam"];
    for number in 0..60 {
        let text =
            (0..random.usize(..14)).map(|_| [random.choice(words).unwrap(), random.choice([" ", "\n"]).unwrap()]);
        scratch.write(format!("d/{number:02}"), Vec::from_iter(text.flatten()).concat());
    }
    scratch.shell_ok("flz pack d; flz pack --codec lzw,bits=12 -o other.flz d");
    let listed =
        |command: String| BTreeSet::from_iter(scratch.shell_ok(&(command + " || :")).lines().map(String::from));
    for _ in 0..25 {
        let (flags, [main, and, not]) =
            (random.choice(["", "-i", "-w", "-x"]).unwrap(), [(); 3].map(|()| random.choice(words).unwrap()));
        let [has_main, has_and, has_not] = [main, and, not].map(|word| listed(format!("grep -rl {flags} {word} d")));
        for input in ["-r d", "d.flz", "other.flz"] {
            let found = listed(format!("flz grep -l --scope file {flags} {main} --and {and} --not {not} {input}"));
            assert_eq!(found, &(&has_main & &has_and) - &has_not, "{flags} {main} {and} {not} {input}");
        }
    }
}

#[test]
fn count_matches_counts_what_only_matching_prints() {
    check(
        r"mkdir d; printf 'oak oak elm\naaaaa oaken\n\0oak\n' >d/a; echo elm >d/b",
        &[
            ("--count-matches oak", "d/a:4|d/b:0", 0),
            ("--count-matches -hw -m1 -e oak -e elm", "3|1", 0),
            ("--count-matches -h --last 2 oak", "2|0", 0),
            ("--count-matches -h 'x*'", "0|0", 0),
            ("--count-matches -h --scope file elm --and oaken", "2|0", 0),
            (
                "--count-matches --count-patterns -e oak -e aa -e 'e.' -e oaken -e oak",
                "4\toak|2\taa|3\te.|1\toaken|4\toak",
                0,
            ),
            ("--count-matches --count-patterns -m1 -i OAK", "2\tOAK", 0),
            ("--count-matches fir", "d/a:0|d/b:0", 1),
        ],
    );
    check(
        r"printf '2024-05-01 10:00:01 oak oak\n2024-05-01 10:02:00 oak\n' >d",
        &[("--count-matches --histogram 2m oak", "2024-05-01T10:00:00\t2|2024-05-01T10:02:00\t1", 0)],
    );
}

#[test]
fn around_prints_each_match_between_its_neighbours() {
    check(
        r"printf 'an-oak-and-an-oak.\r\n\xffé€\toak😀üx\n' >d",
        &[
            ("-m1 --around 4 oak", "an-\toak\t-and|-an-\toak\t.", 0),
            ("-nb --around 2 oak", "1:3:n-\toak\t-a|1:14:n-\toak\t.|2:27:€ \toak\t😀ü", 0),
            ("--around 0 'o.k\\.'", "\toak.\t", 0),
            ("--no-unicode --around 4 oak --and x", "€ \toak\t😀", 0),
            ("-m1 --around 99999999999999999999 and", "an-oak-\tand\t-an-oak.", 0),
        ],
    );
    let line = r#"printf '%s\n' '{"id":"oak","text":"a\n\"oak\"\u00e9 elm"}' >d"#;
    check(line, &[("--field text --around 4 oak", "a \"\toak\t\"é e", 0)]);
}

#[test]
fn the_flags_for_documents_refuse_what_cannot_go_with_them() {
    for flags in [
        "--scope page",
        "--scope file -v --and b",
        "--count-matches -v",
        "--count-matches -l",
        "--count-matches --json",
        "--around -1",
        "--around 3 -c",
        "--around 3 -A1",
        "--around 3 --count-matches",
    ] {
        Scratch::new().expect(&format!("echo a | flz grep {flags} a"), "", 2, "flz: ");
    }
}
