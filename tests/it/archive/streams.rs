//! An archive on a pipe is read as it arrives.

use crate::support::{Scratch, log};

fn packed() -> Scratch {
    let scratch = Scratch::new();
    (0..3).for_each(|number| scratch.write(format!("d/{number}"), log(number, 60_000)));
    scratch.shell_ok(": >d/empty; ln -s 0 d/link; flz pack -1 d; flz pack -1 -o - d/0 >one.flz");
    scratch
}

#[test]
fn a_pipe_gives_what_the_file_does_and_needs_no_temporary_file() {
    let scratch = packed();
    for command in ["cat", "list -l", "grep -nb -C1 id=777", "grep -c timeout", "grep -L timeout"] {
        for file in ["d.flz", "one.flz"] {
            scratch.shell_ok(&format!(
                "cat {file} | TMPDIR=/missing flz {command} - >piped; flz {command} - <{file} | cmp - piped"
            ));
        }
    }
    scratch.shell_ok("export TMPDIR=/missing; cat d.flz | flz unpack -C out -; diff -r d out/d; cat d.flz | flz -t");
    scratch.expect("{ cat one.flz; await 'test -e done'; } | { flz grep -cm1 INFO; touch done; }", "1", 0, "");
}

#[test]
fn damage_on_a_pipe_is_mended_or_told() {
    let scratch = packed();
    let zero =
        |sectors| format!("cp d.flz x; dd if=/dev/zero of=x bs=4096 seek=50 count={sectors} conv=notrunc status=none");
    scratch.expect(&format!("{}; cat x | flz cat - | cmp - <(cat d/[012])", zero(1)), "", 0, "rebuilt");
    scratch.expect(&format!("{}; cat x | flz grep absent", zero(20)), "", 2, "skipped lines");
    scratch.expect("head -c -200000 d.flz | flz grep absent", "", 2, "cut short");
}
