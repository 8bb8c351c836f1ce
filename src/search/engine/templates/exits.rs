//! Where values take the automaton: all the states that a class can lead to, and the one that a value does.

use std::cell::OnceCell;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::Result;
use crate::search::engine::states::{HIT, States};
use crate::templates::{Class, FIRST_OF_LENGTH, Form, Templates};

/// A bit for each state.
pub(super) type StateSet = u128;

/// The numbers of up to three digits have the values below this.
const SHORT_NUMBERS: usize = FIRST_OF_LENGTH[4] as usize;

pub(super) fn members(mut set: StateSet) -> impl Iterator<Item = u8> {
    std::iter::from_fn(move || {
        let state = (set != 0).then_some(set.trailing_zeros() as u8)?;
        set &= set - 1;
        Some(state)
    })
}

/// What is known of one automaton, whatever the segment.
pub(super) struct Exits {
    pub states: Arc<States>,
    /// The states in which a line's end selects it.
    pub selecting: StateSet,
    /// By state: the answer, if it is settled.
    answers: [Option<bool>; 256],
    /// Each state's distance from the start.
    depths: Vec<u8>,
    /// For each state, where a digit can lead, and a hexadecimal digit of each case.
    on_digits: [Vec<StateSet>; 3],
    of_classes: FxHashMap<(u16, u8), (StateSet, u8)>,
    pairs: FxHashMap<u32, Vec<[u8; 2]>>,
    /// For each state, where each short number leads, and each two nibbles in each case.
    on_numbers: OnceCell<Vec<[u8; SHORT_NUMBERS]>>,
    on_nibbles: [OnceCell<Vec<[u8; 256]>>; 2],
}

impl Exits {
    pub fn new(states: Arc<States>) -> Self {
        let all = || 0..states.count() as u8;
        let successors = |bytes: &mut dyn Iterator<Item = u8>| {
            let mut sets = vec![0; states.count()];
            for row in bytes.filter(|&byte| byte != states.terminator).map(|byte| states.row(byte)) {
                sets.iter_mut().zip(row).for_each(|(set, to): (&mut StateSet, _)| *set |= 1 << to);
            }
            sets
        };
        let on_any = successors(&mut (0..=u8::MAX));

        let (mut depths, mut reached, mut latest) = (vec![u8::MAX; states.count()], 0, 1 << states.start);
        for depth in all() {
            members(latest).for_each(|state| depths[usize::from(state)] = depth);
            reached |= latest;
            latest = step(&on_any, latest) & !reached;
        }
        let selects = |state: usize| states.row(states.terminator)[state] & HIT != 0;
        Self {
            selecting: all().map(|state| StateSet::from(selects(state.into())) << state).sum(),
            answers: std::array::from_fn(|state| states.is_settled(state as u8).then(|| selects(state))),
            on_digits: [&b""[..], b"abcdef", b"ABCDEF"].map(|more| successors(&mut (b'0'..=b'9').chain(more.to_vec()))),
            depths,
            of_classes: FxHashMap::default(),
            pairs: FxHashMap::default(),
            on_numbers: OnceCell::new(),
            on_nibbles: Default::default(),
            states,
        }
    }

    /// The answer for an empty line, which is that for most.
    pub fn default_answer(&self) -> bool {
        self.selecting >> self.states.start & 1 != 0
    }

    /// The answer for any line that reaches this state, if they all have the same.
    #[inline(always)]
    pub fn settled_answer(&self, state: u8) -> Option<bool> {
        self.answers[usize::from(state)]
    }

    /// All the states that a value of this class may lead to from `entry`, and the one that most values are likely to:
    /// that nearest to the start.
    pub fn of_class(&mut self, class: Class, entry: u8) -> (StateSet, u8) {
        let key = (u16::from_le_bytes(class.to_bytes()), entry);
        self.of_classes.get(&key).copied().unwrap_or_else(|| {
            let all = self.of_class_from_any(class, 1 << entry);
            let usual = members(all).min_by_key(|&state| self.depths[usize::from(state)]).unwrap_or(entry);
            self.of_classes.insert(key, (all, usual));
            (all, usual)
        })
    }

    /// The pairs of different states that one value of this class can lead to from two states.
    pub fn pairs_after(&mut self, class: Class, entries: [u8; 2]) -> &[[u8; 2]] {
        let key = u32::from_le_bytes(bytemuck::cast([class.to_bytes(), entries]));
        self.pairs.entry(key).or_insert_with(|| {
            let (mut all, mut latest) = (Vec::new(), vec![entries]);
            for (choices, may_end) in class.places() {
                let on_choices = |pair: &[u8; 2]| {
                    let (pair, states) = (pair.map(usize::from), &self.states);
                    choices.iter().map(move |&byte| pair.map(|state| states.row(byte)[state]))
                };
                latest = latest.iter().flat_map(on_choices).filter(|[a, b]| a != b).collect();
                latest.sort_unstable();
                latest.dedup();
                all.extend(latest.iter().filter(|_| may_end));
            }
            all.sort_unstable();
            all.dedup();
            all
        })
    }

    /// The state that a value leads to.
    #[inline(always)]
    pub fn of_value(&self, templates: &Templates, (place, class): (usize, Class), entry: u8, value: u32) -> Result<u8> {
        Ok(match class {
            Class::Number { .. } => self.on_digits().number(entry, value),
            Class::Clock { mark } => self.on_digits().clock(entry, value, mark),
            Class::Identifier(form) => {
                let mut exit = [entry];
                self.on_identifiers(form, templates.identifier(place, form, value)?, &mut exit);
                exit[0]
            }
        })
    }

