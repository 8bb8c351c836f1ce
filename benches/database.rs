//! How the archive commands scale: whole commands, timed from outside, with their answers checked.
//!
//! `cargo bench --bench database -- [line] [append] [members] [large]` runs the named parts, or all.
//! The text is the file that `FLZ_BENCH_TEXT` names, or else 150 MB of made-up log. `line` needs
//! `zstd` and `sed`, and `large` needs 5 GB of temporary space.

use std::fs;
use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use flz::archive::{self, PackOptions};

const FLZ: &str = env!("CARGO_BIN_EXE_flz");

struct Bench(tempfile::TempDir);

impl Bench {
    /// Runs a command on `input` repeated `copies` times. Returns its output and its milliseconds.
    fn feed(&self, command: &[&str], input: &[u8], copies: usize) -> (Vec<u8>, f64) {
        let start = Instant::now();
        let mut process = Command::new(command[0]);
        process.args(&command[1..]).current_dir(self.0.path()).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = process.spawn().unwrap_or_else(|error| panic!("{}: {error}", command[0]));
        (0..copies).for_each(|_| child.stdin.as_mut().unwrap().write_all(input).unwrap());
        let output = child.wait_with_output().unwrap();
        assert!(output.status.success(), "{command:?} failed");
        (output.stdout, start.elapsed().as_secs_f64() * 1e3)
    }

    fn run(&self, command: &[&str]) -> (Vec<u8>, f64) {
        self.feed(command, b"", 0)
    }

    /// The median milliseconds of a command that must print `expected`.
    fn time(&self, runs: usize, command: &[&str], expected: &[u8]) -> f64 {
        let once = |_| {
            let (output, milliseconds) = self.run(command);
            assert!(output == expected, "{command:?} gave a wrong answer");
            milliseconds
        };
        median(&(0..runs).map(once).collect::<Vec<_>>())
    }

    fn size(&self, name: &str) -> u64 {
        fs::metadata(self.0.path().join(name)).unwrap().len()
    }
}

fn median(times: &[f64]) -> f64 {
    let mut times = times.to_vec();
    times.sort_by(f64::total_cmp);
    times[times.len() / 2]
}

fn log_line(number: usize) -> String {
    let mut random = fastrand::Rng::with_seed(number as u64);
    let event = ["request served", "connection reset", "read timeout", "entry evicted"][random.usize(..4)];
    format!("{number:09} INFO worker-{}: {event} in {} ms\n", random.u8(..16), random.u16(..2000))
}

fn text() -> Vec<u8> {
    let made_up = || (0..3_000_000).map(log_line).collect::<String>().into_bytes();
    let mut text = std::env::var_os("FLZ_BENCH_TEXT").map_or_else(made_up, |path| fs::read(Path::new(&path)).unwrap());
    text.extend((!text.ends_with(b"\n")).then_some(b'\n'));
    text
}

/// One line from the text, and from ten copies of it.
fn line(bench: &Bench) {
    let text = text();
    let lines: Vec<_> = text.split_inclusive(|&byte| byte == b'\n').collect();
    for copies in [1, 10] {
        let (_, pack) = bench.feed(&[FLZ, "pack", "-f", "-o", "text.flz", "-"], &text, copies);
        bench.feed(&["zstd", "-qf", "-T0", "-o", "text.zst"], &text, copies);
        // In the middle of the text, where `sed` is told to quit.
        let number = lines.len() * copies / 2 + lines.len() / 7;
        let expected = lines[(number - 1) % lines.len()];
        let flz = bench.time(51, &[FLZ, "cat", "--lines", &number.to_string(), "text.flz"], expected);
        let zstd = bench.time(3, &["sh", "-c", &format!("zstd -dc text.zst | sed -n '{number}{{p;q}}'")], expected);
        let megabytes = text.len() * copies / 1_000_000;
        println!(
            "{megabytes} MB: pack {pack:.0} ms; one line {flz:.2} ms; zstd -dc | sed {zstd:.0} ms ({:.0}x)",
            zstd / flz
        );
    }
}

