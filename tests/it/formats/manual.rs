//! Completions and manual pages.

use crate::support::Scratch;

#[test]
fn completions_know_the_commands_and_their_options() {
    let scratch = Scratch::new();
    for shell in ["bash", "zsh", "fish", "elvish", "powershell"] {
        let script = String::from_utf8(scratch.flz_ok(&["completions", shell])).unwrap();
        assert!(script.contains("unpack") && script.contains("line-buffered"), "{shell}");
    }
    assert!(scratch.flz_error(&["completions", "cmd"]).contains("bash"));
}

#[test]
fn a_manual_page_is_the_same_printed_or_written() {
    let scratch = Scratch::new();
    scratch.flz_ok(&["man", "-C", "man1"]);
    for (args, file, word) in [(&["man"][..], "flz.1", "unpack"), (&["man", "grep"], "flz-grep.1", "buffered")] {
        let page = String::from_utf8(scratch.flz_ok(args)).unwrap();
        assert!(page.contains(".SH SYNOPSIS") && page.contains(word), "{file}");
        assert_eq!(page.as_bytes(), scratch.read(format!("man1/{file}")));
    }
    assert!(scratch.flz_error(&["man", "gerp"]).contains("no command 'gerp'"));
}
