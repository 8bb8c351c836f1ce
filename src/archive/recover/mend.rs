//! Mends one bad byte in a dictionary, which would otherwise cost its whole segment.
//!
//! A CRC is linear, so the difference between the expected sum and the actual one is the sum of the
//! error alone. Run backwards, the register shrinks to a single byte where that error lies. Worse
//! damage can look the same by chance, so a second, unrelated sum must confirm the mended bytes.

use crate::archive::format::crc::unwind;
use crate::archive::format::directory::Sums;

/// One false lead is expected in 16 MiB. A cap keeps crafted sums from costing quadratic time.
const MOST_LEADS: usize = 4;

pub(in crate::archive) fn sums(bytes: &[u8]) -> Sums {
    let fnv = bytes.iter().fold(0x811c_9dc5, |hash: u32, &byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193));
    Sums { crc: crc32fast::hash(bytes), fnv }
}

/// Changes one byte so that `bytes` has the `expected` sums, if there is such a byte.
pub(in crate::archive) fn mend(bytes: &mut [u8], expected: Sums) -> bool {
    let mut register = crc32fast::hash(bytes) ^ expected.crc;
    let leads = (0..bytes.len()).rev().filter_map(|at| {
        register = unwind(register, 1);
        u8::try_from(register).ok().map(|error| (at, error))
    });
    for (at, error) in leads.take(MOST_LEADS) {
        bytes[at] ^= error;
        if sums(bytes).fnv == expected.fnv {
            return true;
        }
        bytes[at] ^= error;
    }
    false
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_bad_byte_is_mended_and_two_are_not() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let sound: Vec<u8> = (0..random.usize(2..5000)).map(|_| random.u8(..)).collect();
            let (mut bytes, at) = (sound.clone(), random.usize(..sound.len()));
            bytes[at] ^= random.u8(1..);
            assert!(mend(&mut bytes, sums(&sound)));
            assert_eq!(bytes, sound);
            bytes[at] ^= random.u8(1..);
            bytes[(at + 1) % sound.len()] ^= random.u8(1..);
            assert!(!mend(&mut bytes, sums(&sound)));
        }
    }
}
