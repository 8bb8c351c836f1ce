//! Labels a segment's items, and runs each template as if all its values were usual.
//!
//! That gives the answer for every row, but for those with an **odd** value: one whose exit the item's text takes to
//! another state than it takes the usual exit.

use rustc_hash::FxHashMap;

use super::exits::{Exits, StateSet, members};
use crate::Result;
use crate::search::engine::effects::{Effects, Label};
use crate::search::engine::states::HIT;
use crate::templates::{Class, Lists, Templates};

/// In the place of a state: the usual run of the template did not get there, or no value there is odd.
pub(super) const UNWATCHED: u8 = u8::MAX;

/// The values of a column, as they leave one state.
#[derive(Clone, Copy)]
pub(super) struct Probe {
    pub entry: u8,
    /// The exits that are odd for some item.
    pub odd: StateSet,
}

/// A deviation that may still matter after so many items is taken to.
const LOOKAHEAD_ITEMS: usize = 8;

/// What the items of one class and label do from one state.
struct Step {
    /// Where a usual value leads, with [`HIT`] if a line ends there that is selected.
    next: u8,
    /// The exits that lead elsewhere: those that settle the answer, and those that the next items may make up for.
    settling: StateSet,
    deviating: StateSet,
}

/// The step that an item last took.
#[derive(Clone, Copy)]
struct LastStep {
    entry: u8,
    next: u8,
    /// The entry, if some exit settles the answer. Else [`UNWATCHED`].
    watched: u8,
    may_deviate: bool,
    step: u32,
}

#[derive(Default)]
pub(super) struct Verdicts {
    /// By item.
    pub labels: Vec<Label>,
    last_steps: Vec<LastStep>,
    steps: Vec<Step>,
    /// By a class's place + 1, a label and an entry.
    step_numbers: FxHashMap<u64, u32>,
    /// The deviations of a step that matter, by the classes and labels of the next items.
    lasting: FxHashMap<(u32, [u32; LOOKAHEAD_ITEMS]), StateSet>,
    /// By template, whether its usual rows are selected. It is empty where no template can change the default answer.
    pub selects: Vec<bool>,
    /// For each place in the lists, the state in which the usual run enters it, or [`UNWATCHED`].
    pub entries: Vec<u8>,
    /// By column.
    pub probes: Vec<Vec<Probe>>,
}

/// A segment whose items have been labelled, and the automaton that they were labelled for.
pub(super) struct Labelled<'a> {
    pub templates: &'a Templates,
    pub effects: &'a Effects,
    pub exits: &'a mut Exits,
}

impl Labelled<'_> {
    /// An item's class, with its place among the segment's.
    #[inline(always)]
    pub fn class_of(&self, item: usize) -> Option<(usize, Class)> {
        let column @ 1.. = usize::from(self.templates.item_columns[item]) else { return None };
        let place = usize::from(self.templates.column_classes[column]);
        Some((place, self.templates.class(place)))
    }
}

impl Verdicts {
    /// Finds the usual answer of each template, and the probes for the values that could change one.
    pub fn judge(&mut self, labelled: &mut Labelled) -> Result<()> {
        let (templates, default) = (labelled.templates, labelled.exits.default_answer());
        let is_telling = self.telling_items(labelled, default);
        self.selects.clear();
        self.probes.iter_mut().for_each(Vec::clear);
        if !is_telling.contains(&true) {
            return Ok(());
        }
        let lists = templates.lists()?;
        self.probes.resize_with(templates.column_classes.len().max(self.probes.len()), Vec::new);
        self.last_steps.clear();
        self.last_steps
            .resize(self.labels.len(), LastStep { entry: UNWATCHED, next: 0, watched: 0, may_deviate: false, step: 0 });
        self.steps.clear();
        self.step_numbers.clear();
        self.lasting.clear();
        self.entries.clear();
        self.entries.resize(lists.items.len(), UNWATCHED);
        self.selects.resize(lists.len(), default);
        let (mut template, mut done) = (0, 0);
        while let Some(more) = lists.items[done..].iter().position(|&item| is_telling[item as usize]) {
            while lists.places_of(template).end <= done + more {
                template += 1;
            }
            self.selects[template as usize] = self.run(labelled, lists, template);
            done = lists.places_of(template).end;
        }
        Ok(())
    }

    /// For each item, whether it can bring about another answer than the `default`, from any state that has not.
    /// Few can, and a template with none need not be run.
    fn telling_items(&self, Labelled { templates, effects, exits }: &Labelled, default: bool) -> Vec<bool> {
        let contrary = exits.states.settled & if default { !exits.selecting } else { exits.selecting };
        let undecided = !contrary & StateSet::MAX >> (StateSet::BITS as usize - exits.states.count());
        let class_exits = |class| exits.of_class_from_any(templates.class(class), undecided);
        let class_exits = Vec::from_iter((0..templates.class_count()).map(class_exits));
        let column_exits = templates.column_classes[1..].iter().map(|&class| class_exits[usize::from(class)]);
        let column_exits = Vec::from_iter([undecided].into_iter().chain(column_exits));
        let mut telling_entries = vec![None; effects.len()];
        let is_telling = |(&label, &column): (&Label, &u16)| {
            let telling = telling_entries[usize::from(label)].get_or_insert_with(|| {
                let tells = |next: u8| match effects.traits(label).ends_line {
                    true => (next & HIT != 0) != default,
                    false => contrary >> next & 1 != 0,
                };
                (0..)
                    .zip(effects.row(label))
                    .map(|(state, &next)| StateSet::from(tells(next)) << state)
                    .sum::<StateSet>()
            });
            *telling & column_exits[usize::from(column)] != 0
        };
        self.labels.iter().zip(&templates.item_columns).map(is_telling).collect()
    }

