//! Where texts come from, as the workers and the sequencer both know it.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::SystemTime;

use crate::Error;
use crate::fields::Table;
use crate::input::Trail;

/// One stream of text, or the members of one `.flz`, which are told apart by their ordinals.
#[derive(Default)]
pub(in crate::search) struct Place {
    pub name: Option<Arc<PathBuf>>,
    pub is_stdin: bool,
    pub trail: Trail,
    /// A stream's time of last change.
    pub modified: Option<SystemTime>,
    /// What a stream's header says, under `--csv`.
    pub table: OnceLock<Table>,
    /// The texts before this ordinal have their answer.
    first_wanted: AtomicUsize,
    /// The lines of a stream that workers have selected so far.
    selected: AtomicU64,
}

impl Place {
    pub(in crate::search) fn of_input(name: Option<PathBuf>, is_stdin: bool) -> Self {
        Self { name: name.map(Arc::new), is_stdin, ..Self::default() }
    }

    pub(in crate::search) fn inside(&self, trail: &Trail) -> Self {
        Self {
            name: self.name.clone(),
            is_stdin: self.is_stdin,
            trail: self.trail.join(trail),
            modified: self.modified,
            table: self.table.clone(),
            ..Self::default()
        }
    }

    /// A member that has no time keeps that of its archive.
    pub(in crate::search) fn changed_at(self, modified: Option<SystemTime>) -> Self {
        Self { modified: modified.filter(|&time| time != SystemTime::UNIX_EPOCH).or(self.modified), ..self }
    }

    pub(in crate::search) fn path(&self) -> Option<&Path> {
        self.name.as_deref().map(PathBuf::as_path)
    }

    /// The input's name, unless that is only a label.
    pub(in crate::search) fn file(&self) -> Option<&Path> {
        self.path().filter(|_| !self.is_stdin)
    }

    pub(in crate::search) fn first_wanted(&self) -> usize {
        self.first_wanted.load(Ordering::Relaxed)
    }

    pub(in crate::search) fn mark_answered(&self, ordinal: usize) {
        self.first_wanted.store(ordinal + 1, Ordering::Relaxed);
    }

    pub(in crate::search) fn selected(&self) -> u64 {
        self.selected.load(Ordering::Relaxed)
    }

    pub(in crate::search) fn add_selected(&self, lines: u64) {
        let _ = self.selected.fetch_update(Ordering::Relaxed, Ordering::Relaxed, |old| Some(old.saturating_add(lines)));
    }

    /// Counts at least so many `lines` as selected.
    pub(in crate::search) fn raise_selected(&self, lines: u64) {
        self.selected.fetch_max(lines, Ordering::Relaxed);
    }

    /// Names the input in an error from the text at `trail`.
    pub(in crate::search) fn blame(&self, trail: &Trail, error: Error) -> Error {
        self.path().into_iter().fold(trail.name_in(error), Error::renamed)
    }
}

impl std::fmt::Debug for Place {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Place").field("name", &self.name).finish_non_exhaustive()
    }
}
