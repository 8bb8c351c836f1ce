//! What all threads share of a segment of templates. Every number in it has been checked against what it indexes.

use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};

use super::frames::Frames;
use crate::codec::read_table;
use crate::dictionary::Dictionary;
use crate::templates::class::{Class, Form, Nibbles};
use crate::templates::contents::{Array, Contents, Page};
use crate::templates::pages::{PAGE, PageReader, are_below};
use crate::wire::{Fields, require};
use crate::{Error, Result};

/// So many of the lists' columns can be read from any place.
pub(super) const COLUMNS_AT_ONCE: usize = 4;

pub(crate) struct Templates {
    /// No two are alike in one process, so a reader can tell that its caches are for another.
    pub identity: u64,
    pub(super) frames: Frames,
    pub(super) contents: Contents,
    /// Where the pages start in the body.
    pub(super) first_page: usize,
    pub dictionary: Dictionary,
    pub codewords: Vec<u16>,
    /// Where each item's codewords start, and the last one's end.
    pub item_starts: Vec<u32>,
    /// Each item's column. Column 0 stands for none.
    pub item_columns: Vec<u16>,
    /// Each column's place among the classes. That of column 0 means nothing.
    pub column_classes: Vec<u16>,
    pub(super) text_len: usize,
    /// The row after each chapter.
    chapter_ends: Vec<usize>,
    lists: OnceLock<Result<Lists>>,
    checkpoints: OnceLock<Result<Vec<u32>>>,
    /// By class.
    identifiers: Vec<OnceLock<Identifiers>>,
}

/// The table of one class. Zeros stand for what is damaged, and follow its end so that each can be read as [`Nibbles`].
#[derive(Default)]
struct Identifiers {
    bytes: Vec<u8>,
    damage: Vec<(Range<usize>, Error)>,
}

/// The items of each template.
pub(crate) struct Lists {
    /// Where each template's items start, and the last one's end.
    pub starts: Vec<u32>,
    pub items: Vec<u32>,
    columns: OnceLock<Vec<u16>>,
}

impl Lists {
    pub(crate) fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    pub(crate) fn of(&self, template: u32) -> &[u32] {
        &self.items[self.places_of(template)]
    }

    #[inline(always)]
    pub(crate) fn places_of(&self, template: u32) -> Range<usize> {
        self.starts[template as usize] as usize..self.starts[template as usize + 1] as usize
    }
}

/// Where each of some lengths starts, and where the last ends, which must be at `total`.
fn starts_of(mut lengths: Vec<u32>, total: usize) -> Option<Vec<u32>> {
    let mut sum = 0u64;
    lengths.push(0);
    for length in &mut lengths {
        sum += u64::from(std::mem::replace(length, sum as u32));
    }
    (sum == total as u64).then_some(lengths)
}

impl Templates {
    /// Reads the contents, the dictionary and the items of a segment with this much text.
    pub(crate) fn open(frames: Frames, chapter_ends: Vec<usize>, text_len: usize) -> Result<Self> {
        static OPENED: AtomicU64 = AtomicU64::new(1);
        let first_frame = frames.from(0..0)?;
        let mut fields = Fields(first_frame);
        let contents = frames.parsed(Contents::parse(&mut fields))?;
        let mut templates = Self {
            identity: OPENED.fetch_add(1, Ordering::Relaxed),
            first_page: first_frame.len() - fields.0.len(),
            dictionary: read_table(&contents.table).map_err(|_| frames.malformed())?,
            identifiers: contents.classes.iter().map(|_| OnceLock::new()).collect(),
            codewords: Vec::new(),
            item_starts: Vec::new(),
            item_columns: Vec::new(),
            column_classes: Vec::new(),
            lists: OnceLock::new(),
            checkpoints: OnceLock::new(),
            frames,
            contents,
            chapter_ends,
            text_len,
        };
        templates.check_lengths(text_len)?;
        templates.read_items()?;
        Ok(templates)
    }

