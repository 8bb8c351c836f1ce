//! Texts as people save them, and grep's finer points. Each must come out the same in every form of storage.

use super::wrap::{self, numbers, utf16};
use crate::support::Scratch;

const FORMS: [(&str, wrap::Wrapper); 8] = [
    ("plain", <[u8]>::to_vec),
    ("gzip", wrap::gzip),
    (".Z", |text| wrap::dotz(text, 16)),
    ("lzw-learned", |text| wrap::flz("lzw-learned", &[("text", text)])),
    ("lzw", |text| wrap::flz("lzw", &[("text", text)])),
    ("variable lzw", |text| wrap::flz("lzw,bits=12,codes=variable,full=reset", &[("text", text)])),
    ("lzss", |text| wrap::flz("lzss,match=hash", &[("text", text)])),
    ("gzip in .flz", |text| wrap::flz("lzw", &[("text", &wrap::gzip(text))])),
];

/// Runs `check` on `text` in each form, as the file `f`.
fn in_every_form(text: impl AsRef<[u8]>, check: impl Fn(&Scratch)) {
    let dir = Scratch::new();
    for (name, store) in FORMS {
        println!("stored as {name}");
        dir.write("f", store(text.as_ref()));
        check(&dir);
    }
}

#[test]
fn crlf_matches_as_lf_and_prints_as_it_is() {
    in_every_form("ok\r\n\r\nnot ok\r\n", |dir| {
        dir.grep("-n ok$ f").prints("1:ok\r\n3:not ok\r\n", 0);
        dir.grep("-b ok$ f").prints("0:ok\r\n6:not ok\r\n", 0);
        dir.grep("-cx '' f").prints("1\n", 0);
        dir.grep("-o not.* f").prints("not ok\n", 0);
        dir.grep("-Ucx ok f").prints("0\n", 1);
        dir.grep("-c 'k\r$' f").prints("2\n", 0);
    });
}

#[test]
fn a_utf8_mark_is_not_part_of_the_first_line() {
    in_every_form("\u{feff}id,1\nid,2\n", |dir| {
        dir.grep("-c ^id f").prints("2\n", 0);
        dir.grep("-Un ^id f").prints("2:id,2\n", 0);
    });
}

#[test]
fn marked_utf16_is_searched_as_text() {
    for byte_order in [u16::to_le_bytes, u16::to_be_bytes] {
        // One byte of U+010A equals a newline.
        in_every_form(utf16("\u{10a}a\nid\n", byte_order), |dir| {
            dir.grep("-Hnx id f").prints("f:2:id\n", 0);
            dir.grep("-U id f").prints("", 1);
        });
    }
}

#[test]
fn an_early_nul_makes_a_text_binary() {
    in_every_form("hit 1\n\0\0\0hit 2\n", |dir| {
        dir.grep("hit f").prints_and_says("", 0, "flz: f: binary file matches");
        dir.grep("-an hit f").prints("1:hit 1\n2:\0\0\0hit 2\n", 0);
        dir.grep("-c ^hit f").prints("2\n", 0);
        dir.grep("-ac ^hit f").prints("1\n", 0);
        dir.grep("-I hit f").prints("", 1);
    });
}

#[test]
fn a_late_nul_hides_only_its_own_line() {
    in_every_form([&numbers(10_000)[..], b"hit 1\n\0\0\0hit 2\nhit 3\n"].concat(), |dir| {
        dir.grep("hit f").prints_and_says("hit 1\nhit 3\n", 0, "flz: f: binary file matches");
        dir.grep("'hit [13]' f").prints("hit 1\nhit 3\n", 0);
    });
}

#[test]
fn invalid_utf8_is_text_but_no_character() {
    in_every_form(b"caf\xe9 hit\n", |dir| {
        dir.grep("hit f").prints(b"caf\xe9 hit\n", 0);
        dir.grep("-c caf.*hit f").prints("0\n", 1);
        dir.grep("--no-unicode -c 'caf. hit' f").prints("1\n", 0);
    });
}

#[test]
fn a_line_may_be_longer_than_a_block_or_lack_its_newline() {
    let long_line = format!("S{}E\n", "x".repeat(1 << 20));
    in_every_form(format!("{long_line}last"), |dir| {
        dir.grep("-bo E f").prints("1048577:E\n", 0);
        assert!(dir.flz_ok(&["grep", "^Sx*E$", "f"]) == long_line.as_bytes());
        dir.grep("-n t$ f").prints("2:last\n", 0);
    });
}

#[test]
fn case_and_words_follow_unicode() {
    in_every_form("ÉTÉ\nété\n", |dir| {
        dir.grep("-i été f").prints("ÉTÉ\nété\n", 0);
        dir.grep("--no-unicode -i été f").prints("été\n", 0);
        dir.grep("-cw t f").prints("0\n", 1);
    });
}

