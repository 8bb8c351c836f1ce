//! CRC-32, run backwards.

const POLYNOMIAL: u32 = 0xedb8_8320;

/// What a CRC's register held before so many zero bytes went in.
pub(in crate::archive) fn unwind(register: u32, bytes: usize) -> u32 {
    let unshift = |register: u32, _| if register >> 31 == 0 { register << 1 } else { (register ^ POLYNOMIAL) << 1 | 1 };
    (0..8 * bytes).fold(register, unshift)
}
