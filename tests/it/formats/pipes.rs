//! Input that is not a regular file.

use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::time::Duration;

use crate::support::{FLZ, Scratch};

#[test]
fn a_match_is_printed_while_its_pipe_stays_open() {
    let mut flz = Command::new(FLZ);
    let mut flz =
        flz.args(["grep", "--line-buffered", "B"]).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let (mut input, output) = (flz.stdin.take().unwrap(), flz.stdout.take().unwrap());
    let (sender, receiver) = mpsc::channel();
    std::thread::spawn(move || BufReader::new(output).lines().try_for_each(|line| sender.send(line.unwrap())));
    for line in ["BZh", "B again"] {
        input.write_all(format!("{line}\n").as_bytes()).unwrap();
        assert_eq!(receiver.recv_timeout(Duration::from_secs(60)).as_deref(), Ok(line));
    }
    drop(input);
    assert!(flz.wait().unwrap().success());
}

#[cfg(unix)]
#[test]
fn standard_input_is_read_from_where_it_stands_and_used_up() {
    let scratch = Scratch::new();
    scratch.write("f", "hit 1\nhit 2\n");
    let shell = |script| scratch.command("sh").args(["-c", script, FLZ]).assert().success();
    shell(r#"{ read first; "$0" grep hit; } <f"#).stdout("hit 2\n");
    shell(r#"{ "$0" grep -c hit; cat; } <f"#).stdout("2\n");
    shell(r#""$0" pack f && "$0" grep -c hit <f.flz && cat f.flz | "$0" grep -c hit"#).stdout("2\n2\n");
    shell(r#"mkfifo p && { cat f.flz >p & "$0" grep 2 p; }"#).stdout("hit 2\n");
}
