//! `flz explain` and `flz bench`.

use serde_json::Value;

use super::encode;
use crate::support::{Scratch, log};

const MARKUP: &str = "</script><!--<script><img src=x onerror=document.body.remove()> & \"quotes\"";

fn explain(spec: &str, text: &str) -> Vec<String> {
    let table = String::from_utf8(Scratch::new().flz_ok(&["explain", "--codec", spec, "--text", text])).unwrap();
    table.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect()
}

fn page_data(html: &[u8]) -> Value {
    let (_, rest) = str::from_utf8(html).unwrap().split_once(r#"type="application/json">"#).unwrap();
    serde_json::from_str(rest.split_once('<').unwrap().0).unwrap()
}

#[test]
fn explain_prints_lz77s_triples() {
    let rows = explain("lz77", "ANANASSAA");
    assert_eq!(rows[0], "step position match character output codeword ratio");
    assert_eq!(rows[1], r#"1 1 "A" (0,0) "A" 0000000000 00000 01000001 3.875"#);
    assert_eq!(rows[3], r#"3 3 "ANA" "S" (2,3) "S" 0000000001 00011 01010011 1.604"#);
    assert!(rows[7].starts_with("text: 9 bytes, codewords: 5, stream: 16 bytes, ratio 1.778, time: "), "{rows:?}");
}

#[test]
fn explain_prints_lzss_pairs_and_copies() {
    let rows = explain("lzss", "bcdefbbcdabbcdefbb");
    assert_eq!(rows[1], r#"1 1 "bc" "bc" 0 01100010 01100011 1.062"#);
    assert_eq!(rows[6], r#"6 12 "bcdefbb" (11,7) 1 0100 000000001010 0.708"#);
}

#[test]
fn explain_prints_lzws_entries_and_escapes_control_bytes() {
    let rows = explain("lzw,codes=variable", "a\x1ba\x1ba");
    assert_eq!(rows[1], r#"1 1 "a" 97 001100001 1.125 256 "a\x1b""#);
    assert_eq!(rows[3], r#"3 3 "a\x1b" 256 100000000 0.844 258 "a\x1ba""#);
}

#[test]
fn explains_steps_cover_the_text_and_add_up_to_the_stream() {
    let (scratch, text) = (Scratch::new(), log(1, 100));
    scratch.write("log", &text);
    for spec in
        ["lzw-learned", "lz77", "lzss,bits=18", "lzw,bits=9,codes=phase-in,full=reset,parse=flexible", "lzw,parse=fpa"]
    {
        let data = page_data(&scratch.flz_ok(&["explain", "--codec", spec, "--html", "-", "log"]));
        let steps = data["steps"].as_array().unwrap();
        let number = |step: &Value, key: &str| step[key].as_u64().unwrap() as usize;
        assert_eq!(
            steps.iter().map(|step| number(step, "matched") + number(step, "literal")).sum::<usize>(),
            text.len()
        );
        let padding_bits = 8 * encode(spec, &text).len() - number(&steps[steps.len() - 1], "bits");
        assert!(padding_bits < 16, "{spec}");
    }
}

#[test]
fn markup_in_a_text_or_pattern_stays_data() {
    let scratch = Scratch::new();
    scratch.flz_ok(&["explain", "--html", "steps.html", "--text", MARKUP]);
    assert_eq!(page_data(&scratch.read("steps.html"))["text"], Value::from(MARKUP.as_bytes()));
    scratch.write("text", MARKUP);
    scratch.flz_ok(&["bench", "--html", "bench.html", "--flips", "2", "--pattern", MARKUP, "text"]);
    assert_eq!(page_data(&scratch.read("bench.html"))["results"]["texts"][0]["pattern"], MARKUP);
    assert!(!String::from_utf8(scratch.read("bench.html")).unwrap().contains("<img"));
}

#[test]
fn bad_requests_are_refused_and_nothing_is_lost() {
    let scratch = Scratch::new();
    scratch.write("text", "kept");
    scratch.write("empty", "");
    scratch.write("big", vec![b'a'; (1 << 20) + 1]);
    for (args, message) in [
        (&["explain", "--codec", "compress", "text"][..], "explain shows lzw-learned, lzw, lzss and lz77"),
        (&["explain", "--json", "--html", "-", "text"], "only one of"),
        (&["explain", "big"], "big: explain takes at most 1 MiB"),
        (&["explain", "missing"], "missing: No such file"),
        (&["explain", "--html", "./text", "text"], "text: the page would overwrite its input"),
        (&["explain", "--html", "no/page.html", "text"], "no/page.html: No such file"),
        (&["bench", "--html", "text", "text"], "text: the page would overwrite its input"),
        (&["bench", "--svg", "text", "big", "text"], "text: the page would overwrite its input"),
        (&["bench", "--svg", "no/chart.svg", "text"], "no/chart.svg: No such file"),
        (&["bench", "--svg", "-", "--json", "text"], "only one of"),
        (&["bench", "--svg", "out", "--html", "out", "text"], "the same file"),
        (&["bench", "--csv", "--flips", "9", "text"], "what --flips measures"),
        (&["bench", "text", "."], ".: is a folder"),
        (&["bench", "empty"], "empty: an empty file has nothing to measure"),
    ] {
        let error = scratch.flz_error(args);
        assert!(error.contains(message), "{args:?}: {error}");
    }
    assert_eq!(scratch.read("text"), b"kept");
}

#[test]
fn bench_reports_true_sizes_counts_and_damage() {
    let (scratch, text) = (Scratch::new(), log(2, 1000));
    scratch.write("log", &text);
    let json = scratch.flz_ok(&["bench", "--json", "--flips", "30", "--pattern", "WARN|ERROR", "log"]);
    let report = &serde_json::from_slice::<Value>(&json).unwrap()["texts"][0];
    let lines = str::from_utf8(&text).unwrap().lines();
    assert_eq!(report["matching_lines"], lines.filter(|line| line.contains("WARN") || line.contains("ERROR")).count());
    assert_eq!(report["pairs"].as_array().unwrap().len(), 12);
    for side in report["pairs"].as_array().unwrap().iter().flat_map(|pair| [&pair["fixed"], &pair["variable"]]) {
        let spec = side["codec"].as_str().unwrap();
        assert_eq!(side["bytes"], encode(spec, &text).len(), "{spec}");
        assert_eq!(side["trie_search_mb_s"].is_number(), spec.starts_with("lzw"), "{spec}");
    }
    // Once the dictionary is frozen, a flip spoils one phrase: a line or three.
    let [growing, frozen] = [0, 1].map(|row| &report["robustness"][row]);
    assert_eq!([&growing["flipped"], &frozen["flipped"]], ["growing", "frozen"]);
    assert!((1..200).contains(&frozen["fixed"]["worst_bytes"].as_u64().unwrap()), "{frozen}");
    assert!(growing["fixed"]["worst_bytes"].as_u64().unwrap() > 1000, "{growing}");

    let tables = String::from_utf8(scratch.flz_ok(&["bench", "--max-bytes", "500", "--flips", "0", "log"])).unwrap();
    let (figures, verdict) =
        tables.split_once("\nThe verdict, from pairs that differ in their codes alone:\n").unwrap();
    assert!(figures.contains("\nlog: the first 500 bytes.") && figures.contains("\n- The paper's own LZSS pair: "));
    assert_eq!(verdict.lines().filter(|line| line.contains(" times as fast (")).count(), 4, "{verdict}");
}

#[test]
fn each_output_of_bench_has_every_text_and_pattern_and_says_where_it_comes_from() {
    let scratch = Scratch::new();
    scratch.write("=a,<b>", "abc");
    scratch.write("log", log(3, 200));
    let run = |flags: &[&str]| {
        let usual = ["bench", "--compare", "lzss", "lzss,codes=variable", "--pattern", "b", "--pattern", "WARN"];
        String::from_utf8(scratch.flz_ok(&[&usual, flags, &["=a,<b>", "log"]].concat())).unwrap()
    };
    let (csv, svg, html, json) = (run(&["--csv"]), run(&["--svg", "-"]), run(&["--html", "-"]), run(&["--json"]));
    let report: Value = serde_json::from_str(&json).unwrap();
    // The hash of "abc" is the first example in SHA-256's standard.
    let hash = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";
    let [processor, kernels] = ["processor", "kernels"].map(|key| report[key].as_str().unwrap());
    for output in [&csv, &svg, &html, &json, &run(&[])] {
        for fact in [hash, env!("CARGO_PKG_VERSION"), processor, kernels, "33554432", "WARN", "gzip -6", "zstd -3"] {
            assert!(output.contains(fact), "{fact} is not in {output}");
        }
    }
    assert!(html.contains("<svg") && svg.contains("=a,&lt;b&gt;") && !svg.contains("NaN"));
    let mut reader = quick_xml::Reader::from_str(&svg);
    while reader.read_event().unwrap() != quick_xml::events::Event::Eof {}

    let rows = Vec::from_iter(csv::Reader::from_reader(csv.as_bytes()).into_records().map(Result::unwrap));
    assert_eq!((rows.len(), &rows[0][0]), (2 * 2 * (2 + 4), "'=a,<b>"));
    let size = |spec: &str| encode(spec, &scratch.read("log")).len().to_string();
    assert_eq!([&rows[12][3], &rows[12][6], &rows[13][6]], ["lzss", &size("lzss"), &size("lzss,codes=variable")]);
    assert_eq!([&rows[18][10], &rows[18][11]], ["WARN", scratch.shell_ok("grep -c WARN log").trim()]);
    assert_eq!(report["verdicts"][0]["like_for_like"], true);
}

#[test]
fn bench_compares_any_two_specs_and_decodes_on_past_a_flip() {
    let scratch = Scratch::new();
    scratch.write("log", log(2, 1000));
    let json =
        scratch.flz_ok(&["bench", "--json", "--flips", "200", "--compare", "lzw,bits=12,full=reset", "lz77", "log"]);
    let report = &serde_json::from_slice::<Value>(&json).unwrap()["texts"][0];
    let [pair] = &report["pairs"].as_array().unwrap()[..] else { panic!("{report}") };
    let lines = |kind: usize| pair["searches"][kind]["matching_lines"].as_u64().unwrap();
    assert!(pair["variable"]["codec"] == "lz77" && lines(0) < lines(1) && pair["searches"][2]["kind"] == "classes");
    // A reset ends the damage, however early the flip.
    let damage = &report["robustness"][0]["fixed"];
    assert!(damage["noticed"].as_u64() > Some(0) && damage["worst_bytes"].as_u64() < Some(30_000), "{damage}");
}

#[test]
fn explain_shows_a_search_that_selects_the_right_lines() {
    let (scratch, text) = (Scratch::new(), log(1, 300));
    scratch.write("log", &text);
    let expected: u64 = scratch.shell_ok("grep -cE 'ERROR .*timeout' log").trim().parse().unwrap();
    for spec in ["lzw", "lzw-learned", "lzw,bits=9,full=reset,parse=flexible"] {
        let json = scratch.flz_ok(&["explain", "--json", "--codec", spec, "--pattern", "ERROR .*timeout", "log"]);
        let data: Value = serde_json::from_slice(&json).unwrap();
        let steps = data["search"]["steps"].as_array().unwrap();
        assert_eq!(steps.len(), data["steps"].as_array().unwrap().len());
        assert_eq!(steps.iter().map(|step| step["selected"].as_u64().unwrap()).sum::<u64>(), expected);
        let matches = data["search"]["matches"].as_array().unwrap().iter().map(|range| format!("{}\n", range[0]));
        assert_eq!(matches.collect::<String>(), scratch.shell_ok("grep -obE 'ERROR .*timeout' log | cut -d: -f1"));
    }
    assert!(scratch.flz_error(&["explain", "--codec", "lzss", "--pattern", "a", "log"]).contains("no trie"));
}

#[test]
fn explain_names_the_method_and_the_states_and_marks_where_matches_end() {
    let lines = |flags: &str| {
        let printed = Scratch::new().shell_ok(&format!("flz explain {flags} | tr -s ' ' | sed 's/^ //'"));
        printed.lines().map(String::from).collect::<Vec<_>>()
    };
    // The example of `--help`, whose text has no newline.
    let rows = lines("--pattern 'ab+a' --text abababba");
    assert!(rows[0].contains("Amir, Benson and Farach"));
    for row in [
        r#"2 98 "b" L4 "a" > "ab" 257 "ba" L6"#,
        r#"L5 "ab" 2 "ab" > matched; others > "ab""#,
        r#"3 256 "ab" L5 "ab" > matched 258 "aba" L7 match "aba" ends inside the phrase, after "a""#,
        r#"5 257 "ba" L6 matched > matched match "abba" ends with the phrase; line selected"#,
        "5 steps for 8 bytes; matches: 2; selected lines: 1",
    ] {
        assert!(rows.iter().any(|own| own == row), "{row} is not in {rows:#?}");
    }
    let rows = lines(r"--pattern '^a$' --pattern '^c$' --text $'a\nba\nc\nab'");
    assert!(rows.iter().any(|row| row.starts_with("failed ")) && rows.last().unwrap().ends_with("selected lines: 2"));
}

#[test]
fn explain_shows_the_template_and_values_that_each_line_is_made_of() {
    let (scratch, text) = (Scratch::new(), [&log(1, 9000)[..], b"id 0a1b2c3d4e5f6a7b\nid 1b2c3d4e5f6a7b8c"].concat());
    scratch.write("log", &text);
    scratch
        .shell_ok("flz pack log; flz pack --codec lzw -o lzw.flz log; echo text >other; flz pack -o two.flz other log");
    let expected = Vec::from_iter(str::from_utf8(&text).unwrap().split_inclusive('\n'));
    for input in [&["log"][..], &["log.flz"], &["two.flz", "log"]] {
        let json = scratch.flz_ok(&[&["explain", "--json", "--line", "1,2500-2900,8999-"], input].concat());
        let lines = serde_json::from_slice::<Value>(&json).unwrap()["lines"].as_array().unwrap().clone();
        for line in &lines {
            let (row, words) = (&line["rows"][0], |value: &Value| value.as_str().unwrap().to_owned());
            let rest = row["values"].as_array().unwrap().iter().map(|it| words(&it["text"]) + &words(&it["following"]));
            assert_eq!(
                words(&row["start"]) + &String::from_iter(rest),
                expected[line["line"].as_u64().unwrap() as usize - 1]
            );
        }
        assert_eq!((lines.len(), &lines[405]["rows"][0]["values"][0]["class"]), (406, &"identifier".into()));
    }
    scratch.expect(
        r"flz explain --line 2 --text $'10:00:01 took 7 ms\n10:00:02 took 07 ms\n' | tr -s ' '",
        r#"line 2: "10:00:02 took 07 ms\n"|template 0: "{1} took {2} ms\n"||place value class column stored as|{1} 10:00:02 clock 1 36002|{2} 07 number 2 17"#,
        0,
        "",
    );
    scratch.expect("flz explain --codec lzw-learned log | grep -c '^template 0: '", "1", 0, "");
    scratch.expect("flz explain --line 3 lzw.flz", "line 3 is not stored as a template and values", 0, "");
    scratch.expect("flz explain --line 9003 log.flz", "", 2, "log.flz: line 9003 is past the end");
    scratch.expect("flz explain --line 1- log.flz", "", 2, "at most 1000 lines");
    scratch.expect("flz explain log.flz", "", 2, "--line shows");
}
