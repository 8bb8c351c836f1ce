//! `unpack`: a tree comes back as it was, and nothing lands outside the folder.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;

use flz::archive::{self, PackOptions};

use super::{files_in, noise};
use crate::support::{Scratch, log};

#[test]
fn a_tree_comes_back_with_its_modes_times_links_and_empty_folders() {
    let scratch = Scratch::new();
    scratch.write("t/sub/log", log(1, 5000));
    scratch.write(OsStr::from_bytes(b"t/caf\xe9\n"), "odd name");
    let setup =
        "cd t; mkdir hollow; : > empty; ln -s sub/log link; ln -s nowhere dangling; chmod 751 sub/log; chmod 500 sub";
    scratch
        .shell_ok(&format!("{setup}; touch -t 196001020304 empty sub; cd ..; flz pack t; flz unpack -C out/new t.flz"));
    let describe = |root: &str| {
        let entries = walkdir::WalkDir::new(scratch.path(root)).sort_by_file_name().into_iter().map(Result::unwrap);
        let describe = |entry: walkdir::DirEntry| {
            let (name, metadata, path) = (entry.file_name().to_owned(), entry.metadata().unwrap(), entry.path());
            (name, metadata.mode(), metadata.modified().unwrap(), fs::read_link(path).ok(), fs::read(path).ok())
        };
        entries.map(describe).collect::<Vec<_>>()
    };
    assert_eq!(describe("t").len(), 8);
    assert!(describe("t") == describe("out/new/t"));
    scratch.shell_ok("flz unpack -C part t.flz t/sub ./t/empty; chmod -R u+w t out part");
    assert_eq!(files_in(&scratch, "part/t"), ["empty", "sub"]);
}

#[test]
fn nothing_is_overwritten_without_force() {
    let scratch = Scratch::new();
    scratch.shell_ok(
        "echo packed > a; echo b > b; ln -s b l; mkdir d; mv l d; flz pack -o x.flz a b d; echo mine > a; rm b",
    );
    let message = scratch.flz_error(&["unpack", "x.flz"]);
    assert!(
        message.contains("flz: a: already exists, and holds other text")
            && message.contains("flz: d/l: already exists"),
        "{message}"
    );
    assert_eq!(scratch.shell_ok("cat a b; flz unpack -f x.flz; cat a"), "mine\nb\npacked\n");
}

#[test]
fn names_cannot_lead_outside_the_folder() {
    let scratch = Scratch::new();
    let absolute = scratch.path("absolute");
    let names = [&b"../up"[..], b"a/../../up", absolute.as_os_str().as_bytes(), b"..", b".", b"nul\0", b"fine"];
    let fill = |new: &mut archive::Transaction<'_>| names.iter().try_for_each(|name| new.add(name, &b"text"[..]));
    archive::create(scratch.path("x.flz"), &PackOptions::new(), fill).unwrap();
    assert_eq!(scratch.flz_error(&["unpack", "-f", "-C", "out", "x.flz"]).lines().count(), 6);
    assert_eq!(files_in(&scratch, "."), ["out", "x.flz"]);
    assert_eq!(files_in(&scratch, "out"), ["fine"]);
}

#[test]
fn nothing_is_written_through_a_link() {
    let scratch = Scratch::new();
    scratch.write("outside/kept", "kept");
    // The archive holds a link out of the folder, and then a member below that link.
    scratch
        .shell_ok("mkdir t; ln -s ../../outside t/door; flz pack -o x.flz t; echo new | flz append x.flz t/door/kept");
    assert!(scratch.flz_error(&["unpack", "-f", "-C", "out", "x.flz"]).contains("t/door/kept"));
    // The links are there already, in the place of a file and of a folder.
    let setup = "mkdir -p u/d; echo new > u/f; echo new > u/d/kept; flz pack u; mkdir out/u";
    scratch.shell_ok(&format!("{setup}; ln -s ../../outside/kept out/u/f; ln -s ../../outside out/u/d"));
    assert!(scratch.flz_error(&["unpack", "-f", "-C", "out", "u.flz"]).contains("out/u/d"));
    assert!(!scratch.path("out/u/f").is_symlink());
    assert_eq!((files_in(&scratch, "outside"), scratch.read("outside/kept")), (vec!["kept".into()], b"kept".into()));
}

#[test]
fn a_full_disk_leaves_no_partial_file() {
    let scratch = Scratch::new();
    scratch.write("big", noise(1, 50_000));
    let output = scratch.shell("flz pack big; ulimit -f 8; flz unpack -C out big.flz");
    assert!(
        output.status.code() == Some(2) && String::from_utf8_lossy(&output.stderr).contains("out/big: write error")
    );
    assert!(files_in(&scratch, "out").is_empty());
}
