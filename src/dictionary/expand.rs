//! Turns codewords back into text.

use super::{BYTE_ENTRIES, Code, Dictionary};

/// Expands the codewords of one dictionary at a time, and keeps its buffers for the next.
#[derive(Default)]
pub(crate) struct Expander {
    pending: Vec<usize>,
}

impl Expander {
    /// Forgets the current dictionary. Call it before passing a different one.
    pub(crate) fn reset(&mut self) {}

    /// Appends the text of `codes`, each of which names an entry of `dictionary`.
    pub(crate) fn expand<C: Code>(&mut self, dictionary: &Dictionary<C>, codes: &[C], text: &mut Vec<u8>) {
        for code in codes {
            self.pending.push(code.index());
            while let Some(mut entry) = self.pending.pop() {
                while let Some(pair) = entry.checked_sub(BYTE_ENTRIES) {
                    let [left, right] = dictionary.pairs()[pair];
                    self.pending.push(right.index());
                    entry = left.index();
                }
                text.push(entry as u8);
            }
        }
    }
}
