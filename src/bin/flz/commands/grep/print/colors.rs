//! Terminal colours, set by `GREP_COLORS` as in GNU grep.

use super::Buffer;

/// The escape sequences around one kind of text. Both are empty where it has no colour.
#[derive(Default)]
pub(in crate::commands::grep::print) struct Paint {
    pub start: Vec<u8>,
    pub end: &'static [u8],
}

impl Paint {
    /// `erase` clears to the end of the row, so that a background colour does not bleed on a scroll.
    fn new(attributes: &[u8], erase: bool) -> Self {
        if attributes.is_empty() {
            return Self::default();
        }
        let end: &[u8] = if erase { b"\x1b[m\x1b[K" } else { b"\x1b[m" };
        Self { start: [b"\x1b[", attributes, &end[2..]].concat(), end }
    }

    #[inline]
    pub(in crate::commands::grep::print) fn is_on(&self) -> bool {
        !self.start.is_empty()
    }

    #[inline]
    pub(in crate::commands::grep::print) fn around(&self, out: &mut Buffer, content: impl FnOnce(&mut Buffer)) {
        let is_on = self.is_on();
        if is_on {
            out.put(&self.start);
        }
        content(out);
        if is_on {
            out.put(self.end);
        }
    }

    #[inline]
    pub(in crate::commands::grep::print) fn put(&self, text: &[u8], out: &mut Buffer) {
        self.around(out, |out| out.put(text));
    }
}

/// The colours of a selected line, or of a context line.
#[derive(Default)]
pub(in crate::commands::grep::print) struct LinePaints {
    pub matched: Paint,
    pub rest: Paint,
}

/// The default is no colour at all.
#[derive(Default)]
pub(crate) struct Colors {
    pub(in crate::commands::grep::print) selected: LinePaints,
    pub(in crate::commands::grep::print) context: LinePaints,
    pub(in crate::commands::grep::print) name: Paint,
    pub(in crate::commands::grep::print) line_number: Paint,
    pub(in crate::commands::grep::print) byte_offset: Paint,
    pub(in crate::commands::grep::print) separator: Paint,
}

impl Colors {
    /// Applies the values of `GREP_COLOR` and then `GREP_COLORS` to GNU's defaults. As there, a malformed
    /// entry ends the list and an unknown one is passed over.
    pub(crate) fn new(grep_color: &[u8], grep_colors: &[u8], invert: bool) -> Self {
        let matched = if !grep_color.is_empty() && are_attributes(grep_color) { grep_color } else { b"01;31" };
        let (mut selected_match, mut context_match) = (matched, matched);
        let [mut selected_line, mut context_line, mut name, mut line_number, mut byte_offset, mut separator] =
            ["", "", "35", "32", "32", "36"].map(str::as_bytes);
        let (mut swap, mut erase) = (false, true);
        for entry in grep_colors.split(|&byte| byte == b':') {
            let mut halves = entry.splitn(2, |&byte| byte == b'=');
            match (halves.next().unwrap_or_default(), halves.next()) {
                (key, Some(value)) if key.is_empty() || !are_attributes(value) => break,
                (b"mt", value) => {
                    selected_match = value.unwrap_or(selected_match);
                    context_match = selected_match;
                }
                (b"ms", Some(value)) => selected_match = value,
                (b"mc", Some(value)) => context_match = value,
                (b"sl", Some(value)) => selected_line = value,
                (b"cx", Some(value)) => context_line = value,
                (b"fn", Some(value)) => name = value,
                (b"ln", Some(value)) => line_number = value,
                (b"bn", Some(value)) => byte_offset = value,
                (b"se", Some(value)) => separator = value,
                (b"rv", _) => swap = invert,
                (b"ne", _) => erase = false,
                _ => {}
            }
        }
        if swap {
            std::mem::swap(&mut selected_line, &mut context_line);
        }
        let paint = |attributes| Paint::new(attributes, erase);
        Self {
            selected: LinePaints { matched: paint(selected_match), rest: paint(selected_line) },
            context: LinePaints { matched: paint(context_match), rest: paint(context_line) },
            name: paint(name),
            line_number: paint(line_number),
            byte_offset: paint(byte_offset),
            separator: paint(separator),
        }
    }
}

fn are_attributes(value: &[u8]) -> bool {
    value.iter().all(|&byte| byte.is_ascii_digit() || byte == b';')
}
