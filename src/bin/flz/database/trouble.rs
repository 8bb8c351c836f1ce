//! The failures that a command reports and survives.

#[derive(Default)]
pub(super) struct Trouble {
    pub seen: bool,
}

impl Trouble {
    pub fn report(&mut self, failure: impl std::fmt::Display) {
        crate::messages::warn(failure);
        self.seen = true;
    }
}