    /// The same set, from any of some `entries`.
    pub fn of_class_from_any(&self, class: Class, entries: StateSet) -> StateSet {
        let (mut all, mut latest) = (0, entries);
        for (choices, may_end) in class.places() {
            latest = match choices {
                [byte] => members(latest).fold(0, |next, state| next | 1 << self.on_byte(state, *byte)),
                [.., b'f'] => step(&self.on_digits[1], latest),
                [.., b'F'] => step(&self.on_digits[2], latest),
                _ => step(&self.on_digits[0], latest),
            };
            all |= if may_end { latest } else { 0 };
        }
        all
    }

    #[inline(always)]
    fn on_byte(&self, state: u8, byte: u8) -> u8 {
        self.states.row(byte)[usize::from(state)]
    }

    /// Gives the state after a number or a clock, from a state and a value.
    #[inline(always)]
    pub fn on_digits(&self) -> OnDigits<'_> {
        let build = || {
            let of_state = |state| {
                let mut table = [0; SHORT_NUMBERS];
                for value in 0..SHORT_NUMBERS {
                    // Without its last digit, a number has this value + 1.
                    let before = (value / 10).checked_sub(1).map_or(state, |shorter| table[shorter]);
                    table[value] = self.on_byte(before, b'0' + (value % 10) as u8);
                }
                table
            };
            (0..self.states.count() as u8).map(of_state).collect()
        };
        OnDigits { tables: self.on_numbers.get_or_init(build), states: &self.states }
    }

    /// Takes each of `states` through one of as many identifiers, which lie end to end in `table`.
    ///
    /// A step waits for the one before it, so several identifiers go side by side.
    pub fn on_identifiers(&self, form: Form, table: &[u8], states: &mut [u8]) {
        const SIDE_BY_SIDE: usize = 64;
        let on_nibble = |state, nibble: usize| self.on_byte(state, form.digits()[nibble]);
        let build = || {
            let of_state = |state| std::array::from_fn(|byte| on_nibble(on_nibble(state, byte >> 4), byte & 15));
            (0..self.states.count() as u8).map(of_state).collect()
        };
        let on_byte = &self.on_nibbles[usize::from(form.is_upper)].get_or_init(build)[..];
        let (stride, (separator, places)) = (form.stride(), form.separators());
        for (states, table) in states.chunks_mut(SIDE_BY_SIDE).zip(table.chunks(SIDE_BY_SIDE * stride)) {
            for place in 0..stride {
                if places >> place & 1 != 0 {
                    let row = self.states.row(separator);
                    states.iter_mut().for_each(|state| *state = row[usize::from(*state)]);
                }
                let bytes = states.iter_mut().zip(table.chunks_exact(stride).map(|own| usize::from(own[place])));
                match 2 * place + 1 == form.nibbles() {
                    true => bytes.for_each(|(state, byte)| *state = on_nibble(*state, byte >> 4)),
                    false => bytes.for_each(|(state, byte)| *state = on_byte[usize::from(*state)][byte]),
                }
            }
        }
    }
}

fn step(successors: &[StateSet], set: StateSet) -> StateSet {
    members(set).fold(0, |all, state| all | successors[usize::from(state)])
}

pub(super) struct OnDigits<'a> {
    tables: &'a [[u8; SHORT_NUMBERS]],
    states: &'a States,
}

impl OnDigits<'_> {
    #[inline(always)]
    fn short(&self, state: u8, value: u32) -> u8 {
        self.tables[usize::from(state)][value as usize]
    }

    /// A look-up for each three digits.
    #[inline(always)]
    pub fn number(&self, state: u8, value: u32) -> u8 {
        const THREE_ZEROS: u32 = FIRST_OF_LENGTH[3];
        let split = |value: u32| ((value - THREE_ZEROS) / 1000 - 1, THREE_ZEROS + (value - THREE_ZEROS) % 1000);
        if value < SHORT_NUMBERS as u32 {
            return self.short(state, value);
        }
        let (rest, last) = split(value);
        if rest < SHORT_NUMBERS as u32 {
            return self.short(self.short(state, rest), last);
        }
        let (first, middle) = split(rest);
        self.short(self.short(self.short(state, first.min(SHORT_NUMBERS as u32 - 1)), middle), last)
    }

    #[inline(always)]
    pub fn clock(&self, state: u8, value: u32, mark: Option<u8>) -> u8 {
        match mark {
            None => self.seconds(state, value, None),
            _ => self.thousandths(self.seconds(state, value / 1000, mark), value),
        }
    }

    /// A clock, up to and with its mark.
    #[inline(always)]
    pub fn seconds(&self, state: u8, seconds: u32, mark: Option<u8>) -> u8 {
        let byte = |state: u8, byte| self.states.row(byte)[usize::from(state)];
        let two_digits = |state, number: u32| self.short(state, FIRST_OF_LENGTH[2] + number);
        let state = byte(two_digits(state, seconds / 3600 % 100), b':');
        let state = two_digits(byte(two_digits(state, seconds / 60 % 60), b':'), seconds % 60);
        mark.map_or(state, |mark| byte(state, mark))
    }

    #[inline(always)]
    pub fn thousandths(&self, state: u8, value: u32) -> u8 {
        self.short(state, FIRST_OF_LENGTH[3] + value % 1000)
    }
}
