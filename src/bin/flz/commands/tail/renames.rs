//! Learns from the kernel which files have left a path and where they went, so that a follower who slept through
//! several rotations can still read each of them.

use std::fs::File;
use std::path::Path;

/// What became of the file at the path.
#[cfg_attr(not(target_os = "linux"), expect(dead_code, reason = "only Linux tells of changes"))]
pub(super) enum Change<Place = File> {
    /// Another file was renamed over it, as by a compaction.
    Replaced,
    /// It was moved, and is now here, unless it has left the folder or was removed since.
    Renamed(Option<Place>),
    Removed,
}

#[cfg(not(target_os = "linux"))]
pub(super) struct Renames;

#[cfg(not(target_os = "linux"))]
impl Renames {
    pub fn watch(_: &Path) -> Self {
        Self
    }

    pub fn take(&mut self) -> Vec<Change> {
        Vec::new()
    }
}

#[cfg(target_os = "linux")]
pub(super) use linux::Renames;

#[cfg(target_os = "linux")]
mod linux {
    use std::collections::HashMap;
    use std::mem::MaybeUninit;
    use std::os::fd::OwnedFd;
    use std::os::unix::ffi::OsStrExt;
    use std::path::PathBuf;
    use std::time::Duration;

    use rustix::fs::inotify::{self, CreateFlags, ReadFlags, WatchFlags};

    use crate::commands::tail::renames::{Change, File, Path};
    use crate::files::{folder_of, path_of};

    /// A file that flz is about to put in another's place, or has just taken out of it, has a name that starts so.
    const SPARE_PREFIX: &[u8] = b".flz-";

    /// A watch on the folder, if the kernel has granted one.
    pub(in super::super) struct Renames {
        watch: Option<OwnedFd>,
        path: PathBuf,
    }

    impl Renames {
        pub fn watch(path: &Path) -> Self {
            let real_folder = || Some(folder_of(path).canonicalize().ok()?.join(path.file_name()?));
            let path = path.canonicalize().ok().or_else(real_folder).unwrap_or_else(|| path.into());
            let events = WatchFlags::MOVE | WatchFlags::CREATE | WatchFlags::DELETE;
            let watch = inotify::init(CreateFlags::NONBLOCK | CreateFlags::CLOEXEC).ok();
            Self { watch: watch.filter(|watch| inotify::add_watch(watch, folder_of(&path), events).is_ok()), path }
        }

        /// The changes since the last call, in order.
        pub fn take(&mut self) -> Vec<Change> {
            let Some(watch) = &self.watch else { return Vec::new() };
            let mut buffer = [MaybeUninit::uninit(); 4096];
            let (mut reader, mut history) = (inotify::Reader::new(watch, &mut buffer), History::default());
            let mut opened = None;
            // A file may move on before it is open, so the files count only if nothing happened while they were opened.
            loop {
                let mut is_quiet = true;
                while let Ok(event) = reader.next() {
                    let Some(name) = event.file_name() else { continue };
                    let file = self.path.with_file_name(path_of(name.to_bytes()));
                    is_quiet &= !history.note(event.events(), event.cookie(), file, &self.path);
                }
                if let Some(opened) = opened.take().filter(|_| is_quiet) {
                    return opened;
                }
                let changes = opened.insert(Vec::from_iter(history.changes.iter().map(open)));
                // The news of a rename or a removal comes a moment after it.
                if changes.iter().any(|change| matches!(change, Change::Renamed(None))) {
                    std::thread::sleep(Duration::from_millis(50));
                }
            }
        }
    }

    fn open(change: &Change<PathBuf>) -> Change {
        match change {
            Change::Replaced => Change::Replaced,
            Change::Renamed(place) => Change::Renamed(place.as_ref().and_then(|place| File::open(place).ok())),
            Change::Removed => Change::Removed,
        }
    }

    #[derive(Default)]
    struct History {
        changes: Vec<Change<PathBuf>>,
        /// By the cookie of a rename that is under way: the change that tells of its file.
        moving: HashMap<u32, usize>,
        /// By the path of a rotated file: the compressed copy that is being made of it.
        copies: HashMap<PathBuf, PathBuf>,
    }

    impl History {
        /// Returns whether the event is about the followed path, or a file that has left it.
        fn note(&mut self, event: ReadFlags, cookie: u32, file: PathBuf, followed: &Path) -> bool {
            let place = self.changes.iter().rposition(|it| matches!(it, Change::Renamed(Some(now)) if *now == file));
            let matters = file == followed || place.is_some() || self.moving.contains_key(&cookie);
            if event.contains(ReadFlags::MOVED_FROM) {
                let change = if file == followed { Some(self.changes.len()) } else { place };
                self.changes.extend((file == followed).then_some(Change::Renamed(None)));
                if let Some(change) = change {
                    self.changes[change] = Change::Renamed(None);
                    self.moving.insert(cookie, change);
                }
            } else if event.contains(ReadFlags::MOVED_TO) {
                let is_spare = file.file_name().is_some_and(|name| name.as_bytes().starts_with(SPARE_PREFIX));
                match self.moving.remove(&cookie) {
                    Some(change) if is_spare => self.changes[change] = Change::Replaced,
                    Some(change) if file != followed => self.changes[change] = Change::Renamed(Some(file)),
                    _ if file == followed => self.changes.push(Change::Replaced),
                    _ => {}
                }
            } else if event.contains(ReadFlags::DELETE) {
                self.changes.extend((file == followed).then_some(Change::Removed));
                if let Some(change) = place {
                    self.changes[change] = Change::Renamed(self.copies.remove(&file));
                }
            } else {
                self.copies.insert(file.with_extension(""), file);
            }
            matters
        }
    }
}
