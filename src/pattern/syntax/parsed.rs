//! What parsing gives, or why it gives up.

use crate::pattern::tree::Node;
use crate::{Error, limits};

pub(in crate::pattern) struct Parsed {
    pub tree: Node,
    /// The pattern is not regular, so the tree matches a superset.
    pub backtracks: bool,
}

pub(in crate::pattern) fn too_big() -> Error {
    Error::limit("Regular expression too big")
}

pub(super) fn too_deep() -> Error {
    Error::limit(format_args!("the pattern nests more than {} deep", limits::PATTERN_DEPTH))
}
