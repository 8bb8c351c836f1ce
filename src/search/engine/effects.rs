//! Labels each phrase with its effect: what its bytes do to the line automaton, from every state.
//!
//! This is the trie labelling of Amir, Benson and Farach. Effects are interned and their
//! composition is memoised, so a label usually costs one look-up. Both outlive a dictionary.

use std::cell::Cell;
use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use super::states::{HIT, MAX_STATES, States};
use crate::dictionary::{BYTE_ENTRIES, Code, Dictionary, assert_spans_codes};

/// An effect's number.
pub(super) type Label = u16;

/// Past this many effects, labelling a segment costs about as much as decoding it.
const MAX_EFFECTS: usize = 12_000;

const NO_LABEL: Label = Label::MAX;

/// The label of what has not been labelled. It has an effect too, so that no codeword can lead a scan astray.
pub(super) const UNKNOWN: Label = 0;

/// What is known of an effect besides its row.
#[derive(Clone, Copy)]
pub(super) struct Traits {
    /// Selected lines that begin and end inside the phrase.
    pub inner_hits: u32,
    /// The states below this all lead to the same state.
    pub agreeing: u8,
    pub ends_line: bool,
}

/// The table of effects outgrew its budget.
pub(super) struct TooManyEffects;

pub(super) struct Effects {
    states: usize,
    /// For each effect and state, the next state, with [`HIT`] if the line in progress is selected.
    rows: Vec<u8>,
    /// As `rows`, with [`HIT`] for inner hits too: all that the scan needs.
    steps: Vec<u8>,
    traits: Vec<Traits>,
    /// Bit `cut` is set if the effect leads from below that state to it or above, or to a hit.
    crossings: Vec<u128>,
    /// An open-addressed set of the effects, by content.
    interned: Vec<Label>,
    /// A direct-mapped cache of compositions.
    memo: Box<Memo>,
    byte_labels: [Label; BYTE_ENTRIES],
}

/// Its slot and its left half imply its right half, as there are more slots than effects.
#[derive(Clone, Copy)]
struct Composition {
    left: Label,
    whole: Label,
}

type Memo = [Composition; 1 << 16];

const NO_COMPOSITION: Composition = Composition { left: NO_LABEL, whole: NO_LABEL };

impl Effects {
    pub(super) fn new(states: &States) -> Self {
        let mut effects = Self {
            states: states.count(),
            rows: vec![0; states.count()],
            steps: vec![0; states.count()],
            traits: vec![Traits { inner_hits: 0, agreeing: states.count() as u8, ends_line: false }],
            crossings: vec![0],
            interned: vec![NO_LABEL; 1 << 10],
            memo: vec![NO_COMPOSITION; 1 << 16].try_into().unwrap_or_else(|_| unreachable!("the length is right")),
            byte_labels: [0; BYTE_ENTRIES],
        };
        for byte in 0..=u8::MAX {
            effects.byte_labels[usize::from(byte)] = effects.intern(states.row(byte), 0, byte == states.terminator);
        }
        effects
    }

    pub(super) fn len(&self) -> usize {
        self.traits.len()
    }

    pub(super) fn states(&self) -> usize {
        self.states
    }

    pub(super) fn steps(&self) -> &[u8] {
        &self.steps
    }

    pub(super) fn row(&self, label: Label) -> &[u8] {
        &self.rows[usize::from(label) * self.states..][..self.states]
    }

    pub(super) fn traits(&self, label: Label) -> Traits {
        self.traits[usize::from(label)]
    }

    pub(super) fn crossings(&self) -> &[u128] {
        &self.crossings
    }

    /// Writes each entry's label into `labels`, which is at least as long as the dictionary.
    pub(super) fn label<C: Code>(
        &mut self,
        dictionary: &Dictionary<C>,
        labels: &mut [Label],
    ) -> Result<(), TooManyEffects> {
        labels[..BYTE_ENTRIES].copy_from_slice(&self.byte_labels);
        let mut entry = BYTE_ENTRIES;
        loop {
            entry = label_from_memo(&self.memo, dictionary.pairs(), labels, entry);
            let Some([left, right]) = dictionary.pairs().get(entry - BYTE_ENTRIES) else { return Ok(()) };
            labels[entry] = self.compose(labels[left.index()], labels[right.index()]);
            entry += 1;
            if self.len() > MAX_EFFECTS {
                return Err(TooManyEffects);
            }
        }
    }

