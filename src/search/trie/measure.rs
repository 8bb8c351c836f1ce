//! Counts the bytes or the lines of codewords without decoding them.

use crate::dictionary::{BYTE_ENTRIES, Code, Dictionary};

/// A number for each phrase that is the sum of its bytes' numbers. It is worked out when first needed.
pub(super) struct Measure {
    /// The byte that counts, or all of them.
    counted: Option<u8>,
    of_entry: Vec<u32>,
    is_loaded: bool,
}

impl Measure {
    pub(super) fn bytes() -> Self {
        Self { counted: None, of_entry: Vec::new(), is_loaded: false }
    }

    pub(super) fn lines(terminator: u8) -> Self {
        Self { counted: Some(terminator), ..Self::bytes() }
    }

    /// Forgets the current dictionary.
    pub(super) fn reset(&mut self) {
        self.is_loaded = false;
    }

    pub(super) fn sum<C: Code>(&mut self, dictionary: &Dictionary<C>, codes: &[C]) -> u64 {
        if !self.is_loaded {
            self.load(dictionary);
        }
        let of_entry = &self.of_entry[..];
        super::assert_spans_codes::<C, _>(of_entry);
        codes.iter().map(|code| u64::from(of_entry[code.index()])).sum()
    }

    fn load<C: Code>(&mut self, dictionary: &Dictionary<C>) {
        let of_entry = super::table_for(&mut self.of_entry, dictionary);
        super::assert_spans_codes::<C, _>(of_entry);
        for byte in 0..=u8::MAX {
            of_entry[usize::from(byte)] = u32::from(self.counted.is_none_or(|counted| counted == byte));
        }
        for (entry, [left, right]) in (BYTE_ENTRIES..).zip(dictionary.pairs()) {
            of_entry[entry] = of_entry[left.index()] + of_entry[right.index()];
        }
        self.is_loaded = true;
    }
}
