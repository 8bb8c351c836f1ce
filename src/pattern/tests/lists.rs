//! A long list of expressions, against each of them alone.

use fastrand::Rng;

use super::generate::{ODDITIES, pick, text};
use super::{Pattern, lines, options, rounds, selected, spans};

const WORDS: [&str; 9] = ["ask", "Kiss", "able", "bask", "abba", "a-b 1", "skab", "ab", "aKa"];
const LINKS: [&str; 8] = ["", ".*", " ?", "[ab]+", ".{0,9}", r"\b", r"\w", "(é|1)"];

fn expression(random: &mut Rng) -> String {
    let mut link = |odds: u8| if random.u8(..odds) == 0 { pick(random, &LINKS) } else { "" };
    let [before, between, after] = [link(3), link(1), link(3)];
    let (start, end) = (pick(random, &["", "", "", "^"]), pick(random, &["", "", "", "$"]));
    format!("{start}{before}{}{between}{}{after}{end}", pick(random, &WORDS), pick(random, &["a", "1", "b+", "ask"]))
}

/// Random lines with the words among them, some in other cases, and a few of the lines long.
fn text_with_words(random: &mut Rng) -> Vec<u8> {
    let mut all = Vec::new();
    for byte in [(); 4].map(|()| text(random, b'\n', &ODDITIES)).concat() {
        if random.u8(..8) == 0 && byte.is_ascii() {
            let word = pick(random, &WORDS);
            all.extend(
                if random.u8(..6) == 0 { word.replace('k', "\u{212A}").replace('a', "A") } else { word.into() }.bytes(),
            );
        }
        all.extend(b"0 ".repeat(if byte == b'\n' && random.u8(..40) == 0 { 1200 } else { 0 }));
        all.push(byte);
    }
    all
}

#[test]
fn a_list_selects_and_names_what_its_patterns_do_alone() {
    let mut matches = 0;
    for seed in 0..rounds(60) {
        let random = &mut Rng::with_seed(seed);
        let (count, flags) =
            (pick(random, &[5, 25, 60]), options(pick(random, &["E", "E", "Ei", "Ew", "EA", "P", "EiA"])));
        let list = Vec::from_iter((0..count).map(|_| expression(random).into_bytes()));
        let (text, whole) = (text_with_words(random), Pattern::new(&list, &flags).unwrap());
        let alone = |pattern| selected(&Pattern::new(std::slice::from_ref(pattern), &flags).unwrap(), &text).unwrap();
        let (each, which) = (Vec::from_iter(list.iter().map(alone)), whole.which(&list, &flags).unwrap());
        let (mut which, mut expected) = (which.matcher(), Vec::new());
        for line in lines(&text, b'\n') {
            let (own, mut found) = (Vec::from_iter((0..count).filter(|&it| each[it].contains(&line))), Vec::new());
            which.find(&text[line.clone()], &mut found).unwrap();
            assert_eq!(found, own, "seed {seed}, {}", text[line].escape_ascii());
            expected.extend((!own.is_empty()).then_some(line));
        }
        assert_eq!(selected(&whole, &text).unwrap(), expected, "seed {seed}");
        matches += expected.len();
    }
    assert!(matches > 500, "{matches}");
}

#[test]
fn matches_start_where_they_do_whatever_comes_before_their_rarest_part() {
    let text = "é1 ab Shakespeare, éé abShakespeareShakespeare and\n".as_bytes();
    for (source, expected) in [
        (".{0,3}Shakespeare.{0,2}", &["ab Shakespeare, ", " abShakespeareSh"][..]),
        ("[a-zé]*Shakespeare", &["Shakespeare", "abShakespeare", "Shakespeare"]),
        (r"\w+ \w*Shakespeare", &["ab Shakespeare", "éé abShakespeareShakespeare"]),
        (".*Shakespeare,", &["é1 ab Shakespeare,"]),
    ] {
        let pattern = Pattern::new(&[source.into()], &options("E")).unwrap();
        let found = spans(&pattern, text, &Vec::from_iter(lines(text, b'\n')));
        assert_eq!(Vec::from_iter(found.into_iter().map(|span| str::from_utf8(&text[span]).unwrap())), expected);
    }
}
