//! The least and greatest stamps in a piece of text. They are kept as they were written, since the zone, the year and
//! the order of a date may be known only at the search.

use std::sync::LazyLock;

use memchr::memmem::Finder;

use super::clock::GOVERNED_BYTES;
use super::nanos::{Nanos, SECOND};
use super::numeric_date::NumericDate;
use super::read::{Found, Reader, Role, first_clue};
use super::stamp::{Day, Stamp, ZoneMark};
use crate::wire::{Fields, Malformed, Parsed, put_signed, put_size, put_string, put_varint, require};
use crate::{json, lines};

/// Names the rules by which stamps are found. Bounds that other rules found are ignored, since those may have passed
/// over a stamp that these read. Those of format 2 start with a lower number.
const RULES: u64 = 64;

/// How near a piece's start an early mention is, and how near its end the stamp that governs the next.
const EDGE_BYTES: usize = GOVERNED_BYTES as usize / 2;

/// The low bits of an item's first number.
const FLAGS: usize = 6;

/// A text with more kinds of stamp than this has no bounds.
const MOST_GROUPS: usize = 16;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Bounds {
    /// Whether the first line has its own stamp.
    pub(super) starts_stamped: bool,
    /// Whether some line has its own stamp.
    pub has_own_stamp: bool,
    /// Whether some line starts a record whatever came before, so that the last line's time is among these stamps.
    pub(super) starts_afresh: bool,
    /// Whether some line is an object of JSON without its own stamp. After a stamp under a key, it may have no time.
    pub has_bare_object: bool,
    /// Whether an own stamp under no key is so near the end that it governs the next piece's early mentions.
    pub(super) governs_next: bool,
    /// Whether some stamp other than an early mention may be under a key.
    pub(super) has_key: bool,
    pub(super) groups: Vec<Group>,
}

/// The stamps that leave the same things open.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Group {
    pub day: Day,
    zone: StoredZone,
    /// Whether they are mentions near the start, which count only if the piece before does not govern them.
    pub is_early: bool,
    /// In whole seconds, rounded down.
    pub least: i64,
    pub most: i64,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum StoredZone {
    Absent,
    Offset(i32),
    Word(Box<[u8]>),
}

impl Group {
    #[inline]
    pub fn zone(&self) -> ZoneMark<'_> {
        match &self.zone {
            StoredZone::Absent => ZoneMark::Absent,
            StoredZone::Offset(seconds) => ZoneMark::Offset(*seconds),
            StoredZone::Word(word) => ZoneMark::Word(word),
        }
    }
}

impl Bounds {
    /// The bounds of whole lines. `None` if they can't be told.
    pub(crate) fn of(text: &[u8]) -> Option<Self> {
        let (mut bounds, mut reader) = (Self::default(), Reader::default());
        // Where the last line with its own stamp ended, and whether that was under a key.
        let (mut own, mut next) = (None::<(usize, bool)>, 0);
        while let Some(len) = memchr::memchr(b'\n', &text[next..]) {
            let (start, line) = (next, &text[next..next + len]);
            next += len + 1;
            if let Some(Found { stamp, place, .. }) = reader.read_usual(line) {
                bounds.add_stamp(stamp, false)?;
                bounds.has_key |= place.is_key();
                own = Some((next, place.is_key()));
                bounds.starts_stamped |= start == 0;
                continue;
            }
            let Some(Found { stamp, role, place, .. }) = reader.search(line) else {
                // No line before the next clue has a stamp.
                let clue = first_clue(&text[next..]).unwrap_or(text.len() - next);
                next += lines::start_of(b'\n', &text[next..], clue);
                bounds.has_bare_object = bounds.has_bare_object || has_object(&text[start..next]);
                continue;
            };
            bounds.has_bare_object |= role != Role::Own && json::is_object(line);
            match own.filter(|&(end, _)| (start - end) as u64 <= GOVERNED_BYTES) {
                _ if role == Role::Own => {
                    own = Some((next, place.is_key()));
                    bounds.starts_stamped |= start == 0;
                }
                // It would only widen the bounds.
                Some((_, is_keyed)) if !role.may_count(place.is_key(), is_keyed) => continue,
                Some(_) => {}
                None => bounds.starts_afresh |= start as u64 > GOVERNED_BYTES && role != Role::Closing,
            }
            let is_early = own.is_none() && start <= EDGE_BYTES && !role.may_count(place.is_key(), false);
            bounds.add_stamp(stamp, is_early)?;
            bounds.has_key |= place.is_key() && !is_early;
        }
        bounds.has_own_stamp = own.is_some();
        bounds.starts_afresh |= own.is_some();
        bounds.governs_next = own.is_some_and(|(end, is_keyed)| !is_keyed && text.len() - end <= EDGE_BYTES);
        Some(bounds)
    }

