//! Which texts `cat`, `tail`, `list` and `-d` give, and what counts as their lines.

use crate::support::Scratch;

#[test]
fn several_members_folders_and_globs_come_in_the_order_asked() {
    let scratch = Scratch::new();
    scratch.shell_ok("mkdir -p d/e; echo 1 >d/a; echo 2 >d/e/b; echo 3 >d/e/c.md; flz pack d");
    for archive in ["d.flz", "<(cat d.flz)"] {
        scratch.expect(&format!("flz cat {archive} d/e/c.md d/a d/e"), "3|1|2|3", 0, "");
        scratch.expect(&format!("flz cat -g '*.md' {archive}"), "3", 0, "");
        scratch.expect(
            &format!("flz list {archive} d/e; flz list -g '*.md' {archive}"),
            "d/e/b|d/e/c.md|d/e/c.md",
            0,
            "",
        );
        scratch.expect(&format!("flz tail -q {archive} d/e/b d/a"), "2|1", 0, "");
        scratch.expect(&format!("flz cat {archive} d/a d/z"), "", 2, "d/z: no such member");
        scratch.expect(&format!("flz cat --lines 1 {archive} d/e"), "", 2, "several members");
        scratch.expect(&format!("flz cat --bytes 2- {archive} d/a"), "", 0, "byte 2 is past the end");
    }
}

#[test]
fn several_files_are_taken_as_zcat_and_tail_take_them() {
    let scratch = Scratch::new();
    scratch.shell_ok(
        "mkdir d; seq 3 >d/a; seq 4 5 >d/b; flz d/a; flz pack --raw --codec compress d/b; cd d; flz pack -o m.flz b",
    );
    scratch.expect(
        "cd d; flz cat a.flz b.Z b; flz cat - a.flz <b; flz cat m.flz b",
        "1|2|3|4|5|4|5|4|5|1|2|3|4|5",
        0,
        "",
    );
    scratch.expect("cd d; flz tail -n1 a.flz b.Z a", "==> a.flz <==|3||==> b.Z <==|5||==> a <==|3", 0, "");
    scratch.expect("cd d; flz cat b.Z missing a.flz", "4|5|1|2|3", 2, "missing");
    scratch.expect("flz verify -r d", "d/a.flz: ok|d/b.Z: ok|d/m.flz: ok", 0, "");
    for count in 1..5 {
        let script = format!("printf '1\\n\\n3' >p; cmp <(flz tail -n{count} p d/a) <(tail -n{count} p d/a)");
        scratch.expect(&script, "", 0, "");
    }
}

#[test]
fn lines_are_those_that_grep_numbers() {
    let scratch = Scratch::new();
    let units = "\u{feff}one\ntwo 上\nthree\nfour\n".encode_utf16().flat_map(u16::to_le_bytes);
    scratch.write("u", Vec::from_iter(units));
    scratch.shell_ok("flz u; flz pack --raw --codec compress u; flz -q u.Z");
    for file in ["u", "u.flz", "u.Z", "u.Z.flz", "<(cat u.flz)"] {
        scratch.expect(&format!("flz tail -n 3 {file}; flz cat --lines 3 {file}"), "two 上|three|four|three", 0, "");
    }
}

#[test]
#[ignore = "needs gzip and GNU tar"]
fn a_name_that_a_tar_has_twice_belongs_to_the_later_version() {
    let scratch = Scratch::new();
    scratch.shell_ok("echo old >f; touch -d 2024-05-01 f; tar cf t.tar f; echo new >f; tar rf t.tar f; gzip -k t.tar");
    for tar in ["t.tar", "t.tar.gz", "- < <(cat t.tar.gz)"] {
        let script = format!("flz pack -f --import -o t.flz {tar}; flz grep . t.flz");
        scratch.expect(&script, "f~20240501T000000:old|f:new", 0, "comes twice");
        scratch.expect(&format!("flz tail -n 1 {tar} f; flz cat {tar} f"), "new|new", 0, "");
    }
}

#[test]
#[ignore = "needs gzip and GNU tar"]
fn unpacking_follows_gzip() {
    let scratch = Scratch::new();
    scratch.expect("echo x >x; tar czf x.tgz x; flz -dc x.tgz | tar t; flz cat x.tgz", "x|x", 0, "");
    for (pack, suffix) in [("gzip", "gz"), ("flz --rm", "flz")] {
        let script = format!(
            "echo hi >r.txt; touch -d 2020-02-02 r.txt; {pack} r.txt; mv r.txt.{suffix} b.{suffix}; touch b.{suffix}
            flz -dN b.{suffix}; date -r r.txt +%F"
        );
        scratch.expect(&script, "2020-02-02", 0, "");
    }
    scratch.expect("flz --rm -S _z x; ls x_*; flz -d -S _z x_z; cat x", "x_z|x", 0, "");
}

#[test]
#[ignore = "needs Python"]
fn a_zip_from_windows_gives_the_group_no_right_to_write() {
    let script = r#"umask 002; python3 -c 'import zipfile as z
with z.ZipFile("w.zip", "w") as a:
    for name, bits, text in ("d/", 16, ""), ("d/f", 32, "x\n"):
        i = z.ZipInfo(name); i.create_system = 0; i.external_attr = bits; a.writestr(i, text)'
        flz pack --import -o w.flz w.zip; flz unpack -C o w.flz; stat -c %a o/d o/d/f"#;
    Scratch::new().expect(script, "755|644", 0, "");
}
