//! No writer opens a text to more users than could read it before, and what is removed is gone.

use crate::support::{Scratch, log};

const FILES: &str = "umask 022; echo secret >s; chmod 600 s; echo public >p;";

#[test]
fn a_new_file_is_no_more_open_than_its_inputs_or_the_file_that_it_replaces() {
    for script in [
        "flz append a.flz m <s",
        "flz pack -o a.flz p s",
        "flz pack --raw -o a.flz s",
        "flz pack -o a.flz s; echo new | flz pack -f -o a.flz -",
        "flz pack -o a.flz s; flz pack -f -o a.flz p",
        "cp p a; cp s a.flz; flz -f a",
        "cp s a.flz; flz pack -o b.flz p; flz repair -f -o a.flz b.flz",
        "cp p a.flz; flz pack -o b.flz a.flz; chmod 600 a.flz; flz unpack -f b.flz",
        "mkdir -m 700 d; cp p d; flz pack -o a.flz d/p",
    ] {
        Scratch::new().expect(&format!("{FILES} {script}; stat -c %a a.flz"), "600", 0, "");
    }
    Scratch::new().expect(&format!("{FILES} mkdir -m 700 d; cp p d; flz pack d/p; stat -c %a d/p.flz"), "644", 0, "");
}

#[test]
fn an_archive_is_narrowed_for_a_private_text_and_that_is_said() {
    for change in ["flz add a.flz s", "flz add -qu a.flz s", "flz append a.flz p <s", "flz -c s >>a.flz"] {
        Scratch::new().expect(&format!("{FILES} flz add a.flz p; {change}; stat -c %a a.flz"), "600", 0, "narrowed");
    }
    let script = "flz add a.flz p; flz append a.flz p <s 2>/dev/null; flz unpack -C o a.flz; stat -c %a o/p";
    Scratch::new().expect(&format!("{FILES} {script}"), "600", 0, "");
}

#[test]
fn the_file_after_a_rotation_is_no_more_open_than_the_one_before() {
    let script = "umask 022; { echo 1; await 'flz grep -q 1 a.flz'; chmod 600 a.flz; ln a.flz old; touch new; mv new a.flz; echo 2; } |
        flz append a.flz m; stat -c %a a.flz; flz cat a.flz";
    Scratch::new().expect(script, "600|2", 0, "narrowed");
}

#[test]
#[ignore = "needs root and setfacl"]
fn access_lists_groups_and_owners_count() {
    let scratch = Scratch::new();
    scratch.shell_ok(&format!("{FILES} cp s t; setfacl -m u:daemon:r s t; cp p denied; setfacl -m u:daemon:- denied"));
    scratch.expect("flz pack -o a.flz s t; flz pack -o b.flz p denied; stat -c %a a.flz b.flz", "600|600", 0, "");
    scratch.expect("flz pack -o c.flz s; flz add c.flz t; getfacl c.flz | grep -c daemon", "1", 0, "");
    let handed_down =
        "mkdir d; setfacl -dm u:daemon:r d; install -m 640 p g; flz pack -o d/a.flz g p; stat -c %a d/a.flz";
    scratch.expect(handed_down, "600", 0, "");
    let script = "flz add e.flz p; chown daemon e.flz; flz add e.flz t; stat -c '%U %a' e.flz";
    scratch.expect(script, "root 600", 0, "narrowed");
}

#[test]
fn removed_text_leaves_the_file_unless_that_is_put_off() {
    let scratch = Scratch::new();
    scratch.write("big", log(1, 30_000));
    scratch.shell_ok("echo hunter1 >s; echo public >p; flz pack -o a.flz p s; echo hunter2 >s; flz add -q a.flz s big");
    scratch.expect("cp a.flz b.flz; flz remove --no-purge b.flz s; grep -qa hunter b.flz", "", 0, "");
    scratch.expect(
        "flz remove a.flz s; grep -ca hunter a.flz; flz verify -q a.flz; flz cat a.flz | cmp - <(cat p big)",
        "0",
        0,
        "",
    );
    scratch.expect("ln a.flz link; flz remove a.flz p", "", 2, "hard links");
}
