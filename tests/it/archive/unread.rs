//! Text that a file may hold is read, or else is an error. No writer drops it.

use super::{noise, size};
use crate::support::{Scratch, log};

/// What `rsync --append` does.
const COPY: &str = "copy() { tail -c +$(($(wc -c <$2) + 1)) $1 >>$2; };";

#[test]
fn commits_that_the_header_does_not_know_of_are_read_and_kept() {
    for commits in [1, 3] {
        let script = format!(
            "{COPY} echo 0 | flz append a.flz m; cp a.flz c.flz; for i in $(seq {commits}); do echo $i | flz append a.flz m; done
            copy a.flz c.flz; flz grep -c {commits} c.flz; echo 9 | flz append c.flz m; flz verify c.flz; flz cat c.flz | wc -l"
        );
        Scratch::new().expect(&script, &format!("1|c.flz: ok|{}", commits + 2), 0, "");
    }
}

#[test]
fn bytes_after_an_archive_are_an_error_until_repair_makes_them_a_member() {
    for bytes in ["needle\\n", "\\0needle\\n", "\\365needle, and then a longer line\\n"] {
        let scratch = Scratch::new();
        scratch.shell_ok(&format!("seq 9 | flz >t.flz; printf '{bytes}' >>t.flz; cp t.flz before"));
        for command in ["grep needle", "verify", "compact", "list -l", "remove -g '*'"] {
            scratch.expect(&format!("flz {command} t.flz >/dev/null"), "", 2, "no part of the archive");
        }
        scratch.expect("echo x | flz append t.flz m; echo $?; cmp t.flz before", "2", 0, "repair it first");
        scratch.expect("flz repair -o r.flz t.flz; flz grep -ah needle r.flz | wc -l", "1", 0, "unread-at-");
    }
    Scratch::new().expect("seq 9 | flz >t.flz; truncate -s +700 t.flz; flz grep -c 9 t.flz", "1", 0, "");
}

#[test]
fn zeros_over_an_archives_end_may_have_been_another_archive() {
    let scratch = Scratch::new();
    scratch.write("a", noise(1, 1_500_000));
    let script = "flz <a >j.flz; echo needle | flz >>j.flz; truncate -s -4096 j.flz; truncate -s +4096 j.flz";
    scratch.expect(&format!("{script}; flz grep needle j.flz"), "", 2, "j.flz");
}

#[test]
fn a_compressed_file_without_its_start_and_a_known_format_are_errors() {
    let scratch = Scratch::new();
    let headless = [&[0; 4096][..], &noise(2, 9000)].concat();
    let files = [
        ("a.gz", noise(1, 5000)),
        ("a.zst~20240501T140200", noise(1, 5000)),
        ("blank", headless),
        ("part-0.snappy", b"\0\0\0\x07\0\0\0\x09\x07\x18needle\n".into()),
        ("part-0.lz4", b"\0\0\0\x07\0\0\0\x08\x70needle\n".into()),
        ("part-0.deflate", noise(3, 300)),
        ("table", b"PAR1\x15\x04\x15\x10\x15\x14\0PAR1".into()),
    ];
    for (name, bytes) in files {
        scratch.write(name, bytes);
        scratch.expect(&format!("flz grep absent {name}"), "", 2, name);
        scratch.expect(&format!("flz pack -f -o x.flz {name} 2>/dev/null; flz grep absent x.flz"), "", 2, "x.flz");
    }
    scratch.expect("flz grep -ac PAR1 table; echo PAR1 is text >t.gz; flz grep -c text t.gz", "1|1", 0, "");
}

#[test]
fn compressed_bytes_are_not_appended_to_a_text() {
    let scratch = Scratch::new();
    scratch.shell_ok("echo one | flz append a.flz m; seq 999 >n; flz n; flz pack --raw --codec compress n");
    for input in ["<n.Z", "<n.flz", "< <(cat n.Z)"] {
        scratch.expect(&format!("flz append a.flz m {input}"), "", 2, "--import");
    }
    scratch.expect("printf '\\377\\376a\\0\\n\\0' | flz append a.flz m", "", 2, "UTF-16");
    scratch.expect("flz add -q a.flz n.Z; echo more | flz append a.flz n.Z", "", 2, "itself compressed");
    scratch.expect(
        "flz append --import a.flz m <n.flz; cat n.Z | flz append --import a.flz m; flz cat a.flz m | wc -l",
        "1999",
        0,
        "",
    );
}

#[test]
#[ignore = "needs zip"]
fn a_zip_behind_a_script_is_searched_alike_packed_or_not() {
    for script_lines in [1, 300_000] {
        let script = format!(
            "seq -f 'needle %g' 300 >n; zip -q p.zip n; {{ echo '#!/bin/sh'; seq -f '# step %g' {script_lines}; cat p.zip; }} >app
            flz pack -o a.flz app; for file in app a.flz; do flz grep -c needle $file; cat $file | flz grep -c needle; done"
        );
        Scratch::new().expect(&script, "300|300|300|300", 0, "");
    }
}

#[test]
fn many_inputs_on_many_threads_need_few_open_files() {
    let script = "mkdir d; seq -f '2024-05-01 10:00:00 %g' 100 >text; flz <text >one; flz pack --raw --codec compress -o two.Z one
        for i in $(seq 200); do ln one d/$i.flz; ln text d/$i; ln two.Z d/$i.Z; done; ulimit -n 48
        flz grep -j500 -r ' 77' d | wc -l; flz grep -j500 --merge ' 77' d/*.flz | wc -l; flz grep -j500 -r --since 2024-01-01 ' 77' d | wc -l";
    Scratch::new().expect(script, "600|200|600", 0, "");
}

#[test]
fn a_lost_sector_of_a_streamed_archive_costs_nothing_before_its_last_half_megabyte() {
    use flz::archive::{Archive, PackOptions, Writer};
    let scratch = Scratch::new();
    let mut writer = Writer::open(scratch.path("a.flz"), &PackOptions::new().level(1)).unwrap();
    for seed in 0.. {
        writer.commit(|change| change.append("m", &[log(seed, 40), noise(seed, 6000)].concat()[..])).unwrap();
        if size(&scratch, "a.flz") > 1_100_000 {
            break;
        }
    }
    let sound = scratch.read("a.flz");
    for start in (0..sound.len() - (512 << 10)).step_by(9 * 4096) {
        let mut bytes = sound.clone();
        bytes[start..start + 4096].fill(0);
        let damage = Archive::from_bytes(bytes).unwrap().verify();
        assert!(!damage.is_empty() && damage.iter().all(flz::Error::is_mended), "{start}: {damage:?}");
    }
}
