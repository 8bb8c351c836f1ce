//! The named groups of `-P` patterns.

use std::ops::Range;

use super::options::{PatternOptions, Syntax};
use super::pcre::{Captures, Pcre};
use super::set::Character;
use super::term::alternatives;
use crate::Result;

/// A group's number in its pattern, and the place of its name.
type Named = (usize, usize);

/// The patterns that have a named group.
#[derive(Default)]
pub(crate) struct Groups {
    /// Each with whether it is a main pattern.
    patterns: Vec<(Pcre, bool, Vec<Named>)>,
    names: Vec<String>,
    unicode: bool,
}

impl Groups {
    /// Those of the main `patterns`, and of `--and`.
    pub fn new(patterns: &[Vec<u8>], options: &PatternOptions) -> Self {
        let mut groups = Self { unicode: !options.no_unicode, ..Self::default() };
        if options.syntax != Syntax::Perl {
            return groups;
        }
        let for_filters = PatternOptions { whole_line: false, ..options.clone() };
        for (list, options, is_main) in [(patterns, options, true), (&options.and[..], &for_filters, false)] {
            let all = list.iter().flat_map(|pattern| alternatives(pattern, Syntax::Perl));
            let with_groups = all.filter(|pattern| memchr::memmem::find(pattern, b"(?").is_some());
            for (pcre, _) in with_groups.filter_map(|pattern| Pcre::of_perl(pattern, options).ok()) {
                let named = pcre.group_names().iter().enumerate();
                let own = Vec::from_iter(named.filter_map(|(number, name)| Some((number, groups.add(name.as_ref()?)))));
                groups.patterns.extend((!own.is_empty()).then_some((pcre, is_main, own)));
            }
        }
        groups
    }

    fn add(&mut self, name: &str) -> usize {
        self.place_of(name).unwrap_or_else(|| {
            self.names.push(name.into());
            self.names.len() - 1
        })
    }

    pub fn names(&self) -> &[String] {
        &self.names
    }

    pub fn place_of(&self, name: &str) -> Option<usize> {
        self.names.iter().position(|own| own == name)
    }

    /// Whether a main pattern has the name at this place.
    pub fn is_in_main_pattern(&self, place: usize) -> bool {
        self.patterns.iter().any(|(_, is_main, own)| *is_main && own.iter().any(|&(_, name)| name == place))
    }

    pub fn finder(&self) -> GroupFinder<'_> {
        let captures = self.patterns.iter().map(|(pcre, ..)| pcre.captures()).collect();
        GroupFinder { groups: self, captures, found: Vec::new() }
    }
}

pub(crate) struct GroupFinder<'a> {
    groups: &'a Groups,
    captures: Vec<Captures>,
    found: Vec<Option<Range<usize>>>,
}

impl GroupFinder<'_> {
    /// Passes `each` the first match of each pattern in a line, or `every` one of a main pattern that is not empty. It
    /// gets whether the pattern is a main one, and where the line has each name.
    pub fn find(
        &mut self,
        line: &[u8],
        every: bool,
        mut each: impl FnMut(bool, &[Option<Range<usize>>]),
    ) -> Result<()> {
        for ((pcre, is_main, own), captures) in self.groups.patterns.iter().zip(&mut self.captures) {
            let (mut from, every) = (0, every && *is_main);
            while pcre.capture(line, from, captures)? {
                let end = captures.get(0).map_or(from, |(_, end)| end.max(from));
                let is_empty = captures.get(0).is_none_or(|(start, _)| start.max(from) >= end);
                self.found.clear();
                self.found.resize(self.groups.names.len(), None);
                for &(number, name) in own {
                    let group = captures.get(number).map(|(start, end)| start..end);
                    self.found[name] = self.found[name].take().or(group);
                }
                if !every || !is_empty {
                    each(*is_main, &self.found);
                }
                if !every || end == line.len() {
                    break;
                }
                from = end + if is_empty { Character::first(&line[end..], self.groups.unicode).1 } else { 0 };
            }
        }
        Ok(())
    }
}
