//! A scratch folder to run the program in, and generated texts.

use std::fs;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Output;
use std::time::Duration;

use assert_cmd::Command;

pub const FLZ: &str = env!("CARGO_BIN_EXE_flz");

/// An empty folder that is removed on drop.
pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: impl AsRef<Path>, bytes: impl AsRef<[u8]>) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }

    pub fn read(&self, name: impl AsRef<Path>) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// A program that runs in this folder, and fails the test if it hangs.
    pub fn command(&self, program: &str) -> Command {
        let mut command = std::process::Command::new(program);
        // Tests that were started in the background would pass on an ignored SIGINT, which flz then heeds.
        // SAFETY: `signal` may be called between a fork and an exec.
        unsafe {
            command.pre_exec(|| {
                libc::signal(libc::SIGINT, libc::SIG_DFL);
                Ok(())
            });
        }
        let mut command = Command::from_std(command);
        command.current_dir(self.0.path()).env("LC_ALL", "C.UTF-8").env("TZ", "UTC").timeout(Duration::from_secs(300));
        command
    }

    /// Runs a bash script, in which `flz` is the program under test. It ends at the first failure.
    /// `await CONDITION` returns once that holds.
    pub fn shell(&self, script: &str) -> Output {
        let path = format!("{}:{}", Path::new(FLZ).parent().unwrap().display(), std::env::var("PATH").unwrap());
        let script =
            format!("set -eo pipefail; await() {{ until eval \"$1\" 2>/dev/null; do sleep .02; done; }}; {script}");
        self.command("bash").env("PATH", path).env("FLZ", FLZ).args(["-c", &script]).output().unwrap()
    }

    /// The standard output of a script that must succeed.
    #[track_caller]
    pub fn shell_ok(&self, script: &str) -> String {
        let output = self.shell(script);
        assert!(output.status.success(), "{script}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    /// Checks the lines that a script prints, joined by `|`, its last status, and a part of what it says on standard
    /// error. If that is empty, it must say nothing. The script goes on past failures.
    #[track_caller]
    pub fn expect(&self, script: &str, lines: &str, status: i32, complaint: &str) {
        let output = self.shell(&format!("set +e +o pipefail; {script}"));
        let (printed, said) = (String::from_utf8_lossy(&output.stdout), String::from_utf8_lossy(&output.stderr));
        let found = (printed.lines().collect::<Vec<_>>().join("|"), output.status.code());
        assert_eq!(found, (lines.into(), Some(status)), "{script}: {said}");
        assert!(said.contains(complaint) && said.is_empty() == complaint.is_empty(), "{script}: {said}");
    }

    pub fn flz(&self, args: &[&str]) -> Output {
        self.command(FLZ).args(args).output().unwrap()
    }

    /// The standard output of a run that must succeed.
    #[track_caller]
    pub fn flz_ok(&self, args: &[&str]) -> Vec<u8> {
        let output = self.flz(args);
        assert!(output.status.success(), "flz {args:?}: {}", String::from_utf8_lossy(&output.stderr));
        output.stdout
    }

    /// The standard error of a run that must exit with status 2.
    #[track_caller]
    pub fn flz_error(&self, args: &[&str]) -> String {
        let output = self.flz(args);
        let message = String::from_utf8_lossy(&output.stderr).into_owned();
        assert_eq!(output.status.code(), Some(2), "flz {args:?}: {message}");
        message
    }
}

/// A file of the public test data, which is kept beside the project.
pub fn shared_data(name: &str) -> PathBuf {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data").join(name);
    assert!(path.exists(), "{} is missing", path.display());
    path
}

/// A made-up server log, the same for the same seed.
pub fn log(seed: u64, lines: usize) -> Vec<u8> {
    const LEVELS: [&str; 6] = ["INFO", "INFO", "INFO", "DEBUG", "WARN", "ERROR"];
    const PARTS: [&str; 4] = ["store", "router", "cache", "billing"];
    const EVENTS: [&str; 5] = ["request served", "connection reset", "read timeout", "entry evicted", "retry queued"];
    let mut random = fastrand::Rng::with_seed(seed);
    let mut text = String::new();
    for line in 0..lines {
        let (level, part, event) = (LEVELS[random.usize(..6)], PARTS[random.usize(..4)], EVENTS[random.usize(..5)]);
        let (hour, minute, second) = (line / 3600 % 24, line / 60 % 60, line % 60);
        text += &format!("{hour:02}:{minute:02}:{second:02} {level} {part}: {event} id={}\n", random.u32(..100_000));
    }
    text.into_bytes()
}
