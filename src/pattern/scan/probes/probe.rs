//! One byte's test.

use crate::pattern::set::ByteSet;

pub const BUCKETS: usize = 8;

pub const MOST_PROBES: usize = 6;

/// How many places one mask covers.
pub const CHUNK: usize = 64;

#[derive(Clone, Copy, Debug)]
pub struct Probe {
    pub offset: usize,
    pub(super) low: [u8; 16],
    pub(super) high: [u8; 16],
    /// The byte, if there is one bucket and it has just one.
    pub(super) only: Option<u8>,
}

impl Probe {
    /// Lets through, for each bucket, at least the bytes of its set.
    pub fn new(offset: usize, buckets: &[ByteSet]) -> Self {
        let only = if let [set] = buckets { set.iter().next().filter(|&byte| *set == ByteSet::of(byte)) } else { None };
        let mut probe = Self { offset, low: [0; 16], high: [0; 16], only };
        for (bucket, set) in buckets.iter().enumerate() {
            for byte in set.iter() {
                probe.low[usize::from(byte & 15)] |= 1 << bucket;
                probe.high[usize::from(byte >> 4)] |= 1 << bucket;
            }
        }
        probe
    }

    #[inline]
    pub fn buckets(&self, byte: u8) -> u8 {
        self.low[usize::from(byte & 15)] & self.high[usize::from(byte >> 4)]
    }
}

/// The furthest offset.
#[inline]
pub fn reach(probes: &[Probe]) -> usize {
    probes.iter().map(|probe| probe.offset).max().unwrap_or(0)
}
