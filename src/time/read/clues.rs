//! Finds the places where a stamp may be, many bytes at a time. Text with no clue has no stamp in any style.

use crate::simd::with_wide_vectors;

/// How many bytes make a clue at most, and how many places are tried at once.
const WINDOW: usize = 10;
const LANES: usize = 32;

/// Whether these bytes start like `1:2`, `12.34.56`, `1 234567`, `1234567890` or `@40`.
#[inline(always)]
fn is_clue(byte: impl Fn(usize) -> u8) -> bool {
    let digit = |at| byte(at).wrapping_sub(b'0') < 10;
    let dot_or_dash = |at| byte(at).wrapping_sub(b'-') < 2;
    let has_colon = (byte(1) == b':') & digit(2);
    let has_dots = digit(1) & dot_or_dash(2) & dot_or_dash(5);
    // Rows of a table are full of numbers with commas between them.
    let is_run = digit(2) & digit(5) & (byte(1) != b',') & (!digit(1) | digit(8) & digit(9));
    let is_label = (byte(0) == b'@') & (byte(1) == b'4') & (byte(2) == b'0');
    is_label | digit(0) & (has_colon | digit(3) & digit(4) & digit(6) & digit(7) & (has_dots | is_run))
}

#[inline(always)]
fn first_in_block(block: &[u8; LANES + WINDOW]) -> Option<usize> {
    let mut flags = [0u8; LANES];
    for (lane, flag) in flags.iter_mut().enumerate() {
        *flag = is_clue(|at| block[lane + at]).into();
    }
    let [low, high]: [u128; 2] = bytemuck::cast(flags);
    let first = || if low != 0 { low.trailing_zeros() } else { u128::BITS + high.trailing_zeros() };
    (low | high != 0).then(|| first() as usize / 8)
}

/// Where the first clue starts.
pub(in crate::time) fn first_clue(text: &[u8]) -> Option<usize> {
    with_wide_vectors(
        #[inline(always)]
        || {
            let mut start = 0;
            while start < text.len() {
                let (rest, mut padded) = (&text[start..], [0; LANES + WINDOW]);
                let block = match rest.first_chunk() {
                    Some(block) => block,
                    None => {
                        padded[..rest.len()].copy_from_slice(rest);
                        &padded
                    }
                };
                if let Some(lane) = first_in_block(block) {
                    return Some(start + lane);
                }
                start += LANES;
            }
            None
        },
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_find_what_single_places_do() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let text = Vec::from_iter((0..random.usize(..120)).map(|_| *random.choice(b"0123456789abc.- ,").unwrap()));
            let expected = (0..text.len()).find(|start| is_clue(|at| text.get(start + at).copied().unwrap_or(0)));
            assert_eq!(first_clue(&text), expected);
        }
    }
}
