//! Works on many small files at once, each on one thread. A large file has all the threads to itself.

use std::path::Path;

use crate::{files, messages};
use flz::Result;
use flz::parallel::{map_in_order, thread_count};

/// A thread takes up to so many files at a time, as one may be done sooner than a thread wakes.
const FILES_A_JOB: usize = 8;

/// One thread packs, unpacks or checks such a file in a second or so.
pub(crate) const SMALL_BYTES: u64 = 16 << 20;

/// Whether a path names a regular file of at most so many bytes.
pub(crate) fn is_small(path: &Path, most_bytes: u64) -> bool {
    !files::is_stdio(path) && files::metadata(path).is_ok_and(|file| file.is_file() && file.len() <= most_bytes)
}

/// Passes `in_turn` each file in order, until it fails. With a file come the result and the messages of `ahead`, unless
/// that has left it alone. `ahead` may run on any thread, and before the turn of earlier files.
pub(crate) fn each<File: Sync, T: Send>(
    files: &[File],
    threads: usize,
    ahead: impl Fn(&File) -> Option<T> + Sync,
    mut in_turn: impl FnMut(&File, Option<(T, String)>) -> Result<()>,
) -> Result<()> {
    let threads = if files.len() > 1 { thread_count(threads) } else { 1 };
    if threads == 1 || files.len() < threads {
        return files.iter().try_for_each(|file| in_turn(file, None));
    }
    let quietly = |file| {
        let (outcome, said) = messages::hold(|| ahead(file));
        (file, outcome.map(|outcome| (outcome, said)))
    };
    let jobs = files.chunks((files.len() / threads / FILES_A_JOB).clamp(1, FILES_A_JOB));
    let consume = |done: Vec<_>| done.into_iter().try_for_each(|(file, outcome)| in_turn(file, outcome));
    map_in_order(threads, jobs, || (), |(), job| job.iter().map(quietly).collect(), consume)
}

/// The result of work that was done ahead, once its messages are printed.
pub(crate) fn told<T>(ahead: Option<(T, String)>) -> Option<T> {
    ahead.inspect(|(_, said)| messages::say(said)).map(|(outcome, _)| outcome)
}
