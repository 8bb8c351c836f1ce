//! What the commands say and save when an archive is damaged.

use super::append;
use crate::support::{Scratch, log};

/// A scratch folder with `x.flz`, which holds `big` and then `small`.
fn packed() -> (Scratch, Vec<u8>) {
    let (scratch, text) = (Scratch::new(), log(1, 20_000));
    scratch.write("big", &text);
    scratch.write("small", "unharmed\n");
    scratch.flz_ok(&["pack", "--codec", "lzw-learned,templates=never", "-o", "x.flz", "small", "big"]);
    (scratch, text)
}

fn damage(scratch: &Scratch, change: impl FnOnce(&mut Vec<u8>)) {
    let mut bytes = scratch.read("x.flz");
    change(&mut bytes);
    scratch.write("x.flz", bytes);
}

#[test]
fn every_command_names_the_lines_that_bad_bytes_cost_and_keeps_the_rest() {
    let (scratch, text) = packed();
    damage(&scratch, |bytes| bytes.iter_mut().rev().skip(40_000).take(2).for_each(|byte| *byte ^= 0x10));
    let message = scratch.flz_error(&["verify", "x.flz"]);
    let lines = message.strip_prefix("flz: x.flz: big: skipped lines ").unwrap().split(' ').next().unwrap();
    let [first, last] = <[&str; 2]>::from(lines.split_once('-').unwrap()).map(|line| line.parse::<usize>().unwrap());
    let numbered = (1..).zip(text.split_inclusive(|&byte| byte == b'\n'));
    let intact: Vec<u8> =
        numbered.filter(|(number, _)| !(first..=last).contains(number)).flat_map(|it| it.1).copied().collect();
    assert!(text.len() - intact.len() <= text.len() / 2 && message.lines().count() == 1);

    let printed = scratch.flz(&["cat", "x.flz", "big"]);
    assert!(printed.status.code() == Some(2) && printed.stdout == intact && printed.stderr == message.as_bytes());
    let of_one_line = scratch.flz_error(&["cat", "--lines", &(first + 5).to_string(), "x.flz", "big"]);
    assert!(of_one_line.contains(&format!("big: skipped lines {first}-")), "{of_one_line}");
    for line in [1, first - 1] {
        assert!(!scratch.flz_ok(&["cat", "--lines", &line.to_string(), "x.flz", "big"]).is_empty());
    }
    assert_eq!(scratch.flz_error(&["unpack", "-C", "out", "x.flz"]), message);
    assert!(scratch.read("out/big") == intact && scratch.read("out/small") == b"unharmed\n");
    assert!(scratch.flz_error(&["grep", "zzz", "x.flz"]).contains("x.flz"));
    assert!(scratch.flz_error(&["compact", "x.flz"]).contains("repair"));
    assert!(scratch.flz_error(&["repair", "-o", "saved.flz", "x.flz"]).starts_with(&message));
    assert!(scratch.flz_ok(&["cat", "saved.flz", "big"]) == intact);
}

#[test]
fn repair_rebuilds_a_lost_index() {
    let (scratch, _) = packed();
    damage(&scratch, |bytes| bytes.iter_mut().rev().take(30).for_each(|byte| *byte = 0));
    assert!(scratch.flz_error(&["list", "x.flz"]).contains("index"));
    assert!(scratch.flz_error(&["repair", "-f", "-o", "x.flz", "x.flz"]).contains("must not replace"));
    scratch.shell_ok("flz repair -o saved.flz x.flz; flz verify saved.flz; flz cat saved.flz | cmp - <(cat small big)");
}

#[test]
fn repair_loses_nothing_to_a_cut_in_the_index() {
    let (scratch, _) = packed();
    damage(&scratch, |bytes| bytes.truncate(bytes.len() - 30));
    scratch.shell_ok("flz repair -o saved.flz x.flz; flz cat saved.flz | cmp - <(cat small big)");
    damage(&scratch, Vec::clear);
    assert!(scratch.flz_error(&["cat", "x.flz"]).contains("x.flz"));
}

#[test]
fn a_cut_archive_is_reported_and_not_written_to() {
    let (scratch, _) = packed();
    append(&scratch, "x.flz", "small", "later\n");
    damage(&scratch, |bytes| bytes.truncate(bytes.len() - 20));
    let cut = scratch.read("x.flz");
    for command in ["cat", "list", "info", "verify", "compact"] {
        assert!(scratch.flz_error(&[command, "x.flz"]).contains("cut short"), "{command}");
    }
    assert!(scratch.flz_error(&["add", "x.flz", "small"]).contains("repair"));
    assert!(scratch.read("x.flz") == cut && flz::archive::Archive::open(scratch.path("x.flz")).is_err());
}

#[test]
fn repair_finds_the_segments_when_the_start_of_the_file_is_gone() {
    let (scratch, _) = packed();
    append(&scratch, "x.flz", "later", "saved\n");
    damage(&scratch, |bytes| bytes[..4096].fill(0));
    assert!(scratch.flz_error(&["cat", "x.flz"]).contains("header is damaged"));
    scratch.flz_error(&["repair", "-o", "saved.flz", "x.flz"]);
    assert_eq!(scratch.flz_ok(&["cat", "saved.flz", "later"]), b"saved\n");
}
