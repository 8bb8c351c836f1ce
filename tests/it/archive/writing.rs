//! `add`, `append`, `remove` and `compact`, alone, side by side, and killed.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use flz::archive::{Archive, PackOptions, Writer};

use super::{append, files_in, info, noise, size};
use crate::support::{FLZ, Scratch, log};

/// Long enough for the busiest machine. It only keeps a broken test from hanging.
const GIVE_UP: Duration = Duration::from_secs(120);

/// A running command that is killed on drop.
struct Running(Child);

impl Running {
    fn start(scratch: &Scratch, args: &[&str]) -> Self {
        let mut command = Command::new(FLZ);
        command.args(args).current_dir(scratch.path("."));
        Self(command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap())
    }

    fn send(&mut self, text: &str) {
        self.0.stdin.as_mut().unwrap().write_all(text.as_bytes()).unwrap();
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.0.kill().and_then(|()| self.0.wait()).unwrap();
    }
}

fn wait_for_text(scratch: &Scratch, member: &str, text: &str) {
    let pause = Duration::from_millis(20);
    let arrived = (0..GIVE_UP.as_millis() / pause.as_millis()).any(|_| {
        thread::sleep(pause);
        scratch.flz(&["cat", "x.flz", member]).stdout == text.as_bytes()
    });
    assert!(arrived, "{text:?} never arrived");
}

#[test]
fn after_compact_an_archive_is_a_fresh_pack() {
    let scratch = Scratch::new();
    (0..4).for_each(|number| scratch.write(format!("d/{number}"), log(number, 2000)));
    scratch.shell_ok("flz add --codec lzw x.flz d; chmod 604 x.flz; ln -s x.flz link");
    scratch.write("d/1", log(9, 100));
    let added = log(10, 50);
    append(&scratch, "x.flz", "d/2", added.clone());
    scratch.write("d/2", [scratch.read("d/2"), added].concat());
    scratch.shell_ok("flz add x.flz d/1; flz remove --no-purge x.flz d/3; rm d/3");
    assert!(info(&scratch, "x.flz")["dead_bytes"].as_u64().unwrap() > size(&scratch, "x.flz") as u64 / 3);
    let script = "flz compact link; flz pack --codec lzw d; cat d/* | cmp - <(flz cat x.flz); ls -l x.flz | cut -c1-10";
    assert_eq!(scratch.shell_ok(script), "-rw----r--\n");
    assert!(size(&scratch, "x.flz").abs_diff(size(&scratch, "d.flz")) < 20 && scratch.path("link").is_symlink());
    assert_eq!(scratch.shell_ok("flz remove x.flz d; flz list -a x.flz"), "");
}

#[test]
fn a_long_running_append_shows_its_text_and_lets_others_write() {
    let scratch = Scratch::new();
    let mut server = Running::start(&scratch, &["append", "x.flz", "app"]);
    server.send("one\ntw");
    wait_for_text(&scratch, "app", "one\ntw");
    append(&scratch, "x.flz", "other", "meanwhile\n");
    scratch.flz_ok(&["compact", "x.flz"]);
    server.send("o\n");
    // Asked to end, it first saves what has arrived.
    scratch.shell_ok(&format!("kill -TERM {}", server.0.id()));
    assert!(!server.0.wait().unwrap().success());
    assert_eq!(scratch.flz_ok(&["cat", "x.flz"]), b"one\ntwo\nmeanwhile\n");
}

#[test]
fn tail_follows_through_a_compact_and_a_replacement() {
    let scratch = Scratch::new();
    append(&scratch, "x.flz", "app", "old\nlast\n");
    let mut tail = Running::start(&scratch, &["tail", "-f", "-n", "1", "x.flz"]);
    let (output, (sender, lines)) = (BufReader::new(tail.0.stdout.take().unwrap()), mpsc::channel());
    thread::spawn(move || output.lines().try_for_each(|line| sender.send(line.unwrap())));
    for (script, line) in [
        (":", "last"),
        ("echo new | flz append x.flz app", "new"),
        ("echo noise | flz append x.flz other; flz compact x.flz; echo after | flz append x.flz app", "after"),
        ("echo a replacement that is longer than the old text > app; flz add x.flz app", "a replacement that"),
    ] {
        scratch.shell_ok(script);
        assert!(lines.recv_timeout(GIVE_UP).unwrap().starts_with(line));
    }
}