    /// The effect of the empty text.
    fn of_nothing(&mut self) -> Label {
        self.intern(&Vec::from_iter(0..self.states as u8), 0, false)
    }

    /// Labels texts that lie end to end in `codes`, given where each starts and where the last one ends.
    ///
    /// Each look-up waits for the one before it, so several stretches of texts go side by side.
    pub(super) fn label_texts(
        &mut self,
        (codes, starts): (&[u16], &[u32]),
        entries: &[Label],
        labels: &mut Vec<Label>,
    ) -> Result<(), TooManyEffects> {
        const SIDE_BY_SIDE: usize = 4;
        assert_spans_codes::<u16, _>(entries);
        // After each codeword, the label of its text so far. Until then, all ones unless it starts a text.
        let (nothing, mut so_far) = (self.of_nothing(), vec![Label::MAX; codes.len() + 1]);
        starts.iter().for_each(|&start| so_far[start as usize] = 0);
        let edge =
            |part: usize| starts[starts.partition_point(|&it| (it as usize) < codes.len() * part / SIDE_BY_SIDE)];
        let edges: [usize; SIDE_BY_SIDE + 1] = std::array::from_fn(|part| edge(part) as usize);
        let shortest = edges.array_windows().map(|[start, end]| end - start).min().unwrap_or(0);
        let (mut lasts, mut done) = ([nothing; SIDE_BY_SIDE], 0);
        let left = |last: Label, kept: Label| (last ^ nothing) & kept ^ nothing;
        let step = |effects: &mut Self, last: &mut Label, so_far: &mut [Label], at: usize| {
            *last = effects.join(left(*last, so_far[at]), entries[usize::from(codes[at])])?;
            so_far[at] = *last;
            Ok(())
        };
        while done < shortest {
            let cells = Cell::from_mut(&mut so_far[..]).as_slice_of_cells();
            let stretches: [_; SIDE_BY_SIDE] =
                std::array::from_fn(|part| (&codes[edges[part]..][..shortest], &cells[edges[part]..][..shortest]));
            let memo = &*self.memo;
            while done < shortest {
                let (mut wholes, mut misses) = (lasts, 0);
                for (whole, (codes, so_far)) in wholes.iter_mut().zip(stretches) {
                    let left = left(*whole, so_far[done].get());
                    let known = memo[memo_slot(left, entries[usize::from(codes[done])])];
                    (*whole, misses) = (known.whole, misses | known.left ^ left);
                }
                if misses != 0 {
                    break;
                }
                wholes.iter().zip(stretches).for_each(|(&whole, (_, so_far))| so_far[done].set(whole));
                (lasts, done) = (wholes, done + 1);
            }
            if done < shortest {
                lasts
                    .iter_mut()
                    .zip(edges)
                    .try_for_each(|(last, start)| step(self, last, &mut so_far, start + done))?;
                done += 1;
            }
        }
        for (last, [start, end]) in lasts.iter_mut().zip(edges.array_windows()) {
            (start + shortest..*end).try_for_each(|at| step(self, last, &mut so_far, at))?;
        }
        labels.clear();
        labels.extend(
            starts.array_windows().map(|&[start, end]| if start < end { so_far[end as usize - 1] } else { nothing }),
        );
        Ok(())
    }

    /// The effect of one phrase and then another.
    #[inline(always)]
    pub(super) fn join(&mut self, left: Label, right: Label) -> Result<Label, TooManyEffects> {
        let known = self.memo[memo_slot(left, right)];
        match known.left == left {
            true => Ok(known.whole),
            false if self.len() > MAX_EFFECTS => Err(TooManyEffects),
            false => Ok(self.compose(left, right)),
        }
    }

