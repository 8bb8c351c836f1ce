//! Runs `flz grep`, and checks what it did against written values or against GNU grep.

use std::process::Output;

use crate::support::{FLZ, Scratch};

pub struct Run {
    command: String,
    pub output: Output,
}

/// Splits at spaces, but not between single quotes.
fn words(line: &str) -> Vec<String> {
    let mut words = Vec::new();
    let (mut word, mut quoted) = (None::<String>, false);
    for letter in line.chars() {
        match letter {
            '\'' => {
                quoted = !quoted;
                word.get_or_insert_default();
            }
            ' ' if !quoted => words.extend(word.take()),
            _ => word.get_or_insert_default().push(letter),
        }
    }
    words.extend(word);
    words
}

pub fn shown(bytes: &[u8]) -> String {
    bytes.escape_ascii().to_string()
}

impl Scratch {
    pub fn grep(&self, args: &str) -> Run {
        self.grep_piped(args, b"")
    }

    pub fn grep_piped(&self, args: &str, stdin: &[u8]) -> Run {
        let output = self.command(FLZ).arg("grep").args(words(args)).write_stdin(stdin).output().unwrap();
        Run { command: format!("flz grep {args}"), output }
    }

    /// Runs a line of shell, in which `grep` is flz's.
    pub fn grep_in_shell(&self, line: &str) -> Run {
        let script = format!("grep() {{ \"$FLZ\" grep \"$@\"; }}; {line}");
        Run {
            command: line.to_owned(),
            output: self.command("sh").env("FLZ", FLZ).args(["-c", &script]).output().unwrap(),
        }
    }

    /// Both programs must print the same, exit alike, and agree on whether there is something to complain of.
    #[track_caller]
    pub fn grep_agrees(&self, args: &str) {
        let gnu = self.command("grep").args(words(args)).write_stdin("").output().unwrap();
        let run = self.grep(args);
        run.check(&gnu.stdout, gnu.status.code().unwrap());
        assert_eq!(run.output.stderr.is_empty(), gnu.stderr.is_empty(), "{}: {}", run.command, run.messages());
    }
}

impl Run {
    pub fn messages(&self) -> String {
        String::from_utf8_lossy(&self.output.stderr).into_owned()
    }

    #[track_caller]
    fn check(&self, stdout: &[u8], status: i32) {
        let actual = (shown(&self.output.stdout), self.output.status.code());
        assert_eq!(actual, (shown(stdout), Some(status)), "{}: {}", self.command, self.messages());
    }

    /// And has nothing to say on standard error.
    #[track_caller]
    pub fn prints(&self, stdout: impl AsRef<[u8]>, status: i32) {
        self.check(stdout.as_ref(), status);
        assert_eq!(self.messages(), "", "{}", self.command);
    }

    #[track_caller]
    pub fn prints_and_says(&self, stdout: impl AsRef<[u8]>, status: i32, message: &str) {
        self.check(stdout.as_ref(), status);
        assert!(self.messages().contains(message), "{} said {:?}, not {message:?}", self.command, self.messages());
    }
}