#[test]
fn writers_take_turns_and_readers_see_whole_commits() {
    let scratch = Scratch::new();
    let path = scratch.path("x.flz");
    Writer::open(&path, &PackOptions::new()).unwrap();
    let write = |writer_number: usize| {
        let mut writer = Writer::open(&path, &PackOptions::new()).unwrap();
        for number in 0..30 {
            let line = format!("{writer_number} {number}\n");
            writer
                .commit(|change| ["a", "b"].iter().try_for_each(|name| change.append(name, line.as_bytes())))
                .unwrap();
            if number % 10 == writer_number {
                writer.compact().unwrap();
            }
        }
    };
    thread::scope(|scope| {
        let writers: Vec<_> = (0..3).map(|number| scope.spawn(move || write(number))).collect();
        while !writers.iter().all(|writer| writer.is_finished()) {
            let archive = Archive::open(&path).unwrap();
            let sizes = ["a", "b"].map(|name| archive.member(name).map(|member| member.size()));
            assert!(sizes[0] == sizes[1] && archive.verify().is_empty());
            thread::yield_now();
        }
    });
    let text = String::from_utf8(scratch.flz_ok(&["cat", "x.flz", "a"])).unwrap();
    for writer_number in 0..3 {
        let numbers = text.lines().filter_map(|line| line.strip_prefix(&format!("{writer_number} ")));
        assert!(numbers.map(|number| number.parse::<usize>().unwrap()).eq(0..30));
    }
}

#[test]
fn a_reader_does_not_wait_for_a_writer() {
    let scratch = Scratch::new();
    append(&scratch, "x.flz", "a", "old\n");
    let mut writer = Writer::open(scratch.path("x.flz"), &PackOptions::new()).unwrap();
    let read_in_the_middle = |change: &mut flz::archive::Transaction<'_>| {
        change.append("a", &b"new\n"[..])?;
        assert_eq!(scratch.flz_ok(&["cat", "x.flz"]), b"old\n");
        Ok(())
    };
    writer.commit(read_in_the_middle).unwrap();
    assert_eq!(scratch.flz_ok(&["cat", "x.flz"]), b"old\nnew\n");
}

#[test]
fn a_killed_writer_leaves_the_old_text_or_the_new() {
    let scratch = Scratch::new();
    let (mut text, more) = (log(1, 500), log(2, 1500));
    scratch.write("more", &more);
    append(&scratch, "x.flz", "a", text.clone());
    let (mut delay, mut killed, mut finished) = (Duration::from_micros(500), 0, 0);
    // The delay homes in on the moment at which the command ends, where its commit is.
    for round in 0..30 {
        let appends = round % 3 != 2;
        let mut command = Command::new(FLZ);
        command.args(if appends { &["append", "x.flz", "a"][..] } else { &["compact", "x.flz"] });
        command.current_dir(scratch.path(".")).stdin(std::fs::File::open(scratch.path("more")).unwrap());
        let mut child = command.spawn().unwrap();
        thread::sleep(delay);
        let acknowledged = child.kill().and_then(|()| child.wait()).unwrap().success();
        *(if acknowledged { &mut finished } else { &mut killed }) += 1;
        delay = delay.mul_f64(if acknowledged {
            0.7
        } else if finished == 0 {
            2.0
        } else {
            1.2
        });
        let (found, new) = (scratch.flz_ok(&["cat", "x.flz"]), [&text[..], if appends { &more } else { &[] }].concat());
        assert!(found == new || found == text && !acknowledged, "round {round}");
        scratch.flz_ok(&["verify", "x.flz"]);
        text = found;
    }
    assert!(killed > 0 && finished > 0);
}

#[test]
fn a_full_disk_leaves_the_old_archive() {
    let scratch = Scratch::new();
    scratch.write("big", noise(1, 50_000));
    scratch.write("small", noise(2, 9000));
    scratch.flz_ok(&["pack", "-o", "x.flz", "small"]);
    let old = scratch.read("x.flz");
    for (blocks, command) in
        [(20, "flz add x.flz big"), (20, "cat big | flz append x.flz small"), (4, "flz compact x.flz")]
    {
        let output = scratch.shell(&format!("ulimit -f {blocks}; {command}"));
        assert_eq!(output.status.code(), Some(2), "{command}");
        assert!(String::from_utf8_lossy(&output.stderr).starts_with("flz: x.flz: write error"), "{command}");
        assert!(scratch.read("x.flz") == old);
    }
    assert_eq!(files_in(&scratch, "."), ["big", "small", "x.flz"]);
}

#[test]
fn an_empty_file_or_no_text_still_makes_the_member() {
    let script = ": > x.flz; : | flz append x.flz a; flz append x.flz b < /dev/null; flz list x.flz; flz cat x.flz";
    assert_eq!(Scratch::new().shell_ok(script), "a\nb\n");
}
