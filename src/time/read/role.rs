//! Tells a line's own stamp from a time that its message holds, by the text before it.

use super::cursor::Cursor;

/// How far a stamp speaks for its line. Where no stamp of a line's own is near, all count alike.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Own,
    /// It heads a message from an odd place, or says when something started: `Start-Date: …`. After a line's own stamp,
    /// it counts only if the log could have come to that time.
    Likely,
    /// Likewise, but it says when something ended, and so starts no record: `End-Date: …`.
    Closing,
    /// In a sentence or a string, or a value: `expired at …`, `Date: …`. After a line's own stamp, it does not count.
    /// Even one that is a little later may be the same moment in another zone.
    Mentioned,
}

impl Role {
    /// Whether a stamp that is not its line's own can count at all after one that is, given which are under keys. Among
    /// plain lines, an object is some message's payload.
    pub(in crate::time) fn may_count(self, is_keyed: bool, is_own_keyed: bool) -> bool {
        self != Self::Mentioned && (is_own_keyed || !is_keyed)
    }
}

/// Only so much of the text before a stamp is judged, which keeps a long line of stamps from taking square time.
const JUDGED_BYTES: usize = 160;

const LEVELS: &[&str] = &[
    "info", "warn", "warning", "error", "err", "debug", "trace", "fatal", "notice", "crit", "critical", "severe",
    "verbose",
];
const LINKING_WORDS: &[&str] =
    &["at", "on", "for", "since", "until", "from", "to", "of", "is", "was", "by", "before", "after", "and", "than"];
const OPENING_WORDS: &[&str] = &["start", "started", "starting"];
const CLOSING_WORDS: &[&str] = &["end", "ended", "finished", "completed", "stopped"];

fn is_among(words: &[&str], word: &[u8]) -> bool {
    words.iter().any(|known| known.as_bytes().eq_ignore_ascii_case(word))
}

/// Whether a stamp after this `prefix` starts its line, but for brackets, NULs, a byte-order mark or syslog's priority.
#[inline]
pub(super) fn is_line_start(prefix: &[u8]) -> bool {
    let mut it = Cursor(prefix.strip_prefix(b"\xef\xbb\xbf").unwrap_or(prefix));
    it.attempt(|it| {
        let count = it.one_of(b"<")?.digit_count().min(3);
        it.digits(count)?;
        it.one_of(b">")?.attempt(|it| it.one_of(b"1")?.one_of(b" ").map(drop));
        Some(())
    });
    it.0.len() <= 3 && it.0.iter().all(|byte| b"[(<\" ".contains(byte)) && !it.0.starts_with(b"  ")
}

/// Whether a known format puts a Unix time between this `prefix` and the `rest`.
pub(super) fn is_place_of_number(prefix: &[u8], has_fraction: bool, rest: &[u8]) -> bool {
    // The histories of bash, tcsh and zsh, and auditd.
    if is_line_start(prefix) || matches!(prefix, b"#" | b"#+" | b": ") || prefix.ends_with(b"audit(") {
        return true;
    }
    let Some(first) = prefix.strip_suffix(b" ").filter(|first| first.len() <= 16) else { return false };
    // strace -f, and the alerts of supercomputers.
    let process = first.strip_prefix(b"[pid").and_then(|rest| rest.strip_suffix(b"]")).unwrap_or(first).trim_ascii();
    has_fraction && !process.is_empty() && process.iter().all(u8::is_ascii_digit)
        || !first.contains(&b' ') && matches!(rest, [b' ', b'1' | b'2', _, _, _, b'.', _, _, b'.', _, _, b' ', ..])
}

/// The role of a Unix time in its place, before this `rest`. A log's line has a message, which a row of numbers lacks.
/// Before a hardware address it is the end of a lease.
pub(super) fn role_of_number(rest: &[u8]) -> Role {
    let is_lease = matches!(rest, [b' ', _, _, b':', _, _, b':', _, _, b':', _, _, b':', ..]);
    let has_message = rest.iter().take(JUDGED_BYTES).any(|byte| byte.is_ascii_alphabetic() || !byte.is_ascii());
    if has_message && !is_lease { Role::Own } else { Role::Mentioned }
}

/// Whether a line continues another by its look. A level or a number may just be aligned to the right.
pub(super) fn is_indented(prefix: &[u8]) -> bool {
    let mut first = Cursor(prefix[..prefix.len().min(JUDGED_BYTES)].trim_ascii_start());
    prefix.starts_with(b"\t")
        || prefix.starts_with(b"  ") && first.digit_count() == 0 && !is_among(LEVELS, first.word())
}

/// The role of a stamp that is the value of no time key.
pub(super) fn role(prefix: &[u8], rest: &[u8]) -> Role {
    // MySQL's slow log.
    if is_line_start(prefix) || prefix == b"# Time: " {
        return Role::Own;
    }
    let near = &prefix[prefix.len().saturating_sub(JUDGED_BYTES)..];
    if near.ends_with(b"'") || near.ends_with(b" \"") && !near.ends_with(b", \"") {
        return Role::Mentioned;
    }
    let before = &near[..near.iter().rposition(|byte| !b" [(<\"".contains(byte)).map_or(0, |last| last + 1)];
    let start = before.iter().rposition(u8::is_ascii_whitespace).map_or(0, |space| space + 1);
    let (is_label, last) = before[start..].strip_suffix(b":").map_or((false, &before[start..]), |word| (true, word));
    let is_argument = before.ends_with(b",") && before.iter().rfind(|byte| matches!(byte, b'(' | b')')) == Some(&b'(');
    let is_in_element = near.ends_with(b">") && rest.starts_with(b"</");
    if before.ends_with(b"=") || is_argument || is_in_element || is_label && last.ends_with(b"Exception") {
        return Role::Mentioned;
    }
    // The first word may be a program's name, and one before a bracket a user's.
    let is_plain_word = last.len() > 1 && last.iter().all(u8::is_ascii_lowercase) && !is_among(LEVELS, last);
    let follows_word = is_plain_word && start > 0 && !near[before.len()..].contains(&b'[');
    let ends_line = || !rest.iter().any(u8::is_ascii_alphanumeric);
    if is_among(LINKING_WORDS, last) || (is_label || follows_word) && ends_line() {
        let has = |words| before.split(|byte| !byte.is_ascii_alphabetic()).any(|word| is_among(words, word));
        return match is_indented(prefix) {
            false if has(CLOSING_WORDS) => Role::Closing,
            false if has(OPENING_WORDS) => Role::Likely,
            _ => Role::Mentioned,
        };
    }
    let is_cell = matches!(near.strip_suffix(b"\"").unwrap_or(near), [.., b',' | b';' | b'|' | b'\t']);
    let is_far = prefix.len() > JUDGED_BYTES && !is_cell;
    let is_payload = is_label && rest.starts_with(b"{");
    match (follows_word || is_payload, is_indented(prefix)) {
        (true, true) => Role::Mentioned,
        _ if is_far || prefix.starts_with(b"\t") => Role::Mentioned,
        (false, false) => Role::Own,
        _ => Role::Likely,
    }
}
