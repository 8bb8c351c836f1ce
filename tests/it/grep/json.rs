//! `--json`: ripgrep's records.

use serde_json::{Value, json};

use super::wrap;
use crate::support::Scratch;

fn records(dir: &Scratch, args: &str) -> Vec<Value> {
    let stdout = String::from_utf8(dir.grep(&format!("--json {args}")).output.stdout).unwrap();
    stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn a_text_with_matches_has_begin_lines_and_end() {
    let dir = Scratch::new();
    dir.write("f", wrap::flz("lzw", &[("a", b"one\n\"hit\"\thit\n"), ("b", b"miss\n")]));
    let records = records(&dir, "-B1 hit f");
    let path = json!({"text": "a"});
    let hit = |start: usize| json!({"match": {"text": "hit"}, "start": start, "end": start + 3});
    let line = |kind, text, number, offset, submatches| {
        json!({"type": kind, "data": {
            "path": path, "lines": {"text": text}, "line_number": number, "absolute_offset": offset, "submatches": submatches,
        }})
    };
    let [begin, context, matched, end, summary] = &records[..] else { panic!("{records:?}") };
    assert_eq!(*begin, json!({"type": "begin", "data": {"path": path}}));
    assert_eq!(*context, line("context", "one\n", 1, 0, json!([])));
    assert_eq!(*matched, line("match", "\"hit\"\thit\n", 2, 4, json!([hit(1), hit(6)])));
    assert_eq!((&end["type"], &end["data"]["path"], &summary["type"]), (&json!("end"), &path, &json!("summary")));

    let printed: usize = records[..3].iter().map(|record| record.to_string().len() + 1).sum();
    let keys = ["searches", "searches_with_match", "bytes_searched", "bytes_printed", "matched_lines", "matches"];
    let figures = |record: &Value| keys.map(|key| record["data"]["stats"][key].as_u64().unwrap() as usize);
    assert_eq!(figures(end), [1, 1, 14, printed, 1, 2]);
    assert_eq!(figures(summary), [2, 1, 19, printed, 1, 2]);
}

#[test]
fn bytes_that_are_not_utf8_are_in_base_64() {
    let dir = Scratch::new();
    dir.write("f", b"caf\xe9\n");
    let data = &records(&dir, "--no-unicode f. f")[1]["data"];
    assert_eq!(data["lines"], json!({"bytes": "Y2Fm6Qo="}));
    assert_eq!(data["submatches"][0]["match"], json!({"bytes": "Zuk="}));
}

#[test]
fn an_inverted_search_has_its_submatches_in_the_context() {
    let dir = Scratch::new();
    dir.write("f", "hit\nmiss\n");
    let records = records(&dir, "-v -1 hit f");
    let shape = |record: &Value| (record["type"].clone(), record["data"]["submatches"].as_array().unwrap().len());
    assert_eq!([shape(&records[1]), shape(&records[2])], [(json!("context"), 1), (json!("match"), 0)]);
}

#[test]
fn without_lines_to_show_there_is_still_a_summary() {
    let dir = Scratch::new();
    dir.write("f", "hit\0\n");
    let kinds = |args| records(&dir, args).iter().map(|record| record["type"].clone()).collect::<Vec<_>>();
    assert_eq!(kinds("miss f"), ["summary"]);
    assert_eq!(kinds("hit f"), ["begin", "end", "summary"]);
    assert_eq!(kinds("-q hit f"), ["summary"]);
}

#[test]
fn a_merge_counts_each_text_once_in_the_summary() {
    let script = "printf '2024-05-01 10:00:0%s a\\n' 1 3 >a; printf '2024-05-01 10:00:0%s b\\n' 2 4 >b; echo '2024-05-01 10:00:00' >c
        flz grep --merge --json '[ab]' a b c | tail -1 | grep -o '\"searches[^,]*'";
    crate::support::Scratch::new().expect(script, r#""searches":3|"searches_with_match":2"#, 0, "");
}
