//! Slips of the hand and odd operands: each gets its answer or a plain error, and none hangs.

use super::files_in;
use crate::support::Scratch;

fn packed() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("a", "one\ntwo\n");
    scratch.flz_ok(&["pack", "a"]);
    scratch
}

#[track_caller]
fn shell_error(scratch: &Scratch, script: &str) -> String {
    let output = scratch.shell(script);
    assert_eq!(output.status.code(), Some(2), "{script}");
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn a_misused_flag_is_told_like_any_other_error() {
    let scratch = packed();
    for args in [&["pak"][..], &["pack"], &["pack", "--codec", "lzx", "a"], &["cat", "--lines", "0", "a.flz"]] {
        assert!(scratch.flz_error(args).starts_with("flz: "), "{args:?}");
    }
    assert!(shell_error(&scratch, "flz --help >/dev/full").starts_with("flz: write error"));
}

#[test]
fn the_last_of_a_repeated_flag_wins() {
    let script = "flz pack -f -f --codec lzss --codec lzw a; flz tail -n 2 -n 1 a.flz";
    assert_eq!(packed().shell_ok(script), "two\n");
}

#[test]
fn a_flag_that_cannot_apply_is_an_error() {
    let scratch = packed();
    scratch.flz_ok(&["pack", "--codec", "lzss", "-o", "lzss.flz", "a"]);
    for (command, complaint) in [
        ("pack -9 --codec lzw -o new a", "only lzw-learned has levels"),
        ("-1 --codec lz77 -c a", "only lzw-learned has levels"),
        ("add -9 lzss.flz a", "-9 cannot go with lzss"),
        ("append -9 lzss.flz a <a", "-9 cannot go with lzss"),
        ("compact -9 lzss.flz", "-9 cannot go with lzss"),
        ("repair -9 -o new lzss.flz", "-9 cannot go with lzss"),
        ("pack --raw --no-index -o new a", "--no-index"),
        ("pack --raw --keep-going -o new a", "--keep-going"),
        ("pack --raw --name n -o new - <a", "--name"),
        ("add --name n a.flz a", "--name"),
        ("add -u --delete a.flz a", "no folder is named"),
        ("list -l --json a.flz", "--json"),
        ("cat --time-field ts a.flz", "needs --since or --until"),
        ("cat --tz Nowhere a.flz", "Nowhere"),
        ("--rm -c a", "--rm"),
        ("--rm -t a.flz", "--rm"),
        ("--rm <a", "--rm needs files"),
        ("--import -l a.flz", "--import"),
        ("-dc --codec lzw a.flz", "for packing"),
        ("grep --time-format %F o a", "needs --since"),
        ("grep --record-start o --record-start t o a", "once"),
    ] {
        scratch.expect(&format!("flz {command}"), "", 2, complaint);
    }
    assert_eq!(files_in(&scratch, "."), ["a", "a.flz", "lzss.flz"]);
    scratch.expect("flz -9 --codec lzw -d <a.flz; flz -9dc a.flz", "one|two|one|two", 0, "");
}

#[test]
fn cat_drops_no_repeated_range() {
    let script = "echo 2 >x; echo 1 >y; flz cat --lines-from x --lines-from y a.flz; for f in a a.flz; do flz cat --bytes 4-5 --bytes 0,9,3 $f; done";
    packed().expect(script, "two|one|two|two", 0, "byte 9 is past the end");
}

#[test]
fn a_dash_never_becomes_the_name_of_an_archive() {
    let scratch = packed();
    for command in ["add - a", "append - a <a", "remove - a", "compact -", "repair -o - a.flz"] {
        assert!(shell_error(&scratch, &format!("flz {command}")).contains("must be a file"), "{command}");
    }
    assert!(shell_error(&scratch, "flz tail -f - <a.flz").contains("only an archive in a file"));
    assert_eq!(files_in(&scratch, "."), ["a", "a.flz"]);
}

#[test]
fn cat_does_not_print_a_file_into_itself() {
    let scratch = packed();
    for script in ["flz cat a >>a", "flz cat - <a >>a", "flz cat a.flz >>a.flz"] {
        let script = format!("ulimit -f 100; {script}");
        assert!(shell_error(&scratch, &script).contains("input file is also the output"), "{script}");
    }
    assert_eq!(scratch.read("a"), b"one\ntwo\n");
}

#[test]
fn a_fifo_is_opened_only_once() {
    let scratch = packed();
    let script = "mkfifo fifo; cat a.flz >fifo & timeout 60 \"$FLZ\" info --json fifo";
    assert_eq!(scratch.shell_ok(script), scratch.shell_ok("flz info --json a.flz"));
}

#[test]
fn endless_input_that_is_no_archive_is_refused_at_once() {
    let scratch = packed();
    for command in ["list", "unpack", "tail", "repair -o new.flz"] {
        let message = shell_error(&scratch, &format!("ulimit -f 100; flz {command} /dev/zero"));
        assert_eq!(message, "flz: /dev/zero: not an flz archive\n");
    }
}

#[test]
fn a_failed_copy_of_a_pipe_blames_the_temporary_file() {
    let message =
        shell_error(&packed(), "seq 300000 >n; flz add --codec lzss a.flz n; ulimit -f 0; flz list - < <(cat a.flz)");
    assert!(message.starts_with("flz: (standard input): temporary file in "), "{message}");
}
