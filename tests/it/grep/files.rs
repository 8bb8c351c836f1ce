//! Which files and members are searched: folders, links, devices and globs.

use std::os::unix::fs::symlink;

use super::wrap;
use crate::support::Scratch;

const TREE: [&str; 6] = ["t/.hidden.c", "t/a.c", "t/b.h", "t/lib/c.c", "t/lib/old/d.h", "t/z.txt"];

fn tree() -> Scratch {
    let dir = Scratch::new();
    TREE.iter().rev().for_each(|name| dir.write(name, "hit\n"));
    dir
}

/// GNU grep walks in the file system's order, so its lines are sorted first.
fn sorted_gnu_output(dir: &Scratch, args: &str) -> Vec<u8> {
    dir.grep_in_shell(&format!("command grep {args} | LC_ALL=C sort")).output.stdout
}

const GLOBS: [&str; 10] = [
    "--include='*.c'",
    "--include='*.c' --include='[b-d].h'",
    "--exclude='*.c'",
    "--include='*.c' --exclude='a*'",
    "--exclude='a*' --include='*.c'",
    "--exclude='*' --include='?.h'",
    "--exclude='[![:alpha:]]*' --exclude='{a,b}.c'",
    "--exclude='lib/*'",
    "--exclude-dir=old --exclude-dir=z.txt",
    "--exclude-dir='l*/'",
];

#[test]
fn a_walk_is_sorted_and_names_files_as_gnu_does() {
    let dir = tree();
    for args in
        ["-r hit t", "-r hit t/", "-r hit t//", "-rc hit ./t", "-r hit", "-r hit .", "-d recurse hit", "-r hit t/a.c"]
    {
        dir.grep(args).prints(sorted_gnu_output(&dir, args), 0);
    }
}

#[test]
fn globs_choose_the_files_of_a_walk() {
    let dir = tree();
    for globs in GLOBS {
        let args = format!("-r {globs} hit t");
        dir.grep(&args).prints(sorted_gnu_output(&dir, &args), 0);
    }
}

#[test]
fn globs_choose_operands_by_any_tail_of_their_path() {
    let dir = tree();
    dir.write("skip", "a.c \n\n*.h\n");
    for globs in GLOBS.into_iter().chain(["--exclude-from=skip", "--exclude='t*'", "--include=ib/c.c"]) {
        dir.grep_agrees(&format!("{globs} hit {} missing.c", TREE.join(" ")));
    }
    dir.grep_agrees("-r --exclude-dir=lib hit t/lib t/lib/old");
}

#[test]
fn globs_choose_members_as_in_the_unpacked_tree() {
    let dir = tree();
    for archive in wrap::archives(&TREE.map(|name| (name, &b"hit\n"[..]))) {
        dir.write("packed", archive);
        for globs in GLOBS.into_iter().filter(|globs| !globs.contains("'*'")) {
            dir.grep(&format!("{globs} hit packed")).prints(sorted_gnu_output(&dir, &format!("-r {globs} hit t")), 0);
        }
    }
}

#[test]
fn a_glob_may_name_an_archive_or_its_members() {
    let dir = Scratch::new();
    dir.write("d/plain.c", "hit\n");
    dir.write("d/other.gz", wrap::gzip(b"hit\n"));
    dir.write("d/single", wrap::flz("lzw", &[("only.log", b"hit\n")]));
    for archive in wrap::archives(&[("a.c", b"hit\n"), ("b.h", b"hit\n")]) {
        dir.write("d/packed", archive);
        dir.grep("-rl --include=*.c hit d").prints("d/packed{a.c}\nd/plain.c\n", 0);
        dir.grep("-rl --include=*.log hit d").prints("d/single\n", 0);
        dir.grep("-rl --include=packed hit d").prints("d/packed{a.c}\nd/packed{b.h}\n", 0);
        dir.grep("-rl --include=packed --exclude=*.c hit d").prints("d/packed{b.h}\n", 0);
        dir.grep("-rl --exclude=packed hit d").prints("d/other.gz\nd/plain.c\nd/single\n", 0);
        dir.grep("-rL --include=*.h miss d").prints("d/packed{b.h}\n", 1);
    }
}

