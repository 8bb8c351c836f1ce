//! The command line of gzip.

use crate::support::{Scratch, log};

#[test]
fn files_are_packed_beside_themselves_and_come_back_the_same() {
    let scratch = Scratch::new();
    scratch.write("d/a.log", log(1, 3000));
    scratch.shell_ok("echo b >d/b; chmod 640 d/a.log; touch -d 2020-02-03 d/a.log; cp -p d/a.log original");
    scratch.expect("flz d/a.log d/b; ls d; flz list d/a.log.flz", "a.log|a.log.flz|b|b.flz|a.log", 0, "");
    scratch.expect("flz d/b", "", 2, "-f overwrites");
    scratch.expect("flz -rfq9 --rm d; ls d; flz -tr d", "a.log.flz|b.flz", 0, "");
    scratch.expect("flz -l d/b.flz | awk 'NR == 2 { print $2, $4 }'", "2 d/b", 0, "");
    scratch.expect(
        "mv d/a.log.flz x.flz; flz -d x.flz; cmp x original; stat -c '%a %Y' x x.flz | uniq",
        "640 1580688000",
        0,
        "",
    );
    scratch.expect("flz -dc d/b.flz <(echo plain) d/b.flz", "b|plain|b", 0, "");
    scratch.expect("flz gerp x", "", 2, "grep");
    scratch.expect("echo text | flz -d", "", 2, "not an flz archive");
    scratch.expect("flz pack -o two.flz x original; flz -d two.flz; ls two*", "two.flz", 0, "more than one file");
}

#[test]
fn it_is_a_filter_and_joined_archives_are_one_text() {
    let scratch = Scratch::new();
    scratch.expect("seq 3 | flz | flz -d; : | flz | flz -d | wc -c", "1|2|3|0", 0, "");
    scratch.shell_ok("printf 'one\\ntw' | flz >all.flz; printf 'o\\nthree\\n' | flz >>all.flz");
    scratch.expect("flz -dc all.flz; cat all.flz | flz grep -n two", "one|two|three|2:two", 0, "");
    scratch.expect(
        "echo four >more; flz -c more >>all.flz; flz grep -n -e two -e four all.flz",
        "stdin:2:two|more:1:four",
        0,
        "",
    );
    scratch.expect("flz -d all.flz; cat all", "one|two|three|four", 0, "");
    scratch.expect(
        "flz verify -q all.flz && flz compact all.flz && flz add all.flz more && flz cat all.flz",
        "one|two|three|four",
        0,
        "",
    );
}

#[test]
fn what_lies_around_joined_archives_is_told_and_hides_none() {
    for (first, complaint) in [
        ("cat one; echo", "1 other bytes"),
        ("cat one; head -c 4096 /dev/zero", "4096 other bytes"),
        ("head -c -9 one", "cut short"),
        ("head -c -300 one", "cut short"),
        ("head -c -9 a.flz", "cut short"),
        ("cat two; head -c 9000 a.flz", "cut short"),
    ] {
        let scratch = Scratch::new();
        scratch.write("a", log(1, 9000));
        scratch.shell_ok(&format!("flz a; flz <a >one; echo more >b; flz -c b >two; {{ {first}; cat two; }} >all.flz"));
        let found = if first.starts_with("cat two") { "more|more" } else { "more" };
        scratch.expect("flz grep -h more all.flz", found, 2, complaint);
        scratch.expect("flz -d --rm all.flz; ls all*", "all.flz", 0, complaint);
        let complaint = if complaint.ends_with("other bytes") { "unread-at-" } else { complaint };
        scratch.expect("flz repair -o saved.flz all.flz; flz grep -h more saved.flz", found, 0, complaint);
    }
    let script = "echo 1 | flz >x.flz; echo text >>x.flz; flz -d --rm x.flz; flz -dc x.flz; ls x*";
    Scratch::new().expect(script, "1|x.flz", 0, "no part of the archive");
}