    #[inline(always)]
    fn add_stamp(&mut self, stamp: Stamp, is_early: bool) -> Option<()> {
        let (nanos, zone) = stamp.instant().map_or((stamp.nanos, stamp.zone), |nanos| (nanos, ZoneMark::Offset(0)));
        self.add(stamp.day, zone, is_early, [nanos.div_euclid(SECOND); 2])
    }

    #[inline(always)]
    fn add(&mut self, day: Day, zone: ZoneMark, is_early: bool, [least, most]: [i64; 2]) -> Option<()> {
        for group in &mut self.groups {
            if group.day == day && group.zone() == zone && group.is_early == is_early {
                (group.least, group.most) = (group.least.min(least), group.most.max(most));
                return Some(());
            }
        }
        let zone = match zone {
            ZoneMark::Absent => StoredZone::Absent,
            ZoneMark::Offset(seconds) => StoredZone::Offset(seconds),
            ZoneMark::Word(word) => StoredZone::Word(word.into()),
        };
        self.groups.push(Group { day, zone, is_early, least, most });
        (self.groups.len() <= MOST_GROUPS).then_some(())
    }

    pub(crate) fn has_stamps(&self) -> bool {
        !self.groups.is_empty()
    }

    /// Whether some date's meaning depends on the other dates of its text.
    pub(crate) fn has_numeric_dates(&self) -> bool {
        self.groups.iter().any(|group| matches!(group.day, Day::Numeric(_)))
    }

    /// The bounds of all these pieces together, if they are known. Early mentions stay early only where the piece
    /// before would govern them.
    pub(crate) fn of_all(all: &[Option<Self>]) -> Option<Self> {
        let mut whole = Self { starts_stamped: all.first()?.as_ref()?.starts_stamped, ..Self::default() };
        let mut is_governed = false;
        for next in all {
            let next = next.as_ref()?;
            whole.has_own_stamp |= next.has_own_stamp;
            whole.starts_afresh |= next.starts_afresh;
            whole.has_key |= next.has_key || next.groups.iter().any(|group| group.is_early);
            whole.has_bare_object |= next.has_bare_object;
            for group in &next.groups {
                whole.add(group.day, group.zone(), group.is_early && is_governed, [group.least, group.most])?;
            }
            is_governed = next.governs_next;
        }
        Some(whole)
    }

    /// What the bounds of a segment say of one member's pieces. Unless those include the first, another member's come
    /// before them, and govern nothing.
    pub(crate) fn of_some(&self, has_first: bool) -> Self {
        let starts_stamped = self.starts_stamped && has_first;
        let groups = self.groups.iter().filter(|group| !(group.is_early && has_first));
        let groups = groups.map(|group| Group { is_early: false, ..group.clone() }).collect();
        Self { starts_stamped, starts_afresh: starts_stamped, governs_next: false, groups, ..*self }
    }

    /// Up to the last piece that has any.
    pub(crate) fn write_all(all: &[Option<Self>]) -> Vec<u8> {
        let Some(count) = all.iter().rposition(Option::is_some) else { return Vec::new() };
        let (mut out, mut last) = (Vec::new(), 0);
        put_varint(&mut out, RULES);
        for bounds in &all[..=count] {
            put_size(&mut out, bounds.as_ref().map_or(0, |bounds| (bounds.groups.len() + 1) << FLAGS | bounds.flags()));
            for group in bounds.iter().flat_map(|bounds| &bounds.groups) {
                group.write(&mut last, &mut out);
            }
        }
        out
    }

