//! Nightly updates, retention, and ranges of lines.

use super::size;
use crate::support::{Scratch, log};

#[test]
fn an_update_skips_what_is_unchanged_and_tells_of_what_is_replaced() {
    let scratch = Scratch::new();
    scratch.shell_ok("mkdir d; seq 5 >d/a; seq 3 >d/b; flz add x.flz d; cp x.flz before");
    scratch.expect("flz add -u x.flz d; cmp x.flz before", "", 0, "");
    scratch.expect("echo 6 >>d/a; flz add -u x.flz d; flz tail -1 x.flz d/a", "6", 0, "");
    scratch.expect("echo new >d/a; flz add -u --replace x.flz d", "", 0, "d/a: replacing");
    scratch.expect("echo newer >d/a; flz add -q x.flz d; flz cat x.flz", "newer|1|2|3", 0, "");
    scratch.expect("flz add first.flz d missing; ls *.flz", "x.flz", 0, "missing");
    scratch.expect(
        "flz add --keep-going first.flz missing d; s=$?; flz list first.flz; exit $s",
        "d/a|d/b",
        2,
        "missing",
    );
}

#[test]
fn members_are_removed_by_path_and_age_with_their_empty_folders() {
    let scratch = Scratch::new();
    scratch.shell_ok("mkdir -p d/{old,new}; touch d/new/{a.log,b} -d -2days; touch d/old/a.log -d -40days; flz pack d");
    scratch.expect("flz remove --dry-run --glob '*.log' d.flz", "d/new/a.log|d/old|d/old/a.log", 0, "");
    scratch.expect("flz remove --older-than 30d d.flz; flz list -a d.flz", "d/|d/new/|d/new/a.log|d/new/b", 0, "");
    scratch.expect("flz remove --glob d/new d.flz", "", 0, "no member matches");
    scratch.expect("flz remove --older-than soon d.flz", "", 2, "soon");
}

#[test]
fn lines_come_in_the_order_asked_from_any_input() {
    let scratch = Scratch::new();
    scratch.shell_ok(r"seq 300 >f; flz f; flz pack --raw --codec compress f; printf '7\r\n1-2\r\n' >list");
    for file in ["f", "f.flz", "f.Z", "<(cat f.flz)"] {
        scratch.expect(
            &format!("flz cat --lines 5,299- --lines 2 --lines-from list {file}"),
            "5|299|300|2|7|1|2",
            0,
            "",
        );
        scratch.expect(&format!("flz cat --lines 400,1 {file}"), "1", 0, "line 400 is past the end");
        scratch.expect(&format!("flz tail -2 {file}; flz tail -n +300 {file}"), "299|300|300", 0, "");
    }
    scratch.expect("flz pack -o two.flz f list; flz tail -1 two.flz f list", "==> f <==|300||==> list <==|1-2", 0, "");
}

#[test]
fn many_separate_adds_stay_near_the_size_of_a_fresh_pack() {
    let scratch = Scratch::new();
    (0..1500).for_each(|number| scratch.write(format!("d/{number}"), log(number, 12)));
    scratch.shell_ok(
        "for f in d/*; do flz add x.flz $f; done; flz pack -o fresh.flz d/*; flz cat x.flz | cmp - <(cat d/*)",
    );
    assert!(size(&scratch, "x.flz") < 3 * size(&scratch, "fresh.flz"));
}

#[test]
fn members_that_were_appended_to_keep_no_old_segments_alive() {
    let scratch = Scratch::new();
    (0..1500).for_each(|number| scratch.write(format!("d/{number}"), log(number, 12)));
    scratch.shell_ok(
        "for i in {0..1499}; do flz add x.flz d/$i; ((i % 9)) || flz append x.flz d/$((i / 2)) <d/$i; done
        cp x.flz fresh.flz; flz compact fresh.flz",
    );
    assert!(size(&scratch, "x.flz") < 3 * size(&scratch, "fresh.flz"));
}

#[test]
fn repair_takes_the_text_of_a_damaged_merge_from_its_originals() {
    let scratch = Scratch::new();
    scratch.shell_ok("for i in {10..41}; do echo line $i >one; flz append x.flz a <one; done");
    let mut bytes = scratch.read("x.flz");
    let merge = memchr::memmem::rfind_iter(&bytes, b"\xf5R\x01").next().unwrap();
    bytes[merge + 40..merge + 120].fill(0);
    scratch.write("x.flz", bytes);
    scratch.shell_ok("flz repair -o saved.flz x.flz || :; flz cat saved.flz | cmp - <(seq -f 'line %g' 10 41)");
}
