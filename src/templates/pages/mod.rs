//! The one code for all of a segment's numbers: pages of up to 4,096, which are read on their own.
//!
//! A page is a series, or runs and literals. Either may hold places in a table of the page's distinct numbers.

mod fields;
mod runs;
mod series;

pub(crate) use self::runs::{Map, PAGE};
use self::runs::{RunFinder, Runs};
use crate::simd::with_wide_vectors;
use crate::wire::{Fields, Parsed, put_size, require};

/// A run costs about so many bits.
const RUN_BITS: usize = 28;

/// Fewer numbers than this gain nothing from runs or a table.
const FEW: usize = 12;

/// A way of storing a column that has not paid is tried again after so many pages.
const PAUSE_PAGES: u8 = 7;

const TABLE_SLOTS: usize = 2 * PAGE;

/// The buffers of one thread that writes pages.
pub(super) struct PageWriter {
    /// How many earlier places are compared for each run.
    depth: usize,
    finder: RunFinder,
    runs: Runs,
    table: Vec<u32>,
    /// An open-addressed set of the places in `table`, each + 1.
    slots: Vec<u16>,
    /// For how many more pages runs, a table and no table are not tried.
    pauses: [u8; 3],
    /// Where runs have paid well: the least length of one, and for how many more pages they are used without a trial.
    trusted_runs: (usize, u8),
}

impl PageWriter {
    pub fn new(depth: usize) -> Self {
        let (finder, runs, table, slots, pauses, trusted_runs) = Default::default();
        Self { depth, finder, runs, table, slots, pauses, trusted_runs }
    }

    /// Says that the next pages are unlike the last.
    pub fn begin_column(&mut self) {
        (self.pauses, self.trusted_runs) = Default::default();
    }

    pub fn page(&mut self, numbers: &[u32]) -> Vec<u8> {
        let [tries_runs, tries_table, tries_direct] = self.pauses.map(|pause| pause == 0 && numbers.len() >= FEW);
        self.pauses = self.pauses.map(|pause| pause.saturating_sub(1));
        // A table changes what a number costs, and so the least length.
        self.trusted_runs.1 = if tries_table && tries_direct { 0 } else { self.trusted_runs.1.saturating_sub(1) };
        let with_table = (tries_table.then(|| self.places_in_table(numbers)).flatten()).map(|places| {
            let table = std::mem::take(&mut self.table);
            let page = self.smaller_form(&table, &places, tries_runs);
            self.table = table;
            page
        });
        let direct = (tries_direct || with_table.is_none()).then(|| self.smaller_form(&[], numbers, tries_runs));
        let len = |page: &Option<Vec<u8>>| page.as_ref().map_or(usize::MAX, Vec::len);
        let table_pays = len(&with_table) < len(&direct) - len(&direct) / 32;
        if tries_table && direct.is_some() {
            self.pauses[if table_pays { 2 } else { 1 }] = PAUSE_PAGES;
        }
        let page = if table_pays { with_table } else { direct }.unwrap_or_default();
        if tries_runs && page[0] & 1 == 0 {
            self.pauses[0] = PAUSE_PAGES / 2;
        }
        page
    }

    /// Fills the table with the distinct numbers in the order of first use, unless they are too many to pay.
    fn places_in_table(&mut self, numbers: &[u32]) -> Option<Vec<u32>> {
        let slots = (2 * numbers.len()).next_power_of_two().min(TABLE_SLOTS);
        self.table.clear();
        self.slots.clear();
        self.slots.resize(slots, 0);
        let mut places = Vec::with_capacity(numbers.len());
        for &number in numbers {
            let mut slot = (number.wrapping_mul(0x9e37_79b1) >> (32 - slots.ilog2())) as usize;
            while self.slots[slot] != 0 && self.table[usize::from(self.slots[slot]) - 1] != number {
                slot = (slot + 1) % slots;
            }
            if self.slots[slot] == 0 {
                self.table.push(number);
                self.slots[slot] = self.table.len() as u16;
                if self.table.len() > numbers.len() * 3 / 4 {
                    return None;
                }
            }
            places.push(u32::from(self.slots[slot]) - 1);
        }
        (self.table.len() > 1).then_some(places)
    }

    /// A page with this table, and the numbers as one series or as runs.
    fn smaller_form(&mut self, table: &[u32], numbers: &[u32], tries_runs: bool) -> Vec<u8> {
        let start = |has_runs: bool| {
            let mut page = Vec::with_capacity(numbers.len());
            put_size(&mut page, table.len() << 1 | usize::from(has_runs));
            series::write(table, &mut page);
            page
        };
        if let (least, 1..) = self.trusted_runs {
            let mut page = start(true);
            self.finder.find(numbers, least, self.depth, &mut self.runs);
            self.runs.write(&mut page);
            return page;
        }
        let mut plain = start(false);
        let table_len = plain.len();
        series::write(numbers, &mut plain);
        if tries_runs {
            let least = (RUN_BITS * numbers.len()).div_ceil(8 * (plain.len() - table_len)).clamp(3, 32);
            self.finder.find(numbers, least, self.depth, &mut self.runs);
            if self.runs.literal_count() <= numbers.len() - numbers.len() / 8 {
                let mut page = start(true);
                self.runs.write(&mut page);
                if page.len() <= plain.len() - plain.len() / 16 {
                    let is_only_form = self.pauses[1..] != [0; 2];
                    self.trusted_runs =
                        (least, if is_only_form && 4 * page.len() < 3 * plain.len() { PAUSE_PAGES } else { 0 });
                    return page;
                }
            }
        }
        plain
    }
}

