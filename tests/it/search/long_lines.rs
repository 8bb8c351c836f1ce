//! Lines that are longer than a piece, and archives of several segments on a pipe.

use crate::support::{Scratch, log};

/// One figure of `--stats`.
fn figure(scratch: &Scratch, arguments: &str, name: &str) -> u64 {
    let output =
        scratch.shell_ok(&format!("{{ flz grep --stats {arguments} 2>&1 || (($? == 1)); }} | sed -n 's/^{name}: //p'"));
    output.trim().parse().unwrap()
}

#[test]
fn a_long_line_is_decoded_only_if_it_is_printed() {
    let (scratch, mut random) = (Scratch::new(), fastrand::Rng::with_seed(1));
    let mut words =
        |count| String::from_iter((0..count).map(|_| *random.choice(&["oak ", "elm ", "ash, ", "yew "]).unwrap()));
    let longest = format!("\u{feff}start {}needle {}end", words(600_000), words(600_000));
    scratch.write("a", [longest, words(150_000), words(9), words(150_000) + "pin", words(90_000)].join("\n"));
    scratch.shell_ok("flz pack -1 a; flz pack --codec lzw -o lzw.flz a; tail -c +4 a >bare");
    for archive in ["a.flz", "lzw.flz"] {
        for flags in [
            "-n needle",
            "-c '^start.*needle.*end$'",
            "-c 'end.*needle'",
            "-vn pin",
            "-c ' $'",
            "-A1 pin",
            "-ow pin",
            "-c 'yew needle\\|elm needle'",
            "-c 'start.*[kmw] [ne][en][ed]'",
            "-c 'needle.*start'",
        ] {
            scratch.shell_ok(&format!("cmp <(flz grep {flags} {archive}) <(grep {flags} bare)"));
        }
        let decoded = figure(&scratch, &format!("-c 'a.*needle' {archive}"), "decoded bytes");
        assert!(decoded < 1 << 20, "{archive}: {decoded}");
    }
    assert!(figure(&scratch, "-c nowhere a.flz", "decoded bytes") < 1 << 20);
}

#[test]
fn a_pipe_is_searched_in_its_codewords_across_segments_and_members() {
    let (scratch, line) = (Scratch::new(), log(1, 2000));
    scratch.write("d/a", "\u{feff}first needle");
    scratch.write("d/b", [&line.repeat((17 << 20) / line.len())[..], b"a needle\n", &line, b"last needle"].concat());
    scratch.write("d/c", "needle\0\n");
    scratch.shell_ok("echo inner needle | flz pack -o d/bb.flz -; cp d/bb.flz d/z.flz; flz pack --codec lzw d");
    for flags in
        ["-nb needle", "-c ERROR", "-l needle", "-m1 -B1 needle", "--exclude=b needle", "-L absent", "-c '^first'"]
    {
        scratch.shell_ok(&format!("cmp <(cat d.flz | flz grep {flags}) <(flz grep {flags} <d.flz)"));
    }
    assert!(figure(&scratch, "-c needle < <(cat d.flz)", "decoded bytes") < 1 << 20);
    scratch.expect("{ printf nee | flz -c; echo dle | flz -c; } | flz grep -nx needle", "1:needle", 0, "");
}
