//! What an archive's filters say about a query.

use std::collections::HashMap;

use crate::archive::format::record::Record;
use crate::archive::format::summary::SummaryRecord;
use crate::archive::state::entry::SegmentId;
use crate::archive::state::snapshot::Snapshot;
use crate::filter::Formula;
use crate::time::Bounds;
use crate::{Error, Result};

/// The filters' answer for one segment.
pub(crate) struct SegmentVerdict {
    /// Whether every piece ends a line.
    pub has_whole_lines: bool,
    /// For each block, whether it may hold a selected line. One that may not holds no NUL either, and
    /// starts no member that is compressed or marked.
    pub passes: Vec<bool>,
    /// Those of all its pieces together.
    pub bounds: Option<Bounds>,
}

impl SegmentVerdict {
    /// A segment with one filter has it for all its blocks.
    pub fn rules_out(&self, block: u32) -> bool {
        self.passes == [false] || self.passes.get(block as usize) == Some(&false)
    }
}

#[derive(Default)]
pub(crate) struct Verdicts {
    pub by_segment: HashMap<SegmentId, SegmentVerdict>,
    /// Damaged filters, which cost only time.
    pub damage: Vec<Error>,
}

impl Verdicts {
    pub(crate) fn new(snapshot: &Snapshot, formula: &Formula) -> Self {
        let mut verdicts = Self::default();
        for (base, summary) in
            snapshot.archives().flat_map(|(base, archive)| summaries(archive).map(move |it| (base, it)))
        {
            let damage = summary.map_or_else(Some, |mut summary| {
                let passes = summary.passes(formula);
                for segment in &summary.segments {
                    let verdict = SegmentVerdict {
                        has_whole_lines: segment.has_whole_lines,
                        bounds: segment.bounds.clone(),
                        passes: passes[segment.blocks.clone()].to_vec(),
                    };
                    verdicts.by_segment.insert(SegmentId(base.wrapping_add(segment.offset)), verdict);
                }
                summary.damage()
            });
            verdicts.damage.extend(damage.map(Error::mended));
        }
        verdicts
    }
}

pub(in crate::archive) fn summaries(snapshot: &Snapshot) -> impl Iterator<Item = Result<SummaryRecord<'_>>> {
    let open = |offset| SummaryRecord::open(&snapshot.storage, Record::read(&snapshot.storage, offset)?);
    snapshot.catalog.ledger.summaries.iter().map(move |summary| open(summary.start))
}
