//! The failures that a command reports and survives.

#[derive(Default)]
pub(crate) struct Trouble {
    pub seen: bool,
    /// False if all of them were mended.
    pub has_lost_text: bool,
    is_silent: bool,
}

impl Trouble {
    /// For a look ahead, whose failures the real reading will report.
    pub fn silent() -> Self {
        Self { is_silent: true, ..Self::default() }
    }

    /// Reports a failure if the command `keeps_going`, and otherwise passes it on.
    pub fn survive<T>(&mut self, keeps_going: bool, outcome: flz::Result<T>) -> flz::Result<Option<T>> {
        if keeps_going { Ok(outcome.map_err(|failure| self.report(failure)).ok()) } else { outcome.map(Some) }
    }

    pub fn report(&mut self, failure: impl std::borrow::Borrow<flz::Error>) {
        if !self.is_silent {
            crate::messages::warn(failure.borrow());
        }
        self.has_lost_text |= !failure.borrow().is_mended();
        self.seen = true;
    }
}