#[test]
fn a_glob_may_name_the_only_member_of_an_archive() {
    let dir = Scratch::new();
    for archive in wrap::archives(&[("lib/a.c", b"hit\n")]) {
        dir.write("packed", archive);
        dir.grep("--include=*.c hit packed").prints("hit\n", 0);
        dir.grep("--include=*.h hit packed").prints_and_says("", 1, "nothing to search");
        dir.grep("--exclude=*.c hit packed").prints_and_says("", 1, "nothing to search");
    }
}

#[test]
fn a_folder_without_r_is_an_error_unless_skipped() {
    let dir = tree();
    for args in ["hit t t/a.c", "-c hit t", "-L hit t", "-s hit t", "-d skip hit t t/a.c", "-r -d read hit t"] {
        dir.grep_agrees(args);
    }
}

#[test]
fn links_are_followed_as_operands_or_with_capital_r() {
    let dir = tree();
    dir.write("u/own", "hit\n");
    symlink("../t/lib/old", dir.path("u/folder")).unwrap();
    symlink("../t/a.c", dir.path("u/link")).unwrap();
    dir.grep("-rl hit u").prints("u/own\n", 0);
    dir.grep("-rl hit u/folder u/link").prints("u/folder/d.h\nu/link\n", 0);
    let all = "u/folder/d.h\nu/link\nu/own\n";
    dir.grep("-Rl hit u").prints(all, 0);
    symlink(".", dir.path("u/loop")).unwrap();
    dir.grep("-Rl hit u").prints_and_says(all, 0, "u/loop: warning: recursive directory loop");
    symlink("nowhere", dir.path("u/broken")).unwrap();
    dir.grep("-Rl hit u").prints_and_says(all, 2, "u/broken: No such file");
    dir.grep("-Rls --exclude=broken hit u").prints(all, 0);
}

#[test]
fn devices_are_read_only_as_operands() {
    let dir = tree();
    dir.command("mkfifo").arg("t/lib/old/fifo").assert().success();
    for args in ["-rc hit t/lib/old", "-D skip -Rc hit t/lib/old", "-c hit /dev/null", "-D skip -c hit /dev/null t/a.c"]
    {
        dir.grep_agrees(args);
    }
    dir.grep_in_shell("echo hit >t/lib/old/fifo & grep hit t/lib/old/fifo").prints("hit\n", 0);
}

#[test]
fn the_output_file_is_not_searched() {
    let dir = tree();
    let refusal = "input file is also the output";
    dir.grep_in_shell("grep hit t/a.c t/b.h >>t/a.c").prints_and_says("", 2, &format!("t/a.c: {refusal}"));
    assert_eq!(dir.read("t/a.c"), b"hit\nt/b.h:hit\n");
    dir.grep_in_shell("grep -r hit t >t/out").prints_and_says("", 2, &format!("t/out: {refusal}"));
    dir.grep_in_shell("grep hit <t/b.h >>t/b.h").prints_and_says("", 2, &format!("(standard input): {refusal}"));
    dir.grep_in_shell("grep -c hit t/b.h >>t/b.h; cat t/b.h").prints("hit\n1\n", 0);
}

#[test]
fn output_keeps_its_order_on_any_number_of_threads() {
    let dir = Scratch::new();
    let mut expected = String::new();
    for file in 0..200 {
        let lines = 1 + file * 37 % 11 * 500;
        dir.write(format!("d/{file:03}"), wrap::gzip(&wrap::numbers(lines)));
        expected += &format!("d/{file:03}:{lines}\n");
    }
    for threads in [1, 2, 8] {
        dir.grep(&format!("-j{threads} -rc . d")).prints(&expected, 0);
    }
}