/// The buffers of one thread that reads pages.
#[derive(Default)]
pub(super) struct PageReader {
    runs: Runs,
    table: Vec<u32>,
}

impl PageReader {
    /// Fills `numbers`, of which there are at most [`PAGE`], from the page that starts `bytes`. Each is changed by `map`,
    /// which sees only the table or the literals if the page has those. Returns false at once if `map` does.
    pub fn read(&mut self, bytes: &[u8], numbers: &mut [u32], map: &mut Map) -> Parsed<bool> {
        let mut from = Fields(bytes);
        let head = from.size(numbers.len() << 1 | 1)?;
        let (table_len, has_runs) = (head >> 1, head & 1 != 0);
        if table_len == 0 {
            return read_body(&mut self.runs, &mut from, has_runs, numbers, map);
        }
        self.table.resize(PAGE, 0);
        let table = &mut self.table[..PAGE];
        series::read(&mut from, &mut table[..table_len])?;
        if !map(&mut table[..table_len]) {
            return Ok(false);
        }
        let mut look_up = |places: &mut [u32]| {
            let is_sound = are_below(places, table_len);
            places.iter_mut().for_each(|place| *place = table[*place as usize % PAGE]);
            is_sound
        };
        require(read_body(&mut self.runs, &mut from, has_runs, numbers, &mut look_up)?).map(|()| true)
    }
}

fn read_body(runs: &mut Runs, from: &mut Fields, has_runs: bool, numbers: &mut [u32], map: &mut Map) -> Parsed<bool> {
    if has_runs { runs.read(from, numbers, map) } else { series::read(from, numbers).map(|()| map(numbers)) }
}

pub(super) fn are_below(numbers: &[u32], bound: usize) -> bool {
    numbers.is_empty()
        || with_wide_vectors(
            #[inline(always)]
            || (numbers.iter().copied().fold(0, u32::max) as usize) < bound,
        )
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;

    /// Stretches that suit each mode, at every width, with exceptions and repeats.
    fn numbers(random: &mut Rng) -> Vec<u32> {
        let (mut all, len) = (vec![random.u32(..)], random.choice([1, 11, 64, 65, 700, PAGE]).unwrap());
        let pool: Vec<_> = (0..random.usize(1..200)).map(|_| random.u32(..)).collect();
        let kinds = [random.u8(..6), random.u8(..6)];
        while all.len() < len {
            let (kind, most, mut next) = (kinds[random.usize(..2)], u32::MAX >> random.u32(..32), random.u32(..9999));
            let (distance, rate) = (random.usize(1..=all.len()).min(1 << random.u32(..12)), random.u8(..4).pow(3));
            for _ in 0..random.usize(1..300) {
                let (last, small) = (all[all.len() - 1], random.u32(..=most));
                next += u32::from(small % 2 == 0);
                all.push(match kind {
                    _ if random.u8(..100) < rate => random.u32(..) >> random.u32(..32),
                    0 => small,
                    1 => last.wrapping_add(small),
                    2 => last.wrapping_add(small).wrapping_sub(most / 2),
                    3 if small % 2 == 0 => next,
                    3 => small % (next + 1),
                    4 => *random.choice(&pool).unwrap(),
                    _ => all[all.len() - distance],
                });
            }
        }
        all[..len].to_vec()
    }

    #[test]
    fn every_form_of_page_comes_back_and_can_be_mapped() {
        let (mut writer, mut reader, mut forms) = (PageWriter::new(4), PageReader::default(), [0; 4]);
        for seed in 0..1500 {
            let numbers = numbers(&mut Rng::with_seed(seed));
            if seed % 3 == 0 {
                writer.begin_column();
            }
            let (page, mut found) = (writer.page(&numbers), vec![0; numbers.len()]);
            let head = Fields(&page).size(usize::MAX).ok().unwrap();
            forms[usize::from(head > 1) << 1 | head & 1] += 1;
            let mut invert = |numbers: &mut [u32]| {
                numbers.iter_mut().for_each(|number| *number = !*number);
                true
            };
            assert!(matches!(reader.read(&page, &mut found, &mut invert), Ok(true)), "seed {seed}");
            assert!(found.iter().zip(&numbers).all(|(found, number)| !found == *number), "seed {seed}");
            assert!(reader.read(&page[..page.len() - 1], &mut found, &mut |_| true).is_err(), "seed {seed}");
        }
        assert!(forms.iter().all(|&count| count > 3), "{forms:?}");
    }

    #[test]
    fn each_kernel_reads_the_series_that_the_portable_code_does() {
        for level in crate::simd::levels_to_test("the series") {
            for seed in 0..500 {
                let (numbers, mut bytes) = (numbers(&mut Rng::with_seed(seed)), Vec::new());
                series::write(&numbers, &mut bytes);
                let (mut from, mut found) = (Fields(&bytes), vec![0; numbers.len()]);
                assert!(series::read_at(level, &mut from, &mut found).is_ok() && from.0.is_empty());
                assert_eq!(found, numbers, "seed {seed}");
            }
        }
    }
}
