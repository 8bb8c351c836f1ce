//! `add -u`, `--import -r` and `--rm` keep every text, once.

use crate::support::Scratch;

/// Packs a file as `.Z`, keeping its time, as gzip would.
const SQUEEZE: &str = "squeeze() { flz pack --raw --codec compress $1; touch -r $1 $1.Z; rm $1; };";

#[test]
fn a_nightly_update_over_rotations_keeps_each_day_once() {
    let rotations = [
        "mv l/a l/a.1",
        "mv l/a l/a-$day",
        "[ -f l/a.1 ] && mv l/a.1 l/a.2; mv l/a l/a.1",
        "[ -f l/a.1.Z ] && mv l/a.1.Z l/a.2.Z; mv l/a l/a.1; squeeze l/a.1",
        "[ -f l/a.1 ] && { mv l/a.1 l/a.2; rm -f l/a.2.Z; squeeze l/a.2; }; cp l/a l/a.1",
    ];
    for (rotation, import) in rotations.into_iter().flat_map(|rotation| [(rotation, ""), (rotation, "--import")]) {
        // Each day's log grows after the update that first sees it.
        let script = format!(
            "{SQUEEZE} mkdir l; for day in 1 2 3 4 5; do [ -f l/a ] && {{ echo late$day >>l/a; {rotation}; }}
            echo day$day >l/a; flz add -qu {import} x.flz l; done; flz grep -h . x.flz | sort"
        );
        Scratch::new().expect(&script, "day1|day2|day3|day4|day5|late2|late3|late4|late5", 0, "");
    }
}

#[test]
fn days_with_equal_logs_stay_apart() {
    let script = "mkdir l; for day in 1 2 3 4; do [ -f l/a ] && mv l/a l/a.1; echo ok >l/a; touch -d 2024-05-0$day l/a
        flz add -qu x.flz l; done; flz list x.flz";
    Scratch::new().expect(script, "l/a|l/a.1|l/a.1~20240501T000000|l/a.1~20240502T000000", 0, "");
}

#[test]
fn old_text_is_kept_by_its_time_unless_it_is_to_be_replaced() {
    let start = "echo old >a; touch -d '2024-05-01 14:02' a; flz add x.flz a; echo newer >a;";
    Scratch::new().expect(
        &format!("{start} flz add -u x.flz a; flz grep . x.flz"),
        "a:newer|a~20240501T140200:old",
        0,
        "is kept as",
    );
    Scratch::new().expect(&format!("{start} flz add -qu --replace x.flz a; flz grep . x.flz"), "newer", 0, "");
}

#[test]
fn a_mirror_loses_the_members_whose_files_are_gone() {
    let start = "mkdir -p d/e; echo 1 >d/a; echo 2 >d/e/b; echo 3 >other; flz pack -o x.flz d other; rm -r d/e other;";
    Scratch::new().expect(
        &format!("{start} flz add -u --delete x.flz d; flz list -a x.flz"),
        "d/|d/a|other",
        0,
        "gone: 1",
    );
    let script = format!("{start} flz add -u --delete --keep-going x.flz d missing; flz list x.flz");
    Scratch::new().expect(&script, "d/a|d/e/b|other", 0, "no member was removed");
    Scratch::new().expect("echo 1 >a; flz add --name b x.flz a", "", 2, "--name");
}

#[test]
#[ignore = "needs gzip, zip and GNU tar"]
fn converting_a_folder_takes_only_single_compressed_texts() {
    let scratch = Scratch::new();
    scratch
        .shell_ok("mkdir l; echo old | gzip >l/a.1.gz; echo x >x; zip -q l/b.jar x; tar czf l/c.tgz x; echo live >l/a");
    scratch.expect(
        "flz --import --rm -rq --dry-run l; ls l | wc -l",
        "l/a.1.gz: would make l/a.1.flz, and remove it|4",
        0,
        "",
    );
    scratch.expect("flz --import --rm -r l; ls l", "a|a.1.flz|b.jar|c.tgz", 0, "skipped 3 files");
    scratch.expect("echo next | gzip >l/a.1.gz; flz --import --rm -rq l", "", 2, "holds other text");
    scratch.expect("echo old | gzip >l/a.1.gz; flz --import --rm -rq l", "", 2, "with the same text");
}

#[test]
#[ignore = "needs zip and GNU tar"]
fn an_input_is_removed_only_if_all_of_it_was_stored() {
    let scratch = Scratch::new();
    scratch.shell_ok(
        "echo x >x; mkfifo fifo; tar cf whole.tar x; tar cf fifo.tar x fifo; { cat whole.tar; echo more; } >more.tar
        zip -q plain.zip x; { echo '#!/bin/sh'; cat plain.zip; } >app.zip; cp plain.zip noted.zip; echo note | zip -qz noted.zip",
    );
    for kept in ["fifo.tar", "more.tar", "app.zip", "noted.zip"] {
        scratch.expect(&format!("flz --import --rm {kept}; ls {kept}"), kept, 0, "not removed");
    }
    scratch.expect("flz -d --rm noted.zip; ls noted.zip", "noted.zip", 0, "not removed");
    scratch.expect("flz --import --rm whole.tar plain.zip; ls whole.* plain.*", "plain.flz|whole.flz", 0, "");
}

#[test]
fn an_input_that_can_still_be_written_to_is_not_lost() {
    Scratch::new().expect("exec 9>>a; echo one >&9; flz --rm a; echo two >&9; cat a", "one|two", 0, "open for writing");
    let scratch = Scratch::new();
    scratch.shell_ok("echo 1 | flz append a.flz m");
    let held = std::fs::File::open(scratch.path("a.flz")).unwrap();
    held.lock().unwrap();
    scratch.expect("timeout 0.5 flz -d --rm a.flz; echo $?; ls", "124|a.flz", 0, "");
}
