//! The parses, against the papers' examples and a slow search for the fewest codewords.

use std::collections::HashMap;

use super::*;
use crate::codec::tests::mixed_text;

/// The entries that `parse` writes, numbered as in a paper whose alphabet has `letters`.
fn entries(parse: Parse, letters: u32, text: &str) -> Vec<u32> {
    let mut entries = Vec::new();
    Lzw { parse, ..Lzw::PLAIN }.events(text.as_bytes(), |event| {
        if let ParseEvent::Phrase { entry, .. } = event {
            entries.push(entry.checked_sub(256).map_or_else(|| entry - u32::from(b'a'), |added| letters + added));
        }
    });
    entries
}

#[test]
fn acharya_and_jajas_example_parses_as_printed() {
    let from_one: Vec<u32> = entries(Parse::Greedy, 3, "abcabbcabbaaaaaa").iter().map(|entry| entry + 1).collect();
    assert_eq!(from_one, [1, 2, 3, 4, 5, 7, 1, 10, 11]);
}

#[test]
fn flexible_parsing_saves_a_codeword_on_its_papers_example() {
    assert_eq!(entries(Parse::Greedy, 2, "abababaabaabaaab"), [0, 1, 2, 4, 5, 3, 0, 2]);
    assert_eq!(entries(Parse::Flexible, 2, "abababaabaabaaab"), [0, 1, 2, 4, 4, 5, 2]);
}

#[test]
fn flexible_parsing_takes_the_fewest_codewords_that_the_greedy_dictionary_allows() {
    let mut random = fastrand::Rng::with_seed(8);
    for _ in 0..40 {
        let text = mixed_text(&mut random, 400);
        let mut last_bytes = HashMap::new();
        Lzw::PLAIN.events(&text, |event| {
            if let ParseEvent::Added { text: range, .. } = event {
                last_bytes.insert(&text[range.clone()], range.end - 1);
            }
        });
        let mut fewest = vec![0];
        for end in 1..=text.len() {
            let is_known =
                |start: &usize| end - start == 1 || last_bytes.get(&text[*start..end]).is_some_and(|&at| at < end - 1);
            fewest.push((0..end).filter(is_known).map(|start| fewest[start] + 1).min().unwrap());
        }
        assert_eq!(Lzw { parse: Parse::Flexible, ..Lzw::PLAIN }.encode(&text).codewords, fewest[text.len()]);
    }
}

#[test]
fn the_loss_while_a_dictionary_fills_is_klein_and_shapiras() {
    let loss_percent = |bits: u32| {
        let variable = Lzw { bits, codes: CodeForm::Variable, ..Lzw::PLAIN };
        let (choices, fixed_bits) = (257..(1 << bits) + 1, f64::from(bits) * f64::from((1 << bits) - 256));
        let variable_bits: u32 = choices.map(|choices| variable.codeword(0, choices).1).sum();
        100.0 * (1.0 - f64::from(variable_bits) / fixed_bits)
    };
    assert_eq!(format!("{:.2} {:.2} {:.3}", loss_percent(16), loss_percent(24), loss_percent(14)), "6.05 4.17 6.463");
    assert!((9..20).all(|bits| loss_percent(bits) <= loss_percent(14)));
}
