//! Conditions, chosen fields, counts and kinds, each on plain and on packed text.

mod counts;
mod oracles;
mod tables;
mod values;

use crate::support::Scratch;

/// A search's flags, the lines that it prints with `|` between, its status, and a part of its message.
type Case<'a> = (&'a str, &'a str, i32, &'a str);

/// Checks each search of a text, as a file, in archives of each layout, and from pipes.
#[track_caller]
fn check(text: impl AsRef<[u8]>, cases: &[Case]) {
    let scratch = Scratch::new();
    scratch.write("d", text);
    scratch.shell_ok("for form in never always; do flz pack --codec lzw-learned,templates=$form -o $form.flz d; done");
    for (flags, lines, status, message) in cases {
        for input in ["d", "never.flz", "always.flz", "< <(cat d)", "< <(cat always.flz)"] {
            scratch.expect(&format!("flz grep {flags} {input}"), lines, *status, message);
        }
    }
}

#[test]
fn flags_that_make_no_sense_together_are_refused() {
    let scratch = Scratch::new();
    let cases = [
        ("--where level", "FIELD OP VALUE"),
        ("--where =5", "FIELD OP VALUE"),
        ("--where 'a~('", "--where 'a~('"),
        (r"--where 'a~\d'", "Perl's syntax"),
        ("-v --where a=1", "!= and !~"),
        ("--select a, ''", "commas between"),
        ("--select a --kinds ''", "only one"),
        ("--select a -c ''", "cannot"),
        ("--select a -C1 ''", "cannot"),
        ("--count-by a -l ''", "cannot"),
        ("--kinds --histogram 1m ''", "cannot"),
        ("--top 3 ''", "needs --count-by"),
        ("--kinds --against -1h ''", "needs a range"),
        ("--csv --records ''", "cannot"),
        ("--field @file ''", "--where"),
    ];
    cases
        .into_iter()
        .for_each(|(flags, message)| scratch.expect(&format!("flz grep {flags} </dev/null"), "", 2, message));
}

#[test]
fn a_shortened_option_keeps_its_older_meaning() {
    check("a=1\n", &[("--count- a", "", 2, "ambiguous"), ("--wh a=1 --sel a", "1", 0, ""), ("--cou a", "1", 0, "")]);
}
