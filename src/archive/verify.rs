//! Checks every committed byte: the members' text first, and then all that is stored, live or not.

use std::collections::HashSet;

use super::decoder::Decoder;
use super::entry::SegmentId;
use super::format::header::HEADER_BYTES;
use super::format::record::{self, Record};
use super::{Archive, Decoded};
use crate::{Error, Result};

impl Archive {
    /// Checks every byte. Returns one error for each piece of damage, which names the member and
    /// the lines that it touches, and none for a sound archive.
    #[must_use]
    pub fn verify(&self) -> Vec<Error> {
        self.verify_with(0, &|_| ())
    }

    /// `progress` hears of each stretch of text that is done.
    pub(crate) fn verify_with(&self, threads: usize, progress: &dyn Fn(u64)) -> Vec<Error> {
        self.expect_scan();
        let mut damage = self.faults().to_vec();
        let mut causes: HashSet<String> = damage.iter().map(Error::to_string).collect();
        let decoded = self.decode_with(Decoder::thorough, self.whole_spans(), threads, &mut |decoded| {
            match decoded {
                Decoded::Text(text) => progress(text.len() as u64),
                Decoded::Lost(loss) => {
                    damage.push(self.named(loss.to_error()));
                    causes.insert(self.named(loss.cause).to_string());
                }
                Decoded::Begin(_) | Decoded::End => {}
            }
            Ok(())
        });
        let stored = record::walk(&self.source, HEADER_BYTES as u64).flat_map(|record| {
            record.and_then(|record| self.check_record(&record)).unwrap_or_else(|error| vec![error])
        });
        let errors = decoded.err().into_iter().chain(stored).map(|error| self.named(error));
        damage.extend(errors.filter(|error| causes.insert(error.to_string())));
        damage
    }

    fn check_record(&self, record: &Record) -> Result<Vec<Error>> {
        if record.kind != record::SEGMENT {
            return record.metadata(&self.source).map(|_| Vec::new());
        }
        let segment = self.segment(SegmentId(record.offset))?;
        let mut damage: Vec<_> =
            segment.directory.blocks.iter().filter_map(|block| segment.read_block(block).err()).collect();
        // An implied dictionary is made of blocks, which have just been checked.
        if segment.directory.table_len > 0 && !segment.dictionary_bytes()?.1 {
            damage.push(segment.bad_dictionary());
        }
        Ok(damage)
    }
}
