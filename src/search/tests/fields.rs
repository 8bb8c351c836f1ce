//! Counts and kinds that templates give, against those of the plain text.

use super::*;

#[test]
fn templates_count_as_their_lines_do() {
    let (folder, mut groups) = (tempfile::tempdir().unwrap(), 0);
    let path = folder.path().join("log.flz");
    for seed in 0..std::env::var("FLZ_ROUNDS").map_or(60, |rounds| rounds.parse().unwrap()) {
        let random = &mut Rng::with_seed(seed);
        let (before, after) =
            random.choice([("", ""), ("id=", ""), ("id=\"", "\""), ("{\"id\":\"", "\"}"), ("{\"id\":", "}")]).unwrap();
        let log = String::from_utf8(sample::log(random, 20_000)).unwrap();
        let text = String::from_iter(log.lines().map(|line| format!("{before}{line}{after}\n"))).into_bytes();
        pack(random, &path, std::slice::from_ref(&text), "lzw-learned,templates=always".parse().unwrap());
        let operator = random.choice(["=", "!=", "<", ">=", "~", "!~"]).unwrap();
        let condition = format!("id{operator}{}", sample::excerpt(random, &text));
        let all = || Query::literal("").allow_absent_fields(true);
        let queries = [
            all().kinds(true),
            all().kinds(true).field("id"),
            all().count_by(["id"]),
            all().count_by(["id"]).condition(&condition),
        ];
        for searcher in queries.iter().filter_map(|query| query.compile().ok()) {
            let [packed, plain] =
                [Input::file(&path), Input::reader(&text[..])].map(|it| searcher.totals([it]).unwrap());
            let untimed = |totals: &Totals| {
                Vec::from_iter(
                    totals.kinds().into_iter().flatten().map(|kind| (kind.count, kind.line_number, kind.text)),
                )
            };
            assert!(
                untimed(&packed) == untimed(&plain) && packed.groups() == plain.groups(),
                "seed {seed}, {condition}"
            );
            groups += plain.groups().map_or(0, |all| all.len());
        }
    }
    assert!(groups > 1000, "{groups}");
}
