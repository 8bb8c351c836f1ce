//! What a text must hold for any of its lines to be selected.

use super::gram::Gram;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Formula {
    Gram(Gram),
    /// With no parts, this holds for any text.
    All(Vec<Formula>),
    /// With no parts, this holds for none.
    OneOf(Vec<Formula>),
}

impl Formula {
    pub(crate) const ANYTHING: Self = Self::All(Vec::new());

    /// That the text holds this string, as far as at most so many `grams` of it tell.
    pub(crate) fn literal(string: &[u8], grams: usize) -> Self {
        let all = string.array_windows().filter_map(Gram::of);
        let of_chapters = all.clone().step_by(all.count().div_ceil(grams).max(1));
        let mut of_templates = Gram::of_templates(string);
        of_templates.sort_unstable_by_key(|gram| (gram.place_in_row(), *gram));
        of_templates.dedup();
        Self::All(of_chapters.chain(of_templates.into_iter().take(grams)).map(Self::Gram).collect())
    }

    pub(crate) fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::All(parts.into_iter().filter(|part| *part != Self::ANYTHING).collect())
    }

    pub(crate) fn one_of(parts: impl IntoIterator<Item = Self>) -> Self {
        let parts = parts.into_iter().map(|part| (part != Self::ANYTHING).then_some(part));
        parts.collect::<Option<_>>().map_or(Self::ANYTHING, Self::OneOf)
    }

    pub(crate) fn for_each_gram(&self, each: &mut impl FnMut(Gram)) {
        match self {
            Self::Gram(gram) => each(*gram),
            Self::All(parts) | Self::OneOf(parts) => parts.iter().for_each(|part| part.for_each_gram(each)),
        }
    }

    /// Keeps the `texts`, which are in order, that it may hold for. `retain` does the same for one gram.
    pub(crate) fn retain(&self, texts: &mut Vec<u32>, retain: &mut impl FnMut(Gram, &mut Vec<u32>)) {
        match self {
            Self::Gram(gram) => retain(*gram, texts),
            Self::All(parts) => {
                for part in parts {
                    if texts.is_empty() {
                        break;
                    }
                    part.retain(texts, retain);
                }
            }
            Self::OneOf(parts) => {
                let (mut undecided, mut tried) = (std::mem::take(texts), Vec::new());
                for part in parts {
                    tried.clone_from(&undecided);
                    part.retain(&mut tried, retain);
                    if !tried.is_empty() {
                        undecided.retain(|text| tried.binary_search(text).is_err());
                        texts.extend(&tried);
                    }
                }
                texts.sort_unstable();
            }
        }
    }
}
