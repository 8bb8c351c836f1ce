//! Marks a segment's odd values.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::exits::{Exits, OnDigits, StateSet, members};
use super::nibble_sieve::NibbleSieve;
use super::verdicts::{Labelled, Probe};
use crate::Result;
use crate::simd;
use crate::templates::{Class, Form, Sifter, Templates};

#[derive(Default)]
pub(super) struct Marks {
    /// A bit for each value of the segment: whether it is odd for some probe, and whether it alone overturns the default
    /// answer if it is entered as by its column's first probe.
    bits: Vec<u64>,
    decisive: Vec<u64>,
    /// Those that have any.
    pub columns: Vec<u16>,
    sifter: Sifter,
    /// The identifiers that were looked at: a class, an entry, and the exit of each that is odd for some column.
    identifiers: Vec<OddIdentifiers>,
    /// For numbers, by their most digits, an entry and the odd exits.
    sieves: FxHashMap<(u8, u8, StateSet), Option<NibbleSieve>>,
}

struct OddIdentifiers {
    class: usize,
    entry: u8,
    /// The exits that some column finds odd, and then those of them that some identifier takes.
    odd: StateSet,
    /// By identifier. It is [`NOT_ODD`] or the exit.
    exits: Vec<u8>,
}

/// No automaton has this state.
const NOT_ODD: u8 = 127;

/// Fewer numbers than this are quicker looked up one by one.
const SIEVED_NUMBERS: usize = 128;

impl Marks {
    /// `probes` has those of each column.
    pub fn find(&mut self, Labelled { templates, exits, .. }: &Labelled, probes: &[Vec<Probe>]) -> Result<()> {
        self.columns.clear();
        let probed = || probes.iter().enumerate().filter(|(_, probes)| !probes.is_empty());
        if probed().next().is_none() {
            return Ok(());
        }
        for bits in [&mut self.bits, &mut self.decisive] {
            bits.clear();
            bits.resize(templates.value_count() / 64 + 2, 0);
        }
        self.sieves.clear();
        self.label_identifiers(templates, exits, probed())?;
        for (column, probes) in probed() {
            let (class, mut has_any) = (usize::from(templates.column_classes[column]), false);
            for (number, &probe) in probes.iter().enumerate() {
                let identifiers = self.identifiers.iter().find(|it| (it.class, it.entry) == (class, probe.entry));
                if identifiers.is_some_and(|identifiers| identifiers.odd & probe.odd == 0) {
                    continue;
                }
                let mut is_odd = [0; 256];
                let is_decisive = |exit| number == 0 && exits.settled_answer(exit) == Some(!exits.default_answer());
                members(probe.odd).for_each(|exit| is_odd[usize::from(exit)] = if is_decisive(exit) { 3 } else { 1 });
                let mut mark = |values: &mut [u32]| match templates.class(class) {
                    Class::Number { most, .. } => {
                        let on_digits = exits.on_digits();
                        let exit = |value| on_digits.number(probe.entry, value);
                        let new = || NibbleSieve::new(&exits.states, templates.class(class), probe.entry, probe.odd);
                        let sieve = (values.len() >= SIEVED_NUMBERS)
                            .then(|| self.sieves.entry((most, probe.entry, probe.odd)).or_insert_with(new));
                        match sieve {
                            Some(Some(sieve)) => mark_some(values, &is_odd, exit, (sieve, most)),
                            _ => mark_each(values, &is_odd, exit),
                        }
                    }
                    Class::Clock { mark } => mark_clocks(values, &is_odd, exits.on_digits(), probe.entry, mark),
                    Class::Identifier(_) => {
                        let own = identifiers.map_or(&[][..], |identifiers| &identifiers.exits);
                        mark_each(values, &is_odd, |value| own.get(value as usize).copied().unwrap_or(NOT_ODD))
                    }
                };
                has_any |= self.sifter.column(templates, column, &mut mark, [&mut self.bits, &mut self.decisive])?;
            }
            self.columns.extend(has_any.then_some(column as u16));
        }
        Ok(())
    }

