//! `append` and `tail -F` behind a service, while the archive is rotated, locked, full or compacted.

use crate::support::{Scratch, log};

/// `echo TEXT >&3` is then the service's output, and `stop` ends it.
const SERVICE: &str = "mkfifo p; flz append x.flz a <p & service=$!; exec 3>p; stop() { exec 3>&-; wait $service; }
    say() { echo $1 >&3; await \"flz grep -qx $1 x.flz\"; }";

#[test]
fn append_follows_its_path() {
    for rotation in ["mv x.flz old", "cp x.flz old; rm x.flz", "mv x.flz old; touch x.flz", "cp x.flz old; : >x.flz"] {
        let script = format!("{SERVICE}; say 1; {rotation}; say 2; stop; flz cat old; echo; flz cat x.flz");
        Scratch::new().expect(&script, "1||2", 0, "");
    }
    Scratch::new().expect("echo 1 | flz append --strftime '%Y/x.flz' 'a%%'; flz list 2*/x.flz", "a%", 0, "");
}

#[test]
fn a_rotation_leaves_a_readable_archive_with_the_same_access() {
    let script = format!(
        "{SERVICE}; say 1; chmod 640 x.flz; mv x.flz old; say 2; stat -c %a x.flz
        : >x.flz; await 'flz list x.flz 2>/dev/null | grep .'; stop"
    );
    Scratch::new().expect(&script, "640|a", 0, "");
}

#[test]
fn a_held_lock_stops_neither_the_service_nor_a_signal() {
    let scratch = Scratch::new();
    scratch.write("much", log(1, 100_000));
    scratch.shell_ok("echo 0 | flz append x.flz a");
    let held = std::fs::File::open(scratch.path("x.flz")).unwrap();
    held.lock().unwrap();
    let script = "mkfifo p; flz append x.flz a <p 2>said & exec 3>p; cat much >&3; await 'test -s said'; sleep 1
        kill $!; sleep .02; kill $! 2>/dev/null; wait $!; echo $?; grep -c 'trying again' said; cat said >&2";
    scratch.expect(script, "143|1", 0, "100000 lines were not stored");
}

#[test]
#[ignore = "needs prlimit"]
fn text_waits_while_the_disk_is_full() {
    let script = format!(
        "exec 4>&2 2> >(cat >said); {SERVICE}; say 0; prlimit -p $service --fsize=1000:; seq 9000 >&3; await 'test -s said'
        prlimit -p $service --fsize=unlimited:; stop; flz cat x.flz | cmp - <(seq 0 9000); wc -l <said"
    );
    Scratch::new().expect(&script, "1", 0, "");
}

#[test]
fn a_stopped_or_killed_compaction_holds_up_no_writer_and_loses_no_line() {
    for signal in ["CONT", "KILL"] {
        let scratch = Scratch::new();
        scratch.write("a", log(1, 300_000));
        let script = format!(
            "flz pack -1 -o x.flz a; {SERVICE}; say 1; flz compact -9 x.flz 3>&- & compaction=$!; sleep .1; kill -STOP $!
            say 2; say 3; kill -{signal} $!; for i in {{4..60}}; do echo $i >&3; sleep .02; done
            wait $compaction 2>/dev/null || :; stop; flz cat x.flz | cmp - <(cat a; seq 60); flz verify -q x.flz"
        );
        scratch.shell_ok(&script);
    }
}

#[test]
fn an_add_that_waits_for_its_input_holds_no_lock() {
    let script = "echo 1 | flz append x.flz a; mkfifo p; flz add x.flz - <p & exec 3>p; echo 3 >&3; sleep .2
        echo 2 | flz append x.flz a; exec 3>&-; wait; flz cat x.flz";
    Scratch::new().expect(script, "1|2|3", 0, "");
}

#[test]
fn tail_waits_for_its_archive_and_tells_of_a_rotation() {
    let script =
        "flz tail -F x.flz a >out 2>said & await 'test -s said'; echo 1 | flz append x.flz a; await 'test -s out'
        mv x.flz old; await 'grep -q renamed said'; echo 2 | flz append x.flz a; await 'grep -q 2 out'
        rm x.flz; await 'grep -q removed said'; kill $!; cat out";
    Scratch::new().expect(script, "1|2", 0, "");
}
