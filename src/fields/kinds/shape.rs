//! A message with `*` for each word that holds a digit, or eight hexadecimal letters in a row.
//!
//! Nothing else about such a word counts but a name and a colon at its start, and dots and colons at its end. So a
//! template has the shape of its lines if a digit stands for each of its values.

/// A longer shape is cut, and ends with `*`. Such messages differ in their data by then, not in their kind.
const LONGEST_SHAPE: usize = 2 << 10;

/// So many hexadecimal letters in a row make no word.
pub(crate) const HEX_RUN: usize = 8;

/// In a shape, this stands for a whole code of a colour.
pub(super) const ESCAPE: u8 = 0x1b;

/// In a template, this can stand for a short identifier, which may have no digit.
pub(crate) const UNSURE_DIGITS: u8 = 0xfd;

/// What each byte adds to a run of hexadecimal letters. A digit completes one, and any other byte ends it.
static WEIGHTS: [u8; 256] = {
    let (mut weights, mut byte) = ([0; 256], 0);
    while byte < 256 {
        weights[byte] = match byte as u8 {
            b'0'..=b'9' | UNSURE_DIGITS => HEX_RUN as u8,
            b'a'..=b'f' | b'A'..=b'F' => 1,
            _ => 0,
        };
        byte += 1;
    }
    weights
};

static IS_IN_WORD: [bool; 256] = {
    let (mut table, mut signs, mut byte) = ([false; 256], b",;=()[]{}<>\"'|#\\".as_slice(), b'!' as usize);
    while byte < 256 {
        table[byte] = true;
        byte += 1;
    }
    while let [sign, rest @ ..] = signs {
        (table[*sign as usize], signs) = (false, rest);
    }
    table
};

#[inline]
pub(crate) fn is_in_word(byte: u8) -> bool {
    IS_IN_WORD[usize::from(byte)]
}

/// The first digit, unsure byte, or end of a run of hexadecimal letters. Only those cost the loop a branch.
#[inline]
fn first_clue(text: &[u8]) -> Option<usize> {
    let mut run = 0;
    text.iter().position(|&byte| {
        let weight = WEIGHTS[usize::from(byte)];
        run = (run + weight) & 0u8.wrapping_sub(u8::from(weight != 0));
        usize::from(run) >= HEX_RUN
    })
}

/// Appends a message's shape. If an `unsure` byte is given, it returns false where the shape depends on whether that
/// stands for a digit.
pub(crate) fn shape_of(message: &[u8], unsure: Option<u8>, out: &mut Vec<u8>) -> bool {
    let (mut rest, first) = (message.trim_ascii_end(), out.len());
    while out.len() - first <= LONGEST_SHAPE
        && let Some(clue) = first_clue(rest)
    {
        let start = clue - rest[..clue].iter().rev().take_while(|&&byte| is_in_word(byte)).count();
        let end = clue + rest[clue..].iter().take_while(|&&byte| is_in_word(byte)).count();
        let word = &rest[start..end];
        if Some(rest[clue]) == unsure && (word.contains(&b':') || !word.iter().any(u8::is_ascii_digit)) {
            return false;
        }
        // A name is no part of an address, such as fe80::1.
        let colon = word[..clue - start].iter().position(|&byte| byte == b':');
        let name_len = colon
            .filter(|&colon| colon == 0 || !word[..colon].iter().all(u8::is_ascii_hexdigit))
            .map_or(0, |colon| colon + 1);
        out.extend_from_slice(&rest[..start + name_len]);
        out.push(b'*');
        rest = &rest[end - word.iter().rev().take_while(|byte| matches!(byte, b'.' | b':')).count()..];
    }
    out.extend_from_slice(&rest[..rest.len().min(LONGEST_SHAPE + 1)]);
    if out.len() - first > LONGEST_SHAPE {
        out.truncate(first + LONGEST_SHAPE);
        let word = out[first..].iter().rev().take_while(|&&byte| is_in_word(byte)).count();
        out.truncate(out.len() - word);
        out.push(b'*');
    }
    true
}
