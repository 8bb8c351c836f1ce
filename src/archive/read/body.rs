//! Reads parts of a segment's body under their checksums, and mends them where it can.

use std::ops::Range;
use std::sync::PoisonError;

use crate::archive::format::directory::Sums;
use crate::archive::format::parity::mending;
use crate::archive::format::record::Record;
use crate::archive::recover::mend::mend;
use crate::storage::{Bytes, Storage};
use crate::{Error, Result};

pub(super) struct Body {
    pub storage: Storage,
    pub record: Record,
}

impl Body {
    fn place_of(&self, bytes: &Range<usize>) -> Range<u64> {
        self.record.body_offset() + bytes.start as u64..self.record.body_offset() + bytes.end as u64
    }

    /// These bytes of the body, once they have these sums. If they are read `in_place`, they may change afterwards.
    pub fn checked(&self, bytes: &Range<usize>, sums: Sums, in_place: bool) -> Result<Bytes> {
        let place = self.place_of(bytes);
        let read = || {
            let found = match in_place {
                true => self.storage.view(place.start, bytes.len())?,
                false => Bytes::Copied(self.storage.read(place.start, bytes.len())?),
            };
            if crc32fast::hash(&found) == sums.crc { Ok(found) } else { Err(self.damage(bytes)) }
        };
        mending(&self.storage, place.clone(), read)
            .or_else(|error| if sums.fnv != 0 && self.mend_one_byte(place.clone(), sums) { read() } else { Err(error) })
    }

    fn mend_one_byte(&self, place: Range<u64>, sums: Sums) -> bool {
        let patches = &self.storage.patches;
        let _turn = patches.settled.lock().unwrap_or_else(PoisonError::into_inner);
        let Ok(damaged) = self.storage.read(place.start, (place.end - place.start) as usize) else { return false };
        let mut bytes = damaged.to_vec();
        let is_mended = crc32fast::hash(&bytes) == sums.crc || mend(&mut bytes, sums);
        let changed = place.zip(damaged.iter().zip(bytes)).find(|(_, (old, new))| is_mended && *old != new);
        let is_new = |offset: u64| patches.within(offset..offset + 1).is_empty();
        patches.add(changed.filter(|(offset, _)| is_new(*offset)).map(|(offset, (_, byte))| (offset, vec![byte])));
        is_mended
    }

    pub fn damage(&self, bytes: &Range<usize>) -> Error {
        let place = self.place_of(bytes);
        let damage = || Error::damaged(format_args!("the block at byte {} is damaged", place.start)).at(place.clone());
        self.storage.check_size().err().unwrap_or_else(damage)
    }
}
