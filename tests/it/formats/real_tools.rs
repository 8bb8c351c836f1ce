//! Files written by the formats' own programs, searched from a file and from a pipe.

use crate::support::{FLZ, Scratch, log, shared_data};

/// Runs a script that must succeed at every step, with `flz` at hand. `same FILE ARGS...` checks
/// that `flz grep ARGS` prints the file `expected`, given FILE by name and through a pipe.
#[track_caller]
fn run(scratch: &Scratch, script: &str) {
    let prelude = r#"set -eu -o pipefail
        flz() { "$0" "$@"; }
        same() { flz grep "${@:2}" "$1" | cmp - expected; cat "$1" | flz grep "${@:2}" | cmp - expected; }
        set -x"#;
    scratch.command("bash").args(["-c", &format!("{prelude}\n{script}"), FLZ]).assert().success();
}

#[test]
#[ignore = "needs gzip, zstd, xz, bzip2, lz4 and compress"]
fn every_compressor_and_mode_is_read() {
    let scratch = Scratch::new();
    scratch.write("text", log(1, 30_000));
    let tools = [
        "gzip -9",
        "gzip --rsyncable",
        "zstd -9",
        "zstd --long=31",
        "zstd --no-check",
        "pzstd -p2",
        "xz -1",
        "xz -0 -T2 --block-size=100k --check=sha256",
        "xz --delta --lzma2=preset=0 --check=none",
        "bzip2 -1",
        "lz4",
        "lz4 -B4 -BD -BX --no-frame-crc",
        "lz4 -l",
    ];
    for tool in tools {
        let script = format!(
            "{tool} -c <text >f; flz cat f | cmp - text
            {{ cat f; {tool} -c </dev/null; cat f; head -c 512 /dev/zero; }} >joined
            cat text text | grep -n timeout >expected; same joined -n timeout
            head -c -300 f >cut; flz cat cut >intact && exit 1
            test -s intact; head -c $(wc -c <intact) text | cmp - intact"
        );
        run(&scratch, &script);
    }
    run(&scratch, "compress -c <text | gzip >f; grep -n timeout text >expected; same f -n timeout");
}

#[test]
#[ignore = "needs GNU tar, gzip and compress"]
fn every_tar_format_gives_the_lines_of_the_tree() {
    let scratch = Scratch::new();
    scratch.write("t/a", log(2, 500));
    scratch.write("t/b", "hit timeout");
    run(
        &scratch,
        "ln t/a t/c; ln -s a t/d; mkfifo t/e
        for format in v7 ustar gnu oldgnu pax; do
            tar --format=$format -czf f t/a t/b t/c t/d; grep -n timeout t/a t/b t/c >expected; same f -n timeout
        done
        long=t/$(printf 'é%.0s' {1..90}); cp t/b $long
        for i in {1..40}; do echo timeout $i | dd of=t/s bs=4096 seek=$((i * 3)) conv=notrunc status=none; done
        truncate -s 1M t/s
        for format in gnu 'pax --sparse-version='{0.0,0.1,1.0}; do
            tar --format=$format -cS t/s t/e $long | compress -c >f
            grep -ab timeout t/s $long >expected; same f -ab timeout
            rm -rf out; flz pack -f --import -o f.flz f; flz unpack -C out f.flz; cmp $(find out -name s) t/s
        done",
    );
}

#[test]
#[ignore = "needs zip"]
fn every_way_to_zip_gives_the_lines_of_the_tree() {
    let scratch = Scratch::new();
    scratch.write("t/a", log(3, 5000));
    scratch.write("t/b", "hit timeout");
    scratch.write("t/c", "");
    run(
        &scratch,
        "grep -n timeout t/a t/b t/c >expected; ln -s a t/d
        for way in -0 -9 -fz -fd '-Z bzip2'; do
            rm -f f.zip; echo comment | zip -qyz $way f.zip t t/a t/b t/c; same f.zip -n timeout
         done
         zip -qy linked.zip t/a t/b t/c t/d; same linked.zip -n timeout
        zip -q - t/a t/b | cat >f; same f -n timeout
        head -c -100 f >cut; flz grep -n timeout cut >intact && exit 1; cmp intact expected
        zip -qP secret locked.zip t/a t/b",
    );
    assert!(scratch.flz_error(&["grep", "absent", "locked.zip"]).contains("t/a: the zip member is encrypted"));
}

#[test]
#[ignore = "needs ../shared/data, gzip and GNU tar"]
fn old_compressed_tars_give_what_tar_unpacks() {
    for name in ["bla.tar.Z", "test_compat_solaris_pax_sparse_1.pax.Z"] {
        let scratch = Scratch::new();
        std::fs::copy(shared_data(&format!("dotz/{name}")), scratch.path("f")).unwrap();
        run(
            &scratch,
            "gzip -dc <f | tar -xO | tr -d '\\n' >expected; flz grep -ah '' f | tr -d '\\n' | cmp - expected",
        );
    }
}