#[test]
fn the_empty_pattern_matches_every_line_and_no_pattern_none() {
    in_every_form("a\n\nb\n", |dir| {
        dir.grep_piped("-c -f - f", b"zz\n\n").prints("3\n", 0);
        dir.grep("-c -f /dev/null f").prints("", 1);
        dir.grep("-vc -f /dev/null f").prints("3\n", 0);
        dir.grep("-vx '' f").prints("a\nb\n", 0);
    });
}

#[test]
fn fifty_thousand_literals_are_no_trouble() {
    let ids = |last, step| (step..=last).step_by(step).map(|id| format!("id{id}\n")).collect::<String>();
    let patterns = ids(100_000, 2);
    in_every_form(ids(1000, 1), |dir| {
        dir.write("p", &patterns);
        dir.grep("-Fc -f p f").prints("845\n", 0);
        dir.grep("-wic -f p f").prints("500\n", 0);
    });
}

#[test]
fn matches_are_leftmost_longest_and_w_tries_the_others() {
    in_every_form("warn warning\nab-cd\nx-5 -5\n", |dir| {
        dir.grep("-oE warn|warning f").prints("warn\nwarning\n", 0);
        dir.grep("-owE ab(-c)? f").prints("ab\n", 0);
        dir.grep("-obw -e -5 f").prints("23:-5\n", 0);
    });
}

#[test]
fn patterns_are_basic_by_default_and_may_refer_back() {
    in_every_form("a+b aab\nab cc\n", |dir| {
        dir.grep("-o a+b f").prints("a+b\n", 0);
        dir.grep(r"-oE (.)\1 f").prints("aa\ncc\n", 0);
    });
}

#[test]
fn max_count_keeps_the_trailing_context() {
    in_every_form("x\nhit\nhit\ny\nhit\n", |dir| {
        dir.grep("-n -m1 -A2 hit f").prints("2:hit\n3-hit\n4-y\n", 0);
        dir.grep("-c -m0 hit f missing").prints("", 1);
    });
}

#[test]
fn an_error_outweighs_a_match_unless_quiet() {
    in_every_form("hit\n", |dir| {
        dir.grep("-s hit f missing").prints("f:hit\n", 2);
        dir.grep("-q hit missing f").prints_and_says("", 0, "flz: missing: No such file or directory");
        dir.grep("-L zz f").prints("f\n", 1);
    });
}

#[test]
fn stopping_early_is_silent_but_a_full_disk_is_not() {
    in_every_form(numbers(200_000), |dir| {
        dir.grep("-l 1 f").prints("f\n", 0);
        dir.grep_in_shell("{ grep . f; echo $? >status; } | head -1; cat status").prints("1\n141\n", 0);
        dir.grep_in_shell("grep -x 1 f >/dev/full").prints_and_says("", 2, "flz: write error: No space left");
        dir.grep_in_shell("grep . f >/dev/full").prints_and_says("", 2, "flz: write error: No space left");
    });
}

#[test]
fn and_and_not_filter_the_selected_lines() {
    in_every_form("red fox\nred hen\nRED fox cub\ngrey fox\n", |dir| {
        dir.grep("red --and fox f").prints("red fox\n", 0);
        dir.grep("-in red --and fox --not cub f").prints("1:red fox\n", 0);
        dir.grep("-c fox --not red --not grey f").prints("1\n", 0);
        dir.grep("-v red --and cub f").prints("RED fox cub\n", 0);
        dir.grep("-o fox --and grey f").prints("fox\n", 0);
    });
}

#[test]
fn initial_tab_pads_by_the_size_of_the_text() {
    in_every_form(numbers(400), |dir| dir.grep("-Tnbx 7 f").prints("   7:  12:\t7\n", 0));
}

#[test]
fn the_known_bugs_of_gnu_grep_are_not_copied() {
    let dir = Scratch::new();
    dir.grep_piped(r"-oE (\b.){1,3}", b"aab\n").prints("a\n", 0);
    dir.grep_piped("-cw ' *'", b" ab\n").prints("1\n", 0);
    dir.grep_piped("-cw ''", "a€b\n".as_bytes()).prints("0\n", 1);
    dir.grep_piped(r"-cwE a\b|a€", "a€_\n".as_bytes()).prints("1\n", 0);
    dir.grep_piped("-owE xx|a(-b)?", b"xx xx a-bc\n").prints("xx\nxx\na\n", 0);
    dir.grep_piped("-owF -e a -e -b", b"a-b\n").prints("a\n", 0);
    dir.grep_piped("-owx a", b"a\n").prints("a\n", 0);
    dir.grep_piped("-xvo -m1 -A1 a", b"x\na b\n").prints("", 0);
    dir.grep_piped(r"-zoE a\s^b|b", b"a\nb\0").prints("b\0", 0);
}
