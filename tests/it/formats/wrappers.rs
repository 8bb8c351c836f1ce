//! No wrapper, and no damage, is searched as plain bytes.

use crate::support::Scratch;

fn numbers() -> Scratch {
    let scratch = Scratch::new();
    scratch.shell_ok("seq 100000 >n");
    scratch
}

/// By name, as a member of an archive and of a tar, imported, and cut short.
#[track_caller]
fn is_read(scratch: &Scratch, make: &str, file: &str) {
    scratch.shell_ok(&format!(
        "{make}; flz pack -f -o in.flz {file} 2>/dev/null; tar cf in.tar {file}; flz pack -f --import -o out.flz {file}"
    ));
    scratch.expect(
        &format!("flz grep -hc 777 {file} in.flz in.tar out.flz; cat {file} | flz grep --label {file} -c 777"),
        "280|280|280|280|280",
        0,
        "",
    );
    scratch.expect(
        &format!("head -c $(($(wc -c <{file}) / 2)) {file} >cut-{file}; flz grep absent cut-{file}"),
        "",
        2,
        "cut-",
    );
}

#[test]
#[ignore = "needs xz, lzip, lzop, brotli, 7z, GNU tar and Python"]
fn a_compressed_file_is_read_or_named() {
    let scratch = numbers();
    is_read(&scratch, "xz --format=lzma <n >alone", "alone");
    is_read(&scratch, "{ head -n 500 n | lzip; tail -n +501 n | lzip; } >n.lz", "n.lz");
    is_read(&scratch, "brotli -q 3 n", "n.br");
    is_read(
        &scratch,
        "python3 -c 'import sys, zlib; sys.stdout.buffer.write(zlib.compress(sys.stdin.buffer.read()))' <n >n.zz",
        "n.zz",
    );
    for method in ["LZMA2", "PPMd", "BZip2", "Copy"] {
        is_read(&scratch, &format!("7z a -m0={method} {method}.7z n >/dev/null"), &format!("{method}.7z"));
    }
    scratch.shell_ok(
        "mkdir -p d/e; echo hit >d/a; : >d/b; cp n d/c; echo hit >d/f; 7z a d.7z d; 7z a -pword locked.7z n; lzop n",
    );
    scratch.expect(
        "flz grep -c hit d.7z | sort; flz grep --include=f hit d.7z",
        "d/a:1|d/b:0|d/c:0|d/f:1|d/f:hit",
        0,
        "",
    );
    scratch.expect("flz grep 777 locked.7z", "", 2, "encrypted");
    scratch.expect("flz grep 777 n.lzo", "", 2, "lzop");
    scratch.shell_ok("gzip -k n.br; 7z a -v8k v.7z n; { echo '#!/bin/sh'; seq 9000; cat LZMA2.7z; } >setup");
    scratch.expect("flz grep -c 777 n.br.gz", "280", 0, "");
    scratch.expect("flz grep 777 v.7z.002", "", 2, "split zip or 7z");
    scratch.expect("flz grep 777 setup", "", 2, "self-extracting");
    scratch.expect("flz grep -ac LZO n.lzo; echo 'LZIP, RZIP' >leia.br; flz grep -c ZIP leia.br", "1|1", 0, "");
}

#[test]
#[ignore = "needs GNU tar, pixz, 7z, zip and Python"]
fn what_tar_and_unzip_read_is_no_damage() {
    let scratch = numbers();
    is_read(&scratch, "tar -V label -czf l.tgz n", "l.tgz");
    is_read(&scratch, "tar -I pixz -cf p.txz n", "p.txz");
    is_read(&scratch, "tar -g snapshot -b1 --format=pax -V label -cf g.tar n", "g.tar");
    for method in ["Deflate64", "LZMA"] {
        is_read(&scratch, &format!("7z a -tzip -mm={method} {method}.zip n >/dev/null"), &format!("{method}.zip"));
    }
    scratch.shell_ok("zip -q p.zip n; { echo '#!/bin/sh'; cat p.zip; } | tee app.jar >adjusted.zip; zip -qA adjusted.zip; { cat p.zip; echo signed; } >s.zip");
    scratch.expect("flz grep -hc 777 app.jar adjusted.zip s.zip - < <(cat app.jar)", "280|280|280|280", 0, "");
    scratch.shell_ok(
        r"{ cat app.jar; echo signed; } >signed; { printf '\177ELF\1'; cat p.zip; head -c 999 /dev/zero; } >padded
        { echo '#!/bin/sh'; seq -f '# %g' 50000; cat p.zip; } >long",
    );
    for file in ["signed", "padded", "long"] {
        let script = format!("tar cf in.tar {file}; cat {file} | flz grep -hc 777 {file} in.tar -");
        scratch.expect(&script, "280|280|280", 0, "");
    }
    for padding in 2..9 {
        let script = format!(
            "{{ tar c n | flz pack --raw --codec compress -; head -c {padding}0 /dev/zero; }} | flz grep -c 777"
        );
        scratch.expect(&script, "280", 0, "");
    }
    let from_dos = r#"import zipfile as z; a = z.ZipFile("w.zip", "w"); i = z.ZipInfo("d\\a"); i.create_system = 0; a.writestr(i, "hit"); a.writestr("b", ""); a.close()"#;
    scratch.expect(&format!("python3 -c '{from_dos}'; flz grep --include=a hit w.zip"), "d/a:hit", 0, "");
}

#[test]
fn a_raw_stream_under_an_archives_name_is_refused() {
    for codec in ["lzw-learned", "lzw,bits=12", "lzss", "lz77"] {
        numbers().expect(&format!("flz pack --raw --codec {codec} n; flz grep 777 n.flz"), "", 2, "--raw");
    }
}

#[test]
fn an_archive_whose_start_is_gone_is_known_by_its_content() {
    let scratch = Scratch::new();
    scratch.shell_ok("seq 1000000 >a; flz pack -1 --codec lzw-learned,templates=never -o sound a");
    for (filler, can_tell_on_a_pipe) in [("/dev/zero", true), ("<(tail -c 9000 sound)", true), ("a", false)] {
        scratch.shell_ok(&format!(
            "cp sound d.1; dd if={filler} of=d.1 bs=4096 count=1 conv=notrunc status=none || :; cp d.1 d.flz"
        ));
        scratch.expect("flz grep -x 999999 d.1", "999999", 2, "d.1");
        scratch.expect("flz grep --include=a -x 999999 d.flz", "999999", 2, "d.flz");
        if can_tell_on_a_pipe {
            scratch.expect("cat d.1 | flz grep -x 999999", "999999", 2, "damaged");
        }
    }
    for copy in ["tail -c +4097 sound", "echo 'Welcome to web1'; cat sound"] {
        scratch.shell_ok(&format!("{{ {copy}; }} >d.1"));
        scratch.expect("flz grep -x 999999 d.1", "999999", 2, "near byte 0");
        scratch.shell_ok("flz pack -f --raw --codec compress d.1");
        scratch.expect("flz grep -x 999999 d.1.Z", "999999", 2, "near byte 0");
        scratch.expect("flz verify d.1.Z", "", 2, "near byte 0");
    }
    scratch.expect("tail -c +4097 sound | head -c -9 | flz grep absent", "", 2, "4096 bytes are missing");
    scratch.expect("LC_ALL=C sed 's/$/\\r/' sound >d.1; flz grep absent d.1", "", 2, "d.1");
    scratch.expect("tail -c +4097 sound | flz grep -x 999999", "999999", 2, "4096 bytes are missing");
    scratch.expect("{ head -c 5000 /dev/zero; seq 5; } | flz grep -ac '^5'", "1", 0, "");
}