    /// Runs a template on usual values, and returns its answer.
    fn run(&mut self, labelled: &mut Labelled, lists: &Lists, template: u32) -> bool {
        let (mut state, places) = (labelled.exits.states.start, lists.places_of(template));
        for place in places.clone() {
            let (item, entry) = (lists.items[place] as usize, state & !HIT);
            if let Some(answer) = labelled.exits.settled_answer(entry) {
                return answer;
            }
            let mut last = self.last_steps[item];
            if last.entry != entry {
                last = self.find_step(labelled, item, entry);
            }
            let deviates = last.may_deviate && self.add_deviations(labelled, &lists.items[place..places.end], last);
            (self.entries[place], state) = (if deviates { entry } else { last.watched }, last.next);
        }
        state & HIT != 0
    }

    #[inline(never)]
    fn find_step(&mut self, labelled: &mut Labelled, item: usize, entry: u8) -> LastStep {
        let (class, label) = (labelled.class_of(item), self.labels[item]);
        let key = (class.map_or(0, |(place, _)| place as u64 + 1) << 16 | u64::from(label)) << 8 | u64::from(entry);
        let number = *self.step_numbers.entry(key).or_insert_with(|| {
            let (all, usual) = class.map_or((1 << entry, entry), |(_, class)| labelled.exits.of_class(class, entry));
            let (row, ends_line) = (labelled.effects.row(label), labelled.effects.traits(label).ends_line);
            let mut step = Step { next: row[usize::from(usual)], settling: 0, deviating: 0 };
            for (exit, next) in
                members(all).map(|exit| (exit, row[usize::from(exit)])).filter(|it| it.1 != row[usize::from(usual)])
            {
                let settles = ends_line || labelled.exits.settled_answer(next).is_some();
                *if settles { &mut step.settling } else { &mut step.deviating } |= 1 << exit;
            }
            self.steps.push(step);
            self.steps.len() as u32 - 1
        });
        let Step { next, settling, deviating } = self.steps[number as usize];
        let watched = if self.add_odd(labelled, item, entry, settling) { entry } else { UNWATCHED };
        self.last_steps[item] = LastStep { entry, next, watched, may_deviate: deviating != 0, step: number };
        self.last_steps[item]
    }

    /// Has the column of an item probed for these exits. Returns whether there are any.
    fn add_odd(&mut self, labelled: &Labelled, item: usize, entry: u8, odd: StateSet) -> bool {
        let probes = &mut self.probes[usize::from(labelled.templates.item_columns[item])];
        match probes.iter_mut().find(|probe| probe.entry == entry) {
            Some(probe) => probe.odd |= odd,
            None => probes.extend((odd != 0).then_some(Probe { entry, odd })),
        }
        odd != 0
    }

    /// Has the first of some items probed for the exits that the others do not make up for. Returns whether there are any.
    #[inline(never)]
    fn add_deviations(&mut self, labelled: &mut Labelled, items: &[u32], last: LastStep) -> bool {
        let kind_of = |&item: &u32| {
            let class = labelled.class_of(item as usize).map_or(0, |(place, _)| place as u32 + 1);
            class << 16 | u32::from(self.labels[item as usize])
        };
        let key = (last.step, std::array::from_fn(|ahead| items.get(ahead + 1).map_or(u32::MAX, kind_of)));
        let odd = self.lasting.get(&key).copied().unwrap_or_else(|| {
            let row = labelled.effects.row(self.labels[items[0] as usize]);
            let matters = |&exit: &u8| !self.merge(labelled, &items[1..], [row[usize::from(exit)], last.next]);
            let odd = members(self.steps[last.step as usize].deviating).filter(matters).map(|exit| 1 << exit).sum();
            self.lasting.insert(key, odd);
            odd
        });
        self.add_odd(labelled, items[0] as usize, last.entry, odd)
    }

    /// Whether the first few of some items lead from two states to the same, whatever their values. So a number that
    /// starts an address is looked at only where three more follow it.
    fn merge(&self, labelled: &mut Labelled, items: &[u32], states: [u8; 2]) -> bool {
        /// More pairs than this are taken not to merge.
        const MOST_PAIRS: usize = 8;
        let (mut apart, mut count) = ([states; MOST_PAIRS], 1);
        for item in items.iter().take(LOOKAHEAD_ITEMS).map(|&item| item as usize) {
            let (row, class, before) = (labelled.effects.row(self.labels[item]), labelled.class_of(item), apart);
            for pair in before[..std::mem::take(&mut count)].iter().map(|pair| pair.map(|state| state & !HIT)) {
                let exits =
                    class.map_or(std::slice::from_ref(&pair), |(_, class)| labelled.exits.pairs_after(class, pair));
                for next in exits.iter().map(|exits| exits.map(|exit| row[usize::from(exit)])) {
                    if next[0] != next[1] && !apart[..count].contains(&next) {
                        let Some(free) = apart.get_mut(count) else { return false };
                        (*free, count) = (next, count + 1);
                    }
                }
            }
            let is_settled = |&state: &u8| state & HIT != 0 || labelled.exits.settled_answer(state).is_some();
            if count == 0 || apart[..count].as_flattened().iter().any(is_settled) {
                break;
            }
        }
        count == 0
    }
}