    fn flags(&self) -> usize {
        let Self { starts_stamped, has_own_stamp, starts_afresh, has_bare_object, governs_next, has_key, .. } = *self;
        let flags: [_; FLAGS] = [starts_stamped, has_own_stamp, starts_afresh, has_bare_object, governs_next, has_key];
        flags.into_iter().rfold(0, |bits, flag| bits << 1 | usize::from(flag))
    }

    /// Each piece's bounds, as far as they can be read and trusted.
    pub(crate) fn read_all(bytes: &[u8]) -> Vec<Option<Self>> {
        let (mut fields, mut last) = (Fields(bytes), 0);
        if fields.varint().ok() != Some(RULES) {
            return Vec::new();
        }
        let mut read = || -> Parsed<_> {
            let head = fields.size(((MOST_GROUPS + 2) << FLAGS) - 1)?;
            let Some(count) = (head >> FLAGS).checked_sub(1) else { return Ok(None) };
            let [starts_stamped, has_own_stamp, starts_afresh, has_bare_object, governs_next, has_key] =
                std::array::from_fn::<_, FLAGS, _>(|bit| head >> bit & 1 != 0);
            let groups = (0..count).map(|_| Group::read(&mut last, &mut fields)).collect::<Parsed<_>>()?;
            Ok(Some(Self {
                starts_stamped,
                has_own_stamp,
                starts_afresh,
                has_bare_object,
                governs_next,
                has_key,
                groups,
            }))
        };
        std::iter::from_fn(|| read().ok()).collect()
    }
}

/// Whether any of these whole lines is an object.
fn has_object(text: &[u8]) -> bool {
    static BRACE: LazyLock<Finder> = LazyLock::new(|| Finder::new(b"\n{"));
    let mut starts = [0].into_iter().chain(BRACE.find_iter(text).map(|newline| newline + 1));
    starts.any(|start| text[start] == b'{' && json::is_object(&text[start..lines::end_of(b'\n', text, start)]))
}

impl Group {
    fn write(&self, last: &mut i64, out: &mut Vec<u8>) {
        let kind = out.len();
        out.push(u8::from(self.is_early) << 4);
        match self.day {
            Day::Known => {}
            Day::Yearless => out[kind] |= 1,
            Day::Numeric(NumericDate { first, second, third, separator }) => {
                out[kind] |= 2;
                out.extend([first, second, separator]);
                put_size(out, third.map_or(0, |third| usize::from(third) + 1));
            }
        }
        match &self.zone {
            StoredZone::Absent => {}
            StoredZone::Offset(0) => out[kind] |= 4,
            StoredZone::Offset(seconds) => {
                out[kind] |= 8;
                put_signed(out, (*seconds).into());
            }
            StoredZone::Word(word) => {
                out[kind] |= 12;
                put_string(out, word);
            }
        }
        put_signed(out, self.least - std::mem::replace(last, self.most));
        put_varint(out, (self.most - self.least) as u64);
    }

    fn read(last: &mut i64, fields: &mut Fields) -> Parsed<Self> {
        let kind = fields.size(31)?;
        let day = match kind & 3 {
            0 => Day::Known,
            1 => Day::Yearless,
            2 => {
                let [first, second, separator] = fields.array()?;
                let third = fields.size(10_000)?.checked_sub(1).map(|third| third as u16);
                Day::Numeric(NumericDate { first, second, third, separator })
            }
            _ => return Err(Malformed),
        };
        let zone = match kind >> 2 & 3 {
            0 => StoredZone::Absent,
            1 => StoredZone::Offset(0),
            2 => StoredZone::Offset(fields.signed()?.try_into().map_err(|_| Malformed)?),
            _ => StoredZone::Word(fields.string()?.into()),
        };
        let least = last.saturating_add(fields.signed()?);
        *last = least.saturating_add_unsigned(fields.varint()?);
        require(least > Nanos::MIN / SECOND && *last < Nanos::MAX / SECOND)?;
        Ok(Self { day, zone, is_early: kind & 16 != 0, least, most: *last })
    }
}