    /// Columns share their identifiers, so each is looked at once for each entry.
    fn label_identifiers<'p>(
        &mut self,
        templates: &Templates,
        exits: &Exits,
        probed: impl Iterator<Item = (usize, &'p Vec<Probe>)>,
    ) -> Result<()> {
        self.identifiers.clear();
        for (column, probe) in probed.flat_map(|(column, probes)| probes.iter().map(move |probe| (column, probe))) {
            let class = usize::from(templates.column_classes[column]);
            match self.identifiers.iter_mut().find(|it| (it.class, it.entry) == (class, probe.entry)) {
                Some(known) => known.odd |= probe.odd,
                None if matches!(templates.class(class), Class::Identifier(_)) => self
                    .identifiers
                    .push(OddIdentifiers { class, entry: probe.entry, odd: probe.odd, exits: Vec::new() }),
                None => {}
            }
        }
        for own in &mut self.identifiers {
            if let Class::Identifier(form) = templates.class(own.class) {
                own.label(templates.identifiers(own.class)?, form, exits);
            }
        }
        Ok(())
    }

    pub fn is_decisive(&self, place: usize) -> bool {
        self.decisive[place / 64] >> (place % 64) & 1 != 0
    }

    /// The place of the first marked one of these values.
    #[inline]
    pub fn first_of(&self, places: Range<usize>) -> Option<usize> {
        Some(next_bit(&self.bits, places.clone(), true)).filter(|&place| place < places.end)
    }
}

/// The first of these bits that is set or is not, as wanted. Else their end.
#[inline]
pub(super) fn next_bit(bits: &[u64], places: Range<usize>, wants_set: bool) -> usize {
    let mut place = places.start;
    while place < places.end {
        match (if wants_set { bits[place / 64] } else { !bits[place / 64] }) >> (place % 64) {
            0 => place = (place | 63) + 1,
            ahead => return places.end.min(place + ahead.trailing_zeros() as usize),
        }
    }
    places.end
}

impl OddIdentifiers {
    fn label(&mut self, table: &[u8], form: Form, exits: &Exits) {
        let (stride, mut taken) = (form.stride(), [false; 256]);
        if let Some(sieve) = NibbleSieve::new(&exits.states, Class::Identifier(form), self.entry, self.odd) {
            let (found, mut own) = (sieve.find(simd::level(), table, stride), Vec::new());
            found.iter().for_each(|&number| own.extend_from_slice(&table[number as usize * stride..][..stride]));
            let mut states = vec![self.entry; found.len()];
            exits.on_identifiers(form, &own, &mut states);
            self.exits = vec![NOT_ODD; table.len() / stride];
            found.iter().zip(&states).for_each(|(&number, &exit)| self.exits[number as usize] = exit);
            states.iter().for_each(|&exit| taken[usize::from(exit)] = true);
        } else {
            self.exits = vec![self.entry; table.len() / stride];
            exits.on_identifiers(form, table, &mut self.exits);
            self.exits.iter().for_each(|&exit| taken[usize::from(exit)] = true);
        }
        self.odd = members(self.odd).filter(|&exit| taken[usize::from(exit)]).map(|exit| 1 << exit).sum();
    }
}

/// Turns each value into the mark of its exit. Returns whether any has one.
#[inline(always)]
fn mark_each(values: &mut [u32], is_odd: &[u8; 256], mut exit: impl FnMut(u32) -> u8) -> bool {
    let mut any = 0;
    for value in values {
        *value = is_odd[usize::from(exit(*value))].into();
        any |= *value;
    }
    any != 0
}

/// Likewise for numbers of up to `most` digits, of which only those that pass the sieve are looked up.
fn mark_some(
    values: &mut [u32],
    is_odd: &[u8; 256],
    exit: impl Fn(u32) -> u8,
    (sieve, most): (&NibbleSieve, u8),
) -> bool {
    let places = sieve.find_numbers(simd::level(), values, most);
    let mut marks = Vec::from_iter(places.iter().map(|&place| values[place as usize]));
    let has_any = mark_each(&mut marks, is_odd, exit);
    values.fill(0);
    places.iter().zip(marks).for_each(|(&place, mark)| values[place as usize] = mark);
    has_any
}

/// Neighbouring clocks mostly have the same second.
fn mark_clocks(values: &mut [u32], is_odd: &[u8; 256], on_digits: OnDigits, entry: u8, mark: Option<u8>) -> bool {
    let mut last = (u32::MAX, 0);
    mark_each(values, is_odd, |value| {
        let seconds = if mark.is_some() { value / 1000 } else { value };
        if seconds != last.0 {
            last = (seconds, on_digits.seconds(entry, seconds, mark));
        }
        if mark.is_some() { on_digits.thousandths(last.1, value) } else { last.1 }
    })
}
