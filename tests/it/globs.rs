//! `--glob` against ripgrep's, and where flz is kinder.

use crate::support::{FLZ, Scratch};

const FOLDERS: [&str; 5] = ["", "src/", "logs/", "src/a/", "logs/src/b/"];
const FILES: [&str; 11] = ["a.c", "b.log", "ab", "c", ".h", "{x", "a,b", "]", "a-b", "x y", "\\"];

fn tree() -> Scratch {
    let scratch = Scratch::new();
    for (folder, file) in FOLDERS.into_iter().flat_map(|folder| FILES.map(|file| (folder, file))) {
        scratch.write(format!("t/{folder}{file}"), "x\n");
    }
    scratch
}

/// It leaves out the forms in which flz is kinder, and two slips of ripgrep 15: it takes `**/**` in braces for `**/`,
/// and lets `[!a]` match a slash.
fn glob(random: &mut fastrand::Rng, depth: usize) -> String {
    const PARTS: [&str; 10] = ["src", "logs", "a", "b", "*", "*", "**", "**", "*.c", "?"];
    const PIECES: [&str; 23] = [
        "a", "b", "c", ".", "log", "s", "*", "*", "**", "?", "[ab]", "[a-c]", "[{]", "[]]", "[a-]", "[\\]", "[a-b-c]",
        "\\{", "\\\\", "-", "x ", "[,]", "\\*",
    ];
    let mut parts = Vec::<String>::new();
    for _ in 0..[1, 1, 2, 2, 3][random.usize(..5)] {
        let part = match random.usize(..8) {
            0 | 1 if depth < 2 => format!("{{{},{}}}", glob(random, depth + 1), glob(random, depth + 1)),
            2 | 3 => (0..random.usize(1..4)).map(|_| PIECES[random.usize(..PIECES.len())]).collect(),
            4 if depth == 0 && random.bool() => ["[!a]", "[^.]*"][random.usize(..2)].into(),
            5 if depth == 0 && random.usize(..4) == 0 => ["{a", "a}", "[a", "a\\", "[z-a]"][random.usize(..5)].into(),
            _ => PARTS[random.usize(..PARTS.len())].into(),
        };
        if part != "." && (part != "**" || parts.last().is_none_or(|last| last != "**")) {
            parts.push(part);
        }
    }
    if parts.is_empty() { "a".into() } else { parts.join("/") }
}

/// The sorted names that a program prints, or `None` if it refuses its arguments.
fn names(scratch: &Scratch, program: &str, arguments: &[String]) -> Option<Vec<String>> {
    let output = scratch.command(program).current_dir(scratch.path("t")).args(arguments).output().unwrap();
    let mut names: Vec<_> = String::from_utf8(output.stdout).unwrap().lines().map(str::to_owned).collect();
    names.sort();
    (output.status.code() != Some(2) || !String::from_utf8_lossy(&output.stderr).contains("glob '")).then_some(names)
}

#[test]
#[ignore = "needs ripgrep 15, as RIPGREP_15 or on the path"]
fn globs_choose_the_files_that_ripgrep_does() {
    let (scratch, ripgrep) = (tree(), std::env::var("RIPGREP_15").unwrap_or_else(|_| "rg".into()));
    let version = scratch.command(&ripgrep).arg("--version").output().unwrap().stdout;
    assert!(String::from_utf8(version).unwrap().split([' ', '.']).nth(1).unwrap().parse::<u32>().unwrap() >= 15);
    let root = scratch.path("t").canonicalize().unwrap().display().to_string();
    let operands = [".".into(), "src".into(), "./logs/".into(), "../t".into(), format!("{root}/src"), root];
    let (cases, mut refused, mut narrowed) =
        (std::env::var("FLZ_GLOB_CASES").map_or(1500, |it| it.parse().unwrap()), 0, 0);
    for seed in 0..cases {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut arguments = Vec::from_iter(operands.get(random.usize(..=operands.len())).cloned());
        for _ in 0..[1, 1, 2, 3, 7][random.usize(..5)] {
            let [not, start, end] =
                [("!", 3), ("/", 8), ("/", 8)].map(|(mark, odds)| if random.usize(..odds) == 0 { mark } else { "" });
            arguments.push(format!("--glob={not}{start}{}{end}", glob(&mut random, 0)));
        }
        let with = |words: &[&str]| [words.iter().map(|&word| word.into()).collect(), arguments.clone()].concat();
        let expected = names(&scratch, &ripgrep, &with(&["--no-config", "--files", "--hidden", "--no-ignore"]));
        assert_eq!(names(&scratch, FLZ, &with(&["grep", "-rl", "x"])), expected, "seed {seed}: {arguments:?}");
        refused += u64::from(expected.is_none());
        narrowed += u64::from(expected.is_some_and(|names| !names.is_empty() && names.len() % FILES.len() != 0));
    }
    assert!(refused > cases / 50 && narrowed > cases / 10, "{refused} refused, {narrowed} narrowed");
}

#[test]
fn a_glob_with_a_slash_starts_at_the_working_folder_or_else_at_the_operand() {
    let scratch = tree();
    scratch.shell_ok("mkdir away; ln -s t link; echo x >m; tar cf t/src/m.tar m");
    for (script, count) in [
        ("cd t; flz grep -rl -g '!src/**' x \"$PWD\"", "33"),
        ("cd link; flz grep -rl -g '!src/**' x \"$PWD\"", "33"),
        ("flz grep -rl -g 'src/**' x \"$PWD/t\" 2>&-", "0"),
        ("cd away; flz grep -rl -g 'src/*' x \"$OLDPWD/t/\"", "12"),
        ("cd away; flz grep -rl -g '**/t/src/*' x \"$OLDPWD/t\"", "12"),
        ("cd t; flz grep -rl -g '{src/**,logs/**}' x", "45"),
        ("cd t; flz grep -rl -g '[{]*' x", "5"),
        ("cd t; flz grep -rl -g './src/a/*' x", "11"),
        ("cd t; flz grep -rl -g '/a{,b,.c}' x", "2"),
    ] {
        scratch.expect(&format!("{script} | wc -l"), count, 0, "");
    }
    scratch.expect("flz grep -r -g '[z-a]' x t", "", 2, "the glob '[z-a]' has a range that runs backwards");
}

#[test]
fn an_archive_that_cannot_be_opened_for_its_members_is_an_error() {
    let scratch = Scratch::new();
    // Nobody can read the start of this file, not even the superuser.
    scratch.shell_ok("echo x >a.log; ln -s /proc/self/mem old.tar.gz; ln -s /proc/self/mem other");
    scratch.expect("flz grep -h --include='*.log' x other a.log", "x", 0, "");
    scratch.expect("flz grep -h --include='*.log' x old.tar.gz a.log", "x", 2, "old.tar.gz: ");
}
