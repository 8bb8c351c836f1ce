//! `pack`: what goes in comes out, at a fair size, and a failure leaves nothing behind.

use std::io::Write;

use super::{files_in, info, noise, size};
use crate::support::{Scratch, log};

fn gzip(text: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(text).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn any_bytes_round_trip() {
    let scratch = Scratch::new();
    let mixed = [log(1, 4000), noise(1, 200_000), log(2, 4000)].concat();
    for text in [vec![], vec![0xf5], b"no final newline".into(), vec![b'x'; 2 << 20], mixed] {
        scratch.write("text", &text);
        for codec in ["lzw-learned", "lzw", "lzw,bits=12,codes=variable"] {
            scratch.flz_ok(&["pack", "-f", "--codec", codec, "text"]);
            assert!(scratch.flz_ok(&["cat", "text.flz"]) == text, "{codec} changed {} bytes of text", text.len());
            assert_eq!(scratch.flz_ok(&["verify", "text.flz"]), b"text.flz: ok\n");
        }
    }
}

#[test]
fn noise_grows_by_under_a_hundredth_and_a_short_text_shrinks() {
    let scratch = Scratch::new();
    scratch.write("noise", noise(2, 100_000));
    scratch.write("short", &log(3, 300)[..10_000]);
    for codec in ["lzw-learned", "lzw", "lzss"] {
        scratch.flz_ok(&["pack", "-f", "--codec", codec, "noise"]);
        scratch.flz_ok(&["pack", "-f", "--codec", codec, "short"]);
        assert!(size(&scratch, "noise.flz") < 101_000 && size(&scratch, "short.flz") < 7000, "{codec}");
    }
}

#[test]
fn small_files_pack_nearly_as_well_as_their_concatenation() {
    let scratch = Scratch::new();
    let (mut whole, mut name_bytes) = (Vec::new(), 0);
    for number in 0..5000 {
        let (name, text) = (format!("logs/host-{number:04}.log"), log(number, 12));
        scratch.write(&name, &text);
        whole.extend(text);
        name_bytes += name.len();
    }
    scratch.write("whole", whole);
    scratch.flz_ok(&["pack", "logs"]);
    scratch.flz_ok(&["pack", "whole"]);
    let (apart, joined) = (size(&scratch, "logs.flz"), size(&scratch, "whole.flz"));
    assert!(apart <= joined + joined / 6 + name_bytes, "{apart} against {joined} and {name_bytes} of names");
}

#[test]
fn the_bytes_depend_neither_on_threads_nor_on_the_way_out() {
    let scratch = Scratch::new();
    let text = log(4, 2000).repeat(190);
    scratch.write("text", &text);
    scratch.shell_ok("flz pack --codec lzw -j1 -o one text; flz pack --codec lzw -j3 -o - text | cat > piped");
    assert_eq!(info(&scratch, "one")["segments"], 2);
    assert!(scratch.read("one")[64..] == scratch.read("piped")[64..]);
    scratch.shell_ok("cat piped | flz cat - | cmp - text");
}

#[test]
fn names_are_relative_and_sorted_and_leave_out_the_archive() {
    let scratch = Scratch::new();
    ["d/b", "d/a/z", "d/.hidden", "e"].into_iter().for_each(|name| scratch.write(name, name));
    let listed =
        scratch.shell_ok("cd d; flz pack -o in.flz . ../e ./b; flz pack -f -o in.flz . ../e; flz list -a in.flz");
    assert_eq!(listed, ".hidden\na/\na/z\nb\ne\n");
    assert_eq!(scratch.shell_ok("rm d/in.flz; flz pack -o - d > d/out; flz list d/out"), "d/.hidden\nd/a/z\nd/b\n");
    assert_eq!(scratch.shell_ok("flz pack d/a/; flz list d/a.flz"), "d/a/z\n");
    assert_eq!(scratch.shell_ok("echo hi | flz pack - | flz list -"), "stdin\n");
}

#[test]
fn a_failed_pack_leaves_no_file_and_spares_the_old_one() {
    let scratch = Scratch::new();
    scratch.write("text", noise(5, 50_000));
    scratch.write("old.flz", "precious");
    assert!(scratch.flz_error(&["pack", "-o", "new.flz", "text", "missing"]).starts_with("flz: missing: No such file"));
    assert!(
        scratch.flz_error(&["pack", "-o", "old.flz", "text"]).contains("old.flz: already exists, and holds other text")
    );
    assert!(scratch.flz_error(&["pack", "-f", "-o", "text", "text"]).contains("cannot be stored in itself"));
    assert!(scratch.flz_error(&["pack", "text", "old.flz"]).contains("-o"));
    for flags in ["-o new.flz", "-f -o old.flz", "--raw -o new.flz"] {
        let full = scratch.shell(&format!("ulimit -f 8; flz pack {flags} text"));
        assert_eq!(full.status.code(), Some(2));
        assert!(String::from_utf8_lossy(&full.stderr).contains(".flz: write error"));
    }
    assert_eq!(files_in(&scratch, "."), ["old.flz", "text"]);
    assert!(scratch.read("old.flz") == b"precious" && scratch.read("text") == noise(5, 50_000));
}

#[test]
fn the_archive_of_a_private_file_is_private() {
    let script = "umask 022; echo a > open; echo b > secret; chmod 600 secret; flz pack open; flz pack secret; ls -l *.flz | cut -c1-10";
    assert_eq!(Scratch::new().shell_ok(script), "-rw-r--r--\n-rw-------\n");
}

#[test]
fn compressed_files_are_kept_as_they_are_unless_imported() {
    let scratch = Scratch::new();
    scratch.write("logs/app.log", "now\n");
    scratch.write("logs/app.log.gz", gzip(b"before\n"));
    scratch.write("logs/db.log.gz", gzip(b"query\n"));
    let kept = scratch.flz(&["pack", "logs"]);
    assert_eq!(String::from_utf8_lossy(&kept.stderr).matches("--import").count(), 1);
    assert_eq!(scratch.flz_ok(&["cat", "logs.flz", "logs/db.log.gz"]), gzip(b"query\n"));
    let imported = scratch.shell_ok("flz pack -f --import logs; flz list logs.flz; flz cat logs.flz");
    assert_eq!(imported, "logs/app.log\nlogs/app.log~2\nlogs/db.log\nnow\nbefore\nquery\n");
    let appended =
        "flz append --import a.flz a < logs/db.log.gz; cat logs/*.gz | flz append --import a.flz a; flz cat a.flz";
    assert_eq!(scratch.shell_ok(appended), "query\nbefore\nquery\n");
    scratch.write("cut.gz", &gzip(&log(1, 100))[..200]);
    assert!(scratch.flz_error(&["pack", "--import", "cut.gz"]).contains("cut.gz"));
    assert!(!scratch.path("cut.gz.flz").exists());
}

#[test]
fn a_tar_is_imported_as_its_members_and_read_by_member() {
    let scratch = Scratch::new();
    let tar = |members: &[(&str, &str)]| {
        let mut builder = tar::Builder::new(Vec::new());
        for (name, text) in members {
            let mut header = tar::Header::new_gnu();
            header.set_size(text.len() as u64);
            header.set_mode(0o640);
            builder.append_data(&mut header, name, text.as_bytes()).unwrap();
        }
        builder.into_inner().unwrap()
    };
    scratch.write("two.tgz", gzip(&tar(&[("a", "1\n"), ("d/b", "2\n3\n")])));
    scratch.write("one.tar", tar(&[("a", "4\n")]));
    assert_eq!(scratch.shell_ok("flz pack --import -o - two.tgz | flz list -"), "a\nd/b\n");
    assert_eq!(scratch.shell_ok("flz pack --import -o - one.tar two.tgz | flz list -"), "one/a\ntwo/a\ntwo/d/b\n");
    assert_eq!(
        scratch.shell_ok("flz cat two.tgz; flz cat --lines 2 two.tgz d/b; flz cat one.tar a"),
        "1\n2\n3\n3\n4\n"
    );
    assert!(scratch.flz_error(&["cat", "one.tar", "b"]).contains("b: no such member"));
    scratch.shell_ok("flz pack --raw --codec compress one.tar; flz cat one.tar.Z | cmp - one.tar");
}

#[test]
fn a_raw_stream_is_the_codec_s_output_and_nothing_else() {
    let scratch = Scratch::new();
    let text = log(6, 500);
    scratch.write("text", &text);
    for spec in ["lzw-learned", "lzw,bits=10", "lz77"] {
        scratch.flz_ok(&["pack", "--raw", "-f", "--codec", spec, "-o", "raw", "text"]);
        assert_eq!(scratch.read("raw"), spec.parse::<flz::codec::Codec>().unwrap().encode(&text).unwrap());
        assert_eq!(scratch.flz_ok(&["cat", "--raw", "--codec", spec, "raw"]), text);
        assert_eq!(scratch.flz_ok(&["cat", "--raw", "--codec", spec, "--bytes", "5-9", "raw"]), text[5..10]);
    }
}
