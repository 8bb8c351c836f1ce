//! Holds every automaton to the precision that it claims.

use fastrand::Rng;

use super::generate::{self, ODDITIES};
use super::{lines, options, rounds, selected};
use crate::pattern::{Pattern, Precision};

#[test]
fn automata_agree_with_the_matcher_as_far_as_they_claim() {
    let mut seen = [0; 3];
    for seed in 0..rounds(600) {
        let random = &mut Rng::with_seed(seed);
        let mut case = generate::case(random, &['G', 'E', 'E', 'P', 'F'], &ODDITIES);
        let mut options = options(&case.flags);
        if random.u8(..8) == 0 {
            options.and.push(generate::pick(random, &["a", "é", "b."]).into());
        }
        if random.u8(..8) == 0 {
            options.not.push(generate::pick(random, &["1", r"\bc", "^.$"]).into());
        }
        if random.u8(..12) == 0 {
            case.patterns[0].extend(generate::pick(random, &ODDITIES));
        }
        let pattern = match Pattern::new(&case.patterns, &options) {
            Ok(pattern) => pattern,
            Err(_) if case.flags.contains('P') => continue,
            Err(error) => panic!("{case:?}: {error}"),
        };
        let chosen = selected(&pattern, &case.text).unwrap_or_else(|error| panic!("{case:?}: {error}"));
        let mut most_states = generate::pick(random, &[255, 255, 30, 8]);
        for automaton in pattern.automata(most_states) {
            assert!(automaton.states() <= most_states, "{case:?}");
            most_states = automaton.states() - 1;
            seen[automaton.precision() as usize] += 1;
            for line in lines(&case.text, pattern.terminator()) {
                let bytes = &case.text[line.clone()];
                let selects = automaton.selects(bytes.iter().fold(0, |state, &byte| automaton.next(state, byte)));
                let may_add = match automaton.precision() {
                    Precision::Exact => false,
                    Precision::ExactOnAscii => !bytes.is_ascii(),
                    Precision::Superset => true,
                };
                let (precision, line_text) = (automaton.precision(), bytes.escape_ascii());
                assert!(
                    selects == chosen.contains(&line) || selects && may_add,
                    "{case:?}: {precision:?} on {line_text}"
                );
            }
        }
    }
    assert!(seen.iter().all(|&count| count > 50), "{seen:?}");
}

fn offers(flags: &str, pattern: &str) -> Vec<(Precision, usize)> {
    let pattern = Pattern::new(&[pattern.into()], &options(flags)).unwrap();
    pattern.automata(255).map(|automaton| (automaton.precision(), automaton.states())).collect()
}

#[test]
fn the_first_automaton_is_minimal_and_as_precise_as_is_cheap() {
    assert_eq!(offers("F", "needle")[0], (Precision::Exact, 7));
    assert_eq!(offers("E", ".*(ab|ab)+.*")[0], (Precision::Exact, 3));
    assert_eq!(offers("Fi", "Мир")[0], (Precision::Exact, 8));
    assert_eq!(offers("E", "one.*two")[0].0, Precision::Exact);
    assert_eq!(offers("Fw", "needle")[0].0, Precision::ExactOnAscii);
    assert_eq!(offers("Fwv", "needle")[0].0, Precision::ExactOnAscii);
    assert_eq!(offers("E", r"\<\w{30}\>")[0].0, Precision::ExactOnAscii);
    assert_eq!(offers("E", "Q.{20}needle")[0].0, Precision::Superset);
    assert_eq!(offers("E", r"(needle).*\1")[0].0, Precision::Superset);
}

#[test]
fn no_automaton_is_offered_that_would_pass_most_lines() {
    assert_eq!(offers("E", "^.{300,}$"), []);
    assert_eq!(offers("E", r"(.)\1"), []);
    assert_eq!(offers("E", "e.{20}[a-z]"), []);
    assert_eq!(offers("Ev", r"(needle).*\1"), []);
}
