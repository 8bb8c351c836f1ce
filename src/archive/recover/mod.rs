//! Finds damage, and works around it. Parity is in [`super::format::parity`], since every read may need it.

pub(super) mod mend;
pub(super) mod originals;
pub(super) mod realign;
pub(super) mod verify;
