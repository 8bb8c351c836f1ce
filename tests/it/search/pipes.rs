//! Inputs that wait, and files that change under a search.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Write};
use std::ops::ControlFlow;
use std::os::unix::fs::FileExt;
use std::process::{Child, Command, Stdio};

use flz::search::{Input, Query};

use crate::support::{FLZ, Scratch, log};

fn start(scratch: &Scratch, args: &[&str]) -> Child {
    let mut command = Command::new(FLZ);
    command.current_dir(scratch.path("")).args(args);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap()
}

fn make_fifo(scratch: &Scratch, name: &str) {
    let path = std::ffi::CString::new(scratch.path(name).into_os_string().into_encoded_bytes()).unwrap();
    // SAFETY: the path ends with a NUL, and outlives the call.
    assert_eq!(unsafe { libc::mkfifo(path.as_ptr(), 0o600) }, 0);
}

#[test]
fn a_pipe_is_not_opened_before_its_turn() {
    let scratch = Scratch::new();
    make_fifo(&scratch, "never written");
    let output = scratch.command(FLZ).args(["grep", "-q", "hit", "-", "never written"]).write_stdin("hit\n").output();
    assert!(output.unwrap().status.success());
    let twice = scratch.command(FLZ).args(["grep", "-hc", ".", "-", "/dev/stdin"]).write_stdin(log(1, 50_000)).output();
    assert_eq!(twice.unwrap().stdout, b"50000\n0\n");
}

#[test]
fn a_later_pipe_is_reported_as_it_arrives() {
    let scratch = Scratch::new();
    make_fifo(&scratch, "first");
    let mut child = start(&scratch, &["grep", "-h", "hit", "first", "-"]);
    let mut stdin = child.stdin.take().unwrap();
    stdin.write_all(b"hit\n").unwrap();
    scratch.write("first", "miss\n");
    assert_eq!(BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap(), "hit");
    drop(stdin);
    assert!(child.wait().unwrap().success());
}

#[test]
fn following_ends_when_the_reader_does() {
    let scratch = Scratch::new();
    scratch.command(FLZ).args(["append", "q.flz", "a"]).write_stdin("READY\n").assert().success();
    let mut child = start(&scratch, &["tail", "-f", "q.flz", "a"]);
    assert_eq!(BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap(), "READY");
    assert!(!child.wait().unwrap().success());
}

/// Cuts the file to nothing or to a part, or writes over it.
fn spoil(scratch: &Scratch, name: &str, way: usize) {
    let file = File::options().write(true).open(scratch.path(name)).unwrap();
    let len = file.metadata().unwrap().len();
    let mut noise = vec![0; len as usize];
    fastrand::Rng::with_seed(1).fill(&mut noise);
    if way < 2 { file.set_len(len / 3 * way as u64) } else { file.write_all_at(&noise, 0) }.unwrap();
}

#[test]
fn a_file_that_shrinks_or_is_overwritten_ends_nothing_by_a_signal() {
    let (scratch, text) = (Scratch::new(), log(1, 600_000));
    scratch.write("text", &text);
    let archive = scratch.flz_ok(&["pack", "-1", "-o", "-", "text"]);
    for (bytes, way) in [&text, &archive].into_iter().flat_map(|bytes| (0..3).map(move |way| (bytes, way))) {
        let must_fail = *bytes == archive;
        for args in [&["grep", "-j2", "-n", "id", "f"][..], &["grep", "-j1", "-n", "ERROR", "f"], &["cat", "-j2", "f"]]
        {
            scratch.write("f", bytes);
            let mut child = start(&scratch, args);
            let mut stdout = child.stdout.take().unwrap();
            stdout.read_exact(&mut [0]).unwrap();
            spoil(&scratch, "f", way);
            std::io::copy(&mut stdout, &mut std::io::sink()).unwrap();
            let status = child.wait().unwrap().code();
            assert!(status == Some(2) || status == Some(0) && !must_fail, "{args:?}, way {way}: {status:?}");
        }
        scratch.write("f", bytes);
        let outcome =
            Query::literal("id").threads(2).compile().unwrap().try_for_each(Input::file(scratch.path("f")), |line| {
                if line.number == 1 {
                    spoil(&scratch, "f", way);
                }
                Ok::<_, flz::Error>(ControlFlow::Continue(()))
            });
        assert!(outcome.is_err() || !must_fail, "way {way}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn no_mmap_maps_nothing() {
    let scratch = Scratch::new();
    scratch.write("a.log", log(1, 100_000));
    scratch.flz_ok(&["pack", "-1", "-o", "logs.flz", "a.log"]);
    for (flag, is_mapped) in [("-n", true), ("--no-mmap", false)] {
        let mut child = start(&scratch, &["grep", "-j1", flag, "--include=*.log", "id", "logs.flz"]);
        child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
        let maps = std::fs::read_to_string(format!("/proc/{}/maps", child.id())).unwrap();
        assert_eq!(maps.contains("logs.flz"), is_mapped);
        child.kill().and(child.wait()).unwrap();
    }
}