    /// Each of these numbers stands for a byte of text at least, which bounds what is allocated for them.
    fn check_lengths(&self, text_len: usize) -> Result<()> {
        let len = |array| self.contents.len_of(array);
        self.frames.parsed(require(
            len(Array::Codewords).max(len(Array::Values)).max(len(Array::ListLengths)) <= text_len
                && len(Array::Lists).max(len(Array::ItemLengths)) <= 2 * text_len
                && self.contents.identifier_tables().flatten().map(|table| table.len()).sum::<usize>() <= text_len
                && len(Array::ItemColumns) == len(Array::ItemLengths)
                && len(Array::ColumnClasses) <= len(Array::Values).min(usize::from(u16::MAX))
                && len(Array::Sequence) == self.chapter_ends.last().copied().unwrap_or(0)
                && len(Array::Shares) == len(Array::ColumnClasses) * self.chapter_ends.len(),
        ))
    }

    fn read_items(&mut self) -> Result<()> {
        let mut pages = PageReader::default();
        let mut narrow = |array, bound: usize| self.array_of(array, bound, &mut pages, |number| number as u16);
        let codewords = narrow(Array::Codewords, self.dictionary.len())?;
        let column_classes = [vec![0], narrow(Array::ColumnClasses, self.contents.classes.len())?].concat();
        let item_columns = narrow(Array::ItemColumns, column_classes.len())?;
        let starts = starts_of(self.array(Array::ItemLengths, usize::MAX, &mut pages)?, codewords.len());
        self.item_starts = starts.ok_or_else(|| self.frames.malformed())?;
        (self.codewords, self.column_classes, self.item_columns) = (codewords, column_classes, item_columns);
        Ok(())
    }

    /// All of an array, whose numbers must be below `bound`.
    fn array(&self, array: Array, bound: usize, pages: &mut PageReader) -> Result<Vec<u32>> {
        self.array_of(array, bound, pages, |number| number)
    }

    fn array_of<T>(
        &self,
        array: Array,
        bound: usize,
        pages: &mut PageReader,
        convert: impl Fn(u32) -> T,
    ) -> Result<Vec<T>> {
        let len = self.contents.len_of(array);
        // A list of lengths gets one more number when it is turned into starts.
        let (mut all, mut numbers) = (Vec::with_capacity(len + 1), vec![0; len.min(PAGE)]);
        for page in self.pages_of(array) {
            let own = &mut numbers[..page.numbers.len()];
            self.unpack(page, bound, pages, own)?;
            all.extend(own.iter().copied().map(&convert));
        }
        Ok(all)
    }

    pub(super) fn pages_of(&self, array: Array) -> &[Page] {
        &self.contents.arrays[array as usize]
    }

    pub(super) fn bytes_of(&self, page: &Page) -> Result<&[u8]> {
        self.frames.from(self.first_page + page.bytes.start as usize..self.first_page + page.bytes.end as usize)
    }

    /// Reads a page's numbers, which must be below `bound`.
    pub(super) fn unpack(&self, page: &Page, bound: usize, pages: &mut PageReader, own: &mut [u32]) -> Result<()> {
        let mut fit = |numbers: &mut [u32]| bound == usize::MAX || are_below(numbers, bound);
        self.frames.parsed(pages.read(self.bytes_of(page)?, own, &mut fit).and_then(require))
    }

    /// The places of a column's values among all.
    pub(super) fn places_of(&self, column: usize) -> Result<Range<usize>> {
        let (starts, chapters) = (self.checkpoints()?, self.chapter_ends.len());
        Ok(starts[(column - 1) * chapters] as usize..starts[column * chapters] as usize)
    }

    pub(crate) fn row_count(&self) -> usize {
        self.contents.len_of(Array::Sequence)
    }

    pub(crate) fn value_count(&self) -> usize {
        self.contents.len_of(Array::Values)
    }

    pub(crate) fn chapter_count(&self) -> usize {
        self.chapter_ends.len()
    }

    pub(crate) fn class_count(&self) -> usize {
        self.contents.classes.len()
    }

    #[inline(always)]
    pub(crate) fn class(&self, place: usize) -> Class {
        self.contents.classes[place].0
    }

    pub(crate) fn template_count(&self) -> usize {
        self.contents.len_of(Array::ListLengths)
    }

    /// The text of an item, after its value.
    #[inline(always)]
    pub(crate) fn codewords(&self, item: usize) -> &[u16] {
        &self.codewords[self.item_starts[item] as usize..self.item_starts[item + 1] as usize]
    }

