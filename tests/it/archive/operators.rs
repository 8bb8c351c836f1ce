//! The real logrotate, tar, sort and rsync, and owners and access lists.

use crate::support::{Scratch, log};

/// Defines `rotate`, for one file with these directives.
fn logrotate(file: &str, directives: &str) -> String {
    let stanza = format!("$PWD/{file} {{\nrotate 9\nsu $(id -un) $(id -gn)\n{directives}\n}}");
    format!("echo \"{stanza}\" >conf; chmod 644 conf; rotate() {{ /usr/sbin/logrotate -f -s state conf; }}")
}

#[test]
#[ignore = "needs logrotate"]
fn logrotate_compresses_with_flz() {
    for way in ["create", "nocreate", "copytruncate"] {
        let setup =
            logrotate("app.log", &format!("{way}\ncompress\ncompresscmd $FLZ\nuncompresscmd $FLZ\ncompressext .flz"));
        let script = format!("{setup}; for i in 1 2; do echo $i >>app.log; rotate; done; flz grep . app.log.*");
        Scratch::new().expect(&script, "app.log.1.flz:2|app.log.2.flz:1", 0, "");
    }
}

#[test]
#[ignore = "needs logrotate"]
fn logrotate_rotates_a_live_archive() {
    for way in ["create", "nocreate", "copytruncate"] {
        let script = format!(
            "{}; for i in 1 2 3; do echo $i; await \"flz grep -qx $i x.flz\"; ((i == 3)) || rotate; done | flz append x.flz a
            flz -dc x.flz.2 x.flz.1 x.flz",
            logrotate("x.flz", way)
        );
        Scratch::new().expect(&script, "1|2|3", 0, "");
    }
}

#[test]
#[ignore = "needs GNU tar and sort"]
fn tar_and_sort_use_flz_as_their_compressor() {
    let scratch = Scratch::new();
    scratch.write("d/a", log(1, 20_000));
    scratch.write("d/b", "hit\n");
    scratch.expect(
        "tar -I flz -cf t.tar.flz d; mkdir o; tar -I flz -C o -xf t.tar.flz; diff -r d o/d; flz grep hit t.tar.flz",
        "d/b:hit",
        0,
        "",
    );
    scratch.expect("sort -S 200k -k2 --compress-program=flz d/a | cmp - <(sort -k2 d/a)", "", 0, "");
}

#[test]
#[ignore = "needs gzip and rsync"]
fn an_unfinished_gzip_file_or_an_appending_copy_loses_nothing() {
    let scratch = Scratch::new();
    scratch.shell_ok("mkdir logs; echo old | gzip >logs/a.gz; echo new | gzip | head -c -8 >logs/b.gz");
    scratch.expect("flz pack --import --keep-going -o all.flz logs", "", 2, "b.gz");
    scratch.expect("flz cat all.flz; flz tail -n 1 logs/a.gz", "old|new|old", 0, "");
    scratch.expect("flz --import --rm -r logs; ls logs", "a.flz|b.gz", 0, "b.gz");
    let copy = "cp all.flz b.flz; echo more | flz append all.flz c; rsync --append all.flz b.flz";
    scratch.expect(&format!("{copy}; flz repair -o c.flz b.flz; flz cat c.flz c"), "more", 0, "");
}

#[test]
#[ignore = "needs root, setfacl and setfattr"]
fn nobody_gains_access_and_nobody_loses_it() {
    let scratch = Scratch::new();
    scratch.shell_ok("chmod 777 .; echo secret >s; chown nobody:adm s; chmod 640 s; cp $FLZ program");
    scratch.expect("flz pack s; flz add t.flz s; stat -c '%U:%G %a' s.flz t.flz | uniq", "nobody:adm 640", 0, "");
    let as_outsider = "setpriv --reuid nobody --regid nogroup --clear-groups ./program pack -o u.flz s";
    scratch.expect(&format!("{as_outsider}; stat -c '%U:%G %a' u.flz"), "nobody:nogroup 600", 0, "");
    let script = "setfacl -m u:daemon:rw t.flz; setfattr -n user.note -v kept t.flz; show() { getfacl t.flz; getfattr -d t.flz; }
        show >before; flz compact t.flz; show | cmp - before";
    scratch.expect(script, "", 0, "");
}
