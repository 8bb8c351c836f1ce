//! Finds the rows that hold a line, in segments of templates.

use crate::Result;
use crate::archive::state::entry::Entry;
use crate::archive::state::snapshot::Snapshot;
use crate::templates::TemplateRow;

/// The rows of the line that so many newlines come `after`.
pub(in crate::archive) fn of_line(snapshot: &Snapshot, entry: &Entry, after: u64) -> Result<Vec<TemplateRow>> {
    let (mut rows, mut newlines) = (Vec::new(), 0u64);
    for extent in entry.extents() {
        let mut passed = newlines;
        newlines = newlines.saturating_add(extent.newlines);
        if !(passed..newlines.saturating_add((!extent.ends_line).into())).contains(&after) {
            continue;
        }
        let segment = snapshot.segment(extent.segment)?;
        let Some(templates) = segment.templates().transpose()? else { return Ok(Vec::new()) };
        for piece in segment.pieces_of(extent)? {
            if let Some(row) = after.checked_sub(passed).and_then(|row| piece.rows().nth(row as usize)) {
                rows.push(TemplateRow::read(templates, row)?);
            }
            passed += u64::from(piece.newlines);
        }
    }
    Ok(rows)
}
