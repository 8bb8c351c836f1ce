//! The searches for a database of documents, each on plain and on packed text.

use crate::support::Scratch;

/// Makes the file or folder `d` by a script, and checks each search of it, and of its archive.
#[track_caller]
fn check(make: &str, searches: &[(&str, &str, i32)]) {
    let scratch = Scratch::new();
    scratch.shell_ok(&format!("{make}; flz pack d; flz pack --codec lzss -o other.flz d"));
    for (flags, lines, status) in searches {
        for input in ["-r d", "d.flz", "other.flz", "< <(cat d.flz)"] {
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
