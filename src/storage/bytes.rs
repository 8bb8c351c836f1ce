//! Stored bytes in hand: a copy, or a part of a view that holds them all.

use std::ops::{Deref, DerefMut, Range};
use std::sync::Arc;

use super::map::Map;
use super::ranges::InMemory;

/// All the stored bytes, at one address.
pub(crate) trait View: Send + Sync {
    fn bytes(&self) -> &[u8];

    /// False once some of the bytes have vanished.
    fn is_intact(&self) -> bool {
        true
    }
}

impl View for Map {
    fn bytes(&self) -> &[u8] {
        self
    }

    fn is_intact(&self) -> bool {
        !self.has_faulted()
    }
}

impl<B: AsRef<[u8]> + Send + Sync> View for InMemory<B> {
    fn bytes(&self) -> &[u8] {
        self.0.as_ref()
    }
}

/// Aligned for `u16`s, if they start at an even offset.
pub(crate) enum Bytes {
    /// Another process can change these at any moment, so no code may rely on reading them twice.
    InPlace(Arc<dyn View>, Range<usize>),
    Copied(Aligned),
}

/// A buffer of bytes that is aligned for `u16`s.
pub(crate) struct Aligned {
    words: Vec<u16>,
    len: usize,
}

impl Aligned {
    pub(super) fn zeroed(len: usize) -> Self {
        Self { words: vec![0; len.div_ceil(2)], len }
    }
}

impl Deref for Aligned {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &bytemuck::cast_slice(&self.words)[..self.len]
    }
}

impl DerefMut for Aligned {
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut bytemuck::cast_slice_mut(&mut self.words)[..self.len]
    }
}

impl Deref for Bytes {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        match self {
            Self::InPlace(view, range) => &view.bytes()[range.clone()],
            Self::Copied(bytes) => bytes,
        }
    }
}