/// 10,000 appends of one line, each by a new process.
fn append(bench: &Bench) {
    let lines: Vec<_> = (0..10_050).map(log_line).collect();
    let once = |line: &String| bench.feed(&[FLZ, "append", "log.flz", "log"], line.as_bytes(), 1).1;
    let times: Vec<_> = lines.iter().map(once).collect();
    for number in [100, 10_000] {
        let around = &times[number - 50..number + 50];
        println!("append {number}: median {:.2} ms, mean {:.2} ms", median(around), around.iter().sum::<f64>() / 100.0);
    }
    let text = lines.concat();
    let count = format!("{}\n", text.matches("timeout").count());
    bench.feed(&[FLZ, "pack", "--name", "log", "-o", "fresh.flz", "-"], text.as_bytes(), 1);
    for state in ["appended", "compacted"] {
        let search = bench.time(21, &[FLZ, "grep", "-c", "timeout", "log.flz"], count.as_bytes());
        println!("{state}: {} bytes, search {search:.2} ms", bench.size("log.flz"));
        bench.run(&[FLZ, "compact", "log.flz"]);
    }
    println!("text: {} bytes; fresh pack: {} bytes", text.len(), bench.size("fresh.flz"));
}

/// Listing, searching, extracting and adding, among 10,000 and 100,000 members.
fn members(bench: &Bench) {
    let name = |number: usize| format!("host-{:03}/{number}.log", number / 100);
    let text = |number: usize| (number * 5..number * 5 + 5).map(log_line).collect::<String>();
    for count in [10_000, 100_000] {
        let (path, options) = (bench.0.path().join("many.flz"), PackOptions::new().overwrite(true));
        archive::create(path, &options, |new| (0..count).try_for_each(|it| new.add(name(it), text(it).as_bytes())))
            .unwrap();
        let (one, needle) = (name(count / 2), format!("{:09} ", count / 2 * 5));
        let names: String = (0..count).map(|number| name(number) + "\n").collect();
        let list = bench.time(11, &[FLZ, "list", "many.flz"], names.as_bytes());
        let search = bench.time(11, &[FLZ, "grep", "-l", &needle, "many.flz"], format!("{one}\n").as_bytes());
        let cat = bench.time(11, &[FLZ, "cat", "many.flz", &one], text(count / 2).as_bytes());
        let unpack = bench.time(11, &[FLZ, "unpack", "-f", "many.flz", &one], b"");
        let append = bench.time(11, &[FLZ, "append", "many.flz", &one], b"");
        println!(
            "{count} members: list {list:.1} ms, search {search:.1} ms, cat one {cat:.1} ms, \
             unpack one {unpack:.1} ms, append {append:.1} ms"
        );
    }
}

/// A member and a file that are both over 4 GiB.
fn large(bench: &Bench) {
    const COPIES: usize = 135;
    let mut noise = vec![0; 32 << 20];
    fastrand::Rng::with_seed(1).fill(&mut noise);
    let (_, pack) = bench.feed(&[FLZ, "pack", "-1", "--name", "big", "-o", "big.flz", "-"], &noise, COPIES);
    assert!(bench.size("big.flz") > 1 << 32);
    bench.feed(&[FLZ, "append", "big.flz", "big"], b"\nthe end\n", 1);
    let from = format!("{}-", noise.len() * COPIES - 4);
    let expected = [&noise[noise.len() - 4..], b"\nthe end\n"].concat();
    let bytes = bench.time(11, &[FLZ, "cat", "--bytes", &from, "big.flz"], &expected);
    let tail = bench.time(11, &[FLZ, "tail", "-n", "1", "big.flz"], b"the end\n");
    println!("{} bytes: pack {pack:.0} ms, last bytes {bytes:.2} ms, last line {tail:.2} ms", bench.size("big.flz"));
}

fn main() {
    flz::storage::allow_maps();
    let (flags, wanted): (Vec<_>, Vec<_>) = std::env::args().skip(1).partition(|arg| arg.starts_with('-'));
    // `cargo test --all-targets` runs this too, without the flag.
    if !flags.iter().any(|flag| flag == "--bench") {
        return;
    }
    for (name, part) in [("line", line as fn(&Bench)), ("append", append), ("members", members), ("large", large)] {
        if wanted.is_empty() || wanted.iter().any(|wanted| wanted == name) {
            part(&Bench(tempfile::tempdir().unwrap()));
        }
    }
}
