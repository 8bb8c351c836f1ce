//! The codecs that copy from a sliding window of earlier text, and the parts that they share.

mod chains;
mod finder;
mod history;
mod lz77;
mod lzss;
mod lzss_wide;
mod matches;
mod pair_hash;
mod rank_set;
mod sorted;

pub(super) use lz77::Lz77;
pub(super) use lzss::Lzss;
pub(super) use lzss_wide::LzssWide;
pub(super) use matches::{Reach, Token};

#[cfg(test)]
mod tests {
    use super::chains::Chains;
    use super::finder::Finder;
    use super::matches::*;
    use super::sorted::Sorted;

    fn len_at(text: &[u8], reach: Reach, at: usize, distance: usize) -> usize {
        let earlier = &text[(at - distance) * reach.symbol_bytes..];
        reach.ahead(text, at).iter().zip(earlier).take_while(|(a, b)| a == b).count() / reach.symbol_bytes
    }

    #[test]
    fn both_exact_finders_agree_with_trying_every_distance() {
        let mut random = fastrand::Rng::with_seed(2);
        for case in 0..300 {
            let symbol_bytes = [1, 1, 2, 3, 4][case % 5];
            let min_len = random.usize(if symbol_bytes == 1 { 1..=3 } else { 2..=2 });
            let reach = Reach { symbol_bytes, window: random.usize(1..300), min_len, max_len: random.usize(3..70) };
            let (symbols, rarity) = (random.usize(..900), random.u8(2..30));
            let text: Vec<u8> =
                (0..symbols * symbol_bytes).map(|_| random.u8(..3) * u8::from(random.u8(..rarity) == 0)).collect();
            let mut finders = [Finder::Chains(Chains::new(&text, reach)), Finder::Sorted(Sorted::new(&text, reach))];
            let mut at = 0;
            while at < symbols {
                let longest =
                    (1..=at.min(reach.window)).map(|distance| len_at(&text, reach, at, distance)).max().unwrap_or(0);
                for found in finders.iter_mut().map(|finder| finder.find(at)) {
                    if longest.max(found.len) >= min_len {
                        assert!((1..=reach.window).contains(&found.distance), "case {case} at {at}");
                        assert_eq!(
                            [found.len, len_at(&text, reach, at, found.distance)],
                            [longest; 2],
                            "case {case} at {at}"
                        );
                    }
                }
                at += random.usize(1..=reach.max_len.min(9));
            }
        }
    }
}
