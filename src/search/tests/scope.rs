//! `--scope file` against set operations on the texts that each pattern alone lists.

use super::*;

/// Each is in few lines, so that a text of any size may lack it.
const RARE: [&str; 4] = ["needleneedle", "^42$", "x_1x_1x_1", "Été-cab"];

#[test]
fn every_route_gives_the_wanted_lines_of_the_texts_that_pass() {
    let folder = tempfile::tempdir().unwrap();
    let [archive, plain] = ["texts.flz", "text"].map(|name| folder.path().join(name));
    let (mut verdicts, mut routes_run) = ([0; 2], String::new());
    for seed in 0..std::env::var("FLZ_ROUNDS").map_or(2 * CODECS.len(), |rounds| rounds.parse().unwrap()) {
        let random = &mut Rng::with_seed(seed as u64);
        let lens = Vec::from_iter((0..6).map(|_| *random.choice(&[0, 40, 700, 700, 9000, 200_000]).unwrap()));
        let texts = Vec::from_iter(lens.into_iter().map(|len| random_text(random, len)));
        pack(random, &archive, &texts, CODECS[seed % CODECS.len()].parse().unwrap());
        std::fs::write(&plain, &texts[0]).unwrap();

        for _ in 0..8 {
            let main = random.choice(PATTERNS).unwrap();
            let ((_, flags), options, label) = random_question(random, main.into());
            let flags = PatternOptions { invert: false, ..flags };
            let (ands, nots) = *random.choice(&[(1, 0), (2, 0), (0, 1), (1, 1), (1, 2)]).unwrap();
            let and = Vec::from_iter((0..ands).map(|_| *random.choice(&[&PATTERNS[..], &RARE].concat()).unwrap()));
            let not = Vec::from_iter((0..nots).map(|_| random.choice(RARE).unwrap()));
            let listing = Options { report: Report::Any, binary: options.binary, ..Options::default() };
            let is_listed =
                |source: &str, text| expected(&(source.into(), flags.clone()), &listing, text).starts_with("end 1");
            let wanted = [&[main], &and[..]].concat();
            let any_wanted = (wanted.join("\n"), flags.clone());
            let answers = texts.iter().chain(&texts[..1]).map(|text| {
                let passes = wanted.iter().all(|it| is_listed(it, text)) && !not.iter().any(|it| is_listed(it, text));
                verdicts[usize::from(passes)] += 1;
                if passes { expected(&any_wanted, &options, text) } else { "end 0 false\n".into() }
            });
            let answer = String::from_iter(answers);
            let [and, not] = [&and, &not].map(|all| all.iter().map(|source| source.as_bytes().to_vec()).collect());
            let question = (main.into(), PatternOptions { and, not, ..flags.clone() });
            for forced_route in ROUTES {
                let options = Options { forced_route, judges_texts: true, ..options.clone() };
                let (transcript, stats) = searched(&question, &options, &[&archive, &plain]);
                routes_run += &stats.routes.concat();
                let difference = transcript.lines().zip(answer.lines()).find(|(got, wanted)| got != wanted);
                assert!(transcript == answer, "seed {seed}, {label}, {wanted:?}, {forced_route:?}: {difference:?}");
            }
        }
    }
    assert!(verdicts.iter().all(|&count| count > 50), "{verdicts:?}");
    assert!([Route::Sieve, Route::Scan, Route::Templates].iter().all(|route| routes_run.contains(&route.to_string())));
}

#[test]
fn no_more_of_a_member_is_read_than_settles_it() {
    let (mut random, mut packed) = (Rng::with_seed(1), Vec::new());
    let filler = String::from_iter((0..600_000).map(|_| format!("user {} left\n", random.u16(..))));
    let text = format!("oak\nelm\n{filler}");
    let options = PackOptions::new().level(1).codec("lzw-learned,templates=never".parse().unwrap());
    archive::create_stream(&mut packed, &options, |new| new.add("text", text.as_bytes())).unwrap();
    let archive = archive::Archive::from_bytes(packed).unwrap();
    let oak = || Query::literal("oak").scope(Scope::File).threads(1);
    for (query, selected) in [
        (oak().and("elm").report(Report::Any), 1),
        (oak().and("elm").max_count(Some(2)), 2),
        (oak().and("birch").and_not("elm"), 0),
        // The filter tells that this is missing.
        (oak().and("left").and("Constantinople"), 0),
    ] {
        let mut found = None;
        let stats = query.compile().unwrap().search([Input::archive(&archive)], |event| {
            found = if let Event::End(_, summary) = event { Some(summary.selected) } else { found };
            Ok::<_, ()>(ControlFlow::Continue(()))
        });
        let read = stats.unwrap().text_bytes;
        assert!(found == Some(selected) && read < text.len() as u64 / 4, "{query:?}: {found:?}, {read}");
    }
}
