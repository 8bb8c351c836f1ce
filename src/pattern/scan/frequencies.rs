//! Estimates of how common each byte is, which decide what is worth looking for.

use crate::pattern::set::ByteSet;
use crate::pattern::tree::Node;

const SAMPLE_SLICES: usize = 32;
const SLICE_BYTES: usize = 128;
/// The guess about typical text counts as much as this many sampled bytes.
const PRIOR_BYTES: f32 = 256.0;

const TYPICAL_LINE_BYTES: u32 = 40;

pub(in crate::pattern) struct Frequencies([f32; 256]);

impl Frequencies {
    /// A rough guess for prose, code and logs.
    pub fn typical() -> Self {
        let weights: [f32; 256] = std::array::from_fn(|byte| match byte as u8 {
            b' ' => 0.12,
            b'e' | b't' | b'a' | b'o' | b'i' | b'n' | b's' | b'r' => 0.04,
            b'j' | b'k' | b'q' | b'x' | b'z' => 0.003,
            b'a'..=b'z' | b'\t' | b'.' | b',' | b'_' => 0.014,
            b'0'..=b'9' => 0.01,
            b'A'..=b'Z' => 0.003,
            b'!'..=b'~' => 0.004,
            0x80.. => 0.0004,
            _ => 0.0001,
        });
        let total: f32 = weights.iter().sum();
        Self(weights.map(|weight| weight / total))
    }

    pub fn sampled(text: &[u8]) -> Self {
        let mut weights = Self::typical().0.map(|share| share * PRIOR_BYTES);
        let mut total = PRIOR_BYTES;
        for stretch in text.chunks((text.len() / SAMPLE_SLICES).max(SLICE_BYTES)) {
            let slice = &stretch[..stretch.len().min(SLICE_BYTES)];
            slice.iter().for_each(|&byte| weights[usize::from(byte)] += 1.0);
            total += slice.len() as f32;
        }
        Self(weights.map(|weight| weight / total))
    }

    /// The share of bytes that are in `set`.
    pub fn of(&self, set: ByteSet) -> f32 {
        set.iter().map(|byte| self.0[usize::from(byte)]).sum::<f32>().min(1.0)
    }

    /// The chance that a match starts at a given place, were bytes independent.
    pub fn of_matches(&self, node: &Node) -> f32 {
        match node {
            Node::Set(set) => self.of(set.first_bytes()),
            Node::Look(_) => 1.0,
            Node::Concat(items) => items.iter().map(|item| self.of_matches(item)).product(),
            Node::Alternation(branches) => branches.iter().map(|branch| self.of_matches(branch)).sum::<f32>().min(1.0),
            Node::Repeat(inner, count) => {
                let once = self.of_matches(inner);
                // Each further copy gives what follows another place to match.
                let spare = count.max.map_or(TYPICAL_LINE_BYTES, |max| max - count.min).min(TYPICAL_LINE_BYTES);
                let places: f32 = (0..=spare).map(|copies| once.powi(copies as i32)).sum();
                once.powi(count.min as i32) * places
            }
        }
    }
}
