//! The least and greatest stamp in a piece of text. They are kept as they were written, since the zone and
//! the year may be known only at the search.

use super::format::{Detector, Hints, StampFormat};
use super::stamp::{SECOND, Stamp};
use crate::lines;
use crate::wire::{Fields, Malformed, Parsed, put_signed, put_size, put_varint};

/// A piece that has no stamp within so many lines is not looked at further, unless the one before it had some.
const HOPEFUL_LINES: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Bounds {
    pub format: StampFormat,
    /// Whether a text that starts with this piece is sure to have that format.
    pub is_settled: bool,
    pub starts_stamped: bool,
    /// In whole seconds, rounded down. `None` if no line has a stamp.
    pub stamps: Option<[Stamp; 2]>,
}

impl Bounds {
    /// The bounds of whole lines, in the format of the piece before if that is `known`. `None` if they can't be told.
    pub(crate) fn of(text: &[u8], known: Option<StampFormat>) -> Option<Self> {
        let (hints, each_line) = (&Hints::default(), || lines::each(b'\n', text).map(|line| &text[line]));
        let mut detector = Detector::new(hints);
        for (number, line) in each_line().enumerate() {
            if known.is_some() || detector.is_settled() || number >= HOPEFUL_LINES && !detector.has_seen_a_stamp() {
                break;
            }
            detector.take(line);
        }
        let format = known.or_else(|| detector.format())?;
        let (mut stamps, mut starts_stamped) = (None::<[Stamp; 2]>, false);
        for (number, line) in each_line().enumerate() {
            let Some(stamp) = format.stamp(line, hints) else { continue };
            let [least, most] = stamps.get_or_insert([stamp; 2]);
            if (least.has_zone, least.has_year) != (stamp.has_zone, stamp.has_year) {
                return None;
            }
            (least.nanos, most.nanos) = (least.nanos.min(stamp.nanos), most.nanos.max(stamp.nanos));
            starts_stamped |= number == 0;
        }
        stamps.iter_mut().flatten().for_each(|stamp| stamp.nanos -= stamp.nanos.rem_euclid(SECOND));
        Some(Self { format, is_settled: detector.is_settled(), starts_stamped, stamps })
    }

    /// The bounds of all these pieces together, if they are known and alike. The flags are those of the first.
    pub(crate) fn of_all(all: &[Option<Self>]) -> Option<Self> {
        all.iter().try_fold((*all.first()?)?, |whole, next| {
            let next = next.filter(|next| next.format == whole.format)?;
            let stamps = match whole.stamps.zip(next.stamps) {
                Some(([least, most], [low, high]))
                    if (least.has_zone, least.has_year) == (low.has_zone, low.has_year) =>
                {
                    Some([least.nanos.min(low.nanos), most.nanos.max(high.nanos)].map(|nanos| Stamp { nanos, ..least }))
                }
                Some(_) => return None,
                None => whole.stamps.or(next.stamps),
            };
            Some(Self { stamps, ..whole })
        })
    }

    /// Up to the last piece that has any.
    pub(crate) fn write_all(all: &[Option<Self>]) -> Vec<u8> {
        let (mut out, mut last) = (Vec::new(), 0);
        for bounds in &all[..all.iter().rposition(Option::is_some).map_or(0, |last| last + 1)] {
            put_size(&mut out, bounds.map_or(0, |bounds| bounds.format.number() + 1));
            let Some(Self { is_settled, starts_stamped, stamps, .. }) = *bounds else { continue };
            let (has_zone, has_year) = stamps.map_or((false, false), |[least, _]| (least.has_zone, least.has_year));
            out.push(
                [has_year, has_zone, stamps.is_some(), starts_stamped, is_settled]
                    .into_iter()
                    .fold(0, |flags, flag| flags << 1 | u8::from(flag)),
            );
            if let Some([least, most]) = stamps.map(|stamps| stamps.map(|stamp| stamp.nanos / SECOND)) {
                put_signed(&mut out, least - std::mem::replace(&mut last, most));
                put_varint(&mut out, (most - least) as u64);
            }
        }
        out
    }

    /// Each piece's bounds, as far as they can be read.
    pub(crate) fn read_all(bytes: &[u8]) -> Vec<Option<Self>> {
        let (mut fields, mut last) = (Fields(bytes), 0i64);
        let mut read = || -> Parsed<_> {
            let Some(number) = fields.size(usize::MAX)?.checked_sub(1) else { return Ok(None) };
            let (format, flags) = (StampFormat::of_number(number).ok_or(Malformed)?, fields.byte()?);
            let [is_settled, starts_stamped, has_stamps, has_zone, has_year] =
                [1, 2, 4, 8, 16].map(|flag| flags & flag != 0);
            let mut stamps = None;
            if has_stamps {
                let least = last.saturating_add(fields.signed()?);
                last = least.saturating_add_unsigned(fields.varint()?);
                stamps = Some([least, last].map(|seconds| Stamp {
                    nanos: seconds.saturating_mul(SECOND),
                    has_zone,
                    has_year,
                }));
            }
            Ok(Some(Self { format, is_settled, starts_stamped, stamps }))
        };
        std::iter::from_fn(|| read().ok()).collect()
    }
}