#[test]
fn unpacking_takes_off_one_layer() {
    let scratch = Scratch::new();
    scratch.shell_ok("seq 3 >a; flz a; flz pack --raw --codec compress -o a.flz.Z a.flz; mv a.flz kept");
    scratch.expect("flz -d <a.flz.Z | cmp - kept; flz -d --rm a.flz.Z; cmp a.flz kept; ls a*", "a|a.flz", 0, "");
    scratch.expect("flz pack --raw --codec compress -o b.taz a; flz -d b.taz; cat b.tar", "1|2|3", 0, "");
}

#[test]
fn one_input_never_overwrites_what_another_has_become() {
    let script = "mkdir d; seq 3 >d/x; seq 2 | flz pack --raw --codec compress -o d/x.Z -; flz --import --rm -f d/*";
    Scratch::new().expect(&format!("{script}; flz -dc d/* | wc -l"), "5", 0, "not overwritten");
}

#[test]
fn without_names_equal_texts_give_equal_archives() {
    let script = "seq 9 >a; seq 9 >b; touch -d 2020-02-03 b; flz -9n a b; cmp a.flz b.flz; flz -fN b; flz list b.flz";
    Scratch::new().expect(script, "b", 0, "");
}

#[test]
fn an_input_that_is_damaged_or_changes_is_not_removed() {
    let scratch = Scratch::new();
    scratch.write("a", log(1, 400_000));
    // The writer goes on until flz has ended.
    let growing = "(while :; do echo more >>a; done) & await 'tail -n1 a | grep -q more'; flz --rm a; s=$?; kill $!; ls a; exit $s";
    scratch.expect(growing, "a", 2, "not removed");
    scratch.expect("flz pack --raw --codec compress -o b.Z a; flz --import --rm b.Z; ls b*", "b.flz", 0, "");
    scratch.expect(
        "head -c 300000 b.flz >cut.flz; flz -d --rm cut.flz; s=$?; ls cut*; exit $s",
        "cut.flz",
        2,
        "cut short",
    );
    scratch.expect("ulimit -f 8; flz -f --rm a; ls a", "a", 0, "write error");
}

#[test]
fn many_small_files_give_the_same_results_in_the_same_order_on_any_threads() {
    let results = ["-j1", "-j4"].map(|threads| {
        let scratch = Scratch::new();
        scratch.shell_ok("mkdir d; for n in $(seq 100 199); do seq $n 900 >d/$n; done; seq 400000 >d/150");
        // An output that exists, many names of one file, and later a damaged archive.
        scratch.shell_ok("flz -c d/120 >d/130.flz; for n in $(seq 180 198); do ln -f d/179 d/$n; done");
        let script = format!(
            "set +e; exec 2>&1; flz {threads} -v --rm -r d; flz {threads} -v --import d/130 d/130.flz d/../d/130
            truncate -s -200 d/170.flz; flz verify {threads} -r d; flz cat {threads} d/*.flz d/none d/130 | cksum
            flz cat {threads} d/16?.flz d/17?.flz 2>&1; flz {threads} -dv -r d; ls d; echo end"
        );
        let results = String::from_utf8(scratch.shell(&script).stdout).unwrap();
        scratch.shell_ok("seq 400000 | cmp - d/150; seq 199 900 | cmp - d/199; seq 130 900 | cmp - d/130");
        results
    });
    assert!(results[0].ends_with("end\n") && results[0].contains("holds other text"), "{}", results[0]);
    assert_eq!(results[0], results[1]);
}

#[test]
fn what_would_do_nothing_says_so() {
    let scratch = Scratch::new();
    scratch.shell_ok("mkdir d; echo a >d/a; echo b >d/b; echo c >d/b.flz; mkdir plain; cp d/a plain");
    let lines = "d/a: would make d/a.flz|d/b: would be refused, as d/b.flz exists by then|d/a: would be refused, as d/a.flz exists by then";
    scratch.expect("flz --dry-run d/a d/b d/a", lines, 0, "");
    scratch.expect("flz verify -r plain", "", 0, "found no archive");
    scratch.expect("flz grep --where a=1 pattern", "", 2, "give a pattern with -e");
    scratch.expect("flz man >page; sed -n '/WITH NO COMMAND/,$p' page >end; grep -cm1 import end", "1", 0, "");
}
