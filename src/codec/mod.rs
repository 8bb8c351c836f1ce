//! The codecs.

pub(crate) mod learned;
