//! Drops the entries that do not pay for their place.
//!
//! A rare entry must stay while another is made of it. Most phrases can be split in several ways,
//! so each entry that stays is first given the halves that are most wanted anyway.

use std::cmp::Reverse;

use super::parse::Parse;
use super::phrases::Phrases;
use crate::dictionary::BYTE_ENTRIES;

/// Keeps about `keep` entries at most: those that `parse` uses most, and no less than `min_uses`
/// times, and what they are made of. Numbers them afresh and rewrites `parse` to match.
pub(super) fn prune(phrases: &mut Phrases, parse: &mut Parse, keep: usize, mut min_uses: u32) {
    if phrases.pairs().is_empty() {
        return;
    }
    let mut uses = parse.uses(phrases.len());
    let mut halves = [&[[0; 2]; BYTE_ENTRIES], phrases.pairs()].concat();
    let mut longest_first: Vec<_> = phrases.entries().skip(BYTE_ENTRIES).collect();
    longest_first.sort_by_cached_key(|&entry| Reverse(phrases.text(entry).len() as u8));
    if let Some(excess @ 1..) = phrases.len().checked_sub(keep) {
        let mut worth = worth(&uses, &halves, &longest_first);
        min_uses = min_uses.max(*worth[BYTE_ENTRIES..].select_nth_unstable(excess).1);
    }

    uses[..BYTE_ENTRIES].fill(min_uses);
    for &entry in &longest_first {
        let (own_uses, pair) = (uses[usize::from(entry)], &mut halves[usize::from(entry)]);
        let shortfall =
            |pair: &[u16; 2]| pair.map(|half| min_uses.saturating_sub(uses[usize::from(half)])).iter().sum::<u32>();
        if own_uses > 0 && shortfall(pair) > 0 {
            *pair = phrases.splits(entry).min_by_key(shortfall).unwrap_or(*pair);
        }
        // The halves of an entry that stays must stay too. Those of a dropped one inherit its uses.
        pair.iter().for_each(|&half| uses[usize::from(half)] += own_uses.min(min_uses));
    }

    // Frequent entries get low numbers, so that tables indexed by codeword have few hot cache lines.
    let worth = worth(&uses, &halves, &longest_first);
    let mut order: Vec<_> =
        longest_first.into_iter().rev().map(usize::from).filter(|&entry| uses[entry] >= min_uses).collect();
    order.sort_by_cached_key(|&entry| Reverse(worth[entry]));
    let mut numbers: Vec<_> = phrases.entries().map(|entry| u8::try_from(entry).ok().map(u16::from)).collect();
    *phrases = Phrases::with_capacity(phrases.pairs().len());
    for entry in order {
        let [left, right] = halves[entry].map(|half| numbers[usize::from(half)]);
        numbers[entry] = left.zip(right).and_then(|pair| phrases.join(pair.into()));
    }

    let mut codes = Vec::with_capacity(parse.codes.len() + parse.codes.len() / 4);
    let mut start = 0;
    for end in &mut parse.ends {
        for &code in &parse.codes[start..*end] {
            match numbers[usize::from(code)] {
                Some(number) => codes.push(number),
                None => respell(code, &numbers, &halves, &mut codes),
            }
        }
        (start, *end) = (*end, codes.len());
    }
    parse.codes = codes;
}

/// For each entry, the most uses of itself or of any entry that is made of it.
fn worth(uses: &[u32], halves: &[[u16; 2]], longest_first: &[u16]) -> Vec<u32> {
    let mut worth = uses.to_vec();
    for entry in longest_first.iter().map(|&entry| usize::from(entry)) {
        for half in halves[entry].map(usize::from) {
            worth[half] = worth[half].max(worth[entry]);
        }
    }
    worth
}

/// Appends the new numbers of the entries that make up a dropped one.
fn respell(dropped: u16, numbers: &[Option<u16>], halves: &[[u16; 2]], codes: &mut Vec<u16>) {
    for half in halves[usize::from(dropped)] {
        match numbers[usize::from(half)] {
            Some(number) => codes.push(number),
            None => respell(half, numbers, halves, codes),
        }
    }
}
