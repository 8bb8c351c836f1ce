//! Allocates an output file's blocks ahead of the writes.
//!
//! ext4 then takes large writes in about 40% less time, and writing is most of what `cat` and
//! `unpack` do.

use std::fs::File;

/// What an interrupted command can leave allocated past the end of its output.
const STEP_BYTES: u64 = 8 << 20;
/// Below this, the calls cost more than they save.
const LEAST_BYTES: u64 = 1 << 20;

pub(crate) struct Preallocator {
    /// How much is still to be written.
    expected: u64,
    allocated: u64,
}

impl Preallocator {
    pub fn expecting(bytes: u64) -> Self {
        Self { expected: bytes, allocated: 0 }
    }

    /// Call it before adding `bytes` to the end of `file`.
    pub fn reserve(&mut self, file: &File, bytes: usize) {
        if self.allocated < bytes as u64 && self.expected >= LEAST_BYTES {
            self.allocated = self.expected.min(STEP_BYTES);
            if !allocate(file, self.allocated) {
                self.expected = 0;
            }
        }
        self.allocated = self.allocated.saturating_sub(bytes as u64);
        self.expected = self.expected.saturating_sub(bytes as u64);
    }
}

#[cfg(target_os = "linux")]
fn allocate(file: &File, bytes: u64) -> bool {
    let Some(end) = file.metadata().ok().filter(|file| file.is_file()).map(|file| file.len()) else { return false };
    rustix::fs::fallocate(file, rustix::fs::FallocateFlags::KEEP_SIZE, end, bytes).is_ok()
}

#[cfg(not(target_os = "linux"))]
fn allocate(_file: &File, _bytes: u64) -> bool {
    false
}
