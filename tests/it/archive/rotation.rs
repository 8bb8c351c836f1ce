//! Rotations, compactions and signals that fall in the middle of things.

use std::fs;

use flz::archive::{Archive, PackOptions, Writer};

use crate::support::Scratch;

fn text_of(scratch: &Scratch, archive: &str) -> String {
    String::from_utf8(scratch.flz_ok(&["cat", archive])).unwrap()
}

#[test]
fn a_commit_is_made_again_if_its_file_was_rotated_away() {
    let scratch = Scratch::new();
    let mut writer = Writer::open(scratch.path("a.flz"), &PackOptions::new()).unwrap();
    writer.commit(|change| change.append("m", &b"one\ntw"[..])).unwrap();
    writer
        .commit(|change| {
            fs::remove_file(scratch.path("a.flz"))?;
            change.append("m", &b"o\nthr"[..])?;
            change.add("n", &b"other\n"[..])
        })
        .unwrap();
    assert_eq!(text_of(&scratch, "a.flz"), "two\nthrother\n");
    fs::rename(scratch.path("a.flz"), scratch.path("old")).unwrap();
    writer.commit(|change| change.append("m", &b"ee\nfo"[..])).unwrap();
    // A compaction replaces the file too, and has the line.
    scratch.flz_ok(&["compact", "a.flz"]);
    writer.commit(|change| change.append("m", &b"ur\n"[..])).unwrap();
    assert_eq!(text_of(&scratch, "a.flz"), "three\nfour\n");
}

#[test]
fn a_compaction_brings_back_neither_a_rotated_file_nor_a_removed_text() {
    let scratch = Scratch::new();
    for (meanwhile, expected) in
        [("mv a.flz old; echo next | flz append a.flz m", "next\n"), ("flz remove a.flz s", "public\n")]
    {
        scratch.shell_ok("echo hunter2 >s; echo public >p; flz pack -f -o a.flz p s");
        let mut writer = Writer::open(scratch.path("a.flz"), &PackOptions::new()).unwrap();
        writer.compact_with(|_: &Archive| drop(scratch.shell_ok(meanwhile)), |_| ()).unwrap();
        assert_eq!(text_of(&scratch, "a.flz"), expected);
        scratch.expect("grep -ca hunter2 a.flz; ls -A | grep -c '^.flz-'", "0|0", 1, "");
    }
}

#[test]
fn after_a_signal_append_reads_on_and_waits_for_the_lock() {
    let scratch = Scratch::new();
    let script = "mkfifo f; flz append a.flz m <f & p=$!; exec 8>f; echo up >&8; await 'flz grep -q up a.flz'
        exec 7<a.flz; flock 7; kill $p; sleep .7; echo down >&8; exec 8>&-; sleep .7; flock -u 7; wait $p; echo $?; flz cat a.flz";
    scratch.expect(script, "143|up|down", 0, "");
}

#[test]
#[cfg(target_os = "linux")]
fn tail_reads_the_files_that_came_and_went_while_it_slept() {
    let script = "say() { echo $1 | flz append a.flz m; }; say 0; flz tail -F -n +1 a.flz m >out 2>/dev/null & p=$!
        await 'test -s out'; kill -STOP $p; say 1; flz compact a.flz; say 2; mv a.flz b; say 3; mv b c; mv a.flz b
        flz pack --raw --codec compress b; rm b; say 4; kill -CONT $p; await 'grep -q 4 out'; kill $p; cat out";
    Scratch::new().expect(script, "0|1|2|3|4", 0, "");
}

/// The service writes numbered lines in halves, and outlives each `append`: a signal ends the current one's input.
#[test]
#[ignore = "needs logrotate and gzip"]
fn every_line_survives_logrotate_compactions_and_signals() {
    for (seed, directives) in
        ["compress\ncreate", "compress\nnocreate", "compress\ndelaycompress\ncreate"].iter().enumerate()
    {
        let scratch = Scratch::new();
        let script = format!(
            r#"RANDOM={seed}; echo "$PWD/x.flz {{
            rotate 999
            missingok
            su $(id -un) $(id -gn)
            {directives}
            }}" >conf; chmod 644 conf; mkfifo p; : | flz append x.flz m
            flz tail -F -n +1 x.flz m >followed 2>/dev/null & tail=$!
            while [ ! -e done ]; do /usr/sbin/logrotate -f -s state conf; sleep .$((RANDOM % 4))7; done 2>/dev/null & rotator=$!
            while [ ! -e done ]; do flz compact x.flz; sleep .$((RANDOM % 3))1; done 2>/dev/null & compactor=$!
            for run in 0 1 2 3 4 5; do
                flz append x.flz m <p & append=$!; exec 3>p; stop=$((RANDOM % 8 + 2))
                for step in 0 1 2 3 4 5 6 7 8 9; do
                    first=$(((run * 10 + step) * 3000 + 1)); seq -f 'line %g end' $first $((first + 2998)) >&3
                    printf 'line %s' $((first + 2999)) >&3; sleep .$((RANDOM % 9 ? 0 : 7))5; echo ' end' >&3
                    ((step == stop)) && kill $append
                done
                exec 3>&-; wait $append
            done 2>/dev/null
            touch done; wait $rotator $compactor; await 'grep -q "line 180000 end" followed'; kill $tail
            flz grep -hx 'line [0-9]* end' $(find . -name 'x.flz*' -size +0) >found; echo $?
            sort -u found | wc -l; grep -o 'line [0-9]* end' followed | sort -u | wc -l"#
        );
        scratch.expect(&script, "0|180000|180000", 0, "");
    }
}