    pub(crate) fn lists(&self) -> Result<&Lists> {
        let read = || {
            let mut pages = PageReader::default();
            let items = self.array(Array::Lists, self.item_columns.len(), &mut pages)?;
            let lengths = self.array(Array::ListLengths, usize::MAX, &mut pages)?;
            let starts = (!lengths.contains(&0)).then(|| starts_of(lengths, items.len())).flatten();
            Ok(Lists { starts: starts.ok_or_else(|| self.frames.malformed())?, items, columns: OnceLock::new() })
        };
        self.lists.get_or_init(read).as_ref().map_err(Error::clone)
    }

    /// The column of each item in the lists, and then column 0 a few times.
    pub(crate) fn list_columns(&self) -> Result<&[u16]> {
        let Lists { items, columns, .. } = self.lists()?;
        let own = items.iter().map(|&item| self.item_columns[item as usize]);
        Ok(columns.get_or_init(|| own.chain([0; COLUMNS_AT_ONCE]).collect()))
    }

    /// The chapter that holds a row.
    pub(crate) fn chapter_of(&self, row: usize) -> usize {
        self.chapter_ends.partition_point(|&end| end <= row)
    }

    pub(crate) fn rows_of(&self, chapter: usize) -> Range<usize> {
        chapter.checked_sub(1).map_or(0, |last| self.chapter_ends[last])..self.chapter_ends[chapter]
    }

    /// For each column but 0 and each chapter, where its values start among all.
    fn checkpoints(&self) -> Result<&[u32]> {
        let read = || {
            let shares = self.array(Array::Shares, usize::MAX, &mut PageReader::default())?;
            starts_of(shares, self.value_count()).ok_or_else(|| self.frames.malformed())
        };
        self.checkpoints.get_or_init(read).as_deref().map_err(Error::clone)
    }

    /// For each column but 0, the places among all values of those that a chapter has.
    pub(crate) fn shares(&self, chapter: usize) -> Result<impl Fn(usize) -> Range<usize>> {
        let starts = self.checkpoints()?;
        Ok(move |column: usize| {
            let place = (column - 1) * self.chapter_ends.len() + chapter;
            starts[place] as usize..starts[place + 1] as usize
        })
    }

    #[inline(always)]
    fn table_of(&self, class: usize) -> &Identifiers {
        self.identifiers[class].get_or_init(|| {
            let (mut table, all) = (Identifiers::default(), self.contents.identifier_tables().nth(class).flatten());
            let all = all.map_or(0..0, |all| self.first_page + all.start..self.first_page + all.end);
            table.bytes.reserve(all.len() + size_of::<Nibbles>());
            for bytes in self.frames.cut(all) {
                let own = table.bytes.len()..table.bytes.len() + bytes.len();
                match self.frames.from(bytes) {
                    Ok(sound) => table.bytes.extend_from_slice(&sound[..own.len()]),
                    Err(error) => table.damage.push((own.clone(), error)),
                }
                table.bytes.resize(own.end, 0);
            }
            table.bytes.extend(&Nibbles::default()[1..]);
            table
        })
    }

    /// All the identifiers of a class, each in its form's stride.
    pub(crate) fn identifiers(&self, class: usize) -> Result<&[u8]> {
        let Identifiers { bytes, damage } = self.table_of(class);
        damage.first().map_or(Ok(&bytes[..bytes.len() + 1 - size_of::<Nibbles>()]), |(_, error)| Err(error.clone()))
    }

    /// The identifier that a value of this class and form stands for.
    #[inline(always)]
    pub(crate) fn identifier(&self, class: usize, form: Form, value: u32) -> Result<&Nibbles> {
        let (Identifiers { bytes, damage }, start) = (self.table_of(class), value as usize * form.stride());
        match damage.iter().find(|(lost, _)| lost.start < start + form.stride() && start < lost.end) {
            Some((_, error)) => Err(error.clone()),
            None => bytes.get(start..).and_then(<[u8]>::first_chunk).ok_or_else(|| self.malformed()),
        }
    }

    /// The error for numbers that do not add up.
    pub(crate) fn malformed(&self) -> Error {
        self.frames.malformed()
    }
}