    #[inline(never)]
    fn compose(&mut self, left: Label, right: Label) -> Label {
        let (first, second) = (self.traits(left), self.traits(right));
        let (first_row, second_row) = (self.row(left), self.row(right));
        let mut inner_hits = first.inner_hits.saturating_add(second.inner_hits);
        let mut row = [0; MAX_STATES];
        let row = &mut row[..self.states];
        if first.ends_line {
            let last = second_row[usize::from(first_row[0] & !HIT)];
            inner_hits = inner_hits.saturating_add((last & HIT != 0).into());
            row.iter_mut().zip(first_row).for_each(|(to, middle)| *to = middle & HIT | last & !HIT);
        } else {
            row.iter_mut().zip(first_row).for_each(|(to, &middle)| *to = second_row[usize::from(middle)]);
        }
        let whole = self.intern(row, inner_hits, first.ends_line || second.ends_line);

        self.memo[memo_slot(left, right)] = Composition { left, whole };
        whole
    }

    fn intern(&mut self, row: &[u8], inner_hits: u32, ends_line: bool) -> Label {
        let slot = self.find(row, inner_hits, ends_line);
        if self.interned[slot] != NO_LABEL {
            return self.interned[slot];
        }
        let label = self.len() as Label;
        self.interned[slot] = label;

        let inner_flag = if inner_hits > 0 { HIT } else { 0 };
        let (mut crossings, mut highest) = (0, 0);
        for (state, to) in row.iter().enumerate() {
            highest = highest.max(to | inner_flag);
            crossings |= u128::from(usize::from(highest) > state) << (state + 1);
        }
        let agreeing = row.iter().take_while(|&to| (to ^ row[0]) & !HIT == 0).count() as u8;
        self.rows.extend_from_slice(row);
        self.steps.extend(row.iter().map(|to| to | inner_flag));
        self.traits.push(Traits { inner_hits, agreeing, ends_line });
        self.crossings.push(crossings);

        if self.len() * 2 > self.interned.len() {
            self.interned = vec![NO_LABEL; self.interned.len() * 4];
            for known in UNKNOWN + 1..=label {
                let traits = self.traits(known);
                let slot = self.find(self.row(known), traits.inner_hits, traits.ends_line);
                self.interned[slot] = known;
            }
        }
        label
    }

    /// The slot that holds this effect, or the empty one where it belongs.
    fn find(&self, row: &[u8], inner_hits: u32, ends_line: bool) -> usize {
        let mask = self.interned.len() - 1;
        let mut slot = FxBuildHasher.hash_one((row, inner_hits, ends_line)) as usize & mask;
        while self.interned[slot] != NO_LABEL {
            let (label, traits) = (self.interned[slot], self.traits(self.interned[slot]));
            if (traits.inner_hits, traits.ends_line) == (inner_hits, ends_line) && self.row(label) == row {
                break;
            }
            slot = (slot + 1) & mask;
        }
        slot
    }
}

/// The compositions of one left half are neighbours, and those in use are few.
fn memo_slot(left: Label, right: Label) -> usize {
    usize::from(left.wrapping_mul(0x9e37).wrapping_add(right))
}

/// Labels entries from `first` on, and returns the first whose composition is not in the cache.
#[inline(never)]
fn label_from_memo<C: Code>(memo: &Memo, pairs: &[[C; 2]], labels: &mut [Label], first: usize) -> usize {
    let labels = Cell::from_mut(labels).as_slice_of_cells();
    assert_spans_codes::<C, _>(labels);
    let is_missing = |(label, [left, right]): (&Cell<Label>, &[C; 2])| {
        let left = labels[left.index()].get();
        let known = memo[memo_slot(left, labels[right.index()].get())];
        label.set(known.whole);
        known.left != left
    };
    let (unlabelled, pairs) = (&labels[first..], &pairs[first - BYTE_ENTRIES..]);
    let groups = unlabelled.as_chunks::<4>().0.iter().zip(pairs.as_chunks::<4>().0);
    let done = 4 * groups.take_while(|(labels, pairs)| !labels.iter().zip(*pairs).any(is_missing)).count();
    first + done + unlabelled[done..].iter().zip(&pairs[done..]).take_while(|&entry| !is_missing(entry)).count()
}
