//! The learned dictionary: a segment's phrases are chosen first, and its text is then parsed with them.

mod table;

use rustc_hash::FxHashMap;
pub(crate) use table::read_table;

/// One encoded segment.
pub(crate) struct Learned {
    /// The stored dictionary, of even length.
    pub table: Vec<u8>,
    pub codes: Vec<u16>,
    /// The index in `codes` after each piece.
    pub ends: Vec<usize>,
}

/// How much text a segment should hold.
pub(crate) fn segment_bytes(_level: u8) -> usize {
    16 << 20
}

/// Learns a dictionary from `text` and encodes each piece with it.
pub(crate) fn encode(text: &[u8], piece_ends: &[usize], level: u8, _threads: usize) -> Learned {
    let mut codes: Vec<u16> = text.iter().map(|&byte| byte.into()).collect();
    let (mut ends, mut pairs, mut lengths) = (piece_ends.to_vec(), Vec::new(), vec![1usize; 256]);
    for _ in 0..24 {
        let mut counts = FxHashMap::<[u16; 2], u32>::default();
        codes.windows(2).for_each(|pair| *counts.entry([pair[0], pair[1]]).or_default() += 1);
        let length = |pair: [u16; 2], lengths: &[usize]| lengths[pair[0] as usize] + lengths[pair[1] as usize];
        let mut best: Vec<_> = counts.into_iter().filter(|&(pair, n)| n > 3 && length(pair, &lengths) < 256).collect();
        best.sort_unstable_by_key(|&(pair, count)| (!count, pair));
        best.truncate((lengths.len() / 3).min(65_536 - lengths.len()));
        let mut merged = FxHashMap::default();
        for (pair, _) in best {
            merged.insert(pair, lengths.len() as u16);
            lengths.push(length(pair, &lengths));
            pairs.push(pair);
        }
        let (mut read, mut written) = (0, 0);
        for end in &mut ends {
            while read < *end {
                let code = codes[read..*end].first_chunk::<2>().and_then(|pair| merged.get(pair));
                codes[written] = code.copied().unwrap_or(codes[read]);
                read += 1 + usize::from(code.is_some());
                written += 1;
            }
            *end = written;
        }
        codes.truncate(written);
    }
    let form = if level > 6 { table::Form::Packed } else { table::Form::Plain };
    Learned { table: table::write_table(form, &pairs, &mut codes), codes, ends }
}
